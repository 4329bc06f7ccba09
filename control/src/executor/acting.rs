//! Carries out the plan of an episode, and notes where that leaves the task.

use super::*;

impl Executor<'_, '_> {
    /// Plans a trajectory and plays it.
    pub(super) fn follow(&mut self, ranges: &mut Ranges, model: &Model, scene: &mut Scene) -> Result<Ending, Failure> {
        let (task, plan) = self.trajectory(ranges.plant(), model, scene)?;
        ranges.admit_plan(&plan);
        let plant = ranges.plant();
        let (world, task) = (&model.world, Rc::new(task));
        let (flow, relevant) = (Flow::new(world, &task), survey::relevant(world, self.task));
        let run = Run::lenient(&flow, std::sync::Arc::new(taskc_kinematics::Tree::new(world)));
        let (detour, mut unused) = (self.detour.take(), Vec::new());
        let checkpoints = if detour.is_some() { &mut unused } else { &mut self.checkpoints };
        let mut player = Player::new(&mut self.link, plant, run, (&task, &plan), checkpoints);
        let ending = player.play(&relevant);
        // Fingers that were closing on something would now miss it.
        let closing = player.run.arcs().filter_map(|(_, arc)| match arc.role {
            taskc_strategy::Role::Act(&taskc_ir::Action::Close { gripper, on: Some(object) }) => {
                Some(Loss { object, gripper: Some(gripper), was_missed: true })
            }
            _ => None,
        });
        let has_shifted =
            matches!(ending, Ending::Surprised(Surprise::Pushed(_) | Surprise::Moved(_) | Surprise::InTheWay(_)));
        self.unmade = closing.filter(|_| has_shifted).collect();
        self.rewind = (!self.unmade.is_empty()).then(|| self.unmade.iter().filter_map(|it| it.gripper).collect());
        (self.cursor, *scene) = (Some(player.cursor()), player.run.scene.clone());
        if detour.is_some() {
            (self.cursor, self.link.keeps) = (detour, Vec::new());
            return Ok(if let Ending::Finished = ending { Ending::Onward } else { ending });
        }
        let is_exact = player.is_exact;
        self.link.keeps = self.cursor.iter().flat_map(|cursor| cursor.kept(plant.geometry, scene)).collect();
        if is_exact && matches!(ending, Ending::Finished) && plan.segments.len() == 1 {
            self.link.record.followed = Some(plan.clone());
        }
        Ok(ending)
    }

    /// Plans controllers and runs them.
    pub(super) fn react(&mut self, ranges: &mut Ranges, scene: &mut Scene) -> Result<Ending, Failure> {
        let mut stance = Stance { scene: scene.clone(), motion: self.link.motion.clone(), mode: self.mode };
        let legs = self.controllers(ranges, &mut stance)?;
        let plant = ranges.plant();
        let ending = self.link.react(plant, &mut stance, &legs);
        (self.mode, *scene) = (stance.mode, stance.scene);
        self.link.keeps = self.mode.map_or(Vec::new(), |mode| self.task.running.modes[mode].constraints.clone());
        self.link.promised = self.link.keeps.clone();
        Ok(ending)
    }
}
