//! The frame tree, with everything that cannot move folded away.

use std::sync::Arc;

use taskc_ir::{Curve, Drive, FrameId, Interval, JointId, JointKind, WORLD, World};

use crate::{Ball, Iso, Rotation, Vec3, isometry};

/// A joint that has a place in a configuration.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub joint: JointId,
    pub kind: JointKind,
    pub drive: Drive,
    pub range: Interval,
}

/// Each robot's `moves` in their order, then gripper joints, then the joints of objects.
pub fn variables(world: &World) -> Vec<Variable> {
    let driven = |drive| (0..world.joints.len()).filter(move |&joint| world.joints[joint].drive == drive);
    let planned = world.robots.iter().flat_map(|robot| robot.moves.iter().copied());
    let variable = |joint: JointId| {
        let taskc_ir::Joint { kind, drive, range, .. } = world.joints[joint];
        Variable { joint, kind, drive, range }
    };
    let timed = (0..world.joints.len()).filter(|&joint| matches!(world.joints[joint].drive, Drive::Timed { .. }));
    planned.chain(driven(Drive::Gripper)).chain(driven(Drive::Passive)).chain(timed).map(variable).collect()
}

/// Frames that move as one. Its joint's value is `factor * q[variable] + offset`, unless it has a curve.
#[derive(Clone, Debug)]
pub struct Rig {
    pub parent: usize,
    pub origin: Iso,
    pub axis: Vec3,
    pub slides: bool,
    pub variable: usize,
    pub factor: f64,
    pub offset: f64,
    pub curve: Option<Arc<Bent>>,
}

/// The curve that gives a joint's value, and [`Curve::steepest`].
#[derive(Debug)]
pub struct Bent {
    pub curve: Curve,
    steepest: [f64; 2],
}

impl Rig {
    /// The joint's value, and its derivative by the variable.
    #[inline]
    pub fn joint(&self, q: &[f64]) -> [f64; 2] {
        match &self.curve {
            None => [self.factor * q[self.variable] + self.offset, self.factor],
            Some(bent) => bent.curve.at(q[self.variable]),
        }
    }

    /// Bounds on the size of the first and the second derivative of the joint's value.
    #[inline]
    pub fn steepest(&self) -> [f64; 2] {
        self.curve.as_ref().map_or([self.factor.abs(), 0.0], |bent| bent.steepest)
    }

    #[inline]
    pub fn parent_from_rig(&self, q: &[f64]) -> Iso {
        self.origin * displacement(&self.axis, self.slides, self.joint(q)[0])
    }

    /// A ball on the parent around every place of a `ball` on this rig.
    fn swept(&self, Ball { centre, radius }: Ball, extents: &[Interval]) -> Ball {
        let extent = extents[self.variable];
        let swept = if !self.slides {
            // It circles the axis.
            let on_axis = self.axis * self.axis.dot(&centre);
            Ball { centre: on_axis, radius: radius + (centre - on_axis).norm() }
        } else if let Some(bent) = self.curve.as_ref().filter(|_| extent.width().is_finite()) {
            let range = bent.curve.range(extent);
            Ball { centre: centre + self.axis * (0.5 * (range.low + range.high)), radius: radius + 0.5 * range.width() }
        } else if extent.width().is_finite() {
            let middle = self.factor * 0.5 * (extent.low + extent.high) + self.offset;
            Ball { centre: centre + self.axis * middle, radius: radius + 0.5 * self.factor.abs() * extent.width() }
        } else {
            Ball { centre, radius: f64::INFINITY }
        };
        swept.moved(&self.origin)
    }
}

#[inline]
fn displacement(axis: &Vec3, slides: bool, value: f64) -> Iso {
    if slides {
        return Iso::from_parts((axis * value).into(), Rotation::identity());
    }
    let (sin, cos) = (0.5 * value).sin_cos();
    Iso::from_parts(Vec3::zeros().into(), Rotation::new_unchecked(nalgebra::Quaternion::from_parts(cos, axis * sin)))
}

/// Where a frame sits on its rig.
#[derive(Clone, Copy, Debug)]
pub struct Mount {
    pub rig: usize,
    pub rig_from_frame: Iso,
}

/// No point of a body moves further than `length` for each unit that `variable` changes.
#[derive(Clone, Copy, Debug)]
pub struct Lever {
    pub rig: usize,
    pub variable: usize,
    pub length: f64,
}

/// `world_from_rig` for each rig.
pub type Poses = Vec<Iso>;

#[derive(Clone, Debug)]
pub struct Tree {
    pub variables: Arc<[Variable]>,
    /// Rig 0 is the world and has no joint. Parents come before their children.
    pub rigs: Vec<Rig>,
    pub mounts: Vec<Mount>,
    /// Each frame's parent and origin, which attaching changes.
    attachments: Vec<Attachment>,
}

#[derive(Clone, Copy, Debug)]
struct Attachment {
    parent: FrameId,
    parent_from_frame: Iso,
}

