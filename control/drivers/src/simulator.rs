//! A simulated world, which may differ from the model. Robots follow their set points exactly.

use std::sync::Arc;

use rand::SeedableRng;
use taskc_constraints::{Binding, Context, Miss, Rng, State};
use taskc_ir::{
    BodyId, Constraint, Dimension, Disturbance, Drive, EventKind, FrameId, ObjectId, Samples, Span, Tolerance, WORLD,
};
use taskc_kinematics::{Exemptions, Geometry, Iso, Pair, Tree, Vec3};
use taskc_strategy::{Scene, body_of, has_joint};

use crate::upsets::Pending;
use crate::{Command, Driver, Fault, Reading, Traits};

pub(crate) const PERIOD: f64 = 0.005;
/// In metres. An event takes effect at a set point, and so up to a period from its time.
const POSE_ERROR: f64 = 5e-4;
/// How far the truth may end from the model, in metres and radians.
const SETTLING: (f64, f64) = (5e-3, 0.1);

/// Moves the objects that nothing holds.
pub trait Dynamics {
    /// The bodies that it may move.
    fn bodies(&self) -> &[BodyId];

    /// How far a resting body may sink or creep, in metres.
    fn play(&self) -> f64;

    /// Goes on for `period`. It changes the `poses` of the bodies that are `loose`, and the others go to theirs.
    /// Returns for each contact of a loose body with another: that other, the point, and the force on it.
    fn step(&mut self, poses: &mut [Iso], loose: &[BodyId], period: f64) -> Vec<(BodyId, Vec3, Vec3)>;
}

pub struct Simulator<'a> {
    pub(crate) geometry: &'a Geometry<'a>,
    pub(crate) scene: Scene,
    pub(crate) q: Vec<f64>,
    /// How far each joint has been pushed from its set point.
    pub(crate) offsets: Vec<f64>,
    pub(crate) time: f64,
    pub(crate) rng: Rng,
    pub(crate) pending: Vec<Pending>,
    pub(crate) exemptions: Exemptions,
    /// The pairs that the present holds let move relative to each other.
    pub(crate) pairs: Vec<Pair>,
    /// For each object: whether no sensor sees it, and the deviations of its position and orientation.
    pub(crate) senses: Vec<(bool, [f64; 2])>,
    pub(crate) sensors: Vec<FrameId>,
    pub(crate) dynamics: Option<Box<dyn Dynamics + 'a>>,
    /// What the dynamics pressed on the other bodies in the last period.
    pub(crate) pressures: Vec<(BodyId, Vec3, Vec3)>,
    /// When each disturbance began, and where it is written.
    pub happened: Vec<Span>,
    /// The deepest overlap so far in which a robot, or what it holds, took part.
    pub deepest: f64,
}

impl<'a> Simulator<'a> {
    /// The geometry's world is the truth. It has the frames and joints of the model, in any place.
    /// Without `dynamics`, an object stays where it is let go.
    pub fn new(
        geometry: &'a Geometry<'a>,
        exemptions: Exemptions,
        disturbances: &[Disturbance],
        dynamics: Option<Box<dyn Dynamics + 'a>>,
        seed: u64,
    ) -> Self {
        let (world, mut rng) = (geometry.world, Rng::seed_from_u64(seed));
        let tree = Arc::new(Tree::new(world));
        let mut simulator = Self {
            q: tree.start(world),
            offsets: vec![0.0; tree.variables.len()],
            scene: Scene::new(tree, &[]),
            time: 0.0,
            pending: disturbances.iter().map(|disturbance| Pending::draw(disturbance, &mut rng)).collect(),
            pairs: Vec::new(),
            senses: vec![(false, [0.0; 2]); world.objects.len()],
            sensors: Vec::new(),
            pressures: Vec::new(),
            happened: Vec::new(),
            deepest: 0.0,
            geometry,
            rng,
            exemptions,
            dynamics,
        };
        simulator.find_pairs();
        simulator.disturb(true);
        simulator
    }

