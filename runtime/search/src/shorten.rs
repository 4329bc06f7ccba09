//! Shortens a path: whole shortcuts, and ones for a single joint (Geraerts and Overmars, 2007).

use rand::RngExt;
use taskc_constraints::Rng;

use crate::path::{Path, between, distance};
use crate::space::{NOMINAL_STEP, STEP, Space, Walk, marks};

/// A change must save this share of the path's length to be worth its checks.
const LEAST_GAIN: f32 = 0.004;
const ROUNDS: usize = 2;
/// Tries on a manifold: in all, and with the vectorised projection for each joint.
const MANIFOLD_SHORTCUTS: usize = 32;
const VECTORISED_SHORTCUTS: usize = 10;

pub(crate) fn shorten(space: &mut Space, path: &mut Path, rng: &mut Rng) {
    if space.has_manifold() {
        cut_along_manifold(space, path, rng);
    } else {
        drop_corners(space, path);
    }
    hold_idle_joints(space, path);
    if space.has_manifold() {
        return;
    }
    for round in 0..ROUNDS {
        if round > 0 {
            cut_corners(space, path);
        }
        (1..path.len() - 1).for_each(|corner| pull_corner(space, path, corner));
        drop_corners(space, path);
    }
}

/// Joins each corner to the furthest that it can see.
fn drop_corners(space: &mut Space, path: &mut Path) {
    let mut from = 0;
    while from + 2 < path.len() {
        if let Some(to) = (from + 2..path.len()).rev().find(|&to| space.collisions.edge_is_free(&path[to], &path[from]))
        {
            path.splice(from + 1..to, &[]);
        }
        from += 1;
    }
}

/// Moves a corner towards the line between its neighbours: all joints together, then each alone.
fn pull_corner(space: &mut Space, path: &mut Path, corner: usize) {
    let (before, after, least_gain) = (&path[corner - 1], &path[corner + 1], LEAST_GAIN * path.length());
    let via = |point: &[f32]| distance(before, point) + distance(point, after);
    let (mut point, mut moved) = (path[corner].to_vec(), Vec::new());
    let line: Vec<f32> = between(before, after, distance(before, &point) / via(&point)).collect();
    let mut try_move = |point: &mut Vec<f32>, share_of: &dyn Fn(usize) -> f32| {
        moved.clear();
        moved.extend(
            point.iter().zip(&line).enumerate().map(|(joint, (own, line))| own + (line - own) * share_of(joint)),
        );
        // The shorter edge is the quicker to refuse.
        let [near, far] =
            if distance(before, &moved) < distance(after, &moved) { [before, after] } else { [after, before] };
        let better = via(point) - via(&moved) > least_gain
            && space.collisions.edge_is_free(near, &moved)
            && space.collisions.edge_is_free(far, &moved);
        if better {
            std::mem::swap(point, &mut moved);
        }
        better
    };
    let mut joints: Vec<usize> = (0..line.len()).collect();
    joints.sort_by(|&a, &b| (point[b] - line[b]).abs().total_cmp(&(point[a] - line[a]).abs()));
    for joint in joints {
        let _ = [1.0, 0.5].iter().any(|&share| try_move(&mut point, &|other| if other == joint { share } else { 0.0 }));
    }
    let _ = [0.5, 0.25].iter().any(|&share| try_move(&mut point, &|_| share));
    path.splice(corner..corner + 1, &point);
}

/// Replaces each corner by two, on its edges.
fn cut_corners(space: &mut Space, path: &mut Path) {
    let (least_gain, mut cut) = (2.0 * LEAST_GAIN * path.length(), Path::new(space.active.len()));
    for corner in (1..path.len() - 1).rev() {
        for share in [0.5, 0.25] {
            cut.values.clear();
            [corner - 1, corner + 1]
                .into_iter()
                .for_each(|side| cut.values.extend(between(&path[corner], &path[side], share)));
            let gain = distance(&cut[0], &path[corner]) + distance(&path[corner], &cut[1]) - cut.length();
            if gain > least_gain && space.collisions.edge_is_free(&cut[0], &cut[1]) {
                path.splice(corner..corner + 1, &cut.values);
                break;
            }
        }
    }
}

fn cut_along_manifold(space: &mut Space, path: &mut Path, rng: &mut Rng) {
    let mut trail = Path::new(space.active.len());
    let attempts = if space.is_vectorised() { VECTORISED_SHORTCUTS * space.active.len() } else { MANIFOLD_SHORTCUTS };
    let mut length = path.length();
    for attempt in 0..attempts {
        let last = path.len() - 1;
        // A third of the cuts reach an end, where random ones seldom would.
        let [from, to] =
            match (attempt, [0, 1].map(|_| rng.random_range(0..=last + last / 3).saturating_sub(last / 6).min(last))) {
                (0, _) => [0, last],
                (_, [a, b]) => [a.min(b), a.max(b)],
            };
        let worthwhile = path.length_of(from..to + 1) - 2.0 * LEAST_GAIN * length;
        if distance(&path[from], &path[to]) >= worthwhile {
            continue;
        }
        trail.values.clear();
        let is_free = if attempt % 3 == 0 {
            trail.push(&path[from]);
            space.walk(&mut trail, &path[to], worthwhile) == Walk::Reached
        } else {
            trail.push(path.slice(from..to + 1));
            let (first, share) = (rng.random_range(0..space.active.len()), [0.0, 0.3][attempt % 2]);
            for joint in (0..space.active.len()).filter(|&joint| joint == first || rng.random::<f32>() < share) {
                let (start, change) = (path[from][joint], (path[to][joint] - path[from][joint]) / (to - from) as f32);
                trail
                    .points_mut()
                    .take(to - from)
                    .enumerate()
                    .for_each(|(step, point)| point[joint] = start + change * step as f32);
            }
            trail.length() < worthwhile && settle(space, &mut trail, worthwhile)
        };
        if is_free && trail.length() < worthwhile {
            path.splice(from..to + 1, &trail.values);
            length = path.length();
        }
    }
}

