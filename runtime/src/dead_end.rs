//! What stopped a search, and whether any other try could do better.

use taskc_choices::Lack;
use taskc_constraints::{Context, State};
use taskc_ir::{Choice, Diagnostic, ObjectId, Span};
use taskc_kinematics::{Geometry, Pair};
use taskc_search::{Request, Setback};
use taskc_strategy::{Breach, Run, Window};
use taskc_verify::Verifier;
use taskc_verify::report::Clash;

use crate::skills::Situation;

/// The depth of a leg that could not be connected: it came further than any sketch that was not finished.
pub(crate) const DEPTH_OF_CONNECTING: usize = usize::MAX / 2;
/// The depth of a whole route that could not be timed or proved.
pub(crate) const DEPTH_OF_FINISHING: usize = usize::MAX - 1;

pub(crate) enum Cause {
    /// The graph's rules forbid a step.
    Breach(Breach),
    /// No leg reaches `nodes`, along the arc at `span`, with these objects held as earlier steps chose to.
    Leg { nodes: Vec<usize>, span: Span, request: Box<Request>, setback: Setback, grasps: Vec<(ObjectId, Span)> },
    /// The start is in collision.
    Start(Clash),
    /// No failure: the skill that starts at `node` has these choices of the task still to make.
    Unchosen { node: usize, slots: std::ops::Range<usize>, situation: Box<Situation> },
    /// No draw for a choice would do.
    Lacking { choice: Box<Choice>, lack: Lack },
    /// A gripper hits something.
    Stroke { arc: usize, clash: Clash },
    /// The path to this node could not be smoothed.
    Rough { node: usize },
    /// The path goes a way that this constraint on velocity forbids.
    WrongWay { span: Span },
    /// These bounds are missed by `overrun` seconds in all.
    Late { deadlines: Vec<Window>, overrun: f64 },
    /// Following constraints that read the clock needs more time than was given.
    Hurried { node: usize, needed: f64, given: f64 },
    /// The plan would have more than `most` samples.
    TooLong { duration: f64, most: f64 },
    /// The verifier refused the plan.
    Refuted(Box<Diagnostic>),
}

impl Cause {
    /// By how many seconds it is late; infinite if lateness is not the cause.
    pub fn overrun(&self) -> f64 {
        if let Self::Late { overrun, .. } = self { *overrun } else { f64::INFINITY }
    }
}

/// Where a search could not go on. The one that came furthest is what the user is told of.
pub(crate) struct DeadEnd {
    /// How many nodes had been reached.
    pub depth: usize,
    /// Whether no other try can go better.
    pub is_final: bool,
    pub cause: Cause,
}

/// How far the work on one step came, least first.
#[derive(PartialEq, PartialOrd)]
enum Stage {
    NoGoal,
    BadGoal,
    Other,
    NoPath,
    Timing,
}

impl DeadEnd {
    /// Whether this says more than `other`: it came further, or nearer.
    pub fn outranks(&self, other: &Self) -> bool {
        self.rank() > other.rank()
    }

    fn rank(&self) -> (bool, usize, bool, Stage, f64) {
        let (stage, miss) = match &self.cause {
            Cause::Leg { setback: Setback::NoGoal { excess, .. }, .. } => (Stage::NoGoal, *excess),
            Cause::Leg { setback: Setback::NoPath { apart, .. }, .. } => (Stage::NoPath, *apart),
            Cause::Leg { .. } => (Stage::BadGoal, 0.0),
            Cause::Breach(Breach::Constraint { miss, .. }) => (Stage::Other, miss.excess),
            Cause::Late { overrun, .. } => (Stage::Timing, *overrun),
            Cause::Hurried { needed, given, .. } => (Stage::Timing, needed / given),
            _ => (Stage::Other, 0.0),
        };

        // That parallel nodes cannot be reached together says less than why one of them cannot be.
        let is_about_several = matches!(&self.cause, Cause::Leg { nodes, .. } if nodes.len() > 1);
        (self.is_final, self.depth, !is_about_several, stage, -miss)
    }
}

/// The pairs of bodies that must not collide on the leg.
pub(crate) fn pairs(geometry: &Geometry, request: &Request) -> Vec<Pair> {
    request.exemptions.pairs(geometry, &request.tree, |_| true)
}

/// The deepest collision at the task's start, if there is one.
pub(crate) fn start_clash(verifier: &Verifier, run: &Run) -> Option<Cause> {
    let geometry = verifier.geometry;
    let tree = &run.scene.tree;

    let pairs = run.exemptions(geometry, verifier.exemptions).pairs(geometry, tree, |_| true);
    let clashes = Clash::all(geometry, tree, &pairs, &tree.start(geometry.world));
    clashes.first().copied().map(Cause::Start)
}

/// For each variable, whether it has the same value at every goal.
pub(crate) fn fixed_variables(request: &Request) -> Vec<bool> {
    let mut is_fixed: Vec<bool> = request.movable.iter().map(|movable| !movable).collect();
    for bound in request.keep.iter().chain(&request.goal) {
        if let Some((variable, range)) = bound.variable_range(&request.start) {
            is_fixed[variable] |= range.width() == 0.0;
        }
    }
    is_fixed
}

/// Two bodies that collide at `goal`, and lie to each other in the same way at every other goal.
pub(crate) fn unavoidable_clash(geometry: &Geometry, request: &Request, goal: &[f64]) -> Option<Clash> {
    let context = Context { geometry, tree: &request.tree };
    let is_fixed = fixed_variables(request);

    let mut rigid_pairs = pairs(geometry, request);
    rigid_pairs.retain(|pair| request.cannot_part(context, pair.bodies, |variable| !is_fixed[variable]));
    Clash::all(geometry, context.tree, &rigid_pairs, goal).first().copied()
}

/// Whether no configuration at all can do better than the one at which the leg failed.
pub(crate) fn is_proved(geometry: &Geometry, request: &Request, setback: &Setback) -> bool {
    match setback {
        Setback::StartCollides => true,
        Setback::NoGoal { nearest, .. } => misses_for_good(geometry, request, nearest),
        Setback::GoalCollides { goals } => unavoidable_clash(geometry, request, &goals[0]).is_some(),
        Setback::GoalRefused | Setback::NoPath { .. } => false,
    }
}

/// Whether `q` misses a constraint that reads only variables which are the same at every goal.
fn misses_for_good(geometry: &Geometry, request: &Request, q: &[f64]) -> bool {
    let context = Context { geometry, tree: &request.tree };
    let state = State::new(context, q);
    let is_fixed = fixed_variables(request);

    request.keep.iter().chain(&request.goal).any(|bound| {
        let mut is_read = vec![false; is_fixed.len()];
        bound.mark_variables(context, &mut is_read);
        let reads_only_fixed = is_read.iter().zip(&is_fixed).all(|(is_read, is_fixed)| !is_read || *is_fixed);
        reads_only_fixed && !bound.holds(&state)
    })
}
