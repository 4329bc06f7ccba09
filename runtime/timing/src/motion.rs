//! A path with a time law.

use std::sync::Arc;

use crate::{Limits, Spline};

/// From `time` on, the path's parameter is the cubic with this value and these three derivatives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Phase {
    pub time: f64,
    pub course: [f64; 4],
}

/// Position, velocity and acceleration after `time` at this `jerk`.
pub fn after([q, v, a]: [f64; 3], jerk: f64, time: f64) -> [f64; 3] {
    [q + time * (v + time * (a / 2.0 + time * jerk / 6.0)), v + time * (a + time * jerk / 2.0), a + time * jerk]
}

impl Phase {
    pub fn at(&self, time: f64) -> [f64; 4] {
        let [s, v, a, jerk] = self.course;
        let [s, v, a] = after([s, v, a], jerk, time - self.time);
        [s, v, a, jerk]
    }
}

/// It starts and ends at rest.
#[derive(Clone, Debug)]
pub struct Motion {
    pub(crate) spline: Arc<Spline>,
    /// The last one stands still at the end.
    pub(crate) phases: Vec<Phase>,
    /// When each leg ends.
    pub(crate) arrivals: Vec<f64>,
}

/// A variable's value and first three derivatives in time, from those along the path and the path parameter's own.
#[inline]
fn chain([q, q1, q2, q3]: [f64; 4], [_, v, a, j]: [f64; 4]) -> [f64; 4] {
    [q, q1 * v, q1 * a + q2 * v * v, q1 * j + v * (3.0 * q2 * a + q3 * v * v)]
}

impl Motion {
    /// The motion along a spline whose parameter is time, and whose end slopes are zero.
    pub fn in_time(spline: Spline) -> Self {
        let end = spline.length();
        let phases =
            vec![Phase { time: 0.0, course: [0.0, 1.0, 0.0, 0.0] }, Phase { time: end, course: [end, 0.0, 0.0, 0.0] }];
        Self { spline: Arc::new(spline), phases, arrivals: vec![end] }
    }

    pub fn duration(&self) -> f64 {
        self.phases[self.phases.len() - 1].time
    }

    /// How long one of its legs takes.
    pub fn taken(&self, leg: usize) -> f64 {
        self.arrivals[leg] - leg.checked_sub(1).map_or(0.0, |before| self.arrivals[before])
    }

    /// The variables that change.
    pub fn moving(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.spline.width()).filter(|&variable| self.spline.moves(variable))
    }

    /// The same path in `factor` times the time.
    pub fn stretched(mut self, factor: f64) -> Self {
        for Phase { time, course: [_, v, a, j] } in &mut self.phases {
            (*time, *v, *a, *j) = (*time * factor, *v / factor, *a / factor.powi(2), *j / factor.powi(3));
        }
        self.arrivals.iter_mut().for_each(|time| *time *= factor);
        self
    }

    /// The same motion, with so many seconds of rest before and after it. They count to its first and last leg.
    pub fn padded(mut self, [before, after]: [f64; 2]) -> Self {
        self.phases.iter_mut().for_each(|phase| phase.time += before);
        self.arrivals.iter_mut().for_each(|time| *time += before);

        let last = self.phases[self.phases.len() - 1];
        self.phases.push(Phase { time: last.time + after, ..last });
        self.arrivals.pop();
        self.arrivals.push(last.time + after);
        self
    }

    pub(crate) fn parameter(&self, time: f64) -> [f64; 4] {
        match self.phases.partition_point(|phase| phase.time <= time) {
            0 => [0.0; 4],
            next => self.phases[next - 1].at(time),
        }
    }

    /// For each variable: position, velocity, acceleration and jerk.
    pub fn at(&self, time: f64) -> impl Iterator<Item = [f64; 4]> + '_ {
        let (course, along) = self.on_path(time);
        along.map(move |along| chain(along, course))
    }

    /// The path's parameter with its three derivatives in time, and each variable with its three along the path.
    #[inline]
    pub(crate) fn on_path(&self, time: f64) -> ([f64; 4], impl Iterator<Item = [f64; 4]> + '_) {
        let next = self.phases.partition_point(|phase| phase.time <= time);
        let course = next.checked_sub(1).map_or([0.0; 4], |phase| self.phases[phase].at(time));

        // Curvature and phase change together at a knot, so rounding must not take one from either side.
        let within = self.phases.get(next).map_or(course[0], |next| course[0].min(next.course[0].next_down()));
        (course, self.spline.derivatives_on(self.spline.piece_at(within), course[0]))
    }

    /// When the parameter passes `s`.
    pub(crate) fn time_of(&self, s: f64) -> f64 {
        let next = self.phases.partition_point(|phase| phase.course[0] < s).clamp(1, self.phases.len() - 1);
        let (phase, mut early, mut late) = (&self.phases[next - 1], self.phases[next - 1].time, self.phases[next].time);
        for _ in 0..50 {
            let middle = (early + late) / 2.0;
            *if phase.at(middle)[0] < s { &mut early } else { &mut late } = middle;
        }
        late
    }

    /// Times, and the factor by which the motion must be stretched to keep `limits` there. Between two phases or
    /// knots everything is a smooth polynomial, which five samples pin down to well under a percent.
    pub(crate) fn strains<'a>(&'a self, limits: &'a Limits) -> impl Iterator<Item = (f64, f64)> + 'a {
        let mut breaks: Vec<f64> = self
            .phases
            .iter()
            .map(|phase| phase.time)
            .chain(self.spline.knots().iter().map(|&knot| self.time_of(knot)))
            .collect();
        breaks.sort_by(f64::total_cmp);
        breaks.dedup_by(|later, earlier| *later - *earlier < 1e-7);
        let samples = (1..breaks.len()).flat_map(move |next| {
            [1e-4, 0.25, 0.5, 0.75, 1.0 - 1e-4]
                .map(|share| breaks[next - 1] + share * (breaks[next] - breaks[next - 1]))
        });
        samples.map(|time| {
            let mut worst = [0.0_f64; 3];
            for (variable, [_, v, a, j]) in self.at(time).enumerate() {
                let shares =
                    [v / limits.velocity[variable], a / limits.acceleration[variable], j / limits.jerk[variable]];
                worst = [0, 1, 2].map(|order| worst[order].max(shares[order].abs()));
            }
            (time, worst[0].max(worst[1].sqrt()).max(worst[2].cbrt()))
        })
    }

    /// The factor by which it must be stretched to keep `limits`.
    pub fn strain(&self, limits: &Limits) -> f64 {
        self.strains(limits).map(|(_, strain)| strain).fold(0.0, f64::max)
    }
}
