//! What was in a skill's way, and which skill kept a goal from being reached.

use std::collections::BTreeMap;

use taskc_constraints::Rng;
use taskc_ir::{BodyId, Diagnostic, Owner, Span};
use taskc_search::Setback;
use taskc_strategy::{Act, Breach, Flow};
use taskc_verify::report::Clash;
use taskc_verify::{Verifier, codes, first_collision_on_line};

use super::deed::{Deed, Stage};
use super::sketch::{Mishap, Sketcher};
use crate::Failure;
use crate::dead_end::{Cause, DeadEnd};
use crate::explain::explain;

/// The other objects that a skill may move, and the other robots, that had a part in the dead end.
pub(super) fn obstacles(sketcher: &Sketcher, act: Act, dead_end: &DeadEnd) -> Vec<Owner> {
    let (world, geometry) = (sketcher.world, sketcher.base.geometry);
    let handled = |act: Act| sketcher.skill(act).map_or(&[][..], |skill| &skill.handles);
    let mut suspects: Vec<Owner> = Act::all(world, sketcher.task)
        .flat_map(handled)
        .filter(|object| !handled(act).contains(object))
        .map(|&object| Owner::Object(object))
        .collect();
    suspects.extend((0..world.robots.len()).filter(|_| world.robots.len() > 1).map(Owner::Robot));
    let bodies: Vec<BodyId> = match &dead_end.cause {
        _ if suspects.is_empty() => Vec::new(),
        &Cause::Breach(Breach::Carries { load, .. }) => return vec![Owner::Object(load)],
        Cause::Lacking { lack, .. } => lack.obstacles.clone(),
        Cause::Stroke { clash, .. } => clash.bodies.to_vec(),
        Cause::Leg { request, setback, .. } => {
            let mut pairs = crate::dead_end::pairs(geometry, request);
            pairs.retain(|pair| {
                let [a, b] = pair.bodies.map(|body| world.bodies[body].owner);
                let is_suspect = |owner: &Owner| matches!(owner, Owner::Object(_)) && suspects.contains(owner);
                a != b && ([a, b].iter().any(is_suspect) || matches!([a, b], [Owner::Robot(_), Owner::Robot(_)]))
            });
            let (clashes, moving) = match setback {
                Setback::GoalCollides { goals } => (Clash::all(geometry, &request.tree, &pairs, &goals[0]), &goals[0]),
                Setback::NoPath { nearest, goal, .. } => (
                    first_collision_on_line(geometry, &request.tree, &pairs, nearest, goal).into_iter().collect(),
                    goal,
                ),
                _ => return Vec::new(),
            };
            let is_still = |&body: &BodyId| {
                request
                    .tree
                    .chain(geometry.rig(&request.tree, body))
                    .map(|rig| request.tree.rigs[rig].variable)
                    .all(|variable| moving[variable] == request.start[variable])
            };
            clashes.iter().flat_map(|clash| clash.bodies).filter(is_still).collect()
        }
        _ => Vec::new(),
    };
    suspects.retain(|owner| bodies.iter().any(|&body| world.bodies[body].owner == *owner));
    suspects.dedup();
    suspects
}

struct Entry {
    count: usize,
    /// From the goal, had it succeeded.
    distance: f64,
    mishap: Box<Mishap>,
    before: Vec<Stage>,
}

/// The failures of skills, by the place at which they failed. Those of whole rows have no skill.
#[derive(Default)]
pub(super) struct Tally {
    entries: BTreeMap<(Option<Act>, Span), Entry>,
    /// The least distance from the goal that has been reached.
    nearest: Option<f64>,
}

impl Tally {
    pub fn succeeded(&mut self, distance: f64) {
        self.nearest = Some(self.nearest.map_or(distance, |known| known.min(distance)));
    }

    /// `before` gives the stages that led up to it.
    pub fn failed(
        &mut self,
        act: Option<Act>,
        distance: f64,
        mishap: Box<Mishap>,
        before: impl FnOnce() -> Vec<Stage>,
    ) {
        if self.nearest.is_some_and(|nearest| distance >= nearest) {
            return;
        }
        let span = match &mishap.dead_end.cause {
            Cause::Leg { span, .. } => *span,
            Cause::Lacking { choice, .. } => choice.span,
            _ => Span::default(),
        };
        let known = self.entries.remove(&(act, span)).filter(|known| known.distance <= distance);
        let count = known.as_ref().map_or(0, |known| known.count) + 1;
        let entry = match known {
            Some(known) if !mishap.dead_end.outranks(&known.mishap.dead_end) => Entry { count, ..known },
            _ => Entry { count, distance, mishap, before: before() },
        };
        self.entries.insert((act, span), entry);
    }

    /// `is_dead_end` if the facts alone show that nothing leads to the goal.
    pub fn failure(&self, sketcher: &Sketcher, is_dead_end: bool, rng: &mut Rng) -> Failure {
        let (world, task) = (sketcher.world, sketcher.task);
        let beyond =
            || self.entries.iter().filter(|(_, entry)| self.nearest.is_none_or(|nearest| entry.distance < nearest));
        let Some((&(act, _), Entry { count, mishap, before, .. })) =
            beyond().max_by_key(|((act, _), entry)| (act.is_none(), entry.count))
        else {
            let help = match is_dead_end {
                true => "proved: no order of the skills has what each requires".to_owned(),
                false => explain(sketcher.base, None, sketcher.options).help.unwrap_or_default(),
            };
            return Diagnostic::error(codes::GOAL_NOT_REACHED, "no skills were found that reach the goal")
                .label(task.graph.nodes[1].span, "this goal")
                .help(help)
                .into();
        };
        let flow = Flow::new(world, &mishap.task);
        let inner = explain(&Verifier { flow: &flow, ..*sketcher.base }, Some(&mishap.dead_end), sketcher.options);
        let named = |act: Act| {
            act.graph(task)
                .contract
                .as_ref()
                .filter(|_| act != Act::Goal)
                .map_or("the last motion".to_owned(), |contract| format!("`{}`", contract.text()))
        };
        let total: usize = beyond().map(|(_, entry)| entry.count).sum();
        let culprit = act.map_or("the whole motion".to_owned(), named);
        let message = format!(
            "the goal was not reached; {culprit} failed most, in {count} of {total} tries at getting further: {}",
            inner.message
        );
        let mut diagnostic = Diagnostic { code: codes::GOAL_NOT_REACHED, message, ..inner };
        if !diagnostic.labels.iter().any(|label| label.span.source == task.span.source) {
            diagnostic = diagnostic.label(task.graph.nodes[1].span, "for this goal");
        }
        let done: Vec<String> = before
            .iter()
            .flat_map(|stage| &stage.deeds)
            .filter(|deed| matches!(deed.act, Act::Skill(_)))
            .map(|deed| named(deed.act))
            .collect();
        let so_far =
            if done.is_empty() { String::new() } else { format!("one such try came after {}\n", done.join(", ")) };
        let verdict = explain(sketcher.base, None, sketcher.options).help.unwrap_or_default();
        let stages: Vec<&[Deed]> = before
            .iter()
            .map(|stage| &stage.deeds[..])
            .chain(Some(&mishap.deeds[..]).filter(|deeds| !deeds.is_empty()))
            .collect();
        let patient = Sketcher {
            workspace: taskc_search::Workspace { must_stop: &|| false, ..sketcher.workspace },
            start: sketcher.start.clone(),
            ..*sketcher
        };
        Failure {
            near_miss: patient.near_miss(&stages, rng).map(Box::new),
            ..diagnostic.help(so_far + &verdict).into()
        }
    }
}
