//! Decides at which nodes the robot stops, and what limits its speed in between. [`Pacer`] then finds the times.

use taskc_constraints::{Bound, Context, Miss, Projector, State};
use taskc_ir::Interval;
use taskc_kinematics::Geometry;
use taskc_search::flow_through;
use taskc_strategy::Window;
use taskc_timing::{Course, Grid, Limits, SpeedLimit, Spline};

use crate::pace::Pacer;
use crate::samples::Schedule;
use crate::step::{Step, Travel};
use crate::trouble::Cause;

/// The share of its tolerance that a constraint on velocity may use up at a grid point.
const RATE_EXCESS: f64 = 0.3;
/// By how many tolerances a step keeps further inside its constraints on velocity, each time that it is sent back.
const RATE_INSET: f64 = 3.0;
/// A share of the top speed along the path, or of 2 a second, so low that it is the tolerance, not the constraint, that permits it.
const CRAWL: f64 = 0.02;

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
        let mut stops: Vec<bool> = self.steps.iter().map(|step| step.passage.at_rest() || step.care > 1).collect();
        loop {
            let splines = self.join(&mut stops);
            let flowing = (1..stops.len() - 1).any(|step| !stops[step]);
            match self.time(&splines, &stops) {
                Ok(Ok(schedule)) => return Ok(schedule),
                Ok(Err([from, to])) if stops[from..=to].contains(&false) => stops[from..=to].fill(true),
                Ok(Err([_, to])) => return Err(Cause::Rough { node: self.steps[to].passage.nodes[0] }),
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
        self.time(&splines, &stops)?.map_err(|[_, to]| Cause::Rough { node: self.steps[to].passage.nodes[0] })
    }

    /// Each step's spline, bent to flow through the nodes. Where that fails, it sets a stop.
    fn join(&mut self, stops: &mut [bool]) -> Vec<Option<Spline>> {
        let spline_of = |step: &Step| match &step.travel {
            Travel::Move(movement) => movement.spline.clone(),
            Travel::Stroke(line) => Some(line.clone()),
            Travel::Still | Travel::Fixed { .. } => None,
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

    /// The constraints on velocity on the way to `step`. Each time that it is sent back, it keeps further inside them.
    fn rates_on(&self, step: usize) -> Vec<Bound> {
        let rates = self.steps[step - 1].run.keeps(|rule| rule.needs.velocity);
        match self.steps[step].care {
            0 => rates,
            care => rates.iter().map(|rate| rate.tightened(RATE_INSET * f64::from(care), 0.0)).collect(),
        }
    }

    fn course<'c>(&self, legs: &[usize], splines: &[Option<Spline>], limits: &'c Limits) -> Result<Course<'c>, Cause> {
        let own: Vec<Vec<Bound>> = legs.iter().map(|&step| self.rates_on(step)).collect();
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
