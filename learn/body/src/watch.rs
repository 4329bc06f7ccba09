//! Change detection. The model is checked against the rows in order, twice as many each time, and repaired where it
//! fails.

use taskc_fitting::Noise;

use crate::noise::{FINEST, WORST};
use crate::observations::{Observations, Rows};
use crate::refine::Evidence;
use crate::repair::{Change, Discrepancy};
use crate::skeleton::Skeleton;
use crate::uneven::with_gearings;
use crate::unknown::{Unknown, unknowns_of};

/// The fewest rows that a body is first learned from, and the rows that a change is judged by.
const BEGINNING: usize = 30;
const WINDOW: usize = 16;
/// In a beginning, each command covers this share of its range. So many beginnings are tried before all rows.
const BEGINNING_SHARE: f64 = 0.5;
const MOST_BEGINNINGS: usize = 3;
const MOST_ROWS: usize = 2000;
const GEARING_ROWS: usize = 300;
const REFINING_STEPS: usize = 15;
/// A sighting is off beyond this many squared deviations. A change is so many of those in a run of sightings.
const OFF: f64 = 50.0;
const OFF_IN_RUN: usize = 6;
const RUN: usize = 7;

/// Ever longer first stretches that a body may be learned from. The last is all rows.
pub fn beginnings(observations: &Observations) -> Vec<Rows> {
    let all = observations.all_rows();
    let is_varied = |rows: &Rows| {
        observations.covers(rows, BEGINNING_SHARE)
            && (0..observations.markers.len()).any(|marker| observations.is_seen_enough(marker, rows.clone()))
    };
    let ends = std::iter::successors(Some(BEGINNING), |end| Some(2 * end)).take_while(|end| end + RUN < all.end);
    ends.map(|end| 0..end).filter(is_varied).take(MOST_BEGINNINGS).chain([all.clone()]).collect()
}

/// `skeleton` fits `rows`. Its `unknowns` are refined as more rows agree with it; after a change, only what changed is.
pub fn watch(
    skeleton: Skeleton,
    observations: &Observations,
    mut rows: Rows,
    unknowns: Vec<Unknown>,
    nominal: Option<&Skeleton>,
) -> Result<(Skeleton, Vec<Change>), String> {
    let count = observations.values.len();
    let noise = vec![WORST; observations.markers.len()];
    let mut watch = Watch { observations, nominal, noise, changes: Vec::new() };
    let mut model = Model { skeleton, unknowns };

    loop {
        model = watch.refitted(&model, rows.clone());
        watch.measure_noise(&model.skeleton, &rows);
        if rows.end == count {
            return Ok((model.skeleton, watch.changes));
        }

        let ahead = rows.end..count.min(rows.end + rows.len());
        let Some(onset) = watch.onsets(&model.skeleton, ahead.clone()).map(|onset| onset.row).min() else {
            rows.end = ahead.end;
            continue;
        };

        // The rows so far may only have left something open.
        let window = onset..count.min(onset + WINDOW);
        let widened = watch.refitted(&model, rows.start..window.end);
        if watch.onsets(&widened.skeleton, rows.start..window.end).next().is_none() {
            model = widened;
            rows.end = window.end;
            continue;
        }

        model.skeleton = watch.refined(&model, rows.start..onset);
        let markers: Vec<usize> = watch.onsets(&model.skeleton, window.clone()).map(|onset| onset.marker).collect();
        if markers.is_empty() {
            rows.end = window.end;
            continue;
        }
        model =
            watch.repair(&Discrepancy { observations, skeleton: &model.skeleton, markers, rows: window.clone() })?;
        rows = window;
    }
}

/// A skeleton, and what of it further rows may change.
struct Model {
    skeleton: Skeleton,
    unknowns: Vec<Unknown>,
}

/// Where a marker begins to be off.
struct Onset {
    marker: usize,
    row: usize,
}

struct Watch<'a> {
    observations: &'a Observations,
    nominal: Option<&'a Skeleton>,
    /// For each marker, as last measured.
    noise: Vec<Noise>,
    changes: Vec<Change>,
}

impl Watch<'_> {
    fn refined(&self, model: &Model, rows: Rows) -> Skeleton {
        let mut evidence = Evidence::new(self.observations, model.skeleton.placed_markers(), rows, MOST_ROWS);
        evidence.nominal = self.nominal;
        evidence.refined(model.skeleton.clone(), &model.unknowns, REFINING_STEPS)
    }

    /// Until the first change, more rows may also show that a learned joint moves unevenly.
    fn refitted(&self, model: &Model, rows: Rows) -> Model {
        let skeleton = self.refined(model, rows.clone());
        if !self.changes.is_empty() || self.nominal.is_some() {
            return Model { skeleton, unknowns: model.unknowns.clone() };
        }

        let evidence = Evidence::new(self.observations, skeleton.placed_markers(), rows, GEARING_ROWS);
        let skeleton = with_gearings(skeleton, 1, unknowns_of, &evidence);
        Model { unknowns: unknowns_of(&skeleton), skeleton }
    }

    fn measure_noise(&mut self, skeleton: &Skeleton, rows: &Rows) {
        for marker in skeleton.placed_markers() {
            if self.observations.is_seen_enough(marker, rows.clone()) {
                let measured = skeleton.noise(self.observations, marker, rows.clone());
                self.noise[marker] =
                    self.observations.given.or(measured).with(measured, f64::max).with(FINEST, f64::max);
            }
        }
    }

    fn onsets(&self, skeleton: &Skeleton, rows: Rows) -> impl Iterator<Item = Onset> {
        skeleton.placed_markers().into_iter().filter_map(move |marker| self.onset(skeleton, marker, &rows))
    }

    fn onset(&self, skeleton: &Skeleton, marker: usize, rows: &Rows) -> Option<Onset> {
        // A run that begins in `rows` may end beyond them, the more so if the marker is often hidden.
        let end = self.observations.values.len().min(rows.end + 4 * RUN);
        let seen = self.observations.seen(marker, rows.start..end);
        let errors = skeleton.errors(self.observations, marker, &seen);
        let is_off: Vec<bool> = errors.iter().map(|error| self.noise[marker].squared(error) > OFF).collect();

        let is_change = |run: &[bool]| run[0] && run.iter().filter(|&&is_off| is_off).count() >= OFF_IN_RUN;
        let (row, _) = seen[is_off.windows(RUN).position(is_change)?];
        rows.contains(&row).then_some(Onset { marker, row })
    }

    /// A URDF's structure is given, so is not learned anew.
    fn repair(&mut self, discrepancy: &Discrepancy) -> Result<Model, String> {
        let repair = match discrepancy.explain(&self.noise) {
            Some(repair) => repair,
            None if self.nominal.is_some() => return Err(discrepancy.unexplained()),
            None => discrepancy.rebuild()?,
        };
        self.changes.push(repair.change);
        Ok(Model { skeleton: repair.skeleton, unknowns: repair.unknowns })
    }
}
