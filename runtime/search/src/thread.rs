//! Threads a path through the stations of a guide, in steps that are straight for the end of the limb.
//!
//! A passage that is a millimetre wide is a thin, curved sheet in joint space, but nearly convex among poses.

use rand::RngExt;
use rand::seq::IteratorRandom;
use taskc_constraints::{Bound, Rng};
use taskc_kinematics::{Iso, Rotation, Vec3};

use crate::guide::Station;
use crate::path::{Path, between, distance};
use crate::space::{Space, Walk};
use crate::tuning::*;

/// A point that has been reached, and the steps to it from its parent, both included.
struct Knot {
    parent: usize,
    steps: Path,
    station: usize,
}

pub(crate) struct Thread {
    pub path: Path,
    /// How many stations it has reached, the first included.
    pub passed: usize,
    /// If not, it has come to the last station, or to one after which the guides leave a gap.
    pub is_stuck: bool,
}

/// The pose `share` of the way along the screw motion between two. Unlike a straight line for the origin, that is the
/// same motion for every frame of a body, so a nut that turns in the hand stays on its axis.
fn along_screw(from: &Iso, to: &Iso, share: f64) -> Iso {
    let whole = from.inv_mul(to);
    let (turn, shift) = (whole.rotation.scaled_axis(), whole.translation.vector);
    let angle = turn.norm();
    if angle < 1e-6 {
        return from * Iso::new(shift * share, turn * share);
    }
    let axis = turn / angle;
    let lengthwise = axis * axis.dot(&shift);
    let pivot: Vec3 = (shift - lengthwise + axis.cross(&shift) / (angle / 2.0).tan()) / 2.0;
    let rotation = Rotation::from_scaled_axis(turn * share);
    from * Iso::from_parts((pivot - rotation * pivot + lengthwise * share).into(), rotation)
}

