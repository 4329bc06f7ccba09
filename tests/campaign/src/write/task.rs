//! The `.task` file.

use super::constraint::{constraint, convex, joint_unit, pose, range, tuple};
use super::{local_name, mesh};
use crate::model::{
    Action, Arc, Case, Constraint, Form, Frame, FrameId, Joint, LimitSource, Role, Task, Tolerance, World,
};

pub fn source(case: &Case) -> String {
    let world = &case.world;
    let task = &case.task;

    let mut text = String::new();
    if task.arcs.iter().any(|arc| matches!(arc.action, Action::PickAndPlace { .. })) {
        text += "import std.skills\n\n";
    }
    for index in 0..world.robots.len() {
        text += &robot(world, index);
    }
    for frame in world.frames.iter().filter(|frame| frame.robot.is_none()) {
        text += &object(frame);
    }
    for &[a, b] in &world.allowed_pairs {
        text += &format!("allow contact({}, {})\n", world.frames[a].name, world.frames[b].name);
    }

    text += "task random {\n";
    if task.tolerance != Tolerance::DEFAULT {
        text += &format!("    tolerance: [{} m, {} rad]\n", task.tolerance.length, task.tolerance.angle);
    }
    if task.clearance > 0.0 {
        text += &format!("    clearance: {} m\n", task.clearance);
    }
    text += &match task.form {
        Form::Steps => steps(world, task),
        Form::Graph => graph(world, task),
        Form::Goal => goal(world, task),
    };
    text + "}\n"
}

fn robot(world: &World, index: usize) -> String {
    let robot = &world.robots[index];
    let name = &robot.name;

    let mut text =
        format!("robot {name} = urdf(\"{name}.urdf\") at {} {{\n", pose(world.frames[robot.root].parent_from_joint));
    if robot.disabled_pairs.is_some() {
        text += &format!("    srdf: \"{name}.srdf\"\n");
    }

    let moves: Vec<String> =
        world.planned_joints(index).iter().map(|&id| format!("\"{}\"", world.joints[id].name)).collect();
    text += &format!("    moves: [{}]\n", moves.join(", "));

    let limit =
        |joint: &Joint, value: f64| (joint.limit_source == LimitSource::Task && value.is_finite()).then_some(value);
    text += &setting(world, index, "start", "", |joint| Some(joint.start));
    text += &setting(world, index, "velocity", "/s", |joint| limit(joint, joint.velocity));
    text += &setting(world, index, "acceleration", "/s^2", |joint| limit(joint, joint.acceleration));
    text += &setting(world, index, "jerk", "/s^3", |joint| limit(joint, joint.jerk));

    let placement = |frame: FrameId| {
        let frame = &world.frames[frame];
        let link = frame.parent.expect("a tool hangs on a link");
        format!("{} at {}", pose(frame.parent_from_joint), local_name(&world.frames[link]))
    };
    text += &format!("    frame tcp = {}\n", placement(robot.tool));
    if let Some(gripper) = &robot.gripper {
        let joint = &world.joints[gripper.joint].name;
        text += &format!("    gripper jaws = parallel(joint: {joint}) at {}\n", placement(gripper.frame));
    }
    text + "}\n\n"
}

/// A line `NAME: joints(...)` for the joints that have a value, or nothing if none has.
fn setting(world: &World, robot: usize, name: &str, per_time: &str, value: impl Fn(&Joint) -> Option<f64>) -> String {
    let mut items = Vec::new();
    for (id, joint) in world.joints.iter().enumerate() {
        if joint.robot == robot
            && !matches!(joint.role, Role::Mimic { .. })
            && let Some(value) = value(joint)
        {
            items.push(format!("\"{}\": {value} {}{per_time}", joint.name, joint_unit(world, id)));
        }
    }
    if items.is_empty() { String::new() } else { format!("    {name}: joints({})\n", items.join(", ")) }
}

fn object(frame: &Frame) -> String {
    let mut text = format!("object {} at {} {{\n", frame.name, pose(frame.parent_from_joint));
    for (index, solid) in frame.solids.iter().enumerate() {
        let shape = match &solid.mesh {
            Some(mesh) => format!("mesh(\"{}\", scale: {})", mesh::file_name(frame, index, mesh), tuple(mesh.scale)),
            None => convex(&solid.pieces[0].shape, "m"),
        };
        text += &format!("    part p{index} = {shape} at {}\n", pose(solid.body_from_solid));
    }
    text + "}\n\n"
}

fn steps(world: &World, task: &Task) -> String {
    let mut text = String::new();
    for arc in &task.arcs {
        let step = match arc.action {
            Action::Move => {
                format!("reach {}{}", node_name(task, arc.to), block(world, &task.nodes[arc.to].constraints))
            }
            _ => action(world, arc),
        };
        let keep = if arc.keep.is_empty() { "" } else { " keep" };
        text += &format!("    {step}{keep}{}{}\n", block(world, &arc.keep), takes(arc));
    }
    text
}

fn graph(world: &World, task: &Task) -> String {
    let mut text = String::new();
    for (index, node) in task.nodes.iter().enumerate().skip(1) {
        text += &format!("    node {}{}\n", node_name(task, index), block(world, &node.constraints));
    }
    for arc in &task.arcs {
        let ends = format!("{} -> {}", node_name(task, arc.from), node_name(task, arc.to));
        text += &format!("    {ends} {}{}{}\n", action(world, arc), takes(arc), block(world, &arc.keep));
    }
    text
}

fn goal(world: &World, task: &Task) -> String {
    let arc = &task.arcs[0];
    let Action::PickAndPlace { object, .. } = arc.action else { unreachable!("a goal is about picking and placing") };

    let mut text = format!("    goal {{\n        resting({})\n", world.frames[object].name);
    for line in &task.nodes[arc.to].constraints {
        text += &format!("        {}\n", constraint(world, line));
    }
    text + "    }\n    using pick, place\n"
}

fn action(world: &World, arc: &Arc) -> String {
    let name = |frame: FrameId| &world.frames[frame].name;
    let jaws = |robot: usize| format!("{}.jaws", world.robots[robot].name);
    match arc.action {
        Action::Move => String::new(),
        Action::Wait => format!("wait {}", range(arc.takes.expect("a wait has a duration"), "s")),
        Action::Attach { object, to } => format!("attach {} to {}", name(object), name(to)),
        Action::Detach { object } => format!("detach {}", name(object)),
        Action::Open { robot } => format!("open {}", jaws(robot)),
        Action::Close { robot, on: None } => format!("close {}", jaws(robot)),
        Action::Close { robot, on: Some(object) } => format!("close {} on {}", jaws(robot), name(object)),
        Action::PickAndPlace { object, .. } => format!("do pick({0}, {1}); do place({0}, {1})", jaws(0), name(object)),
    }
}

fn takes(arc: &Arc) -> String {
    match arc.takes {
        Some(duration) if arc.action != Action::Wait => format!(" takes {}", range(duration, "s")),
        _ => String::new(),
    }
}

fn node_name(task: &Task, node: usize) -> &str {
    task.nodes[node].name.as_deref().expect("only the node after skills has no name")
}

fn block(world: &World, lines: &[Constraint]) -> String {
    if lines.is_empty() {
        return String::new();
    }

    let mut text = String::from(" {\n");
    for line in lines {
        text += &format!("        {}\n", constraint(world, line));
    }
    text + "    }"
}
