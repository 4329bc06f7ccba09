//! Static stability: what supports what, and whether it all stays up.
//!
//! A body stays put if its centre of mass lies over its support polygon. Its *margin* is how far inside it lies.
//! In a stack, the same must hold for each body together with all that it carries. All bodies have the same density.

use taskc_ir::{BodyId, ObjectId, Owner, World};
use taskc_kinematics::{Geometry, Ground, Iso, LEAST_MARGIN, Tree, Vec3, apply};

use crate::scene::{Scene, body_of, has_joint};

/// A slide is checked every so many metres.
const SLIDE_STEP: f64 = 4e-3;

impl Scene {
    /// What may support `object`: the bodies of objects that no robot moves, without it and what hangs on it.
    pub fn ground<'a>(&self, geometry: &'a Geometry, object: ObjectId, q: &[f64]) -> Ground<'a> {
        let world = geometry.world;
        let may_support = |&body: &BodyId| {
            let body = &world.bodies[body];
            matches!(body.owner, Owner::Object(_))
                && !self.rides_on_robot(world, body.frame)
                && !self.hangs_on(body.frame, world.objects[object].frame)
        };
        Ground::new(geometry, &self.tree, &self.tree.poses(q), (0..world.bodies.len()).filter(may_support))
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
        let world = geometry.world;
        let Some(top) = body_of(world, object) else { return false };
        let poses = self.tree.poses(q);
        let top_pose = geometry.pose(&self.tree, &poses, top);
        if self.ground(geometry, object, q).margin(&geometry.shapes[top], &top_pose, &[]) < LEAST_MARGIN {
            return false;
        }

        let loose = (0..world.objects.len())
            .filter(|&other| self.is_loose(world, other))
            .filter_map(|other| Some(LooseObject { object: other, body: body_of(world, other)? }))
            .collect();
        let stacks = Stacks { geometry, tree: &self.tree, poses: &poses, loose };

        stacks.beneath(top).all(|base| {
            let shape = &geometry.shapes[base.body];
            let pose = stacks.pose(base.body);
            let centre = stacks.centre_of_mass_with_load(base.body);
            let ground = self.ground(geometry, base.object, q);

            // One that was declared where nothing carries it must be held up by something else.
            let is_unsupported = ground.margin(shape, &pose, &[]) <= 0.0;
            is_unsupported || ground.margin_under(shape, &pose, &[], &centre) >= LEAST_MARGIN
        })
    }

    pub(crate) fn would_fall(&self, geometry: &Geometry, object: ObjectId, q: &[f64]) -> bool {
        let world = geometry.world;
        self.is_loose(world, object) && body_of(world, object).is_some() && !self.is_stable(geometry, object, q)
    }

    /// Whether it is supported all along the straight way from the pose `from` to where it is.
    pub(crate) fn is_supported_along_slide(
        &self,
        geometry: &Geometry,
        object: ObjectId,
        from: &Iso,
        q: &[f64],
    ) -> bool {
        let Some(body) = body_of(geometry.world, object) else { return true };
        let ground = self.ground(geometry, object, q);
        let to = geometry.pose(&self.tree, &self.tree.poses(q), body);

        let steps = ((to.translation.vector - from.translation.vector).norm() / SLIDE_STEP).ceil().max(1.0);
        (1..=steps as usize).all(|step| {
            let pose = from.lerp_slerp(&to, step as f64 / steps);
            ground.margin(&geometry.shapes[body], &pose, &[]) >= LEAST_MARGIN
        })
    }

    /// An object that would fall without `object`. One that was declared on it counts only if it is loose.
    pub fn load_of(&self, geometry: &Geometry, object: ObjectId, q: &[f64]) -> Option<ObjectId> {
        let world = geometry.world;
        let frame = world.objects[object].frame;

        if !has_joint(world, object) {
            for &load in self.loose.iter() {
                if load != object && self.hangs_on(world.objects[load].frame, frame) && self.is_loose(world, load) {
                    return Some(load);
                }
            }
        }
        if self.is_held(object) {
            return None;
        }

        let poses = self.tree.poses(q);
        let own_bodies: Vec<BodyId> =
            (0..world.bodies.len()).filter(|&body| self.hangs_on(world.bodies[body].frame, frame)).collect();
        for &(body, shape, ref pose) in self.ground(geometry, object, q).bodies() {
            let Owner::Object(load) = world.bodies[body].owner else { continue };
            let touches = |&own: &BodyId| geometry.proximity(&self.tree, &poses, [own, body], LEAST_MARGIN).is_some();
            if !own_bodies.iter().any(touches) {
                continue;
            }

            let ground = self.ground(geometry, load, q);
            let is_supported = ground.margin(shape, pose, &[]) > 0.0;
            if is_supported && ground.margin(shape, pose, &own_bodies) < LEAST_MARGIN {
                return Some(load);
            }
        }
        None
    }
}

#[derive(Clone, Copy)]
struct LooseObject {
    object: ObjectId,
    body: BodyId,
}

/// How the loose objects lie on one another.
struct Stacks<'a> {
    geometry: &'a Geometry<'a>,
    tree: &'a Tree,
    poses: &'a [Iso],
    loose: Vec<LooseObject>,
}

impl Stacks<'_> {
    fn pose(&self, body: BodyId) -> Iso {
        self.geometry.pose(self.tree, self.poses, body)
    }

    /// The loose object that supports `body` by itself. What lies across several is taken to tip none of them.
    fn base_of(&self, body: BodyId) -> Option<LooseObject> {
        let shape = &self.geometry.shapes[body];
        let pose = self.pose(body);
        let ball = shape.ball.moved(&pose);

        self.loose.iter().copied().find(|base| {
            let base_ball = self.geometry.shapes[base.body].ball.moved(&self.pose(base.body));
            if base.body == body || !base_ball.is_within(&ball, LEAST_MARGIN) {
                return false;
            }
            let ground = Ground::new(self.geometry, self.tree, self.poses, std::iter::once(base.body));
            ground.margin(shape, &pose, &[]) > 0.0
        })
    }

    /// From the top down. The bound ends a cycle of objects that seem to carry each other.
    fn beneath(&self, body: BodyId) -> impl Iterator<Item = LooseObject> {
        std::iter::successors(self.base_of(body), |base| self.base_of(base.body)).take(self.loose.len())
    }

    /// Of `base` and all that is stacked on it.
    fn centre_of_mass_with_load(&self, base: BodyId) -> Vec3 {
        let mut volume = 0.0;
        let mut moment = Vec3::zeros();
        for &LooseObject { body, .. } in &self.loose {
            if body == base || self.beneath(body).any(|lower| lower.body == base) {
                let shape = &self.geometry.shapes[body];
                volume += shape.volume();
                moment += apply(&self.pose(body), &shape.centre_of_mass()) * shape.volume();
            }
        }
        moment / volume
    }
}
