//! The kinds of case.

use std::f64::consts::PI;

use super::constraints::{Fitter, Setting, half_turn_goal};
use super::robots::{self, FINGER_STROKE, MAX_JOINTS};
use super::witness::{MARGIN, Witness};
use super::{Random, obstacles, solids, tasks};
use crate::geometry::{Convex, Interval, Pose, Rotation, Solid, Vec3, vec3};
use crate::model::{
    Action, Anchor, Base, Constraint, Direction, Form, JointKind, Region, Role, State, Task, Trap, Tsr, World,
};

const MAX_CLEARANCE: f64 = 0.03;

/// Open fingers must be able to pass what they are to grip.
const MAX_CLEARANCE_FOR_GRIPS: f64 = 0.01;

pub struct Draft {
    pub world: World,
    pub task: Task,
    pub trap: Option<Trap>,
}

/// Takes the factor of `--speed`, and may fail.
type Scenario = fn(&mut Random, f64) -> Option<Draft>;

/// Each scenario, with its share in a hundred.
pub const ALL: &[(usize, Scenario)] = &[
    (56, moves),
    (2, lift_off),
    (3, close_quarters),
    (1, no_room),
    (6, carry_attached),
    (6, carry_gripped),
    (7, side_by_side),
    (3, spanned),
    (6, pinned),
    (2, touch),
    (2, pick_and_place),
    (4, half_turn),
    (2, inside_mesh),
];

fn world_with(random: &mut Random, robot_count: usize, has_gripper: bool) -> World {
    let mut world = World::default();
    let world_from_first = if random.chance(0.3) { Pose::IDENTITY } else { random.pose(0.5) };
    for index in 0..robot_count {
        let first_from_root =
            Pose { position: Vec3::X * (0.45 * index as f64), rotation: Rotation::about(Vec3::Z, PI * index as f64) };
        let joint_count = 1 + random.below(MAX_JOINTS / robot_count);
        robots::add_random(
            random,
            &mut world,
            world_from_first * first_from_root,
            joint_count,
            has_gripper && index == 0,
        );
    }
    world
}

/// Makes sure that the witness is free, and puts obstacles around it. Returns the clearance.
fn furnish(random: &mut Random, world: &mut World, witness: &Witness, max_clearance: f64) -> Option<f64> {
    let clearance = if random.chance(0.3) { random.between(0.2, 1.0) * max_clearance } else { 0.0 };
    witness.settle_collisions(random, world, clearance)?;
    obstacles::add(random, world, witness, clearance);
    Some(clearance)
}

fn chain(random: &mut Random, mut world: World, witness: &Witness, speed: f64, max_clearance: f64) -> Option<Draft> {
    let clearance = furnish(random, &mut world, witness, max_clearance)?;
    let task = Task { clearance, ..tasks::chain(random, &world, witness, speed) };
    Some(Draft { world, task, trap: None })
}

/// One to three moves, with waits and empty strokes of a gripper between them.
fn moves(random: &mut Random, speed: f64) -> Option<Draft> {
    let robot_count = random.weighted(&[(6, 1), (1, 2)]);
    let has_gripper = random.chance(0.1);
    let world = world_with(random, robot_count, has_gripper);

    let mut witness = Witness::new(&world);
    for _ in 0..random.weighted(&[(6, 1), (3, 2), (1, 3)]) {
        let robot = random.below(robot_count);
        witness.add_move(random, &world, robot);

        if let Some(gripper) = &world.robots[robot].gripper {
            let (action, target) =
                random.pick(&[(Action::Open { robot }, FINGER_STROKE), (Action::Close { robot, on: None }, 0.0)]);
            witness.add_stroke(action, &world, gripper.joint, target);
        } else if random.chance(0.08) {
            witness.add_pause(Action::Wait, robot);
        }
    }
    chain(random, world, &witness, speed, MAX_CLEARANCE)
}

/// The last link starts within the clearance of one part of an object, and has to pass the others.
fn close_quarters(random: &mut Random, _: f64) -> Option<Draft> {
    let mut world = world_with(random, 1, false);
    let link = world.frames[world.robots[0].tool].parent?;
    let clearance = random.between(0.5, 1.0) * MAX_CLEARANCE;

    let mut witness = Witness::new(&world);
    witness.add_move(random, &world, 0);
    witness.settle_collisions(random, &mut world, clearance)?;
    obstacles::add_around(random, &mut world, &witness, clearance, link);

    let task = Task { clearance, ..tasks::to_last_posture(&world, &witness) };
    Some(Draft { world, task, trap: Some(Trap::CloseQuarters) })
}

