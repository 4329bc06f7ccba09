//! Shortens a path by shortcuts: whole ones, and partial ones for a single joint. See Geraerts and Overmars, "Creating
//! high-quality paths for motion planning" (2007).

use rand::RngExt;
use taskc_constraints::Rng;

use crate::masks::{join, overlap, variables_of};
use crate::path::{Path, between, distance};
use crate::space::{Space, Walk};
use crate::tuning::{NOMINAL_STEP, STEP};

/// A change must save this share of the path's length to be worth its checks; twice that if it adds or projects points.
const LEAST_GAIN: f32 = 0.004;
const ROUNDS: usize = 2;
/// How far a corner is moved towards its chord: one joint alone, and all together. The second is tried if the first fails.
const JOINT_PULLS: [f32; 2] = [1.0, 0.5];
const WHOLE_PULLS: [f32; 2] = [0.5, 0.25];
/// How far along its edges a corner is cut off.
const CUTS: [f32; 2] = [0.5, 0.25];
/// Tries on a manifold: in all, and with the vectorised projection for each joint.
const MANIFOLD_SHORTCUTS: usize = 32;
const VECTORISED_SHORTCUTS: usize = 10;
/// One of so many of them is for all joints.
const WHOLE_SHORTCUT_EVERY: usize = 3;
/// In every other partial shortcut, each further joint takes part with this chance.
const FURTHER_JOINT_CHANCE: f32 = 0.3;
/// A corner beyond this share of a path's length is its end.
const AT_END: f32 = 0.9999;

pub(crate) fn shorten(space: &mut Space, path: &mut Path, rng: &mut Rng) {
    if space.has_manifold() {
        shortcut_on_manifold(space, path, rng);
        hold_idle_joints(space, path);
        return;
    }

    drop_corners(space, path);
    hold_idle_joints(space, path);
    for round in 0..ROUNDS {
        if round > 0 {
            cut_corners(space, path);
        }
        for corner in 1..path.len() - 1 {
            pull_corner(space, path, corner);
        }
        drop_corners(space, path);
    }
}

/// Joins each corner to the furthest that it can see.
fn drop_corners(space: &mut Space, path: &mut Path) {
    let mut from = 0;
    while from + 2 < path.len() {
        let furthest = (from + 2..path.len()).rfind(|&to| space.collisions.edge_is_free(&path[to], &path[from]));
        if let Some(to) = furthest {
            path.splice(from + 1..to, &[]);
        }
        from += 1;
    }
}

/// A corner on its way towards the line between its neighbours.
struct PulledCorner<'p> {
    before: &'p [f32],
    after: &'p [f32],
    point: Vec<f32>,
    on_chord: Vec<f32>,
    least_gain: f32,
    candidate: Vec<f32>,
}

impl PulledCorner<'_> {
    fn length_via(&self, point: &[f32]) -> f32 {
        distance(self.before, point) + distance(point, self.after)
    }

    /// Moves each joint by `share_of` its way to the chord, if that is shorter and free.
    fn try_move(&mut self, space: &mut Space, share_of: impl Fn(usize) -> f32) -> bool {
        self.candidate.clear();
        for (joint, (own, target)) in self.point.iter().zip(&self.on_chord).enumerate() {
            self.candidate.push(own + (target - own) * share_of(joint));
        }

        // The shorter edge is the quicker to refuse.
        let is_before_nearer = distance(self.before, &self.candidate) < distance(self.after, &self.candidate);
        let neighbours = if is_before_nearer { [self.before, self.after] } else { [self.after, self.before] };
        let is_better = self.length_via(&self.point) - self.length_via(&self.candidate) > self.least_gain
            && neighbours.iter().all(|neighbour| space.collisions.edge_is_free(neighbour, &self.candidate));
        if is_better {
            std::mem::swap(&mut self.point, &mut self.candidate);
        }
        is_better
    }
}

