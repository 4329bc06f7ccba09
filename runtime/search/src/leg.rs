//! One leg, from the choice of its end to its spline.

use std::f64::consts::PI;
use std::time::{Duration, Instant};

use rand::RngExt;
use taskc_constraints::{Context, Rng, State};
use taskc_ir::{CONTACT_DEPTH, Interval};
use taskc_timing::Spline;

use crate::aim::{Candidates, End, Failed, shortfall, with_helpers};
use crate::collision::Closeness;
use crate::goal::sampled_range;
use crate::path::{Path, distance};
use crate::space::Space;
use crate::trees::Trees;
use crate::tuning::*;
use crate::{Aim, Goals, Request, Setback, Workspace};

pub struct Leg<'a> {
    pub(crate) space: Space<'a>,
    pub(crate) goal: Vec<f64>,
    /// The pairs that are too near at the start, and at the goal.
    pub(crate) close: [Vec<Closeness>; 2],
    /// The variables that the goal needs.
    needed: Vec<bool>,
    pub(crate) effort: u32,
    /// Empty until it is connected. On a manifold, every step; else only the corners.
    pub(crate) path: Path,
    /// Whether the path follows a guide, and so must not be shortened.
    pub(crate) keeps_shape: bool,
    /// Time spent on preparing the scene for it.
    pub setup: Duration,
}

impl<'a> Leg<'a> {
    /// Chooses the leg's end. `Ok(None)` if that is its start.
    pub fn aim(
        workspace: &Workspace<'a>,
        request: &Request,
        aim: &Aim,
        rng: &mut Rng,
        accept: &mut dyn FnMut(&State) -> bool,
    ) -> Result<Option<Self>, Failed> {
        let context = Context { geometry: workspace.geometry, tree: &request.tree };
        let start = State::new(context, &request.start).at(request.arrival);
        let mut varied = aim.vary.to_vec();
        if varied.contains(&true) {
            varied.iter_mut().zip(request.concerns(context)).for_each(|(varied, concerned)| *varied &= concerned);
        }
        if aim.follows_seed {
            let differs = aim.seed.iter().zip(&request.start).map(|(seed, start)| seed != start);
            crate::join(&mut varied, &differs.collect::<Vec<_>>());
        }
        request.mark_followed(context, &mut varied);
        let mut needed = request.needed(&start, varied);
        if !needed.contains(&true) {
            let excess = taskc_constraints::Bound::excess(&request.goal, &start);
            if excess <= 1.0 && accept(&start) {
                return Ok(None);
            }
            needed.clone_from(&request.movable);
            if excess > 1.0 || !needed.contains(&true) {
                let setback = if excess > 1.0 {
                    Setback::NoGoal { nearest: request.start.clone(), excess }
                } else {
                    Setback::GoalRefused
                };
                return Err((setback, needed));
            }
        }
        let free = with_helpers(context, request, &needed, aim.effort);
        let began = Instant::now();
        let mut space = Space::new(workspace, request, &free, aim.effort);
        let setup = began.elapsed();
        let at_start = space.collisions.admit(&request.start).map_err(|_| (Setback::StartCollides, free.clone()))?;
        // The short way round may be blocked.
        let near: Vec<f64> = request
            .start
            .iter()
            .map(|value| if aim.effort > 0 { value + rng.random_range(-PI..PI) } else { *value })
            .collect();
        let mut goals = Goals::turned_towards(context, request, &free, &near);
        if aim.effort < 2 || rng.random() {
            goals.seeded.clone_from(&needed);
        }
        let seed: Vec<f64> = (0..free.len())
            .map(|variable| if needed[variable] { aim.seed[variable] } else { request.start[variable] })
            .collect();
        let aim = Aim { seed: &seed, ..*aim };
        let (goal, at_goal) = match crate::guide::suggested_end(&mut space, request, &free, &aim, rng, accept) {
            Some(end) => end,
            None => Candidates::new(goals, &aim, accept).best(&mut space, rng)?,
        };
        let moves = goal.iter().zip(&request.start).any(|(goal, start)| (goal - start).abs() > 1e-6);
        let path = Path::new(space.active.len());
        let (close, effort) = ([at_start, at_goal], aim.effort);
        Ok(moves.then_some(Self { space, goal, close, needed, effort, path, keeps_shape: false, setup }))
    }

    pub fn goal(&self) -> &[f64] {
        &self.goal
    }

    pub fn is_connected(&self) -> bool {
        !self.path.values.is_empty()
    }

    /// In joint space: of the path, or until there is one of the straight line.
    pub fn length(&self) -> f64 {
        if self.is_connected() {
            self.path.length()
        } else {
            distance(&self.space.point_of(&self.space.start), &self.space.point_of(&self.goal))
        }
        .into()
    }

