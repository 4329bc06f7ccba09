//! Readers for text, URDF, xacro, SRDF, joint limits and meshes.
//!
//! Every reader is a pure function of bytes or text: none touches a file, and none panics on bad input. Ranges are
//! bytes of the text that [`decode_text`] gave, on character boundaries. Every number that comes out is in SI units
//! and finite, but for the open ends of a range. This crate knows nothing of the task language.

mod error;
mod limits;
mod locate;
mod mesh;
mod spelling;
mod srdf;
mod text;
mod urdf;
mod xacro;
mod xml;

pub use error::Error;
pub use limits::{JointLimits, LimitsFile, Rate, read_joint_limits};
pub use locate::{Reference, candidate_paths, package_name, package_roots, without_dots};
pub use mesh::{open_share, read_mesh};
pub use spelling::closest;
pub use srdf::{DisabledPair, Group, GroupState, PassiveJoint, Srdf, read_srdf};
pub use text::decode_text;
pub use urdf::{Collision, Geometry, Joint, JointKind, Link, Mimic, Ratings, SoftLimits, Urdf, read_urdf};
pub use xacro::{Expanded, Fault as XacroFault, XacroFiles, expand_xacro, is_xacro};
