//! The simulator's ground truth: where everything is, who holds what, and what touches what.

use std::sync::Arc;

use taskc_constraints::{Binding, Bound, Context, Projector, State};
use taskc_ir::{
    Base, BodyId, Condition, Constraint, Drive, EventKind, FrameId, GripperId, Interval, ObjectId, Span, Tolerance,
    WORLD,
};
use taskc_kinematics::{Exemptions, Geometry, Iso, Pair, Tree, Vec3, isometry};
use taskc_strategy::{Grip, Scene, body_of, has_joint};

use crate::driver::Wrench;
use crate::landing::{carrier, landing};

/// Seconds between two set points of the simulator.
pub(crate) const PERIOD: f64 = 0.005;
/// In N/m.
const CONTACT_STIFFNESS: f64 = 1e4;
/// In N/m: of a grip on an object that has a joint.
const GRIP_STIFFNESS: f64 = 2e3;
/// A finger that is this many metres from an object grips it: fingers give.
const GRIP_PLAY: f64 = 2e-3;
/// An object that is let go within this many metres of a surface lies on it, and moves with it.
const SET_DOWN_GAP: f64 = 2e-3;

/// A force on a body at a point, both in the world.
#[derive(Clone, Copy, Debug)]
pub struct ContactForce {
    pub body: BodyId,
    pub point: Vec3,
    pub force: Vec3,
}

/// Moves the objects that nothing holds.
pub trait Dynamics {
    /// The bodies that it may move.
    fn bodies(&self) -> &[BodyId];

    /// How far a resting body may sink or creep, in metres.
    fn resting_error(&self) -> f64;

    /// Goes on for `period`. It changes the `poses` of the bodies that are `loose`, and the others go to theirs.
    /// Returns the forces at the contacts of the loose bodies.
    fn step(&mut self, poses: &mut [Iso], loose: &[BodyId], period: f64) -> Vec<ContactForce>;
}

/// The signed distance between two bodies.
#[derive(Clone, Copy)]
pub(crate) struct Gap {
    pub distance: f64,
    pub bodies: [BodyId; 2],
}

pub(crate) struct Truth<'a> {
    pub geometry: &'a Geometry<'a>,
    pub scene: Scene,
    pub q: Vec<f64>,
    /// How far each joint has been pushed from its set point.
    pub offsets: Vec<f64>,
    /// The pairs that the present holds let move relative to each other.
    pub pairs: Vec<Pair>,
    pub dynamics: Option<Box<dyn Dynamics + 'a>>,
    exemptions: Exemptions,
    /// From the dynamics, in the last period.
    contact_forces: Vec<ContactForce>,
}

impl<'a> Truth<'a> {
    pub fn new(geometry: &'a Geometry<'a>, exemptions: Exemptions, dynamics: Option<Box<dyn Dynamics + 'a>>) -> Self {
        let tree = Arc::new(Tree::new(geometry.world));
        let mut truth = Self {
            geometry,
            q: tree.start(geometry.world),
            offsets: vec![0.0; tree.variables.len()],
            scene: Scene::new(tree, &[]),
            pairs: Vec::new(),
            dynamics,
            exemptions,
            contact_forces: Vec::new(),
        };
        truth.update_pairs();
        truth
    }

    /// Due whenever a hold begins or ends.
    pub fn update_pairs(&mut self) {
        let tree = &self.scene.tree;
        let exemptions = self.exemptions.clone().with(self.scene.locked_pairs(self.geometry));
        self.pairs = exemptions.pairs(self.geometry, tree, |variable| tree.variables[variable].drive == Drive::Planned);
    }

    pub fn frame_pose(&self, frame: FrameId) -> Iso {
        self.scene.tree.pose(&self.scene.tree.poses(&self.q), frame)
    }

    pub fn object_pose(&self, object: ObjectId) -> Iso {
        self.frame_pose(self.geometry.world.objects[object].frame)
    }

    fn body_poses(&self, rig_poses: &[Iso]) -> Vec<Iso> {
        (0..self.geometry.shapes.len()).map(|body| self.geometry.pose(&self.scene.tree, rig_poses, body)).collect()
    }

    pub fn is_held(&self, object: ObjectId) -> bool {
        self.scene.holders(object).next().is_some()
    }

    /// Moves an object to `pose` in the world. It stays on what carries it.
    pub fn put(&mut self, object: ObjectId, pose: Iso) {
        let parent = self.scene.tree.ancestry(self.geometry.world.objects[object].frame).nth(1).unwrap_or(WORLD);
        self.put_on(object, pose, parent);
    }

