//! Turns a path into a cubic Hermite spline with continuous curvature.
//!
//! In free space each corner is replaced by a blend. On a manifold the path is smoothed by a moving average, projected
//! back, and interpolated.

use taskc_constraints::{Bound, State};
use taskc_kinematics::separation;
use taskc_timing::Spline;

use crate::path::Path;
use crate::space::Space;
use crate::tuning::{SAME_PLACE, SEARCH_STEPS, SHORTCUT_GAP};

/// A blend begins with this share of the room that its edges have, and shrinks by the factor until it is free.
const BLEND_SHARE: f64 = 0.98;
const BLEND_SHRINKING: f64 = 0.6;
/// One that is no wider than this is not checked.
const NARROWEST_BLEND: f64 = 1e-4;

/// The half width of the average that smooths a path on a manifold, in steps of the search.
const SMOOTHING: f64 = 14.0;
/// The same for a path that follows a guide, whose bends are wanted.
const GENTLE_SMOOTHING: f64 = 5.0;
/// Around a place where it had to be narrowed, the width grows again by this much for each point.
const WIDTH_SLOPE: f64 = 0.4;
const FEWEST_STEPS: f32 = 8.0;
/// Points that are checked together while smoothing.
const CHUNK: usize = 8;
/// Smoothed points that are this many steps apart lie on different sheets of the manifold.
const JUMP_STEPS: f64 = 3.0;
const REFINEMENTS: usize = 7;
/// The share of what its ends leave of the tolerance that a piece may use up.
const PIECE_EXCESS: f64 = 0.15;

/// Whether the spline is free of collisions strictly between the parameters `from` and `to`.
pub(crate) fn spline_is_free(space: &mut Space, spline: &Spline, from: f64, to: f64) -> bool {
    let steps = ((to - from) * f64::from(space.collisions.resolution)).ceil().max(2.0) as usize;
    let mut points = Vec::with_capacity(steps * space.active.len());
    let mut q = Vec::new();
    for step in 1..steps {
        q.clear();
        q.extend(spline.at(from + (to - from) * step as f64 / steps as f64));
        points.extend(space.active.iter().map(|&variable| q[variable] as f32));
    }
    space.collisions.points_are_free(&points)
}

/// Adds knots on the manifold until the spline stays on it between them. `keeps_slopes` says for each end whether its
/// slope is given. Each step of `care` checks four times as many points.
pub(crate) fn refine(space: &mut Space, mut spline: Spline, keeps_slopes: [bool; 2], care: u32) -> Option<Spline> {
    for _ in 0..REFINEMENTS {
        spline.smooth(keeps_slopes);
        spline.confine(&space.ranges);
        let leaves_manifold = pieces_off_manifold(space, &spline, care);
        if !leaves_manifold.contains(&true) {
            return Some(spline);
        }

        let mut finer = Spline::new(spline.width());
        for (knot, &s) in spline.knots().iter().enumerate() {
            finer.push(s, spline.point(knot).iter().copied(), spline.slope(knot).iter().copied());
            if leaves_manifold.get(knot) == Some(&true) {
                let middle = (s + spline.knots()[knot + 1]) / 2.0;
                let mut q: Vec<f64> = spline.at(middle).collect();
                if !space.project(&mut q) {
                    return None;
                }
                finer.push(middle, q, spline.slope(knot).iter().copied());
            }
        }
        spline = finer;
    }
    None
}

/// For each piece, whether it strays further from the manifold than its ends permit.
fn pieces_off_manifold(space: &Space, spline: &Spline, care: u32) -> Vec<bool> {
    let mut state = State::new(space.context(), &space.start);
    let mut excess_at = |s: f64| {
        state.change(|q| {
            for (own, value) in q.iter_mut().zip(spline.at(s)) {
                *own = value;
            }
        });
        Bound::excess(&space.keep, &state)
    };
    let at_knots: Vec<f64> = spline.knots().iter().map(|&s| excess_at(s)).collect();

    let samples = 2 << (2 * care);
    let mut is_off = Vec::with_capacity(at_knots.len());
    for (ends, excesses) in spline.knots().windows(2).zip(at_knots.windows(2)) {
        let at_ends = excesses[0].max(excesses[1]);
        let permitted = at_ends + PIECE_EXCESS * (1.0 - at_ends);
        let parameter = |sample: i32| ends[0] + (ends[1] - ends[0]) * f64::from(sample) / f64::from(samples);
        is_off.push((1..samples).any(|sample| excess_at(parameter(sample)) > permitted));
    }
    is_off
}

