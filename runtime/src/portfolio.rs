//! Makes one attempt after another until there is a plan, a proof that there is none, or no time left.
//!
//! Attempts are independent, and the lowest number that ends the search wins. So further threads only run ahead, and
//! the plan does not depend on how many there are. They start after the first attempt, which most tasks never outlast.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Instant;

use taskc_ir::{Diagnostic, Plan};
use taskc_kernel::{Covers, InstructionSet};
use taskc_search::Workspace;
use taskc_verify::Verifier;

use crate::attempt::{Outcome, attempt};
use crate::explain::explain;
use crate::near_miss::Finding;
use crate::{Failure, Options, Solution, Stats};

pub(crate) struct Portfolio<'a> {
    pub verifier: &'a Verifier<'a>,
    pub covers: &'a Covers,
    pub instructions: InstructionSet,
    pub options: &'a Options,
    pub deadline: Instant,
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

impl Portfolio<'_> {
    /// `stats` has the time spent before.
    pub fn solve(&self, stats: Stats, progress: &mut dyn FnMut(&str)) -> Result<Solution, Failure> {
        let (ledger, next, winner) =
            (Mutex::new(Ledger { stats, ..Ledger::default() }), AtomicU32::new(1), AtomicU32::new(u32::MAX));
        let is_moot = |number: u32| {
            number > winner.load(Ordering::Relaxed)
                || Instant::now() >= self.deadline
                || self.options.interrupt.is_requested()
        };
        let run = |number: u32, progress: &mut dyn FnMut(&str)| {
            let (geometry, clearance) = (self.verifier.geometry, self.verifier.flow.task.clearance);
            let workspace = Workspace {
                geometry,
                covers: self.covers,
                instructions: self.instructions,
                clearance,
                must_stop: &|| is_moot(number),
            };
            let outcome = attempt(self.verifier, workspace, self.options, number, progress);
            if outcome
                .result
                .as_ref()
                .err()
                .is_none_or(|trouble| trouble.as_ref().is_some_and(|found| found.trouble.is_final))
            {
                winner.fetch_min(number, Ordering::Relaxed);
            }
            ledger.lock().expect("no thread panics").enter(number, outcome);
        };
        let work = |progress: &mut dyn FnMut(&str)| {
            while !is_moot(next.load(Ordering::Relaxed)) {
                run(next.fetch_add(1, Ordering::Relaxed), progress);
            }
        };
        run(0, progress);
        if !is_moot(1) {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            std::thread::scope(|scope| {
                for _ in 1..if self.options.threads == 0 { cores } else { self.options.threads } {
                    // A thread that cannot be had only costs time.
                    let _ = std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, || work(&mut |_| {}));
                }
                work(progress);
            });
        }
        let Ledger { stats, trouble, plan, .. } = ledger.into_inner().expect("no thread panics");
        plan.map(|(plan, warnings)| Solution { plan, warnings, stats }).ok_or_else(|| {
            let diagnostic = explain(self.verifier, trouble.as_ref().map(|found| &found.trouble), self.options);
            Failure { near_miss: trouble.map(|found| Box::new(found.near_miss)), ..diagnostic.into() }
        })
    }
}
