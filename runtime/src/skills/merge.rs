//! Lets arms work at the same time.

use taskc_constraints::Rng;
use taskc_strategy::Act;

use super::deed::{Deed, Stage, cost};
use super::sketch::Sketcher;

impl Sketcher<'_> {
    /// Whether they share a joint, a gripper or an object, or one ends the row.
    pub fn conflict(&self, a: &Deed, b: &Deed) -> bool {
        let arguments = |deed: &Deed| deed.act.name(self.world, self.task).1;
        [a.act, b.act].contains(&Act::Goal)
            || a.variables().any(|variable| b.variables().any(|other| other == variable))
            || arguments(a).iter().any(|name| arguments(b).contains(name))
    }

    /// The row with each deed in the earliest stage in which it works and saves something. `None` if none does.
    pub fn merged(&self, row: &[Stage], rng: &mut Rng) -> Option<Vec<Stage>> {
        let deeds: Vec<&Deed> = row.iter().flat_map(|stage| &stage.deeds).collect();
        deeds.windows(2).any(|pair| !self.conflict(pair[0], pair[1])).then_some(())?;
        let mut merged: Vec<Stage> = Vec::new();
        for deed in deeds {
            let alone = self.sketch(self.before(&merged, merged.len()), vec![deed.clone()], rng).ok()?;
            let earliest = merged
                .iter()
                .rposition(|stage| stage.deeds.iter().any(|other| self.conflict(deed, other)))
                .map_or(0, |last| last + 1);
            let joined = (earliest..merged.len()).find_map(|index| {
                let mut stages: Vec<Vec<Deed>> = merged[index..].iter().map(|stage| stage.deeds.clone()).collect();
                stages[0].push(deed.clone());
                let bound = cost(&merged[index..]) + alone.cost;
                Some((
                    index,
                    self.replay(self.before(&merged, index), stages.into_iter(), rng, |tail| cost(tail) < bound)?,
                ))
            });
            let (index, tail) = joined.unwrap_or_else(|| (merged.len(), vec![alone]));
            merged.splice(index.., tail);
        }
        (cost(&merged) < cost(row)).then_some(merged)
    }
}