/// The points of `path` as whole configurations, with the space's exact start and the exact `goal`.
fn configurations(space: &Space, path: &Path, goal: &[f64]) -> Vec<Vec<f64>> {
    let inner = (1..path.len() - 1).map(|point| space.q_of(&path[point]));
    std::iter::once(space.start.clone()).chain(inner).chain([goal.to_vec()]).collect()
}

struct Edge {
    length: f64,
    direction: Vec<f64>,
}

impl Edge {
    fn new(from: &[f64], to: &[f64]) -> Self {
        let length = separation(from, to);
        Self { length, direction: from.iter().zip(to).map(|(a, b)| (b - a) / length).collect() }
    }
}

struct Corner<'p> {
    q: &'p [f64],
    incoming: &'p [f64],
    outgoing: &'p [f64],
}

impl Corner<'_> {
    /// Two cubics around the parameter `s`, which leave and join the edges at `radius` from the corner.
    fn add_blend(&self, spline: &mut Spline, s: f64, radius: f64) {
        let Self { q, incoming, outgoing } = *self;
        let columns = || 0..q.len();
        spline.push(s - radius, columns().map(|i| q[i] - radius * incoming[i]), incoming.iter().copied());
        spline.push(
            s,
            columns().map(|i| q[i] + radius * (outgoing[i] - incoming[i]) / 6.0),
            columns().map(|i| (incoming[i] + outgoing[i]) / 2.0),
        );
        spline.push(s + radius, columns().map(|i| q[i] + radius * outgoing[i]), outgoing.iter().copied());
    }

    fn widest_free_radius(&self, space: &mut Space, room: f64) -> f64 {
        let mut radius = BLEND_SHARE * room;
        while radius > NARROWEST_BLEND {
            let mut blend = Spline::new(self.q.len());
            self.add_blend(&mut blend, radius, radius);
            if spline_is_free(space, &blend, 0.0, 2.0 * radius) {
                break;
            }
            radius *= BLEND_SHRINKING;
        }
        radius
    }
}

/// Replaces each corner by the widest free blend.
pub(crate) fn blend_corners(space: &mut Space, path: &Path, goal: &[f64]) -> Spline {
    let mut points = configurations(space, path, goal);
    points.dedup_by(|next, last| separation(last, next) < SAME_PLACE);
    points.last_mut().expect("a leg moves").copy_from_slice(goal);
    let edges: Vec<Edge> = points.windows(2).map(|ends| Edge::new(&ends[0], &ends[1])).collect();

    let mut spline = Spline::new(goal.len());
    spline.push(0.0, points[0].iter().copied(), edges[0].direction.iter().copied());
    let mut s = 0.0;
    let mut radius = 0.0;
    for index in 1..edges.len() {
        let before = &edges[index - 1];
        let after = &edges[index];
        let corner = Corner { q: &points[index], incoming: &before.direction, outgoing: &after.direction };

        // Half of the next edge is left to the next corner.
        let room_after = if index + 1 == edges.len() { after.length } else { after.length / 2.0 };
        radius = corner.widest_free_radius(space, (before.length - radius).min(room_after));
        s += before.length;
        corner.add_blend(&mut spline, s, radius);
    }

    let last = &edges[edges.len() - 1];
    spline.push(s + last.length, goal.iter().copied(), last.direction.iter().copied());
    spline
}

