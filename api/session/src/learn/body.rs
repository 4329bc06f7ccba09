//! A robot's own kinematics, from its commands and its markers.

use std::path::Path;
use std::sync::Arc;

use serde_json::{Value, json};
pub use taskc_body::Written;
use taskc_body::{Body, Drive, Link, Observations, Refusal, Sightings};
use taskc_ir::{Diagnostic, Dimension};
use taskc_readers::Urdf;
use taskc_recordings::Iso;
use taskc_source::{Rounding, number};

use super::GivenNoise;
use super::recordings::Take;
use crate::words::{counted, listed};
use crate::{Error, Loader, Warn, codes};

/// A joint whose motion differs from its command by more than this share is likely commanded in another unit.
const NOTABLE_GAIN: f64 = 0.01;

/// The takes as one table, and the robot to calibrate, if it is not to be learned.
pub struct Evidence<'a> {
    takes: &'a [Take],
    observations: Observations,
    nominal: Option<Nominal>,
}

struct Nominal {
    text: Arc<str>,
    urdf: Urdf,
}

pub struct LearnedBody<'a> {
    evidence: Evidence<'a>,
    body: Body,
}

impl<'a> Evidence<'a> {
    /// The takes are oldest first.
    pub fn new(takes: &'a [Take], noise: GivenNoise, urdf: Option<&Path>, loader: &Loader) -> Result<Self, Error> {
        let observations = observations(takes, noise)?;
        let nominal = urdf.map(|path| read_nominal(path, loader)).transpose()?;
        Ok(Self { takes, observations, nominal })
    }

    pub fn learn(self, warn: Warn) -> Result<LearnedBody<'a>, Error> {
        let body = match &self.nominal {
            Some(nominal) => taskc_body::calibrate(&nominal.urdf, &self.observations),
            None => taskc_body::learn(&self.observations),
        };
        let body = body.map_err(|refusal| match refusal {
            Refusal::CannotTell(cause) => Error::input(codes::CANNOT_TELL, cause),
            Refusal::NoFit(cause) => Error::input(codes::NO_BODY, cause),
        })?;

        let learned = LearnedBody { evidence: self, body };
        warn(&learned.warnings(), &[]);
        Ok(learned)
    }
}

fn read_nominal(path: &Path, loader: &Loader) -> Result<Nominal, Error> {
    let source = loader.source(path)?;
    match taskc_readers::read_urdf(&source.text) {
        Ok(urdf) => Ok(Nominal { text: source.text, urdf }),
        Err(mut faults) => {
            let first = faults.swap_remove(0);
            let error = Error::input(codes::NO_BODY, format!("`{}`: {}", path.display(), first.message));
            Err(error.help(first.help).over(source, first.range.unwrap_or_default()))
        }
    }
}

/// One take after another. Names match the commands and the markers.
fn observations(takes: &[Take], noise: GivenNoise) -> Result<Observations, Error> {
    let commands: Vec<String> = takes[0].recording.joints.iter().map(|(name, _)| name.clone()).collect();
    let dimension = |name: &String| {
        let (_, is_length) = takes.iter().flat_map(|take| &take.recording.joint_units).find(|unit| unit.0 == *name)?;
        Some(if *is_length { Dimension::LENGTH } else { Dimension::ANGLE })
    };
    let dimensions = commands.iter().map(dimension).collect();
    let mut all = Observations { commands, dimensions, values: Vec::new(), markers: Vec::new(), given: noise };

    for take in takes {
        let columns = command_columns(take, &all.commands)?;
        for body in &take.recording.bodies {
            let name = if body.name.is_empty() { "marker" } else { &body.name };
            let known = all.markers.iter().position(|marker| marker.name == name);
            if known.is_none() {
                all.markers.push(Sightings { name: name.to_owned(), poses: Vec::new(), oriented: true });
            }

            let index = known.unwrap_or(all.markers.len() - 1);
            let marker = &mut all.markers[index];
            marker.poses.resize(all.values.len(), None);
            marker.poses.extend(body.poses.iter().zip(&body.seen).map(|(pose, seen)| seen.then_some(*pose)));
            marker.oriented &= body.oriented;
        }
        all.values
            .extend((0..take.recording.times.len()).map(|row| columns.iter().map(|column| column[row]).collect()));
    }

    all.markers.iter_mut().for_each(|marker| marker.poses.resize(all.values.len(), None));
    Ok(all)
}

/// The take's values for each of `commands`, which must be all that it has.
fn command_columns<'a>(take: &'a Take, commands: &[String]) -> Result<Vec<&'a [f64]>, Error> {
    let joints = &take.recording.joints;
    let column = |name: &String| joints.iter().find(|(own, _)| own == name).map(|(_, values)| &values[..]);
    let columns: Vec<&[f64]> = commands.iter().filter_map(column).collect();
    if !columns.is_empty() && columns.len() == joints.len() && columns.len() == commands.len() {
        return Ok(columns);
    }

    let wanted = if commands.is_empty() { "any joint".to_owned() } else { format!("just {}", listed(commands)) };
    let message = format!("`{}` does not have the commands of {wanted}", take.path.display());
    let help = "write a header such as `shoulder,elbow,hand.x,hand.y,hand.z,hand.qx,hand.qy,hand.qz,hand.qw`";
    Err(Error::input(codes::BAD_RECORDING, message).help(help.to_owned()))
}

fn is_joint(link: &Link) -> bool {
    !link.drive.commands().is_empty()
}

fn kind(link: &Link) -> &'static str {
    match link.drive {
        _ if link.sway.is_some() => "process",
        Drive::Fixed => "fixed",
        Drive::Axis { gain: 0.0, .. } => "blocked",
        Drive::Axis { slides: true, .. } => "prismatic",
        Drive::Axis { .. } => "revolute",
        Drive::Process(_) => "process",
    }
}

