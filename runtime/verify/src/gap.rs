//! Finds a plan's least gap, by branch and bound along its steps.

use taskc_constraints::{Conceded, Concession, Demand, State, first_intrusion};
use taskc_ir::{BodyId, CONTACT_DEPTH};
use taskc_kinematics::{BodyShape, Iso, Pair};

use crate::Verifier;
use crate::step::Step;
use crate::sweep::{Look, Verdict, sweep};

/// Bodies that stay further apart than this many metres are of no interest.
const WIDEST: f64 = 1.0;
/// A gap must be smaller than this share of the least so far to be worth looking for.
const WORTHWHILE: f64 = 0.99;
/// A stretch is not halved further if it lasts less than this many seconds, or its bodies sway less than this many metres.
const FINEST_TIME: f64 = 2e-3;
const FINEST_SWAY: f64 = 1e-4;
/// So many samples of a step are tried first, which gives the search a good bound to begin with.
const FIRST_SAMPLES: usize = 16;

/// The least distance between different robots and objects. It leaves out parts that touch at the start or the end of a
/// step, as far as the clearance would give way for them, and pairs that are allowed to overlap.
#[derive(Clone, Copy, Debug)]
pub struct LeastGap {
    /// The second one moves.
    pub bodies: [BodyId; 2],
    pub gap: f64,
    pub segment: usize,
    /// In that segment.
    pub time: f64,
}

/// Replaces `least` if `step` has a smaller gap.
pub(crate) fn lower(verifier: &Verifier, step: &Step, least: &mut Option<LeastGap>) {
    let bound = |least: &Option<LeastGap>| least.map_or(WIDEST, |least| WORTHWHILE * least.gap);
    if bound(least) <= CONTACT_DEPTH {
        return;
    }

    let context = step.context(verifier);
    let mut pairs = step.pairs(verifier, bound(least));
    pairs.retain(|pair| pair.spaced);
    let touches = touches(verifier, step, &pairs);

    let intrusion = |pair: usize, shapes: [&BodyShape; 2], pose: &Iso, gap: f64, sway: f64| {
        let demand = Demand { gap, sway, reserve: 0.0 };
        let found = first_intrusion(shapes, pose, demand, touches[pair].iter(), |_: Conceded| f64::NEG_INFINITY)?;
        Some(if sway == 0.0 { found.gap() } else { gap })
    };
    let measure = |least: &mut Option<LeastGap>, pair: usize, shapes: [&BodyShape; 2], pose: &Iso, time: f64| {
        // Each round finds one pair of parts that is nearer than the last.
        while bound(least) > CONTACT_DEPTH
            && let Some(gap) = intrusion(pair, shapes, pose, bound(least), 0.0).filter(|&gap| gap <= bound(least))
        {
            *least = Some(LeastGap { bodies: pairs[pair].bodies, gap: gap.max(0.0), segment: step.segment, time });
        }
    };

    let first_samples = (step.samples.start..step.samples.end).step_by(1 + step.samples.len() / FIRST_SAMPLES);
    for sample in first_samples.chain([step.samples.end]) {
        let poses = context.tree.poses(step.track.row(0, sample));
        for (number, pair) in pairs.iter().enumerate() {
            let (first, second, pose) = context.geometry.pair(context.tree, &poses, pair.bodies);
            measure(least, number, [first, second], &pose, step.track.times[sample]);
        }
    }
    if step.samples.is_empty() || pairs.is_empty() {
        return;
    }

    sweep(context, &pairs, step.track, step.samples.clone(), |look: &Look| {
        let gap = bound(least);
        if gap <= CONTACT_DEPTH {
            return Verdict::Stop;
        }
        let pose = look.first_from_second();
        if !look.may_come_within(gap) || intrusion(look.pair, look.shapes, &pose, gap, look.sway).is_none() {
            return Verdict::Settled;
        }

        let [begins, ends] = [look.part.low, look.part.high].map(|share| step.track.time(look.sample, share));
        let is_brief = look.part.width() < 1.0 && ends - begins < FINEST_TIME;
        if !is_brief && look.sway > FINEST_SWAY {
            return Verdict::Undecided;
        }
        measure(least, look.pair, look.shapes, &pose, (begins + ends) / 2.0);
        Verdict::Settled
    });
}

/// For each pair, the parts that touch at an end of the step.
fn touches(verifier: &Verifier, step: &Step, pairs: &[Pair]) -> Vec<Vec<Concession>> {
    let ends = [step.samples.start, step.samples.end];
    let ends = ends.map(|sample| State::new(step.context(verifier), step.track.row(0, sample)));
    let freedom = step.freedom(verifier);
    let clearance = verifier.flow.task.clearance;

    let at = |end: &State, pair: &Pair| Concession::all(end, pair.bodies, &freedom, clearance, 2.0 * CONTACT_DEPTH);
    pairs.iter().map(|pair| ends.iter().flat_map(|end| at(end, pair)).collect()).collect()
}
