//! Forward selection of gearings and sways: a joint gets more terms only while they pay their price.

use taskc_fitting::{Noise, least};

use crate::gearing::Gearing;
use crate::noise::floored;
use crate::refine::{CLEAR_GAIN, Evidence, PARAMETER_PRICE};
use crate::skeleton::{Drive, Skeleton};
use crate::sway::Sway;
use crate::unknown::Unknown;

/// The numbers of a gearing's terms that are tried, and the rows that each term needs.
const GEARING_ORDERS: [usize; 3] = [4, 10, 18];
const ROWS_A_TERM: usize = 4;
/// The same for the degrees of a sway.
const SWAY_DEGREES: [usize; 3] = [3, 6, 10];
const ROWS_A_DEGREE: usize = 8;
/// Fewer unknowns than this are all refined with each trial.
const FEW_UNKNOWNS: usize = 8;

/// Gears the links from `first` on, the one that gains most first, for as long as any gains. `free` gives what else may
/// change.
pub fn with_gearings(
    mut skeleton: Skeleton,
    first: usize,
    free: impl Fn(&Skeleton) -> Vec<Unknown>,
    evidence: &Evidence,
) -> Skeleton {
    let links = first..skeleton.links.len();
    for _ in links.clone() {
        let noise = evidence.noise(&skeleton);
        let unknowns = free(&skeleton);
        let trials = links
            .clone()
            .filter_map(|link| with_more_terms(&skeleton, link, &poses_around(&skeleton, link, &unknowns), evidence));

        let Some(best) = least(trials, |trial| evidence.cost(trial, &noise)) else { break };
        let unknowns = free(&best);
        skeleton = evidence.refined(best, &unknowns, 10);
    }
    skeleton
}

/// The origins and markers beside a link. They are enough to tell, and far quicker than all.
fn poses_around(skeleton: &Skeleton, link: usize, unknowns: &[Unknown]) -> Vec<Unknown> {
    let are_few = unknowns.len() < FEW_UNKNOWNS;
    let is_near = |unknown: &Unknown| match *unknown {
        Unknown::Marker(marker) => are_few || skeleton.markers[marker].is_some_and(|marker| marker.link == link),
        Unknown::Origin(other) => are_few || other == link || skeleton.links[other].parent == link,
        _ => false,
    };
    unknowns.iter().copied().filter(is_near).collect()
}

/// `None` unless the evidence clearly asks for them. `poses` are refined along with them.
fn with_more_terms(skeleton: &Skeleton, link: usize, poses: &[Unknown], evidence: &Evidence) -> Option<Skeleton> {
    let Drive::Axis { command, gain, .. } = skeleton.links[link].drive else { return None };
    if gain == 0.0 || !skeleton.is_seen(link) {
        return None;
    }
    let range = skeleton.seen_range(link, command, evidence.observations);
    let known = skeleton.links[link].gearing.as_ref().map_or(0, |gearing| gearing.terms.len());
    let noise = floored(&evidence.noise(skeleton));

    let mut best = None;
    let mut least_cost = evidence.cost(skeleton, &noise) - CLEAR_GAIN;
    let mut trial = skeleton.clone();
    for order in GEARING_ORDERS.into_iter().filter(|&it| it > known && it * ROWS_A_TERM <= evidence.rows.len()) {
        trial.links[link].gearing.get_or_insert(Gearing::new(range)).terms.resize(order, 0.0);
        let mut unknowns: Vec<Unknown> = (0..order).map(|term| Unknown::Term(link, term)).collect();
        unknowns.push(Unknown::Gain(link));
        unknowns.extend(poses);
        trial = evidence.refined(trial, &unknowns, 12);

        let cost = evidence.cost(&trial, &noise) + PARAMETER_PRICE * (order - known) as f64;
        if cost < least_cost {
            best = Some(trial.clone());
            least_cost = cost;
        }
    }
    best
}

/// With a sway for `link`, if the evidence clearly asks for one. `free` gives what is refined.
pub fn with_sway(
    skeleton: &Skeleton,
    link: usize,
    free: impl Fn(&Skeleton) -> Vec<Unknown>,
    evidence: &Evidence,
) -> Option<Skeleton> {
    let Drive::Axis { command, .. } = skeleton.links[link].drive else { return None };
    let range = skeleton.seen_range(link, command, evidence.observations);
    let known = skeleton.links[link].sway.as_ref().map_or(0, |sway| sway.weights.len() / Sway::WEIGHTS_A_DEGREE);

    let mut best = None;
    let mut trial = skeleton.clone();
    for degree in SWAY_DEGREES.into_iter().filter(|&it| it > known && it * ROWS_A_DEGREE <= evidence.rows.len()) {
        trial.links[link].sway.get_or_insert(Sway::new(range)).weights.resize(Sway::WEIGHTS_A_DEGREE * degree, 0.0);
        let unknowns = free(&trial);
        trial = evidence.refined(trial, &unknowns, 25);

        let noise = evidence.noise(&trial);
        let rival = best.as_ref().unwrap_or(skeleton);
        if priced_cost(&trial, &noise, evidence) + CLEAR_GAIN < priced_cost(rival, &noise, evidence) {
            best = Some(trial.clone());
        }
    }
    best
}

/// The cost at that noise, with a price for each weight of a sway.
pub fn priced_cost(skeleton: &Skeleton, noise: &[Noise], evidence: &Evidence) -> f64 {
    let weights: usize = skeleton.links.iter().filter_map(|link| Some(link.sway.as_ref()?.weights.len())).sum();
    evidence.cost(skeleton, &floored(noise)) + PARAMETER_PRICE * weights as f64
}
