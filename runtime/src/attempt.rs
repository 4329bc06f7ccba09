//! One attempt: search, shorten, time, prove; and mend for as long as the proof fails.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use taskc_constraints::Rng;
use taskc_ir::{Diagnostic, GuardKind, Plan};
use taskc_search::Workspace;
use taskc_timing::Grid;
use taskc_verify::{Verifier, Violation, codes};

use crate::dead_end::{Cause, DEPTH_OF_FINISHING, DeadEnd, start_clash};
use crate::near_miss::Finding;
use crate::route::Search;
use crate::samples::{MOST_SAMPLES, Sampler, Timed};
use crate::step::{Route, Step, Travel};
use crate::{Options, Stats};

/// Below this rate a route is proved at this rate first, so that coarse samples only ever slow it.
const PROOF_RATE: f64 = 100.0;
/// A step that the verifier has sent back more often than this is not worth checking more finely.
const MOST_REJECTIONS: u32 = 2;
/// A step whose samples pass a limit is slowed by this factor. So is one that still strays after that, on every
/// fourth attempt and by a larger factor, in case it is only the samples that stray.
const STRAIN_SLOWING: f64 = 1.04;
const STRAY_SLOWING: f64 = 1.6;
const MOST_STRAIN_SLOWING: f64 = 1.3;
const MOST_STRAY_SLOWING: f64 = 8.0;
/// Where samples are too far apart for the motion, it is slowed by one of these factors.
const SLOWING: [f64; 15] = [1.0, 1.02, 1.05, 1.1, 1.2, 1.35, 1.5, 2.0, 3.0, 4.0, 6.0, 9.0, 14.0, 22.0, 40.0];
/// A motion that its samples make longer by less than this factor gets no warning.
const NOTABLE_SLOWING: f64 = 1.05;
/// Where the rests that samples need at each stop would break a time bound, the rate is multiplied by one of these.
const DENSER: [f64; 4] = [2.0, 4.0, 10.0, 50.0];

/// The first attempt's budget, and how much is added for each node of the graph.
const BUDGET: f64 = 5.0;
const BUDGET_PER_NODE: f64 = 0.5;
/// Every so many attempts the budgets grow by as much as they were at first, until this attempt.
const ATTEMPTS_PER_GROWTH: f64 = 3.0;
const LAST_GROWING_ATTEMPT: u32 = 400;

/// A verified plan, or what came nearest to explaining why there is none; and the time taken either way.
pub(crate) struct Outcome {
    pub result: Result<(Plan, Vec<Diagnostic>), Option<Finding>>,
    pub stats: Stats,
}

fn unfinished(cause: Cause, is_final: bool) -> Box<DeadEnd> {
    Box::new(DeadEnd { depth: DEPTH_OF_FINISHING, is_final, cause })
}

impl<'a> Route<'a> {
    /// Visits each route of the tree in the order of the plan's segments.
    fn each(&mut self, visit: &mut impl FnMut(&mut [Step<'a>])) {
        visit(&mut self.steps);
        self.branches.iter_mut().flatten().for_each(|branch| branch.each(visit));
    }
}

impl Timed {
    fn times<'a>(&'a self, list: &mut Vec<&'a [f64]>) {
        list.push(&self.schedule.times);
        self.branches.iter().flatten().for_each(|branch| branch.times(list));
    }
}

impl<'a, 'b> Search<'a, 'b> {
    pub fn new(
        verifier: &'a Verifier<'a>,
        workspace: Workspace<'a>,
        rng: Rng,
        attempt: u32,
        progress: &'b mut dyn FnMut(&str),
    ) -> Self {
        let mut search = Self {
            verifier,
            workspace,
            rng,
            stats: Stats::default(),
            progress,
            attempt,
            budget: 0.0,
            failures: BTreeMap::new(),
            last_goals: BTreeMap::new(),
            postures: Vec::new(),
            prefers_stops: false,
            grid: Grid { rate: PROOF_RATE },
            furthest: None,
            warnings: Vec::new(),
        };
        search.budget = search.growth() * (BUDGET + BUDGET_PER_NODE * verifier.flow.nodes.len() as f64);
        search
    }

    /// The outcome depends on the random numbers and the attempt's number alone, unless the workspace stops it.
    pub fn run(&mut self, options: &Options) -> Outcome {
        // Steps that read the clock are timed as they are found, and so for the samples that they will have.
        let is_clocked = self.verifier.flow.is_clocked;
        self.grid.rate = if is_clocked { options.rate } else { options.rate.max(PROOF_RATE) };

        let began = Instant::now();
        let route = self.find_route();
        self.stats.search = began.elapsed().saturating_sub(self.stats.setup);
        let Some(mut route) = route else { return Outcome { result: Err(self.furthest.take()), stats: self.stats } };

        let mut refuted = None;
        let result = match self.finish(&mut route, options, &mut refuted) {
            Ok(plan) => Ok((plan, std::mem::take(&mut self.warnings))),
            Err(dead_end) => {
                let mut finding = Finding::new(*dead_end, &route.steps);
                finding.near_miss.refuted = refuted;
                Err(Some(finding))
            }
        };
        Outcome { result, stats: self.stats }
    }

