//! A gantry over a table, whose geometry can be worked out by hand. The tests of other crates use it too.
//!
//! A configuration is the x, y and z of the hand, and half the gap between its fingers. The hand points down.

#![allow(dead_code, reason = "each crate's tests use a part")]

use proptest::test_runner::{Config, RngSeed};
use taskc_ir::{
    Body, Drive, Frame, FrameId, Graph, Gripper, Interval, Jaw, Joint, JointKind, Motion, Object, ObjectId, Owner,
    Part, Pose, Robot, Shape, Span, Task, WORLD, World,
};

pub const HAND: FrameId = 4;
pub const TABLE: ObjectId = 0;
/// The table's top is at z = 0, and reaches this far from the origin in x and y.
pub const TABLE_EDGE: f64 = 0.5;
/// Half the gap between the open fingers, which close along y.
pub const OPEN: f64 = 0.04;
/// The fingers reach this far below the hand's frame.
pub const FINGER_TIP: f64 = 0.02;
pub const START: [f64; 4] = [0.0, 0.0, 0.5, OPEN];

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn at(xyz: [f64; 3]) -> Pose {
    Pose { xyz, ..Pose::IDENTITY }
}

pub fn empty_task() -> Task {
    Task::new("test".to_owned(), Graph::new(Span::default()))
}

pub fn world() -> World {
    let span = Span::default();
    let mut world = World::default();
    add_frame(&mut world, "world", WORLD, Pose::IDENTITY);

    let travel = Interval::new(-1.0, 1.0);
    let bridge = add_slide(&mut world, "x", WORLD, [1.0, 0.0, 0.0], travel, Drive::Planned);
    let trolley = add_slide(&mut world, "y", bridge, [0.0, 1.0, 0.0], travel, Drive::Planned);
    let lift = add_slide(&mut world, "z", trolley, [0.0, 0.0, 1.0], travel, Drive::Planned);
    let pointing_down = Pose { xyz: [0.0; 3], quat: [1.0, 0.0, 0.0, 0.0] };
    add_frame(&mut world, "hand", lift, pointing_down);
    add_box(&mut world, HAND, Owner::Robot(0), [0.02, 0.1, 0.02], [0.0, 0.0, -0.06]);

    let stroke = Interval::new(0.0, OPEN);
    let mirrored = Drive::Mimic { leader: 3, factor: 1.0, offset: 0.0 };
    for (name, side, drive) in [("left", 1.0, Drive::Gripper), ("right", -1.0, mirrored)] {
        let finger = add_slide(&mut world, name, HAND, [0.0, side, 0.0], stroke, drive);
        add_box(&mut world, finger, Owner::Robot(0), [0.02, 0.01, 2.0 * FINGER_TIP], [0.0, side * 0.005, 0.0]);
    }
    for (joint, start) in world.joints.iter_mut().zip(START) {
        joint.start = start;
    }

    let name = "gantry".to_owned();
    world.robots.push(Robot { name, moves: vec![0, 1, 2], has_srdf: true, states: Vec::new(), span, start_span: span });
    let jaws = vec![Jaw { joint: 3, open: OPEN, closed: 0.0 }];
    world.grippers.push(Gripper { name: "jaws".to_owned(), frame: HAND, jaws, span });
    add_object(&mut world, "table", [2.0 * TABLE_EDGE, 2.0 * TABLE_EDGE, 0.1], [0.0, 0.0, -0.05]);
    world
}

/// A box.
pub fn add_object(world: &mut World, name: &str, size: [f64; 3], centre: [f64; 3]) -> ObjectId {
    let object = world.objects.len();
    let frame = add_frame(world, name, WORLD, at(centre));
    world.objects.push(Object { name: name.to_owned(), frame, span: Span::default() });
    add_box(world, frame, Owner::Object(object), size, [0.0; 3]);
    object
}

fn add_frame(world: &mut World, name: &str, parent: FrameId, origin: Pose) -> FrameId {
    world.frames.push(Frame { name: name.to_owned(), parent, origin, motion: None, mass: None, span: Span::default() });
    world.frames.len() - 1
}

fn add_slide(world: &mut World, name: &str, parent: FrameId, axis: [f64; 3], range: Interval, drive: Drive) -> FrameId {
    let frame = add_frame(world, name, parent, Pose::IDENTITY);
    world.frames[frame].motion = Some(Motion { joint: world.joints.len(), axis });
    world.joints.push(Joint {
        name: name.to_owned(),
        owner: Owner::Robot(0),
        kind: JointKind::Prismatic,
        range,
        soft_limits: None,
        velocity: Some(1.0),
        acceleration: Some(1.0),
        jerk: None,
        effort: None,
        drive,
        start: 0.0,
        span: Span::default(),
    });
    frame
}

fn add_box(world: &mut World, frame: FrameId, owner: Owner, size: [f64; 3], centre: [f64; 3]) {
    let parts = vec![Part { shape: Shape::Box { size }, pose: at(centre) }];
    world.bodies.push(Body { frame, owner, parts, span: Span::default() });
}
