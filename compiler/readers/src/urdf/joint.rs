//! One `<joint>`, and the mimic relations between them.

use nalgebra::{Isometry3, Unit, UnitQuaternion, Vector3};
use roxmltree::Node;
use taskc_ir::{Interval, Pose};

use super::tree::Names;
use super::{Joint, JointKind, Mimic, Ratings, geometry, limits};
use crate::error::Errors;
use crate::xml::Value;
use crate::{Error, xml};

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
    if axis.amax() < 1e-12 {
        return Err(value.error("the axis is zero, so it has no direction"));
    }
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
    let direct: Vec<_> = (0..joints.len()).map(|at| errors.keep(direct_mimic(at, joints, names)).flatten()).collect();
    let mut folded = direct.clone();
    for (index, mimic) in folded.iter_mut().enumerate() {
        *mimic = errors.keep(fold(index, &direct, names)).flatten();
    }
    let leader_is_fixed = |mimic: &Mimic| joints[mimic.leader].kind == JointKind::Fixed;
    let frozen: Vec<_> = folded.iter().map(|mimic| mimic.filter(leader_is_fixed)).collect();
    for ((joint, mimic), frozen) in joints.iter_mut().zip(folded).zip(frozen) {
        match frozen {
            Some(Mimic { offset, .. }) => freeze(joint, offset),
            None => joint.mimic = mimic,
        }
    }
}

fn direct_mimic(index: usize, joints: &[Joint], names: &Names) -> Result<Option<Mimic>, Error> {
    let element = xml::child(names.items[index].element, "mimic");
    let Some(element) = element.filter(|_| joints[index].kind != JointKind::Fixed) else { return Ok(None) };
    let leader = names.find(&xml::required(element, "joint")?)?;
    if [index, leader].iter().any(|&joint| joints[joint].kind.has_several_values()) {
        return Err(xml::error(
            element,
            "a planar or floating joint has several values, so it can neither mimic nor lead",
        ));
    }
    let [factor] = xml::numbers_or(element, "multiplier", [1.0])?;
    let [offset] = xml::numbers_or(element, "offset", [0.0])?;
    Ok(Some(Mimic { leader, factor, offset }))
}

fn fold(index: usize, direct: &[Option<Mimic>], names: &Names) -> Result<Option<Mimic>, Error> {
    let Some(mut mimic) = direct[index] else { return Ok(None) };
    let name = &names.items[index].name;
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
    let origin = Isometry3::from_parts(xyz.into(), Unit::new_unchecked(quat.into()));
    let step = Vector3::from(joint.axis) * value;
    let motion = match joint.kind {
        JointKind::Prismatic => Isometry3::from_parts(step.into(), UnitQuaternion::identity()),
        _ => Isometry3::rotation(Vector3::from(joint.axis) * (value % std::f64::consts::TAU)),
    };
    let fixed = origin * motion;
    joint.origin = Pose { xyz: fixed.translation.vector.into(), quat: fixed.rotation.coords.into() };
    joint.kind = JointKind::Fixed;
    joint.limits = Interval::ALL;
    joint.ratings = Ratings::default();
}
