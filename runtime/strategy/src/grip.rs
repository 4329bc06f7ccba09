//! A gripper at an object: how far it closes, and whether it then holds.

use std::f64::consts::TAU;

use taskc_constraints::{FRICTION, TOUCH};
use taskc_ir::{BodyId, GripperId, Jaw, ObjectId, Owner, World};
use taskc_kinematics::{Geometry, Proximity, Tree, Vec3, apply};

/// A closing finger stops within this many metres of the object.
const STOP: f64 = 2e-5;
/// A suction cup needs a surface that is flat for this many metres around its centre.
const SEAL: f64 = 5e-3;

fn moved_by(geometry: &Geometry, tree: &Tree, jaws: &[Jaw]) -> Vec<BodyId> {
    let world = geometry.world;
    let is_jaw = |rig: usize| jaws.iter().any(|jaw| tree.variables[tree.rigs[rig].variable].joint == jaw.joint);
    let is_finger = |&body: &BodyId| {
        matches!(world.bodies[body].owner, Owner::Robot(_)) && tree.chain(geometry.rig(tree, body)).any(is_jaw)
    };
    (0..world.bodies.len()).filter(is_finger).collect()
}

/// The bodies that a gripper's joints move.
pub fn fingers(geometry: &Geometry, tree: &Tree, gripper: GripperId) -> Vec<BodyId> {
    moved_by(geometry, tree, &geometry.world.grippers[gripper].jaws)
}

pub struct Grip<'a> {
    geometry: &'a Geometry<'a>,
    tree: &'a Tree,
    gripper: GripperId,
    targets: Vec<BodyId>,
}

impl<'a> Grip<'a> {
    /// Without an `object`, any may stop the fingers.
    pub fn new(geometry: &'a Geometry<'a>, tree: &'a Tree, gripper: GripperId, object: Option<ObjectId>) -> Self {
        let bodies = &geometry.world.bodies;
        let is_target = |&body: &BodyId| matches!(bodies[body].owner, Owner::Object(own) if object.is_none_or(|object| object == own));
        Self { geometry, tree, gripper, targets: (0..bodies.len()).filter(is_target).collect() }
    }

    pub fn open(world: &World, tree: &Tree, gripper: GripperId, q: &mut [f64]) {
        for jaw in &world.grippers[gripper].jaws {
            tree.variable_of(jaw.joint).inspect(|&variable| q[variable] = jaw.open);
        }
    }

    /// Closes the jaws all the way, whatever is between them.
    pub fn shut(world: &World, tree: &Tree, gripper: GripperId, q: &mut [f64]) {
        for jaw in &world.grippers[gripper].jaws {
            tree.variable_of(jaw.joint).inspect(|&variable| q[variable] = jaw.closed);
        }
    }

    /// Each target with each body that `jaw` moves.
    pub fn pairs(&self, jaw: &Jaw) -> Vec<[BodyId; 2]> {
        let fingers = moved_by(self.geometry, self.tree, &[*jaw]);
        self.targets.iter().flat_map(|&body| fingers.iter().map(move |&finger| [body, finger])).collect()
    }

    /// Closes all jaws together, each until something that it moves touches. The steps are so short that no finger can
    /// cross a gap in one.
    pub fn close(&self, q: &mut [f64]) {
        let (geometry, tree) = (self.geometry, self.tree);
        let extents: Vec<_> = tree.variables.iter().map(|variable| variable.range).collect();
        let jaws = geometry.world.grippers[self.gripper].jaws.iter();
        let mut closing: Vec<_> =
            jaws.filter_map(|jaw| Some((tree.variable_of(jaw.joint)?, jaw.closed, self.pairs(jaw)))).collect();
        let levers: Vec<_> =
            closing.iter().flat_map(|(.., pairs)| pairs).map(|&pair| geometry.levers(tree, pair, &extents)).collect();
        while !closing.is_empty() {
            let left = |variable: usize| {
                closing.iter().find(|jaw| jaw.0 == variable).map_or(0.0, |jaw| (jaw.1 - q[variable]).abs())
            };
            let ways = levers
                .iter()
                .map(|levers| levers.iter().map(|lever| left(lever.variable) * lever.length.min(1e6)).sum());
            let (way, poses, mut least) = (ways.fold(1e-12, f64::max), tree.poses(q), f64::MAX);
            closing.retain(|(.., pairs)| {
                let gap = pairs.iter().fold(way + STOP, |gap, &pair| {
                    geometry.proximity(tree, &poses, pair, gap).map_or(gap, |found| found.gap)
                });
                least = if gap < STOP { least } else { least.min(gap) };
                gap >= STOP
            });
            let share = (least - STOP / 2.0) / way;
            for (variable, closed, _) in &closing {
                q[*variable] = if share >= 1.0 { *closed } else { q[*variable] + share * (closed - q[*variable]) };
            }
            closing.retain(|(variable, closed, _)| q[*variable] != *closed);
        }
    }

