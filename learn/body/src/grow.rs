//! The search for the structure. Marker by marker, the tree grows by the fewest commands that explain one more.

mod links;

use std::collections::BTreeMap;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use taskc_fitting::{Noise, least, quantile};
use taskc_kinematics::{Iso, Vec3};

use crate::local::{Local, size};
use crate::refine::Evidence;
use crate::skeleton::{Drive, Skeleton};
use crate::{FEWEST_SIGHTINGS, Observations, Rows};

/// No tracker is worse than the first, and none is held to less than the second.
pub const WORST: Noise = Noise { position: 0.03, rotation: 0.15 };
pub const FINEST: Noise = Noise { position: 1e-4, rotation: 3e-4 };
/// A model is valid if it misses by no more than this many times what the markers so far are missed by.
const VALID: f64 = 3.0;
/// A richer model must leave less than this share of a simpler one's error.
const BETTER: f64 = 0.6;
/// A process is judged on samples that it has not seen, so this share is enough.
const CLOSER: f64 = 0.75;
/// For one, two and three commands between markers: how many of the best local models are given axes, and from how
/// many starts.
const TRIED: [(usize, usize); 3] = [(3, 8), (3, 16), (1, 24)];
/// The rows for fitting one marker from a random start, and for fitting all.
const ROWS: (usize, usize) = (40, 400);

pub fn is_within(noise: Noise, limit: Noise) -> bool {
    noise.position <= limit.position && noise.rotation <= limit.rotation
}

/// Whether a process that misses by `process` is to take the place of joints that miss by `joints`.
fn is_better(process: Noise, joints: Noise) -> bool {
    let joints = joints.with(FINEST, |own, finest| if own < finest { 0.0 } else { own });
    size(process) < size(joints)
        && (process.position < CLOSER * joints.position || process.rotation < CLOSER * joints.rotation)
}

pub fn random_turn(dice: &mut Xoshiro256PlusPlus) -> Iso {
    Iso::rotation(Vec3::from_fn(|_, _| dice.random_range(-2.0..2.0)))
}

/// Each ordered choice of `count` different items.
fn arrangements(items: &[usize], count: usize) -> Vec<Vec<usize>> {
    (0..count).fold(vec![Vec::new()], |all, _| {
        let longer = |begun: &Vec<usize>| {
            items
                .iter()
                .filter(|item| !begun.contains(item))
                .map(|&item| [&begun[..], &[item]].concat())
                .collect::<Vec<_>>()
        };
        all.iter().flat_map(longer).collect()
    })
}

/// A marker, the link that it may hang on, and the commands between them.
type Candidate = (usize, usize, Vec<usize>);

struct Search<'a> {
    observations: &'a Observations,
    rows: Rows,
    /// What each local model misses by.
    misses: BTreeMap<Candidate, f64>,
}

