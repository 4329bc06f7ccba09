//! The search between two points with the help of guides: threads from the ends that lie on them, and trees for the rest.
//!
//! Pairs are indexed by side: the start's first, and the goal's second.

use taskc_constraints::Rng;
use taskc_ir::Interval;

use crate::path::Path;
use crate::ranges::sampled_range;
use crate::request::{Guide, Station};
use crate::space::Space;
use crate::stations::choose_ways;
use crate::thread::{Thread, cross_station, glide, thread};
use crate::trees::RrtConnect;
use crate::tuning::{BRIDGE_TRIES, GOAL_PERIOD, SHARE_BEFORE_BRIDGE};

pub(crate) struct GuidedSearch<'s, 'a> {
    pub space: &'s mut Space<'a>,
    pub rng: &'s mut Rng,
    /// For each growth of two trees.
    pub budget: usize,
    pub effort: u32,
}

impl GuidedSearch<'_, '_> {
    pub fn connect(&mut self, start: &[f32], goal: &[f32], guides: &[&Guide]) -> Option<Path> {
        let stations = choose_ways(self.space, guides, start, goal, self.rng);
        self.connect_through(start, goal, &stations)
    }

    fn connect_through(&mut self, start: &[f32], goal: &[f32], stations: &[&Station]) -> Option<Path> {
        let mut direct = Path::starting_at(start);
        if self.space.extend_directly(&mut direct, goal) {
            return Some(direct);
        }

        // Only the stations from the start's to the goal's matter.
        let at_start = stations.iter().rposition(|station| station.contains(self.space, start));
        let at_goal = stations.iter().position(|station| station.contains(self.space, goal));
        let mut end = at_goal.map_or(stations.len(), |station| station + 1);
        if let Some(station) = at_start {
            end = end.max(station + 1);
        }
        let mut stations = stations[at_start.unwrap_or(0)..end].to_vec();

        let ends = [start, goal];
        let is_on_guide = [at_start.is_some(), at_goal.is_some()];
        let mut threads = ends.map(Path::starting_at);
        let mut passed = [0; 2];
        let mut is_any_stuck = false;
        for side in 0..2 {
            if is_on_guide[side] {
                let mut thread = thread(self.space, ends[side], &stations, self.effort, self.rng);
                if is_on_guide[1 - side] && thread.passed == stations.len() {
                    let mut whole = thread.path.clone();
                    if glide(self.space, &mut whole, ends[1 - side]) {
                        if side == 1 {
                            whole.reverse();
                        }
                        return Some(whole);
                    }
                }

                if !thread.is_stuck {
                    cross_station(self.space, &mut thread.path, stations[thread.passed - 1], self.rng);
                }
                is_any_stuck |= thread.is_stuck;
                passed[side] = thread.passed;
                threads[side] = thread.path;
            }
            stations.reverse();
        }

        let untouched = stations.get(passed[0]..stations.len() - passed[1]).unwrap_or_default();
        if is_any_stuck || untouched.is_empty() {
            return self.grow_trees(&threads, self.budget);
        }
        let short_budget = (SHARE_BEFORE_BRIDGE * self.budget as f64) as usize;
        if let Some(path) = self.grow_trees(&threads, short_budget).or_else(|| self.bridge(&threads, untouched)) {
            return Some(path);
        }
        // Without threads, the search that follows anyway does the same.
        if is_on_guide.contains(&true) { self.grow_trees(&threads, self.budget) } else { None }
    }

    /// A path from one thread to the other, through stations that lie away from both.
    fn bridge(&mut self, threads: &[Path; 2], stations: &[&Station]) -> Option<Path> {
        let tips = threads.each_ref().map(Path::last);
        let mut middle = self.thread_from_first_station(tips, stations)?;
        cross_station(self.space, &mut middle.path, stations[middle.passed - 1], self.rng);

        let mut path = threads[0].clone();
        path.append(&self.connect_through(tips[0], &middle.path[0], &[])?);
        path.append(&middle.path);
        path.append(&self.connect_through(middle.path.last(), tips[1], &stations[middle.passed..])?);

        let mut to_goal = threads[1].clone();
        to_goal.reverse();
        path.append(&to_goal);
        Some(path)
    }

    /// The first that does not get stuck. Its entry is solved from each of the `seeds` in turn.
    fn thread_from_first_station(&mut self, seeds: [&[f32]; 2], stations: &[&Station]) -> Option<Thread> {
        for attempt in 0..BRIDGE_TRIES {
            let entry = match attempt {
                0 => stations[0].centre_near(self.space, seeds[0]),
                _ => stations[0].sample(self.space, seeds[attempt % 2], self.rng),
            };
            if let Some(entry) = entry
                && self.space.collisions.points_are_free(&entry)
            {
                let thread = thread(self.space, &entry, stations, 0, self.rng);
                if !thread.is_stuck {
                    return Some(thread);
                }
            }
        }
        None
    }

    /// Grows a tree from each thread until they meet.
    fn grow_trees(&mut self, threads: &[Path; 2], budget: usize) -> Option<Path> {
        let space = &mut *self.space;
        let start = &threads[0][0];
        let goal = &threads[1][0];

        let mut trees = RrtConnect::new(space, start);
        trees.sample_within(space.active.iter().enumerate().map(|(column, &variable)| {
            let ends = Interval::new(start[column].min(goal[column]).into(), start[column].max(goal[column]).into());
            sampled_range(space.tree.variables[variable].kind, space.ranges[variable], ends, self.effort)
        }));

        let mut found = trees.add_goal(space, goal).or_else(|| trees.graft(space, threads));
        let limit = space.spent() + budget;
        while found.is_none() && space.spent() < limit && !space.must_stop() {
            found = trees.grow(space, self.rng, GOAL_PERIOD);
        }
        found.map(|found| found.path)
    }
}
