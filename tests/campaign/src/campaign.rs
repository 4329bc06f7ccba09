//! Generates, plans and judges one seed after another.

use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use crate::judge::{self, Fault, Plan, Rule};
use crate::model::Case;
use crate::process::{self, Finished};
use crate::report::Report;
use crate::{coverage, generate, write};

/// The exit statuses of taskc.
const DONE: i32 = 0;
const INPUT_IS_WRONG: i32 = 1;
const NO_PLAN: i32 = 3;

/// After this many cases, a campaign in which too few are solved gives up.
const CASES_BEFORE_GIVING_UP: usize = 200;

pub struct Settings {
    /// An absolute path, since the process runs in the case's folder.
    pub taskc: PathBuf,
    pub timeout: Duration,
    /// A process that takes longer has hung.
    pub patience: Duration,
    /// Where the files of wrong and crashed cases are kept.
    pub keep_in: PathBuf,
}

#[derive(Clone, Debug)]
pub enum Outcome {
    /// There is a plan, and it is right.
    Planned,
    /// The case is a trap that was built to have no right plan, and none was written.
    Declined,
    /// With the code of the error.
    Unsolved(String),
    Refused(String),
    /// Or hung.
    Crashed(String),
    Wrong(Vec<Fault>),
}

impl Outcome {
    pub fn of(case: &Case, finished: &Finished) -> Self {
        let Some(status) = finished.status else {
            return Self::Crashed("hung".into());
        };

        match (status.code(), finished.error_code()) {
            (Some(DONE), _) => {
                let faults = match Plan::read(&finished.stdout, &case.world) {
                    Ok(plan) => judge::judge(case, &plan, finished.warned_of_soft_limits()),
                    Err(message) => vec![Fault { rule: Rule::Format, message }],
                };
                if faults.is_empty() { Self::Planned } else { Self::Wrong(faults) }
            }
            (Some(INPUT_IS_WRONG | NO_PLAN), Some(_)) if case.trap.is_some_and(|trap| !trap.has_plan()) => {
                Self::Declined
            }
            (Some(INPUT_IS_WRONG), Some(code)) => Self::Refused(code),
            (Some(NO_PLAN), Some(code)) => Self::Unsolved(code),
            _ => Self::Crashed(status.to_string()),
        }
    }

    pub fn is_failure(&self) -> bool {
        matches!(self, Self::Crashed(_) | Self::Wrong(_))
    }
}

/// One case that has been run.
pub struct Trial {
    pub seed: u64,
    pub case: Case,
    pub finished: Finished,
    pub outcome: Outcome,
    /// How long it took to generate, to plan and to judge.
    pub durations: [Duration; 3],
}

impl Trial {
    pub fn run(settings: &Settings, seed: u64) -> io::Result<Self> {
        let began = Instant::now();
        let folder = tempfile::tempdir()?;
        let case = generate::case(seed);
        write::files(&case, folder.path())?;

        let generated = Instant::now();
        let arguments = process::arguments(&case, settings.timeout);
        let finished = process::run(&settings.taskc, &arguments, folder.path(), settings.patience)?;

        let planned = Instant::now();
        let outcome = Outcome::of(&case, &finished);
        Ok(Self {
            seed,
            case,
            finished,
            outcome,
            durations: [generated - began, planned - generated, planned.elapsed()],
        })
    }

    /// What happened, a line for each fault.
    pub fn verdict(&self) -> String {
        match &self.outcome {
            Outcome::Wrong(faults) => {
                faults.iter().map(|fault| format!("{}: {}\n", fault.rule, fault.message)).collect()
            }
            outcome => format!("{outcome:?}\n"),
        }
    }

    /// Writes the inputs, the command, the output and the verdict into a folder of their own.
    pub fn keep(&self, settings: &Settings) -> io::Result<PathBuf> {
        let folder = settings.keep_in.join(self.seed.to_string());
        fs::create_dir_all(&folder)?;
        write::files(&self.case, &folder)?;

        let command = format!("taskc {}\n", process::arguments(&self.case, settings.timeout).join(" "));
        fs::write(folder.join("command.txt"), command)?;
        fs::write(folder.join("plan.json"), &self.finished.stdout)?;
        fs::write(folder.join("stderr.txt"), &self.finished.stderr)?;
        fs::write(folder.join("verdict.txt"), self.verdict())?;
        Ok(folder)
    }
}

struct Progress {
    next_seed: u64,
    report: Report,
}

/// Takes seeds from `first_seed` on, until this many plans have been judged.
pub fn run(settings: &Settings, first_seed: u64, plans: usize, workers: usize) -> io::Result<Report> {
    let progress = Mutex::new(Progress { next_seed: first_seed, report: Report::default() });
    thread::scope(|scope| {
        let workers: Vec<_> = (0..workers).map(|_| scope.spawn(|| work(settings, plans, &progress))).collect();
        workers.into_iter().try_for_each(|worker| worker.join().expect("a worker panicked"))
    })?;
    Ok(progress.into_inner().expect("no worker panicked").report)
}

fn work(settings: &Settings, plans: usize, progress: &Mutex<Progress>) -> io::Result<()> {
    let lock = || progress.lock().expect("another worker panicked");
    loop {
        let seed = {
            let mut progress = lock();
            let is_hopeless = progress.report.cases() >= CASES_BEFORE_GIVING_UP && !progress.report.solved_enough();
            if progress.report.plans() >= plans || is_hopeless {
                return Ok(());
            }
            progress.next_seed += 1;
            progress.next_seed - 1
        };

        let trial = Trial::run(settings, seed)?;
        if trial.outcome.is_failure() {
            trial.keep(settings)?;
        }
        let traits = coverage::traits(&trial.case);
        lock().report.add(&trial, traits);
    }
}
