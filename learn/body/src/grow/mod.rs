//! The search for the structure. Marker by marker, the tree grows by the fewest commands that explain one more.
//!
//! Quick Gaussian processes rank the candidates. The best few then get hinges and slides, which are kept unless a
//! process or a sway is clearly better.

mod links;

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

use taskc_fitting::{Noise, least, quantile};

use crate::noise::{FINEST, WORST, floored, is_within, magnitude, valid_limit};
use crate::observations::{Observations, Rows};
use crate::refine::{CLEAR_GAIN, Evidence};
use crate::skeleton::{Drive, Skeleton};
use crate::unknown::{Unknown, unknowns_besides, unknowns_of};
pub use links::random_rotation;
use links::{Candidate, Extender, Extension, REFINING_ROWS, STARTING_ROWS, arrangements};

/// A richer model must leave less than this share of a simpler one's error.
const BETTER: f64 = 0.6;
/// A process is judged on samples that it has not seen, so this share is enough.
const PROCESS_BETTER: f64 = 0.75;
/// Even without noise a process misses by a little: by up to the worst noise over this.
const PROCESS_FLOOR_DIVISOR: f64 = 20.0;
/// For one, two and three commands between markers: how many of the best candidates are fitted.
const CANDIDATES_TRIED: [usize; 3] = [3, 3, 1];

/// Places the markers that are seen often enough in `rows`, and changes nothing that is there already. Unless it
/// `may_use_processes`, a marker that needs one is a failure.
pub fn grow(
    skeleton: &mut Skeleton,
    observations: &Observations,
    rows: Rows,
    may_use_processes: bool,
) -> Result<(), String> {
    let settled = unknowns_of(skeleton);
    let first_new_link = skeleton.links.len();
    let evidence =
        |skeleton: &Skeleton| Evidence::new(observations, skeleton.placed_markers(), rows.clone(), REFINING_ROWS);

    let mut quick_misses = BTreeMap::new();
    loop {
        let waiting: Vec<usize> = (0..skeleton.markers.len())
            .filter(|&marker| skeleton.markers[marker].is_none() && observations.is_seen_enough(marker, rows.clone()))
            .collect();
        if waiting.is_empty() {
            break;
        }

        let extender = Extender { observations, rows: rows.clone(), skeleton };
        let limit = limit_for_next_marker(&extender);
        let quick_misses = &mut quick_misses;
        let step = Step { extender, waiting: &waiting, limit, may_use_processes, quick_misses, fallbacks: Vec::new() };
        let Some(next) = step.place_one_marker() else {
            let names: Vec<_> = waiting.iter().map(|&it| format!("`{}`", observations.markers[it].name)).collect();
            let most = CANDIDATES_TRIED.len();
            return Err(format!("no {most} commands or fewer explain how {} can move", names.join(" or ")));
        };
        let unknowns = unknowns_besides(&next, &settled);
        *skeleton = evidence(&next).refined(next, &unknowns, 3);
    }

    let evidence = evidence(skeleton);
    for link in first_new_link..skeleton.links.len() {
        prefer_unit_gain(skeleton, link, &settled, &evidence);
    }
    Ok(())
}

/// A joint does what it is told, unless the markers clearly say otherwise.
fn prefer_unit_gain(skeleton: &mut Skeleton, link: usize, settled: &[Unknown], evidence: &Evidence) {
    if !skeleton.links[link].is_even() {
        return;
    }
    let Drive::Axis { axis, gain, .. } = &mut skeleton.links[link].drive else { return };
    *axis *= gain.signum();
    *gain = gain.abs();

    let mut trial = skeleton.clone();
    if let Drive::Axis { gain, .. } = &mut trial.links[link].drive {
        *gain = 1.0;
    }
    let unknowns = unknowns_besides(&trial, settled);
    let trial = evidence.refined(trial, &unknowns, 4);

    let noise = floored(&evidence.noise(skeleton));
    if evidence.cost(&trial, &noise) < evidence.cost(skeleton, &noise) + CLEAR_GAIN {
        *skeleton = trial;
    }
}

