//! Finds configurations that meet a goal: sample a point of each region, solve the inverse kinematics for those by
//! projection from a seed, then project onto the regions themselves (Jäkel, 2013, section 3.4.2).

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use rand::RngExt;
use taskc_constraints::{Bound, Context, Projector, Rng, State, uniform};
use taskc_ir::{Interval, JointKind, LIMIT_ROUNDING};
use taskc_kinematics::{Exemptions, Tree};

use crate::tuning::{GOOD_ENOUGH, SLIDE_ROOM};

/// One leg to plan.
#[derive(Clone)]
pub struct Request {
    pub tree: Arc<Tree>,
    pub exemptions: Arc<Exemptions>,
    pub start: Vec<f64>,
    /// For each variable, whether the leg may change it.
    pub movable: Vec<bool>,
    /// Holds all the way. Here and in `goal`, conjunctions are split up.
    pub keep: Vec<Bound>,
    /// Holds at the end, as `keep` does too.
    pub goal: Vec<Bound>,
    /// What `goal` reads as the time.
    pub arrival: f64,
}

/// Constraints as ranges of single variables, and the rest.
#[derive(Clone)]
pub(crate) struct Split {
    pub ranges: Vec<Interval>,
    pub rest: Vec<Bound>,
}

impl Split {
    /// Each range ends up at the nearest that it can get to the bounds on it. False if that is not near enough.
    pub fn narrow(&mut self, bounds: &[Bound], q: &[f64]) -> bool {
        let mut meets = true;
        for bound in bounds {
            let Some((variable, wanted)) = bound.variable_range(q) else {
                self.rest.push(bound.clone());
                continue;
            };
            let range = &mut self.ranges[variable];
            *range = Interval::new(range.clamp(wanted.low), range.clamp(wanted.high));
            meets &= wanted.excess(range.low) <= LIMIT_ROUNDING;
        }
        meets
    }
}

/// A source of configurations that meet a request's goal, with no regard for collisions.
pub struct Goals<'a> {
    state: State<'a>,
    start: &'a [f64],
    split: Split,
    /// All the constraints, if the ranges are in doubt.
    recheck: Vec<Bound>,
    /// The variables that random seeds change.
    pub(crate) seeded: Vec<bool>,
    projector: Projector,
}

/// Where to sample `variable`: its range, or else some way around `around`.
pub(crate) fn sampled_range(kind: JointKind, range: Interval, around: Interval, effort: u32) -> Interval {
    let room = if kind == JointKind::Prismatic { SLIDE_ROOM * f64::from(1 + effort.min(6)) } else { PI };
    let end = |own: f64, other: f64| if own.is_finite() { own } else { range.clamp(other) };
    Interval::new(end(range.low, around.low - room), end(range.high, around.high + room))
}

impl<'a> Goals<'a> {
    /// Only the variables in `free` leave their start.
    pub fn new(context: Context<'a>, request: &'a Request, free: &[bool]) -> Self {
        let range = |(index, variable): (usize, &taskc_kinematics::Variable)| if free[index] { variable.range } else { Interval::exactly(request.start[index]) };
        let mut split = Split { ranges: context.tree.variables.iter().enumerate().map(range).collect(), rest: Vec::new() };
        let meets = split.narrow(&request.keep, &request.start) & split.narrow(&request.goal, &request.start);
        let recheck = if meets { Vec::new() } else { [&request.keep[..], &request.goal].concat() };
        let state = State::new(context, &request.start).at(request.arrival);
        Self { state, start: &request.start, split, recheck, seeded: free.to_vec(), projector: Projector::default() }
    }

    /// Whether the ranges leave just one configuration.
    pub fn is_single(&self) -> bool {
        self.split.ranges.iter().all(|range| range.width() == 0.0)
    }

    /// Where the last attempt ended.
    pub fn state(&self) -> &State<'a> {
        &self.state
    }

    /// Projects `seed`, and returns the excess.
    pub fn from(&mut self, seed: &[f64]) -> f64 {
        self.state.set(seed);
        self.settle()
    }

    fn settle(&mut self) -> f64 {
        let excess = self.projector.project(&self.split.rest, &mut self.state, &self.split.ranges);
        excess.max(Bound::excess(&self.recheck, &self.state))
    }

    /// Tries a random seed, which is near the start more often than not, and returns the excess.
    pub fn sample(&mut self, rng: &mut Rng, effort: u32) -> f64 {
        let (variables, ranges) = (&self.state.context.tree.variables, &self.split.ranges);
        let spread = [0.0, 0.3, 1.0, 1.0][rng.random_range(0..4)];
        self.state.change(|q| {
            for (index, (value, &start)) in q.iter_mut().zip(self.start).enumerate() {
                let drawn = uniform(rng, sampled_range(variables[index].kind, ranges[index], Interval::exactly(start), effort));
                *value = ranges[index].clamp(if self.seeded[index] { start + spread * (drawn - start) } else { start });
            }
        });
        if spread == 0.0 || rng.random() {
            // Projection alone ends on a region's boundary, which is often where the obstacles are.
            let pinned: Vec<Bound> = self.split.rest.iter().map(|bound| bound.pinned(rng, &self.state)).collect();
            self.projector.project(&pinned, &mut self.state, ranges);
        }
        let excess = self.settle();
        if excess <= GOOD_ENOUGH && rng.random_range(0..4) > 0 {
            self.unwind();
        }
        excess
    }

    /// Takes out the whole turns that change nothing.
    fn unwind(&mut self) {
        let mut unwound = self.state.clone();
        unwound.change(|q| {
            for (index, variable) in self.state.context.tree.variables.iter().enumerate() {
                let nearest = q[index] - ((q[index] - self.start[index]) / TAU).round() * TAU;
                if variable.kind != JointKind::Prismatic && self.split.ranges[index].contains(nearest) {
                    q[index] = nearest;
                }
            }
        });
        if Bound::excess(&self.split.rest, &unwound) <= GOOD_ENOUGH {
            self.state = unwound;
        }
    }
}

impl Request {
    fn marks(&self, context: Context, bound: &Bound) -> Vec<bool> {
        let mut marks = vec![false; self.start.len()];
        bound.mark_variables(context, &mut marks);
        marks.iter_mut().zip(&self.movable).for_each(|(mark, movable)| *mark &= movable);
        marks
    }

    /// Whether the leg can change if `bound` holds.
    pub fn can_change(&self, context: Context, bound: &Bound) -> bool {
        self.marks(context, bound).contains(&true)
    }

    /// The variables that the goal's unmet parts depend on, or with `all` every part, and those tied to them.
    pub(crate) fn needed(&self, start: &State, all: bool) -> Vec<bool> {
        let mut needed = vec![false; self.start.len()];
        let unmet: Vec<_> = self.goal.iter().filter(|bound| all || !bound.holds(start)).map(|bound| bound.span).collect();
        let mut others = Vec::new();
        let join = |needed: &mut Vec<bool>, marks: &[bool]| needed.iter_mut().zip(marks).for_each(|(needed, mark)| *needed |= mark);
        for (index, bound) in self.goal.iter().chain(&self.keep).enumerate() {
            let marks = self.marks(start.context, bound);
            // The parts of one constraint in the source, such as a joint vector's, count together.
            if index < self.goal.len() && unmet.contains(&bound.span) { join(&mut needed, &marks) } else { others.push(marks) }
        }
        while let Some(tied) = others.iter().position(|marks| marks.iter().zip(&needed).any(|(mark, needed)| mark & needed)) {
            join(&mut needed, &others.swap_remove(tied));
        }
        needed
    }
}
