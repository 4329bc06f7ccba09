//! The joints of a door, a drawer or a linkage, from tracks.

use std::path::{Path, PathBuf};

use taskc_ir::Diagnostic;
use taskc_joints::{Kind, Mechanism, Prior, Sightings, Track};
use taskc_recordings::{Body, Iso};

use super::recordings::{Reader, Take};
use super::{GivenNoise, joints_report};
use crate::words::{counted, file_name, listed};
use crate::{Error, ErrorKind, Loader, Warn, codes, loader};

#[derive(Default)]
pub struct Settings<'a> {
    /// What to call the part, if there is only one.
    pub name: Option<String>,
    /// The takes are the parts of one mechanism, recorded together row for row.
    pub are_parts: bool,
    pub priors: &'a [Prior],
    pub noise: GivenNoise,
}

pub struct Mechanisms {
    all: Vec<Mechanism>,
    /// The names of the takes' files.
    tracks: Vec<String>,
}

/// Earlier models that may complete a partial track. Each file has objects with joints, or is a track itself.
pub fn priors(
    files: &[PathBuf],
    noise: GivenNoise,
    reader: &Reader,
    loader: &Loader,
    warn: Warn,
) -> Result<Vec<Prior>, Error> {
    let mut priors = Vec::new();
    for path in files {
        let refusal =
            |cause: &str| Error::input(codes::CANNOT_TELL, format!("the prior `{}`: {cause}", path.display()));
        let before = priors.len();

        if loader::is_json(path) || path.extension().is_some_and(|extension| extension == "task") {
            priors.extend(taskc_joints::priors_of(&loader.program(path)?.program.world));
        } else {
            for body in &reader.read(std::slice::from_ref(path), loader, warn)?[0].recording.bodies {
                let joint = taskc_joints::learn_joint(&track(body), noise).map_err(|cause| refusal(&cause))?;
                if let Some(doubt) = &joint.doubt {
                    return Err(refusal(doubt));
                }
                priors.push(Prior { name: file_name(path), model: joint.model, range: joint.range });
            }
        }

        if priors.len() == before {
            return Err(refusal("it has no object with a joint"));
        }
    }
    Ok(priors)
}

pub fn learn(takes: &[Take], settings: &Settings, warn: Warn) -> Result<Mechanisms, Error> {
    let has_several_parts = settings.are_parts || takes.iter().any(|take| take.recording.bodies.len() > 1);
    let (all, refused) =
        if has_several_parts { (vec![linkage(takes, settings)?], Vec::new()) } else { singles(takes, settings) };
    if all.is_empty() {
        return Err(Error { diagnostics: refused, ..Error::reported(ErrorKind::BadInput) });
    }

    let left_out = refused.iter().map(|it| Diagnostic::warning(it.code, format!("{}; it is left out", it.message)));
    let notes = all.iter().flat_map(|it| &it.notes).map(|note| Diagnostic::warning(codes::MECHANISM_NOTE, note));
    warn(&left_out.chain(notes).collect::<Vec<_>>(), &[]);
    Ok(Mechanisms { all, tracks: takes.iter().map(Take::name).collect() })
}

/// One mechanism of several parts.
fn linkage(takes: &[Take], settings: &Settings) -> Result<Mechanism, Error> {
    if !settings.priors.is_empty() {
        return Err(Error::call(codes::WRONG_CALL, "`--prior` is for tracks of one part"));
    }
    let mechanism = taskc_joints::learn_parts(&parts(takes, settings.are_parts)?, settings.noise);
    let mechanism = mechanism.map_err(|cause| Error::input(codes::CANNOT_TELL, cause))?;
    Ok(Mechanism { tracks: (0..takes.len()).collect(), ..mechanism })
}

/// Mechanisms of one part each, and an error for each track that tells nothing.
fn singles(takes: &[Take], settings: &Settings) -> (Vec<Mechanism>, Vec<Diagnostic>) {
    let tracks: Vec<_> = takes.iter().map(|take| (part_name(&take.path), track(&take.recording.bodies[0]))).collect();
    let (mut mechanisms, refused) = taskc_joints::learn_tracks(&tracks, settings.priors, settings.noise);

    if let [only] = &mut mechanisms[..]
        && let Some(name) = &settings.name
    {
        only.parts[0].name.clone_from(name);
    }
    if !settings.priors.is_empty() {
        for mechanism in mechanisms.iter_mut().filter(|mechanism| mechanism.prior.is_none()) {
            mechanism.notes.push(format!("no prior fits `{}`, so it is learned by itself", mechanism.parts[0].name));
        }
    }

    let error = |(track, cause): (usize, String)| {
        Diagnostic::error(codes::CANNOT_TELL, format!("`{}`: {cause}", takes[track].path.display()))
    };
    (mechanisms, refused.into_iter().map(error).collect())
}

