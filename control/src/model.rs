//! The model of the world from one episode to the next.

use std::sync::Arc;

use taskc_ir::{Drive, Fact, FrameId, ObjectId, Span, WORLD, World};
use taskc_kinematics::{Geometry, Iso, Tree, to_pose};
use taskc_strategy::{Scene, has_joint};

use crate::fit::fitted;
use crate::link::Link;

pub(crate) type Holds = Vec<(ObjectId, FrameId)>;

/// A world whose start is the present, and in which a held object lies loose where it is.
pub(crate) struct Model {
    pub world: World,
    pub holds: Holds,
    pub given: Vec<Fact>,
}

pub(crate) fn holds(world: &World, scene: &Scene) -> Holds {
    (0..world.objects.len()).flat_map(|object| scene.holders(object).map(move |holder| (object, holder))).collect()
}

impl Model {
    pub fn of(before: &World, scene: &Scene, q: &[f64]) -> Self {
        let (mut world, tree, poses) = (before.clone(), &scene.tree, scene.tree.poses(q));
        tree.variables.iter().zip(q).for_each(|(it, &value)| world.joints[it.joint].start = it.range.clamp(value));
        for (object, this) in before.objects.iter().enumerate().filter(|(object, _)| !has_joint(before, *object)) {
            let parent =
                tree.ancestry(this.frame).nth(1).filter(|_| scene.holders(object).next().is_none()).unwrap_or(WORLD);
            let (origin, frame) =
                (tree.pose(&poses, parent).inv_mul(&tree.pose(&poses, this.frame)), &mut world.frames[this.frame]);
            // Rounding must not make an undisturbed run's plan differ from that of `taskc plan`.
            let change = taskc_kinematics::isometry(&frame.origin).inv_mul(&origin);
            if parent != frame.parent || change.translation.vector.norm() + change.rotation.imag().norm() > 1e-12 {
                (frame.parent, frame.origin) = (parent, to_pose(&origin));
            }
        }
        Self { holds: holds(before, scene), given: scene.given(), world }
    }

    pub fn scene(&self) -> Scene {
        let mut scene = Scene::new(Arc::new(Tree::new(&self.world)), &self.given);
        let q = scene.tree.start(&self.world);
        self.holds
            .iter()
            .for_each(|&(object, holder)| _ = scene.attach(&self.world, object, holder, &q, Span::default()));
        scene
    }
}

impl Link<'_> {
    /// Moves an object to `pose` in the world, from the time `t` of the record on. It stays on its parent.
    pub fn put(&mut self, world: &World, scene: &mut Scene, (object, t): (ObjectId, f64), pose: &Iso) {
        let parent = scene.tree.ancestry(world.objects[object].frame).nth(1).unwrap_or(WORLD);
        self.put_on(world, scene, (object, t), (parent, pose));
    }

    /// The same, but it moves with `parent` from then on.
    pub fn put_on(
        &mut self,
        world: &World,
        scene: &mut Scene,
        (object, t): (ObjectId, f64),
        (parent, pose): (FrameId, &Iso),
    ) {
        let (frame, tree) = (world.objects[object].frame, &scene.tree);
        let local = tree.pose(&tree.poses(&self.motion.q), parent).inv_mul(pose);
        scene.tree = Arc::new(tree.placed(world, frame, parent, local));
        self.sight(world, t, (frame, parent), &local);
    }

    /// Takes the objects for which `counts` holds to where they are seen. Returns those that it moved.
    pub fn adopt(
        &mut self,
        geometry: &Geometry,
        scene: &mut Scene,
        counts: impl Fn(&Self, ObjectId) -> bool,
    ) -> Vec<ObjectId> {
        let (world, mut moved) = (geometry.world, Vec::new());
        for object in 0..world.objects.len() {
            if counts(self, object) && self.has_swung(world, scene, object) {
                let own = scene.tree.variables.iter().zip(&self.reading.q).zip(&mut self.motion.q);
                own.filter(|((it, _), _)| {
                    it.drive == Drive::Passive && world.joints[it.joint].owner == taskc_ir::Owner::Object(object)
                })
                .for_each(|((_, read), q)| *q = read.unwrap_or(*q));
                moved.push(object);
            } else if counts(self, object)
                && self.belief.offset(geometry, scene, object).is_some()
                && let Some(pose) = self.belief.pose(geometry, scene, &self.motion.q, object)
            {
                let fitting = fitted(geometry, scene, &self.motion.q, object, pose);
                let pose = fitting.filter(|it| self.belief.agrees(object, it)).unwrap_or(pose);
                self.put(world, scene, (object, self.time), &pose);
                moved.push(object);
            }
        }
        moved
    }
}