    pub(crate) fn find_pairs(&mut self) {
        let (tree, exemptions) =
            (&self.scene.tree, self.exemptions.clone().with(self.scene.locked_pairs(self.geometry)));
        self.pairs = exemptions.pairs(self.geometry, tree, |variable| tree.variables[variable].drive == Drive::Planned);
    }

    /// Where a frame truly is.
    pub fn pose(&self, frame: FrameId) -> Iso {
        self.scene.tree.pose(&self.scene.tree.poses(&self.q), frame)
    }

    pub(crate) fn is_held(&self, object: ObjectId) -> bool {
        self.scene.holders(object).next().is_some()
    }

    /// Moves an object to `pose` in the world. It stays on what carries it, unless a `parent` is given.
    pub(crate) fn put(&mut self, object: ObjectId, pose: Iso, parent: Option<FrameId>) {
        let (world, tree) = (self.geometry.world, &self.scene.tree);
        let frame = world.objects[object].frame;
        let parent = parent.or(tree.ancestry(frame).nth(1)).unwrap_or(WORLD);
        self.scene.tree = Arc::new(tree.placed(world, frame, parent, self.pose(parent).inv_mul(&pose)));
    }

    fn apply(&mut self, events: &[EventKind]) {
        let (world, mut closed) = (self.geometry.world, None);
        let object_named = |name: &String| world.objects.iter().position(|object| object.name == *name);
        for event in events {
            match event {
                EventKind::Close { gripper } => closed = world.grippers.iter().position(|it| it.name == *gripper),
                EventKind::Open { .. } => closed = None,
                EventKind::Attach { object, to } => {
                    let holder = world.frames.iter().position(|frame| frame.name == *to);
                    let Some((object, holder)) = object_named(object).zip(holder) else { continue };
                    if closed
                        .take()
                        .filter(|&it| world.grippers[it].frame == holder)
                        .is_none_or(|it| self.grips(it, object))
                    {
                        self.scene.attach(world, object, holder, &self.q, Span::default());
                    }
                }
                EventKind::Detach { object } => {
                    let Some(object) = object_named(object) else { continue };
                    self.scene.detach(world, object, &self.q);
                    let pose = self.pose(world.objects[object].frame);
                    let landed = crate::landing(self.geometry, &self.scene, &self.q, object, &pose);
                    let touches =
                        |(landed, _): &(Iso, _)| (landed.translation.vector - pose.translation.vector).norm() < 2e-3;
                    if let Some((_, support)) = landed.filter(touches).filter(|_| !has_joint(world, object)) {
                        self.put(object, pose, Some(crate::carrier(self.geometry, &self.scene.tree, support)));
                    }
                }
            }
        }
        if !events.is_empty() {
            self.find_pairs();
        }
    }

    /// The objects that the dynamics move at present, with their bodies.
    pub(crate) fn loose(&self) -> Vec<(ObjectId, BodyId)> {
        let (world, bodies) = (self.geometry.world, self.dynamics.as_ref().map_or(&[][..], |it| it.bodies()));
        let is_loose = |&(object, body): &(ObjectId, BodyId)| {
            bodies.contains(&body) && !self.is_held(object) && self.geometry.rig(&self.scene.tree, body) == 0
        };
        (0..world.objects.len()).filter_map(|object| Some((object, body_of(world, object)?))).filter(is_loose).collect()
    }

    fn fall(&mut self) {
        let (loose, rigs) = (self.loose(), self.scene.tree.poses(&self.q));
        let Some(dynamics) = &mut self.dynamics else { return };
        let mut poses: Vec<Iso> =
            (0..self.geometry.shapes.len()).map(|it| self.geometry.pose(&self.scene.tree, &rigs, it)).collect();
        self.pressures = dynamics.step(&mut poses, &loose.iter().map(|it| it.1).collect::<Vec<_>>(), PERIOD);
        loose.into_iter().for_each(|(object, body)| self.put(object, poses[body], Some(WORLD)));
    }