/// Whether all rows show that some joint, which fewer rows have let pass, is better made a process.
pub fn needs_a_process(skeleton: &Skeleton, observations: &Observations) -> bool {
    let extender = Extender { observations, rows: observations.all_rows(), skeleton };
    (0..skeleton.markers.len()).filter(|&marker| observations.markers[marker].oriented).any(|marker| {
        let Some(link) = skeleton.markers[marker].map(|marker| &skeleton.links[marker.link]) else { return false };
        let Drive::Axis { command, .. } = link.drive else { return false };
        let candidate = Candidate { marker, link: link.parent, commands: vec![command] };

        let noise = skeleton.noise(observations, marker, observations.all_rows());
        let quick = extender.relative_poses(marker, link.parent).quick_model(&candidate.commands);
        quick.is_some_and(|quick| magnitude(quick.noise) < magnitude(noise))
            && extender.process(&candidate).is_some_and(|process| beats(process.noise, noise))
    })
}

/// Whether a free-form model that misses by `flexible` is to take the place of one that misses by `simple`.
fn beats(flexible: Noise, simple: Noise) -> bool {
    let simple = simple.with(FINEST, |own, finest| if own < finest { 0.0 } else { own });
    magnitude(flexible) < magnitude(simple)
        && (flexible.position < PROCESS_BETTER * simple.position
            || flexible.rotation < PROCESS_BETTER * simple.rotation)
}

/// The next marker should be missed about as little as those so far.
fn limit_for_next_marker(Extender { observations, rows, skeleton }: &Extender) -> Noise {
    let placed = skeleton.placed_markers();
    let known: Vec<Noise> = placed.iter().map(|&marker| skeleton.noise(observations, marker, rows.clone())).collect();
    let typical = Noise {
        position: quantile(known.iter().map(|noise| noise.position), 0.5),
        rotation: quantile(known.iter().map(|noise| noise.rotation), 0.5),
    };
    let expected = if known.is_empty() { WORST } else { typical.with(FINEST, f64::max) };
    valid_limit(observations.given.or(expected))
}

#[derive(Clone)]
struct Ranked {
    candidate: Candidate,
    /// By a quick process.
    miss: f64,
}

/// The search for one more marker.
struct Step<'a> {
    extender: Extender<'a>,
    waiting: &'a [usize],
    /// The most by which a valid model misses.
    limit: Noise,
    may_use_processes: bool,
    /// What each candidate's quick process misses by. It is kept from step to step.
    quick_misses: &'a mut BTreeMap<Candidate, f64>,
    /// Simple models that are not known to be valid.
    fallbacks: Vec<Extension>,
}

