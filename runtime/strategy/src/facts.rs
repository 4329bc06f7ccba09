//! Which symbolic facts hold in a scene.

use std::sync::Arc;

use taskc_ir::{Fact, GripperId, Literal, ObjectId};
use taskc_kinematics::Geometry;

use crate::scene::{Scene, has_joint};

impl Scene {
    pub fn holds(&self, geometry: &Geometry, fact: &Fact, q: &[f64]) -> bool {
        let is_holding = |gripper: GripperId, object: ObjectId| {
            self.holders(object).any(|holder| holder == geometry.world.grippers[gripper].frame)
        };
        match *fact {
            Fact::Free(gripper) => !self.grasps().any(|(object, _)| is_holding(gripper, object)),
            Fact::Holding(gripper, object) => is_holding(gripper, object),
            Fact::Resting(object) => self.is_resting(geometry, object, q),
            Fact::Declared { .. } => self.declared.contains(fact),
        }
    }

    pub fn is_resting(&self, geometry: &Geometry, object: ObjectId, q: &[f64]) -> bool {
        let world = geometry.world;
        if self.is_held(object)
            || self.fixed.contains(&object)
            || self.rides_on_robot(world, world.objects[object].frame)
        {
            return false;
        }
        // An object that nothing has moved is trusted to rest where the source puts it.
        !self.moved.contains(&object) || has_joint(world, object) || self.is_stable(geometry, object, q)
    }

    /// Takes a skill's word for what geometry cannot tell: declared facts, and that an object is fixed in place.
    pub(crate) fn ensure(&mut self, literal: &Literal) {
        match literal.fact {
            Fact::Declared { .. } if literal.holds => {
                Arc::make_mut(&mut self.declared).insert(literal.fact.clone());
            }
            Fact::Declared { .. } => {
                Arc::make_mut(&mut self.declared).remove(&literal.fact);
            }
            // What is neither resting nor held must have been fastened.
            Fact::Resting(object) if !literal.holds && !self.is_held(object) => {
                self.fixed.insert(object);
            }
            _ => {}
        }
    }
}