/// Lays even steps along `path` and projects all but its ends. False unless that is free and shorter than `longest`.
fn settle(space: &mut Space, path: &mut Path, longest: f32) -> bool {
    let steps = (path.length() / NOMINAL_STEP) as usize + 1;
    *path = path.resampled(steps);
    let inner = space.active.len()..steps * space.active.len();
    space.project_points(&mut path.values[inner]) == steps - 1
        && (0..steps).all(|step| distance(&path[step], &path[step + 1]) <= STEP)
        && path.length() < longest
        && space.steps_are_free(&path[0], path.slice(1..steps))
}

pub(crate) fn is_free(space: &mut Space, path: &Path) -> bool {
    match space.has_manifold() {
        true => space.steps_are_free(&path[0], path.slice(1..path.len() - 1)),
        false => (1..path.len()).all(|next| space.collisions.edge_is_free(&path[next - 1], &path[next])),
    }
}

/// Runs paths that follow each other, and move different joints, at the same time. `None` if that is not free.
pub(crate) fn together(space: &mut Space, turns: &[Path]) -> Option<Path> {
    let [first, .., last] = turns else { return None };
    let shares = |turn: &Path| {
        let lengths = (1..turn.len())
            .scan(0.0, |sum, next| Some(*sum + distance(&turn[next - 1], &turn[next])).inspect(|new| *sum = *new));
        std::iter::once(0.0).chain(lengths.map(|length| length / turn.length())).collect::<Vec<f32>>()
    };
    let own: Vec<Vec<f32>> = turns.iter().map(shares).collect();
    let mut corners: Vec<f32> = own.concat().into_iter().filter(|&share| share > 0.0 && share < 0.9999).collect();
    corners.sort_by(f32::total_cmp);
    let mut path = Path::new(space.active.len());
    path.push(&first[0]);
    for share in corners {
        let mut point = first[0].to_vec();
        for (turn, shares) in turns.iter().zip(&own) {
            let next = shares.partition_point(|&own| own < share).clamp(1, shares.len() - 1);
            let here = between(
                &turn[next - 1],
                &turn[next],
                (share - shares[next - 1]) / (shares[next] - shares[next - 1]).max(1e-9),
            );
            point.iter_mut().zip(here).zip(&turn[0]).for_each(|((sum, here), start)| *sum += here - start);
        }
        path.push(&point);
    }
    path.push(last.last());
    if space.has_manifold() { settle(space, &mut path, f32::MAX) } else { is_free(space, &path) }.then_some(path)
}

/// Keeps still the joints that end where they began, unless they must make way or follow a constraint.
fn hold_idle_joints(space: &mut Space, path: &mut Path) {
    let mut returns = vec![false; space.start.len()];
    space
        .active
        .iter()
        .enumerate()
        .for_each(|(joint, &variable)| returns[variable] = path[0][joint] == path.last()[joint]);
    if !returns.contains(&true) {
        return;
    }
    let travels: Vec<bool> =
        (0..returns.len()).map(|variable| space.active.contains(&variable) && !returns[variable]).collect();
    // A constraint whose joints all stay still goes on holding.
    let (mut constrained, mut tied) = (vec![false; returns.len()], travels);
    let bounds: Vec<Vec<bool>> =
        space.keep.iter().map(|bound| marks(space.context(), bound, &vec![true; returns.len()])).collect();
    for marks in bounds.iter().cycle().take(bounds.len() * bounds.len()) {
        crate::join(&mut constrained, marks);
        if crate::overlap(marks, &tied) {
            crate::join(&mut tied, marks);
        }
    }
    let strays = |joint: usize| path.points().any(|point| point[joint] != path[0][joint]);
    let idle: Vec<usize> =
        (0..space.active.len()).filter(|&joint| !tied[space.active[joint]] && strays(joint)).collect();
    let alone: Vec<usize> = idle.iter().copied().filter(|&joint| !constrained[space.active[joint]]).collect();
    for joints in std::iter::once(&idle[..]).chain(alone.chunks(1)).filter(|joints| !joints.is_empty()) {
        let mut held = path.clone();
        held.points_mut().for_each(|point| joints.iter().for_each(|&joint| point[joint] = path[0][joint]));
        if is_free(space, &held) {
            *path = held;
        }
    }
}
