//! Whether the task is achieved, and whether it still can be.

use super::*;

impl Executor<'_, '_> {
    /// A task without a goal has come to its end, whose nodes must still hold.
    pub(super) fn is_achieved(&mut self, plant: &Plant, scene: &Scene) -> bool {
        let (q, time) = (&self.link.motion.q, self.link.time);
        if self.task.goal.is_none() {
            let ends = self.cursor.iter().flat_map(|cursor| &cursor.ends);
            return plant.bind(&scene.tree, q, ends).iter().all(|bound| bound.holds(&plant.state(&scene.tree, q)));
        }
        let is_there = is_goal(plant, &Stance { scene: scene.clone(), motion: self.link.motion.clone(), mode: None });
        if is_there && self.settings.is_reactive {
            self.link.record.nodes.push(NodeTime { name: self.task.graph.nodes[1].name.clone(), t: time });
        }
        is_there
    }

    /// Asks a simulator whether what holds at the end in the model is true. A guard may have ended a step short of its node.
    pub(super) fn judge(&self, plant: &Plant, scene: &Scene) -> Result<(), Failure> {
        let (q, state) = (&self.link.motion.q, plant.state(&scene.tree, &self.link.motion.q));
        let (what, mut ends) = match (&self.task.goal, &self.cursor) {
            (None, Some(cursor)) => ("last node", cursor.ends.clone()),
            _ => ("goal", self.task.graph.nodes[1].constraints.clone()),
        };
        ends.retain(|end| {
            self.task.goal.is_some() || plant.bind(&scene.tree, q, [end]).iter().all(|it| it.holds(&state))
        });
        self.link.driver.miss(&ends, self.task.tolerance).map_or(Ok(()), |miss| {
            let message = format!("the {what} holds in the model, but not in the simulated world");
            Err(Diagnostic::error(codes::DECEIVED, message)
                .label(miss.span, taskc_verify::report::missed(&miss))
                .into())
        })
    }

    /// Fails if it would have to reach for a `lost` object without knowing where that is.
    pub(super) fn count_unseen(&mut self, world: &World, lost: &[Loss]) -> Result<(), Failure> {
        for loss in lost.iter().filter(|it| !self.link.belief.is_seen(it.object) && !has_joint(world, it.object)) {
            let name = &world.objects[loss.object].name;
            self.misses += 1;
            if !loss.was_missed {
                return Err(self.give_up(&format!("`{name}` was dropped, and no sensor sees where it is")));
            }
            if self.misses >= MOST_MISSES {
                return Err(self.give_up(&format!("the hand keeps missing `{name}`, and no sensor sees where it is")));
            }
        }
        Ok(())
    }
}