impl Space<'_> {
    /// Goes on from the last point of `trail` to `to` by the direct way. If that is blocked, a part may have been added.
    pub fn link(&mut self, trail: &mut Path, to: &[f32]) -> bool {
        if self.has_manifold() {
            return self.walk(trail, to, 2.0 * distance(trail.last(), to) + 1.0) == Walk::Reached;
        }
        let is_free = self.collisions.edge_is_free(trail.last(), to);
        if is_free {
            trail.push(to);
        }
        is_free
    }

    fn tip_poses(&self, point: &[f32]) -> Vec<(usize, Iso)> {
        let poses = self.tree.poses(&self.q_of(point));
        self.tips(&self.ranges).into_iter().map(|tip| (tip, poses[tip])).collect()
    }

    /// As [`Self::link`], but with the end of each limb on a screw motion.
    pub fn glide(&mut self, trail: &mut Path, to: &[f32]) -> bool {
        let (first, last) = (self.tip_poses(trail.last()), self.tip_poses(to));
        let steps = (distance(trail.last(), to) / GLIDE_STEP).ceil();
        for step in 1..steps as usize {
            let share = f64::from(step as f32 / steps);
            let placed = first.iter().zip(&last).flat_map(|(a, b)| Bound::placing(a.0, along_screw(&a.1, &b.1, share)));
            let seed: Vec<f32> = between(trail.last(), to, 1.0 / (steps + 1.0 - step as f32)).collect();
            let next = self.towards(&seed, &placed.collect::<Vec<_>>());
            if !next.is_some_and(|next| distance(trail.last(), &next) < 4.0 * GLIDE_STEP && self.link(trail, &next)) {
                return false;
            }
        }
        steps == 0.0 || self.link(trail, to)
    }

    /// A free path from `root`, which lies at the first of `stations`, through as many more as it can reach.
    pub fn thread(&mut self, root: &[f32], stations: &[&Station], effort: u32, rng: &mut Rng) -> Thread {
        let mut knots = vec![Knot { parent: 0, steps: Path::starting_at(root), station: 0 }];
        // The newest knot that reached its target, and how many of the plain moves it has tried.
        let (mut best, mut failures, mut fresh) = (0, 0, (0, 0));
        let mut was_centred = false;
        let is_stuck = loop {
            let (here, front) = (knots[best].steps.last(), knots[best].station);
            if front + 1 == stations.len()
                || failures == 0 && self.lie_apart(stations[front], stations[front + 1], here)
            {
                break false;
            }
            if failures == THREAD_PATIENCE << effort.min(3) {
                break true;
            }
            let floor = front.saturating_sub(usize::from(rng.random_range(0..4) == 0));
            let parent = match fresh {
                (knot, 0..3) => knot,
                _ => (0..knots.len()).filter(|&knot| knots[knot].station >= floor).choose(rng).unwrap_or(best),
            };
            let (from, own) = (knots[parent].steps.last(), knots[parent].station);
            let (station, target) = match fresh.1 {
                0 => (own + 1, self.nearest_of(stations[own + 1], from)),
                1 => (own + 1, self.centre_of(stations[own + 1], from)),
                2 if !was_centred => (own, self.centre_of(stations[own], from)),
                _ => {
                    let station = own + usize::from(rng.random::<bool>());
                    (station, self.sample_of(stations[station], from, rng))
                }
            };
            (failures, fresh.1) = (failures + 1, fresh.1 + 1);
            let mut steps = Path::starting_at(from);
            let Some(target) = target else { continue };
            if self.glide(&mut steps, &target) {
                (was_centred, fresh) = (matches!(fresh.1, 2 | 3), (knots.len(), 0));
                knots.push(Knot { parent, steps, station });
                if station > front {
                    (best, failures) = (fresh.0, 0);
                }
            } else if steps.len() > 2 {
                // Its very end lies against the obstacle.
                steps.truncate(steps.len() - 1);
                knots.push(Knot { parent, steps, station: own });
            }
        };
        let lineage = std::iter::successors(Some(best), |&knot| (knot > 0).then(|| knots[knot].parent));
        let mut path = Path::starting_at(root);
        lineage.collect::<Vec<_>>().into_iter().rev().for_each(|knot| path.append(&knots[knot].steps));
        Thread { path, passed: knots[best].station + 1, is_stuck }
    }

    /// Whether open space lies between two stations, as seen from `point` in the first. Trees cross that better.
    fn lie_apart(&mut self, first: &Station, second: &Station, point: &[f32]) -> bool {
        let there = self.nearest_of(second, point);
        let hop = there.and_then(|there| Some(distance(&there, &self.nearest_of(first, &there)?)));
        hop.is_none_or(|hop| hop > WIDEST_HOP)
    }

    /// Goes on within `station` to the furthest of a few points from where `path` began, as its exit is likely there.
    pub fn cross(&mut self, path: &mut Path, station: &Station, rng: &mut Rng) {
        let origins = self.tip_poses(&path[0]);
        let reach = |space: &Self, point: &[f32]| -> f64 {
            let tips = space.tip_poses(point);
            tips.iter().zip(&origins).map(|(a, b)| (a.1.translation.vector - b.1.translation.vector).norm()).sum()
        };
        let mut targets: Vec<(f64, Vec<f32>)> = (0..CROSSING_SAMPLES)
            .filter_map(|_| self.sample_of(station, path.last(), rng).map(|point| (reach(self, &point), point)))
            .collect();
        targets.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (length, reached) = (path.len(), reach(self, path.last()));
        for (_, target) in targets.iter().take_while(|(reach, _)| *reach > reached) {
            if self.glide(path, target) {
                return;
            }
            path.truncate(length);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_half_screws_make_the_whole() {
        let from = Iso::new(Vec3::new(0.1, -0.4, 0.3), Vec3::new(0.3, 0.2, -1.0));
        for turn in [Vec3::zeros(), Vec3::new(-0.9, 0.5, 1.4)] {
            let to = from * Iso::new(Vec3::new(0.5, 0.2, -0.7), turn);
            let half = from.inv_mul(&along_screw(&from, &to, 0.5));
            assert!(((from * half * half).to_matrix() - to.to_matrix()).norm() < 1e-12);
        }
    }
}
