//! Guides for a task, from how its plans approach their goals.

use std::path::Path;

use taskc_ir::Plan;

use super::{Learned, nothing_to_learn};
use crate::{Error, Loader, Options, Problem, loader};

/// A task that fails this often before its first plan is not worth waiting for.
const PATIENCE: u64 = 3;

/// A past plan, which must satisfy the task.
pub fn read_plan(problem: &Problem, path: &Path, loader: &Loader) -> Result<Plan, Error> {
    let plan: Plan = loader::stored(loader.source(path)?, "a plan")?;
    if let Err(mut failure) = problem.on_model(1).verify(&plan) {
        failure.diagnostic.message.insert_str(0, &format!("`{}`: ", path.display()));
        return Err(problem.error(failure));
    }
    Ok(plan)
}

/// The plans that so many `runs` find, with seeds that count up from the options'. `step` is called after each run.
pub fn make_plans(problem: &Problem, runs: u64, options: &Options, step: &dyn Fn()) -> Result<Vec<Plan>, Error> {
    let mut plans = Vec::new();
    for run in 0..runs {
        let options = Options { seed: options.seed.wrapping_add(run), ..options.clone() };
        match problem.plan(&options, &mut |_| {}) {
            Ok(solution) => plans.push(solution.plan),
            Err(error) if plans.is_empty() && run + 1 >= PATIENCE => return Err(error),
            Err(_) => {}
        }
        step();
    }
    Ok(plans)
}

/// The task's source with guides. With `tighten`, each goal is also confined to where the plans ended.
pub fn learn(problem: &Problem, plans: &[Plan], tighten: bool) -> Result<Learned, Error> {
    taskc_experience::heuristics::learn(&problem.program(), &problem.task, plans, tighten).map_err(nothing_to_learn)
}

/// A changed copy of `original`, with each relative path to a file replaced by the literal that `path_to` gives.
pub fn relocated(draft: &str, original: &Path, path_to: impl Fn(&Path) -> String) -> String {
    taskc_experience::with_paths(draft, |text| {
        let file = loader::folder_of(original).join(text);
        (Path::new(text).is_relative() && file.is_file()).then(|| path_to(&file))
    })
}
