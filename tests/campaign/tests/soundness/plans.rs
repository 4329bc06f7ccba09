//! A right plan is accepted until it, or its task, is spoiled.

use taskc_campaign::geometry::{Convex, Interval, Piece, Pose, Solid, Vec3, vec3};
use taskc_campaign::judge::{self, Event, Plan, Rule};
use taskc_campaign::model::{Action, Anchor, Case, Constraint, Gripper, Region, Role, Scalar, Task};

use crate::cell::{self, BALL_RADIUS, TOOL, ball, broken_rules};

/// An odd number, so that the peak of the velocity falls between two samples.
const INTERVALS: usize = 5;

/// `set` makes something depend on a value, which is first right and then wrong.
#[track_caller]
fn check(rule: Rule, [right, wrong]: [f64; 2], set: impl Fn(&mut Case, &mut Plan, f64)) {
    for (value, expected) in [(right, vec![]), (wrong, vec![rule])] {
        let mut case = cell::case();
        let mut plan = cell::plan(INTERVALS);
        set(&mut case, &mut plan, value);
        assert_eq!(broken_rules(&case, &plan), expected, "with {value}");
    }
}

fn constraint(kind: &str) -> Rule {
    Rule::Constraint(kind.into())
}

/// Adds an object of small balls, each given by its place along the tool's way and its gap from it.
fn add_posts(case: &mut Case, posts: &[[f64; 2]]) {
    let parts = posts.iter().map(|&[x, gap]| ball(BALL_RADIUS, vec3(x, 2.0 * BALL_RADIUS + gap, 0.0))).collect();
    case.world.add_object("posts".into(), Pose::IDENTITY, parts);
}

#[test]
fn limits_hold_between_samples() {
    check(Rule::Velocity, [1.875, 1.874], |case, _, limit| case.world.joints[0].velocity = limit);
    check(Rule::Jerk, [60.0, 59.9], |case, _, limit| case.world.joints[0].jerk = limit);
    check(Rule::Velocity, [0.94, 0.93], |case, _, speed| {
        case.world.joints[0].velocity = 2.0;
        case.speed = speed;
    });
    check(Rule::Velocity, [3.75, 3.7], |case, plan, limit| {
        let json = r#"{"format": "taskc-plan", "requires": [], "events": [], "nodes": [{"name": "n1", "t": 1}],
            "joints": [{"robot": "r", "name": "j0"}],
            "trajectory": {"t": [0, 1], "q": [[0], [1]], "v": [[0], [0]], "a": [[0], [0]]}}"#;
        case.world.joints[1].role = Role::Mimic { leader: 0, multiplier: -2.0, offset: 0.0 };
        case.world.joints[1].velocity = limit;
        case.world.joints[2..].iter_mut().for_each(|joint| joint.role = Role::Locked);
        *plan = Plan::read(json.as_bytes(), &case.world).expect("the plan is well formed");
    });
}

#[test]
fn both_splines_count() {
    // From rest to rest in one piece, the cubic accelerates with 6 m/s² and the quintic with less.
    check(Rule::Acceleration, [6.0, 5.99], |case, plan, limit| {
        *plan = cell::plan(1);
        case.world.joints[0].acceleration = limit;
    });

    // An acceleration at a sample makes only the quintic swing, by 0.69 mm for each m/s².
    let swing = |plan: &mut Plan, acceleration| plan.samples[2].a[1] = acceleration;
    check(Rule::Range, [1.4, 1.5], |case, plan, acceleration| {
        case.world.joints[1].range = Interval::around(0.0, 1e-3);
        swing(plan, acceleration);
    });
    check(Rule::Collision, [0.0, 10.0], |case, plan, acceleration| {
        add_posts(case, &[[0.46, 2e-3]]);
        swing(plan, acceleration);
    });
}

#[test]
fn soft_limits_need_a_warning() {
    let soften = |case: &mut Case, high| case.world.joints[0].soft_range = Some(Interval::new(0.0, high));
    check(Rule::SoftRange, [1.0, 0.999], |case, _, high| soften(case, high));

    let mut case = cell::case();
    soften(&mut case, 0.5);
    assert!(judge::judge(&case, &cell::plan(INTERVALS), true).is_empty());
}

