//! Spheres, cylinders and cones, with their shells and sectors: a profile turned about z.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::Vector2;
use taskc_ir::Interval;
use taskc_kinematics::Vec3;

use super::{ANY_ANGLE, Normals, Projection, THIN, beside, sample_or_keep, stops, widened};
use crate::restraints::{self, Row};
use crate::{Rng, uniform};

/// Stands for the nearest point of an empty region.
const NOWHERE: f64 = 1e9;
const ANY_RADIUS: Interval = Interval::new(0.0, f64::INFINITY);

/// Distance from the z axis, and z.
type Flat = Vector2<f64>;

#[derive(Clone, Copy, Debug)]
pub(super) enum Profile {
    Sphere { radius: Interval },
    Cylinder { radius: Interval, z: Interval },
    Cone { angle: Interval, z: Interval },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Revolved {
    profile: Profile,
    /// Narrower than a turn, or unbounded.
    sector: Interval,
}

/// `angle` plus the whole turns that bring it nearest to `range`.
pub(crate) fn nearest_turn(range: Interval, angle: f64) -> f64 {
    if range.contains(angle) {
        return angle;
    }
    let aim = if range.width() < TAU {
        (range.low + range.high) / 2.0
    } else {
        angle.max(range.low + PI).min(range.high - PI)
    };
    angle + ((aim - angle) / TAU).round() * TAU
}

fn within(range: Interval, domain: Interval) -> Interval {
    Interval::new(domain.clamp(range.low), domain.clamp(range.high))
}

fn ray(angle: f64) -> Flat {
    let (sin, cos) = angle.sin_cos();
    Flat::new(sin, cos)
}

impl Profile {
    /// The nearest point to `point`, whose first coordinate is negative if it lies behind the axis.
    fn nearest(&self, point: Flat) -> Flat {
        match *self {
            Self::Cylinder { radius, z } => Flat::new(radius.clamp(point.x), z.clamp(point.y)),
            Self::Sphere { radius } => {
                let front = Flat::new(point.x.max(0.0), point.y);
                let Some(unit) = front.try_normalize(0.0) else { return Flat::y() * radius.low };
                if radius.contains(front.norm()) { front } else { unit * radius.clamp(front.norm()) }
            }
            Self::Cone { angle, z } => nearest_in_cone(angle, z, point),
        }
    }
}

/// Outside, the nearest point lies on one of the two sides or on one of the two caps.
fn nearest_in_cone(angle: Interval, z: Interval, point: Flat) -> Flat {
    if z.contains(point.y) && angle.contains(point.x.atan2(point.y)) {
        return point;
    }

    let on_side = |side: f64| {
        let along = ray(side);
        let to_low = z.low / along.y;
        let to_high = z.high / along.y;
        let enters = to_low.min(to_high).max(0.0);
        let leaves = to_low.max(to_high);
        (enters <= leaves).then(|| along * point.dot(&along).clamp(enters, leaves))
    };
    let on_cap = |height: f64| {
        let foot = Flat::new(point.x, height);
        let inside =
            angle.contains(foot.x.atan2(foot.y)) || height == 0.0 && foot.x >= 0.0 && angle.contains(FRAC_PI_2);
        (height.is_finite() && inside).then_some(foot)
    };

    let candidates = [on_side(angle.low), on_side(angle.high), on_cap(z.low), on_cap(z.high)].into_iter().flatten();
    let nearest = candidates.min_by(|a, b| (a - point).norm_squared().total_cmp(&(b - point).norm_squared()));
    // With no candidate the cone and the slab do not meet.
    nearest.unwrap_or(Flat::repeat(NOWHERE))
}

/// A value whose `power` is uniform, as that of a radius is in a disc or a ball. See [`sample_or_keep`].
fn sample_by_power(rng: &mut Rng, range: Interval, power: i32, present: f64) -> f64 {
    let drawn = sample_or_keep(rng, Interval::new(range.low.powi(power), range.high.powi(power)), present.powi(power));
    drawn.abs().powf(1.0 / f64::from(power)).copysign(drawn)
}

/// A direction that is uniform on the sphere, once it is turned about z: its height is uniform.
fn sample_ray(rng: &mut Rng, angle: Interval) -> Flat {
    ray(sample_by_power(rng, Interval::new(angle.high.cos(), angle.low.cos()), 1, 0.0).acos())
}

impl Revolved {
    pub fn new(profile: Profile, sector: Interval) -> Self {
        Self { profile, sector: if sector.width() < TAU { sector } else { Interval::ALL } }
    }

    pub fn has_sector(&self) -> bool {
        self.sector != Interval::ALL
    }

    pub fn is_cone(&self) -> bool {
        matches!(self.profile, Profile::Cone { .. })
    }