/// One joint takes its link from one part of an object past the others, which are further off but within the clearance.
fn no_room(random: &mut Random, _: f64) -> Option<Draft> {
    let mut world = World::default();
    robots::add_random(random, &mut world, Pose::IDENTITY, 1, false);
    let link = world.robots[0].links[0].frame;

    let mut witness = Witness::new(&world);
    witness.add_move(random, &world, 0);
    witness.settle_collisions(random, &mut world, 0.0)?;
    obstacles::add_around(random, &mut world, &witness, MAX_CLEARANCE / 3.0, link);

    // The trap is set if a part is too close on the way, but not at either end.
    let states = witness.steps[0].states(&world);
    let object = world.frames.len() - 1;
    let is_in_the_way = |part: &Solid| {
        let is_close = |state: &State| {
            let [world_from_object, world_from_link] = [object, link].map(|body| &state.world_from_frame[body]);
            let gap = |solid| part.gap(world_from_object, solid, world_from_link, MAX_CLEARANCE);
            world.frames[link].solids.iter().any(|solid| gap(solid) < MAX_CLEARANCE)
        };
        states.iter().any(is_close) && !is_close(&states[0]) && !is_close(&states[states.len() - 1])
    };
    if !world.frames[object].solids.iter().any(is_in_the_way) {
        return None;
    }

    let task = Task { clearance: MAX_CLEARANCE, ..tasks::to_last_posture(&world, &witness) };
    Some(Draft { world, task, trap: Some(Trap::NoRoom) })
}

/// A gantry begins just above a floor. It has to rise to cross a table, or to leave a bin without brushing its wall.
fn lift_off(random: &mut Random, _: f64) -> Option<Draft> {
    let mut world = World::default();
    robots::add_gantry(random, &mut world);
    let gripper = world.robots[0].gripper.clone()?;
    let clearance = random.between(0.5, 1.0) * MAX_CLEARANCE;

    let is_bin = random.chance(0.5);
    let table = Solid::primitive(Convex::Box { half_size: vec3(0.6, 0.6, 0.02) });
    let solid = if is_bin { solids::open_bin(random, vec3(0.13, 0.13, 0.03)) } else { table };

    // The floor comes up from below, to a gap above the manual's bumps of a quarter of the clearance.
    let mut witness = Witness::new(&world);
    let start = witness.state(&world);
    let mut world_from_object = Pose::shift(start.world_from_frame[gripper.frame].position - Vec3::Z * 0.1);
    let floor = &solid.parts()[0];
    let gaps = gripper.fingers.map(|finger| {
        floor.gap(&world_from_object, &world.frames[finger].solids[0], &start.world_from_frame[finger], f64::INFINITY)
    });
    world_from_object.position.z += gaps[0].min(gaps[1]) - random.between(0.3, 0.6) * clearance;
    world.add_object("floor".into(), world_from_object, vec![solid]);

    // The first three joints are the slides, of which the third points down.
    witness.q[0] = random.sign() * random.between(0.25, 0.35);
    witness.q[1] = random.sign() * random.between(0.25, 0.35);
    if is_bin {
        witness.q[2] -= random.between(0.05, 0.2);
    }

    let task = Task { clearance, ..tasks::to_last_posture(&world, &witness) };
    Some(Draft { world, task, trap: Some(Trap::LiftOff) })
}

/// An object is attached to the tool, carried, and left behind.
fn carry_attached(random: &mut Random, speed: f64) -> Option<Draft> {
    let mut world = world_with(random, 1, false);
    let tool = world.robots[0].tool;

    let mut witness = Witness::new(&world);
    witness.add_move(random, &world, 0).ends_exactly = true;

    let world_from_object = witness.state(&world).world_from_frame[tool] * random.pose(0.04);
    let solid = solids::solid(random, 0.04, 0.3);
    let object = world.add_object("item".into(), world_from_object, vec![solid]);

    witness.add_pause(Action::Attach { object, to: tool }, 0);
    witness.hold(&world, object, Some(tool));
    witness.add_move(random, &world, 0);

    if random.chance(0.6) {
        witness.add_pause(Action::Detach { object }, 0);
        witness.hold(&world, object, None);
        witness.add_move(random, &world, 0);
    }
    chain(random, world, &witness, speed, MAX_CLEARANCE)
}

