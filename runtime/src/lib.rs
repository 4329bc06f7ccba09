//! From the planning IR to a verified plan.
//!
//! This is the one front to the planners. It searches a *route* through the task's graph, shortens and times it, and
//! has the verifier prove the samples that it is about to return. What fails the proof is mended or planned again, so
//! no unverified plan leaves this crate. It knows no syntax, no files and no terminals.

mod advance;
mod attempt;
mod clock;
mod conflict;
mod explain;
mod guides;
mod hints;
mod limits;
mod near_miss;
mod open_loop;
mod overlap;
mod pace;
mod portfolio;
mod posture;
mod retry;
mod route;
mod run_up;
mod samples;
mod schedule;
mod skills;
#[doc(hidden)]
pub mod soft_limits;
mod step;
mod stroke;
mod timetable;
mod trouble;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use taskc_ir::{Diagnostic, Interpolation, Plan, Roadmap, Stored, Task, World};
use taskc_kernel::{Covers, InstructionSet};
use taskc_kinematics::{Exemptions, Geometry, ShapeCache, Tree, always_overlapping};
use taskc_strategy::{Flow, fingers};
use taskc_verify::{Verifier, codes};

#[doc(hidden)]
pub use limits::limits;
pub use near_miss::NearMiss;
#[doc(hidden)]
pub use open_loop::undisturbed;
pub use taskc_verify::LeastGap;

/// Every code that this crate's diagnostics may have.
pub const CODES: &[&str] = codes::ALL;

#[derive(Clone, Debug)]
pub struct Options {
    pub seed: u64,
    pub timeout: Duration,
    /// Samples a second; positive.
    pub rate: f64,
    /// 0 for all cores. The plan does not depend on it.
    pub threads: usize,
    /// Between 0 and 1. Velocity limits are scaled by it, acceleration limits by its square and jerk limits by its cube.
    pub speed: f64,
    pub interrupt: Interrupt,
    /// What to spend on a cheaper plan, once there is one.
    pub optimize: Option<Effort>,
    /// Keeps the roadmap out of a search, to compare the two.
    #[doc(hidden)]
    pub tree_only: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    Time(Duration),
    /// On one thread, and with the same plan every time.
    Tries(u64),
}

impl Options {
    fn thread_count(&self) -> usize {
        if self.threads == 0 { std::thread::available_parallelism().map_or(1, usize::from) } else { self.threads }
    }
}

/// Ends a search from another thread, as if its time had run out. Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_requested(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: 0,
            timeout: Duration::from_secs(10),
            rate: 100.0,
            threads: 0,
            speed: 1.0,
            interrupt: Interrupt::default(),
            optimize: None,
            tree_only: false,
        }
    }
}

/// Where the time went, retries included. With several threads, only `total` is the time that has passed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stats {
    pub setup: Duration,
    pub search: Duration,
    pub shorten: Duration,
    /// Rounding the path, timing it and sampling it.
    pub timing: Duration,
    pub verify: Duration,
    pub total: Duration,
    /// Of the shortened path, in joint space.
    pub length: f64,
}

