//! A motion that is known at some times, and interpolated between them.
//!
//! A joint with a jerk limit follows the quintic Hermite spline through the samples. One without follows two parabolas.

use taskc_ir::{Plan, Samples};
use taskc_reactive::JointState;
use taskc_timing::{Limits, after};

/// Times this close are one.
pub(crate) const SAME_TIME: f64 = 1e-9;
/// Knots are at least this many seconds apart.
const LEAST_SPACING: f64 = 1e3 * SAME_TIME;

#[derive(Clone)]
pub(crate) struct Knot {
    pub time: f64,
    pub joints: JointState,
}

/// Times increase, and there is at least one knot before it is asked for a value.
#[derive(Default)]
pub(crate) struct Trajectory {
    pub knots: Vec<Knot>,
    /// For each variable, whether a jerk limit keeps its acceleration from jumping.
    is_jerk_limited: Vec<bool>,
}

/// The position and velocity at `time`, on the bang-bang motion between two samples of them that are `span` apart.
/// That needs the least acceleration. So unlike their cubic, it stays within any limit that some motion through them does.
fn bang_bang(from: [f64; 2], to: [f64; 2], span: f64, time: f64) -> [f64; 2] {
    let [q0, v0] = from;
    let [q1, v1] = to;
    // How much further it goes than at a constant acceleration.
    let surplus = q1 - q0 - span * (v0 + v1) / 2.0;
    let velocity_change = v1 - v0;
    let acceleration =
        ((2.0 * surplus.abs() + (2.0 * surplus).hypot(velocity_change * span)) / (span * span)).copysign(surplus);

    let is_before_switch = acceleration == 0.0 || time <= (span + velocity_change / acceleration) / 2.0;
    if is_before_switch {
        [q0 + time * (v0 + acceleration * time / 2.0), v0 + acceleration * time]
    } else {
        let left = span - time;
        [q1 - left * (v1 + acceleration * left / 2.0), v1 + acceleration * left]
    }
}

/// Position, velocity and acceleration at `time`, on the quintic between two samples of them.
fn quintic(from: [f64; 3], to: [f64; 3], span: f64, time: f64) -> [f64; 3] {
    // The terms of degree 3 to 5 make up what a constant acceleration misses at the end.
    let coasted = after(from, 0.0, span);
    let [dq, dv, da] = std::array::from_fn(|order| (to[order] - coasted[order]) * span.powi(order as i32));
    let c3 = 10.0 * dq - 4.0 * dv + da / 2.0;
    let c4 = -15.0 * dq + 7.0 * dv - da;
    let c5 = 6.0 * dq - 3.0 * dv + da / 2.0;

    let x = time / span;
    let [q, v, a] = after(from, 0.0, time);
    [
        q + x.powi(3) * (c3 + x * (c4 + x * c5)),
        v + x * x * (3.0 * c3 + x * (4.0 * c4 + x * 5.0 * c5)) / span,
        a + x * (6.0 * c3 + x * (12.0 * c4 + x * 20.0 * c5)) / (span * span),
    ]
}

impl Trajectory {
    pub fn new(limits: &Limits) -> Self {
        Self { knots: Vec::new(), is_jerk_limited: limits.jerk.iter().map(|limit| limit.is_finite()).collect() }
    }

    /// The first segment of a plan that the planner has made, whose columns are the variables in their order.
    pub fn of_plan(limits: &Limits, plan: &Plan) -> Self {
        let segment = &plan.segments[0];
        let tables: Vec<&Samples> = std::iter::once(&segment.trajectory).chain(&segment.objects).collect();

        let mut trajectory = Self::new(limits);
        for (sample, &time) in segment.trajectory.t.iter().enumerate() {
            let mut joints = JointState::resting(Vec::new());
            for table in &tables {
                joints.q.extend(&table.q[sample]);
                joints.v.extend(&table.v[sample]);
                joints.a.extend(&table.a[sample]);
            }
            trajectory.knots.push(Knot { time, joints });
        }
        trajectory
    }

    pub fn has_jerk_limit(&self) -> bool {
        self.is_jerk_limited.contains(&true)
    }

    pub fn end(&self) -> f64 {
        self.knots.last().map_or(0.0, |knot| knot.time)
    }

    /// Ignores a time that is not later than the last.
    pub fn push(&mut self, time: f64, joints: &JointState) {
        if self.knots.is_empty() || time > self.end() + LEAST_SPACING {
            self.knots.push(Knot { time, joints: joints.clone() });
        }
    }

    /// How many knots are no later than `time`.
    pub fn knots_until(&self, time: f64) -> usize {
        self.knots.partition_point(|knot| knot.time <= time + SAME_TIME)
    }

    /// The last knot that is no later than `time`, and the next unless it is past the end.
    pub fn knots_around(&self, time: f64) -> (&Knot, Option<&Knot>) {
        let next = self.knots_until(time).max(1);
        (&self.knots[next - 1], self.knots.get(next))
    }

    pub fn at(&self, time: f64) -> JointState {
        let (from, to) = self.knots_around(time);
        let mut joints = from.joints.clone();
        let Some(to) = to.filter(|_| time > from.time + SAME_TIME) else { return joints };

        let span = to.time - from.time;
        let elapsed = time - from.time;
        for variable in 0..joints.q.len() {
            let [q0, v0, a0] = from.joints.of(variable);
            let [q1, v1, a1] = to.joints.of(variable);
            let [q, v, a] = if self.is_jerk_limited[variable] {
                quintic([q0, v0, a0], [q1, v1, a1], span, elapsed)
            } else {
                let [q, v] = bang_bang([q0, v0], [q1, v1], span, elapsed);
                [q, v, a0 + (a1 - a0) * elapsed / span]
            };
            joints.q[variable] = q;
            joints.v[variable] = v;
            joints.a[variable] = a;
        }
        joints
    }

    /// Each variable's velocity and acceleration, with a constant jerk between the knots. None past the end.
    pub fn rates(&self, time: f64) -> impl Iterator<Item = [f64; 2]> {
        let (from, to) = self.knots_around(time);
        to.into_iter().flat_map(move |to| {
            (0..from.joints.v.len()).map(move |variable| {
                let jerk = (to.joints.a[variable] - from.joints.a[variable]) / (to.time - from.time);
                let [_, v, a] = after(from.joints.of(variable), jerk, time - from.time);
                [v, a]
            })
        })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_jump_of_the_acceleration_is_found_again() {
        // From rest at +2 for 0.25 s, and then at -2.
        let truth = |t: f64| if t < 0.25 { [t * t, 2.0 * t] } else { [0.125 - (t - 0.5).powi(2), 1.0 - 2.0 * t] };
        for time in [0.1, 0.25, 0.3, 0.9] {
            let found = super::bang_bang(truth(0.0), truth(1.0), 1.0, time);
            assert!(found.iter().zip(truth(time)).all(|(ours, true_one)| (ours - true_one).abs() < 1e-12));
        }
    }
}
