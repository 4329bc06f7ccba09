//! Robot tests: the largest part of a strategy that plans in every given scene (Jäkel, 2013, section 4.5).

mod evolve;
mod judge;
mod lines;

use std::cmp::Reverse;

use rayon::prelude::*;
use taskc_ir::{Diagnostic, Source};
use taskc_source::comment;

use self::evolve::{Evolution, POPULATION};
pub use self::judge::Trials;
use self::judge::{Failure, Judge};
use self::lines::{Lines, Subset, is_subset, with_line};
use crate::edit::Editor;

/// A part of the strategy that has planned in every scene.
pub struct Alternative {
    /// From 0 to 1.
    pub fitness: f64,
    pub kept: usize,
    /// Each line's number and text.
    pub dropped: Vec<(usize, String)>,
    /// The strategy, with comments in place of those lines.
    pub draft: String,
}

pub struct Outcome {
    /// The fittest first. None is a part of another.
    pub alternatives: Vec<Alternative>,
    /// How many subsets were tried.
    pub tried: usize,
    /// Why the last of them to fail did, and what that points into.
    pub last_failure: Option<(Diagnostic, Vec<Source>)>,
}

/// `progress` is told how many subsets have been tried. `None` if the strategy has no constraints.
pub fn run(trials: &Trials, progress: &mut dyn FnMut(usize)) -> Option<Outcome> {
    let (tree, _) = taskc_grammar::parse(trials.text);
    let lines = Lines::of(trials.text, &tree);
    if lines.0.is_empty() {
        return None;
    }

    let mut judges: Vec<Judge> = (0..POPULATION).map(|_| Judge::new(trials, &lines)).collect();
    let mut evolution = Evolution::new(&lines, trials.options.seed);
    let mut tried = 0;
    evolution.run(|generation, so_far| {
        // The scene that has failed most often is likely to end the next trial soonest.
        let mut order: Vec<usize> = (0..trials.scenes.len()).collect();
        order.sort_by_key(|&scene| Reverse(so_far.failures.iter().filter(|failure| failure.scene == scene).count()));

        progress(tried);
        tried += generation.len();
        judges.par_iter_mut().zip(generation).with_max_len(1).map(|(judge, kept)| judge.judge(kept, &order)).collect()
    });

    let Evolution { passes, mut failures, .. } = evolution;
    let alternatives = passes.iter().map(|kept| alternative(trials, &lines, kept, &failures)).collect();
    Some(Outcome { alternatives, tried, last_failure: failures.pop().map(|last| (last.diagnostic, last.sources)) })
}

fn alternative(trials: &Trials, lines: &Lines, kept: &Subset, failures: &[Failure]) -> Alternative {
    let mut editor = Editor::new(trials.text);
    let mut dropped = Vec::new();
    for (index, line) in lines.0.iter().enumerate().filter(|(index, _)| !kept[*index]) {
        let evidence = why_it_fails(trials, &with_line(kept, index), failures);
        let source = &trials.text[line.bytes.clone()];
        let commented: String = source.lines().map(|part| format!("// {}\n", part.trim())).collect();
        editor.replace(line.bytes.clone(), &(comment("//", &evidence) + &commented));

        let number = trials.text[..line.bytes.start].matches('\n').count() + 1;
        dropped.push((number, source.split_whitespace().collect::<Vec<_>>().join(" ")));
    }
    Alternative { fitness: lines.fitness(kept), kept: kept.len() - dropped.len(), dropped, draft: editor.finish() }
}

fn why_it_fails(trials: &Trials, kept: &Subset, failures: &[Failure]) -> String {
    let Some(failure) = failures.iter().find(|failure| is_subset(&failure.core, kept)) else {
        return "Dropped while other lines were at fault, and not tried again.".to_owned();
    };
    let scene = trials.scenes[failure.scene].file_name().unwrap_or_default().display();
    format!("Dropped, since with it `{scene}` fails: {}.", failure.diagnostic.message)
}
