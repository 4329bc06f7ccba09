//! `taskc learn heuristics`

use std::path::PathBuf;

use clap::{Args, value_parser};
use taskc_ir::{Plan, Program, Task};
use taskc_runtime::{Options, Planner};

use super::{deliver, refused, relocated};
use crate::args::{Search, Subject};
use crate::commands::{counted, instruction_set, prepare};
use crate::input::{self, Loader};
use crate::problem::{Problem, code};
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

pub fn run(args: &Heuristics, loader: &Loader, reporter: Reporter) -> Result<(), Problem> {
    instruction_set()?;
    let file = &args.subject.file;
    if input::is_json(file) {
        let message = format!("`{}` is no source, so no guides can be added to it", file.display());
        return Err(
            Problem::call(code::WRONG_CALL, message).help("name the `.task` file first, then its plans".to_owned())
        );
    }
    let program = prepare(&args.subject, loader, reporter)?;
    let task = input::task(&program, file, args.subject.task.as_deref())?;
    let read = |path: &PathBuf| {
        let plan: Plan = input::stored(loader.source(path)?, "a plan")?;
        taskc_runtime::verify(&program.world, task, &plan).map(|()| plan).map_err(|mut failure| {
            failure.diagnostic.message = format!("`{}`: {}", path.display(), failure.diagnostic.message);
            Problem::from_failure(failure, &program.sources)
        })
    };
    let given = args.plans.iter().map(read).collect::<Result<Vec<Plan>, Problem>>()?;
    args.output.check(loader)?;
    let plans = if given.is_empty() { make_plans(args, &program, task, reporter)? } else { given };
    let mut learned = taskc_experience::heuristics::learn(&program, task, &plans, args.tighten).map_err(refused)?;
    let failed = if args.plans.is_empty() { usize::from(args.runs) - plans.len() } else { 0 };
    learned.summary.extend((failed > 0).then(|| format!("  {} found no plan", counted(failed, "run"))));
    learned.draft = relocated(&learned.draft, file, &args.output);
    deliver(learned, &args.output, loader, reporter)
}

fn make_plans(args: &Heuristics, program: &Program, task: &Task, reporter: Reporter) -> Result<Vec<Plan>, Problem> {
    /// A task that fails this often before its first plan is not worth waiting for.
    const PATIENCE: u64 = 3;
    let (mut planner, first) = (Planner::default(), taskc_runtime::Options { threads: 0, ..args.search.options() });
    let (progress, mut plans) = (Progress::new(Some(args.runs.into()), !reporter.is_json()), Vec::new());
    for run in 0..u64::from(args.runs) {
        let options = Options { seed: first.seed.wrapping_add(run), ..first.clone() };
        match planner.plan(&program.world, task, &options, &mut |_| {}) {
            Ok(solution) => plans.push(solution.plan),
            Err(failure) if plans.is_empty() && run + 1 >= PATIENCE => {
                return Err(Problem::from_failure(failure, &program.sources));
            }
            Err(_) => {}
        }
        progress.bar.inc(1);
    }
    Ok(plans)
}
