//! A robot's kinematics, learned or calibrated from its joint commands and the poses of markers on it.
//!
//! The method follows Sturm, *Approaches to Probabilistic Model Learning for Mobile Manipulation Robots*, chapter 3:
//! Gaussian processes over few commands each find what moves what, the simplest first. Hinges and slides take their
//! place where they fit. Draws are seeded. This crate knows no files and no terminals.

mod calibrate;
mod gearing;
mod grow;
mod local;
mod patch;
mod refine;
mod skeleton;
mod sway;
mod watch;
mod write;

pub use calibrate::calibrate;
pub use gearing::Gearing;
pub use patch::patched;
pub use skeleton::{Drive, Link, Marker, Skeleton};
pub use sway::Sway;
use taskc_fitting::{GivenNoise, Noise, quantile};
use taskc_ir::{Dimension, Interval};
use taskc_kinematics::Iso;
pub use watch::Change;
pub use write::{Written, task, written};

/// A marker must be seen this often: a hinge and a marker have ten parameters.
const FEWEST_SIGHTINGS: usize = 12;

/// A marker fits poorly if it is missed by this many times what the best one is.
const POOR: f64 = 3.0;

/// Rows of commands and markers, in the order in which they were recorded.
pub struct Observations {
    pub commands: Vec<String>,
    /// For each command, whether it is a length or an angle, if that is known.
    pub dimensions: Vec<Option<Dimension>>,
    /// For each row, a value for each command.
    pub values: Vec<Vec<f64>>,
    pub markers: Vec<Sightings>,
    pub given: GivenNoise,
}

pub struct Sightings {
    pub name: String,
    /// For each row, in the tracker's frame, which stands still relative to the robot's base.
    pub poses: Vec<Option<Iso>>,
    pub oriented: bool,
}

/// The body as it is in the last row.
pub struct Body {
    pub skeleton: Skeleton,
    pub changes: Vec<Change>,
    /// For each marker that was placed, its median distance and angle from the model since the last change.
    pub errors: Vec<Option<Noise>>,
    /// Sentences for the user.
    pub notes: Vec<String>,
}

/// Why there is no body.
#[derive(Debug)]
pub enum Refusal {
    /// There are too few samples, or there is too little motion.
    CannotTell(String),
    NoFit(String),
}

impl From<String> for Refusal {
    fn from(cause: String) -> Self {
        Self::NoFit(cause)
    }
}

type Rows = std::ops::Range<usize>;

impl Observations {
    pub fn range(&self, command: usize, rows: Rows) -> Interval {
        let values = self.values[rows].iter().map(|row| Interval::exactly(row[command]));
        values.reduce(Interval::hull).unwrap_or(Interval::exactly(0.0))
    }

    fn all_rows(&self) -> Rows {
        0..self.values.len()
    }

    fn seen(&self, marker: usize, rows: Rows) -> Vec<(usize, Iso)> {
        rows.filter_map(|row| Some((row, self.markers[marker].poses[row]?))).collect()
    }

    fn check(&self) -> Result<(), Refusal> {
        let most = (0..self.markers.len()).map(|marker| self.seen(marker, self.all_rows()).len()).max().unwrap_or(0);
        if most < FEWEST_SIGHTINGS {
            return Err(Refusal::CannotTell(format!(
                "too few samples: no marker is seen more than {most} times, and {FEWEST_SIGHTINGS} are needed"
            )));
        }
        if (0..self.commands.len()).all(|command| self.range(command, self.all_rows()).width() == 0.0) {
            return Err(Refusal::CannotTell("too little motion to tell: no command changes".to_owned()));
        }
        Ok(())
    }
}

impl Body {
    fn new(skeleton: Skeleton, changes: Vec<Change>, observations: &Observations) -> Self {
        let (rows, mut notes) = (changes.last().map_or(0, |change| change.row)..observations.values.len(), Vec::new());
        let error = |marker: usize| {
            let seen = observations.seen(marker, rows.clone());
            let name = &observations.markers[marker].name;
            if skeleton.markers[marker].is_none() {
                notes.push(format!(
                    "`{name}` is left out: too few samples show it, {} of {FEWEST_SIGHTINGS}",
                    seen.len()
                ));
                return None;
            }
            let errors = skeleton.errors(observations, marker, &seen);
            let [position, rotation] = [0, 1].map(|part| quantile(errors.iter().map(|error| error[part].norm()), 0.5));
            Some(Noise { position, rotation })
        };
        let errors: Vec<Option<Noise>> = (0..observations.markers.len()).map(error).collect();
        let best = errors.iter().flatten().map(|it| it.position).fold(f64::MAX, f64::min).max(grow::FINEST.position);
        for (marker, error) in observations.markers.iter().zip(&errors).filter_map(|(it, error)| Some((it, (*error)?)))
        {
            if error.position > POOR * best.max(observations.given.position.unwrap_or(0.0)) {
                let [own, best] = [error.position, best].map(|it| Dimension::LENGTH.show(it));
                notes.push(format!(
                    "`{}` lies {own} from the model, where another marker lies {best} (medians)",
                    marker.name
                ));
            }
        }
        for (command, name) in observations.commands.iter().enumerate() {
            if !skeleton.is_used(command) {
                let is_still = observations.range(command, observations.all_rows()).width() == 0.0;
                let cause =
                    if is_still { "too little motion to tell, as it never changes" } else { "it moves no marker" };
                notes.push(format!("`{name}` is left out: {cause}"));
            }
        }
        Self { skeleton, changes, errors, notes }
    }
}

/// Finds the structure and the kinematics, knowing nothing of the robot.
pub fn learn(observations: &Observations) -> Result<Body, Refusal> {
    observations.check()?;
    let (all, mut failure) = (observations.all_rows(), String::new());
    for rows in watch::beginnings(observations) {
        let mut skeleton = Skeleton::bare(observations.markers.len());
        match grow::grow(&mut skeleton, observations, rows.clone(), watch::is_ample(observations, &rows)) {
            Err(cause) => failure = cause,
            Ok(()) => {
                let unknowns = skeleton.unknowns();
                let (mut skeleton, changes) = watch::watch(skeleton, observations, rows.clone(), unknowns, None)?;
                if rows != all && changes.is_empty() && grow::is_outdone(&skeleton, observations, all.clone()) {
                    continue;
                }
                let rows = changes.last().map_or(0, |change| change.row)..all.end;
                grow::grow(&mut skeleton, observations, rows.clone(), true)?;
                if skeleton.links.len() == 1 {
                    return Err(Refusal::CannotTell(
                        "too little motion to tell: no command moves a marker by more than its noise".to_owned(),
                    ));
                }
                return Ok(Body::new(skeleton, changes, observations));
            }
        }
    }
    Err(failure.into())
}
