//! What attach, detach, open and close do, at the instant at which they end.

use taskc_ir::{Action, Condition, Constraint, EventKind, GripperId, ObjectId, Owner, Span};

use crate::{Breach, Moment, Open, Passage, Run, fingers};

impl Run<'_> {
    /// Whether the gripper's joint is at `value`.
    fn gripper_is_at(&self, gripper: GripperId, value: f64, moment: &Moment) -> bool {
        let (world, joint) = (self.flow.world, self.flow.world.grippers[gripper].joint);
        let tolerance = self.flow.task.tolerance.of(world.joints[joint].kind.dimension());
        self.scene.tree.variable_of(joint).is_some_and(|variable| (moment.q[variable] - value).abs() <= tolerance)
    }

    /// Whether a finger touches `object`, or without one any object.
    fn gripper_touches(&self, gripper: GripperId, object: Option<ObjectId>, span: Span, moment: &Moment) -> bool {
        let world = self.flow.world;
        let is_target = |&body: &usize| matches!(world.bodies[body].owner, Owner::Object(own) if object.is_none_or(|object| object == own));
        let sets = [fingers(moment.geometry, &self.scene.tree, gripper), (0..world.bodies.len()).filter(is_target).collect()];
        self.binding(&Open::at((moment.instant, moment.time))).bind(&Constraint { condition: Condition::Contact(sets), span }).holds(&self.state(moment))
    }

    pub(crate) fn act(&mut self, action: &Action, arc: usize, moment: &Moment, passage: &mut Passage) -> Result<(), Breach> {
        let (world, span) = (self.flow.world, self.flow.arcs[arc].span);
        let name = |object: ObjectId| world.objects[object].name.clone();
        let attached = |object: ObjectId, holder: usize| EventKind::Attach { object: name(object), to: world.frames[holder].name.clone() };
        passage.at_rest = true;
        let attachment = match *action {
            Action::Attach { object, to } => Some((object, to)),
            Action::Detach { object } => {
                self.scene.detach(world, object, moment.q);
                passage.events.push(EventKind::Detach { object: name(object) });
                None
            }
            Action::Open { gripper } => {
                let this = &world.grippers[gripper];
                self.gripper_is_at(gripper, this.open, moment).then_some(()).ok_or(Breach::Grip { arc })?;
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
                let is_done = on.is_none() && self.gripper_is_at(gripper, this.closed, moment) || self.gripper_touches(gripper, on, span, moment);
                is_done.then_some(()).ok_or(Breach::Grip { arc })?;
                passage.events.push(EventKind::Close { gripper: this.name.clone() });
                on.map(|object| (object, this.frame))
            }
            _ => None,
        };
        if let Some((object, holder)) = attachment {
            self.scene.attach(world, object, holder, moment.q, span).then_some(()).ok_or(Breach::HoldsItself { arc })?;
            passage.events.push(attached(object, holder));
        }
        Ok(())
    }
}
