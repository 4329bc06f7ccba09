//! Calibration: the structure is a URDF's, and the markers correct where its joints are.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use taskc_fitting::{Noise, least};
use taskc_ir::Dimension;
use taskc_kinematics::{Iso, isometry};
use taskc_readers::{JointKind, Urdf};

use crate::gearing::regeared;
use crate::grow::{FINEST, WORST, is_within, random_turn};
use crate::local::size;
use crate::refine::{Evidence, Unknown};
use crate::skeleton::{Drive, Link, Marker, Skeleton};
use crate::{Body, FEWEST_SIGHTINGS, Observations, Refusal, Rows, watch};

/// A URDF is wrong in kind if uneven joints leave less than this share of its error.
const UNEVEN: f64 = 0.5;
const STARTS: usize = 6;
const ROWS: (usize, usize) = (30, 400);
/// What holding six parameters may cost, in squared deviations.
const HOLDING: f64 = 30.0;
/// A tracker whose frame comes out this near to the base's is taken to share it.
const NEAR: Noise = Noise { position: 0.05, rotation: 0.1 };

/// A column stands for a joint under its name, also with a robot's before it or `.position` after it.
fn command_of(commands: &[String], joint: &str) -> Option<usize> {
    let is_it = |name: &String| {
        let name = name.strip_suffix(".position").unwrap_or(name);
        name == joint || name.split_once('.').is_some_and(|(_, own)| own == joint)
    };
    commands.iter().position(is_it)
}

/// A joint without a command is fixed at 0.
pub(crate) fn nominal(urdf: &Urdf, observations: &Observations) -> Skeleton {
    let mut skeleton = Skeleton::bare(observations.markers.len());
    skeleton.links[0].name.clone_from(&urdf.links[0].name);
    for joint in &urdf.joints {
        let (leader, gain, offset) =
            joint.mimic.map_or((joint, 1.0, 0.0), |it| (&urdf.joints[it.leader], it.factor, it.offset));
        let moves = matches!(joint.kind, JointKind::Revolute | JointKind::Continuous | JointKind::Prismatic);
        let (slides, axis) = (joint.kind == JointKind::Prismatic, joint.axis.into());
        let command = command_of(&observations.commands, &leader.name).filter(|_| moves);
        let drive = command.map_or(Drive::Fixed, |command| Drive::Axis { command, slides, axis, gain, offset });
        let name = urdf.links[joint.child].name.clone();
        skeleton.links.push(Link::new(name, joint.parent, isometry(&joint.origin), drive));
    }
    skeleton
}

/// Puts each marker on the link of its name, or else on the one that it fits best, and finds the tracker's frame.
fn mounted(mut skeleton: Skeleton, observations: &Observations, rows: &Rows) -> Skeleton {
    let mut dice = Xoshiro256PlusPlus::seed_from_u64(0);
    let named = |marker: usize| skeleton.links.iter().position(|link| link.name == observations.markers[marker].name);
    let mut order: Vec<_> = (0..observations.markers.len()).map(|marker| (marker, named(marker))).collect();
    order.retain(|(marker, _)| observations.seen(*marker, rows.clone()).len() >= FEWEST_SIGHTINGS);
    order.sort_by_key(|(_, link)| std::cmp::Reverse(*link));
    for (marker, own) in order {
        let is_tried = |&link: &usize| {
            own.map_or(link == 0 || !skeleton.links[link].drive.commands().is_empty(), |own| own == link)
        };
        let fitted = (0..skeleton.links.len()).filter(is_tried).filter_map(|link| {
            let mut next = skeleton.clone();
            next.markers[marker] = Some(Marker { link, offset: Iso::identity() });
            let evidence = Evidence::new(observations, next.placed(), rows.clone(), ROWS.0);
            let unknowns: Vec<_> = next.placed().into_iter().map(Unknown::Marker).chain([Unknown::Origin(0)]).collect();
            let mut best: Option<(Skeleton, f64)> = None;
            for _ in 0..STARTS {
                let fitted = evidence.refined(next.clone(), &unknowns, 20);
                let noise = evidence.noise(&fitted);
                best = least(best.into_iter().chain([(fitted, noise.iter().copied().map(size).sum())]), |it| it.1);
                // With two markers in place, the tracker's frame is known.
                if noise.len() > 2 || noise.iter().all(|own| is_within(*own, WORST)) {
                    break;
                }
                next.links[0].origin = random_turn(&mut dice);
            }
            best
        });
        skeleton = least(fitted, |it| it.1).map_or(skeleton, |(best, _)| best);
    }
    skeleton
}

