//! Each kind of constraint, barely met and barely missed.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use taskc_campaign::geometry::{Convex, Interval, Pose, Rotation, Vec3, vec3};
use taskc_campaign::model::{Anchor, Base, Constraint, Direction, Instant, Phase, Region, Scalar, Tolerance, Tsr};

use crate::cell::{self, BALL_RADIUS, TOOL};

const ALL: Interval = Interval::ALL;
const LENGTH: f64 = Tolerance::DEFAULT.length;
const ANGLE: f64 = Tolerance::DEFAULT.angle;

/// A ball of 10 cm at the origin.
const OBSTACLE: usize = TOOL + 1;

fn holds(constraint: &Constraint, world_from_tool: Pose) -> bool {
    let mut world = cell::case().world;
    world.add_object("obstacle".into(), Pose::IDENTITY, vec![cell::ball(0.1, Vec3::ZERO)]);

    let initial = world.state(vec![0.0, 0.0, 1.0, FRAC_PI_2], &[]);
    let mut state = world.state(vec![0.0, 0.0, 0.0, world_from_tool.rotation.rpy()[2]], &[]);
    state.world_from_frame[TOOL] = world_from_tool;

    let instant =
        Instant { world: &world, state: &state, initial: &initial, velocities: &[], time: 0.0, phase: Phase::End };
    constraint.holds(&instant, &Tolerance::DEFAULT)
}

/// `outside` gives the tool's pose at so many tolerances beyond the region's boundary.
#[track_caller]
fn check_boundary(constraint: Constraint, outside: impl Fn(f64) -> Pose) {
    assert!(holds(&constraint, outside(0.95)), "missed within the tolerance: {constraint:?}");
    assert!(!holds(&constraint, outside(1.05)), "met beyond the tolerance: {constraint:?}");

    let negation = Constraint::Not(Box::new(constraint));
    assert!(holds(&negation, outside(1.05)));
    assert!(!holds(&negation, outside(0.0)));
}

fn tsr(rpy: [Interval; 3]) -> Constraint {
    Constraint::Tsr { frame: TOOL, tsr: Tsr { xyz: [ALL; 3], rpy, offset: Pose::IDENTITY }, anchor: Anchor::WORLD }
}

fn turned(rpy: [f64; 3]) -> Pose {
    Pose::turn(Rotation::from_rpy(rpy))
}

#[test]
fn positions() {
    let shell = Interval::new(1.0, 2.0);
    let quadrant = Interval::new(FRAC_PI_2, PI);
    let narrow = Interval::new(0.0, 0.5);
    let on_mantle = vec3(0.5_f64.sin(), 0.0, 0.5_f64.cos());
    let triangle = Convex::Hull { points: Vec3::AXES.to_vec(), inradius: 0.0 };

    // A region, a point on its boundary, and a normal there.
    let boundaries = [
        (Region::Box([shell, Interval::point(0.0), ALL]), vec3(2.0, 0.0, 9.0), vec3(1.0, -1.0, 0.0)),
        (Region::Sphere { radius: shell, sector: ALL }, Vec3::Y, -Vec3::Y),
        (Region::Sphere { radius: shell, sector: quadrant }, vec3(-1.5, 0.0, 0.0), -Vec3::Y),
        (Region::Cylinder { radius: shell, z: ALL, sector: quadrant }, vec3(0.0, 1.5, 7.0), Vec3::X),
        (Region::Cylinder { radius: shell, z: narrow, sector: ALL }, vec3(2.0, 0.0, 0.5), vec3(1.0, 0.0, 1.0)),
        (Region::Cone { angle: narrow, z: ALL, sector: ALL }, on_mantle * 3.0, Vec3::Y.cross(on_mantle)),
        (Region::Cone { angle: narrow, z: ALL, sector: ALL }, Vec3::ZERO, -Vec3::Z),
        (Region::Cone { angle: narrow, z: shell, sector: ALL }, Vec3::Z, -Vec3::Z),
        (Region::Ellipsoid { radii: vec3(1.0, 2.0, 5.0) }, vec3(0.6, 0.0, 4.0), vec3(0.6, 0.0, 0.16)),
        (Region::Convex(triangle), vec3(0.2, 0.3, 0.5), vec3(1.0, 1.0, 1.0)),
    ];

    // The tool began 1 m up, turned by a quarter.
    let anchor = Anchor { base: Base::Initial(TOOL), base_from_anchor: Pose::shift(Vec3::X) };
    let world_from_anchor = Pose { position: vec3(0.0, 1.0, 1.0), rotation: Rotation::about(Vec3::Z, FRAC_PI_2) };
    for (region, point, normal) in boundaries {
        let outside = |excess| world_from_anchor * Pose::shift(point + normal.normalized() * (excess * LENGTH));
        check_boundary(Constraint::Position { frame: TOOL, region, anchor }, outside);
    }

    let beyond_x = |x: f64| move |excess: f64| Pose::shift(Vec3::X * (x + excess * LENGTH));
    let anchor = Anchor::WORLD;
    check_boundary(Constraint::SamePosition { frame: TOOL, anchor }, beyond_x(0.0));
    check_boundary(Constraint::SamePose { frame: TOOL, anchor }, beyond_x(0.0));
    check_boundary(
        Constraint::Ellipsoids { frame: TOOL, radii: vec3(1.0, 2.0, 3.0), end: Vec3::X * -4.0, anchor },
        beyond_x(-3.0),
    );
    check_boundary(Constraint::Contact([TOOL, OBSTACLE]), beyond_x(0.1 + BALL_RADIUS));

    let distance = Scalar::Distance([TOOL, OBSTACLE]);
    let sum = Scalar::Sum(Box::new(Scalar::Gap([TOOL, OBSTACLE])), -2.0, Box::new(distance.clone()));
    check_boundary(Constraint::Scalar { scalar: distance, range: shell }, beyond_x(2.0));
    check_boundary(Constraint::Scalar { scalar: sum, range: Interval::at_least(-1.1 - BALL_RADIUS) }, beyond_x(1.0));
}

