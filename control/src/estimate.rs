//! Estimates the joint of an object while a hand moves it, after Sturm's thesis, chapter 4.
//!
//! The written joint is a guess. Where it is wrong, the grip is strained: the handle is not where the hand is, but as
//! far along the force as the grip gives. Those places are a track like any other.

use taskc_ir::{Diagnostic, Drive, FrameId, Interval, JointId, JointKind, ObjectId, Owner, Piece, Scalar, Task, World};
use taskc_joints::{Joint, Kind, Model, Track, learn_joint};
use taskc_kinematics::{Iso, Tree, Vec3, apply, to_pose, turning};
use taskc_strategy::Scene;

use crate::{codes, survey};

mod yielding;

/// The model is revised at these newtons across the path or in all, or if a soft arm is drawn these metres aside.
const STRAINED: (f64, f64, f64) = (4.0, 40.0, 0.004);
/// In metres: between two samples, the least chord that has a direction, and the travel that overrules the task.
const SPACING: f64 = 5e-4;
const LEAST_CHORD: f64 = 1e-3;
const CONVINCING: f64 = 0.15;
/// A hold that has been over for these seconds is not taken up again.
const LET_GO: f64 = 0.1;
/// The range of a slide and of a hinge whose kind was guessed wrongly.
const RANGES: [f64; 2] = [1.0, std::f64::consts::PI];

pub(crate) struct Estimator {
    object: ObjectId,
    joint: JointId,
    pub variable: usize,
    /// Whether the task speaks of the joint's value, so that its kind must stay.
    is_named: bool,
    hold: Option<Hold>,
    /// Metres for each newton, once the hand has given way.
    compliance: f64,
}

struct Hold {
    holder: FrameId,
    /// At the grasp: the hand, the object, the joint's value and the force.
    hand: Iso,
    item: Iso,
    value: f64,
    bias: Vec3,
    /// Where the hand was, and the force on it. The last is the present.
    samples: Vec<[Vec3; 2]>,
    /// Where the handle was at the last revision.
    revised: Option<Vec3>,
    time: f64,
}

/// The hand's way about a joint, in the world, for values that count from the grasp.
fn way(hand: &Iso, slides: bool, axis: Vec3, point: &Vec3) -> Model {
    if slides {
        Model::Prismatic { origin: *hand, axis }
    } else {
        Model::hinge(hand, axis, point - hand.translation.vector)
    }
}

impl Estimator {
    pub fn new(world: &World, task: &Task, object: ObjectId) -> Result<Self, Box<Diagnostic>> {
        let mut own = (0..world.joints.len()).filter(|&joint| world.joints[joint].owner == Owner::Object(object));
        let is_led = |joint: JointId| {
            world.joints.iter().any(|it| matches!(it.drive, Drive::Curve { leader, .. } if leader == joint))
        };
        let joint = own.next().filter(|&joint| world.joints[joint].drive == Drive::Passive && !is_led(joint));
        let Some((joint, variable)) = joint.and_then(|joint| Some((joint, Tree::new(world).variable_of(joint)?)))
        else {
            let refusal =
                Diagnostic::error(codes::CANNOT_ESTIMATE, "only a hinge or a slide that a hand moves can be estimated");
            return Err(Box::new(refusal.label(world.objects[object].span, "give this object one, as a first guess")));
        };
        let mut is_named = false;
        survey::visit(task, &mut |piece| {
            is_named |= matches!(piece, Piece::Scalar(Scalar::Joint(own)) if *own == joint)
        });
        Ok(Self { object, joint, variable, is_named, hold: None, compliance: 0.0 })
    }

    /// Takes away what a sensor says of the object and of what it carries, which is in terms of the true joint.
    pub fn blind(&self, world: &World, tree: &Tree, reading: &mut taskc_drivers::Reading) {
        reading.q[self.variable] = None;
        for (object, seen) in world.objects.iter().zip(&mut reading.objects) {
            seen.take_if(|_| tree.ancestry(object.frame).any(|above| above == world.objects[self.object].frame));
        }
    }

    /// The frame that the joint moves.
    fn hinge_frame(&self, world: &World) -> FrameId {
        world.frames[world.objects[self.object].frame].parent
    }

    fn guessed(&self, world: &World, tree: &Tree, q: &[f64], hand: &Iso) -> Model {
        let frame = self.hinge_frame(world);
        let (pose, axis) =
            (tree.pose(&tree.poses(q), frame), world.frames[frame].motion.map_or(Vec3::z(), |it| it.axis.into()));
        way(hand, world.joints[self.joint].kind == JointKind::Prismatic, pose * axis, &pose.translation.vector)
    }

    /// Takes in one period, with the set point and the measured joints. Returns whether the grip is strained.
    pub fn observe(
        &mut self,
        world: &World,
        scene: &Scene,
        [q, measured]: [&[f64]; 2],
        time: f64,
        force: impl Fn(FrameId) -> Vec3,
    ) -> bool {
        let (Some(holder), tree) = (scene.holders(self.object).next(), &*scene.tree) else { return false };
        let [due, hand] = [q, measured].map(|q| tree.pose(&tree.poses(q), holder));
        let heading = self.guessed(world, tree, q, &due).pose(1e-6).translation.vector - due.translation.vector;
        self.hold.take_if(|hold| hold.holder != holder || time > hold.time + LET_GO);
        let hold = self.hold.get_or_insert_with(|| {
            let (item, value) = (tree.pose(&tree.poses(q), world.objects[self.object].frame), q[self.variable]);
            let samples = vec![[hand.translation.vector, Vec3::zeros()]; 2];
            Hold { holder, hand, item, value, bias: force(holder), samples, revised: None, time }
        });
        let (force, last) = (force(holder) - hold.bias, hold.samples.len() - 1);
        if (hold.samples[last][0] - hold.samples[last - 1][0]).norm() < SPACING {
            hold.samples.pop();
        }
        hold.samples.push([hand.translation.vector, force]);
        hold.time = time;
        let across = |vector: Vec3| heading.try_normalize(1e-12).map_or(0.0, |heading| vector.cross(&heading).norm());
        across(force) > STRAINED.0
            || force.norm() > STRAINED.1
            || across(hand.translation.vector - due.translation.vector) > STRAINED.2
    }

