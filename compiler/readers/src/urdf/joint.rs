//! One `<joint>`, and the mimic relations between them.

use nalgebra::{Isometry3, Unit, UnitQuaternion, Vector3};
use roxmltree::Node;
use taskc_ir::{Interval, Pose};

use super::names::Names;
use super::{Joint, JointKind, Mimic, Ratings, geometry, limits};
use crate::error::Errors;
use crate::xml::Value;
use crate::{Error, xml};

/// An axis with no larger component than this counts as zero.
const LEAST_AXIS: f64 = 1e-12;

/// The attributes that each child of a joint may have.
const ATTRIBUTES: [(&str, &[&str]); 3] = [
    ("axis", &["xyz"]),
    ("limit", &["lower", "upper", "velocity", "acceleration", "deceleration", "jerk", "effort"]),
    ("mimic", &["joint", "multiplier", "offset"]),
];

/// Everything but the links, which the tree fills in, and the mimic. A part at fault gets a stand-in.
pub(super) fn read(element: Node, name: &Value, errors: &mut Errors) -> Joint {
    let mut joint = Joint {
        name: name.text.to_owned(),
        range: name.range.clone(),
        parent: 0,
        child: 0,
        origin: errors.keep(geometry::origin(element)).unwrap_or(Pose::IDENTITY),
        kind: errors.keep(kind(element)).unwrap_or(JointKind::Fixed),
        axis: [1.0, 0.0, 0.0],
        has_axis: xml::child(element, "axis").is_some_and(|axis| axis.has_attribute("xyz")),
        limits: Interval::ALL,
        soft_limits: None,
        ratings: Ratings::default(),
        mimic: None,
    };

    errors.keep(xml::refuse_slips(element, &["origin", "axis", "limit", "mimic"]));
    if joint.kind == JointKind::Fixed {
        return joint;
    }
    for (tag, known) in ATTRIBUTES {
        errors.keep(xml::child(element, tag).map_or(Ok(()), |child| xml::refuse_attribute_slips(child, known)));
    }

    // Exporters give a floating joint the axis `0 0 0`.
    if joint.kind != JointKind::Floating {
        joint.axis = errors.keep(axis(element)).unwrap_or(joint.axis);
    }
    joint.ratings = limits::ratings(element, errors);
    match joint.kind {
        JointKind::Planar { .. } => joint.kind = plane(joint.axis.into()),
        JointKind::Revolute | JointKind::Prismatic => {
            joint.limits = errors.keep(limits::positions(element, name)).unwrap_or(joint.limits);
        }
        _ => {}
    }
    joint
}

fn kind(joint: Node) -> Result<JointKind, Error> {
    let value = xml::required(joint, "type")?;
    match value.text {
        "fixed" => Ok(JointKind::Fixed),
        "revolute" => Ok(JointKind::Revolute),
        "continuous" => Ok(JointKind::Continuous),
        "prismatic" => Ok(JointKind::Prismatic),
        "planar" => Ok(plane(Vector3::x())),
        "floating" => Ok(JointKind::Floating),
        other => Err(value
            .error(format!("unknown joint type `{other}`"))
            .help("the types are revolute, continuous, prismatic, fixed, planar and floating")),
    }
}

fn axis(joint: Node) -> Result<[f64; 3], Error> {
    let Some(value) = xml::child(joint, "axis").and_then(|axis| xml::attribute(axis, "xyz")) else {
        return Ok([1.0, 0.0, 0.0]);
    };
    let axis = Vector3::from(value.numbers::<3>()?);
    if axis.amax() < LEAST_AXIS {
        return Err(value.error("the axis is zero, so it has no direction"));
    }
    // Scaled first, so that the norm cannot overflow.
    Ok((axis / axis.amax()).normalize().into())
}

/// x is the coordinate axis after the one nearest the normal, brought into the plane.
fn plane(normal: Vector3<f64>) -> JointKind {
    let next = Vector3::ith((normal.iamax() + 1) % 3, 1.0);
    let x = (next - normal * normal.dot(&next)).normalize();
    JointKind::Planar { x: x.into(), y: normal.cross(&x).into() }
}

/// Sets every joint's `mimic`, with leaders as indices into `joints`, which `names` lists in the same order.
pub(super) fn link_mimics(joints: &mut [Joint], names: &Names, errors: &mut Errors) {
    let mut direct = Vec::new();
    for index in 0..joints.len() {
        direct.push(errors.keep(direct_mimic(index, joints, names)).flatten());
    }

    // A folded mimic's leader is no mimic itself, so freezing one joint changes nothing for the next.
    for index in 0..joints.len() {
        match errors.keep(fold_chain(index, &direct, names)).flatten() {
            Some(mimic) if joints[mimic.leader].kind == JointKind::Fixed => freeze(&mut joints[index], mimic.offset),
            mimic => joints[index].mimic = mimic,
        }
    }
}

/// As it is written, so its leader may be a mimic too.
fn direct_mimic(index: usize, joints: &[Joint], names: &Names) -> Result<Option<Mimic>, Error> {
    let element = xml::child(names.items[index].element, "mimic");
    let Some(element) = element.filter(|_| joints[index].kind != JointKind::Fixed) else { return Ok(None) };
    let leader = names.find(&xml::required(element, "joint")?)?;
    if [index, leader].iter().any(|&joint| joints[joint].kind.has_several_values()) {
        let message = "a planar or floating joint has several values, so it can neither mimic nor lead";
        return Err(xml::error(element, message));
    }

    let [factor] = xml::numbers_or(element, "multiplier", [1.0])?;
    let [offset] = xml::numbers_or(element, "offset", [0.0])?;
    Ok(Some(Mimic { leader, factor, offset }))
}

/// The joint as a mimic of the first in its chain of leaders.
fn fold_chain(index: usize, direct: &[Option<Mimic>], names: &Names) -> Result<Option<Mimic>, Error> {
    let Some(mut mimic) = direct[index] else { return Ok(None) };
    let name = &names.items[index].name;

    // A chain that is longer than there are joints is a cycle.
    for _ in 0..direct.len() {
        match direct[mimic.leader] {
            Some(Mimic { leader, factor, offset }) => {
                mimic = Mimic { leader, factor: mimic.factor * factor, offset: mimic.factor * offset + mimic.offset };
            }
            None if mimic.factor.is_finite() && mimic.offset.is_finite() => return Ok(Some(mimic)),
            None => return Err(name.error(format!("the multipliers that lead to joint `{}` overflow", name.text))),
        }
    }
    Err(name.error(format!("joint `{}` follows a cycle of mimic joints", name.text)))
}

/// People lock a gripper by making its leading joint fixed, which leaves each follower at its offset.
fn freeze(joint: &mut Joint, value: f64) {
    let Pose { xyz, quat } = joint.origin;
    let parent_from_joint = Isometry3::from_parts(xyz.into(), Unit::new_unchecked(quat.into()));
    let axis = Vector3::from(joint.axis);
    let joint_from_child = match joint.kind {
        JointKind::Prismatic => Isometry3::from_parts((axis * value).into(), UnitQuaternion::identity()),
        _ => Isometry3::rotation(axis * (value % std::f64::consts::TAU)),
    };
    let parent_from_child = parent_from_joint * joint_from_child;

    joint.origin =
        Pose { xyz: parent_from_child.translation.vector.into(), quat: parent_from_child.rotation.coords.into() };
    joint.kind = JointKind::Fixed;
    joint.limits = Interval::ALL;
    joint.ratings = Ratings::default();
}
