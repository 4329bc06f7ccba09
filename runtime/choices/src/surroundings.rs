//! A hand without its arm.

use taskc_ir::{BodyId, FrameId, ObjectId, Owner};
use taskc_kinematics::{Ball, Iso, Vec3};

use crate::Chooser;

/// Bodies, each with its pose in one frame.
pub(crate) type Group = Vec<(BodyId, Iso)>;

impl Chooser<'_> {
    /// The links that no joint of the arm moves relative to `frame`, in that frame, at `q`.
    pub(crate) fn hand(&self, frame: FrameId, q: &[f64]) -> Group {
        let (tree, geometry) = (&self.scene.tree, self.geometry);
        let poses = tree.poses(q);
        let links = self
            .scene
            .moving_with(self.geometry, frame)
            .filter(|&body| matches!(geometry.world.bodies[body].owner, Owner::Robot(_)));
        links.map(|body| (body, tree.pose(&poses, frame).inv_mul(&geometry.pose(tree, &poses, body)))).collect()
    }

    /// What stays where it is relative to the object while a hand comes for it, the object included; in the world.
    pub(crate) fn around(&self, object: ObjectId) -> Group {
        let mut bodies: Vec<BodyId> =
            self.scene.moving_with(self.geometry, self.geometry.world.objects[object].frame).collect();
        if self.scene.holders(object).next().is_none() {
            bodies.extend(self.scene.ground(self.geometry, object, self.q).bodies().iter().map(|(body, ..)| body));
            bodies.sort_unstable();
            bodies.dedup();
        }
        bodies.into_iter().map(|body| (body, self.pose_of(body))).collect()
    }

    /// The first of `others` with which `group` collides at `pose`.
    pub(crate) fn obstacle(&self, group: &[(BodyId, Iso)], pose: &Iso, others: &[(BodyId, Iso)]) -> Option<BodyId> {
        let shapes = &self.geometry.shapes;
        group.iter().find_map(|(own, offset)| {
            let pose = pose * offset;
            let hits = |&&(other, ref there): &&(BodyId, Iso)| {
                shapes[other].collides(&shapes[*own], &there.inv_mul(&pose)) && !self.exemptions.permits([*own, other])
            };
            others.iter().find(hits).map(|(other, _)| *other)
        })
    }

    /// A ball that `frame` never leaves.
    pub(crate) fn reach(&self, frame: FrameId) -> Ball {
        let (tree, mount) = (&self.scene.tree, self.scene.tree.mounts[frame]);
        let extents: Vec<_> = tree.variables.iter().map(|variable| variable.range).collect();
        tree.swept(mount.rig, Ball { centre: Vec3::zeros(), radius: 0.0 }.moved(&mount.rig_from_frame), &extents)
    }
}
