//! Who holds what, and what else has changed since the start.

use std::collections::BTreeSet;
use std::sync::Arc;

use taskc_ir::{
    Action, BodyId, Condition, Constraint, Drive, Fact, FrameId, Interval, ObjectId, Owner, Place, Span, Task, WORLD,
    World,
};
use taskc_kinematics::{Geometry, Iso, Tree, Variable, to_pose};

pub fn has_joint(world: &World, object: ObjectId) -> bool {
    world.joints.iter().any(|joint| joint.owner == Owner::Object(object))
}

/// The body on an object's own frame, if it has any solid.
pub fn body_of(world: &World, object: ObjectId) -> Option<BodyId> {
    world.bodies.iter().position(|body| body.frame == world.objects[object].frame)
}

#[derive(Clone)]
struct Hold {
    object: ObjectId,
    holder: FrameId,
    /// The step that made it.
    span: Span,
    /// `None` if the object hangs on the holder in the tree. An object on a joint of its own, or one that hangs on
    /// another holder already, closes a kinematic chain: this loop-closure constraint keeps it in place instead.
    closure: Option<Constraint>,
}

#[derive(Clone)]
pub struct Scene {
    pub tree: Arc<Tree>,
    holds: Vec<Hold>,
    /// The objects that have been held.
    pub(crate) moved: BTreeSet<ObjectId>,
    /// Those that only lie where they are from the start.
    pub(crate) loose: Arc<[ObjectId]>,
    /// Those that a skill has fixed in place.
    pub(crate) fixed: BTreeSet<ObjectId>,
    /// The declared facts that hold.
    pub(crate) declared: Arc<BTreeSet<Fact>>,
}

impl Scene {
    pub fn new(tree: Arc<Tree>, given: &[Fact]) -> Self {
        Self {
            tree,
            holds: Vec::new(),
            moved: BTreeSet::new(),
            loose: Arc::default(),
            fixed: BTreeSet::new(),
            declared: Arc::new(given.iter().cloned().collect()),
        }
    }

    /// At the start of `task`.
    pub fn of(tree: Arc<Tree>, world: &World, task: &Task) -> Self {
        let mut scene = Self::new(tree, &task.given);
        scene.loose = task.loose.as_slice().into();
        for &(object, holder) in &task.held {
            scene.attach(world, object, holder, &scene.tree.start(world), task.span);
        }
        scene
    }

    /// The same but for an object without joints, which is held by `parent`, or let go in the world.
    pub fn with(&self, world: &World, object: ObjectId, parent: FrameId, parent_from_object: Iso) -> Self {
        let mut scene = self.clone();
        scene.tree = Arc::new(self.tree.placed(world, world.objects[object].frame, parent, parent_from_object));
        scene.moved.insert(object);

        scene.holds.retain(|hold| hold.object != object);
        if parent != WORLD {
            scene.holds.push(Hold { object, holder: parent, span: world.objects[object].span, closure: None });
        }
        scene
    }

    /// False if `holder` hangs on the object.
    pub fn attach(&mut self, world: &World, object: ObjectId, holder: FrameId, q: &[f64], span: Span) -> bool {
        let frame = world.objects[object].frame;
        if self.hangs_on(holder, frame) {
            return false;
        }

        let closure = if has_joint(world, object) || self.is_held(object) {
            Some(self.loop_closure(frame, holder, q, span))
        } else {
            self.reparent(world, object, holder, q);
            None
        };
        self.holds.push(Hold { object, holder, span, closure });
        self.moved.insert(object);
        self.fixed.remove(&object);
        true
    }

    /// The constraint that keeps `holder` where it is at `q`, relative to the frame of an object.
    fn loop_closure(&self, object_frame: FrameId, holder: FrameId, q: &[f64], span: Span) -> Constraint {
        let poses = self.tree.poses(q);
        let object_from_holder = self.tree.pose(&poses, object_frame).inv_mul(&self.tree.pose(&poses, holder));

        // Measured at the holder, so that the tolerance applies where the hand is.
        let anchor = Place { offset: to_pose(&object_from_holder), ..object_frame.into() };
        let exact = [Interval::exactly(0.0); 3];
        Constraint { condition: Condition::Pose { frame: holder.into(), anchor, xyz: exact, rpy: exact }, span }
    }

    /// The object stays where it is at `q`.
    fn reparent(&mut self, world: &World, object: ObjectId, parent: FrameId, q: &[f64]) {
        if let Some(tree) = self.tree.rehung(world, world.objects[object].frame, parent, q) {
            self.tree = Arc::new(tree);
        }
    }

    /// Ends the holds that `ends` picks by object and holder. Returns each object, with the holders that it has left.
    pub fn release(
        &mut self,
        world: &World,
        q: &[f64],
        ends: impl Fn(ObjectId, FrameId) -> bool,
    ) -> Vec<(ObjectId, Vec<FrameId>)> {
        let ended = self.holds.extract_if(.., |hold| ends(hold.object, hold.holder));
        let mut objects: Vec<ObjectId> = ended.map(|hold| hold.object).collect();
        objects.sort_unstable();
        objects.dedup();

        let mut released = Vec::new();
        for object in objects {
            if !has_joint(world, object) {
                // The oldest hold that remains now carries the object in the tree.
                let mut parent = WORLD;
                if let Some(hold) = self.holds.iter_mut().find(|hold| hold.object == object) {
                    hold.closure = None;
                    parent = hold.holder;
                }
                self.reparent(world, object, parent, q);
            }
            released.push((object, self.holders(object).collect()));
        }
        released
    }

