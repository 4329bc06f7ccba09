//! The evolutionary search among subsets of lines.
//!
//! A subset that fails loses lines, each as likely as the failure blames it. One that passes grows for as long as it
//! may still rank among the best. Those become parents, whose offspring each take one dropped line back and hold on to
//! it through their own repairs.
//!
//! Planning is slow, so nothing is planned that follows from earlier verdicts: fewer lines than a pass will pass, and
//! more than a conflict will fail.

use std::collections::BTreeSet;

use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};
use taskc_constraints::Rng;

use super::judge::Failure;
use super::lines::{Lines, Subset, is_subset, with_line};

/// The subsets that are planned side by side. It does not depend on the cores, so neither does the result.
pub const POPULATION: usize = 4;
/// How many of the best subsets have offspring.
const PARENTS: usize = 3;
/// Without a better subset for this many generations, only the best still has offspring.
const PATIENCE: usize = 20;
/// While nothing has passed, the search starts again from all lines this often for each line.
const RESTARTS: usize = 8;
/// Added to each line's blame when one is chosen to go: a failure that blames nothing in particular still has a cause.
const BASE_BLAME: f64 = 0.01;
/// While nothing has passed, each further suspect goes with half the chance of its blame, or of this.
const HASTY_BLAME: f64 = 0.2;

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
    /// The same for growth, where `None` stands for all lines at once.
    grown: BTreeSet<(Subset, Option<usize>)>,
    starts: usize,
    /// Generations since the best has changed.
    stale: usize,
}

impl<'a> Evolution<'a> {
    pub fn new(lines: &'a Lines, seed: u64) -> Self {
        Self {
            lines,
            rng: Rng::seed_from_u64(seed),
            passes: Vec::new(),
            failures: Vec::new(),
            tried: BTreeSet::new(),
            grown: BTreeSet::new(),
            starts: 0,
            stale: 0,
        }
    }

    /// `judge` gives a verdict on each subset of a generation, and is also shown the state so far.
    pub fn run(&mut self, mut judge: impl FnMut(&[&Subset], &Self) -> Vec<Result<(), Box<Failure>>>) {
        let mut generation = self.next_generation(Vec::new());
        while !generation.is_empty() {
            let best_before = self.passes.first().cloned();
            let subsets: Vec<_> = generation.iter().map(|individual| &individual.kept).collect();
            for (subset, verdict) in subsets.iter().zip(judge(&subsets, self)) {
                match verdict {
                    Ok(()) => self.admit(subset),
                    Err(failure) => self.failures.push(*failure),
                }
            }

            self.stale = if self.passes.first() == best_before.as_ref() { self.stale + 1 } else { 0 };
            generation = self.next_generation(generation);
        }
    }

    /// Those of the last one that can be repaired, and then new offspring.
    fn next_generation(&mut self, last: Vec<Individual>) -> Vec<Individual> {
        // Until the whole strategy has failed, there is nothing else to try.
        let size = if self.failures.is_empty() { 1 } else { POPULATION };
        let mut last = last.into_iter();
        let mut next: Vec<Individual> = Vec::new();
        while next.len() < size
            && let Some(individual) = last.next().or_else(|| self.offspring())
        {
            if let Some(new) = self.repaired(individual)
                && next.iter().all(|other| other.kept != new.kept)
            {
                next.push(new);
            }
        }
        next
    }

    fn admit(&mut self, subset: &Subset) {
        if !self.passes.iter().any(|pass| is_subset(subset, pass)) {
            self.passes.retain(|pass| !is_subset(pass, subset));
            self.passes.push(subset.clone());
            self.passes.sort_by(|a, b| self.lines.fitness(b).total_cmp(&self.lines.fitness(a)));
        }
        // A conflict among lines that have now passed was only bad luck.
        self.failures.retain(|failure| !is_subset(&failure.core, subset));
    }

    fn parent_count(&self) -> usize {
        self.passes.len().min(if self.stale < PATIENCE { PARENTS } else { 1 })
    }

    fn offspring(&mut self) -> Option<Individual> {
        if self.passes.is_empty() {
            return self.restart();
        }
        if let Some(kept) = self.grow() {
            return Some(Individual { kept, held: None, is_growth: true });
        }

        for parent in &self.passes[..self.parent_count()] {
            let untried = (0..parent.len()).filter(|&it| !parent[it] && !self.tried.contains(&(parent.clone(), it)));
            if let Some(line) = untried.choose(&mut self.rng) {
                self.tried.insert((parent.clone(), line));
                return Some(Individual { kept: with_line(parent, line), held: Some(line), is_growth: false });
            }
        }
        None
    }

    /// From all lines. After the first few starts, each holds on to a random line, so that the repairs differ.
    fn restart(&mut self) -> Option<Individual> {
        let count = self.lines.0.len();
        self.starts += 1;
        let held = (0..count).choose(&mut self.rng).filter(|_| self.starts > POPULATION);
        (self.starts <= RESTARTS * count).then(|| Individual { kept: vec![true; count], held, is_growth: false })
    }

    fn grow(&mut self) -> Option<Subset> {
        let fitness_to_match = self.lines.fitness(&self.passes[self.parent_count() - 1]);
        for pass in &self.passes {
            for (line, kept) in self.growths(pass, fitness_to_match) {
                if kept != *pass && self.grown.insert((pass.clone(), line)) {
                    return Some(kept);
                }
            }
        }
        None
    }

    /// A pass with lines added that no known failure speaks against: first all at once, then each alone. There are none
    /// if even all those lines would not make it fit enough.
    fn growths(&self, pass: &Subset, fitness_to_match: f64) -> Vec<(Option<usize>, Subset)> {
        let may_pass = |kept: &Subset| !self.failures.iter().any(|failure| is_subset(&failure.core, kept));
        let hopeful: Vec<usize> = (0..pass.len()).filter(|&it| !pass[it] && may_pass(&with_line(pass, it))).collect();
        let at_best = hopeful.iter().fold(pass.clone(), |kept, &line| with_line(&kept, line));
        if self.lines.fitness(&at_best) < fitness_to_match {
            return Vec::new();
        }

        let mut greedy = pass.clone();
        for &line in &hopeful {
            greedy[line] = may_pass(&with_line(&greedy, line));
        }
        let singles = hopeful.iter().map(|&line| (Some(line), with_line(pass, line)));
        [(None, greedy)].into_iter().chain(singles).collect()
    }

    /// Drops lines until no known failure applies. `None` if that cannot be, or leaves nothing new.
    fn repaired(&mut self, Individual { mut kept, held, is_growth }: Individual) -> Option<Individual> {
        while let Some(Failure { blame, core, .. }) = self.failures.iter().find(|it| is_subset(&it.core, &kept)) {
            if is_growth {
                return None;
            }
            let may_go =
                |kept: &Subset, line: usize| core[line] && held != Some(line) && self.lines.may_drop(kept, line);
            let suspects: Vec<usize> = (0..kept.len()).filter(|&line| may_go(&kept, line)).collect();
            let chosen = *suspects.choose_weighted(&mut self.rng, |&line| blame[line] + BASE_BLAME).ok()?;
            kept[chosen] = false;

            // Until something passes, speed matters more than each line.
            if self.passes.is_empty() {
                for line in suspects {
                    if self.rng.random::<f64>() < blame[line].max(HASTY_BLAME) / 2.0 && may_go(&kept, line) {
                        kept[line] = false;
                    }
                }
            }
        }

        let is_new = !self.passes.iter().any(|pass| is_subset(&kept, pass));
        is_new.then_some(Individual { kept, held, is_growth })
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
