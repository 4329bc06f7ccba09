//! Decides at which nodes the robot stops, and what limits its speed in between. [`Pacer`] then finds the times.

use std::ops::Range;

use taskc_constraints::{Bound, Context, Miss, Projector, State};
use taskc_ir::Interval;
use taskc_kinematics::Geometry;
use taskc_search::flow_through;
use taskc_strategy::Window;
use taskc_timing::{Course, Grid, Limits, SpeedLimit, Spline};

use crate::dead_end::Cause;
use crate::pace::Pacer;
use crate::samples::Schedule;
use crate::step::{Step, Travel};

/// The share of its tolerance that a constraint on velocity may use up at a grid point.
const RATE_EXCESS: f64 = 0.3;
/// By how many tolerances a step keeps further inside its constraints on velocity, each time that it is sent back.
const RATE_INSET: f64 = 3.0;
/// A speed along the path below this share of the top speed, or of the usual one, is so low that it is the tolerance
/// that permits it, not the constraint.
const CRAWL: f64 = 0.02;
const USUAL_SPEED: f64 = 2.0;
/// The bisection for a speed ends at this relative precision, or below this speed.
const SPEED_PRECISION: f64 = 1e-4;
const LEAST_SPEED: f64 = 1e-7;
/// A speed times this factor shows whether faster is better.
const NUDGE: f64 = 1.001;
/// The velocity through a node is first guessed as this share of the sum of its two slopes. If its constraints permit
/// less than the least multiple of that, the robot stops there.
const GUESSED_SHARE: f64 = 0.1;
const LEAST_MULTIPLE: f64 = 0.05;
const MOST_MULTIPLE: f64 = 50.0;

/// The highest speed up to `top` along `slope` at which `bounds` hold. Fails if they hold at no speed to speak of.
pub(crate) fn speed_limit<'a>(
    bounds: impl Iterator<Item = &'a Bound> + Clone,
    state: &mut State,
    point: &[f64],
    slope: &[f64],
    top: f64,
) -> Result<f64, Miss> {
    state.set(point);
    let mut miss_at = |speed: f64| {
        for (velocity, slope) in state.velocity.iter_mut().zip(slope) {
            *velocity = slope * speed;
        }
        Bound::worst(bounds.clone(), state).filter(|miss| miss.excess > RATE_EXCESS * 0.01)
    };
    let mut excess_at = |speed: f64| miss_at(speed).map_or(0.0, |miss| miss.excess);
    // Under a lower bound, faster is better.
    let mut may_go_faster = |speed: f64| excess_at(speed) <= RATE_EXCESS || excess_at(speed * NUDGE) < excess_at(speed);
    if may_go_faster(top) {
        return Ok(top);
    }

    let mut slow = 0.0;
    let mut fast = top;
    while fast - slow > SPEED_PRECISION * fast && fast > LEAST_SPEED {
        let speed = (slow + fast) / 2.0;
        if may_go_faster(speed) {
            slow = speed;
        } else {
            fast = speed;
        }
    }

    // A miss that shrinks only in step with the speed is one of direction.
    let is_crawl = slow < CRAWL * top.min(USUAL_SPEED);
    match miss_at(slow / 2.0) {
        Some(miss) if is_crawl && miss.excess > RATE_EXCESS / 3.0 => Err(miss),
        _ => Ok(slow),
    }
}

/// How the robot passes a node between two legs.
enum Passing {
    Stop,
    AnyVelocity,
    Velocity(Vec<f64>),
}

pub(crate) struct Scheduler<'a, 'b> {
    pub geometry: &'a Geometry<'a>,
    pub limits: &'b Limits,
    pub grid: Grid,
    /// Those of all instants so far; the last is the route's first.
    pub known: &'b [f64],
    /// Of the route and of all before it.
    pub windows: &'b [Window],
    pub steps: &'b mut [Step<'a>],
}

