//! `taskc bench`

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;
use taskc_ir::{Diagnostic, Program, Severity, Source, Stored};
use taskc_runtime::{Options, Planner, Solution};
use taskc_session::words::{cause, counted};
use taskc_session::{Error, ErrorKind, Loader, codes, instruction_set, loader};

use crate::args::Bench;
use crate::progress::Progress;
use crate::report::Reporter;
use crate::{output, roadmap};

#[derive(Clone, Serialize)]
struct Figures {
    setup_us: f64,
    search_us: f64,
    shorten_us: f64,
    timing_us: f64,
    verify_us: f64,
    total_us: f64,
    length: f64,
    duration: f64,
    /// The microseconds at which each better plan was found, and its cost.
    costs: Vec<(f64, f64)>,
}

#[derive(Serialize)]
struct Unsolved {
    code: &'static str,
    message: String,
    #[serde(skip)]
    kind: ErrorKind,
}

/// A file's fastest times so far, with what is needed to repeat it.
type Outcome = Result<(Program, Figures), Unsolved>;

struct Run<'a> {
    args: &'a Bench,
    loader: &'a Loader,
    reporter: Reporter,
    options: Options,
    planner: Planner,
    progress: Progress,
    /// Files that share a robot share its warnings, which are shown once.
    warned: HashSet<String>,
}

/// Repeats are whole passes over the files, so that no run finds its own scene in the processor's caches.
pub fn run(args: &Bench, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    let instruction_set = instruction_set()?;
    if let Some(folder) = &args.plans {
        prepare_folder(folder, &args.files)?;
    }
    let progress = Progress::new(Some(u64::from(args.repeats) * args.files.len() as u64), !reporter.is_json());
    let options = Options { tree_only: args.tree, ..args.search.options() };
    // Not a session for each file: building a scene's model is part of what is timed, on every pass.
    let planner = Planner::default();
    let mut run = Run { args, loader, reporter, options, planner, progress, warned: HashSet::new() };

    let width = args.files.iter().map(|file| file.to_string_lossy().chars().count()).fold(4, usize::max);
    if !reporter.is_json() {
        let titles =
            ["setup µs", "search µs", "shorten µs", "timing µs", "verify µs", "total µs", "length", "motion s"];
        output::print(&format!("{:width$}{}\n", "file", titles.map(|title| format!("{title:>11}")).concat()))?;
    }

    let mut outcomes = Vec::new();
    for pass in 1..=args.repeats {
        for (index, file) in args.files.iter().enumerate() {
            run.progress.bar.set_message(file.display().to_string());
            match outcomes.get_mut(index) {
                None => outcomes.push(run.first(file)?),
                Some(outcome) => run.repeat(file, outcome),
            }
            if pass == args.repeats {
                let outcome = &outcomes[index];
                let line = if reporter.is_json() { json_line(file, outcome) } else { table_row(file, outcome, width) };
                run.progress.bar.suspend(|| output::print(&line))?;
            }
            run.progress.bar.inc(1);
        }
    }
    drop(run);

    reporter.summarise(&summary(&outcomes, instruction_set));
    let kinds = outcomes.iter().filter_map(|outcome| Some(outcome.as_ref().err()?.kind));
    kinds.min().map_or(Ok(()), |kind| Err(Error::reported(kind)))
}

impl Run<'_> {
    /// Fails only if the plan cannot be written: a file that is wrong or unsolved is an outcome like any other.
    fn first(&mut self, file: &Path) -> Result<Outcome, Error> {
        let solved = self.loader.program(file).and_then(|loader::Loaded { program, diagnostics }| {
            self.warn(diagnostics, &program.sources);
            Ok((self.plan(file, &program)?, program))
        });
        let (solution, program) = match solved {
            Ok(solved) => solved,
            Err(error) => return Ok(Err(self.unsolved(error))),
        };

        if let Some(folder) = &self.args.plans {
            let target = plan_path(folder, file);
            output::check_target(&target, self.loader)?;
            output::write(Some(&target), &solution.plan.to_json())?;
        }
        let figures = Figures::of(&solution);
        self.warn(solution.warnings, &program.sources);
        Ok(Ok((program, figures)))
    }

    /// A repeat that runs out of time is only a slower one.
    fn repeat(&mut self, file: &Path, outcome: &mut Outcome) {
        if let Ok((program, fastest)) = outcome
            && let Ok(figures) = self.plan(file, program).as_ref().map(Figures::of)
        {
            fastest.lower_to(figures);
        }
    }

    fn plan(&mut self, file: &Path, program: &Program) -> Result<Solution, Error> {
        let task = loader::task(program, file, self.args.task.as_deref())?;
        let world = &program.world;
        let error = |failure| Error::from_failure(failure, &program.sources);
        match &self.args.roadmap {
            None => self.planner.plan(world, task, &self.options, &mut |_| {}).map_err(error),
            Some(file) => roadmap::plan_on(file, self.loader, |roadmap| {
                self.planner.plan_on(roadmap, world, task, &self.options, &mut |_| {}).map_err(error)
            }),
        }
    }

    fn warn(&mut self, mut warnings: Vec<Diagnostic>, sources: &[Source]) {
        warnings.retain(|warning| self.warned.insert(warning.message.clone()));
        self.progress.bar.suspend(|| self.reporter.report(&warnings, sources));
    }

    fn unsolved(&self, Error { kind, diagnostics, sources }: Error) -> Unsolved {
        self.progress.bar.suspend(|| self.reporter.report(&diagnostics, &sources));
        let error = diagnostics.into_iter().find(|diagnostic| diagnostic.severity == Severity::Error);
        let (code, message) = error.map(|error| (error.code, error.message)).unwrap_or_default();
        Unsolved { code, message, kind }
    }
}

