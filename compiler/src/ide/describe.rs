//! Puts values into words and SI numbers.

use nalgebra::{Isometry3, Vector3};
use taskc_grammar::ast::{Statement, StatementKind};
use taskc_ir::{Base, Dimension, Drive, FrameId, Interval, JointId, JointKind, Place, Scalar, Vector, World};

use crate::checks::time_windows;
use crate::eval::Evaluator;
use crate::inspect::ancestry;
use crate::placement::{Placement, parent_from_frame, to_isometry};
use crate::strategy::{Expansion, lower};
use crate::value::{Term, UNKNOWN, Value};

/// A smaller number is taken for a rounding error, and shown as 0.
const LEAST_SHOWN: f64 = 1e-12;
/// A longer list is not spelled out.
const MOST_SHOWN_ITEMS: usize = 32;

/// To six digits, without trailing zeros.
fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded.abs() < LEAST_SHOWN { "0".to_owned() } else { rounded.to_string() }
}

fn with_unit(numbers: String, dimension: Dimension) -> String {
    format!("{numbers} {}", dimension.si_unit()).trim_end().to_owned()
}

fn range(range: Interval, dimension: Dimension) -> String {
    with_unit(format!("{}..{}", number(range.low), number(range.high)), dimension)
}

fn tuple(numbers: &[f64]) -> String {
    format!("({})", numbers.iter().map(|&value| number(value)).collect::<Vec<_>>().join(", "))
}

/// As source, if it is made of known numbers.
pub(super) fn in_si(value: &Value) -> Option<String> {
    let joined = |items: &[Term]| {
        let texts: Option<Vec<_>> = items.iter().map(|item| in_si(&item.value)).collect();
        Some(texts?.join(", "))
    };
    match value {
        Value::Number(value, dimension) => (!value.is_nan()).then(|| with_unit(number(*value), *dimension)),
        Value::Range(ends, dimension) => (!ends.width().is_nan()).then(|| range(*ends, *dimension)),
        Value::Tuple(items) => Some(format!("({})", joined(items)?)),
        Value::List(items) if items.len() <= MOST_SHOWN_ITEMS => Some(format!("[{}]", joined(items)?)),
        _ => None,
    }
}

/// When a node can be reached; `None` if that says nothing.
pub(super) fn window(window: Interval) -> Option<String> {
    if window.width() == 0.0 {
        Some(format!("at {} s", number(window.low)))
    } else if window.high.is_finite() {
        Some(format!("at {}", range(window, Dimension::TIME)))
    } else if window.low > 0.0 {
        Some(format!("at {} s or later", number(window.low)))
    } else {
        None
    }
}

fn start_value(world: &World, joint: JointId) -> f64 {
    match world.joints[joint].drive {
        Drive::Mimic { leader, factor, offset } => factor * world.joints[leader].start + offset,
        Drive::Curve { leader, curve } => world.curves[curve].at(world.joints[leader].start)[0],
        _ => world.joints[joint].start,
    }
}

fn world_from_frame(world: &World, frame: FrameId) -> Isometry3<f64> {
    let mut ancestor_from_frame = Isometry3::identity();
    for ancestor in ancestry(world, frame) {
        let step = parent_from_frame(world, ancestor, |joint| Some(start_value(world, joint))).unwrap_or_default();
        ancestor_from_frame = step * ancestor_from_frame;
    }
    ancestor_from_frame
}

/// Whether no stand-in has gone into it.
fn is_known(pose: &Isometry3<f64>) -> bool {
    !pose.to_matrix().sum().is_nan()
}

/// At the start. `None` if it depends on a parameter or on an arc.
fn world_from_place(world: &World, place: &Place) -> Option<Isometry3<f64>> {
    let base = match &place.base {
        Base::Frame(UNKNOWN) | Base::Initial(_) | Base::Chosen(_) => return None,
        Base::Frame(frame) => world_from_frame(world, *frame),
        Base::Mixed { origin, axes } => {
            Isometry3::from_parts(world_from_place(world, origin)?.translation, world_from_place(world, axes)?.rotation)
        }
    };
    Some(base * to_isometry(&place.offset)).filter(is_known)
}

