//! Gives a route its times: as fast as the limits permit, and slower where a time bound or the samples ask for it.

use taskc_ir::Interval;
use taskc_strategy::Window;
use taskc_timing::{Course, Fidelity, Grid, Limits, Motion, earliest_times};

use crate::dead_end::Cause;
use crate::samples::{Placed, Schedule};
use crate::step::{Step, Travel};

/// Durations that differ by less than this many seconds are the same.
const SAME_DURATION: f64 = 1e-7;
/// A wait of less than this many seconds is too short to sample, and so is none.
const LEAST_WAIT: f64 = 3e-7;
/// Samples may pass a limit by this factor, which is well within what the verifier takes for rounding.
const STRAIN_ROUNDING: f64 = 1.0 + 1e-5;
/// A flight whose samples pass a limit is slowed by this share more than they ask, and again for each earlier time.
/// Slowing moves it against the ticks, which changes its samples a little.
const SLOWING_MARGIN: f64 = 2e-3;
const MOST_SLOWINGS: usize = 40;
/// Nodes fewer periods apart than this cannot each be hit by a shift of their own, so the samples must stay on the path.
const CLOSE_NODES: f64 = 6.0;

/// Times for all instants, of which the first are `known`, or the bounds that conflict.
pub(crate) fn solve_windows(least: &[f64], known: &[f64], windows: &[Window]) -> Result<Vec<f64>, Cause> {
    let fixed = known.iter().enumerate().skip(1).map(|(to, &time)| taskc_timing::Window {
        from: 0,
        to,
        range: Interval::new(time - SAME_DURATION, time + SAME_DURATION),
    });
    let all: Vec<_> = windows.iter().map(|window| window.instants).chain(fixed).collect();
    earliest_times(least, &all).map_err(|conflict| {
        let mut deadlines: Vec<Window> =
            conflict.deadlines.iter().filter_map(|&index| windows.get(index).copied()).collect();
        if deadlines.is_empty() {
            // The known times come too early for a lower bound.
            let is_missed = |window: &&Window| {
                known
                    .get(window.instants.to)
                    .is_some_and(|to| to - known[window.instants.from] < window.instants.range.low)
            };
            deadlines.extend(windows.iter().find(is_missed));
        }
        Cause::Late { deadlines, overrun: conflict.overrun }
    })
}

/// Legs that are run one after another, from one stop to the next.
struct Flight<'a> {
    /// The step that each leg leads to.
    legs: &'a [usize],
    course: Course<'a>,
    fastest: Motion,
    /// How often it has been slowed for the sake of its samples.
    slowings: u32,
}

impl Flight<'_> {
    fn last(&self) -> usize {
        self.legs[self.legs.len() - 1]
    }

    fn slow_down(&mut self, factor: f64) {
        self.course.slow_down(factor);
        self.fastest = self.fastest.clone().stretched(factor);
    }

    /// How long each leg moves, if the steps take `durations` with this `padding` at the stops.
    fn moving_times(&self, durations: &[f64], [before, after]: [f64; 2]) -> Vec<f64> {
        let mut times: Vec<f64> = self.legs.iter().map(|&step| durations[step]).collect();
        times[0] -= before;
        times[self.legs.len() - 1] -= after;
        times
    }
}

/// How long each step takes at least, and how long it is to take.
struct Durations {
    least: Vec<f64>,
    chosen: Vec<f64>,
}

impl Durations {
    fn is_slowed(&self, step: usize) -> bool {
        self.chosen[step] > self.least[step] + SAME_DURATION
    }
}

pub(crate) struct Pacer<'a, 'b> {
    steps: &'a [Step<'b>],
    limits: &'a Limits,
    grid: Grid,
    /// The times of all instants so far; the last is the route's first.
    known: &'a [f64],
    /// Of the route and of all before it.
    windows: &'a [Window],
    flights: Vec<Flight<'a>>,
}

