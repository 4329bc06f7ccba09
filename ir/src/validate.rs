//! Checks every invariant that the IR's types document, so that a damaged file is an error and never a panic.
//!
//! An error gives the item's path in the file, then the fault: `world.frames[3].parent: must come before the frame`.

mod constraint;
mod running;
mod skill;
mod task;
mod world;

use std::collections::HashSet;

use crate::{BodyId, Interval, Owner, Pose, Program, Source, Span, World};

/// How far from 1 the length of a unit vector or quaternion may be.
const UNIT_ROUNDING: f64 = 1e-6;

/// The error is the rest of a path, then `: ` and the fault. Each caller puts its own step in front.
type Check = Result<(), String>;

pub(crate) fn program(Program { sources, world, tasks }: &Program) -> Check {
    let checker = Checker { sources, world, choices: Default::default() };
    let check = || {
        field("world", checker.world())?;
        field("tasks", unique(tasks.iter().map(|task| &task.name)))?;
        each("tasks", tasks, |_, task| checker.task(task))
    };
    check().map_err(|error| error.trim_start_matches('.').to_owned())
}

fn require(holds: bool, fault: &str) -> Check {
    if holds { Ok(()) } else { Err(format!(": {fault}")) }
}

fn field(name: &str, check: Check) -> Check {
    check.map_err(|error| format!(".{name}{error}"))
}

fn each<T>(name: &str, items: &[T], mut check: impl FnMut(usize, &T) -> Check) -> Check {
    let mut item = |(at, item)| check(at, item).map_err(|error| format!(".{name}[{at}]{error}"));
    items.iter().enumerate().try_for_each(&mut item)
}

fn index<'a, T>(items: &'a [T], index: usize, what: &str) -> Result<&'a T, String> {
    items.get(index).ok_or_else(|| format!(": there is no {what} {index} among {}", items.len()))
}

fn unique<'a>(names: impl IntoIterator<Item = &'a String>) -> Check {
    let mut seen = HashSet::new();
    names.into_iter().find(|name| !seen.insert(*name)).map_or(Ok(()), |name| Err(format!(": two are called `{name}`")))
}

fn finite(values: &[f64]) -> Check {
    require(values.iter().all(|value| value.is_finite()), "must be finite")
}

/// The geometry multiplies several of these, which must not overflow.
fn sized(values: &[f64]) -> Check {
    finite(values).and(require(values.iter().all(|value| value.abs() < 1e61), "is too large"))
}

fn positive(values: &[f64]) -> Check {
    finite(values).and(require(values.iter().all(|&value| value > 0.0), "must be positive"))
}

fn not_negative(values: &[f64]) -> Check {
    finite(values).and(require(values.iter().all(|&value| value >= 0.0), "must not be negative"))
}

fn unit(vector: &[f64]) -> Check {
    let length = vector.iter().map(|value| value * value).sum::<f64>().sqrt();
    require((length - 1.0).abs() <= UNIT_ROUNDING, "must have length 1")
}

fn interval(Interval { low, high }: Interval) -> Check {
    require(low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY, "the range is empty")
}

fn intervals(name: &str, ranges: &[Interval]) -> Check {
    each(name, ranges, |_, range| interval(*range))
}

pub(crate) fn pose(Pose { xyz, quat }: &Pose) -> Check {
    field("xyz", finite(xyz)).and(field("quat", unit(quat)))
}

struct Checker<'a> {
    sources: &'a [Source],
    world: &'a World,
    /// The ids of the choices that may be referred to.
    choices: std::cell::RefCell<Vec<usize>>,
}

impl Checker<'_> {
    fn range_of_source(&self, Span { source, start, end }: Span) -> Check {
        let text = &index(self.sources, source as usize, "source")?.text;
        require(text.get(start as usize..end as usize).is_some(), "is no range of whole characters in its source")
    }

    fn span(&self, span: Span) -> Check {
        field("span", self.range_of_source(span))
    }

    fn frame_id(&self, frame: usize) -> Check {
        index(&self.world.frames, frame, "frame").map(drop)
    }

    fn joint_id(&self, joint: usize) -> Check {
        index(&self.world.joints, joint, "joint").map(drop)
    }

    fn object_id(&self, object: usize) -> Check {
        index(&self.world.objects, object, "object").map(drop)
    }

    fn gripper_id(&self, gripper: usize) -> Check {
        index(&self.world.grippers, gripper, "gripper").map(drop)
    }

    fn body_ids(&self, bodies: &[BodyId]) -> Check {
        require(!bodies.is_empty(), "names no body")?;
        bodies.iter().try_for_each(|&body| index(&self.world.bodies, body, "body").map(drop))
    }

    fn body_sets(&self, sets: &[Vec<BodyId>; 2]) -> Check {
        sets.iter().try_for_each(|set| self.body_ids(set))
    }

    fn owner(&self, owner: Owner) -> Check {
        let check = match owner {
            Owner::Robot(robot) => index(&self.world.robots, robot, "robot").map(drop),
            Owner::Object(object) => self.object_id(object),
        };
        field("owner", check)
    }
}
