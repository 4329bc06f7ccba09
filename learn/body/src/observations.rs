//! What a body is learned from: joint commands, and the poses of markers.

use taskc_fitting::GivenNoise;
use taskc_ir::{Dimension, Interval};
use taskc_kinematics::Iso;

/// A marker must be seen this often: a hinge and a marker have ten parameters.
pub const FEWEST_SIGHTINGS: usize = 12;

pub type Rows = std::ops::Range<usize>;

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

impl Observations {
    pub fn range(&self, command: usize, rows: Rows) -> Interval {
        let values = self.values[rows].iter().map(|row| Interval::exactly(row[command]));
        values.reduce(Interval::hull).unwrap_or(Interval::exactly(0.0))
    }

    pub(crate) fn all_rows(&self) -> Rows {
        0..self.values.len()
    }

    /// The marker's poses, each with its row.
    pub(crate) fn seen(&self, marker: usize, rows: Rows) -> Vec<(usize, Iso)> {
        rows.filter_map(|row| Some((row, self.markers[marker].poses[row]?))).collect()
    }

    pub(crate) fn times_seen(&self, marker: usize, rows: Rows) -> usize {
        rows.filter(|&row| self.markers[marker].poses[row].is_some()).count()
    }

    pub(crate) fn is_seen_enough(&self, marker: usize, rows: Rows) -> bool {
        self.times_seen(marker, rows) >= FEWEST_SIGHTINGS
    }

    pub(crate) fn never_changes(&self, command: usize) -> bool {
        self.range(command, self.all_rows()).width() == 0.0
    }

    /// Whether each command covers this share of its whole range in `rows`.
    pub(crate) fn covers(&self, rows: &Rows, share: f64) -> bool {
        let width = |command: usize, rows: Rows| self.range(command, rows).width();
        (0..self.commands.len()).all(|command| width(command, rows.clone()) >= share * width(command, self.all_rows()))
    }

    pub(crate) fn require_enough(&self) -> Result<(), Refusal> {
        let most = (0..self.markers.len()).map(|marker| self.times_seen(marker, self.all_rows())).max().unwrap_or(0);
        if most < FEWEST_SIGHTINGS {
            return Err(Refusal::CannotTell(format!(
                "too few samples: no marker is seen more than {most} times, and {FEWEST_SIGHTINGS} are needed"
            )));
        }
        if (0..self.commands.len()).all(|command| self.never_changes(command)) {
            return Err(Refusal::CannotTell("too little motion to tell: no command changes".to_owned()));
        }
        Ok(())
    }
}
