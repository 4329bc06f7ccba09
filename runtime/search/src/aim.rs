//! Chooses where a leg ends: a configuration that meets the goal, is free, and that the caller accepts.

use rand::RngExt;
use rand::seq::IteratorRandom;
use taskc_constraints::{Bound, Context, Rng, State};
use taskc_ir::{BodyId, CONTACT_DEPTH};

use crate::collision::Closeness;
use crate::space::Space;
use crate::tuning::{DEEPEST_PARTING, GOAL_ATTEMPTS, GOOD_ENOUGH, PARTINGS};
use crate::{Goals, Request, join, overlap};

/// How to go about it.
pub struct Aim<'a> {
    /// Each step doubles the budgets, and the first two let more joints help.
    pub effort: u32,
    /// The variables for which a random goal is wanted rather than the nearest.
    pub vary: &'a [bool],
    /// For the others, where to start looking.
    pub seed: &'a [f64],
    /// Whether to go to the seed even in the variables that the goal does not need.
    pub follows_seed: bool,
}

/// Why a try failed.
#[derive(Clone, Debug)]
pub enum Setback {
    StartCollides,
    /// No configuration met the goal. `nearest` missed it by the least `excess`.
    NoGoal {
        nearest: Vec<f64>,
        excess: f64,
    },
    /// Those that did collide. These are the first few.
    GoalCollides {
        goals: Vec<Vec<f64>>,
    },
    /// The caller refused those that were free.
    GoalRefused,
    /// The start tree came no nearer to a goal's than `apart`, at `nearest`.
    NoPath {
        nearest: Vec<f64>,
        goal: Vec<f64>,
        apart: f64,
    },
}

/// A setback, and the variables that had a part in it.
pub type Failed = (Setback, Vec<bool>);

/// An end of a leg, with the pairs that are too near there.
pub(crate) type End = (Vec<f64>, Vec<Closeness>);

/// The needed variables; then the rest of their robots; then everything that may move.
pub(crate) fn with_helpers(context: Context, request: &Request, needed: &[bool], effort: u32) -> Vec<bool> {
    let owner = |variable: usize| context.geometry.world.joints[context.tree.variables[variable].joint].owner;
    let shares_robot =
        |variable: usize| (0..needed.len()).any(|other| needed[other] && owner(other) == owner(variable));
    let helps = |variable: usize| {
        needed[variable] || request.movable[variable] && (effort >= 2 || effort == 1 && shares_robot(variable))
    };
    (0..needed.len()).map(helps).collect()
}

pub(crate) struct Candidates<'a> {
    goals: Goals<'a>,
    accept: &'a mut dyn FnMut(&State) -> bool,
    effort: u32,
    /// For each limb that is to be solved from it, rather than at random.
    seeds: Vec<Option<&'a [f64]>>,
    varies: Vec<bool>,
    solved: Vec<bool>,
    is_solvable: Vec<bool>,
    /// How often each limb was at fault.
    faults: Vec<usize>,
    setback: Option<Setback>,
    /// Whether two bodies collide at every goal.
    is_hopeless: bool,
}

impl<'a> Candidates<'a> {
    pub fn new(goals: Goals<'a>, aim: &Aim<'a>, accept: &'a mut dyn FnMut(&State) -> bool) -> Self {
        let varies: Vec<bool> =
            goals.limbs.iter().map(|limb| overlap(&limb.variables, aim.vary) && !goals.is_single()).collect();
        let seeds = varies.iter().map(|varies| (!varies).then_some(aim.seed)).collect();
        let count = goals.limbs.len();
        Self {
            goals,
            accept,
            effort: aim.effort,
            seeds,
            varies,
            solved: vec![false; count],
            is_solvable: vec![false; count],
            faults: vec![0; count],
            setback: None,
            is_hopeless: false,
        }
    }

    /// One limb among those that move `bodies`, or among all.
    fn suspect(&self, space: &Space, bodies: Option<[BodyId; 2]>, rng: &mut Rng) -> usize {
        let (tree, limbs) = (&space.tree, &self.goals.limbs);
        let moves = |limb: usize, [a, b]: [BodyId; 2]| {
            tree.between(space.workspace.geometry.rig(tree, a), space.workspace.geometry.rig(tree, b))
                .any(|rig| limbs[limb].variables[tree.rigs[rig].variable])
        };
        let suspects =
            (0..limbs.len()).filter(|&limb| limbs.len() > 1 && bodies.is_none_or(|bodies| moves(limb, bodies)));
        suspects.choose(rng).unwrap_or_default()
    }

    /// Gives up the solution of a suspect.
    fn blame(&mut self, space: &Space, bodies: Option<[BodyId; 2]>, rng: &mut Rng) {
        let limb = self.suspect(space, bodies, rng);
        self.solved[limb] = false;
        self.faults[limb] += 1;
    }

