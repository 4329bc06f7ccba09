//! Steps through the task's graph along a take, to learn which arcs are open and who holds what in each frame.

use std::ops::RangeInclusive;
use std::sync::Arc;

use taskc_constraints::{Context, State};
use taskc_ir::{BodyId, NodeTime};
use taskc_kinematics::{Geometry, Iso, Tree};
use taskc_strategy::{Expected, Flow, FlowArc, Moment, Role, Run};

use crate::take::{SAME_TIME, Take};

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
        let xyz = pose.translation.vector;
        let quat = pose.rotation.coords;
        [xyz.x, xyz.y, xyz.z, quat.x, quat.y, quat.z, quat.w].map(|value| ((value * 1e5).round() / 1e5) as f32)
    };
    let mut track: Vec<[f32; 7]> = poses.into_iter().map(entry).collect();
    if track.iter().all(|pose| *pose == track[0]) {
        track.truncate(1);
    }
    track
}

/// Cut wherever a trace's scene changes, and with that scene in place of the graph's.
fn with_traced_scenes<'a>(stretches: &[Stretch<'a>], take: &Take) -> Vec<Stretch<'a>> {
    let changes = take.scenes.iter().map(|(time, _)| take.frame_at(*time));
    let mut cuts: Vec<usize> = stretches.iter().map(|stretch| *stretch.frames.start()).chain(changes).collect();
    cuts.sort_unstable();
    cuts.dedup();

    let mut pieces = Vec::new();
    for (index, &first) in cuts.iter().enumerate() {
        let Some(whole) = stretches.iter().rfind(|stretch| *stretch.frames.start() <= first) else { continue };
        let Some((_, scene)) = take.scenes.iter().rfind(|(time, _)| take.frame_at(*time) <= first) else { continue };
        let end = cuts.get(index + 1).copied().unwrap_or(take.last_frame());

        let mut run = whole.run.clone();
        run.scene = scene.clone();
        pieces.push(Stretch { frames: first..=end, run, keeps: whole.keeps.clone(), goals: whole.goals.clone() });
    }
    pieces
}

/// A run of the graph that follows the nodes which a take lists.
struct Playback<'a, 'b> {
    flow: &'a Flow<'a>,
    geometry: &'a Geometry<'a>,
    take: &'b Take,
    run: Run<'a>,
    unreached: Vec<&'b NodeTime>,
    stretches: Vec<Stretch<'a>>,
}

impl<'a> Playback<'a, '_> {
    fn play(mut self) -> Vec<Stretch<'a>> {
        let mut node = 0;
        let mut frame = 0;
        while self.reach(node, frame)
            && let Some((listed, next)) = self.next_node()
        {
            let arrival = self.unreached[listed].t;
            let end = self.take.frame_at(arrival).max(frame);
            // A node that a motion lists at no frame's time must not be reached for ever.
            if arrival > self.take.frames[end].time + SAME_TIME {
                self.unreached.remove(listed);
            }

            self.add_stretch(frame..=end);
            node = next;
            frame = end;
        }
        self.add_stretch(frame..=self.take.last_frame());
        self.stretches
    }

    /// Reaches a node, and takes the branches that the take does from there. False if the graph refuses that.
    fn reach(&mut self, node: usize, frame: usize) -> bool {
        let Self { flow, geometry, take, .. } = *self;
        let time = take.frames[frame].time;
        let is_node = |listed: &NodeTime, node: usize| listed.name == flow.nodes[node].name;
        let end_of = |arc: &FlowArc| {
            let arrival = take.nodes.iter().find(|listed| is_node(listed, arc.to) && listed.t > time);
            arrival.map_or(take.frames[take.last_frame()].time, |arrival| arrival.t)
        };
        let instant = self.stretches.len();
        let moment = Moment { geometry, instant, time, q: &take.frames[frame].q, velocity: None, end_of: &end_of };

        let mut passage = self.run.reach(&[node], &moment);
        while let Ok(passed) = &passage {
            for &node in &passed.nodes {
                if let Some(index) = self.unreached.iter().position(|it| is_node(it, node) && it.t <= time + SAME_TIME)
                {
                    self.unreached.remove(index);
                }
            }

            let branch_to =
                |listed: &NodeTime| passed.fork.iter().copied().find(|&it| is_node(listed, flow.arcs[it].to));
            let Some(branch) = self.unreached.iter().find_map(|listed| branch_to(listed)) else { return true };
            passage = self.run.take(branch, &moment);
        }
        false
    }

    /// The first of the unreached nodes that the graph is ready for: its place among those, and in the flow.
    fn next_node(&self) -> Option<(usize, usize)> {
        let ready = self.run.ready();
        self.unreached.iter().enumerate().find_map(|(index, listed)| {
            let node = ready.iter().find(|&&node| self.flow.nodes[node].name == listed.name)?;
            Some((index, *node))
        })
    }

    fn add_stretch(&mut self, frames: RangeInclusive<usize>) {
        let run = &self.run;
        let is_approached =
            |node: &usize| run.arcs().any(|(_, it)| it.to == *node && !matches!(it.role, Role::Branch(_)));
        let ahead: Vec<usize> = run.ready().into_iter().filter(is_approached).collect();
        let goals = run.expected_at(&ahead);
        self.stretches.push(Stretch { frames, keeps: run.expected_on_the_way().collect(), goals, run: run.clone() });
    }
}

impl<'a> Film<'a> {
    pub fn new(flow: &'a Flow<'a>, geometry: &'a Geometry<'a>, tree: Arc<Tree>, take: Take) -> Self {
        let run = Run::lenient(flow, tree);
        let unreached = take.nodes.iter().collect();
        let mut stretches = Playback { flow, geometry, take: &take, run, unreached, stretches: Vec::new() }.play();
        if !take.scenes.is_empty() {
            stretches = with_traced_scenes(&stretches, &take);
        }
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
        // Each stretch begins with the frame that ended the one before.
        let stretches = self.stretches.iter().enumerate();
        stretches.flat_map(|(index, stretch)| self.states(stretch).skip(usize::from(index > 0))).collect()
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
