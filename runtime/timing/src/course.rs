//! TOPP-RA: the fastest timing of a path under velocity and acceleration limits, by reachability analysis (Pham and
//! Pham, 2018).
//!
//! The unknown is the squared speed along the path at each grid point. Within a cell each joint's acceleration is a
//! quadratic, so bounding its three Bernstein coefficients keeps the limit everywhere, not only at the grid points.
//! Capping the speed where it could not be held constant makes both passes closed forms.

use std::sync::Arc;

use crate::motion::Phase;
use crate::{Limits, Motion, Spline};

/// A path has at least about this many cells.
const CELLS: f64 = 48.0;
/// The slope changes by at most about this much within a cell.
const CELL_TURN: f64 = 0.08;
/// The longest cell where a [`SpeedLimit`] applies, which only the grid points see.
const LIMITED_CELL: f64 = 0.01;
/// The cells next to a stop are halved this often: a slow joint reaches its top speed within a fraction of one.
const HALVINGS: i32 = 4;

/// A speed limit jumps where its square falls below this share from one grid point to the next.
const JUMP: f64 = 0.9;

/// Lowers a speed along the path, given the leg, whether it ends here, the point, the slope, and that speed.
type LowerSpeed<'a> = &'a mut dyn FnMut(usize, bool, &[f64], &[f64], f64) -> f64;

/// What the task's constraints on velocity ask for.
pub struct SpeedLimit<'a> {
    pub lower: LowerSpeed<'a>,
    /// Samples blur the speed over this many seconds, so a limit must begin that much earlier, and end that much later.
    pub blur: f64,
}

/// Legs that are run one after another without a stop.
pub struct Course<'a> {
    spline: Arc<Spline>,
    pub(crate) limits: &'a Limits,
    pub(crate) grid: Vec<f64>,
    /// The highest squared speed at each grid point.
    pub(crate) caps: Vec<f64>,
    /// For each cell, its range of `rows`.
    cells: Vec<std::ops::Range<usize>>,
    /// `|row · (squared speed at the cell's start, at its end)| <= 1`.
    rows: Vec<[f64; 2]>,
    /// The grid point at which each leg ends.
    pub(crate) ends: Vec<usize>,
}

impl<'a> Course<'a> {
    /// Each leg must begin with the point and slope that the last ends with.
    pub fn new(legs: &[&Spline], limits: &'a Limits, speed_limit: Option<SpeedLimit>) -> Self {
        let (mut spline, mut last_knots) = (Spline::new(limits.velocity.len()), Vec::new());
        for leg in legs {
            spline.append(leg);
            last_knots.push(spline.knots().len() - 1);
        }
        if legs.len() > 1 && limits.jerk.iter().any(|jerk| jerk.is_finite()) {
            spline.smooth([true; 2]);
        }
        let longest = (spline.length() / CELLS).min(if speed_limit.is_some() { LIMITED_CELL } else { 0.25 });
        let spline = Arc::new(spline);
        let mut course = Self {
            spline: spline.clone(),
            limits,
            grid: vec![0.0],
            caps: vec![f64::MAX],
            cells: Vec::new(),
            rows: Vec::new(),
            ends: Vec::new(),
        };
        let pieces = spline.knots().len() - 1;
        for (piece, ends) in spline.knots().windows(2).enumerate() {
            let length = ends[1] - ends[0];
            let turn = ends
                .iter()
                .flat_map(|&s| spline.derivatives_on(piece, s))
                .map(|[.., bend, _]| bend.abs() * length)
                .fold(0.0, f64::max);
            let count = (length / longest).max(turn / CELL_TURN).ceil().clamp(2.0, 1e5);
            let halves = |wanted: bool| (1..=HALVINGS).filter(move |_| wanted).map(|halving| 0.5_f64.powi(halving));
            let inner = halves(piece == 0).rev().chain((1..count as usize).map(|cell| cell as f64));
            for place in inner.chain(halves(piece + 1 == pieces).map(|half| count - half)) {
                course.add_cell(piece, ends[0] + length * place / count);
            }
            course.add_cell(piece, ends[1]);
            course.ends.extend(last_knots.binary_search(&(piece + 1)).is_ok().then_some(course.grid.len() - 1));
        }
        if let Some(speed_limit) = speed_limit {
            course.limit_speed(speed_limit);
        }
        course
    }

