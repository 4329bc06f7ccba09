//! A roadmap that is kept in a file.

use std::path::Path;

use taskc_ir::{Roadmap, Stored};
use taskc_session::{Error, Loader, Solution, loader};

use crate::output;

/// Lets `plan` use the roadmap in `file`, or make one. The file is written if there was none, or `plan` has added to it.
pub fn plan_on(
    file: &Path,
    loader: &Loader,
    plan: impl FnOnce(&mut Option<Roadmap>) -> Result<Solution, Error>,
) -> Result<Solution, Error> {
    let mut roadmap = None;
    if file.exists() {
        roadmap = Some(loader::stored::<Roadmap>(loader.source(file)?, "a roadmap")?);
    } else {
        output::check_target(file, loader)?;
    }

    let size = |roadmap: &Roadmap| (roadmap.nodes.len(), roadmap.transitions.len());
    let before = roadmap.as_ref().map(size);
    let result = plan(&mut roadmap);

    if let Some(roadmap) = roadmap.filter(|roadmap| Some(size(roadmap)) != before) {
        output::write(Some(file), &roadmap.to_json())?;
    }
    result
}