impl Scheduler<'_, '_> {
    /// Every step that moves must have its spline.
    pub fn schedule(&mut self) -> Result<Schedule, Cause> {
        let needs_stop = |step: &Step| step.passage.at_rest() || step.rejections > 1;
        let mut stops: Vec<bool> = self.steps.iter().map(needs_stop).collect();
        loop {
            let splines = self.join(&mut stops);
            let is_flowing = (1..stops.len() - 1).any(|step| !stops[step]);

            match self.time(&splines, &stops) {
                Ok(Ok(schedule)) => return Ok(schedule),
                Ok(Err([from, to])) if stops[from..=to].contains(&false) => stops[from..=to].fill(true),
                Ok(Err([_, to])) => return Err(self.rough(to)),
                // Bending a path can cost more than stopping does.
                Err(cause) if is_flowing => {
                    let least_late = |other: Cause| if other.overrun() < cause.overrun() { other } else { cause };
                    return self.with_stops().map_err(least_late);
                }
                Err(cause) => return Err(cause),
            }
        }
    }

    /// The schedule that stops at every step.
    pub fn with_stops(&mut self) -> Result<Schedule, Cause> {
        let mut stops = vec![true; self.steps.len()];
        let splines = self.join(&mut stops);
        self.time(&splines, &stops)?.map_err(|[_, to]| self.rough(to))
    }

    fn rough(&self, step: usize) -> Cause {
        Cause::Rough { node: self.steps[step].passage.nodes[0] }
    }

    /// Each step's spline, bent to flow through the nodes. Where that fails, it sets a stop.
    fn join(&mut self, stops: &mut [bool]) -> Vec<Option<Spline>> {
        let spline_of = |step: &Step| match &step.travel {
            Travel::Move(movement) => movement.spline.clone(),
            Travel::Stroke(line) => Some(line.clone()),
            Travel::Still | Travel::Fixed { .. } => None,
        };
        let mut splines: Vec<Option<Spline>> = self.steps.iter().map(spline_of).collect();

        // The robot rests before its first motion and after its last.
        let is_moving = |&step: &usize| !matches!(self.steps[step].travel, Travel::Still);
        let moving: Vec<usize> = (0..self.steps.len()).filter(is_moving).collect();
        stops[..moving.first().copied().unwrap_or(0)].fill(true);
        stops[moving.last().copied().unwrap_or(0)..].fill(true);

        for &[before, after] in moving.array_windows() {
            let may_flow = !stops[before..after].contains(&true) && self.steps[after].rejections <= 1;
            let flows = may_flow && self.bend_together([before, after], &mut splines);
            stops[before..after].fill(!flows);
        }
        splines
    }

    /// Bends the splines of two steps to one slope at the node between them. False if that cannot be done.
    fn bend_together(&mut self, [before, after]: [usize; 2], splines: &mut [Option<Spline>]) -> bool {
        let velocity = match self.passing(before..after, splines) {
            Passing::Stop => return false,
            Passing::AnyVelocity => None,
            Passing::Velocity(velocity) => Some(velocity),
        };

        let Ok([Some(arriving), Some(leaving)]) = splines.get_disjoint_mut([before, after]) else { return false };
        let Ok([first, second]) = self.steps.get_disjoint_mut([before, after]) else { return false };
        let (Travel::Move(first), Travel::Move(second)) = (&mut first.travel, &mut second.travel) else { return false };
        flow_through((&mut first.leg, arriving), (&mut second.leg, leaving), velocity)
    }

