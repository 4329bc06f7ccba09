//! Proves that bodies do not collide along a motion, and keep their clearance.

use std::ops::Range;

use taskc_constraints::{Conceded, Concession, Context, Demand, Freedom, State, first_intrusion};
use taskc_ir::{CONTACT_DEPTH, Owner};
use taskc_kinematics::{BodyShape, Geometry, Iso, Pair, Poses, Tree};

use crate::report::Clash;
use crate::sweep::{Look, Verdict, sweep};
use crate::track::Track;

/// A pair that is not clear when it sways less than this many metres, or over this share of a piece, is too near.
const FINEST_SWAY: f64 = 4e-6;
const FINEST_PART: f64 = 1e-12;
/// How near a pair comes is looked up at so many of the samples that follow, at most.
const LATER_SAMPLES: usize = 64;

pub(crate) struct Clearance {
    pub gap: f64,
    /// Of the step.
    pub freedom: Freedom,
}

/// The gap that a pair must keep.
struct Rule {
    least: f64,
    concessions: Vec<Concession>,
}

impl Rule {
    fn new(pair: &Pair, clearance: Option<&Clearance>, ends: &[State; 2]) -> Self {
        let Some(Clearance { gap, freedom }) = clearance.filter(|_| pair.spaced) else {
            return Self { least: -CONTACT_DEPTH, concessions: Vec::new() };
        };
        let within = gap - CONTACT_DEPTH / 2.0;
        let concessions = ends.iter().flat_map(|end| Concession::all(end, pair.bodies, freedom, *gap, within));
        Self { least: gap - CONTACT_DEPTH, concessions: concessions.collect() }
    }

    #[inline]
    fn holds(&self, shapes: [&BodyShape; 2], pose: &Iso, sway: f64) -> bool {
        if self.concessions.is_empty() {
            return shapes[0].stays_apart(shapes[1], pose, self.least, sway);
        }
        first_intrusion(shapes, pose, self.demand(sway), self.concessions.iter(), conceded_gap).is_none()
    }

    /// The gap of the parts that break it, if any come within `sway` of that.
    fn broken_at(&self, shapes: [&BodyShape; 2], pose: &Iso, sway: f64) -> Option<f64> {
        if self.concessions.is_empty() {
            let gaps = shapes[0].proximities(shapes[1], pose, self.least + sway).into_iter().map(|found| found.gap);
            return gaps.min_by(f64::total_cmp);
        }
        first_intrusion(shapes, pose, self.demand(sway), self.concessions.iter(), conceded_gap).map(|it| it.gap())
    }

    fn demand(&self, sway: f64) -> Demand {
        Demand { gap: self.least, sway, reserve: 0.0 }
    }
}

fn conceded_gap(conceded: Conceded) -> f64 {
    conceded.gap.max(0.0) - CONTACT_DEPTH
}

/// The time of a place where a pair is too near, over the pieces after `samples`.
pub(crate) fn first_clash(
    context: Context,
    pairs: &[Pair],
    clearance: Option<&Clearance>,
    track: &Track,
    samples: Range<usize>,
) -> Option<(f64, Clash)> {
    let Context { geometry, tree } = context;
    if samples.is_empty() {
        let clash = Clash::all(geometry, tree, pairs, track.row(0, samples.start)).first().copied();
        return clash.map(|clash| (track.times[samples.start], clash));
    }
    if pairs.is_empty() {
        return None;
    }

    let ends = [samples.start, samples.end].map(|sample| State::new(context, track.row(0, sample)));
    // Closed surfaces that never cross cannot come to enclose each other, so one look is enough.
    if let Some(clash) = enclosed(context, pairs, ends[0].poses()) {
        return Some((track.times[samples.start], clash));
    }
    first_crossing(&ends, pairs, clearance, track, samples.clone())
        .or_else(|| first_entry(context, pairs, track, samples))
}

/// A body that lies wholly inside the other's mesh.
fn enclosed(Context { geometry, tree }: Context, pairs: &[Pair], poses: &Poses) -> Option<Clash> {
    let encloses = |pair: &&Pair| {
        let has_mesh = pair.bodies.iter().any(|&body| geometry.shapes[body].has_mesh());
        has_mesh && {
            let (first, second, pose) = geometry.pair(tree, poses, pair.bodies);
            first.encloses_either(second, &pose)
        }
    };
    pairs.iter().find(encloses).map(|pair| Clash::at(geometry, tree, poses, pair.bodies))
}

/// An object's mesh that is not closed can be entered without crossing it, so each sample gets a look.
fn first_entry(context: Context, pairs: &[Pair], track: &Track, samples: Range<usize>) -> Option<(f64, Clash)> {
    let geometry = context.geometry;
    let is_open = |&body: &usize| {
        matches!(geometry.world.bodies[body].owner, Owner::Object(_)) && geometry.shapes[body].has_open_mesh()
    };
    let pairs: Vec<Pair> = pairs.iter().filter(|pair| pair.bodies.iter().any(is_open)).copied().collect();
    if pairs.is_empty() {
        return None;
    }

    (samples.start + 1..=samples.end).find_map(|sample| {
        let clash = enclosed(context, &pairs, &context.tree.poses(track.row(0, sample)))?;
        Some((track.times[sample], clash))
    })
}

/// Where surfaces first come too near.
fn first_crossing(
    ends: &[State; 2],
    pairs: &[Pair],
    clearance: Option<&Clearance>,
    track: &Track,
    samples: Range<usize>,
) -> Option<(f64, Clash)> {
    let context = ends[0].context;
    let rules: Vec<Rule> = pairs.iter().map(|pair| Rule::new(pair, clearance, ends)).collect();

    let mut found = None;
    sweep(context, pairs, track, samples.clone(), |look: &Look| {
        let rule = &rules[look.pair];
        if !look.may_come_within(rule.least) || rule.holds(look.shapes, &look.first_from_second(), look.sway) {
            return Verdict::Settled;
        }
        if look.sway >= FINEST_SWAY && look.part.width() >= FINEST_PART {
            return Verdict::Undecided;
        }
        let gap = rule.broken_at(look.shapes, &look.first_from_second(), look.sway).unwrap_or(rule.least);
        found = Some((look.pair, look.sample, track.time(look.sample, look.part.low), gap));
        Verdict::Stop
    });
    let (pair, first_sample, mut time, mut gap) = found?;
    let bodies = pairs[pair].bodies;

    // Where it first comes too near says little about how near, so go on to the worst of the samples that follow.
    for sample in (first_sample + 1..=samples.end).step_by(1 + samples.len() / LATER_SAMPLES) {
        let (first, second, pose) =
            context.geometry.pair(context.tree, &context.tree.poses(track.row(0, sample)), bodies);
        let Some(later) = rules[pair].broken_at([first, second], &pose, 0.0).filter(|_| gap > 0.0) else { break };
        if later < gap {
            time = track.times[sample];
            gap = later;
        }
    }
    Some((time, Clash { bodies, gap, filled: None }))
}

/// Two of `pairs` that collide on the straight line between two configurations.
pub fn first_collision_on_line(
    geometry: &Geometry,
    tree: &Tree,
    pairs: &[Pair],
    from: &[f64],
    to: &[f64],
) -> Option<Clash> {
    first_clash(Context { geometry, tree }, pairs, None, &Track::line(from, to), 0..1).map(|(_, clash)| clash)
}
