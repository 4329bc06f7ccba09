//! What the takes agree on about orientation, as two separate claims: a tilt from the vertical, and a heading.

use nalgebra::Matrix3;
use taskc_fitting::least;
use taskc_ir::Interval;
use taskc_kinematics::{Iso, Vec3, perpendiculars};

use super::candidate::{Anchor, Candidate, DirectionForm, Form};
use super::window::Window;
use crate::demos::dataset::LocalFrame;
use crate::demos::geometry::{nearest_axis, to_two_decimals};
use crate::demos::statistics::largest;
use crate::demos::tuning::{AT_NODE, DEGREE, DRIFT, HEADING, HINGE, TILT, TURNING};

/// Spreads below this are all alike.
const NOISE: f64 = 2.0 * DEGREE;
/// A coordinate axis stands in for a fitted one if it is this near, and widens the cone by no more than this factor.
const SNAP_ANGLE: f64 = 15.0 * DEGREE;
const SNAP_WIDENING: f64 = 1.6;
/// The further penalty on a tilt against anything but the world: gravity is the likeliest reason for one.
const NOT_GRAVITY: f64 = 2.0;

/// The subject's poses in an anchor, take by take.
type Poses = [Vec<Iso>];

struct Fit {
    form: DirectionForm,
    spread: f64,
}

impl Fit {
    fn into_candidate(self, subject: usize, anchor: &Anchor, penalty: f64) -> Candidate {
        Candidate {
            subject: LocalFrame::own(subject),
            anchor: anchor.clone(),
            form: Form::Direction(self.form),
            spread: self.spread,
            cost: (self.spread + NOISE) * penalty,
        }
    }
}

/// At most one tilt and one heading.
pub fn best(window: &Window, subject: usize, anchors: &[Anchor]) -> Vec<Candidate> {
    let frame = LocalFrame::own(subject);
    let mut views = vec![(&Anchor::World, window.relative_poses(&frame, &Anchor::World))];
    for anchor in anchors.iter().filter(|anchor| matches!(anchor, Anchor::Frame(_) | Anchor::Initial)) {
        views.push((anchor, window.relative_poses(&frame, anchor)));
    }

    let tilt = best_tilt(window, subject, &views);
    let tilt_form = match &tilt {
        Some(Candidate { form: Form::Direction(form), .. }) => Some(form),
        _ => None,
    };
    // No task depends on which way the world's x points.
    let heading = best_heading(window, subject, &views[1..], tilt_form);
    tilt.into_iter().chain(heading).collect()
}

fn best_tilt(window: &Window, subject: usize, views: &[(&Anchor, Vec<Vec<Iso>>)]) -> Option<Candidate> {
    let up = window.data.up_axis(subject);
    let candidates = views.iter().filter_map(|(anchor, poses)| {
        let penalty = if **anchor == Anchor::World { 1.0 } else { NOT_GRAVITY * anchor.penalty(window.data) };
        Some(fit_tilt(window, poses, up, anchor)?.into_candidate(subject, anchor, penalty))
    });
    least(candidates, |candidate| candidate.cost)
}

fn best_heading(
    window: &Window,
    subject: usize,
    views: &[(&Anchor, Vec<Vec<Iso>>)],
    tilt: Option<&DirectionForm>,
) -> Option<Candidate> {
    let turned = window.rotation_angle(subject);
    let widest_spread = if window.is_node {
        AT_NODE.max(turned / 3.0)
    } else if turned > TURNING {
        HINGE
    } else {
        HEADING
    };

    let candidates = views.iter().filter_map(|(anchor, poses)| {
        let fit = fit_heading(poses, tilt)?;
        let is_kept = fit.spread <= widest_spread && is_steady(window, poses, &fit.form.axis);

        // On an arc, not to turn is the plainer claim. Otherwise the nearest frame is the likeliest cause.
        let penalty = if anchor.is_initial() && !window.is_node {
            1.0
        } else {
            let distance = poses[0][poses[0].len() - 1].translation.vector.norm();
            anchor.penalty(window.data) * (1.0 + distance)
        };
        is_kept.then(|| fit.into_candidate(subject, anchor, penalty))
    });
    least(candidates, |candidate| candidate.cost)
}