    /// What the constraints on velocity ask for at these steps, which are all in one place.
    fn passing(&self, steps: Range<usize>, splines: &[Option<Spline>]) -> Passing {
        let rates = self.steps[steps.clone()].iter().flat_map(|step| &step.passage.rates);
        let rates: Vec<Bound> = rates.cloned().collect();
        if rates.is_empty() {
            return Passing::AnyVelocity;
        }
        let (Some(arriving), Some(leaving)) = (&splines[steps.start], &splines[steps.end]) else {
            return Passing::Stop;
        };
        let step = &self.steps[steps.start];
        let mut state = State::new(Context { geometry: self.geometry, tree: &step.run.scene.tree }, &step.q);
        let may_rest = Bound::excess(&rates, &state) <= 1.0;

        // If some speed along the path's own direction will do, the timing finds it.
        let slopes = arriving.slope(arriving.knots().len() - 1).iter().zip(leaving.slope(0));
        let guess: Vec<f64> = slopes.map(|(arriving, leaving)| GUESSED_SHARE * (arriving + leaving)).collect();
        state.velocity = guess.clone();
        let multiple = speed_limit(rates.iter(), &mut state, &step.q, &guess, MOST_MULTIPLE).unwrap_or(0.0);
        state.velocity = guess.iter().map(|slope| slope * multiple).collect();
        if may_rest || Bound::excess(&rates, &state) <= 1.0 {
            return if multiple > LEAST_MULTIPLE { Passing::AnyVelocity } else { Passing::Stop };
        }

        // Else the path must be bent to the nearest velocity that will.
        let mut ranges = Vec::new();
        for (&limit, is_movable) in self.limits.velocity.iter().zip(step.run.scene.movable(self.geometry.world)) {
            ranges.push(if is_movable { Interval::new(-limit, limit) } else { Interval::exactly(0.0) });
        }
        state.velocity = guess;
        Projector::default().project_velocity(&rates, &mut state, &ranges);
        Passing::Velocity(state.velocity)
    }

    /// The constraints on velocity on the way to `step`. Each time that it is sent back, it keeps further inside them.
    fn rates_on(&self, step: usize) -> Vec<Bound> {
        let rates = self.steps[step - 1].run.keeps(|rule| rule.needs.velocity);
        match self.steps[step].rejections {
            0 => rates,
            rejections => rates.iter().map(|rate| rate.tightened(RATE_INSET * f64::from(rejections), 0.0)).collect(),
        }
    }

    /// The path from one stop to the next, whose `legs` lead to these steps, with its limits on speed.
    fn course<'c>(&self, legs: &[usize], splines: &[Option<Spline>], limits: &'c Limits) -> Result<Course<'c>, Cause> {
        let own: Vec<Vec<Bound>> = legs.iter().map(|&step| self.rates_on(step)).collect();
        // A node's constraints, and those of the nodes reached with it.
        let at_end = |leg: usize| {
            let next = legs.get(leg + 1).copied().unwrap_or(legs[leg]);
            self.steps[legs[leg]..next].iter().flat_map(|step| &step.passage.rates)
        };
        let paths: Vec<&Spline> = legs.iter().filter_map(|&step| splines[step].as_ref()).collect();
        if (0..legs.len()).all(|leg| own[leg].is_empty() && at_end(leg).next().is_none()) {
            return Ok(Course::new(&paths, limits, None));
        }

        let first = &self.steps[legs[0] - 1];
        let mut state = State::new(Context { geometry: self.geometry, tree: &first.run.scene.tree }, &first.q);
        let mut blocked = None;
        let mut limit = |leg: usize, is_end: bool, point: &[f64], slope: &[f64], top: f64| {
            let bounds = own[leg].iter().chain(at_end(leg).filter(|_| is_end));
            speed_limit(bounds, &mut state, point, slope, top).unwrap_or_else(|miss| {
                blocked = Some(miss.span);
                top
            })
        };
        let course = Course::new(&paths, limits, Some(SpeedLimit { lower: &mut limit, blur: self.grid.blur() }));
        blocked.map_or(Ok(course), |span| Err(Cause::WrongWay { span }))
    }

    /// The inner error is two steps at and between which the robot must stop.
    fn time(&self, splines: &[Option<Spline>], stops: &[bool]) -> Result<Result<Schedule, [usize; 2]>, Cause> {
        let moving: Vec<usize> = (0..splines.len()).filter(|&step| splines[step].is_some()).collect();
        let mut pacer = Pacer::new(self.steps, self.limits, self.grid, self.known, self.windows);
        for legs in moving.split_inclusive(|&step| stops[step]) {
            pacer.add(legs, self.course(legs, splines, self.limits)?);
        }
        pacer.schedule()
    }
}
