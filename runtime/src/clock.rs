//! Steps of a task whose constraints read the clock. Each is timed as soon as it is found, from rest to rest, because
//! the next one depends on when it ends.

use taskc_constraints::{Bound, Context, State, uniform};
use taskc_ir::Interval;
use taskc_search::{Leg, Request};
use taskc_strategy::Breach;
use taskc_timing::{Course, Fidelity, Motion, SpeedLimit, Spline};

use crate::advance::{Failed, Origin};
use crate::dead_end::Cause;
use crate::route::Search;
use crate::schedule::speed_limit;
use crate::step::{Move, Step, Travel};

/// A step that is timed here cannot be slowed later, when its samples turn out to need that. So one that must stay on its
/// path is slowed by this factor at once, and by it again with each further attempt, up to so many.
const HEADROOM: f64 = 1.03;
const MOST_HEADROOMS: u32 = 32;
/// A motion that follows the clock may use this share of the joints' limits. The rest is for its samples.
const MOST_STRAIN: f64 = 0.995;

/// The guesses at how long a motion takes go up from this many seconds in small steps, so that the first that works is
/// not much too slow. Then they begin again, shifted by the golden ratio so that they fall between the earlier ones.
const FIRST_PACE: f64 = 0.7;
const PACE_GROWTH: f64 = 1.17;
const PACES_PER_PASS: u32 = 32;
const GOLDEN_RATIO: f64 = 0.618;
/// A step that is to differ from its last try multiplies the guess by a factor in this range.
const PACE_SPREAD: Interval = Interval::new(0.3, 2.0);
/// The share of the time up to its deadline that a step takes, by attempt. What follows may need the rest.
const DEADLINE_SHARES: [f64; 3] = [0.8, 1.0, 0.95];

/// When `nodes` may be reached, given the times so far.
fn time_range(origin: &Origin, nodes: &[usize]) -> Interval {
    let run = &origin.last.run;
    let mut times = origin.history.with(origin.steps).times;
    times.push(origin.last.time);

    let mut range = Interval::new(origin.last.time, f64::MAX);
    for window in run.windows_to(nodes, origin.instant).into_iter().chain(run.deadlines(origin.instant)) {
        let since = times[window.instants.from];
        range.low = range.low.max(since + window.instants.range.low);
        range.high = range.high.min(since + window.instants.range.high);
    }
    range
}

