//! `curve(...)`: a joint that passes through poses.
//!
//! It becomes three slides and three hinges, each of which follows a spline of one value. Those that would not move
//! are left out.

use std::f64::consts::{PI, TAU};

use nalgebra::{Isometry3, Matrix3, UnitQuaternion, Vector3};
use taskc_ir::{Curve, Dimension, Drive, Interval, Joint, JointId, JointKind, Scalar};

use crate::eval::{Arguments, Evaluator};
use crate::fault::{Checked, Fault};
use crate::value::{CurveJoint, CurveStage, Placeable, Term, Value};

/// Successive poses are at least this many metres apart, so that the knots of the splines differ.
const LEAST_STEP: f64 = 1e-4;
/// Successive poses are at most this many radians apart, so that it is clear which way they turn.
const MOST_TURN: f64 = 2.0;
/// Nearer to gimbal lock, at a quarter turn of the second hinge, the other two spin.
const MOST_PITCH: f64 = 1.4;
/// A slide or hinge that stays within this many metres or radians is left out.
const NEGLIGIBLE_MOTION: f64 = 1e-9;
/// So many directions of the pitch axis are tried, over half a turn about the yaw axis.
const PITCH_AXES: i32 = 8;

pub(super) fn curve(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    arguments.exclusive("start", "by")?;
    arguments.exclusive("start", "over")?;
    arguments.exclusive("by", "over")?;

    let list = arguments.need("through")?;
    let items = list.list()?;
    if items.len() < 2 {
        return Err(list.invalid("a curve needs at least two poses").into());
    }
    let poses: Vec<Isometry3<f64>> = items.iter().map(Term::loose_pose).collect::<Checked<_>>()?;

    let joints = &evaluator.scene.world.joints;
    let leader = arguments.optional("by", |by| leading_joint(joints, by))?;
    if poses.iter().any(|pose| pose.to_homogeneous().iter().any(|entry| entry.is_nan())) {
        // They depend on a parameter.
        return Err(Fault::SILENT);
    }

    let mut over = None;
    let given_range = arguments.optional("over", |range| finite_range(range, &mut over))?;
    let distances = distances_travelled(&poses, items, given_range.is_none() && leader.is_none())?;

    let evenly_spaced = |range: Interval| {
        let step = range.width() / (poses.len() - 1) as f64;
        (0..poses.len()).map(|knot| range.low + step * knot as f64).collect()
    };
    let (range, start, knots) = if let Some(range) = given_range {
        (range, range.low, evenly_spaced(range))
    } else if let Some(leader) = leader {
        let Joint { range, start, .. } = joints[leader];
        (range, start, evenly_spaced(range))
    } else {
        let range = Interval::new(0.0, distances[distances.len() - 1]);
        let start =
            arguments.or("start", 0.0, |start| start.joint_position("the curve", JointKind::Prismatic, range))?;
        (range, start, distances)
    };

    let stages = stages(&poses, &knots)
        .ok_or_else(|| list.invalid("these poses tumble: they turn too far about all three axes"))?;
    if stages.is_empty() {
        return Err(list.invalid("these poses are all the same").into());
    }
    Ok(Placeable::CurveJoint(CurveJoint { range, start, leader, over, stages, first_pose: poses[0] }).into())
}

fn leading_joint(joints: &[Joint], term: &Term) -> Checked<JointId> {
    let can_lead = |joint: &Joint| {
        joint.drive == Drive::Passive && joint.range.width().is_finite() && joint.range.width() >= LEAST_STEP
    };
    match term.value {
        Value::Scalar(Scalar::Joint(joint), _) if joints.get(joint).is_some_and(can_lead) => Ok(joint),
        _ => Err(term.mismatch("an object's joint with a range").into()),
    }
}

fn finite_range(term: &Term, dimension: &mut Option<Dimension>) -> Checked<Interval> {
    let range = term.interval_in(dimension)?;
    if !(LEAST_STEP..f64::INFINITY).contains(&range.width()) {
        return Err(term.mismatch("a range with two different ends").into());
    }
    Ok(range)
}