    /// By how much this attempt's budgets are larger than the first's.
    pub fn growth(&self) -> f64 {
        1.0 + f64::from(self.attempt.min(LAST_GROWING_ATTEMPT)) / ATTEMPTS_PER_GROWTH
    }

    /// Reports the `stage`, and adds the time of `work` to a `clock` of the statistics.
    fn measure<T>(
        &mut self,
        stage: &str,
        clock: fn(&mut Stats) -> &mut Duration,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        (self.progress)(stage);
        let began = Instant::now();
        let result = work(self);
        *clock(&mut self.stats) += began.elapsed();
        result
    }

    /// `refuted` gets the last motion that the proof refused.
    fn finish(
        &mut self,
        route: &mut Route<'a>,
        options: &Options,
        refuted: &mut Option<Plan>,
    ) -> Result<Plan, Box<DeadEnd>> {
        self.measure("shortening", |stats| &mut stats.shorten, |search| search.shorten(route));
        loop {
            let timed = self.time_densely_enough(route).map_err(|cause| {
                let is_proved = matches!(cause, Cause::Late { .. }) && self.is_surely_late(route);
                let is_too_long = matches!(cause, Cause::TooLong { .. });
                unfinished(cause, is_proved || is_too_long)
            })?;

            match self.prove(route, &timed, options.seed) {
                Ok(plan) => return self.conclude(route, plan, options).map_err(|cause| unfinished(cause, true)),
                Err(refusal) => {
                    let (plan, violations) = *refusal;
                    *refuted = Some(plan);
                    self.mend_all(route, &timed, &violations)?;
                }
            }
        }
    }

    fn shorten(&mut self, route: &mut Route<'a>) {
        route.each(&mut |steps| {
            for step in steps {
                if let Travel::Move(movement) = &mut step.travel {
                    movement.leg.shorten(&mut self.rng);
                }
            }
        });
    }

    /// Changes the steps at fault so that the next proof may pass, or gives up the attempt.
    fn mend_all(&self, route: &mut Route<'a>, timed: &Timed, violations: &[Violation]) -> Result<(), Box<DeadEnd>> {
        let refuted =
            |violation: &Violation, is_final| unfinished(Cause::Refuted(violation.diagnostic.clone()), is_final);

        // No other path changes the start.
        let first = &violations[0];
        if first.segment == 0 && first.time == 0.0 {
            if first.diagnostic.code == codes::COLLISION
                && let Some(cause) = start_clash(self.verifier, &route.steps[0].run)
            {
                return Err(unfinished(cause, true));
            }
            return Err(refuted(first, route.steps.len() == 1));
        }
        if (self.workspace.must_stop)() {
            return Err(refuted(first, false));
        }

        for violation in violations {
            let is_on_the_way =
                [codes::COLLISION, codes::CONSTRAINT_BROKEN, codes::JOINT_LIMIT].contains(&violation.diagnostic.code);
            if !is_on_the_way || !self.mend(route, timed, violation) {
                return Err(refuted(violation, false));
            }
        }
        Ok(())
    }

    fn time_on_grid(&mut self, route: &mut Route<'a>) -> Result<Timed, Cause> {
        let timed = self.measure("timing", |stats| &mut stats.timing, |search| search.time(route, &[0.0], &[]))?;
        let samples = timed.duration() * self.grid.rate;
        if samples > MOST_SAMPLES || samples.is_nan() {
            return Err(Cause::TooLong { duration: timed.duration(), most: MOST_SAMPLES });
        }
        Ok(timed)
    }

    /// Raises the rate of the grid if it is only the samples that make the route late.
    fn time_densely_enough(&mut self, route: &mut Route<'a>) -> Result<Timed, Cause> {
        let cause = match self.time_on_grid(route) {
            Err(cause @ Cause::Late { .. }) if !self.verifier.flow.is_clocked => cause,
            other => return other,
        };

        let asked = self.grid;
        let mut steps = 0;
        route.each(&mut |own| steps += own.len() - 1);
        let mut overrun = cause.overrun();
        for multiple in DENSER {
            // No step loses more to its samples than the shortest motion lasts.
            if overrun > steps as f64 * self.grid.shortest_motion() {
                break;
            }
            self.grid.rate = asked.rate * multiple;
            match self.time_on_grid(route) {
                Ok(timed) => return Ok(timed),
                Err(late @ Cause::Late { .. }) => overrun = late.overrun(),
                Err(_) => break,
            }
        }
        self.grid = asked;
        Err(cause)
    }

    fn prove(&mut self, route: &Route, timed: &Timed, seed: u64) -> Result<Plan, Box<(Plan, Vec<Violation>)>> {
        let verifier = self.verifier;
        let plan = self.measure("timing", |stats| &mut stats.timing, |_| Sampler { verifier }.plan(route, timed, seed));
        let violations = self.measure("verifying", |stats| &mut stats.verify, |_| verifier.violations(&plan));
        if violations.is_empty() { Ok(plan) } else { Err(Box::new((plan, violations))) }
    }

