//! Chooses where a leg ends: a configuration that meets the goal, is free, and that the caller accepts.
//!
//! Each attempt keeps the solutions of all limbs but one, which is blamed for the last failure and solved again.

use rand::RngExt;
use rand::seq::IteratorRandom;
use taskc_constraints::{Bound, Context, Rng, State};
use taskc_ir::{BodyId, CONTACT_DEPTH};

use crate::collision::EndContact;
use crate::goal::Goals;
use crate::masks::{join, members, overlap};
use crate::request::Request;
use crate::space::Space;
use crate::tuning::{DEEPEST_PARTING, FULL_EFFORT, GOAL_ATTEMPTS, GOOD_ENOUGH, PARTINGS};

/// The attempts double with the effort, this many times at most.
const MOST_DOUBLINGS: u32 = 4;
/// The nearest of up to so many solutions is taken.
const MOST_RIVALS: usize = 3;
/// So many colliding goals are kept for the report.
const REPORTED_GOALS: usize = 8;

/// How to look for a goal.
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

/// An end of a leg.
#[derive(Clone)]
pub(crate) struct End {
    pub q: Vec<f64>,
    /// The pairs that are too near there.
    pub contacts: Vec<EndContact>,
}

impl End {
    /// By how much, in all, its contacts miss the clearance.
    pub fn clearance_shortfall(&self, space: &Space) -> f64 {
        let spaced = self.contacts.iter().filter(|contact| contact.spaced);
        spaced.map(|contact| (space.workspace.clearance - CONTACT_DEPTH - contact.gap).max(0.0)).sum()
    }
}

/// The needed variables; with more effort also the rest of their robots, and then everything that may move.
pub(crate) fn with_helpers(context: Context, request: &Request, needed: &[bool], effort: u32) -> Vec<bool> {
    let owner = |variable: usize| context.geometry.world.joints[context.tree.variables[variable].joint].owner;
    let helps = |variable: usize| match effort {
        0 => false,
        FULL_EFFORT.. => true,
        _ => members(needed).any(|other| owner(other) == owner(variable)),
    };
    (0..needed.len()).map(|variable| needed[variable] || (request.movable[variable] && helps(variable))).collect()
}

struct LimbStatus<'a> {
    /// Its first solution starts from this, rather than at random.
    seed: Option<&'a [f64]>,
    wants_variety: bool,
    is_solved: bool,
    was_ever_solved: bool,
    /// How often it was at fault.
    faults: usize,
}

pub(crate) struct EndSampler<'a> {
    goals: Goals<'a>,
    accept: &'a mut dyn FnMut(&State) -> bool,
    effort: u32,
    limbs: Vec<LimbStatus<'a>>,
    /// Of the attempt that came furthest.
    setback: Option<Setback>,
    /// Whether two bodies collide at every goal.
    is_hopeless: bool,
}

impl<'a> EndSampler<'a> {
    pub fn new(goals: Goals<'a>, aim: &Aim<'a>, accept: &'a mut dyn FnMut(&State) -> bool) -> Self {
        let mut limbs = Vec::new();
        for limb in &goals.limbs {
            let wants_variety = overlap(&limb.variables, aim.vary) && !goals.is_single();
            let seed = if wants_variety { None } else { Some(aim.seed) };
            limbs.push(LimbStatus { seed, wants_variety, is_solved: false, was_ever_solved: false, faults: 0 });
        }
        Self { goals, accept, effort: aim.effort, limbs, setback: None, is_hopeless: false }
    }

    /// The first goal that keeps the clearance, or if there is none the one that comes nearest to it.
    pub fn best(mut self, space: &mut Space, rng: &mut Rng) -> Result<End, Failed> {
        let attempts = if self.goals.is_single() { 1 } else { GOAL_ATTEMPTS << self.effort.min(MOST_DOUBLINGS) };
        let mut best = None;
        let mut least_shortfall = f64::MAX;
        for attempt in 0..attempts {
            if let Some(end) = self.attempt(space, rng)
                && end.clearance_shortfall(space) < least_shortfall
            {
                least_shortfall = end.clearance_shortfall(space);
                best = Some(end);
            }
            if least_shortfall <= 0.0 || self.is_hopeless || (attempt > 0 && space.must_stop()) {
                break;
            }
        }

        best.ok_or_else(|| {
            let culprits = self.culprits(space.start.len());
            (self.setback.expect("every failed attempt leaves a setback"), culprits)
        })
    }

    /// The variables of the limbs that were at fault more than half as often as the worst.
    fn culprits(&self, variable_count: usize) -> Vec<bool> {
        let most_faults = self.limbs.iter().map(|limb| limb.faults).max().unwrap_or(0);
        let mut culprits = vec![false; variable_count];
        for (limb, status) in self.goals.limbs.iter().zip(&self.limbs) {
            if 2 * status.faults > most_faults {
                join(&mut culprits, &limb.variables);
            }
        }
        culprits
    }

