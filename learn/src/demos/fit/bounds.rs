//! The numbers of a constraint: what the takes did, and a prediction interval for a further take.

use taskc_constraints::Family;
use taskc_ir::{Dimension, Interval, Region};
use taskc_kinematics::{Iso, Vec3, unapply};

use super::candidate::{Candidate, DirectionForm, Form};
use super::window::Window;
use crate::demos::tuning::{DEGREE, DEVIATIONS, TAIL};

// Every bound gets a margin: a fixed part, and one that is divided by the number of takes.
const LENGTH_MARGIN: f64 = 0.001;
const LENGTH_MARGIN_OF_ONE_TAKE: f64 = 0.015;
const DEGREES_MARGIN: f64 = 1.0;
const DEGREES_MARGIN_OF_ONE_TAKE: f64 = 6.0;
const FORCE_MARGIN: f64 = 0.2;

#[derive(Clone, Copy)]
pub struct Bounds {
    pub observed: Interval,
    /// What a further take should meet too.
    pub predicted: Interval,
}

/// For x, y and z; for the radius and z; or for the one angle or force.
pub fn bounds(window: &Window, candidate: &Candidate) -> Vec<Bounds> {
    let poses = window.relative_poses(&candidate.subject, &candidate.anchor);

    let mut takes: Vec<Vec<Interval>> = Vec::new();
    for (take, poses) in poses.iter().enumerate() {
        takes.push(match &candidate.form {
            Form::Position(form) => {
                enclosing_ranges(form.family, &form.anchor_from_region, poses.iter().map(|it| it.translation.vector))
            }
            Form::Direction(DirectionForm { axis, toward, .. }) => {
                hull(poses.iter().map(|pose| (pose.rotation * axis).angle(toward)))
            }
            Form::Force { axis } => {
                let force = window.data.body(take, candidate.subject.entity).force.as_deref().unwrap_or_default();
                hull(window.samples(take).map(|sample| force[sample][*axis]))
            }
        });
    }

    let of_coordinate = |coordinate: usize| {
        let ranges: Vec<_> = takes.iter().map(|ranges| ranges[coordinate]).collect();
        predict(&ranges, candidate.dimension())
    };
    (0..takes[0].len()).map(of_coordinate).collect()
}

/// The range of the values, as a list of one.
fn hull(values: impl Iterator<Item = f64>) -> Vec<Interval> {
    values.map(Interval::exactly).reduce(Interval::hull).into_iter().collect()
}

/// The ranges of the smallest region of a family around the points, which are given in the anchor.
pub fn enclosing_ranges(family: Family, anchor_from_region: &Iso, points: impl Iterator<Item = Vec3>) -> Vec<Interval> {
    let in_region: Vec<_> = points.map(|point| unapply(anchor_from_region, &point)).collect();
    match family.fit(&in_region) {
        Some(Region::Box(ranges)) => ranges.to_vec(),
        Some(Region::Cylinder { radius, z, .. }) => vec![radius, z],
        Some(Region::Sphere { radius, .. }) => vec![radius],
        _ => Vec::new(),
    }
}

/// Each end goes as far as the scatter of the takes' own ends suggests, and further the fewer takes there are.
fn predict(takes: &[Interval], dimension: Dimension) -> Bounds {
    let count = takes.len() as f64;
    let margin = match dimension {
        Dimension::LENGTH => LENGTH_MARGIN + LENGTH_MARGIN_OF_ONE_TAKE / count,
        Dimension::ANGLE => (DEGREES_MARGIN + DEGREES_MARGIN_OF_ONE_TAKE / count) * DEGREE,
        _ => FORCE_MARGIN,
    };
    let observed = takes.iter().copied().fold(takes[0], Interval::hull);

    let upper_bound = |end: fn(&Interval) -> f64| {
        let mean = takes.iter().map(end).sum::<f64>() / count;
        let variance = takes.iter().map(|take| (end(take) - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0);
        let beyond_all = takes.iter().map(end).fold(mean + DEVIATIONS * variance.sqrt(), f64::max);
        beyond_all + margin + TAIL * observed.width()
    };
    let low = -upper_bound(|take| -take.low);
    let high = upper_bound(|take| take.high);
    Bounds { observed, predicted: Interval::new(low, high) }
}
