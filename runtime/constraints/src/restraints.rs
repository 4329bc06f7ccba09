//! Rewrites the common constraints for the vectorised projection.
//!
//! An equality becomes dot products that are zero, which is also true half a turn away. That does no harm to a path,
//! which starts where the constraint holds and is continuous.

use std::f64::consts::PI;

use taskc_ir::Interval;
use taskc_kinematics::{Measure, Mount, Restraint, Vec3, perpendiculars};

use crate::Bound;
use crate::feature::Feature;
use crate::leaf::Test;
use crate::rotation::Rotations;
use crate::scalar::Scalar;
use crate::site::Site;

/// A range of angles or radii that ends under this is taken as zero, where its own gradient would vanish.
const NARROW: f64 = 4e-3;
/// The slack of a length in metres, and of an angle in radians.
const LENGTH_SLACK: f64 = 3e-5;
const ANGLE_SLACK: f64 = 2e-4;
/// Below this many radians of pitch, a rotation is well away from gimbal lock.
const STEEPEST_PITCH: f64 = 1.4;
const ZERO: Interval = Interval::exactly(0.0);

/// What is measured, its range, and its slack.
pub(crate) type Row = (Measure, Interval, f64);

pub(crate) fn along(axis: usize, range: Interval) -> Row {
    (Measure::Along(Vec3::ith(axis, 1.0)), range, LENGTH_SLACK)
}

pub(crate) fn radius(flat: bool, range: Interval) -> Vec<Row> {
    if range.high < NARROW / 10.0 {
        let axes = if flat { 2 } else { 3 };
        return (0..axes).map(|axis| along(axis, ZERO)).collect();
    }
    let low = if range.low > 0.0 { range.low } else { f64::NEG_INFINITY };
    vec![(Measure::Radius { flat }, Interval::new(low, range.high), LENGTH_SLACK)]
}

/// The range of cosines, and their slack.
fn cosines(angles: Interval) -> (Interval, f64) {
    let cosine =
        |angle: f64| if angle <= 0.0 || angle >= PI { f64::INFINITY.copysign(angle.cos()) } else { angle.cos() };
    let steepness = [angles.low, angles.high]
        .into_iter()
        .filter(|&angle| angle > 0.0 && angle < PI)
        .map(f64::sin)
        .fold(1.0, f64::min);
    (Interval::new(cosine(angles.high), cosine(angles.low)), (ANGLE_SLACK * steepness).max(1e-6))
}

fn angle(ours: Vec3, theirs: Vec3, angles: Interval) -> Vec<Row> {
    if angles.high < NARROW || angles.low > PI - NARROW {
        return perpendiculars(&theirs).map(|across| (Measure::Dot(ours, across), ZERO, ANGLE_SLACK)).into();
    }
    let (range, slack) = cosines(angles);
    vec![(Measure::Dot(ours, theirs), range, slack)]
}

fn dot(ours: Vec3, theirs: Vec3, range: Interval) -> Row {
    (Measure::Dot(ours, theirs), range, ANGLE_SLACK)
}

fn rotation(set: &Rotations) -> Option<Vec<Row>> {
    match set {
        Rotations::Vector(region) => Some(within_angle(region.ball_radius()?)),
        Rotations::OneWay { .. } => None,
        Rotations::Euler(ranges) => within_euler_bounds(ranges),
    }
}

fn within_angle(angle: f64) -> Vec<Row> {
    if angle < NARROW {
        return vec![dot(Vec3::z(), Vec3::x(), ZERO), dot(Vec3::z(), Vec3::y(), ZERO), dot(Vec3::x(), Vec3::y(), ZERO)];
    }
    let (range, slack) = cosines(Interval::new(0.0, angle));
    vec![(Measure::Trace, Interval::new(1.0 + 2.0 * range.low, f64::INFINITY), 2.0 * slack)]
}

/// Away from gimbal lock, bounds on roll and yaw are half spaces.
fn within_euler_bounds([roll, pitch, yaw]: &[Interval; 3]) -> Option<Vec<Row>> {
    let is_shallow = pitch.low > -STEEPEST_PITCH && pitch.high < STEEPEST_PITCH;
    if !is_shallow {
        return None;
    }
    let past_roll = |end: f64, range| dot(Vec3::y() * end.cos() - Vec3::z() * end.sin(), Vec3::z(), range);
    let past_yaw = |end: f64, range| dot(Vec3::x(), Vec3::y() * end.cos() - Vec3::x() * end.sin(), range);

    let mut rows = vec![dot(Vec3::x(), Vec3::z(), Interval::new(-pitch.high.sin(), -pitch.low.sin()))];
    add_half_spaces(&mut rows, *roll, past_roll)?;
    add_half_spaces(&mut rows, *yaw, past_yaw)?;
    Some(rows)
}

/// `past` bounds how far an angle is beyond one end. `None` if the range is no intersection of half spaces.
fn add_half_spaces(rows: &mut Vec<Row>, range: Interval, past: impl Fn(f64, Interval) -> Row) -> Option<()> {
    match range.width() {
        width if width >= 2.0 * PI => {}
        width if width > PI => return None,
        0.0 => rows.push(past(range.low, ZERO)),
        _ => {
            rows.push(past(range.low, Interval::new(0.0, f64::INFINITY)));
            rows.push(past(range.high, Interval::new(f64::NEG_INFINITY, 0.0)));
        }
    }
    Some(())
}

impl Bound {
    /// `None` if the vectorised projection cannot express it.
    pub fn restraints(&self) -> Option<Vec<Restraint>> {
        let (frame, anchor, rows) = match &self.leaf()?.test {
            Test::Vector { feature: Feature::Position(site), anchor, region } => (site, anchor, region.rows()?),
            Test::Vector { feature: Feature::Direction(site, axis), anchor, region } => {
                (site, anchor, angle(*axis, Vec3::z(), region.cone_angles()?))
            }
            Test::Rotation { frame, anchor, set } => (frame, anchor, rotation(set)?),
            Test::Scalar { value: Scalar::Distance(ends) | Scalar::Angle(ends), range, .. } => match &**ends {
                [Feature::Position(frame), Feature::Position(anchor)] => (frame, anchor, radius(false, *range)),
                [Feature::Direction(frame, ours), Feature::Direction(anchor, theirs)] => {
                    (frame, anchor, angle(*ours, *theirs, *range))
                }
                _ => return None,
            },
            _ => return None,
        };

        let mount = |site: &Site| match *site {
            Site::Fixed { rig, offset } => Some(Mount { rig, rig_from_frame: offset }),
            Site::Mixed { .. } => None,
        };
        let frame = mount(frame)?;
        let anchor = mount(anchor)?;
        let bounded = rows.into_iter().filter(|(_, range, _)| *range != Interval::ALL);
        Some(bounded.map(|(measure, range, slack)| Restraint { frame, anchor, measure, range, slack }).collect())
    }
}
