//! Regions that are fitted around given values.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::Random;
use crate::geometry::{Convex, Interval, Pose, Vec3, vec3};
use crate::model::{Region, Tsr};

/// The most points of a hull that are taken from the values.
const HULL_POINTS: usize = 5;

/// The room that is left around the values.
#[derive(Clone, Copy)]
pub struct Margin {
    pub length: f64,
    pub angle: f64,
    /// Whether a single value may be asked for exactly.
    pub may_pin: bool,
}

impl Margin {
    pub fn widen(&self, random: &mut Random, span: Interval, room: f64) -> Interval {
        if self.may_pin && span.width() == 0.0 && random.chance(0.2) {
            return span;
        }
        Interval::new(span.low - room * random.between(0.3, 1.0), span.high + room * random.between(0.3, 1.0))
    }

    /// A range of angles from 0 to a half turn, which is a cone or ball as often as a shell.
    pub fn polar(&self, random: &mut Random, angles: impl Iterator<Item = f64>) -> Interval {
        let range = self.widen(random, Interval::spanning(angles), self.angle);
        filled_or_shell(random, range).intersection(Interval::new(0.0, PI))
    }

    pub fn sector(&self, random: &mut Random, points: &[Vec3]) -> Interval {
        let span = Interval::spanning_angles(points.iter().map(|point| point.azimuth())).widened(self.angle);
        if span.width() < TAU && random.chance(0.35) { span } else { Interval::ALL }
    }

    /// Bounds on each coordinate, of which some are left out.
    fn coordinates(&self, random: &mut Random, points: &[Vec3]) -> [Interval; 3] {
        let given = random.below(3);
        [0, 1, 2].map(|axis| {
            let span = Interval::spanning(points.iter().map(|point| point.to_array()[axis]));
            if axis == given || random.chance(0.65) { self.widen(random, span, self.length) } else { Interval::ALL }
        })
    }

    /// Any region around the points.
    pub fn region(&self, random: &mut Random, points: &[Vec3]) -> Region {
        let mut span_of =
            |measure: fn(&Vec3) -> f64| self.widen(random, Interval::spanning(points.iter().map(measure)), self.length);
        let from_origin = span_of(|point| point.norm());
        let from_axis = span_of(|point| point.radial());
        let heights = span_of(|point| point.z);

        let z = random.pick(&[heights, Interval::ALL]);
        let sector = self.sector(random, points);
        match random.below(8) {
            0 => Region::Sphere { radius: filled_or_shell(random, from_origin), sector },
            1 => Region::Cylinder { radius: filled_or_shell(random, from_axis), z, sector },
            2 => Region::Cone {
                angle: self.polar(random, points.iter().map(|point| point.angle_to(Vec3::Z))),
                z,
                sector,
            },
            _ => self.convex_region(random, points),
        }
    }

    /// A region around the points that has no hole and no notch.
    pub fn convex_region(&self, random: &mut Random, points: &[Vec3]) -> Region {
        let greatest = |measure: &dyn Fn(Vec3) -> f64| points.iter().map(|&point| measure(point)).fold(0.0, f64::max);
        let half_size = Vec3::from_array(Vec3::AXES.map(|axis| greatest(&|point| point.dot(axis).abs()) + self.length));
        let radius = greatest(&Vec3::radial) + self.length;

        match random.below(9) {
            0 => Region::Convex(Convex::Box { half_size }),
            1 => Region::Convex(Convex::Sphere { radius: greatest(&Vec3::norm) + self.length }),
            2 => Region::Convex(Convex::Cylinder { radius, half_length: half_size.z }),
            3 => Region::Convex(Convex::Capsule { radius, half_length: half_size.z }),
            4 => Region::Ellipsoid {
                radii: half_size * (1.05 * greatest(&|point| point.divided_by(half_size).norm())).max(1.0),
            },
            5 => {
                let tetrahedron =
                    [vec3(1.0, 1.0, 1.0), vec3(1.0, -1.0, -1.0), vec3(-1.0, 1.0, -1.0), vec3(-1.0, -1.0, 1.0)];
                let chosen = points.iter().step_by(points.len().div_ceil(HULL_POINTS)).chain(points.last());
                let points = chosen.flat_map(|&point| tetrahedron.map(|corner| point + corner * self.length)).collect();
                Region::Convex(Convex::Hull { points, inradius: 0.0 })
            }
            _ => Region::Box(self.coordinates(random, points)),
        }
    }

    /// A task space region around the poses, which already have the offset taken out.
    pub fn tsr(&self, random: &mut Random, poses: &[Pose], offset: Pose) -> Tsr {
        let positions: Vec<Vec3> = poses.iter().map(|pose| pose.position).collect();
        let xyz = if random.chance(0.3) { [Interval::ALL; 3] } else { self.coordinates(random, &positions) };

        // A pitch beyond ±90° has to be asked for.
        let is_overturned = random.chance(0.1);
        let triple = |pose: &Pose| {
            let [roll, pitch, yaw] = pose.rotation.rpy();
            if is_overturned { [roll + PI, PI - pitch, yaw + PI] } else { [roll, pitch, yaw] }
        };

        let given = if is_overturned { 1 } else { random.below(3) };
        let rpy = [0, 1, 2].map(|axis| {
            let span = Interval::spanning_angles(poses.iter().map(|pose| triple(pose)[axis]));
            let mut range = self.widen(random, span, self.angle);
            if axis == 1 && !is_overturned {
                range = range.intersection(Interval::around(0.0, FRAC_PI_2));
            }
            if range.width() < TAU && (axis == given || random.chance(0.5)) { range } else { Interval::ALL }
        });
        Tsr { xyz, rpy, offset }
    }
}

fn filled_or_shell(random: &mut Random, range: Interval) -> Interval {
    Interval::new(if random.chance(0.5) { range.low.max(0.0) } else { 0.0 }, range.high)
}
