//! Makes one attempt after another until there is a plan, a proof that there is none, or no time left.
//!
//! Attempts are independent, and the lowest number that ends the search wins. So further threads only run ahead, and
//! the plan does not depend on how many there are. They start after the first attempt, which most tasks never outlast.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use rand::SeedableRng;
use taskc_constraints::Rng;
use taskc_ir::{Diagnostic, Plan};
use taskc_kernel::{Covers, InstructionSet};
use taskc_search::Workspace;
use taskc_verify::Verifier;

use crate::attempt::Outcome;
use crate::explain::explain;
use crate::near_miss::Finding;
use crate::route::Search;
use crate::{Effort, Failure, Options, Solution, Stats};

pub(crate) struct Portfolio<'a> {
    pub verifier: &'a Verifier<'a>,
    pub covers: &'a Covers,
    pub instructions: InstructionSet,
    pub options: &'a Options,
    pub began: Instant,
    /// In microseconds since then.
    pub deadline: &'a AtomicU64,
    pub quota: &'a Quota,
}

/// Bounds the work that the search for a first plan may lose to failures. The unit is that of [`Search::budget`], one
/// failed try at a path. Unlike the deadline, it ends a search at the same point on every machine.
pub(crate) struct Quota {
    most: f64,
    /// The bits of an `f64`.
    used: AtomicU64,
}

/// What an attempt that has failed counts for.
const WORK_OF_ATTEMPT: f64 = 6.0;
/// The seeds of two attempts differ by this much, which is far from the seeds of `--optimize` and of the user.
const SEED_STRIDE: u64 = 1 << 40;
/// As much as the main thread has, since deep graphs recurse.
const STACK_BYTES: usize = 8 << 20;

impl Quota {
    pub fn new(most: f64) -> Self {
        Self { most, used: AtomicU64::new(0.0_f64.to_bits()) }
    }

    pub fn unlimited() -> Self {
        Self::new(f64::INFINITY)
    }

    pub fn allows(&self, work: f64) -> bool {
        work <= self.most
    }

    /// Notes how much the search has lost in all.
    pub fn record(&self, work: f64) {
        self.used.store(work.to_bits(), Ordering::Relaxed);
    }

    pub fn used(&self) -> f64 {
        f64::from_bits(self.used.load(Ordering::Relaxed))
    }
}

pub(crate) fn micros(time: Duration) -> u64 {
    time.as_micros().try_into().unwrap_or(u64::MAX)
}

/// A thread that cannot be had only costs time.
pub(crate) fn spawn<'s>(scope: &'s std::thread::Scope<'s, '_>, work: impl FnOnce() + Send + 's) {
    let _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
}

/// The attempts that are over, summed up in the order of their numbers.
#[derive(Default)]
struct Ledger {
    /// Those that wait for an earlier one.
    waiting: BTreeMap<u32, Outcome>,
    next: u32,
    stats: Stats,
    furthest: Option<Finding>,
    plan: Option<(Plan, Vec<Diagnostic>)>,
}

impl Ledger {
    fn is_closed(&self) -> bool {
        self.plan.is_some() || self.furthest.as_ref().is_some_and(|found| found.dead_end.is_final)
    }

    fn enter(&mut self, number: u32, outcome: Outcome) {
        self.waiting.insert(number, outcome);
        while !self.is_closed()
            && let Some(outcome) = self.waiting.remove(&self.next)
        {
            self.next += 1;
            self.add(outcome);
        }
    }

    fn add(&mut self, Outcome { result, stats }: Outcome) {
        self.stats = Stats {
            setup: self.stats.setup + stats.setup,
            search: self.stats.search + stats.search,
            shorten: self.stats.shorten + stats.shorten,
            timing: self.stats.timing + stats.timing,
            verify: self.stats.verify + stats.verify,
            ..stats
        };

        match result {
            Ok(plan) => self.plan = Some(plan),
            Err(Some(found)) if self.furthest.as_ref().is_none_or(|known| found.dead_end.outranks(&known.dead_end)) => {
                self.furthest = Some(found);
            }
            Err(_) => {}
        }
    }
}

