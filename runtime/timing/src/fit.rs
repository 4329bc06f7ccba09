//! Writes a motion as cubic B-splines whose knots are the plan's samples.
//!
//! Controllers join samples by cubics through their positions and velocities, or by quintics that match the
//! accelerations too. On samples of a time-optimal motion, whose acceleration jumps, the two differ and both overshoot.
//! On the knots of a cubic spline with a continuous acceleration, both *are* that spline. So there is one curve to prove.
//!
//! The motion's positions at the knots serve as control points: Schoenberg's variation-diminishing approximation. The
//! spline's velocity, acceleration and jerk are then means of the motion's, and keep its limits. In return it lags and
//! cuts bends by a sixth of the acceleration times the squared period. That is mended at the nodes, and where the path
//! matters also in the bends. Mending can cost a little acceleration, which [`Fitted::strain`] tells.

use std::collections::BTreeMap;

use taskc_ir::Interval;

use crate::grid::FEWEST_PIECES;
use crate::{Limits, Motion, SampleTimes, after};

/// The first and the last so many control points are equal, which makes the spline begin and end at rest.
const RESTING_POINTS: usize = 2;
/// What is missed at a node is made up over this many periods to each side, at a cost of one part in their square.
const PIN_REACH: f64 = 25.0;
const MOST_PIN_ROUNDS: usize = 12;
/// A node counts as hit within this many radians or metres.
const PIN_ACCURACY: f64 = 1e-9;
/// A spline that leaves a joint's range is pulled back by this many radians or metres, and by twice as much each round.
const FIRST_PULL: f64 = 1e-7;
const MOST_PULLS: i32 = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fidelity {
    /// Bends are cut a little, and the limits hold of themselves.
    CutsBends,
    /// The spline stays on the path, as it must along a constraint.
    OnPath,
}

/// Some variable begins and ends its motion within these legs, for which there are too few samples.
#[derive(Debug)]
pub struct TooBrief {
    pub legs: std::ops::Range<usize>,
}

/// A spline in time for some variables, from rest to rest.
#[derive(Clone, Debug)]
pub struct Fitted {
    pub variables: Vec<usize>,
    knots: Vec<f64>,
    /// A row for each knot: the control points, and the position, velocity and acceleration that they give.
    controls: Vec<f64>,
    states: Vec<[f64; 3]>,
}

/// A node that a spline must pass at its time.
struct Pin<'a> {
    time: f64,
    point: &'a [f64],
}

impl Motion {
    /// `instants` has the time at which the motion begins, and those at which its legs end.
    /// A variable stays exactly still on the legs that do not move it.
    pub fn fit(&self, instants: &[f64], times: &SampleTimes, fidelity: Fidelity) -> Result<Vec<Fitted>, TooBrief> {
        let ends = self.spline.leg_ends();
        let node = |index: usize| Pin { time: instants[index], point: self.spline.point(ends[index]) };

        let mut all = Vec::new();
        for ([first, last], variables) in self.variables_by_legs(&ends) {
            let knots = times.knots(instants[first], instants[last]);
            if knots.len() <= FEWEST_PIECES {
                return Err(TooBrief { legs: first..last });
            }

            let mut fitted = Fitted { variables, knots, controls: Vec::new(), states: Vec::new() };
            fitted.follow(self, instants[0], [node(first).point, node(last).point], fidelity);
            fitted.pin(&(first + 1..last).map(node).collect::<Vec<_>>(), PIN_REACH * times.period);
            all.push(fitted);
        }
        Ok(all)
    }

    /// For each longest row of legs that moves some variables throughout: its first and last node, and those variables.
    fn variables_by_legs(&self, ends: &[usize]) -> BTreeMap<[usize; 2], Vec<usize>> {
        let mut groups: BTreeMap<[usize; 2], Vec<usize>> = BTreeMap::new();
        for variable in 0..self.spline.width() {
            let mut first = 0;
            for node in 0..ends.len() {
                let moves_on =
                    node + 1 < ends.len() && self.spline.moves_between(variable, [ends[node], ends[node + 1]]);
                if !moves_on {
                    if first < node {
                        groups.entry([first, node]).or_default().push(variable);
                    }
                    first = node + 1;
                }
            }
        }
        groups
    }
}

