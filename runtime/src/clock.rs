//! Steps of a task whose constraints read the clock. Each is timed as soon as it is found, from rest to rest, because
//! the next one depends on when it ends.

use taskc_constraints::{Context, State, uniform};
use taskc_ir::Interval;
use taskc_search::{Leg, Request};
use taskc_strategy::Breach;
use taskc_timing::{Course, Fidelity, Motion, SpeedLimit, Spline};

use crate::advance::{Failed, Origin};
use crate::route::Search;
use crate::schedule::speed_limit;
use crate::step::{Move, Step, Travel};
use crate::trouble::Cause;

/// A step that is timed here cannot be slowed later, when its samples turn out to need that. So one that must stay on its
/// path is slowed by this factor at once, and by it again with each further attempt, up to so many.
const HEADROOM: f64 = 1.03;
const MOST_HEADROOMS: u32 = 32;

impl<'a> Search<'a, '_> {
    /// A guess at how long a motion may take whose constraints read the clock. It changes with each attempt.
    pub fn pace(&self) -> f64 {
        // Upwards in small steps, so that the first that works is not much too slow; each pass falls between the last.
        let (pass, step) = (self.attempt / 32, self.attempt % 32);
        0.7 * 1.17_f64.powf(f64::from(step) + (f64::from(pass) * 0.618).fract())
    }

    /// When `nodes` may be reached, given the times so far.
    fn time_range(origin: &Origin<'a, '_>, nodes: &[usize]) -> Interval {
        let (mut times, run) = (origin.past.with(origin.steps).times, &origin.last.run);
        times.push(origin.last.time);
        let windows = run.windows_to(nodes, origin.instant).into_iter().chain(run.deadlines(origin.instant));
        windows.map(|window| window.instants).fold(Interval::new(origin.last.time, f64::MAX), |range, window| {
            let since = times[window.from];
            Interval::new(range.low.max(since + window.range.low), range.high.min(since + window.range.high))
        })
    }

    /// The time at which to meet the constraints of `nodes`. It leaves some room before a deadline, for what follows.
    pub fn arrival(&mut self, origin: &Origin<'a, '_>, nodes: &[usize], varies: bool) -> f64 {
        if !self.verifier.flow.is_clocked {
            return 0.0;
        }
        let (range, began) = (Self::time_range(origin, nodes), origin.last.time);
        let guess = self.pace() * if varies { uniform(&mut self.rng, Interval::new(0.3, 2.0)) } else { 1.0 };
        let room = [0.8, 1.0, 0.95][self.attempt as usize % 3] * (range.high - began);
        (began + guess.min(room)).max(range.low)
    }

    fn spline(&mut self, origin: &Origin<'a, '_>, movement: &mut Move) -> Result<Spline, Failed> {
        movement.leg.shorten(&mut self.rng);
        movement
            .leg
            .smooth(self.attempt.min(1), &mut self.rng)
            .ok_or_else(|| origin.failed(Cause::Rough { node: movement.nodes[0] }, false))
    }

    /// Times `travel` to end at the earliest that `nodes` permit, and returns when that is.
    pub fn clock(&mut self, origin: &Origin<'a, '_>, nodes: &[usize], travel: &mut Travel<'a>) -> Result<f64, Failed> {
        if !self.verifier.flow.is_clocked {
            return Ok(0.0);
        }
        let (earliest, last, limits) = (Self::time_range(origin, nodes).low, origin.last, self.verifier.limits);
        let (spline, length, is_constrained) = match travel {
            Travel::Stroke(line) => (line.clone(), 0.0, false),
            Travel::Move(movement) => {
                (self.spline(origin, movement)?, movement.leg.length(), movement.leg.has_manifold())
            }
            Travel::Still | Travel::Fixed { .. } => return Ok(earliest),
        };
        let rates = last.run.keeps(|rule| rule.needs.velocity);
        let mut state = State::new(Context { geometry: self.workspace.geometry, tree: &last.run.scene.tree }, &last.q)
            .at(last.time);
        let mut limit = |_, _, point: &[f64], slope: &[f64], top| {
            speed_limit(rates.iter(), &mut state, point, slope, top).unwrap_or(top)
        };
        let limit = (!rates.is_empty()).then_some(SpeedLimit { lower: &mut limit, blur: self.grid.blur() });
        let mut motion = Course::new(&[&spline], limits, limit).fastest();

        let fidelity = if is_constrained { Fidelity::OnPath } else { Fidelity::CutsBends };
        if is_constrained || !rates.is_empty() {
            motion = motion.stretched(HEADROOM.powi(1 + (self.attempt % MOST_HEADROOMS) as i32));
        }
        let padding = self.grid.padding(&motion);
        let motion = motion.padded(padding);

        let stretch = ((earliest - last.time) / motion.duration()).max(1.0);
        let end = last.time + stretch * motion.duration();
        *travel = Travel::Fixed { motion: motion.stretched(stretch), length, fidelity };
        Ok(end)
    }

    /// Connects and times a step that has been aimed.
    pub fn finish_by_clock(
        &mut self,
        origin: &Origin<'a, '_>,
        nodes: &[usize],
        request: &Request,
        mut step: Step<'a>,
    ) -> Result<Step<'a>, Failed> {
        self.connect(origin.steps, origin.past, &mut step, false)?;
        let (flow, timed) = (self.verifier.flow, origin.last.run.keeps(|rule| rule.is_timed() && !rule.needs.velocity));
        if timed.is_empty() && !nodes.iter().flat_map(|&node| &flow.nodes[node].rules).any(|rule| rule.is_timed()) {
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
            return Ok(Step { travel: step.travel, choices: step.choices, ..timed });
        }
        let (during, length) = (Interval::new(origin.last.time, request.arrival), step.length());
        let path =
            if let Travel::Move(movement) = &mut step.travel { Some(self.spline(origin, movement)?) } else { None };
        let hurried =
            |needed: f64| origin.failed(Cause::Hurried { node: nodes[0], needed, given: during.width() }, false);
        if during.width() < self.grid.shortest_motion() {
            return if path.is_none() { Ok(step) } else { Err(hurried(f64::INFINITY)) };
        }

        let padding = self.grid.full_padding();
        let moving = Interval::new(during.low + padding, during.high - padding);
        let motion = Motion::in_time(Leg::band(&self.workspace, request, path.as_ref(), &timed, moving));
        let strain = motion.strain(self.verifier.limits);
        if strain > 0.995 {
            return Err(hurried(strain * during.width()));
        }

        let travel = Travel::Fixed { motion: motion.padded([padding; 2]), length, fidelity: Fidelity::OnPath };
        Ok(Step { travel, choices: vec![true; step.q.len()], ..step })
    }
}
