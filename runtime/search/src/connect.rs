//! Drives RRT-Connect within a budget: to one of several goals, or round an obstacle on a path that is already there.

use taskc_constraints::Rng;
use taskc_ir::Interval;

use crate::aim::{End, Failed, Setback};
use crate::path::{Path, distance};
use crate::ranges::sampled_range;
use crate::space::Space;
use crate::trees::{Found, RrtConnect};
use crate::tuning::{GOAL_PERIOD, STALL_FACTOR, STALL_SHARE, WORK};

/// A detour is searched within these distances of the box around its ends, one after another.
const DETOUR_ROOMS: [f64; 5] = [0.02, 0.1, 0.3, 1.0, 3.0];
/// Each gets this much work, and the second for each unit of its room.
const DETOUR_WORK: usize = 1000;
const DETOUR_WORK_BY_ROOM: f64 = 3000.0;

pub(crate) struct Query<'q> {
    pub start: &'q [f64],
    /// For each variable, whether the path may change it.
    pub moves: &'q [bool],
    pub budget: usize,
    pub effort: u32,
}

impl Query<'_> {
    /// Searches a path to `goal`, or to any that `another_goal` brings on the way. Returns it with its end.
    pub fn solve(
        &self,
        space: &mut Space,
        goal: End,
        rng: &mut Rng,
        another_goal: &mut dyn FnMut(&mut Space, &mut Rng) -> Option<End>,
    ) -> Result<(Path, End), Failed> {
        let start = space.point_of(self.start);
        let mut trees = RrtConnect::new(space, &start);
        let mut goals: Vec<End> = Vec::new();
        let mut new_goal = Some(goal);

        let limit = space.spent() + self.budget.max(1);
        let is_short_try = self.budget < WORK as usize;
        let patience = if is_short_try { (STALL_SHARE * self.budget as f64) as usize } else { self.budget };
        let mut least_distance = f32::MAX;
        let mut last_progress = space.spent();

        while space.spent() < limit.min(last_progress + patience.max(1)) {
            let mut found = None;
            if let Some(goal) = new_goal.take() {
                goals.push(goal);
                found = self.add_last_goal(space, &mut trees, &goals);
            }
            if let Some(Found { path, goal }) = found.or_else(|| trees.grow(space, rng, GOAL_PERIOD)) {
                return Ok((path, goals.swap_remove(goal)));
            }
            if space.must_stop() {
                break;
            }

            if trees.least_distance < STALL_FACTOR * least_distance {
                least_distance = trees.least_distance;
                last_progress = space.spent();
            }
            new_goal = another_goal(space, rng);
        }

        let goal = goals.swap_remove(0).q;
        let apart = trees.least_distance.min(distance(&start, &space.point_of(&goal))).into();
        Err((Setback::NoPath { nearest: space.q_of(trees.nearest_point()), goal, apart }, self.moves.to_vec()))
    }

    fn add_last_goal(&self, space: &mut Space, trees: &mut RrtConnect, goals: &[End]) -> Option<Found> {
        let (goal, earlier) = goals.split_last()?;
        // The caller has set the contacts of the first.
        if !earlier.is_empty() && !goal.contacts.is_empty() {
            space.collisions.set_end_contacts([space.collisions.end_contacts(), &goal.contacts].concat());
        }

        trees.sample_within(space.active.iter().map(|&variable| {
            let mut ends = Interval::exactly(self.start[variable]);
            for goal in goals {
                ends = ends.hull(Interval::exactly(goal.q[variable]));
            }
            let kind = space.tree.variables[variable].kind;
            if self.moves[variable] { sampled_range(kind, space.ranges[variable], ends, self.effort) } else { ends }
        }));
        trees.add_goal(space, &space.point_of(&goal.q))
    }
}

/// A way between two points of a path round whatever it grazes, which is most likely close by.
pub(crate) fn detour(space: &mut Space, from: &[f32], to: &[f32], rng: &mut Rng) -> Option<Path> {
    let mut trees = RrtConnect::new(space, from);
    if let Some(direct) = trees.add_goal(space, to) {
        return Some(direct.path);
    }

    for room in DETOUR_ROOMS {
        if space.must_stop() {
            break;
        }
        trees.sample_within(space.active.iter().enumerate().map(|(column, &variable)| {
            let low = f64::from(from[column].min(to[column])) - room;
            let high = f64::from(from[column].max(to[column])) + room;
            Interval::new(space.ranges[variable].clamp(low), space.ranges[variable].clamp(high))
        }));
        if let Some(found) = trees.grow(space, rng, DETOUR_WORK + (DETOUR_WORK_BY_ROOM * room) as usize) {
            return Some(found.path);
        }
    }
    None
}