impl<'a, 'b> Pacer<'a, 'b> {
    pub fn new(steps: &'a [Step<'b>], limits: &'a Limits, grid: Grid, known: &'a [f64], windows: &'a [Window]) -> Self {
        Self { steps, limits, grid, known, windows, flights: Vec::new() }
    }

    /// `legs` are the steps that the course's legs lead to.
    pub fn add(&mut self, legs: &'a [usize], course: Course<'a>) {
        let mut flight = Flight { legs, fastest: course.fastest(), course, slowings: 0 };
        let slowing = legs.iter().map(|&step| self.steps[step].slowing).fold(1.0, f64::max);
        if slowing > 1.0 {
            flight.slow_down(slowing);
        }
        self.flights.push(flight);
    }

    /// The inner error is two steps at and between which the robot must stop.
    pub fn schedule(mut self) -> Result<Result<Schedule, [usize; 2]>, Cause> {
        let mut rounds = 0;
        loop {
            let schedule = match self.durations()?.and_then(|durations| self.place(&durations)) {
                Ok(schedule) => schedule,
                Err(stops) => return Ok(Err(stops)),
            };

            // What is still strained after the last round is for the verifier to refuse.
            rounds += 1;
            if rounds == MOST_SLOWINGS || !self.slow_the_strained(&schedule) {
                return Ok(Ok(schedule));
            }
        }
    }

    /// False if the samples of all flights keep the limits.
    fn slow_the_strained(&mut self, schedule: &Schedule) -> bool {
        let mut has_slowed = false;
        for (flight, splines) in self.flights.iter_mut().zip(&schedule.splines) {
            let strain = splines.iter().map(|spline| spline.strain(self.limits)).fold(0.0, f64::max);
            if strain > STRAIN_ROUNDING {
                flight.slowings += 1;
                flight.slow_down(strain * (1.0 + SLOWING_MARGIN * f64::from(flight.slowings)));
                has_slowed = true;
            }
        }
        has_slowed
    }

    fn padding(&self, flight: &Flight) -> [f64; 2] {
        let padding = self.grid.padding(&flight.fastest);
        // A leg that is slowed by itself reaches its speed sooner than the fastest motion does.
        let may_be_slowed = flight.legs.len() > 1 && !self.windows.is_empty();
        if may_be_slowed { padding.map(|padding| padding.max(self.grid.full_padding())) } else { padding }
    }

    fn least_durations(&self) -> Vec<f64> {
        let mut least = vec![0.0];
        least.extend(self.steps.windows(2).map(|pair| pair[1].time - pair[0].time));

        for flight in &self.flights {
            for (leg, &step) in flight.legs.iter().enumerate() {
                least[step] = flight.fastest.taken(leg);
            }
            let [before, after] = self.padding(flight);
            least[flight.legs[0]] += before;
            least[flight.last()] += after;
        }
        least
    }

    /// Slowing one leg of a flight slows its neighbours too, so this goes on until no more of that is needed.
    fn durations(&mut self) -> Result<Result<Durations, [usize; 2]>, Cause> {
        loop {
            let least = self.least_durations();
            let durations = Durations { chosen: self.within_windows(&least)?, least };

            let mut has_eased = false;
            for index in 0..self.flights.len() {
                let padding = self.padding(&self.flights[index]);
                let flight = &mut self.flights[index];
                if flight.legs.len() == 1 {
                    continue;
                }

                // The robot cannot wait in flight, and under a jerk limit only a whole flight can be slowed.
                let needs_stops = |&step: &usize| {
                    let is_wait = flight.legs.binary_search(&step).is_err();
                    durations.is_slowed(step) && (is_wait || flight.course.limits_jerk())
                };
                if let Some(step) = (flight.legs[0]..=flight.last()).find(needs_stops) {
                    return Ok(Err([step - 1, step]));
                }

                let moving_times = flight.moving_times(&durations.chosen, padding);
                if flight.course.ease(&flight.fastest, &moving_times) {
                    flight.fastest = flight.course.fastest();
                    has_eased = true;
                }
            }
            if !has_eased {
                return Ok(Ok(durations));
            }
        }
    }

    /// How long each step should take, if it needs at least `least`.
    fn within_windows(&self, least: &[f64]) -> Result<Vec<f64>, Cause> {
        if self.windows.is_empty() {
            return Ok(least.to_vec());
        }
        let first = self.known.len() - 1;
        let solve = |least: &[f64]| {
            let all: Vec<f64> = std::iter::repeat_n(0.0, first).chain(least[1..].iter().copied()).collect();
            let times = solve_windows(&all, self.known, self.windows)?;
            Ok(std::iter::once(0.0).chain(times[first..].windows(2).map(|pair| pair[1] - pair[0])).collect())
        };

        // Spare time is better shared among the steps of a window than left to its last.
        let mut shared = least.to_vec();
        for window in self.windows.iter().map(|window| window.instants).filter(|window| window.from >= first) {
            let inside = &mut shared[window.from - first + 1..=window.to - first];
            let factor = window.range.low / inside.iter().sum::<f64>();
            if factor > 1.0 && factor.is_finite() {
                inside.iter_mut().for_each(|duration| *duration *= factor);
            }
        }
        solve(&shared).or_else(|_| solve(least))
    }

    fn motion(&self, flight: &Flight, durations: &Durations) -> Motion {
        let padding = self.padding(flight);
        let moving_times = flight.moving_times(&durations.chosen, padding);
        let motion = if !flight.legs.iter().any(|&step| durations.is_slowed(step)) {
            flight.fastest.clone()
        } else if let [time] = moving_times[..] {
            flight.fastest.clone().stretched(time / flight.fastest.duration())
        } else {
            flight.course.lasting(&flight.fastest, &moving_times)
        };
        motion.padded(padding)
    }

    fn fidelity(&self, flight: &Flight, motion: &Motion) -> Fidelity {
        let legs = flight.legs.len();
        let has_close_nodes = legs > 1 && (0..legs).any(|leg| motion.taken(leg) < CLOSE_NODES * self.grid.period());
        let must_stay = flight.legs.iter().any(|&step| self.steps[step].fidelity() == Fidelity::OnPath);
        if has_close_nodes || must_stay { Fidelity::OnPath } else { Fidelity::CutsBends }
    }

    /// The schedule has the flights first, in their order, and then the steps that were timed as they were found.
    fn place(&self, durations: &Durations) -> Result<Schedule, [usize; 2]> {
        let mut taken = durations.chosen.clone();
        let mut motions = Vec::new();
        for flight in &self.flights {
            let motion = self.motion(flight, durations);
            taken[flight.legs[0]..=flight.last()].fill(0.0);
            for (leg, &step) in flight.legs.iter().enumerate() {
                taken[step] = motion.taken(leg);
            }
            let instants = [&[flight.legs[0] - 1], flight.legs].concat();
            motions.push(Placed { fidelity: self.fidelity(flight, &motion), motion, instants });
        }
        for (index, step) in self.steps.iter().enumerate() {
            if let Travel::Fixed { motion, fidelity, .. } = &step.travel {
                motions.push(Placed { motion: motion.clone(), instants: vec![index - 1, index], fidelity: *fidelity });
            }
        }

        let mut times = vec![0.0];
        for &duration in &taken[1..] {
            times.push(times[times.len() - 1] + if duration < LEAST_WAIT { 0.0 } else { duration });
        }
        self.move_nodes_onto_ticks(&mut times);
        Schedule::new(motions, times, self.grid, &self.steps[0].run.scene.tree)
    }

    /// Where a node in flight lies awkwardly near a tick, and the time bounds permit it.
    fn move_nodes_onto_ticks(&self, times: &mut [f64]) {
        let first = self.known.len() - 1;
        for pair in self.flights.iter().flat_map(|flight| flight.legs.windows(2)) {
            // The nodes that are reached together.
            let steps = pair[0]..pair[1];
            let time = times[steps.start];
            let Some(tick) = self.grid.near_tick(time) else { continue };
            let stays_in_order = times[steps.start - 1] < tick && tick < times[steps.end];

            times[steps.clone()].fill(tick);
            let time_of = |instant: usize| match instant.checked_sub(first) {
                Some(step) => self.known[first] + times[step],
                None => self.known[instant],
            };
            let holds = |window: &Window| {
                let taskc_timing::Window { from, to, range } = window.instants;
                range.excess(time_of(to) - time_of(from)) <= LEAST_WAIT
            };
            if !(stays_in_order && self.windows.iter().all(holds)) {
                times[steps].fill(time);
            }
        }
    }
}
