//! The quadratic program of one control step, and its cost.
//!
//! Its variables are the changes of the free joints' velocities. The cost asks the distance from the objective to fall
//! at a rate from which it can still be braked, and exponentially at the end.

use taskc_constraints::{Bound, Linearised};
use taskc_kinematics::dot;

use crate::plant::{JointState, Plant};
use crate::qp::{Priority, Qp};

const MOST_CONSTRAINTS: usize = 512;
/// A row with no larger entry than this is one that the free joints cannot affect.
const LEAST_ROW_ENTRY: f64 = 1e-4;
/// The share of the distance that is covered each second near the objective.
const POSITION_GAIN: f64 = 10.0;
/// A rate follows the one asked for with this gain, which damps the whole critically.
const VELOCITY_GAIN: f64 = 4.0 * POSITION_GAIN;
/// Beside a goal, joint velocities cost this much, and the second for each square metre of distance. This is damped
/// least squares: it keeps a redundant or singular arm calm.
const DAMPING: f64 = 1e-5;
const DAMPING_BY_DISTANCE: f64 = 0.02;
/// A goal is approached so that it takes this share of twice the deceleration to stop there.
const APPROACH_SHARE: f64 = 0.6;
/// The speed towards a goal changes with this share of the deceleration.
const ACCELERATION_SHARE: f64 = 0.5;

/// The soft part of a controller.
pub enum Objective {
    Rest,
    /// That of a joint-target controller.
    Posture(Vec<f64>),
    /// That of a mode-change controller.
    Goal(Vec<Bound>),
}

#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// Of the joints' velocity limits, towards a posture.
    velocity_share: f64,
    /// In m/s, towards a goal.
    speed: f64,
}

impl Pace {
    pub const FREE: Self = Self { velocity_share: 0.7, speed: 0.5 };
    pub const CAREFUL: Self = Self { velocity_share: 0.4, speed: 0.2 };
}

/// How far the objective is.
#[derive(Clone, Copy)]
pub(crate) struct Remaining {
    /// In metres or radians.
    pub distance: f64,
    pub rate: f64,
}

pub(crate) struct VelocityProgram<'a> {
    plant: Plant<'a>,
    period: f64,
    /// The variables that the program decides.
    pub free: Vec<usize>,
    /// Each variable's next velocity if the free ones do not change theirs.
    pub coasting: Vec<f64>,
    pub qp: Qp,
    /// One entry for each free variable.
    scratch: Vec<f64>,
}

impl<'a> VelocityProgram<'a> {
    pub fn new(plant: Plant<'a>, period: f64, free: Vec<usize>) -> Self {
        Self {
            plant,
            period,
            coasting: vec![0.0; plant.variables.len()],
            qp: Qp::new(free.len(), MOST_CONSTRAINTS),
            scratch: vec![0.0; free.len()],
            free,
        }
    }

    /// The change of a variable's velocity that brings it to rest.
    pub fn braking_change(&self, joints: &JointState, variable: usize) -> f64 {
        self.plant.braking_velocity(joints, variable, self.period) - self.coasting[variable]
    }

    /// Of the fastest free variable.
    fn speed(&self, joints: &JointState) -> f64 {
        self.free.iter().map(|&variable| joints.v[variable].abs()).fold(0.0, f64::max)
    }

    /// The share of a velocity error that is made up in one period.
    fn blend(&self) -> f64 {
        (VELOCITY_GAIN * self.period).min(1.0)
    }

    /// Makes the changes in `scratch` the target, scaled down together to each variable's `acceleration`.
    fn target_scratch(&mut self, weight: f64, acceleration: impl Fn(usize) -> f64) {
        let mut overshoot: f64 = 1.0;
        for (change, &variable) in self.scratch.iter().zip(&self.free) {
            overshoot = overshoot.max(change.abs() / (acceleration(variable) * self.period));
        }
        for change in &mut self.scratch {
            *change /= overshoot;
        }
        self.qp.set_target(&self.scratch, weight);
    }

    pub fn aim_at_rest(&mut self, joints: &JointState, weight: f64) -> Remaining {
        for column in 0..self.free.len() {
            self.scratch[column] = self.braking_change(joints, self.free[column]);
        }
        let limits = self.plant.limits;
        self.target_scratch(weight, |variable| limits.acceleration[variable]);
        Remaining { distance: 0.0, rate: self.speed(joints) }
    }

