//! Hinges and slides that do not move evenly with their command, as behind a cam, a ram or a four-bar linkage.

use taskc_fitting::Noise;
use taskc_ir::Interval;

use crate::grow::FINEST;
use crate::refine::{Evidence, Unknown};
use crate::skeleton::{Drive, Skeleton};

/// The numbers of terms that are tried, and the rows that each needs.
const ORDERS: [usize; 3] = [4, 10, 18];
const ROWS_A_TERM: usize = 4;
/// In squared deviations: what further terms must gain in all, and for each.
pub const PRICE: (f64, f64) = (30.0, 4.0);

/// What a joint's value has beyond a straight line: Chebyshev polynomials of its command, from the second on.
#[derive(Clone)]
pub struct Gearing {
    range: Interval,
    pub(crate) terms: Vec<f64>,
}

/// Over `range`. Beyond it, the polynomial stays at its end.
pub fn chebyshev(degree: usize, range: Interval, command: f64) -> f64 {
    let scaled = 2.0 * (command - range.low) / range.width() - 1.0;
    (degree as f64 * scaled.clamp(-1.0, 1.0).acos()).cos()
}

impl Gearing {
    pub(crate) fn polynomial(&self, term: usize, command: f64) -> f64 {
        chebyshev(term + 2, self.range, command)
    }

    pub(crate) fn at(&self, command: f64) -> f64 {
        self.terms.iter().enumerate().map(|(term, weight)| weight * self.polynomial(term, command)).sum()
    }
}

/// With more terms for `link`, if the evidence clearly asks for them. `free` is refined along with them.
pub fn geared(skeleton: &Skeleton, link: usize, free: &[Unknown], evidence: &Evidence) -> Option<Skeleton> {
    let this = &skeleton.links[link];
    let Drive::Axis { command, gain, .. } = this.drive else { return None };
    (gain != 0.0 && skeleton.is_seen(link)).then_some(())?;
    let range = skeleton.seen_range(link, command, evidence.observations);
    let known = this.gearing.as_ref().map_or(0, |gearing| gearing.terms.len());
    let noise: Vec<Noise> = evidence.noise(skeleton).into_iter().map(|it| it.with(FINEST, f64::max)).collect();
    let (mut best, mut least, mut next) = (None, evidence.cost(skeleton, &noise) - PRICE.0, skeleton.clone());
    for order in ORDERS.into_iter().filter(|&order| order > known && order * ROWS_A_TERM <= evidence.rows.len()) {
        next.links[link].gearing.get_or_insert(Gearing { range, terms: Vec::new() }).terms.resize(order, 0.0);
        let mut unknowns: Vec<Unknown> = (0..order).map(|term| Unknown::Term(link, term)).collect();
        unknowns.push(Unknown::Gain(link));
        unknowns
            .extend(free.iter().filter(|it| !matches!(it, Unknown::Term(own, _) | Unknown::Gain(own) if *own == link)));
        next = evidence.refined(next, &unknowns, 12);
        let cost = evidence.cost(&next, &noise) + PRICE.1 * (order - known) as f64;
        if cost < least {
            (best, least) = (Some(next.clone()), cost);
        }
    }
    best
}

/// Gears the links from `first` on, the one that gains most first, for as long as any gains. `free` gives what else may change.
pub fn regeared(
    mut skeleton: Skeleton,
    first: usize,
    free: impl Fn(&Skeleton) -> Vec<Unknown>,
    evidence: &Evidence,
) -> Skeleton {
    for _ in first..skeleton.links.len() {
        let (noise, all) = (evidence.noise(&skeleton), free(&skeleton));
        // A link's own neighbours are enough to tell, and far quicker than all.
        let near = |link: usize| {
            let is_near = |unknown: &&Unknown| match **unknown {
                Unknown::Marker(marker) => all.len() < 8 || skeleton.markers[marker].is_some_and(|it| it.link == link),
                Unknown::Origin(own) => all.len() < 8 || own == link || skeleton.links[own].parent == link,
                _ => false,
            };
            all.iter().filter(is_near).copied().collect::<Vec<_>>()
        };
        let tried = (first..skeleton.links.len()).filter_map(|link| geared(&skeleton, link, &near(link), evidence));
        let Some(best) = taskc_fitting::least(tried, |next| evidence.cost(next, &noise)) else { break };
        skeleton = evidence.refined(best.clone(), &free(&best), 10);
    }
    skeleton
}
