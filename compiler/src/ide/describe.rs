//! Puts values into words and SI numbers.

use nalgebra::{Isometry3, Vector3};
use taskc_ir::{Base, Dimension, Drive, FrameId, Interval, JointId, JointKind, Place, Scalar, Vector, World};

use crate::checks::ancestry;
use crate::eval::Evaluator;
use crate::placement::{Placement, to_isometry};
use crate::value::{Term, UNKNOWN, Value};

/// To six digits, without trailing zeros.
fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded.abs() < 1e-12 { "0".to_owned() } else { rounded.to_string() }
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
    let each = |items: &[Term]| Some(items.iter().map(|it| in_si(&it.value)).collect::<Option<Vec<_>>>()?.join(", "));
    match value {
        Value::Number(value, dimension) => (!value.is_nan()).then(|| with_unit(number(*value), *dimension)),
        Value::Range(ends, dimension) => (!ends.width().is_nan()).then(|| range(*ends, *dimension)),
        Value::Tuple(items) => Some(format!("({})", each(items)?)),
        Value::List(items) if items.len() <= 32 => Some(format!("[{}]", each(items)?)),
        _ => None,
    }
}

/// When a node can be reached; `None` if that says nothing.
pub(super) fn window(window: Interval) -> Option<String> {
    match window {
        _ if window.width() == 0.0 => Some(format!("at {} s", number(window.low))),
        _ if window.high.is_finite() => Some(format!("at {}", range(window, Dimension::TIME))),
        _ => (window.low > 0.0).then(|| format!("at {} s or later", number(window.low))),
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
    ancestry(world, frame).fold(Isometry3::identity(), |below, frame| {
        crate::placement::in_parent(world, frame, |joint| Some(start_value(world, joint))).unwrap_or_default() * below
    })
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
    Some(base * to_isometry(&place.offset)).filter(|pose| !pose.to_matrix().sum().is_nan())
}

fn pose(pose: &Isometry3<f64>) -> String {
    let (roll, pitch, yaw) = pose.rotation.euler_angles();
    let rpy = [roll, pitch, yaw].map(|angle| (angle.to_degrees() * 1e4).round() / 1e4);
    format!("`pose(xyz: {} m, rpy: {} deg)`", tuple(pose.translation.vector.as_slice()), tuple(&rpy))
}

pub(super) fn joint(world: &World, id: JointId) -> Vec<String> {
    let (joint, dimension) = (&world.joints[id], world.joints[id].kind.dimension());
    let mut lines = vec![match joint.kind {
        _ if !joint.range.width().is_finite() => "a joint without limits".to_owned(),
        JointKind::Prismatic => format!("a sliding joint, limited to `{}`", range(joint.range, dimension)),
        _ => {
            let [low, high] = [joint.range.low, joint.range.high].map(|end| dimension.show(end));
            format!("a revolute joint, limited to `{}` ({low} to {high})", range(joint.range, dimension))
        }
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

impl Evaluator<'_> {
    /// Lines of Markdown.
    pub(super) fn describe(&self, value: &Value) -> Vec<String> {
        let world = &self.scene.world;
        let at_start = |place: &Place, show: &dyn Fn(Isometry3<f64>) -> String| {
            world_from_place(world, place).map(|pose| format!("in `world`, at the start: {}", show(pose)))
        };
        let detail = match value {
            Value::Scalar(Scalar::Joint(id), _) => return joint(world, *id),
            Value::Joints(robot) => Some(self.scene.joint_names(&world.robots[*robot].moves)),
            Value::Pose(Placement { base: None, offset }) => (!offset.to_matrix().sum().is_nan()).then(|| pose(offset)),
            Value::Vector(Vector::Position(of)) => {
                at_start(of, &|pose| format!("`{} m`", tuple(pose.translation.vector.as_slice())))
            }
            Value::Vector(Vector::Direction { of, axis }) => {
                at_start(of, &|pose| format!("`{}`", tuple((pose.rotation * Vector3::from(*axis)).as_slice())))
            }
            _ => in_si(value).map(|text| format!("`{text}`")).or_else(|| {
                let place = self.place(&Term { value: value.clone(), span: Default::default() }).ok()?;
                at_start(&place, &|found| pose(&found))
            }),
        };
        [value.describe()].into_iter().chain(detail).collect()
    }
}
