//! `curve(...)`: a joint that passes through poses.
//!
//! It becomes three slides and three hinges, each of which follows a spline of one value. Those that would not move
//! are left out.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use nalgebra::{Isometry3, UnitQuaternion, Vector3};
use taskc_ir::{
    Curve, Dimension, Drive, Frame, FrameId, Interval, Joint, JointId, JointKind, LIMIT_ROUNDING, Owner, Pose, Scalar,
};
use taskc_readers::{self as readers, Urdf};

use super::settings::within_limits;
use crate::codes;
use crate::eval::{Arguments, Evaluator};
use crate::fault::{Checked, Fault, error, suggest};
use crate::placement::{Placement, to_isometry, to_pose};
use crate::value::{JointEntry, Thing, Value};

/// Successive poses are at least this many metres apart, and less than this many radians.
const LEAST_STEP: f64 = 1e-4;
const MOST_TURN: f64 = 2.0;
/// Nearer to a quarter turn of the second hinge, the other two spin.
const MOST_PITCH: f64 = 1.4;
/// A slide or hinge that stays within this many metres or radians is left out.
const STILL: f64 = 1e-9;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Track {
    pub range: Interval,
    pub start: f64,
    /// The joint of another object, whose value this one takes.
    pub leader: Option<JointId>,
    /// If `range` was given, which makes it a curve for a robot's joint: its dimension.
    pub over: Option<Dimension>,
    /// Each with its name, its axis, and its value's curve. The slides come first.
    stages: Vec<(&'static str, JointKind, Vector3<f64>, Curve)>,
    first: Isometry3<f64>,
}

impl Track {
    pub fn led_by(&self, joint: JointId) -> Self {
        Self { leader: Some(joint), ..self.clone() }
    }
}

pub(crate) fn curve(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    [["start", "by"], ["start", "over"], ["by", "over"]].iter().try_for_each(|[a, b]| arguments.exclusive(a, b))?;
    let list = arguments.need("through")?;
    let items = Some(list.list()?).filter(|items| items.len() > 1);
    let items = items.ok_or_else(|| list.invalid("a curve needs at least two poses"))?;
    let poses: Vec<Isometry3<f64>> = items.iter().map(|item| item.loose_pose()).collect::<Checked<_>>()?;
    let leader = arguments.or("by", None, |by| {
        let is_fit = |joint: &Joint| {
            joint.drive == Drive::Passive && joint.range.width().is_finite() && joint.range.width() >= LEAST_STEP
        };
        match by.value {
            Value::Scalar(Scalar::Joint(joint), _) if evaluator.scene.world.joints.get(joint).is_some_and(is_fit) => {
                Ok(Some(joint))
            }
            _ => Err(by.mismatch("an object's joint with a range").into()),
        }
    })?;
    if poses.iter().any(|pose| pose.to_homogeneous().iter().any(|entry| entry.is_nan())) {
        // They depend on a parameter.
        return Err(Fault::SILENT);
    }
    let mut over = None;
    let given = arguments.or("over", None, |range| match range.interval_in(&mut over)? {
        given if (LEAST_STEP..f64::INFINITY).contains(&given.width()) => Ok(Some((given, given.low))),
        _ => Err(range.mismatch("a range with two different ends").into()),
    })?;
    let given = given.or(leader.map(|leader| &evaluator.scene.world.joints[leader]).map(|it| (it.range, it.start)));
    let mut knots = vec![0.0];
    for (pair, item) in poses.windows(2).zip(&items[1..]) {
        let step = (pair[1].translation.vector - pair[0].translation.vector).norm();
        if step < LEAST_STEP && given.is_none() {
            let help = "a curve's value is the distance travelled, so each pose must lie at least 0.1 mm further";
            return Err(item.invalid("this pose is where the one before it is").help(help).into());
        }
        if pair[0].rotation.angle_to(&pair[1].rotation) > MOST_TURN {
            return Err(item
                .invalid("this pose is turned too far from the one before it")
                .help("add poses between them")
                .into());
        }
        knots.push(knots[knots.len() - 1] + step);
    }
    let (range, start) = match given {
        Some((range, start)) => {
            let step = range.width() / (poses.len() - 1) as f64;
            knots = (0..poses.len()).map(|knot| range.low + step * knot as f64).collect();
            (range, start)
        }
        None => {
            let range = Interval::new(0.0, knots[knots.len() - 1]);
            (range, arguments.or("start", 0.0, |start| within_limits(start, "the curve", JointKind::Prismatic, range))?)
        }
    };
    let turns: Vec<_> = poses.iter().map(|pose| pose.rotation * poses[0].rotation.inverse()).collect();
    let (basis, angles) =
        hinges(&turns).ok_or_else(|| list.invalid("these poses tumble: they turn too far about all three axes"))?;
    let slides = ["x", "y", "z"].into_iter().enumerate().map(|(axis, name)| {
        let values = poses.iter().map(|pose| pose.translation.vector[axis] - poses[0].translation.vector[axis]);
        (name, JointKind::Prismatic, Vector3::ith(axis, 1.0), values.collect::<Vec<_>>())
    });
    let hinges = ["yaw", "pitch", "roll"].into_iter().enumerate().map(|(index, name)| {
        (name, JointKind::Revolute, basis * Vector3::ith(2 - index, 1.0), angles.iter().map(|it| it[index]).collect())
    });
    let moving = slides.chain(hinges).filter(|stage| stage.3.iter().any(|value| value.abs() > STILL));
    let stages: Vec<_> =
        moving.map(|(name, kind, axis, values)| (name, kind, axis, Curve::through(&knots, &values))).collect();
    if stages.is_empty() {
        return Err(list.invalid("these poses are all the same").into());
    }
    Ok(Thing::Track(Track { range, start, leader, over, stages, first: poses[0] }).into())
}

/// The yaw, pitch and roll of each turn, without jumps, in a basis in which the yaw does most of the turning.
fn hinges(turns: &[UnitQuaternion<f64>]) -> Option<(UnitQuaternion<f64>, Vec<[f64; 3]>)> {
    let steps = turns.windows(2).map(|pair| (pair[1] * pair[0].inverse()).scaled_axis());
    let eigen = steps.map(|step| step * step.transpose()).sum::<nalgebra::Matrix3<f64>>().symmetric_eigen();
    let main: Vector3<f64> = eigen.eigenvectors.column(eigen.eigenvalues.imax()).into();
    let upright = UnitQuaternion::rotation_between(&Vector3::z(), &(main * main.z.signum()))?;
    let in_basis = |eighth: i32| {
        let basis = upright * UnitQuaternion::from_euler_angles(0.0, 0.0, f64::from(eighth) * PI / 8.0);
        let mut last = [0.0; 3];
        let unwound = turns.iter().map(|turn| {
            let (roll, pitch, yaw) = (basis.inverse() * turn * basis).euler_angles();
            let angles = [yaw, pitch, roll];
            last = std::array::from_fn(|part| last[part] + (angles[part] - last[part] + PI).rem_euclid(TAU) - PI);
            last
        });
        let angles: Vec<[f64; 3]> = unwound.collect();
        (angles.iter().map(|own| own[1].abs()).fold(0.0, f64::max), basis, angles)
    };
    let (pitch, basis, angles) = (0..8).map(in_basis).min_by(|a, b| a.0.total_cmp(&b.0))?;
    (pitch < MOST_PITCH).then_some((basis, angles))
}

impl Evaluator<'_> {
    /// Adds the track's stages below `frame`'s parent, the last of them under its name. `joint` is the track's own.
    /// Gives that last frame, and where the track's frame lies in it.
    pub(super) fn add_track(&mut self, track: &Track, mut frame: Frame, joint: Joint) -> (FrameId, Isometry3<f64>) {
        let leader = track.leader.unwrap_or(self.scene.world.joints.len());
        if track.leader.is_none() {
            self.world().joints.push(joint.clone());
        }
        frame.origin = to_pose(&(to_isometry(&frame.origin) * track.first.translation));
        for (index, (name, kind, axis, curve)) in track.stages.iter().enumerate() {
            let world = self.world();
            let motion = Some(taskc_ir::Motion { joint: world.joints.len(), axis: (*axis).into() });
            world.joints.push(Joint {
                name: format!("{}/{name}", joint.name),
                kind: *kind,
                range: curve.range(track.range),
                soft_limits: None,
                start: curve.at(track.start)[0],
                drive: Drive::Curve { leader, curve: world.curves.len() },
                ..joint.clone()
            });
            world.curves.push(curve.clone());
            let name =
                if index + 1 == track.stages.len() { frame.name.clone() } else { format!("{}/{name}", frame.name) };
            (frame.parent, frame.origin) = (self.push_frame(Frame { name, motion, ..frame.clone() }), Pose::IDENTITY);
        }
        (frame.parent, Isometry3::from_parts(Vector3::zeros().into(), track.first.rotation))
    }

    /// A robot's `curves:`, by the index of the URDF's joint. Each has that of the joint whose value it reads.
    pub(super) fn robot_curves(&mut self, owner: Owner, urdf: &Urdf) -> Checked<BTreeMap<usize, (Track, usize)>> {
        let Some(setting) = self.setting(owner, "curves") else { return Ok(BTreeMap::new()) };
        let term = self.eval(&setting?.value)?;
        let Value::ByJoint(entries) = &term.value else { return Err(term.mismatch("`joints(...)`").into()) };
        let mut curves = BTreeMap::new();
        for JointEntry { name, span, value } in entries.iter() {
            let Some(index) = urdf.joints.iter().position(|joint| joint.name == *name) else {
                let unknown = error(codes::UNKNOWN_FIELD, format!("the URDF has no joint `{name}`"), *span);
                return Err(suggest(unknown, name, urdf.joints.iter().map(|joint| joint.name.as_str())).into());
            };
            let track = match value.placed() {
                Some((Thing::Track(track), placement))
                    if track.over.is_some() && *placement == Placement::default() =>
                {
                    track
                }
                _ => return Err(value.mismatch("`curve(through: ..., over: ...)` without `at`").into()),
            };
            let leader = match urdf.joints[index].mimic {
                Some(mimic) if (mimic.factor, mimic.offset) == (1.0, 0.0) => mimic.leader,
                Some(_) => {
                    return Err(value
                        .invalid(format!("`{name}` must mimic with the multiplier 1 and no offset"))
                        .into());
                }
                None => index,
            };
            let (limits, dimension) = match &urdf.joints[leader] {
                joint if joint.kind == readers::JointKind::Revolute => (joint.limits, Dimension::ANGLE),
                joint if joint.kind == readers::JointKind::Prismatic => (joint.limits, Dimension::LENGTH),
                _ => return Err(value.invalid("a curve needs a revolute or prismatic joint").into()),
            };
            if track.over != Some(dimension)
                || track.range.excess(limits.low).max(track.range.excess(limits.high)) > LIMIT_ROUNDING
            {
                let short = value.invalid(format!("`over` must cover the range of `{name}`"));
                return Err(short
                    .help(format!("that is {}..{} {}", limits.low, limits.high, dimension.si_unit()))
                    .into());
            }
            if curves.insert(index, (track.clone(), leader)).is_some() {
                return Err(error(codes::DUPLICATE, format!("`{name}` has two curves"), *span).into());
            }
        }
        Ok(curves)
    }

    /// The joint whose value says where an object with a joint is.
    pub(super) fn joint_of(&self, owner: Owner) -> Option<JointId> {
        let joints = &self.scene.world.joints;
        let own = joints.iter().position(|joint| joint.owner == owner)?;
        Some(if let Drive::Curve { leader, .. } = joints[own].drive { leader } else { own })
    }
}
