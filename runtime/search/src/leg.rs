//! The search for one leg, and its way from a first path to a spline.

use std::time::Instant;

use rand::RngExt;
use taskc_constraints::{Context, Projector, Rng, State};
use taskc_ir::{CONTACT_DEPTH, Interval};
use taskc_timing::Spline;

use crate::collision::{Closeness, Collisions};
use crate::goal::{Split, sampled_range};
use crate::path::Path;
use crate::space::Space;
use crate::trees::Trees;
use crate::tuning::*;
use crate::{Goals, Request, Workspace};

/// Why a try found no path.
#[derive(Clone, Debug)]
pub enum Setback {
    StartCollides,
    /// No configuration met the goal. `nearest` missed it by the least `excess`.
    NoGoal { nearest: Vec<f64>, excess: f64, only_one: bool },
    /// Those that did collide, such as this one.
    GoalCollides { goal: Vec<f64>, only_one: bool },
    /// The caller refused those that were free.
    GoalRefused { only_one: bool },
    /// The start tree came no nearer to a goal's than `apart`, at `nearest`.
    NoPath { nearest: Vec<f64>, goal: Vec<f64>, apart: f64 },
}

pub struct Leg<'a> {
    pub(crate) space: Space<'a>,
    /// On a manifold, every step; else only the corners.
    pub(crate) path: Path,
    pub(crate) goal: Vec<f64>,
    /// Time spent on preparing the scene for it.
    pub setup: std::time::Duration,
}

/// Draws goals that are free of collisions and that the caller accepts.
struct Candidates<'a> {
    goals: Goals<'a>,
    accept: &'a mut dyn FnMut(&State) -> bool,
    effort: u32,
    /// Whether the next seed is the start itself.
    from_start: Option<&'a [f64]>,
    setback: Option<Setback>,
}

impl Candidates<'_> {
    fn next(&mut self, collisions: &mut Collisions, rng: &mut Rng) -> Option<(Vec<f64>, Vec<Closeness>)> {
        let excess = match self.from_start.take() {
            Some(start) => self.goals.from(start),
            None => self.goals.sample(rng, self.effort),
        };
        let (state, only_one) = (self.goals.state(), self.goals.is_single());
        // A goal with nothing left to choose may use all of its tolerance.
        if excess > if only_one { 1.0 } else { GOOD_ENOUGH } {
            if self.setback.as_ref().is_none_or(|setback| matches!(setback, Setback::NoGoal { excess: least, .. } if excess < *least)) {
                self.setback = Some(Setback::NoGoal { nearest: state.q().to_vec(), excess, only_one });
            }
            return None;
        }
        let Some(close) = collisions.admit(state.q()) else {
            if matches!(self.setback, None | Some(Setback::NoGoal { .. })) {
                self.setback = Some(Setback::GoalCollides { goal: state.q().to_vec(), only_one });
            }
            return None;
        };
        if !(self.accept)(state) {
            self.setback = Some(Setback::GoalRefused { only_one });
            return None;
        }
        Some((state.q().to_vec(), close))
    }
}

impl<'a> Leg<'a> {
    /// `Ok(None)` if the start meets the goal already. Each step of `effort` doubles the budget, and the first two
    /// let more joints help. With `vary` it does not favour the nearest goal.
    pub fn search(workspace: &Workspace<'a>, request: &Request, effort: u32, vary: bool, rng: &mut Rng, accept: &mut dyn FnMut(&State) -> bool) -> Result<Option<Self>, Setback> {
        let context = Context { geometry: workspace.geometry, tree: &request.tree };
        let start = State::new(context, &request.start).at(request.arrival);
        let is_met = request.goal.iter().all(|bound| bound.holds(&start));
        let mut needed = request.needed(&start, vary || is_met);
        if is_met && !(vary && needed.contains(&true)) && accept(&start) {
            return Ok(None);
        }
        if is_met && !needed.contains(&true) {
            needed.clone_from(&request.movable);
        }
        let free = helpers(context, request, &needed, effort);
        let mut candidates = Candidates { goals: Goals::new(context, request, &free), accept, effort, from_start: None, setback: None };
        candidates.from_start = (!vary || candidates.goals.is_single()).then_some(&request.start);
        if effort < 2 || rng.random() {
            candidates.goals.seeded = needed;
        }
        if !free.contains(&true) {
            let excess = candidates.goals.from(&request.start);
            return Err(if is_met { Setback::GoalRefused { only_one: true } } else { Setback::NoGoal { nearest: request.start.clone(), excess, only_one: true } });
        }
        let began = Instant::now();
        let mut space = space(workspace, request, &free, effort);
        let setup = began.elapsed();
        let at_start = space.collisions.admit(&request.start).ok_or(Setback::StartCollides)?;
        let (path, goal) = connect(&mut space, candidates, at_start, rng)?;
        let moves = goal.iter().zip(&request.start).any(|(goal, start)| (goal - start).abs() > 1e-6);
        Ok(moves.then_some(Self { space, path, goal, setup }))
    }

