//! Estimates the joint of an object while a hand moves it, after chapter 4 of Sturm's thesis, "Approaches to
//! Probabilistic Model Learning for Mobile Manipulation Robots".
//!
//! The written joint is a guess. Where it is wrong, the grip is strained: the handle is not where the hand is, but as
//! far along the force as the grip gives. Those places are a track like any other.

use std::f64::consts::PI;

use taskc_drivers::Reading;
use taskc_ir::{Diagnostic, Drive, FrameId, Interval, JointId, JointKind, ObjectId, Owner, Piece, Scalar, Task, World};
use taskc_joints::{Joint, Kind, Model, Track, learn_joint};
use taskc_kinematics::{Iso, Tree, Vec3, apply, to_pose, turning};
use taskc_strategy::Scene;

use crate::connection::Connection;
use crate::model::hangs_on;
use crate::{codes, survey};

/// The model is revised at these newtons across the path or in all, or if a soft arm is drawn these metres aside.
pub(crate) const MOST_SIDE_FORCE: f64 = 4.0;
const MOST_FORCE: f64 = 40.0;
const MOST_DEFLECTION: f64 = 0.004;
/// In metres: between two samples of the track.
const SAMPLE_SPACING: f64 = 5e-4;
/// A shorter chord has no direction.
const LEAST_CHORD: f64 = 1e-3;
/// After this much travel, the track overrules the task on the kind of the joint.
const CONVINCING_TRAVEL: f64 = 0.15;
/// The direction of the path is taken over this much of the joint's value.
const TANGENT_STEP: f64 = 1e-6;
/// A hold that has been over for these seconds is not taken up again.
const LONGEST_BREAK: f64 = 0.1;
/// The range of a slide and of a hinge whose kind was guessed wrongly.
const SLIDE_RANGE: f64 = 1.0;
const HINGE_RANGE: f64 = PI;

/// Where the hand was, and the force on it; in the world.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub position: Vec3,
    pub force: Vec3,
}

/// One hold of the handle.
struct Pull {
    holder: FrameId,
    /// At the grasp.
    world_from_hand: Iso,
    world_from_object: Iso,
    joint_value: f64,
    force_bias: Vec3,
    /// At least two. The last is the present.
    samples: Vec<Sample>,
    /// Where the handle was at the last revision.
    last_revised: Option<Vec3>,
    last_seen: f64,
}

impl Pull {
    fn present(&self) -> Sample {
        self.samples[self.samples.len() - 1]
    }

    fn grasp_point(&self) -> Vec3 {
        self.world_from_hand.translation.vector
    }

    /// The last sample stays only if it is far enough from the one before.
    fn add(&mut self, sample: Sample) {
        if (self.present().position - self.samples[self.samples.len() - 2].position).norm() < SAMPLE_SPACING {
            self.samples.pop();
        }
        self.samples.push(sample);
    }

    /// The centre of a hinge's circle. Any point will do for a slide.
    fn pivot_of(&self, path: &Model) -> Vec3 {
        path.circle_of().map_or(self.grasp_point(), |(centre, _)| centre)
    }

    /// Turns `path` about the grasp until it passes through `handle`. Returns it, and its value there, which has `sign`.
    fn through(&self, path: Model, handle: Vec3, sign: f64) -> (Model, f64) {
        let grasp = self.grasp_point();
        let chord = (handle - grasp).norm();
        if chord <= LEAST_CHORD {
            return (path, 0.0);
        }

        let value = sign
            * match path.circle_of() {
                Some((_, radius)) => 2.0 * (chord / (2.0 * radius)).min(1.0).asin(),
                None => chord,
            };
        let predicted = (path.pose(value).translation.vector - grasp).normalize();
        let turn = Iso::rotation_wrt_point(turning(&predicted, &(handle - grasp).normalize()), grasp.into());

        let pivot = apply(&turn, &self.pivot_of(&path));
        (hand_path(&self.world_from_hand, is_slide(&path), turn * axis_of(&path), &pivot), value)
    }
}

/// The hand's way about a joint, in the world, for values that count from where it is at `hand`.
fn hand_path(hand: &Iso, is_slide: bool, axis: Vec3, pivot: &Vec3) -> Model {
    if is_slide {
        Model::Prismatic { origin: *hand, axis }
    } else {
        Model::hinge(hand, axis, pivot - hand.translation.vector)
    }
}

fn is_slide(path: &Model) -> bool {
    path.kind() == Kind::Prismatic
}

fn axis_of(path: &Model) -> Vec3 {
    path.axis().unwrap_or(Vec3::z())
}

pub(crate) struct Revision {
    /// Where the revised model has the hand.
    pub world_from_hand: Iso,
    pub description: String,
}

