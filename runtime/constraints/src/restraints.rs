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
const SLACK: [f64; 2] = [3e-5, 2e-4];
const ZERO: Interval = Interval::exactly(0.0);

pub(crate) type Row = (Measure, Interval, f64);

pub(crate) fn along(axis: usize, range: Interval) -> Row {
    (Measure::Along(Vec3::ith(axis, 1.0)), range, SLACK[0])
}

pub(crate) fn radius(flat: bool, range: Interval) -> Vec<Row> {
    match range.high < NARROW / 10.0 {
        true => (0..if flat { 2 } else { 3 }).map(|axis| along(axis, ZERO)).collect(),
        false => vec![(
            Measure::Radius { flat },
            Interval::new(if range.low > 0.0 { range.low } else { f64::NEG_INFINITY }, range.high),
            SLACK[0],
        )],
    }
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
    (Interval::new(cosine(angles.high), cosine(angles.low)), (SLACK[1] * steepness).max(1e-6))
}

fn angle(ours: Vec3, theirs: Vec3, angles: Interval) -> Vec<Row> {
    if angles.high < NARROW || angles.low > PI - NARROW {
        return perpendiculars(&theirs).map(|across| (Measure::Dot(ours, across), ZERO, SLACK[1])).into();
    }
    let (range, slack) = cosines(angles);
    vec![(Measure::Dot(ours, theirs), range, slack)]
}

fn rotation(set: &Rotations) -> Option<Vec<Row>> {
    let (x, y, z) = (Vec3::x(), Vec3::y(), Vec3::z());
    let dot = |ours: Vec3, theirs: Vec3, range| (Measure::Dot(ours, theirs), range, SLACK[1]);
    match set {
        Rotations::Vector(region) => Some(match region.ball_radius()? {
            radius if radius < NARROW => vec![dot(z, x, ZERO), dot(z, y, ZERO), dot(x, y, ZERO)],
            radius => {
                let (range, slack) = cosines(Interval::new(0.0, radius));
                vec![(Measure::Trace, Interval::new(1.0 + 2.0 * range.low, f64::INFINITY), 2.0 * slack)]
            }
        }),
        Rotations::OneWay { .. } => None,
        // Away from gimbal lock, bounds on roll and yaw are half spaces.
        Rotations::Euler([roll, pitch, yaw]) => {
            (pitch.low > -1.4 && pitch.high < 1.4).then_some(())?;
            let mut rows = vec![dot(x, z, Interval::new(-pitch.high.sin(), -pitch.low.sin()))];
            let past_roll = |end: f64| (y * end.cos() - z * end.sin(), z);
            let past_yaw = |end: f64| (x, y * end.cos() - x * end.sin());
            for (range, past) in [(roll, &past_roll as &dyn Fn(f64) -> (Vec3, Vec3)), (yaw, &past_yaw)] {
                let mut add = |end: f64, range| rows.push(dot(past(end).0, past(end).1, range));
                match range.width() {
                    width if width >= 2.0 * PI => {}
                    width if width > PI => return None,
                    0.0 => add(range.low, ZERO),
                    _ => [
                        (range.low, Interval::new(0.0, f64::INFINITY)),
                        (range.high, Interval::new(f64::NEG_INFINITY, 0.0)),
                    ]
                    .into_iter()
                    .for_each(|(end, side)| add(end, side)),
                }
            }
            Some(rows)
        }
    }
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
        let mount = |site: &Site| {
            if let Site::Fixed { rig, offset } = *site { Some(Mount { rig, rig_from_frame: offset }) } else { None }
        };
        let (frame, anchor) = (mount(frame)?, mount(anchor)?);
        let is_bounded = |row: &Row| row.1 != Interval::ALL;
        Some(
            rows.into_iter()
                .filter(is_bounded)
                .map(|(measure, range, slack)| Restraint { frame, anchor, measure, range, slack })
                .collect(),
        )
    }
}
