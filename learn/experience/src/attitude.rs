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
    fn tips(&self, axis: &Vec3, length: f64) -> Vec<Gaussian> {
        let at = |stage: usize| self.paths.iter().map(|path| path[stage] * axis * length).collect::<Vec<_>>();
        (0..self.paths[0].len()).map(|stage| Gaussian::of(&at(stage))).collect()
    }

    pub fn spread(&self, axis: &Vec3) -> f64 {
        let tips = self.tips(axis, 1.0);
        tips.iter().map(Gaussian::spread).sum::<f64>() / tips.len() as f64
    }

    /// `None` if the paths do not agree on where the unit vector `axis` points.
    pub fn constraint(&self, axis: &Vec3) -> Option<String> {
        if self.spread(axis) > MOST_SPREAD {
            return None;
        }
        let (body, anchor) = (self.body, self.anchor);
        let directions = || self.paths.iter().flatten().map(|rotation| rotation * axis);
        let mean = directions().sum::<Vec3>().try_normalize(1e-9).unwrap_or(Vec3::z());
        let widest = |centre: &Vec3| directions().map(|direction| direction.angle(centre)).fold(0.0, f64::max);
        if widest(&mean) > WIDEST_CONE {
            let point = format!("{} at {body}", Rounding::COARSE.tuple((axis * LEVER).as_slice(), Dimension::LENGTH));
            return Some(sequence(&point, &self.tips(axis, LEVER), &format!("frame(origin: {body}, axes: {anchor})")));
        }
        let upright = Some(Vec3::z()).filter(|z| mean.angle(z) < widest(&mean) / 2.0);
        let turn = taskc_kinematics::turning(&Vec3::z(), &upright.unwrap_or(mean));
        let pose = Rounding::COARSE.snap(&Iso::from_parts(Vec3::zeros().into(), turn));
        let angle = widest(&(pose.rotation * Vec3::z())) + Rounding::COARSE.angle;
        let feature = match (0..3).find(|&index| axis[index] > 0.9999) {
            Some(index) => ["x", "y", "z"][index].to_owned(),
            None => format!("axis({})", Rounding::FINE.tuple(axis.as_slice(), Dimension::NONE)),
        };
        let cone = Rounding::COARSE.quantity(angle, Dimension::ANGLE);
        Some(format!("{body}.{feature} in cone({cone}) at {}", Rounding::COARSE.placed(&pose, anchor)))
    }
}
