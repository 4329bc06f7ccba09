//! The numbers of a constraint: what the takes did, and how far a further take may go.

use taskc_constraints::Family;
use taskc_ir::{Dimension, Interval, Region};
use taskc_kinematics::{Iso, Vec3};

use super::{Form, Rule, View};
use crate::demos::tuning::{DEGREE, DEVIATIONS, TAIL};

/// What the takes did, and the bound that a further take should meet too.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub seen: Interval,
    pub bound: Interval,
}

impl View<'_> {
    /// For x, y and z; for the radius and z; or for the one angle or force.
    pub fn bounds(&self, rule: &Rule) -> Vec<Bounds> {
        let seen = self.seen(&rule.subject, &rule.anchor);
        let hull = |values: &mut dyn Iterator<Item = f64>| {
            values.map(Interval::exactly).reduce(Interval::hull).into_iter().collect()
        };
        let of_take = |(take, poses): (usize, &Vec<Iso>)| match &rule.form {
            Form::Position { family, offset, .. } => {
                ranges(*family, offset, poses.iter().map(|pose| pose.translation.vector))
            }
            Form::Direction { axis, toward, .. } => {
                hull(&mut poses.iter().map(|pose| (pose.rotation * axis).angle(toward)))
            }
            Form::Force { axis } => {
                let force = self.cast.body(take, rule.subject.thing).force.as_deref().unwrap_or_default();
                hull(&mut self.samples(take).map(|sample| force[sample][*axis]))
            }
        };
        let takes: Vec<Vec<Interval>> = seen.iter().enumerate().map(of_take).collect();
        let bounds =
            |index: usize| predicted(&takes.iter().map(|ranges| ranges[index]).collect::<Vec<_>>(), rule.dimension());
        (0..takes[0].len()).map(bounds).collect()
    }
}

/// The ranges of the smallest region of a family, placed at `offset`, around the points.
pub fn ranges(family: Family, offset: &Iso, points: impl Iterator<Item = Vec3>) -> Vec<Interval> {
    match family.fit(&points.map(|point| taskc_kinematics::unapply(offset, &point)).collect::<Vec<_>>()) {
        Some(Region::Box(ranges)) => ranges.to_vec(),
        Some(Region::Cylinder { radius, z, .. }) => vec![radius, z],
        Some(Region::Sphere { radius, .. }) => vec![radius],
        _ => Vec::new(),
    }
}

/// Each end goes as far as the scatter of the takes' own ends suggests, and further the fewer takes there are.
fn predicted(takes: &[Interval], dimension: Dimension) -> Bounds {
    let count = takes.len() as f64;
    let least = match dimension {
        Dimension::LENGTH => 0.001 + 0.015 / count,
        Dimension::ANGLE => (1.0 + 6.0 / count) * DEGREE,
        _ => 0.2,
    };
    let seen = takes.iter().copied().fold(takes[0], Interval::hull);
    let outer = |end: fn(&Interval) -> f64| {
        let mean = takes.iter().map(end).sum::<f64>() / count;
        let variance = takes.iter().map(|take| (end(take) - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0);
        takes.iter().map(end).fold(mean + DEVIATIONS * variance.sqrt(), f64::max) + least + TAIL * seen.width()
    };

    Bounds { seen, bound: Interval::new(-outer(|take| -take.low), outer(|take| take.high)) }
}
