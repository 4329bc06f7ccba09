//! A way out of a tight place: a straight line for the end of a limb.
//!
//! A hand in a shelf or a bottle in a crate can leave along one line, which random steps in joint space all but never
//! follow. That line is often an axis of the hand, of what it holds, or of the world.

use rand::RngExt;
use rand::seq::IndexedRandom;
use taskc_constraints::{Bound, Context, Rng, State};
use taskc_ir::Interval;
use taskc_kinematics::Vec3;

use crate::path::{Path, between, distance};
use crate::space::Space;
use crate::tuning::{GOOD_ENOUGH, IK_WORK, NOMINAL_STEP, STEP};

/// Metres between two solutions of the inverse kinematics.
const STRIDE: f64 = 0.04;
const MOST_STRIDES: usize = 10;
/// A stride that needs more joint motion than this is near a singularity.
const LONGEST_STRIDE: f32 = 0.6;

/// Goes on from the last point of `trail` along a random such line for as long as that is free.
/// Only the coordinates of a point for which `may_move` holds change.
pub(crate) fn escape(space: &mut Space, trail: &mut Path, may_move: impl Fn(usize) -> bool, rng: &mut Rng) {
    let q = space.q_of(trail.last());
    let mut ranges: Vec<Interval> = q.iter().map(|&value| Interval::exactly(value)).collect();
    for (column, &variable) in space.active.iter().enumerate() {
        if may_move(column) {
            ranges[variable] = space.ranges[variable];
        }
    }
    let Some(&tip) = space.tips(&ranges).choose(rng) else { return };

    let tree = space.tree.clone();
    let mut state = State::new(Context { geometry: space.workspace.geometry, tree: &tree }, &q);
    let direction = sample_direction(&state, tip, rng);

    let mut world_from_tip = state.poses()[tip];
    let mut bounds = space.keep.clone();
    for _ in 0..MOST_STRIDES {
        world_from_tip.translation.vector += direction * STRIDE;
        bounds.truncate(space.keep.len());
        bounds.extend(Bound::placing(tip, world_from_tip));
        space.work += IK_WORK;
        let excess = space.projector.project(&bounds, &mut state, &ranges);

        let next = space.point_of(state.q());
        if excess > GOOD_ENOUGH || distance(trail.last(), &next) > LONGEST_STRIDE {
            return;
        }
        let length_before = trail.len();
        if !add_stride(space, trail, &next) {
            trail.truncate(length_before);
            return;
        }
    }
}

/// Straight up, along an axis of the world or of what `tip` carries, anywhere, or along the axis of its joint.
fn sample_direction(state: &State, tip: usize, rng: &mut Rng) -> Vec3 {
    let Context { geometry, tree } = state.context;
    let is_carried = |&body: &usize| tree.chain(geometry.rig(tree, body)).any(|rig| rig == tip);
    let last_carried = (0..geometry.shapes.len()).rfind(is_carried);

    let axis = Vec3::ith(rng.random_range(0..3), 1.0);
    let sign = if rng.random() { 1.0 } else { -1.0 };
    match rng.random_range(0..6) {
        0 => Vec3::z(),
        1 => axis * sign,
        2 if let Some(body) = last_carried => geometry.pose(tree, state.poses(), body).rotation * axis * sign,
        3 => Vec3::from_fn(|_, _| rng.random::<f64>() - 0.5).normalize(),
        _ => state.poses()[tip].rotation * tree.rigs[tip].axis * sign,
    }
}

/// Adds the way to `next`, and returns whether that is free.
fn add_stride(space: &mut Space, trail: &mut Path, next: &[f32]) -> bool {
    let first = trail.len();
    if !space.has_manifold() {
        trail.push(next);
        return space.collisions.edge_is_free(&trail[first - 1], next);
    }

    let from = trail.last().to_vec();
    let steps = (distance(&from, next) / NOMINAL_STEP).ceil();
    for step in 1..=steps as usize {
        trail.values.extend(between(&from, next, step as f32 / steps));
    }
    space.project_points(&mut trail.values[first * next.len()..]) == steps as usize
        && (first..trail.len()).all(|point| distance(&trail[point - 1], &trail[point]) <= STEP)
        && space.steps_are_free(&from, trail.slice(first..trail.len()))
}
