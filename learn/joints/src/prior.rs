//! Earlier models, which complete a track that shows only a part of the motion.

use std::f64::consts::TAU;

use taskc_fitting::least;
use taskc_ir::{Interval, JointKind, Owner, World};
use taskc_kinematics::{Rotation, Tree, Vec3};

use crate::consensus::first_fit;
use crate::curve::Curve;
use crate::fit::Fit;
use crate::joint::Joint;
use crate::model::{Kind, Model};
use crate::samples::Track;
use crate::travel;

/// The parameters that a written curve counts for in each direction.
const CURVE_FREEDOM: f64 = 8.0;
const REFINING_STEPS: usize = 10;
/// A track and a prior must have this share of the shorter range in common.
const OVERLAP: f64 = 0.5;

pub struct Prior {
    pub name: String,
    pub model: Model,
    pub range: Interval,
}

/// The way that each object's joint moves its `handle`, or its own frame if it has none.
pub fn priors_of(world: &World) -> Vec<Prior> {
    let tree = Tree::new(world);
    (0..tree.variables.len()).filter_map(|variable| prior_of(world, &tree, variable)).collect()
}

fn prior_of(world: &World, tree: &Tree, index: usize) -> Option<Prior> {
    let variable = &tree.variables[index];
    let Owner::Object(object) = world.joints[variable.joint].owner else { return None };
    let name = world.objects[object].name.clone();
    let handle = world.frames.iter().position(|frame| frame.name == format!("{name}.handle"));
    let frame = handle.unwrap_or(world.objects[object].frame);

    let limits = if variable.range.width().is_finite() { variable.range } else { Interval::new(0.0, TAU) };
    let pose = |value: f64| {
        let mut q = tree.start(world);
        q[index] = limits.low + value;
        tree.pose(&tree.poses(&q), frame)
    };

    let mut range = Interval::new(0.0, limits.width());
    let model = match variable.kind {
        JointKind::Prismatic if tree.rigs[tree.mounts[frame].rig].curve.is_some() => {
            let curve = Curve::sampled(|share| pose(share * limits.width()), CURVE_FREEDOM);
            range.high = curve.length();
            Model::Curve(curve)
        }
        JointKind::Prismatic => Model::line(&pose(0.0), &pose(1.0))?,
        _ => Model::hinge_between(&pose(0.0), &pose(1.0))?.rebased(0.0, range.high),
    };
    Some(Prior { name, model, range })
}

/// A prior's model, fitted to a track.
struct Match {
    fit: Fit,
    /// The values that the track has.
    seen: Interval,
    saving: f64,
}

impl Prior {
    /// The joint with this model's shape and range, where it stood or shifted to the track; and what that saves.
    pub(crate) fn complete(&self, joint: &Joint, track: &Track) -> Option<(Joint, f64)> {
        if joint.model.kind() == Kind::Rigid {
            return None;
        }
        let Match { fit, seen, saving } = self.fit_to(joint, None).or_else(|| self.fit_elsewhere(joint))?;
        Some((joint.with_fit(fit, seen.hull(self.range), track), saving))
    }

    /// With either end of the range at the track's start.
    fn fit_elsewhere(&self, joint: &Joint) -> Option<Match> {
        // Any short track would fit some stretch of any model.
        if joint.doubt.is_some() {
            return None;
        }
        let start = joint.model.pose(joint.start).translation.vector;
        let shifts = [self.range.low, self.range.high].map(|end| start - self.model.pose(end).translation.vector);
        least(shifts.into_iter().filter_map(|shift| self.fit_to(joint, Some(shift))), |found| -found.saving)
    }

    /// With a `shift` to start from, the model's position is fitted too.
    fn fit_to(&self, joint: &Joint, shift: Option<Vec3>) -> Option<Match> {
        let samples = &joint.data;
        let shifted = self.model.perturbed(shift.unwrap_or_default().as_slice(), Rotation::identity());
        // The marker may be turned otherwise than the earlier one.
        let model = if samples.oriented { shifted.oriented_like(&joint.model.pose(joint.start)) } else { shifted };

        let rough = samples.clone().without_given_noise();
        let shape_size = if shift.is_some() { 3 } else { 0 };
        let fit = first_fit(model, &rough).refined(&rough, shape_size, REFINING_STEPS);
        let fit = fit.refit(fit.model.clone(), samples);

        // A shift along the path is no parameter.
        let refitted = shape_size.min(2) as f64 + if samples.oriented { 3.0 } else { 0.0 };
        let saving = joint.saving(&fit.model, refitted);
        let seen = travel::range(&fit, samples);
        let overlap = seen.high.min(self.range.high) - seen.low.max(self.range.low);
        (saving > 0.0 && overlap > OVERLAP * seen.width().min(self.range.width())).then_some(Match {
            fit,
            seen,
            saving,
        })
    }
}
