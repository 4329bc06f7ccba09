//! `taskc learn joint`

mod json;

use std::path::{Path, PathBuf};

use clap::Args;
use taskc_ir::Diagnostic;
use taskc_joints::{Kind, Mechanism, Prior, Sightings, Track};
use taskc_recordings::{Body, Iso, Recording};

use super::sensing::Sensing;
use crate::commands::counted;
use crate::input::{self, Loader};
use crate::output;
use crate::problem::{Problem, Status, code, listed};
use crate::recordings::{RecordingFlags, file_name};
use crate::report::Reporter;

#[derive(Args)]
pub struct Joint {
    /// Tracks of positions or poses. Those of one mechanism are merged
    #[arg(required = true, value_name = "TRACK")]
    files: Vec<PathBuf>,
    /// The files are the parts of one mechanism, recorded together row for row
    #[arg(long)]
    parts: bool,
    /// Earlier models that may complete a partial track: a task file with objects, or a track
    #[arg(long, value_name = "FILE")]
    prior: Vec<PathBuf>,
    #[command(flatten)]
    flags: Sensing,
}

fn stem(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    if stem.starts_with(|first: char| first.is_ascii_digit()) { format!("track_{stem}") } else { stem.into_owned() }
}

/// Columns that never change are filler, not orientations.
fn is_oriented(body: &Body) -> bool {
    body.oriented && body.poses.iter().any(|pose| pose.rotation != body.poses[0].rotation)
}

fn sightings(body: &Body, oriented: bool) -> impl Iterator<Item = Option<Iso>> {
    let pose = move |pose: &Iso| if oriented { *pose } else { pose.translation.into() };
    body.poses.iter().zip(&body.seen).map(move |(own, seen)| seen.then(|| pose(own)))
}

fn track(body: &Body) -> Track {
    Track { poses: sightings(body, is_oriented(body)).flatten().collect(), oriented: is_oriented(body) }
}

/// With `together`, the takes' rows lie side by side; else one take comes after another, and names match the bodies.
fn parts(takes: &[(PathBuf, Recording)], together: bool) -> Result<Vec<Sightings>, Problem> {
    let (mut all, mut rows) = (Vec::<Sightings>::new(), 0);
    for (path, take) in takes {
        let (first, count) = (&takes[0], take.times.len());
        if together && count != first.1.times.len() {
            let (file, other, wanted) = (path.display(), first.0.display(), first.1.times.len());
            let message = format!("`{file}` has {count} rows with a pose, and `{other}` has {wanted}");
            return Err(Problem::input(code::BAD_RECORDING, message)
                .help("put the parts in one file, with empty cells where one was not seen".to_owned()));
        }
        for body in &take.bodies {
            let name =
                if body.name.is_empty() || together && take.bodies.len() == 1 { stem(path) } else { body.name.clone() };
            let slot = all.iter().position(|part| part.name == name && !together).unwrap_or_else(|| {
                all.push(Sightings { name, poses: Vec::new(), oriented: true });
                all.len() - 1
            });
            all[slot].poses.resize(rows, None);
            all[slot].poses.extend(sightings(body, body.oriented));
            all[slot].oriented &= body.oriented;
        }
        rows += if together { 0 } else { count };
    }
    let rows = all.iter().map(|part| part.poses.len()).max().unwrap_or(0);
    all.iter_mut().for_each(|part| part.poses.resize(rows, None));
    Ok(all)
}

impl Joint {
    fn priors(&self, flags: &RecordingFlags, loader: &Loader, reporter: Reporter) -> Result<Vec<Prior>, Problem> {
        let mut priors = Vec::new();
        for path in &self.prior {
            let refuse =
                |cause: &str| Problem::input(code::CANNOT_TELL, format!("the prior `{}`: {cause}", path.display()));
            let before = priors.len();
            if input::is_json(path) || path.extension().is_some_and(|extension| extension == "task") {
                priors.extend(taskc_joints::priors_of(&loader.program(path)?.0.world));
            } else {
                for body in &flags.read(std::slice::from_ref(path), loader, reporter)?[0].1.bodies {
                    let joint =
                        taskc_joints::learn_joint(&track(body), self.flags.noise()).map_err(|cause| refuse(&cause))?;
                    if let Some(doubt) = &joint.doubt {
                        return Err(refuse(doubt));
                    }
                    priors.push(Prior { name: file_name(path), model: joint.model, range: joint.range });
                }
            }
            if priors.len() == before {
                return Err(refuse("it has no object with a joint"));
            }
        }
        Ok(priors)
    }

