//! One leg, from the choice of its end to its spline.

use std::f64::consts::PI;
use std::time::{Duration, Instant};

use rand::RngExt;
use rand::seq::SliceRandom;
use taskc_constraints::{Bound, Context, Rng, State};
use taskc_ir::{CONTACT_DEPTH, Interval};
use taskc_timing::Spline;

use crate::aim::{Aim, End, EndSampler, Failed, Setback, with_helpers};
use crate::band::elastic_band;
use crate::collision::EndContact;
use crate::connect::{Query, detour};
use crate::follow::follow;
use crate::goal::Goals;
use crate::guide::suggested_end;
use crate::guided::GuidedSearch;
use crate::masks::{intersect, members};
use crate::path::{Path, distance};
use crate::request::{Request, Workspace};
use crate::round::{blend_corners, smooth_on_manifold};
use crate::shorten::{shorten, superpose};
use crate::space::Space;
use crate::tuning::{FINE_STEPS, FULL_EFFORT, SAME_PLACE, SEARCH_STEPS, SHORTCUT_GAP, STEP, WORK};

/// After a path on a manifold is mended, it is smoothed with so many points for each step of the search, in turn.
const DENSITIES: [f32; 3] = [1.0, 4.0, 16.0];
/// One step of a manifold leaves no room to go round anything. So a detour replaces this many more on each side.
const DETOUR_MARGIN: usize = 3;

pub struct Leg<'a> {
    pub(crate) space: Space<'a>,
    /// The pairs that are too near at the start.
    start_contacts: Vec<EndContact>,
    end: End,
    /// The variables that the goal needs.
    needed: Vec<bool>,
    effort: u32,
    /// Empty until it is connected. On a manifold, every step; else only the corners.
    path: Path,
    /// Whether the path follows a guide, and so must not be shortened.
    keeps_shape: bool,
    /// Time spent on preparing the scene for it.
    pub setup: Duration,
}

/// The variables that must move for the goal, for the guides, and because `aim` asks for it.
fn variables_to_move(start: &State, request: &Request, aim: &Aim) -> Vec<bool> {
    let mut asked = aim.vary.to_vec();
    if asked.contains(&true) {
        intersect(&mut asked, &request.goal_variables(start.context));
    }
    if aim.follows_seed {
        for (is_asked, (seed, start)) in asked.iter_mut().zip(aim.seed.iter().zip(&request.start)) {
            *is_asked |= seed != start;
        }
    }
    request.mark_followed(start.context, &mut asked);
    request.needed_variables(start, asked)
}

