//! `taskc learn passage` and `taskc learn path`

use std::path::{Path, PathBuf};

use clap::Args;
use taskc_experience::imitation::{self, Demonstrations, Take};
use taskc_experience::passage::{self, Demonstration};
use taskc_recordings::{Body, Iso, Recording};

use super::{deliver, refused};
use crate::input::Loader;
use crate::problem::{Problem, code, hint, listed};
use crate::recordings::{RecordingFlags, file_name};
use crate::report::Reporter;
use crate::written::SourceOutput;

#[derive(Args)]
pub struct Passage {
    /// One recording of the object's pose
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// The solids, where they stood during the take
    #[arg(long, value_name = "FILE")]
    scene: PathBuf,
    /// The scene's object that moves
    #[arg(long, value_name = "NAME")]
    object: String,
    /// The object or frame that the passage belongs to, such as `hub.stud`
    #[arg(long, value_name = "NAME")]
    reference: String,
    #[command(flatten)]
    output: SourceOutput,
    #[command(flatten)]
    recordings: RecordingFlags,
}

#[derive(Args)]
pub struct Imitation {
    /// Recordings, one take each
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The body whose path is imitated [default: the one that moves furthest]
    #[arg(long, value_name = "NAME")]
    object: Option<String>,
    #[command(flatten)]
    output: SourceOutput,
    #[command(flatten)]
    recordings: RecordingFlags,
}

/// The strategy is called like its file.
fn strategy_name(output: &SourceOutput, otherwise: &str) -> String {
    output.stem().unwrap_or(otherwise.into())
}

fn body<'a>(take: &'a Recording, name: &str) -> Option<&'a Body> {
    take.bodies.iter().find(|body| body.name == name)
}

/// The poses of a body, or the one of a fixed frame.
fn poses_of(take: &Recording, name: &str) -> Option<Vec<Iso>> {
    let fixed = || take.frames.iter().find(|(own, _)| own == name).map(|(_, pose)| vec![*pose]);
    body(take, name).map(|body| body.poses.clone()).or_else(fixed)
}

fn no_body(path: &Path, take: &Recording, name: &str) -> Problem {
    let names: Vec<&str> = take.bodies.iter().map(|body| body.name.as_str()).collect();
    Problem::input(code::BAD_RECORDING, format!("`{}` has no body `{name}`", path.display()))
        .help(hint(name, "bodies", &names))
}

pub fn passage(args: &Passage, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    let (program, _) = loader.program(&args.scene)?;
    let (path, take) = args.recordings.read(std::slice::from_ref(&args.file), loader, reporter)?.swap_remove(0);
    args.output.check(loader)?;
    let world = &program.world;
    let find = |name: &str, what: &str, names: Vec<&str>| {
        names.iter().position(|own| *own == name).ok_or_else(|| {
            let message = format!("`{}` has no {what} `{name}`", args.scene.display());
            Problem::call(code::WRONG_CALL, message).help(hint(name, &format!("{what}s"), &names))
        })
    };
    let object = find(&args.object, "object", world.objects.iter().map(|object| object.name.as_str()).collect())?;
    let reference = find(&args.reference, "frame", world.frames.iter().map(|frame| frame.name.as_str()).collect())?;
    let only = take.bodies.first().filter(|_| take.bodies.len() == 1);
    let moving = body(&take, &args.object).or(only).ok_or_else(|| no_body(&path, &take, &args.object))?;
    // The take may have tracked the reference itself, or the object that it is a frame of.
    let mut above =
        std::iter::successors(Some(reference), |&frame| Some(world.frames[frame].parent).filter(|&it| it != 0));
    let tracked = above.find_map(|frame| Some((frame, poses_of(&take, &world.frames[frame].name)?)));
    let unoriented = [Some(moving), tracked.as_ref().and_then(|(frame, _)| body(&take, &world.frames[*frame].name))];
    if unoriented.into_iter().flatten().any(|body| !body.oriented) {
        let message = format!("`{}` has positions without orientations, which a passage needs", path.display());
        return Err(Problem::input(code::BAD_RECORDING, message));
    }
    let (base, bases) = tracked.unwrap_or((taskc_ir::WORLD, vec![Iso::identity()]));
    let poses: Vec<Iso> = moving.poses.iter().zip(bases.iter().cycle()).map(|(own, base)| base.inv_mul(own)).collect();
    let demonstration = Demonstration { world, object: world.objects[object].frame, reference, poses: &poses, base };
    let learned = passage::learn(&strategy_name(&args.output, "pass"), &demonstration).map_err(refused)?;
    deliver(learned, &args.output, loader, reporter)
}

pub fn imitation(args: &Imitation, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    let recorded = args.recordings.read(&args.files, loader, reporter)?;
    args.output.check(loader)?;
    let first = &recorded[0].1;
    let reach = |body: &&Body| {
        let away = |pose: &Iso| (pose.translation.vector - body.poses[0].translation.vector).norm();
        body.poses.iter().map(away).fold(0.0, f64::max)
    };
    let furthest = first.bodies.iter().max_by(|a, b| reach(a).total_cmp(&reach(b))).unwrap_or(&first.bodies[0]);
    // A lone body without a name takes the one that is given.
    let is_nameless = matches!(&first.bodies[..], [only] if only.name.is_empty());
    let moving = args.object.as_deref().filter(|_| !is_nameless).unwrap_or(&furthest.name);
    let mut names: Vec<&str> = Vec::new();
    for (_, take) in &recorded {
        let own = take.bodies.iter().map(|body| &body.name).chain(take.frames.iter().map(|(name, _)| name));
        own.for_each(|name| names.extend((name != moving && !names.contains(&name.as_str())).then_some(name.as_str())));
    }
    let (objects, partial): (Vec<&str>, Vec<&str>) =
        names.into_iter().partition(|name| recorded.iter().all(|(_, take)| poses_of(take, name).is_some()));
    let (mut takes, mut is_oriented) = (Vec::new(), true);
    for (path, take) in &recorded {
        let own = body(take, moving).ok_or_else(|| no_body(path, take, moving))?;
        let objects = objects.iter().filter_map(|name| poses_of(take, name)).collect();
        takes.push(Take { name: file_name(path), poses: own.poses.clone(), objects });
        is_oriented &= own.oriented;
    }
    let named = |name: &str| if name.is_empty() { "item".to_owned() } else { name.to_owned() };
    let (body, objects) = (named(args.object.as_deref().unwrap_or(moving)), objects.into_iter().map(named).collect());
    let demonstrations = Demonstrations { body, is_oriented, objects, takes };
    let mut learned = imitation::learn(&strategy_name(&args.output, "imitate"), &demonstrations).map_err(refused)?;
    learned
        .summary
        .extend((!partial.is_empty()).then(|| format!("  left out, as some takes lack them: {}", listed(partial))));
    deliver(learned, &args.output, loader, reporter)
}
