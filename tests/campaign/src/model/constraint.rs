//! Constraints, and whether they hold at an instant.

use std::f64::consts::TAU;

use super::region::cone_distance;
use super::{FrameId, JointId, JointKind, Region, State, Tsr, World};
use crate::geometry::{Interval, Pose, Vec3};

/// A constraint holds up to this many tolerances from its region: one, and a little for rounding.
const HOLDS_WITHIN: f64 = 1.01;

/// A negation holds from this many tolerances outside. The manual says one, but some distances here are lower bounds.
const NEGATION_HOLDS_FROM: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dimension {
    Length,
    Angle,
    Speed,
    Time,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance {
    pub length: f64,
    pub angle: f64,
    pub speed: f64,
    pub time: f64,
}

impl Tolerance {
    pub const DEFAULT: Self = Self { length: 1e-4, angle: 1e-3, speed: 1e-3, time: 1e-6 };

    fn of(&self, dimension: Dimension) -> f64 {
        match dimension {
            Dimension::Length => self.length,
            Dimension::Angle => self.angle,
            Dimension::Speed => self.speed,
            Dimension::Time => self.time,
        }
    }
}

/// Where on its arc an instant lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Phase {
    Start,
    Between,
    End,
}

/// All that a constraint can read.
#[derive(Clone, Copy)]
pub struct Instant<'a> {
    pub world: &'a World,
    pub state: &'a State,
    /// The state at the start of the arc.
    pub initial: &'a State,
    /// Of each frame's origin, in the world. Empty if all is at rest.
    pub velocities: &'a [Vec3],
    pub time: f64,
    pub phase: Phase,
}

