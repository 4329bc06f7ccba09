//! Ties each region's test, projection, sampling, fitting and enlarging to its definition and to each other.

use std::f64::consts::{PI, TAU};

use taskc_fixtures::Dice;
use taskc_ir::{Ellipsoid, Interval, Pose, Region as Ir, Shape, World};
use taskc_kinematics::{Rotation, Vec3, isometry, unapply};

use crate::rotation::Rotations;
use crate::{Family, Region};

fn range(dice: &mut Dice, low: f64, high: f64) -> Interval {
    let middle = dice.between(low + 0.25 * (high - low), high - 0.25 * (high - low));
    Interval::new(
        if dice.below(3) == 0 { low } else { dice.between(low, middle) },
        dice.between(middle + 0.1 * (high - low), high),
    )
}

/// Bounded regions of every kind, within the cube from -1 to 1.
pub fn random_region(dice: &mut Dice, kind: usize) -> Ir {
    let sector = if dice.below(2) == 0 { Interval::ALL } else { range(dice, -1.0, 5.0) };
    match kind % 7 {
        0 => Ir::Box([0; 3].map(|_| range(dice, -1.0, 1.0))),
        1 => Ir::Sphere { radius: range(dice, 0.0, 1.0), sector },
        2 => Ir::Cylinder { radius: range(dice, 0.0, 1.0), z: range(dice, -1.0, 1.0), sector },
        3 => Ir::Cone { angle: range(dice, 0.0, PI / 4.0), z: range(dice, 0.0, 1.0), sector },
        4 => Ir::Solid(Shape::Capsule { radius: dice.between(0.2, 0.5), length: dice.between(0.1, 1.0) }),
        5 => Ir::Hull(
            [Vec3::x(), Vec3::y(), Vec3::z(), Vec3::repeat(-1.0)]
                .map(|corner| (corner * dice.between(0.6, 1.0)).into())
                .into(),
        ),
        _ => Ir::Ellipsoids(vec![Ellipsoid { pose: dice.pose(0.2), radii: [0; 3].map(|_| dice.between(0.2, 0.8)) }]),
    }
}

/// Straight from the language's definitions.
fn contains(region: &Ir, p: &Vec3) -> bool {
    let in_sector = |sector: &Interval| (-1..=1).any(|turns| sector.contains(p.y.atan2(p.x) + f64::from(turns) * TAU));
    match region {
        Ir::Box(ranges) => (0..3).all(|axis| ranges[axis].contains(p[axis])),
        Ir::Sphere { radius, sector } => radius.contains(p.norm()) && in_sector(sector),
        Ir::Cylinder { radius, z, sector } => radius.contains(p.xy().norm()) && z.contains(p.z) && in_sector(sector),
        Ir::Cone { angle, z, sector } => {
            angle.contains((p.z / p.norm()).acos()) && z.contains(p.z) && in_sector(sector)
        }
        Ir::Solid(Shape::Capsule { radius, length }) => {
            p.xy().norm().hypot((p.z.abs() - length / 2.0).max(0.0)) <= *radius
        }
        Ir::Hull(corners) => {
            let weights = nalgebra::Matrix4::from_fn(|row, corner| *corners[corner].get(row).unwrap_or(&1.0))
                .try_inverse()
                .unwrap()
                * p.push(1.0);
            weights.min() >= 0.0
        }
        Ir::Ellipsoids(sequence) => {
            unapply(&isometry(&sequence[0].pose), p).component_div(&Vec3::from(sequence[0].radii)).norm() <= 1.0
        }
        Ir::Solid(_) => unreachable!("not generated"),
    }
}

fn each_region(check: impl Fn(&mut Dice, &Ir, &Region, &[Vec3])) {
    for seed in 0..42 {
        let mut dice = Dice::new(seed);
        let ir = random_region(&mut dice, seed as usize);
        let members: Vec<Vec3> =
            (0..2_000_000).map(|_| dice.vector(1.0)).filter(|point| contains(&ir, point)).take(1500).collect();
        check(&mut dice, &ir, &Region::new(&ir, &World::default()), &members);
    }
}

#[test]
fn the_nearest_point_is_a_member_and_no_member_is_nearer() {
    each_region(|dice, ir, region, members| {
        for _ in 0..200 {
            let point = dice.vector(1.3);
            let (nearest, distance) = (region.nearest(&point, 0.0), region.distance(&point, 0.0));
            assert_eq!(distance < 1e-9, contains(ir, &point), "{ir:?} {point:?}");
            assert!(region.distance(&nearest, 0.0) < 1e-7);
            assert!(members.iter().all(|member| (member - point).norm() >= distance - 1e-7), "{ir:?} {point:?}");
        }
    });
}