#[test]
fn ends_rate_and_schedule() {
    check(Rule::Ends, [0.0, 1e-6], |_, plan, q| plan.samples[0].q[1] = q);
    check(Rule::Ends, [0.0, 1e-6], |_, plan, v| plan.samples[INTERVALS].v[1] = v);
    check(Rule::Rate, [5.0, 5.1], |case, _, rate| case.rate = rate);
    check(Rule::Schedule, [1.0, 1.00001], |case, _, takes| case.task.arcs[0].takes = Some(Interval::point(takes)));
    check(Rule::Schedule, [1.0, 0.8], |_, plan, time| plan.nodes[0].1 = time);
    check(Rule::Format, [1.0, 0.9], |_, plan, time| plan.nodes[0].1 = time);
    check(Rule::Stillness, [0.0, 1e-6], |case, plan, q| {
        case.world.joints[1].role = Role::Locked;
        plan.samples[2].q[1] = q;
    });

    let mut case = cell::case();
    case.task.arcs[0].action = Action::Wait;
    assert_eq!(broken_rules(&case, &cell::plan(INTERVALS)), [Rule::Stillness]);
}

#[test]
fn collisions_are_found_wherever_they_are() {
    for step in 0..50 {
        let x = 0.4 + 1.1e-4 * f64::from(step);
        check(Rule::Collision, [-0.9e-4, -1.2e-4], |case, _, gap| add_posts(case, &[[x, gap]]));
    }
    check(Rule::Collision, [5.0, 0.0], |case, _, y| {
        case.world.add_object("enclosure".into(), Pose::IDENTITY, vec![ball(3.0, Vec3::Y * y)]);
    });
}

#[test]
fn clearance_gives_way_only_for_the_close_part() {
    const CLEARANCE: f64 = 0.02;

    check(Rule::Clearance, [0.01995, 0.0198], |case, _, gap| {
        case.task.clearance = CLEARANCE;
        add_posts(case, &[[0.0, 0.001], [0.5, gap], [1.0, 0.001]]);
    });

    // The tool starts 5 mm from a post, and passes it closer if the post stands ahead.
    check(Rule::Clearance, [-0.005, 0.005], |case, _, x| {
        case.task.clearance = CLEARANCE;
        add_posts(case, &[[x, 0.005]]);
    });
}

#[test]
fn clearance_gives_way_only_near_the_end_unless_the_parts_cannot_part() {
    // A ledge runs 5 mm beside the tool's way. The gap is 2 cm again 26 mm past its end, and "near" is 14 cm.
    let add_ledge = |case: &mut Case, length: f64| {
        case.task.clearance = 0.02;
        let ledge = Solid::primitive(Convex::Box { half_size: vec3(length, 0.1, 0.1) });
        case.world.add_object("ledge".into(), Pose::shift(Vec3::Y * (0.105 + BALL_RADIUS)), vec![ledge]);
    };

    check(Rule::Clearance, [0.11, 0.125], |case, _, length| add_ledge(case, length));
    check(Rule::Clearance, [0.0, 1.0], |case, _, room| {
        add_ledge(case, 0.5);
        case.world.joints[1].range = Interval::around(0.0, room);
    });
}

#[test]
fn the_floor_of_a_mesh_is_another_part_than_its_wall() {
    check(Rule::Clearance, [0.02, 0.008], |case, _, gap| {
        let piece = |x: f64, gap: f64| Piece {
            shape: Convex::Sphere { radius: BALL_RADIUS },
            solid_from_piece: Pose::shift(vec3(x, 2.0 * BALL_RADIUS + gap, 0.0)),
        };
        let solid = Solid { pieces_are_parts: true, ..Solid::new(vec![piece(0.0, 0.001), piece(0.08, gap)], None) };
        case.task.clearance = 0.02;
        case.world.add_object("bin".into(), Pose::IDENTITY, vec![solid]);
    });
}

