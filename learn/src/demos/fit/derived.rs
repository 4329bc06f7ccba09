//! Frames that nobody declared: where two bodies touch, and the point about which a body turns.

use nalgebra::Matrix3;
use taskc_kinematics::{Iso, Proximity, Vec3, apply, turning, unapply};
use taskc_source::Rounding;

use super::candidate::Anchor;
use super::window::Window;
use crate::demos::contact::contact_at;
use crate::demos::dataset::{AGREEING_MEAN, FrameKind, LocalFrame};
use crate::demos::tuning::TOUCH;

/// A contact is looked for at so many samples, and must show in this share of them.
const CONTACT_SAMPLES: usize = 60;
const THROUGHOUT: f64 = 0.9;
/// In metres from its body: a nearer pivot is the body's origin, and a further one is an accident of a gentle curve.
const SHORTEST_ARM: f64 = 0.02;
const LONGEST_ARM: f64 = 1.0;
/// Singular values below this, or below a share of their sum, belong to directions that the turn does not determine.
const LEAST_SINGULAR_VALUE: f64 = 0.02;
const LEAST_SINGULAR_SHARE: f64 = 0.1;

struct Contact {
    point_on_subject: Vec3,
    on_other: Proximity,
}

/// If the two touch throughout the window: a frame on each at the mean contact. The other's z is its normal.
pub fn contact_frames(window: &Window, subject: usize, other: usize) -> Option<[LocalFrame; 2]> {
    let data = window.data;
    if data.entities[subject].shape.is_none() || !data.entities[subject].oriented {
        return None;
    }

    let all: Vec<_> =
        (0..window.spans.len()).flat_map(|take| window.samples(take).map(move |sample| (take, sample))).collect();
    let tried = all.iter().step_by(all.len().div_ceil(CONTACT_SAMPLES));
    let mut contacts = Vec::new();
    for &(take, sample) in tried.clone() {
        let Some(near) = contact_at(data, subject, other, take, sample) else { continue };
        let in_world = apply(&data.pose(other, take, sample), &(near.point + near.normal * near.gap));
        let point_on_subject = unapply(&data.pose(subject, take, sample), &in_world);
        contacts.push(Contact { point_on_subject, on_other: near });
    }
    if (contacts.len() as f64) < THROUGHOUT * tried.len() as f64 {
        return None;
    }

    // Means, since two faces touch anywhere in their overlap, and noise picks the corner.
    let mean = |part: fn(&Contact) -> Vec3| contacts.iter().map(part).sum::<Vec3>() / contacts.len() as f64;
    let normal = mean(|contact| contact.on_other.normal).try_normalize(AGREEING_MEAN)?;
    let on_other = Iso::from_parts(mean(|contact| contact.on_other.point).into(), turning(&Vec3::z(), &normal));

    // That mean wanders over a face, and the same contact should get the same frame in each step.
    let point = mean(|contact| contact.point_on_subject);
    let negligible = point.amax().min(2.0 * TOUCH);
    let on_subject = point.map(|part| if part.abs() < negligible { 0.0 } else { part });

    let frame = |entity, touched, pose: Iso| LocalFrame {
        entity,
        offset: Rounding::COARSE.snap(&pose),
        kind: FrameKind::Contact(touched),
    };
    Some([frame(subject, other, on_subject.into()), frame(other, subject, on_other)])
}

/// The point of the subject that moves least within each take, such as a spout or a point on a hinge.
///
/// This is pivot calibration by linear least squares: the point p minimises the variance of R p + t over the poses.
pub fn pivot(window: &Window, subject: usize) -> Option<LocalFrame> {
    let mut normal_matrix = Matrix3::zeros();
    let mut right_side = Vec3::zeros();
    let mut count = 0.0;
    for poses in window.relative_poses(&LocalFrame::own(subject), &Anchor::World) {
        let rotations: Vec<Matrix3<f64>> = poses.iter().map(|pose| pose.rotation.to_rotation_matrix().into()).collect();
        let mean_rotation = rotations.iter().sum::<Matrix3<f64>>() / poses.len() as f64;
        let mean_position = poses.iter().map(|pose| pose.translation.vector).sum::<Vec3>() / poses.len() as f64;

        for (rotation, pose) in rotations.iter().zip(&poses) {
            let centred = rotation - mean_rotation;
            normal_matrix += centred.transpose() * centred;
            right_side -= centred.transpose() * (pose.translation.vector - mean_position);
            count += 1.0;
        }
    }

    // Along the axis of the turn every point does as well, and the truncated SVD takes the nearest.
    let cutoff = LEAST_SINGULAR_VALUE.max(LEAST_SINGULAR_SHARE * normal_matrix.trace() / count);
    let point = (normal_matrix / count).svd(true, true).solve(&(right_side / count), cutoff).ok()?;
    if !(SHORTEST_ARM..LONGEST_ARM).contains(&point.norm()) {
        return None;
    }
    Some(LocalFrame { entity: subject, offset: Rounding::COARSE.snap(&point.into()), kind: FrameKind::Pivot })
}
