//! Plans with a roadmap that is kept in a file.

use std::path::Path;

use taskc_ir::{Program, Roadmap, Stored, Task};
use taskc_runtime::{Options, Planner, Solution};

use crate::input::{self, Loader};
use crate::output;
use crate::problem::Problem;

/// Without a `file` it just plans. The file is written if there was none, or the search has added to it.
pub fn plan(
    planner: &mut Planner,
    file: Option<&Path>,
    loader: &Loader,
    (program, task): (&Program, &Task),
    options: &Options,
    progress: &mut dyn FnMut(&str),
) -> Result<Solution, Problem> {
    let result = match file {
        None => planner.plan(&program.world, task, options, progress),
        Some(file) => {
            let mut roadmap =
                file.exists().then(|| input::stored::<Roadmap>(loader.source(file)?, "a roadmap")).transpose()?;
            if roadmap.is_none() {
                output::check_target(file, loader)?;
            }
            let size = |roadmap: &Roadmap| (roadmap.nodes.len(), roadmap.transitions.len());
            let before = roadmap.as_ref().map(size);
            let result = planner.plan_on(&mut roadmap, &program.world, task, options, progress);
            if let Some(roadmap) = roadmap.filter(|roadmap| Some(size(roadmap)) != before) {
                output::write(Some(file), &roadmap.to_json())?;
            }
            result
        }
    };
    result.map_err(|failure| Problem::from_failure(failure, &program.sources))
}
