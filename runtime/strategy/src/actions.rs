//! What attach, detach, open and close do, at the instant at which they end.

use taskc_ir::{Action, BodyId, EventKind, GripperId, ObjectId};
use taskc_kinematics::apply;

use crate::{Breach, Moment, Passage, Run, grip_pairs};

impl Run<'_> {
    /// Whether the gripper's joint is at `value`.
    fn gripper_is_at(&self, gripper: GripperId, value: f64, moment: &Moment) -> bool {
        let (world, joint) = (self.flow.world, self.flow.world.grippers[gripper].joint);
        let tolerance = self.flow.task.tolerance.of(world.joints[joint].kind.dimension());
        self.scene.tree.variable_of(joint).is_some_and(|variable| (moment.q[variable] - value).abs() <= tolerance)
    }

    /// For each variable, whether it moves the object that `action` takes or lets go, or what holds that.
    pub(crate) fn involved(&self, action: &Action) -> Vec<bool> {
        let (world, tree) = (self.flow.world, &self.scene.tree);
        let of_object = |object: ObjectId| world.objects[object].frame;
        let frames = match *action {
            Action::Attach { object, to } => vec![of_object(object), to],
            Action::Detach { object } => self.scene.holders(object).chain([of_object(object)]).collect(),
            Action::Close { gripper, on: Some(object) } => vec![of_object(object), world.grippers[gripper].frame],
            Action::Open { gripper } => self
                .scene
                .grasps()
                .flat_map(|(object, _)| self.scene.holders(object))
                .filter(|&holder| holder == world.grippers[gripper].frame)
                .collect(),
            _ => Vec::new(),
        };
        let mut involved = vec![false; tree.variables.len()];
        frames
            .into_iter()
            .flat_map(|frame| tree.chain(tree.mounts[frame].rig))
            .for_each(|rig| involved[tree.rigs[rig].variable] = true);
        involved
    }

    /// Whether a finger presses on `object`, or without one on any object: it touches, and closing further would dent it.
    fn gripper_presses(&self, gripper: GripperId, object: Option<ObjectId>, moment: &Moment) -> bool {
        const NUDGE: f64 = 1e-3;
        let (geometry, tree, this) = (moment.geometry, &self.scene.tree, &self.flow.world.grippers[gripper]);
        let mut further = moment.q.to_vec();
        tree.variable_of(this.joint).inspect(|&variable| further[variable] += NUDGE.copysign(this.closed - this.open));
        let (now, further) = (tree.poses(moment.q), tree.poses(&further));
        let presses = |pair: [BodyId; 2]| {
            let Some(touch) = geometry.proximity(tree, &now, pair, self.flow.task.tolerance.length) else {
                return false;
            };
            let carried = geometry.pose(tree, &further, pair[1]) * geometry.pose(tree, &now, pair[1]).inverse();
            let motion = apply(&carried, &touch.point) - touch.point;
            motion.dot(&touch.normal) < -0.1 * motion.norm()
        };
        grip_pairs(geometry, tree, gripper, object).into_iter().any(presses)
    }

    pub(crate) fn act(
        &mut self,
        action: &Action,
        arc: usize,
        moment: &Moment,
        passage: &mut Passage,
    ) -> Result<(), Breach> {
        let (world, span) = (self.flow.world, self.flow.arcs[arc].span);
        let name = |object: ObjectId| world.objects[object].name.clone();
        let attached = |object: ObjectId, holder: usize| EventKind::Attach {
            object: name(object),
            to: world.frames[holder].name.clone(),
        };
        let involved = self.involved(action);
        passage.rest(moment, |variable| involved[variable]);
        let attachment = match *action {
            Action::Attach { object, to } => Some((object, to)),
            Action::Detach { object } => {
                self.scene.detach(world, object, moment.q);
                passage.events.push(EventKind::Detach { object: name(object) });
                None
            }
            Action::Open { gripper } => {
                let this = &world.grippers[gripper];
                (self.is_lenient || self.gripper_is_at(gripper, this.open, moment))
                    .then_some(())
                    .ok_or(Breach::Grip { arc })?;
                passage.events.push(EventKind::Open { gripper: this.name.clone() });
                for (object, holders) in self.scene.release(world, moment.q, |_, holder| holder == this.frame) {
                    // A `detach` event ends every hold, so those that remain are named again.
                    passage.events.push(EventKind::Detach { object: name(object) });
                    passage.events.extend(holders.into_iter().map(|holder| attached(object, holder)));
                }
                None
            }
            Action::Close { gripper, on } => {
                let this = &world.grippers[gripper];
                let is_done = if self.gripper_is_at(gripper, this.closed, moment) {
                    on.is_none()
                } else {
                    self.gripper_presses(gripper, on, moment)
                };
                (self.is_lenient || is_done).then_some(()).ok_or(Breach::Grip { arc })?;
                passage.events.push(EventKind::Close { gripper: this.name.clone() });
                on.map(|object| (object, this.frame))
            }
            _ => None,
        };
        if let Some((object, holder)) = attachment {
            self.scene
                .attach(world, object, holder, moment.q, span)
                .then_some(())
                .ok_or(Breach::HoldsItself { arc })?;
            passage.events.push(attached(object, holder));
        }
        Ok(())
    }
}
