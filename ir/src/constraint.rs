//! A constraint says that a feature lies in a region, and a region is anchored to a frame.

use std::f64::consts::FRAC_PI_2;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{BodyId, Dimension, FrameId, Interval, JointId, ObjectId, Pose, Shape, Span};

/// A frame as an expression: `world_from_place = world_from_base * offset`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Place {
    pub base: Base,
    pub offset: Pose,
}

impl From<FrameId> for Place {
    fn from(frame: FrameId) -> Self {
        Self { base: Base::Frame(frame), offset: Pose::IDENTITY }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Base {
    Frame(FrameId),
    /// Sits at `origin`, turned like `axes`.
    Mixed {
        origin: Box<Place>,
        axes: Box<Place>,
    },
    /// Frozen where it was when the current arc began.
    Initial(Box<Place>),
    /// The [`Choice`](crate::Choice) with this id, of this graph or one around it.
    Chosen(usize),
}

/// A feature with three coordinates, which a constraint reads in its anchor's frame.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Vector {
    Position(Place),
    /// `axis` is a unit vector in `of`. Its region is a [`Region::Cone`] with `z` free.
    Direction {
        of: Place,
        axis: [f64; 3],
    },
    /// The rotation vector from the anchor. `ball(A)` is a [`Region::Sphere`].
    Orientation(Place),
    Velocity(Place),
    Force(Place),
    Moment(Place),
    ContactPoint([Vec<BodyId>; 2]),
    ContactNormal([Vec<BodyId>; 2]),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Scalar {
    Constant(f64),
    Joint(JointId),
    /// Since the start of the graph in which the constraint stands.
    Time,
    /// Between two points.
    Distance(Box<[Vector; 2]>),
    /// Between two directions.
    Angle(Box<[Vector; 2]>),
    /// Between the surfaces of two sets of bodies; negative when they overlap.
    Gap([Vec<BodyId>; 2]),
    Speed(Place),
    GraspQuality(ObjectId),
    Sum(Box<[Scalar; 2]>),
    Difference(Box<[Scalar; 2]>),
    Product(Box<[Scalar; 2]>),
    Quotient(Box<[Scalar; 2]>),
}

/// A set of three coordinates. A `sector` bounds the angle about z, from +x, modulo a turn.
/// Radii are not negative, and a cone's `angle` from +z lies within 0..π.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Region {
    Box([Interval; 3]),
    Sphere {
        radius: Interval,
        sector: Interval,
    },
    Cylinder {
        radius: Interval,
        z: Interval,
        sector: Interval,
    },
    Cone {
        angle: Interval,
        z: Interval,
        sector: Interval,
    },
    /// A capsule or a mesh; the other solids have the forms above.
    Solid(Shape),
    Hull(Vec<[f64; 3]>),
    /// Spread evenly over an arc's progress.
    Ellipsoids(Vec<Ellipsoid>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Ellipsoid {
    pub pose: Pose,
    pub radii: [f64; 3],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Constraint {
    pub condition: Condition,
    pub span: Span,
}

impl Constraint {
    /// Whether both say the same, wherever they stand in their sources.
    pub fn means(&self, other: &Self) -> bool {
        match (&self.condition, &other.condition) {
            (Condition::All(ours), Condition::All(theirs)) | (Condition::Any(ours), Condition::Any(theirs)) => {
                ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| a.means(b))
            }
            (Condition::Not(ours), Condition::Not(theirs)) => ours.means(theirs),
            (ours, theirs) => ours == theirs,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Condition {
    Vector {
        feature: Vector,
        anchor: Place,
        region: Region,
    },
    /// `inverse(anchor) * frame` has its x, y, z and its roll, pitch, yaw in bounds. A TSR's offset is part of
    /// `frame`; `F.pose == P` has all six at exactly 0. Read `rpy` through [`euler_bounds`].
    Pose {
        frame: Place,
        anchor: Place,
        xyz: [Interval; 3],
        rpy: [Interval; 3],
    },
    /// A bare [`Scalar::Joint`] of a continuous joint is in `range` modulo a turn, if that is
    /// [less than one](Interval::is_part_of_a_turn).
    Scalar {
        value: Scalar,
        dimension: Dimension,
        range: Interval,
    },
    Contact([Vec<BodyId>; 2]),
    /// `true` when empty.
    All(Vec<Constraint>),
    /// `false` when empty.
    Any(Vec<Constraint>),
    Not(Box<Constraint>),
}

/// The bounds on roll, pitch and yaw that a TSR means: a pitch that is left out lies within ±90°.
///
/// Every rotation has a second triple of angles, with the pitch beyond ±90° and both roll and yaw half a turn away.
/// If that one counted too, a bound on roll or yaw would also be met upside down or facing backwards.
pub fn euler_bounds([roll, pitch, yaw]: [Interval; 3]) -> [Interval; 3] {
    let bounds_roll_or_yaw = roll != Interval::ALL || yaw != Interval::ALL;
    if pitch == Interval::ALL && bounds_roll_or_yaw {
        return [roll, Interval::new(-FRAC_PI_2, FRAC_PI_2), yaw];
    }
    [roll, pitch, yaw]
}