    pub fn goal(&self) -> &[f64] {
        &self.goal
    }

    /// In joint space.
    pub fn length(&self) -> f64 {
        self.path.length().into()
    }

    pub fn shorten(&mut self, rng: &mut Rng) {
        self.space.collisions.extra = SHORTCUT_GAP;
        crate::shorten::shorten(&mut self.space, &mut self.path, rng);
        self.space.collisions.extra = 0.0;
    }

    /// Checks the path finely, mends it where that finds a collision, and rounds it.
    /// Each step of `care` makes the checks four times finer.
    pub fn smooth(&mut self, care: u32, rng: &mut Rng) -> Option<Spline> {
        self.space.collisions.resolution = FINE_STEPS * 4_f32.powi(care as i32);
        if self.space.has_manifold() {
            return crate::round::along_manifold(self, care);
        }
        let mut edge = 0;
        while edge + 1 < self.path.len() {
            if !self.space.collisions.edge_is_free(&self.path[edge], &self.path[edge + 1]) {
                let mut detour = self.detour(edge, rng)?;
                crate::shorten::shorten(&mut self.space, &mut detour, rng);
                self.path.splice(edge..edge + 2, &detour.values);
                edge += detour.len() - 2;
            }
            edge += 1;
        }
        Some(crate::round::corners(self))
    }

    /// A way round whatever `edge` grazes, which is most likely close by.
    fn detour(&mut self, edge: usize, rng: &mut Rng) -> Option<Path> {
        let (from, to) = (&self.path[edge], &self.path[edge + 1]);
        let mut trees = Trees::new(&self.space, from);
        trees.add_goal(&mut self.space, to);
        let deadline = self.space.workspace.deadline;
        [0.1, 0.3, 1.0, 3.0].into_iter().take_while(|_| Instant::now() < deadline).find_map(|room: f64| {
            let around = |((&a, &b), &variable): ((&f32, &f32), &usize)| {
                let [low, high] = [f64::from(a.min(b)) - room, f64::from(a.max(b)) + room].map(|end| self.space.ranges[variable].clamp(end));
                Interval::new(low, high)
            };
            trees.sample_within(from.iter().zip(to).zip(&self.space.active).map(around));
            trees.grow(&mut self.space, rng, (1000.0 * room) as usize).map(|(path, _)| path)
        })
    }
}

/// The needed variables; then the rest of their robots; then everything that may move.
fn helpers(context: Context, request: &Request, needed: &[bool], effort: u32) -> Vec<bool> {
    let owner = |variable: usize| context.geometry.world.joints[context.tree.variables[variable].joint].owner;
    let shares_robot = |variable: usize| (0..needed.len()).any(|other| needed[other] && owner(other) == owner(variable));
    let helps = |variable: usize| needed[variable] || request.movable[variable] && (effort >= 2 || effort == 1 && shares_robot(variable));
    (0..needed.len()).map(helps).collect()
}