/// What the threads of one search share.
struct Race<'a> {
    portfolio: &'a Portfolio<'a>,
    ledger: Mutex<Ledger>,
    /// The next attempt that no thread has taken.
    next: AtomicU32,
    /// The lowest attempt so far that ends the search.
    winner: AtomicU32,
}

/// What the attempts before this one have cost, all having failed.
fn work_before(attempt: u32) -> f64 {
    WORK_OF_ATTEMPT * f64::from(attempt)
}

impl Race<'_> {
    /// Whether the outcome of `attempt` no longer matters.
    fn is_moot(&self, attempt: u32) -> bool {
        let is_beaten = attempt > self.winner.load(Ordering::Relaxed);
        is_beaten || !self.portfolio.quota.allows(work_before(attempt)) || self.portfolio.is_over()
    }

    fn run(&self, attempt: u32, progress: &mut dyn FnMut(&str)) {
        let Portfolio { verifier, options, quota, .. } = *self.portfolio;
        let must_stop = || self.is_moot(attempt);
        let rng = Rng::seed_from_u64(options.seed.wrapping_add(u64::from(attempt).wrapping_mul(SEED_STRIDE)));

        let mut search = Search::new(verifier, self.portfolio.workspace(&must_stop), rng, attempt, progress);
        let budget = search.budget.min(quota.most - work_before(attempt));
        search.budget = budget;
        let outcome = search.run(options);

        let ends_search = match &outcome.result {
            Ok(_) => true,
            Err(finding) => finding.as_ref().is_some_and(|found| found.dead_end.is_final),
        };
        if ends_search {
            self.winner.fetch_min(attempt, Ordering::Relaxed);
        }

        let mut ledger = self.ledger.lock().expect("no thread panics");
        // Under the lock, so that the lowest winner records last.
        if attempt == self.winner.load(Ordering::Relaxed) {
            quota.record(work_before(attempt) + budget - search.budget);
        }
        ledger.enter(attempt, outcome);
    }

    /// Takes one attempt after another for as long as they matter.
    fn work(&self, progress: &mut dyn FnMut(&str)) {
        while !self.is_moot(self.next.load(Ordering::Relaxed)) {
            self.run(self.next.fetch_add(1, Ordering::Relaxed), progress);
        }
    }
}

impl<'a> Portfolio<'a> {
    pub fn is_over(&self) -> bool {
        micros(self.began.elapsed()) >= self.deadline.load(Ordering::Relaxed) || self.options.interrupt.is_requested()
    }

    /// Moves the deadline to where `effort`, from now on, is spent.
    pub fn extend(&self, effort: Effort) {
        let time = if let Effort::Time(time) = effort { time } else { Duration::MAX };
        self.deadline.store(micros(self.began.elapsed().saturating_add(time)), Ordering::Relaxed);
    }

    pub fn workspace(&self, must_stop: &'a (dyn Fn() -> bool + Sync)) -> Workspace<'a> {
        let geometry = self.verifier.geometry;
        let clearance = self.verifier.flow.task.clearance;
        Workspace { geometry, covers: self.covers, instructions: self.instructions, clearance, must_stop }
    }

    /// `stats` has the time spent before.
    pub fn solve(&self, stats: Stats, progress: &mut dyn FnMut(&str)) -> Result<Solution, Failure> {
        let ledger = Mutex::new(Ledger { stats, ..Ledger::default() });
        let race = Race { portfolio: self, ledger, next: AtomicU32::new(1), winner: AtomicU32::new(u32::MAX) };

        race.run(0, progress);
        if !race.is_moot(1) {
            std::thread::scope(|scope| {
                for _ in 1..self.options.thread_count() {
                    spawn(scope, || race.work(&mut |_| {}));
                }
                race.work(progress);
            });
        }

        let Ledger { stats, furthest, plan, .. } = race.ledger.into_inner().expect("no thread panics");
        if let Some((plan, warnings)) = plan {
            return Ok(Solution { plan, warnings, stats, costs: Vec::new() });
        }
        let diagnostic = explain(self.verifier, furthest.as_ref().map(|found| &found.dead_end), self.options);
        Err(Failure { near_miss: furthest.map(|found| Box::new(found.near_miss)), ..diagnostic.into() })
    }
}