    /// Lets go of an object that may also hang on something from the start.
    pub fn detach(&mut self, world: &World, object: ObjectId, q: &[f64]) {
        if self.is_held(object) {
            self.release(world, q, |held, _| held == object);
        } else if !has_joint(world, object) {
            self.reparent(world, object, WORLD, q);
        }
    }

    /// The declared facts that hold.
    pub fn given(&self) -> Vec<Fact> {
        self.declared.iter().cloned().collect()
    }

    /// Each object that is held, and the step that took it.
    pub fn grasps(&self) -> impl Iterator<Item = (ObjectId, Span)> {
        self.holds.iter().map(|hold| (hold.object, hold.span))
    }

    pub fn holders(&self, object: ObjectId) -> impl Iterator<Item = FrameId> {
        self.holds.iter().filter(move |hold| hold.object == object).map(|hold| hold.holder)
    }

    pub(crate) fn is_held(&self, object: ObjectId) -> bool {
        self.holders(object).next().is_some()
    }

    /// The loop-closure constraints of all closed chains.
    pub fn closures(&self) -> impl Iterator<Item = &Constraint> {
        self.holds.iter().filter_map(|hold| hold.closure.as_ref())
    }

    /// Whether `ancestor` is `frame`, or lies above it in the tree.
    pub(crate) fn hangs_on(&self, frame: FrameId, ancestor: FrameId) -> bool {
        self.tree.ancestry(frame).any(|above| above == ancestor)
    }

    /// The variable of the joint that moves `rig`.
    fn variable_of_rig(&self, rig: usize) -> &Variable {
        &self.tree.variables[self.tree.rigs[rig].variable]
    }

    /// Whether any joint of a robot moves `frame`.
    pub(crate) fn rides_on_robot(&self, world: &World, frame: FrameId) -> bool {
        let mut rigs = self.tree.chain(self.tree.mounts[frame].rig);
        rigs.any(|rig| matches!(world.joints[self.variable_of_rig(rig).joint].owner, Owner::Robot(_)))
    }

    /// For each variable, whether a motion may change it: those in `moves`, and the joints of what is held.
    pub fn movable(&self, world: &World) -> Vec<bool> {
        let is_held = |owner: Owner| matches!(owner, Owner::Object(object) if self.is_held(object));
        let is_movable =
            |variable: &Variable| variable.drive == Drive::Planned || is_held(world.joints[variable.joint].owner);
        let mut movable: Vec<bool> = self.tree.variables.iter().map(is_movable).collect();

        // Any part of a linkage moves all of it.
        for joint in &world.joints {
            if let Drive::Curve { leader, .. } = joint.drive
                && is_held(joint.owner)
                && let Some(variable) = self.tree.variable_of(leader)
            {
                movable[variable] = true;
            }
        }
        movable
    }

    /// For each variable, whether it moves the object that `action` takes or lets go, or what holds that.
    pub(crate) fn variables_involved(&self, world: &World, action: &Action) -> Vec<bool> {
        let mut involved = vec![false; self.tree.variables.len()];
        let mut involve = |frame: FrameId| {
            for rig in self.tree.chain(self.tree.mounts[frame].rig) {
                involved[self.tree.rigs[rig].variable] = true;
            }
        };

        match *action {
            Action::Attach { object, to } => {
                involve(world.objects[object].frame);
                involve(to);
            }
            Action::Detach { object } => {
                involve(world.objects[object].frame);
                self.holders(object).for_each(involve);
            }
            Action::Close { gripper, on: Some(object) } => {
                involve(world.objects[object].frame);
                involve(world.grippers[gripper].frame);
            }
            Action::Open { gripper } => {
                let frame = world.grippers[gripper].frame;
                if self.holds.iter().any(|hold| hold.holder == frame) {
                    involve(frame);
                }
            }
            _ => {}
        }
        involved
    }

    /// The nearest rig at or above `rig` that is no part of a gripper. Rig 0 is the world's.
    pub fn wrist(&self, rig: usize) -> usize {
        self.tree.chain(rig).find(|&rig| self.variable_of_rig(rig).drive != Drive::Gripper).unwrap_or(0)
    }

    /// The bodies that only a gripper's joints can move relative to `frame`.
    pub fn moving_with<'a>(&'a self, geometry: &'a Geometry, frame: FrameId) -> impl Iterator<Item = BodyId> + 'a {
        let wrist = self.wrist(self.tree.mounts[frame].rig);
        (0..geometry.world.bodies.len()).filter(move |&body| self.wrist(geometry.rig(&self.tree, body)) == wrist)
    }

    /// The pairs that a closed chain keeps from moving relative to each other.
    pub fn locked_pairs(&self, geometry: &Geometry) -> Vec<[BodyId; 2]> {
        let mut pairs = Vec::new();
        for hold in self.holds.iter().filter(|hold| hold.closure.is_some()) {
            for held in self.moving_with(geometry, geometry.world.objects[hold.object].frame) {
                pairs.extend(self.moving_with(geometry, hold.holder).map(|holding| [held, holding]));
            }
        }
        pairs
    }
}
