//! A gripper at an object: how far it closes, and whether it then holds.
//!
//! Closing is conservative advancement: each step is so short that no finger can cross the gap that it has left.
//! A grasp is firm if the convex hull of its contact normals comes close to the origin. That distance is found by
//! Gilbert's algorithm ("An iterative procedure for computing the minimum of a quadratic form on a convex set", 1966).

use std::f64::consts::TAU;

use taskc_constraints::{FRICTION, TOUCH};
use taskc_ir::{BodyId, GripperId, Jaw, ObjectId, Owner, World};
use taskc_kinematics::{Geometry, Iso, Lever, Proximity, Tree, Vec3, apply};

/// A closing finger stops within this many metres of the object.
const STOP_GAP: f64 = 2e-5;
/// Stands in for the infinite lever of an unbounded joint, which would make the step undefined.
const LONGEST_LEVER: f64 = 1e6;
/// Keeps a divisor from being zero.
const TINY: f64 = 1e-12;
/// Jaws are closed by this many more radians or metres to see which way the fingers move.
const NUDGE: f64 = 1e-3;
/// A finger presses on a surface, and does not only slide along it, if this share of its motion goes into it.
const LEAST_PRESSING_SHARE: f64 = 0.1;
const GILBERT_ITERATIONS: usize = 32;
/// A suction cup needs a surface that is flat for this many metres around its centre.
const LIP_RADIUS: f64 = 5e-3;
const LIP_SAMPLES: u32 = 8;

/// The bodies that a gripper's joints move.
pub fn fingers(geometry: &Geometry, tree: &Tree, gripper: GripperId) -> Vec<BodyId> {
    links_moved_by(geometry, tree, &geometry.world.grippers[gripper].jaws)
}

fn links_moved_by(geometry: &Geometry, tree: &Tree, jaws: &[Jaw]) -> Vec<BodyId> {
    let world = geometry.world;
    let is_jaw = |rig: usize| jaws.iter().any(|jaw| tree.variables[tree.rigs[rig].variable].joint == jaw.joint);
    let is_finger = |&body: &BodyId| is_link(world, body) && tree.chain(geometry.rig(tree, body)).any(is_jaw);
    (0..world.bodies.len()).filter(is_finger).collect()
}

fn is_link(world: &World, body: BodyId) -> bool {
    matches!(world.bodies[body].owner, Owner::Robot(_))
}

/// A jaw that has neither touched nor shut yet.
struct ClosingJaw {
    variable: usize,
    closed: f64,
    pairs: Vec<[BodyId; 2]>,
}

pub struct Grip<'a> {
    geometry: &'a Geometry<'a>,
    tree: &'a Tree,
    gripper: GripperId,
    /// The bodies that may stop the fingers.
    targets: Vec<BodyId>,
}

impl<'a> Grip<'a> {
    /// Without an `object`, any may stop the fingers.
    pub fn new(geometry: &'a Geometry<'a>, tree: &'a Tree, gripper: GripperId, object: Option<ObjectId>) -> Self {
        let bodies = &geometry.world.bodies;
        let is_target = |&body: &BodyId| match bodies[body].owner {
            Owner::Object(owner) => object.is_none_or(|object| object == owner),
            Owner::Robot(_) => false,
        };
        Self { geometry, tree, gripper, targets: (0..bodies.len()).filter(is_target).collect() }
    }

    pub fn open(world: &World, tree: &Tree, gripper: GripperId, q: &mut [f64]) {
        for jaw in &world.grippers[gripper].jaws {
            if let Some(variable) = tree.variable_of(jaw.joint) {
                q[variable] = jaw.open;
            }
        }
    }

    /// Closes the jaws all the way, whatever is between them.
    pub fn shut(world: &World, tree: &Tree, gripper: GripperId, q: &mut [f64]) {
        for jaw in &world.grippers[gripper].jaws {
            if let Some(variable) = tree.variable_of(jaw.joint) {
                q[variable] = jaw.closed;
            }
        }
    }