/// Moves a corner towards the line between its neighbours: each joint alone, the furthest first, and then all together.
fn pull_corner(space: &mut Space, path: &mut Path, corner: usize) {
    let before = &path[corner - 1];
    let after = &path[corner + 1];
    let point = path[corner].to_vec();
    let share = distance(before, &point) / (distance(before, &point) + distance(&point, after));
    let on_chord: Vec<f32> = between(before, after, share).collect();

    let mut joints: Vec<usize> = (0..point.len()).collect();
    let deviation = |joint: usize| (point[joint] - on_chord[joint]).abs();
    joints.sort_by(|&a, &b| deviation(b).total_cmp(&deviation(a)));

    let least_gain = LEAST_GAIN * path.length();
    let mut pulled = PulledCorner { before, after, point, on_chord, least_gain, candidate: Vec::new() };
    for joint in joints {
        for share in JOINT_PULLS {
            if pulled.try_move(space, |other| if other == joint { share } else { 0.0 }) {
                break;
            }
        }
    }
    for share in WHOLE_PULLS {
        if pulled.try_move(space, |_| share) {
            break;
        }
    }

    let point = pulled.point;
    path.splice(corner..corner + 1, &point);
}

/// Replaces each corner by two, on its edges.
fn cut_corners(space: &mut Space, path: &mut Path) {
    let least_gain = 2.0 * LEAST_GAIN * path.length();
    let mut cut = Path::new(space.active.len());
    for corner in (1..path.len() - 1).rev() {
        for share in CUTS {
            cut.values.clear();
            cut.values.extend(between(&path[corner], &path[corner - 1], share));
            cut.values.extend(between(&path[corner], &path[corner + 1], share));

            let gain = distance(&cut[0], &path[corner]) + distance(&path[corner], &cut[1]) - cut.length();
            if gain > least_gain && space.collisions.edge_is_free(&cut[0], &cut[1]) {
                path.splice(corner..corner + 1, &cut.values);
                break;
            }
        }
    }
}

/// A point up to `last`. It is drawn from a wider range and clamped, since cuts would otherwise seldom reach an end.
fn sample_cut_end(last: usize, rng: &mut Rng) -> usize {
    rng.random_range(0..=last + last / 3).saturating_sub(last / 6).min(last)
}

fn shortcut_on_manifold(space: &mut Space, path: &mut Path, rng: &mut Rng) {
    let attempts = if space.is_vectorised() { VECTORISED_SHORTCUTS * space.active.len() } else { MANIFOLD_SHORTCUTS };
    let mut shortcut = Path::new(space.active.len());
    let mut length = path.length();

    for attempt in 0..attempts {
        let last = path.len() - 1;
        let a = sample_cut_end(last, rng);
        let b = sample_cut_end(last, rng);
        let from = if attempt == 0 { 0 } else { a.min(b) };
        let to = if attempt == 0 { last } else { a.max(b) };

        let longest = path.length_of(from..to + 1) - 2.0 * LEAST_GAIN * length;
        if distance(&path[from], &path[to]) >= longest {
            continue;
        }

        shortcut.values.clear();
        let is_free = if attempt % WHOLE_SHORTCUT_EVERY == 0 {
            shortcut.push(&path[from]);
            space.walk(&mut shortcut, &path[to], longest) == Walk::Reached
        } else {
            shortcut.push(path.slice(from..to + 1));
            straighten_some_joints(&mut shortcut, if attempt % 2 == 0 { 0.0 } else { FURTHER_JOINT_CHANCE }, rng);
            shortcut.length() < longest && reproject(space, &mut shortcut, longest)
        };
        if is_free && shortcut.length() < longest {
            path.splice(from..to + 1, &shortcut.values);
            length = path.length();
        }
    }
}

/// Lets one random joint, and each other with some `chance`, go evenly from its first value to its last.
fn straighten_some_joints(path: &mut Path, chance: f32, rng: &mut Rng) {
    let width = path.last().len();
    let steps = path.len() - 1;
    let chosen = rng.random_range(0..width);

    for joint in (0..width).filter(|&joint| joint == chosen || rng.random::<f32>() < chance) {
        let start = path[0][joint];
        let change = (path[steps][joint] - start) / steps as f32;
        for (step, point) in path.points_mut().take(steps).enumerate() {
            point[joint] = start + change * step as f32;
        }
    }
}

