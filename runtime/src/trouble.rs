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

pub(crate) enum Cause {
    Breach(Breach),
    /// No leg reaches `nodes`, along the arc at `span`, with these objects held as earlier steps chose to.
    Leg {
        nodes: Vec<usize>,
        span: Span,
        request: Box<Request>,
        setback: Setback,
        grasps: Vec<(ObjectId, Span)>,
    },
    Start(Clash),
    /// No failure: the skill that starts at `node` has these choices of the task still to make.
    Unchosen {
        node: usize,
        slots: std::ops::Range<usize>,
        situation: Box<Situation>,
    },
    /// No draw for a choice would do.
    Lacking {
        choice: Box<Choice>,
        lack: Lack,
    },
    /// A gripper hits something.
    Stroke {
        arc: usize,
        clash: Clash,
    },
    /// The path to this node could not be smoothed.
    Rough {
        node: usize,
    },
    /// The path goes a way that this constraint on velocity forbids.
    WrongWay {
        span: Span,
    },
    /// These bounds are missed by `overrun` seconds in all.
    Late {
        deadlines: Vec<Window>,
        overrun: f64,
    },
    /// Following constraints that read the clock needs more time than was given.
    Hurried {
        node: usize,
        needed: f64,
        given: f64,
    },
    TooLong {
        duration: f64,
        most: f64,
    },
    /// The verifier refused the plan.
    Refuted(Box<Diagnostic>),
}

impl Cause {
    /// By how many seconds it is late; without end if that is not the trouble.
    pub fn overrun(&self) -> f64 {
        if let Self::Late { overrun, .. } = self { *overrun } else { f64::INFINITY }
    }
}

pub(crate) struct Trouble {
    /// How many nodes had been reached.
    pub depth: usize,
    /// Whether no other try can go better.
    pub is_final: bool,
    pub cause: Cause,
}

impl Trouble {
    /// Whether this says more than `other`: it came further, or nearer.
    pub fn outranks(&self, other: &Self) -> bool {
        let rank = |trouble: &Self| {
            let (stage, miss) = match &trouble.cause {
                Cause::Leg { setback: Setback::NoGoal { excess, .. }, .. } => (0, *excess),
                Cause::Leg { setback: Setback::NoPath { apart, .. }, .. } => (3, *apart),
                Cause::Leg { .. } => (1, 0.0),
                Cause::Breach(Breach::Constraint { miss, .. }) => (2, miss.excess),
                Cause::Late { overrun, .. } => (4, *overrun),
                Cause::Hurried { needed, given, .. } => (4, needed / given),
                _ => (2, 0.0),
            };
            // That parallel nodes cannot be reached together says less than why one of them cannot be.
            let together = matches!(&trouble.cause, Cause::Leg { nodes, .. } if nodes.len() > 1);
            (trouble.is_final, trouble.depth, !together, stage, -miss)
        };
        rank(self) > rank(other)
    }
}

pub(crate) fn pairs(geometry: &Geometry, request: &Request) -> Vec<Pair> {
    request.exemptions.pairs(geometry, &request.tree, |_| true)
}

pub(crate) fn start_clash(verifier: &Verifier, run: &Run) -> Option<Cause> {
    let (geometry, tree) = (verifier.geometry, &run.scene.tree);
    let pairs = run.exemptions(geometry, verifier.exemptions).pairs(geometry, tree, |_| true);
    Clash::all(geometry, tree, &pairs, &tree.start(geometry.world)).first().copied().map(Cause::Start)
}

/// For each variable, whether it has the same value at every goal.
pub(crate) fn fixed_variables(request: &Request) -> Vec<bool> {
    let mut is_fixed: Vec<bool> = request.movable.iter().map(|movable| !movable).collect();
    let ranges = request.keep.iter().chain(&request.goal).filter_map(|bound| bound.variable_range(&request.start));
    ranges.for_each(|(variable, range)| is_fixed[variable] |= range.width() == 0.0);
    is_fixed
}

/// Two bodies that collide at `goal`, and lie to each other in the same way at every other goal.
pub(crate) fn unavoidable_clash(geometry: &Geometry, request: &Request, goal: &[f64]) -> Option<Clash> {
    let (tree, is_fixed) = (&request.tree, fixed_variables(request));
    let cannot_part =
        |pair: &Pair| request.cannot_part(Context { geometry, tree }, pair.bodies, |variable| !is_fixed[variable]);
    Clash::all(geometry, tree, &pairs(geometry, request).into_iter().filter(cannot_part).collect::<Vec<_>>(), goal)
        .first()
        .copied()
}

/// Whether no configuration at all can do better than the one at which the leg failed.
pub(crate) fn is_proved(geometry: &Geometry, request: &Request, setback: &Setback) -> bool {
    let (context, is_fixed) = (Context { geometry, tree: &request.tree }, fixed_variables(request));
    match setback {
        Setback::StartCollides => true,
        Setback::NoGoal { nearest, .. } => request.keep.iter().chain(&request.goal).any(|bound| {
            let mut marks = vec![false; is_fixed.len()];
            bound.mark_variables(context, &mut marks);
            !bound.holds(&State::new(context, nearest))
                && marks.iter().zip(&is_fixed).all(|(marked, fixed)| !marked || *fixed)
        }),
        Setback::GoalCollides { goals } => unavoidable_clash(geometry, request, &goals[0]).is_some(),
        Setback::GoalRefused | Setback::NoPath { .. } => false,
    }
}
