//! Earlier models, which complete a track that shows only a part of the motion.

use taskc_fitting::least;
use taskc_ir::{Interval, JointKind, Owner, World};
use taskc_kinematics::{Rotation, Tree, Vec3};

use crate::choose::Joint;
use crate::curve::Curve;
use crate::data::{Data, Track};
use crate::fit::Fit;
use crate::model::{Kind, Model};
use crate::travel;

/// The parameters that a written curve counts for in each direction.
const CURVE_FREEDOM: f64 = 8.0;

pub struct Prior {
    pub name: String,
    pub model: Model,
    pub range: Interval,
}

/// The way that each object's joint moves its `handle`, or its own frame if it has none.
pub fn priors_of(world: &World) -> Vec<Prior> {
    let tree = Tree::new(world);
    let prior = |(index, variable): (usize, &taskc_kinematics::Variable)| {
        let Owner::Object(object) = world.joints[variable.joint].owner else { return None };
        let (name, frame) = (world.objects[object].name.clone(), world.objects[object].frame);
        let frame = world.frames.iter().position(|it| it.name == format!("{name}.handle")).unwrap_or(frame);
        let whole =
            if variable.range.width().is_finite() { variable.range } else { Interval::new(0.0, std::f64::consts::TAU) };
        let pose = |value: f64| {
            let mut q = tree.start(world);
            q[index] = whole.low + value;
            tree.pose(&tree.poses(&q), frame)
        };
        let mut range = Interval::new(0.0, whole.width());
        let model = match variable.kind {
            JointKind::Prismatic if tree.rigs[tree.mounts[frame].rig].curve.is_some() => {
                let curve = Curve::sampled(|share| pose(share * whole.width()), CURVE_FREEDOM);
                range.high = curve.length();
                Model::Curve(curve)
            }
            JointKind::Prismatic => Model::line(&pose(0.0), &pose(1.0))?,
            _ => Model::turning(&pose(0.0), &pose(1.0))?.rebased(0.0, range.high),
        };
        Some(Prior { name, model, range })
    };
    tree.variables.iter().enumerate().filter_map(prior).collect()
}

impl Prior {
    /// The joint with this model's shape and range, where it stood or shifted to the track; and what that saves.
    pub(crate) fn complete(&self, joint: &Joint, track: &Track) -> Option<(Joint, f64)> {
        if joint.model.kind() == Kind::Rigid {
            return None;
        }
        let data = &joint.data;
        let start = joint.model.pose(joint.start);
        let placed = |shift: Vec3, shape_size: usize| {
            let model = self.model.nudged(shift.as_slice(), Rotation::identity());
            // The marker may be turned otherwise than the earlier one.
            let turned = model.pose(model.locate(&start, 0.0)).rotation;
            let model = model.nudged(
                &[0.0; 3],
                if data.oriented { turned.inverse() * start.rotation } else { Rotation::identity() },
            );
            let rough = Data { given: Default::default(), ..data.clone() };
            let fit = crate::consensus::first_fit(model, &rough).refined(&rough, shape_size, 10);
            let fit = Fit::again(&fit, fit.model.clone(), data);
            let saving = joint.saving(&fit.model, shape_size.min(2) as f64 + if data.oriented { 3.0 } else { 0.0 });
            let seen = travel::span(&fit, data);
            let overlap = seen.high.min(self.range.high) - seen.low.max(self.range.low);
            (saving > 0.0 && overlap > 0.5 * seen.width().min(self.range.width())).then_some((fit, seen, saving))
        };
        // Elsewhere, any short track would fit some stretch of any model.
        let ends = [self.range.low, self.range.high].into_iter().filter(|_| joint.doubt.is_none());
        let shifts = ends.map(|end| start.translation.vector - self.model.pose(end).translation.vector);
        let (fit, seen, saving) =
            placed(Vec3::zeros(), 0).or_else(|| least(shifts.filter_map(|it| placed(it, 3)), |it| -it.2))?;
        let completed = Joint::new(fit, data.clone(), joint.worth, seen.hull(self.range), track);
        Some((Joint { scores: joint.scores.clone(), ..completed }, saving))
    }
}
