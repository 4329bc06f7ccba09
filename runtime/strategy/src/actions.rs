//! What attach, detach, open and close do, at the instant at which they end.

use taskc_constraints::Context;
use taskc_ir::{Action, EventKind, Jaw, ObjectId};
use taskc_kinematics::Geometry;

use crate::{Breach, Grip, Moment, Open, Passage, Role, Run};

impl Run<'_> {
    /// Whether the jaw's joint is at `value`.
    fn jaw_is_at(&self, jaw: &Jaw, value: f64, moment: &Moment) -> bool {
        let tolerance = self.flow.task.tolerance.of(self.flow.world.joints[jaw.joint].kind.dimension());
        self.scene.tree.variable_of(jaw.joint).is_some_and(|variable| (moment.q[variable] - value).abs() <= tolerance)
    }

    /// Whether each jaw is closed or stopped by an object, and the object that it closes `on` is gripped.
    fn has_closed(&self, gripper: usize, on: Option<ObjectId>, is_in_skill: bool, moment: &Moment) -> bool {
        let (jaws, grip) =
            (&self.flow.world.grippers[gripper].jaws, Grip::new(moment.geometry, &self.scene.tree, gripper, on));
        let stopped: Vec<&Jaw> = jaws.iter().filter(|jaw| !self.jaw_is_at(jaw, jaw.closed, moment)).collect();
        stopped.iter().all(|jaw| grip.stops(jaw, moment.q, self.flow.task.tolerance.length))
            && (on.is_none()
                || (jaws.is_empty() || !stopped.is_empty())
                    && (!is_in_skill && !jaws.is_empty() || grip.is_firm(moment.q)))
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

    /// For each variable, whether it belongs to what stands still in the `wait` of `open`: whatever the last node with
    /// constraints before it concerns, and the actions since.
    pub(crate) fn waiting(&self, geometry: &Geometry, open: &Open) -> Vec<bool> {
        let (flow, context) = (self.flow, Context { geometry, tree: &self.scene.tree });
        let (mut waiting, mut node) = (vec![false; context.tree.variables.len()], flow.arcs[open.arc].from);
        // The bound ends a loop that has only actions.
        for _ in 0..flow.nodes.len() {
            let (&[arc], true) = (&flow.nodes[node].incoming[..], flow.nodes[node].rules.is_empty()) else { break };
            if let Role::Act(action) = flow.arcs[arc].role {
                waiting.iter_mut().zip(self.involved(action)).for_each(|(waits, involved)| *waits |= involved);
            }
            node = flow.arcs[arc].from;
        }
        for rule in &flow.nodes[node].rules {
            self.binding(open).bind(rule.constraint).mark_variables(context, &mut waiting);
        }
        waiting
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
        let (involved, is_in_skill) = (self.involved(action), self.flow.skill_of(arc).is_some());
        passage.rest(moment, |variable| involved[variable]);
        let attachment = match *action {
            Action::Attach { object, to } => Some((object, to)),
            Action::Detach { object } => {
                self.scene.detach(world, object, moment.q);
                self.let_go.extend(is_in_skill.then_some((object, arc)));
                passage.events.push(EventKind::Detach { object: name(object) });
                None
            }
            Action::Open { gripper } => {
                let this = &world.grippers[gripper];
                (self.is_lenient || this.jaws.iter().all(|jaw| self.jaw_is_at(jaw, jaw.open, moment)))
                    .then_some(())
                    .ok_or(Breach::Grip { arc })?;
                passage.events.push(EventKind::Open { gripper: this.name.clone() });
                for (object, holders) in self.scene.release(world, moment.q, |_, holder| holder == this.frame) {
                    self.let_go.extend(is_in_skill.then_some((object, arc)));
                    // A `detach` event ends every hold, so those that remain are named again.
                    passage.events.push(EventKind::Detach { object: name(object) });
                    passage.events.extend(holders.into_iter().map(|holder| attached(object, holder)));
                }
                None
            }
            Action::Close { gripper, on } => {
                let this = &world.grippers[gripper];
                (self.is_lenient || self.has_closed(gripper, on, is_in_skill, moment))
                    .then_some(())
                    .ok_or(Breach::Grip { arc })?;
                passage.events.push(EventKind::Close { gripper: this.name.clone() });
                on.map(|object| (object, this.frame))
            }
            _ => None,
        };
        if let Some((object, holder)) = attachment {
            if is_in_skill
                && !self.is_lenient
                && let Some(load) = self.scene.load_of(moment.geometry, object, moment.q)
            {
                return Err(Breach::Carries { arc, object, load });
            }
            self.scene
                .attach(world, object, holder, moment.q, span)
                .then_some(())
                .ok_or(Breach::HoldsItself { arc })?;
            passage.events.push(attached(object, holder));
        }
        Ok(())
    }
}
