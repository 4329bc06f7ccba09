//! `taskc learn heuristics`

use std::path::PathBuf;

use clap::{Args, value_parser};
use taskc_session::learn::heuristics;
use taskc_session::words::counted;
use taskc_session::{Error, Loader, Options, codes, instruction_set, loader};

use crate::args::{Search, Subject};
use crate::commands::prepare;
use crate::progress::Progress;
use crate::report::Reporter;
use crate::written::SourceOutput;

#[derive(Args)]
pub struct Heuristics {
    #[command(flatten)]
    subject: Subject,
    /// Past plans of the task [default: it is planned now]
    #[arg(value_name = "PLAN", conflicts_with_all = ["seed", "timeout", "rate", "optimize"])]
    plans: Vec<PathBuf>,
    /// How many plans to make, with seeds counting up from --seed
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = value_parser!(u16).range(3..=1000))]
    #[arg(conflicts_with_all = ["plans"])]
    runs: u16,
    /// Also confine each goal to where the plans ended; unlike a guide, that is binding
    #[arg(long)]
    tighten: bool,
    #[command(flatten)]
    search: Search,
    #[command(flatten)]
    output: SourceOutput,
}

pub fn run(args: &Heuristics, loader: &Loader, reporter: Reporter) -> Result<(), Error> {
    instruction_set()?;
    let file = &args.subject.file;
    if loader::is_json(file) {
        let message = format!("`{}` is no source, so no guides can be added to it", file.display());
        let help = "name the `.task` file first, then its plans".to_owned();
        return Err(Error::call(codes::WRONG_CALL, message).help(help));
    }

    let (session, state) = prepare(&args.subject, loader, reporter)?;
    let problem = session.problem(args.subject.task.as_deref(), &state)?;
    let given = args.plans.iter().map(|path| heuristics::read_plan(&problem, path, loader));
    let mut plans = given.collect::<Result<Vec<_>, _>>()?;
    args.output.check(loader)?;

    let mut failed = 0;
    if plans.is_empty() {
        let options = Options { threads: 0, ..args.search.options() };
        let progress = Progress::new(Some(args.runs.into()), !reporter.is_json());
        plans = heuristics::make_plans(&problem, args.runs.into(), &options, &|| progress.bar.inc(1))?;
        failed = usize::from(args.runs) - plans.len();
    }

    let mut learned = heuristics::learn(&problem, &plans, args.tighten)?;
    if failed > 0 {
        learned.summary.push(format!("  {} found no plan", counted(failed, "run")));
    }
    learned.draft = heuristics::relocated(&learned.draft, file, |file| args.output.path_to(file));
    args.output.deliver(&learned, loader, reporter)
}