/// It takes `density` points for each step of the search. A path that `keeps_shape` is smoothed less.
pub(crate) fn smooth_on_manifold(
    space: &mut Space,
    path: &Path,
    goal: &[f64],
    keeps_shape: bool,
    density: f32,
    care: u32,
) -> Option<Spline> {
    let steps = (path.length() * SEARCH_STEPS * density).ceil().max(FEWEST_STEPS) as usize;
    let step = f64::from(path.length()) / steps as f64;
    let rough = configurations(space, &path.resampled(steps), goal);
    let widest = if keeps_shape { GENTLE_SMOOTHING } else { SMOOTHING };

    // Some of the shortcuts' extra gap stays, for what the spline does between the points.
    space.collisions.extra_gap = SHORTCUT_GAP / 4.0;
    let smooth = smoothed(space, &rough, step, widest.min(steps as f64));
    space.collisions.extra_gap = 0.0;

    let mut spline = Spline::new(goal.len());
    for (index, q) in smooth.iter().enumerate() {
        spline.push(step * index as f64, q.iter().copied(), q.iter().map(|_| 0.0));
    }
    let spline = refine(space, spline, [false; 2], care)?;
    spline_is_free(space, &spline, 0.0, spline.length()).then_some(spline)
}

/// Averages the `rough` points, which are `step` apart, and projects them back; over a narrower window wherever that fails.
fn smoothed(space: &mut Space, rough: &[Vec<f64>], step: f64, widest: f64) -> Vec<Vec<f64>> {
    let last = rough.len() - 1;
    let mut smooth = rough.to_vec();
    let mut widths = vec![widest; rough.len()];
    let mut widths_used = vec![f64::NAN; rough.len()];

    loop {
        let mut failed = Vec::new();
        for first in (1..last).step_by(CHUNK) {
            let chunk = first..(first + CHUNK).min(last);
            if widths_used[chunk.clone()] == widths[chunk.clone()] {
                continue;
            }

            let mut is_on_manifold = true;
            for index in chunk.clone() {
                smooth[index] = averaged(rough, index, widths[index]);
                widths_used[index] = widths[index];
                is_on_manifold &= space.project(&mut smooth[index])
                    && (index == first || separation(&smooth[index - 1], &smooth[index]) < JUMP_STEPS * step);
            }

            let points: Vec<f32> = smooth[chunk.clone()].iter().flat_map(|q| space.point_of(q)).collect();
            if !is_on_manifold || !space.collisions.points_are_free(&points) {
                // A width of 1 leaves a point as it was, and cannot be narrowed.
                failed.extend(chunk.filter(|&index| widths[index] > 1.0));
            }
        }
        if failed.is_empty() {
            return smooth;
        }

        for index in failed {
            let narrower = (widths_used[index] / 2.0).max(1.0);
            for (other, width) in widths.iter_mut().enumerate() {
                *width = width.min(narrower + WIDTH_SLOPE * index.abs_diff(other) as f64);
            }
        }
    }
}

/// The mean of the points within `width` of `index`, by the biweight kernel. The path is mirrored through its ends,
/// which leaves those in place.
fn averaged(points: &[Vec<f64>], index: usize, width: f64) -> Vec<f64> {
    let last = points.len() as isize - 1;
    let own = &points[index];
    let mut shifts = vec![0.0; own.len()];
    let mut total_weight = 0.0;

    for offset in -(width as isize)..=width as isize {
        let weight = (1.0 - (offset as f64 / width).powi(2)).powi(2);
        // Within the path, the neighbour is its own pivot and its own mirror image.
        let neighbour = index as isize + offset;
        let pivot = neighbour.clamp(0, last);
        let mirrored = &points[(2 * pivot - neighbour).clamp(0, last) as usize];
        let pivot = &points[pivot as usize];

        for (column, shift) in shifts.iter_mut().enumerate() {
            *shift += weight * (2.0 * pivot[column] - mirrored[column] - own[column]);
        }
        total_weight += weight;
    }
    own.iter().zip(&shifts).map(|(value, shift)| value + shift / total_weight).collect()
}
