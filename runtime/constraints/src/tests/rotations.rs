//! Sets of rotations and of joint angles against their definitions, in matrices: no second representation of a
//! rotation may let it into a region that it is not in, nor out of one that it is in.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::Matrix3;
use taskc_fixtures::Dice;
use taskc_ir::{Interval, Region as Ir, World, euler_bounds};
use taskc_kinematics::{Rotation, Vec3};

use crate::Region;
use crate::rotation::Rotations;

const TOLERANCE: f64 = 1e-3;
/// Rotations that are nearer to a region's edge than this are not judged.
const EDGE: f64 = 0.03;

fn is_in(set: &Rotations, rotation: &Rotation) -> bool {
    set.nearest(rotation, 0.0).error.norm() <= TOLERANCE
}

fn is_in_complement(set: &Rotations, rotation: &Rotation) -> bool {
    let lists = set.complement(2.0 * TOLERANCE);
    lists.iter().all(|alternatives| alternatives.iter().any(|other| is_in(other, rotation)))
}

fn random_rotation(dice: &mut Dice) -> Rotation {
    Rotation::from_scaled_axis(dice.vector(1.0).normalize() * dice.between(0.05, PI))
}

/// Roll, pitch and yaw as a textbook reads them off `Rz(yaw) Ry(pitch) Rx(roll)`.
fn textbook_angles(matrix: &Matrix3<f64>) -> [f64; 3] {
    [matrix.m32.atan2(matrix.m33), -matrix.m31.asin(), matrix.m21.atan2(matrix.m11)]
}

/// How far `angle` lies outside `range` on the circle; negative inside.
fn outside_on_circle(range: Interval, angle: f64) -> f64 {
    if range == Interval::ALL {
        return f64::NEG_INFINITY;
    }
    let from_middle = (angle - (range.low + range.high) / 2.0 + PI).rem_euclid(TAU) - PI;
    from_middle.abs() - range.width() / 2.0
}

/// `outside` is how far the rotation lies outside by the definition; negative inside. Returns whether it is inside.
#[track_caller]
fn check(set: &Rotations, rotation: &Rotation, outside: f64) -> Option<bool> {
    if outside.abs() < EDGE {
        return None;
    }
    let is_inside = outside < 0.0;
    assert_eq!(is_in(set, rotation), is_inside, "{rotation} in {set:?}");
    assert_eq!(is_in_complement(set, rotation), !is_inside, "{rotation} not in {set:?}");
    Some(is_inside)
}

#[test]
fn a_tsr_holds_the_rotations_whose_angles_are_in_range() {
    let mut dice = Dice::new(1);
    let mut counts = [0, 0];
    for _ in 0..20_000 {
        let written = [(); 3].map(|()| {
            let low = dice.between(-PI, PI);
            if dice.below(2) == 0 { Interval::ALL } else { Interval::new(low, low + dice.between(0.1, 4.0)) }
        });
        let rotation = random_rotation(&mut dice);
        let [roll, pitch, yaw] = textbook_angles(rotation.to_rotation_matrix().matrix());
        if pitch.abs() > FRAC_PI_2 - 0.2 {
            continue;
        }

        let outside_by = |angles: [f64; 3]| {
            (0..3).map(|axis| outside_on_circle(written[axis], angles[axis])).fold(f64::NEG_INFINITY, f64::max)
        };
        let mut outside = outside_by([roll, pitch, yaw]);
        // Only a pitch that is written can lie beyond a quarter turn.
        if written[1] != Interval::ALL {
            outside = outside.min(outside_by([roll + PI, PI - pitch, yaw + PI]));
        }

        if let Some(is_inside) = check(&Rotations::Euler(euler_bounds(written)), &rotation, outside) {
            counts[usize::from(is_inside)] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 2000), "{counts:?}");
}

/// The axis times the angle, from the matrix's trace and its skew part.
fn textbook_vector(matrix: &Matrix3<f64>) -> Vec3 {
    let skew = Vec3::new(matrix.m32 - matrix.m23, matrix.m13 - matrix.m31, matrix.m21 - matrix.m12);
    skew.normalize() * ((matrix.trace() - 1.0) / 2.0).acos()
}

fn outside_range(range: Interval, value: f64) -> f64 {
    (range.low - value).max(value - range.high)
}

#[test]
fn a_region_without_an_end_does_not_hold_the_long_way_round() {
    let mut dice = Dice::new(2);
    let mut counts = [0, 0];
    for round in 0..20_000 {
        let rotation = random_rotation(&mut dice);
        let vector = textbook_vector(rotation.to_rotation_matrix().matrix());
        // At half a turn the two vectors meet.
        if vector.norm() > PI - EDGE {
            continue;
        }

        let low = dice.between(0.0, 1.5);
        let range = Interval::new(low, low + dice.between(0.1, 1.0));
        let free = Interval::ALL;
        let (region, outside) = match round % 3 {
            0 => (Ir::Box([free, free, range]), outside_range(range, vector.z)),
            1 => (Ir::Cylinder { radius: range, z: free, sector: free }, outside_range(range, vector.xy().norm())),
            _ => {
                let outside = outside_range(range, vector.angle(&Vec3::z())) * vector.norm().min(1.0);
                (Ir::Cone { angle: range, z: free, sector: free }, outside)
            }
        };

        let set = Rotations::Vector(Region::new(&region, &World::default()));
        if let Some(is_inside) = check(&set, &rotation, outside) {
            counts[usize::from(is_inside)] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 2000), "{counts:?}");
}

#[test]
fn a_bound_beyond_half_a_turn_holds_the_long_way_round() {
    let about_z = |degrees: f64| Rotation::from_scaled_axis(Vec3::z() * degrees.to_radians());
    let set = |across: Interval, low: f64, high: f64| {
        Rotations::Vector(Region::boxed([across, across, Interval::new(low.to_radians(), high.to_radians())]))
    };
    for across in [Interval::ALL, Interval::exactly(0.0)] {
        check(&set(across, 170.0, 190.0), &about_z(185.0), -1.0);
        check(&set(across, 170.0, 190.0), &about_z(195.0), 1.0);
        check(&set(across, 300.0, 350.0), &about_z(-20.0), -1.0);
        check(&set(across, 300.0, 350.0), &about_z(-5.0), 1.0);
    }

    // This turns by 52 degrees. The long way round it has a z of 180, but only through an x that nobody has written.
    let far_out = Vec3::new(250.0, 0.0, 180.0).map(f64::to_radians);
    check(&set(Interval::ALL, 170.0, 190.0), &Rotation::from_scaled_axis(far_out), 1.0);
}
