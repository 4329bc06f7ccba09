//! Kinematic calibration: the structure is a URDF's, and the markers correct where its joints are.

use std::cmp::Reverse;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use taskc_fitting::{Noise, least};
use taskc_ir::{Dimension, listed};
use taskc_kinematics::{Iso, isometry};
use taskc_readers::{JointKind, Urdf};

use crate::body::Body;
use crate::grow::random_rotation;
use crate::noise::{WORST, floored, is_within, magnitude, valid_limit};
use crate::observations::{Observations, Refusal, Rows};
use crate::refine::{CLEAR_GAIN, Evidence};
use crate::repair::rows_since;
use crate::skeleton::{Drive, Link, Marker, Skeleton};
use crate::uneven::with_gearings;
use crate::unknown::{Unknown, unknowns_of};
use crate::watch::{beginnings, watch};

/// A URDF is wrong in kind if uneven joints leave less than this share of its error.
const UNEVEN: f64 = 0.5;
/// Random orientations of the tracker that are tried.
const STARTS: usize = 6;
const MOUNTING_ROWS: usize = 30;
const REFINING_ROWS: usize = 400;
/// A joint has four parameters. The measured numbers that a beginning should have for each, and the fewest.
const AMPLE_NUMBERS: usize = 20;
const FEWEST_NUMBERS: usize = 8;
/// A pose that comes out this near to the identity may be the identity.
const NEAR: Noise = Noise { position: 0.05, rotation: 0.1 };

pub fn calibrate(urdf: &Urdf, observations: &Observations) -> Result<Body, Refusal> {
    observations.require_enough()?;
    let nominal = nominal(urdf, observations);
    let beginning = beginnings(observations).into_iter().find(|rows| is_ample(observations, rows));
    let rows = beginning.unwrap_or(observations.all_rows());

    let (skeleton, unknowns) = fit(&nominal, observations, &rows);
    let numbers = measured_numbers(observations, skeleton.placed_markers(), &rows);
    let needed = FEWEST_NUMBERS * unknowns.iter().filter(|unknown| matches!(unknown, Unknown::Origin(_))).count();
    if numbers < needed {
        return Err(Refusal::CannotTell(format!(
            "too few samples: the markers give {numbers} numbers, and these joints need {needed}"
        )));
    }
    for marker in skeleton.placed_markers() {
        require_explained(urdf, &skeleton, observations, marker, &rows)?;
    }

    let (skeleton, changes) = watch(skeleton, observations, rows, unknowns, Some(&nominal))?;
    require_even_joints(&skeleton, observations, rows_since(&changes, observations))?;
    Ok(Body::new(skeleton, changes, observations))
}

/// The URDF as a skeleton without markers. A joint without a command is fixed at 0.
pub(crate) fn nominal(urdf: &Urdf, observations: &Observations) -> Skeleton {
    let mut skeleton = Skeleton::bare(observations.markers.len());
    skeleton.links[0].name.clone_from(&urdf.links[0].name);

    for joint in &urdf.joints {
        let leader = joint.mimic.map_or(joint, |mimic| &urdf.joints[mimic.leader]);
        let moves = matches!(joint.kind, JointKind::Revolute | JointKind::Continuous | JointKind::Prismatic);
        let drive = match command_of(&observations.commands, &leader.name) {
            Some(command) if moves => Drive::Axis {
                command,
                slides: joint.kind == JointKind::Prismatic,
                axis: joint.axis.into(),
                gain: joint.mimic.map_or(1.0, |mimic| mimic.factor),
                offset: joint.mimic.map_or(0.0, |mimic| mimic.offset),
            },
            _ => Drive::Fixed,
        };
        let name = urdf.links[joint.child].name.clone();
        skeleton.links.push(Link::new(name, joint.parent, isometry(&joint.origin), drive));
    }
    skeleton
}

/// A column stands for a joint under its name, also with a robot's before it or `.position` after it.
fn command_of(commands: &[String], joint: &str) -> Option<usize> {
    commands.iter().position(|name| {
        let name = name.strip_suffix(".position").unwrap_or(name);
        name == joint || name.split_once('.').is_some_and(|(_, own)| own == joint)
    })
}

fn measured_numbers(observations: &Observations, markers: impl IntoIterator<Item = usize>, rows: &Rows) -> usize {
    let per_sighting = |marker: usize| if observations.markers[marker].oriented { 6 } else { 3 };
    markers.into_iter().map(|marker| observations.times_seen(marker, rows.clone()) * per_sighting(marker)).sum()
}

fn is_ample(observations: &Observations, rows: &Rows) -> bool {
    let markers = 0..observations.markers.len();
    let mut usable = markers.clone().filter(|&marker| observations.is_seen_enough(marker, observations.all_rows()));
    usable.all(|marker| observations.is_seen_enough(marker, rows.clone()))
        && measured_numbers(observations, markers, rows) >= AMPLE_NUMBERS * observations.commands.len()
}

/// The fitted skeleton, and what of it the markers are to decide.
fn fit(nominal: &Skeleton, observations: &Observations, rows: &Rows) -> (Skeleton, Vec<Unknown>) {
    let skeleton = mount_markers(nominal.clone(), observations, rows);
    let mut evidence = Evidence::new(observations, skeleton.placed_markers(), rows.clone(), REFINING_ROWS);
    evidence.nominal = Some(nominal);

    let mut unknowns = unknowns_of(&skeleton);
    unknowns.retain(|unknown| !matches!(unknown, Unknown::Gain(_)));
    unknowns.push(Unknown::Origin(0));
    let mut skeleton = evidence.refined(skeleton, &unknowns, 20);

    // The tracker's frame is the base's, and a marker is the link of its name, unless that fits clearly worse.
    for held in [Unknown::Origin(0)].into_iter().chain(skeleton.placed_markers().into_iter().map(Unknown::Marker)) {
        let Some(trial) = with_identity(&skeleton, held, observations) else { continue };
        let others: Vec<Unknown> = unknowns.iter().copied().filter(|unknown| *unknown != held).collect();
        let trial = evidence.refined(trial, &others, 10);

        let noise = floored(&evidence.noise(&skeleton));
        if evidence.cost(&trial, &noise) < evidence.cost(&skeleton, &noise) + CLEAR_GAIN {
            skeleton = trial;
            unknowns = others;
        }
    }
    (skeleton, unknowns)
}