    /// All joints share one gain, so they move on a straight line.
    pub fn aim_at_posture(&mut self, joints: &JointState, posture: &[f64], pace: Pace) -> Remaining {
        let plant = self.plant;
        let error = |variable: usize| posture[variable] - joints.q[variable];

        let mut gain = POSITION_GAIN;
        for &variable in &self.free {
            let distance = error(variable).abs();
            let brakeable = (plant.usable_acceleration(variable) * distance).sqrt();
            gain = gain.min((pace.velocity_share * plant.limits.velocity[variable]).min(brakeable) / distance);
        }

        let blend = self.blend();
        for (change, &variable) in self.scratch.iter_mut().zip(&self.free) {
            *change = blend * (gain * error(variable) - self.coasting[variable]);
        }
        self.target_scratch(1.0, |variable| plant.usable_acceleration(variable));

        let squared_distance: f64 = self.free.iter().map(|&variable| error(variable) * error(variable)).sum();
        Remaining { distance: squared_distance.sqrt(), rate: self.speed(joints) }
    }

    /// `goal` is linearised at the present state.
    pub fn aim_at_goal(&mut self, joints: &JointState, goal: &Linearised, pace: Pace) -> Remaining {
        let deceleration = self.plant.body_deceleration();
        let distance = goal.rows().map(|(_, residual)| residual * residual).sum::<f64>().sqrt();
        self.aim_at_rest(joints, DAMPING + DAMPING_BY_DISTANCE * distance.min(1.0).powi(2));

        let speed = (APPROACH_SHARE * deceleration * distance).sqrt().min(pace.speed);
        let gain = POSITION_GAIN.min(speed / distance);
        let blend = self.blend();
        let rate_change = |row: &[f64], residual: f64| blend * (-gain * residual - dot(row, &self.coasting));
        let total_change = goal.rows().map(|(row, residual)| rate_change(row, residual).powi(2)).sum::<f64>().sqrt();
        let overshoot = (total_change / (ACCELERATION_SHARE * deceleration * self.period)).max(1.0);

        let mut rate: f64 = 0.0;
        for (row, residual) in goal.rows() {
            for (entry, &variable) in self.scratch.iter_mut().zip(&self.free) {
                *entry = row[variable];
            }
            self.qp.add_least_squares(&self.scratch, rate_change(row, residual) / overshoot);
            rate = rate.max(dot(row, &self.coasting).abs());
        }
        Remaining { distance, rate }
    }

    /// Keeps each free variable within its limits, and within `velocity_share` of its velocity limit.
    pub fn limit_joints(&mut self, joints: &JointState, velocity_share: f64) {
        let Self { plant, period, .. } = *self;
        for (column, &variable) in self.free.iter().enumerate() {
            let coasting = self.coasting[variable];
            let braking = self.braking_change(joints, variable);
            for sign in [1.0, -1.0] {
                // The other rows take it that an acceleration can be undone at once. So only braking may be harder.
                let spare = velocity_share * plant.limits.velocity[variable] - sign * coasting;
                let change = (sign * braking).max(spare.min(plant.usable_acceleration(variable) * period));
                let feasible = plant.feasible_velocity(joints, variable, coasting + sign * change, period);

                let row = (0..self.free.len()).map(|other| if other == column { sign } else { 0.0 });
                self.qp.add_constraint(row, sign * (feasible - coasting), Priority::JointLimit);
            }
        }
    }
}

/// Asks that `sign * row · (the next velocities) <= most`. False if the program is full.
///
/// It takes the parts of a [`VelocityProgram`], since its callers read the coasting velocities meanwhile.
pub(crate) fn limit_rate(
    qp: &mut Qp,
    free: &[usize],
    coasting: &[f64],
    row: &[f64],
    sign: f64,
    most: f64,
    priority: Priority,
) -> bool {
    let entries = free.iter().map(|&variable| sign * row[variable]);
    if entries.clone().all(|entry| entry.abs() < LEAST_ROW_ENTRY) {
        return true;
    }
    qp.add_constraint(entries, most - sign * dot(row, coasting), priority)
}
