//! Which joints a ROS 2 controller is likely to own. It rejects a trajectory that names any other.
//!
//! No file of a task lists the controllers, so they are told apart by the robot's build and its SRDF.

use std::cmp::Reverse;

use taskc_ir::{Diagnostic, Drive, FrameId, JointId, WORLD, World};

use super::selection::Selection;
use crate::codes;
use crate::words::listed;

/// A warning that names a `--joints` for each controller, if `joints` belong to several.
pub fn warn_if_several(world: &World, joints: &[JointId]) -> Option<Diagnostic> {
    if have_one_controller(world, joints) {
        return None;
    }

    let mut candidates = Selection::all(world);
    candidates.retain(|it| !it.joints.is_empty() && have_one_controller(world, &it.joints));
    candidates.sort_by_key(|it| Reverse(it.joints.len()));

    // The largest that fit, each joint once. A group may also have joints that are held.
    let mut uncovered = joints.to_vec();
    let mut flags = Vec::new();
    for candidate in candidates {
        let mut own = candidate.joints.iter().filter(|joint| joints.contains(joint)).peekable();
        if own.peek().is_some() && own.all(|joint| uncovered.contains(joint)) {
            uncovered.retain(|joint| !candidate.joints.contains(joint));
            flags.push(format!("--joints {}", candidate.name));
        }
    }

    let mut help = Vec::new();
    if !flags.is_empty() {
        help.push(format!("write one file for each controller: {}", listed(flags)));
    }
    if !uncovered.is_empty() {
        let names = listed(uncovered.iter().map(|&joint| &world.joints[joint].name));
        help.push(format!("for {names}, declare a gripper or an SRDF group, and name that with `--joints`"));
    }
    let message = "the trajectory names the joints of several controllers, and each rejects those of the others";
    Some(Diagnostic::warning(codes::SEVERAL_CONTROLLERS, message).help(help.join("\n")))
}

fn have_one_controller(world: &World, joints: &[JointId]) -> bool {
    let Some(&first) = joints.first() else { return true };
    let role = |joint: JointId| (world.joints[joint].owner, gripper_of(world, joint), is_of_base(world, joint));
    if joints.iter().any(|&joint| role(joint) != role(first)) {
        return false;
    }

    let is_declared_gripper = gripper_of(world, first).is_some();
    is_declared_gripper || !span_separate_groups(world, joints) && form_one_arm(world, joints)
}

fn gripper_of(world: &World, joint: JointId) -> Option<usize> {
    world.grippers.iter().position(|gripper| gripper.jaws.iter().any(|jaw| jaw.joint == joint))
}

/// Whether it is a part of a planar or floating joint `J`, all of which have `J/x` and `J/y`.
fn is_of_base(world: &World, joint: JointId) -> bool {
    let Some((whole, _)) = world.joints[joint].name.rsplit_once('/') else { return false };
    ["x", "y"].iter().all(|part| world.joints.iter().any(|other| other.name == format!("{whole}/{part}")))
}

/// Whether two SRDF groups lie within `joints` and share none, as an arm and its hand do.
fn span_separate_groups(world: &World, joints: &[JointId]) -> bool {
    let is_within = |group: &&[JointId]| !group.is_empty() && group.iter().all(|joint| joints.contains(joint));
    let groups: Vec<&[JointId]> = world.groups.iter().map(|group| &group.joints[..]).filter(is_within).collect();
    groups.iter().any(|one| groups.iter().any(|other| one.iter().all(|joint| !other.contains(joint))))
}

/// Whether they lie on one chain that does not end in fingers.
fn form_one_arm(world: &World, joints: &[JointId]) -> bool {
    // A joint that only leads curves has no frame, and so no place on a chain.
    let frames: Vec<FrameId> = joints.iter().filter_map(|&joint| frame_of(world, joint)).collect();
    // Parents come before their children, so on a chain the last frame is the outermost.
    let Some(&tip) = frames.iter().max().filter(|_| frames.len() > 1) else { return true };

    let chain: Vec<FrameId> =
        std::iter::successors(Some(tip), |&frame| (frame != WORLD).then(|| world.frames[frame].parent)).collect();
    let leads_a_finger = world.joints.iter().any(|other| match other.drive {
        Drive::Mimic { leader, .. } => frame_of(world, leader) == Some(tip),
        _ => false,
    });
    frames.iter().all(|frame| chain.contains(frame)) && !leads_a_finger
}

fn frame_of(world: &World, joint: JointId) -> Option<FrameId> {
    world.frames.iter().position(|frame| frame.motion.is_some_and(|motion| motion.joint == joint))
}
