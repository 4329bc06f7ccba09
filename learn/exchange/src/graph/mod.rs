//! The strategy graph in JSON. It names things where the IR numbers them, and stays as it is when the IR changes.
//! Everything is in SI units.

mod export;
mod expressions;
mod import;

use serde::{Deserialize, Serialize};
use taskc_ir::{Dimension, Interval};

pub use export::export;
pub use import::import_graph;

const FORMAT: &str = "taskc-strategy";
const VERSION: u32 = 1;
/// Ends the comment on a constraint that came without evidence.
const NO_EVIDENCE: &str = "gives no evidence for this.";

pub fn schema() -> String {
    taskc_ir::schema_of::<Document>(FORMAT, VERSION)
}

macro_rules! stored {
    ($($item:item)*) => {$(
        #[derive(Clone, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
        #[serde(rename_all = "snake_case", deny_unknown_fields)]
        $item
    )*};
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

stored! {
    struct Document {
        #[serde(rename = "$schema", default, skip_serializing)]
        schema: Option<String>,
        format: String,
        version: u32,
        name: String,
        #[serde(default, skip_serializing_if = "is_default")]
        description: String,
        parameters: Vec<Parameter>,
        graph: Graph,
    }

    struct Parameter {
        name: String,
        #[serde(rename = "type")]
        kind: Kind,
    }

    #[derive(Copy, Debug)]
    enum Kind { Frame, Body, Object, Gripper, Robot, Hinge, Slide }

    struct Graph {
        nodes: Vec<Node>,
        arcs: Vec<Arc>,
    }

    struct Node {
        name: String,
        #[serde(default, skip_serializing_if = "is_default")]
        constraints: Vec<Line>,
    }

    struct Arc {
        from: String,
        to: String,
        #[serde(default, skip_serializing_if = "is_default")]
        action: Option<Action>,
        #[serde(default, skip_serializing_if = "is_default")]
        takes: Option<Interval>,
        #[serde(default, skip_serializing_if = "is_default")]
        constraints: Vec<Line>,
        #[serde(default, skip_serializing_if = "is_default")]
        allow: Vec<[String; 2]>,
    }

    enum Action {
        Call { name: String, graph: Graph },
        Attach { object: String, to: String },
        Detach(String),
        Open(String),
        Close { gripper: String, #[serde(default, skip_serializing_if = "is_default")] on: Option<String> },
        Wait(Interval),
        When { condition: Box<Condition>, #[serde(default)] priority: i64 },
    }

    struct Line {
        condition: Condition,
        #[serde(default, skip_serializing_if = "is_default")]
        evidence: String,
    }

    enum Condition {
        In { feature: Feature, region: Region, #[serde(default, skip_serializing_if = "is_default")] at: Place },
        Tsr { of: Place, xyz: [Interval; 3], rpy: [Interval; 3], #[serde(default, skip_serializing_if = "is_default")] at: Place },
        Range { value: Value, within: Interval },
        Contact([String; 2]),
        All(Vec<Condition>),
        Any(Vec<Condition>),
        Not(Box<Condition>),
    }

    /// At most one of `frame`, `initial` and `mixed` is the base, which is otherwise the world.
    #[derive(Default)]
    struct Place {
        #[serde(default, skip_serializing_if = "is_default")]
        frame: Option<String>,
        #[serde(default, skip_serializing_if = "is_default")]
        initial: Option<Box<Place>>,
        #[serde(default, skip_serializing_if = "is_default")]
        mixed: Option<Box<Mixed>>,
        #[serde(default, skip_serializing_if = "is_default")]
        xyz: [f64; 3],
        #[serde(default, skip_serializing_if = "is_default")]
        quat: Option<[f64; 4]>,
    }

    struct Mixed {
        origin: Place,
        axes: Place,
    }

    enum Feature {
        Position(Place),
        Direction { of: Place, axis: [f64; 3] },
        Orientation(Place),
        Velocity(Place),
        Force(Place),
        Moment(Place),
        ContactPoint([String; 2]),
        ContactNormal([String; 2]),
    }

    enum Value {
        Constant(f64),
        Joint(String),
        Time,
        Distance(Box<[Feature; 2]>),
        Angle(Box<[Feature; 2]>),
        Gap([String; 2]),
        Speed(Place),
        GraspQuality(String),
        Sum(Box<[Value; 2]>),
        Difference(Box<[Value; 2]>),
        Product(Box<[Value; 2]>),
        Quotient(Box<[Value; 2]>),
    }

    enum Region {
        Box([Interval; 3]),
        Sphere { radius: Interval, #[serde(default, skip_serializing_if = "is_default")] sector: Option<Interval> },
        Cylinder {
            radius: Interval,
            #[serde(default, skip_serializing_if = "is_default")]
            z: Option<Interval>,
            #[serde(default, skip_serializing_if = "is_default")]
            sector: Option<Interval>,
        },
        Cone {
            angle: Interval,
            #[serde(default, skip_serializing_if = "is_default")]
            z: Option<Interval>,
            #[serde(default, skip_serializing_if = "is_default")]
            sector: Option<Interval>,
        },
        Capsule { radius: f64, length: f64 },
        Hull(Vec<[f64; 3]>),
        Ellipsoids(Vec<Ellipsoid>),
    }

    struct Ellipsoid {
        radii: [f64; 3],
        #[serde(default)]
        xyz: [f64; 3],
        #[serde(default, skip_serializing_if = "is_default")]
        quat: Option<[f64; 4]>,
    }
}

impl Value {
    /// `None` for a constant, which in a sum has the other term's dimension, and in a product has none.
    fn dimension(&self, parameters: &[Parameter]) -> Option<Dimension> {
        Some(match self {
            Self::Constant(_) => return None,
            Self::Joint(name) if parameters.iter().any(|it| it.name == *name && it.kind == Kind::Slide) => {
                Dimension::LENGTH
            }
            Self::Joint(_) | Self::Angle(_) => Dimension::ANGLE,
            Self::Time => Dimension::TIME,
            Self::Distance(_) | Self::Gap(_) => Dimension::LENGTH,
            Self::Speed(_) => Dimension::SPEED,
            Self::GraspQuality(_) => Dimension::NONE,
            Self::Sum(terms) | Self::Difference(terms) => terms.iter().find_map(|term| term.dimension(parameters))?,
            Self::Product(terms) | Self::Quotient(terms) => {
                let [a, b] = terms.each_ref().map(|term| term.dimension(parameters).unwrap_or_default());
                let join = |a: i8, b: i8| {
                    if matches!(self, Self::Product(_)) { a.saturating_add(b) } else { a.saturating_sub(b) }
                };
                Dimension {
                    length: join(a.length, b.length),
                    angle: join(a.angle, b.angle),
                    time: join(a.time, b.time),
                    mass: 0,
                }
            }
        })
    }
}
