//! Dynamic time warping of every take onto the most typical one.

use super::path::Path;
use super::{largest, least};

/// So many takes are tried as the reference, each against so many others: the cost must not grow as a square.
const TRIED: usize = 6;
const JUDGES: usize = 12;

#[derive(Default)]
pub struct Alignment {
    pub reference: usize,
    /// For each take, its station for each of the reference's.
    pub stations: Vec<Vec<usize>>,
    /// For each take, how unlike the reference it is: the mean squared difference of the features.
    pub costs: Vec<f64>,
}

pub fn align(paths: &[Path]) -> Alignment {
    let features: Vec<_> = paths.iter().map(features).collect();
    let some = |count: usize| (0..paths.len()).step_by(paths.len().div_ceil(count));
    let unlikeness =
        |&take: &usize| some(JUDGES).map(|other| matches(&features[take], &features[other]).1.sqrt()).sum();
    let reference = least(some(TRIED), unlikeness).unwrap_or(0);
    let (stations, costs) = features.iter().map(|take| matches(&features[reference], take)).unzip();
    Alignment { reference, stations, costs }
}

/// What happens at each station, in terms that do not change when the task is shown elsewhere or facing another way.
fn features(path: &Path) -> Vec<Vec<f64>> {
    let leaning = |station: usize, at: usize| (path.at(station).rows(at + 3, 2) - path.at(0).rows(at + 3, 2)).norm();
    let subjects = || (0..path.points[0].len()).step_by(6);
    let most = largest((0..=path.last()).flat_map(|station| subjects().map(move |at| leaning(station, at))));
    let of_station = |station: usize| {
        let step = path.at(station + 2) - path.at(station.saturating_sub(2));
        let step = step.try_normalize(1e-12).unwrap_or(step);
        let mut features = vec![1.5 * station as f64 / path.last() as f64, 0.5 * path.dwell[station].min(1.0)];
        for at in subjects() {
            let leans = leaning(station, at) / most.max(0.1);
            features.extend([
                step.rows(at, 2).norm(),
                step[at + 2],
                step.rows(at + 3, 2).norm(),
                step[at + 5].abs(),
                leans,
            ]);
        }
        features
    };
    (0..=path.last()).map(of_station).collect()
}

/// For each item of `a` the best of those of `b` that it is matched with, and the mean cost of the match.
fn matches(a: &[Vec<f64>], b: &[Vec<f64>]) -> (Vec<usize>, f64) {
    let cost = |i: usize, j: usize| a[i].iter().zip(&b[j]).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
    let (pairs, sum) = taskc_fitting::warp([a.len(), b.len()], 0.0, cost);
    let best = |run: &[[usize; 2]]| least(run.iter().rev(), |&&[i, j]| cost(i, j)).map_or(0, |pair| pair[1]);
    (pairs.chunk_by(|a, b| a[0] == b[0]).map(best).collect(), sum / a.len().max(b.len()) as f64)
}
