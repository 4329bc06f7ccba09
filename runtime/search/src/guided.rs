//! The search between two points with the help of guides: threads from the ends that lie on them, and trees for the rest.

use taskc_constraints::Rng;
use taskc_ir::Interval;

use crate::goal::sampled_range;
use crate::guide::{Guide, Station};
use crate::path::Path;
use crate::space::Space;
use crate::trees::Trees;
use crate::tuning::*;
use crate::{Leg, Request};

pub(crate) struct Guided<'s, 'a> {
    pub space: &'s mut Space<'a>,
    pub rng: &'s mut Rng,
    /// For each growth of two trees.
    pub budget: usize,
    pub effort: u32,
}

impl Leg<'_> {
    /// Guides lead through places that coarse steps would jump across, so their paths are checked finely throughout.
    pub(crate) fn search_with_guides(&mut self, request: &Request, budget: usize, rng: &mut Rng) -> bool {
        let [start, goal] = [&self.space.start, &self.goal].map(|q| self.space.point_of(q));
        let [followed, hints] = [true, false].map(|are_followed| request.guides_that(are_followed));
        self.space.collisions.resolution = FINE_STEPS;
        let mut guided = Guided { space: &mut self.space, rng, budget, effort: self.effort };
        let found = match followed.is_empty() {
            true => guided.connect(&start, &goal, &hints),
            false => guided.follow(&start, &goal, &followed, &hints),
        };
        self.keeps_shape = found.is_some() && !followed.is_empty();
        if found.is_none() {
            self.space.collisions.resolution = SEARCH_STEPS;
        }
        found.map(|path| self.path = path).is_some()
    }
}

impl Guided<'_, '_> {
    pub fn connect(&mut self, start: &[f32], goal: &[f32], guides: &[&Guide]) -> Option<Path> {
        let stations = self.space.choose_ways(guides, [start, goal], self.rng);
        self.through([start, goal], &stations)
    }

    fn through(&mut self, ends: [&[f32]; 2], stations: &[&Station]) -> Option<Path> {
        let mut direct = Path::starting_at(ends[0]);
        if self.space.link(&mut direct, ends[1]) {
            return Some(direct);
        }
        let first = stations.iter().rposition(|station| self.space.is_at(station, ends[0]));
        let last = stations.iter().position(|station| self.space.is_at(station, ends[1]));
        let (low, high) = (first.unwrap_or(0), last.map_or(stations.len(), |last| last + 1));
        let mut between = stations[low..high.max(low + usize::from(first.is_some()))].to_vec();
        let (lies_on, mut threads) = ([first.is_some(), last.is_some()], ends.map(Path::starting_at));
        let (mut passed, mut is_stuck) = ([0; 2], false);
        for side in 0..2 {
            if lies_on[side] {
                let thread = self.space.thread(ends[side], &between, self.effort, self.rng);
                let mut whole = thread.path.clone();
                if lies_on[1 - side] && thread.passed == between.len() && self.space.glide(&mut whole, ends[1 - side]) {
                    if side == 1 {
                        whole.reverse();
                    }
                    return Some(whole);
                }
                (threads[side], passed[side]) = (thread.path, thread.passed);
                if !thread.is_stuck {
                    self.space.cross(&mut threads[side], between[thread.passed - 1], self.rng);
                }
                is_stuck |= thread.is_stuck;
            }
            between.reverse();
        }
        let left = between.get(passed[0]..between.len() - passed[1]).unwrap_or_default();
        if is_stuck || left.is_empty() {
            return self.grow(&threads, self.budget);
        }
        let short = (SHARE_BEFORE_BRIDGE * self.budget as f64) as usize;
        self.grow(&threads, short).or_else(|| self.bridge(&threads, left)).or_else(|| {
            // Without threads, the search that follows anyway does the same.
            lies_on.contains(&true).then(|| self.grow(&threads, self.budget))?
        })
    }

    /// A path from one thread to the other, through stations that lie away from both.
    fn bridge(&mut self, threads: &[Path; 2], stations: &[&Station]) -> Option<Path> {
        let tips = threads.each_ref().map(Path::last);
        let mut middle = (0..BRIDGE_TRIES).find_map(|attempt| {
            let entry = match attempt {
                0 => self.space.centre_of(stations[0], tips[0]),
                _ => self.space.sample_of(stations[0], tips[attempt % 2], self.rng),
            };
            let entry = entry.filter(|entry| self.space.collisions.points_are_free(entry))?;
            Some(self.space.thread(&entry, stations, 0, self.rng)).filter(|thread| !thread.is_stuck)
        })?;
        self.space.cross(&mut middle.path, stations[middle.passed - 1], self.rng);
        let (mut path, mut back) = (threads[0].clone(), threads[1].clone());
        back.reverse();
        path.append(&self.through([tips[0], &middle.path[0]], &[])?);
        path.append(&middle.path);
        path.append(&self.through([middle.path.last(), tips[1]], &stations[middle.passed..])?);
        path.append(&back);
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
