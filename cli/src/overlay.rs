//! Recordings, made ready to be drawn over a strategy or over objects with joints.

use std::path::{Path, PathBuf};

use taskc_ir::{FrameId, NodeTime, Owner, World};
use taskc_kinematics::Tree;
use taskc_learn::Stage;
use taskc_recordings::{Body, Recording};
use taskc_source::safe_name;
use taskc_view::{Recorded, bring_near, drawn_samples};

use crate::problem::{Problem, Status, code};
use crate::recordings::file_name;
use crate::replay;
use crate::stand_in::Opened;

/// Samples a second at which a take without times is played.
const RATE: f64 = 50.0;
/// This many samples decide which object a body belongs to.
const TRIED: usize = 16;

fn time(take: &Recording, sample: usize) -> f64 {
    if take.timed { take.times[sample] } else { sample as f64 / RATE }
}

fn recorded(path: &Path, take: &Recording, samples: &[usize], state: impl FnMut(usize) -> [Vec<f64>; 2]) -> Recorded {
    Recorded {
        name: file_name(path),
        times: samples.iter().map(|&sample| time(take, sample)).collect(),
        states: samples.iter().copied().map(state).collect(),
        nodes: Vec::new(),
        trails: take.bodies.iter().map(|body| samples.iter().map(|&sample| body.poses[sample]).collect()).collect(),
        handles: Vec::new(),
    }
}

/// The world in which the takes move the frames, the takes, and how they fail the strategy.
pub fn over_strategy(
    opened: &Opened,
    takes: &[(PathBuf, Recording)],
) -> Result<(World, Vec<Recorded>, Option<Problem>), Problem> {
    let (mut world, mut all, mut failure) = (None, Vec::new(), None::<Problem>);
    for (path, take) in takes {
        let mut parts = replay::parts(opened, path, take)?;
        parts.sort_by_key(|part| part.0);
        let stage = Stage::new(&opened.program.world, take, &parts);
        if world.get_or_insert_with(|| stage.world().clone()) != stage.world() {
            let message = format!("`{}` moves other frames than `{}` does", path.display(), takes[0].0.display());
            return Err(Problem::input(code::CANNOT_JUDGE, message).help("draw them one at a time".to_owned()));
        }
        let (nodes, fault) = stage.tour(&opened.task);
        let samples = drawn_samples(take.times.len(), nodes.iter().map(|node| node.1));
        let mut drawn = recorded(path, take, &samples, |sample| stage.state(sample));
        drawn.nodes = nodes.into_iter().map(|(name, sample)| NodeTime { name, t: time(take, sample) }).collect();
        if let Some(fault) = fault {
            let problem = replay::problem(&fault, opened, path, take);
            if problem.status == Status::BadInput {
                return Err(problem);
            }
            drawn.name += " (fails)";
            match &mut failure {
                Some(first) => first.diagnostics.extend(problem.diagnostics),
                None => failure = Some(problem),
            }
        }
        all.push(drawn);
    }
    Ok((world.unwrap_or_default(), all, failure))
}

/// Each body moves the joint of the object of its name, or else of the one whose `handle` it stays nearest to.
pub fn over_objects(world: &World, takes: &[(PathBuf, Recording)]) -> Vec<Recorded> {
    let tree = Tree::new(world);
    let jointed = (0..world.objects.len()).filter(|&it| world.joints.iter().any(|own| own.owner == Owner::Object(it)));
    let handles: Vec<(&str, FrameId)> = jointed
        .map(|object| {
            let object = &world.objects[object];
            let handle = world.frames.iter().position(|frame| frame.name == format!("{}.handle", object.name));
            (object.name.as_str(), handle.unwrap_or(object.frame))
        })
        .collect();
    let handle_of = |body: &Body| {
        let name = safe_name(&body.name);
        if world.objects.iter().any(|object| object.name == name) {
            return handles.iter().find(|handle| handle.0 == name).map(|handle| handle.1);
        }
        let distance = |handle: FrameId| {
            let poses = body.poses.iter().step_by(body.poses.len() / TRIED + 1);
            poses.map(|pose| bring_near(&tree, &mut tree.start(world), handle, pose, false)).sum::<f64>()
        };
        handles.iter().map(|handle| (distance(handle.1), handle.1)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1)
    };
    let drawn = |(path, take): &(PathBuf, Recording)| {
        let mut pairs: Vec<_> = take.bodies.iter().filter_map(|body| Some((handle_of(body)?, body))).collect();
        // A part is placed after the part that carries it.
        pairs.sort_by_key(|pair| tree.mounts[pair.0].rig);
        let state = |sample: usize| {
            let mut q = tree.start(world);
            for (handle, body) in &pairs {
                bring_near(&tree, &mut q, *handle, &body.poses[sample], body.oriented);
            }
            [q, vec![0.0; tree.variables.len()]]
        };
        let handles = handles.iter().map(|handle| handle.1).collect();
        Recorded { handles, ..recorded(path, take, &drawn_samples(take.times.len(), []), state) }
    };
    takes.iter().map(drawn).collect()
}
