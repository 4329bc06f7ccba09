//! Pictures of a task with its motion. One is drawn even if the task fails, since that is when it helps most.

mod overlay;

use std::borrow::Cow;
use std::path::Path;
use std::time::Duration;

use taskc_ir::{Diagnostic, Graph, Plan, Program, Task};
use taskc_runtime::{Failure, FailureKind};
use taskc_view::{Motion, Subject};

use self::overlay::Overlay;
use crate::learn::recordings::Take;
use crate::learn::stand_in;
use crate::{Error, Loader, Options, Problem, Session, WorldState};

/// How long to look for the nearest attempt at a task that the compiler has proved impossible.
const HOPELESS: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// One page that works offline.
    Html,
    /// Animated binary glTF.
    Glb,
    /// The strategy graph, for Graphviz.
    Dot,
}

pub struct Picture {
    pub bytes: Vec<u8>,
    /// How the motion that it shows fails its task.
    pub failure: Option<Error>,
}

pub struct Request<'a> {
    /// Which task, if the session has several.
    pub task: Option<&'a str>,
    pub state: &'a WorldState,
    pub format: Format,
    /// Without one, the task is planned with the `options`.
    pub plan: Option<Plan>,
    pub options: Options,
    /// The compiler's proof that a task cannot be done.
    pub impossible: Option<&'a Diagnostic>,
}

/// Stands in for the task of a file that has only a scene.
fn idle(file: &Path) -> Task {
    Task::new(file.file_stem().unwrap_or_default().to_string_lossy().into(), Graph::new(Default::default()))
}

pub fn draw(session: &Session, mut request: Request, progress: &mut dyn FnMut(&str)) -> Result<Picture, Error> {
    let tasks = &session.program().tasks;
    let is_scene_only = tasks.is_empty() && request.task.is_none() && request.plan.is_none();
    let problem = if is_scene_only {
        session.problem_of(Cow::Owned(idle(session.file())), request.state)
    } else {
        let planned = request.plan.as_ref().and_then(|plan| session.known_task(&plan.task));
        session.problem(request.task.or(planned), request.state)?
    };

    // The graph of a goal is known only once it is planned.
    let needs_motion = !is_scene_only && (request.format != Format::Dot || problem.task.goal.is_some());
    let (plan, failure) = if needs_motion { motion(&problem, &mut request, progress) } else { (None, None) };
    if let Some(failure) = failure.as_ref().filter(|failure| failure.kind == FailureKind::BadInput) {
        return Err(problem.error(failure.clone()));
    }

    let near_miss = failure.as_ref().and_then(|failure| failure.near_miss.as_deref());
    let motion = plan.as_ref().map(Motion::Plan).or(near_miss.map(Motion::NearMiss)).unwrap_or(Motion::None);
    // With several tasks, the compiler's proof may be about another.
    let proof = request.impossible.filter(|_| tasks.len() == 1);
    let fault = failure.as_ref().map(|failure| proof.unwrap_or(&failure.diagnostic));

    let planned = plan.as_ref().and_then(|plan| taskc_runtime::as_planned(&problem.world, &problem.task, plan).ok());
    let attempted = near_miss.and_then(|near_miss| near_miss.task.as_ref());
    let task = planned.as_deref().or(attempted).unwrap_or(&problem.task);

    let program = problem.program();
    let subject = Subject { program: &program, task, motion, fault };
    let bytes = match request.format {
        Format::Html => taskc_view::page(&subject).into_bytes(),
        Format::Glb => taskc_view::glb(&subject),
        Format::Dot => taskc_view::dot(&program, task).into_bytes(),
    };
    Ok(Picture { bytes, failure: failure.map(|failure| problem.error(failure)) })
}

/// The plan that was given, and why it is wrong; or one that is found, or why none is.
fn motion(problem: &Problem, request: &mut Request, progress: &mut dyn FnMut(&str)) -> (Option<Plan>, Option<Failure>) {
    if let Some(plan) = request.plan.take() {
        let failure = problem.on_model(1).verify(&plan).err();
        return (Some(plan), failure);
    }

    if request.impossible.is_some() {
        request.options.timeout = HOPELESS;
    }
    match problem.solve(&request.options, None, progress) {
        Ok(solution) => (Some(solution.plan), None),
        Err(failure) => (None, Some(failure)),
    }
}

/// A page with `takes` over the task or strategy of `file`, or over its objects if it has neither.
pub fn draw_takes(file: &Path, task: Option<&str>, takes: &[Take], loader: &Loader) -> Result<Picture, Error> {
    let program = loader.program(file)?.program;
    if !stand_in::has_motion(&program) && task.is_none() {
        let overlay = overlay::over_objects(program.world.clone(), takes);
        return Ok(page_of(overlay, program, &idle(file)));
    }

    let opened = stand_in::open(file, task, loader)?;
    let overlay = overlay::over_strategy(&opened, takes)?;
    Ok(page_of(overlay, opened.program, &Task { name: opened.name, ..opened.task }))
}

fn page_of(Overlay { world, takes, failure }: Overlay, program: Program, task: &Task) -> Picture {
    let fault = failure.as_ref().map(|failure| &failure.diagnostics[0]);
    let subject = Subject { program: &Program { world, ..program }, task, motion: Motion::Recorded(&takes), fault };
    Picture { bytes: taskc_view::page(&subject).into_bytes(), failure }
}