impl Tree {
    pub fn new(world: &World) -> Self {
        let attachments = world
            .frames
            .iter()
            .map(|frame| Attachment { parent: frame.parent, parent_from_frame: isometry(&frame.origin) })
            .collect();
        Self::fold(world, variables(world).into(), attachments)
    }

    fn fold(world: &World, variables: Arc<[Variable]>, attachments: Vec<Attachment>) -> Self {
        let identity = Iso::identity();
        let root = Rig {
            parent: 0,
            origin: identity,
            axis: Vec3::z(),
            slides: true,
            variable: 0,
            factor: 0.0,
            offset: 0.0,
            curve: None,
        };
        let mounts = vec![Mount { rig: 0, rig_from_frame: identity }; attachments.len()];
        let mut tree = Self { variables, rigs: vec![root], mounts, attachments };

        let mut mounted = vec![false; tree.mounts.len()];
        mounted[WORLD] = true;
        let mut waiting = Vec::new();
        for mut frame in 0..mounted.len() {
            // An attached object may hang on a frame that comes after it.
            while !mounted[frame] {
                waiting.push(frame);
                frame = tree.attachments[frame].parent;
            }
            while let Some(frame) = waiting.pop() {
                tree.mounts[frame] = tree.mount(world, frame);
                mounted[frame] = true;
            }
        }
        tree
    }

    fn mount(&mut self, world: &World, frame: FrameId) -> Mount {
        let Attachment { parent, parent_from_frame } = self.attachments[frame];
        let Mount { rig: parent, rig_from_frame: rig_from_parent } = self.mounts[parent];
        let origin = rig_from_parent * parent_from_frame;
        let Some(motion) = world.frames[frame].motion else { return Mount { rig: parent, rig_from_frame: origin } };

        let axis = Vec3::from(motion.axis);
        let slides = world.joints[motion.joint].kind == JointKind::Prismatic;
        let (joint, curve) = match world.joints[motion.joint].drive {
            Drive::Curve { leader, curve } => (leader, Some(&world.curves[curve])),
            _ => (motion.joint, None),
        };

        match self.joint_rule(world, joint) {
            // A joint that nothing moves is folded away like a fixed one.
            (None, _, value) => {
                let value = curve.map_or(value, |curve| curve.at(value)[0]);
                Mount { rig: parent, rig_from_frame: origin * displacement(&axis, slides, value) }
            }
            (Some(variable), factor, offset) => {
                let curve = curve.map(|curve| Arc::new(Bent { steepest: curve.steepest(), curve: curve.clone() }));
                self.rigs.push(Rig { parent, origin, axis, slides, variable, factor, offset, curve });
                Mount { rig: self.rigs.len() - 1, rig_from_frame: Iso::identity() }
            }
        }
    }

    /// A joint's value is `factor * q[variable] + offset`, or `offset` alone if no variable moves it.
    /// This is not for a joint that follows a curve.
    pub fn joint_rule(&self, world: &World, joint: JointId) -> (Option<usize>, f64, f64) {
        let (leader, factor, offset) = match world.joints[joint].drive {
            Drive::Mimic { leader, factor, offset } => (leader, factor, offset),
            _ => (joint, 1.0, 0.0),
        };
        match self.variable_of(leader) {
            Some(variable) => (Some(variable), factor, offset),
            None => (None, 0.0, factor * world.joints[leader].start + offset),
        }
    }

    /// Whether a joint that moves with time carries `rig`.
    pub fn is_carried(&self, rig: usize) -> bool {
        self.chain(rig).any(|rig| matches!(self.variables[self.rigs[rig].variable].drive, Drive::Timed { .. }))
    }

    pub fn variable_of(&self, joint: JointId) -> Option<usize> {
        self.variables.iter().position(|variable| variable.joint == joint)
    }

    pub fn start(&self, world: &World) -> Vec<f64> {
        self.variables.iter().map(|variable| world.joints[variable.joint].start).collect()
    }

    /// The tree in which `frame`, which has no joint of its own, stays where it is at `q` but hangs on `parent`.
    /// `None` if `parent` hangs on `frame`.
    pub fn rehung(&self, world: &World, frame: FrameId, parent: FrameId, q: &[f64]) -> Option<Self> {
        if self.ancestry(parent).any(|above| above == frame) {
            return None;
        }
        let poses = self.poses(q);
        Some(self.placed(world, frame, parent, self.pose(&poses, parent).inv_mul(&self.pose(&poses, frame))))
    }

    /// The tree in which `frame` lies at `pose` in `parent`, which must not hang on it.
    pub fn placed(&self, world: &World, frame: FrameId, parent: FrameId, pose: Iso) -> Self {
        let mut attachments = self.attachments.clone();
        attachments[frame] = Attachment { parent, parent_from_frame: pose };
        Self::fold(world, self.variables.clone(), attachments)
    }

