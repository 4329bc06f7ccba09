//! A first path through unordered samples: the longest way through their minimum spanning tree.

use taskc_fitting::{Outputs, Process, least, quantile};
use taskc_kinematics::Iso;

use crate::samples::Samples;

const MOST_SAMPLES: usize = 300;
/// A sample whose third neighbour is further than this share of the extent is an outlier, unless most are that sparse.
const CROWDED: f64 = 0.06;
/// No step of the path is longer than this many times that distance.
const LONGEST_STEP: f64 = 3.0;
/// The share of the extent that a radian counts for.
const LEVER: f64 = 0.1;
/// The largest tree is looked for from every so many samples.
const ROOT_STRIDE: usize = 7;

pub fn path(samples: &Samples) -> Vec<Iso> {
    let poses = samples.subset(MOST_SAMPLES).poses;
    let lever = if samples.oriented { LEVER * samples.extent } else { 0.0 };
    let points: Vec<Outputs> = poses.iter().map(|pose| Process::outputs(pose, lever)).collect();

    let third_neighbours: Vec<f64> = points.iter().map(|point| distance_to_third_neighbour(point, &points)).collect();
    let radius = (CROWDED * samples.extent).max(2.0 * quantile(third_neighbours.iter().copied(), 0.33));
    // Where the part moved fast, samples are sparse but come in order.
    let is_in_line = |index: usize| {
        let Some([before, here, after]) = points.get(index.saturating_sub(1)..index + 2) else { return false };
        (before + after - here * 2.0).norm() < 0.5 * radius
    };
    let inliers = (0..points.len()).filter(|&index| third_neighbours[index] <= radius || is_in_line(index));

    let forest = Forest::spanning(&points, inliers, LONGEST_STEP * radius);
    forest.longest_path().into_iter().map(|index| poses[index]).collect()
}

fn distance_to_third_neighbour(point: &Outputs, points: &[Outputs]) -> f64 {
    quantile(points.iter().map(|other| (point - other).norm()), 3.0 / points.len().max(4) as f64)
}

struct Forest<'a> {
    points: &'a [Outputs],
    neighbours: Vec<Vec<usize>>,
}

/// The shortest known edge to a point that is not yet in a tree.
struct Edge {
    from: usize,
    to: usize,
    length: f64,
}

/// A point that a breadth-first search has reached.
#[derive(Clone, Copy)]
struct Visit {
    point: usize,
    /// Among the visits.
    previous: usize,
    distance: f64,
}

impl<'a> Forest<'a> {
    /// Prim's algorithm. An edge that is too long starts another tree.
    fn spanning(points: &'a [Outputs], members: impl Iterator<Item = usize>, longest_edge: f64) -> Self {
        let mut neighbours = vec![Vec::new(); points.len()];
        let mut frontier: Vec<_> =
            members.map(|point| Edge { from: point, to: point, length: f64::INFINITY }).collect();

        while let Some(shortest) = least(0..frontier.len(), |&index| frontier[index].length) {
            let Edge { from, to, length } = frontier.swap_remove(shortest);
            if length <= longest_edge {
                neighbours[from].push(to);
                neighbours[to].push(from);
            }
            for edge in &mut frontier {
                let length = (points[to] - points[edge.to]).norm();
                if length < edge.length {
                    *edge = Edge { from: to, to: edge.to, length };
                }
            }
        }
        Self { points, neighbours }
    }

    /// The diameter of the largest tree: the point that is furthest from any point is one of its ends.
    fn longest_path(&self) -> Vec<usize> {
        let trees = (0..self.points.len()).step_by(ROOT_STRIDE).map(|root| self.search_from(root));
        let Some(largest) = least(trees, |tree| -(tree.len() as f64)) else { return Vec::new() };
        let visits = self.search_from(largest[furthest(&largest)].point);

        let mut visit = furthest(&visits);
        let mut path = vec![visits[visit].point];
        while visit > 0 {
            visit = visits[visit].previous;
            path.push(visits[visit].point);
        }
        path
    }

    fn search_from(&self, root: usize) -> Vec<Visit> {
        let mut visits = vec![Visit { point: root, previous: 0, distance: 0.0 }];
        let mut current = 0;
        while let Some(&Visit { point, previous, distance }) = visits.get(current) {
            let came_from = visits[previous].point;
            for &next in self.neighbours[point].iter().filter(|&&next| next != came_from) {
                let distance = distance + (self.points[point] - self.points[next]).norm();
                visits.push(Visit { point: next, previous: current, distance });
            }
            current += 1;
        }
        visits
    }
}

fn furthest(visits: &[Visit]) -> usize {
    least(0..visits.len(), |&visit| -visits[visit].distance).unwrap_or(0)
}