    /// The same, but it moves with `parent` from then on.
    pub fn put_on(&mut self, object: ObjectId, pose: Iso, parent: FrameId) {
        let world = self.geometry.world;
        let parent_from_object = self.frame_pose(parent).inv_mul(&pose);
        let tree = self.scene.tree.placed(world, world.objects[object].frame, parent, parent_from_object);
        self.scene.tree = Arc::new(tree);
    }

    /// The objects that the dynamics move at present, with their bodies.
    pub fn loose(&self) -> Vec<(ObjectId, BodyId)> {
        let Some(dynamics) = &self.dynamics else { return Vec::new() };
        let mut loose = Vec::new();
        for object in 0..self.geometry.world.objects.len() {
            if let Some(body) = body_of(self.geometry.world, object)
                && dynamics.bodies().contains(&body)
                && !self.is_held(object)
                && self.geometry.rig(&self.scene.tree, body) == 0
            {
                loose.push((object, body));
            }
        }
        loose
    }

    pub fn loose_bodies(&self) -> Vec<BodyId> {
        self.loose().into_iter().map(|(_, body)| body).collect()
    }

    /// Names that the world lacks are skipped.
    pub fn apply_events(&mut self, events: &[EventKind]) {
        let world = self.geometry.world;
        let object_named = |name: &String| world.objects.iter().position(|object| object.name == *name);

        let mut just_closed = None;
        for event in events {
            match event {
                EventKind::Close { gripper } => {
                    just_closed = world.grippers.iter().position(|own| own.name == *gripper)
                }
                EventKind::Open { .. } => just_closed = None,
                EventKind::Attach { object, to } => {
                    let Some(object) = object_named(object) else { continue };
                    let Some(holder) = world.frames.iter().position(|frame| frame.name == *to) else { continue };

                    // A grasp can miss. A plain `attach` cannot.
                    let gripper = just_closed.take().filter(|&gripper| world.grippers[gripper].frame == holder);
                    if gripper.is_none_or(|gripper| self.grips(gripper, object)) {
                        self.scene.attach(world, object, holder, &self.q, Span::default());
                    }
                }
                EventKind::Detach { object } => {
                    if let Some(object) = object_named(object) {
                        self.let_go(object);
                    }
                }
            }
        }

        if !events.is_empty() {
            self.update_pairs();
        }
    }

    fn let_go(&mut self, object: ObjectId) {
        let world = self.geometry.world;
        self.scene.detach(world, object, &self.q);

        let pose = self.object_pose(object);
        if !has_joint(world, object)
            && let Some(landing) = landing(self.geometry, &self.scene, &self.q, object, &pose)
            && (landing.pose.translation.vector - pose.translation.vector).norm() < SET_DOWN_GAP
        {
            self.put_on(object, pose, carrier(self.geometry, &self.scene.tree, landing.support));
        }
    }

    /// Whether the object is between the fingers, or at the cup.
    fn grips(&self, gripper: GripperId, object: ObjectId) -> bool {
        let tree = &self.scene.tree;
        let grip = Grip::new(self.geometry, tree, gripper, Some(object));
        let jaws = &self.geometry.world.grippers[gripper].jaws;
        let finger_pairs: Vec<[BodyId; 2]> = jaws.iter().flat_map(|jaw| grip.pairs(jaw)).collect();
        if finger_pairs.is_empty() {
            return grip.seals(&self.q, GRIP_PLAY) || !grip.contacts(&self.q).is_empty();
        }

        let poses = tree.poses(&self.q);
        finger_pairs.iter().any(|&pair| self.geometry.proximity(tree, &poses, pair, GRIP_PLAY).is_some())
    }

    /// Lets each held joint of an object follow the hand as well as it can.
    pub fn move_held_joints(&mut self) {
        if self.scene.closures().next().is_none() {
            return;
        }
        let world = self.geometry.world;
        let tree = &*self.scene.tree;
        let tolerance = Tolerance::default();
        let binding = Binding::timeless(world, &tolerance, tree);

        let movable = self.scene.movable(world);
        let mut ranges = Vec::new();
        for (index, variable) in tree.variables.iter().enumerate() {
            let follows = movable[index] && variable.drive == Drive::Passive;
            ranges.push(if follows { variable.range } else { Interval::exactly(self.q[index]) });
        }

        let mut state = State::new(Context { geometry: self.geometry, tree }, &self.q);
        let closures: Vec<Bound> = self.scene.closures().map(|closure| binding.bind(closure)).collect();
        Projector::default().project(&closures, &mut state, &ranges);

        // A grip twists far more easily than it stretches, so where the two disagree, the position decides.
        if closures.iter().any(|closure| !closure.holds(&state)) {
            let positions: Vec<Bound> =
                self.scene.closures().map(|closure| binding.bind(&without_orientation(closure))).collect();
            Projector::default().project(&positions, &mut state, &ranges);
        }
        self.q.copy_from_slice(state.q());
    }

