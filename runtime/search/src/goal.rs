//! Finds configurations that meet a goal: sample a point of each region, solve the inverse kinematics for those by
//! projection from a seed, then project onto the regions themselves (Jäkel, 2013, section 3.4.2).
//! Each limb is solved by itself, so that the chances of two arms add up and do not multiply.

use std::f64::consts::{PI, TAU};

use rand::RngExt;
use taskc_constraints::{Bound, Context, Projector, Rng, State, uniform};
use taskc_ir::{Interval, JointKind};

use crate::Request;
use crate::space::marks;
use crate::tuning::{GOAL_INSET, GOOD_ENOUGH, SLIDE_ROOM};

/// Constraints as ranges of single variables, and the rest.
pub(crate) struct Split {
    pub ranges: Vec<Interval>,
    pub rest: Vec<Bound>,
}

impl Split {
    /// Only the variables in `free` may leave their start.
    pub fn new(request: &Request, free: &[bool]) -> Self {
        let range = |variable: usize| {
            if free[variable] {
                request.tree.variables[variable].range
            } else {
                Interval::exactly(request.start[variable])
            }
        };
        Self { ranges: (0..free.len()).map(range).collect(), rest: Vec::new() }
    }

    /// Each range ends up as near as it can get to the bounds on it. A continuous joint takes the turn nearest to `q`
    /// that its range permits.
    pub fn narrow(&mut self, bounds: &[Bound], q: &[f64]) {
        for bound in bounds {
            let Some((variable, mut wanted)) = bound.variable_range(q) else {
                self.rest.push(bound.clone());
                continue;
            };
            let range = self.ranges[variable];
            if (wanted.high < range.low || wanted.low > range.high) && range.width().is_finite() {
                let mut middle = q.to_vec();
                middle[variable] = (range.low + range.high) / 2.0;
                wanted = bound.variable_range(&middle).map_or(wanted, |(_, other)| other);
            }
            self.ranges[variable] = Interval::new(range.clamp(wanted.low), range.clamp(wanted.high));
        }
    }
}

/// Where to sample a variable: its range, or else some way around `around`.
pub(crate) fn sampled_range(kind: JointKind, range: Interval, around: Interval, effort: u32) -> Interval {
    let room = if kind == JointKind::Prismatic { SLIDE_ROOM * f64::from(1 << effort.min(10)) } else { PI };
    let end = |own: f64, other: f64| if own.is_finite() { own } else { range.clamp(other) };
    Interval::new(end(range.low, around.low - room), end(range.high, around.high + room))
}

pub(crate) struct Limb {
    pub variables: Vec<bool>,
    bounds: Vec<Bound>,
    /// The same, a little further in.
    inside: Vec<Bound>,
}

/// A source of configurations that meet a request's goal, with no regard for collisions.
pub struct Goals<'a> {
    pub(crate) state: State<'a>,
    request: &'a Request,
    ranges: Vec<Interval>,
    pub(crate) limbs: Vec<Limb>,
    /// The variables that random seeds change.
    pub(crate) seeded: Vec<bool>,
    projector: Projector,
}

impl<'a> Goals<'a> {
    /// Only the variables in `free` leave their start.
    pub fn new(context: Context<'a>, request: &'a Request, free: &[bool]) -> Self {
        Self::turned_towards(context, request, free, &request.start)
    }

    /// Goals for single continuous joints are taken at the turn nearest to `near`.
    pub(crate) fn turned_towards(context: Context<'a>, request: &'a Request, free: &[bool], near: &[f64]) -> Self {
        let mut split = Split::new(request, free);
        split.narrow(&request.keep, &request.start);
        split.narrow(&request.goal, near);
        let numbers = request.limbs(context, free);
        let limb = |first: usize| Limb {
            variables: numbers.iter().map(|&number| number == first).collect(),
            bounds: Vec::new(),
            inside: Vec::new(),
        };
        let mut limbs: Vec<Limb> =
            (0..free.len()).filter(|&variable| free[variable] && numbers[variable] == variable).map(limb).collect();
        for bound in split.rest {
            let marks = marks(context, &bound, free);
            if let Some(limb) = limbs.iter_mut().find(|limb| crate::overlap(&limb.variables, &marks)) {
                limb.inside.push(bound.tightened(GOAL_INSET, 0.0));
                limb.bounds.push(bound);
            }
        }
        let state = State::new(context, &request.start).at(request.arrival);
        Self { state, request, ranges: split.ranges, limbs, seeded: free.to_vec(), projector: Projector::default() }
    }

    /// The variables in which the goals of `request` can differ from each other.
    pub fn choices(context: Context, request: &Request) -> Vec<bool> {
        let mut choices = request.concerns(context);
        let ranges = request.keep.iter().chain(&request.goal).filter_map(|bound| bound.variable_range(&request.start));
        ranges.for_each(|(variable, range)| choices[variable] &= range.width() > 0.0);
        choices
    }

    /// Whether the ranges leave just one configuration.
    pub(crate) fn is_single(&self) -> bool {
        self.ranges.iter().all(|range| range.width() == 0.0)
    }

    pub(crate) fn cannot_part(&self, bodies: [taskc_ir::BodyId; 2]) -> bool {
        self.request.cannot_part(self.state.context, bodies, |variable| self.ranges[variable].width() > 0.0)
    }