    /// The plan at the rate that was asked for, given one that is proved, and its warnings.
    fn conclude(&mut self, route: &mut Route<'a>, proved: Plan, options: &Options) -> Result<Plan, Cause> {
        route.each(&mut |steps| {
            self.stats.length += steps.iter().map(Step::length).sum::<f64>();
            for pair in steps.windows(2) {
                self.warnings.extend(crate::stroke::lopsided(self.workspace.geometry, &pair[0].run, &pair[1]));
            }
        });
        self.warnings.extend(idle_guards(&proved));

        let is_coarser = options.rate < PROOF_RATE && !self.verifier.flow.is_clocked;
        let plan = if is_coarser { self.coarsen(route, proved, options)? } else { proved };
        if self.grid.rate != options.rate {
            let message = format!(
                "the plan is sampled at {} Hz, since samples at {} Hz cannot describe it within its time bounds",
                self.grid.rate, options.rate
            );
            let help = "give that `--rate`, or allow a little more time";
            self.warnings.push(Diagnostic::warning(codes::DENSER_SAMPLES, message).help(help));
        }
        Ok(plan)
    }

    /// Slows the route until samples at a low rate describe it. If the time bounds forbid that, it tries multiples of
    /// that rate, and at last keeps the plan that is `proved`.
    fn coarsen(&mut self, route: &mut Route<'a>, proved: Plan, options: &Options) -> Result<Plan, Cause> {
        let fine = self.grid;
        let rates = std::iter::once(1.0).chain(DENSER).map(|multiple| multiple * options.rate);
        for rate in rates.take_while(|&rate| rate < fine.rate) {
            self.grid.rate = rate;
            let Some(plan) = self.slow_until_proved(route, options.seed)? else { continue };

            let slowing = plan.duration() / proved.duration();
            if slowing > NOTABLE_SLOWING {
                let message = format!(
                    "the motion takes {slowing:.2} times as long, so that samples at {rate} Hz describe it safely"
                );
                let help = "a higher `--rate` keeps the full speed";
                self.warnings.push(Diagnostic::warning(codes::SLOWED_FOR_RATE, message).help(help));
            }
            return Ok(plan);
        }
        self.grid = fine;
        Ok(proved)
    }

    /// `None` if a time bound, or another constraint that asks for haste, forbids it.
    fn slow_until_proved(&mut self, route: &mut Route<'a>, seed: u64) -> Result<Option<Plan>, Cause> {
        let mut applied = 1.0;
        let mut slow_down = |route: &mut Route<'a>, factor: f64| {
            route.each(&mut |steps| steps.iter_mut().for_each(|step| step.slowing *= factor / applied));
            applied = factor;
        };

        for factor in SLOWING {
            slow_down(route, factor);
            let timed = match self.time_on_grid(route) {
                Ok(timed) => timed,
                Err(too_long @ Cause::TooLong { .. }) => return Err(too_long),
                Err(_) => break,
            };
            if let Ok(plan) = self.prove(route, &timed, seed) {
                return Ok(Some(plan));
            }
        }
        slow_down(route, 1.0);
        Ok(None)
    }

    /// Changes the step at fault so that it may pass next time. False if that is not worth trying.
    fn mend(&self, route: &mut Route, timed: &Timed, violation: &Violation) -> bool {
        let mut times = Vec::new();
        timed.times(&mut times);
        let times = times[violation.segment];
        if !times.is_sorted() {
            return false;
        }

        // A limit is broken on the piece that follows that time.
        let is_strain = violation.diagnostic.code == codes::JOINT_LIMIT;
        let index = times.partition_point(|&time| time < violation.time || is_strain && time == violation.time);
        // Finer checks do nothing for a node.
        let is_at_node = !is_strain && times.contains(&violation.time);

        let mut segment = 0;
        let mut is_worthwhile = false;
        route.each(&mut |steps| {
            if segment == violation.segment
                && !is_at_node
                && let Some(Step { travel: Travel::Move(movement), rejections, slowing, .. }) = steps.get_mut(index)
            {
                if is_strain {
                    *slowing *= STRAIN_SLOWING;
                }
                if *rejections < MOST_REJECTIONS {
                    *rejections += 1;
                    movement.spline = None;
                    is_worthwhile = true;
                } else if is_strain {
                    is_worthwhile = *slowing < MOST_STRAIN_SLOWING;
                } else if self.attempt % 4 == 3 {
                    *slowing *= STRAY_SLOWING;
                    is_worthwhile = *slowing < MOST_STRAY_SLOWING;
                }
            }
            segment += 1;
        });
        is_worthwhile
    }
}

/// A warning for each motion that is to end on a sensor's reading, and never begins.
fn idle_guards(plan: &Plan) -> impl Iterator<Item = Diagnostic> {
    let guards = plan.segments.iter().flat_map(|segment| &segment.guards);
    guards.filter(|guard| guard.kind == GuardKind::Until && guard.from == guard.to).map(|guard| {
        Diagnostic::warning(codes::IDLE_GUARD, "nothing moves to bring this about")
            .label(guard.constraint.span, "so it must hold as soon as its step begins")
            .help("say where to move until it holds: `position in ... or force(...) in ...`")
    })
}