/// The fingers close on an object, carry it, and let it go.
fn carry_gripped(random: &mut Random, speed: f64) -> Option<Draft> {
    let mut world = world_with(random, 1, true);
    let gripper = world.robots[0].gripper.clone()?;

    let mut witness = Witness::new(&world);
    witness.add_stroke(Action::Open { robot: 0 }, &world, gripper.joint, FINGER_STROKE);
    witness.add_move(random, &world, 0).ends_exactly = true;

    let radius = random.between(0.008, 0.018);
    let shape = match random.below(3) {
        0 => Convex::Box { half_size: vec3(0.02, radius, 0.015) },
        1 => Convex::Cylinder { radius, half_length: 0.015 },
        _ => Convex::Sphere { radius },
    };
    let world_from_object = witness.state(&world).world_from_frame[gripper.frame];
    let object = world.add_object("item".into(), world_from_object, vec![Solid::primitive(shape)]);

    witness.add_stroke(Action::Close { robot: 0, on: Some(object) }, &world, gripper.joint, radius);
    witness.hold(&world, object, Some(gripper.frame));
    witness.add_move(random, &world, 0);

    witness.add_stroke(Action::Open { robot: 0 }, &world, gripper.joint, FINGER_STROKE);
    witness.hold(&world, object, None);
    if random.chance(0.3) {
        witness.add_move(random, &world, 0);
    }
    chain(random, world, &witness, speed, MAX_CLEARANCE_FOR_GRIPS)
}

/// Two robots on parallel arcs.
fn side_by_side(random: &mut Random, speed: f64) -> Option<Draft> {
    let mut world = world_with(random, 2, false);
    let mut witness = Witness::new(&world);
    witness.add_move(random, &world, 0);
    witness.add_move(random, &world, 1);

    let clearance = furnish(random, &mut world, &witness, MAX_CLEARANCE)?;
    let task = Task { clearance, ..tasks::parallel(random, &world, &witness, speed) };
    Some(Draft { world, task, trap: None })
}

/// Two moves, and a parallel arc that constrains both.
fn spanned(random: &mut Random, speed: f64) -> Option<Draft> {
    let world = world_with(random, 1, false);
    let mut witness = Witness::new(&world);
    witness.add_move(random, &world, 0);
    witness.add_move(random, &world, 0);

    let mut draft = chain(random, world, &witness, speed, MAX_CLEARANCE)?;
    tasks::add_spanning_arc(random, &draft.world, &witness, &mut draft.task);
    Some(draft)
}

/// A move on a manifold: the tool stays in a plane, on a line, at a point or level.
fn pinned(random: &mut Random, _: f64) -> Option<Draft> {
    let mut world = world_with(random, 1, false);
    let frame = world.robots[0].tool;
    let pinned: &[usize] = random.pick(&[&[2][..], &[0, 1], &[0, 1, 2], &[3, 4], &[2, 3, 4], &[3]]);
    if world.planned_joints(0).len() < pinned.len() + 2 {
        return None;
    }

    let mut witness = Witness::new(&world);
    witness.add_pinned_move(random, &world, pinned)?;
    let clearance = furnish(random, &mut world, &witness, MAX_CLEARANCE)?;

    let bounds = |index| if pinned.contains(&index) { Interval::point(0.0) } else { Interval::ALL };
    let anchor = Anchor { base: Base::Initial(frame), ..Anchor::WORLD };
    let keep = match pinned {
        [0, 1, 2] => Constraint::SamePosition { frame, anchor },
        [2] | [0, 1] => Constraint::Position { frame, region: Region::Box([0, 1, 2].map(bounds)), anchor },
        [3, 4] => Constraint::SameDirection(
            [Base::Frame(frame), anchor.base].map(|base| Direction { base, in_base: Vec3::Z }),
        ),
        _ => Constraint::Tsr {
            frame,
            tsr: Tsr { xyz: [0, 1, 2].map(bounds), rpy: [3, 4, 5].map(bounds), offset: Pose::IDENTITY },
            anchor,
        },
    };

    let step = &witness.steps[0];
    let goal = Fitter::new(random, &world, step, &step.states(&world), Setting::KnownStart).goal();
    let mut task = Task { clearance, ..Task::new(Form::Steps) };
    task.add_step(Action::Move, vec![goal]).keep.push(keep);
    Some(Draft { world, task, trap: None })
}

