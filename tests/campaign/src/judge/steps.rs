//! Whether the plan follows the task's graph: its nodes, durations, events and grips, and what must stand still.

use std::ops::RangeInclusive;

use super::limits::STILL;
use super::{Event, Fault, Faults, Plan, Rule};
use crate::geometry::Interval;
use crate::model::{Action, Arc, Case, FrameId, Hold, JointId, Role, State, World};

/// Bodies this close touch: the manual's 0.1 mm, and a little for rounding.
const TOUCHING: f64 = 1.01e-4;

/// The task's nodes and the plan's events, by the index of their sample.
pub struct Timeline {
    pub node_samples: Vec<usize>,
    /// Every node that the plan names, those inside skills too, in order.
    pub step_ends: Vec<usize>,
    holds: Vec<Hold>,
    hold_samples: Vec<usize>,
}

impl Timeline {
    pub fn new(case: &Case, plan: &Plan) -> Result<Self, Fault> {
        let world = &case.world;
        let fault = |rule, message| Fault { rule, message };
        let sample_at =
            |time| plan.sample_at(time).ok_or_else(|| fault(Rule::Format, format!("there is no sample at {time} s")));
        let frame =
            |name: &str| world.frame_named(name).ok_or_else(|| fault(Rule::Events, format!("`{name}` is unknown")));

        let mut node_samples = vec![0];
        for node in &case.task.nodes[1..] {
            let Some(name) = &node.name else {
                node_samples.push(plan.samples.len() - 1);
                continue;
            };
            let reached = plan.nodes.iter().find(|(reached, _)| reached == name);
            let (_, time) = reached.ok_or_else(|| fault(Rule::Schedule, format!("`{name}` is never reached")))?;
            node_samples.push(sample_at(*time)?);
        }

        let mut step_ends = node_samples.clone();
        for (_, time) in &plan.nodes {
            step_ends.push(sample_at(*time)?);
        }
        step_ends.sort_unstable();
        step_ends.dedup();

        if !plan.events.is_sorted_by(|a, b| a.time <= b.time) {
            return Err(fault(Rule::Events, "the events are out of order".into()));
        }

        let mut timeline = Self { node_samples, step_ends, holds: Vec::new(), hold_samples: Vec::new() };
        for event in plan.events.iter().filter(|event| event.kind == "attach" || event.kind == "detach") {
            let sample = sample_at(event.time)?;
            let holder = event.holder.as_deref().map(frame).transpose()?;
            let hold = timeline.state(world, plan, sample).hold(frame(&event.subject)?, holder);
            timeline.holds.push(hold);
            timeline.hold_samples.push(sample);
        }
        Ok(timeline)
    }

    /// The holds from this sample to the next.
    pub fn holds(&self, sample: usize) -> &[Hold] {
        &self.holds[..self.hold_samples.partition_point(|&from| from <= sample)]
    }

    pub fn state(&self, world: &World, plan: &Plan, sample: usize) -> State {
        world.state(plan.samples[sample].q.clone(), self.holds(sample))
    }

    pub fn samples(&self, arc: &Arc) -> RangeInclusive<usize> {
        self.node_samples[arc.from]..=self.node_samples[arc.to]
    }
}

pub fn check(case: &Case, plan: &Plan, timeline: &Timeline, faults: &mut Faults) {
    for arc in &case.task.arcs {
        let [start, end] = [arc.from, arc.to].map(|node| plan.samples[timeline.node_samples[node]].time);
        let permitted = arc.takes.unwrap_or(Interval::at_least(0.0)).widened(case.task.tolerance.time);
        if !permitted.contains(end - start) {
            faults.add(Rule::Schedule, format!("the arc from node {} to {} takes {} s", arc.from, arc.to, end - start));
        }
        check_grip(&case.world, plan, timeline, arc, faults);
    }

    if timeline.node_samples.iter().max() != Some(&(plan.samples.len() - 1)) {
        faults.add(Rule::Schedule, "the plan goes on after its last node".into());
    }
    check_events(case, plan, timeline, faults);
    check_stillness(case, plan, timeline, faults);
}

