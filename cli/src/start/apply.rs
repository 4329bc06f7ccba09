//! From a written state to the joints' starts.

use taskc_ir::{Dimension, Drive, JointId, LIMIT_ROUNDING, World};

use super::{Reading, Written, problem};
use crate::problem::{Problem, hint, listed};

/// How far a mimic's reading may be from what its leader's implies, in radians or metres: both are measured.
const MIMIC_PLAY: f64 = 1e-3;

fn planned(world: &World) -> impl Iterator<Item = JointId> {
    world.robots.iter().flat_map(|robot| robot.moves.iter().copied())
}

pub(super) fn resolve(world: &World, written: Written) -> Result<Vec<(JointId, f64)>, Problem> {
    match written {
        Written::Named(readings) => readings.iter().map(|at| Ok((joint(world, at)?, at.value))).collect(),
        Written::List(values) if values.len() == planned(world).count() => Ok(planned(world).zip(values).collect()),
        Written::List(values) => {
            let names: Vec<_> = planned(world).map(|joint| world.joint_name(joint)).collect();
            Err(problem(format!("the list has {} values for {} planned joints", values.len(), names.len()))
                .help(format!("their order is {}", listed(names))))
        }
    }
}

fn joint(world: &World, Reading { name, dimension, .. }: &Reading) -> Result<JointId, Problem> {
    let all = (0..world.joints.len()).filter(|&joint| !matches!(world.joints[joint].drive, Drive::Curve { .. }));
    let is_named = |&joint: &JointId| world.joints[joint].name == *name || world.joint_name(joint) == *name;
    match all.clone().filter(is_named).collect::<Vec<_>>()[..] {
        [] => {
            let spelled = |at| if name.contains('.') { world.joint_name(at) } else { world.joints[at].name.clone() };
            let names: Vec<_> = all.map(spelled).collect();
            Err(problem(format!("there is no joint `{name}`")).help(hint(name, "joints", &names)))
        }
        [joint] => match world.joints[joint].kind.dimension() {
            own if dimension.is_none_or(|given| given == own) => Ok(joint),
            Dimension::LENGTH => Err(problem(format!("`{name}` slides, so it takes a length"))),
            _ => Err(problem(format!("`{name}` turns, so it takes an angle"))),
        },
        ref several => Err(problem(format!("several joints are called `{name}`"))
            .help(format!("write one of {}", listed(several.iter().map(|&joint| world.joint_name(joint)))))),
    }
}

pub(super) fn assign(world: &mut World, values: &[(JointId, f64)]) -> Result<(), Problem> {
    let mut given = vec![None; world.joints.len()];
    for &(joint, value) in values {
        if given[joint].replace(value).is_some_and(|first| first != value) {
            return Err(problem(format!("`{}` has two values", world.joint_name(joint))));
        }
    }
    let missing: Vec<_> = planned(world).filter(|&at| given[at].is_none()).map(|at| world.joint_name(at)).collect();
    if !missing.is_empty() {
        return Err(problem(format!("no value for {}", listed(missing)))
            .help("every joint that the plan may move needs its measured value".to_owned()));
    }
    let is_mimic = |&&(joint, _): &&(JointId, f64)| matches!(world.joints[joint].drive, Drive::Mimic { .. });
    let (mimics, free): (Vec<(JointId, f64)>, Vec<_>) = values.iter().partition(is_mimic);
    for (joint, value) in free {
        world.joints[joint].start = within_limits(world, joint, value)?;
    }
    mimics.into_iter().try_for_each(|(joint, value)| check_mimic(world, joint, value))
}

fn within_limits(world: &World, id: JointId, value: f64) -> Result<f64, Problem> {
    let joint = &world.joints[id];
    let (limit, excess) = (joint.range.clamp(value), joint.range.excess(value));
    if excess <= LIMIT_ROUNDING {
        return Ok(limit);
    }
    let dimension = joint.kind.dimension();
    let [value_shown, excess, limit] = [value, excess, limit].map(|value| dimension.show(value));
    let looks_like_degrees = dimension == Dimension::ANGLE && value.abs() > std::f64::consts::TAU;
    Err(problem(format!("`{}` is at {value_shown}, {excess} past its limit of {limit}", world.joint_name(id)))
        .help(looks_like_degrees.then(|| "a number without a unit is in radians".to_owned())))
}

fn check_mimic(world: &World, id: JointId, value: f64) -> Result<(), Problem> {
    let joint = &world.joints[id];
    let Drive::Mimic { leader, factor, offset } = joint.drive else { return Ok(()) };
    let implied = factor * world.joints[leader].start + offset;
    if (value - implied).abs() <= MIMIC_PLAY {
        return Ok(());
    }
    let [value, implied] = [value, implied].map(|value| joint.kind.dimension().show(value));
    let (name, leader) = (world.joint_name(id), world.joint_name(leader));
    Err(problem(format!("`{name}` is at {value}, but it mimics `{leader}`, which puts it at {implied}")))
}
