//! A stop along the planned path, by time scaling: the pace of the plan's clock falls from 1 to 0.
//!
//! Without a jerk limit, each period takes the lowest pace that the acceleration limits permit. With one, the speed along
//! the path follows an S-curve. Several are simulated to their end, and the shortest that keeps all limits is taken.

use taskc_kinematics::dot;
use taskc_reactive::JointState;
use taskc_timing::{Limits, after};

use crate::trajectory::Trajectory;

/// A stop takes no more than this share of a limit, unless the plan does. The rest keeps the joints on the path.
const LIMIT_SHARE: f64 = 0.93;
/// The same without a jerk limit.
const ACCELERATION_SHARE: f64 = 0.98;
/// The shares of the limits that are tried for braking. A bend takes the rest.
const TRIED_SHARES: [f64; 5] = [0.92, 0.75, 0.5, 0.3, 0.12];
/// A stop is checked at least this often, in seconds, and at no fewer points than the second.
const CHECK_INTERVAL: f64 = 0.004;
const FEWEST_CHECKS: f64 = 8.0;
/// A shorter stop is looked for this often, and taken if it needs less than this share of the time that is left.
const REVIEW_INTERVAL: f64 = 0.02;
const WORTHWHILE_SHARE: f64 = 0.9;
/// The pace depends on where it leads, so it is found by this many fixed-point iterations.
const PACE_ITERATIONS: usize = 4;
/// Up to these, the pace is taken to be 1, and an acceleration to be the same.
const PACE_ROUNDING: f64 = 1.0 + 1e-3;
const ACCELERATION_ROUNDING: f64 = 1.0 + 1e-6;
/// The pace that stands for a stop that goes on where the plan rests. Any above 1 would do.
const OVERTAKING: f64 = 2.0;
/// A smaller velocity or acceleration is none.
const AT_REST: f64 = 1e-9;

/// The time in the plan, and how fast it goes.
#[derive(Clone, Copy)]
pub(crate) struct PlanClock {
    pub time: f64,
    pub pace: f64,
}

impl PlanClock {
    /// The time after `step`, if the pace changes evenly to `next_pace`.
    pub fn time_after(self, step: f64, next_pace: f64) -> f64 {
        self.time + (self.pace + next_pace) / 2.0 * step
    }
}

/// The pace of a [`PlanClock`], and how fast that changes.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    pub value: f64,
    pub rate: f64,
}

impl Pace {
    pub fn steady(value: f64) -> Self {
        Self { value, rate: 0.0 }
    }

    /// Of a joint for which the plan has the velocity `v` and the acceleration `a`.
    pub fn acceleration(self, v: f64, a: f64) -> f64 {
        a * self.value * self.value + v * self.rate
    }
}

/// Along the path, in joint space.
#[derive(Clone, Copy)]
struct PathMotion {
    speed: f64,
    acceleration: f64,
}

impl PathMotion {
    fn of_plan(plan: &Trajectory, time: f64) -> Self {
        let mut squared_speed = 0.0;
        let mut power = 0.0;
        for [v, a] in plan.rates(time) {
            squared_speed += v * v;
            power += v * a;
        }
        let speed = squared_speed.sqrt();
        Self { speed, acceleration: power / speed }
    }
}

#[derive(Clone, Copy)]
struct JerkPhase {
    duration: f64,
    jerk: f64,
}

/// How the speed along the path falls to 0: the deceleration builds up, holds, and eases off.
#[derive(Clone, Copy)]
struct SCurve {
    start: PathMotion,
    phases: [JerkPhase; 3],
}

impl SCurve {
    /// The quickest with this `deceleration` and `jerk`. `None` if the robot brakes too hard to ease off in time.
    fn new(start: PathMotion, deceleration: f64, jerk: f64) -> Option<Self> {
        let PathMotion { speed, acceleration } = start;
        let can_ease_off = speed + acceleration * acceleration.abs() / (2.0 * jerk) > 0.0;
        if !can_ease_off {
            return None;
        }

        let peak = (jerk * speed + acceleration * acceleration / 2.0).sqrt().min(deceleration).max(-acceleration);
        let build_up = (acceleration + peak) / jerk;
        let [_, speed_at_peak, _] = after([0.0, speed, acceleration], -jerk, build_up);
        let hold = (speed_at_peak / peak - peak / (2.0 * jerk)).max(0.0);
        let phases = [
            JerkPhase { duration: build_up, jerk: -jerk },
            JerkPhase { duration: hold, jerk: 0.0 },
            JerkPhase { duration: peak / jerk, jerk },
        ];
        Some(Self { start, phases })
    }

    fn duration(&self) -> f64 {
        self.phases.iter().map(|phase| phase.duration).sum()
    }

    fn at(&self, mut time: f64) -> PathMotion {
        let mut state = [0.0, self.start.speed, self.start.acceleration];
        for JerkPhase { duration, jerk } in self.phases {
            state = after(state, jerk, time.min(duration));
            time -= time.min(duration);
        }

        let [_, speed, acceleration] = if time > 0.0 { [0.0; 3] } else { state };
        PathMotion { speed: speed.max(0.0), acceleration }
    }

    /// The pace at `time` of the stop, which is one `step` after `clock`.
    fn pace(&self, plan: &Trajectory, clock: PlanClock, time: f64, step: f64) -> Pace {
        let wanted = self.at(time);
        let mut pace = Pace::steady(clock.pace);
        for _ in 0..PACE_ITERATIONS {
            let planned = PathMotion::of_plan(plan, clock.time_after(step, pace.value));
            pace = if planned.speed > 0.0 {
                let rate = (wanted.acceleration - planned.acceleration * pace.value * pace.value) / planned.speed;
                Pace { value: wanted.speed / planned.speed, rate }
            } else if wanted.speed > 0.0 {
                Pace::steady(OVERTAKING)
            } else {
                Pace::steady(0.0)
            };
        }
        pace
    }

