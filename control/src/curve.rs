//! A motion that is known at some times, and between them.

use taskc_ir::{Plan, Samples};
use taskc_reactive::Motion;

/// Times this close are one.
pub(crate) const SAME_TIME: f64 = 1e-9;

/// Times increase, and there is at least one before it is asked for a value.
#[derive(Default)]
pub(crate) struct Curve(pub Vec<(f64, Motion)>);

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

impl Curve {
    /// The first segment of a plan that the planner has made, whose columns are the variables in their order.
    pub fn of(plan: &Plan) -> Self {
        let (robots, objects) = (&plan.segments[0].trajectory, &plan.segments[0].objects);
        let motion = |sample: usize| {
            let row = |of: fn(&Samples) -> &Vec<Vec<f64>>| {
                [robots].into_iter().chain(objects).flat_map(|samples| &of(samples)[sample]).copied().collect()
            };
            Motion { q: row(|it| &it.q), v: row(|it| &it.v), a: row(|it| &it.a) }
        };
        Self(robots.t.iter().enumerate().map(|(sample, &time)| (time, motion(sample))).collect())
    }

    pub fn end(&self) -> f64 {
        self.0.last().map_or(0.0, |knot| knot.0)
    }

    /// Ignores a time that is not later than the last.
    pub fn push(&mut self, time: f64, motion: &Motion) {
        if self.0.is_empty() || time > self.end() + 1e3 * SAME_TIME {
            self.0.push((time, motion.clone()));
        }
    }

    /// How many knots are no later than `time`.
    pub fn passed(&self, time: f64) -> usize {
        self.0.partition_point(|knot| knot.0 <= time + SAME_TIME)
    }

    pub fn at(&self, time: f64) -> Motion {
        let next = self.passed(time).max(1);
        let (since, mut motion) = self.0[next - 1].clone();
        if let Some((until, end)) = self.0.get(next).filter(|_| time > since + SAME_TIME) {
            let (span, time) = (until - since, time - since);
            for (variable, a) in motion.a.iter_mut().enumerate() {
                let ends = ([motion.q[variable], motion.v[variable]], [end.q[variable], end.v[variable]]);
                [motion.q[variable], motion.v[variable]] = between(ends.0, ends.1, span, time);
                *a += (end.a[variable] - *a) * time / span;
            }
        }
        motion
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
