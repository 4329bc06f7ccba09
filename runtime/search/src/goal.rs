//! Goal sampling: draw a point of each region, solve the inverse kinematics for those by projection from a seed, then
//! project onto the regions themselves (Jäkel, 2013, section 3.4.2).
//!
//! Each limb is solved by itself, so that the chances of two arms add up and do not multiply. Solvers return the
//! *excess*: by how many tolerances the worst constraint is missed.

use std::f64::consts::TAU;

use rand::RngExt;
use taskc_constraints::{Bound, Context, Projector, Rng, State, uniform};
use taskc_ir::{BodyId, Interval, JointKind};

use crate::masks::{members, overlap, variables_of};
use crate::ranges::{SplitConstraints, sampled_range};
use crate::request::Request;
use crate::tuning::{FULL_EFFORT, GOAL_INSET, GOOD_ENOUGH};

/// A seed lies one of these shares of the way from the start to a random configuration.
const SEED_SPREADS: [f64; 6] = [0.0, 0.0, 0.3, 0.6, 0.6, 1.0];
/// A solution that misses the inset goal by this much misses the goal itself too.
const HOPELESS_EXCESS: f64 = 4.0 * GOAL_INSET;

pub(crate) struct Limb {
    pub variables: Vec<bool>,
    bounds: Vec<Bound>,
    /// The same, a little further in.
    inset: Vec<Bound>,
}

impl Limb {
    fn add(&mut self, bound: Bound) {
        self.inset.push(bound.tightened(GOAL_INSET, 0.0));
        self.bounds.push(bound);
    }
}

/// A source of configurations that meet a request's goal, with no regard for collisions.
pub struct Goals<'a> {
    state: State<'a>,
    request: &'a Request,
    ranges: Vec<Interval>,
    pub(crate) limbs: Vec<Limb>,
    /// The variables that random seeds change.
    pub(crate) randomised: Vec<bool>,
    projector: Projector,
}

impl<'a> Goals<'a> {
    /// Only the variables in `free` leave their start.
    pub fn new(context: Context<'a>, request: &'a Request, free: &[bool]) -> Self {
        Self::turned_towards(context, request, free, &request.start)
    }

    /// Goals for single continuous joints are taken at the turn nearest to `near`.
    pub(crate) fn turned_towards(context: Context<'a>, request: &'a Request, free: &[bool], near: &[f64]) -> Self {
        let mut split = SplitConstraints::new(request, free);
        split.add(&request.keep, &request.start);
        split.add(&request.goal, near);

        let limb_of = request.limbs(context, free);
        let mut limbs = Vec::new();
        for first in members(free).filter(|&variable| limb_of[variable] == variable) {
            let variables = limb_of.iter().map(|&limb| limb == first).collect();
            limbs.push(Limb { variables, bounds: Vec::new(), inset: Vec::new() });
        }
        for bound in split.rest {
            let variables = variables_of(context, &bound, free);
            if let Some(limb) = limbs.iter_mut().find(|limb| overlap(&limb.variables, &variables)) {
                limb.add(bound);
            }
        }

        let state = State::new(context, &request.start).at(request.arrival);
        Self { state, request, ranges: split.ranges, limbs, randomised: free.to_vec(), projector: Projector::default() }
    }

    /// The variables in which the goals of `request` can differ from each other.
    pub fn choices(context: Context, request: &Request) -> Vec<bool> {
        let mut choices = request.goal_variables(context);
        for bound in request.keep.iter().chain(&request.goal) {
            if let Some((variable, range)) = bound.variable_range(&request.start) {
                choices[variable] &= range.width() > 0.0;
            }
        }
        choices
    }

    /// Whether the ranges leave just one configuration.
    pub(crate) fn is_single(&self) -> bool {
        self.ranges.iter().all(|range| range.width() == 0.0)
    }