impl Search<'_> {
    fn relative(&self, skeleton: &Skeleton, marker: usize, link: usize) -> Vec<(usize, Iso)> {
        let seen = taskc_fitting::spread(&self.observations.seen(marker, self.rows.clone()), ROWS.1).into_iter();
        seen.map(|(row, pose)| (row, skeleton.poses(&self.observations.values[row])[link][1].inv_mul(&pose))).collect()
    }

    /// The best first. A command that has a joint already can only drive one more by itself, as with two fingers.
    fn ranked(&mut self, skeleton: &Skeleton, waiting: &[usize], count: usize) -> Vec<(f64, Candidate)> {
        let is_free = |&command: &usize| {
            self.observations.range(command, self.rows.clone()).width() > 0.0
                && (count == 1 || !skeleton.is_used(command))
        };
        let mut sets = arrangements(&(0..self.observations.commands.len()).filter(is_free).collect::<Vec<_>>(), count);
        sets.retain(|set| set.is_sorted());
        let mut ranked = Vec::new();
        for (&marker, link) in waiting.iter().flat_map(|it| (0..skeleton.links.len()).map(move |link| (it, link))) {
            let (relative, oriented) = (std::cell::OnceCell::new(), self.observations.markers[marker].oriented);
            let is_above =
                |command: &usize| skeleton.chain(link).any(|it| skeleton.links[it].drive.commands().contains(command));
            for set in sets.iter().filter(|set| !set.iter().any(is_above)) {
                let candidate = (marker, link, set.clone());
                let miss = self.misses.get(&candidate).copied().unwrap_or_else(|| {
                    let relative = relative.get_or_init(|| self.relative(skeleton, marker, link));
                    Local::fit(self.observations, set, (relative, oriented), false)
                        .map_or(f64::INFINITY, |it| size(it.noise))
                });
                self.misses.insert(candidate.clone(), miss);
                ranked.push((miss, candidate));
            }
        }
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked
    }

    /// The skeleton with one more marker.
    fn step(&mut self, skeleton: &Skeleton, waiting: &[usize], processes: bool) -> Option<Skeleton> {
        let known: Vec<Noise> =
            skeleton.placed().into_iter().map(|it| skeleton.noise(self.observations, it, self.rows.clone())).collect();
        let typical = |part: fn(&Noise) -> f64| quantile(known.iter().map(part), 0.5);
        let level = Noise { position: typical(|it| it.position), rotation: typical(|it| it.rotation) };
        let level = if known.is_empty() { WORST } else { level.with(FINEST, f64::max) };
        let limit = self.observations.given.or(level).with(WORST, |level, worst| (VALID * level).min(worst.max(level)));

        let (single, mut noisy) = (self.ranked(skeleton, waiting, 1), Vec::new());
        for (&marker, link) in waiting.iter().flat_map(|it| (0..skeleton.links.len()).map(move |link| (it, link))) {
            let (next, noise) = self.jointed(skeleton, (marker, link, Vec::new()), 0, 0);
            let moved = single.iter().find(|(_, own)| (own.0, own.1) == (marker, link));
            // Outliers can hide a small motion from a quick process, but not from a joint.
            let is_jointed = |candidate| {
                is_within(noise, limit)
                    && self.parametric(skeleton, candidate, limit).is_some_and(|it| size(it.1) < BETTER * size(noise))
            };
            if moved.is_none_or(|(miss, candidate)| *miss > BETTER * size(noise) && !is_jointed(candidate)) {
                noisy.push((next, noise));
            }
        }
        if let Some((next, _)) = least(noisy.iter().filter(|it| is_within(it.1, limit)), |it| size(it.1)) {
            return Some(next.clone());
        }
        // Until a further marker shows how a swaying link turns, all that hangs on it ranks poorly.
        let is_open = |link: usize| {
            skeleton.links[link].sway.is_some()
                && !skeleton.links.iter().any(|it| it.parent == link)
                && !self.is_oriented(skeleton, link)
        };
        for (_, candidate) in
            single.iter().filter(|(_, it)| is_open(it.1) && !skeleton.is_used(it.2[0])).take(TRIED[0].0)
        {
            if let Some((next, _)) = self.swaying(skeleton, candidate).filter(|it| is_within(it.1, limit)) {
                return Some(next);
            }
        }
        for count in 1..=TRIED.len() {
            let ranked = if count == 1 { single.clone() } else { self.ranked(skeleton, waiting, count) };
            for (miss, candidate) in ranked.iter().take(TRIED[count - 1].0) {
                let (jointed, noise) = self.parametric(skeleton, candidate, limit)?;
                if is_within(noise, limit) && !known.is_empty() && *miss > size(noise) {
                    return Some(jointed);
                }
                // Even without noise a process misses by a little.
                let fair = limit.with(WORST, |limit, worst| limit.max(worst / 20.0));
                let process =
                    self.process(skeleton, candidate).filter(|it| is_within(it.1, fair) && is_better(it.1, noise));
                let is_shown = count == 1 && self.observations.markers[candidate.0].oriented;
                if !is_shown && processes && (process.is_some() || !is_within(noise, limit) && *miss == ranked[0].0) {
                    let serves = |(_, own): &(Skeleton, Noise)| {
                        is_within(*own, fair)
                            && is_better(*own, noise)
                            && process.as_ref().is_none_or(|it| !is_better(it.1, *own))
                    };
                    if let Some((next, _)) = self.swaying(skeleton, candidate).filter(serves) {
                        return Some(next);
                    }
                }
                match process {
                    Some((next, _)) => return processes.then_some(next),
                    None if is_within(noise, limit) => return Some(jointed),
                    None => noisy.extend((count == 1 && !skeleton.is_used(candidate.2[0])).then_some((jointed, noise))),
                }
            }
            // A second command does not help, so this marker is just seen worse than the others.
            if let Some((next, _)) =
                least(noisy.iter().filter(|it| count > 1 && is_within(it.1, WORST)), |it| size(it.1))
            {
                return Some(next.clone());
            }
            if count > 1 && !processes && self.rows.len() < 2 * ROWS.0 {
                break;
            }
        }
        None
    }
}