impl Step<'_> {
    fn place_one_marker(mut self) -> Option<Skeleton> {
        let singles = self.ranked(1);
        self.collect_rigid_mounts(&singles);
        if let Some(found) = self.best_fallback(self.limit).or_else(|| self.onto_open_sway(&singles)) {
            return Some(found);
        }

        for (count, tried) in (1..).zip(CANDIDATES_TRIED) {
            let ranking = if count == 1 { singles.clone() } else { self.ranked(count) };
            for ranked in ranking.iter().take(tried) {
                if let ControlFlow::Break(outcome) = self.try_candidate(ranked, ranking[0].miss) {
                    return outcome;
                }
            }
            if count == 1 {
                continue;
            }

            // A second command does not help, so this marker is just seen worse than the others.
            if let Some(found) = self.best_fallback(WORST) {
                return Some(found);
            }
            // The caller has more rows to try.
            if !self.may_use_processes && self.extender.rows.len() < 2 * STARTING_ROWS {
                break;
            }
        }
        None
    }

    fn best_fallback(&self, limit: Noise) -> Option<Skeleton> {
        let valid = self.fallbacks.iter().filter(|fallback| is_within(fallback.noise, limit));
        least(valid, |fallback| fallback.miss()).map(|best| best.skeleton.clone())
    }

    /// The candidates with `count` commands, the best first.
    fn ranked(&mut self, count: usize) -> Vec<Ranked> {
        let Extender { observations, rows, skeleton } = &self.extender;
        // A command that has a joint already can only drive one more by itself, as with two fingers.
        let usable: Vec<_> = (0..observations.commands.len())
            .filter(|&it| observations.range(it, rows.clone()).width() > 0.0 && (count == 1 || !skeleton.is_used(it)))
            .collect();
        let mut sets = arrangements(&usable, count);
        sets.retain(|set| set.is_sorted());

        let mut ranking = Vec::new();
        for &marker in self.waiting {
            for link in 0..skeleton.links.len() {
                let poses = LazyCell::new(|| self.extender.relative_poses(marker, link));
                let moves_link = |command: &usize| {
                    skeleton.ancestry(link).any(|above| skeleton.links[above].drive.commands().contains(command))
                };
                for commands in sets.iter().filter(|set| !set.iter().any(moves_link)) {
                    let candidate = Candidate { marker, link, commands: commands.clone() };
                    let quick_miss = || poses.quick_model(commands).map_or(f64::INFINITY, |it| magnitude(it.noise));
                    let miss = *self.quick_misses.entry(candidate.clone()).or_insert_with(quick_miss);
                    ranking.push(Ranked { candidate, miss });
                }
            }
        }
        ranking.sort_by(|a, b| a.miss.total_cmp(&b.miss));
        ranking
    }

    /// Each marker fixed on each link, unless a command clearly moves it there.
    fn collect_rigid_mounts(&mut self, singles: &[Ranked]) {
        for &marker in self.waiting {
            for link in 0..self.extender.skeleton.links.len() {
                let rigid = self.extender.rigid(marker, link);
                let best = singles.iter().find(|it| it.candidate.marker == marker && it.candidate.link == link);
                if best.is_none_or(|best| self.is_as_good_as(&rigid, best)) {
                    self.fallbacks.push(rigid);
                }
            }
        }
    }

    fn is_as_good_as(&self, rigid: &Extension, moving: &Ranked) -> bool {
        let clearly_less = BETTER * rigid.miss();
        // Outliers can hide a small motion from a quick process, but not from a joint.
        let joint_is_better = || {
            is_within(rigid.noise, self.limit)
                && self.extender.joints(&moving.candidate, self.limit).is_some_and(|joint| joint.miss() < clearly_less)
        };
        moving.miss > clearly_less && !joint_is_better()
    }

    /// Until a further marker shows how a swaying link turns, all that hangs on it ranks poorly.
    fn onto_open_sway(&self, singles: &[Ranked]) -> Option<Skeleton> {
        let skeleton = self.extender.skeleton;
        let is_open = |link: usize| {
            skeleton.links[link].sway.is_some()
                && skeleton.children(link).next().is_none()
                && !self.extender.has_oriented_marker(link)
        };

        let candidates = singles.iter().map(|ranked| &ranked.candidate);
        let on_open = candidates.filter(|it| is_open(it.link) && !skeleton.is_used(it.commands[0]));
        let mut fits = on_open.take(CANDIDATES_TRIED[0]).filter_map(|candidate| self.extender.swaying(candidate));
        fits.find(|fit| is_within(fit.noise, self.limit)).map(|fit| fit.skeleton)
    }

    /// Breaks with the outcome of the whole step, if this candidate decides it.
    fn try_candidate(&mut self, ranked: &Ranked, least_miss: f64) -> ControlFlow<Option<Skeleton>> {
        let Extender { observations, skeleton, .. } = self.extender;
        let Ranked { candidate, miss } = ranked;
        let is_single = candidate.commands.len() == 1;

        let Some(joints) = self.extender.joints(candidate, self.limit) else { return ControlFlow::Break(None) };
        let are_joints_valid = is_within(joints.noise, self.limit);
        let is_first_marker = skeleton.placed_markers().is_empty();
        if are_joints_valid && !is_first_marker && *miss > joints.miss() {
            return ControlFlow::Break(Some(joints.skeleton));
        }

        let flexible_limit = self.limit.with(WORST, |limit, worst| limit.max(worst / PROCESS_FLOOR_DIVISOR));
        let beats_joints = |fit: &Extension| is_within(fit.noise, flexible_limit) && beats(fit.noise, joints.noise);
        let process = self.extender.process(candidate).filter(beats_joints);

        // A process needs the link's whole pose, which only an oriented marker on that very link shows.
        let is_link_shown = is_single && observations.markers[candidate.marker].oriented;
        let is_promising = process.is_some() || !are_joints_valid && *miss == least_miss;
        if !is_link_shown
            && self.may_use_processes
            && is_promising
            && let Some(swaying) = self.extender.swaying(candidate).filter(beats_joints)
            && process.as_ref().is_none_or(|process| !beats(process.noise, swaying.noise))
        {
            return ControlFlow::Break(Some(swaying.skeleton));
        }

        if let Some(process) = process {
            return ControlFlow::Break(self.may_use_processes.then_some(process.skeleton));
        }
        if are_joints_valid {
            return ControlFlow::Break(Some(joints.skeleton));
        }
        if is_single && !skeleton.is_used(candidate.commands[0]) {
            self.fallbacks.push(joints);
        }
        ControlFlow::Continue(())
    }
}
