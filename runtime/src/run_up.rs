//! Leaves room to gain and lose speed around a node that may not be passed at rest.
//!
//! The nearest goal is a bad one there: it makes the way short, and shares it with limbs that add nothing to the speed.

use taskc_constraints::{Bound, Context, State};
use taskc_search::Request;
use taskc_timing::Limits;

use crate::advance::Origin;
use crate::route::Search;
use crate::schedule::speed_limit;

/// The run-ups that are tried, in multiples of the shortest way to the node.
const STRETCHES: [f64; 6] = [1.0, 1.5, 2.0, 3.0, 4.0, 6.0];
/// The share of a run-up that is taken to be straight. Bends at its ends use up the rest.
const STRAIGHT_SHARE: f64 = 0.35;

pub(crate) struct RunUp {
    /// Where to look for the goal.
    pub seed: Vec<f64>,
    /// What a goal's run-up must suffice for; empty if even the seed's does not.
    pub rates: Vec<Bound>,
}

fn between(from: &[f64], to: &[f64]) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| to - from).collect()
}

/// Whether `rates` can hold at `goal` after speeding up on the line from `start`.
pub(crate) fn is_long_enough(rates: &[Bound], start: &[f64], goal: &State, limits: &Limits) -> bool {
    if rates.is_empty() {
        return true;
    }
    let (way, mut state) = (between(start, goal.q()), goal.clone());
    let top_of = |(variable, way): (usize, &f64)| {
        let gained = (2.0 * limits.acceleration[variable] * STRAIGHT_SHARE * way.abs()).sqrt();
        limits.velocity[variable].min(gained) / way.abs()
    };
    let top = way.iter().enumerate().filter(|(_, way)| **way != 0.0).map(top_of).fold(1e6, f64::min);
    let speed = speed_limit(rates.iter(), &mut state, goal.q(), &way, top).unwrap_or(0.0);
    state.velocity = way.iter().map(|way| way * speed).collect();
    Bound::excess(rates, &state) <= 1.0
}

impl<'a> Search<'a, '_> {
    /// `None` unless the robot must be moving at `nodes`, which `request` reaches, or where that begins.
    pub fn run_up(&self, origin: &Origin<'a, '_>, nodes: &[usize], request: &Request) -> Option<RunUp> {
        let (last, context) = (origin.last, Context { geometry: self.workspace.geometry, tree: &request.tree });
        let forbids_rest =
            |rates: &[Bound], q: &[f64]| !rates.is_empty() && Bound::excess(rates, &State::new(context, q)) > 1.0;
        let onward =
            |way: &[f64], stretch: f64| last.q.iter().zip(way).map(|(q, way)| q + stretch * way).collect::<Vec<_>>();
        if let [.., before, _] = origin.steps
            && forbids_rest(&last.passage.rates, &last.q)
        {
            return Some(RunUp { seed: onward(&between(&before.q, &last.q), 1.0), rates: Vec::new() });
        }
        nodes.iter().flat_map(|&node| &last.run.flow.nodes[node].rules).find(|rule| rule.needs.velocity)?;
        let nearest = self.goal_from(request, &last.q)?;
        let rates = self.reach(origin, nodes, &nearest, request.arrival).ok()?.passage.rates;
        forbids_rest(&rates, &nearest).then_some(())?;
        let (mut way, mut adds_speed) = (between(&last.q, &nearest), vec![false; nearest.len()]);
        rates.iter().for_each(|rate| rate.mark_variables(context, &mut adds_speed));
        way.iter_mut().zip(adds_speed).filter(|(_, adds)| !adds).for_each(|(way, _)| *way = 0.0);
        let mut longest = None;
        for seed in STRETCHES.into_iter().filter_map(|stretch| self.goal_from(request, &onward(&way, stretch))) {
            if is_long_enough(&rates, &last.q, &State::new(context, &seed), self.verifier.limits) {
                return Some(RunUp { seed, rates });
            }
            longest = Some(RunUp { seed, rates: Vec::new() });
        }
        longest
    }
}
