//! The search between two points with the help of guides: threads from the ends that lie on them, and trees for the rest.

use taskc_constraints::Rng;
use taskc_ir::Interval;

use crate::goal::sampled_range;
use crate::guide::{Guide, Station};
use crate::path::Path;
use crate::space::Space;
use crate::trees::Trees;
use crate::tuning::*;

pub(crate) struct Guided<'s, 'a> {
    pub space: &'s mut Space<'a>,
    pub rng: &'s mut Rng,
    /// For each growth of two trees.
    pub budget: usize,
    pub effort: u32,
}

impl Guided<'_, '_> {
    pub fn connect(&mut self, start: &[f32], goal: &[f32], guides: &[&Guide]) -> Option<Path> {
        let mut direct = Path::starting_at(start);
        if self.space.link(&mut direct, goal) {
            return Some(direct);
        }
        let stations = self.space.choose_ways(guides, [start, goal], self.rng);
        let first = stations.iter().rposition(|station| self.space.is_at(station, start));
        let last = stations.iter().position(|station| self.space.is_at(station, goal));
        if first.is_none() && last.is_none() && !stations.is_empty() {
            let threads = [start, goal].map(Path::starting_at);
            return self.grow(&threads, self.budget / 16).or_else(|| self.bridge(start, goal, &stations));
        }
        let (low, high) = (first.unwrap_or(0), last.map_or(stations.len(), |last| last + 1));
        let mut between = stations[low..high.max(low + usize::from(first.is_some()))].to_vec();
        let mut threads = [start, goal].map(Path::starting_at);
        for side in 0..2 {
            let ((own, root), (other, far_end)) =
                if side == 0 { ((first, start), (last, goal)) } else { ((last, goal), (first, start)) };
            if own.is_some() {
                let (mut thread, is_through) = self.space.thread(root, &between, self.effort, self.rng);
                let length = thread.len();
                if is_through && other.is_some() && self.space.glide(&mut thread, far_end) {
                    if side == 1 {
                        thread.reverse();
                    }
                    return Some(thread);
                }
                thread.truncate(length);
                if is_through {
                    self.space.cross(&mut thread, between[between.len() - 1], self.rng);
                }
                threads[side] = thread;
            }
            between.reverse();
        }
        // Guides that lead nowhere add nothing to the search that follows anyway.
        let has_helped = stations.is_empty() || threads.iter().any(|thread| thread.len() > 1);
        has_helped.then(|| self.grow(&threads, self.budget))?
    }

    /// A path through guides that lie away from both ends.
    fn bridge(&mut self, start: &[f32], goal: &[f32], stations: &[&Station]) -> Option<Path> {
        let mut middle = (0..BRIDGE_TRIES).find_map(|attempt| {
            let entry = match attempt {
                0 => self.space.centre_of(stations[0], start),
                _ => self.space.sample_of(stations[0], if attempt % 2 == 0 { start } else { goal }, self.rng),
            };
            let entry = entry.filter(|entry| self.space.collisions.points_are_free(entry))?;
            let (thread, is_through) = self.space.thread(&entry, stations, 0, self.rng);
            is_through.then_some(thread)
        })?;
        self.space.cross(&mut middle, stations[stations.len() - 1], self.rng);
        let mut path = self.connect(start, &middle[0], &[])?;
        path.append(&middle);
        path.append(&self.connect(middle.last(), goal, &[])?);
        Some(path)
    }

    /// Grows a tree from each thread, the start's and the goal's, until they meet.
    fn grow(&mut self, threads: &[Path; 2], budget: usize) -> Option<Path> {
        let (space, [start, goal]) = (&mut *self.space, threads.each_ref().map(|thread| &thread[0]));
        let mut trees = Trees::new(space, start);
        trees.sample_within(space.active.iter().zip(start.iter().zip(goal)).map(|(&variable, (&a, &b))| {
            let around = Interval::new(a.min(b).into(), a.max(b).into());
            sampled_range(space.tree.variables[variable].kind, space.ranges[variable], around, self.effort)
        }));
        let mut found = trees.add_goal(space, goal).or_else(|| trees.graft(space, threads));
        let limit = space.spent() + budget;
        while found.is_none() && space.spent() < limit && !(space.workspace.must_stop)() {
            found = trees.grow(space, self.rng, GOAL_PERIOD);
        }
        found.map(|(path, _)| path)
    }
}
