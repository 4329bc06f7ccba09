//! Robot tests: the largest part of a strategy that plans in every given scene (Jäkel, 2013, section 4.5).

mod evolve;
mod judge;
mod lines;

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use taskc_ir::{Diagnostic, Source};
use taskc_runtime::Options;
use taskc_source::comment;

use self::evolve::{BROOD, Evolution};
use self::judge::{Failure, Judge};
use self::lines::{Lines, Subset, is_within};
use crate::edit::Editor;

pub struct Trials<'a> {
    pub strategy: &'a Path,
    /// The content of that file.
    pub text: &'a str,
    /// Each imports the strategy, and all of its tasks must plan.
    pub scenes: &'a [PathBuf],
    pub package_paths: &'a [PathBuf],
    /// For each plan. Its seed also serves the search.
    pub options: Options,
}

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
    let lines =
        Some(Lines::of(trials.text, &taskc_grammar::parse(trials.text).0)).filter(|lines| !lines.0.is_empty())?;
    let mut judges: Vec<Judge> = (0..BROOD).map(|_| Judge::new(trials, &lines)).collect();
    let (mut evolution, mut tried) = (Evolution::new(&lines, trials.options.seed), 0);
    evolution.run(|brood, so_far| {
        // The scene that has failed most often is likely to end the next trial soonest.
        let mut order: Vec<usize> = (0..trials.scenes.len()).collect();
        order.sort_by_key(|&scene| std::cmp::Reverse(so_far.failures.iter().filter(|it| it.scene == scene).count()));
        progress(tried);
        tried += brood.len();
        judges.par_iter_mut().zip(brood).with_max_len(1).map(|(judge, kept)| judge.judge(kept, &order)).collect()
    });
    let Evolution { passes, mut failures, .. } = evolution;
    let alternatives = passes.iter().map(|kept| alternative(trials, &lines, kept, &failures)).collect();
    Some(Outcome { alternatives, tried, last_failure: failures.pop().map(|last| (last.diagnostic, last.sources)) })
}

fn alternative(trials: &Trials, lines: &Lines, kept: &Subset, failures: &[Failure]) -> Alternative {
    let (text, mut editor, mut dropped) = (trials.text, Editor::new(trials.text), Vec::new());
    for (index, line) in lines.0.iter().enumerate().filter(|(index, _)| !kept[*index]) {
        let mut with_it = kept.clone();
        with_it[index] = true;
        let evidence = match failures.iter().find(|failure| is_within(&failure.core, &with_it)) {
            Some(Failure { scene, diagnostic, .. }) => {
                let scene = trials.scenes[*scene].file_name().unwrap_or_default().display();
                format!("Dropped, since with it `{scene}` fails: {}.", diagnostic.message)
            }
            None => "Dropped while other lines were at fault, and not tried again.".to_owned(),
        };
        let own = &text[line.bytes.clone()];
        let commented: String = own.lines().map(|part| format!("// {}\n", part.trim())).collect();
        editor.replace(line.bytes.clone(), &(comment("//", &evidence) + &commented));
        dropped.push((
            text[..line.bytes.start].matches('\n').count() + 1,
            own.split_whitespace().collect::<Vec<_>>().join(" "),
        ));
    }
    Alternative { fitness: lines.fitness(kept), kept: kept.len() - dropped.len(), dropped, draft: editor.finish() }
}
