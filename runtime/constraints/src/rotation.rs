//! Sets of rotations: regions over the rotation vector, and bounds on roll, pitch and yaw.
//!
//! A miss is always the angle to a rotation in the set, never a difference of coordinates, so neither a half turn nor
//! gimbal lock rejects a valid rotation.
//!
//! A rotation has two vectors, the short and the long way round, and two triples of angles. The second of each counts
//! only where a written bound reaches out to it, as `z: 170..190 deg` or `pitch: 80..100 deg` do.

use std::f64::consts::{PI, TAU};

use taskc_ir::Interval;
use taskc_kinematics::{Rotation, Vec3};

use crate::region::{Normals, nearest_turn, sample_or_keep, widened};
use crate::{Region, Rng};

/// A rotation by less than this many radians has no axis to go the long way round.
const NO_TURN: f64 = 1e-9;
/// A complement keeps at most this many times its margin from a region of long vectors.
const MOST_LONG_MARGIN: f64 = 100.0;
/// The cosines of the pitches up to which a complement has a margin of its own in roll and yaw.
const STEEPNESS: [f64; 3] = [0.7, 0.15, 0.02];
/// Coordinate descent on Euler angles makes at most so many sweeps, each of which must leave less than this of the
/// miss.
const MOST_SWEEPS: usize = 30;
const PROGRESS: f64 = 0.99;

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
    let axis = rotation.imag() * rotation.w.signum();
    let sin = rotation.imag().norm();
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
                let short = nearest_short_way(region, rotation, progress);
                // No long vector is nearer than the longest one that counts.
                let least_error = TAU - short.given.norm() - longest_vector(region);
                if short.error.norm() > least_error.max(NO_TURN) {
                    better(short, nearest_long_way(region, longest_vector(region), rotation, progress))
                } else {
                    short
                }
            }
            Self::OneWay { region, is_long: false } => nearest_short_way(region, rotation, progress),
            Self::OneWay { region, is_long: true } => nearest_long_way(region, TAU, rotation, progress),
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
                // Across a long vector, a change turns the rotation ever less as its length nears a whole turn.
                let half_length = longest_vector(region) / 2.0;
                let long_margin = margin * (half_length / half_length.sin().abs()).min(MOST_LONG_MARGIN);
                let outside = |is_long: bool| {
                    let margin = if is_long { long_margin } else { margin };
                    let parts = region.enlarged(margin, margin).complement().into_iter();
                    parts.map(move |region| Self::OneWay { region, is_long })
                };
                let mut lists = vec![outside(false).collect()];

                if region.furthest() + margin > PI {
                    // The long vector of a smaller rotation than this is too long to count.
                    let small_angle = (TAU - longest_vector(region) - margin).max(0.0);
                    let small = Self::OneWay { region: Region::ball(small_angle), is_long: false };
                    lists.push(outside(true).chain([small]).collect());
                }
                let beyond = region.beyond_its_edge(margin, false);
                lists.extend(beyond.map(|region| vec![Self::OneWay { region, is_long: false }]));
                lists
            }
            Self::Euler([roll, pitch, yaw]) => {
                let turned = |range: &Interval| Interval::new(range.low + PI, range.high + PI);
                let other = [turned(roll), Interval::new(PI - pitch.high, PI - pitch.low), turned(yaw)];
                [[*roll, *pitch, *yaw], other]
                    .into_iter()
                    .filter_map(|ranges| principal_outside(ranges, margin))
                    .collect()
            }
        }
    }
}