fn check_events(case: &Case, plan: &Plan, timeline: &Timeline, faults: &mut Faults) {
    let world = &case.world;
    let name = |frame: FrameId| world.frames[frame].name.clone();
    let jaws = |robot: usize| format!("{}.jaws", world.robots[robot].name);

    let mut expected = Vec::new();
    let mut gripped = None;
    for arc in &case.task.arcs {
        let time = plan.samples[timeline.node_samples[arc.to]].time;
        let mut expect =
            |kind: &str, subject, holder| expected.push(Event { time, kind: kind.into(), subject, holder });
        match arc.action {
            Action::Move | Action::Wait => {}
            Action::Attach { object, to } => expect("attach", name(object), Some(name(to))),
            Action::Detach { object } => expect("detach", name(object), None),
            Action::Open { robot } => {
                expect("open", jaws(robot), None);
                if let Some(object) = gripped.take() {
                    expect("detach", name(object), None);
                }
            }
            Action::Close { robot, on } => {
                expect("close", jaws(robot), None);
                if let Some(object) = on {
                    expect("attach", name(object), Some(jaws(robot)));
                    gripped = on;
                }
            }
            // Skills choose their own events.
            Action::PickAndPlace { .. } => return,
        }
    }

    let [expected, found] = [&expected, &plan.events].map(|events| {
        let mut lines: Vec<String> = events.iter().map(|event| format!("{event:?}")).collect();
        lines.sort();
        lines
    });
    if expected != found {
        faults.add(Rule::Events, format!("expected {expected:?}, found {found:?}"));
    }
}

fn check_grip(world: &World, plan: &Plan, timeline: &Timeline, arc: &Arc, faults: &mut Faults) {
    let end = timeline.node_samples[arc.to];
    let gripper = |robot: usize| world.robots[robot].gripper.as_ref().expect("only a gripper opens and closes");
    let touches = |pair, sample| world.gap(&timeline.state(world, plan, sample), pair, TOUCHING) <= TOUCHING;
    let pinches =
        |robot, object, sample| gripper(robot).fingers.iter().any(|&finger| touches([finger, object], sample));
    let is_at = |robot: usize, limit: fn(Interval) -> f64| {
        let joint = gripper(robot).joint;
        (plan.samples[end].q[joint] - limit(world.joints[joint].range)).abs() <= TOUCHING
    };

    let is_right = match arc.action {
        Action::Open { robot } => is_at(robot, |range| range.high),
        // Any object may stop the fingers.
        Action::Close { robot, on: None } => {
            let mut objects = (0..world.frames.len()).filter(|&frame| world.frames[frame].robot.is_none());
            is_at(robot, |range| range.low) || objects.any(|object| pinches(robot, object, end))
        }
        Action::Close { robot, on: Some(object) } => pinches(robot, object, end),
        Action::PickAndPlace { object, support } => {
            // Each time, the object is taken with the fingers on it, and let go on its support.
            let is_sound = |(hold, &sample): (&Hold, &usize)| match hold.holder {
                Some(_) => pinches(0, hold.object, sample),
                None => touches([object, support], sample),
            };
            let ends_free = timeline.holds.last().is_some_and(|hold| hold.holder.is_none());
            ends_free && timeline.holds.iter().zip(&timeline.hold_samples).all(is_sound)
        }
        _ => true,
    };
    if !is_right {
        faults.add(Rule::Grip, format!("{:?} is not accomplished at {} s", arc.action, plan.samples[end].time));
    }
}

fn check_stillness(case: &Case, plan: &Plan, timeline: &Timeline, faults: &mut Faults) {
    let world = &case.world;
    let mut require_still = |id: JointId, samples: RangeInclusive<usize>| {
        let q = plan.samples[*samples.start()].q[id];
        let moves =
            |&index: &usize| (plan.samples[index].q[id] - q).abs() > STILL || plan.samples[index].v[id].abs() > STILL;
        if let Some(index) = samples.into_iter().find(moves) {
            faults.add(Rule::Stillness, format!("`{}` moves at {} s", world.joints[id].name, plan.samples[index].time));
        }
    };

    for (id, joint) in world.joints.iter().enumerate() {
        for arc in &case.task.arcs {
            let must_be_still = match (joint.role, arc.action) {
                (Role::Locked, _) | (_, Action::Wait) | (Role::Finger, Action::Move) => true,
                (Role::Planned, Action::Close { robot, .. }) => joint.robot == robot,
                (Role::Planned, Action::Attach { to, .. }) => world.frames[to].robot == Some(joint.robot),
                _ => false,
            };
            if must_be_still {
                require_still(id, timeline.samples(arc));
            }
        }
    }
}
