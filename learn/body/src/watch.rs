//! Going through the rows in order: noticing where the body changes, and relearning only the part that did.

use taskc_fitting::{Noise, least};
use taskc_ir::Dimension;

use crate::gearing::regeared;
use crate::grow::{FINEST, grow};
use crate::refine::{Evidence, Unknown};
use crate::skeleton::{Drive, Skeleton, displacement};
use crate::{FEWEST_SIGHTINGS, Observations, Rows};

/// The fewest rows that a body is first learned from, and the rows that a change is judged by.
const BEGINNING: usize = 30;
const WINDOW: usize = 16;
const MOST_ROWS: usize = 2000;
const GEARING_ROWS: usize = 300;
/// A process is learned from a beginning only if that has so many rows, and this share of each command's range.
const AMPLE: (usize, f64) = (120, 0.9);
/// A sighting is astray beyond this many squared deviations. A change is so many of them among so many in a row.
const ASTRAY: f64 = 50.0;
const RUN: (usize, usize) = (6, 7);

pub struct Change {
    /// The first row that shows it.
    pub row: usize,
    /// `blocked`, `slipped`, `bent`, `moved` or `rebuilt`.
    pub kind: &'static str,
    /// The command, or else the markers.
    pub subjects: Vec<String>,
    /// A clause: `` `elbow` is blocked at 30 deg ``.
    pub what: String,
}

/// Ever longer first stretches, in which each command covers a fair part of its range. The last is all rows.
pub fn beginnings(observations: &Observations) -> Vec<Rows> {
    let all = observations.all_rows();
    let is_varied = |rows: &Rows| {
        covers(observations, rows, 0.5)
            && (0..observations.markers.len())
                .any(|marker| observations.seen(marker, rows.clone()).len() >= FEWEST_SIGHTINGS)
    };
    let ends = std::iter::successors(Some(BEGINNING), |end| Some(2 * end)).take_while(|end| end + RUN.1 < all.end);
    ends.map(|end| 0..end).filter(is_varied).take(3).chain([all.clone()]).collect()
}

/// Whether a process that is learned from `rows` serves for the rest too. Else it would take that for a change.
pub fn is_ample(observations: &Observations, rows: &Rows) -> bool {
    *rows == observations.all_rows() || rows.len() >= AMPLE.0 && covers(observations, rows, AMPLE.1)
}

fn covers(observations: &Observations, rows: &Rows, share: f64) -> bool {
    let width = |command: usize, rows: Rows| observations.range(command, rows).width();
    (0..observations.commands.len()).all(|it| width(it, rows.clone()) >= share * width(it, observations.all_rows()))
}

struct Watch<'a> {
    observations: &'a Observations,
    nominal: Option<&'a Skeleton>,
    /// For each marker, as last measured.
    noise: Vec<Noise>,
}

