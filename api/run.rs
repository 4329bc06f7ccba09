//! Running a task in closed loop.

use taskc_session::run::{self, RunOptions};

use crate::{Error, Options, Plan, Session, State};

/// What a task runs on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Robot {
    /// A simulator in which objects stay where they are let go.
    Kinematic,
    /// A simulator in which objects fall, slide and can be pushed.
    #[cfg(feature = "physics")]
    Physics,
    /// What this shell command connects to. It must speak the driver protocol.
    Driver(String),
}

/// A run that has begun, and has come to rest.
#[derive(Clone, Debug)]
#[must_use = "a run may have failed"]
#[non_exhaustive]
pub struct Run {
    /// `Ok` only if the task was achieved.
    pub result: Result<(), Error>,
    /// The set points that were sent, with the run's warnings. `None` if there were none.
    pub record: Option<Plan>,
}

impl Session {
    /// Plans `task` from `state`, follows the plan, and plans again when the world turns out otherwise. `options` are for
    /// each plan. `note` is told what a person would want to know, with its time in seconds. Fails if the run cannot begin.
    pub fn run(
        &self,
        task: &str,
        state: &State,
        robot: &Robot,
        options: &Options,
        mut note: impl FnMut(f64, &str),
    ) -> Result<Run, Error> {
        let problem = self.problem(task, state)?;
        if !problem.task.held.is_empty() {
            let message = "a run begins with empty hands, since no driver can be told what is held already";
            return Err(Error::new(taskc_session::codes::START_STATE, message));
        }

        let robot = match robot {
            Robot::Kinematic => run::Robot::Simulated { has_physics: false, truth: None },
            #[cfg(feature = "physics")]
            Robot::Physics => run::Robot::Simulated { has_physics: true, truth: None },
            Robot::Driver(command) => run::Robot::Driver(command),
        };
        let mut warnings: Vec<_> = state.inner.warnings().cloned().chain(problem.idle_disturbances(&robot)).collect();
        let options = RunOptions { robot, planning: options.checked()?, is_reactive: false, estimated: None };
        let run = problem.run(options, &mut note).map_err(Error::first)?;

        warnings.extend(run.warnings);
        let warnings = Error::all(&warnings, &problem.sources);
        let record = (!run.record.segments.is_empty()).then_some(Plan { plan: run.record, warnings });
        Ok(Run { result: run.result.map_err(Error::first), record })
    }
}
