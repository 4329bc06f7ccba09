//! URDF: a robot's tree of links and joints, and its collision geometry.

mod geometry;
mod joint;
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
    /// Finite for a revolute or prismatic joint, else unbounded.
    pub limits: Interval,
    /// Positive. `None` where the file gives none, or 0 as exporters do for "unknown".
    pub velocity: Option<f64>,
    /// Likewise.
    pub effort: Option<f64>,
    /// Only on a revolute, continuous or prismatic joint.
    pub mimic: Option<Mimic>,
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
}

/// `factor * leader + offset`. A chain of mimics is folded, so the leader is no mimic, nor fixed or planar.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mimic {
    /// Indexes [`Urdf::joints`].
    pub leader: usize,
    pub factor: f64,
    pub offset: f64,
}

/// Reads a URDF, or gives every error in it. Visuals, materials, inertia tensors and extensions are not looked at.
pub fn read_urdf(text: &str) -> Result<Urdf, Vec<Error>> {
    let mut errors = Errors::default();
    let urdf = xml::with_root(text, "robot", |robot| {
        errors.keep(xml::refuse_xacro(robot))?;
        tree::read(robot, &mut errors)
    });
    let urdf = errors.keep(urdf).flatten();
    errors.finish(urdf)
}