pub(crate) struct JointEstimator {
    pub object: ObjectId,
    pub joint: JointId,
    pub variable: usize,
    /// Metres for each newton, once the hand has given way.
    pub compliance: f64,
    /// Whether the task speaks of the joint's value, so that its kind must stay.
    is_kind_fixed: bool,
    pull: Option<Pull>,
}

impl JointEstimator {
    pub fn new(world: &World, task: &Task, object: ObjectId) -> Result<Self, Box<Diagnostic>> {
        let leads_linkage = |joint: JointId| {
            world.joints.iter().any(|other| matches!(other.drive, Drive::Curve { leader, .. } if leader == joint))
        };

        if let Some(joint) = world.joints.iter().position(|joint| joint.owner == Owner::Object(object))
            && world.joints[joint].drive == Drive::Passive
            && !leads_linkage(joint)
            && let Some(variable) = Tree::new(world).variable_of(joint)
        {
            let mut is_kind_fixed = false;
            survey::visit_task(task, &mut |piece| {
                is_kind_fixed |= matches!(piece, Piece::Scalar(Scalar::Joint(named)) if *named == joint);
            });
            return Ok(Self { object, joint, variable, compliance: 0.0, is_kind_fixed, pull: None });
        }

        let refusal =
            Diagnostic::error(codes::CANNOT_ESTIMATE, "only a hinge or a slide that a hand moves can be estimated");
        Err(Box::new(refusal.label(world.objects[object].span, "give this object one, as a first guess")))
    }

    /// Takes away what a sensor says of the object and of what it carries, which is in terms of the true joint.
    pub fn hide_object(&self, world: &World, tree: &Tree, reading: &mut Reading) {
        reading.q[self.variable] = None;
        for (object, seen) in world.objects.iter().zip(&mut reading.objects) {
            if hangs_on(tree, object.frame, world.objects[self.object].frame) {
                *seen = None;
            }
        }
    }

    /// The frame that holds the handle, or did last, and the latest sample.
    pub fn present(&self) -> Option<(FrameId, Sample)> {
        self.pull.as_ref().map(|pull| (pull.holder, pull.present()))
    }

    /// The frame that the joint moves.
    fn joint_frame(&self, world: &World) -> FrameId {
        world.frames[world.objects[self.object].frame].parent
    }

    /// The way of a `hand` by the joint as `world` has it.
    fn modelled_path(&self, world: &World, tree: &Tree, q: &[f64], hand: &Iso) -> Model {
        let frame = self.joint_frame(world);
        let world_from_joint = tree.pose(&tree.poses(q), frame);
        let axis = world.frames[frame].motion.map_or(Vec3::z(), |motion| motion.axis.into());
        let is_slide = world.joints[self.joint].kind == JointKind::Prismatic;
        hand_path(hand, is_slide, world_from_joint * axis, &world_from_joint.translation.vector)
    }

    /// Takes in one period. Returns whether the grip is strained.
    pub fn observe(&mut self, world: &World, scene: &Scene, robot: &Connection) -> bool {
        let Some(holder) = scene.holders(self.object).next() else { return false };
        let tree = &*scene.tree;
        let q = &robot.set_point.q;
        let commanded = tree.pose(&tree.poses(q), holder);
        let measured = tree.pose(&tree.poses(&robot.measured_q()), holder);
        let position = measured.translation.vector;
        let raw_force = robot.wrench_at(holder).force;
        let path = self.modelled_path(world, tree, q, &commanded);

        self.pull.take_if(|pull| pull.holder != holder || robot.time > pull.last_seen + LONGEST_BREAK);
        let pull = self.pull.get_or_insert_with(|| Pull {
            holder,
            world_from_hand: measured,
            world_from_object: tree.pose(&tree.poses(q), world.objects[self.object].frame),
            joint_value: q[self.variable],
            force_bias: raw_force,
            samples: vec![Sample { position, force: Vec3::zeros() }; 2],
            last_revised: None,
            last_seen: robot.time,
        });
        let force = raw_force - pull.force_bias;
        pull.add(Sample { position, force });
        pull.last_seen = robot.time;

        let tangent = (path.pose(TANGENT_STEP).translation.vector - commanded.translation.vector).try_normalize(1e-12);
        let across = |vector: Vec3| tangent.map_or(0.0, |tangent| vector.cross(&tangent).norm());
        across(force) > MOST_SIDE_FORCE
            || force.norm() > MOST_FORCE
            || across(position - commanded.translation.vector) > MOST_DEFLECTION
    }

    fn handle_position(&self, sample: &Sample) -> Vec3 {
        sample.position + sample.force * self.compliance
    }