#[test]
fn orientations() {
    let anchor = Anchor::WORLD;
    let range = Interval::new(0.2, 0.5);
    let beyond = |axis, angle: f64| move |excess: f64| Pose::turn(Rotation::about(axis, angle + excess * ANGLE));
    let [tool_x, tool_z] = [Vec3::X, Vec3::Z].map(|in_base| Direction { base: Base::Frame(TOOL), in_base });
    let up = Direction { base: Base::World, in_base: Vec3::Z };

    check_boundary(Constraint::Cone { direction: tool_z, angle: range, sector: ALL, anchor }, beyond(Vec3::X, 0.5));
    check_boundary(Constraint::Cone { direction: tool_x, angle: ALL, sector: range, anchor }, beyond(Vec3::Z, 0.5));
    check_boundary(Constraint::Ball { frame: TOOL, angle: range, anchor }, beyond(Vec3::Y, 0.5));
    check_boundary(
        Constraint::RotationVector { frame: TOOL, region: Region::Box([ALL, range, ALL]), anchor },
        beyond(Vec3::Y, 0.5),
    );
    check_boundary(Constraint::SameOrientation { frame: TOOL, anchor }, beyond(Vec3::Z, 0.0));
    check_boundary(Constraint::SamePose { frame: TOOL, anchor }, beyond(Vec3::Z, 0.0));
    check_boundary(Constraint::SameDirection([tool_z, up]), beyond(Vec3::X, 0.0));
    check_boundary(Constraint::Scalar { scalar: Scalar::Angle([tool_z, up]), range }, beyond(Vec3::X, 0.5));
    check_boundary(Constraint::Joints(vec![(TOOL, Interval::new(TAU, TAU + 0.5))]), beyond(Vec3::Z, 0.5));

    check_boundary(tsr([range, ALL, ALL]), beyond(Vec3::X, 0.5));
    check_boundary(tsr([ALL, range, ALL]), beyond(Vec3::Y, 0.5));
    check_boundary(tsr([ALL, ALL, range]), beyond(Vec3::Z, 0.5));
    assert!(!holds(&Constraint::SameDirection([tool_z, up]), turned([PI, 0.0, 0.0])));
}

#[test]
fn a_pitch_beyond_a_quarter_turn_has_to_be_asked_for() {
    let near_zero = Interval::around(0.0, 0.2);
    assert!(holds(&tsr([ALL, ALL, near_zero]), turned([2.0, 1.5, 0.1])));
    assert!(!holds(&tsr([ALL, ALL, near_zero]), turned([0.0, 0.0, 3.0])));
    assert!(!holds(&tsr([near_zero, ALL, ALL]), turned([PI, 0.0, 0.0])));
    assert!(holds(&tsr([near_zero, Interval::new(2.0, 3.0), near_zero]), turned([0.0, 2.5, 0.0])));
}

#[test]
fn a_tsr_takes_out_its_offset_on_the_right() {
    let offset = Pose { position: Vec3::X, rotation: Rotation::about(Vec3::X, PI) };
    let zero = Interval::point(0.0);
    let constraint = Constraint::Tsr {
        frame: TOOL,
        tsr: Tsr { xyz: [zero; 3], rpy: [zero, zero, ALL], offset },
        anchor: Anchor::WORLD,
    };
    check_boundary(constraint, |excess| Pose::shift(Vec3::Z * (excess * LENGTH)) * turned([0.0, 0.0, 1.0]) * offset);
}

#[test]
fn combinations() {
    let yaw = |low, high| tsr([ALL, ALL, Interval::new(low, high)]);
    let both = Constraint::And(vec![yaw(0.0, 2.0), yaw(1.0, 3.0)]);
    let either = Constraint::Or(vec![yaw(0.0, 2.0), yaw(1.0, 3.0)]);

    for (constraint, truths) in [(both, [false, false, true]), (either, [false, true, true])] {
        for (yaw, truth) in [-1.0, 0.5, 1.5].into_iter().zip(truths) {
            assert_eq!(holds(&constraint, turned([0.0, 0.0, yaw])), truth);
            assert_eq!(holds(&Constraint::Not(Box::new(constraint.clone())), turned([0.0, 0.0, yaw])), !truth);
        }
    }
}
