//! Makes the choices of a skill when the search comes to it.

use std::ops::Range;

use taskc_choices::{Chooser, Lack, Manner};
use taskc_constraints::Rng;
use taskc_ir::{Among, Choice, Chosen, Diagnostic, Graph, ObjectId, World};
use taskc_strategy::{Flow, Scene, choices, fill};
use taskc_verify::codes;

use super::sketch::Sketcher;
use crate::dead_end::{Cause, DeadEnd};

/// All that the future depends on.
#[derive(Clone)]
pub(crate) struct Situation {
    pub scene: Scene,
    pub q: Vec<f64>,
}

/// The first of `nodes` that begins a skill with open choices, and the places of its choices among all of the task.
pub(crate) fn open_choices(flow: &Flow, nodes: &[usize]) -> Option<(usize, Range<usize>)> {
    let own = |node: usize| flow.nodes[node].contract.map_or(&[][..], |contract| &contract.choices);
    let node = *nodes.iter().find(|&&node| own(node).iter().any(|choice| choice.made.is_none()))?;
    let first = (0..node).map(|earlier| own(earlier).len()).sum();
    Some((node, first..first + own(node).len()))
}

impl Sketcher<'_> {
    pub fn chooser<'b>(&'b self, situation: &'b Situation) -> Chooser<'b> {
        Chooser::new(self.base.geometry, self.base.exemptions, self.task, &situation.scene, &situation.q)
    }

    /// Draws those of the `slots` of `graph` that are not `made`.
    pub fn choose(
        &self,
        graph: &Graph,
        made: &mut [Option<Chosen>],
        slots: Range<usize>,
        situation: &Situation,
        manner: Manner,
        rng: &mut Rng,
    ) -> Result<(), Box<DeadEnd>> {
        for slot in slots.filter(|&slot| made[slot].is_none()).collect::<Vec<_>>() {
            made[slot] = Some(self.draw(graph, made, slot, situation, manner, rng)?);
        }
        Ok(())
    }

    pub fn draw(
        &self,
        graph: &Graph,
        made: &[Option<Chosen>],
        slot: usize,
        situation: &Situation,
        manner: Manner,
        rng: &mut Rng,
    ) -> Result<Chosen, Box<DeadEnd>> {
        let mut choice = choices(graph)[slot].clone();
        // Its regions may lie in an earlier choice.
        if slot > 0 && matches!(choice.among, Among::Regions(_)) {
            let mut filled = graph.clone();
            fill(self.world, &mut filled, made.iter().map(Option::as_ref));
            choice = choices(&filled)[slot].clone();
        }
        let chosen = self.chooser(situation).choose(&choice, manner, rng);
        chosen.map_err(|lack| {
            Box::new(DeadEnd { depth: 0, is_final: false, cause: Cause::Lacking { choice: Box::new(choice), lack } })
        })
    }
}

/// Why no draw for `choice` would do.
pub(crate) fn lacking(world: &World, choice: &Choice, lack: &Lack) -> Diagnostic {
    let name = |object: ObjectId| &world.objects[object].name;
    let wanted = match choice.among {
        Among::Grasps { object, gripper, .. } => {
            format!("no grasp of `{}` was found for `{}`", name(object), world.grippers[gripper].name)
        }
        Among::Pushes { object, .. } => format!("no place to push `{}` was found", name(object)),
        Among::Placements { object } => format!("no stable place for `{}` was found", name(object)),
        Among::Regions(_) => format!("no pose was found for `{}`", choice.name),
    };
    let (draws, diagnostic) = (lack.obstacles.len() + lack.flaws.len(), Diagnostic::error(codes::NO_CHOICE, wanted));
    let flaws: Vec<String> =
        commonest(&lack.flaws).map(|(count, flaw)| format!("{count} of {draws} draws {flaw}")).collect();
    let diagnostic =
        diagnostic.label(choice.span, if flaws.is_empty() { "for this choice".to_owned() } else { flaws.join("; ") });
    commonest(&lack.obstacles).fold(diagnostic, |diagnostic, (count, body)| {
        diagnostic.label(
            world.bodies[body].span,
            format!("`{}` was in the way of {count} of {draws} draws", world.body_name(body)),
        )
    })
}

/// The first three, with their counts.
fn commonest<T: Copy + Ord>(items: &[T]) -> impl Iterator<Item = (usize, T)> {
    let mut items = items.to_vec();
    items.sort_unstable();
    let mut counts: Vec<_> = items.chunk_by(|a, b| a == b).map(|same| (same.len(), same[0])).collect();
    counts.sort_unstable_by(|a, b| b.cmp(a));
    counts.into_iter().take(3)
}
