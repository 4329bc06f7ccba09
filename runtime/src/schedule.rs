//! Gives a route its times: as fast as the limits permit, flowing through nodes, and slower where a bound asks for it.

use taskc_constraints::{Bound, Context, Miss, Projector, State};
use taskc_ir::Interval;
use taskc_kinematics::Geometry;
use taskc_search::flow_through;
use taskc_strategy::Window;
use taskc_timing::{Course, Limits, Motion, Spline, earliest_times};

use crate::step::{Step, Travel};
use crate::trouble::Cause;

/// The share of its tolerance that a constraint on velocity may use up at a grid point.
const RATE_EXCESS: f64 = 0.3;
/// A share of the top speed along the path, or of 2 a second, so low that it is the tolerance, not the constraint, that permits it.
const CRAWL: f64 = 0.02;

/// A route's motions, each with its start, and the time of each step. Times count from the route's first step.
pub(crate) struct Schedule {
    pub motions: Vec<(f64, Motion)>,
    pub times: Vec<f64>,
}

/// Times for all instants, of which the first are `known`, or the bounds that conflict.
pub(crate) fn solve_windows(least: &[f64], known: &[f64], windows: &[Window]) -> Result<Vec<f64>, Cause> {
    let fixed = known.iter().enumerate().skip(1).map(|(to, &time)| taskc_timing::Window {
        from: 0,
        to,
        range: Interval::new(time - 1e-7, time + 1e-7),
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

/// The highest speed up to `top` along `slope` at which `bounds` hold.
pub(crate) fn speed_limit<'a>(
    bounds: impl Iterator<Item = &'a Bound> + Clone,
    state: &mut State,
    point: &[f64],
    slope: &[f64],
    top: f64,
) -> Result<f64, Miss> {
    state.set(point);
    let mut miss_at = |speed: f64| {
        state.velocity.iter_mut().zip(slope).for_each(|(velocity, slope)| *velocity = slope * speed);
        Bound::worst(bounds.clone(), state).filter(|miss| miss.excess > RATE_EXCESS * 0.01)
    };
    let mut excess_at = |speed: f64| miss_at(speed).map_or(0.0, |miss| miss.excess);
    // Under a lower bound, faster is better.
    let mut may_go_faster = |speed: f64| excess_at(speed) <= RATE_EXCESS || excess_at(speed * 1.001) < excess_at(speed);
    if may_go_faster(top) {
        return Ok(top);
    }
    let (mut slow, mut fast) = (0.0, top);
    while fast - slow > 1e-4 * fast && fast > 1e-7 {
        let speed = (slow + fast) / 2.0;
        *if may_go_faster(speed) { &mut slow } else { &mut fast } = speed;
    }
    match miss_at(slow / 2.0) {
        Some(miss) if slow < CRAWL * top.min(2.0) && miss.excess > RATE_EXCESS / 3.0 => Err(miss),
        _ => Ok(slow),
    }
}

pub(crate) struct Scheduler<'a, 'b> {
    pub geometry: &'a Geometry<'a>,
    pub limits: &'b Limits,
    /// Those of all instants so far; the last is the route's first.
    pub known: &'b [f64],
    /// Of the route and of all before it.
    pub windows: &'b [Window],
    pub steps: &'b mut [Step<'a>],
}

impl Scheduler<'_, '_> {
    /// Every step that moves must have its spline.
    pub fn schedule(&mut self) -> Result<Schedule, Cause> {
        let mut stops: Vec<bool> = self.steps.iter().map(|step| step.passage.at_rest() || step.care > 1).collect();
        loop {
            let splines = self.join(&mut stops);
            let flowing = (1..stops.len() - 1).any(|step| !stops[step]);
            match self.time(&splines, &stops) {
                Ok(Ok(schedule)) => return Ok(schedule),
                Ok(Err(step)) => stops[step - 1..=step].fill(true),
                Err(cause) if flowing => {
                    // Bending a path can cost more than stopping does.
                    return self
                        .with_stops()
                        .map_err(|other| if other.overrun() < cause.overrun() { other } else { cause });
                }
                Err(cause) => return Err(cause),
            }
        }
    }

    /// The schedule that stops at every step.
    pub fn with_stops(&mut self) -> Result<Schedule, Cause> {
        let mut stops = vec![true; self.steps.len()];
        let splines = self.join(&mut stops);
        self.time(&splines, &stops)?.map_err(|step| Cause::Rough { node: self.steps[step].passage.nodes[0] })
    }

    /// Each step's spline, bent to flow through the nodes. Where that fails, it sets a stop.
    fn join(&mut self, stops: &mut [bool]) -> Vec<Option<Spline>> {
        let spline_of = |step: &Step| match &step.travel {
            Travel::Move(movement) => movement.spline.clone(),
            Travel::Stroke(line) => Some(line.clone()),
            Travel::Still | Travel::Fixed(..) => None,
        };
        let mut splines: Vec<Option<Spline>> = self.steps.iter().map(spline_of).collect();
        let moving: Vec<usize> =
            (0..self.steps.len()).filter(|&step| !matches!(self.steps[step].travel, Travel::Still)).collect();
        stops[..moving.first().copied().unwrap_or(0)].fill(true);
        stops[moving.last().copied().unwrap_or(0)..].fill(true);
        for pair in moving.windows(2) {
            let (before, after) = (pair[0], pair[1]);
            let wanted = self.wanted_velocity(before..after, &splines);
            let (steps, both) =
                (self.steps.get_disjoint_mut([before, after]), splines.get_disjoint_mut([before, after]));
            let flows = match (steps, both, wanted) {
                (Ok([first, second]), Ok([Some(arriving), Some(leaving)]), Some(wanted))
                    if !stops[before..after].contains(&true) && second.care <= 1 =>
                {
                    match (&mut first.travel, &mut second.travel) {
                        (Travel::Move(first), Travel::Move(second)) => {
                            flow_through((&mut first.leg, arriving), (&mut second.leg, leaving), wanted)
                        }
                        _ => false,
                    }
                }
                _ => false,
            };
            stops[before..after].fill(!flows);
        }
        splines
    }

    /// `None` if the constraints at these steps ask for rest; else the velocity that they ask for, if any.
    fn wanted_velocity(&self, steps: std::ops::Range<usize>, splines: &[Option<Spline>]) -> Option<Option<Vec<f64>>> {
        let rates: Vec<Bound> =
            self.steps[steps.clone()].iter().flat_map(|step| step.passage.rates.iter().cloned()).collect();
        if rates.is_empty() {
            return Some(None);
        }
        let (step, arriving, leaving) =
            (&self.steps[steps.start], splines[steps.start].as_ref()?, splines[steps.end].as_ref()?);
        let mut state = State::new(Context { geometry: self.geometry, tree: &step.run.scene.tree }, &step.q);
        let may_rest = Bound::excess(&rates, &state) <= 1.0;
        let slopes = arriving.slope(arriving.knots().len() - 1).iter().zip(leaving.slope(0));
        state.velocity = slopes.map(|(arriving, leaving)| 0.1 * (arriving + leaving)).collect();
        let natural = state.velocity.clone();
        let speed = speed_limit(rates.iter(), &mut state, &step.q, &natural, 50.0).unwrap_or(0.0);
        state.velocity = natural.iter().map(|slope| slope * speed).collect();
        if may_rest || Bound::excess(&rates, &state) <= 1.0 {
            return (speed > 0.05).then_some(None);
        }
        state.velocity = natural;
        let movable = step.run.scene.movable(self.geometry.world);
        let ranges: Vec<Interval> = self
            .limits
            .velocity
            .iter()
            .zip(movable)
            .map(|(&limit, movable)| if movable { Interval::new(-limit, limit) } else { Interval::exactly(0.0) })
            .collect();
        Projector::default().project_velocity(&rates, &mut state, &ranges);
        Some(Some(state.velocity))
    }

    fn course<'c>(&self, legs: &[usize], splines: &[Option<Spline>], limits: &'c Limits) -> Result<Course<'c>, Cause> {
        let own: Vec<Vec<Bound>> =
            legs.iter().map(|&step| self.steps[step - 1].run.keeps(|rule| rule.needs.velocity)).collect();
        // A node's constraints, and those of the nodes reached with it.
        let at_end = |leg: usize| {
            self.steps[legs[leg]..legs.get(leg + 1).copied().unwrap_or(legs[leg])]
                .iter()
                .flat_map(|step| &step.passage.rates)
        };
        let paths: Vec<&Spline> = legs.iter().filter_map(|&step| splines[step].as_ref()).collect();
        if (0..legs.len()).all(|leg| own[leg].is_empty() && at_end(leg).next().is_none()) {
            return Ok(Course::new(&paths, limits, None));
        }
        let first = &self.steps[legs[0] - 1];
        let (mut state, mut blocked) =
            (State::new(Context { geometry: self.geometry, tree: &first.run.scene.tree }, &first.q), None);
        let mut limit = |leg: usize, is_end: bool, point: &[f64], slope: &[f64], top: f64| {
            let bounds = own[leg].iter().chain(at_end(leg).filter(|_| is_end));
            speed_limit(bounds, &mut state, point, slope, top).unwrap_or_else(|miss| {
                blocked = Some(miss.span);
                top
            })
        };
        let course = Course::new(&paths, limits, Some(&mut limit));
        blocked.map_or(Ok(course), |span| Err(Cause::WrongWay { span }))
    }

    /// How long each step should take, if it needs at least `least`.
    fn durations(&self, least: &[f64]) -> Result<Vec<f64>, Cause> {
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
            inside.iter_mut().filter(|_| factor > 1.0 && factor.is_finite()).for_each(|duration| *duration *= factor);
        }
        solve(&shared).or_else(|_| solve(least))
    }

    /// The inner error is a step around which the robot must stop for its duration to be met.
    fn time(&self, splines: &[Option<Spline>], stops: &[bool]) -> Result<Result<Schedule, usize>, Cause> {
        let moving: Vec<usize> = (0..splines.len()).filter(|&step| splines[step].is_some()).collect();
        let runs: Vec<&[usize]> = moving.split_inclusive(|&step| stops[step]).collect();
        let mut courses =
            runs.iter().map(|legs| self.course(legs, splines, self.limits)).collect::<Result<Vec<_>, _>>()?;
        let of_legs = |legs: &[usize], values: &[f64]| legs.iter().map(|&step| values[step]).collect::<Vec<_>>();
        let (fastest, least, durations) = loop {
            let fastest: Vec<Motion> = courses.iter().map(Course::fastest).collect();
            let mut least = vec![0.0; splines.len()];
            for (step, pair) in self.steps.windows(2).enumerate() {
                least[step + 1] = pair[1].time - pair[0].time;
            }
            for (legs, motion) in runs.iter().zip(&fastest) {
                legs.iter().enumerate().for_each(|(leg, &step)| least[step] = motion.taken(leg));
            }
            let durations = self.durations(&least)?;
            let mut eased = false;
            for ((legs, course), motion) in
                runs.iter().zip(&mut courses).zip(&fastest).filter(|((legs, _), _)| legs.len() > 1)
            {
                let is_slowed = |step: usize| durations[step] > least[step] + 1e-7;
                if let Some(step) = (legs[0]..=legs[legs.len() - 1])
                    .find(|&step| is_slowed(step) && (splines[step].is_none() || course.limits_jerk()))
                {
                    return Ok(Err(step));
                }
                eased |= course.ease(motion, &of_legs(legs, &durations));
            }
            if !eased {
                break (fastest, least, durations);
            }
        };
        let mut motions: Vec<Option<Motion>> = vec![None; splines.len()];
        let mut taken = durations.clone();
        for ((legs, course), fastest) in runs.iter().zip(&courses).zip(fastest) {
            let motion = match legs[..] {
                _ if legs.iter().all(|&step| durations[step] <= least[step] + 1e-7) => fastest,
                [only] => fastest.stretched(durations[only] / least[only]),
                _ => course.lasting(&fastest, &of_legs(legs, &durations)),
            };
            taken[legs[0]..=legs[legs.len() - 1]].fill(0.0);
            legs.iter().enumerate().for_each(|(leg, &step)| taken[step] = motion.taken(leg));
            motions[legs[0]] = Some(motion);
        }
        let mut schedule = Schedule { motions: Vec::new(), times: vec![0.0] };
        for (index, (step, motion)) in self.steps.iter().zip(motions).enumerate().skip(1) {
            let fixed = if let Travel::Fixed(motion, _) = &step.travel { Some(motion.clone()) } else { None };
            schedule.motions.extend(motion.or(fixed).map(|motion| (schedule.times[index - 1], motion)));
            // A wait too short to sample is none.
            schedule.times.push(schedule.times[index - 1] + if taken[index] < 3e-7 { 0.0 } else { taken[index] });
        }
        Ok(Ok(schedule))
    }
}
