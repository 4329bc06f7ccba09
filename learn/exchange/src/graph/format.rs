//! The types that a strategy graph is stored as. Their doc comments become part of the published schema.

use serde::{Deserialize, Serialize};
use taskc_ir::{Dimension, Interval};

pub const FORMAT: &str = "taskc-strategy";
pub const VERSION: u32 = 1;
/// Ends the comment on a constraint that came without evidence.
pub const NO_EVIDENCE: &str = "gives no evidence for this.";

pub fn schema() -> String {
    taskc_ir::schema_of::<Document>(FORMAT, VERSION)
}

/// Gives each of the types the same derives and naming.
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
    pub struct Document {
        #[serde(rename = "$schema", default, skip_serializing)]
        pub schema: Option<String>,
        pub format: String,
        pub version: u32,
        pub name: String,
        #[serde(default, skip_serializing_if = "is_default")]
        pub description: String,
        pub parameters: Vec<Parameter>,
        pub graph: Graph,
    }

    pub struct Parameter {
        pub name: String,
        #[serde(rename = "type")]
        pub kind: Kind,
    }

    #[derive(Copy, Debug)]
    pub enum Kind { Frame, Body, Object, Gripper, Robot, Hinge, Slide }

    pub struct Graph {
        pub nodes: Vec<Node>,
        pub arcs: Vec<Arc>,
    }

    pub struct Node {
        pub name: String,
        #[serde(default, skip_serializing_if = "is_default")]
        pub constraints: Vec<Line>,
    }

    pub struct Arc {
        pub from: String,
        pub to: String,
        #[serde(default, skip_serializing_if = "is_default")]
        pub action: Option<Action>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub takes: Option<Interval>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub constraints: Vec<Line>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub allow: Vec<[String; 2]>,
    }

    pub enum Action {
        Call { name: String, graph: Graph },
        Attach { object: String, to: String },
        Detach(String),
        Open(String),
        Close { gripper: String, #[serde(default, skip_serializing_if = "is_default")] on: Option<String> },
        Wait(Interval),
        When { condition: Box<Condition>, #[serde(default)] priority: i64 },
    }

    pub struct Line {
        pub condition: Condition,
        #[serde(default, skip_serializing_if = "is_default")]
        pub evidence: String,
    }

    pub enum Condition {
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
    pub struct Place {
        #[serde(default, skip_serializing_if = "is_default")]
        pub frame: Option<String>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub initial: Option<Box<Place>>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub mixed: Option<Box<Mixed>>,
        #[serde(default, skip_serializing_if = "is_default")]
        pub xyz: [f64; 3],
        #[serde(default, skip_serializing_if = "is_default")]
        pub quat: Option<[f64; 4]>,
    }

    pub struct Mixed {
        pub origin: Place,
        pub axes: Place,
    }

    pub enum Feature {
        Position(Place),
        Direction { of: Place, axis: [f64; 3] },
        Orientation(Place),
        Velocity(Place),
        Force(Place),
        Moment(Place),
        ContactPoint([String; 2]),
        ContactNormal([String; 2]),
    }

    pub enum Value {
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

    pub enum Region {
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

    pub struct Ellipsoid {
        pub radii: [f64; 3],
        #[serde(default)]
        pub xyz: [f64; 3],
        #[serde(default, skip_serializing_if = "is_default")]
        pub quat: Option<[f64; 4]>,
    }
}

impl Value {
    /// `None` for a constant, which in a sum has the other term's dimension, and in a product has none.
    pub fn dimension(&self, parameters: &[Parameter]) -> Option<Dimension> {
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
                let power = if matches!(self, Self::Product(_)) { i8::saturating_add } else { i8::saturating_sub };
                Dimension {
                    length: power(a.length, b.length),
                    angle: power(a.angle, b.angle),
                    time: power(a.time, b.time),
                    mass: 0,
                }
            }
        })
    }
}
