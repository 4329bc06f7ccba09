//! Adds a `curve(...)` to the world as a chain of slides and hinges, and reads a robot's `curves:`.

use std::collections::BTreeMap;

use nalgebra::{Isometry3, Vector3};
use taskc_ir::{Dimension, Drive, Frame, FrameId, Joint, LIMIT_ROUNDING, Motion, Owner, Pose, RobotId};
use taskc_readers::{self as readers, Urdf};

use super::settings::evaluate_setting;
use crate::codes;
use crate::eval::Evaluator;
use crate::fault::{Checked, error, suggest};
use crate::placement::{Placement, to_isometry, to_pose};
use crate::scene::Scene;
use crate::value::{CurveJoint, JointEntry, Placeable, Term, Value};

/// Replaces the motion of a URDF's joint.
pub(super) struct RobotCurve {
    pub curve: CurveJoint,
    /// The index in the URDF of the joint whose value it reads.
    pub leader: usize,
}

/// Adds the curve's stages where `frame` is, the last of them under its name. `joint` is the curve's own.
/// Returns that last frame, and the pose in it of the frame that follows the curve.
pub(super) fn add_stages(
    scene: &mut Scene,
    curve: &CurveJoint,
    mut frame: Frame,
    joint: Joint,
) -> (FrameId, Isometry3<f64>) {
    let leader = curve.leader.unwrap_or(scene.world.joints.len());
    if curve.leader.is_none() {
        scene.world.joints.push(joint.clone());
    }

    // The stages move relative to the first pose, whose position comes before them and whose rotation after.
    frame.origin = to_pose(&(to_isometry(&frame.origin) * curve.first_pose.translation));
    for (index, stage) in curve.stages.iter().enumerate() {
        let world = &mut scene.world;
        let motion = Some(Motion { joint: world.joints.len(), axis: stage.axis.into() });
        world.joints.push(Joint {
            name: format!("{}/{}", joint.name, stage.name),
            kind: stage.kind,
            range: stage.curve.range(curve.range),
            soft_limits: None,
            start: stage.curve.at(curve.start)[0],
            drive: Drive::Curve { leader, curve: world.curves.len() },
            ..joint.clone()
        });
        world.curves.push(stage.curve.clone());

        let is_last = index + 1 == curve.stages.len();
        let name = if is_last { frame.name.clone() } else { format!("{}/{}", frame.name, stage.name) };
        frame.parent = scene.add_frame(Frame { name, motion, ..frame.clone() });
        frame.origin = Pose::IDENTITY;
    }
    (frame.parent, Isometry3::from_parts(Vector3::zeros().into(), curve.first_pose.rotation))
}

/// A robot's `curves:`, by the index of the URDF's joint.
pub(super) fn robot_curves(
    evaluator: &mut Evaluator,
    robot: RobotId,
    urdf: &Urdf,
) -> Checked<BTreeMap<usize, RobotCurve>> {
    let mut curves = BTreeMap::new();
    let Some(term) = evaluate_setting(evaluator, Owner::Robot(robot), "curves").transpose()? else { return Ok(curves) };
    let Value::ByJoint(entries) = &term.value else { return Err(term.mismatch("`joints(...)`").into()) };

    for JointEntry { name, span, value } in entries {
        let Some(index) = urdf.joints.iter().position(|joint| joint.name == *name) else {
            let unknown = error(codes::UNKNOWN_FIELD, format!("the URDF has no joint `{name}`"), *span);
            return Err(suggest(unknown, name, urdf.joints.iter().map(|joint| joint.name.as_str())).into());
        };
        if curves.insert(index, robot_curve(urdf, index, value)?).is_some() {
            return Err(error(codes::DUPLICATE, format!("`{name}` has two curves"), *span).into());
        }
    }
    Ok(curves)
}

/// `term` as the curve of the URDF's joint at `index`.
fn robot_curve(urdf: &Urdf, index: usize, term: &Term) -> Checked<RobotCurve> {
    let name = &urdf.joints[index].name;
    let curve = match term.placed() {
        Some((Placeable::CurveJoint(curve), placement))
            if curve.over.is_some() && *placement == Placement::default() =>
        {
            curve
        }
        _ => return Err(term.mismatch("`curve(through: ..., over: ...)` without `at`").into()),
    };

    let leader = match urdf.joints[index].mimic {
        None => index,
        Some(mimic) if mimic.factor == 1.0 && mimic.offset == 0.0 => mimic.leader,
        Some(_) => return Err(term.invalid(format!("`{name}` must mimic with the multiplier 1 and no offset")).into()),
    };
    let dimension = match urdf.joints[leader].kind {
        readers::JointKind::Revolute => Dimension::ANGLE,
        readers::JointKind::Prismatic => Dimension::LENGTH,
        _ => return Err(term.invalid("a curve needs a revolute or prismatic joint").into()),
    };

    let limits = urdf.joints[leader].limits;
    let uncovered = curve.range.excess(limits.low).max(curve.range.excess(limits.high));
    if curve.over != Some(dimension) || uncovered > LIMIT_ROUNDING {
        let help = format!("that is {}..{} {}", limits.low, limits.high, dimension.si_unit());
        return Err(term.invalid(format!("`over` must cover the range of `{name}`")).help(help).into());
    }
    Ok(RobotCurve { curve: curve.clone(), leader })
}
