//! Inverse kinematics with random restarts, for the postures at which a change of mode can happen. They are the targets
//! of the joint-target controllers that lead there.

use std::f64::consts::TAU;

use rand::RngExt;
use taskc_constraints::{Bound, Projector, Rng, State, uniform};
use taskc_ir::{BodyId, CONTACT_DEPTH, Constraint, Drive, Interval};
use taskc_kinematics::Variable;
use taskc_strategy::Scene;

use crate::gaps::{MonitoredPair, monitored_pairs};
use crate::plant::Plant;

/// A posture keeps this far from the ends of a joint's range, where a controller would have no room.
const LIMIT_MARGIN: f64 = 0.03;
/// But by no more than one part in this many of the range.
const LIMIT_MARGIN_PARTS: f64 = 50.0;
/// A posture lies this many tolerances inside its constraints.
const INSET: f64 = 20.0;
/// What moves with time is taken to go on for this many seconds until the robot is there, at a braking of 1 m/s^2.
const LEAD_TIME: f64 = 3.0;
/// The last restart is drawn within this share of each range, and none within less than the second times that.
const WIDEST_SPREAD: f64 = 0.5;
const NARROWEST_SHARE: f64 = 0.1;
/// The way to a posture is probed in so many steps.
const PROBES: usize = 12;

/// A value within `spread` of `around`, as a share of the variable's range.
pub(crate) fn sample_near(variable: &Variable, around: f64, spread: f64, rng: &mut Rng) -> f64 {
    let reach = spread * variable.range.width().min(TAU);
    uniform(rng, Interval::new(variable.range.clamp(around - reach), variable.range.clamp(around + reach)))
}

pub(crate) struct PostureSolver<'a> {
    plant: Plant<'a>,
    scene: &'a Scene,
    start: Vec<f64>,
    ranges: Vec<Interval>,
    pairs: Vec<MonitoredPair>,
    projector: Projector,
}

impl<'a> PostureSolver<'a> {
    pub fn new(plant: Plant<'a>, scene: &'a Scene, q: &[f64], may_touch: &[BodyId]) -> Self {
        let movable = scene.movable(plant.geometry.world);
        let mut start = q.to_vec();
        let mut ranges = Vec::new();
        for (index, &Variable { drive, range, .. }) in plant.variables.iter().enumerate() {
            if let Drive::Timed { speed } = drive {
                start[index] = range.clamp(q[index] + speed * LEAD_TIME / plant.body_deceleration().sqrt());
            }
            let margin =
                if drive == Drive::Planned { LIMIT_MARGIN.min(range.width() / LIMIT_MARGIN_PARTS) } else { 0.0 };
            ranges.push(if movable[index] {
                Interval::new(range.low + margin, range.high - margin)
            } else {
                Interval::exactly(start[index])
            });
        }

        let exemptions = plant.exemptions.clone().with(scene.locked_pairs(plant.geometry));
        let pairs = monitored_pairs(&plant, &scene.tree, &exemptions, &movable, may_touch, true);
        Self { plant, scene, start, ranges, pairs, projector: Projector::default() }
    }

    /// A free posture for the last of `stages`, from which those before it are near. Each try starts further away.
    /// It prefers one to which the straight way is free.
    pub fn find(&mut self, stages: &[Vec<Constraint>], tries: usize, rng: &mut Rng) -> Option<Vec<f64>> {
        let stages: Vec<Vec<Bound>> = stages.iter().map(|stage| self.bind(stage)).collect();
        let mut state = self.plant.state(&self.scene.tree, &self.start);
        let mut is_constrained = vec![false; self.start.len()];
        for bound in stages.iter().flatten() {
            bound.mark_variables(state.context, &mut is_constrained);
        }

        let mut best = None;
        let mut least_blocked = usize::MAX;
        for attempt in 0..tries {
            let share = if attempt == 0 { 0.0 } else { (attempt as f64 / tries as f64).powi(2).max(NARROWEST_SHARE) };
            state.change(|q| self.draw_restart(q, &is_constrained, WIDEST_SPREAD * share, rng));
            if !stages.iter().all(|stage| self.solve_stage(stage, &mut state)) {
                continue;
            }

            let posture = state.q().to_vec();
            let blocked = self.count_blocked_probes(&mut state, &posture);
            if blocked < least_blocked {
                best = Some(posture);
                least_blocked = blocked;
            }
            if blocked <= 1 {
                break;
            }
        }

        // A controller slides round what it grazes, and seldom round what stands squarely in its way.
        let posture = best?;
        let odds = least_blocked.saturating_sub(1).pow(2).max(1);
        (rng.random_range(0..odds) == 0).then_some(posture)
    }

    fn bind(&self, stage: &[Constraint]) -> Vec<Bound> {
        let bounds = self.plant.bind(&self.scene.tree, &self.start, stage.iter().chain(self.scene.closures()));
        bounds.iter().map(|bound| bound.tightened(INSET, 0.0)).collect()
    }

    fn draw_restart(&self, q: &mut [f64], is_constrained: &[bool], spread: f64, rng: &mut Rng) {
        q.copy_from_slice(&self.start);
        for (index, variable) in self.plant.variables.iter().enumerate() {
            if is_constrained[index] {
                q[index] = sample_near(variable, self.start[index], spread, rng);
            }
        }
    }

    fn solve_stage(&mut self, stage: &[Bound], state: &mut State) -> bool {
        self.projector.project(stage, state, &self.ranges) <= 1.0 && self.is_free(state)
    }

    fn is_free(&mut self, state: &State) -> bool {
        let colliding = self.pairs.iter().position(|pair| {
            let (a, b, a_from_b) = self.plant.geometry.pair(&self.scene.tree, state.poses(), pair.bodies);
            let least_gap = if pair.margin > 0.0 { pair.margin / 2.0 } else { -CONTACT_DEPTH };
            !a.stays_apart(b, &a_from_b, least_gap, 0.0)
        });
        let Some(index) = colliding else { return true };

        // It is likely to collide again, so it comes first the next time.
        self.pairs[..=index].rotate_right(1);
        false
    }

    /// On the straight line to `posture`.
    fn count_blocked_probes(&mut self, state: &mut State, posture: &[f64]) -> usize {
        let mut blocked = 0;
        for probe in 1..PROBES {
            let share = probe as f64 / PROBES as f64;
            state.change(|q| {
                for (value, (from, to)) in q.iter_mut().zip(self.start.iter().zip(posture)) {
                    *value = from + share * (to - from);
                }
            });
            if !self.is_free(state) {
                blocked += 1;
            }
        }
        blocked
    }
}
