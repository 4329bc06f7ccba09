//! Collision checks for a hand that floats free of its arm.

use taskc_ir::{BodyId, FrameId, GripperId, ObjectId, Owner};
use taskc_kinematics::{Ball, Exemptions, Geometry, Ground, Iso, Poses, Vec3};
use taskc_strategy::{Grip, Scene};

/// Bodies, each with its pose in one frame.
pub(crate) type PosedBodies = Vec<(BodyId, Iso)>;

/// Where everything is when a choice is made.
pub(crate) struct Surroundings<'a> {
    pub geometry: &'a Geometry<'a>,
    pub scene: &'a Scene,
    pub q: &'a [f64],
    exemptions: &'a Exemptions,
    poses: Poses,
}

impl<'a> Surroundings<'a> {
    pub fn new(geometry: &'a Geometry<'a>, exemptions: &'a Exemptions, scene: &'a Scene, q: &'a [f64]) -> Self {
        Self { geometry, scene, q, exemptions, poses: scene.tree.poses(q) }
    }

    pub fn body_pose(&self, body: BodyId) -> Iso {
        self.geometry.pose(&self.scene.tree, &self.poses, body)
    }

    pub fn frame_pose(&self, frame: FrameId) -> Iso {
        self.scene.tree.pose(&self.poses, frame)
    }

    /// What may support `object`.
    pub fn ground(&self, object: ObjectId) -> Ground<'a> {
        self.scene.ground(self.geometry, object, self.q)
    }

    pub fn q_with_open(&self, gripper: GripperId) -> Vec<f64> {
        let mut q = self.q.to_vec();
        Grip::open(self.geometry.world, &self.scene.tree, gripper, &mut q);
        q
    }

    pub fn q_with_shut(&self, gripper: GripperId) -> Vec<f64> {
        let mut q = self.q.to_vec();
        Grip::shut(self.geometry.world, &self.scene.tree, gripper, &mut q);
        q
    }

    fn is_link(&self, body: BodyId) -> bool {
        matches!(self.geometry.world.bodies[body].owner, Owner::Robot(_))
    }

    /// The links that no joint of the arm moves relative to `frame`, in that frame, at `q`.
    pub fn hand(&self, frame: FrameId, q: &[f64]) -> PosedBodies {
        let tree = &self.scene.tree;
        let poses = tree.poses(q);
        let world_from_hand = tree.pose(&poses, frame);

        let links = self.scene.moving_with(self.geometry, frame).filter(|&body| self.is_link(body));
        links.map(|link| (link, world_from_hand.inv_mul(&self.geometry.pose(tree, &poses, link)))).collect()
    }

    /// What stays where it is relative to the object while a hand comes for it, the object included; in the world.
    pub fn approach_obstacles(&self, object: ObjectId) -> PosedBodies {
        let frame = self.geometry.world.objects[object].frame;
        let mut bodies: Vec<BodyId> = self.scene.moving_with(self.geometry, frame).collect();

        // An object that another hand holds can be brought away from everything else.
        if self.scene.holders(object).next().is_none() {
            bodies.extend(self.ground(object).bodies().iter().map(|(body, ..)| body));
            bodies.sort_unstable();
            bodies.dedup();
        }
        bodies.into_iter().map(|body| (body, self.body_pose(body))).collect()
    }

    /// The bodies of the ground, and the links that never move; in the world.
    pub fn static_obstacles(&self, object: ObjectId) -> PosedBodies {
        let ground = self.ground(object);
        let supports = ground.bodies().iter().map(|(body, ..)| *body);
        let is_base = |&body: &BodyId| self.is_link(body) && self.geometry.rig(&self.scene.tree, body) == 0;
        let bases = (0..self.geometry.world.bodies.len()).filter(is_base);
        supports.chain(bases).map(|body| (body, self.body_pose(body))).collect()
    }

    /// The first of `obstacles` that `group` collides with.
    pub fn first_collision(
        &self,
        group: &[(BodyId, Iso)],
        world_from_group: &Iso,
        obstacles: &[(BodyId, Iso)],
    ) -> Option<BodyId> {
        let shapes = &self.geometry.shapes;
        for &(body, ref group_from_body) in group {
            let world_from_body = world_from_group * group_from_body;
            for &(obstacle, ref world_from_obstacle) in obstacles {
                let obstacle_from_body = world_from_obstacle.inv_mul(&world_from_body);
                if shapes[obstacle].collides(&shapes[body], &obstacle_from_body)
                    && !self.exemptions.permits([body, obstacle])
                {
                    return Some(obstacle);
                }
            }
        }
        None
    }

    /// A ball that `frame` never leaves.
    pub fn workspace(&self, frame: FrameId) -> Ball {
        let tree = &self.scene.tree;
        let mount = tree.mounts[frame];
        let origin_in_rig = Ball { centre: Vec3::zeros(), radius: 0.0 }.moved(&mount.rig_from_frame);
        let ranges: Vec<_> = tree.variables.iter().map(|variable| variable.range).collect();
        tree.swept(mount.rig, origin_in_rig, &ranges)
    }
}