#[derive(Clone, Debug)]
pub struct Solution {
    pub plan: Plan,
    pub warnings: Vec<Diagnostic>,
    pub stats: Stats,
    /// When each plan was found that was better than those before, and its cost. The last is this one's.
    pub costs: Vec<(Duration, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailureKind {
    BadInput,
    /// No plan was found, or the motion does not satisfy the task.
    Unsatisfied,
}

#[derive(Clone, Debug)]
pub struct Failure {
    pub kind: FailureKind,
    pub diagnostic: Box<Diagnostic>,
    #[doc(hidden)]
    pub near_miss: Option<Box<NearMiss>>,
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        let is_input =
            [codes::OTHER_JOINTS, codes::TOO_MANY_SAMPLES, codes::ROADMAP, codes::NEEDS_RUN].contains(&diagnostic.code);
        Self {
            kind: if is_input { FailureKind::BadInput } else { FailureKind::Unsatisfied },
            diagnostic: Box::new(diagnostic),
            near_miss: None,
        }
    }
}

/// Plans tasks, and keeps what it has derived from each robot's links for the next.
#[derive(Default)]
pub struct Planner {
    shapes: ShapeCache,
    covers: Covers,
}

impl Planner {
    /// `progress` is told in a few words what is going on.
    pub fn plan(
        &mut self,
        world: &World,
        task: &Task,
        options: &Options,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Solution, Failure> {
        self.solve(world, task, options, None, progress)
    }

    /// Plans on `roadmap`, or makes one if there is none. It keeps what the search adds, even if that fails.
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

    /// Where a `plan` that is proved for `task` comes nearest to a collision.
    pub fn least_gap(&mut self, world: &World, task: &Task, plan: &Plan) -> Option<LeastGap> {
        let geometry = Geometry::new(world, &mut self.shapes);
        let task = as_planned(world, task, plan).ok()?;
        with_verifier(&geometry, &task, 1.0, |verifier| verifier.least_gap(plan))
    }

    fn solve(
        &mut self,
        world: &World,
        task: &Task,
        options: &Options,
        roadmap: Option<&mut Option<Roadmap>>,
        progress: &mut dyn FnMut(&str),
    ) -> Result<Solution, Failure> {
        open_loop::refuse(world, task)?;
        let began = Instant::now();
        progress("preparing the scene");
        let geometry = Geometry::new(world, &mut self.shapes);
        self.covers.prepare(&geometry, options.threads);
        with_verifier(&geometry, task, options.speed, |verifier| {
            let deadline = &portfolio::micros(options.timeout).into();
            let instructions = chosen_instructions().unwrap_or_else(|_| InstructionSet::available()[0]);
            let quota = &portfolio::Quota::unlimited();
            let portfolio =
                portfolio::Portfolio { verifier, covers: &self.covers, instructions, options, began, deadline, quota };
            let stats = Stats { setup: began.elapsed(), ..Stats::default() };
            let mut solution =
                soft_limits::solve(&portfolio, roadmap, &mut |portfolio, roadmap| match task.goal.is_some()
                    || roadmap.is_some()
                {
                    true => skills::solve(portfolio, stats, roadmap, progress),
                    false => retry::quickest(portfolio, stats, progress),
                })?;
            solution.warnings.extend(open_loop::undisturbed(task));
            solution.stats.total = began.elapsed();
            Ok(solution)
        })
    }
}

/// Gives `work` what the planner and the verifier know of a task.
#[doc(hidden)]
pub fn with_verifier<T>(geometry: &Geometry, task: &Task, speed: f64, work: impl FnOnce(&Verifier) -> T) -> T {
    let world = geometry.world;
    let (flow, tree) = (Flow::new(world, task), Arc::new(Tree::new(world)));
    // A gripper's fingers are made to meet.
    let among_fingers = (0..world.grippers.len())
        .map(|gripper| fingers(geometry, &tree, gripper))
        .flat_map(|fingers| fingers.iter().flat_map(|&a| fingers.iter().map(move |&b| [a, b])).collect::<Vec<_>>());
    let mut exemptions =
        Exemptions::default().with(world.allowed.iter().map(|allowed| allowed.bodies).chain(among_fingers));
    let overlapping = always_overlapping(geometry, &tree, &exemptions);
    if !overlapping.is_empty() {
        exemptions = exemptions.with(overlapping);
    }
    let limits = limits(world, &tree, speed);
    work(&Verifier { flow: &flow, geometry, tree: &tree, exemptions: &Arc::new(exemptions), limits: &limits })
}

/// The task with the skills and poses that `plan` has chosen for it.
#[doc(hidden)]
pub fn as_planned<'a>(world: &World, task: &'a Task, plan: &Plan) -> Result<std::borrow::Cow<'a, Task>, Failure> {
    let foreign = |why: String| {
        Diagnostic::error(codes::OTHER_JOINTS, format!("the plan is not one for this task: {why}"))
            .label(task.span, "this task")
    };
    Ok(taskc_strategy::as_planned(world, task, plan).map_err(foreign)?)
}

/// Proves that `plan` satisfies `task`, or says where it does not.
pub fn verify(world: &World, task: &Task, plan: &Plan) -> Result<(), Failure> {
    plan.validate().map_err(|cause| Diagnostic::error(codes::OTHER_JOINTS, format!("the plan is damaged: {cause}")))?;
    if plan.sightings.is_none() {
        open_loop::refuse(world, task)?;
    }
    let (geometry, task) = (Geometry::new(world, &mut ShapeCache::default()), as_planned(world, task, plan)?);
    with_verifier(&geometry, &task, 1.0, |verifier| verifier.verify(plan))
        .map_err(|violation| (*violation.diagnostic).into())
}

/// A warning if `plan`, which has passed [`verify`], vouches for no interpolation and would not pass if it did.
pub fn interpolation_warning(world: &World, task: &Task, plan: &Plan) -> Option<Diagnostic> {
    if plan.interpolation.is_some() || plan.sightings.is_some() {
        return None;
    }
    let vouching = Plan { interpolation: Some(Interpolation::CubicOrQuintic), ..plan.clone() };
    let fault = *verify(world, task, &vouching).err()?.diagnostic;

    let message = format!("a controller that joins these samples by cubics or quintics goes wrong: {}", fault.message);
    let warning = Diagnostic::warning(codes::NOT_FOR_QUINTICS, message).help("plan the task again before you send it");
    Some(Diagnostic { labels: fault.labels, ..warning })
}

fn chosen_instructions() -> Result<InstructionSet, String> {
    static CHOICE: std::sync::OnceLock<Result<InstructionSet, String>> = std::sync::OnceLock::new();
    let choose = || {
        let available = InstructionSet::available();
        let Some(name) = std::env::var_os("TASKC_SIMD").filter(|name| !name.is_empty()) else {
            return Ok(available[0]);
        };
        let names = || available.iter().map(|set| set.name()).collect::<Vec<_>>().join(", ");
        available
            .iter()
            .copied()
            .find(|set| name == set.name())
            .ok_or_else(|| format!("TASKC_SIMD is `{}`, but this CPU has: {}", name.display(), names()))
    };
    CHOICE.get_or_init(choose).clone()
}

/// The instruction set that planning uses: the widest, unless the environment variable `TASKC_SIMD` names another.
pub fn instruction_set() -> Result<&'static str, String> {
    chosen_instructions().map(InstructionSet::name)
}
