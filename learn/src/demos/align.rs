//! Dynamic time warping (Sakoe and Chiba, 1978) of every take onto the most typical one.
//!
//! The takes are compared station by station, so by distance along their paths and not by time.

use taskc_fitting::{least, warp};

use super::path::{Path, SUBJECT_ROWS};
use super::statistics::largest;

/// So many takes are tried as the reference, each against so many others: the cost must not grow as a square.
const REFERENCES_TRIED: usize = 6;
const TAKES_COMPARED: usize = 12;
// The weights of two features, beside those of the direction of motion, which are at most 1.
const PROGRESS_WEIGHT: f64 = 1.5;
const DWELL_WEIGHT: f64 = 0.5;
/// Tilts are scaled by the take's largest, but by no less than this, so that noise is not blown up.
const LEAST_TILT_SCALE: f64 = 0.1;

pub struct Alignment {
    /// The most typical take.
    pub reference: usize,
    /// For each take, its station for each of the reference's.
    pub stations: Vec<Vec<usize>>,
    /// For each take, how unlike the reference it is: the mean squared difference of the features.
    pub costs: Vec<f64>,
}

pub fn align(paths: &[Path]) -> Alignment {
    let features: Vec<_> = paths.iter().map(features).collect();

    let evenly_chosen = |count: usize| (0..paths.len()).step_by(paths.len().div_ceil(count));
    let distance_to_others = |&take: &usize| {
        evenly_chosen(TAKES_COMPARED).map(|other| match_stations(&features[take], &features[other]).1.sqrt()).sum()
    };
    let reference = least(evenly_chosen(REFERENCES_TRIED), distance_to_others).unwrap_or(0);

    let (stations, costs) = features.iter().map(|take| match_stations(&features[reference], take)).unzip();
    Alignment { reference, stations, costs }
}

/// What happens at each station, in terms that do not change when the task is shown elsewhere or facing another way.
fn features(path: &Path) -> Vec<Vec<f64>> {
    let first_rows = || (0..path.points[0].len()).step_by(SUBJECT_ROWS);
    let tilt = |station: usize, row: usize| (path.at(station).rows(row + 3, 2) - path.at(0).rows(row + 3, 2)).norm();
    let tilts = (0..=path.last()).flat_map(|station| first_rows().map(move |row| tilt(station, row)));
    let tilt_scale = largest(tilts).max(LEAST_TILT_SCALE);

    let mut all = Vec::with_capacity(path.stations.len());
    for station in 0..=path.last() {
        let chord = path.at(station + 2) - path.at(station.saturating_sub(2));
        let tangent = chord.try_normalize(1e-12).unwrap_or(chord);

        let progress = PROGRESS_WEIGHT * station as f64 / path.last() as f64;
        let mut features = vec![progress, DWELL_WEIGHT * path.dwell[station].min(1.0)];
        for row in first_rows() {
            let horizontal = tangent.rows(row, 2).norm();
            let vertical = tangent[row + 2];
            let tilting = tangent.rows(row + 3, 2).norm();
            let yawing = tangent[row + 5].abs();
            features.extend([horizontal, vertical, tilting, yawing, tilt(station, row) / tilt_scale]);
        }
        all.push(features);
    }
    all
}

/// For each station of `reference` the best of those of `take` that it is matched with, and the mean cost of the match.
fn match_stations(reference: &[Vec<f64>], take: &[Vec<f64>]) -> (Vec<usize>, f64) {
    let cost = |i: usize, j: usize| reference[i].iter().zip(&take[j]).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
    let (pairs, total_cost) = warp([reference.len(), take.len()], 0.0, cost);

    let mut stations = Vec::new();
    for matches in pairs.chunk_by(|a, b| a[0] == b[0]) {
        let best = least(matches.iter().rev(), |&&[i, j]| cost(i, j));
        stations.push(best.map_or(0, |pair| pair[1]));
    }
    (stations, total_cost / reference.len().max(take.len()) as f64)
}