/// `up` is the subject's axis that points up when the takes begin.
fn fit_tilt(window: &Window, poses: &Poses, up: Option<Vec3>, anchor: &Anchor) -> Option<Fit> {
    let toward = match anchor {
        Anchor::World => Vec3::z(),
        Anchor::Initial => return None,
        _ => nearest_axis(&mean_direction(poses, &up?)?),
    };
    let cone = |axis| DirectionForm { axis, toward, is_band: false, is_tilt: true };

    // The axis that was up at first says most: the body is still upright, or has been tipped by so much.
    if let Some(up) = up.filter(|up| is_steady(window, poses, up)) {
        let upright = if window.is_node { AT_NODE } else { TILT };
        let range = angle_range(poses, &up, &toward);
        if range.high <= upright {
            return Some(Fit { form: cone(up), spread: range.high });
        }

        let is_tipped_alike = range.low > upright && range.width() <= range.low.max(2.0 * upright);
        if window.is_node && is_tipped_alike && *anchor == Anchor::World {
            return Some(Fit { form: DirectionForm { is_band: true, ..cone(up) }, spread: range.width() / 2.0 });
        }
    }

    // Otherwise some other axis may stay vertical.
    let sum: Vec3 = poses.iter().flatten().map(|pose| pose.rotation.inverse_transform_vector(&toward)).sum();
    let (axis, spread) = simplify(&sum.try_normalize(1e-6)?, |axis| angle_range(poses, axis, &toward).high);
    (spread <= HINGE && is_steady(window, poses, &axis)).then(|| Fit { form: cone(axis), spread })
}

/// An axis of the subject that says what `tilt` does not, and where it points.
fn fit_heading(poses: &Poses, tilt: Option<&DirectionForm>) -> Option<Fit> {
    let axis = match tilt {
        // Of a tipped body, what matters is the way it leans.
        Some(tilt) if tilt.is_band => tilt.axis,
        Some(tilt) => perpendiculars(&tilt.axis)[0],
        None => steadiest_axis(poses)?,
    };

    let spread_about_mean = |axis: &Vec3| match mean_direction(poses, axis) {
        Some(toward) => angle_range(poses, axis, &toward).high,
        None => f64::INFINITY,
    };
    let (axis, _) = simplify(&axis, spread_about_mean);
    let (toward, spread) = simplify(&mean_direction(poses, &axis)?, |toward| angle_range(poses, &axis, toward).high);
    Some(Fit { form: DirectionForm { axis, toward, is_band: false, is_tilt: false }, spread })
}

/// The axis whose mean direction is longest: the first right singular vector of the summed rotation matrices.
fn steadiest_axis(poses: &Poses) -> Option<Vec3> {
    let sum: Matrix3<f64> = poses.iter().flatten().map(|pose| Matrix3::from(pose.rotation.to_rotation_matrix())).sum();
    let axis = sum.svd(false, true).v_t?.row(0).transpose();
    Some(axis * axis[axis.iamax()].signum())
}

/// The nearest coordinate axis if it does nearly as well, or else the direction to two decimals; with its spread.
fn simplify(direction: &Vec3, spread_of: impl Fn(&Vec3) -> f64) -> (Vec3, f64) {
    let snapped = nearest_axis(direction);
    let snapped_spread = spread_of(&snapped);
    let exact = to_two_decimals(direction);
    let exact_spread = spread_of(&exact);

    let tolerated = || (SNAP_WIDENING * exact_spread).clamp(exact_spread + NOISE, exact_spread + 2.0 * NOISE);
    if snapped.angle(direction) < SNAP_ANGLE && snapped_spread <= tolerated() {
        (snapped, snapped_spread)
    } else {
        (exact, exact_spread)
    }
}

fn mean_direction(poses: &Poses, axis: &Vec3) -> Option<Vec3> {
    poses.iter().flatten().map(|pose| pose.rotation * axis).sum::<Vec3>().try_normalize(1e-6)
}

/// Of the angle between the subject's `axis` and the anchor's `toward`.
fn angle_range(poses: &Poses, axis: &Vec3, toward: &Vec3) -> Interval {
    let scale = axis.norm() * toward.norm();
    let cosines = poses.iter().flatten().map(|pose| Interval::exactly((pose.rotation * axis).dot(toward) / scale));
    let Interval { low, high } = cosines.reduce(Interval::hull).unwrap_or(Interval::ALL);
    Interval::new(high.clamp(-1.0, 1.0).acos(), low.clamp(-1.0, 1.0).acos())
}

/// Whether the takes, on average, leave an axis pointing where it began. It is checked at each quarter of an arc.
fn is_steady(window: &Window, poses: &Poses, axis: &Vec3) -> bool {
    let direction_at = |quarter: usize| -> Vec3 {
        poses.iter().map(|take| take[(take.len() - 1) * quarter / 4].rotation * axis).sum()
    };
    window.is_node || largest((1..=4).map(|quarter| direction_at(0).angle(&direction_at(quarter)))) <= DRIFT
}
