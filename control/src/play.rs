//! Follows a proved trajectory, and steps through the task's graph along it.
//!
//! While nothing is amiss the set points are the plan's own. To stop, it slows down along the same path, which is known
//! to be free, unless something is seen there.

mod braking;
mod stepping;
mod watching;

use std::collections::VecDeque;
use std::rc::Rc;

use taskc_constraints::Bound;
use taskc_ir::{Action, Diagnostic, EventKind, NodeTime, Plan, Task};
use taskc_kinematics::{Iso, Vec3};
use taskc_reactive::{Plant, STRAY_MARGIN, Stray};
use taskc_strategy::{FlowArc, Moment, Passage, Role, Run};

use crate::codes;
use crate::curve::{Curve, SAME_TIME};
use crate::feel::{CREEP, Guards, REACH, Shift, fences, touch_up};
use crate::link::Link;
use crate::model::holds;
use crate::resume::{ADDED, Cursor};
use crate::surprise::Surprise;

/// In seconds: how long a set point may take to build up, may then be missed, and a guard is waited for at rest.
const LENIENCE: [f64; 3] = [2.0, 0.2, 10.0];

pub(crate) enum Ending {
    Finished,
    /// All is well, but what comes next depends on what was felt.
    Onward,
    Surprised(Surprise),
    Stopped,
    Failed(Diagnostic),
}

pub(crate) struct Player<'a, 'l> {
    pub link: &'a mut Link<'l>,
    pub plant: Plant<'a>,
    pub run: Run<'a>,
    pub task: &'a Rc<Task>,
    /// Points of the graph from which the task may be taken up again after a hold is lost.
    pub checkpoints: &'a mut Vec<Cursor>,
    pub plan: &'a Plan,
    pub curve: Curve,
    /// The plan's nodes that are still to come, and the next one with its time.
    listed: VecDeque<&'a NodeTime>,
    next: Option<(usize, f64)>,
    /// The time in the plan, when that was zero, and how fast it goes.
    clock: f64,
    began: f64,
    pace: f64,
    braking: braking::Braking,
    /// When the last node was passed, in the plan.
    passed: f64,
    /// The same in the run, of the last that opened an arc.
    entered: f64,
    pub is_exact: bool,
    holding: Guards,
    ending: Guards,
    /// What feeling must not lead out of.
    fences: Vec<Bound>,
    /// Until when the guards of the open arcs may be broken, and whether they have held yet.
    grace: (f64, bool),
    /// A guard whose arc has ended before it ever held.
    unmet: Option<taskc_ir::Span>,
    shift: Shift,
    fork: Vec<usize>,
    /// The nodes that were reached last.
    last: Vec<usize>,
}

impl<'a, 'l> Player<'a, 'l> {
    pub fn new(
        link: &'a mut Link<'l>,
        plant: Plant<'a>,
        run: Run<'a>,
        (task, plan): (&'a Rc<Task>, &'a Plan),
        checkpoints: &'a mut Vec<Cursor>,
    ) -> Self {
        let (next, clock, passed, entered, unmet, holding, ending, grace, shift, fork, last) = Default::default();
        let (curve, listed, began) =
            (Curve::of(plant.limits, plan), plan.segments[0].nodes.iter().collect(), link.time);
        Self {
            link,
            plant,
            run,
            task,
            checkpoints,
            plan,
            curve,
            listed,
            next,
            clock,
            began,
            pace: 1.0,
            braking: Default::default(),
            passed,
            entered,
            unmet,
            is_exact: true,
            holding,
            ending,
            fences: Vec::new(),
            grace,
            shift,
            fork,
            last,
        }
    }

    pub fn play(&mut self, relevant: &[bool]) -> Ending {
        let ending = self.play_on(relevant);
        // The next plan begins on one of a fork's arcs.
        matches!(ending, Ending::Surprised(_)).then(|| self.decide()).flatten().unwrap_or(ending)
    }

