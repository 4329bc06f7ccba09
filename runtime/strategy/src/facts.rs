//! Which facts hold in a scene.

use std::sync::Arc;

use taskc_ir::{Fact, Literal, ObjectId, Owner};
use taskc_kinematics::Geometry;

use crate::{Scene, has_joint};

impl Scene {
    pub(crate) fn is_held(&self, object: ObjectId) -> bool {
        self.holders(object).next().is_some()
    }

    pub fn is_resting(&self, geometry: &Geometry, object: ObjectId, q: &[f64]) -> bool {
        let (world, tree) = (geometry.world, &self.tree);
        let on_robot =
            |rig: usize| matches!(world.joints[tree.variables[tree.rigs[rig].variable].joint].owner, Owner::Robot(_));
        !self.is_held(object)
            && !self.fixed.contains(&object)
            && !tree.chain(tree.mounts[world.objects[object].frame].rig).any(on_robot)
            && (!self.moved.contains(&object) || has_joint(world, object) || self.is_stable(geometry, object, q))
    }

    pub fn holds(&self, geometry: &Geometry, fact: &Fact, q: &[f64]) -> bool {
        let is_in = |object: ObjectId, gripper: usize| {
            self.holders(object).any(|holder| holder == geometry.world.grippers[gripper].frame)
        };
        match *fact {
            Fact::Free(gripper) => !self.grasps().any(|(object, _)| is_in(object, gripper)),
            Fact::Holding(gripper, object) => is_in(object, gripper),
            Fact::Resting(object) => self.is_resting(geometry, object, q),
            Fact::Declared { .. } => self.declared.contains(fact),
        }
    }

    /// Takes a skill's word for what geometry cannot tell: declared facts, and that an object is fixed in place.
    pub(crate) fn ensure(&mut self, Literal { fact, holds, .. }: &Literal) {
        match (fact, holds) {
            (Fact::Declared { .. }, true) => _ = Arc::make_mut(&mut self.declared).insert(fact.clone()),
            (Fact::Declared { .. }, false) => _ = Arc::make_mut(&mut self.declared).remove(fact),
            (&Fact::Resting(object), false) if !self.is_held(object) => _ = self.fixed.insert(object),
            _ => {}
        }
    }
}
