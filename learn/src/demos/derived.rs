//! Frames that nobody declared: where two bodies touch, and the point about which a body turns.

use nalgebra::Matrix3;
use taskc_kinematics::{Iso, Proximity, Vec3, apply, unapply};
use taskc_source::Rounding;

use super::cast::{Cast, Spot, SpotKind};
use super::fit::{Anchor, View};
use super::least;
use super::tuning::TOUCH;

/// A pivot further from its body than this many metres is an accident of a gentle curve.
const LONGEST_ARM: f64 = 1.0;
/// The share of the samples in which a contact must show.
const THROUGHOUT: f64 = 0.9;

/// Where the second thing touches the first, in the frame of the second.
pub fn touch(cast: &Cast, [subject, other]: [usize; 2], take: usize, sample: usize) -> Option<Proximity> {
    let (ours, theirs) = (cast.things[subject].shape.as_ref()?, cast.things[other].shape.as_ref()?);
    let pose = cast.pose(other, take, sample).inv_mul(&cast.pose(subject, take, sample));
    let reach = TOUCH + cast.things[subject].noise + cast.things[other].noise;
    least(theirs.proximities(ours, &pose, reach).into_iter().filter(|near| near.gap <= reach), |near| near.gap)
}

/// If the two touch throughout the view: a frame on each at the most typical contact. The other's z is its normal.
pub fn contact(view: &View, subject: usize, other: usize) -> Option<[Spot; 2]> {
    let cast = view.cast;
    cast.things[subject].shape.as_ref().filter(|_| cast.things[subject].oriented)?;
    let samples: Vec<_> =
        (0..view.spans.len()).flat_map(|take| view.samples(take).map(move |sample| (take, sample))).collect();
    let samples: Vec<_> = samples.iter().step_by(samples.len().div_ceil(60)).collect();
    let touching = |&&(take, sample): &&(usize, usize)| {
        let near = touch(cast, [subject, other], take, sample)?;
        let point = apply(&cast.pose(other, take, sample), &(near.point + near.normal * near.gap));
        Some((unapply(&cast.pose(subject, take, sample), &point), near))
    };
    let touches: Vec<_> = samples.iter().filter_map(touching).collect();
    if (touches.len() as f64) < THROUGHOUT * samples.len() as f64 {
        return None;
    }
    // Means, since two faces touch anywhere in their overlap, and noise picks the corner.
    let mean = |part: fn(&(Vec3, Proximity)) -> Vec3| touches.iter().map(part).sum::<Vec3>() / touches.len() as f64;
    let normal = mean(|touch| touch.1.normal).try_normalize(0.9)?;
    let turn = taskc_kinematics::turning(&Vec3::z(), &normal);
    // That mean wanders over a face, and the same contact should get the same frame in each step.
    let own = mean(|touch| touch.0);
    let own = own.map(|part| if part.abs() < own.amax().min(2.0 * TOUCH) { 0.0 } else { part });
    let spot = |thing, on, pose: Iso| Spot { thing, offset: Rounding::COARSE.snap(&pose), kind: SpotKind::Contact(on) };
    Some([
        spot(subject, other, own.into()),
        spot(other, subject, Iso::from_parts(mean(|touch| touch.1.point).into(), turn)),
    ])
}

/// The point of the subject that moves least within each take, such as a spout or a point on a hinge.
pub fn pivot(view: &View, subject: usize) -> Option<Spot> {
    let (mut normal, mut right, mut count) = (Matrix3::zeros(), Vec3::zeros(), 0.0);
    for poses in view.seen(&Spot::own(subject), &Anchor::World) {
        let turns: Vec<Matrix3<f64>> = poses.iter().map(|pose| pose.rotation.to_rotation_matrix().into()).collect();
        let mean_turn = turns.iter().sum::<Matrix3<f64>>() / poses.len() as f64;
        let mean_point = poses.iter().map(|pose| pose.translation.vector).sum::<Vec3>() / poses.len() as f64;
        for (turn, pose) in turns.iter().zip(&poses) {
            let turn = turn - mean_turn;
            normal += turn.transpose() * turn;
            right -= turn.transpose() * (pose.translation.vector - mean_point);
            count += 1.0;
        }
    }
    // Along the axis of the turn every point does as well, and the nearest is taken.
    let point =
        (normal / count).svd(true, true).solve(&(right / count), 0.02_f64.max(0.1 * normal.trace() / count)).ok()?;
    let spot = Spot { thing: subject, offset: Rounding::COARSE.snap(&point.into()), kind: SpotKind::Pivot };
    (0.02..LONGEST_ARM).contains(&point.norm()).then_some(spot)
}
