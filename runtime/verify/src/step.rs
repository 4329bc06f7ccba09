//! One step of a plan, from one instant to the next, and what must hold on it.

use std::ops::Range;

use taskc_constraints::{Context, Freedom, State};
use taskc_ir::{Diagnostic, Span};
use taskc_kinematics::Pair;
use taskc_strategy::{Role, Run};

use crate::collisions::{Clearance, first_clash};
use crate::track::Track;
use crate::{Fault, Scope, Verifier, codes, keeps};

/// How far the first sample may be from the start, and a joint may drift that must stand still.
pub(crate) const STILL: f64 = 1e-5;
/// The speed that counts as rest.
pub(crate) const REST: f64 = 1e-6;

pub(crate) struct Step<'a> {
    pub run: &'a Run<'a>,
    pub track: &'a Track,
    pub segment: usize,
    /// When the segment begins.
    pub offset: f64,
    /// The step has the piece after each of these.
    pub samples: Range<usize>,
}

impl Step<'_> {
    pub fn context<'c>(&'c self, verifier: &'c Verifier) -> Context<'c> {
        Context { geometry: verifier.geometry, tree: &self.run.scene.tree }
    }

    /// The pairs that must not collide, but for those that never come within `margin`.
    pub fn pairs(&self, verifier: &Verifier, margin: f64) -> Vec<Pair> {
        let exemptions = self.run.exemptions(verifier.geometry, verifier.exemptions);
        let extents = self.track.extents(self.samples.clone());
        exemptions.pairs_in_reach(verifier.geometry, &self.run.scene.tree, |_| true, &extents, margin)
    }

    pub fn freedom(&self, verifier: &Verifier) -> Freedom {
        let start = State::new(self.context(verifier), self.track.row(0, self.samples.start));
        Freedom { keep: self.run.path_constraints(&start), movable: self.run.may_move(verifier.geometry) }
    }
}

pub(crate) fn check(verifier: &Verifier, step: &Step, scope: Scope) -> Result<(), Fault> {
    let world = verifier.flow.world;
    let task = verifier.flow.task;
    let innermost = step.run.arcs().filter(|(_, arc)| !matches!(arc.role, Role::Call)).last();
    let span = innermost.map_or(task.span, |(_, arc)| arc.span);

    let may_move = step.run.may_move(verifier.geometry);
    let why = "in a step that must leave it still";
    check_still(verifier, step.track, step.samples.clone(), |variable| may_move[variable], why, span)?;

    let context = step.context(verifier);
    keeps::check(step, context, scope)?;

    let clearance = (task.clearance > 0.0).then(|| Clearance { gap: task.clearance, freedom: step.freedom(verifier) });
    let pairs = step.pairs(verifier, task.clearance);
    let Some((time, clash)) = first_clash(context, &pairs, clearance.as_ref(), step.track, step.samples.clone()) else {
        return Ok(());
    };
    let message = format!("at {time:.3} s {}", clash.describe(world));
    let diagnostic = Diagnostic::error(codes::COLLISION, message).label(span, "on this arc");
    Err((time, Box::new(clash.label(world, diagnostic))))
}

/// That the other variables stay as they are over the pieces after `samples`.
pub(crate) fn check_still(
    verifier: &Verifier,
    track: &Track,
    samples: Range<usize>,
    may_move: impl Fn(usize) -> bool,
    why: &str,
    span: Span,
) -> Result<(), Fault> {
    if samples.is_empty() {
        return Ok(());
    }
    for variable in (0..track.width()).filter(|&variable| !may_move(variable)) {
        let moves = |&sample: &usize| {
            let drift = track.row(0, sample)[variable] - track.row(0, samples.start)[variable];
            drift.abs() > STILL || track.row(1, sample)[variable].abs() > REST
        };
        if let Some(sample) = (samples.start..=samples.end).find(moves) {
            let what = format!("moves {why}");
            return Err(joint_fault(verifier, track, sample, codes::MUST_BE_STILL, variable, &what, Some(span)));
        }
    }
    Ok(())
}

/// Without a `span` it points at the joint.
pub(crate) fn joint_fault(
    verifier: &Verifier,
    track: &Track,
    sample: usize,
    code: &'static str,
    variable: usize,
    what: &str,
    span: Option<Span>,
) -> Fault {
    let world = verifier.flow.world;
    let joint = verifier.tree.variables[variable].joint;
    let time = track.times[sample];
    let diagnostic = Diagnostic::error(code, format!("at {time:.3} s `{}` {what}", world.joint_name(joint)));
    (time, Box::new(diagnostic.label(span.unwrap_or(world.joints[joint].span), "here")))
}
