//! Distances, rotations, kinematics and splines against closed forms.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};

use taskc_campaign::generate::{self, Random};
use taskc_campaign::geometry::{Convex, Interval, Pose, Rotation, Solid, Vec3, distance, vec3};
use taskc_campaign::judge::{Hermite, Sample};
use taskc_campaign::model::{JointKind, Role};

use crate::cell;

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-6, "found {found}, expected {expected}");
}

/// How far a shape reaches from its origin along a unit vector.
fn extent(shape: &Convex, direction: Vec3) -> f64 {
    match *shape {
        Convex::Box { half_size } => Vec3::from_array(direction.to_array().map(f64::abs)).dot(half_size),
        Convex::Sphere { radius } => radius,
        Convex::Cylinder { radius, half_length } => radius * direction.radial() + half_length * direction.z.abs(),
        Convex::Capsule { radius, half_length } => radius + half_length * direction.z.abs(),
        Convex::Hull { ref points, .. } => points.iter().map(|point| point.dot(direction)).fold(0.0, f64::max),
    }
}

#[test]
fn a_turned_shape_is_as_far_from_a_floor_as_its_lowest_point() {
    let random = &mut Random::new(1);
    let floor = Solid::primitive(Convex::Box { half_size: vec3(2.0, 2.0, 1.0) }).at(Pose::shift(-Vec3::Z));

    for _ in 0..3000 {
        let shape = generate::solid(random, 0.1, 0.5).pieces.remove(0).shape;
        let rotation = random.rotation();
        let height = extent(&shape, rotation.inverse() * -Vec3::Z);
        let solid = Solid::primitive(shape);
        let at_gap = |gap: f64| Pose { position: vec3(0.3, -0.2, height + gap), rotation };

        let gap = random.between(-0.02, 0.1);
        assert_near(floor.gap(&Pose::IDENTITY, &solid, &at_gap(gap), f64::INFINITY), gap.max(0.0));
        assert_near(solid.gap(&at_gap(gap), &floor, &Pose::IDENTITY, f64::INFINITY), gap.max(0.0));
        assert!(!floor.penetrates(&Pose::IDENTITY, &solid, &at_gap(-0.99e-4), 1e-4));
        assert!(floor.penetrates(&Pose::IDENTITY, &solid, &at_gap(-2e-4), 1e-4));
    }
}

#[test]
fn points_and_edges_have_their_known_distances() {
    let random = &mut Random::new(2);
    let cube = Convex::Box { half_size: vec3(1.0, 1.0, 1.0) };
    let cylinder = Convex::Cylinder { radius: 0.5, half_length: 1.0 };

    for _ in 0..2000 {
        let point = random.vector(-2.0, 2.0);
        let beyond = point.to_array().map(|coordinate| (coordinate.abs() - 1.0).max(0.0));
        assert_near(distance(&cube, &Convex::POINT, Pose::shift(point)), Vec3::from_array(beyond).norm());
        assert_near(
            distance(&cylinder, &Convex::POINT, Pose::shift(point)),
            (point.radial() - 0.5).max(0.0).hypot(beyond[2]),
        );
    }

    let edge_on = Pose { position: Vec3::X * 3.0, rotation: Rotation::about(Vec3::Z, FRAC_PI_4) };
    assert_near(distance(&cube, &cube, edge_on), 2.0 - SQRT_2);
    assert_near(distance(&cube, &cube, Pose::shift(Vec3::X * 3.0)), 1.0);
    assert_near(distance(&cube, &cube, Pose::IDENTITY), 0.0);

    let crossed = Pose { position: Vec3::X * 1.25, rotation: Rotation::about(Vec3::X, FRAC_PI_2) };
    assert_near(distance(&cylinder, &cylinder, crossed), 0.25);
}

#[test]
fn a_mesh_is_the_surface_of_its_pieces() {
    let random = &mut Random::new(3);
    for _ in 0..200 {
        let solid = generate::solid(random, 0.1, 1.0);
        let mesh = solid.mesh.as_ref().expect("a mesh was asked for");
        let is_inside = |point| solid.gap(&Pose::IDENTITY, &cell::ball(0.0, point), &Pose::IDENTITY, 1.0) == 0.0;

        for &[a, b, c] in &mesh.triangles {
            let centre = a * 0.2 + b * 0.3 + c * 0.5;
            let nudge = (b - a).cross(c - a).normalized() * 1e-5;
            let sides_inside = [centre + nudge, centre - nudge].into_iter().filter(|&point| is_inside(point)).count();
            assert!(sides_inside == 1 || (sides_inside == 2 && mesh.traits.contains(&"crossing shells")));
        }
    }
}

#[test]
fn rotations_come_back_from_their_angles() {
    let quarter_turns = Rotation::from_rpy([FRAC_PI_2, 0.0, FRAC_PI_2]);
    assert_near((quarter_turns.x - Vec3::Y).norm() + (quarter_turns.y - Vec3::Z).norm(), 0.0);

    let random = &mut Random::new(4);
    for _ in 0..1000 {
        let any_pitch = random.angle();
        let rotation =
            Rotation::from_rpy([random.angle(), random.pick(&[any_pitch, FRAC_PI_2, -FRAC_PI_2]), random.angle()]);
        assert_near((Rotation::from_rpy(rotation.rpy()).inverse() * rotation).angle(), 0.0);
        assert!(rotation.rpy()[1].abs() <= FRAC_PI_2);

        let axis = random.direction();
        let any_angle = random.between(0.0, PI);
        let angle = random.pick(&[any_angle, PI - 1e-7]);
        assert_near((Rotation::about(axis, angle).rotation_vector() - axis * angle).norm(), 0.0);
    }
}

#[test]
fn a_planar_arm_with_a_mimic_reaches_where_trigonometry_says() {
    let mut world = cell::case().world;
    for id in [0, 1] {
        world.joints[id].kind = JointKind::Revolute;
        world.joints[id].axis = Vec3::Z;
        world.frames[id + 1].parent_from_joint = Pose::shift(Vec3::X);
    }
    world.joints[1].role = Role::Mimic { leader: 0, multiplier: 2.0, offset: 0.1 };

    let tip = world.state(vec![0.3, 0.0, 0.5, 0.0], &[]).world_from_frame[cell::TOOL].position;
    assert_near((tip - vec3(0.3_f64.cos() + 1.0_f64.cos(), 0.3_f64.sin() + 1.0_f64.sin(), 0.5)).norm(), 0.0);
}

#[test]
fn each_spline_reproduces_a_polynomial_of_its_degree() {
    for (hermite, degree) in [(Hermite::Cubic, 3), (Hermite::Quintic, 5)] {
        let n = f64::from(degree);
        let sample = |time: f64| Sample {
            time,
            q: vec![time.powi(degree)],
            v: vec![n * time.powi(degree - 1)],
            a: vec![n * (n - 1.0) * time.powi(degree - 2)],
        };

        let curve = hermite.between(&sample(1.0), &sample(3.0), 0);
        assert_near(curve.at(0.25), sample(1.5).q[0]);
        assert_near(curve.derivative().derivative().at(0.25), sample(1.5).a[0]);
        assert_eq!(curve.value_outside(Interval::new(1.0, sample(3.0).q[0])), None);
    }
}