    fn play_on(&mut self, relevant: &[bool]) -> Ending {
        self.pass(0, 0.0, 0.0);
        let (mut ending, mut waited) = (None, 0.0);
        // Only what was proved from this very state may be played.
        if self.curve.knots[0].1.q.iter().zip(&self.link.motion.q).any(|(planned, now)| (planned - now).abs() > 1e-5) {
            return Ending::Surprised(Surprise::Pushed(self.link.straying().unwrap_or(0)));
        }
        loop {
            let is_pushed = self.link.fault.is_none() && self.link.straying().is_some();
            ending = match ending {
                None | Some(Ending::Onward | Ending::Surprised(_)) if self.link.must_stop() => Some(Ending::Stopped),
                None => self.watch(relevant, waited),
                Some(Ending::Onward | Ending::Surprised(_)) => self.overload().or(ending),
                some => some,
            };
            let is_over =
                self.next.is_none() && self.plant.is_still(&self.link.motion) && self.clock >= self.curve.end();
            match ending {
                // Off its path, the robot is the controller's to stop.
                Some(ending) if is_pushed => {
                    return if let Ending::Onward = ending { Ending::Surprised(Surprise::Stuck) } else { ending };
                }
                Some(Ending::Surprised(surprise)) if self.is_blocked() => return Ending::Surprised(surprise),
                Some(Ending::Onward) if self.plant.is_still(&self.link.motion) => return self.go_on(),
                Some(ending) if self.plant.is_still(&self.link.motion) => return ending,
                None if is_over => return self.conclude(),
                _ => {}
            }
            let is_stale = matches!(ending, Some(Ending::Surprised(surprise)) if self.is_in_doubt(surprise));
            waited = if self.advance(ending.is_some(), is_stale) { waited + self.link.traits.period } else { 0.0 };
        }
    }

    /// Sends one set point. Returns whether it is waiting at a node whose guard does not hold.
    fn advance(&mut self, is_braking: bool, is_stale: bool) -> bool {
        let (plant, period, before) = (self.plant, self.link.traits.period, self.curve.at(self.clock));
        let tree = self.run.scene.tree.clone();
        let state = plant.state(&tree, &self.link.motion.q).at(self.link.time);
        let is_barred = self.ending.broken(self.link, &self.run, &state).is_some()
            || is_braking && self.ending.have_tripped(self.link, &self.run, &state);
        let barrier = self.next.filter(|_| is_barred).map_or(self.curve.end(), |(_, time)| time);
        let is_waiting = is_barred && self.clock >= barrier;
        if !is_braking {
            let points =
                self.plan.segments[0].set_points.iter().filter(|point| (point.from..point.to).contains(&self.clock));
            points.enumerate().for_each(|point| self.shift.admit(self.link, &self.run, &state, point));
            if let Some(way) =
                is_waiting.then(|| self.ending.heading(&self.run, &self.curve, [self.passed, barrier])).flatten()
            {
                self.shift.add(self.ending.frame, way * (CREEP.0 * period), Vec3::zeros());
            }
        }
        let ([pace, change], from) = (if is_braking { self.slowed(&before) } else { [self.pace, 0.0] }, self.clock);
        let is_slowed = is_braking && (self.braking.has_begun() || !self.curve.is_smooth());
        if self.is_exact && (is_slowed || is_waiting || !self.shift.is_none() || self.clock >= self.curve.end()) {
            self.is_exact = false;
            self.link.record.curve.push(self.link.time, &self.link.motion);
        }
        (self.clock, self.pace) = (barrier.min(self.clock + (self.pace + pace) / 2.0 * period), pace);
        let planned = self.curve.at(self.clock);
        if self.is_exact {
            let knots = &self.curve.knots[self.curve.passed(from)..self.curve.passed(self.clock)];
            knots.iter().for_each(|(time, motion)| self.link.record.curve.push(self.began + time, motion));
            self.link.motion = planned;
        } else {
            self.shift.offsets.resize(before.q.len(), 0.0);
            let shifted = self.shift.offsets.clone();
            self.shift.follow(&plant, &self.run, &planned.q);
            for (variable, (old, new)) in shifted.iter().zip(&self.shift.offsets).enumerate() {
                let behind = before.q[variable] + old - self.link.motion.q[variable];
                let (v, a) =
                    (planned.v[variable] * pace, planned.a[variable] * pace * pace + planned.v[variable] * change);
                let motion = &mut self.link.motion;
                if pace == 0.0 || self.clock >= self.curve.end() && !is_barred {
                    plant.follow(motion, variable, [0.0; 2], period);
                } else if self.shift.is_none() {
                    plant.accompany(motion, variable, [behind, v, a], period);
                } else {
                    let velocity = v + (new - old) / period + plant.catching_up(variable, behind, period);
                    plant.follow(motion, variable, [velocity, a], period);
                }
            }
        }
        while let Some((node, time)) = self
            .next
            .filter(|it| it.1 <= self.clock + SAME_TIME && !is_barred && !is_stale && self.link.fault.is_none())
        {
            // It lies somewhere in the period that this set point ends.
            self.pass(node, time, period * ((time - from) / (self.clock - from).max(SAME_TIME)).clamp(0.0, 1.0));
            if !self.ending.is_empty() {
                break;
            }
        }
        if self.is_exact {
            self.link.exchange(plant.geometry, &self.run.scene)
        } else {
            self.link.send(plant.geometry, &self.run.scene)
        }
        is_waiting
    }
}