/// The fitted skeleton, and what of it the markers are to decide.
fn fitted(nominal: &Skeleton, observations: &Observations, rows: &Rows) -> (Skeleton, Vec<Unknown>) {
    let skeleton = mounted(nominal.clone(), observations, rows);
    let evidence =
        Evidence { nominal: Some(nominal), ..Evidence::new(observations, skeleton.placed(), rows.clone(), ROWS.1) };
    let mut unknowns = skeleton.unknowns();
    unknowns.retain(|unknown| !matches!(unknown, Unknown::Gain(_)));
    unknowns.push(Unknown::Origin(0));
    let mut skeleton = evidence.refined(skeleton, &unknowns, 20);
    // The tracker's frame is the base's, and a marker is the link of its name, unless that fits worse.
    for held in [Unknown::Origin(0)].into_iter().chain(skeleton.placed().into_iter().map(Unknown::Marker)) {
        let mut next = skeleton.clone();
        let pose = match (held, &mut next) {
            (Unknown::Marker(marker), Skeleton { links, markers }) => match &mut markers[marker] {
                Some(own) if links[own.link].name == observations.markers[marker].name => &mut own.offset,
                _ => continue,
            },
            (_, next) => &mut next.links[0].origin,
        };
        let size = Noise { position: pose.translation.vector.norm(), rotation: pose.rotation.angle() };
        let is_unseen = matches!(held, Unknown::Marker(marker) if !observations.markers[marker].oriented);
        if !is_within(Noise { rotation: if is_unseen { 0.0 } else { size.rotation }, ..size }, NEAR) {
            continue;
        }
        *pose = Iso::identity();
        let fewer: Vec<Unknown> = unknowns.iter().copied().filter(|unknown| *unknown != held).collect();
        let next = evidence.refined(next, &fewer, 10);
        let noise: Vec<Noise> = evidence.noise(&skeleton).into_iter().map(|it| it.with(FINEST, f64::max)).collect();
        if evidence.cost(&next, &noise) < evidence.cost(&skeleton, &noise) + HOLDING {
            (skeleton, unknowns) = (next, fewer);
        }
    }
    (skeleton, unknowns)
}

pub fn calibrate(urdf: &Urdf, observations: &Observations) -> Result<Body, Refusal> {
    observations.check()?;
    let nominal = nominal(urdf, observations);
    let numbers = |marker: usize, rows: &Rows| {
        observations.seen(marker, rows.clone()).len() * if observations.markers[marker].oriented { 6 } else { 3 }
    };
    let is_shown = |rows: &Rows| {
        let is_seen = |marker, rows: &Rows| observations.seen(marker, rows.clone()).len() >= FEWEST_SIGHTINGS;
        // A chain has four parameters a joint, and each needs a few numbers.
        let markers = 0..observations.markers.len();
        markers.clone().all(|marker| is_seen(marker, rows) || !is_seen(marker, &observations.all_rows()))
            && markers.map(|marker| numbers(marker, rows)).sum::<usize>() >= 20 * observations.commands.len()
    };
    let rows = watch::beginnings(observations).into_iter().find(is_shown).unwrap_or(observations.all_rows());
    let (skeleton, unknowns) = fitted(&nominal, observations, &rows);
    let numbers: usize = skeleton.placed().into_iter().map(|it| numbers(it, &rows)).sum();
    let needed = 8 * unknowns.iter().filter(|unknown| matches!(unknown, Unknown::Origin(_))).count();
    if numbers < needed {
        return Err(Refusal::CannotTell(format!(
            "too few samples: the markers give {numbers} numbers, and these joints need {needed}"
        )));
    }
    for marker in skeleton.placed() {
        let (name, noise) = (&observations.markers[marker].name, skeleton.noise(observations, marker, rows.clone()));
        let is_lacking = |(index, joint): &(usize, &taskc_readers::Joint)| {
            joint.kind != JointKind::Fixed
                && skeleton.carries(index + 1, marker)
                && nominal.links[index + 1].drive.commands().is_empty()
        };
        if let Some((_, joint)) = urdf.joints.iter().enumerate().find(is_lacking) {
            return Err(Refusal::NoFit(format!("`{}` moves `{name}`, but no column gives its value", joint.name)));
        }
        if !is_within(
            noise,
            observations.given.or(WORST).with(WORST, |given, worst| (3.0 * given).min(worst.max(given))),
        ) {
            let (distance, angle) = (Dimension::LENGTH.show(noise.position), Dimension::ANGLE.show(noise.rotation));
            return Err(Refusal::NoFit(format!(
                "`{name}` does not move as any link of the URDF does: it is off by {distance} and {angle} at best"
            )));
        }
    }
    let (skeleton, changes) = watch::watch(skeleton, observations, rows, unknowns, Some(&nominal))?;
    let since = changes.last().map_or(0, |change| change.row)..observations.values.len();
    let evidence = Evidence::new(observations, skeleton.placed(), since.clone(), ROWS.1);
    let geared = regeared(skeleton.clone(), 1, Skeleton::unknowns, &evidence);
    let [even, uneven] = [&skeleton, &geared].map(|it| evidence.noise(it).into_iter().map(size).fold(0.0, f64::max));
    let names = geared
        .links
        .iter()
        .filter(|link| link.gearing.is_some())
        .map(|link| &observations.commands[link.drive.commands()[0]]);
    if uneven < UNEVEN * even {
        let names = taskc_ir::listed(names);
        return Err(Refusal::NoFit(format!(
            "{names} does not move evenly with its command, as the URDF has it; learn without `--urdf`"
        )));
    }
    Ok(Body::new(skeleton, changes, observations))
}
