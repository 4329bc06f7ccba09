//! URDF: a robot's tree of links and joints, and its collision geometry.

mod geometry;
mod joint;
mod limits;
mod names;
mod tree;

use std::ops::Range;

use taskc_ir::{Interval, Pose, Shape};

use crate::error::Errors;
use crate::{Error, xml};

#[derive(Clone, Debug, PartialEq)]
pub struct Urdf {
    /// The root first, then depth first, with a link's children in the order of their joints in the file.
    pub links: Vec<Link>,
    /// `joints[i]` carries `links[i + 1]`.
    pub joints: Vec<Joint>,
    pub has_visuals: bool,
    /// Limits that the file gives and that cannot hold, each with the reason.
    pub unused_limits: Vec<Error>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub name: String,
    /// Of its name.
    pub range: Range<usize>,
    pub collisions: Vec<Collision>,
    pub mass: Option<taskc_ir::Mass>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Collision {
    /// In the link's frame.
    pub origin: Pose,
    pub geometry: Geometry,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Geometry {
    /// Never [`Shape::Mesh`].
    Primitive(Shape),
    /// `file` is as written, at `range`, for [`candidate_paths`](crate::candidate_paths). No scale is zero.
    Mesh { file: String, range: Range<usize>, scale: [f64; 3] },
}

/// `parent_from_child = origin * motion`.
#[derive(Clone, Debug, PartialEq)]
pub struct Joint {
    pub name: String,
    /// Of its name.
    pub range: Range<usize>,
    /// Indexes [`Urdf::links`], and is less than `child`.
    pub parent: usize,
    pub child: usize,
    pub origin: Pose,
    pub kind: JointKind,
    /// A unit vector in the child's frame; the normal of a planar joint.
    pub axis: [f64; 3],
    /// Whether the file gives the axis. It is x otherwise.
    pub has_axis: bool,
    /// Finite for a revolute or prismatic joint, else unbounded.
    pub limits: Interval,
    pub soft_limits: Option<SoftLimits>,
    pub ratings: Ratings,
    /// Only on a revolute, continuous or prismatic joint.
    pub mimic: Option<Mimic>,
}

/// The positions that a joint's controller keeps it in, from `<safety_controller>` and `<ros2_control>`.
#[derive(Clone, Debug, PartialEq)]
pub struct SoftLimits {
    /// Finite, and narrower than the joint's limits.
    pub limits: Interval,
    /// Of the element that gives them.
    pub range: Range<usize>,
}

/// Each is positive, or `None` where the file gives none, or 0 as exporters do for "unknown".
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ratings {
    pub velocity: Option<f64>,
    pub acceleration: Option<f64>,
    pub deceleration: Option<f64>,
    pub jerk: Option<f64>,
    pub effort: Option<f64>,
}

impl Ratings {
    /// Plans have one limit for speeding up and for slowing down, which is the smaller of the two.
    pub fn acceleration_both_ways(&self) -> Option<f64> {
        self.acceleration.into_iter().chain(self.deceleration).reduce(f64::min)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum JointKind {
    Fixed,
    Revolute,
    Continuous,
    Prismatic,
    /// Slides along `x`, then along `y`, then turns about the axis, and `x × y = axis`.
    /// The axis z has (x, y), the axis x has (y, z), and the axis y has (z, x).
    Planar {
        x: [f64; 3],
        y: [f64; 3],
    },
    /// Any pose. Its axis means nothing.
    Floating,
}

impl JointKind {
    pub fn has_several_values(self) -> bool {
        matches!(self, Self::Planar { .. } | Self::Floating)
    }
}

/// `factor * leader + offset`. A chain of mimics is folded, so the leader is no mimic, and has one value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mimic {
    /// Indexes [`Urdf::joints`].
    pub leader: usize,
    pub factor: f64,
    pub offset: f64,
}

/// Reads a URDF, or gives every error in it. Visuals, materials, inertia tensors and simulator tags are not looked at.
pub fn read_urdf(text: &str) -> Result<Urdf, Vec<Error>> {
    let mut errors = Errors::default();
    let urdf = xml::with_root(text, "robot", |robot| {
        errors.keep(xml::refuse_xacro(robot))?;
        tree::read(robot, &mut errors)
    });
    let urdf = errors.keep(urdf).flatten();
    errors.finish(urdf)
}
