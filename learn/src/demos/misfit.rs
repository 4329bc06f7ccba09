//! Takes that do not belong with the others.

use taskc_ir::Dimension;
use taskc_kinematics::{Iso, Vec3};

use super::cast::{Cast, Spot};
use super::fit::{Anchor, View};
use super::phase::Phase;
use super::steps::Step;
use super::tuning::DEGREE;
use super::{Misfit, largest, least, median, quantile};

/// With fewer takes, nothing is usual.
const FEWEST_TAKES: usize = 4;

/// Fails with the takes whose description is not the most common one.
pub fn minority(descriptions: Vec<String>, reason: impl Fn(&str, &str) -> String) -> Result<(), Vec<Misfit>> {
    let mut counts = std::collections::BTreeMap::<&String, f64>::new();
    descriptions.iter().for_each(|own| *counts.entry(own).or_default() += 1.0);
    let Some(usual) = least(&descriptions, |own| -counts[own]) else { return Ok(()) };
    let odd = descriptions.iter().enumerate().filter(|(_, own)| *own != usual);
    let odd: Vec<_> = odd.map(|(take, own)| Misfit { take, reason: reason(own, usual) }).collect();
    if odd.is_empty() { Ok(()) } else { Err(odd) }
}

/// The takes that tilt, end or move quite unlike the rest. If a third of them do, that is variety.
pub fn outliers(cast: &Cast, phases: &[Phase], steps: &[Step]) -> Vec<Misfit> {
    let count = cast.takes.len();
    if count < FEWEST_TAKES {
        return Vec::new();
    }
    let mut reasons: Vec<Option<String>> = vec![None; count];
    let reaches = steps.iter().filter_map(|step| if let Step::Reach(reach) = step { Some(reach) } else { None });
    for reach in reaches.filter(|reach| !reach.is_approach && !reach.phase.is_retreat) {
        let subject = reach.phase.subjects[0];
        let (arc, node) = (View { thin: true, ..reach.view(cast, false) }, reach.view(cast, true));
        let name = &cast.things[subject].name;
        let seen = arc.seen(&Spot::own(subject), &Anchor::World);
        let tilts: Vec<_> = seen.iter().map(|poses| tilt(poses)).collect();
        let tipped = stands_out(&tilts, 15.0 * DEGREE);
        for take in (0..count).filter(|&take| tipped[take]) {
            let [own, usual] = [tilts[take], median(tilts.iter().copied())].map(|angle| Dimension::ANGLE.show(angle));
            reasons[take].get_or_insert(format!("`{name}` tilts by {own} where the others tilt by about {usual}"));
        }
        let last_tilts: Vec<_> = seen.iter().map(|poses| tilt(&[poses[0], poses[poses.len() - 1]])).collect();
        let usual = median(last_tilts.iter().copied());
        let unlike = stands_out(&last_tilts.iter().map(|own| (own - usual).abs()).collect::<Vec<_>>(), 25.0 * DEGREE);
        for take in (0..count).filter(|&take| unlike[take] && reach.cut.is_none()) {
            let [own, usual] = [last_tilts[take], usual].map(|angle| Dimension::ANGLE.show(angle));
            reasons[take].get_or_insert(format!("`{name}` ends tilted by {own}, and in the others by about {usual}"));
        }
        // An end is odd only if no frame explains it.
        let misses = |anchor: &Anchor| {
            let ends: Vec<Vec3> =
                node.seen(&Spot::own(subject), anchor).iter().map(|poses| poses[0].translation.vector).collect();
            let middle = Vec3::from_fn(|axis, _| median(ends.iter().map(|end| end[axis])));
            (anchor.is_initial(), ends.iter().map(|end| (end - middle).norm()).collect::<Vec<_>>())
        };
        let mut ends: Vec<_> = node.anchors(subject).iter().filter(|_| reach.cut.is_none()).map(misses).collect();
        let best = ends.iter().map(|(_, misses)| median(misses.iter().copied())).fold(f64::INFINITY, f64::min);
        ends.retain(|(_, misses)| median(misses.iter().copied()) < 3.0 * best + 0.01);
        // The right last move from the wrong place is no excuse.
        let has_place = ends.iter().any(|(is_initial, _)| !is_initial);
        let ends: Vec<_> =
            ends.into_iter().filter(|(is_initial, _)| !(has_place && *is_initial)).map(|end| end.1).collect();
        let odd: Vec<_> = ends.iter().map(|misses| stands_out(misses, 0.04)).collect();
        for take in (0..count).filter(|&take| !odd.is_empty() && odd.iter().all(|odd| odd[take])) {
            let miss = Dimension::LENGTH.show(ends.iter().map(|misses| misses[take]).fold(f64::INFINITY, f64::min));
            reasons[take].get_or_insert(format!("`{name}` ends {miss} from where the others do"));
        }
    }
    for phase in phases.iter().filter(|phase| !phase.is_retreat) {
        for (reason, odd) in reasons.iter_mut().zip(stands_out(&phase.segmented.costs, 0.3)) {
            if odd {
                reason.get_or_insert("its motion cannot be aligned with that of the others".to_owned());
            }
        }
    }
    let misfits: Vec<_> =
        reasons.into_iter().enumerate().filter_map(|(take, reason)| Some(Misfit { take, reason: reason? })).collect();
    if 3 * misfits.len() < count { misfits } else { Vec::new() }
}

/// The most by which the axis that is up at first leaves the vertical.
fn tilt(poses: &[Iso]) -> f64 {
    let up = poses[0].rotation.inverse_transform_vector(&Vec3::z());
    largest(poses.iter().map(|pose| (pose.rotation * up).angle(&Vec3::z())))
}

/// Which of some values, none negative, are several times the usual and `least` more.
fn stands_out(values: &[f64], least: f64) -> Vec<bool> {
    let limit = 3.0 * quantile(values.iter().copied(), 0.65) + least;
    values.iter().map(|value| *value > limit).collect()
}