/// Sets that together hold the rotations whose principal angles are `margin` outside `ranges`. `None` if that is all.
fn principal_outside(ranges: [Interval; 3], margin: f64) -> Option<Vec<Rotations>> {
    let rest = |range: Interval| (range.width() < TAU).then(|| Interval::new(range.high, range.low + TAU));
    let principal = Interval::new(-PI / 2.0, PI / 2.0);

    let mut sets = Vec::new();
    if let Some(rest) = rest(widened(ranges[1], margin)) {
        let turns = ((rest.low + PI / 2.0) / TAU).floor();
        let shifted =
            [turns, turns + 1.0].map(|turns| [rest.low, rest.high].map(|end| principal.clamp(end - turns * TAU)));
        let pitches = shifted.map(|[low, high]| Interval::new(low, high));
        if pitches.contains(&principal) {
            return None;
        }
        sets.extend(
            pitches.into_iter().filter(|it| it.width() > 0.0).map(|pitch| [Interval::ALL, pitch, Interval::ALL]),
        );
    }

    // A margin in roll or yaw is worth only the cosine of the pitch, so steeper pitches get a wider one.
    for cosine in STEEPNESS {
        let pitch = Interval::new(-cosine.acos(), cosine.acos());
        let margin = margin / cosine;
        sets.extend(rest(widened(ranges[0], margin)).map(|roll| [roll, pitch, Interval::ALL]));
        sets.extend(rest(widened(ranges[2], margin)).map(|yaw| [Interval::ALL, pitch, yaw]));
    }
    Some(sets.into_iter().map(Rotations::Euler).collect())
}

/// The length up to which a rotation vector counts: half a turn, or as far as the bounds that are written reach.
fn longest_vector(region: &Region) -> f64 {
    region.written_reach().clamp(PI, TAU)
}

fn nearest_short_way(region: &Region, rotation: &Rotation, progress: f64) -> Nearest {
    let vector = rotation_vector(rotation);
    nearest_vector(region, rotation, vector, progress)
}

/// By the vector the long way round, cut off at the length `longest`.
fn nearest_long_way(region: &Region, longest: f64, rotation: &Rotation, progress: f64) -> Nearest {
    let short = rotation_vector(rotation);
    let direction = -short.try_normalize(NO_TURN).unwrap_or(Vec3::z());
    let length = TAU - short.norm();
    Nearest { given: direction * length, ..nearest_vector(region, rotation, direction * length.min(longest), progress) }
}

fn nearest_vector(region: &Region, rotation: &Rotation, given: Vec3, progress: f64) -> Nearest {
    let projection = region.project(&given, progress);
    let point = projection.point;
    let angle = point.norm();

    // The inverse transpose of the exponential map's Jacobian carries a normal from vectors to turns.
    let bend = if angle < 1e-4 { 1.0 / 12.0 } else { (1.0 - angle / 2.0 / (angle / 2.0).tan()) / (angle * angle) };
    let mut normals = Normals::default();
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

/// Coordinate descent: refines `angles` one at a time, each to its best value in bounds for the other two.
fn nearest_euler(ranges: &[Interval; 3], rotation: &Rotation, mut angles: Vec3) -> Nearest {
    let clamp = |axis: usize, angle: f64| ranges[axis].clamp(nearest_turn(ranges[axis], angle));
    let axes = |angles: &Vec3| {
        let (sin_pitch, cos_pitch) = angles.y.sin_cos();
        let (sin_yaw, cos_yaw) = angles.z.sin_cos();
        [Vec3::new(cos_yaw * cos_pitch, sin_yaw * cos_pitch, -sin_pitch), Vec3::new(-sin_yaw, cos_yaw, 0.0), Vec3::z()]
    };

    angles = Vec3::from_fn(|axis, _| clamp(axis, angles[axis]));
    let mut rest = rotation / from_euler(&angles);
    for _ in 0..MOST_SWEEPS {
        let before = rest.imag().norm();
        for axis in (0..3).filter(|&axis| ranges[axis].width() > 0.0 && before > 1e-12) {
            angles[axis] = clamp(axis, angles[axis] + 2.0 * rest.imag().dot(&axes(&angles)[axis]).atan2(rest.w));
            rest = rotation / from_euler(&angles);
        }
        if rest.imag().norm() >= PROGRESS * before {
            break;
        }
    }

    let mut free = Normals::default();
    for axis in (0..3).filter(|&axis| ranges[axis].low < angles[axis] && angles[axis] < ranges[axis].high) {
        free.push(axes(&angles)[axis]);
    }
    Nearest { coordinates: angles, given: angles, error: rotation_vector(&rest), normals: free.complement() }
}
