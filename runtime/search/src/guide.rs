//! Hints on where a leg's path lies, and the end that they suggest.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use taskc_constraints::{Bound, Context, Rng, State};

use crate::aim::{Candidates, End};
use crate::space::Space;
use crate::tuning::*;
use crate::{Aim, Goals, Request};

/// One place along a guide.
pub struct Station {
    pub region: Vec<Bound>,
    /// The part of it to head for first.
    pub centre: Vec<Bound>,
}

/// One stretch of a path.
pub struct Guide {
    /// Alternatives, each with at least one station. There is at least one.
    pub ways: Vec<Vec<Station>>,
    pub is_followed: bool,
}

impl Space<'_> {
    /// The point on the manifold that comes nearest to meeting `bounds`, starting from `seed`.
    pub fn towards(&mut self, seed: &[f32], bounds: &[Bound]) -> Option<Vec<f32>> {
        let (geometry, tree) = (self.workspace.geometry, self.tree.clone());
        let mut state = State::new(Context { geometry, tree: &tree }, &self.q_of(seed));
        self.work += 2 * SCALAR_WORK;
        let is_on_manifold = self.projector.project(&[&self.keep, bounds].concat(), &mut state, &self.ranges)
            <= GOOD_ENOUGH
            || self.projector.project(&self.keep, &mut state, &self.ranges) <= GOOD_ENOUGH;
        is_on_manifold.then(|| self.point_of(state.q()))
    }

    pub fn is_at(&self, station: &Station, point: &[f32]) -> bool {
        Bound::excess(&station.region, &State::new(self.context(), &self.q_of(point))) <= STATION_SLACK
    }

    /// The point of `station` that comes nearest to the part of `bounds` that is closest to `seed`.
    fn closest(&mut self, station: &Station, bounds: &[Bound], seed: &[f32]) -> Option<Vec<f32>> {
        let state = State::new(self.context(), &self.q_of(seed));
        let pinned: Vec<Bound> = bounds.iter().map(|bound| bound.closest(&state)).collect();
        let point = self.towards(seed, &pinned)?;
        if self.is_at(station, &point) {
            return Some(point);
        }
        self.towards(&point, &station.region).filter(|point| self.is_at(station, point))
    }

    pub fn centre_of(&mut self, station: &Station, seed: &[f32]) -> Option<Vec<f32>> {
        self.closest(station, &station.centre, seed)
    }

    pub fn nearest_of(&mut self, station: &Station, seed: &[f32]) -> Option<Vec<f32>> {
        self.closest(station, &station.region, seed)
    }

    pub fn sample_of(&mut self, station: &Station, seed: &[f32], rng: &mut Rng) -> Option<Vec<f32>> {
        let state = State::new(self.context(), &self.q_of(seed));
        let pinned: Vec<Bound> = station.region.iter().map(|bound| bound.pinned(rng, &state)).collect();
        self.towards(seed, &pinned).filter(|point| self.is_at(station, point))
    }

    /// The stations of one way through each of `guides`. A way that begins or ends where the leg does comes first.
    pub fn choose_ways<'g>(&self, guides: &[&'g Guide], ends: [&[f32]; 2], rng: &mut Rng) -> Vec<&'g Station> {
        let choose = |guide: &&'g Guide| {
            let fits = |way: &&Vec<Station>| self.is_at(&way[0], ends[0]) || self.is_at(&way[way.len() - 1], ends[1]);
            let fitting: Vec<_> = guide.ways.iter().filter(fits).collect();
            fitting.choose(rng).copied().or_else(|| guide.ways.choose(rng))
        };
        guides.iter().filter_map(choose).flatten().collect()
    }
}

impl Request {
    pub(crate) fn guides_that(&self, are_followed: bool) -> Vec<&Guide> {
        self.guides.iter().map(|guide| &**guide).filter(|guide| guide.is_followed == are_followed).collect()
    }

    /// Sets the variables that must move for the followed guides, even if the goal does not need them.
    pub(crate) fn mark_followed(&self, context: Context, marks: &mut [bool]) {
        for way in self.guides_that(true).into_iter().flat_map(|guide| &guide.ways) {
            way[0].region.iter().for_each(|bound| bound.mark_variables(context, marks));
        }
    }
}

/// An end of the leg at which its guides arrive, if one is quickly found.
pub(crate) fn suggested_end(
    space: &mut Space,
    request: &Request,
    free: &[bool],
    aim: &Aim,
    rng: &mut Rng,
    accept: &mut dyn FnMut(&State) -> bool,
) -> Option<End> {
    let last = request.guides.last()?;
    // The guides may be the very reason why earlier tries failed, here or at a later step.
    if aim.follows_seed || (aim.effort > 0 || aim.vary.contains(&true)) && rng.random::<f32>() < UNGUIDED_SHARE {
        return None;
    }
    let (context, start) =
        (Context { geometry: space.workspace.geometry, tree: &request.tree }, space.point_of(&request.start));
    // The posture in which the guides arrive is the likeliest to be reached along them.
    let earlier = request.guides.len() - usize::from(!last.is_followed);
    let earlier: Vec<&Guide> = request.guides[..earlier].iter().map(|guide| &**guide).collect();
    let stations = space.choose_ways(&earlier, [&start; 2], rng);
    let seed = space.trace(&start, &stations, &vec![0.0; start.len()]).pop().unwrap_or(space.point_of(aim.seed));
    let mut end_from = |space: &mut Space, request: &Request, seed: &[f32], rng: &mut Rng| {
        let seed = space.q_of(seed);
        let aim = Aim { seed: &seed, effort: 0, ..*aim };
        Candidates::new(Goals::new(context, request, free), &aim, accept).best(space, rng).ok()
    };
    if last.is_followed {
        return end_from(space, request, &seed, rng);
    }
    // A way may well end short of the goal, or belong to another motion of a call.
    let meets_goal = |station: &Station| {
        let goal = [&request.goal[..], &station.region].concat();
        let seed = space.towards(&seed, &[&request.goal[..], &station.centre].concat())?;
        let excess = Bound::excess(&goal, &State::new(context, &space.q_of(&seed)).at(request.arrival));
        Some((excess.max(STATION_SLACK), Request { goal, ..request.clone() }, seed))
    };
    let mut ends: Vec<_> = last.ways.iter().filter_map(|way| way.last()).filter_map(meets_goal).collect();
    ends.shuffle(rng);
    ends.sort_by(|a, b| a.0.total_cmp(&b.0));
    ends.iter().take(WAYS_TRIED).find_map(|(_, request, seed)| end_from(space, request, seed, rng))
}