    fn jaws(&self) -> &'a [Jaw] {
        &self.geometry.world.grippers[self.gripper].jaws
    }

    /// Each target with each body that `jaw` moves.
    pub fn pairs(&self, jaw: &Jaw) -> Vec<[BodyId; 2]> {
        let fingers = links_moved_by(self.geometry, self.tree, &[*jaw]);
        self.targets.iter().flat_map(|&target| fingers.iter().map(move |&finger| [target, finger])).collect()
    }

    /// Closes all jaws together, each until something that it moves touches.
    pub fn close(&self, q: &mut [f64]) {
        let ranges: Vec<_> = self.tree.variables.iter().map(|variable| variable.range).collect();
        let mut closing = Vec::new();
        let mut levers_by_pair = Vec::new();
        for jaw in self.jaws() {
            let Some(variable) = self.tree.variable_of(jaw.joint) else { continue };
            let pairs = self.pairs(jaw);
            levers_by_pair.extend(pairs.iter().map(|&pair| self.geometry.levers(self.tree, pair, &ranges)));
            closing.push(ClosingJaw { variable, closed: jaw.closed, pairs });
        }

        while !closing.is_empty() {
            let travel = remaining_travel(&closing, &levers_by_pair, q);
            let poses = self.tree.poses(q);

            let mut least_gap = f64::MAX;
            closing.retain(|jaw| {
                let gap = self.least_gap(&jaw.pairs, &poses, travel + STOP_GAP);
                let is_free = gap >= STOP_GAP;
                if is_free {
                    least_gap = least_gap.min(gap);
                }
                is_free
            });

            let share = (least_gap - STOP_GAP / 2.0) / travel;
            for jaw in &closing {
                let position = q[jaw.variable];
                q[jaw.variable] = if share >= 1.0 { jaw.closed } else { position + share * (jaw.closed - position) };
            }
            closing.retain(|jaw| q[jaw.variable] != jaw.closed);
        }
    }

    /// Capped at `limit`.
    fn least_gap(&self, pairs: &[[BodyId; 2]], poses: &[Iso], limit: f64) -> f64 {
        let mut gap = limit;
        for &pair in pairs {
            if let Some(nearer) = self.geometry.proximity(self.tree, poses, pair, gap) {
                gap = nearer.gap;
            }
        }
        gap
    }

    /// Whether a target stops `jaw`: a finger touches it, and closing further would dent it.
    pub(crate) fn stops(&self, jaw: &Jaw, q: &[f64], tolerance: f64) -> bool {
        let Self { geometry, tree, .. } = *self;
        let mut nudged = q.to_vec();
        for jaw in self.jaws() {
            if let Some(variable) = tree.variable_of(jaw.joint) {
                nudged[variable] += NUDGE.copysign(jaw.closed - jaw.open);
            }
        }
        let poses = tree.poses(q);
        let nudged_poses = tree.poses(&nudged);

        self.pairs(jaw).into_iter().any(|[target, finger]| {
            let Some(contact) = geometry.proximity(tree, &poses, [target, finger], tolerance) else { return false };
            let shift = geometry.pose(tree, &nudged_poses, finger) * geometry.pose(tree, &poses, finger).inverse();
            let motion = apply(&shift, &contact.point) - contact.point;
            motion.dot(&contact.normal) < -LEAST_PRESSING_SHARE * motion.norm()
        })
    }

    /// Where the fingers, and the links that they hang on, touch the targets; in the world.
    pub fn contacts(&self, q: &[f64]) -> Vec<Proximity> {
        let Self { geometry, tree, .. } = *self;
        let world = geometry.world;
        let poses = tree.poses(q);
        let fingers = fingers(geometry, tree, self.gripper);
        let palm_rig = tree.mounts[world.grippers[self.gripper].frame].rig;

        let mut contacts = Vec::new();
        for link in 0..world.bodies.len() {
            let is_palm = geometry.rig(tree, link) == palm_rig && is_link(world, link);
            if !is_palm && !fingers.contains(&link) {
                continue;
            }
            for &target in &self.targets {
                let (target_shape, link_shape, target_from_link) = geometry.pair(tree, &poses, [target, link]);
                let world_from_target = geometry.pose(tree, &poses, target);
                for contact in target_shape.proximities(link_shape, &target_from_link, TOUCH) {
                    contacts.push(contact.moved(&world_from_target));
                }
            }
        }
        contacts
    }

    /// Whether the contacts squeeze from opposite sides, within what friction permits; or a suction cup seals.
    pub fn is_firm(&self, q: &[f64]) -> bool {
        if self.jaws().is_empty() {
            return self.seals(q, TOUCH);
        }

        // Two unit normals that miss being opposite by an angle leave a net force of the sine of half of it.
        let normals: Vec<Vec3> = self.contacts(q).iter().map(|contact| contact.normal).collect();
        least_net_force(&normals).is_some_and(|force| force <= (FRICTION.atan() / 2.0).sin())
    }

    /// Whether the whole lip of a suction cup is within `play` of a target.
    pub fn seals(&self, q: &[f64], play: f64) -> bool {
        let Self { geometry, tree, .. } = *self;
        let poses = tree.poses(q);
        let world_from_cup = tree.pose(&poses, geometry.world.grippers[self.gripper].frame);

        self.targets.iter().any(|&target| {
            let target_from_cup = geometry.pose(tree, &poses, target).inv_mul(&world_from_cup);
            let axis = target_from_cup.rotation * Vec3::z();
            (0..LIP_SAMPLES).all(|sample| {
                let (sin, cos) = (TAU * f64::from(sample) / f64::from(LIP_SAMPLES)).sin_cos();
                let on_lip = apply(&target_from_cup, &(Vec3::new(cos, sin, 0.0) * LIP_RADIUS));
                geometry.shapes[target].chords(&on_lip, &axis).iter().any(|[entry, _]| entry.at.abs() <= play)
            })
        })
    }
}

/// A bound on how far any point of a finger moves if the `closing` jaws shut all the way.
fn remaining_travel(closing: &[ClosingJaw], levers_by_pair: &[Vec<Lever>], q: &[f64]) -> f64 {
    let travel_by = |lever: &Lever| match closing.iter().find(|jaw| jaw.variable == lever.variable) {
        Some(jaw) => (jaw.closed - q[jaw.variable]).abs() * lever.length.min(LONGEST_LEVER),
        None => 0.0,
    };
    levers_by_pair.iter().map(|levers| levers.iter().map(travel_by).sum()).fold(TINY, f64::max)
}

/// The distance from the origin to the convex hull of `normals`, from above. `None` if there are none.
fn least_net_force(normals: &[Vec3]) -> Option<f64> {
    let mut net = *normals.first()?;
    for _ in 0..GILBERT_ITERATIONS {
        let most_opposed = normals.iter().min_by(|a, b| a.dot(&net).total_cmp(&b.dot(&net)))?;
        let step = most_opposed - net;
        net += step * (-net.dot(&step) / step.norm_squared().max(TINY)).clamp(0.0, 1.0);
    }
    Some(net.norm())
}
