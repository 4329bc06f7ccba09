//! Sets of rotations: regions over the rotation vector, and bounds on roll, pitch and yaw.
//!
//! A miss is always the angle to a rotation in the set, never a difference of coordinates, so neither a half turn nor
//! gimbal lock rejects a valid rotation.

use std::f64::consts::{PI, TAU};

use taskc_ir::Interval;
use taskc_kinematics::{Rotation, Vec3};

use crate::region::{Normals, nearest_turn, sample_or_keep, widened};
use crate::{Region, Rng};

/// A rotation by more than this many radians is also known by its vector the long way round.
const TWO_WAYS: f64 = 1.0;

#[derive(Clone, Debug)]
pub(crate) enum Rotations {
    Vector(Region),
    /// By one of a rotation's two vectors alone: the short way round, or the long way.
    OneWay {
        region: Region,
        is_long: bool,
    },
    /// Roll, pitch and yaw: `Rz(yaw) * Ry(pitch) * Rx(roll)`.
    Euler([Interval; 3]),
}

/// A member of the set that is near some rotation.
pub(crate) struct Nearest {
    /// Its rotation vector, or its roll, pitch and yaw.
    pub coordinates: Vec3,
    /// The given rotation's own vector. Not used with Euler angles.
    pub given: Vec3,
    /// The turn from it to the given rotation.
    pub error: Vec3,
    /// The axes about which the set stops a turn.
    pub normals: Normals,
}

/// Accurate near zero too, where going through the cosine is not.
pub(crate) fn rotation_vector(rotation: &Rotation) -> Vec3 {
    let (axis, sin) = (rotation.imag() * rotation.w.signum(), rotation.imag().norm());
    if sin < 1e-12 { axis * 2.0 } else { axis * (2.0 * sin.atan2(rotation.w.abs()) / sin) }
}

fn from_euler(angles: &Vec3) -> Rotation {
    Rotation::from_euler_angles(angles.x, angles.y, angles.z)
}

impl Rotations {
    pub fn identity() -> Self {
        Self::Vector(Region::point(&Vec3::zeros()))
    }

    pub fn nearest(&self, rotation: &Rotation, progress: f64) -> Nearest {
        let better = |a: Nearest, b: Nearest| if b.error.norm_squared() < a.error.norm_squared() { b } else { a };
        match self {
            Self::Vector(region) => {
                let vector = rotation_vector(rotation);
                let (direct, angle) = (nearest_vector(region, rotation, vector, progress), vector.norm());
                let other_way_round = || nearest_vector(region, rotation, vector * (1.0 - TAU / angle), progress);
                if direct.error.norm() > 1e-3 * (PI - angle) && angle > TWO_WAYS {
                    better(direct, other_way_round())
                } else {
                    direct
                }
            }
            Self::OneWay { region, is_long } => {
                let vector = rotation_vector(rotation);
                let scale = if *is_long { 1.0 - TAU / vector.norm().max(1e-9) } else { 1.0 };
                nearest_vector(region, rotation, vector * scale, progress)
            }
            Self::Euler(ranges) => {
                let (roll, pitch, yaw) = rotation.euler_angles();
                let direct = nearest_euler(ranges, rotation, Vec3::new(roll, pitch, yaw));
                if direct.error.norm() < 1e-9 {
                    direct
                } else {
                    better(direct, nearest_euler(ranges, rotation, Vec3::new(roll + PI, PI - pitch, yaw + PI)))
                }
            }
        }
    }

    pub fn sample(&self, rng: &mut Rng, near: &Rotation, progress: f64) -> Rotation {
        let near = self.nearest(near, progress).coordinates;
        match self {
            Self::Vector(region) | Self::OneWay { region, .. } => {
                Rotation::from_scaled_axis(region.sample(rng, &near, progress))
            }
            Self::Euler(ranges) => from_euler(&Vec3::from_fn(|axis, _| sample_or_keep(rng, ranges[axis], near[axis]))),
        }
    }