impl Figures {
    /// Every repeat does the same work, so each stage's least time is its least disturbed.
    fn lower_to(&mut self, other: Self) {
        let Self { setup_us, search_us, shorten_us, timing_us, verify_us, total_us, .. } = self;
        let others =
            [other.setup_us, other.search_us, other.shorten_us, other.timing_us, other.verify_us, other.total_us];
        for (own, other) in [setup_us, search_us, shorten_us, timing_us, verify_us, total_us].into_iter().zip(others) {
            *own = own.min(other);
        }
    }

    fn of(Solution { plan, stats, costs, .. }: &Solution) -> Self {
        let micros = |time: Duration| time.as_nanos() as f64 / 1000.0;
        Self {
            setup_us: micros(stats.setup),
            search_us: micros(stats.search),
            shorten_us: micros(stats.shorten),
            timing_us: micros(stats.timing),
            verify_us: micros(stats.verify),
            total_us: micros(stats.total),
            length: stats.length,
            duration: plan.duration(),
            costs: costs.iter().map(|&(time, cost)| (micros(time), cost)).collect(),
        }
    }
}

fn plan_path(folder: &Path, file: &Path) -> PathBuf {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    folder.join(format!("{}.plan.json", stem.strip_suffix(".ir").unwrap_or(&stem)))
}

fn prepare_folder(folder: &Path, files: &[PathBuf]) -> Result<(), Error> {
    let mut writers = HashMap::new();
    for file in files {
        let target = plan_path(folder, file);
        if let Some(other) = writers.insert(target.clone(), file).filter(|&other| other != file) {
            let [other, file, target] = [other, file, &target].map(|path| path.display());
            let message = format!("the plans of `{other}` and `{file}` would both be `{target}`");
            return Err(Error::call(codes::WRONG_CALL, message));
        }
    }
    std::fs::create_dir_all(folder).map_err(|error| output::unwritable(folder, &cause(&error)))
}

fn json_line(file: &Path, outcome: &Outcome) -> String {
    #[derive(Serialize)]
    struct Line<'a> {
        file: &'a str,
        solved: bool,
        #[serde(flatten)]
        figures: Option<&'a Figures>,
        #[serde(flatten)]
        unsolved: Option<&'a Unsolved>,
    }
    let figures = outcome.as_ref().ok().map(|(_, figures)| figures);
    let line =
        Line { file: &file.to_string_lossy(), solved: outcome.is_ok(), figures, unsolved: outcome.as_ref().err() };
    serde_json::to_string(&line).expect("plain data") + "\n"
}

fn table_row(file: &Path, outcome: &Outcome, width: usize) -> String {
    let cells = match outcome {
        Ok((_, at)) => {
            let times = [at.setup_us, at.search_us, at.shorten_us, at.timing_us, at.verify_us, at.total_us];
            format!("{}{:11.3}{:11.3}", times.map(|time| format!("{time:11.0}")).concat(), at.length, at.duration)
        }
        Err(Unsolved { code, .. }) => format!("   unsolved ({code})"),
    };
    format!("{:width$}{cells}\n", file.to_string_lossy())
}

fn summary(outcomes: &[Outcome], instruction_set: &str) -> String {
    let mut totals: Vec<_> = outcomes.iter().flatten().map(|(_, figures)| figures.total_us).collect();
    totals.sort_by(f64::total_cmp);
    let solved = format!("solved {} of {} with {instruction_set}", totals.len(), counted(outcomes.len(), "file"));
    match totals.len() {
        0 => solved,
        count => format!("{solved}; median total {:.0} µs", totals[(count - 1) / 2].midpoint(totals[count / 2])),
    }
}
