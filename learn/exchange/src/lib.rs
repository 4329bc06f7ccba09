//! Other tools' files as task source: strategy graphs in JSON, Task Space Regions in YAML, and MoveIt scenes.
//!
//! Each importer is a pure function of text, and gives source that is yet to be formatted. Numbers are rounded far
//! below any tolerance. This crate knows no files.

mod graph;
mod scene;
mod tsr;

pub use graph::{export, import_graph, schema};
pub use scene::import_scene;
pub use tsr::import_tsr;

use taskc_source::Rounding;

const ROUNDING: Rounding = Rounding::EXACT;

/// ` at pose(...)`, or nothing for the identity.
fn placement(pose: &taskc_kinematics::Iso) -> String {
    ROUNDING.change(pose).map(|pose| format!(" at {pose}")).unwrap_or_default()
}

/// The lines in braces after a space, or nothing if there are none.
fn braced(lines: String) -> String {
    if lines.is_empty() { lines } else { format!(" {{\n{lines}}}") }
}

#[derive(Debug)]
pub struct Error {
    pub message: String,
    /// Line and column, from 1.
    pub position: Option<(usize, usize)>,
}

impl Error {
    fn on_line(line: usize, message: impl Into<String>) -> Self {
        Self { message: message.into(), position: Some((line, 1)) }
    }
}

impl From<String> for Error {
    fn from(message: String) -> Self {
        Self { message, position: None }
    }
}

#[derive(Default)]
pub struct Imported {
    pub source: String,
    /// The name and text of each file that must lie beside the source.
    pub meshes: Vec<(String, String)>,
    /// What was left out or changed.
    pub notes: Vec<String>,
}

/// How far from 1 the length of a quaternion may be, which forgives two decimals.
const QUATERNION_ROUNDING: f64 = 0.05;

/// `quat` is x, y, z and w. Rounded digits are forgiven, but not a quaternion that is far from unit length.
fn checked_pose(xyz: [f64; 3], quat: [f64; 4]) -> Result<taskc_kinematics::Iso, String> {
    let length = taskc_kinematics::dot(&quat, &quat).sqrt();
    if (length - 1.0).abs() > QUATERNION_ROUNDING {
        return Err(format!("a quaternion has length {length:.3}, not 1"));
    }
    Ok(taskc_kinematics::isometry(&taskc_ir::Pose { xyz, quat }))
}
