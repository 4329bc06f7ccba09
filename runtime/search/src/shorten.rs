//! Shortens a path: whole shortcuts, and ones for a single joint (Geraerts and Overmars, 2007).

use rand::RngExt;
use taskc_constraints::Rng;

use crate::path::{Path, between, distance};
use crate::space::{Space, Walk};

/// A change must save this share of the path's length to be worth its checks.
const LEAST_GAIN: f32 = 0.004;
const ROUNDS: usize = 2;
const MANIFOLD_SHORTCUTS: usize = 24;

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
        if let Some(to) = (from + 2..path.len()).rev().find(|&to| space.collisions.edge_is_free(&path[to], &path[from])) {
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
        moved.extend(point.iter().zip(&line).enumerate().map(|(joint, (own, line))| own + (line - own) * share_of(joint)));
        // The shorter edge is the quicker to refuse.
        let [near, far] = if distance(before, &moved) < distance(after, &moved) { [before, after] } else { [after, before] };
        let better = via(point) - via(&moved) > least_gain && space.collisions.edge_is_free(near, &moved) && space.collisions.edge_is_free(far, &moved);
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
            [corner - 1, corner + 1].into_iter().for_each(|side| cut.values.extend(between(&path[corner], &path[side], share)));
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
    for attempt in 0..MANIFOLD_SHORTCUTS {
        let last = path.len() - 1;
        // A third of the cuts reach an end, where random ones seldom would.
        let [from, to] = match (attempt, [0, 1].map(|_| rng.random_range(0..=last + last / 3).saturating_sub(last / 6).min(last))) {
            (0, _) => [0, last],
            (_, [a, b]) => [a.min(b), a.max(b)],
        };
        let worthwhile = path.length_of(from..to + 1) - 4.0 * LEAST_GAIN * path.length();
        trail.values.clear();
        if distance(&path[from], &path[to]) < worthwhile
            && space.walk(&path[from], &path[to], worthwhile, &mut trail) == Walk::Reached
            && space.collisions.points_are_free(&trail.values[..trail.values.len() - space.active.len()])
        {
            path.splice(from + 1..to + 1, &trail.values);
        }
    }
}

/// Keeps still the joints that end where they began and that no constraint reads, unless they must make way.
fn hold_idle_joints(space: &mut Space, path: &mut Path) {
    let mut constrained = vec![false; space.start.len()];
    space.keep.iter().for_each(|bound| bound.mark_variables(space.context(), &mut constrained));
    let strays = |joint: usize| path.points().any(|point| point[joint] != path[0][joint]);
    let is_idle = |&joint: &usize| !constrained[space.active[joint]] && path[0][joint] == path.last()[joint] && strays(joint);
    let idle: Vec<usize> = (0..space.active.len()).filter(is_idle).collect();
    for joints in std::iter::once(&idle[..]).chain(idle.chunks(1)).filter(|joints| !joints.is_empty()) {
        let mut held = path.clone();
        held.points_mut().for_each(|point| joints.iter().for_each(|&joint| point[joint] = path[0][joint]));
        let is_free = match space.has_manifold() {
            true => space.collisions.points_are_free(held.slice(1..held.len() - 1)),
            false => (1..held.len()).all(|next| space.collisions.edge_is_free(&held[next - 1], &held[next])),
        };
        if is_free {
            *path = held;
        }
    }
}
