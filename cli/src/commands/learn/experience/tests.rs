//! `taskc learn tests`

use std::path::{Path, PathBuf};

use clap::{Args, value_parser};
use taskc_compiler::is_same_file;
use taskc_experience::Learned;
use taskc_experience::trials::{self, Alternative, Outcome, Trials};
use taskc_ir::Severity;

use super::{NOTHING_TO_LEARN, deliver, relocated};
use crate::args::Search;
use crate::commands::{counted, instruction_set};
use crate::input::{self, Loader};
use crate::problem::{Problem, Status, code};
use crate::progress::Progress;
use crate::report::Reporter;
use crate::written::SourceOutput;

const MOST_SHOWN: usize = 5;

#[derive(Args)]
// Most of the time goes on waiting for plans that do not exist.
#[command(mut_arg("timeout", |timeout| timeout.default_value("1s").help("When to give up each plan, in ms, s or min")))]
pub struct Tests {
    /// The file whose constraints may be dropped
    #[arg(value_name = "STRATEGY")]
    strategy: PathBuf,
    /// Files that import it, and whose tasks must all plan
    #[arg(required = true, value_name = "SCENE")]
    scenes: Vec<PathBuf>,
    /// Which of the ranked alternatives to write
    #[arg(long, value_name = "RANK", default_value_t = 1, value_parser = value_parser!(u16).range(1..))]
    pick: u16,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    output: SourceOutput,
}

/// The checks of feasibility may fail: those are the very conflicts that are to be repaired.
fn check_scene(scene: &Path, strategy: &Path, loader: &Loader) -> Result<(), Problem> {
    let is_conflict = |code: &str| code.starts_with("E05") || code == "E0305";
    let sources = match loader.program(scene) {
        Ok((program, _)) if program.tasks.is_empty() => return input::task(&program, scene, None).map(drop),
        Ok((program, _)) => program.sources,
        Err(problem) if problem.diagnostics.iter().all(|it| it.severity != Severity::Error || is_conflict(it.code)) => {
            problem.sources
        }
        Err(problem) => return Err(problem),
    };
    if input::is_json(scene) || !sources.iter().any(|source| is_same_file(Path::new(&source.path), strategy)) {
        let message = format!("`{}` does not import `{}`, so it cannot test it", scene.display(), strategy.display());
        return Err(
            Problem::call(code::WRONG_CALL, message).help("name the strategy first, then the scenes".to_owned())
        );
    }
    Ok(())
}

pub fn run(args: &Tests, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    instruction_set()?;
    let (strategy, text) = (&args.strategy, loader.source(&args.strategy)?.text);
    args.scenes.iter().try_for_each(|scene| check_scene(scene, strategy, loader))?;
    args.output.check(loader)?;
    let is_wanted = args.output.is_wanted(reporter)?;
    let (package_paths, options) = (&loader.package_paths, args.search.options());
    let progress = Progress::new(None, !reporter.is_json());
    let mut show = |tried: usize| progress.bar.set_message(format!("{} tried", counted(tried, "subset")));
    let outcome =
        trials::run(&Trials { strategy, text: &text, scenes: &args.scenes, package_paths, options }, &mut show);
    drop(progress);
    let Some(Outcome { alternatives, tried, last_failure }) = outcome else {
        return Err(Problem::input(
            NOTHING_TO_LEARN,
            format!("`{}` has no constraint in any step", strategy.display()),
        ));
    };
    if let (true, Some((mut diagnostic, sources))) = (alternatives.is_empty(), last_failure) {
        diagnostic.message = format!("no part of the strategy plans in every scene; at last, {}", diagnostic.message);
        return Err(Problem { status: Status::Unsatisfied, diagnostics: vec![diagnostic], sources });
    }
    let (scenes, picked) = (counted(args.scenes.len(), "scene"), usize::from(args.pick));
    let mut summary = vec![format!("tried {} in {scenes}; these plan in all:", counted(tried, "subset"))];
    summary.extend(alternatives.iter().take(MOST_SHOWN.max(picked)).enumerate().flat_map(described));
    if reporter.is_json() {
        crate::output::print(&alternatives.iter().enumerate().map(json_line).collect::<String>())?;
    }
    let Some(chosen) = alternatives.get(picked - 1) else {
        reporter.summarise(&summary.join("\n"));
        return Err(Problem::call(code::WRONG_CALL, format!("there is no alternative {picked} to pick")));
    };
    if !is_wanted {
        return Ok(());
    }
    let draft = relocated(&chosen.draft, strategy, &args.output);
    // A strategy may use names that only its scenes declare, so it need not compile alone. With them it has.
    if loader.program(strategy).is_err() {
        let text = taskc_source::finish(&draft).unwrap_or(draft);
        args.output.check(loader)?;
        crate::output::write(args.output.file(), &text)?;
        reporter.summarise(&summary.join("\n"));
        reporter.wrote(args.output.file());
        return Ok(());
    }
    deliver(Learned { draft, summary }, &args.output, loader, reporter)
}

fn described((index, Alternative { fitness, kept, dropped, .. }): (usize, &Alternative)) -> Vec<String> {
    let heading =
        format!("{:3}. keeps {kept} of {} constraints, fitness {fitness:.2}", index + 1, kept + dropped.len());
    let lines = dropped.iter().map(|(number, text)| format!("       drops line {number}: {text}"));
    [heading].into_iter().chain(lines).collect()
}

fn json_line((index, Alternative { fitness, kept, dropped, .. }): (usize, &Alternative)) -> String {
    let dropped: Vec<_> =
        dropped.iter().map(|(line, text)| serde_json::json!({ "line": line, "text": text })).collect();
    format!("{}\n", serde_json::json!({ "rank": index + 1, "fitness": fitness, "kept": kept, "dropped": dropped }))
}
