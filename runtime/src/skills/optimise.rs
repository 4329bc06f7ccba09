//! Goes on after the first plan. Explorers and other orders bring new rows, small changes polish them, and a row that looks better than
//! the best is realised. So there is a proved plan whenever the search is ended.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use taskc_constraints::Rng;

use super::Explorer;
use super::blame::Tally;
use super::deed::{Stage, cost};
use super::sketch::Sketcher;
use crate::portfolio::Portfolio;
use crate::{Effort, Solution, Stats};

/// A new row is worth polishing if it costs less than this many times the best.
const PROMISE: f64 = 1.6;
/// In each round: the other orders tried, the turns of the explorer at most, and the changes tried for each stage of a row.
const REGROUPINGS: usize = 8;
const TURNS: u64 = 60;
const CHANGES: u64 = 6;
/// A new row is polished for another round if, gaining as it did in the last, it would be the best within so many.
const HORIZON: f64 = 4.0;

/// A row and its proved plan.
pub(super) struct Found {
    row: Vec<Stage>,
    solution: Solution,
    cost: f64,
}

impl Found {
    pub fn new(sketcher: &Sketcher, row: Vec<Stage>, tally: &mut Tally, rng: &mut Rng) -> Option<Self> {
        match sketcher.realise(&row, rng) {
            Ok((solution, cost)) => Some(Self { row, solution, cost }),
            Err(mishap) => {
                tally.failed(None, 0.0, mishap, || row);
                None
            }
        }
    }
}

struct Best {
    found: Found,
    costs: Vec<(Duration, f64)>,
}

struct Worker<'a> {
    sketcher: &'a Sketcher<'a>,
    best: &'a Mutex<Best>,
    began: Instant,
    tries: u64,
    rng: Rng,
}

impl Worker<'_> {
    fn may_try(&mut self) -> bool {
        self.tries = self.tries.saturating_sub(1);
        self.tries > 0 && !(self.sketcher.workspace.must_stop)()
    }

    fn best(&self) -> std::sync::MutexGuard<'_, Best> {
        self.best.lock().expect("no thread panics")
    }

    /// Returns what that has gained.
    fn polish(&mut self, row: &mut Vec<Stage>) -> f64 {
        let before = cost(row);
        for _ in 0..CHANGES * row.len() as u64 {
            if self.may_try() {
                self.sketcher.refine(row, &mut self.rng);
            }
        }
        if let Some(merged) = self.sketcher.merged(row, &mut self.rng) {
            *row = merged;
        }
        before - cost(row)
    }

    fn submit(&mut self, row: &[Stage], tally: &mut Tally) {
        if cost(row) < cost(&self.best().found.row) * (1.0 - 1e-4)
            && let Some(found) = Found::new(self.sketcher, row.to_vec(), tally, &mut self.rng)
            && let mut best = self.best()
            && found.cost < best.found.cost
        {
            best.costs.push((self.began.elapsed(), found.cost));
            best.found = found;
        }
    }

    fn work(&mut self, explorer: &mut Explorer, progress: &mut dyn FnMut(&str)) {
        let mut rival: Option<Vec<Stage>> = None;
        while self.may_try() {
            let (mut row, least) =
                Some(self.best()).map(|best| (best.found.row.clone(), best.found.cost)).expect("just made");
            progress(&format!("improving on a cost of {least:.2}; Ctrl-C takes that plan"));
            self.polish(&mut row);
            self.submit(&row, &mut explorer.tally);
            let bound = cost(&row);
            if rival.is_none() && self.rng.random() {
                let others = (0..REGROUPINGS).filter_map(|_| {
                    self.may_try().then(|| self.sketcher.regrouped(&row, PROMISE * bound, &mut self.rng))?
                });
                rival = others.min_by(|a, b| cost(a).total_cmp(&cost(b)));
            }
            for _ in 0..TURNS {
                if rival.is_none()
                    && self.may_try()
                    && let ControlFlow::Continue(found) = explorer.explore(PROMISE * bound, &mut self.rng)
                {
                    rival = found;
                }
            }
            rival = rival.take().and_then(|mut row| {
                let gain = self.polish(&mut row);
                self.submit(&row, &mut explorer.tally);
                (gain > 0.0 && cost(&row) - HORIZON * gain < bound).then_some(row)
            });
        }
    }
}

pub(super) fn improve(
    portfolio: &Portfolio,
    explorer: &mut Explorer,
    first: Found,
    before: Stats,
    progress: &mut dyn FnMut(&str),
) -> Solution {
    let (options, searched) = (portfolio.options, portfolio.began.elapsed());
    let own = first.solution.stats;
    let stats = Stats {
        setup: before.setup,
        search: searched.saturating_sub(before.setup + own.shorten + own.timing + own.verify),
        ..own
    };
    let best = Mutex::new(Best { costs: vec![(searched, first.cost)], found: first });
    if let Some(effort) = options.optimize {
        portfolio.extend(effort);
        let must_stop = || portfolio.is_over();
        let sketcher = Sketcher::new(portfolio, &must_stop);
        let (tries, threads) = if let Effort::Tries(tries) = effort {
            (tries.saturating_add(1), 1)
        } else {
            (u64::MAX, options.thread_count())
        };
        let worker = |number: usize| Worker {
            sketcher: &sketcher,
            best: &best,
            began: portfolio.began,
            tries,
            rng: Rng::seed_from_u64(options.seed.wrapping_add((number as u64 + 1) << 40)),
        };
        std::thread::scope(|scope| {
            for number in 1..threads {
                let (worker, sketcher) = (&worker, &sketcher);
                crate::portfolio::spawn(scope, move || {
                    worker(number).work(&mut Explorer::new(sketcher, None), &mut |_| {})
                });
            }
            worker(0).work(explorer, progress);
        });
    }
    let Best { found, costs } = best.into_inner().expect("no thread panics");
    Solution { stats: Stats { length: found.solution.stats.length, ..stats }, costs, ..found.solution }
}
