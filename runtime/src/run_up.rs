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
/// Stands for no limit on the speed along a way that moves no joint.
const ANY_SPEED: f64 = 1e6;

pub(crate) struct RunUp {
    /// Where to look for the goal.
    pub seed: Vec<f64>,
    /// What a goal's run-up must suffice for; empty if even the seed's does not.
    pub rates: Vec<Bound>,
}

fn between(from: &[f64], to: &[f64]) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| to - from).collect()
}

/// `q + stretch * way`.
fn onward(q: &[f64], way: &[f64], stretch: f64) -> Vec<f64> {
    q.iter().zip(way).map(|(q, way)| q + stretch * way).collect()
}

/// Whether `rates` fail for a robot that stands at `q`.
fn forbids_rest(context: Context, rates: &[Bound], q: &[f64]) -> bool {
    !rates.is_empty() && Bound::excess(rates, &State::new(context, q)) > 1.0
}

/// Whether `rates` can hold at `goal` after speeding up on the line from `start`.
pub(crate) fn is_long_enough(rates: &[Bound], start: &[f64], goal: &State, limits: &Limits) -> bool {
    if rates.is_empty() {
        return true;
    }
    let way = between(start, goal.q());

    // In whole ways a second. A joint gains sqrt(2 a s) over the distance s.
    let mut top = ANY_SPEED;
    for (variable, distance) in way.iter().map(|way| way.abs()).enumerate() {
        if distance != 0.0 {
            let gained = (2.0 * limits.acceleration[variable] * STRAIGHT_SHARE * distance).sqrt();
            top = top.min(limits.velocity[variable].min(gained) / distance);
        }
    }

    let mut state = goal.clone();
    let speed = speed_limit(rates.iter(), &mut state, goal.q(), &way, top).unwrap_or(0.0);
    state.velocity = way.iter().map(|way| way * speed).collect();
    Bound::excess(rates, &state) <= 1.0
}

impl<'a> Search<'a, '_> {
    /// `None` unless the robot must be moving at `nodes`, which `request` reaches, or where that begins.
    pub fn run_up(&self, origin: &Origin<'a, '_>, nodes: &[usize], request: &Request) -> Option<RunUp> {
        let last = origin.last;
        let context = Context { geometry: self.workspace.geometry, tree: &request.tree };

        // It leaves at speed: brake over the same way again.
        if let [.., before, _] = origin.steps
            && forbids_rest(context, &last.passage.rates, &last.q)
        {
            let way = between(&before.q, &last.q);
            return Some(RunUp { seed: onward(&last.q, &way, 1.0), rates: Vec::new() });
        }

        let mut rules = nodes.iter().flat_map(|&node| &last.run.flow.nodes[node].rules);
        if !rules.any(|rule| rule.needs.velocity) {
            return None;
        }
        let nearest = self.goal_from(request, &last.q)?;
        let rates = self.reach(origin, nodes, &nearest, request.arrival).ok()?.passage.rates;
        if !forbids_rest(context, &rates, &nearest) {
            return None;
        }

        // It arrives at speed: lengthen the way of the joints that add to that speed.
        let mut adds_speed = vec![false; nearest.len()];
        for rate in &rates {
            rate.mark_variables(context, &mut adds_speed);
        }
        let mut way = between(&last.q, &nearest);
        for (way, adds_speed) in way.iter_mut().zip(adds_speed) {
            if !adds_speed {
                *way = 0.0;
            }
        }

        let mut longest = None;
        for stretch in STRETCHES {
            let Some(seed) = self.goal_from(request, &onward(&last.q, &way, stretch)) else { continue };
            if is_long_enough(&rates, &last.q, &State::new(context, &seed), self.verifier.limits) {
                return Some(RunUp { seed, rates });
            }
            longest = Some(RunUp { seed, rates: Vec::new() });
        }
        longest
    }
}