#[test]
fn samples_are_members_and_as_even_as_rejection_sampling() {
    each_region(|dice, ir, region, members| {
        let samples: Vec<Vec3> = (0..1500).map(|_| region.sample(&mut dice.0, &Vec3::zeros(), 0.0)).collect();
        assert!(samples.iter().all(|sample| contains(ir, sample)), "{ir:?}");
        for pivot in &members[..6] {
            let (direction, radius) = (dice.vector(1.0), (pivot - members[6]).norm());
            for is_in in [&(|p: &Vec3| (p - pivot).dot(&direction) > 0.0) as &dyn Fn(&Vec3) -> bool, &|p| {
                (p - members[6]).norm() < radius
            }] {
                let share =
                    |points: &[Vec3]| points.iter().filter(|point| is_in(point)).count() as f64 / points.len() as f64;
                assert!((share(&samples) - share(members)).abs() < 0.08, "{ir:?}");
            }
        }
    });
}

#[test]
fn enlarging_takes_in_what_is_near_and_the_complement_is_the_rest() {
    each_region(|dice, ir, region, _| {
        let (larger, others) = (region.enlarged(0.05, 0.5), region.complement());
        for _ in 0..300 {
            let point = dice.vector(1.2);
            let distance = region.distance(&point, 0.0);
            assert!(
                distance > 0.05 || point.xy().norm() < 0.15 || larger.distance(&point, 0.0) < 1e-9,
                "{ir:?} {point:?}"
            );
            assert!(region.enlarged(0.01, 0.001).distance(&point, 0.0) >= distance - 0.02);
            assert_eq!(
                others.iter().any(|other| other.distance(&point, 0.0) < 1e-9),
                !contains(ir, &point),
                "{ir:?} {point:?}"
            );
        }
    });
}

#[test]
fn a_fit_holds_its_points_and_recovers_their_region() {
    each_region(|dice, ir, region, members| {
        for family in [Family::Box, Family::Sphere, Family::Cylinder, Family::Cone, Family::Hull, Family::Ellipsoid] {
            let fitted = family.fit(members).unwrap();
            let (is_own, fitted) = (
                std::mem::discriminant(&fitted) == std::mem::discriminant(ir),
                Region::new(&fitted, &World::default()),
            );
            assert!(members[..100].iter().all(|member| fitted.distance(member, 0.0) < 1e-7), "{family:?} {ir:?}");
            assert!(
                !is_own
                    || (0..50).all(|_| region.distance(&fitted.sample(&mut dice.0, &Vec3::zeros(), 0.0), 0.0) < 0.06),
                "{ir:?}"
            );
        }
    });
}

#[test]
fn ellipsoids_blend_with_progress() {
    let at =
        |x: f64, radius: f64| Ellipsoid { pose: Pose { xyz: [x, 0.0, 0.0], ..Pose::IDENTITY }, radii: [radius; 3] };
    let region = Region::new(&Ir::Ellipsoids(vec![at(0.0, 0.1), at(1.0, 0.3), at(3.0, 0.1)]), &World::default());
    for (progress, distance) in [(0.0, 3.9), (0.25, 3.3), (0.75, 1.8), (1.0, 0.9)] {
        assert!((region.distance(&(Vec3::x() * 4.0), progress) - distance).abs() < 1e-9);
    }
}

#[test]
fn no_rotation_in_bounds_is_rejected() {
    let mut dice = Dice::new(0);
    for round in 0..4000 {
        // Half the time at gimbal lock, or all but.
        let pitch =
            [dice.between(-PI, PI), dice.between(-PI, PI), PI / 2.0, -PI / 2.0 + dice.between(-1e-5, 1e-5)][round % 4];
        let angles = Vec3::new(dice.between(-4.0, 4.0), pitch, dice.between(-4.0, 4.0));
        let mut around = |value: f64| {
            [
                Interval::exactly(value),
                Interval::ALL,
                Interval::new(value - dice.between(0.0, 1.0), value + dice.between(0.0, 1.0)),
            ][dice.below(3)]
        };
        let ranges = [around(angles.x), around(angles.y), around(angles.z)];
        let error = Rotations::Euler(ranges)
            .nearest(&Rotation::from_euler_angles(angles.x, angles.y, angles.z), 0.0)
            .error
            .norm();
        assert!(error < 1e-4, "{angles:?} in {ranges:?}: {error}");
        // Past a half turn, the rotation vector flips.
        let vector = dice.vector(1.0).normalize() * dice.between(PI - 0.3, PI + 0.3);
        let near = Rotations::Vector(Region::point(&vector).enlarged(0.01, 0.0));
        assert!(near.nearest(&Rotation::from_scaled_axis(vector), 0.0).error.norm() < 1e-9);
    }
    let level = Rotations::Euler([Interval::exactly(0.0), Interval::exactly(0.0), Interval::ALL]);
    assert!((level.nearest(&Rotation::from_euler_angles(0.2, 0.0, 2.0), 0.0).error.norm() - 0.2).abs() < 1e-9);
}
