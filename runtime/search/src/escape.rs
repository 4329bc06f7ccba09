//! A way out of a tight place: a straight line for the end of a limb.
//!
//! A hand in a shelf or a bottle in a crate can leave along one line, which random steps in joint space all but never
//! follow. That line is often an axis of the hand, of what it holds, or of the world.

use rand::RngExt;
use rand::seq::IndexedRandom;
use taskc_constraints::{Bound, Context, Rng, State};
use taskc_kinematics::Vec3;

use crate::path::{Path, between, distance};
use crate::space::{NOMINAL_STEP, STEP, Space};
use crate::tuning::*;

/// Metres between two solutions of the inverse kinematics.
const STRIDE: f64 = 0.04;
const MOST_STRIDES: usize = 10;
/// A stride that needs more joint motion than this is near a singularity.
const LONGEST_STRIDE: f32 = 0.6;

impl Space<'_> {
    /// The last rig of each limb that can move within `ranges`.
    pub fn tips(&self, ranges: &[taskc_ir::Interval]) -> Vec<usize> {
        let tree = &self.tree;
        let moves = |rig: usize| ranges[tree.rigs[rig].variable].width() > 0.0;
        let is_tip = |&rig: &usize| {
            moves(rig)
                && !(rig + 1..tree.rigs.len()).any(|below| moves(below) && tree.chain(below).any(|above| above == rig))
        };
        (1..tree.rigs.len()).filter(is_tip).collect()
    }

    /// Goes on from the last point of `trail` along a random such line for as long as that is free.
    /// Only the coordinates in which `bounds` has a width move.
    pub fn escape(&mut self, trail: &mut Path, bounds: &[[f32; 2]], rng: &mut Rng) {
        let (geometry, tree, q) = (self.workspace.geometry, self.tree.clone(), self.q_of(trail.last()));
        let mut ranges: Vec<_> = q.iter().map(|&value| taskc_ir::Interval::exactly(value)).collect();
        self.active
            .iter()
            .zip(bounds)
            .filter(|(_, [_, width])| *width > 0.0)
            .for_each(|(&variable, _)| ranges[variable] = self.ranges[variable]);
        let Some(&tip) = self.tips(&ranges).choose(rng) else { return };
        let mut state = State::new(Context { geometry, tree: &tree }, &q);
        let mut pose = state.poses()[tip];
        let carried: Vec<usize> = (0..geometry.shapes.len())
            .filter(|&body| tree.chain(geometry.rig(&tree, body)).any(|rig| rig == tip))
            .collect();
        let (axis, sense) = (Vec3::ith(rng.random_range(0..3), 1.0), if rng.random() { 1.0 } else { -1.0 });
        let direction = match (rng.random_range(0..6), carried.last()) {
            (0, _) => Vec3::z(),
            (1, _) => axis * sense,
            (2, Some(&body)) => geometry.pose(&tree, state.poses(), body).rotation * axis * sense,
            (3, _) => Vec3::from_fn(|_, _| rng.random::<f64>() - 0.5).normalize(),
            _ => pose.rotation * tree.rigs[tip].axis * sense,
        };
        let mut bounds = self.keep.clone();
        for _ in 0..MOST_STRIDES {
            pose.translation.vector += direction * STRIDE;
            self.work += 2 * SCALAR_WORK;
            bounds.truncate(self.keep.len());
            bounds.extend(Bound::placing(tip, pose));
            let excess = self.projector.project(&bounds, &mut state, &ranges);
            let (next, first) = (self.point_of(state.q()), trail.len());
            let apart = distance(trail.last(), &next);
            if excess > GOOD_ENOUGH || apart > LONGEST_STRIDE {
                return;
            }
            let is_free = if self.has_manifold() {
                let (from, steps) = (trail.last().to_vec(), (apart / NOMINAL_STEP).ceil());
                (1..=steps as usize).for_each(|step| trail.values.extend(between(&from, &next, step as f32 / steps)));
                self.project_points(&mut trail.values[first * next.len()..]) == steps as usize
                    && (first..trail.len()).all(|point| distance(&trail[point - 1], &trail[point]) <= STEP)
                    && self.steps_are_free(&from, trail.slice(first..trail.len()))
            } else {
                trail.push(&next);
                self.collisions.edge_is_free(&trail[first - 1], &next)
            };
            if !is_free {
                return trail.truncate(first);
            }
        }
    }
}