    fn read(&mut self) -> Reading {
        let (world, tree) = (self.geometry.world, self.scene.tree.clone());
        let (poses, objects) = (tree.poses(&self.q), 0..world.objects.len());
        let is_hidden = |frame: FrameId| {
            tree.ancestry(frame)
                .any(|above| world.objects.iter().zip(&self.senses).any(|(it, sense)| sense.0 && it.frame == above))
        };
        let hidden: Vec<bool> = world.objects.iter().map(|object| is_hidden(object.frame)).collect();
        let see = |object: ObjectId| {
            (!hidden[object]).then(|| self.blurred(object, tree.pose(&poses, world.objects[object].frame)))
        };
        let is_known = |variable: usize| !matches!(world.joints[tree.variables[variable].joint].owner, taskc_ir::Owner::Object(object) if hidden[object]);
        Reading {
            objects: objects.clone().map(see).collect(),
            q: self.q.iter().enumerate().map(|(variable, &value)| is_known(variable).then_some(value)).collect(),
            loads: self.sensors.iter().map(|&frame| self.load(frame, &poses)).collect(),
            held: Some(objects.filter(|&object| self.is_held(object)).collect()),
        }
    }
}

impl Driver for Simulator<'_> {
    fn start(&mut self, sensors: &[FrameId]) -> Result<(Traits, Reading), Fault> {
        self.sensors = sensors.to_vec();
        let of_object = |(object, (_, [by, turn])): (ObjectId, &(bool, [f64; 2]))| {
            by + turn * body_of(self.geometry.world, object).map_or(0.0, |body| self.geometry.shapes[body].ball.radius)
        };
        let pose_noise = self.senses.iter().enumerate().map(of_object).fold(0.0, f64::max);
        let pose_error = POSE_ERROR + self.dynamics.as_ref().map_or(0.0, |dynamics| dynamics.play());
        Ok((Traits { period: PERIOD, is_real_time: false, joint_error: 1e-5, pose_error, pose_noise }, self.read()))
    }

    fn step(&mut self, command: Command) -> Result<Reading, Fault> {
        self.time += PERIOD;
        self.apply(command.events);
        if command.is_rebased {
            self.offsets.fill(0.0);
        }
        for (index, variable) in self.scene.tree.variables.iter().enumerate() {
            match variable.drive {
                Drive::Timed { speed } => self.q[index] = variable.range.clamp(self.q[index] + speed * PERIOD),
                Drive::Passive => {}
                _ => self.q[index] = command.q[index] + self.offsets[index],
            }
        }
        self.disturb(false);
        self.swing();
        self.fall();
        self.check_overlaps()?;
        Ok(self.read())
    }

    fn miss(&self, constraints: &[Constraint], tolerance: Tolerance) -> Option<Miss> {
        let noise = self.senses.iter().fold([0.0; 2], |most, (_, own)| [0, 1].map(|it| f64::max(most[it], own[it])));
        // A wider tolerance would not do: it makes a `not` stricter.
        let play = |dimension| match dimension {
            Dimension::LENGTH => tolerance.length + SETTLING.0 + noise[0],
            Dimension::ANGLE => tolerance.angle + SETTLING.1 + noise[1],
            _ => 0.0,
        };
        let (tree, mut bounds) = (&*self.scene.tree, Vec::new());
        let binding = Binding::timeless(self.geometry.world, &tolerance, tree);
        constraints.iter().for_each(|constraint| binding.bind(constraint).split_into(&mut bounds));
        let state = State::new(Context { geometry: self.geometry, tree }, &self.q);
        bounds
            .iter()
            .map(|bound| bound.miss(&state))
            .find(|miss| miss.excess > 1.0 && miss.amount > play(miss.dimension))
    }

    fn stop(&mut self, _: &str, _: &Samples) {}
}