    /// Admits the present solution, if need be after pushing colliding bodies apart: the free part of a goal is often
    /// too thin to hit. The depth of an overlap with a mesh costs more than another sample does.
    fn admit(&mut self, space: &mut Space, rng: &mut Rng) -> Result<Vec<Closeness>, [BodyId; 2]> {
        let mut partings = Vec::new();
        loop {
            let bodies = match space.collisions.admit(self.goals.state.q()) {
                Ok(close) => return Ok(close),
                Err(bodies) => bodies,
            };
            self.is_hopeless = self.goals.cannot_part(bodies);
            if partings.len() == PARTINGS
                || self.is_hopeless
                || self.goals.is_single()
                || bodies.iter().any(|&body| space.workspace.geometry.shapes[body].has_mesh())
            {
                return Err(bodies);
            }
            partings.push(Bound::parting(&self.goals.state, bodies, DEEPEST_PARTING).ok_or(bodies)?);
            let limb = self.suspect(space, Some(bodies), rng);
            if self.goals.also(limb, &partings) > GOOD_ENOUGH {
                return Err(bodies);
            }
        }
    }

    /// One attempt.
    pub fn next(&mut self, space: &mut Space, rng: &mut Rng) -> Option<End> {
        let only_one = self.goals.is_single();
        for limb in (0..self.solved.len()).filter(|&limb| !self.solved[limb]).collect::<Vec<_>>() {
            // A choice among several solutions pays only once there are any, and works against variety.
            let tries = if self.is_solvable[limb] && !self.varies[limb] { rng.random_range(1..=3) } else { 1 };
            let excess = match self.seeds[limb].take() {
                Some(seed) => self.goals.limb_from(limb, seed),
                None => self.goals.sample_near(limb, rng, self.effort, tries),
            };
            self.solved[limb] = excess <= GOOD_ENOUGH;
            self.is_solvable[limb] |= self.solved[limb];
            self.faults[limb] += usize::from(!self.solved[limb]);
        }
        let (excess, q) = (self.goals.excess(), self.goals.state.q().to_vec());
        // A goal with nothing left to choose may use all of its tolerance.
        if excess > 1.0 || !only_one && self.solved.contains(&false) {
            if !self.solved.contains(&false) {
                self.blame(space, None, rng);
            }
            if self
                .setback
                .as_ref()
                .is_none_or(|setback| matches!(setback, Setback::NoGoal { excess: least, .. } if excess < *least))
            {
                self.setback = Some(Setback::NoGoal { nearest: q, excess });
            }
            return None;
        }
        let close = match self.admit(space, rng) {
            Ok(close) => close,
            Err(bodies) => {
                match &mut self.setback {
                    None | Some(Setback::NoGoal { .. }) => {
                        self.setback = Some(Setback::GoalCollides { goals: vec![q] })
                    }
                    Some(Setback::GoalCollides { goals }) if goals.len() < 8 => goals.push(q),
                    _ => {}
                }
                self.blame(space, Some(bodies), rng);
                return None;
            }
        };
        self.blame(space, close.first().map(|close| close.bodies), rng);
        if !(self.accept)(&self.goals.state) {
            self.setback = Some(Setback::GoalRefused);
            return None;
        }
        Some((self.goals.state.q().to_vec(), close))
    }

    /// The first goal that keeps the clearance, or if there is none the one that comes nearest to it.
    pub fn best(mut self, space: &mut Space, rng: &mut Rng) -> Result<End, Failed> {
        let (mut best, mut least) = (None, f64::MAX);
        for attempt in 0..if self.goals.is_single() { 1 } else { GOAL_ATTEMPTS << self.effort.min(4) } {
            if let Some(end) = self.next(space, rng)
                && shortfall(space, &end.1) < least
            {
                (least, best) = (shortfall(space, &end.1), Some(end));
            }
            if least <= 0.0 || self.is_hopeless || attempt > 0 && (space.workspace.must_stop)() {
                break;
            }
        }
        best.ok_or_else(|| {
            let (most, mut culprits) = (self.faults.iter().max().copied().unwrap_or(0), vec![false; space.start.len()]);
            self.goals
                .limbs
                .iter()
                .zip(&self.faults)
                .filter(|(_, faults)| 2 * **faults > most)
                .for_each(|(limb, _)| join(&mut culprits, &limb.variables));
            (self.setback.expect("every failed attempt leaves a setback"), culprits)
        })
    }
}

/// By how much, in all, the pairs miss the clearance.
pub(crate) fn shortfall(space: &Space, close: &[Closeness]) -> f64 {
    close
        .iter()
        .filter(|close| close.spaced)
        .map(|close| (space.workspace.clearance - CONTACT_DEPTH - close.gap).max(0.0))
        .sum()
}