    pub fn step_dynamics(&mut self) {
        if self.dynamics.is_none() {
            return;
        }
        let loose = self.loose();
        let loose_bodies: Vec<BodyId> = loose.iter().map(|&(_, body)| body).collect();
        let mut poses = self.body_poses(&self.scene.tree.poses(&self.q));

        if let Some(dynamics) = &mut self.dynamics {
            self.contact_forces = dynamics.step(&mut poses, &loose_bodies, PERIOD);
        }
        for (object, body) in loose {
            self.put_on(object, poses[body], WORLD);
        }
    }

    /// On the hand that carries `sensor`, and on what that holds. `poses` are those of the rigs.
    pub fn load(&self, sensor: FrameId, poses: &[Iso]) -> Wrench {
        let tree = &*self.scene.tree;
        let wrist = self.scene.wrist(tree.mounts[sensor].rig);
        let is_past_wrist = |rig: usize| tree.chain(rig).any(|above| above == wrist);
        let is_sensed = |body: BodyId| is_past_wrist(self.geometry.rig(tree, body));

        let origin = tree.pose(poses, sensor).translation.vector;
        let mut load = Wrench::default();
        let mut add = |point: Vec3, force: Vec3| {
            load.force += force;
            load.moment += (point - origin).cross(&force);
        };

        for contact in self.contact_forces.iter().filter(|contact| is_sensed(contact.body)) {
            add(contact.point, contact.force);
        }

        // An overlap with what the dynamics do not move pushes like a spring.
        let loose = self.loose_bodies();
        for pair in &self.pairs {
            let [a, b] = pair.bodies;
            if is_sensed(a) == is_sensed(b) {
                continue;
            }
            let other_first = if is_sensed(b) { [a, b] } else { [b, a] };
            if !loose.contains(&other_first[0])
                && let Some(overlap) = self.geometry.proximity(tree, poses, other_first, 0.0)
            {
                add(overlap.point, overlap.normal * (-overlap.gap * CONTACT_STIFFNESS));
            }
        }

        // So does a handle that cannot follow the hand.
        for closure in self.scene.closures() {
            if let Condition::Pose { frame, anchor, .. } = &closure.condition
                && let Base::Frame(hand) = frame.base
                && let Base::Frame(held) = anchor.base
                && is_past_wrist(tree.mounts[hand].rig)
            {
                let hand_position = tree.pose(poses, hand).translation.vector;
                let handle_position = (tree.pose(poses, held) * isometry(&anchor.offset)).translation.vector;
                add(hand_position, (handle_position - hand_position) * GRIP_STIFFNESS);
            }
        }
        load
    }

    /// The least gap among the pairs for which `counts` holds, if it is under `limit`.
    pub fn least_gap(&self, limit: f64, counts: impl Fn([BodyId; 2]) -> bool) -> Option<Gap> {
        let tree = &self.scene.tree;
        let shapes = &self.geometry.shapes;
        let rig_poses = tree.poses(&self.q);
        let poses = self.body_poses(&rig_poses);
        let balls: Vec<_> = shapes.iter().zip(&poses).map(|(shape, pose)| shape.ball.moved(pose)).collect();

        let mut least: Option<Gap> = None;
        for &Pair { bodies, .. } in &self.pairs {
            let [a, b] = bodies;
            let may_be_near = balls[a].is_within(&balls[b], limit.max(0.0))
                && counts(bodies)
                && !shapes[a].stays_apart(&shapes[b], &poses[a].inv_mul(&poses[b]), limit, 0.0);
            if may_be_near
                && let Some(near) = self.geometry.proximity(tree, &rig_poses, bodies, limit)
                && least.is_none_or(|least| near.gap < least.distance)
            {
                least = Some(Gap { distance: near.gap, bodies });
            }
        }
        least
    }
}

fn without_orientation(closure: &Constraint) -> Constraint {
    let mut closure = closure.clone();
    if let Condition::Pose { rpy, .. } = &mut closure.condition {
        *rpy = [Interval::ALL; 3];
    }
    closure
}
