//! One attempt: search, shorten, time, prove; and mend for as long as the proof fails.

use std::time::Instant;

use taskc_constraints::Rng;
use taskc_ir::{Diagnostic, GuardKind, Plan};
use taskc_search::Workspace;
use taskc_verify::{Verifier, Violation, codes};

use crate::near_miss::Finding;
use crate::route::Search;
use crate::samples::{Sampler, Timed};
use crate::step::{Route, Step, Travel};
use crate::trouble::{Cause, Trouble};
use crate::{Options, Stats};

/// A route is proved at this rate first, so that the path does not depend on the rate asked for.
const PROOF_RATE: f64 = 100.0;
const MOST_SAMPLES: f64 = 2e6;
/// A step that the verifier has sent back more often than this is not worth mending.
const MOST_CARE: u32 = 2;
/// Where samples are too far apart for the motion, it is slowed by one of these factors.
const SLOWING: [f64; 14] = [1.02, 1.05, 1.1, 1.2, 1.35, 1.5, 2.0, 3.0, 4.0, 6.0, 9.0, 14.0, 22.0, 40.0];

/// The first attempt's budget, and how much is added for each node of the graph.
const BUDGET: (f64, f64) = (5.0, 0.5);

/// A verified plan, or what came nearest to explaining why there is none; and the time taken either way.
pub(crate) struct Outcome {
    pub result: Result<(Plan, Vec<Diagnostic>), Option<Finding>>,
    pub stats: Stats,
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
        let (failures, last_goals, postures, stats, warnings) = Default::default();
        let search = Self {
            verifier,
            workspace,
            rng,
            stats,
            progress,
            attempt,
            budget: 0.0,
            failures,
            last_goals,
            postures,
            prefers_stops: false,
            trouble: None,
            warnings,
        };
        Self { budget: search.growth() * (BUDGET.0 + BUDGET.1 * verifier.flow.nodes.len() as f64), ..search }
    }

    /// The outcome depends on the random numbers and the attempt's number alone, unless the workspace stops it.
    pub fn run(&mut self, options: &Options) -> Outcome {
        let (began, route) = (Instant::now(), self.find_route());
        self.stats.search = began.elapsed().saturating_sub(self.stats.setup);
        let mut refuted = None;
        let result = match route.map(|mut route| (self.finish(&mut route, options, &mut refuted), route)) {
            Some((Ok(plan), _)) => Ok((plan, std::mem::take(&mut self.warnings))),
            Some((Err(trouble), route)) => {
                let mut finding = Finding::new(*trouble, &route.steps);
                finding.near_miss.refuted = refuted;
                Err(Some(finding))
            }
            None => Err(self.trouble.take()),
        };
        Outcome { result, stats: self.stats }
    }

    /// By how much this attempt's budgets are larger than the first's.
    pub fn growth(&self) -> f64 {
        1.0 + f64::from(self.attempt.min(400)) / 3.0
    }

    fn measure<T>(
        &mut self,
        stage: &str,
        clock: fn(&mut Stats) -> &mut std::time::Duration,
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
    ) -> Result<Plan, Box<Trouble>> {
        let trouble = |cause: Cause, is_final: bool| Box::new(Trouble { depth: usize::MAX - 1, is_final, cause });
        self.measure(
            "shortening",
            |stats| &mut stats.shorten,
            |search| {
                route.each(&mut |steps| {
                    for step in steps {
                        if let Travel::Move(movement) = &mut step.travel {
                            movement.leg.shorten(&mut search.rng);
                        }
                    }
                });
            },
        );
        loop {
            let timed = self.measure("timing", |stats| &mut stats.timing, |search| search.time(route, &[0.0], &[]));
            let timed = timed.map_err(|cause| {
                let is_proved = matches!(cause, Cause::Late { .. }) && self.is_surely_late(route);
                trouble(cause, is_proved)
            })?;
            let samples = timed.duration() * options.rate.max(PROOF_RATE);
            if samples > MOST_SAMPLES || samples.is_nan() {
                return Err(trouble(Cause::TooLong { duration: timed.duration(), most: MOST_SAMPLES }, true));
            }
            let violations =
                match self.prove(route, &timed, options.seed, PROOF_RATE, 1.0) {
                    Ok(plan) => {
                        route.each(&mut |steps| self.stats.length += steps.iter().map(Step::length).sum::<f64>());
                        route.each(&mut |steps| {
                            self.warnings.extend(steps.windows(2).flat_map(|pair| {
                                crate::stroke::lopsided(self.workspace.geometry, &pair[0].run, &pair[1])
                            }))
                        });
                        self.warnings.extend(idle_guards(&plan));
                        return if options.rate == PROOF_RATE {
                            Ok(plan)
                        } else {
                            self.resample(route, &timed, options).map_err(|cause| trouble(cause, true))
                        };
                    }
                    Err(refusal) => {
                        let (plan, violations) = *refusal;
                        *refuted = Some(plan);
                        violations
                    }
                };
            let violation = &violations[0];
            let at_start = violation.segment == 0 && violation.time == 0.0;
            if at_start
                && violation.diagnostic.code == codes::COLLISION
                && let Some(cause) = crate::trouble::start_clash(self.verifier, &route.steps[0].run)
            {
                return Err(trouble(cause, true));
            }
            let is_on_the_way = |violation: &Violation| {
                [codes::COLLISION, codes::CONSTRAINT_BROKEN, codes::JOINT_LIMIT].contains(&violation.diagnostic.code)
            };
            let unmendable = match at_start || (self.workspace.must_stop)() {
                true => Some(violation),
                false => violations
                    .iter()
                    .find(|violation| !is_on_the_way(violation) || !take_more_care(route, &timed, violation)),
            };
            if let Some(violation) = unmendable {
                return Err(trouble(Cause::Refuted(violation.diagnostic.clone()), at_start && route.steps.len() == 1));
            }
        }
    }

    fn prove(
        &mut self,
        route: &Route,
        timed: &Timed,
        seed: u64,
        rate: f64,
        stretch: f64,
    ) -> Result<Plan, Box<(Plan, Vec<Violation>)>> {
        let verifier = self.verifier;
        let plan = self.measure(
            "timing",
            |stats| &mut stats.timing,
            |_| Sampler { verifier, rate, stretch }.plan(route, timed, seed),
        );
        let violations = self.measure("verifying", |stats| &mut stats.verify, |_| verifier.violations(&plan));
        if violations.is_empty() { Ok(plan) } else { Err(Box::new((plan, violations))) }
    }

    fn resample(&mut self, route: &Route, timed: &Timed, options: &Options) -> Result<Plan, Cause> {
        let violation = match self.prove(route, timed, options.seed, options.rate, 1.0) {
            Ok(plan) => return Ok(plan),
            Err(mut refusal) => refusal.1.swap_remove(0),
        };
        for stretch in
            SLOWING.into_iter().take_while(|stretch| stretch * timed.duration() * options.rate <= MOST_SAMPLES)
        {
            if let Ok(plan) = self.prove(route, timed, options.seed, options.rate, stretch) {
                let message = format!(
                    "the motion takes {stretch} times as long, so that samples at {} Hz describe it safely",
                    options.rate
                );
                self.warnings.push(
                    Diagnostic::warning(codes::SLOWED_FOR_RATE, message).help("a higher `--rate` keeps the full speed"),
                );
                return Ok(plan);
            }
        }
        Err(Cause::Coarse(violation.diagnostic))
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

/// Has the step at fault checked more finely. False if that is not worth trying.
fn take_more_care(route: &mut Route, timed: &Timed, violation: &Violation) -> bool {
    let (mut times, mut segment, mut is_worthwhile) = (Vec::new(), 0, false);
    timed.times(&mut times);
    route.each(&mut |steps| {
        if segment == violation.segment
            && times[segment].is_sorted()
            // Finer checks do nothing for a node.
            && !times[segment].contains(&violation.time)
            && let Some(Step { travel: Travel::Move(movement), care, .. }) = steps.get_mut(times[segment].partition_point(|&time| time < violation.time))
        {
            (movement.spline, *care, is_worthwhile) = (None, *care + 1, *care < MOST_CARE);
        }
        segment += 1;
    });
    is_worthwhile
}