    /// Where the last attempt ended.
    pub fn state(&self) -> &State<'a> {
        &self.state
    }

    /// Of all the request's constraints, those that no limb can change included.
    pub(crate) fn excess(&self) -> f64 {
        Bound::excess(&self.request.keep, &self.state).max(Bound::excess(&self.request.goal, &self.state))
    }

    /// Projects `seed`. Here and below, it returns the excess.
    pub fn from(&mut self, seed: &[f64]) -> f64 {
        (0..self.limbs.len()).for_each(|limb| _ = self.limb_from(limb, seed));
        self.excess()
    }

    /// Tries a random seed.
    pub fn sample(&mut self, rng: &mut Rng) -> f64 {
        (0..self.limbs.len()).for_each(|limb| _ = self.sample_limb(limb, rng, 0));
        self.excess()
    }

    fn set_limb(&mut self, limb: usize, mut value: impl FnMut(usize) -> f64) {
        let variables = &self.limbs[limb].variables;
        self.state.change(|q| {
            (0..q.len())
                .filter(|&variable| variables[variable])
                .for_each(|variable| q[variable] = self.ranges[variable].clamp(value(variable)))
        });
    }

    pub(crate) fn limb_from(&mut self, limb: usize, seed: &[f64]) -> f64 {
        self.set_limb(limb, |variable| seed[variable]);
        self.settle(limb)
    }

    /// Moves a limb's solution until `more` holds as well.
    pub(crate) fn also(&mut self, limb: usize, more: &[Bound]) -> f64 {
        let (own, Limb { bounds, inside, .. }) = (self.limbs[limb].bounds.len(), &mut self.limbs[limb]);
        bounds.extend_from_slice(more);
        inside.extend(more.iter().map(|bound| bound.tightened(GOAL_INSET, 0.0)));
        let excess = self.settle(limb);
        let Limb { bounds, inside, .. } = &mut self.limbs[limb];
        [bounds, inside].into_iter().for_each(|list| list.truncate(own));
        excess
    }

    fn settle(&mut self, limb: usize) -> f64 {
        let Limb { bounds, inside, .. } = &self.limbs[limb];
        match self.projector.project(inside, &mut self.state, &self.ranges) {
            // So far off that the inset is not to blame.
            excess if excess > 4.0 * GOAL_INSET => Bound::excess(bounds, &self.state),
            _ => self.projector.project(bounds, &mut self.state, &self.ranges),
        }
    }

    /// The seed is near the start more often than not.
    fn sample_limb(&mut self, limb: usize, rng: &mut Rng, effort: u32) -> f64 {
        let (Request { tree, start, .. }, spread) =
            (self.request, [0.0, 0.0, 0.3, 0.6, 0.6, 1.0][rng.random_range(0..6)]);
        let drawn = |variable: usize| {
            let range = sampled_range(
                tree.variables[variable].kind,
                self.ranges[variable],
                Interval::exactly(start[variable]),
                effort,
            );
            start[variable] + if self.seeded[variable] { spread * (uniform(rng, range) - start[variable]) } else { 0.0 }
        };
        let seed: Vec<f64> = (0..start.len()).map(drawn).collect();
        self.set_limb(limb, |variable| seed[variable]);
        let bounds = &self.limbs[limb].bounds;
        if spread == 0.0 || rng.random_range(0..3) > 0 {
            // Projection alone ends on a region's boundary, which is often where the obstacles are.
            let pinned: Vec<Bound> = bounds.iter().map(|bound| bound.pinned(rng, &self.state)).collect();
            self.projector.project(&pinned, &mut self.state, &self.ranges);
        }
        // Where a region ends at an obstacle, only its very edge may be free.
        let excess = if rng.random_range(0..4) > 0 {
            self.settle(limb)
        } else {
            self.projector.project(bounds, &mut self.state, &self.ranges)
        };
        if excess <= GOOD_ENOUGH && (effort < 2 || rng.random_range(0..4) > 0) {
            self.unwind(limb);
        }
        excess
    }

    /// Keeps the solution nearest the start of `tries` samples, or else the nearest miss.
    pub(crate) fn sample_near(&mut self, limb: usize, rng: &mut Rng, effort: u32, tries: usize) -> f64 {
        let mut best = (f64::INFINITY, f64::INFINITY, self.state.q().to_vec());
        for _ in 0..tries {
            let excess = self.sample_limb(limb, rng, effort).max(GOOD_ENOUGH);
            let apart: f64 = self.state.q().iter().zip(&self.request.start).map(|(q, start)| (q - start).powi(2)).sum();
            best = if (excess, apart) < (best.0, best.1) { (excess, apart, self.state.q().to_vec()) } else { best };
        }
        self.state.set(&best.2);
        best.0
    }

    /// Takes out the whole turns that change nothing.
    fn unwind(&mut self, limb: usize) {
        let (Request { tree, start, .. }, mut unwound) = (self.request, self.state.clone());
        unwound.change(|q| {
            for index in (0..q.len()).filter(|&index| {
                self.limbs[limb].variables[index] && tree.variables[index].kind != JointKind::Prismatic
            }) {
                let nearest = q[index] - ((q[index] - start[index]) / TAU).round() * TAU;
                q[index] = if self.ranges[index].contains(nearest) { nearest } else { q[index] };
            }
        });
        if Bound::excess(&self.limbs[limb].bounds, &unwound) <= GOOD_ENOUGH {
            self.state = unwound;
        }
    }
}
