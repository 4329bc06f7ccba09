//! A robot's settings: which joints move, where they start, and their limits.

use taskc_grammar::ast::{Expr, ExprKind, Setting};
use taskc_ir::{Diagnostic, Dimension, Drive, Joint, JointId, JointKind, Owner, RobotId, Span};

use super::limits::narrow_by_mimics;
use super::settings::{check_setting_names, evaluate_setting, find_setting};
use crate::codes;
use crate::eval::Evaluator;
use crate::fault::{Checked, Fault, all, duplicate, error};
use crate::scene::{Scene, named, names};
use crate::value::{Term, Value};

const SETTINGS: [&str; 8] = ["srdf", "limits", "curves", "moves", "start", "velocity", "acceleration", "jerk"];

/// A setting may be this many times a rating without a warning: one is often the other in degrees, rounded.
const RATING_ROUNDING: f64 = 1.01;
/// In rad/s^2, for a joint whose files give none.
const DEFAULT_ANGULAR_ACCELERATION: f64 = 2.0;
/// The same in m/s^2.
const DEFAULT_LINEAR_ACCELERATION: f64 = 1.0;

/// A derivative of a joint's position that a setting can limit.
struct Rate {
    setting: &'static str,
    /// The power of time that the position is divided by.
    order: i8,
    limit: fn(&mut Joint) -> &mut Option<f64>,
}

const RATES: [Rate; 3] = [
    Rate { setting: "velocity", order: 1, limit: |joint| &mut joint.velocity },
    Rate { setting: "acceleration", order: 2, limit: |joint| &mut joint.acceleration },
    Rate { setting: "jerk", order: 3, limit: |joint| &mut joint.jerk },
];

impl Rate {
    fn dimension(&self, joint: &Joint) -> Dimension {
        Dimension { time: -self.order, ..joint.kind.dimension() }
    }
}

pub(super) fn apply_robot_settings(evaluator: &mut Evaluator, robot: RobotId) {
    let owner = Owner::Robot(robot);
    let block = evaluator.statement_of(owner).block();
    let earlier_diagnostics = evaluator.findings.diagnostics.len();
    check_setting_names(evaluator, block, &SETTINGS);
    let are_names_valid = evaluator.findings.diagnostics.len() == earlier_diagnostics;
    let mut is_complete = are_names_valid && block.iter().all(|statement| !statement.broken);

    let moves = match find_setting(evaluator, owner, "moves") {
        Some(setting) => setting.and_then(|setting| listed_moves(evaluator, robot, &setting.value)),
        // A misspelt or broken `moves` is no reason to blame every list for its length.
        None if !is_complete => Err(Fault::SILENT),
        None => Ok(default_moves(&evaluator.scene, robot)),
    };
    match evaluator.or_report(moves) {
        Some(moves) => set_moves(evaluator, robot, moves),
        None => evaluator.scene.to_mut().models[robot].moves_status = Err(Fault::SILENT),
    }

    if let Some(setting) = find_setting(evaluator, owner, "start") {
        let applied = setting.and_then(|setting| set_start(evaluator, robot, setting));
        evaluator.or_report(applied);
    }

    for rate in &RATES {
        if let Some(limit) = evaluate_setting(evaluator, owner, rate.setting) {
            let applied = limit.and_then(|limit| set_limit(evaluator, robot, rate, &limit));
            is_complete &= evaluator.or_report(applied).is_some();
        }
    }

    if is_complete {
        set_default_accelerations(evaluator, robot);
    } else {
        evaluator.scene.to_mut().is_incomplete = true;
    }
}

fn joints_with_drive(scene: &Scene, robot: RobotId, drive: Drive) -> Vec<JointId> {
    let joints = &scene.world.joints;
    (0..joints.len()).filter(|&id| joints[id].owner == Owner::Robot(robot) && joints[id].drive == drive).collect()
}

/// Whether `moves` takes the joint without naming it: by default, or as part of a group.
fn moves_implicitly(scene: &Scene, robot: RobotId, joint: JointId) -> bool {
    let model = &scene.models[robot];
    let is_passive = model.passive.iter().any(|(passive, _)| *passive == joint);
    scene.world.joints[joint].drive == Drive::Held && !is_passive && !model.floating.contains(&joint)
}

fn default_moves(scene: &Scene, robot: RobotId) -> Vec<JointId> {
    let mut joints = joints_with_drive(scene, robot, Drive::Held);
    joints.retain(|&joint| moves_implicitly(scene, robot, joint));
    joints
}

fn listed_moves<'db>(evaluator: &mut Evaluator<'db>, robot: RobotId, expr: &'db Expr) -> Checked<Vec<JointId>> {
    let names = move_names(evaluator, robot, expr)?;
    let mut moves = Vec::new();
    all(names.iter().map(|name| add_move(&evaluator.scene, robot, name, &mut moves)))?;
    Ok(moves.into_iter().map(|(joint, _)| joint).collect())
}