impl Fitted {
    /// Takes the control points from `motion`, which begins at the time `start`.
    fn follow(&mut self, motion: &Motion, start: f64, [from, to]: [&[f64]; 2], fidelity: Fidelity) {
        let count = self.knots.len();
        let mut point = Vec::with_capacity(from.len());
        self.controls.reserve(count * self.variables.len());

        for knot in 0..count {
            point.clear();
            if knot < RESTING_POINTS {
                point.extend(from);
            } else if knot >= count - RESTING_POINTS {
                point.extend(to);
            } else {
                let ([_, speed, ..], along) = motion.on_path(self.abscissa(knot) - start);
                // Pulling the point out of the bend by what the spline will cut leaves only a lag along the path.
                let lag = self.piece(knot - 1) * self.piece(knot) / 6.0;
                let pull = if fidelity == Fidelity::OnPath { lag * speed * speed } else { 0.0 };
                point.extend(along.map(|[position, _, bend, _]| position - pull * bend));
            }
            self.controls.extend(self.variables.iter().map(|&variable| point[variable]));
        }
        self.update_states();
    }

    /// Shifts the control points around each pin until the spline passes it. The shift fades out within `reach` seconds.
    fn pin(&mut self, pins: &[Pin], reach: f64) {
        let width = self.variables.len();
        for _ in 0..MOST_PIN_ROUNDS {
            let mut misses = Vec::with_capacity(pins.len() * width);
            for pin in pins {
                misses.extend(self.at(pin.time).map(|(variable, [position, ..])| pin.point[variable] - position));
            }
            if misses.iter().all(|miss| miss.abs() < PIN_ACCURACY) {
                return;
            }

            for knot in RESTING_POINTS..self.knots.len() - RESTING_POINTS {
                let time = self.knots[knot];
                let next = pins.partition_point(|pin| pin.time <= time);
                let before = next.checked_sub(1).map_or(self.knots[RESTING_POINTS - 1], |pin| pins[pin].time);
                let after = pins.get(next).map_or(self.knots[self.knots.len() - RESTING_POINTS], |pin| pin.time);

                for pin in next.saturating_sub(1)..pins.len().min(next + 1) {
                    let weight = fading((time - pins[pin].time).abs() / reach.min(after - before));
                    for column in 0..width {
                        self.controls[knot * width + column] += weight * misses[pin * width + column];
                    }
                }
            }
            self.update_states();
        }
    }

    /// Pulls the spline into `ranges`, one for each variable, by as little as that takes. A control point may lie outside
    /// where the spline does not, as at a node that touches a limit.
    pub fn confine(&mut self, ranges: &[Interval]) {
        let width = self.variables.len();
        let free = RESTING_POINTS..self.knots.len() - RESTING_POINTS;
        for round in 0..MOST_PULLS {
            let pull = FIRST_PULL * 2_f64.powi(round);
            let mut has_pulled = false;
            for knot in free.clone() {
                for column in 0..width {
                    let range = ranges[self.variables[column]];
                    let control = self.controls[knot * width + column];
                    // A control point shapes two pieces to each side.
                    if !range.contains(control) && (knot - 2..knot + 2).any(|piece| self.leaves(range, piece, column)) {
                        self.controls[knot * width + column] += (range.clamp(control) - control).clamp(-pull, pull);
                        has_pulled = true;
                    }
                }
            }
            if !has_pulled {
                return;
            }
            self.update_states();
        }
    }

    /// Whether the piece after `knot` leaves `range`.
    fn leaves(&self, range: Interval, knot: usize, column: usize) -> bool {
        let width = self.variables.len();
        let state @ [position, velocity, acceleration] = self.states[knot * width + column];
        let [next_position, _, next_acceleration] = self.states[(knot + 1) * width + column];
        let jerk = (next_acceleration - acceleration) / self.piece(knot);

        // Where the velocity is zero, by the form of the quadratic formula that stays accurate for a small jerk.
        let sum = -(acceleration + (acceleration.powi(2) - 2.0 * jerk * velocity).sqrt().copysign(acceleration));
        let turns =
            [sum / jerk, 2.0 * velocity / sum].into_iter().filter(|time| (0.0..self.piece(knot)).contains(time));
        let mut extremes = turns.map(|time| after(state, jerk, time)[0]).chain([position, next_position]);
        extremes.any(|extreme| !range.contains(extreme))
    }

