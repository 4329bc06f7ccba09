//! One way through a motion, as a row of frames.

use std::rc::Rc;

use taskc_ir::{NodeTime, Plan, Samples};
use taskc_kinematics::Tree;
use taskc_runtime::NearMiss;
use taskc_strategy::{Flow, Scene, scenes};

use crate::Motion;
use crate::recorded::Mark;

/// Frames a second, as long as that makes no more than so many.
const FRAMES: (f64, f64) = (50.0, 2400.0);
/// A plan's further ways through its branches are left out.
const MOST_TAKES: usize = 16;
/// The frames, and the seconds, from one posture of a near miss to the next.
const GLIDE: (usize, f64) = (40, 1.0);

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

pub fn takes(motion: Motion, flow: &Flow, tree: &Tree) -> Vec<Take> {
    let mut takes = Vec::new();
    match motion {
        Motion::Plan(plan) | Motion::NearMiss(NearMiss { refuted: Some(plan), .. }) => {
            follow(plan, 0, Take::default(), (flow, tree), &mut takes)
        }
        Motion::NearMiss(NearMiss { postures, .. }) if !postures.is_empty() => takes.push(glide(postures, flow)),
        Motion::Recorded(all) => takes.extend(all.iter().map(|recorded| recorded.take(tree))),
        _ => takes.push(glide(&[(tree.start(flow.world), Vec::new())], flow)),
    }
    takes
}

fn follow(plan: &Plan, index: usize, mut take: Take, (flow, tree): (&Flow, &Tree), takes: &mut Vec<Take>) {
    let (world, segment) = (flow.world, &plan.segments[index]);
    let (offset, start) = take.frames.pop().map_or((0.0, tree.start(world)), |last| (last.time, last.q));
    let columns =
        plan.columns(segment, world).filter_map(|it| Some((tree.variable_of(it.joint?)?, it.samples, it.index)));
    let columns: Vec<(usize, &Samples, usize)> = columns.collect();
    let (times, period, mut due) = (&segment.trajectory.t, (plan.duration() / FRAMES.1).max(1.0 / FRAMES.0), 0.0);
    let mut instants: Vec<f64> = segment.nodes.iter().map(|node| node.t).chain([segment.duration()]).collect();
    instants.extend(segment.events.iter().map(|event| event.t));
    instants.sort_by(f64::total_cmp);
    for (sample, &time) in times.iter().enumerate() {
        if time < due && instants.binary_search_by(|instant| instant.total_cmp(&time)).is_err() {
            continue;
        }
        due = time + 0.99 * period;
        let mut frame = Frame { time: offset + time, q: start.clone(), velocity: vec![0.0; start.len()] };
        for &(variable, samples, column) in &columns {
            (frame.q[variable], frame.velocity[variable]) = (samples.q[sample][column], samples.v[sample][column]);
        }
        take.frames.push(frame);
    }
    if plan.sightings.is_some() {
        let frames = &take.frames;
        let q_at =
            |time: f64| frames[frames.partition_point(|it| it.time < time - 1e-9).min(frames.len() - 1)].q.clone();
        take.scenes = scenes(world, Scene::new(tree.clone().into(), &[]), plan, q_at).unwrap_or_default();
    }
    take.nodes.extend(segment.nodes.iter().map(|node| NodeTime { t: offset + node.t, ..node.clone() }));
    let onward: Vec<usize> = segment.branches.iter().filter_map(|branch| branch.segment).collect();
    if onward.is_empty() {
        return takes.push(take);
    }
    for next in onward {
        let first = plan.segments[next].nodes.first().map_or("", |node| &node.name);
        let name = if take.name.is_empty() { first.to_owned() } else { format!("{}, {first}", take.name) };
        if takes.len() < MOST_TAKES {
            follow(plan, next, Take { name, ..take.clone() }, (flow, tree), takes);
        }
    }
}

/// Goes from posture to posture on straight lines, which say nothing of any path.
fn glide(postures: &[(Vec<f64>, Vec<usize>)], flow: &Flow) -> Take {
    let (mut take, steps) = (Take::default(), (FRAMES.1 as usize / postures.len()).clamp(1, GLIDE.0));
    for (index, (q, nodes)) in postures.iter().enumerate() {
        let (before, end) = (&postures[index.saturating_sub(1)].0, index as f64 * GLIDE.1);
        for step in if index == 0 { steps } else { 1 }..=steps {
            let share = step as f64 / steps as f64;
            let eased = share * share * (3.0 - 2.0 * share);
            let q = before.iter().zip(q).map(|(before, after)| before + eased * (after - before)).collect();
            take.frames.push(Frame { time: end - (1.0 - share) * GLIDE.1, q, velocity: vec![0.0; before.len()] });
        }
        take.nodes.extend(nodes.iter().map(|&node| NodeTime { name: flow.nodes[node].name.clone(), t: end }));
    }
    take
}