fn is_declared(evaluator: &Evaluator, robot: RobotId, name: &str) -> bool {
    evaluator.declared(name).is_some() || evaluator.member_keyword(Owner::Robot(robot), name).is_some()
}

/// A bare name means a joint or group if the robot has one, and else whatever it evaluates to.
fn move_names<'db>(evaluator: &mut Evaluator<'db>, robot: RobotId, expr: &'db Expr) -> Checked<Vec<Term>> {
    let model = &evaluator.scene.models[robot];
    let is_in_model = |name| named(&model.joints, name).is_some() || named(&model.groups, name).is_some();

    match &expr.kind {
        ExprKind::List(items) => Ok(all(items.iter().map(|item| move_names(evaluator, robot, item)))?.concat()),
        ExprKind::Name(name) if is_in_model(name) || !is_declared(evaluator, robot, name) => {
            Ok(vec![Term { value: Value::Text(name.clone()), span: evaluator.span(expr.span) }])
        }
        _ => match evaluator.eval(expr)? {
            Term { value: Value::List(items), .. } => Ok(items),
            single => Ok(vec![single]),
        },
    }
}

/// Adds the joint or group that `term` names to `moves`, where each joint has the span that brought it.
fn add_move(scene: &Scene, robot: RobotId, term: &Term, moves: &mut Vec<(JointId, Span)>) -> Checked<()> {
    let model = &scene.models[robot];
    let name = term.text()?;
    let span = term.span;

    if named(&model.joints, name).is_some() {
        for &joint in scene.joint_parts(robot, name, span)? {
            scene.refuse_mimic(joint, span)?;
            if scene.world.joints[joint].drive == Drive::Gripper {
                let taken = error(codes::JOINT_ROLE, format!("`{name}` belongs to a gripper"), span);
                return Err(taken.help("`open` and `close` move it; leave it out of `moves`").into());
            }
            if let Some((_, first)) = moves.iter().find(|(other, _)| *other == joint) {
                return Err(duplicate(format!("the joint `{name}`"), span, *first).into());
            }
            moves.push((joint, span));
        }
        Ok(())
    } else if let Some(group) = named(&model.groups, name) {
        // Groups may overlap, and may hold a gripper's joint.
        for &joint in group {
            if moves_implicitly(scene, robot, joint) && moves.iter().all(|(other, _)| *other != joint) {
                moves.push((joint, span));
            }
        }
        Ok(())
    } else if model.has_faulty_srdf {
        Err(Fault::SILENT)
    } else {
        let known = names(&model.joints).chain(names(&model.groups));
        Err(scene.lacks(robot, "joint or group", name, span, known).into())
    }
}

fn set_moves(evaluator: &mut Evaluator, robot: RobotId, moves: Vec<JointId>) {
    let scene = evaluator.scene.to_mut();
    for &joint in &moves {
        scene.world.joints[joint].drive = Drive::Planned;
    }
    scene.world.robots[robot].moves = moves;
    scene.models[robot].moves_status = Ok(());

    narrow_by_mimics(evaluator, Owner::Robot(robot));
    warn_of_driven_passive_joints(evaluator, robot);
}

/// The task has the last word, since an SRDF may call a joint passive only to keep MoveIt's planners off it.
fn warn_of_driven_passive_joints(evaluator: &mut Evaluator, robot: RobotId) {
    let scene = &evaluator.scene;
    for &(joint, declared) in &scene.models[robot].passive {
        let Joint { name, drive, .. } = &scene.world.joints[joint];
        let how = match drive {
            Drive::Planned => "its `moves` names the joint",
            Drive::Gripper => "one of its grippers names the joint",
            _ => continue,
        };
        let warning = Diagnostic::warning(codes::PASSIVE_DRIVEN, format!("`{name}` is passive, but plans drive it"))
            .label(declared, "this says that it has no motor")
            .label(scene.world.robots[robot].span, how);
        evaluator.findings.diagnostics.push(warning);
    }
}

fn set_start<'db>(evaluator: &mut Evaluator<'db>, robot: RobotId, setting: &'db Setting) -> Checked<()> {
    evaluator.world_mut().robots[robot].start_span = evaluator.span(setting.name.span.to(setting.value.span));

    // A string, or a bare name that nothing declares, names a state of the SRDF.
    let span = evaluator.span(setting.value.span);
    let mut term = match &setting.value.kind {
        ExprKind::Name(name) if !is_declared(evaluator, robot, name) => Term { value: Value::Text(name.clone()), span },
        _ => evaluator.eval(&setting.value)?,
    };
    let scene = &evaluator.scene;
    if let Value::Text(name) = &term.value {
        term.value = scene.state(robot, name, span)?;
    }

    let positions = all(scene.per_joint(robot, &term)?.into_iter().map(|(id, value)| {
        scene.refuse_mimic(id, value.span)?;
        let joint = &scene.world.joints[id];
        Ok((id, value.joint_position(&format!("`{}`", joint.name), joint.kind, joint.range)?))
    }));
    // A list without its unit is one mistake.
    let positions = positions.map_err(|mut fault| {
        fault.0.dedup_by(|later, earlier| later.code == codes::DIMENSION && earlier.code == codes::DIMENSION);
        fault
    })?;

    for (joint, position) in positions {
        evaluator.world_mut().joints[joint].start = position;
    }
    Ok(())
}

