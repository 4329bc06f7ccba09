//! A task in a world: planning it, and proving a plan for it.

use std::borrow::Cow;
use std::time::Instant;

use taskc_ir::{Diagnostic, Interpolation, Plan, Roadmap, Stored, Task, World};
use taskc_verify::{LeastGap, codes};

use crate::portfolio::{Portfolio, Quota, micros};
use crate::{Failure, Model, Options, Solution, Stats, instructions, open_loop, retry, skills, soft_limits};

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub model: &'a Model,
    /// One that the model serves. Its start is where the plan begins.
    pub world: &'a World,
    pub task: &'a Task,
}

impl Problem<'_> {
    /// The time limit counts from when the caller `began`. With a place for a `roadmap`, it plans on that one or makes
    /// one, and keeps what the search adds even if that fails. `progress` is told in a few words what is going on.
    pub fn solve(
        self,
        began: Instant,
        options: &Options,
        roadmap: Option<&mut Option<Roadmap>>,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Solution, Failure> {
        let Self { model, world, task } = self;
        open_loop::refuse(world, task)?;

        let mut solution = model.with_verifier(world, task, options.speed, |verifier| {
            let portfolio = Portfolio {
                verifier,
                covers: &model.covers,
                instructions: instructions::chosen_or_widest(),
                options,
                began,
                deadline: &micros(options.timeout).into(),
                quota: &Quota::unlimited(),
            };
            let stats = Stats { setup: began.elapsed(), ..Stats::default() };

            soft_limits::solve(&portfolio, roadmap, &mut |portfolio, roadmap| {
                if task.goal.is_some() || roadmap.is_some() {
                    skills::solve(portfolio, stats, roadmap, progress)
                } else {
                    retry::quickest(portfolio, stats, progress)
                }
            })
        })?;

        solution.warnings.extend(open_loop::undisturbed(task));
        solution.stats.total = began.elapsed();
        Ok(solution)
    }

    /// Proves that `plan` satisfies the task, or says where it does not.
    pub fn verify(self, plan: &Plan) -> Result<(), Failure> {
        let damaged = |cause| Diagnostic::error(codes::OTHER_JOINTS, format!("the plan is damaged: {cause}"));
        plan.validate().map_err(damaged)?;
        if plan.sightings.is_none() {
            open_loop::refuse(self.world, self.task)?;
        }

        let task = as_planned(self.world, self.task, plan)?;
        let proof = self.model.with_verifier(self.world, &task, 1.0, |verifier| verifier.verify(plan));
        proof.map_err(|violation| (*violation.diagnostic).into())
    }

    /// A warning if `plan`, which is proved, vouches for no interpolation and would not pass if it did.
    pub fn interpolation_warning(self, plan: &Plan) -> Option<Diagnostic> {
        if plan.interpolation.is_some() || plan.sightings.is_some() {
            return None;
        }
        let vouching = Plan { interpolation: Some(Interpolation::CubicOrQuintic), ..plan.clone() };
        let fault = *self.verify(&vouching).err()?.diagnostic;

        let message =
            format!("a controller that joins these samples by cubics or quintics goes wrong: {}", fault.message);
        let warning =
            Diagnostic::warning(codes::NOT_FOR_QUINTICS, message).help("plan the task again before you send it");
        Some(Diagnostic { labels: fault.labels, ..warning })
    }

    /// Where `plan`, which is proved, comes nearest to a collision.
    pub fn least_gap(self, plan: &Plan) -> Option<LeastGap> {
        let task = as_planned(self.world, self.task, plan).ok()?;
        self.model.with_verifier(self.world, &task, 1.0, |verifier| verifier.least_gap(plan))
    }
}

/// Plans in one world after another, and keeps what it has derived from each robot's links for the next.
#[derive(Default)]
pub struct Planner {
    model: Model,
}

impl Planner {
    pub fn plan(
        &mut self,
        world: &World,
        task: &Task,
        options: &Options,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Solution, Failure> {
        self.solve(world, task, options, None, progress)
    }

    /// Plans on `roadmap`, or makes one if there is none.
    pub fn plan_on(
        &mut self,
        roadmap: &mut Option<Roadmap>,
        world: &World,
        task: &Task,
        options: &Options,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Solution, Failure> {
        self.solve(world, task, options, Some(roadmap), progress)
    }

    fn solve(
        &mut self,
        world: &World,
        task: &Task,
        options: &Options,
        roadmap: Option<&mut Option<Roadmap>>,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Solution, Failure> {
        let began = Instant::now();
        progress("preparing the scene");
        self.model.rebuild(world, options.threads);
        Problem { model: &self.model, world, task }.solve(began, options, roadmap, progress)
    }
}

/// [`Problem::verify`], for a world that has no model yet.
pub fn verify(world: &World, task: &Task, plan: &Plan) -> Result<(), Failure> {
    Problem { model: &Model::new(world, 1), world, task }.verify(plan)
}

/// The task with the skills and poses that `plan` has chosen for it.
#[doc(hidden)]
pub fn as_planned<'a>(world: &World, task: &'a Task, plan: &Plan) -> Result<Cow<'a, Task>, Failure> {
    let foreign = |why: String| {
        let message = format!("the plan is not one for this task: {why}");
        Diagnostic::error(codes::OTHER_JOINTS, message).label(task.span, "this task")
    };
    Ok(taskc_strategy::as_planned(world, task, plan).map_err(foreign)?)
}
