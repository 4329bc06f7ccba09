//! The evolutionary search among subsets of lines.
//!
//! A subset that fails loses lines, each as likely as the failure blames it. One that passes grows for as long as it
//! may still rank among the best. Those become parents, whose offspring each take one dropped line back and hold on to
//! it through their own repairs. Planning is slow, so nothing is planned that follows from earlier verdicts: fewer lines than a pass will pass, and more than a conflict will fail.

use std::collections::BTreeSet;

use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};
use taskc_constraints::Rng;

use super::judge::Failure;
use super::lines::{Lines, Subset, is_within};

/// The subsets that are planned side by side. It does not depend on the cores, so neither does the result.
pub const BROOD: usize = 4;
/// How many of the best subsets have offspring.
const PARENTS: usize = 3;
/// Without a better subset for this many generations, only the best still has offspring.
const PATIENCE: usize = 20;
/// While nothing has passed, the search starts again from all lines this often for each line.
const RESTARTS: usize = 8;

struct Individual {
    kept: Subset,
    /// The line that it has taken back.
    held: Option<usize>,
    /// It only adds to a pass, and so is not worth repairing.
    is_growth: bool,
}

pub struct Evolution<'a> {
    lines: &'a Lines,
    rng: Rng,
    /// Those that no other pass contains, the fittest first.
    pub passes: Vec<Subset>,
    pub failures: Vec<Failure>,
    /// Each parent with each line that an offspring has taken back.
    tried: BTreeSet<(Subset, usize)>,
    /// The same for growth, where all lines at once count as the line `usize::MAX`.
    grew: BTreeSet<(Subset, usize)>,
    starts: usize,
    /// Generations since the best has changed.
    stale: usize,
}

impl<'a> Evolution<'a> {
    pub fn new(lines: &'a Lines, seed: u64) -> Self {
        let (passes, failures, tried, grew) = Default::default();
        Self { lines, rng: Rng::seed_from_u64(seed), passes, failures, tried, grew, starts: 0, stale: 0 }
    }

    /// `judge` gives a verdict on each subset of a generation, and is also shown the state so far.
    pub fn run(&mut self, mut judge: impl FnMut(&[&Subset], &Self) -> Vec<Result<(), Box<Failure>>>) {
        let mut brood: Vec<Individual> = Vec::new();
        loop {
            let mut waiting = std::mem::take(&mut brood).into_iter();
            // Until the whole strategy has failed, there is nothing else to try.
            while brood.len() < if self.starts == 0 || self.failures.is_empty() { 1 } else { BROOD }
                && let Some(individual) = waiting.next().or_else(|| self.offspring())
            {
                brood.extend(self.repaired(individual).filter(|new| brood.iter().all(|old| old.kept != new.kept)));
            }
            if brood.is_empty() {
                return;
            }
            let (best, subsets) = (self.passes.first().cloned(), brood.iter().map(|it| &it.kept).collect::<Vec<_>>());
            for (subset, verdict) in subsets.iter().zip(judge(&subsets, self)) {
                match verdict {
                    Ok(()) => self.admit(subset),
                    Err(failure) => self.failures.push(*failure),
                }
            }
            self.stale = if self.passes.first() == best.as_ref() { self.stale + 1 } else { 0 };
        }
    }

    fn admit(&mut self, subset: &Subset) {
        if !self.passes.iter().any(|pass| is_within(subset, pass)) {
            self.passes.retain(|pass| !is_within(pass, subset));
            self.passes.push(subset.clone());
            self.passes.sort_by(|a, b| self.lines.fitness(b).total_cmp(&self.lines.fitness(a)));
        }
        // A conflict among lines that have now passed was only bad luck.
        self.failures.retain(|failure| !is_within(&failure.core, subset));
    }

    fn offspring(&mut self) -> Option<Individual> {
        let count = self.lines.0.len();
        if self.passes.is_empty() {
            self.starts += 1;
            let held = (0..count).choose(&mut self.rng).filter(|_| self.starts > BROOD);
            return (self.starts <= RESTARTS * count).then(|| Individual {
                kept: vec![true; count],
                held,
                is_growth: false,
            });
        }
        if let Some(kept) = self.grown() {
            return Some(Individual { kept, held: None, is_growth: true });
        }
        let parents = self.passes.iter().take(if self.stale < PATIENCE { PARENTS } else { 1 });
        let (parent, line) = parents.into_iter().find_map(|parent| {
            let untried = (0..count).filter(|&line| !parent[line] && !self.tried.contains(&(parent.clone(), line)));
            Some((parent.clone(), untried.choose(&mut self.rng)?))
        })?;
        let mut kept = parent.clone();
        kept[line] = true;
        self.tried.insert((parent, line));
        Some(Individual { kept, held: Some(line), is_growth: false })
    }

