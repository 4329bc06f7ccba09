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
    let _ = std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, work);
}

/// The attempts that are over, summed up in the order of their numbers.
#[derive(Default)]
struct Ledger {
    /// Those that wait for an earlier one.
    waiting: BTreeMap<u32, Outcome>,
    next: u32,
    stats: Stats,
    trouble: Option<Finding>,
    plan: Option<(Plan, Vec<Diagnostic>)>,
}

impl Ledger {
    fn is_closed(&self) -> bool {
        self.plan.is_some() || self.trouble.as_ref().is_some_and(|found| found.trouble.is_final)
    }

    fn enter(&mut self, number: u32, outcome: Outcome) {
        self.waiting.insert(number, outcome);
        while !self.is_closed()
            && let Some(Outcome { result, stats }) = self.waiting.remove(&self.next)
        {
            self.next += 1;
            let Stats { setup, search, shorten, timing, verify, .. } = self.stats;
            self.stats = Stats {
                setup: setup + stats.setup,
                search: search + stats.search,
                shorten: shorten + stats.shorten,
                timing: timing + stats.timing,
                verify: verify + stats.verify,
                ..stats
            };
            match result {
                Ok(plan) => self.plan = Some(plan),
                Err(Some(found))
                    if self.trouble.as_ref().is_none_or(|known| found.trouble.outranks(&known.trouble)) =>
                {
                    self.trouble = Some(found)
                }
                Err(_) => {}
            }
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
        let (geometry, clearance) = (self.verifier.geometry, self.verifier.flow.task.clearance);
        Workspace { geometry, covers: self.covers, instructions: self.instructions, clearance, must_stop }
    }

    /// `stats` has the time spent before.
    pub fn solve(&self, stats: Stats, progress: &mut dyn FnMut(&str)) -> Result<Solution, Failure> {
        let (ledger, next, winner) =
            (Mutex::new(Ledger { stats, ..Ledger::default() }), AtomicU32::new(1), AtomicU32::new(u32::MAX));
        let work_before = |number: u32| WORK_OF_ATTEMPT * f64::from(number);
        let is_moot = |number: u32| {
            number > winner.load(Ordering::Relaxed) || !self.quota.allows(work_before(number)) || self.is_over()
        };
        let run = |number: u32, progress: &mut dyn FnMut(&str)| {
            let (must_stop, rng) =
                (|| is_moot(number), Rng::seed_from_u64(self.options.seed.wrapping_add(u64::from(number) << 40)));
            let mut search = Search::new(self.verifier, self.workspace(&must_stop), rng, number, progress);
            let budget = search.budget.min(self.quota.most - work_before(number));
            search.budget = budget;
            let outcome = search.run(self.options);
            if outcome
                .result
                .as_ref()
                .err()
                .is_none_or(|trouble| trouble.as_ref().is_some_and(|found| found.trouble.is_final))
            {
                winner.fetch_min(number, Ordering::Relaxed);
            }
            let mut ledger = ledger.lock().expect("no thread panics");
            // Under the lock, so that the lowest winner records last.
            if number == winner.load(Ordering::Relaxed) {
                self.quota.record(work_before(number) + budget - search.budget);
            }
            ledger.enter(number, outcome);
        };
        let work = |progress: &mut dyn FnMut(&str)| {
            while !is_moot(next.load(Ordering::Relaxed)) {
                run(next.fetch_add(1, Ordering::Relaxed), progress);
            }
        };
        run(0, progress);
        if !is_moot(1) {
            std::thread::scope(|scope| {
                (1..self.options.thread_count()).for_each(|_| spawn(scope, || work(&mut |_| {})));
                work(progress);
            });
        }
        let Ledger { stats, trouble, plan, .. } = ledger.into_inner().expect("no thread panics");
        plan.map(|(plan, warnings)| Solution { plan, warnings, stats, costs: Vec::new() }).ok_or_else(|| {
            let diagnostic = explain(self.verifier, trouble.as_ref().map(|found| &found.trouble), self.options);
            Failure { near_miss: trouble.map(|found| Box::new(found.near_miss)), ..diagnostic.into() }
        })
    }
}