    fn add_cell(&mut self, piece: usize, end: f64) {
        let (start, first_row, mut load) = (self.grid[self.grid.len() - 1], self.rows.len(), 0.0_f64);
        let (length, rate) = (end - start, 0.5 / (end - start));
        for (variable, [_, p0, c0, third]) in self.spline.derivatives_on(piece, start).enumerate() {
            let c1 = c0 + third * length;
            let (p1, p2) = (p0 + c0 * length / 2.0, p0 + (c0 + c1) * length / 2.0);
            let (per_acceleration, jerk) = (1.0 / self.limits.acceleration[variable], self.limits.jerk[variable]);
            load = load.max((p0.abs().max(p1.abs()).max(p2.abs()) / self.limits.velocity[variable]).powi(2));
            load = load.max(c0.abs().max(c1.abs()) * per_acceleration);
            if jerk.is_finite() {
                load = load.max((1.3 * third.abs() / jerk).powf(2.0 / 3.0));
            }
            let rows = [
                [c0 - p0 * rate, p0 * rate],
                [c1 / 2.0 - p1 * rate, c0 / 2.0 + p1 * rate],
                [-p2 * rate, c1 + p2 * rate],
            ];
            let is_straight = c0.abs().max(c1.abs()) * length < 1e-12;
            self.rows.extend(
                rows[..if is_straight { 1 } else { 3 }].iter().map(|row| row.map(|entry| entry * per_acceleration)),
            );
        }
        let (cap, last) = (1.0 / load.max(1e-12), self.caps.len() - 1);
        self.caps[last] = self.caps[last].min(cap);
        self.caps.push(cap);
        self.grid.push(end);
        self.cells.push(first_row..self.rows.len());
    }

    fn limit_speed(&mut self, SpeedLimit { lower: speed_limit, blur }: SpeedLimit) {
        let mut lowered = self.caps.clone();
        for (index, (&s, cap)) in self.grid.iter().zip(&mut lowered).enumerate() {
            let (point, slope): (Vec<f64>, Vec<f64>) =
                self.spline.derivatives(s).map(|[q, slope, ..]| (q, slope)).unzip();
            let leg = self.ends.partition_point(|&end| end < index);
            *cap = speed_limit(leg, self.ends[leg] == index, &point, &slope, cap.sqrt()).powi(2);
            if self.ends[leg] == index && leg + 1 < self.ends.len() {
                *cap = speed_limit(leg + 1, false, &point, &slope, cap.sqrt()).powi(2);
            }
        }

        let unlimited = std::mem::replace(&mut self.caps, lowered.clone());
        for low in (0..lowered.len()).filter(|&point| lowered[point] < unlimited[point]) {
            for is_onward in [false, true] {
                let step = |point: usize| if is_onward { point + 1 } else { point.wrapping_sub(1) };
                let mut point = step(low);
                // At the end of a leg the limit may be a node's own, which holds there alone.
                let is_node = self.ends.binary_search(&low).is_ok();
                let jumps = |&next: &f64| lowered[low] < JUMP * next || is_node && unlimited[point] == next;
                if !lowered.get(point).is_some_and(jumps) {
                    continue;
                }

                // It jumps somewhere within the cell, so the blur counts from that cell's far end.
                let edge = self.grid[point];
                while point < self.caps.len() {
                    self.caps[point] = self.caps[point].min(lowered[low]);
                    if (self.grid[point] - edge).abs() >= blur * lowered[low].sqrt() {
                        break;
                    }
                    point = step(point);
                }
            }
        }
        self.caps.iter_mut().for_each(|cap| *cap = cap.max(1e-12));
    }

    /// Makes every motion along it take `factor` times as long, as if its limits were that much lower.
    pub fn slow_down(&mut self, factor: f64) {
        self.caps.iter_mut().for_each(|cap| *cap /= factor * factor);
        self.rows.iter_mut().flatten().for_each(|entry| *entry *= factor * factor);
    }

