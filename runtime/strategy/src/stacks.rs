//! What carries what, and whether it all stays up.

use taskc_ir::{BodyId, ObjectId, Owner, World};
use taskc_kinematics::{Geometry, Ground, Iso, LEAST_MARGIN, Vec3, apply};

use crate::{Scene, has_joint};

/// A slide is checked every so many metres.
const SLIDE_STEP: f64 = 4e-3;

/// The body on an object's own frame, if it has any solid.
pub fn body_of(world: &World, object: ObjectId) -> Option<BodyId> {
    world.bodies.iter().position(|body| body.frame == world.objects[object].frame)
}

impl Scene {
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

    /// Whether nothing but its weight keeps it where it is.
    fn is_loose(&self, world: &World, object: ObjectId) -> bool {
        (self.moved.contains(&object) || self.loose.contains(&object))
            && !self.is_held(object)
            && !self.fixed.contains(&object)
            && !has_joint(world, object)
    }

    /// Whether it would stay put by itself, and tips nothing over that lies loose beneath it.
    pub(crate) fn is_stable(&self, geometry: &Geometry, object: ObjectId, q: &[f64]) -> bool {
        let (world, poses) = (geometry.world, self.tree.poses(q));
        let placed = |body: BodyId| (&*geometry.shapes[body], geometry.pose(&self.tree, &poses, body));
        let Some(top) = body_of(world, object) else { return false };
        let (shape, pose) = placed(top);
        if self.ground(geometry, object, q).margin(shape, &pose, &[]) < LEAST_MARGIN {
            return false;
        }
        let loose: Vec<(ObjectId, BodyId)> = (0..world.objects.len())
            .filter(|&other| self.is_loose(world, other))
            .filter_map(|other| Some((other, body_of(world, other)?)))
            .collect();
        // What lies across several objects is taken to tip none of them.
        let base_of = |body: BodyId| {
            let (shape, pose) = placed(body);
            let carries = |&(_, base): &(ObjectId, BodyId)| {
                let (under, there) = placed(base);
                base != body
                    && under.ball.moved(&there).is_within(&shape.ball.moved(&pose), LEAST_MARGIN)
                    && Ground::new(geometry, &self.tree, &poses, [base].into_iter()).margin(shape, &pose, &[]) > 0.0
            };
            loose.iter().copied().find(carries)
        };
        let below = |body: BodyId| std::iter::successors(base_of(body), |&(_, base)| base_of(base)).take(loose.len());
        below(top).all(|(lower, base)| {
            let stack = loose.iter().filter(|&&(_, body)| body == base || below(body).any(|it| it.1 == base));
            let (volume, moment) = stack.fold((0.0, Vec3::zeros()), |(volume, moment), &(_, body)| {
                let (shape, pose) = placed(body);
                (volume + shape.volume(), moment + apply(&pose, &shape.centre_of_mass()) * shape.volume())
            });
            let (ground, (shape, pose)) = (self.ground(geometry, lower, q), placed(base));
            // One that was declared where nothing carries it must be held up by something else.
            ground.margin(shape, &pose, &[]) <= 0.0
                || ground.margin_under(shape, &pose, &[], &(moment / volume)) >= LEAST_MARGIN
        })
    }

    pub(crate) fn would_fall(&self, geometry: &Geometry, object: ObjectId, q: &[f64]) -> bool {
        let world = geometry.world;
        self.is_loose(world, object) && body_of(world, object).is_some() && !self.is_stable(geometry, object, q)
    }

    /// Whether it is carried all along the straight way from the pose `from` to where it is.
    pub(crate) fn has_slid(&self, geometry: &Geometry, object: ObjectId, from: &Iso, q: &[f64]) -> bool {
        let Some(body) = body_of(geometry.world, object) else { return true };
        let (ground, to) = (self.ground(geometry, object, q), geometry.pose(&self.tree, &self.tree.poses(q), body));
        let steps = ((to.translation.vector - from.translation.vector).norm() / SLIDE_STEP).ceil().max(1.0);
        (1..=steps as usize).all(|step| {
            ground.margin(&geometry.shapes[body], &from.lerp_slerp(&to, step as f64 / steps), &[]) >= LEAST_MARGIN
        })
    }

    /// An object that would fall without `object`. One that was declared on it counts only if it is loose.
    pub fn load_of(&self, geometry: &Geometry, object: ObjectId, q: &[f64]) -> Option<ObjectId> {
        let (world, tree, poses) = (geometry.world, &self.tree, self.tree.poses(q));
        let hangs_on_it = |frame| tree.ancestry(frame).any(|above| above == world.objects[object].frame);
        let is_passenger =
            |&load: &ObjectId| load != object && hangs_on_it(world.objects[load].frame) && self.is_loose(world, load);
        if let Some(load) = self.loose.iter().copied().find(is_passenger).filter(|_| !has_joint(world, object)) {
            return Some(load);
        }
        let is_own = |&body: &BodyId| hangs_on_it(world.bodies[body].frame);
        let own: Vec<BodyId> = (0..world.bodies.len()).filter(is_own).filter(|_| !self.is_held(object)).collect();
        self.ground(geometry, object, q).bodies().iter().find_map(|&(body, shape, ref pose)| {
            let Owner::Object(load) = world.bodies[body].owner else { return None };
            let carries = |&own: &BodyId| geometry.proximity(tree, &poses, [own, body], LEAST_MARGIN).is_some();
            own.iter().any(carries).then_some(())?;
            let ground = self.ground(geometry, load, q);
            (ground.margin(shape, pose, &[]) > 0.0 && ground.margin(shape, pose, &own) < LEAST_MARGIN).then_some(load)
        })
    }
}
