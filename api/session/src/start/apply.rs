//! From positions to the joints' starts, which lie within the limits and agree with their mimics.

use std::f64::consts::TAU;

use taskc_ir::{Diagnostic, Drive, Joint, JointId, JointKind, LIMIT_ROUNDING, World};

use super::resolve::Positions;
use super::{refusal, warning};
use crate::Error;
use crate::words::listed;

/// How far a mimic's reading may be from what its leader's implies, in radians or metres: both are measured.
const MIMIC_PLAY: f64 = 1e-3;
/// How far past a limit a reading may be. MoveIt executes a trajectory that starts 0.01 rad from the robot.
const TURN_TOLERANCE: f64 = 0.01;
const SLIDE_TOLERANCE: f64 = 0.002;
/// A gripper is driven against its stops, and its limits are rough, so it may be this share of its range past them.
const GRIPPER_TOLERANCE: f64 = 0.05;

pub(super) fn planned(world: &World) -> impl Iterator<Item = JointId> {
    world.robots.iter().flat_map(|robot| robot.moves.iter().copied())
}

/// The most by which two readings of a joint at rest may differ.
pub(super) fn tolerance(joint: &Joint) -> f64 {
    let tolerance = if joint.kind == JointKind::Prismatic { SLIDE_TOLERANCE } else { TURN_TOLERANCE };
    if joint.drive == Drive::Gripper && joint.range.width().is_finite() {
        return tolerance.max(GRIPPER_TOLERANCE * joint.range.width());
    }
    tolerance
}

/// How far apart two values put a joint. Whole turns do not count, since drivers wrap angles.
pub(super) fn difference(joint: &Joint, first: f64, second: f64) -> f64 {
    let turns = if joint.kind == JointKind::Prismatic { 0.0 } else { ((first - second) / TAU).round() };
    (first - second - turns * TAU).abs()
}

/// `starts` has a value for each joint of the world.
pub(super) fn assign(
    world: &World,
    positions: &Positions,
    starts: &mut [f64],
    warnings: &mut Vec<Diagnostic>,
) -> Result<(), Error> {
    let mut given = vec![None; world.joints.len()];
    for &(joint, value) in &positions.values {
        if given[joint].replace(value).is_some_and(|first| first != value) {
            return Err(refusal(format!("`{}` has two values", world.joint_name(joint))));
        }
    }

    // A gripper's driver may publish only a follower.
    for &(joint, value) in &positions.values {
        if let Drive::Mimic { leader, factor, offset } = world.joints[joint].drive
            && factor != 0.0
            && world.joints[leader].drive != Drive::Planned
        {
            given[leader].get_or_insert((value - offset) / factor);
        }
    }

    let missing: Vec<_> = planned(world).filter(|&at| given[at].is_none()).map(|at| world.joint_name(at)).collect();
    if !missing.is_empty() {
        return Err(refusal(format!("no value for {}", listed(missing)))
            .help("every joint that the plan may move needs its measured value".to_owned()));
    }

    for (joint, value) in given.iter().enumerate() {
        let Some(value) = *value else { continue };
        if let Drive::Mimic { leader, factor, offset } = world.joints[joint].drive {
            let implied = factor * given[leader].unwrap_or(starts[leader]) + offset;
            warnings.extend(check_mimic(world, [joint, leader], [value, implied], positions.is_measured)?);
        } else {
            starts[joint] = within_limits(world, joint, value, positions.is_measured, warnings)?;
        }
    }
    Ok(())
}

/// `value`, or the limit that it passes by a little. A measured angle may also be a turn away.
pub(crate) fn within_limits(
    world: &World,
    id: JointId,
    value: f64,
    is_measured: bool,
    warnings: &mut Vec<Diagnostic>,
) -> Result<f64, Error> {
    let joint = &world.joints[id];
    let limit = joint.range.clamp(value);
    let excess = joint.range.excess(value);
    if excess <= LIMIT_ROUNDING {
        return Ok(limit);
    }

    let show = |value| joint.kind.dimension().show(value);
    let name = world.joint_name(id);
    let message = format!("`{name}` is at {}, {} past its limit of {}", show(value), show(excess), show(limit));
    if excess <= tolerance(joint) {
        warnings.push(warning(message).help("the plan starts at the limit"));
        return Ok(limit);
    }

    // Some drivers wrap every angle into one turn, whatever the joint's range. One of over a turn would be ambiguous.
    let turns = joint.kind != JointKind::Prismatic;
    let unwrapped = value + TAU.copysign(limit - value);
    if is_measured && turns && value.abs() <= TAU && joint.range.width() < TAU && joint.range.contains(unwrapped) {
        let help = format!("the plan starts a full turn away, at {}; its controller must take that", show(unwrapped));
        warnings.push(warning(message).help(help));
        return Ok(unwrapped);
    }

    let looks_like_degrees = turns && value.abs() > TAU;
    Err(refusal(message).help(looks_like_degrees.then(|| "a number without a unit is in radians".to_owned())))
}

/// A real linkage has play, and a driver may publish 0 for a follower, so a measured mismatch is only a warning.
fn check_mimic(
    world: &World,
    [mimic, leader]: [JointId; 2],
    [value, implied]: [f64; 2],
    is_measured: bool,
) -> Result<Option<Diagnostic>, Error> {
    let joint = &world.joints[mimic];
    let mismatch = difference(joint, value, implied);
    if mismatch <= MIMIC_PLAY {
        return Ok(None);
    }

    let [value, implied] = [value, implied].map(|value| joint.kind.dimension().show(value));
    let [mimic, leader] = [mimic, leader].map(|joint| world.joint_name(joint));
    let message = format!("`{mimic}` is at {value}, but it mimics `{leader}`, which puts it at {implied}");
    if is_measured || mismatch <= tolerance(joint) {
        return Ok(Some(warning(message).help("the plan goes by the leader")));
    }
    Err(refusal(message))
}
