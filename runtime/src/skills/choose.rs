//! Makes the choices of a skill when the search comes to it.

use std::ops::Range;

use taskc_choices::{Chooser, Manner};
use taskc_constraints::Rng;
use taskc_ir::{Among, Chosen, Graph};
use taskc_strategy::{Flow, Scene, choices, fill};

use super::sketch::Sketcher;
use crate::explain::{Cause, Trouble};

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
    ) -> Result<(), Box<Trouble>> {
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
    ) -> Result<Chosen, Box<Trouble>> {
        let mut choice = choices(graph)[slot].clone();
        // Its regions may lie in an earlier choice.
        if slot > 0 && matches!(choice.among, Among::Regions(_)) {
            let mut filled = graph.clone();
            fill(self.world, &mut filled, made.iter().map(Option::as_ref));
            choice = choices(&filled)[slot].clone();
        }
        let chosen = self.chooser(situation).choose(&choice, manner, rng);
        chosen.map_err(|lack| {
            Box::new(Trouble { depth: 0, is_final: false, cause: Cause::Lacking { choice: Box::new(choice), lack } })
        })
    }
}