/// Places the markers that are seen often enough in `rows`, and changes nothing that is there already. Without
/// `processes`, a marker that needs one is a failure.
pub fn grow(skeleton: &mut Skeleton, observations: &Observations, rows: Rows, processes: bool) -> Result<(), String> {
    let mut search = Search { observations, rows: rows.clone(), misses: BTreeMap::new() };
    let (old, old_links) = (skeleton.unknowns(), skeleton.links.len());
    let fresh =
        |skeleton: &Skeleton| skeleton.unknowns().into_iter().filter(|it| !old.contains(it)).collect::<Vec<_>>();
    let evidence = |skeleton: &Skeleton| Evidence::new(observations, skeleton.placed(), rows.clone(), ROWS.1);
    loop {
        let is_due = |&marker: &usize| {
            skeleton.markers[marker].is_none() && observations.seen(marker, rows.clone()).len() >= FEWEST_SIGHTINGS
        };
        let waiting: Vec<usize> = (0..skeleton.markers.len()).filter(is_due).collect();
        if waiting.is_empty() {
            break;
        }
        let next = search.step(skeleton, &waiting, processes).ok_or_else(|| {
            let names: Vec<_> =
                waiting.iter().map(|&marker| format!("`{}`", observations.markers[marker].name)).collect();
            format!("no {} commands or fewer explain how {} can move", TRIED.len(), names.join(" or "))
        })?;
        *skeleton = evidence(&next).refined(next.clone(), &fresh(&next), 3);
    }
    // A joint does what it is told, unless the markers clearly say otherwise.
    for link in old_links..skeleton.links.len() {
        let mut obedient = skeleton.clone();
        if !obedient.links[link].is_even() {
            continue;
        }
        let Drive::Axis { axis, gain, .. } = &mut obedient.links[link].drive else { continue };
        (*axis, *gain) = (*axis * gain.signum(), gain.abs());
        let (before, evidence) = (obedient.clone(), evidence(skeleton));
        if let Drive::Axis { gain, .. } = &mut obedient.links[link].drive {
            *gain = 1.0;
        }
        let obedient = evidence.refined(obedient.clone(), &fresh(&obedient), 4);
        let noise: Vec<Noise> = evidence.noise(&before).into_iter().map(|it| it.with(FINEST, f64::max)).collect();
        const CLEARLY: f64 = 30.0;
        *skeleton =
            if evidence.cost(&obedient, &noise) < evidence.cost(&before, &noise) + CLEARLY { obedient } else { before };
    }
    Ok(())
}

/// Whether `rows` show that some joint, which fewer rows have let pass, is better made a process.
pub fn is_outdone(skeleton: &Skeleton, observations: &Observations, rows: Rows) -> bool {
    let search = Search { observations, rows: rows.clone(), misses: BTreeMap::new() };
    skeleton.placed().into_iter().any(|marker| {
        let Some(link) = skeleton.markers[marker].map(|it| &skeleton.links[it.link]) else { return false };
        let (Drive::Axis { command, .. }, true) = (&link.drive, observations.markers[marker].oriented) else {
            return false;
        };
        let noise = skeleton.noise(observations, marker, rows.clone());
        let quick =
            Local::fit(observations, &[*command], (&search.relative(skeleton, marker, link.parent), true), false);
        quick.is_some_and(|it| size(it.noise) < size(noise))
            && search.process(skeleton, &(marker, link.parent, vec![*command])).is_some_and(|it| is_better(it.1, noise))
    })
}