    pub(crate) fn cannot_part(&self, bodies: [BodyId; 2]) -> bool {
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

    /// Projects `seed`, and returns the excess.
    pub fn from(&mut self, seed: &[f64]) -> f64 {
        for limb in 0..self.limbs.len() {
            self.solve_limb_from(limb, seed);
        }
        self.excess()
    }

    /// Tries a random seed, and returns the excess.
    pub fn sample(&mut self, rng: &mut Rng) -> f64 {
        for limb in 0..self.limbs.len() {
            self.sample_limb(limb, rng, 0);
        }
        self.excess()
    }

    fn set_limb(&mut self, limb: usize, values: &[f64]) {
        self.state.change(|q| {
            for variable in members(&self.limbs[limb].variables) {
                q[variable] = self.ranges[variable].clamp(values[variable]);
            }
        });
    }

    pub(crate) fn solve_limb_from(&mut self, limb: usize, seed: &[f64]) -> f64 {
        self.set_limb(limb, seed);
        self.project_inside(limb)
    }

    /// Moves a limb's solution until `more` holds as well.
    pub(crate) fn solve_limb_with(&mut self, limb: usize, more: &[Bound]) -> f64 {
        let own_count = self.limbs[limb].bounds.len();
        for bound in more {
            self.limbs[limb].add(bound.clone());
        }

        let excess = self.project_inside(limb);
        self.limbs[limb].bounds.truncate(own_count);
        self.limbs[limb].inset.truncate(own_count);
        excess
    }

    /// Onto the inset goal as far as that can be met, and from there onto the goal.
    fn project_inside(&mut self, limb: usize) -> f64 {
        let Limb { bounds, inset, .. } = &self.limbs[limb];
        if self.projector.project(inset, &mut self.state, &self.ranges) > HOPELESS_EXCESS {
            return Bound::excess(bounds, &self.state);
        }
        self.projector.project(bounds, &mut self.state, &self.ranges)
    }

    fn random_seed(&self, spread: f64, effort: u32, rng: &mut Rng) -> Vec<f64> {
        let mut seed = self.request.start.clone();
        for (variable, value) in seed.iter_mut().enumerate() {
            let kind = self.request.tree.variables[variable].kind;
            let range = sampled_range(kind, self.ranges[variable], Interval::exactly(*value), effort);
            *value += if self.randomised[variable] { spread * (uniform(rng, range) - *value) } else { 0.0 };
        }
        seed
    }

    fn sample_limb(&mut self, limb: usize, rng: &mut Rng, effort: u32) -> f64 {
        let spread = SEED_SPREADS[rng.random_range(0..SEED_SPREADS.len())];
        let seed = self.random_seed(spread, effort, rng);
        self.set_limb(limb, &seed);

        // Projection alone ends on a region's boundary, which is often where the obstacles are.
        let bounds = &self.limbs[limb].bounds;
        let aims_at_random_point = spread == 0.0 || rng.random_range(0..3) > 0;
        if aims_at_random_point {
            let pinned: Vec<Bound> = bounds.iter().map(|bound| bound.pinned(rng, &self.state)).collect();
            self.projector.project(&pinned, &mut self.state, &self.ranges);
        }

        // Where a region ends at an obstacle, only its very edge may be free.
        let may_end_on_edge = rng.random_range(0..4) == 0;
        let excess = if may_end_on_edge {
            self.projector.project(bounds, &mut self.state, &self.ranges)
        } else {
            self.project_inside(limb)
        };

        // In a hard problem, the long way round may be the only free one.
        if excess <= GOOD_ENOUGH && (effort < FULL_EFFORT || rng.random_range(0..4) > 0) {
            self.unwind(limb);
        }
        excess
    }

    /// Keeps the solution nearest the start of `tries` samples, or else the nearest miss.
    pub(crate) fn sample_limb_near_start(&mut self, limb: usize, rng: &mut Rng, effort: u32, tries: usize) -> f64 {
        let mut best_q = self.state.q().to_vec();
        let mut least_excess = f64::INFINITY;
        let mut least_distance = f64::INFINITY;
        for _ in 0..tries {
            // All solutions count as equally exact.
            let excess = self.sample_limb(limb, rng, effort).max(GOOD_ENOUGH);
            let distance: f64 =
                self.state.q().iter().zip(&self.request.start).map(|(q, start)| (q - start).powi(2)).sum();
            if excess < least_excess || (excess == least_excess && distance < least_distance) {
                best_q.copy_from_slice(self.state.q());
                least_excess = excess;
                least_distance = distance;
            }
        }

        self.state.set(&best_q);
        least_excess
    }

    /// Takes out the whole turns that change nothing.
    fn unwind(&mut self, limb: usize) {
        let Request { tree, start, .. } = self.request;
        let mut unwound = self.state.clone();
        unwound.change(|q| {
            for variable in members(&self.limbs[limb].variables) {
                let nearest = q[variable] - ((q[variable] - start[variable]) / TAU).round() * TAU;
                if tree.variables[variable].kind != JointKind::Prismatic && self.ranges[variable].contains(nearest) {
                    q[variable] = nearest;
                }
            }
        });

        if Bound::excess(&self.limbs[limb].bounds, &unwound) <= GOOD_ENOUGH {
            self.state = unwound;
        }
    }
}
