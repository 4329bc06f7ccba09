//! A first path through unordered samples: the longest way through their minimum spanning tree.

use taskc_fitting::{Outputs, Process, least, quantile};
use taskc_kinematics::Iso;

use crate::data::Data;

const SAMPLES: usize = 300;
/// A sample whose third neighbour is further than this share of the extent is an outlier, unless most are that sparse.
const CROWDED: f64 = 0.06;
/// No step of the path is longer than this many times that distance.
const LONGEST_STEP: f64 = 3.0;
/// The share of the extent that a radian counts for.
const LEVER: f64 = 0.1;

pub fn path(data: &Data) -> Vec<Iso> {
    let poses = data.subset(SAMPLES).poses;
    let lever = if data.oriented { LEVER * data.extent } else { 0.0 };
    let points: Vec<Outputs> = poses.iter().map(|pose| Process::outputs(pose, lever)).collect();
    let distance = |a: usize, b: usize| (points[a] - points[b]).norm();
    let all = 0..points.len();
    let third = |own: usize| quantile(all.clone().map(|other| distance(own, other)), 3.0 / points.len().max(4) as f64);
    let thirds: Vec<f64> = all.clone().map(third).collect();
    let reach = (CROWDED * data.extent).max(2.0 * quantile(thirds.iter().copied(), 0.33));
    // Where the part moved fast, samples are sparse but come in order.
    let is_in_line = |own: usize| {
        let Some([before, here, after]) = points.get(own.saturating_sub(1)..own + 2) else { return false };
        (before + after - here * 2.0).norm() < 0.5 * reach
    };
    let mut waiting: Vec<_> =
        all.filter(|&own| thirds[own] <= reach || is_in_line(own)).map(|own| (f64::INFINITY, own, own)).collect();

    // Prim's algorithm. A step that is too long starts another tree.
    let mut neighbours = vec![Vec::new(); points.len()];
    while let Some(next) = least(0..waiting.len(), |&slot| waiting[slot].0) {
        let (length, from, to) = waiting.swap_remove(next);
        if length <= LONGEST_STEP * reach {
            neighbours[from].push(to);
            neighbours[to].push(from);
        }
        for (length, from, other) in &mut waiting {
            if distance(to, *other) < *length {
                (*length, *from) = (distance(to, *other), to);
            }
        }
    }
    // Each sample of `start`'s tree, with the place in the list of the one before it, and its distance.
    let walk = |start: usize| {
        let (mut reached, mut slot) = (vec![(start, 0, 0.0)], 0);
        while let Some(&(own, before, length)) = reached.get(slot) {
            let came_from = reached[before].0;
            let onward = neighbours[own].iter().filter(|&&next| next != came_from);
            reached.extend(onward.map(|&next| (next, slot, length + distance(own, next))));
            slot += 1;
        }
        reached
    };
    let furthest = |reached: &[(usize, usize, f64)]| least(0..reached.len(), |&slot| -reached[slot].2).unwrap_or(0);
    let Some(largest) = least((0..points.len()).step_by(7).map(walk), |tree| -(tree.len() as f64)) else {
        return Vec::new();
    };
    let reached = walk(largest[furthest(&largest)].0);
    let slots = std::iter::successors(Some(furthest(&reached)), |&slot| (slot > 0).then(|| reached[slot].1));
    slots.map(|slot| poses[reached[slot].0]).collect()
}