fn set_limit(evaluator: &mut Evaluator, robot: RobotId, rate: &Rate, term: &Term) -> Checked<()> {
    let written = if let Value::Number(_, dimension) = term.value {
        let joints = joints_for_one_limit(evaluator, robot, rate, dimension, term.span)?;
        joints.into_iter().map(|joint| (joint, term.clone())).collect()
    } else {
        evaluator.scene.per_joint(robot, term)?
    };

    // All are checked before any is set.
    let joints = &mut evaluator.world_mut().joints;
    let mut limits = Vec::new();
    for (joint, value) in written {
        limits.push((joint, value.positive_in(&mut Some(rate.dimension(&joints[joint])))?));
    }

    let mut above_rating = Vec::new();
    for (joint, limit) in limits {
        if let Some(rating) = (rate.limit)(&mut joints[joint]).replace(limit)
            && limit > rating * RATING_ROUNDING
        {
            above_rating.push((joint, rating));
        }
    }

    if let Some(&(first, rating)) = above_rating.first() {
        let scene = &evaluator.scene;
        let raised: Vec<_> = above_rating.iter().map(|(joint, _)| *joint).collect();
        let message = format!("this is above what the robot's files allow {}", scene.joint_names(&raised));
        let rating = rate.dimension(&scene.world.joints[first]).show(rating);
        let warning = Diagnostic::warning(codes::ABOVE_RATING, message)
            .label(term.span, format!("{} is rated {rating}", scene.joint_names(&[first])))
            .help("the setting holds; give it only for the other joints with `joints(...)`");
        evaluator.report(warning);
    }
    Ok(())
}

/// One value is for the driven joints of its dimension. If there are none, the first joint shows what is wrong.
fn joints_for_one_limit(
    evaluator: &mut Evaluator,
    robot: RobotId,
    rate: &Rate,
    dimension: Dimension,
    span: Span,
) -> Checked<Vec<JointId>> {
    let scene = &evaluator.scene;
    let joints = &scene.world.joints;
    let driven = [scene.moves(robot)?, &joints_with_drive(scene, robot, Drive::Gripper)].concat();
    let fitting: Vec<_> = driven.iter().copied().filter(|&joint| rate.dimension(&joints[joint]) == dimension).collect();
    if fitting.is_empty() {
        return Ok(driven.into_iter().take(1).collect());
    }

    let is_of_gripper = |&joint: &JointId| joints[joint].drive == Drive::Gripper;
    if fitting.iter().all(is_of_gripper) && !driven.iter().all(is_of_gripper) {
        let warning = Diagnostic::warning(codes::NO_EFFECT, "this limits only the gripper")
            .label(span, "no joint in `moves` has this unit")
            .help("limit a tool's speed with `speed(FRAME) <= ...`, or name the gripper's joint in `joints(...)`");
        evaluator.report(warning);
    }
    Ok(fitting)
}

/// A gripper's joints get theirs without a warning.
fn set_default_accelerations(evaluator: &mut Evaluator, robot: RobotId) {
    let scene = evaluator.scene.to_mut();
    let planned = joints_with_drive(scene, robot, Drive::Planned);
    let mut lacking = planned.clone();
    lacking.retain(|&joint| scene.world.joints[joint].acceleration.is_none());

    if !lacking.is_empty() {
        let robot = &scene.world.robots[robot];
        let who = if lacking == planned { format!("`{}`", robot.name) } else { scene.joint_names(&lacking) };
        let defaults = format!("using {DEFAULT_ANGULAR_ACCELERATION} rad/s^2 and {DEFAULT_LINEAR_ACCELERATION} m/s^2");
        let warning = Diagnostic::warning(codes::DEFAULT_ACCELERATION, format!("no acceleration limit for {who}"))
            .label(robot.span, defaults)
            .help("its files have none; add one value, a list or `joints(...)`, as in `acceleration: 5 rad/s^2`");
        evaluator.findings.diagnostics.push(warning);
    }

    for joint in [lacking, joints_with_drive(scene, robot, Drive::Gripper)].concat() {
        let joint = &mut scene.world.joints[joint];
        joint.acceleration.get_or_insert(match joint.kind {
            JointKind::Prismatic => DEFAULT_LINEAR_ACCELERATION,
            _ => DEFAULT_ANGULAR_ACCELERATION,
        });
    }
}