/// Lays even steps along `path` and projects all but its ends. False unless that is free and shorter than `longest`.
fn reproject(space: &mut Space, path: &mut Path, longest: f32) -> bool {
    let steps = (path.length() / NOMINAL_STEP) as usize + 1;
    *path = path.resampled(steps);

    let inner = space.active.len()..steps * space.active.len();
    space.project_points(&mut path.values[inner]) == steps - 1
        && (0..steps).all(|step| distance(&path[step], &path[step + 1]) <= STEP)
        && path.length() < longest
        && space.steps_are_free(&path[0], path.slice(1..steps))
}

/// For each point, the share of the path's length that lies before it.
fn progress_at_points(path: &Path) -> Vec<f32> {
    let length = path.length();
    let mut passed = 0.0;
    let mut progress = vec![0.0];
    for next in 1..path.len() {
        passed += distance(&path[next - 1], &path[next]);
        progress.push(passed / length);
    }
    progress
}

/// Runs paths that follow each other, and move different joints, at the same time. `None` if that is not free.
pub(crate) fn superpose(space: &mut Space, paths: &[Path]) -> Option<Path> {
    let [first, .., last] = paths else { return None };
    let progress: Vec<Vec<f32>> = paths.iter().map(progress_at_points).collect();
    let mut corners: Vec<f32> =
        progress.iter().flatten().copied().filter(|&share| share > 0.0 && share < AT_END).collect();
    corners.sort_by(f32::total_cmp);

    let mut merged = Path::starting_at(&first[0]);
    for corner in corners {
        let mut point = first[0].to_vec();
        for (path, progress) in paths.iter().zip(&progress) {
            let next = progress.partition_point(|&own| own < corner).clamp(1, progress.len() - 1);
            let share = (corner - progress[next - 1]) / (progress[next] - progress[next - 1]).max(1e-9);
            for (joint, value) in between(&path[next - 1], &path[next], share).enumerate() {
                point[joint] += value - path[0][joint];
            }
        }
        merged.push(&point);
    }
    merged.push(last.last());

    let is_free =
        if space.has_manifold() { reproject(space, &mut merged, f32::MAX) } else { space.path_is_free(&merged) };
    is_free.then_some(merged)
}

/// Keeps still the joints that end where they began, unless they must make way or follow a constraint.
fn hold_idle_joints(space: &mut Space, path: &mut Path) {
    let width = space.active.len();
    let returns = |joint: usize| path[0][joint] == path.last()[joint];
    if !(0..width).any(returns) {
        return;
    }

    let count = space.start.len();
    let mut must_move = vec![false; count];
    for (joint, &variable) in space.active.iter().enumerate() {
        must_move[variable] = !returns(joint);
    }

    // A constraint whose joints all stay still goes on holding. Any other ties its joints to those that move.
    let all = vec![true; count];
    let ties: Vec<Vec<bool>> = space.keep.iter().map(|bound| variables_of(space.context(), bound, &all)).collect();
    let mut is_constrained = vec![false; count];
    for _ in 0..ties.len() {
        for tied in &ties {
            join(&mut is_constrained, tied);
            if overlap(tied, &must_move) {
                join(&mut must_move, tied);
            }
        }
    }

    let wanders = |joint: usize| path.points().any(|point| point[joint] != path[0][joint]);
    let idle: Vec<usize> = (0..width).filter(|&joint| !must_move[space.active[joint]] && wanders(joint)).collect();
    if idle.is_empty() {
        return;
    }
    try_holding(space, path, &idle);
    for joint in idle {
        if !is_constrained[space.active[joint]] {
            try_holding(space, path, &[joint]);
        }
    }
}

fn try_holding(space: &mut Space, path: &mut Path, joints: &[usize]) {
    let mut held = path.clone();
    for point in held.points_mut() {
        for &joint in joints {
            point[joint] = path[0][joint];
        }
    }
    if space.path_is_free(&held) {
        *path = held;
    }
}
