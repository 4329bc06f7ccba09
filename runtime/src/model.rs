//! What is worked out once about a world's bodies, whatever their state.

use std::sync::Arc;

use taskc_ir::{Task, World};
use taskc_kernel::Covers;
use taskc_kinematics::{BodyShape, Exemptions, Geometry, ShapeCache, Tree, always_overlapping};
use taskc_strategy::{Flow, fingers};
use taskc_verify::Verifier;

use crate::limits::limits;

/// The shapes with their bounding-volume trees and sphere covers, and the pairs that are never checked. It serves every
/// world that differs from its own only in the values of joints and the poses of objects. Threads may share it.
#[derive(Default)]
pub struct Model {
    shapes: Vec<Arc<BodyShape>>,
    pub(crate) covers: Covers,
    exemptions: Arc<Exemptions>,
    /// The links of every world that it has been built for.
    links: ShapeCache,
}

impl Model {
    /// Fitting spheres to meshes may use so many `threads`; 0 is all cores.
    pub fn new(world: &World, threads: usize) -> Self {
        let mut model = Self::default();
        model.rebuild(world, threads);
        model
    }

    /// Makes it the model of another world. Links that it has seen before cost nothing.
    pub(crate) fn rebuild(&mut self, world: &World, threads: usize) {
        let geometry = Geometry::new(world, &mut self.links);
        self.covers.prepare(&geometry, threads);
        self.exemptions = Arc::new(exemptions(&geometry));
        self.shapes = geometry.shapes;
    }

    /// Gives `work` a verifier for `task` in `world`, with the joints' limits scaled by `speed`.
    pub(crate) fn with_verifier<T>(
        &self,
        world: &World,
        task: &Task,
        speed: f64,
        work: impl FnOnce(&Verifier) -> T,
    ) -> T {
        let geometry = Geometry { world, shapes: self.shapes.clone() };
        verifier_with(&geometry, &self.exemptions, task, speed, work)
    }
}

/// The pairs that may always overlap: those that are allowed to, a gripper's fingers, which are made to meet, and links
/// that overlap in every posture.
fn exemptions(geometry: &Geometry) -> Exemptions {
    let world = geometry.world;
    let tree = Tree::new(world);

    let mut pairs: Vec<_> = world.allowed.iter().map(|allowed| allowed.bodies).collect();
    for gripper in 0..world.grippers.len() {
        let fingers = fingers(geometry, &tree, gripper);
        pairs.extend(fingers.iter().flat_map(|&a| fingers.iter().map(move |&b| [a, b])));
    }
    let known = Exemptions::default().with(pairs);

    let overlapping = always_overlapping(geometry, &tree, &known);
    if overlapping.is_empty() { known } else { known.with(overlapping) }
}

/// Gives `work` what the planner and the verifier know of a task, for a caller that has its own geometry.
#[doc(hidden)]
pub fn with_verifier<T>(geometry: &Geometry, task: &Task, speed: f64, work: impl FnOnce(&Verifier) -> T) -> T {
    verifier_with(geometry, &Arc::new(exemptions(geometry)), task, speed, work)
}

fn verifier_with<T>(
    geometry: &Geometry,
    exemptions: &Arc<Exemptions>,
    task: &Task,
    speed: f64,
    work: impl FnOnce(&Verifier) -> T,
) -> T {
    let flow = Flow::new(geometry.world, task);
    let tree = Arc::new(Tree::new(geometry.world));
    let limits = limits(geometry.world, &tree, speed);
    work(&Verifier { flow: &flow, geometry, tree: &tree, exemptions, limits: &limits })
}