/// The last link has to touch an object that stands in its way.
fn touch(random: &mut Random, _: f64) -> Option<Draft> {
    let mut world = world_with(random, 1, false);
    let link = world.frames[world.robots[0].tool].parent?;

    let mut witness = Witness::new(&world);
    witness.add_move(random, &world, 0);
    let clearance = furnish(random, &mut world, &witness, MAX_CLEARANCE)?;

    let world_from_object = witness.state(&world).world_from_frame[link] * world.frames[link].solids[0].body_from_solid;
    let solid = Solid::primitive(solids::primitive(random, 0.04));
    let object = world.add_object("target".into(), world_from_object, vec![solid]);

    let start = world.state(world.start(), &[]);
    if (0..object).any(|body| world.gap(&start, [body, object], MARGIN) < MARGIN) {
        return None;
    }

    let mut task = Task { clearance, ..Task::new(Form::Steps) };
    task.add_step(Action::Move, vec![Constraint::Contact([link, object])]);
    Some(Draft { world, task, trap: None })
}

/// A gantry moves a block on a table by the standard skills, past a post.
fn pick_and_place(random: &mut Random, _: f64) -> Option<Draft> {
    let mut world = World::default();
    robots::add_gantry(random, &mut world);

    let block = |half_size| vec![Solid::primitive(Convex::Box { half_size })];
    let support = world.add_object("table".into(), Pose::shift(Vec3::Z * -0.02), block(vec3(0.3, 0.3, 0.02)));

    let half_size = vec3(random.between(0.01, 0.025), random.between(0.01, 0.025), random.between(0.02, 0.035));
    let position = vec3(random.between(-0.22, -0.14), random.between(-0.2, 0.2), half_size.z);
    let object = world.add_object(
        "item".into(),
        Pose { position, rotation: Rotation::about(Vec3::Z, random.angle()) },
        block(half_size),
    );

    let post = solids::solid(random, 0.04, 0.3);
    world.add_object(
        "post".into(),
        Pose { position: vec3(0.0, position.y, 0.04), rotation: random.rotation() },
        vec![post],
    );

    let mut task = Task::new(random.pick(&[Form::Steps, Form::Goal]));
    task.clearance = random.pick(&[0.0, 0.0, 0.004]);

    let region = Region::Box([Interval::new(0.12, 0.25), Interval::around(0.0, 0.2), Interval::ALL]);
    let goal =
        (task.form == Form::Goal).then_some(Constraint::Position { frame: object, region, anchor: Anchor::WORLD });
    task.add_step(Action::PickAndPlace { object, support }, goal.into_iter().collect());
    Some(Draft { world, task, trap: None })
}

/// One joint has to make a half turn, though the start looks like the goal to a careless formula.
fn half_turn(random: &mut Random, _: f64) -> Option<Draft> {
    let mut world = world_with(random, 1, false);
    let tool = world.robots[0].tool;

    let id = random.pick(&world.joints_above(tool));
    let joint = &world.joints[id];
    if joint.kind != JointKind::Continuous || joint.role != Role::Planned {
        return None;
    }

    let mut witness = Witness::new(&world);
    let shortfall = random.pick(&[0.0, 0.03]);
    witness.add_stroke(Action::Move, &world, id, joint.start + PI - shortfall);
    witness.settle_collisions(random, &mut world, 0.0)?;

    let end = witness.state(&world);
    let turned = world.frames.iter().position(|frame| frame.joint == Some(id))?;
    let axis = end.world_from_frame[turned].rotation * world.joints[id].axis;

    let mut task = Task::new(Form::Steps);
    task.add_step(Action::Move, vec![half_turn_goal(random, tool, end.world_from_frame[tool], axis)]);
    Some(Draft { world, task, trap: Some(Trap::HalfTurn) })
}

/// A small robot moves about deep inside a mesh, and never meets a triangle.
fn inside_mesh(random: &mut Random, _: f64) -> Option<Draft> {
    const ROBOT_RADIUS: f64 = 1.5;

    let mut world = World::default();
    robots::add_random(random, &mut world, Pose::IDENTITY, 2, false);

    let mut witness = Witness::new(&world);
    witness.add_move(random, &world, 0);
    witness.settle_collisions(random, &mut world, 0.0)?;

    let enclosure = solids::enclosure(random, ROBOT_RADIUS);
    world.add_object("enclosure".into(), random.pose(0.1), vec![enclosure]);

    let task = tasks::to_last_posture(&world, &witness);
    Some(Draft { world, task, trap: Some(Trap::InsideMesh) })
}