fn space<'a>(workspace: &Workspace<'a>, request: &Request, free: &[bool], effort: u32) -> Space<'a> {
    let Request { tree, start, .. } = request;
    let active: Vec<usize> = (0..free.len()).filter(|&variable| free[variable]).collect();
    let range = |variable: usize| if free[variable] { tree.variables[variable].range } else { Interval::exactly(start[variable]) };
    let mut split = Split { ranges: (0..free.len()).map(range).collect(), rest: Vec::new() };
    split.narrow(&request.keep, start);
    // The start may be outside by its tolerance.
    split.ranges.iter_mut().zip(start).for_each(|(range, &value)| *range = Interval::new(range.low.min(value), range.high.max(value)));
    split.rest.retain(|bound| {
        let mut marks = vec![false; free.len()];
        bound.mark_variables(Context { geometry: workspace.geometry, tree }, &mut marks);
        active.iter().any(|&variable| marks[variable])
    });
    let zone = if effort < 2 { END_ZONE * (1 + effort) as f32 } else { f32::MAX };
    let collisions = Collisions::new(workspace, tree, &request.exemptions, start, &active, zone);
    Space { workspace: *workspace, tree: tree.clone(), active, start: start.clone(), ranges: split.ranges, keep: split.rest, collisions, projector: Projector::default() }
}

fn connect(space: &mut Space, mut candidates: Candidates, at_start: Vec<Closeness>, rng: &mut Rng) -> Result<(Path, Vec<f64>), Setback> {
    let (effort, is_single, deadline) = (candidates.effort, candidates.goals.is_single(), space.workspace.deadline);
    // A goal gives up clearance only if none is found that keeps it.
    let (mut next, attempts) = (None, if is_single { 1 } else { GOAL_ATTEMPTS << effort.min(3) });
    let clearance = space.workspace.clearance;
    let shortfall = |close: &[Closeness]| close.iter().filter(|close| close.spaced).map(|close| (clearance - CONTACT_DEPTH - close.gap).max(0.0)).sum::<f64>();
    let mut least_shortfall = f64::MAX;
    for attempt in 0..attempts {
        if let Some(found) = candidates.next(&mut space.collisions, rng) && shortfall(&found.1) < least_shortfall {
            least_shortfall = shortfall(&found.1);
            next = Some(found);
        }
        if least_shortfall <= 0.0 || attempt % 8 == 7 && Instant::now() >= deadline {
            break;
        }
    }
    if next.is_none() {
        return Err(candidates.setback.expect("every failed attempt leaves a setback"));
    }
    let (iterations, period) = if space.has_manifold() { (MANIFOLD_ITERATIONS, MANIFOLD_GOAL_PERIOD) } else { (ITERATIONS, GOAL_PERIOD) };
    let mut trees = Trees::new(space, &space.point_of(&space.start));
    let mut goals: Vec<(Vec<f64>, Vec<Closeness>)> = Vec::new();
    let mut hull: Vec<Interval> = space.start.iter().map(|&value| Interval::exactly(value)).collect();
    space.collisions.set_closeness(at_start.clone());
    for _ in 0..(iterations << effort.min(8)) / period {
        let mut found = None;
        if let Some((goal, close)) = next.take() {
            if !close.is_empty() {
                space.collisions.set_closeness([space.collisions.closeness(), &close].concat());
            }
            hull.iter_mut().zip(&goal).for_each(|(hull, &value)| *hull = Interval::new(hull.low.min(value), hull.high.max(value)));
            trees.sample_within(space.active.iter().map(|&index| sampled_range(space.tree.variables[index].kind, space.ranges[index], hull[index], effort)));
            found = trees.add_goal(space, &space.point_of(&goal));
            goals.push((goal, close));
        }
        if let Some((path, goal)) = found.or_else(|| trees.grow(space, rng, period)) {
            let (goal, close) = goals.swap_remove(goal);
            space.collisions.set_closeness([at_start, close].concat());
            return Ok((path, goal));
        }
        if Instant::now() >= deadline {
            break;
        }
        if !is_single {
            next = candidates.next(&mut space.collisions, rng).filter(|(_, close)| shortfall(close) <= least_shortfall + CONTACT_DEPTH);
        }
    }
    let (nearest, apart) = trees.nearest_approach();
    let goal = goals.swap_remove(0).0;
    let direct = goal.iter().zip(&space.start).map(|(goal, start)| (goal - start).powi(2)).sum::<f64>().sqrt();
    Err(Setback::NoPath { nearest: space.q_of(nearest), goal, apart: direct.min(apart.into()) })
}
