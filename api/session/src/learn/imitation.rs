//! A strategy that imitates the path of several takes, relative to the objects in them.

use taskc_experience::imitation::{self, Demonstrations};
use taskc_recordings::{Body, Iso};

use super::recordings::Take;
use super::{Learned, nothing_to_learn};
use crate::Error;
use crate::words::listed;

/// A strategy called `name`, for the body called `object`, or else for the one that moves furthest.
pub fn learn(name: &str, takes: &[Take], object: Option<&str>) -> Result<Learned, Error> {
    let bodies = &takes[0].recording.bodies;
    let furthest = bodies.iter().max_by(|a, b| reach(a).total_cmp(&reach(b))).unwrap_or(&bodies[0]);
    // A lone body without a name takes the one that is given.
    let is_nameless = matches!(&bodies[..], [only] if only.name.is_empty());
    let moving = object.filter(|_| !is_nameless).unwrap_or(&furthest.name);

    let is_in_all = |name: &&str| takes.iter().all(|take| take.poses_of(name).is_some());
    let (objects, partial): (Vec<&str>, Vec<&str>) = other_names(takes, moving).into_iter().partition(is_in_all);

    let mut paths = Vec::new();
    let mut is_oriented = true;
    for take in takes {
        let body = take.body(moving)?;
        let objects = objects.iter().filter_map(|name| take.poses_of(name)).collect();
        paths.push(imitation::Take { name: take.name(), poses: body.poses.clone(), objects });
        is_oriented &= body.oriented;
    }

    let named = |name: &str| if name.is_empty() { "item".to_owned() } else { name.to_owned() };
    let body = named(object.unwrap_or(moving));
    let objects = objects.into_iter().map(named).collect();
    let demonstrations = Demonstrations { body, is_oriented, objects, takes: paths };

    let mut learned = imitation::learn(name, &demonstrations).map_err(nothing_to_learn)?;
    if !partial.is_empty() {
        learned.summary.push(format!("  left out, as some takes lack them: {}", listed(partial)));
    }
    Ok(learned)
}

/// How far a body gets from where it began.
fn reach(body: &Body) -> f64 {
    let away = |pose: &Iso| (pose.translation.vector - body.poses[0].translation.vector).norm();
    body.poses.iter().map(away).fold(0.0, f64::max)
}

/// The bodies and fixed frames of any take but for the `moving` one, in the order in which they first appear.
fn other_names<'a>(takes: &'a [Take], moving: &str) -> Vec<&'a str> {
    let mut names = Vec::new();
    for Take { recording, .. } in takes {
        let bodies = recording.bodies.iter().map(|body| body.name.as_str());
        for name in bodies.chain(recording.frames.iter().map(|(name, _)| name.as_str())) {
            if name != moving && !names.contains(&name) {
                names.push(name);
            }
        }
    }
    names
}
