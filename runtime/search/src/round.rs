//! Turns a path into a spline with continuous curvature.

use taskc_constraints::{Bound, State};
use taskc_kinematics::separation;
use taskc_timing::Spline;

use crate::Leg;
use crate::path::Path;
use crate::space::Space;
use crate::tuning::{SEARCH_STEPS, SHORTCUT_GAP};

/// The half width of the average that smooths a path on a manifold, in steps of the search.
const SMOOTHING: f64 = 14.0;
/// The same for a path that follows a guide, whose bends are wanted.
const GENTLE_SMOOTHING: f64 = 5.0;
/// Points that are checked together while smoothing.
const CHUNK: usize = 8;
const REFINEMENTS: usize = 7;
/// The share of what its ends leave of the tolerance that a piece may use up.
const PIECE_EXCESS: f64 = 0.15;

impl Space<'_> {
    /// Whether the spline is free of collisions strictly between the parameters `from` and `to`.
    pub fn spline_is_free(&mut self, spline: &Spline, from: f64, to: f64) -> bool {
        let steps = ((to - from) * f64::from(self.collisions.resolution)).ceil().max(2.0) as usize;
        let (mut points, mut q) = (Vec::with_capacity(steps * self.active.len()), Vec::new());
        for step in 1..steps {
            q.clear();
            q.extend(spline.at(from + (to - from) * step as f64 / steps as f64));
            points.extend(self.active.iter().map(|&variable| q[variable] as f32));
        }
        self.collisions.points_are_free(&points)
    }

    /// Adds knots on the manifold until the spline stays on it between them, with the end slopes that `keep` names.
    pub fn refined(&mut self, mut spline: Spline, keep: [bool; 2], care: u32) -> Option<Spline> {
        for _ in 0..REFINEMENTS {
            spline.smooth(keep);
            spline.confine(&self.ranges);
            let mut state = State::new(self.context(), &self.start);
            let mut excess_at = |s: f64| {
                state.change(|q| q.iter_mut().zip(spline.at(s)).for_each(|(own, value)| *own = value));
                Bound::excess(&self.keep, &state)
            };
            let at_knots: Vec<f64> = spline.knots().iter().map(|&s| excess_at(s)).collect();
            let strays = |(ends, excesses): (&[f64], &[f64])| {
                let given = excesses[0].max(excesses[1]);
                let samples = 2 << (2 * care);
                (1..samples).any(|step| {
                    excess_at(ends[0] + (ends[1] - ends[0]) * f64::from(step) / f64::from(samples))
                        > given + PIECE_EXCESS * (1.0 - given)
                })
            };
            let straying: Vec<bool> = spline.knots().windows(2).zip(at_knots.windows(2)).map(strays).collect();
            if !straying.contains(&true) {
                return Some(spline);
            }
            let mut finer = Spline::new(spline.width());
            for (knot, &s) in spline.knots().iter().enumerate() {
                finer.push(s, spline.point(knot).iter().copied(), spline.slope(knot).iter().copied());
                if straying.get(knot) == Some(&true) {
                    let middle = (s + spline.knots()[knot + 1]) / 2.0;
                    let mut q: Vec<f64> = spline.at(middle).collect();
                    self.project(&mut q).then(|| finer.push(middle, q, spline.slope(knot).iter().copied()))?;
                }
            }
            spline = finer;
        }
        None
    }
}

impl Leg<'_> {
    /// The points of `path` as whole configurations, with the leg's exact ends.
    pub(crate) fn configurations(&self, path: &Path) -> Vec<Vec<f64>> {
        let inner = path.points().take(path.len() - 1).skip(1).map(|point| self.space.q_of(point));
        std::iter::once(self.space.start.clone()).chain(inner).chain([self.goal.clone()]).collect()
    }
}