    /// The tree in which six further variables carry `frame`: its x, y and z in the world, and then its yaw, pitch
    /// and roll from the orientation `turn`. They stand for no joint.
    pub fn floating(&self, world: &World, frame: FrameId, turn: Rotation) -> Self {
        let mut tree = self.placed(world, frame, WORLD, Iso::from_parts(Vec3::zeros().into(), turn));
        let mut variables = self.variables.to_vec();
        let mut parent = 0;
        for (index, axis) in [Vec3::x(), Vec3::y(), Vec3::z(), Vec3::z(), Vec3::y(), Vec3::x()].into_iter().enumerate()
        {
            let origin = Iso::identity();
            let slides = index < 3;
            let variable = variables.len();
            tree.rigs.push(Rig { parent, origin, axis, slides, variable, factor: 1.0, offset: 0.0, curve: None });
            let kind = if slides { JointKind::Prismatic } else { JointKind::Continuous };
            variables.push(Variable { joint: JointId::MAX, kind, drive: Drive::Passive, range: Interval::ALL });
            parent = tree.rigs.len() - 1;
        }

        for carried in 0..tree.mounts.len() {
            if tree.mounts[carried].rig == 0 && tree.ancestry(carried).any(|above| above == frame) {
                tree.mounts[carried].rig = parent;
            }
        }
        Self { variables: variables.into(), ..tree }
    }

    /// `frame` and the frames above it, without the world.
    pub fn ancestry(&self, frame: FrameId) -> impl Iterator<Item = FrameId> + '_ {
        std::iter::successors(Some(frame), |&frame| Some(self.attachments[frame].parent))
            .take_while(|&frame| frame != WORLD)
    }

    /// `rig` and the rigs above it, without the world's.
    #[inline]
    pub fn chain(&self, rig: usize) -> impl Iterator<Item = usize> + '_ {
        std::iter::successors(Some(rig), |&rig| Some(self.rigs[rig].parent)).take_while(|&rig| rig != 0)
    }

    /// The lowest rig that carries both.
    pub fn common_rig(&self, mut a: usize, mut b: usize) -> usize {
        while a != b {
            if a > b {
                a = self.rigs[a].parent;
            } else {
                b = self.rigs[b].parent;
            }
        }
        a
    }

    /// The rigs whose joints move `a` relative to `b`.
    pub fn between(&self, a: usize, b: usize) -> impl Iterator<Item = usize> + '_ {
        let common = self.common_rig(a, b);
        [a, b].into_iter().flat_map(move |end| self.chain(end).take_while(move |&rig| rig != common))
    }

    pub fn poses(&self, q: &[f64]) -> Poses {
        let mut poses = Vec::with_capacity(self.rigs.len());
        self.pose_into(q, &mut poses);
        poses
    }

    pub fn pose_into(&self, q: &[f64], poses: &mut Poses) {
        poses.clear();
        poses.push(Iso::identity());
        for rig in &self.rigs[1..] {
            poses.push(poses[rig.parent] * rig.parent_from_rig(q));
        }
    }

    /// Turns the `poses` of `before` into those of `q`. A limb that has not moved costs nothing.
    pub fn repose(&self, before: &[f64], q: &[f64], poses: &mut Poses) {
        // Rigs whose numbers are 64 apart share a bit, which at worst repeats some work.
        let mut moved = 0u64;
        for (index, rig) in self.rigs.iter().enumerate().skip(1) {
            if before[rig.variable] != q[rig.variable] || moved >> (rig.parent % 64) & 1 == 1 {
                poses[index] = poses[rig.parent] * rig.parent_from_rig(q);
                moved |= 1 << (index % 64);
            }
        }
    }

    #[inline]
    pub fn pose(&self, poses: &[Iso], frame: FrameId) -> Iso {
        let mount = &self.mounts[frame];
        poses[mount.rig] * mount.rig_from_frame
    }

    /// Adds to `row` the joint loads of a `force` at `point` and a `torque` on `rig`, all in world axes.
    /// That is the Jacobian's transpose times the wrench, and so the gradient of any feature of the rig.
    #[inline]
    pub fn add_wrench(
        &self,
        (q, poses): (&[f64], &[Iso]),
        rig: usize,
        point: &Vec3,
        force: &Vec3,
        torque: &Vec3,
        row: &mut [f64],
    ) {
        for index in self.chain(rig) {
            let (rig, pose) = (&self.rigs[index], &poses[index]);
            let load = if rig.slides { *force } else { torque + (point - pose.translation.vector).cross(force) };
            row[rig.variable] += rig.joint(q)[1] * (pose.rotation * rig.axis).dot(&load);
        }
    }

    /// The levers of a `ball` on `rig`, from that rig up, while the variables stay within `extents`.
    pub fn levers(&self, rig: usize, mut ball: Ball, extents: &[Interval]) -> Vec<Lever> {
        let lever = |index: usize| {
            let rig = &self.rigs[index];
            ball = rig.swept(ball, extents);
            Lever {
                rig: index,
                variable: rig.variable,
                length: rig.steepest()[0] * if rig.slides { 1.0 } else { ball.radius },
            }
        };
        self.chain(rig).map(lever).collect()
    }

    /// A ball in the world that a `ball` on `rig` never leaves while the variables stay within `extents`.
    pub fn swept(&self, rig: usize, ball: Ball, extents: &[Interval]) -> Ball {
        self.chain(rig).fold(ball, |ball, rig| self.rigs[rig].swept(ball, extents))
    }
}