    fn handle(&self, [hand, force]: &[Vec3; 2]) -> Vec3 {
        hand + force * self.compliance
    }

    /// The hinge or slide that the handle's track shows so far, if it tells.
    pub fn fitted(&self) -> Option<Joint> {
        let poses = self.hold.as_ref()?.samples.iter().map(|sample| self.handle(sample).into()).collect();
        let joint = learn_joint(&Track { poses, oriented: false }, Default::default()).ok()?;
        (joint.doubt.is_none() && joint.model.axis().is_some()).then_some(joint)
    }

    /// Puts the best estimate into `world`. Gives the hand's pose on the object as it then is, and a sentence.
    fn revise(&mut self, world: &mut World, tree: &Tree, q: &[f64]) -> Result<Option<(Iso, String)>, String> {
        let Some(hold) = &self.hold else { return Ok(None) };
        let (name, grasp) = (world.objects[self.object].name.clone(), hold.hand.translation.vector);
        let handle = self.handle(&hold.samples[hold.samples.len() - 1]);
        if hold.revised.is_some_and(|before| (handle - before).norm() < LEAST_CHORD) {
            return Err(format!("`{name}` does not give way to this pull"));
        }
        let (guess, moved) = (self.guessed(world, tree, q, &hold.hand), q[self.variable] - hold.value);
        let mut fitted = self.fitted();
        if let Some(other) = fitted.take_if(|it| self.is_named && it.model.kind() != guess.kind())
            && (handle - grasp).norm() > CONVINCING
        {
            return Err(format!("`{name}` is {}, so the task's values for its joint mean nothing", other.described()));
        }
        let has_changed = fitted.as_ref().is_some_and(|it| it.model.kind() != guess.kind());
        let sense = if has_changed { 1.0 } else { moved.signum() };
        let found = fitted.as_ref().and_then(|it| {
            let centre = it.model.circle_of().map_or(grasp, |(centre, _)| centre);
            Some(way(&hold.hand, it.model.kind() == Kind::Prismatic, it.model.axis()? * sense, &centre))
        });
        // Whatever the shape, it is turned about the grasp until it passes through the handle.
        let mut model = found.unwrap_or(guess);
        let mut value = 0.0;
        if (handle - grasp).norm() > LEAST_CHORD {
            let chord = (handle - grasp).norm();
            value =
                sense * model.circle_of().map_or(chord, |(_, radius)| 2.0 * (chord / (2.0 * radius)).min(1.0).asin());
            let [from, to] = [model.pose(value).translation.vector, handle].map(|end| (end - grasp).normalize());
            let turn = Iso::rotation_wrt_point(turning(&from, &to), grasp.into());
            let (axis, centre) =
                (model.axis().unwrap_or(Vec3::z()), model.circle_of().map_or(grasp, |(centre, _)| centre));
            model = way(&hold.hand, model.kind() == Kind::Prismatic, turn * axis, &apply(&turn, &centre));
        }

        let (slides, axis) = (model.kind() == Kind::Prismatic, model.axis().unwrap_or(Vec3::z()));
        let (frame, joint) = (self.hinge_frame(world), &mut world.joints[self.joint]);
        let first = if has_changed { 0.0 } else { hold.value };
        if has_changed {
            joint.kind = if slides { JointKind::Prismatic } else { JointKind::Revolute };
            joint.range = Interval::new(0.0, RANGES[usize::from(!slides)]);
        }
        joint.start = joint.range.clamp(first + value);
        let (hand, seat) =
            (model.pose(joint.start - first), Iso::from(model.circle_of().map_or(grasp, |(centre, _)| centre)));
        let at_grasp = seat * if slides { (axis * first).into() } else { Iso::rotation(axis * first) };
        let parent = tree.pose(&tree.poses(q), world.frames[frame].parent);
        world.frames[frame].origin = to_pose(&parent.inv_mul(&seat));
        world.frames[frame].motion.iter_mut().for_each(|motion| motion.axis = axis.into());
        world.frames[world.objects[self.object].frame].origin = to_pose(&at_grasp.inv_mul(&hold.item));
        self.hold.iter_mut().for_each(|hold| (hold.value, hold.revised) = (first, Some(handle)));
        let what = fitted
            .map_or("moves another way than was thought".to_owned(), |it| format!("is {} so far", it.described()));
        Ok(Some((hand, format!("`{name}` {what}"))))
    }

    /// Carries the object's joint from one world to another.
    pub fn copy(&self, from: &World, to: &mut World) {
        to.joints[self.joint].clone_from(&from.joints[self.joint]);
        for frame in [self.hinge_frame(from), from.objects[self.object].frame] {
            to.frames[frame].clone_from(&from.frames[frame]);
        }
    }

    /// What the whole track shows.
    pub fn conclusion(&self, world: &World) -> String {
        let name = &world.objects[self.object].name;
        self.fitted().map_or(format!("too little motion to tell what `{name}` is"), |it| {
            format!("`{name}` was {}", it.described())
        })
    }
}