/// From the first pose to each, along the chords. It also checks each step; `items` are the poses as written.
fn distances_travelled(poses: &[Isometry3<f64>], items: &[Term], must_advance: bool) -> Checked<Vec<f64>> {
    let mut distances = vec![0.0];
    for (pair, item) in poses.windows(2).zip(&items[1..]) {
        let step = (pair[1].translation.vector - pair[0].translation.vector).norm();
        if must_advance && step < LEAST_STEP {
            let help = "a curve's value is the distance travelled, so each pose must lie at least 0.1 mm further";
            return Err(item.invalid("this pose is where the one before it is").help(help).into());
        }
        if pair[0].rotation.angle_to(&pair[1].rotation) > MOST_TURN {
            let too_far = item.invalid("this pose is turned too far from the one before it");
            return Err(too_far.help("add poses between them").into());
        }
        distances.push(distances[distances.len() - 1] + step);
    }
    Ok(distances)
}

/// The slides and hinges that move. `None` if the hinges cannot keep clear of gimbal lock.
fn stages(poses: &[Isometry3<f64>], knots: &[f64]) -> Option<Vec<CurveStage>> {
    let first = poses[0];
    let rotations: Vec<_> = poses.iter().map(|pose| pose.rotation * first.rotation.inverse()).collect();
    let gimbal = Gimbal::fit(&rotations)?;

    let mut stages = Vec::new();
    let mut add_stage = |name, kind, axis, values: Vec<f64>| {
        if values.iter().any(|value| value.abs() > NEGLIGIBLE_MOTION) {
            stages.push(CurveStage { name, kind, axis, curve: Curve::through(knots, &values) });
        }
    };
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        let values = poses.iter().map(|pose| pose.translation.vector[axis] - first.translation.vector[axis]).collect();
        add_stage(name, JointKind::Prismatic, Vector3::ith(axis, 1.0), values);
    }
    for (hinge, name) in ["yaw", "pitch", "roll"].into_iter().enumerate() {
        let values = gimbal.angles.iter().map(|angles| angles[hinge]).collect();
        add_stage(name, JointKind::Revolute, gimbal.basis * Vector3::ith(2 - hinge, 1.0), values);
    }
    Some(stages)
}

/// Three hinges, about the z, y and x of `basis`, that pass through some rotations.
struct Gimbal {
    basis: UnitQuaternion<f64>,
    /// The yaw, pitch and roll of each rotation, without jumps by a full turn.
    angles: Vec<[f64; 3]>,
}

impl Gimbal {
    /// Lets the yaw do most of the turning, and the pitch as little as it can.
    fn fit(rotations: &[UnitQuaternion<f64>]) -> Option<Self> {
        // The yaw axis is the principal axis of the steps' rotation vectors.
        let steps = rotations.windows(2).map(|pair| (pair[1] * pair[0].inverse()).scaled_axis());
        let eigen = steps.map(|step| step * step.transpose()).sum::<Matrix3<f64>>().symmetric_eigen();
        let principal: Vector3<f64> = eigen.eigenvectors.column(eigen.eigenvalues.imax()).into();
        let upright = UnitQuaternion::rotation_between(&Vector3::z(), &(principal * principal.z.signum()))?;

        let candidates = (0..PITCH_AXES).map(|index| {
            let about_yaw = UnitQuaternion::from_euler_angles(0.0, 0.0, f64::from(index) * PI / f64::from(PITCH_AXES));
            Self::in_basis(upright * about_yaw, rotations)
        });
        let best = candidates.min_by(|a, b| a.largest_pitch().total_cmp(&b.largest_pitch()))?;
        (best.largest_pitch() < MOST_PITCH).then_some(best)
    }

    fn in_basis(basis: UnitQuaternion<f64>, rotations: &[UnitQuaternion<f64>]) -> Self {
        let mut angles = Vec::new();
        let mut unwrapped = [0.0; 3];
        for rotation in rotations {
            let (roll, pitch, yaw) = (basis.inverse() * rotation * basis).euler_angles();
            for (previous, angle) in unwrapped.iter_mut().zip([yaw, pitch, roll]) {
                *previous = *previous + (angle - *previous + PI).rem_euclid(TAU) - PI;
            }
            angles.push(unwrapped);
        }
        Self { basis, angles }
    }

    fn largest_pitch(&self) -> f64 {
        self.angles.iter().map(|[_, pitch, _]| pitch.abs()).fold(0.0, f64::max)
    }
}
