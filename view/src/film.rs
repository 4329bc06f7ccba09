//! Steps through the task's graph along a take, to learn which arcs are open and who holds what in each frame.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::Arc;

use taskc_constraints::{Context, State};
use taskc_ir::{BodyId, NodeTime};
use taskc_kinematics::{Geometry, Iso, Tree};
use taskc_strategy::{Expected, Flow, FlowArc, Moment, Role, Run};

use crate::take::Take;

/// The frames from one instant to the next, both included.
pub struct Stretch<'a> {
    pub frames: RangeInclusive<usize>,
    pub run: Run<'a>,
    /// The constraints of the open arcs, and those of the nodes that they lead to.
    pub keeps: Vec<Expected<'a>>,
    pub goals: Vec<Expected<'a>>,
}

pub struct Film<'a> {
    pub geometry: &'a Geometry<'a>,
    pub take: Take,
    /// They cover every frame.
    pub stretches: Vec<Stretch<'a>>,
}

/// A pose for each of a row of frames, or one for all: x, y, z and a quaternion.
pub fn track(poses: impl IntoIterator<Item = Iso>) -> Vec<[f32; 7]> {
    let entry = |pose: Iso| {
        let (xyz, quat) = (pose.translation.vector, pose.rotation.coords);
        [xyz.x, xyz.y, xyz.z, quat.x, quat.y, quat.z, quat.w].map(|value| ((value * 1e5).round() / 1e5) as f32)
    };
    let mut track: Vec<[f32; 7]> = poses.into_iter().map(entry).collect();
    if track.iter().all(|pose| *pose == track[0]) {
        track.truncate(1);
    }
    track
}

/// Cut wherever a trace's scene changes, and with that scene in place of the graph's.
fn restaged<'a>(stretches: &[Stretch<'a>], take: &Take) -> Vec<Stretch<'a>> {
    let last = take.frames.len() - 1;
    let frame_at = |time: f64| take.frames.partition_point(|frame| frame.time < time - 1e-9).min(last);
    let changes = take.scenes.iter().map(|(time, _)| frame_at(*time));
    let mut cuts: Vec<usize> = stretches.iter().map(|it| *it.frames.start()).chain(changes).collect();
    cuts.sort_unstable();
    cuts.dedup();
    let piece = |(&first, &end): (&usize, &usize)| {
        let own = stretches.iter().rfind(|it| *it.frames.start() <= first)?;
        let (mut run, scene) = (own.run.clone(), &take.scenes.iter().rfind(|it| frame_at(it.0) <= first)?.1);
        run.scene = scene.clone();
        Some(Stretch { frames: first..=end, run, keeps: own.keeps.clone(), goals: own.goals.clone() })
    };
    cuts.iter().zip(cuts.iter().skip(1).chain([&last])).filter_map(piece).collect()
}

impl<'a> Film<'a> {
    pub fn new(flow: &'a Flow<'a>, geometry: &'a Geometry<'a>, tree: Arc<Tree>, take: Take) -> Self {
        let (mut run, last) = (Run::lenient(flow, tree), take.frames.len() - 1);
        let mut listed: VecDeque<&NodeTime> = take.nodes.iter().collect();
        let (mut stretches, mut frame, mut node) = (Vec::new(), 0, Some(0));
        while let Some(reached) = node {
            let (time, named) =
                (take.frames[frame].time, |it: &NodeTime, node: usize| it.name == flow.nodes[node].name);
            let end_of = |arc: &FlowArc| {
                take.nodes.iter().find(|it| named(it, arc.to) && it.t > time).map_or(take.frames[last].time, |it| it.t)
            };
            let (q, instant) = (&take.frames[frame].q, stretches.len());
            let moment = Moment { geometry, instant, time, q, velocity: None, end_of: &end_of };
            let mut passage = run.reach(&[reached], &moment);
            while let Ok(passed) = &passage {
                for &node in &passed.nodes {
                    listed
                        .iter()
                        .position(|it| named(it, node) && it.t <= time + 1e-9)
                        .map(|index| listed.remove(index));
                }
                let onward = |it: &&NodeTime| passed.fork.iter().copied().find(|&arc| named(it, flow.arcs[arc].to));
                let Some(arc) = listed.iter().find_map(onward) else { break };
                passage = run.take(arc, &moment);
            }
            let ready = run.ready();
            let next = listed.iter().position(|it| ready.iter().any(|&node| named(it, node)));
            let next = next.filter(|_| passage.is_ok()).map(|index| listed[index]);
            node = next.and_then(|it| ready.iter().copied().find(|&node| named(it, node)));
            let end = next
                .map_or(last, |it| take.frames.partition_point(|frame| frame.time < it.t - 1e-9).clamp(frame, last));
            // A node that a motion lists at no frame's time must not be reached for ever.
            listed
                .retain(|it| next.is_none_or(|next| !std::ptr::eq(*it, next) || it.t <= take.frames[end].time + 1e-9));
            let moves =
                |node: &usize| run.arcs().any(|(_, arc)| arc.to == *node && !matches!(arc.role, Role::Branch(_)));
            let ahead: Vec<usize> = ready.into_iter().filter(moves).collect();
            let goals = run.expected_at(&ahead);
            stretches.push(Stretch {
                frames: frame..=end,
                keeps: run.expected_on_the_way().collect(),
                goals,
                run: run.clone(),
            });
            frame = end;
        }
        let stretches = if take.scenes.is_empty() { stretches } else { restaged(&stretches, &take) };
        Self { geometry, take, stretches }
    }

    pub fn states<'b>(&'b self, stretch: &'b Stretch) -> impl Iterator<Item = State<'b>> + Clone {
        let context = Context { geometry: self.geometry, tree: &stretch.run.scene.tree };
        self.take.frames[stretch.frames.clone()].iter().map(move |frame| {
            let mut state = State::new(context, &frame.q).at(frame.time);
            state.velocity.clone_from(&frame.velocity);
            state
        })
    }

    /// One for each frame.
    pub fn all_states(&self) -> Vec<State<'_>> {
        let firsts = self.stretches.iter().enumerate();
        firsts.flat_map(|(index, stretch)| self.states(stretch).skip(usize::from(index > 0))).collect()
    }

    pub fn body_tracks(&self) -> Vec<Vec<[f32; 7]>> {
        let states = self.all_states();
        let of_body = |body: BodyId| {
            let is_carried = self.stretches.iter().any(|it| self.geometry.rig(&it.run.scene.tree, body) != 0);
            let states = &states[..if is_carried { states.len() } else { 1 }];
            track(states.iter().map(|state| self.geometry.pose(state.context.tree, state.poses(), body)))
        };
        (0..self.geometry.shapes.len()).map(of_body).collect()
    }
}