    /// A pass with lines added that no known failure speaks against: first all at once, then each alone.
    fn grown(&mut self) -> Option<Subset> {
        let is_hopeful = |kept: &Subset| !self.failures.iter().any(|failure| is_within(&failure.core, kept));
        let with = |kept: &Subset, line: usize| (0..kept.len()).map(|it| kept[it] || it == line).collect::<Subset>();
        let rank = self.passes.len().min(if self.stale < PATIENCE { PARENTS } else { 1 });
        let bar = self.lines.fitness(&self.passes[rank - 1]);
        let candidate = |pass: &Subset| {
            let hopefuls: Vec<usize> = (0..pass.len()).filter(|&it| !pass[it] && is_hopeful(&with(pass, it))).collect();
            if self.lines.fitness(&hopefuls.iter().fold(pass.clone(), |all, &line| with(&all, line))) < bar {
                return None;
            }
            let add = |all: Subset, &line: &usize| Some(with(&all, line)).filter(is_hopeful).unwrap_or(all);
            let full = hopefuls.iter().fold(pass.clone(), add);
            let singles = hopefuls.iter().map(|&line| (with(pass, line), line));
            let mut all = [(full, usize::MAX)].into_iter().chain(singles);
            all.find(|(kept, line)| kept != pass && !self.grew.contains(&(pass.clone(), *line)))
                .map(|it| (pass.clone(), it))
        };
        let (pass, (kept, line)) = self.passes.iter().find_map(candidate)?;
        self.grew.insert((pass, line));
        Some(kept)
    }

    /// Drops lines until no known failure applies. `None` if that cannot be, or leaves nothing new.
    fn repaired(&mut self, Individual { mut kept, held, is_growth }: Individual) -> Option<Individual> {
        while let Some(Failure { blame, core, .. }) = self.failures.iter().find(|it| is_within(&it.core, &kept)) {
            if is_growth {
                return None;
            }
            let is_loose =
                |kept: &Subset, line: usize| core[line] && held != Some(line) && self.lines.may_drop(kept, line);
            let suspects: Vec<usize> = (0..kept.len()).filter(|&line| is_loose(&kept, line)).collect();
            // A failure that blames nothing in particular still has a cause.
            let first = *suspects.choose_weighted(&mut self.rng, |&line| blame[line] + 0.01).ok()?;
            kept[first] = false;
            // Until something passes, speed matters more than each line.
            for line in suspects.into_iter().filter(|_| self.passes.is_empty()) {
                if self.rng.random::<f64>() < blame[line].max(0.2) / 2.0 && is_loose(&kept, line) {
                    kept[line] = false;
                }
            }
        }
        (!self.passes.iter().any(|pass| is_within(&kept, pass))).then_some(Individual { kept, held, is_growth })
    }
}

#[test]
fn it_finds_the_best_subset_that_brute_force_does() {
    let text = format!(
        "strategy s {{ reach {{}} keep {{ {} }} }}",
        (0..12).map(|line| format!("a{line};")).collect::<String>()
    );
    let lines = Lines::of(&text, &taskc_grammar::parse(&text).0);
    let conflicts: [&[usize]; 6] = [&[0, 1], &[0, 2], &[0, 3], &[4], &[5, 6, 7], &[7, 8]];
    let conflict = |kept: &Subset| conflicts.into_iter().find(|conflict| conflict.iter().all(|&line| kept[line]));
    let all = (0..1 << 12).map(|bits| (0..12).map(|line| bits >> line & 1 == 1).collect::<Subset>());
    let best = all.filter(|kept| conflict(kept).is_none()).max_by_key(|kept| kept.iter().filter(|&&kept| kept).count());
    for seed in 0..10 {
        let mut evolution = Evolution::new(&lines, seed);
        evolution.run(|brood, _| {
            let verdict = |kept: &&Subset| {
                let Some(conflict) = conflict(kept) else { return Ok(()) };
                let blame = (0..12).map(|line| f64::from(conflict.contains(&line))).collect();
                let diagnostic = taskc_ir::Diagnostic::error("", "");
                Err(Box::new(Failure { scene: 0, blame, core: (*kept).clone(), diagnostic, sources: Vec::new() }))
            };
            brood.iter().map(verdict).collect()
        });
        assert_eq!(evolution.passes.first(), best.as_ref(), "seed {seed}");
    }
}