/// Replaces each corner by the widest free blend of two cubics.
pub(crate) fn corners(leg: &mut Leg) -> Spline {
    let mut points = leg.configurations(&leg.path);
    points.dedup_by(|next, last| separation(last, next) < 1e-6);
    *points.last_mut().expect("a leg moves") = leg.goal.clone();
    let edge = |pair: &[Vec<f64>]| {
        let length = separation(&pair[0], &pair[1]);
        (length, pair[0].iter().zip(&pair[1]).map(|(a, b)| (b - a) / length).collect::<Vec<f64>>())
    };
    let edges: Vec<(f64, Vec<f64>)> = points.windows(2).map(edge).collect();
    let mut spline = Spline::new(leg.goal.len());
    spline.push(0.0, points[0].iter().copied(), edges[0].1.iter().copied());
    let (mut s, mut last_reach) = (0.0, 0.0);
    for (index, pair) in edges.windows(2).enumerate() {
        let ((before, incoming), (after, outgoing), corner) = (&pair[0], &pair[1], &points[index + 1]);
        let add_blend = |spline: &mut Spline, s: f64, reach: f64| {
            let columns = || corner.iter().zip(incoming.iter().zip(outgoing));
            spline.push(s - reach, columns().map(|(q, (a, _))| q - reach * a), incoming.iter().copied());
            spline.push(
                s,
                columns().map(|(q, (a, b))| q + reach * (b - a) / 6.0),
                columns().map(|(_, (a, b))| (a + b) / 2.0),
            );
            spline.push(s + reach, columns().map(|(q, (_, b))| q + reach * b), outgoing.iter().copied());
        };
        let mut reach = 0.98 * (before - last_reach).min(if index + 2 == edges.len() { *after } else { after / 2.0 });
        while reach > 1e-4 {
            let mut blend = Spline::new(corner.len());
            add_blend(&mut blend, reach, reach);
            if leg.space.spline_is_free(&blend, 0.0, 2.0 * reach) {
                break;
            }
            reach *= 0.6;
        }
        s += before;
        add_blend(&mut spline, s, reach);
        last_reach = reach;
    }
    let (length, direction) = &edges[edges.len() - 1];
    spline.push(s + length, leg.goal.iter().copied(), direction.iter().copied());
    spline
}

/// Averages the path and projects it back, over a narrower window wherever that fails, and interpolates the result.
/// It takes `density` points for each step of the search.
pub(crate) fn along_manifold(leg: &mut Leg, density: f32, care: u32) -> Option<Spline> {
    let count = (leg.path.length() * SEARCH_STEPS * density).ceil().max(8.0) as usize;
    let (rough, step) = (leg.configurations(&leg.path.resampled(count)), leg.length() / count as f64);
    let (space, widest) = (&mut leg.space, if leg.keeps_shape { GENTLE_SMOOTHING } else { SMOOTHING });
    let (mut widths, mut used) = (vec![widest.min(count as f64); count + 1], vec![f64::NAN; count + 1]);
    let mut smooth = rough.clone();
    // Some of the shortcuts' extra gap stays, for what the spline does between the points.
    space.collisions.extra = SHORTCUT_GAP / 4.0;
    loop {
        let mut failed = Vec::new();
        for first in (1..count).step_by(CHUNK) {
            let chunk = first..(first + CHUNK).min(count);
            if used[chunk.clone()] == widths[chunk.clone()] {
                continue;
            }
            let mut on_manifold = true;
            for index in chunk.clone() {
                smooth[index] = averaged(&rough, index, widths[index]);
                on_manifold &= space.project(&mut smooth[index])
                    && (index == first || separation(&smooth[index - 1], &smooth[index]) < 3.0 * step);
            }
            used[chunk.clone()].copy_from_slice(&widths[chunk.clone()]);
            let points: Vec<f32> = smooth[chunk.clone()].iter().flat_map(|q| space.point_of(q)).collect();
            if !(on_manifold && space.collisions.points_are_free(&points)) {
                failed.extend(chunk.filter(|&index| widths[index] > 1.0));
            }
        }
        if failed.is_empty() {
            break;
        }
        for index in failed {
            let narrow = (used[index] / 2.0).max(1.0);
            widths
                .iter_mut()
                .enumerate()
                .for_each(|(other, width)| *width = width.min(narrow + 0.4 * index.abs_diff(other) as f64));
        }
    }
    space.collisions.extra = 0.0;
    let mut spline = Spline::new(leg.goal.len());
    for (index, q) in smooth.iter().enumerate() {
        spline.push(step * index as f64, q.iter().copied(), q.iter().map(|_| 0.0));
    }
    let spline = space.refined(spline, [false; 2], care)?;
    space.spline_is_free(&spline, 0.0, spline.length()).then_some(spline)
}

/// A weighted mean of the points within `width` of `index`. Mirroring the path at its ends leaves those in place.
fn averaged(points: &[Vec<f64>], index: usize, width: f64) -> Vec<f64> {
    let (mut shift, mut total, last) = (vec![0.0; points[0].len()], 0.0, points.len() as isize - 1);
    for offset in -(width as isize)..=width as isize {
        let (weight, other) = ((1.0 - (offset as f64 / width).powi(2)).powi(2), index as isize + offset);
        let end = other.clamp(0, last);
        let (end, mirrored) = (&points[end as usize], &points[(2 * end - other).clamp(0, last) as usize]);
        for (column, shift) in shift.iter_mut().enumerate() {
            *shift += weight * (2.0 * end[column] - mirrored[column] - points[index][column]);
        }
        total += weight;
    }
    shift.iter().zip(&points[index]).map(|(shift, own)| own + shift / total).collect()
}
