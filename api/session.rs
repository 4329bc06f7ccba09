//! A compiled cell that plans from any state.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use taskc_session::loader::Loaded;
use taskc_session::{Loader, Problem, codes, export};

use crate::{Error, Format, Options, Plan, State, Written};

/// What messages call source that was given as text.
const TEXT_NAME: &str = "<text>";

/// A compiled task file. The first plan prepares its shapes, and all later ones share them. So do clones, and any number
/// of threads may plan at once.
#[derive(Clone)]
pub struct Session {
    pub(crate) inner: Arc<taskc_session::Session>,
    warnings: Arc<[Error]>,
}

impl Session {
    /// Compiles a task file, or opens an IR file. Fails with the first error.
    pub fn load(file: impl AsRef<Path>) -> Result<Self, Error> {
        Self::load_with_packages(file, &[])
    }

    /// `package://` files are also looked for in `packages`.
    pub fn load_with_packages(file: impl AsRef<Path>, packages: &[PathBuf]) -> Result<Self, Error> {
        Self::new(Loader::new(packages.to_vec()).program(file.as_ref()), file.as_ref())
    }

    /// Compiles `text`, whose relative paths start from `folder`. `package://` files are also looked for in `packages`.
    pub fn from_text(text: &str, folder: impl AsRef<Path>, packages: &[PathBuf]) -> Result<Self, Error> {
        let loader = Loader::new(packages.to_vec());
        Self::new(loader.program_from_text(text, folder.as_ref(), TEXT_NAME), Path::new(TEXT_NAME))
    }

    fn new(loaded: Result<Loaded, taskc_session::Error>, file: &Path) -> Result<Self, Error> {
        let Loaded { program, diagnostics } = loaded.map_err(Error::first)?;
        let warnings = Error::all(&diagnostics, &program.sources).into();
        Ok(Self { inner: Arc::new(taskc_session::Session::new(program, file)), warnings })
    }

    /// Those of the compiler.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    /// Their names.
    pub fn tasks(&self) -> impl Iterator<Item = &str> {
        self.inner.program().tasks.iter().map(|task| task.name.as_str())
    }

    /// As the source declares it.
    pub fn state(&self) -> State {
        State { session: self.inner.clone(), inner: self.inner.state() }
    }

    pub(crate) fn problem(&self, task: &str, state: &State) -> Result<Problem<'_>, Error> {
        if !Arc::ptr_eq(&self.inner, &state.session) {
            return Err(Error::new(codes::START_STATE, "the state comes from another session"));
        }
        self.inner.problem(Some(task), &state.inner).map_err(Error::first)
    }

    /// A verified plan for `task` that begins in `state`.
    pub fn plan(&self, task: &str, state: &State, options: &Options) -> Result<Plan, Error> {
        self.plan_with_progress(task, state, options, |_| {})
    }

    /// The same, and `progress` is told in a few words what is going on.
    pub fn plan_with_progress(
        &self,
        task: &str,
        state: &State,
        options: &Options,
        mut progress: impl FnMut(&str),
    ) -> Result<Plan, Error> {
        let options = options.checked()?;
        let problem = self.problem(task, state)?;
        let solution = problem.plan(&options, &mut progress).map_err(Error::first)?;

        let warnings: Vec<_> = state.inner.warnings().cloned().chain(solution.warnings).collect();
        Ok(Plan { plan: solution.plan, warnings: Error::all(&warnings, &problem.sources) })
    }

    /// Proves that `plan`, begun in `state`, satisfies the task that it names. Returns any warnings.
    pub fn verify(&self, plan: &Plan, state: &State) -> Result<Vec<Error>, Error> {
        let problem = self.problem(&plan.plan.task, state)?;
        let warning = problem.verify(&plan.plan).map_err(Error::first)?;
        Ok(Error::all(warning.as_slice(), &problem.sources))
    }

    /// The trajectory of a `plan` that begins in `state`. With `joints`, only that robot's `moves`, or that SRDF group or
    /// gripper.
    pub fn export(&self, plan: &Plan, state: &State, format: Format, joints: Option<&str>) -> Result<Written, Error> {
        let world = self.problem(&plan.plan.task, state)?.world;
        let format = match format {
            Format::Csv => export::Format::Csv,
            Format::Yaml => export::Format::Yaml,
        };

        let selection = joints.map(|name| format.select(&world, name)).transpose().map_err(Error::first)?;
        let (text, warnings) = format.export(&plan.plan, &world, selection.as_ref()).map_err(Error::first)?;
        Ok(Written { text, warnings: Error::all(&warnings, &[]) })
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Session").field("file", &self.inner.file()).finish_non_exhaustive()
    }
}
