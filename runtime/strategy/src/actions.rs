//! What attach, detach, open and close do, at the instant at which they end.

use taskc_ir::{Action, EventKind, FrameId, GripperId, Jaw, ObjectId, World};

use crate::breach::Breach;
use crate::grip::Grip;
use crate::passage::{Moment, Passage};
use crate::run::{Release, Run};

/// Checks the action of `arc`, applies it to the run's scene, and adds its events to `passage`.
pub(crate) fn complete(
    run: &mut Run,
    action: &Action,
    arc: usize,
    moment: &Moment,
    passage: &mut Passage,
) -> Result<(), Breach> {
    let involved = run.scene.variables_involved(run.flow.world, action);
    passage.require_rest(moment, |variable| involved[variable]);

    let is_in_skill = run.flow.skill_of(arc).is_some();
    let mut ending = EndingAction { run, arc, is_in_skill, moment, events: &mut passage.events };
    match *action {
        Action::Attach { object, to } => ending.attach(object, to)?,
        Action::Detach { object } => ending.detach(object),
        Action::Open { gripper } => ending.open(gripper)?,
        Action::Close { gripper, on } => ending.close(gripper, on)?,
        _ => {}
    }
    Ok(())
}

struct EndingAction<'r, 'a> {
    run: &'r mut Run<'a>,
    arc: usize,
    /// A skill is held to physics: its grasps must be firm, and nothing may fall. Plain steps are taken at their word.
    is_in_skill: bool,
    moment: &'r Moment<'r>,
    events: &'r mut Vec<EventKind>,
}

impl EndingAction<'_, '_> {
    fn attach(&mut self, object: ObjectId, holder: FrameId) -> Result<(), Breach> {
        let flow = self.run.flow;
        let Moment { geometry, q, .. } = *self.moment;

        if self.is_in_skill
            && !self.run.is_lenient
            && let Some(load) = self.run.scene.load_of(geometry, object, q)
        {
            return Err(Breach::Carries { arc: self.arc, object, load });
        }
        if !self.run.scene.attach(flow.world, object, holder, q, flow.arcs[self.arc].span) {
            return Err(Breach::HoldsItself { arc: self.arc });
        }

        self.events.push(attach_event(flow.world, object, holder));
        Ok(())
    }

    fn detach(&mut self, object: ObjectId) {
        self.run.scene.detach(self.run.flow.world, object, self.moment.q);
        self.record_release(object);
    }

    fn open(&mut self, gripper: GripperId) -> Result<(), Breach> {
        let world = self.run.flow.world;
        let gripper = &world.grippers[gripper];
        if !self.run.is_lenient && !gripper.jaws.iter().all(|jaw| self.jaw_is_at(jaw, jaw.open)) {
            return Err(Breach::Grip { arc: self.arc });
        }
        self.events.push(EventKind::Open { gripper: gripper.name.clone() });

        let released = self.run.scene.release(world, self.moment.q, |_, holder| holder == gripper.frame);
        for (object, other_holders) in released {
            self.record_release(object);
            // A `detach` event ends every hold, so those that remain are named again.
            for holder in other_holders {
                self.events.push(attach_event(world, object, holder));
            }
        }
        Ok(())
    }

    fn close(&mut self, gripper: GripperId, on: Option<ObjectId>) -> Result<(), Breach> {
        if !self.run.is_lenient && !self.has_closed(gripper, on) {
            return Err(Breach::Grip { arc: self.arc });
        }

        let gripper = &self.run.flow.world.grippers[gripper];
        self.events.push(EventKind::Close { gripper: gripper.name.clone() });
        match on {
            Some(object) => self.attach(object, gripper.frame),
            None => Ok(()),
        }
    }

    fn record_release(&mut self, object: ObjectId) {
        if self.is_in_skill {
            self.run.releases.push(Release { object, arc: self.arc });
        }
        self.events.push(EventKind::Detach { object: self.run.flow.world.objects[object].name.clone() });
    }

    fn jaw_is_at(&self, jaw: &Jaw, position: f64) -> bool {
        let flow = self.run.flow;
        let tolerance = flow.task.tolerance.of(flow.world.joints[jaw.joint].kind.dimension());
        let variable = self.run.scene.tree.variable_of(jaw.joint);
        variable.is_some_and(|variable| (self.moment.q[variable] - position).abs() <= tolerance)
    }

    /// Whether each jaw is shut or stopped by an object, and the object that the gripper closes `on` is gripped.
    fn has_closed(&self, gripper: GripperId, on: Option<ObjectId>) -> bool {
        let flow = self.run.flow;
        let q = self.moment.q;
        let jaws = &flow.world.grippers[gripper].jaws;
        let grip = Grip::new(self.moment.geometry, &self.run.scene.tree, gripper, on);

        let ajar: Vec<&Jaw> = jaws.iter().filter(|jaw| !self.jaw_is_at(jaw, jaw.closed)).collect();
        if !ajar.iter().all(|jaw| grip.stops(jaw, q, flow.task.tolerance.length)) {
            return false;
        }
        if on.is_none() {
            return true;
        }

        let is_suction_cup = jaws.is_empty();
        if is_suction_cup {
            return grip.is_firm(q);
        }
        // Jaws that are all shut have missed the object.
        !ajar.is_empty() && (!self.is_in_skill || grip.is_firm(q))
    }
}

fn attach_event(world: &World, object: ObjectId, holder: FrameId) -> EventKind {
    EventKind::Attach { object: world.objects[object].name.clone(), to: world.frames[holder].name.clone() }
}
