//! What was compiled, and the problems that it poses.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Instant;

use taskc_ir::{Diagnostic, Plan, Program, Roadmap, Source, Task, World};
use taskc_runtime::{Failure, LeastGap, Model, Options, Solution};

use crate::{Error, Loader, Warn, WorldState, codes, loader, start};

/// The instruction set that planning uses, or an error if the environment asks for one that the processor lacks.
pub fn instruction_set() -> Result<&'static str, Error> {
    taskc_runtime::instruction_set().map_err(|message| Error::call(codes::WRONG_CALL, message))
}

/// A compiled file. Any number of threads may plan with one session at once.
pub struct Session {
    program: Program,
    /// What messages call it.
    file: PathBuf,
    /// Built for the first plan or proof, and shared by all that follow.
    model: OnceLock<Model>,
}

/// A task, and the world in the state from which it is to be done.
pub struct Problem<'a> {
    session: &'a Session,
    pub world: Cow<'a, World>,
    pub task: Cow<'a, Task>,
    /// What the spans of both point into.
    pub sources: Cow<'a, [Source]>,
}

impl Session {
    pub fn new(program: Program, file: &Path) -> Self {
        Self { program, file: file.to_owned(), model: OnceLock::new() }
    }

    /// Compiles a task file, or opens an IR file.
    pub fn load(file: &Path, loader: &Loader, warn: Warn) -> Result<Self, Error> {
        let loaded = loader.program(file)?;
        warn(&loaded.diagnostics, &loaded.program.sources);
        Ok(Self::new(loaded.program, file))
    }

    pub fn program(&self) -> &Program {
        &self.program
    }

    pub fn file(&self) -> &Path {
        &self.file
    }

    /// As the source declares it.
    pub fn state(&self) -> WorldState {
        WorldState::declared(&self.program.world)
    }

    /// With the joints that `start` gives, if there is one: SRDF states, values, or a file that a robot has published.
    pub fn state_from(&self, start: Option<&str>, loader: &Loader, warn: Warn) -> Result<WorldState, Error> {
        let mut state = self.state();
        if let Some(start) = start {
            warn(&start::read(&self.program.world, start, loader, &mut state)?, &[]);
        }
        Ok(state)
    }

    /// `name` if there is such a task. It picks the task that a plan was made for, unless the user names another.
    pub fn known_task<'a>(&self, name: &'a str) -> Option<&'a str> {
        self.program.tasks.iter().any(|task| task.name == name).then_some(name)
    }

    /// Of the task called `name`, or the only one. `state` must come from this session.
    pub fn problem(&self, name: Option<&str>, state: &WorldState) -> Result<Problem<'_>, Error> {
        Ok(self.problem_of(Cow::Borrowed(loader::task(&self.program, &self.file, name)?), state))
    }

    pub(crate) fn problem_of<'a>(&'a self, mut task: Cow<'a, Task>, state: &WorldState) -> Problem<'a> {
        let mut world = Cow::Borrowed(&self.program.world);
        let mut sources = Cow::Borrowed(&self.program.sources[..]);
        state.apply(&mut world, &mut sources);
        if !state.held.is_empty() {
            task.to_mut().held.clone_from(&state.held);
        }
        Problem { session: self, world, task, sources }
    }
}

impl Problem<'_> {
    /// The session's program, as if its source declared this state.
    pub fn program(&self) -> Program {
        Program {
            sources: self.sources.to_vec(),
            world: World::clone(&self.world),
            tasks: self.session.program.tasks.clone(),
        }
    }

    /// If the model is yet to be built, that may use so many `threads`.
    pub(crate) fn on_model(&self, threads: usize) -> taskc_runtime::Problem<'_> {
        let model = self.session.model.get_or_init(|| Model::new(&self.session.program.world, threads));
        taskc_runtime::Problem { model, world: &self.world, task: &self.task }
    }

    pub(crate) fn error(&self, failure: Failure) -> Error {
        Error::from_failure(failure, &self.sources)
    }

    /// A verified plan. `progress` is told in a few words what is going on.
    pub fn plan(&self, options: &Options, progress: &mut dyn FnMut(&str)) -> Result<Solution, Error> {
        self.solve(options, None, progress).map_err(|failure| self.error(failure))
    }

    /// Plans on `roadmap`, or makes one if there is none. It keeps what the search adds, even if that fails.
    pub fn plan_on(
        &self,
        roadmap: &mut Option<Roadmap>,
        options: &Options,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Solution, Error> {
        self.solve(options, Some(roadmap), progress).map_err(|failure| self.error(failure))
    }

    pub(crate) fn solve(
        &self,
        options: &Options,
        roadmap: Option<&mut Option<Roadmap>>,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Solution, Failure> {
        // Building the model counts against the time limit.
        let began = Instant::now();
        progress("preparing the scene");
        self.on_model(options.threads).solve(began, options, roadmap, progress)
    }

    /// Proves that `plan` satisfies the task. Returns a warning if its samples are not safe to interpolate.
    pub fn verify(&self, plan: &Plan) -> Result<Option<Diagnostic>, Error> {
        let problem = self.on_model(1);
        problem.verify(plan).map_err(|failure| self.error(failure))?;
        Ok(problem.interpolation_warning(plan))
    }

    /// Where a `plan` that is proved comes nearest to a collision.
    pub fn least_gap(&self, plan: &Plan) -> Option<LeastGap> {
        self.on_model(1).least_gap(plan)
    }
}
