//! How a body was turned along aligned paths, as constraints for a guide.

use taskc_ir::Dimension;
use taskc_kinematics::{Iso, Rotation, Vec3};
use taskc_source::Rounding;

use crate::gaussian::{Gaussian, sequence};

/// An axis on which the paths disagree by more than this, as a mean chord of the unit sphere, was free.
const MOST_SPREAD: f64 = 0.25;
/// One that stays within this angle of one direction gets a cone.
const WIDEST_CONE: f64 = 0.3;
/// An axis that turns is followed as a point this far along it, in metres.
const LEVER: f64 = 0.1;

/// A body's rotation in the frame `anchor`, for each stage of each path.
pub struct Attitudes<'a> {
    pub body: &'a str,
    pub anchor: &'a str,
    pub paths: Vec<Vec<Rotation>>,
}

impl Attitudes<'_> {
    /// For each stage, where the paths have a point that is fixed in the body.
    fn tips(&self, axis: &Vec3, length: f64) -> Vec<Gaussian> {
        let at = |stage: usize| self.paths.iter().map(|path| path[stage] * axis * length).collect::<Vec<_>>();
        (0..self.paths[0].len()).map(|stage| Gaussian::of(&at(stage))).collect()
    }

    fn directions(&self, axis: &Vec3) -> impl Iterator<Item = Vec3> {
        self.paths.iter().flatten().map(move |rotation| rotation * axis)
    }

    fn widest_angle(&self, axis: &Vec3, centre: &Vec3) -> f64 {
        self.directions(axis).map(|direction| direction.angle(centre)).fold(0.0, f64::max)
    }

    /// How much the paths disagree on where the unit vector `axis` points, at the mean stage.
    pub fn spread(&self, axis: &Vec3) -> f64 {
        let tips = self.tips(axis, 1.0);
        tips.iter().map(Gaussian::spread).sum::<f64>() / tips.len() as f64
    }

    /// `None` if the paths do not agree on where the unit vector `axis` points.
    pub fn constraint(&self, axis: &Vec3) -> Option<String> {
        if self.spread(axis) > MOST_SPREAD {
            return None;
        }
        let mean = self.directions(axis).sum::<Vec3>().try_normalize(1e-9).unwrap_or(Vec3::z());
        let widest = self.widest_angle(axis, &mean);
        if widest > WIDEST_CONE {
            return Some(self.followed_tip(axis));
        }

        let is_upright = mean.angle(&Vec3::z()) < widest / 2.0;
        Some(self.cone(axis, if is_upright { Vec3::z() } else { mean }))
    }

    fn followed_tip(&self, axis: &Vec3) -> String {
        let Self { body, anchor, .. } = self;
        let tip = format!("{} at {body}", Rounding::COARSE.tuple((axis * LEVER).as_slice(), Dimension::LENGTH));
        sequence(&tip, &self.tips(axis, LEVER), &format!("frame(origin: {body}, axes: {anchor})"))
    }

    fn cone(&self, axis: &Vec3, centre: Vec3) -> String {
        let rotation = taskc_kinematics::turning(&Vec3::z(), &centre);
        let pose = Rounding::COARSE.snap(&Iso::from_parts(Vec3::zeros().into(), rotation));
        // One step wider, so that rounding does not cut a path off.
        let angle = self.widest_angle(axis, &(pose.rotation * Vec3::z())) + Rounding::COARSE.angle;
        let angle = Rounding::COARSE.quantity(angle, Dimension::ANGLE);

        let feature = match (0..3).find(|&index| axis[index] > 0.9999) {
            Some(index) => ["x", "y", "z"][index].to_owned(),
            None => format!("axis({})", Rounding::FINE.tuple(axis.as_slice(), Dimension::NONE)),
        };
        format!("{}.{feature} in cone({angle}) at {}", self.body, Rounding::COARSE.placed(&pose, self.anchor))
    }
}
