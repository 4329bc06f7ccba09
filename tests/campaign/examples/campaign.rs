//! The campaign's command line. It is an example because a second binary in the workspace breaks `cargo install --git`.

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use taskc_campaign::campaign::{self, Settings, Trial};

/// How far past its `--timeout` taskc may run, to finish a proof, before it counts as hung.
const GRACE: Duration = Duration::from_secs(30);

/// Plans random tasks with taskc, and judges each plan.
#[derive(Parser)]
struct Arguments {
    /// The binary under test
    #[arg(long, value_name = "BINARY")]
    taskc: PathBuf,

    /// Go on until this many plans have been judged
    #[arg(long, default_value_t = 1000)]
    plans: usize,

    #[arg(long, value_name = "SEED", default_value_t = 0)]
    first_seed: u64,

    /// Run this seed alone, and keep its files whatever the outcome
    #[arg(long, value_name = "SEED", conflicts_with_all = ["plans", "first_seed", "workers"])]
    replay: Option<u64>,

    #[arg(long, default_value_t = 1)]
    workers: usize,

    /// The planner's time limit for each case
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 100)]
    timeout: u64,

    /// Where the files of each wrong or crashed case go
    #[arg(long, value_name = "FOLDER", default_value = "target/campaign")]
    keep: PathBuf,
}

fn main() -> ExitCode {
    match run(Arguments::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn run(arguments: Arguments) -> io::Result<bool> {
    let name_binary = |error: io::Error| io::Error::other(format!("{}: {error}", arguments.taskc.display()));
    let taskc = arguments.taskc.canonicalize().map_err(name_binary)?;
    let timeout = Duration::from_millis(arguments.timeout);
    let settings = Settings { taskc, timeout, patience: timeout + GRACE, keep_in: arguments.keep };

    if let Some(seed) = arguments.replay {
        let trial = Trial::run(&settings, seed)?;
        print!("{}{}", trial.finished.stderr, trial.verdict());
        println!("The files are in {}.", trial.keep(&settings)?.display());
        return Ok(!trial.outcome.is_failure());
    }

    let report = campaign::run(&settings, arguments.first_seed, arguments.plans, arguments.workers)?;
    print!("{report}");
    if settings.keep_in.exists() && !report.passed() {
        println!("The files of wrong and crashed cases are in {}.", settings.keep_in.display());
    }
    Ok(report.passed())
}