    /// Whether a target stops `jaw`: a finger touches it, and closing further would dent it.
    pub(crate) fn stops(&self, jaw: &Jaw, q: &[f64], tolerance: f64) -> bool {
        const NUDGE: f64 = 1e-3;
        let (geometry, tree, mut further) = (self.geometry, self.tree, q.to_vec());
        for jaw in &geometry.world.grippers[self.gripper].jaws {
            tree.variable_of(jaw.joint).inspect(|&variable| further[variable] += NUDGE.copysign(jaw.closed - jaw.open));
        }
        let (now, further) = (tree.poses(q), tree.poses(&further));
        let presses = |pair: [BodyId; 2]| {
            let Some(touch) = geometry.proximity(tree, &now, pair, tolerance) else { return false };
            let carried = geometry.pose(tree, &further, pair[1]) * geometry.pose(tree, &now, pair[1]).inverse();
            let motion = apply(&carried, &touch.point) - touch.point;
            motion.dot(&touch.normal) < -0.1 * motion.norm()
        };
        self.pairs(jaw).into_iter().any(presses)
    }

    /// Where the fingers, and the links that they hang on, touch the targets; in the world.
    pub fn contacts(&self, q: &[f64]) -> Vec<Proximity> {
        let (geometry, tree, poses) = (self.geometry, self.tree, self.tree.poses(q));
        let (fingers, palm) =
            (fingers(geometry, tree, self.gripper), tree.mounts[geometry.world.grippers[self.gripper].frame].rig);
        let is_hand = |body: &BodyId| {
            fingers.contains(body)
                || geometry.rig(tree, *body) == palm && matches!(geometry.world.bodies[*body].owner, Owner::Robot(_))
        };
        let mut contacts = Vec::new();
        for link in (0..geometry.world.bodies.len()).filter(is_hand) {
            for &target in &self.targets {
                let ((held, link, pose), base) =
                    (geometry.pair(tree, &poses, [target, link]), geometry.pose(tree, &poses, target));
                contacts.extend(held.proximities(link, &pose, TOUCH).iter().map(|contact| contact.moved(&base)));
            }
        }
        contacts
    }

    /// Whether the contacts squeeze from opposite sides, within what friction permits; or a suction cup seals.
    pub fn is_firm(&self, q: &[f64]) -> bool {
        if self.geometry.world.grippers[self.gripper].jaws.is_empty() {
            return self.seals(q, TOUCH);
        }
        // The least net force of any squeeze, by Gilbert's algorithm.
        let normals: Vec<Vec3> = self.contacts(q).iter().map(|contact| contact.normal).collect();
        let Some(&(mut net)) = normals.first() else { return false };
        for _ in 0..32 {
            let step = normals.iter().min_by(|a, b| a.dot(&net).total_cmp(&b.dot(&net))).unwrap_or(&net) - net;
            net += step * (-net.dot(&step) / step.norm_squared().max(1e-12)).clamp(0.0, 1.0);
        }
        net.norm() <= (FRICTION.atan() / 2.0).sin()
    }

    /// Whether the whole lip of a suction cup is within `play` of a target.
    pub fn seals(&self, q: &[f64], play: f64) -> bool {
        let (geometry, tree, poses) = (self.geometry, self.tree, self.tree.poses(q));
        self.targets.iter().any(|&target| {
            let cup = geometry
                .pose(tree, &poses, target)
                .inv_mul(&tree.pose(&poses, geometry.world.grippers[self.gripper].frame));
            (0..8).all(|index| {
                let (sin, cos) = (TAU * f64::from(index) / 8.0).sin_cos();
                let lip = apply(&cup, &(Vec3::new(cos, sin, 0.0) * SEAL));
                geometry.shapes[target]
                    .chords(&lip, &(cup.rotation * Vec3::z()))
                    .iter()
                    .any(|chord| chord[0].at.abs() <= play)
            })
        })
    }
}
