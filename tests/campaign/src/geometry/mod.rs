//! Vectors, poses, intervals and the distance between solids.

mod convex;
mod gjk;
mod interval;
mod pose;
mod solid;
mod vector;

pub use convex::Convex;
pub use gjk::distance;
pub use interval::Interval;
pub use pose::{Pose, Rotation};
pub use solid::{Mesh, MeshFormat, Piece, Solid};
pub use vector::{Vec3, vec3};
