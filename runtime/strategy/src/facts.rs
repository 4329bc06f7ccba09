//! Which facts hold in a scene.

use std::sync::Arc;

use taskc_ir::{BodyId, Fact, Literal, ObjectId, Owner, World};
use taskc_kinematics::{Geometry, Ground, LEAST_MARGIN};

use crate::{Scene, has_joint};

/// The body on an object's own frame, if it has any solid.
pub fn body_of(world: &World, object: ObjectId) -> Option<BodyId> {
    world.bodies.iter().position(|body| body.frame == world.objects[object].frame)
}

impl Scene {
    fn is_held(&self, object: ObjectId) -> bool {
        self.holders(object).next().is_some()
    }

    /// The bodies of objects that no robot moves, without `object` and what hangs on it.
    pub fn ground<'a>(&self, geometry: &'a Geometry, object: ObjectId, q: &[f64]) -> Ground<'a> {
        let (world, tree) = (geometry.world, &self.tree);
        let is_still =
            |rig: usize| matches!(world.joints[tree.variables[tree.rigs[rig].variable].joint].owner, Owner::Object(_));
        let carries = |&body: &BodyId| {
            matches!(world.bodies[body].owner, Owner::Object(_))
                && tree.chain(geometry.rig(tree, body)).all(is_still)
                && tree.ancestry(world.bodies[body].frame).all(|frame| frame != world.objects[object].frame)
        };
        Ground::new(geometry, tree, &tree.poses(q), (0..world.bodies.len()).filter(carries))
    }

    pub fn is_resting(&self, geometry: &Geometry, object: ObjectId, q: &[f64]) -> bool {
        let (world, tree) = (geometry.world, &self.tree);
        let is_stable = |body: BodyId| {
            self.ground(geometry, object, q).margin(
                &geometry.shapes[body],
                &geometry.pose(tree, &tree.poses(q), body),
                &[],
            ) >= LEAST_MARGIN
        };
        let on_robot =
            |rig: usize| matches!(world.joints[tree.variables[tree.rigs[rig].variable].joint].owner, Owner::Robot(_));
        !self.is_held(object)
            && !self.fixed.contains(&object)
            && !tree.chain(tree.mounts[world.objects[object].frame].rig).any(on_robot)
            && (!self.moved.contains(&object)
                || has_joint(world, object)
                || body_of(world, object).is_some_and(is_stable))
    }

    /// An object that would fall without `object`, and does not hang on it.
    pub fn load_of(&self, geometry: &Geometry, object: ObjectId, q: &[f64]) -> Option<ObjectId> {
        let (world, tree, poses) = (geometry.world, &self.tree, self.tree.poses(q));
        let is_own =
            |&body: &BodyId| tree.ancestry(world.bodies[body].frame).any(|frame| frame == world.objects[object].frame);
        let own: Vec<BodyId> = (0..world.bodies.len()).filter(is_own).filter(|_| !self.is_held(object)).collect();
        self.ground(geometry, object, q).bodies().iter().find_map(|&(body, shape, ref pose)| {
            let Owner::Object(load) = world.bodies[body].owner else { return None };
            let carries = |&own: &BodyId| geometry.proximity(tree, &poses, [own, body], LEAST_MARGIN).is_some();
            own.iter().any(carries).then_some(())?;
            let ground = self.ground(geometry, load, q);
            (ground.margin(shape, pose, &[]) > 0.0 && ground.margin(shape, pose, &own) < LEAST_MARGIN).then_some(load)
        })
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
