//! Counts outcomes, and prints them.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::time::Duration;

use crate::campaign::{Outcome, Trial};

/// Nearly every case has a plan. If fewer than this share get one, the hard kinds have probably gone unjudged.
const LEAST_SHARE_SOLVED: f64 = 0.75;

const SEEDS_SHOWN: usize = 6;

#[derive(Clone, Copy, Default)]
struct Counts {
    planned: usize,
    declined: usize,
    unsolved: usize,
    refused: usize,
    crashed: usize,
    wrong: usize,
}

impl Counts {
    const HEADINGS: [&str; 6] = ["planned", "declined", "unsolved", "refused", "crashed", "wrong"];

    fn add(&mut self, outcome: &Outcome) {
        *match outcome {
            Outcome::Planned => &mut self.planned,
            Outcome::Declined => &mut self.declined,
            Outcome::Unsolved(_) => &mut self.unsolved,
            Outcome::Refused(_) => &mut self.refused,
            Outcome::Crashed(_) => &mut self.crashed,
            Outcome::Wrong(_) => &mut self.wrong,
        } += 1;
    }

    fn columns(&self) -> [usize; 6] {
        [self.planned, self.declined, self.unsolved, self.refused, self.crashed, self.wrong]
    }
}

#[derive(Default)]
pub struct Report {
    total: Counts,
    by_trait: BTreeMap<String, Counts>,
    seeds_by_cause: BTreeMap<String, BTreeSet<u64>>,
    durations: [Duration; 3],
}

impl Report {
    pub fn add(&mut self, trial: &Trial, traits: BTreeSet<String>) {
        self.total.add(&trial.outcome);
        for name in traits {
            self.by_trait.entry(name).or_default().add(&trial.outcome);
        }
        for (sum, duration) in self.durations.iter_mut().zip(trial.durations) {
            *sum += duration;
        }

        let causes = match &trial.outcome {
            Outcome::Planned | Outcome::Declined => Vec::new(),
            Outcome::Unsolved(code) => vec![format!("unsolved: {code}")],
            Outcome::Refused(code) => vec![format!("refused: {code}")],
            Outcome::Crashed(how) => vec![format!("crashed: {how}")],
            Outcome::Wrong(faults) => faults.iter().map(|fault| format!("wrong: {}", fault.rule)).collect(),
        };
        for cause in causes {
            self.seeds_by_cause.entry(cause).or_default().insert(trial.seed);
        }
    }

    pub fn cases(&self) -> usize {
        self.total.columns().iter().sum()
    }

    /// The plans that have been judged.
    pub fn plans(&self) -> usize {
        self.total.planned + self.total.wrong
    }

    pub fn solved_enough(&self) -> bool {
        self.plans() > 0 && self.plans() as f64 >= LEAST_SHARE_SOLVED * self.cases() as f64
    }

    pub fn passed(&self) -> bool {
        self.total.wrong == 0 && self.total.crashed == 0 && self.solved_enough()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "{:<40}{}", "cases with", Counts::HEADINGS.map(|heading| format!("{heading:>10}")).concat())?;
        let rows = self.by_trait.iter().map(|(name, counts)| (name.as_str(), counts));
        for (name, counts) in rows.chain([("all", &self.total)]) {
            writeln!(out, "{name:<40}{}", counts.columns().map(|count| format!("{count:>10}")).concat())?;
        }

        writeln!(out)?;
        for (cause, seeds) in &self.seeds_by_cause {
            let first: Vec<String> = seeds.iter().take(SEEDS_SHOWN).map(u64::to_string).collect();
            writeln!(out, "{cause:<50}{:>7}   seeds {}", seeds.len(), first.join(" "))?;
        }

        let [generating, planning, judging] =
            self.durations.map(|sum| sum.as_secs_f64() * 1e3 / self.cases().max(1) as f64);
        writeln!(
            out,
            "\nA case took {generating:.1} ms to generate, {planning:.1} ms to plan and {judging:.1} ms to judge."
        )?;
        if !self.solved_enough() {
            writeln!(out, "Too few cases were solved for this run to mean anything.")?;
        }
        let Counts { wrong, crashed, .. } = self.total;
        writeln!(
            out,
            "{} plans judged in {} cases: {wrong} wrong, {crashed} crashed or hung.",
            self.plans(),
            self.cases()
        )
    }
}