    /// The fastest motion under `caps`, with no regard for jerk.
    pub(crate) fn time(&self, caps: &[f64]) -> Motion {
        let highest = |cell: usize, known: f64, unknown: usize| {
            // As a fraction, which spares a division for each row.
            let mut least = (f64::MAX, 1.0);
            for row in &self.rows[self.cells[cell].clone()] {
                let (room, weight) = (1.0 - row[1 - unknown] * row[unknown].signum() * known, row[unknown].abs());
                if room * least.1 < least.0 * weight {
                    least = (room, weight);
                }
            }
            (least.0 / least.1).max(known)
        };
        let last = self.cells.len();
        let mut squares = caps.to_vec();
        (squares[0], squares[last]) = (0.0, 0.0);
        for cell in (0..last).rev() {
            if squares[cell] > squares[cell + 1] {
                squares[cell] = squares[cell].min(highest(cell, squares[cell + 1], 0));
            }
        }
        let (mut phases, mut time) = (Vec::with_capacity(last + 1), 0.0);
        for cell in 0..last {
            if squares[cell + 1] > squares[cell] {
                squares[cell + 1] = squares[cell + 1].min(highest(cell, squares[cell], 1));
            }
            let (length, speed) = (self.grid[cell + 1] - self.grid[cell], squares[cell].sqrt());
            phases.push(Phase {
                time,
                course: [self.grid[cell], speed, (squares[cell + 1] - squares[cell]) / (2.0 * length), 0.0],
            });
            time += 2.0 * length / (speed + squares[cell + 1].sqrt());
        }
        phases.push(Phase { time, course: [self.grid[last], 0.0, 0.0, 0.0] });
        Motion {
            spline: self.spline.clone(),
            arrivals: self.ends.iter().map(|&end| phases[end].time).collect(),
            phases,
        }
    }

    pub fn limits_jerk(&self) -> bool {
        self.limits.jerk.iter().any(|jerk| jerk.is_finite())
    }

    pub fn fastest(&self) -> Motion {
        if self.limits_jerk() { crate::jerk::fastest(self) } else { self.time(&self.caps) }
    }

    fn points_of(&self, leg: usize) -> std::ops::Range<usize> {
        leg.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[leg]
    }

    /// The legs that `fastest` runs in less than their `durations`, each with the mean speed that it should have.
    fn too_fast(&self, fastest: &Motion, durations: &[f64]) -> Vec<(usize, f64)> {
        let mean_speed =
            |leg: usize| (leg, (self.grid[self.ends[leg]] - self.grid[self.points_of(leg).start]) / durations[leg]);
        (0..durations.len()).filter(|&leg| durations[leg] > fastest.taken(leg) + 1e-7).map(mean_speed).collect()
    }

    /// Slows the ends of the legs that are too fast to under their mean speed, after which slowing such a leg changes
    /// no other. False if they are that slow already.
    pub fn ease(&mut self, fastest: &Motion, durations: &[f64]) -> bool {
        let mut eased = false;
        for (leg, mean) in self.too_fast(fastest, durations) {
            for end in [self.points_of(leg).start, self.ends[leg]] {
                if fastest.phases[end].course[1] > mean {
                    (self.caps[end], eased) = ((0.95 * mean).powi(2), true);
                }
            }
        }
        eased
    }

    /// The motion in which each leg takes its entry of `durations`. The course must be eased, and jerk not limited.
    pub fn lasting(&self, fastest: &Motion, durations: &[f64]) -> Motion {
        let mut caps = self.caps.clone();
        for (leg, mean) in self.too_fast(fastest, durations) {
            let capped = |speed: f64| {
                let mut caps = caps.clone();
                caps[self.points_of(leg)].iter_mut().for_each(|cap| *cap = cap.min(speed * speed));
                caps
            };
            let (mut slow, mut fast) = (mean, fastest.phases.iter().map(|phase| phase.course[1]).fold(0.0, f64::max));
            while fast - slow > 1e-11 * slow {
                let speed = (slow + fast) / 2.0;
                *if self.time(&capped(speed)).taken(leg) >= durations[leg] { &mut slow } else { &mut fast } = speed;
            }
            caps = capped(slow);
        }
        self.time(&caps)
    }
}