    pub fn cone_angles(&self) -> Option<Interval> {
        match self.profile {
            Profile::Cone { angle, .. } if self.sector == Interval::ALL => Some(angle),
            _ => None,
        }
    }

    pub fn ball_radius(&self) -> Option<f64> {
        match self.profile {
            Profile::Sphere { radius } if self.sector == Interval::ALL && radius.low == 0.0 => Some(radius.high),
            _ => None,
        }
    }

    /// See [`Region::reach`](super::Region::reach).
    pub fn reach(&self, size_of: impl Fn(Interval) -> f64) -> f64 {
        match self.profile {
            Profile::Sphere { radius } => size_of(radius),
            Profile::Cylinder { radius, z } => size_of(radius).hypot(size_of(z)),
            // A cone that holds the plane z = 0 has no bound across.
            Profile::Cone { angle, z } if angle.contains(FRAC_PI_2) => size_of(ANY_RADIUS).hypot(size_of(z)),
            Profile::Cone { angle, z } => size_of(z) / angle.low.cos().abs().min(angle.high.cos().abs()),
        }
    }

    pub fn rows(&self) -> Option<Vec<Row>> {
        match self.profile {
            _ if self.sector != Interval::ALL => None,
            Profile::Sphere { radius } => Some(restraints::radius(false, radius)),
            Profile::Cylinder { radius, z } => {
                Some([restraints::radius(true, radius), vec![restraints::along(2, z)]].concat())
            }
            Profile::Cone { .. } => None,
        }
    }

    /// The unit vector from the axis into the nearest half plane of the sector, and whether the sector stops `point`.
    #[inline]
    fn half_plane(&self, point: &Vec3) -> (Vec3, bool) {
        if self.sector == Interval::ALL {
            return (Vec3::new(point.x, point.y, 0.0).try_normalize(1e-150).unwrap_or(Vec3::x()), false);
        }
        let azimuth = nearest_turn(self.sector, point.y.atan2(point.x));
        let (sin, cos) = self.sector.clamp(azimuth).sin_cos();
        (Vec3::new(cos, sin, 0.0), stops(self.sector, azimuth))
    }

    pub fn project(&self, point: &Vec3) -> Projection {
        let (out, sector_stops) = self.half_plane(point);
        let lift = |flat: Flat| out * flat.x + Vec3::z() * flat.y;
        let flat = Flat::new(point.dot(&out), point.z);
        let nearest = self.profile.nearest(flat);

        let mut normals = Normals::default();
        let mut stop = |stops: bool, normal: Flat| {
            if stops {
                normals.push(lift(normal));
            }
        };
        let on_axis_only = match self.profile {
            Profile::Sphere { radius } => {
                stop(stops(radius, flat.norm()), nearest);
                stop(radius.high <= THIN, Flat::x());
                stop(radius.high <= THIN, Flat::y());
                radius.high <= THIN
            }
            Profile::Cylinder { radius, z } => {
                stop(stops(radius, flat.x), Flat::x());
                stop(stops(z, flat.y), Flat::y());
                radius.high <= THIN
            }
            Profile::Cone { angle, z } => {
                stop(angle.width() <= THIN, ray(angle.low + FRAC_PI_2));
                stop(z.width() <= THIN, Flat::y());
                angle.high <= THIN || angle.low >= PI - THIN
            }
        };
        stop(nearest != flat, flat - nearest);
        if sector_stops || on_axis_only {
            normals.push(Vec3::z().cross(&out));
        }
        Projection { point: lift(nearest), normals }
    }

    /// `None` unless it is a cone.
    #[inline]
    pub fn project_direction(&self, direction: &Vec3) -> Option<Projection> {
        let Profile::Cone { angle, .. } = self.profile else { return None };
        let (out, sector_stops) = self.half_plane(direction);
        let polar = nearest_turn(angle, direction.dot(&out).atan2(direction.z));
        let nearest = ray(angle.clamp(polar));

        let mut normals = Normals::default();
        if stops(angle, polar) {
            normals.push(out * nearest.y - Vec3::z() * nearest.x);
        }
        if sector_stops || angle.high <= THIN || angle.low >= PI - THIN {
            normals.push(Vec3::z().cross(&out));
        }
        Some(Projection { point: out * nearest.x + Vec3::z() * nearest.y, normals })
    }

