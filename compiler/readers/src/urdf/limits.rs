//! A joint's limits: those of its `<limit>`, and the tighter ones of `<safety_controller>` and `<ros2_control>`.

use std::f64::consts::TAU;

use roxmltree::Node;
use taskc_ir::Interval;

use super::names::Names;
use super::{Joint, JointKind, Ratings, SoftLimits};
use crate::error::Errors;
use crate::xml::Value;
use crate::{Error, xml};

/// A full turn, as short as people write it: `-3.14` to `3.14`.
const ROUNDED_TURN: f64 = TAU - 0.01;

pub(super) fn positions(joint: Node, name: &Value) -> Result<Interval, Error> {
    let limit = xml::child(joint, "limit").filter(|limit| limit.has_attribute("lower") || limit.has_attribute("upper"));
    let Some(limit) = limit else {
        return Err(name
            .error(format!("joint `{}` has no limits", name.text))
            .help("add <limit lower=\"...\" upper=\"...\"/>; a joint that turns without end is `continuous`"));
    };

    let [lower] = xml::numbers_or(limit, "lower", [0.0])?;
    let [upper] = xml::numbers_or(limit, "upper", [0.0])?;
    if lower > upper {
        let message = format!("joint `{}` has its lower limit {lower} above its upper limit {upper}", name.text);
        return Err(xml::error(limit, message));
    }
    Ok(Interval::new(lower, upper))
}

/// Acceleration, deceleration and jerk came with URDF 1.2. They count whatever version the file declares.
pub(super) fn ratings(joint: Node, errors: &mut Errors) -> Ratings {
    let Some(limit) = xml::child(joint, "limit") else { return Ratings::default() };
    let mut read = |name| errors.keep(rating(limit, name)).flatten();
    Ratings {
        velocity: read("velocity"),
        acceleration: read("acceleration"),
        deceleration: read("deceleration"),
        jerk: read("jerk"),
        effort: read("effort"),
    }
}

fn rating(limit: Node, name: &str) -> Result<Option<f64>, Error> {
    if limit.attribute(name).is_some_and(|text| text.trim().parse().is_ok_and(f64::is_infinite)) {
        return Ok(None);
    }
    let [rating] = xml::numbers_or(limit, name, [0.0])?;
    Ok((rating != 0.0).then_some(rating.abs()))
}

/// Tightens `joints`, which `names` lists in the same order, and returns the limits that cannot hold.
/// Those are no errors, since the robot works without them and its user seldom wrote them.
pub(super) fn add_controller_limits(robot: Node, joints: &mut [Joint], names: &Names) -> Vec<Error> {
    let mut unused = Vec::new();

    for (joint, named) in joints.iter_mut().zip(&names.items) {
        if joint.kind != JointKind::Fixed {
            unused.extend(range_of_endless_joint(named.element, joint));
            unused.extend(apply_safety_controller(named.element, joint).err());
        }
    }

    for element in xml::children(robot, "ros2_control").flat_map(|hardware| xml::children(hardware, "joint")) {
        let joint = joints.iter_mut().find(|joint| element.attribute("name") == Some(&joint.name));
        let Some(joint) = joint.filter(|joint| joint.kind != JointKind::Fixed && has_limits_enabled(element)) else {
            continue;
        };
        for interface in xml::children(element, "command_interface").filter(|it| has_limits_enabled(*it)) {
            unused.extend(apply_command_interface(interface, joint).err());
        }
    }
    unused
}

/// URDF gives `lower` and `upper` no meaning on these joints. Exporters fill in zeros or a full turn all the same.
fn range_of_endless_joint(element: Node, joint: &Joint) -> Option<Error> {
    let limit = xml::child(element, "limit")?;
    let [lower] = xml::numbers_or(limit, "lower", [0.0]).ok()?;
    let [upper] = xml::numbers_or(limit, "upper", [0.0]).ok()?;

    let name = &joint.name;
    let (kind, help) = match joint.kind {
        _ if lower >= upper => return None,
        JointKind::Continuous if upper - lower < ROUNDED_TURN => ("continuous", "make it `revolute`".to_owned()),
        JointKind::Planar { .. } => ("planar", format!("bound `{name}/x` and `{name}/y` in a `limits:` file")),
        JointKind::Floating => ("floating", format!("bound `{name}/x`, `{name}/y` and `{name}/z` in a `limits:` file")),
        _ => return None,
    };
    Some(xml::error(limit, format!("`{name}` is {kind}, so `lower` and `upper` do not bound it")).help(help))
}