    /// The mechanisms, and an error for each track that tells nothing.
    fn learn(
        &self,
        takes: &[(PathBuf, Recording)],
        priors: &[Prior],
    ) -> Result<(Vec<Mechanism>, Vec<Diagnostic>), Problem> {
        if self.parts || takes.iter().any(|(_, take)| take.bodies.len() > 1) {
            if !priors.is_empty() {
                return Err(Problem::call(code::WRONG_CALL, "`--prior` is for tracks of one part"));
            }
            let mechanism = taskc_joints::learn_parts(&parts(takes, self.parts)?, self.flags.noise());
            let mechanism = mechanism.map_err(|cause| Problem::input(code::CANNOT_TELL, cause))?;
            return Ok((vec![Mechanism { tracks: (0..takes.len()).collect(), ..mechanism }], Vec::new()));
        }
        let tracks: Vec<_> = takes.iter().map(|(path, take)| (stem(path), track(&take.bodies[0]))).collect();
        let (mut mechanisms, refused) = taskc_joints::learn_tracks(&tracks, priors, self.flags.noise());
        if let ([only], Some(name)) = (&mut mechanisms[..], self.flags.output.stem()) {
            only.parts[0].name = name;
        }
        for mechanism in mechanisms.iter_mut().filter(|mechanism| mechanism.prior.is_none() && !priors.is_empty()) {
            mechanism.notes.push(format!("no prior fits `{}`, so it is learned by itself", mechanism.parts[0].name));
        }
        let error = |(track, cause): (usize, String)| {
            Diagnostic::error(code::CANNOT_TELL, format!("`{}`: {cause}", takes[track].0.display()))
        };
        Ok((mechanisms, refused.into_iter().map(error).collect()))
    }
}

pub fn run(args: &Joint, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    let flags = args.flags.recordings.for_mechanisms(false);
    let takes = flags.read(&args.files, loader, reporter)?;
    let priors = args.priors(&flags, loader, reporter)?;
    args.flags.output.check(loader)?;
    let (mechanisms, mut refused) = args.learn(&takes, &priors)?;
    if mechanisms.is_empty() {
        return Err(Problem { diagnostics: refused, ..Problem::reported(Status::BadInput) });
    }
    for left_out in &mut refused {
        *left_out = Diagnostic::warning(left_out.code, format!("{}; it is left out", left_out.message));
    }
    let notes = mechanisms.iter().flat_map(|it| &it.notes).map(|note| Diagnostic::warning(code::MECHANISM_NOTE, note));
    reporter.report(&refused.into_iter().chain(notes).collect::<Vec<_>>(), &[]);

    let names: Vec<String> = takes.iter().map(|(path, _)| file_name(path)).collect();
    if args.flags.output.has_extension("urdf") {
        let urdf = taskc_joints::urdf(&args.flags.output.stem().unwrap_or_default(), &mechanisms);
        let hint = "write it as source, with `-o NAME.task`".to_owned();
        args.flags
            .output
            .write_sealed(&urdf.map_err(|cause| Problem::input(code::INEXPRESSIBLE, cause).help(hint))?, loader)?;
    } else if args.flags.output.is_wanted(reporter)? {
        args.flags.output.write(&taskc_joints::source(&mechanisms, &names), loader)?;
    }
    if reporter.is_json() {
        output::print(&format!("{}\n", json::report(&mechanisms, &names)))?;
    }
    for mechanism in &mechanisms {
        let from = counted(mechanism.tracks.len(), "track");
        for part in mechanism.parts.iter().filter(|part| part.joint.model.kind() != Kind::Rigid) {
            let parent =
                part.parent.map(|parent| format!(" on `{}`", mechanism.parts[parent].name)).unwrap_or_default();
            reporter.summarise(&format!("`{}` is {}{parent}, from {from}", part.name, part.joint.described()));
        }
        if !mechanism.elsewhere.is_empty() {
            let names = listed(mechanism.elsewhere.iter().map(|part| &part.name));
            reporter.summarise(&format!("the same mechanism stands elsewhere as {names}"));
        }
        if !mechanism.loops.is_empty() {
            let (loops, freedom) =
                (counted(mechanism.loops.len(), "closed loop"), counted(mechanism.freedom, "degree"));
            reporter.summarise(&format!("with {loops}, that leaves {freedom} of freedom"));
        }
    }
    reporter.wrote(args.flags.output.file());
    Ok(())
}