impl LearnedBody<'_> {
    /// Where the tracker sees the base. A learned URDF has the tracker's frame for its base; a calibrated one its own.
    fn base(&self) -> Iso {
        if self.evidence.nominal.is_some() { self.body.skeleton.links[0].origin } else { Iso::identity() }
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        let takes = self.evidence.takes.iter();
        let rows: Vec<_> = takes.flat_map(|take| take.recording.lines.iter().map(|line| (&take.path, line))).collect();

        let mut warnings = Vec::new();
        for change in &self.body.changes {
            let (path, line) = rows[change.row];
            let message = format!("`{}`, line {line}: {}", path.display(), change.what);
            warnings.push(Diagnostic::warning(codes::BODY_CHANGED, message));
        }

        let mut notes = self.body.notes.clone();
        if self.evidence.nominal.is_none() {
            notes.extend(self.body.skeleton.links.iter().filter_map(|link| self.odd_gain(link)));
            let bare = "markers show no shapes or speed limits: give the URDF the real ones before a robot runs a plan";
            notes.push(bare.to_owned());
        }
        warnings.extend(notes.into_iter().map(|note| Diagnostic::warning(codes::MECHANISM_NOTE, note)));
        warnings
    }

    fn odd_gain(&self, link: &Link) -> Option<String> {
        let Drive::Axis { command, gain, .. } = link.drive else { return None };
        let is_odd = (gain - 1.0).abs() > NOTABLE_GAIN && gain != 0.0 && link.is_even();

        let name = &self.evidence.observations.commands[command];
        let gain = number(gain, 4);
        let advice = format!("if its column is not in SI, name the unit, as in `{name}_deg`");
        is_odd.then(|| format!("`{name}` moves {gain} times as far as it is told; {advice}"))
    }

    /// Its URDF, as a robot called `name` unless it was calibrated, and the curves that a URDF cannot hold.
    pub fn written(&self, name: &str) -> Result<Written, Error> {
        let observations = &self.evidence.observations;
        let written = match &self.evidence.nominal {
            Some(Nominal { text, urdf }) => taskc_body::patched(text, urdf, &self.body, observations)
                .map(|urdf| Written { urdf, curves: Vec::new() }),
            None => taskc_body::written(name, &self.body, observations),
        };
        let help = "put a marker between them; `--json` prints the structure".to_owned();
        written.map_err(|cause| Error::input(codes::INEXPRESSIBLE, cause).help(help))
    }

    /// The URDF alone, which fails if that is not all of it.
    pub fn urdf(&self, name: &str) -> Result<String, Error> {
        let Written { urdf, curves } = self.written(name)?;
        let Some((joint, _)) = curves.first() else { return Ok(urdf) };
        let cause = format!("no plain hinge or slide does what `{joint}` does, and URDF has no curves");
        Err(Error::input(codes::INEXPRESSIBLE, cause).help("write source instead: `-o robot.task`".to_owned()))
    }

    /// Source that declares the robot `name`, whose URDF is in `file`.
    pub fn draft(&self, name: &str, file: &str, written: &Written) -> String {
        taskc_body::task(name, file, &self.base(), &written.curves)
    }

    pub fn summary(&self) -> Vec<String> {
        let errors = || self.body.errors.iter().flatten();
        let joints = counted(self.body.skeleton.links.iter().filter(|link| is_joint(link)).count(), "joint");
        let markers = counted(errors().count(), "marker");
        let worst = Dimension::LENGTH.show(errors().map(|error| error.position).fold(0.0, f64::max));

        let mut lines = vec![format!("{joints} and {markers}; the worst lies {worst} from the model (median)")];
        if self.base() != Iso::identity() {
            lines.push(format!("the tracker sees the base at {}", Rounding::FINE.pose(&self.base())));
        }
        lines
    }

    /// What `taskc learn body --json` prints.
    pub fn report(&self) -> Value {
        let Body { skeleton, changes, errors, .. } = &self.body;
        let Observations { commands, markers: sightings, .. } = &self.evidence.observations;

        let mut joints = Vec::new();
        for (link, (point, axis)) in skeleton.links.iter().zip(skeleton.axes(commands.len())) {
            if is_joint(link) {
                joints.push(json!({
                    "commands": link.drive.commands().iter().map(|&command| &commands[command]).collect::<Vec<_>>(),
                    "kind": kind(link),
                    "parent": skeleton.links[link.parent].name,
                    "link": link.name,
                    "axis": axis.map(<[f64; 3]>::from),
                    "point": <[f64; 3]>::from(point),
                    "uneven": link.gearing.is_some(),
                    "gain": if let Drive::Axis { gain, .. } = link.drive { Some(gain) } else { None },
                }));
            }
        }

        let mut markers = Vec::new();
        for ((seen, marker), error) in sightings.iter().zip(&skeleton.markers).zip(errors) {
            let (Some(marker), Some(error)) = (marker, error) else { continue };
            markers.push(json!({
                "name": seen.name,
                "link": skeleton.links[marker.link].name,
                "error": error.position,
                "angle_error": seen.oriented.then_some(error.rotation),
            }));
        }

        let changes = changes.iter().map(|it| json!({ "sample": it.row, "kind": it.kind, "subjects": it.subjects }));
        let base = &skeleton.links[0].origin;
        json!({
            "format": "taskc-body",
            "version": 1,
            "base": { "xyz": <[f64; 3]>::from(base.translation.vector), "quat": <[f64; 4]>::from(base.rotation.coords) },
            "joints": joints,
            "markers": markers,
            "changes": changes.collect::<Vec<_>>(),
        })
    }
}