    pub fn sample(&self, rng: &mut Rng, near: &Vec3) -> Vec3 {
        let flat = match self.profile {
            Profile::Sphere { radius } => sample_ray(rng, ANY_ANGLE) * sample_by_power(rng, radius, 3, near.norm()),
            Profile::Cylinder { radius, z } => {
                Flat::new(sample_by_power(rng, radius, 2, near.xy().norm()), sample_by_power(rng, z, 1, near.z))
            }
            Profile::Cone { angle, z } => {
                let points_up = angle.high < FRAC_PI_2;
                let points_down = angle.low > FRAC_PI_2;
                let side = Interval::new(if points_up { 0.0 } else { z.low }, if points_down { 0.0 } else { z.high });
                let z = within(z, side);
                if (points_up || points_down) && z.width().is_finite() {
                    // A slice's area grows with the square of its height.
                    let height = sample_by_power(rng, z, 3, 0.0);
                    let [a, b] = [angle.low, angle.high].map(|side| (height * side.tan()).abs());
                    Flat::new(sample_by_power(rng, Interval::new(a.min(b), a.max(b)), 2, 0.0), height)
                } else {
                    self.profile.nearest(sample_ray(rng, angle) * near.norm())
                }
            }
        };

        let azimuths = if self.has_sector() { self.sector } else { Interval::new(-PI, PI) };
        let (sin, cos) = uniform(rng, azimuths).sin_cos();
        Vec3::new(flat.x * cos, flat.x * sin, flat.y)
    }

    pub fn enlarged(&self, length: f64, turn: f64) -> Self {
        // An end on the axis is no surface, and stays there.
        let grown_in = |range: Interval, by: f64, domain: Interval| {
            let grown = within(widened(range, by), domain);
            Interval::new(
                if range.low <= domain.low { range.low } else { grown.low },
                if range.high >= domain.high { range.high } else { grown.high },
            )
        };
        let grown = |radius| grown_in(radius, length, ANY_RADIUS);
        let profile = match self.profile {
            Profile::Sphere { radius } => Profile::Sphere { radius: grown(radius) },
            Profile::Cylinder { radius, z } => Profile::Cylinder { radius: grown(radius), z: widened(z, length) },
            Profile::Cone { angle, z } => {
                Profile::Cone { angle: grown_in(angle, turn, ANY_ANGLE), z: widened(z, length) }
            }
        };
        Self::new(profile, widened(self.sector, turn))
    }

    pub fn complement(&self) -> Vec<Self> {
        let all = Interval::ALL;
        let slabs = |z| beside(z, all).map(move |z| Profile::Cylinder { radius: ANY_RADIUS, z });
        let profiles: Vec<Profile> = match self.profile {
            Profile::Sphere { radius } => beside(radius, ANY_RADIUS).map(|radius| Profile::Sphere { radius }).collect(),
            Profile::Cylinder { radius, z } => {
                beside(radius, ANY_RADIUS).map(|radius| Profile::Cylinder { radius, z: all }).chain(slabs(z)).collect()
            }
            Profile::Cone { angle, z } => {
                beside(angle, ANY_ANGLE).map(|angle| Profile::Cone { angle, z: all }).chain(slabs(z)).collect()
            }
        };

        // It stays a cone, since only that can hold directions.
        let everything = if self.is_cone() {
            Profile::Cone { angle: ANY_ANGLE, z: all }
        } else {
            Profile::Sphere { radius: ANY_RADIUS }
        };
        let rest_of_turn =
            self.has_sector().then(|| Self::new(everything, Interval::new(self.sector.high, self.sector.low + TAU)));
        profiles.into_iter().map(|profile| Self::new(profile, all)).chain(rest_of_turn).collect()
    }

    /// See [`Region::bulge`](super::Region::bulge).
    pub fn bulge(&self, a: &Vec3, b: &Vec3) -> f64 {
        let is_profile_convex = match self.profile {
            Profile::Sphere { radius } | Profile::Cylinder { radius, .. } => radius.low == 0.0,
            Profile::Cone { angle, .. } => {
                angle.low == 0.0 && angle.high <= FRAC_PI_2 || angle.high >= PI && angle.low >= FRAC_PI_2
            }
        };
        let whole = !self.has_sector();
        if is_profile_convex && (whole || self.sector.width() <= PI) {
            return 0.0;
        }

        // The line that is straight in polar coordinates stays inside, and bends little far from their poles.
        let is_whole_sphere = whole && matches!(self.profile, Profile::Sphere { .. });
        let from_pole = |point: &Vec3| if is_whole_sphere { point.norm() } else { point.xy().norm() };
        let azimuth = |point: &Vec3| nearest_turn(self.sector, point.y.atan2(point.x));
        let chord = (a - b).norm();
        let room = from_pole(a).min(from_pole(b));
        let crosses_gap = !whole && (azimuth(a) - azimuth(b)).abs() > PI;
        if crosses_gap || room <= 4.0 * chord { chord } else { chord * chord / (room - chord) }
    }
}
