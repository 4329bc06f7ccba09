//! Sorts the approaches of past plans into bundles, and describes each as a sequence of Gaussians.

use taskc_kinematics::{Iso, Vec3};

use super::mixture::Mixture;
use super::replay::Approaches;
use crate::gaussian::Gaussian;
use crate::series::{align, apart, at, even_places, extent};
use taskc_fitting::warp;

/// The points at which approaches are compared, and the step between those that are written.
const POINTS: usize = 25;
pub const STRIDE: usize = 4;
const COMPONENTS: usize = 4;
/// The approach is the last part of a motion: within this many radii of what moves, between these bounds in metres.
const REACH: (f64, [f64; 2]) = (2.0, [0.1, 0.3]);
/// No two approaches of a bundle are further apart than this, in metres, weighted as below.
const WIDEST: f64 = 0.04;
/// The weight of a distance at the start of an approach, and how steeply it rises to 1 at the goal.
const WEIGHTING: (f64, f64) = (0.1, 6.0);
pub const FEWEST_PLANS: usize = 3;
const MOST_BUNDLES: usize = 4;
const STALL: f64 = 2e-3;

pub struct Bundle {
    /// Aligned with each other.
    pub paths: Vec<Vec<Iso>>,
    /// The last is that of the paths' ends.
    pub gaussians: Vec<Gaussian>,
}

/// The largest first.
pub fn of(approaches: &Approaches) -> Vec<Bundle> {
    let reach = (REACH.0 * approaches.size).clamp(REACH.1[0], REACH.1[1]);
    let approach = |path: &Vec<Iso>| {
        let far = path.iter().rposition(|pose| apart(pose, &path[path.len() - 1], 0.0) > reach);
        let near = &path[far.unwrap_or(0)..];
        (extent(near, 0.0) > 1e-3)
            .then(|| even_places(near, 0.0, POINTS).iter().map(|&place| at(near, place)).collect())
    };
    let paths: Vec<Vec<Iso>> = approaches.paths.iter().filter_map(approach).collect();
    let row = |a: usize| (0..a).map(|b| distance(&paths[a], &paths[b])).collect();
    let mut groups = cluster((0..paths.len()).map(row).collect(), WIDEST);
    groups.retain(|group| group.len() >= FEWEST_PLANS);
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    groups.iter().take(MOST_BUNDLES).map(|group| bundle(group.iter().map(|&path| &paths[path][..]).collect())).collect()
}

/// The largest weighted distance between matching points.
fn distance(a: &[Iso], b: &[Iso]) -> f64 {
    let gap = |i: usize, j: usize| (a[i].translation.vector - b[j].translation.vector).norm();
    let (pairs, _) = warp([POINTS; 2], STALL, gap);
    let weighted = |(step, &[i, j]): (usize, &[usize; 2])| {
        let rise = 1.0 / (1.0 + (WEIGHTING.1 * (1.0 - 2.0 * step as f64 / (pairs.len() - 1) as f64)).exp());
        (WEIGHTING.0 + (1.0 - WEIGHTING.0) * rise) * gap(i, j)
    };
    pairs.iter().enumerate().map(weighted).fold(0.0, f64::max)
}

/// Agglomerative, with complete linkage. `distances[a][b]` is given for `b < a`.
fn cluster(mut distances: Vec<Vec<f64>>, widest: f64) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = (0..distances.len()).map(|item| vec![item]).collect();
    loop {
        let alive = || (0..groups.len()).filter(|&group| !groups[group].is_empty());
        let pairs = alive().flat_map(|a| alive().take_while(move |&b| b < a).map(move |b| (a, b)));
        let nearest = pairs.map(|(a, b)| (distances[a][b], a, b)).min_by(|x, y| x.0.total_cmp(&y.0));
        let Some((_, gone, kept)) = nearest.filter(|pair| pair.0 <= widest) else { break };
        for other in alive().filter(|&other| other != gone && other != kept) {
            let inherited = distances[other.max(gone)][other.min(gone)];
            let own = &mut distances[other.max(kept)][other.min(kept)];
            *own = own.max(inherited);
        }
        let members = std::mem::take(&mut groups[gone]);
        groups[kept].extend(members);
    }
    groups.retain(|group| !group.is_empty());
    groups
}

fn bundle(paths: Vec<&[Iso]>) -> Bundle {
    let places = align(paths.len(), POINTS, STALL, |[a, i], [b, j]| apart(&paths[a][i], &paths[b][j], 0.0));
    let paths: Vec<Vec<Iso>> =
        paths.iter().zip(places).map(|(path, places)| places.iter().map(|&place| at(path, place)).collect()).collect();
    let points: Vec<Vec<Vec3>> =
        paths.iter().map(|path| path.iter().map(|pose| pose.translation.vector).collect()).collect();
    let mixture = Mixture::fit(&points, COMPONENTS);
    let way = (0..POINTS - 1).step_by(STRIDE).map(|point| mixture.at(point as f64 / (POINTS - 1) as f64));
    // A regression may miss the ends by more than a goal is wide.
    let end = Gaussian::of(&points.iter().map(|path| path[POINTS - 1]).collect::<Vec<_>>());
    Bundle { paths, gaussians: way.chain([end]).collect() }
}

#[test]
fn a_chain_of_near_items_is_not_one_cluster() {
    let xs = [0.0_f64, 0.9, 2.0, 2.5, 9.0];
    let distances = (0..5).map(|a| (0..a).map(|b| xs[a] - xs[b]).collect()).collect();
    assert_eq!(cluster(distances, 1.5), [vec![0, 1], vec![2, 3], vec![4]]);
}