/// A name in source cannot begin with a digit.
fn part_name(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    if stem.starts_with(|first: char| first.is_ascii_digit()) { format!("track_{stem}") } else { stem.into_owned() }
}

fn sightings(body: &Body, is_oriented: bool) -> impl Iterator<Item = Option<Iso>> {
    let pose = move |pose: &Iso| if is_oriented { *pose } else { pose.translation.into() };
    body.poses.iter().zip(&body.seen).map(move |(own, seen)| seen.then(|| pose(own)))
}

fn track(body: &Body) -> Track {
    // Columns that never change are filler, not orientations.
    let oriented = body.oriented && body.poses.iter().any(|pose| pose.rotation != body.poses[0].rotation);
    Track { poses: sightings(body, oriented).flatten().collect(), oriented }
}

/// If `together`, the takes' rows lie side by side. Else one take comes after another, and names match the bodies.
fn parts(takes: &[Take], together: bool) -> Result<Vec<Sightings>, Error> {
    let mut parts: Vec<Sightings> = Vec::new();
    let mut first_row = 0;
    for Take { path, recording } in takes {
        let rows = recording.times.len();
        let wanted = takes[0].recording.times.len();
        if together && rows != wanted {
            let other = takes[0].path.display();
            let message = format!("`{}` has {rows} rows with a pose, and `{other}` has {wanted}", path.display());
            let help = "put the parts in one file, with empty cells where one was not seen".to_owned();
            return Err(Error::input(codes::BAD_RECORDING, message).help(help));
        }

        for body in &recording.bodies {
            let is_named_by_file = body.name.is_empty() || together && recording.bodies.len() == 1;
            let name = if is_named_by_file { part_name(path) } else { body.name.clone() };
            let known = parts.iter().position(|part| part.name == name && !together);
            if known.is_none() {
                parts.push(Sightings { name, poses: Vec::new(), oriented: true });
            }

            let index = known.unwrap_or(parts.len() - 1);
            parts[index].poses.resize(first_row, None);
            parts[index].poses.extend(sightings(body, body.oriented));
            parts[index].oriented &= body.oriented;
        }
        if !together {
            first_row += rows;
        }
    }

    let rows = parts.iter().map(|part| part.poses.len()).max().unwrap_or(0);
    parts.iter_mut().for_each(|part| part.poses.resize(rows, None));
    Ok(parts)
}

impl Mechanisms {
    pub fn draft(&self) -> String {
        taskc_joints::source(&self.all, &self.tracks)
    }

    /// Sealed, as a robot called `name`.
    pub fn urdf(&self, name: &str) -> Result<String, Error> {
        let help = "write it as source, with `-o NAME.task`".to_owned();
        taskc_joints::urdf(name, &self.all).map_err(|cause| Error::input(codes::INEXPRESSIBLE, cause).help(help))
    }

    pub fn report(&self) -> serde_json::Value {
        joints_report::report(&self.all, &self.tracks)
    }

    /// A line for each finding.
    pub fn summary(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for mechanism in &self.all {
            let tracks = counted(mechanism.tracks.len(), "track");
            for part in mechanism.parts.iter().filter(|part| part.joint.model.kind() != Kind::Rigid) {
                let parent = part.parent.map(|parent| format!(" on `{}`", mechanism.parts[parent].name));
                let parent = parent.unwrap_or_default();
                lines.push(format!("`{}` is {}{parent}, from {tracks}", part.name, part.joint.described()));
            }
            if !mechanism.elsewhere.is_empty() {
                let names = listed(mechanism.elsewhere.iter().map(|part| &part.name));
                lines.push(format!("the same mechanism stands elsewhere as {names}"));
            }
            if !mechanism.loops.is_empty() {
                let loops = counted(mechanism.loops.len(), "closed loop");
                lines.push(format!("with {loops}, that leaves {} of freedom", counted(mechanism.freedom, "degree")));
            }
        }
        lines
    }
}