    /// Whether it keeps to the limits and never overtakes the plan, from this clock and these accelerations on.
    fn is_feasible(&self, plan: &Trajectory, mut clock: PlanClock, accelerations: &[f64], limits: &Limits) -> bool {
        let checks = (self.duration() / CHECK_INTERVAL).ceil().max(FEWEST_CHECKS);
        let step = self.duration() / checks;
        let mut accelerations = accelerations.to_vec();

        for check in 1..=checks as usize {
            let pace = self.pace(plan, clock, step * check as f64, step);
            clock = PlanClock { time: clock.time_after(step, pace.value), pace: pace.value };
            let is_behind_plan = pace.value <= PACE_ROUNDING;
            if !is_behind_plan {
                return false;
            }

            for (variable, [v, a]) in plan.rates(clock.time).enumerate() {
                let now = pace.acceleration(v, a);
                let before = std::mem::replace(&mut accelerations[variable], now);
                let hardest = (LIMIT_SHARE * limits.acceleration[variable]).max(before.abs() * ACCELERATION_ROUNDING);
                let is_within =
                    now.abs() <= hardest && (now - before).abs() <= LIMIT_SHARE * limits.jerk[variable] * step;
                if !is_within {
                    return false;
                }
            }
        }
        true
    }

    /// All that are tried from the joint velocities `v` and accelerations `a`, the shortest first.
    fn candidates(v: &[f64], a: &[f64], limits: &Limits, period: f64) -> Vec<Self> {
        let mut curves = Vec::new();
        let speed = dot(v, v).sqrt();
        if speed == 0.0 {
            return curves;
        }

        let along_path =
            |limits: &[f64]| limits.iter().zip(v).map(|(limit, v)| limit * speed / v.abs()).fold(f64::MAX, f64::min);
        let deceleration = along_path(&limits.acceleration);
        let jerk = along_path(&limits.jerk).min(deceleration / period);
        let start = PathMotion { speed, acceleration: dot(v, a) / speed };

        for deceleration_share in TRIED_SHARES {
            for jerk_share in TRIED_SHARES {
                curves.extend(Self::new(start, deceleration_share * deceleration, jerk_share * jerk));
            }
        }
        curves.sort_by(|a, b| a.duration().total_cmp(&b.duration()));
        curves
    }
}

#[derive(Default)]
pub(crate) struct Braking {
    /// Only under a jerk limit.
    curve: Option<SCurve>,
    /// Since that began.
    elapsed: f64,
    until_review: f64,
}

impl Braking {
    pub fn has_curve(&self) -> bool {
        self.curve.is_some()
    }

    /// The pace after one more period of braking. `planned` is what the plan has at `clock`.
    pub fn next_pace(
        &mut self,
        plan: &Trajectory,
        clock: PlanClock,
        planned: &JointState,
        limits: &Limits,
        period: f64,
    ) -> Pace {
        if !plan.has_jerk_limit() {
            let value = lowest_pace(plan, clock, planned, limits, period);
            return Pace { value, rate: (value - clock.pace) / period };
        }
        // The plan rests here, and only feeling moves the robot.
        if planned.v.iter().chain(&planned.a).all(|rate| rate.abs() < AT_REST) {
            return Pace::steady(0.0);
        }

        if self.until_review <= 0.0 {
            self.review(plan, clock, planned, limits, period);
        }
        self.elapsed += period;
        self.until_review -= period;

        let pace = match self.curve {
            Some(curve) => curve.pace(plan, clock, self.elapsed, period),
            // The plan is braking as hard as it can, or a bend leaves no room: it goes on for now.
            None => Pace::steady(clock.pace),
        };
        Pace { value: pace.value.min(1.0), ..pace }
    }

    /// Looks for a curve that is shorter than what is left of the present one.
    fn review(&mut self, plan: &Trajectory, clock: PlanClock, planned: &JointState, limits: &Limits, period: f64) {
        let mut pace = Pace::steady(clock.pace);
        let mut longest = f64::MAX;
        if let Some(curve) = self.curve {
            pace.rate = curve.pace(plan, clock, self.elapsed, 0.0).rate;
            longest = WORTHWHILE_SHARE * (curve.duration() - self.elapsed);
        }
        let v: Vec<f64> = planned.v.iter().map(|v| v * pace.value).collect();
        let a: Vec<f64> = planned.v.iter().zip(&planned.a).map(|(&v, &a)| pace.acceleration(v, a)).collect();

        let mut candidates = SCurve::candidates(&v, &a, limits, period).into_iter();
        if let Some(shorter) =
            candidates.find(|curve| curve.duration() < longest && curve.is_feasible(plan, clock, &a, limits))
        {
            self.curve = Some(shorter);
            self.elapsed = 0.0;
        }
        self.until_review = if self.has_curve() { REVIEW_INTERVAL } else { CHECK_INTERVAL };
    }
}

/// What the acceleration limits permit after one period.
fn lowest_pace(plan: &Trajectory, clock: PlanClock, planned: &JointState, limits: &Limits, period: f64) -> f64 {
    let ahead = plan.at(clock.time + clock.pace * period);
    let mut lowest: f64 = 0.0;
    for (variable, v_ahead) in ahead.v.iter().enumerate() {
        if v_ahead.abs() > AT_REST {
            let speed = planned.v[variable] * v_ahead.signum() * clock.pace;
            let slowest = speed - ACCELERATION_SHARE * limits.acceleration[variable] * period;
            lowest = lowest.max(slowest / v_ahead.abs());
        }
    }
    lowest.min(clock.pace)
}