impl<'a> Search<'a, '_> {
    /// A guess at how long a motion may take whose constraints read the clock. It changes with each attempt.
    pub fn pace(&self) -> f64 {
        let step = f64::from(self.attempt % PACES_PER_PASS);
        let shift = (f64::from(self.attempt / PACES_PER_PASS) * GOLDEN_RATIO).fract();
        FIRST_PACE * PACE_GROWTH.powf(step + shift)
    }

    /// The time at which to meet the constraints of `nodes`.
    pub fn arrival(&mut self, origin: &Origin<'a, '_>, nodes: &[usize], varies: bool) -> f64 {
        if !self.verifier.flow.is_clocked {
            return 0.0;
        }
        let range = time_range(origin, nodes);
        let began = origin.last.time;

        let guess = self.pace() * if varies { uniform(&mut self.rng, PACE_SPREAD) } else { 1.0 };
        let room = DEADLINE_SHARES[self.attempt as usize % DEADLINE_SHARES.len()] * (range.high - began);
        (began + guess.min(room)).max(range.low)
    }

    fn spline(&mut self, origin: &Origin<'a, '_>, movement: &mut Move) -> Result<Spline, Failed> {
        movement.leg.shorten(&mut self.rng);
        let spline = movement.leg.smooth(self.attempt.min(1), &mut self.rng);
        spline.ok_or_else(|| origin.failed(Cause::Rough { node: movement.nodes[0] }, false))
    }

    /// Times `travel` to end at the earliest that `nodes` permit, and returns when that is.
    pub fn clock(&mut self, origin: &Origin<'a, '_>, nodes: &[usize], travel: &mut Travel<'a>) -> Result<f64, Failed> {
        if !self.verifier.flow.is_clocked {
            return Ok(0.0);
        }
        let last = origin.last;
        let earliest = time_range(origin, nodes).low;
        let (spline, length, is_constrained) = match travel {
            Travel::Stroke(line) => (line.clone(), 0.0, false),
            Travel::Move(movement) => {
                (self.spline(origin, movement)?, movement.leg.length(), movement.leg.has_manifold())
            }
            Travel::Still | Travel::Fixed { .. } => return Ok(earliest),
        };

        let rates = last.run.keeps(|rule| rule.needs.velocity);
        let mut motion = self.fastest(last, &spline, &rates);
        if is_constrained || !rates.is_empty() {
            motion = motion.stretched(HEADROOM.powi(1 + (self.attempt % MOST_HEADROOMS) as i32));
        }
        let padding = self.grid.padding(&motion);
        let motion = motion.padded(padding);

        let stretch = ((earliest - last.time) / motion.duration()).max(1.0);
        let end = last.time + stretch * motion.duration();
        let fidelity = if is_constrained { Fidelity::OnPath } else { Fidelity::CutsBends };
        *travel = Travel::Fixed { motion: motion.stretched(stretch), length, fidelity };
        Ok(end)
    }

    /// The fastest motion along `spline`, which leaves `last`, that keeps these constraints on velocity.
    fn fastest(&self, last: &Step, spline: &Spline, rates: &[Bound]) -> Motion {
        let context = Context { geometry: self.workspace.geometry, tree: &last.run.scene.tree };
        let mut state = State::new(context, &last.q).at(last.time);
        let mut lower = |_, _, point: &[f64], slope: &[f64], top| {
            speed_limit(rates.iter(), &mut state, point, slope, top).unwrap_or(top)
        };

        let limit = (!rates.is_empty()).then_some(SpeedLimit { lower: &mut lower, blur: self.grid.blur() });
        Course::new(&[spline], self.verifier.limits, limit).fastest()
    }

    /// Connects and times a step that has been aimed.
    pub fn finish_by_clock(
        &mut self,
        origin: &Origin<'a, '_>,
        nodes: &[usize],
        request: &Request,
        mut step: Step<'a>,
    ) -> Result<Step<'a>, Failed> {
        self.connect(origin.steps, origin.history, &mut step, false)?;

        let flow = self.verifier.flow;
        let timed_keeps = origin.last.run.keeps(|rule| rule.is_timed() && !rule.needs.velocity);
        let has_timed_node = nodes.iter().flat_map(|&node| &flow.nodes[node].rules).any(|rule| rule.is_timed());
        if timed_keeps.is_empty() && !has_timed_node {
            self.arrive_early(origin, nodes, request, step)
        } else {
            self.arrive_on_time(origin, nodes, request, &timed_keeps, step)
        }
    }

    /// Times a step whose own constraints do not read the clock, as fast as it goes.
    fn arrive_early(
        &mut self,
        origin: &Origin<'a, '_>,
        nodes: &[usize],
        request: &Request,
        mut step: Step<'a>,
    ) -> Result<Step<'a>, Failed> {
        let time = self.clock(origin, nodes, &mut step.travel)?;
        let mut timed = self.reach(origin, nodes, &step.q, time);

        // The goal was accepted for the time that it was aimed at, so a condition that is false earlier holds then.
        if matches!(timed, Err(Breach::NoBranch { .. })) && request.arrival > time {
            if let Travel::Fixed { motion, .. } = &mut step.travel {
                *motion = motion.clone().stretched((request.arrival - origin.last.time) / motion.duration());
            }
            timed = self.reach(origin, nodes, &step.q, request.arrival);
        }

        let timed = timed.map_err(|breach| origin.failed(Cause::Breach(breach), false))?;
        Ok(Step { travel: step.travel, choices: step.choices, ..timed })
    }

    /// Times a step to end when it was aimed to, by bending an elastic band of timed postures into `timed_keeps`.
    fn arrive_on_time(
        &mut self,
        origin: &Origin<'a, '_>,
        nodes: &[usize],
        request: &Request,
        timed_keeps: &[Bound],
        mut step: Step<'a>,
    ) -> Result<Step<'a>, Failed> {
        let during = Interval::new(origin.last.time, request.arrival);
        let length = step.length();
        let path = match &mut step.travel {
            Travel::Move(movement) => Some(self.spline(origin, movement)?),
            _ => None,
        };

        let hurried = |needed| origin.failed(Cause::Hurried { node: nodes[0], needed, given: during.width() }, false);
        if during.width() < self.grid.shortest_motion() {
            return if path.is_none() { Ok(step) } else { Err(hurried(f64::INFINITY)) };
        }

        let padding = self.grid.full_padding();
        let moving = Interval::new(during.low + padding, during.high - padding);
        let motion = Motion::in_time(Leg::band(&self.workspace, request, path.as_ref(), timed_keeps, moving));
        let strain = motion.strain(self.verifier.limits);
        if strain > MOST_STRAIN {
            return Err(hurried(strain * during.width()));
        }

        let travel = Travel::Fixed { motion: motion.padded([padding; 2]), length, fidelity: Fidelity::OnPath };
        Ok(Step { travel, choices: vec![true; step.q.len()], ..step })
    }
}