/// With the identity for a marker's offset, or for the base's pose, if that is plausible.
fn with_identity(skeleton: &Skeleton, unknown: Unknown, observations: &Observations) -> Option<Skeleton> {
    let mut trial = skeleton.clone();
    let mut is_oriented = true;
    let pose = if let Unknown::Marker(index) = unknown {
        let sightings = &observations.markers[index];
        is_oriented = sightings.oriented;
        &mut trial.markers[index].as_mut().filter(|marker| skeleton.links[marker.link].name == sightings.name)?.offset
    } else {
        &mut trial.links[0].origin
    };

    let rotation = if is_oriented { pose.rotation.angle() } else { 0.0 };
    if !is_within(Noise { position: pose.translation.vector.norm(), rotation }, NEAR) {
        return None;
    }
    *pose = Iso::identity();
    Some(trial)
}

/// Puts each marker on the link of its name, or else on the one that it fits best, and finds the tracker's frame.
fn mount_markers(mut skeleton: Skeleton, observations: &Observations, rows: &Rows) -> Skeleton {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let namesake = |marker: usize| skeleton.links.iter().position(|it| it.name == observations.markers[marker].name);
    let mut markers: Vec<_> = (0..observations.markers.len())
        .filter(|&marker| observations.is_seen_enough(marker, rows.clone()))
        .map(|marker| (marker, namesake(marker)))
        .collect();
    // Those whose link is known come first, the outermost first.
    markers.sort_by_key(|(_, link)| Reverse(*link));

    for (marker, namesake) in markers {
        let is_tried = |&link: &usize| match namesake {
            Some(namesake) => link == namesake,
            None => link == 0 || !skeleton.links[link].drive.commands().is_empty(),
        };
        let fits = (0..skeleton.links.len()).filter(is_tried).filter_map(|link| {
            let mut trial = skeleton.clone();
            trial.markers[marker] = Some(Marker { link, offset: Iso::identity() });
            fit_mounts(trial, observations, rows, &mut rng)
        });
        if let Some((best, _)) = least(fits, |(_, miss)| *miss) {
            skeleton = best;
        }
    }
    skeleton
}

/// Fits the markers' offsets and the tracker's frame, and says by how much the markers are then missed.
fn fit_mounts(
    mut start: Skeleton,
    observations: &Observations,
    rows: &Rows,
    rng: &mut Xoshiro256PlusPlus,
) -> Option<(Skeleton, f64)> {
    let evidence = Evidence::new(observations, start.placed_markers(), rows.clone(), MOUNTING_ROWS);
    let unknowns: Vec<_> = evidence.markers.iter().copied().map(Unknown::Marker).chain([Unknown::Origin(0)]).collect();

    let mut fits = Vec::new();
    for _ in 0..STARTS {
        let fitted = evidence.refined(start.clone(), &unknowns, 20);
        let noise = evidence.noise(&fitted);
        fits.push((fitted, noise.iter().copied().map(magnitude).sum()));
        // With two markers in place, the tracker's frame is known.
        if noise.len() > 2 || noise.iter().all(|noise| is_within(*noise, WORST)) {
            break;
        }
        start.links[0].origin = random_rotation(rng);
    }
    least(fits, |(_, miss)| *miss)
}

fn require_explained(
    urdf: &Urdf,
    skeleton: &Skeleton,
    observations: &Observations,
    marker: usize,
    rows: &Rows,
) -> Result<(), String> {
    let name = &observations.markers[marker].name;
    for (link, joint) in (1..).zip(&urdf.joints) {
        let lacks_command = joint.kind != JointKind::Fixed && skeleton.links[link].drive.commands().is_empty();
        if lacks_command && skeleton.carries(link, marker) {
            return Err(format!("`{}` moves `{name}`, but no column gives its value", joint.name));
        }
    }

    let noise = skeleton.noise(observations, marker, rows.clone());
    if !is_within(noise, valid_limit(observations.given.or(WORST))) {
        let distance = Dimension::LENGTH.show(noise.position);
        let angle = Dimension::ANGLE.show(noise.rotation);
        return Err(format!(
            "`{name}` does not move as any link of the URDF does: it is off by {distance} and {angle} at best"
        ));
    }
    Ok(())
}

fn require_even_joints(skeleton: &Skeleton, observations: &Observations, rows: Rows) -> Result<(), String> {
    let evidence = Evidence::new(observations, skeleton.placed_markers(), rows, REFINING_ROWS);
    let geared = with_gearings(skeleton.clone(), 1, unknowns_of, &evidence);
    let worst_miss = |skeleton: &Skeleton| evidence.noise(skeleton).into_iter().map(magnitude).fold(0.0, f64::max);

    if worst_miss(&geared) < UNEVEN * worst_miss(skeleton) {
        let uneven = geared.links.iter().filter(|link| link.gearing.is_some());
        let names = listed(uneven.map(|link| &observations.commands[link.drive.commands()[0]]));
        return Err(format!(
            "{names} does not move evenly with its command, as the URDF has it; learn without `--urdf`"
        ));
    }
    Ok(())
}