    pub fn attempt(&mut self, space: &mut Space, rng: &mut Rng) -> Option<End> {
        self.solve_open_limbs(rng);
        let excess = self.goals.excess();
        let q = self.goals.state().q().to_vec();

        // A goal with nothing left to choose may use all of its tolerance.
        let are_all_solved = self.limbs.iter().all(|limb| limb.is_solved);
        if excess > 1.0 || (!are_all_solved && !self.goals.is_single()) {
            if are_all_solved {
                self.blame(space, None, rng);
            }
            self.note_miss(q, excess);
            return None;
        }

        let contacts = match self.check_collisions(space, rng) {
            Ok(contacts) => contacts,
            Err(bodies) => {
                self.note_collision(q);
                self.blame(space, Some(bodies), rng);
                return None;
            }
        };

        // The next attempt must differ, even if this one will do.
        self.blame(space, contacts.first().map(|contact| contact.bodies), rng);
        if !(self.accept)(self.goals.state()) {
            self.setback = Some(Setback::GoalRefused);
            return None;
        }
        Some(End { q: self.goals.state().q().to_vec(), contacts })
    }

    fn solve_open_limbs(&mut self, rng: &mut Rng) {
        for (index, limb) in self.limbs.iter_mut().enumerate().filter(|(_, limb)| !limb.is_solved) {
            // A choice among several solutions pays only once there are any, and works against variety.
            let tries = if limb.was_ever_solved && !limb.wants_variety { rng.random_range(1..=MOST_RIVALS) } else { 1 };
            let excess = match limb.seed.take() {
                Some(seed) => self.goals.solve_limb_from(index, seed),
                None => self.goals.sample_limb_near_start(index, rng, self.effort, tries),
            };

            limb.is_solved = excess <= GOOD_ENOUGH;
            if limb.is_solved {
                limb.was_ever_solved = true;
            } else {
                limb.faults += 1;
            }
        }
    }

    fn note_miss(&mut self, nearest: Vec<f64>, excess: f64) {
        let is_nearest = match &self.setback {
            None => true,
            Some(Setback::NoGoal { excess: least, .. }) => excess < *least,
            Some(_) => false,
        };
        if is_nearest {
            self.setback = Some(Setback::NoGoal { nearest, excess });
        }
    }

    fn note_collision(&mut self, q: Vec<f64>) {
        match &mut self.setback {
            None | Some(Setback::NoGoal { .. }) => self.setback = Some(Setback::GoalCollides { goals: vec![q] }),
            Some(Setback::GoalCollides { goals }) if goals.len() < REPORTED_GOALS => goals.push(q),
            _ => {}
        }
    }

    /// A random limb among those that move `bodies` relative to each other, or among all.
    fn pick_limb(&self, space: &Space, bodies: Option<[BodyId; 2]>, rng: &mut Rng) -> usize {
        let tree = &space.tree;
        let limbs = &self.goals.limbs;
        let is_involved = |&limb: &usize| {
            let Some(bodies) = bodies else { return true };
            let [a, b] = bodies.map(|body| space.workspace.geometry.rig(tree, body));
            tree.between(a, b).any(|rig| limbs[limb].variables[tree.rigs[rig].variable])
        };

        if limbs.len() <= 1 {
            return 0;
        }
        (0..limbs.len()).filter(is_involved).choose(rng).unwrap_or(0)
    }

    /// Gives up the solution of one such limb.
    fn blame(&mut self, space: &Space, bodies: Option<[BodyId; 2]>, rng: &mut Rng) {
        let limb = self.pick_limb(space, bodies, rng);
        self.limbs[limb].is_solved = false;
        self.limbs[limb].faults += 1;
    }

    /// Checks the present solution, if need be after pushing colliding bodies apart: the free part of a goal is often
    /// too thin to hit.
    fn check_collisions(&mut self, space: &mut Space, rng: &mut Rng) -> Result<Vec<EndContact>, [BodyId; 2]> {
        let mut partings = Vec::new();
        loop {
            let bodies = match space.collisions.check_end(self.goals.state().q()) {
                Ok(contacts) => return Ok(contacts),
                Err(bodies) => bodies,
            };

            self.is_hopeless = self.goals.cannot_part(bodies);
            // The depth of an overlap with a mesh costs more than another sample does.
            let has_mesh = bodies.iter().any(|&body| space.workspace.geometry.shapes[body].has_mesh());
            if partings.len() == PARTINGS || self.is_hopeless || self.goals.is_single() || has_mesh {
                return Err(bodies);
            }

            partings.push(Bound::parting(self.goals.state(), bodies, DEEPEST_PARTING).ok_or(bodies)?);
            let limb = self.pick_limb(space, Some(bodies), rng);
            if self.goals.solve_limb_with(limb, &partings) > GOOD_ENOUGH {
                return Err(bodies);
            }
        }
    }
}
