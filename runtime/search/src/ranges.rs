//! Constraints on single variables, as ranges. These are kept by clamping, and need no projection.

use std::f64::consts::PI;

use taskc_constraints::Bound;
use taskc_ir::{Interval, JointKind};

use crate::request::Request;
use crate::tuning::SLIDE_ROOM;

/// The room of an unbounded slide doubles with the effort, this many times at most.
const MOST_DOUBLINGS: u32 = 10;

/// Constraints as ranges of single variables, and the rest.
pub(crate) struct SplitConstraints {
    pub ranges: Vec<Interval>,
    pub rest: Vec<Bound>,
}

impl SplitConstraints {
    /// Only the variables in `free` may leave their start.
    pub fn new(request: &Request, free: &[bool]) -> Self {
        let mut ranges = Vec::with_capacity(free.len());
        for (index, &is_free) in free.iter().enumerate() {
            ranges.push(if is_free {
                request.tree.variables[index].range
            } else {
                Interval::exactly(request.start[index])
            });
        }
        Self { ranges, rest: Vec::new() }
    }

    /// Each range ends up as near as it can get to the bounds on it. A continuous joint takes the turn nearest to `q`
    /// that its range permits.
    pub fn add(&mut self, bounds: &[Bound], q: &[f64]) {
        for bound in bounds {
            let Some((variable, mut wanted)) = bound.variable_range(q) else {
                self.rest.push(bound.clone());
                continue;
            };

            let range = self.ranges[variable];
            let is_outside = wanted.high < range.low || wanted.low > range.high;
            if is_outside && range.width().is_finite() {
                let mut centred = q.to_vec();
                centred[variable] = (range.low + range.high) / 2.0;
                if let Some((_, other_turn)) = bound.variable_range(&centred) {
                    wanted = other_turn;
                }
            }
            self.ranges[variable] = Interval::new(range.clamp(wanted.low), range.clamp(wanted.high));
        }
    }
}

/// Where to sample a variable: its range, or where that has no end some way beyond `around`.
pub(crate) fn sampled_range(kind: JointKind, range: Interval, around: Interval, effort: u32) -> Interval {
    let room = if kind == JointKind::Prismatic { SLIDE_ROOM * f64::from(1 << effort.min(MOST_DOUBLINGS)) } else { PI };
    let low = if range.low.is_finite() { range.low } else { range.clamp(around.low - room) };
    let high = if range.high.is_finite() { range.high } else { range.clamp(around.high + room) };
    Interval::new(low, high)
}