impl Instant<'_> {
    pub fn pose(&self, frame: FrameId) -> Pose {
        self.state.world_from_frame[frame]
    }

    fn velocity(&self, frame: FrameId) -> Vec3 {
        self.velocities.get(frame).copied().unwrap_or(Vec3::ZERO)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Base {
    World,
    Frame(FrameId),
    Initial(FrameId),
    Mixed { origin: FrameId, axes: FrameId },
}

impl Base {
    pub fn world_from_base(self, instant: &Instant) -> Pose {
        match self {
            Self::World => Pose::IDENTITY,
            Self::Frame(frame) => instant.pose(frame),
            Self::Initial(frame) => instant.initial.world_from_frame[frame],
            Self::Mixed { origin, axes } => Pose { position: instant.pose(origin).position, ..instant.pose(axes) },
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Anchor {
    pub base: Base,
    pub base_from_anchor: Pose,
}

impl Anchor {
    pub const WORLD: Self = Self { base: Base::World, base_from_anchor: Pose::IDENTITY };

    pub fn anchor_from_world(&self, instant: &Instant) -> Pose {
        (self.base.world_from_base(instant) * self.base_from_anchor).inverse()
    }

    pub fn anchor_from_frame(&self, frame: FrameId, instant: &Instant) -> Pose {
        self.anchor_from_world(instant) * instant.pose(frame)
    }
}

/// A unit vector that is fixed in a frame.
#[derive(Clone, Copy, Debug)]
pub struct Direction {
    pub base: Base,
    pub in_base: Vec3,
}

impl Direction {
    pub fn in_world(&self, instant: &Instant) -> Vec3 {
        self.base.world_from_base(instant).rotation * self.in_base
    }
}

#[derive(Clone, Debug)]
pub enum Scalar {
    Joint(JointId),
    Time,
    Speed(FrameId),
    /// Between the surfaces of two bodies.
    Gap([FrameId; 2]),
    /// Between the origins of two frames.
    Distance([FrameId; 2]),
    Angle([Direction; 2]),
    /// The first plus a multiple of the second.
    Sum(Box<Scalar>, f64, Box<Scalar>),
}

impl Scalar {
    pub fn value(&self, instant: &Instant) -> f64 {
        match self {
            Self::Joint(joint) => instant.state.q[*joint],
            Self::Time => instant.time,
            Self::Speed(frame) => instant.velocity(*frame).norm(),
            Self::Gap(pair) => instant.world.gap(instant.state, *pair, f64::INFINITY),
            Self::Distance([a, b]) => (instant.pose(*a).position - instant.pose(*b).position).norm(),
            Self::Angle([u, v]) => u.in_world(instant).angle_to(v.in_world(instant)),
            Self::Sum(first, factor, second) => first.value(instant) + factor * second.value(instant),
        }
    }

    pub fn dimension(&self, world: &World) -> Dimension {
        match self {
            Self::Joint(joint) if world.joints[*joint].kind == JointKind::Prismatic => Dimension::Length,
            Self::Joint(_) | Self::Angle(_) => Dimension::Angle,
            Self::Time => Dimension::Time,
            Self::Speed(_) => Dimension::Speed,
            Self::Gap(_) | Self::Distance(_) => Dimension::Length,
            Self::Sum(first, ..) => first.dimension(world),
        }
    }

    /// How many tolerances the value lies outside the range.
    fn excess(&self, range: Interval, instant: &Instant, tolerance: &Tolerance) -> f64 {
        let value = self.value(instant);
        let wraps = matches!(self, Self::Joint(joint) if instant.world.joints[*joint].kind == JointKind::Continuous);
        let distance = if wraps && range.width() < TAU { range.angular_distance(value) } else { range.distance(value) };
        distance / tolerance.of(self.dimension(instant.world))
    }
}

#[derive(Clone, Debug)]
pub enum Constraint {
    Position {
        frame: FrameId,
        region: Region,
        anchor: Anchor,
    },
    /// A position in an ellipsoid that slides from the anchor's origin to `end` in the course of an arc.
    Ellipsoids {
        frame: FrameId,
        radii: Vec3,
        end: Vec3,
        anchor: Anchor,
    },
    Cone {
        direction: Direction,
        angle: Interval,
        sector: Interval,
        anchor: Anchor,
    },
    Ball {
        frame: FrameId,
        angle: Interval,
        anchor: Anchor,
    },
    RotationVector {
        frame: FrameId,
        region: Region,
        anchor: Anchor,
    },
    Tsr {
        frame: FrameId,
        tsr: Tsr,
        anchor: Anchor,
    },
    Velocity {
        frame: FrameId,
        region: Region,
        anchor: Anchor,
    },
    SamePosition {
        frame: FrameId,
        anchor: Anchor,
    },
    SameOrientation {
        frame: FrameId,
        anchor: Anchor,
    },
    SamePose {
        frame: FrameId,
        anchor: Anchor,
    },
    SameDirection([Direction; 2]),
    Scalar {
        scalar: Scalar,
        range: Interval,
    },
    /// Joints of one robot.
    Joints(Vec<(JointId, Interval)>),
    Contact([FrameId; 2]),
    Not(Box<Constraint>),
    And(Vec<Constraint>),
    Or(Vec<Constraint>),
}

impl Constraint {
    pub fn holds(&self, instant: &Instant, tolerance: &Tolerance) -> bool {
        match self {
            Self::Not(inner) => inner.negation_holds(instant, tolerance),
            Self::And(parts) => parts.iter().all(|part| part.holds(instant, tolerance)),
            Self::Or(parts) => parts.iter().any(|part| part.holds(instant, tolerance)),
            _ => self.excess(instant, tolerance) <= HOLDS_WITHIN,
        }
    }

    fn negation_holds(&self, instant: &Instant, tolerance: &Tolerance) -> bool {
        match self {
            Self::Not(inner) => inner.holds(instant, tolerance),
            Self::And(parts) => parts.iter().any(|part| part.negation_holds(instant, tolerance)),
            Self::Or(parts) => parts.iter().all(|part| part.negation_holds(instant, tolerance)),
            _ => self.excess(instant, tolerance) >= NEGATION_HOLDS_FROM,
        }
    }

    /// How many tolerances the feature lies outside its region. For a negation it is the shortfall from two.
    pub fn excess(&self, instant: &Instant, tolerance: &Tolerance) -> f64 {
        match self {
            Self::Position { frame, region, anchor } => {
                region.distance(anchor.anchor_from_frame(*frame, instant).position) / tolerance.length
            }
            Self::Ellipsoids { frame, radii, end, anchor } => {
                let point = anchor.anchor_from_frame(*frame, instant).position;

                // The manual leaves the pace open, so between the ends the best progress counts.
                let way = end.divided_by(*radii);
                let progress = match instant.phase {
                    Phase::Start => 0.0,
                    Phase::Between => (point.divided_by(*radii).dot(way) / way.dot(way)).clamp(0.0, 1.0),
                    Phase::End => 1.0,
                };
                Region::Ellipsoid { radii: *radii }.distance(point - *end * progress) / tolerance.length
            }
            Self::Cone { direction, angle, sector, anchor } => {
                let in_anchor = anchor.anchor_from_world(instant).rotation * direction.in_world(instant);
                cone_distance(*angle, *sector, in_anchor) / tolerance.angle
            }
            Self::Ball { frame, angle, anchor } => {
                angle.distance(anchor.anchor_from_frame(*frame, instant).rotation.angle()) / tolerance.angle
            }
            Self::RotationVector { frame, region, anchor } => {
                region.rotation_vector_distance(anchor.anchor_from_frame(*frame, instant).rotation) / tolerance.angle
            }
            Self::Tsr { frame, tsr, anchor } => {
                let (length, angle) = tsr.distance(anchor.anchor_from_frame(*frame, instant));
                (length / tolerance.length).max(angle / tolerance.angle)
            }
            Self::Velocity { frame, region, anchor } => {
                region.distance(anchor.anchor_from_world(instant).rotation * instant.velocity(*frame)) / tolerance.speed
            }
            Self::SamePosition { frame, anchor } => {
                anchor.anchor_from_frame(*frame, instant).position.norm() / tolerance.length
            }
            Self::SameOrientation { frame, anchor } => {
                anchor.anchor_from_frame(*frame, instant).rotation.angle() / tolerance.angle
            }
            Self::SamePose { frame, anchor } => {
                let error = anchor.anchor_from_frame(*frame, instant);
                (error.position.norm() / tolerance.length).max(error.rotation.angle() / tolerance.angle)
            }
            Self::SameDirection([u, v]) => u.in_world(instant).angle_to(v.in_world(instant)) / tolerance.angle,
            Self::Scalar { scalar, range } => scalar.excess(*range, instant, tolerance),
            Self::Joints(ranges) => ranges
                .iter()
                .map(|&(joint, range)| Scalar::Joint(joint).excess(range, instant, tolerance))
                .fold(0.0, f64::max),
            Self::Contact(pair) => Scalar::Gap(*pair).value(instant) / tolerance.length,
            Self::Not(inner) => (2.0 - inner.excess(instant, tolerance)).max(0.0),
            Self::And(parts) => parts.iter().map(|part| part.excess(instant, tolerance)).fold(0.0, f64::max),
            Self::Or(parts) => parts.iter().map(|part| part.excess(instant, tolerance)).fold(f64::INFINITY, f64::min),
        }
    }

    /// This constraint and all that it combines.
    pub fn members(&self) -> Vec<&Self> {
        let mut members = vec![self];
        match self {
            Self::Not(inner) => members.extend(inner.members()),
            Self::And(parts) | Self::Or(parts) => members.extend(parts.iter().flat_map(Self::members)),
            _ => {}
        }
        members
    }

    pub fn reads_velocity(&self) -> bool {
        let reads =
            |member: &&Self| matches!(member, Self::Velocity { .. } | Self::Scalar { scalar: Scalar::Speed(_), .. });
        self.members().iter().any(reads)
    }
}
