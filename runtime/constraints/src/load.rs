//! The forces and moments that constraints ask the surroundings to exert on a robot.

use std::sync::Arc;

use taskc_ir::{Place, Span, Vector};
use taskc_kinematics::Vec3;

use crate::bound::Form;
use crate::leaf::Test;
use crate::site::Site;
use crate::{Bound, Region, State};

/// A set point is sought this far inside a region that does not hold zero, as shares of its distance from zero:
/// on the very edge, noise would trip the guard.
const INSETS: [f64; 3] = [0.2, 0.04, 0.0];
const MOST_ROUNDS: usize = 200;
/// A constraint is met once its projection moves the loads by no more than this many tolerances.
const SETTLED: f64 = 0.01;

/// A force or moment lies in a region, which only a sensor can tell.
#[derive(Clone, Debug)]
pub(crate) struct LoadTest {
    pub frame: Site,
    pub anchor: Site,
    pub region: Region,
    /// The feature and the anchor as the IR has them.
    pub source: Arc<(Vector, Place)>,
}

/// What one frame must feel to satisfy all the constraints on it.
#[derive(Clone, Debug)]
pub struct Load {
    test: LoadTest,
    /// In world axes.
    value: Vec3,
    pub span: Span,
}

impl Load {
    /// The loads that `bounds` need at `state`, without those that are zero; or a constraint that conflicts.
    pub fn all(bounds: &[Bound], state: &State) -> Result<Vec<Self>, Span> {
        let solve = |inset: f64| alternating_projections(bounds, state, inset);
        solve(INSETS[0]).or_else(|_| solve(INSETS[1])).or_else(|_| solve(INSETS[2]))
    }

    /// Its feature, its anchor, and its value in the anchor's axes.
    pub fn set_point(&self, state: &State) -> (Vector, Place, Vec3) {
        let (feature, anchor) = (*self.test.source).clone();
        (feature, anchor, self.test.anchor.pose(state.poses()).rotation.inverse_transform_vector(&self.value))
    }

    /// Whether any joint moves its frame.
    pub fn has_joints(&self) -> bool {
        !matches!(self.test.frame, Site::Fixed { rig: 0, .. })
    }

    /// What it takes from each variable's joint.
    pub fn efforts(&self, state: &State) -> Vec<f64> {
        // The joints work against it.
        let reaction = -self.value;
        let is_moment = matches!(self.test.source.0, Vector::Moment(_));
        let force = if is_moment { Vec3::zeros() } else { reaction };
        let torque = if is_moment { reaction } else { Vec3::zeros() };

        let frame = &self.test.frame;
        let mut efforts = vec![0.0; state.q().len()];
        frame.add_wrench(state, &frame.pose(state.poses()).translation.vector, &force, &torque, &mut efforts);
        efforts
    }
}

/// Projects the loads onto each constraint in turn, from zero, until none moves them. Fails with one that still does.
fn alternating_projections(bounds: &[Bound], state: &State, inset: f64) -> Result<Vec<Load>, Span> {
    let mut loads = Vec::new();
    let mut unmet = None;
    for _ in 0..MOST_ROUNDS {
        unmet = None;
        for bound in bounds {
            if pull(bound, state, inset, &mut loads) > SETTLED {
                unmet = Some(bound.span);
            }
        }
        if unmet.is_none() {
            break;
        }
    }

    loads.retain(|load| load.value != Vec3::zeros());
    unmet.map_or(Ok(loads), Err)
}

/// Moves `loads` to the nearest that satisfy `bound`. Returns how far, in tolerances; infinite if none do.
fn pull(bound: &Bound, state: &State, inset: f64, loads: &mut Vec<Load>) -> f64 {
    match &bound.form {
        Form::All(parts) => parts.iter().map(|part| pull(part, state, inset, loads)).sum(),
        Form::Any(parts) => {
            let tried = parts.iter().map(|part| {
                let mut moved = loads.clone();
                (pull(part, state, inset, &mut moved), moved)
            });
            let Some((distance, moved)) = tried.min_by(|a, b| a.0.total_cmp(&b.0)) else { return f64::INFINITY };
            *loads = moved;
            distance
        }
        Form::Leaf(leaf) => {
            let Test::Load(test) = &leaf.test else { return if bound.holds(state) { 0.0 } else { f64::INFINITY } };
            let index = loads.iter().position(|load| load.test.source.0 == test.source.0).unwrap_or_else(|| {
                loads.push(Load { test: test.clone(), value: Vec3::zeros(), span: bound.span });
                loads.len() - 1
            });

            let load = &mut loads[index];
            let axes = test.anchor.pose(state.poses()).rotation;
            let progress = leaf.progress(state);
            let region = test.region.enlarged(-inset * test.region.distance(&Vec3::zeros(), progress), 0.0);
            let before = axes.inverse_transform_vector(&load.value);
            let after = region.nearest(&before, progress);
            if after != before {
                load.value = axes * after;
                load.span = bound.span;
            }
            (after - before).norm() / leaf.tolerance
        }
    }
}