    pub fn has_manifold(&self) -> bool {
        self.space.has_manifold()
    }

    /// Searches a path with `share` times the usual budget. With `others` it may end at another goal, which that accepts.
    pub fn connect(
        &mut self,
        request: &Request,
        share: f64,
        rng: &mut Rng,
        mut others: Option<&mut dyn FnMut(&State) -> bool>,
    ) -> Result<(), Failed> {
        self.search(request, share, rng, &mut others)?;
        if self.space.collisions.has_trusted {
            self.space.collisions.trusts = false;
            match crate::shorten::is_free(&mut self.space, &self.path) {
                true => self.space.collisions.trusts = true,
                false => self.search(request, share, rng, &mut others)?,
            }
        }
        Ok(())
    }

    fn search(
        &mut self,
        request: &Request,
        share: f64,
        rng: &mut Rng,
        others: &mut Option<&mut dyn FnMut(&State) -> bool>,
    ) -> Result<(), Failed> {
        let budget = (share * WORK) as usize;
        self.space.collisions.set_closeness(self.close.concat());
        if !request.guides.is_empty() && self.search_with_guides(request, budget, rng) {
            return Ok(());
        }
        let space = &mut self.space;
        let context = Context { geometry: space.workspace.geometry, tree: &request.tree };
        let free: Vec<bool> = (0..space.start.len()).map(|variable| space.active.contains(&variable)).collect();
        let limbs = request.limbs(context, &free);
        let mut moving: Vec<usize> = space
            .active
            .iter()
            .filter(|&&variable| self.goal[variable] != space.start[variable])
            .map(|&variable| limbs[variable])
            .collect();
        moving.sort_unstable();
        moving.dedup();
        let has_several = space.active.iter().any(|&variable| limbs[variable] != moving[0]);
        if has_several && (self.effort < 2 || rng.random()) {
            rand::seq::SliceRandom::shuffle(&mut moving[..], rng);
            return self.connect_in_turn(&limbs, &moving, budget, rng);
        }
        let mut candidates = others.as_mut().map(|accept| {
            let mut goals = Goals::new(context, request, &free);
            goals.seeded.clone_from(&self.needed);
            Candidates::new(
                goals,
                &Aim { effort: self.effort, vary: &free, seed: &request.start, follows_seed: false },
                *accept,
            )
        });
        let allowed = shortfall(space, &self.close[1]) + CONTACT_DEPTH;
        let mut more = |space: &mut Space, rng: &mut Rng| {
            candidates.as_mut()?.next(space, rng).filter(|end| shortfall(space, &end.1) <= allowed)
        };
        let (start, goal) = (space.start.clone(), (self.goal.clone(), self.close[1].clone()));
        (self.path, (self.goal, self.close[1])) =
            search(space, &start, goal, &free, (budget, self.effort), rng, &mut more)?;
        space.collisions.set_closeness(self.close.concat());
        Ok(())
    }

    /// Moves one limb after another, each in its own few dimensions. Shortening then overlaps them.
    fn connect_in_turn(
        &mut self,
        limbs: &[usize],
        order: &[usize],
        budget: usize,
        rng: &mut Rng,
    ) -> Result<(), Failed> {
        let (mut here, mut whole) = (self.space.start.clone(), Path::new(self.space.active.len()));
        let mut turns = Vec::new();
        for &limb in order {
            let moves: Vec<bool> = limbs.iter().map(|&number| number == limb).collect();
            let goal = (0..here.len())
                .map(|variable| if moves[variable] { self.goal[variable] } else { here[variable] })
                .collect();
            let (path, (goal, _)) =
                search(&mut self.space, &here, (goal, Vec::new()), &moves, (budget, self.effort), rng, &mut |_, _| {
                    None
                })?;
            whole.values.extend(path.slice(usize::from(!turns.is_empty())..path.len()));
            turns.push(path);
            here = goal;
        }
        self.path = crate::shorten::together(&mut self.space, &turns).unwrap_or(whole);
        Ok(())
    }

    pub fn shorten(&mut self, rng: &mut Rng) {
        if self.keeps_shape {
            return;
        }
        self.space.collisions.extra = SHORTCUT_GAP;
        crate::shorten::shorten(&mut self.space, &mut self.path, rng);
        self.space.collisions.extra = 0.0;
    }