#[test]
fn constraints_hold_at_nodes_and_between_samples() {
    let around = |x: f64, radius: f64| Constraint::Position {
        frame: TOOL,
        region: Region::Convex(Convex::Sphere { radius }),
        anchor: Anchor { base_from_anchor: Pose::shift(Vec3::X * x), ..Anchor::WORLD },
    };

    check(constraint("position in solid sphere"), [1.01, 1.0102], |case, _, x| {
        case.task.nodes[1].constraints.push(around(x, 0.01))
    });
    check(constraint("not"), [1.5, 0.5], |case, _, x| {
        case.task.arcs[0].keep.push(Constraint::Not(Box::new(around(x, 0.003))))
    });
    check(constraint("time"), [1.0, 1.00001], |case, _, time| {
        case.task.nodes[1]
            .constraints
            .push(Constraint::Scalar { scalar: Scalar::Time, range: Interval::at_least(time) });
    });
    check(constraint("speed"), [1.8745, 1.873], |case, _, bound| {
        case.task.arcs[0]
            .keep
            .push(Constraint::Scalar { scalar: Scalar::Speed(TOOL), range: Interval::at_most(bound) });
    });
    check(constraint("velocity in a shape"), [1.8745, 1.873], |case, _, bound| {
        let region = Region::Box([Interval::new(0.0, bound), Interval::ALL, Interval::ALL]);
        case.task.arcs[0].keep.push(Constraint::Velocity { frame: TOOL, region, anchor: Anchor::WORLD });
    });
}

/// Begins the task with an action that takes no time, and has these events.
fn prepend(case: &mut Case, plan: &mut Plan, action: Action, events: &[(&str, &str, Option<&str>)]) {
    case.task = Task::new(case.task.form);
    case.task.add_step(action, Vec::new());
    case.task.add_step(Action::Move, Vec::new());

    plan.nodes = vec![("#1".into(), 0.0), ("n2".into(), 1.0)];
    for &(kind, subject, holder) in events {
        plan.events.push(Event {
            time: 0.0,
            kind: kind.into(),
            subject: subject.into(),
            holder: holder.map(String::from),
        });
    }
}

#[test]
fn a_carried_object_collides() {
    let carry = |case: &mut Case, plan: &mut Plan| {
        let object =
            case.world.add_object("item".into(), Pose::shift(Vec3::Y * 0.1), vec![ball(BALL_RADIUS, Vec3::ZERO)]);
        prepend(case, plan, Action::Attach { object, to: TOOL }, &[("attach", "item", Some("r.l3"))]);
    };

    check(Rule::Collision, [0.1, 0.099], |case, plan, gap| {
        carry(case, plan);
        add_posts(case, &[[0.5, gap]]);
    });
    check(Rule::Events, [0.0, 1.0], |case, plan, time| {
        carry(case, plan);
        plan.events[0].time = time;
    });
}

#[test]
fn fingers_must_touch_what_they_close_on() {
    check(Rule::Grip, [0.5e-4, 2e-4], |case, plan, gap| {
        let mut jaws = case.world.frames[TOOL].clone();
        jaws.name = "r.jaws".into();
        jaws.solids.clear();
        let frame = case.world.add_frame(jaws);
        case.world.robots[0].gripper = Some(Gripper { frame, palm: TOOL, fingers: [TOOL; 2], joint: 1 });

        let item = Solid::primitive(Convex::Sphere { radius: BALL_RADIUS });
        let object = case.world.add_object("item".into(), Pose::shift(Vec3::Y * (2.0 * BALL_RADIUS + gap)), vec![item]);
        let events = [("close", "r.jaws", None), ("attach", "item", Some("r.jaws"))];
        prepend(case, plan, Action::Close { robot: 0, on: Some(object) }, &events);
    });
}

#[test]
fn only_an_object_may_keep_fingers_from_shutting() {
    check(Rule::Grip, [0.5e-4, 2e-4], |case, plan, gap| {
        let mut jaws = case.world.frames[TOOL].clone();
        jaws.name = "r.jaws".into();
        jaws.solids.clear();
        let frame = case.world.add_frame(jaws);
        case.world.robots[0].gripper = Some(Gripper { frame, palm: TOOL, fingers: [TOOL; 2], joint: 1 });

        let item = Solid::primitive(Convex::Sphere { radius: BALL_RADIUS });
        case.world.add_object("item".into(), Pose::shift(Vec3::Y * (2.0 * BALL_RADIUS + gap)), vec![item]);
        prepend(case, plan, Action::Close { robot: 0, on: None }, &[("close", "r.jaws", None)]);
    });
}