    /// The hinge or slide that the handle's track shows so far, if it tells.
    fn fit(&self) -> Option<Joint> {
        let poses = self.pull.as_ref()?.samples.iter().map(|sample| self.handle_position(sample).into()).collect();
        let joint = learn_joint(&Track { poses, oriented: false }, Default::default()).ok()?;
        (joint.doubt.is_none() && joint.model.axis().is_some()).then_some(joint)
    }

    /// Puts the best estimate into `world`. `None` if the handle was never held.
    pub fn revise(&mut self, world: &mut World, tree: &Tree, q: &[f64]) -> Result<Option<Revision>, String> {
        let Some(pull) = &self.pull else { return Ok(None) };
        let name = world.objects[self.object].name.clone();
        let handle = self.handle_position(&pull.present());
        if pull.last_revised.is_some_and(|before| (handle - before).norm() < LEAST_CHORD) {
            return Err(format!("`{name}` does not give way to this pull"));
        }

        let guess = self.modelled_path(world, tree, q, &pull.world_from_hand);
        let mut fit = self.fit();
        let is_other_kind = |fit: &Joint| fit.model.kind() != guess.kind();
        if let Some(other) = fit.take_if(|fit| self.is_kind_fixed && is_other_kind(fit))
            && (handle - pull.grasp_point()).norm() > CONVINCING_TRAVEL
        {
            return Err(format!("`{name}` is {}, so the task's values for its joint mean nothing", other.described()));
        }

        // A joint of the same kind keeps the sense and the zero of its values.
        let has_kind_changed = fit.as_ref().is_some_and(is_other_kind);
        let sign = if has_kind_changed { 1.0 } else { (q[self.variable] - pull.joint_value).signum() };
        let value_at_grasp = if has_kind_changed { 0.0 } else { pull.joint_value };
        let path = match &fit {
            Some(Joint { model, .. }) => {
                hand_path(&pull.world_from_hand, is_slide(model), axis_of(model) * sign, &pull.pivot_of(model))
            }
            None => guess,
        };
        let (path, travel) = pull.through(path, handle, sign);

        let joint = &mut world.joints[self.joint];
        if has_kind_changed {
            joint.kind = if is_slide(&path) { JointKind::Prismatic } else { JointKind::Revolute };
            joint.range = Interval::new(0.0, if is_slide(&path) { SLIDE_RANGE } else { HINGE_RANGE });
        }
        joint.start = joint.range.clamp(value_at_grasp + travel);
        let world_from_hand = path.pose(joint.start - value_at_grasp);

        let world_from_parent = tree.pose(&tree.poses(q), world.frames[self.joint_frame(world)].parent);
        self.place_frames(world, pull, &path, &world_from_parent, value_at_grasp);
        if let Some(pull) = &mut self.pull {
            pull.joint_value = value_at_grasp;
            pull.last_revised = Some(handle);
        }

        let description = match fit {
            Some(fit) => format!("`{name}` is {} so far", fit.described()),
            None => format!("`{name}` moves another way than was thought"),
        };
        Ok(Some(Revision { world_from_hand, description }))
    }

    /// Puts the joint onto the axis of `path`, and the object where it was at the grasp.
    fn place_frames(&self, world: &mut World, pull: &Pull, path: &Model, world_from_parent: &Iso, value_at_grasp: f64) {
        let axis = axis_of(path);
        let world_from_joint = Iso::from(pull.pivot_of(path));
        let joint_frame = self.joint_frame(world);
        world.frames[joint_frame].origin = to_pose(&world_from_parent.inv_mul(&world_from_joint));
        if let Some(motion) = &mut world.frames[joint_frame].motion {
            motion.axis = axis.into();
        }

        let moved =
            if is_slide(path) { Iso::from(axis * value_at_grasp) } else { Iso::rotation(axis * value_at_grasp) };
        let joint_from_object = (world_from_joint * moved).inv_mul(&pull.world_from_object);
        world.frames[world.objects[self.object].frame].origin = to_pose(&joint_from_object);
    }

    /// Carries the object's joint from one world to another.
    pub fn copy_joint(&self, from: &World, to: &mut World) {
        to.joints[self.joint].clone_from(&from.joints[self.joint]);
        for frame in [self.joint_frame(from), from.objects[self.object].frame] {
            to.frames[frame].clone_from(&from.frames[frame]);
        }
    }

    /// What the whole track shows.
    pub fn conclusion(&self, world: &World) -> String {
        let name = &world.objects[self.object].name;
        match self.fit() {
            Some(fit) => format!("`{name}` was {}", fit.described()),
            None => format!("too little motion to tell what `{name}` is"),
        }
    }
}
