//! Who holds what, and what else has changed since the start.

use std::collections::BTreeSet;
use std::sync::Arc;

use taskc_ir::{
    BodyId, Condition, Constraint, Drive, Fact, FrameId, Interval, ObjectId, Owner, Place, Span, Task, WORLD, World,
};
use taskc_kinematics::{Geometry, Iso, Tree, Variable, to_pose};

#[derive(Clone)]
struct Hold {
    object: ObjectId,
    holder: FrameId,
    /// The step that made it.
    span: Span,
    /// `None` if the object hangs on the holder in the tree. An object on a joint of its own, or one that hangs on
    /// another holder already, closes a chain: this constraint keeps it in place instead.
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

pub fn has_joint(world: &World, object: ObjectId) -> bool {
    world.joints.iter().any(|joint| joint.owner == Owner::Object(object))
}

impl Scene {
    pub fn new(tree: Arc<Tree>, given: &[Fact]) -> Self {
        let (moved, loose, fixed) = Default::default();
        Self { tree, holds: Vec::new(), moved, loose, fixed, declared: Arc::new(given.iter().cloned().collect()) }
    }

    /// At the start of `task`.
    pub fn of(tree: Arc<Tree>, world: &World, task: &Task) -> Self {
        let mut scene = Self { loose: task.loose.as_slice().into(), ..Self::new(tree, &task.given) };
        for &(object, holder) in &task.held {
            scene.attach(world, object, holder, &scene.tree.start(world), task.span);
        }
        scene
    }

    /// The same but for an object without joints, which is held by `parent`, or let go in the world, at `pose`.
    pub fn with(&self, world: &World, object: ObjectId, parent: FrameId, pose: Iso) -> Self {
        let mut scene =
            Self { tree: Arc::new(self.tree.placed(world, world.objects[object].frame, parent, pose)), ..self.clone() };
        scene.holds.retain(|hold| hold.object != object);
        let span = world.objects[object].span;
        scene.holds.extend((parent != WORLD).then_some(Hold { object, holder: parent, span, closure: None }));
        scene.moved.insert(object);
        scene
    }

    /// False if `holder` hangs on the object.
    pub fn attach(&mut self, world: &World, object: ObjectId, holder: FrameId, q: &[f64], span: Span) -> bool {
        let frame = world.objects[object].frame;
        if self.tree.ancestry(holder).any(|above| above == frame) {
            return false;
        }
        let mut closure = None;
        if has_joint(world, object) || self.holds.iter().any(|hold| hold.object == object) {
            let poses = self.tree.poses(q);
            let grip = self.tree.pose(&poses, frame).inv_mul(&self.tree.pose(&poses, holder));
            // Measured at the holder, so that the tolerance applies where the hand is.
            let anchor = Place { offset: to_pose(&grip), ..frame.into() };
            let exact = [Interval::exactly(0.0); 3];
            closure = Some(Constraint {
                condition: Condition::Pose { frame: holder.into(), anchor, xyz: exact, rpy: exact },
                span,
            });
        } else {
            self.hang(world, object, holder, q);
        }
        self.holds.push(Hold { object, holder, span, closure });
        self.moved.insert(object);
        self.fixed.remove(&object);
        true
    }

    fn hang(&mut self, world: &World, object: ObjectId, parent: FrameId, q: &[f64]) {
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
        let mut objects: Vec<ObjectId> =
            self.holds.extract_if(.., |hold| ends(hold.object, hold.holder)).map(|hold| hold.object).collect();
        objects.sort_unstable();
        objects.dedup();
        let settle = |object: ObjectId| {
            let holders: Vec<FrameId> = self.holders(object).collect();
            if !has_joint(world, object) {
                self.hang(world, object, holders.first().copied().unwrap_or(WORLD), q);
                self.holds.iter_mut().filter(|hold| hold.object == object).take(1).for_each(|hold| hold.closure = None);
            }
            (object, holders)
        };
        objects.into_iter().map(settle).collect()
    }

    /// Lets go of an object that may also hang on something from the start.
    pub fn detach(&mut self, world: &World, object: ObjectId, q: &[f64]) {
        if self.release(world, q, |held, _| held == object).is_empty() && !has_joint(world, object) {
            self.hang(world, object, WORLD, q);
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

    pub fn closures(&self) -> impl Iterator<Item = &Constraint> {
        self.holds.iter().filter_map(|hold| hold.closure.as_ref())
    }

    /// For each variable, whether a motion may change it: those in `moves`, and the joints of what is held.
    pub fn movable(&self, world: &World) -> Vec<bool> {
        let is_held = |owner: Owner| self.holds.iter().any(|hold| owner == Owner::Object(hold.object));
        let moves =
            |variable: &Variable| variable.drive == Drive::Planned || is_held(world.joints[variable.joint].owner);
        let mut movable: Vec<bool> = self.tree.variables.iter().map(moves).collect();
        // Any part of a linkage moves all of it.
        for joint in &world.joints {
            if let Drive::Curve { leader, .. } = joint.drive
                && is_held(joint.owner)
            {
                self.tree.variable_of(leader).into_iter().for_each(|variable| movable[variable] = true);
            }
        }
        movable
    }

    /// The nearest rig at or above `rig` that is no part of a gripper.
    pub fn wrist(&self, rig: usize) -> usize {
        self.tree
            .chain(rig)
            .find(|&rig| self.tree.variables[self.tree.rigs[rig].variable].drive != Drive::Gripper)
            .unwrap_or(0)
    }

    /// The bodies that only a gripper's joints can move relative to `frame`.
    pub fn moving_with<'a>(&'a self, geometry: &'a Geometry, frame: FrameId) -> impl Iterator<Item = BodyId> + 'a {
        let wrist = self.wrist(self.tree.mounts[frame].rig);
        (0..geometry.world.bodies.len()).filter(move |&body| self.wrist(geometry.rig(&self.tree, body)) == wrist)
    }

    /// The pairs that a closed chain keeps from moving relative to each other.
    pub fn locked_pairs(&self, geometry: &Geometry) -> Vec<[BodyId; 2]> {
        let world = geometry.world;
        let moving_with = |frame: FrameId| self.moving_with(geometry, frame);
        let of_hold = |&Hold { object, holder, .. }: &Hold| {
            moving_with(world.objects[object].frame).flat_map(move |a| moving_with(holder).map(move |b| [a, b]))
        };
        self.holds.iter().filter(|hold| hold.closure.is_some()).flat_map(of_hold).collect()
    }
}