impl Watch<'_> {
    fn evidence(&self, skeleton: &Skeleton, rows: Rows) -> Evidence<'_> {
        Evidence { nominal: self.nominal, ..Evidence::new(self.observations, skeleton.placed(), rows, MOST_ROWS) }
    }

    /// Until the first change, more rows may also show that a learned joint moves unevenly.
    fn refitted(
        &self,
        skeleton: &Skeleton,
        unknowns: &[Unknown],
        rows: Rows,
        is_first: bool,
    ) -> (Skeleton, Vec<Unknown>) {
        let refined = self.evidence(skeleton, rows.clone()).refined(skeleton.clone(), unknowns, 15);
        if !is_first || self.nominal.is_some() {
            return (refined, unknowns.to_vec());
        }
        let geared = regeared(
            refined,
            1,
            Skeleton::unknowns,
            &Evidence::new(self.observations, skeleton.placed(), rows, GEARING_ROWS),
        );
        let unknowns = geared.unknowns();
        (geared, unknowns)
    }

    fn measure(&mut self, skeleton: &Skeleton, rows: &Rows) {
        for marker in skeleton.placed() {
            if self.observations.seen(marker, rows.clone()).len() >= FEWEST_SIGHTINGS {
                let noise = skeleton.noise(self.observations, marker, rows.clone());
                self.noise[marker] = self.observations.given.or(noise).with(noise.with(FINEST, f64::max), f64::max);
            }
        }
    }

    /// The first of `rows` at which the marker begins to go astray.
    fn run(&self, skeleton: &Skeleton, marker: usize, rows: Rows) -> Option<usize> {
        let seen = self.observations.seen(marker, rows.start..self.observations.values.len().min(rows.end + 4 * RUN.1));
        let errors = skeleton.errors(self.observations, marker, &seen);
        let astray: Vec<bool> = errors.iter().map(|error| self.noise[marker].squared(error) > ASTRAY).collect();
        let begins = |run: &[bool]| run[0] && run.iter().filter(|it| **it).count() >= RUN.0;
        astray.windows(RUN.1).position(begins).map(|first| seen[first].0).filter(|row| rows.contains(row))
    }

    fn astray(&self, skeleton: &Skeleton, rows: Rows) -> Vec<(usize, usize)> {
        skeleton
            .placed()
            .into_iter()
            .filter_map(|marker| Some((self.run(skeleton, marker, rows.clone())?, marker)))
            .collect()
    }

    /// The least change that explains `rows`, and what remains to be estimated of it.
    fn repaired(
        &self,
        skeleton: &Skeleton,
        broken: &[usize],
        rows: Rows,
    ) -> Result<(Skeleton, Vec<Unknown>, Change), String> {
        let Observations { commands, markers, values, .. } = self.observations;
        let names: Vec<String> = broken.iter().map(|&marker| markers[marker].name.clone()).collect();
        let mut guesses =
            vec![("moved", 0, skeleton.clone(), broken.iter().map(|&it| Unknown::Marker(it)).collect::<Vec<_>>())];
        for link in
            (0..skeleton.links.len()).filter(|&link| broken.iter().all(|&marker| skeleton.carries(link, marker)))
        {
            guesses.push(("bent", link, skeleton.clone(), vec![Unknown::Origin(link)]));
            let (mut blocked, last) =
                (skeleton.clone(), skeleton.links[link].value(&values[rows.start.saturating_sub(1)]));
            let [origin, pose] = skeleton.poses(&values[rows.start.saturating_sub(1)])[link];
            (blocked.links[link].gearing, blocked.links[link].sway) = (None, None);
            if let Drive::Axis { slides, axis, .. } = blocked.links[link].drive {
                blocked.links[link].origin *= origin.inv_mul(&pose) * displacement(slides, &axis, -last);
            }
            if let Drive::Axis { gain, offset, .. } = &mut blocked.links[link].drive {
                (*gain, *offset) = (0.0, last);
                guesses.push(("slipped", link, skeleton.clone(), vec![Unknown::Zero(link)]));
                guesses.push(("blocked", link, blocked, vec![Unknown::Zero(link)]));
            }
        }
        let evidence = Evidence { nominal: None, ..self.evidence(skeleton, rows.clone()) };
        let noise: Vec<Noise> = evidence.markers.iter().map(|&marker| self.noise[marker]).collect();
        // Only the markers that are off draw a guess towards the truth; all of them judge it.
        let drawing = Evidence::new(self.observations, broken.to_vec(), rows.clone(), MOST_ROWS);
        let fitted = guesses
            .into_iter()
            .map(|(kind, link, guess, unknowns)| (kind, link, drawing.refined(guess, &unknowns, 30), unknowns));
        let price = |unknowns: &[Unknown]| 4.0 * unknowns.iter().map(|it| it.size() as f64).sum::<f64>();
        let best = least(fitted, |(kind, _, guess, unknowns)| {
            // Where both explain it, a new tool is likelier than a bent link.
            evidence.cost(guess, &noise) + price(unknowns) + if *kind == "bent" { 10.0 } else { 0.0 }
        });
        let fits = |guess: &Skeleton| {
            evidence
                .noise(guess)
                .into_iter()
                .zip(&noise)
                .all(|(own, usual)| crate::grow::is_within(own, usual.with(*usual, |usual, _| 3.0 * usual)))
        };
        let listed = taskc_ir::listed(&names);
        if let Some((kind, link, next, unknowns)) = best.filter(|best| fits(&best.2)) {
            let command = next.links[link].drive.commands().first().map(|&command| commands[command].clone());
            let what = match (kind, &command, &next.links[link].drive) {
                ("blocked", Some(name), Drive::Axis { slides, offset, .. }) => {
                    format!(
                        "`{name}` is blocked at {}",
                        if *slides { Dimension::LENGTH } else { Dimension::ANGLE }.show(*offset)
                    )
                }
                ("slipped", Some(name), _) => format!("the zero of `{name}` has slipped"),
                ("bent", Some(name), _) => format!("the link that carries `{name}` is bent"),
                ("bent", ..) => "the base or the tracker has moved".to_owned(),
                _ => format!("{listed} has moved on its link, as with a new tool"),
            };
            return Ok((
                next,
                unknowns,
                Change { row: rows.start, kind, subjects: command.map_or(names, |it| vec![it]), what },
            ));
        }
        let unexplained = format!(
            "{listed} stops following the model at sample {}, and no single change explains it",
            rows.start + 1
        );
        if self.nominal.is_some() {
            return Err(unexplained);
        }
        let mut next = without(skeleton, broken);
        let kept = next.unknowns();
        grow(&mut next, self.observations, rows.start..values.len(), true)
            .map_err(|cause| format!("{unexplained}: {cause}"))?;
        let unknowns = next.unknowns().into_iter().filter(|it| !kept.contains(it)).collect();
        let what = format!("what moves {listed} has changed, and is learned anew");
        Ok((next, unknowns, Change { row: rows.start, kind: "rebuilt", subjects: names, what }))
    }
}