    /// Checks the path finely, mends it where that finds a collision, and rounds it.
    /// Each step of `care` makes the checks four times finer.
    pub fn smooth(&mut self, care: u32, rng: &mut Rng) -> Option<Spline> {
        self.space.collisions.resolution = FINE_STEPS * 4_f32.powi(care as i32);
        self.space.collisions.trusts &= care == 0;
        // Within the first step of the search a gap need not have grown yet, and no detour can change that.
        self.space.collisions.grace = crate::space::STEP;
        if !self.space.has_manifold() {
            self.mend(rng)?;
            return Some(crate::round::corners(self));
        }
        crate::round::along_manifold(self, 1.0, care).or_else(|| {
            self.mend(rng)?;
            [1.0, 4.0, 16.0].into_iter().find_map(|density| crate::round::along_manifold(self, density, care))
        })
    }

    fn mend(&mut self, rng: &mut Rng) -> Option<()> {
        // One step of a manifold leaves no room to go round anything.
        let (around, mut edge) = (if self.space.has_manifold() { 3 } else { 0 }, 0);
        while edge + 1 < self.path.len() {
            if self.space.collisions.edge_is_free(&self.path[edge], &self.path[edge + 1]) {
                edge += 1;
                continue;
            }
            let (from, to) = (edge.saturating_sub(around), (edge + 1 + around).min(self.path.len() - 1));
            let mut detour = self.detour(from, to, rng)?;
            crate::shorten::shorten(&mut self.space, &mut detour, rng);
            self.path.splice(from..to + 1, &detour.values);
            edge = from + detour.len() - 1;
        }
        Some(())
    }

    /// A way between two points of the path round whatever it grazes, which is most likely close by.
    fn detour(&mut self, from: usize, to: usize, rng: &mut Rng) -> Option<Path> {
        let (from, to, must_stop) = (&self.path[from], &self.path[to], self.space.workspace.must_stop);
        let mut trees = Trees::new(&self.space, from);
        let direct = trees.add_goal(&mut self.space, to);
        let around = |room: f64| {
            let range = |((&a, &b), &variable): ((&f32, &f32), &usize)| {
                let [low, high] = [f64::from(a.min(b)) - room, f64::from(a.max(b)) + room]
                    .map(|end| self.space.ranges[variable].clamp(end));
                Interval::new(low, high)
            };
            trees.sample_within(from.iter().zip(to).zip(&self.space.active).map(range));
            trees.grow(&mut self.space, rng, 1000 + (3000.0 * room) as usize)
        };
        direct
            .or_else(|| [0.02, 0.1, 0.3, 1.0, 3.0].into_iter().take_while(|_| !must_stop()).find_map(around))
            .map(|(path, _)| path)
    }
}

/// Searches from `start` to `goal`, or to any that `more` brings, in the variables that `moves` names.
fn search(
    space: &mut Space,
    start: &[f64],
    goal: End,
    moves: &[bool],
    (budget, effort): (usize, u32),
    rng: &mut Rng,
    more: &mut dyn FnMut(&mut Space, &mut Rng) -> Option<End>,
) -> Result<(Path, End), Failed> {
    let mut trees = Trees::new(space, &space.point_of(start));
    let (mut goals, mut next) = (Vec::new(), Some(goal));
    let mut hull: Vec<Interval> = start.iter().map(|&value| Interval::exactly(value)).collect();
    let limit = space.spent() + budget.max(1);
    let (mut least, mut last_gain) = (f32::MAX, space.spent());
    let patience = if budget < WORK as usize { (STALL.1 * budget as f64) as usize } else { budget };
    while space.spent() < limit.min(last_gain + patience.max(1)) {
        let mut found = None;
        if let Some((goal, close)) = next.take() {
            if !goals.is_empty() && !close.is_empty() {
                space.collisions.set_closeness([space.collisions.closeness(), &close].concat());
            }
            hull.iter_mut().zip(&goal).for_each(|(hull, &value)| *hull = hull.hull(Interval::exactly(value)));
            let range = |&index: &usize| {
                if moves[index] {
                    sampled_range(space.tree.variables[index].kind, space.ranges[index], hull[index], effort)
                } else {
                    hull[index]
                }
            };
            trees.sample_within(space.active.iter().map(range));
            found = trees.add_goal(space, &space.point_of(&goal));
            goals.push((goal, close));
        }
        if let Some((path, goal)) = found.or_else(|| trees.grow(space, rng, GOAL_PERIOD)) {
            return Ok((path, goals.swap_remove(goal)));
        }
        if (space.workspace.must_stop)() {
            break;
        }
        if trees.nearest_approach().1 < STALL.0 * least {
            (least, last_gain) = (trees.nearest_approach().1, space.spent());
        }
        next = more(space, rng);
    }
    let ((nearest, apart), goal) = (trees.nearest_approach(), goals.swap_remove(0).0);
    let apart = apart.min(distance(&space.point_of(start), &space.point_of(&goal))).into();
    Err((Setback::NoPath { nearest: space.q_of(nearest), goal, apart }, moves.to_vec()))
}