fn pose(pose: &Isometry3<f64>) -> String {
    let (roll, pitch, yaw) = pose.rotation.euler_angles();
    let rpy = [roll, pitch, yaw].map(|angle| (angle.to_degrees() * 1e4).round() / 1e4);
    format!("`pose(xyz: {} m, rpy: {} deg)`", tuple(pose.translation.vector.as_slice()), tuple(&rpy))
}

pub(super) fn joint(world: &World, id: JointId) -> Vec<String> {
    let joint = &world.joints[id];
    let dimension = joint.kind.dimension();

    let mut lines = vec![if !joint.range.width().is_finite() {
        "a joint without limits".to_owned()
    } else if joint.kind == JointKind::Prismatic {
        format!("a sliding joint, limited to `{}`", range(joint.range, dimension))
    } else {
        let in_degrees = format!("{} to {}", dimension.show(joint.range.low), dimension.show(joint.range.high));
        format!("a revolute joint, limited to `{}` ({in_degrees})", range(joint.range, dimension))
    }];

    let rates = [("velocity", joint.velocity), ("acceleration", joint.acceleration), ("jerk", joint.jerk)];
    for ((name, limit), order) in rates.into_iter().zip(1..) {
        let unit = Dimension { time: -order, ..dimension };
        lines.extend(limit.map(|limit| format!("{name} at most `{}`", with_unit(number(limit), unit))));
    }

    lines.push(match joint.drive {
        Drive::Mimic { leader, .. } => format!("mimics `{}`", world.joints[leader].name),
        _ => format!("starts at `{}`", with_unit(number(joint.start), dimension)),
    });
    lines
}

/// Lines of Markdown.
pub(super) fn value(evaluator: &Evaluator, value: &Value) -> Vec<String> {
    if let Value::Scalar(Scalar::Joint(id), _) = value {
        return joint(&evaluator.scene.world, *id);
    }
    [value.describe()].into_iter().chain(detail(evaluator, value)).collect()
}

fn detail(evaluator: &Evaluator, value: &Value) -> Option<String> {
    let world = &evaluator.scene.world;
    if let Some(text) = in_si(value) {
        return Some(format!("`{text}`"));
    }

    let in_world = match value {
        Value::Joints(robot) => return Some(evaluator.scene.joint_names(&world.robots[*robot].moves)),
        Value::Pose(Placement { base: None, offset }) => return is_known(offset).then(|| pose(offset)),
        Value::Vector(Vector::Position(of)) => {
            format!("`{} m`", tuple(world_from_place(world, of)?.translation.vector.as_slice()))
        }
        Value::Vector(Vector::Direction { of, axis }) => {
            let direction = world_from_place(world, of)?.rotation * Vector3::from(*axis);
            format!("`{}`", tuple(direction.as_slice()))
        }
        _ => {
            let place = evaluator.place(&Term { value: value.clone(), span: Default::default() }).ok()?;
            pose(&world_from_place(world, &place)?)
        }
    };
    Some(format!("in `world`, at the start: {in_world}"))
}

/// Each node of a strategy that has no error, and when its time bounds let it be reached.
pub(super) fn node_windows<'db>(evaluator: &mut Evaluator<'db>, statement: &'db Statement) -> Vec<(String, Interval)> {
    let StatementKind::Strategy(strategy) = &statement.kind else { return Vec::new() };
    let scope = evaluator.stand_ins(&strategy.parameters);
    let lowered = evaluator.in_scope(scope, |evaluator| lower(evaluator, strategy, &mut Expansion::Full));
    let Ok(task) = lowered else { return Vec::new() };

    let windows = time_windows(&task).into_iter().zip(task.graph.nodes);
    windows.filter_map(|(window, node)| Some((node.name, window?))).collect()
}
