//! One way through a motion, as a row of frames.

use std::rc::Rc;

use taskc_ir::{NodeTime, Plan, Segment, World};
use taskc_kinematics::{Iso, Tree};
use taskc_strategy::{Flow, Scene, scenes};

use crate::shapes::Triangles;

/// Frames a second, as long as that makes no more than so many.
const FRAME_RATE: f64 = 50.0;
const MOST_FRAMES: usize = 2400;
/// A plan's further ways through its branches are left out.
const MOST_TAKES: usize = 16;
/// From one posture of a near miss to the next.
const GLIDE_FRAMES: usize = 40;
const GLIDE_SECONDS: f64 = 1.0;
/// Times that differ by less than this many seconds are the same.
pub const SAME_TIME: f64 = 1e-9;

/// A shape that belongs to no body and no constraint.
pub struct Mark {
    pub shape: Triangles,
    /// `trail`, `path` or `body`.
    pub role: &'static str,
    /// One for each frame, or one for all.
    pub poses: Vec<Iso>,
}

#[derive(Clone)]
pub struct Frame {
    pub time: f64,
    pub q: Vec<f64>,
    pub velocity: Vec<f64>,
}

#[derive(Clone, Default)]
pub struct Take {
    /// The branches that it takes, if there are any.
    pub name: String,
    /// At least one.
    pub frames: Vec<Frame>,
    pub nodes: Vec<NodeTime>,
    pub marks: Rc<[Mark]>,
    /// Of a trace: the scene from each time on.
    pub scenes: Vec<(f64, Scene)>,
}

impl Take {
    pub fn last_frame(&self) -> usize {
        self.frames.len() - 1
    }

    /// The first that is not before `time`, or else the last.
    pub fn frame_at(&self, time: f64) -> usize {
        self.frames.partition_point(|frame| frame.time < time - SAME_TIME).min(self.last_frame())
    }

    /// The segment's first frame takes the place of the last one so far.
    fn append(&mut self, plan: &Plan, segment: &Segment, world: &World, tree: &Tree) {
        let (start_time, start_q) = match self.frames.pop() {
            Some(last) => (last.time, last.q),
            None => (0.0, tree.start(world)),
        };
        let columns: Vec<_> = plan
            .columns(segment, world)
            .filter_map(|column| Some((tree.variable_of(column.joint?)?, column)))
            .collect();

        for sample in shown_samples(plan, segment) {
            let mut q = start_q.clone();
            let mut velocity = vec![0.0; q.len()];
            for (variable, column) in &columns {
                q[*variable] = column.samples.q[sample][column.index];
                velocity[*variable] = column.samples.v[sample][column.index];
            }
            self.frames.push(Frame { time: start_time + segment.trajectory.t[sample], q, velocity });
        }
        self.nodes.extend(segment.nodes.iter().map(|node| NodeTime { t: start_time + node.t, ..node.clone() }));

        let is_trace = plan.sightings.is_some();
        if is_trace {
            let q_at = |time: f64| self.frames[self.frame_at(time)].q.clone();
            self.scenes = scenes(world, Scene::new(tree.clone().into(), &[]), plan, q_at).unwrap_or_default();
        }
    }
}

/// One for each frame period, and those at which something happens.
fn shown_samples(plan: &Plan, segment: &Segment) -> Vec<usize> {
    let period = (plan.duration() / MOST_FRAMES as f64).max(1.0 / FRAME_RATE);
    let mut instants: Vec<f64> = segment.nodes.iter().map(|node| node.t).chain([segment.duration()]).collect();
    instants.extend(segment.events.iter().map(|event| event.t));
    instants.sort_by(f64::total_cmp);

    let mut samples = Vec::new();
    let mut due = 0.0;
    for (sample, &time) in segment.trajectory.t.iter().enumerate() {
        if time >= due || instants.binary_search_by(|instant| instant.total_cmp(&time)).is_ok() {
            samples.push(sample);
            // A little early, so that rounding skips no sample that is a whole period later.
            due = time + 0.99 * period;
        }
    }
    samples
}

/// One for each way through its branches, depth first.
pub fn takes_of_plan(plan: &Plan, flow: &Flow, tree: &Tree) -> Vec<Take> {
    let mut takes = Vec::new();
    let mut waiting = vec![(0, Take::default())];
    while takes.len() < MOST_TAKES
        && let Some((index, mut take)) = waiting.pop()
    {
        let segment = &plan.segments[index];
        take.append(plan, segment, flow.world, tree);

        let onward: Vec<usize> = segment.branches.iter().filter_map(|branch| branch.segment).collect();
        for &next in onward.iter().rev() {
            let branch = plan.segments[next].nodes.first().map_or("", |node| &node.name);
            let name = if take.name.is_empty() { branch.to_owned() } else { format!("{}, {branch}", take.name) };
            waiting.push((next, Take { name, ..take.clone() }));
        }
        if onward.is_empty() {
            takes.push(take);
        }
    }
    takes
}

/// Goes from posture to posture on straight lines, which say nothing of any path. Each has the nodes that it reaches.
pub fn glide(postures: &[(Vec<f64>, Vec<usize>)], flow: &Flow) -> Take {
    let steps = (MOST_FRAMES / postures.len()).clamp(1, GLIDE_FRAMES);
    let mut take = Take::default();
    for (index, (to, nodes)) in postures.iter().enumerate() {
        let (from, _) = &postures[index.saturating_sub(1)];
        let arrival = index as f64 * GLIDE_SECONDS;

        // Nothing leads to the first.
        let first_step = if index == 0 { steps } else { 1 };
        for step in first_step..=steps {
            let share = step as f64 / steps as f64;
            let smoothstep = share * share * (3.0 - 2.0 * share);
            let q = from.iter().zip(to).map(|(from, to)| from + smoothstep * (to - from)).collect();
            let time = arrival - (1.0 - share) * GLIDE_SECONDS;
            take.frames.push(Frame { time, q, velocity: vec![0.0; from.len()] });
        }
        take.nodes.extend(nodes.iter().map(|&node| NodeTime { name: flow.nodes[node].name.clone(), t: arrival }));
    }
    take
}
