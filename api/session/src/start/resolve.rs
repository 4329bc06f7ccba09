//! From a written state to a position for each joint that it names.

use std::collections::{BTreeMap, BTreeSet};

use taskc_ir::{Diagnostic, Dimension, Drive, JointId, JointKind, World};

use super::apply::{difference, planned, tolerance};
use super::{Reading, Written, refusal, warning};
use crate::Error;
use crate::words::{hint, listed};

/// A joint that is slower is at rest, and its velocity is noise. In rad/s and in m/s.
const RESTING_TURN: f64 = 0.05;
const RESTING_SLIDE: f64 = 0.01;

pub(super) struct Positions {
    /// Each is finite.
    pub values: Vec<(JointId, f64)>,
    pub is_measured: bool,
}

impl Positions {
    pub fn typed(values: Vec<(JointId, f64)>) -> Self {
        Self { values, is_measured: false }
    }
}

pub(super) fn positions(world: &World, written: Written, warnings: &mut Vec<Diagnostic>) -> Result<Positions, Error> {
    match written {
        Written::Measured(readings) => measured(world, &readings, warnings),
        Written::Typed(readings) => {
            let mut values = Vec::new();
            for reading in &readings {
                let name = &reading.name;
                let unknown = || refusal(format!("there is no joint `{name}`")).help(joint_hint(world, name));
                values.push((joint(world, reading)?.ok_or_else(unknown)?, reading.value));
            }
            Ok(Positions::typed(values))
        }
        Written::List(values) if values.len() == planned(world).count() => {
            Ok(Positions::typed(planned(world).zip(values).collect()))
        }
        Written::List(values) => {
            let names: Vec<_> = planned(world).map(|joint| world.joint_name(joint)).collect();
            Err(refusal(format!("the list has {} values for {} planned joints", values.len(), names.len()))
                .help(format!("their order is {}", listed(names))))
        }
    }
}

/// An arm and its gripper often publish on one topic in turns, so each joint takes its latest reading.
fn measured(world: &World, readings: &[Reading], warnings: &mut Vec<Diagnostic>) -> Result<Positions, Error> {
    let mut histories: BTreeMap<JointId, Vec<&Reading>> = BTreeMap::new();
    let mut unknown = BTreeSet::new();
    for reading in readings {
        match joint(world, reading)? {
            Some(joint) => histories.entry(joint).or_default().push(reading),
            None => _ = unknown.insert(reading.name.as_str()),
        }
    }

    let mut values = Vec::new();
    let mut moving = Vec::new();
    for (id, history) in histories {
        let joint = &world.joints[id];
        let name = world.joint_name(id);
        let is_mimic = matches!(joint.drive, Drive::Mimic { .. });
        let Some(latest) = history.last() else { continue };

        if !latest.value.is_finite() {
            let message = format!("the value of `{name}` is not a finite number");
            if joint.drive == Drive::Planned {
                return Err(refusal(message));
            }
            warnings.extend((!is_mimic).then(|| warning(message).help("it keeps the task's start")));
            continue;
        }
        // A message that has the joint twice gives both, which must then agree.
        values.extend(history.iter().filter(|it| it.message == latest.message).map(|it| (id, it.value)));

        let resting = if joint.kind == JointKind::Prismatic { RESTING_SLIDE } else { RESTING_TURN };
        let has_moved = history.iter().any(|earlier| difference(joint, earlier.value, latest.value) > tolerance(joint));
        if !is_mimic && (has_moved || latest.velocity.abs() > resting) {
            moving.push(name);
        }
    }

    if !moving.is_empty() {
        let message = format!("the robot is not at rest: it moves {}", listed(moving));
        warnings
            .push(warning(message).help("the plan starts at rest at the latest positions; stop, and measure again"));
    }
    if let Some(first) = unknown.first() {
        if let Some(lacking) = planned(world).find(|joint| values.iter().all(|(given, _)| given != joint)) {
            let message = format!("there is no joint `{first}`, and no value for `{}`", world.joint_name(lacking));
            return Err(refusal(message).help(joint_hint(world, first)));
        }
        let message = format!("what names no moving joint of the task is left out: {}", listed(&unknown));
        warnings.push(warning(message).help(joint_hint(world, first)));
    }
    Ok(Positions { values, is_measured: true })
}

/// The joints that a state may name.
fn nameable(world: &World) -> impl Iterator<Item = JointId> {
    (0..world.joints.len()).filter(|&joint| !matches!(world.joints[joint].drive, Drive::Curve { .. }))
}

fn joint_hint(world: &World, name: &str) -> String {
    let spelled = |at| if name.contains('.') { world.joint_name(at) } else { world.joints[at].name.clone() };
    hint(name, "joints", &nameable(world).map(spelled).collect::<Vec<_>>())
}

/// `None` if there is none of that name.
fn joint(world: &World, Reading { name, dimension, .. }: &Reading) -> Result<Option<JointId>, Error> {
    let is_named = |&joint: &JointId| world.joints[joint].name == *name || world.joint_name(joint) == *name;
    match nameable(world).filter(is_named).collect::<Vec<_>>()[..] {
        [] => Ok(None),
        [joint] => match world.joints[joint].kind.dimension() {
            own if dimension.is_none_or(|given| given == own) => Ok(Some(joint)),
            Dimension::LENGTH => Err(refusal(format!("`{name}` slides, so it takes a length"))),
            _ => Err(refusal(format!("`{name}` turns, so it takes an angle"))),
        },
        ref several => Err(refusal(format!("several joints are called `{name}`"))
            .help(format!("write one of {}", listed(several.iter().map(|&joint| world.joint_name(joint)))))),
    }
}