    /// How long the piece after `knot` lasts.
    fn piece(&self, knot: usize) -> f64 {
        self.knots[knot + 1] - self.knots[knot]
    }

    /// The time that an inner knot's control point stands for: its Greville abscissa.
    fn abscissa(&self, knot: usize) -> f64 {
        self.knots[knot] + (self.piece(knot) - self.piece(knot - 1)) / 3.0
    }

    fn update_states(&mut self) {
        let width = self.variables.len();
        let last = self.knots.len() - 1;
        let mut states = std::mem::take(&mut self.states);
        states.clear();
        states.extend(self.controls[..width].iter().map(|&position| [position, 0.0, 0.0]));

        // The control points of the velocity, on the piece before the knot.
        let mut arriving = vec![0.0; width];
        for knot in 1..last {
            let before = self.piece(knot - 1);
            let after = self.piece(knot);
            let spacing = if knot + 1 < last { (before + after + self.piece(knot + 1)) / 3.0 } else { after };

            for (column, arriving) in arriving.iter_mut().enumerate() {
                let control = self.controls[knot * width + column];
                let leaving = (self.controls[(knot + 1) * width + column] - control) / spacing;
                let acceleration = 2.0 * (leaving - *arriving) / (before + after);
                let velocity = *arriving + acceleration * before / 2.0;
                let position = control - velocity * (after - before) / 3.0 + acceleration * before * after / 6.0;
                states.push([position, velocity, acceleration]);
                *arriving = leaving;
            }
        }

        states.extend(self.controls[last * width..].iter().map(|&position| [position, 0.0, 0.0]));
        self.states = states;
    }

    /// When it begins and ends. Both are times of samples.
    pub fn span(&self) -> [f64; 2] {
        [self.knots[0], self.knots[self.knots.len() - 1]]
    }

    /// Each of its variables, with its position, velocity and acceleration.
    pub fn at(&self, time: f64) -> impl Iterator<Item = (usize, [f64; 3])> + '_ {
        let [begins, ends] = self.span();
        let time = time.clamp(begins, ends);
        let knot = self.knots.partition_point(|&knot| knot <= time) - 1;
        let elapsed = time - self.knots[knot];

        let width = self.variables.len();
        self.variables.iter().enumerate().map(move |(column, &variable)| {
            let state = self.states[knot * width + column];
            if elapsed == 0.0 {
                return (variable, state);
            }
            let jerk = (self.states[(knot + 1) * width + column][2] - state[2]) / self.piece(knot);
            (variable, after(state, jerk, elapsed))
        })
    }

    /// The factor by which the motion must be stretched for this spline to keep `limits`.
    pub fn strain(&self, limits: &Limits) -> f64 {
        let width = self.variables.len();
        let mut strain = 0.0_f64;
        for (column, &variable) in self.variables.iter().enumerate() {
            let mut peaks = [0.0_f64; 3];
            for knot in 0..self.knots.len() - 1 {
                let [_, velocity, acceleration] = self.states[knot * width + column];
                let next_acceleration = self.states[(knot + 1) * width + column][2];
                let jerk = (next_acceleration - acceleration) / self.piece(knot);

                // The velocity peaks where the acceleration changes its sign.
                let turns = acceleration * next_acceleration < 0.0;
                let peak = if turns { velocity - acceleration * acceleration / (2.0 * jerk) } else { velocity };
                peaks[0] = peaks[0].max(peak.abs()).max(velocity.abs());
                peaks[1] = peaks[1].max(acceleration.abs());
                peaks[2] = peaks[2].max(jerk.abs());
            }
            strain = strain
                .max(peaks[0] / limits.velocity[variable])
                .max((peaks[1] / limits.acceleration[variable]).sqrt())
                .max((peaks[2] / limits.jerk[variable]).cbrt());
        }
        strain
    }
}

/// From 1 at 0 to 0 at 1 and beyond, with no slope or curvature at either.
fn fading(x: f64) -> f64 {
    if x < 1.0 { 1.0 - x.powi(3) * (10.0 - 15.0 * x + 6.0 * x * x) } else { 0.0 }
}
