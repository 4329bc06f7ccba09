//! Drops the constraints of a strategy that keep it from planning in test scenes.

use std::path::{Path, PathBuf};

use taskc_compiler::is_same_file;
pub use taskc_experience::trials::Alternative;
use taskc_experience::trials::{self, Outcome, Trials};
use taskc_ir::{Diagnostic, Severity};

use crate::{Error, ErrorKind, Loader, Options, codes, loader};

/// A strategy, and files that import it and whose tasks must all plan.
pub struct Tests<'a> {
    strategy: &'a Path,
    text: std::sync::Arc<str>,
    scenes: &'a [PathBuf],
    loader: &'a Loader,
}

pub struct Repairs {
    /// The subsets of the constraints that plan in all scenes, the best first. There is one at least.
    pub alternatives: Vec<Alternative>,
    /// How many subsets were tried.
    pub tried: usize,
}

impl<'a> Tests<'a> {
    pub fn open(strategy: &'a Path, scenes: &'a [PathBuf], loader: &'a Loader) -> Result<Self, Error> {
        let text = loader.source(strategy)?.text;
        scenes.iter().try_for_each(|scene| check_scene(scene, strategy, loader))?;
        Ok(Self { strategy, text, scenes, loader })
    }

    /// `options` are for each plan. `progress` is told how many subsets have been tried.
    pub fn run(&self, options: Options, progress: &mut dyn FnMut(usize)) -> Result<Repairs, Error> {
        let package_paths = self.loader.package_paths();
        let trials = Trials { strategy: self.strategy, text: &self.text, scenes: self.scenes, package_paths, options };
        let Some(Outcome { alternatives, tried, last_failure }) = trials::run(&trials, progress) else {
            let message = format!("`{}` has no constraint in any step", self.strategy.display());
            return Err(Error::input(codes::NOTHING_TO_LEARN, message));
        };

        if alternatives.is_empty()
            && let Some((mut diagnostic, sources)) = last_failure
        {
            diagnostic.message.insert_str(0, "no part of the strategy plans in every scene; at last, ");
            return Err(Error::new(ErrorKind::Unsatisfied, diagnostic, &sources));
        }
        Ok(Repairs { alternatives, tried })
    }
}

fn check_scene(scene: &Path, strategy: &Path, loader: &Loader) -> Result<(), Error> {
    // The checks of feasibility may fail: those are the very conflicts that are to be repaired.
    let is_harmless =
        |it: &Diagnostic| it.severity != Severity::Error || it.code.starts_with("E05") || it.code == "E0305";
    let sources = match loader.program(scene) {
        Ok(loaded) if loaded.program.tasks.is_empty() => return loader::task(&loaded.program, scene, None).map(drop),
        Ok(loaded) => loaded.program.sources,
        Err(error) if error.diagnostics.iter().all(is_harmless) => error.sources,
        Err(error) => return Err(error),
    };

    if loader::is_json(scene) || !sources.iter().any(|source| is_same_file(Path::new(&source.path), strategy)) {
        let message = format!("`{}` does not import `{}`, so it cannot test it", scene.display(), strategy.display());
        return Err(Error::call(codes::WRONG_CALL, message).help("name the strategy first, then the scenes".to_owned()));
    }
    Ok(())
}