/// The goals in the variables `free`, of which the goal has `needed` some.
fn goals_for<'r>(
    context: Context<'r>,
    request: &'r Request,
    free: &[bool],
    needed: &[bool],
    effort: u32,
    rng: &mut Rng,
) -> Goals<'r> {
    // After a failure, the short way round for a continuous joint may be what is blocked.
    let mut near = request.start.clone();
    if effort > 0 {
        for value in &mut near {
            *value += rng.random_range(-PI..PI);
        }
    }

    let mut goals = Goals::turned_towards(context, request, free, &near);
    if effort < FULL_EFFORT || rng.random() {
        goals.randomised.copy_from_slice(needed);
    }
    goals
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
        let effort = aim.effort;

        let mut needed = variables_to_move(&start, request, aim);
        if !needed.contains(&true) {
            let excess = Bound::excess(&request.goal, &start);
            if excess <= 1.0 && accept(&start) {
                return Ok(None);
            }
            needed.clone_from(&request.movable);
            if excess > 1.0 {
                return Err((Setback::NoGoal { nearest: request.start.clone(), excess }, needed));
            }
            if !needed.contains(&true) {
                return Err((Setback::GoalRefused, needed));
            }
        }

        let free = with_helpers(context, request, &needed, effort);
        let began = Instant::now();
        let mut space = Space::new(workspace, request, &free, effort);
        let setup = began.elapsed();
        let Ok(start_contacts) = space.collisions.check_end(&request.start) else {
            return Err((Setback::StartCollides, free));
        };

        let goals = goals_for(context, request, &free, &needed, effort, rng);
        let mut seed = request.start.clone();
        for variable in members(&needed) {
            seed[variable] = aim.seed[variable];
        }
        let aim = Aim { seed: &seed, ..*aim };
        let end = match suggested_end(&mut space, request, &free, &aim, rng, accept) {
            Some(end) => end,
            None => EndSampler::new(goals, &aim, accept).best(&mut space, rng)?,
        };

        let moves = end.q.iter().zip(&request.start).any(|(goal, start)| (goal - start).abs() > SAME_PLACE);
        let path = Path::new(space.active.len());
        Ok(moves.then_some(Self { space, start_contacts, end, needed, effort, path, keeps_shape: false, setup }))
    }

    /// A spline in time from rest to rest, along `path` (or still, without one) as far as `timed` permits.
    /// It is not checked for collisions.
    pub fn band(
        workspace: &Workspace,
        request: &Request,
        path: Option<&Spline>,
        timed: &[Bound],
        during: Interval,
    ) -> Spline {
        elastic_band(workspace, request, path, timed, during)
    }

    pub fn start(&self) -> &[f64] {
        &self.space.start
    }

    pub fn goal(&self) -> &[f64] {
        &self.end.q
    }

    pub fn is_connected(&self) -> bool {
        !self.path.values.is_empty()
    }

    /// In joint space: of the path, or until there is one of the straight line.
    pub fn length(&self) -> f64 {
        if self.is_connected() {
            return self.path.length().into();
        }
        distance(&self.space.point_of(self.start()), &self.space.point_of(self.goal())).into()
    }

    pub fn has_manifold(&self) -> bool {
        self.space.has_manifold()
    }

    /// The corners between its ends. A path on a manifold has none.
    pub fn corners(&self) -> Vec<Vec<f64>> {
        if self.has_manifold() {
            return Vec::new();
        }
        (1..self.path.len().saturating_sub(1)).map(|corner| self.space.q_of(&self.path[corner])).collect()
    }

    fn permit_end_contacts(&mut self) {
        self.space.collisions.set_end_contacts([&self.start_contacts[..], &self.end.contacts].concat());
    }

    /// It must have no manifold.
    pub fn line_is_free(&mut self, from: &[f64], to: &[f64]) -> bool {
        if self.space.collisions.end_contacts().is_empty() {
            self.permit_end_contacts();
        }
        self.space.line_is_free(from, to)
    }

    /// Takes the path through `corners`, which come from a roadmap or an earlier search, if it is free.
    pub fn adopt(&mut self, corners: &[Vec<f64>]) {
        let space = &self.space;
        let is_in_range =
            |q: &Vec<f64>| space.active.iter().all(|&variable| space.ranges[variable].contains(q[variable]));
        if self.has_manifold() || !corners.iter().all(is_in_range) {
            return;
        }

        let start = self.start().to_vec();
        let goal = self.goal().to_vec();
        let points: Vec<&Vec<f64>> = std::iter::once(&start).chain(corners).chain([&goal]).collect();
        if points.windows(2).all(|ends| self.line_is_free(ends[0], ends[1])) {
            self.path.values.clear();
            for q in points {
                self.path.push(&self.space.point_of(q));
            }
        }
    }

    /// Searches a path with `share` times the usual budget. With `others` it may end at another goal, which that accepts.
    pub fn connect(
        &mut self,
        request: &Request,
        share: f64,
        rng: &mut Rng,
        mut others: Option<&mut dyn FnMut(&State) -> bool>,
    ) -> Result<(), Failed> {
        let budget = (share * WORK) as usize;
        self.search(request, budget, rng, &mut others)?;
        if !self.space.collisions.has_trusted {
            return Ok(());
        }

        // The search has taken some pairs on trust. If that was wrong, it is done again without.
        self.space.collisions.trusts_snug_pairs = false;
        if !self.space.path_is_free(&self.path) {
            return self.search(request, budget, rng, &mut others);
        }
        self.space.collisions.trusts_snug_pairs = true;
        Ok(())
    }

    fn search(
        &mut self,
        request: &Request,
        budget: usize,
        rng: &mut Rng,
        others: &mut Option<&mut dyn FnMut(&State) -> bool>,
    ) -> Result<(), Failed> {
        self.permit_end_contacts();
        if !request.guides.is_empty() && self.search_with_guides(request, budget, rng) {
            return Ok(());
        }

        let space = &mut self.space;
        let context = Context { geometry: space.workspace.geometry, tree: &request.tree };
        let free: Vec<bool> = (0..space.start.len()).map(|variable| space.active.contains(&variable)).collect();
        let limb_of = request.limbs(context, &free);
        let changed = space.active.iter().filter(|&&variable| self.end.q[variable] != space.start[variable]);
        let mut moving_limbs: Vec<usize> = changed.map(|&variable| limb_of[variable]).collect();
        moving_limbs.sort_unstable();
        moving_limbs.dedup();

        let has_several_limbs = space.active.iter().any(|&variable| limb_of[variable] != moving_limbs[0]);
        if has_several_limbs && (self.effort < FULL_EFFORT || rng.random()) {
            moving_limbs.shuffle(rng);
            return self.search_limb_by_limb(&limb_of, &moving_limbs, budget, rng);
        }

        let mut sampler = others.as_mut().map(|accept| {
            let mut goals = Goals::new(context, request, &free);
            goals.randomised.clone_from(&self.needed);
            let aim = Aim { effort: self.effort, vary: &free, seed: &request.start, follows_seed: false };
            EndSampler::new(goals, &aim, *accept)
        });
        // Another goal must keep the clearance as well as this one does.
        let most_shortfall = self.end.clearance_shortfall(space) + CONTACT_DEPTH;
        let mut another_goal = |space: &mut Space, rng: &mut Rng| {
            sampler.as_mut()?.attempt(space, rng).filter(|end| end.clearance_shortfall(space) <= most_shortfall)
        };

        let start = space.start.clone();
        let query = Query { start: &start, moves: &free, budget, effort: self.effort };
        let (path, end) = query.solve(space, self.end.clone(), rng, &mut another_goal)?;
        self.path = path;
        self.end = end;
        self.permit_end_contacts();
        Ok(())
    }

    /// Guides lead through places that coarse steps would jump across, so their paths are checked finely throughout.
    fn search_with_guides(&mut self, request: &Request, budget: usize, rng: &mut Rng) -> bool {
        let start = self.space.point_of(self.start());
        let goal = self.space.point_of(self.goal());
        let followed = request.followed_guides();
        let hints = request.hints();

        self.space.collisions.resolution = FINE_STEPS;
        let mut search = GuidedSearch { space: &mut self.space, rng, budget, effort: self.effort };
        let found = if followed.is_empty() {
            search.connect(&start, &goal, &hints)
        } else {
            follow(&mut search, &start, &goal, &followed, &hints)
        };
        self.keeps_shape = found.is_some() && !followed.is_empty();

        let Some(path) = found else {
            self.space.collisions.resolution = SEARCH_STEPS;
            return false;
        };
        self.path = path;
        true
    }

    /// Moves one limb after another, each in its own few dimensions, and then all at once if that is free.
    fn search_limb_by_limb(
        &mut self,
        limb_of: &[usize],
        order: &[usize],
        budget: usize,
        rng: &mut Rng,
    ) -> Result<(), Failed> {
        let mut q = self.space.start.clone();
        let mut paths = Vec::new();
        for &limb in order {
            let moves: Vec<bool> = limb_of.iter().map(|&other| other == limb).collect();
            let mut goal = End { q: q.clone(), contacts: Vec::new() };
            for variable in members(&moves) {
                goal.q[variable] = self.end.q[variable];
            }

            let query = Query { start: &q, moves: &moves, budget, effort: self.effort };
            let (path, end) = query.solve(&mut self.space, goal, rng, &mut |_, _| None)?;
            paths.push(path);
            q = end.q;
        }

        self.path = superpose(&mut self.space, &paths).unwrap_or_else(|| {
            let mut in_turn = Path::starting_at(&paths[0][0]);
            for path in &paths {
                in_turn.append(path);
            }
            in_turn
        });
        Ok(())
    }

    pub fn shorten(&mut self, rng: &mut Rng) {
        if self.keeps_shape {
            return;
        }
        self.space.collisions.extra_gap = SHORTCUT_GAP;
        shorten(&mut self.space, &mut self.path, rng);
        self.space.collisions.extra_gap = 0.0;
    }

    /// Checks the path finely, mends it where that finds a collision, and rounds it.
    /// Each step of `care` makes the checks four times finer.
    pub fn smooth(&mut self, care: u32, rng: &mut Rng) -> Option<Spline> {
        let collisions = &mut self.space.collisions;
        collisions.resolution = FINE_STEPS * 4_f32.powi(care as i32);
        collisions.trusts_snug_pairs &= care == 0;
        // Within the first step of the search a gap need not have grown yet, and no detour can change that.
        collisions.parting_delay = STEP;

        if !self.has_manifold() {
            self.mend(rng)?;
            return Some(blend_corners(&mut self.space, &self.path, &self.end.q));
        }

        // Smoothing moves the path anyway, and mostly clear of what it grazes.
        if let Some(spline) = self.smooth_on_manifold(1.0, care) {
            return Some(spline);
        }
        self.mend(rng)?;
        DENSITIES.into_iter().find_map(|density| self.smooth_on_manifold(density, care))
    }

    fn smooth_on_manifold(&mut self, density: f32, care: u32) -> Option<Spline> {
        smooth_on_manifold(&mut self.space, &self.path, &self.end.q, self.keeps_shape, density, care)
    }

    /// Replaces each edge that collides by a detour. `None` if one has none.
    fn mend(&mut self, rng: &mut Rng) -> Option<()> {
        let margin = if self.has_manifold() { DETOUR_MARGIN } else { 0 };
        let mut edge = 0;
        while edge + 1 < self.path.len() {
            if self.space.collisions.edge_is_free(&self.path[edge], &self.path[edge + 1]) {
                edge += 1;
                continue;
            }

            let from = edge.saturating_sub(margin);
            let to = (edge + 1 + margin).min(self.path.len() - 1);
            let mut detour = detour(&mut self.space, &self.path[from], &self.path[to], rng)?;
            shorten(&mut self.space, &mut detour, rng);
            self.path.splice(from..to + 1, &detour.values);
            edge = from + detour.len() - 1;
        }
        Some(())
    }
}
