//! Sorts the approaches of past plans into bundles, and describes each as a sequence of Gaussians.

use std::cmp::Reverse;

use taskc_fitting::warp;
use taskc_kinematics::{Iso, Vec3};

use super::mixture::Mixture;
use super::replay::Approaches;
use crate::gaussian::Gaussian;
use crate::series::{align, apart, even_places, extent, pose_at};

/// The points at which approaches are compared, and the step between those that are written.
const POINTS: usize = 25;
pub const STRIDE: usize = 4;
const COMPONENTS: usize = 4;
/// The approach is the last part of a motion: within this many radii of what moves, between these bounds in metres.
const APPROACH_RADII: f64 = 2.0;
const SHORTEST_APPROACH: f64 = 0.1;
const LONGEST_APPROACH: f64 = 0.3;
/// A motion of fewer metres has no approach.
const LEAST_MOTION: f64 = 1e-3;
/// No two approaches of a bundle are further apart than this, in metres, weighted as below.
const WIDEST: f64 = 0.04;
/// The weight of a distance at the start of an approach, and how steeply it rises to 1 at the goal.
const START_WEIGHT: f64 = 0.1;
const WEIGHT_STEEPNESS: f64 = 6.0;
pub const FEWEST_PLANS: usize = 3;
const MOST_BUNDLES: usize = 4;
/// What it costs to hold one approach back for a point, in metres.
const STALL: f64 = 2e-3;

pub struct Bundle {
    /// Aligned with each other.
    pub paths: Vec<Vec<Iso>>,
    /// The last is that of the paths' ends.
    pub gaussians: Vec<Gaussian>,
}

impl Bundle {
    fn new(paths: &[&[Iso]]) -> Self {
        let places = align(paths.len(), POINTS, STALL, |[a, i], [b, j]| apart(&paths[a][i], &paths[b][j], 0.0));
        let paths: Vec<Vec<Iso>> = paths.iter().zip(places).map(|(path, places)| resampled(path, &places)).collect();
        let points: Vec<Vec<Vec3>> =
            paths.iter().map(|path| path.iter().map(|pose| pose.translation.vector).collect()).collect();

        let mixture = Mixture::fit(&points, COMPONENTS);
        let way = (0..POINTS - 1).step_by(STRIDE).map(|point| mixture.at(point as f64 / (POINTS - 1) as f64));
        // A regression may miss the ends by more than a goal is wide.
        let end = Gaussian::of(&points.iter().map(|path| path[POINTS - 1]).collect::<Vec<_>>());
        Self { paths, gaussians: way.chain([end]).collect() }
    }

    pub fn end(&self) -> &Gaussian {
        &self.gaussians[self.gaussians.len() - 1]
    }
}

/// The largest first.
pub fn find(approaches: &Approaches) -> Vec<Bundle> {
    let length = (APPROACH_RADII * approaches.radius).clamp(SHORTEST_APPROACH, LONGEST_APPROACH);
    let paths: Vec<Vec<Iso>> = approaches.paths.iter().filter_map(|path| last_part(path, length)).collect();
    let distances_from = |a: usize| (0..a).map(|b| distance(&paths[a], &paths[b])).collect();

    let mut clusters = cluster((0..paths.len()).map(distances_from).collect(), WIDEST);
    clusters.retain(|members| members.len() >= FEWEST_PLANS);
    clusters.sort_by_key(|members| Reverse(members.len()));
    clusters.truncate(MOST_BUNDLES);

    let bundle = |members: &Vec<usize>| Bundle::new(&members.iter().map(|&it| &paths[it][..]).collect::<Vec<_>>());
    clusters.iter().map(bundle).collect()
}

/// From where the path comes within `length` of its end for good, at even distances.
fn last_part(path: &[Iso], length: f64) -> Option<Vec<Iso>> {
    let last_far = path.iter().rposition(|pose| apart(pose, &path[path.len() - 1], 0.0) > length);
    let near = &path[last_far.unwrap_or(0)..];
    (extent(near, 0.0) > LEAST_MOTION).then(|| resampled(near, &even_places(near, 0.0, POINTS)))
}

fn resampled(path: &[Iso], places: &[f64]) -> Vec<Iso> {
    places.iter().map(|&place| pose_at(path, place)).collect()
}

/// The largest weighted distance between matching points.
fn distance(a: &[Iso], b: &[Iso]) -> f64 {
    let gap = |i: usize, j: usize| (a[i].translation.vector - b[j].translation.vector).norm();
    let (pairs, _) = warp([POINTS; 2], STALL, gap);

    let weight = |step: usize| {
        let sigmoid = 1.0 / (1.0 + (WEIGHT_STEEPNESS * (1.0 - 2.0 * step as f64 / (pairs.len() - 1) as f64)).exp());
        START_WEIGHT + (1.0 - START_WEIGHT) * sigmoid
    };
    pairs.iter().enumerate().map(|(step, &[i, j])| weight(step) * gap(i, j)).fold(0.0, f64::max)
}

/// Agglomerative clustering with complete linkage. `distances[a][b]` is given for `b < a`.
fn cluster(mut distances: Vec<Vec<f64>>, widest: f64) -> Vec<Vec<usize>> {
    let mut clusters: Vec<Vec<usize>> = (0..distances.len()).map(|item| vec![item]).collect();
    loop {
        let alive = || (0..clusters.len()).filter(|&cluster| !clusters[cluster].is_empty());
        let pairs = alive().flat_map(|a| alive().take_while(move |&b| b < a).map(move |b| (a, b)));
        let nearest = pairs.min_by(|&(a, b), &(c, d)| distances[a][b].total_cmp(&distances[c][d]));
        let Some((absorbed, kept)) = nearest.filter(|&(a, b)| distances[a][b] <= widest) else { break };

        for other in alive().filter(|&other| other != absorbed && other != kept) {
            let inherited = distances[other.max(absorbed)][other.min(absorbed)];
            let own = &mut distances[other.max(kept)][other.min(kept)];
            *own = own.max(inherited);
        }
        let members = std::mem::take(&mut clusters[absorbed]);
        clusters[kept].extend(members);
    }

    clusters.retain(|members| !members.is_empty());
    clusters
}

#[test]
fn a_chain_of_near_items_is_not_one_cluster() {
    let xs = [0.0_f64, 0.9, 2.0, 2.5, 9.0];
    let distances = (0..5).map(|a| (0..a).map(|b| xs[a] - xs[b]).collect()).collect();
    assert_eq!(cluster(distances, 1.5), [vec![0, 1], vec![2, 3], vec![4]]);
}
