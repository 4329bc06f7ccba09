//! Takes that have the usual bodies and grasps, but tilt, end or move quite unlike the rest.

use taskc_fitting::quantile;
use taskc_ir::Dimension;
use taskc_kinematics::{Iso, Vec3};

use super::dataset::{Dataset, LocalFrame};
use super::fit::Anchor;
use super::misfit::Misfit;
use super::phase::Phase;
use super::statistics::{largest, median, smallest};
use super::steps::{Reach, Step};
use super::tuning::DEGREE;

/// With fewer takes, nothing is usual.
const FEWEST_TAKES: usize = 4;
/// The usual value is this quantile, which outliers cannot reach while they are under a third of the takes.
const USUAL_QUANTILE: f64 = 0.65;
/// An outlier is this many times the usual value, and a margin more.
const OUTLIER_FACTOR: f64 = 3.0;
// The margins, which keep takes that agree very closely from making outliers of small differences.
const TILT_MARGIN: f64 = 15.0 * DEGREE;
const FINAL_TILT_MARGIN: f64 = 25.0 * DEGREE;
const END_MARGIN: f64 = 0.04;
const ALIGNMENT_MARGIN: f64 = 0.3;
/// In metres: an anchor explains the ends if their scatter in it is no outlier by this margin beside the best anchor's.
const ANCHOR_MARGIN: f64 = 0.01;

/// For each take, the first reason found to leave it out.
type Reasons = [Option<String>];

pub fn find(data: &Dataset, phases: &[Phase], steps: &[Step]) -> Vec<Misfit> {
    let count = data.takes.len();
    if count < FEWEST_TAKES {
        return Vec::new();
    }

    let mut reasons = vec![None; count];
    for reach in steps.iter().filter_map(Step::as_reach) {
        if reach.is_approach || reach.phase.is_retreat {
            continue;
        }
        note_odd_tilts(data, reach, &mut reasons);
        if reach.keyframe.is_none() {
            note_odd_ends(data, reach, &mut reasons);
        }
    }
    for phase in phases.iter().filter(|phase| !phase.is_retreat) {
        for take in outliers(&phase.segmentation.alignment_costs, ALIGNMENT_MARGIN) {
            reasons[take].get_or_insert("its motion cannot be aligned with that of the others".to_owned());
        }
    }

    let misfits: Vec<_> =
        reasons.into_iter().enumerate().filter_map(|(take, reason)| Some(Misfit { take, reason: reason? })).collect();
    // If a third of the takes differ, that is variety.
    if 3 * misfits.len() < count { misfits } else { Vec::new() }
}

fn note_odd_tilts(data: &Dataset, reach: &Reach, reasons: &mut Reasons) {
    let subject = reach.phase.subjects[0];
    let name = &data.entities[subject].name;
    let poses = reach.arc(data).subsampled().relative_poses(&LocalFrame::own(subject), &Anchor::World);

    let tilts: Vec<_> = poses.iter().map(|take| largest_tilt(take)).collect();
    for take in outliers(&tilts, TILT_MARGIN) {
        let own = Dimension::ANGLE.show(tilts[take]);
        let usual = Dimension::ANGLE.show(median(tilts.iter().copied()));
        reasons[take].get_or_insert(format!("`{name}` tilts by {own} where the others tilt by about {usual}"));
    }

    let ends_phase = reach.keyframe.is_none();
    if ends_phase {
        let final_tilts: Vec<_> = poses.iter().map(|take| largest_tilt(&[take[0], take[take.len() - 1]])).collect();
        let usual = median(final_tilts.iter().copied());
        let deviations: Vec<_> = final_tilts.iter().map(|own| (own - usual).abs()).collect();
        for take in outliers(&deviations, FINAL_TILT_MARGIN) {
            let own = Dimension::ANGLE.show(final_tilts[take]);
            let usual = Dimension::ANGLE.show(usual);
            reasons[take].get_or_insert(format!("`{name}` ends tilted by {own}, and in the others by about {usual}"));
        }
    }
}

/// How the takes' ends scatter in one anchor.
struct Scatter {
    is_from_start: bool,
    /// Of each take's end from the median end.
    distances: Vec<f64>,
}

impl Scatter {
    fn typical(&self) -> f64 {
        median(self.distances.iter().copied())
    }
}

/// An end is odd only if no anchor explains it.
fn note_odd_ends(data: &Dataset, reach: &Reach, reasons: &mut Reasons) {
    let subject = reach.phase.subjects[0];
    let name = &data.entities[subject].name;
    let node = reach.node(data);

    let mut scatters = Vec::new();
    for anchor in node.anchors(subject) {
        let ends = node.relative_positions(&LocalFrame::own(subject), &anchor);
        let middle = Vec3::from_fn(|axis, _| median(ends.iter().map(|end| end[axis])));
        let distances = ends.iter().map(|end| (end - middle).norm()).collect();
        scatters.push(Scatter { is_from_start: anchor.is_initial(), distances });
    }
    let best = smallest(scatters.iter().map(Scatter::typical));
    scatters.retain(|scatter| scatter.typical() < OUTLIER_FACTOR * best + ANCHOR_MARGIN);
    // The right last move from the wrong place is no excuse.
    if scatters.iter().any(|scatter| !scatter.is_from_start) {
        scatters.retain(|scatter| !scatter.is_from_start);
    }

    let odd_takes: Vec<_> = scatters.iter().map(|scatter| outliers(&scatter.distances, END_MARGIN)).collect();
    for (take, reason) in reasons.iter_mut().enumerate() {
        if !odd_takes.is_empty() && odd_takes.iter().all(|odd| odd.contains(&take)) {
            let distance = Dimension::LENGTH.show(smallest(scatters.iter().map(|scatter| scatter.distances[take])));
            reason.get_or_insert(format!("`{name}` ends {distance} from where the others do"));
        }
    }
}

/// The most by which the axis that is up at first leaves the vertical.
fn largest_tilt(poses: &[Iso]) -> f64 {
    let up = poses[0].rotation.inverse_transform_vector(&Vec3::z());
    largest(poses.iter().map(|pose| (pose.rotation * up).angle(&Vec3::z())))
}

/// The indices of the values, none negative, that are far above the usual one.
fn outliers(values: &[f64], margin: f64) -> Vec<usize> {
    let limit = OUTLIER_FACTOR * quantile(values.iter().copied(), USUAL_QUANTILE) + margin;
    (0..values.len()).filter(|&index| values[index] > limit).collect()
}