    /// A rotation is more than `margin` outside this set if it lies in one set of each list. It has two vectors, and
    /// two triples of angles, and both must be outside.
    pub fn complement(&self, margin: f64) -> Vec<Vec<Self>> {
        match self {
            Self::Vector(region) | Self::OneWay { region, .. } => {
                let outside = |is_long: bool| {
                    let parts = region.enlarged(margin, margin).complement().into_iter();
                    parts.map(move |region| Self::OneWay { region, is_long })
                };
                let corner = region.ranges().map(|ranges| Vec3::from(ranges.map(|it| it.high.max(-it.low))).norm());
                let has_long = region.ball_radius().or(corner).is_none_or(|furthest| furthest + margin > PI);
                let small = Self::OneWay { region: Region::ball(TWO_WAYS), is_long: false };
                let long = has_long.then(|| outside(true).chain([small]).collect());
                [outside(false).collect()].into_iter().chain(long).collect()
            }
            Self::Euler([roll, pitch, yaw]) => {
                let turned = |range: &Interval| Interval::new(range.low + PI, range.high + PI);
                let other = [turned(roll), Interval::new(PI - pitch.high, PI - pitch.low), turned(yaw)];
                let both = [[*roll, *pitch, *yaw], other].map(|ranges| ranges.map(|range| widened(range, margin)));
                both.into_iter().filter_map(principal_outside).collect()
            }
        }
    }
}

/// Sets that together hold the rotations whose principal angles are not in `ranges`. `None` if that is all of them.
fn principal_outside(ranges: [Interval; 3]) -> Option<Vec<Rotations>> {
    let principal = [Interval::ALL, Interval::new(-PI / 2.0, PI / 2.0), Interval::ALL];
    let mut sets = Vec::new();
    for (axis, range) in ranges.into_iter().enumerate().filter(|(_, range)| range.width() < TAU) {
        let mut others = vec![Interval::new(range.high, range.low + TAU)];
        if axis == 1 {
            let turns = ((range.high + PI / 2.0) / TAU).floor();
            let shifted = [turns, turns + 1.0].map(|turns| [range.high, range.low + TAU].map(|end| end - turns * TAU));
            others = shifted.map(|[low, high]| Interval::new(principal[1].clamp(low), principal[1].clamp(high))).into();
            others.retain(|range| range.width() > 0.0);
            (!others.contains(&principal[1])).then_some(())?;
        }
        let with = |range| std::array::from_fn(|index| if index == axis { range } else { principal[index] });
        sets.extend(others.into_iter().map(with).map(Rotations::Euler));
    }
    Some(sets)
}

fn nearest_vector(region: &Region, rotation: &Rotation, given: Vec3, progress: f64) -> Nearest {
    let projection = region.project(&given, progress);
    let (point, angle, mut normals) = (projection.point, projection.point.norm(), Normals::default());
    // The inverse transpose of the exponential map's Jacobian carries a normal from vectors to turns.
    let bend = if angle < 1e-4 { 1.0 / 12.0 } else { (1.0 - angle / 2.0 / (angle / 2.0).tan()) / (angle * angle) };
    for normal in projection.normals.as_slice() {
        normals.push(normal + point.cross(normal) / 2.0 + point.cross(&point.cross(normal)) * bend);
    }
    Nearest {
        coordinates: point,
        given,
        error: rotation_vector(&(rotation / Rotation::from_scaled_axis(point))),
        normals,
    }
}

/// Refines `angles` one at a time, each to its best value in bounds for the other two.
fn nearest_euler(ranges: &[Interval; 3], rotation: &Rotation, mut angles: Vec3) -> Nearest {
    let clamp = |axis: usize, angle: f64| ranges[axis].clamp(nearest_turn(ranges[axis], angle));
    let axes = |angles: &Vec3| {
        let ((sin_pitch, cos_pitch), (sin_yaw, cos_yaw)) = (angles.y.sin_cos(), angles.z.sin_cos());
        [Vec3::new(cos_yaw * cos_pitch, sin_yaw * cos_pitch, -sin_pitch), Vec3::new(-sin_yaw, cos_yaw, 0.0), Vec3::z()]
    };
    angles = Vec3::from_fn(|axis, _| clamp(axis, angles[axis]));
    let mut rest = rotation / from_euler(&angles);
    for _ in 0..30 {
        let before = rest.imag().norm();
        for axis in (0..3).filter(|&axis| ranges[axis].width() > 0.0 && before > 1e-12) {
            angles[axis] = clamp(axis, angles[axis] + 2.0 * rest.imag().dot(&axes(&angles)[axis]).atan2(rest.w));
            rest = rotation / from_euler(&angles);
        }
        if rest.imag().norm() >= 0.99 * before {
            break;
        }
    }
    let mut free = Normals::default();
    (0..3)
        .filter(|&axis| ranges[axis].low < angles[axis] && angles[axis] < ranges[axis].high)
        .for_each(|axis| free.push(axes(&angles)[axis]));
    Nearest { coordinates: angles, given: angles, error: rotation_vector(&rest), normals: free.complement() }
}
