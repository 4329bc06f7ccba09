//! Writes a case as the files that a user would.

mod constraint;
mod mesh;
mod task;
mod urdf;

use std::path::Path;
use std::{fs, io};

use crate::model::{Case, Frame};

pub use constraint::constraint;

pub const TASK_FILE: &str = "case.task";

pub fn files(case: &Case, folder: &Path) -> io::Result<()> {
    let world = &case.world;
    fs::write(folder.join(TASK_FILE), task::source(case))?;

    for robot in &world.robots {
        fs::write(folder.join(format!("{}.urdf", robot.name)), urdf::urdf(world, robot))?;
        if let Some(pairs) = &robot.disabled_pairs {
            fs::write(folder.join(format!("{}.srdf", robot.name)), urdf::srdf(world, robot, pairs))?;
        }
    }

    for frame in &world.frames {
        for (index, solid) in frame.solids.iter().enumerate() {
            if let Some(mesh) = &solid.mesh {
                fs::write(folder.join(mesh::file_name(frame, index, mesh)), mesh::bytes(mesh))?;
            }
        }
    }
    Ok(())
}

/// A robot's link or frame by its name inside the robot.
fn local_name(frame: &Frame) -> &str {
    frame.name.split_once('.').map_or(&frame.name, |(_, name)| name)
}