/// Without the markers, and without the links that only they showed.
fn without(skeleton: &Skeleton, markers: &[usize]) -> Skeleton {
    let mut next = skeleton.clone();
    markers.iter().for_each(|&marker| next.markers[marker] = None);
    let kept: Vec<usize> = (0..next.links.len()).filter(|&link| link == 0 || next.is_seen(link)).collect();
    let renumbered = |link: usize| kept.partition_point(|&own| own < link);
    next.links = kept.iter().map(|&link| skeleton.links[link].clone()).collect();
    next.links.iter_mut().for_each(|link| link.parent = renumbered(link.parent));
    next.markers.iter_mut().flatten().for_each(|marker| marker.link = renumbered(marker.link));
    next
}

/// `skeleton` fits `rows`. Its `unknowns` are refined as more rows agree with it; after a change, only what changed is.
pub fn watch(
    mut skeleton: Skeleton,
    observations: &Observations,
    mut rows: Rows,
    mut unknowns: Vec<Unknown>,
    nominal: Option<&Skeleton>,
) -> Result<(Skeleton, Vec<Change>), String> {
    let mut watch = Watch { observations, nominal, noise: vec![crate::grow::WORST; observations.markers.len()] };
    let (count, mut changes) = (observations.values.len(), Vec::new());
    loop {
        let is_first = changes.is_empty();
        (skeleton, unknowns) = watch.refitted(&skeleton, &unknowns, rows.clone(), is_first);
        watch.measure(&skeleton, &rows);
        if rows.end == count {
            return Ok((skeleton, changes));
        }
        let ahead = rows.end..count.min(rows.end + rows.len());
        let Some(&(row, _)) = watch.astray(&skeleton, ahead.clone()).iter().min() else {
            rows.end = ahead.end;
            continue;
        };
        // The rows so far may only have left something open.
        let window = row..count.min(row + WINDOW);
        let (widened, more) = watch.refitted(&skeleton, &unknowns, rows.start..window.end, is_first);
        if watch.astray(&widened, rows.start..window.end).is_empty() {
            (skeleton, unknowns, rows.end) = (widened, more, window.end);
            continue;
        }
        skeleton = watch.evidence(&skeleton, rows.start..row).refined(skeleton.clone(), &unknowns, 15);
        let broken: Vec<usize> =
            watch.astray(&skeleton, window.clone()).into_iter().map(|(_, marker)| marker).collect();
        if broken.is_empty() {
            rows.end = window.end;
            continue;
        }
        let change;
        (skeleton, unknowns, change) = watch.repaired(&skeleton, &broken, window.clone())?;
        changes.push(change);
        rows = window;
    }
}
