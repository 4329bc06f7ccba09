//! The end that a leg's guides suggest. The posture in which they arrive is the likeliest to be reached along them.

use std::sync::Arc;

use rand::RngExt;
use rand::seq::SliceRandom;
use taskc_constraints::{Bound, Context, Rng, State};

use crate::aim::{Aim, End, EndSampler};
use crate::goal::Goals;
use crate::request::{Guide, Request, Station};
use crate::space::Space;
use crate::stations::{centre_line, choose_ways};
use crate::tuning::{STATION_SLACK, UNGUIDED_SHARE, WAYS_TRIED};

/// The goal, narrowed to the last station of one way.
struct Arrival {
    request: Request,
    seed: Vec<f32>,
    /// Of the seed. All that are at the station count as equal.
    excess: f64,
}

impl Arrival {
    fn new(space: &mut Space, request: &Request, station: &Station, seed: &[f32]) -> Option<Self> {
        let seed = space.solve_near(seed, &[&request.goal[..], &station.centre].concat())?;
        let goal = [&request.goal[..], &station.region].concat();
        let excess = Bound::excess(&goal, &space.state_at(&seed).at(request.arrival)).max(STATION_SLACK);
        Some(Self { request: Request { goal, ..request.clone() }, seed, excess })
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
    let (last, earlier) = request.guides.split_last()?;
    // The guides may be the very reason why earlier tries failed, here or at a later step.
    let is_retry = aim.effort > 0 || aim.vary.contains(&true);
    if aim.follows_seed || (is_retry && rng.random::<f32>() < UNGUIDED_SHARE) {
        return None;
    }

    let start = space.point_of(&request.start);
    let traced = if last.is_followed { &request.guides[..] } else { earlier };
    let traced: Vec<&Guide> = traced.iter().map(Arc::as_ref).collect();
    let stations = choose_ways(space, &traced, &start, &start, rng);
    let no_drift = vec![0.0; start.len()];
    let seed = centre_line(space, &start, &stations, &no_drift).pop().unwrap_or_else(|| space.point_of(aim.seed));

    let context = Context { geometry: space.workspace.geometry, tree: &request.tree };
    let mut end_near = |space: &mut Space, request: &Request, seed: &[f32], rng: &mut Rng| {
        let seed = space.q_of(seed);
        let aim = Aim { seed: &seed, effort: 0, ..*aim };
        EndSampler::new(Goals::new(context, request, free), &aim, accept).best(space, rng).ok()
    };
    if last.is_followed {
        return end_near(space, request, &seed, rng);
    }

    // A way may well end short of the goal, or belong to another motion of a call.
    let last_stations = last.ways.iter().filter_map(|way| way.last());
    let mut arrivals: Vec<Arrival> =
        last_stations.filter_map(|station| Arrival::new(space, request, station, &seed)).collect();
    arrivals.shuffle(rng);
    arrivals.sort_by(|a, b| a.excess.total_cmp(&b.excess));
    arrivals.iter().take(WAYS_TRIED).find_map(|arrival| end_near(space, &arrival.request, &arrival.seed, rng))
}
