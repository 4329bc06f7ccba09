//! A motion that is known at some times, and between them.

use taskc_ir::{Plan, Samples};
use taskc_reactive::Motion;
use taskc_timing::{Limits, after};

/// Times this close are one.
pub(crate) const SAME_TIME: f64 = 1e-9;

/// Times increase, and there is at least one before it is asked for a value.
#[derive(Default)]
pub(crate) struct Curve {
    pub knots: Vec<(f64, Motion)>,
    /// For each variable, whether a jerk limit keeps its acceleration from jumping.
    smooth: Vec<bool>,
}

/// The position and velocity at `time`, on the way between two samples that needs the least acceleration.
/// Unlike their cubic, it stays within any limit that some motion through them stays within.
fn between([q0, v0]: [f64; 2], [q1, v1]: [f64; 2], span: f64, time: f64) -> [f64; 2] {
    let (bow, change) = (q1 - q0 - span * (v0 + v1) / 2.0, v1 - v0);
    let rate = ((2.0 * bow.abs() + (2.0 * bow).hypot(change * span)) / (span * span)).copysign(bow);
    let left = span - time;
    match rate == 0.0 || time <= (span + change / rate) / 2.0 {
        true => [q0 + time * (v0 + rate * time / 2.0), v0 + rate * time],
        false => [q1 - left * (v1 + rate * left / 2.0), v1 + rate * left],
    }
}

/// Position, velocity and acceleration at `time`, on the quintic between two samples of them.
fn smoothly(from: [f64; 3], to: [f64; 3], span: f64, time: f64) -> [f64; 3] {
    let (coasted, x) = (after(from, 0.0, span), time / span);
    let [q, v, a] = [0, 1, 2].map(|order| (to[order] - coasted[order]) * span.powi(order as i32));
    let [c3, c4, c5] = [10.0 * q - 4.0 * v + a / 2.0, -15.0 * q + 7.0 * v - a, 6.0 * q - 3.0 * v + a / 2.0];
    let [q, v, a] = after(from, 0.0, time);
    [
        q + x.powi(3) * (c3 + x * (c4 + x * c5)),
        v + x * x * (3.0 * c3 + x * (4.0 * c4 + x * 5.0 * c5)) / span,
        a + x * (6.0 * c3 + x * (12.0 * c4 + x * 20.0 * c5)) / (span * span),
    ]
}

impl Curve {
    pub fn new(limits: &Limits) -> Self {
        Self { knots: Vec::new(), smooth: limits.jerk.iter().map(|limit| limit.is_finite()).collect() }
    }

    pub fn is_smooth(&self) -> bool {
        self.smooth.contains(&true)
    }

    /// The first segment of a plan that the planner has made, whose columns are the variables in their order.
    pub fn of(limits: &Limits, plan: &Plan) -> Self {
        let (robots, objects) = (&plan.segments[0].trajectory, &plan.segments[0].objects);
        let motion = |sample: usize| {
            let row = |of: fn(&Samples) -> &Vec<Vec<f64>>| {
                [robots].into_iter().chain(objects).flat_map(|samples| &of(samples)[sample]).copied().collect()
            };
            Motion { q: row(|it| &it.q), v: row(|it| &it.v), a: row(|it| &it.a) }
        };
        Self {
            knots: robots.t.iter().enumerate().map(|(sample, &time)| (time, motion(sample))).collect(),
            ..Self::new(limits)
        }
    }

    pub fn end(&self) -> f64 {
        self.knots.last().map_or(0.0, |knot| knot.0)
    }

    /// Ignores a time that is not later than the last.
    pub fn push(&mut self, time: f64, motion: &Motion) {
        if self.knots.is_empty() || time > self.end() + 1e3 * SAME_TIME {
            self.knots.push((time, motion.clone()));
        }
    }

    /// How many knots are no later than `time`.
    pub fn passed(&self, time: f64) -> usize {
        self.knots.partition_point(|knot| knot.0 <= time + SAME_TIME)
    }

    pub fn at(&self, time: f64) -> Motion {
        let next = self.passed(time).max(1);
        let (since, mut motion) = self.knots[next - 1].clone();
        if let Some((until, end)) = self.knots.get(next).filter(|_| time > since + SAME_TIME) {
            let (span, time) = (until - since, time - since);
            for (variable, a) in motion.a.iter_mut().enumerate() {
                let (q, v) = (&mut motion.q[variable], &mut motion.v[variable]);
                if self.smooth[variable] {
                    [*q, *v, *a] = smoothly([*q, *v, *a], end.of(variable), span, time);
                } else {
                    [*q, *v] = between([*q, *v], [end.q[variable], end.v[variable]], span, time);
                    *a += (end.a[variable] - *a) * time / span;
                }
            }
        }
        motion
    }

    /// Each variable's velocity and acceleration, with a constant jerk between the knots. None past the end.
    pub fn rates(&self, time: f64) -> impl Iterator<Item = [f64; 2]> {
        let next = self.passed(time).max(1);
        let (since, from) = &self.knots[next - 1];
        self.knots.get(next).into_iter().flat_map(move |(until, to)| {
            (0..from.v.len()).map(move |variable| {
                let jerk = (to.a[variable] - from.a[variable]) / (until - since);
                let [_, v, a] = after(from.of(variable), jerk, time - since);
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
            let found = super::between(truth(0.0), truth(1.0), 1.0, time);
            assert!(found.iter().zip(truth(time)).all(|(ours, true_one)| (ours - true_one).abs() < 1e-12));
        }
    }
}