fn apply_safety_controller(element: Node, joint: &mut Joint) -> Result<(), Error> {
    let Some(controller) = xml::child(element, "safety_controller") else { return Ok(()) };
    xml::refuse_attribute_slips(controller, &["soft_lower_limit", "soft_upper_limit", "k_position", "k_velocity"])?;

    let end = |name| bound(controller, controller.attribute(name), joint);
    let lower = end("soft_lower_limit")?;
    let upper = end("soft_upper_limit")?;

    if matches!(joint.kind, JointKind::Revolute | JointKind::Prismatic) {
        return soften(joint, controller, lower, upper);
    }
    // MoveIt and ros_control pass over these too.
    if lower.unwrap_or(0.0) != upper.unwrap_or(0.0) {
        let message = format!("`{}` has no position limits, so it has no soft limits either", joint.name);
        return Err(xml::error(controller, message));
    }
    Ok(())
}

fn has_limits_enabled(element: Node) -> bool {
    let switch = xml::child(element, "limits").and_then(|limits| limits.attribute("enable"));
    !switch.is_some_and(|text| text.eq_ignore_ascii_case("false"))
}

fn apply_command_interface(interface: Node, joint: &mut Joint) -> Result<(), Error> {
    let parameter = |name| {
        let element = xml::children(interface, "param").find(|param| param.attribute("name") == Some(name));
        bound(interface, element.and_then(|element| element.text()), joint)
    };
    let min = parameter("min")?;
    let max = parameter("max")?;

    let rating = match interface.attribute("name") {
        Some("position") => return soften(joint, interface, min, max),
        Some("velocity") => &mut joint.ratings.velocity,
        Some("acceleration") => &mut joint.ratings.acceleration,
        Some("jerk") => &mut joint.ratings.jerk,
        Some("effort") => &mut joint.ratings.effort,
        _ => return Ok(()),
    };
    // A `min` of 0 says that the command is a magnitude, as a gripper's speed is.
    let sizes = min.filter(|&min| min < 0.0).into_iter().chain(max).map(f64::abs).filter(|&size| size > 0.0);
    *rating = sizes.chain(*rating).reduce(f64::min);
    Ok(())
}

/// One end of a range. `None` if it is left out or infinite.
fn bound(element: Node, text: Option<&str>, joint: &Joint) -> Result<Option<f64>, Error> {
    let Some(text) = text.map(str::trim).filter(|text| !text.is_empty()) else { return Ok(None) };
    match text.parse::<f64>() {
        Ok(number) if !number.is_nan() => Ok(number.is_finite().then_some(number)),
        _ => Err(xml::error(element, format!("the limit `{text}` of `{}` is not a number", joint.name))),
    }
}

/// Narrows the joint's soft limits. An end that is not given stays as it is.
fn soften(joint: &mut Joint, element: Node, lower: Option<f64>, upper: Option<f64>) -> Result<(), Error> {
    let known = joint.soft_limits.as_ref().map_or(joint.limits, |soft| soft.limits);
    let narrowed = known.intersection(Interval::from([lower, upper]));
    if narrowed == known {
        return Ok(());
    }

    let name = &joint.name;
    if joint.kind.has_several_values() {
        return Err(xml::error(element, format!("`{name}` has several values, so one range does not bound it")));
    }
    if narrowed.width() <= 0.0 {
        return Err(xml::error(element, format!("these limits would leave `{name}` no room to move")));
    }
    if !narrowed.width().is_finite() {
        return Err(xml::error(element, format!("`{name}` is continuous, so it needs both `min` and `max`")));
    }
    joint.soft_limits = Some(SoftLimits { limits: narrowed, range: xml::tag_range(element) });
    Ok(())
}
