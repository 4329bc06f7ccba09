//! A ball on three slides and a hinge, and plans for it that are known to be right.

use taskc_campaign::geometry::{Convex, Interval, Pose, Solid, Vec3};
use taskc_campaign::judge::{self, Plan, Rule, Sample};
use taskc_campaign::model::{
    Action, Case, Form, Frame, FrameId, Joint, JointKind, LimitSource, Robot, Role, Task, World,
};

/// The frame that the ball is on.
pub const TOOL: FrameId = 3;
pub const BALL_RADIUS: f64 = 0.01;

pub fn ball(radius: f64, centre: Vec3) -> Solid {
    Solid::primitive(Convex::Sphere { radius }).at(Pose::shift(centre))
}

/// The joints slide along x, y and z, and then turn about z. The task is one move, and asks for nothing.
pub fn case() -> Case {
    let mut world = World::default();
    for (id, axis) in [Vec3::X, Vec3::Y, Vec3::Z, Vec3::Z].into_iter().enumerate() {
        world.joints.push(Joint {
            name: format!("j{id}"),
            robot: 0,
            kind: if id == TOOL { JointKind::Continuous } else { JointKind::Prismatic },
            role: Role::Planned,
            axis,
            start: 0.0,
            range: Interval::ALL,
            soft_range: None,
            velocity: f64::INFINITY,
            acceleration: f64::INFINITY,
            jerk: f64::INFINITY,
            limit_source: LimitSource::Task,
        });
        world.add_frame(Frame {
            name: format!("r.l{id}"),
            robot: Some(0),
            parent: id.checked_sub(1),
            parent_from_joint: Pose::IDENTITY,
            joint: Some(id),
            solids: Vec::new(),
        });
    }
    world.frames[TOOL].solids.push(ball(BALL_RADIUS, Vec3::ZERO));
    world.robots.push(Robot {
        name: "r".into(),
        root: 0,
        links: Vec::new(),
        tool: TOOL,
        gripper: None,
        disabled_pairs: None,
    });

    let mut task = Task::new(Form::Steps);
    task.add_step(Action::Move, Vec::new());
    Case { world, task, rate: 1.0, speed: 1.0, trap: None }
}

/// Moves 1 m along x in 1 s with least jerk. The peaks are 1.875 m/s, 10/√3 m/s² and 60 m/s³.
pub fn plan(intervals: usize) -> Plan {
    let sample = |index: usize| {
        let t = index as f64 / intervals as f64;
        Sample {
            time: t,
            q: vec![t.powi(3) * (10.0 - 15.0 * t + 6.0 * t * t), 0.0, 0.0, 0.0],
            v: vec![30.0 * (t * (1.0 - t)).powi(2), 0.0, 0.0, 0.0],
            a: vec![60.0 * t * (1.0 - t) * (1.0 - 2.0 * t), 0.0, 0.0, 0.0],
        }
    };
    Plan { samples: (0..=intervals).map(sample).collect(), nodes: vec![("n1".into(), 1.0)], events: Vec::new() }
}

pub fn broken_rules(case: &Case, plan: &Plan) -> Vec<Rule> {
    judge::judge(case, plan, false).into_iter().map(|fault| fault.rule).collect()
}
