//! The result: a skeleton, how well it fits, and what it leaves out.

use taskc_fitting::Noise;
use taskc_ir::Dimension;

use crate::noise::{FINEST, median_error};
use crate::observations::{FEWEST_SIGHTINGS, Observations};
use crate::repair::{Change, rows_since};
use crate::skeleton::Skeleton;

/// A marker fits poorly if it is missed by this many times what the best one is.
const POOR: f64 = 3.0;

/// The body as it is in the last row.
pub struct Body {
    pub skeleton: Skeleton,
    pub changes: Vec<Change>,
    /// For each marker that was placed, its median distance and angle from the model since the last change.
    pub errors: Vec<Option<Noise>>,
    /// Sentences for the user.
    pub notes: Vec<String>,
}

impl Body {
    pub(crate) fn new(skeleton: Skeleton, changes: Vec<Change>, observations: &Observations) -> Self {
        let rows = rows_since(&changes, observations);
        let mut errors = Vec::new();
        let mut notes = Vec::new();
        for (marker, sightings) in observations.markers.iter().enumerate() {
            let seen = observations.seen(marker, rows.clone());
            if skeleton.markers[marker].is_some() {
                errors.push(Some(median_error(&skeleton.errors(observations, marker, &seen))));
            } else {
                errors.push(None);
                let name = &sightings.name;
                notes.push(format!(
                    "`{name}` is left out: too few samples show it, {} of {FEWEST_SIGHTINGS}",
                    seen.len()
                ));
            }
        }

        notes.extend(poor_fit_notes(&errors, observations));
        notes.extend(unused_command_notes(&skeleton, observations));
        Self { skeleton, changes, errors, notes }
    }
}

fn poor_fit_notes(errors: &[Option<Noise>], observations: &Observations) -> Vec<String> {
    let best = errors.iter().flatten().map(|error| error.position).fold(f64::MAX, f64::min).max(FINEST.position);
    let limit = POOR * best.max(observations.given.position.unwrap_or(0.0));

    let mut notes = Vec::new();
    for (marker, error) in observations.markers.iter().zip(errors) {
        if let Some(error) = error.filter(|error| error.position > limit) {
            let own = Dimension::LENGTH.show(error.position);
            let best = Dimension::LENGTH.show(best);
            notes.push(format!(
                "`{}` lies {own} from the model, where another marker lies {best} (medians)",
                marker.name
            ));
        }
    }
    notes
}

fn unused_command_notes(skeleton: &Skeleton, observations: &Observations) -> Vec<String> {
    let mut notes = Vec::new();
    for (command, name) in observations.commands.iter().enumerate().filter(|(it, _)| !skeleton.is_used(*it)) {
        let cause = if observations.never_changes(command) {
            "too little motion to tell, as it never changes"
        } else {
            "it moves no marker"
        };
        notes.push(format!("`{name}` is left out: {cause}"));
    }
    notes
}
