//! The manual's regions, each by the distance of a point or an orientation from it.
//!
//! Where a region is an intersection, the greatest distance from its members stands in for the true distance.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::geometry::{Convex, Interval, Pose, Rotation, Vec3, distance};

const ELLIPSOID_BISECTIONS: usize = 50;

#[derive(Clone, Debug)]
pub enum Region {
    /// A coordinate that is left out has [`Interval::ALL`], as has a `sector` or `z` below.
    Box([Interval; 3]),
    Sphere {
        radius: Interval,
        sector: Interval,
    },
    Cylinder {
        radius: Interval,
        z: Interval,
        sector: Interval,
    },
    Cone {
        angle: Interval,
        z: Interval,
        sector: Interval,
    },
    Ellipsoid {
        radii: Vec3,
    },
    /// A solid's inside, or a `hull`.
    Convex(Convex),
}

impl Region {
    pub fn distance(&self, point: Vec3) -> f64 {
        match self {
            Self::Box(bounds) => box_distance(bounds, point),
            Self::Sphere { radius, sector } => radius.distance(point.norm()).max(sector_distance(*sector, point)),
            Self::Cylinder { radius, z, sector } => {
                radius.distance(point.radial()).hypot(z.distance(point.z)).max(sector_distance(*sector, point))
            }
            Self::Cone { angle, z, sector } => {
                let from_mantle = ray_distance(point.norm(), angle.distance(point.angle_to(Vec3::Z)));
                from_mantle.max(z.distance(point.z)).max(sector_distance(*sector, point))
            }
            Self::Ellipsoid { radii } => ellipsoid_distance(*radii, point),
            Self::Convex(shape) => distance(shape, &Convex::POINT, Pose::shift(point)),
        }
    }

    /// How far from the origin the written bounds reach. A coordinate that is left out does not count.
    pub fn written_reach(&self) -> f64 {
        let reach = |bounds: Interval| if bounds == Interval::ALL { 0.0 } else { bounds.high.max(-bounds.low) };
        match self {
            Self::Box(bounds) => Vec3::from_array(bounds.map(reach)).norm(),
            Self::Sphere { radius, .. } => radius.high,
            Self::Cylinder { radius, z, .. } => radius.high.hypot(reach(*z)),
            Self::Cone { z, .. } => reach(*z),
            Self::Ellipsoid { radii } => radii.x.max(radii.y).max(radii.z),
            Self::Convex(shape) => shape.bounding_radius(),
        }
    }

    /// The angle from a rotation to those whose rotation vector, of at most a half turn, is in the region.
    pub fn rotation_vector_distance(&self, rotation: Rotation) -> f64 {
        let vector = rotation.rotation_vector();
        let angle = vector.norm();

        // Rotation vectors stretch angles by up to π/2, at a half turn.
        let stretch = if angle > 0.0 { (angle / 2.0) / (angle / 2.0).sin() } else { 1.0 };
        let direct = self.distance(vector) / stretch;

        // Only by passing through a half turn does the vector jump to the opposite side.
        let through_half_turn = (self.distance(-vector) / FRAC_PI_2 - (PI - angle)).max(PI - angle);
        direct.min(through_half_turn)
    }
}

/// The angle from a unit vector to the directions of `cone(angle, sector:)`.
pub fn cone_distance(angle: Interval, sector: Interval, direction: Vec3) -> f64 {
    angle.distance(direction.angle_to(Vec3::Z)).max(sector_distance(sector, direction).min(1.0).asin())
}

/// A task space region. What is left out has [`Interval::ALL`].
#[derive(Clone, Debug)]
pub struct Tsr {
    pub xyz: [Interval; 3],
    pub rpy: [Interval; 3],
    pub offset: Pose,
}

impl Tsr {
    /// The distance and the angle from a pose to the region.
    pub fn distance(&self, anchor_from_frame: Pose) -> (f64, f64) {
        let pose = anchor_from_frame * self.offset.inverse();
        let [roll, pitch, yaw] = pose.rotation.rpy();

        // Each rotation has a second triple, whose pitch is beyond ±90°. It counts only if that pitch is asked for.
        let angle =
            self.triple_distance([roll, pitch, yaw]).min(self.triple_distance([roll + PI, PI - pitch, yaw + PI]));
        (box_distance(&self.xyz, pose.position), angle)
    }

    fn triple_distance(&self, [roll, pitch, yaw]: [f64; 3]) -> f64 {
        let [rolls, mut pitches, yaws] = self.rpy;
        if pitches == Interval::ALL {
            pitches = Interval::around(0.0, FRAC_PI_2);
        }

        // Roll and yaw are longitudes at the latitude `pitch`, so towards the poles a small turn changes them much.
        let along_parallel = |excess: f64| ray_distance(pitch.cos().abs(), excess).asin();
        let from_rolls = along_parallel(rolls.angular_distance(roll));
        let from_yaws = along_parallel(yaws.angular_distance(yaw));
        pitches.angular_distance(pitch).max(from_rolls).max(from_yaws)
    }
}

fn box_distance([x, y, z]: &[Interval; 3], point: Vec3) -> f64 {
    Vec3 { x: x.distance(point.x), y: y.distance(point.y), z: z.distance(point.z) }.norm()
}

/// The distance to a ray from the origin, of a point that is `radius` from the origin and `angle` from the ray.
fn ray_distance(radius: f64, angle: f64) -> f64 {
    radius * angle.min(FRAC_PI_2).sin()
}

fn sector_distance(sector: Interval, point: Vec3) -> f64 {
    if sector == Interval::ALL {
        return 0.0;
    }
    ray_distance(point.radial(), sector.angular_distance(point.azimuth()))
}

fn ellipsoid_distance(radii: Vec3, point: Vec3) -> f64 {
    let is_inside = |point: Vec3| point.divided_by(radii).norm() <= 1.0;
    if is_inside(point) {
        return 0.0;
    }

    // The nearest point has the coordinates r² p / (r² + λ), for the Lagrange multiplier λ that puts it on the surface.
    let nearest =
        |multiplier: f64| point.divided_by(Vec3::from_array(radii.to_array().map(|r| 1.0 + multiplier / (r * r))));
    let mut bracket = Interval::new(0.0, radii.norm() * point.norm());
    for _ in 0..ELLIPSOID_BISECTIONS {
        if is_inside(nearest(bracket.middle())) {
            bracket.high = bracket.middle();
        } else {
            bracket.low = bracket.middle();
        }
    }
    (point - nearest(bracket.low)).norm()
}
