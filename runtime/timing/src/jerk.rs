//! Jerk limits: a moving average over the time law makes the acceleration continuous, and leaves the path as it is.
//!
//! The average can carry speed into a bend, so the caps are lowered where that breaks a limit and the timing is
//! redone. What is left is taken out by stretching the whole motion.

use crate::motion::Phase;
use crate::{Course, Motion};

/// The lengths of average to try, as multiples of the time that the slowest joint needs to reach its acceleration.
const WINDOWS: [f64; 5] = [2.0, 1.4, 1.0, 0.5, 0.2];
const ROUNDS: usize = 5;
/// Covers what the samples of the strain miss.
const RESERVE: f64 = 1.003;

pub(crate) fn fastest(course: &Course) -> Motion {
    let (limits, unsmoothed) = (course.limits, course.time(&course.caps));
    let ramps = limits.acceleration.iter().zip(&limits.jerk).map(|(acceleration, jerk)| acceleration / jerk);
    let ramp = ramps.filter(|ramp| ramp.is_finite()).fold(1e-4, f64::max).min(4.0 * unsmoothed.duration());
    let mut best: Option<Motion> = None;
    for window in WINDOWS.map(|multiple| multiple * ramp) {
        let mut caps = course.caps.clone();
        for _ in 0..ROUNDS {
            let sharp = course.time(&caps);
            let (smooth, mut worst) = (averaged(course, &sharp, window), 1.0_f64);
            for (time, strain) in smooth.strains(limits) {
                let [s, speed, ..] = smooth.parameter(time);
                let next = course.grid.partition_point(|&point| point <= s).clamp(1, course.grid.len() - 1);
                let strain = strain.max(speed / course.caps[next - 1].max(course.caps[next]).sqrt());
                worst = worst.max(strain);
                if strain > 1.01 {
                    let [first, last] =
                        [time - window, time].map(|time| sharp.phases.partition_point(|phase| phase.time < time));
                    caps[first.saturating_sub(1)..last.min(course.grid.len())]
                        .iter_mut()
                        .for_each(|cap| *cap = cap.min((speed / strain).powi(2).max(0.5 * *cap)));
                }
            }
            let motion = smooth.stretched(worst * RESERVE);
            best = best.filter(|best| best.duration() <= motion.duration()).or(Some(motion));
            if worst <= 1.01 {
                break;
            }
        }
    }
    best.unwrap_or(unsmoothed)
}

fn averaged(course: &Course, sharp: &Motion, window: f64) -> Motion {
    let mut times: Vec<f64> = sharp.phases.iter().flat_map(|phase| [phase.time, phase.time + window]).collect();
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier < 1e-12);
    let mut phases: Vec<Phase> = Vec::with_capacity(times.len());
    for pair in times.windows(2) {
        let change =
            |time: f64, order: usize| (sharp.parameter(time)[order] - sharp.parameter(time - window)[order]) / window;
        let s = phases.last().map_or(0.0, |phase| phase.at(pair[0])[0]);
        phases.push(Phase {
            time: pair[0],
            course: [s, change(pair[0], 0), change(pair[0], 1), change((pair[0] + pair[1]) / 2.0, 2)],
        });
    }
    let end = sharp.duration() + window;
    phases.push(Phase { time: end, course: [sharp.spline.length(), 0.0, 0.0, 0.0] });
    let mut smooth = Motion { spline: sharp.spline.clone(), phases, arrivals: Vec::new() };
    let inner = course.ends[..course.ends.len() - 1].iter().map(|&point| smooth.time_of(course.grid[point]));
    smooth.arrivals = inner.chain([end]).collect();
    smooth
}
