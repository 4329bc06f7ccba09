//! Turns a proved trajectory into set points.
//!
//! While nothing is amiss they are the plan's own. Once its clock is slowed or held, or the hand is offset, each joint
//! tracks the result within its limits.

use taskc_ir::{FrameId, Plan};
use taskc_kinematics::{Tree, Vec3};
use taskc_reactive::{JointState, Plant};
use taskc_strategy::Run;

use crate::admittance::HandOffset;
use crate::braking::{Braking, Pace, PlanClock};
use crate::control_loop::ControlLoop;
use crate::trajectory::Trajectory;

/// A direction of motion is taken over this many metres.
const HEADING_DISTANCE: f64 = 1e-3;

pub(crate) struct Playback<'a> {
    plant: Plant<'a>,
    pub trajectory: Trajectory,
    pub clock: PlanClock,
    /// The time of the run at which the plan began.
    pub began: f64,
    /// Whether all set points so far were the plan's own.
    pub is_exact: bool,
    pub offset: HandOffset,
    braking: Braking,
}

impl<'a> Playback<'a> {
    pub fn new(plant: Plant<'a>, plan: &Plan, began: f64) -> Self {
        Self {
            plant,
            trajectory: Trajectory::of_plan(plant.limits, plan),
            clock: PlanClock { time: 0.0, pace: 1.0 },
            began,
            is_exact: true,
            offset: HandOffset::default(),
            braking: Braking::default(),
        }
    }

    pub fn is_at_end(&self) -> bool {
        self.clock.time >= self.trajectory.end()
    }

    /// Moves the clock and the set point on by one period. The clock does not pass `barrier`.
    pub fn advance(&mut self, control: &mut ControlLoop, run: &Run, is_braking: bool, barrier: Option<f64>) {
        let period = control.robot.info.period;
        let clock_before = self.clock;
        let before = self.trajectory.at(clock_before.time);
        let pace = if is_braking {
            self.braking.next_pace(&self.trajectory, clock_before, &before, self.plant.limits, period)
        } else {
            Pace::steady(clock_before.pace)
        };

        let is_slowed = is_braking && (self.braking.has_curve() || !self.trajectory.has_jerk_limit());
        let is_held_up = barrier.is_some_and(|barrier| clock_before.time >= barrier);
        if self.is_exact && (is_slowed || is_held_up || self.offset.is_active() || self.is_at_end()) {
            self.is_exact = false;
            control.record_set_point();
        }

        let latest = barrier.unwrap_or(self.trajectory.end());
        self.clock = PlanClock { time: latest.min(clock_before.time_after(period, pace.value)), pace: pace.value };
        let planned = self.trajectory.at(self.clock.time);

        if self.is_exact {
            // The record gets the plan's own samples, so that it can be proved as the plan was.
            let passed = self.trajectory.knots_until(clock_before.time)..self.trajectory.knots_until(self.clock.time);
            for knot in &self.trajectory.knots[passed] {
                control.record.trajectory.push(self.began + knot.time, &knot.joints);
            }
            control.robot.set_point = planned;
            return;
        }

        let must_rest = pace.value == 0.0 || (self.is_at_end() && barrier.is_none());
        self.offset.joint_offsets.resize(before.q.len(), 0.0);
        let offsets_before = self.offset.joint_offsets.clone();
        self.offset.solve_joints(&self.plant, run, &planned.q);

        let set_point = &mut control.robot.set_point;
        for (variable, (old, new)) in offsets_before.iter().zip(&self.offset.joint_offsets).enumerate() {
            let error = before.q[variable] + old - set_point.q[variable];
            let v = planned.v[variable] * pace.value;
            let a = pace.acceleration(planned.v[variable], planned.a[variable]);

            if must_rest {
                self.plant.brake(set_point, variable, period);
            } else if self.offset.is_active() {
                let v = v + (new - old) / period + self.plant.catch_up_velocity(variable, error, period);
                self.plant.follow(set_point, variable, v, a, period);
            } else {
                self.plant.track(set_point, variable, error, v, a, period);
            }
        }
    }

    /// The direction in which `frame` moves just before the plan's time `end`, on a way that begins at `begin`.
    pub fn heading(&self, tree: &Tree, frame: FrameId, begin: f64, end: f64) -> Option<Vec3> {
        let position = |joints: &JointState| tree.pose(&tree.poses(&joints.q), frame).translation.vector;
        let last = position(&self.trajectory.at(end));

        let on_the_way = self.trajectory.knots_until(begin).saturating_sub(1)..self.trajectory.knots_until(end);
        let mut backwards = self.trajectory.knots[on_the_way].iter().rev();
        backwards.find_map(|knot| (last - position(&knot.joints)).try_normalize(HEADING_DISTANCE))
    }
}
