//! The model of the world from one episode to the next.

use std::sync::Arc;

use taskc_ir::{Fact, FrameId, ObjectId, Span, WORLD, World};
use taskc_kinematics::{Tree, isometry, to_pose};
use taskc_strategy::{Scene, has_joint};

/// A pose that changes by less than this stays as it is written. Rounding must not make an undisturbed run's plan
/// differ from that of `taskc plan`.
const ROUNDING: f64 = 1e-12;

/// Each held object with a frame that holds it, by object.
pub(crate) type Holds = Vec<(ObjectId, FrameId)>;

pub(crate) fn holds(world: &World, scene: &Scene) -> Holds {
    (0..world.objects.len()).flat_map(|object| scene.holders(object).map(move |holder| (object, holder))).collect()
}

pub(crate) fn is_held(scene: &Scene, object: ObjectId) -> bool {
    scene.holders(object).next().is_some()
}

pub(crate) fn parent_of(tree: &Tree, frame: FrameId) -> FrameId {
    tree.ancestry(frame).nth(1).unwrap_or(WORLD)
}

/// Whether `ancestor` is `frame`, or lies above it.
pub(crate) fn hangs_on(tree: &Tree, frame: FrameId, ancestor: FrameId) -> bool {
    tree.ancestry(frame).any(|above| above == ancestor)
}

/// A world whose start is the present, and in which a held object lies loose where it is.
pub(crate) struct Model {
    pub world: World,
    pub holds: Holds,
    pub given: Vec<Fact>,
}

impl Model {
    /// The world `before`, with everything where `scene` has it at `q`.
    pub fn capture(before: &World, scene: &Scene, q: &[f64]) -> Self {
        let mut world = before.clone();
        let tree = &scene.tree;
        for (variable, &value) in tree.variables.iter().zip(q) {
            world.joints[variable.joint].start = variable.range.clamp(value);
        }

        let poses = tree.poses(q);
        for object in (0..before.objects.len()).filter(|&object| !has_joint(before, object)) {
            let id = before.objects[object].frame;
            let parent = if is_held(scene, object) { WORLD } else { parent_of(tree, id) };
            let parent_from_object = tree.pose(&poses, parent).inv_mul(&tree.pose(&poses, id));

            let frame = &mut world.frames[id];
            let change = isometry(&frame.origin).inv_mul(&parent_from_object);
            if parent != frame.parent || change.translation.vector.norm() + change.rotation.imag().norm() > ROUNDING {
                frame.parent = parent;
                frame.origin = to_pose(&parent_from_object);
            }
        }
        Self { world, holds: holds(before, scene), given: scene.given() }
    }

    pub fn scene(&self) -> Scene {
        let mut scene = Scene::new(Arc::new(Tree::new(&self.world)), &self.given);
        let q = scene.tree.start(&self.world);
        for &(object, holder) in &self.holds {
            scene.attach(&self.world, object, holder, &q, Span::default());
        }
        scene
    }
}
