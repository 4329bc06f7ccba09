//! Recordings, made ready to be drawn over a strategy or over objects with joints.

use taskc_ir::{FrameId, NodeTime, Owner, World};
use taskc_kinematics::Tree;
use taskc_learn::Stage;
use taskc_recordings::{Body, Recording};
use taskc_source::safe_name;
use taskc_view::{Recorded, bring_near, drawn_samples};

use crate::learn::recordings::Take;
use crate::learn::replay;
use crate::learn::stand_in::Opened;
use crate::{Error, ErrorKind, codes};

/// Samples a second at which a take without times is played.
const RATE: f64 = 50.0;
/// This many samples decide which object a body belongs to.
const TRIED: usize = 16;

#[derive(Default)]
pub(super) struct Overlay {
    /// The world in which the takes move the frames.
    pub world: World,
    pub takes: Vec<Recorded>,
    /// How they fail the strategy.
    pub failure: Option<Error>,
}

fn time(recording: &Recording, sample: usize) -> f64 {
    if recording.timed { recording.times[sample] } else { sample as f64 / RATE }
}

/// `state` gives the joints' positions and velocities at a sample.
fn recorded(take: &Take, samples: &[usize], state: impl FnMut(usize) -> [Vec<f64>; 2]) -> Recorded {
    let trail = |body: &Body| samples.iter().map(|&sample| body.poses[sample]).collect();
    Recorded {
        name: take.name(),
        times: samples.iter().map(|&sample| time(&take.recording, sample)).collect(),
        states: samples.iter().copied().map(state).collect(),
        nodes: Vec::new(),
        trails: take.recording.bodies.iter().map(trail).collect(),
        handles: Vec::new(),
    }
}

pub(super) fn over_strategy(opened: &Opened, takes: &[Take]) -> Result<Overlay, Error> {
    let mut overlay = Overlay::default();
    for take in takes {
        let mut parts = replay::parts(opened, take)?;
        parts.sort_by_key(|&(frame, _)| frame);
        let stage = Stage::new(&opened.program.world, &take.recording, &parts);
        if overlay.takes.is_empty() {
            overlay.world = stage.world().clone();
        } else if overlay.world != *stage.world() {
            let message =
                format!("`{}` moves other frames than `{}` does", take.path.display(), takes[0].path.display());
            return Err(Error::input(codes::CANNOT_JUDGE, message).help("draw them one at a time".to_owned()));
        }

        let (nodes, fault) = stage.tour(&opened.task);
        let samples = drawn_samples(take.recording.times.len(), nodes.iter().map(|&(_, sample)| sample));
        let mut drawn = recorded(take, &samples, |sample| stage.state(sample));
        drawn.nodes =
            nodes.into_iter().map(|(name, sample)| NodeTime { name, t: time(&take.recording, sample) }).collect();

        if let Some(fault) = fault {
            let error = replay::error(&fault, opened, take);
            if error.kind == ErrorKind::BadInput {
                return Err(error);
            }
            drawn.name += " (fails)";
            match &mut overlay.failure {
                Some(first) => first.diagnostics.extend(error.diagnostics),
                None => overlay.failure = Some(error),
            }
        }
        overlay.takes.push(drawn);
    }
    Ok(overlay)
}

/// The objects that have joints, and the frame of each that a recorded body stands for.
struct Handles<'a> {
    world: &'a World,
    tree: Tree,
    by_object: Vec<(&'a str, FrameId)>,
}

impl<'a> Handles<'a> {
    fn new(world: &'a World) -> Self {
        let mut by_object = Vec::new();
        for (id, object) in world.objects.iter().enumerate() {
            if world.joints.iter().any(|joint| joint.owner == Owner::Object(id)) {
                let handle = world.frames.iter().position(|frame| frame.name == format!("{}.handle", object.name));
                by_object.push((object.name.as_str(), handle.unwrap_or(object.frame)));
            }
        }
        Self { world, tree: Tree::new(world), by_object }
    }

    /// That of the object of its name, or else the one that it stays nearest to.
    fn of(&self, body: &Body) -> Option<FrameId> {
        let name = safe_name(&body.name);
        if self.world.objects.iter().any(|object| object.name == name) {
            return self.by_object.iter().find(|(object, _)| *object == name).map(|&(_, handle)| handle);
        }

        let distance = |handle: FrameId| {
            let poses = body.poses.iter().step_by(body.poses.len() / TRIED + 1);
            poses.map(|pose| bring_near(&self.tree, &mut self.tree.start(self.world), handle, pose, false)).sum::<f64>()
        };
        let distances = self.by_object.iter().map(|&(_, handle)| (distance(handle), handle));
        distances.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, handle)| handle)
    }

    fn drawn(&self, take: &Take) -> Recorded {
        let mut pairs: Vec<_> = take.recording.bodies.iter().filter_map(|body| Some((self.of(body)?, body))).collect();
        // A part is placed after the part that carries it.
        pairs.sort_by_key(|&(handle, _)| self.tree.mounts[handle].rig);

        let state = |sample: usize| {
            let mut q = self.tree.start(self.world);
            for (handle, body) in &pairs {
                bring_near(&self.tree, &mut q, *handle, &body.poses[sample], body.oriented);
            }
            [q, vec![0.0; self.tree.variables.len()]]
        };
        let handles = self.by_object.iter().map(|&(_, handle)| handle).collect();
        Recorded { handles, ..recorded(take, &drawn_samples(take.recording.times.len(), []), state) }
    }
}

/// Each body of the takes moves the joint of one object.
pub(super) fn over_objects(world: World, takes: &[Take]) -> Overlay {
    let handles = Handles::new(&world);
    let takes = takes.iter().map(|take| handles.drawn(take)).collect();
    Overlay { world, takes, failure: None }
}
