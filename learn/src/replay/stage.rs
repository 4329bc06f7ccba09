//! A task's world in which a recording moves the frames.
//!
//! Each recorded frame is taken off its parent and hung on a floating joint: three prismatic joints, then yaw, pitch
//! and roll. The constraint engine then reads a sample as it reads any configuration.

use std::ops::Range;

use nalgebra::Matrix3;
use taskc_ir::{Drive, Frame, FrameId, GripperId, Interval, Joint, JointKind, Motion, Owner, Pose, Span, WORLD, World};
use taskc_kinematics::{Iso, Rotation, Tree, Vec3};
use taskc_recordings::{Body, Recording};

/// Velocities are means over this many seconds before and after a sample, since a tracker's steps are uneven.
const HALF_WINDOW: f64 = 0.05;

/// What in a recording moves a frame: an index into its bodies or into its fixed frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Player {
    Body(usize),
    Frame(usize),
}

/// A frame that the recording moves.
pub(super) struct DrivenFrame {
    pub frame: FrameId,
    pub player: Player,
    first_variable: usize,
}

impl DrivenFrame {
    pub fn variables(&self) -> Range<usize> {
        self.first_variable..self.first_variable + 6
    }

    fn position_variables(&self) -> Range<usize> {
        self.first_variable..self.first_variable + 3
    }

    pub fn angle_variables(&self) -> Range<usize> {
        self.first_variable + 3..self.first_variable + 6
    }
}

enum GripperSignal {
    NotRecorded,
    Constant,
    /// Whether it is closed at each sample.
    Closed(Vec<bool>),
}

pub struct Stage<'a> {
    pub(super) take: &'a Recording,
    pub(super) world: World,
    pub(super) tree: Tree,
    pub(super) driven: Vec<DrivenFrame>,
    /// For each of the world's grippers.
    signals: Vec<GripperSignal>,
}

impl<'a> Stage<'a> {
    /// `players` says what moves which frame.
    pub fn new(world: &World, take: &'a Recording, players: &[(FrameId, Player)]) -> Self {
        let original_tree = Tree::new(world);
        let signals = world.grippers.iter().map(|it| gripper_signal(&original_tree, it.frame, take, players)).collect();

        let mut world = world.clone();
        let first_joints: Vec<_> = players.iter().map(|&(frame, _)| add_floating_joint(&mut world, frame)).collect();
        let tree = Tree::new(&world);

        let mut driven = Vec::new();
        for (&(frame, player), joint) in players.iter().zip(first_joints) {
            driven.extend(tree.variable_of(joint).map(|first_variable| DrivenFrame { frame, player, first_variable }));
        }
        Self { take, world, tree, driven, signals }
    }

    pub fn world(&self) -> &World {
        &self.world
    }

    /// The configuration of [`Self::world`] at a sample, and its velocity.
    pub fn state(&self, sample: usize) -> [Vec<f64>; 2] {
        let mut q = self.tree.start(&self.world);
        let mut velocity = vec![0.0; self.tree.variables.len()];
        self.set_positions(sample, &mut q);
        self.set_velocities(sample, &mut velocity);
        [q, velocity]
    }

    pub(super) fn body(&self, player: Player) -> Option<&'a Body> {
        match player {
            Player::Body(body) => Some(&self.take.bodies[body]),
            Player::Frame(_) => None,
        }
    }

    fn pose(&self, player: Player, sample: usize) -> Iso {
        match player {
            Player::Body(body) => self.take.bodies[body].poses[sample],
            Player::Frame(frame) => self.take.frames[frame].1,
        }
    }

    /// Sets the variables of the driven frames.
    pub(super) fn set_positions(&self, sample: usize, q: &mut [f64]) {
        for frame in &self.driven {
            let pose = self.pose(frame.player, sample);
            q[frame.position_variables()].copy_from_slice(pose.translation.vector.as_slice());
            q[frame.angle_variables()].copy_from_slice(&yaw_pitch_roll(&pose.rotation));
        }
    }

    pub(super) fn set_velocities(&self, sample: usize, velocity: &mut [f64]) {
        let times = &self.take.times;
        let from = times.partition_point(|&time| time < times[sample] - HALF_WINDOW).min(sample.saturating_sub(1));
        let to = times.partition_point(|&time| time < times[sample] + HALF_WINDOW).min(times.len() - 1);
        let duration = times[to] - times[from];

        for frame in &self.driven {
            let before = self.pose(frame.player, from);
            let after = self.pose(frame.player, to);
            let linear = (after.translation.vector - before.translation.vector) / duration;
            let angular = (after.rotation * before.rotation.inverse()).scaled_axis() / duration;

            let [yaw, pitch, _] = yaw_pitch_roll(&self.pose(frame.player, sample).rotation);
            let yawed_and_pitched = Rotation::from_euler_angles(0.0, pitch, yaw);
            let joint_axes =
                Matrix3::from_columns(&[Vec3::z(), yawed_and_pitched * Vec3::y(), yawed_and_pitched * Vec3::x()]);
            let angle_rates = joint_axes.try_inverse().map_or(Vec3::zeros(), |inverse| inverse * angular);

            velocity[frame.position_variables()].copy_from_slice(linear.as_slice());
            velocity[frame.angle_variables()].copy_from_slice(angle_rates.as_slice());
        }
    }

    /// The first of `samples`, but for the very first, at which a recorded gripper closes.
    pub(super) fn first_closing(&self, gripper: GripperId, samples: Range<usize>) -> Option<usize> {
        let GripperSignal::Closed(closed) = &self.signals[gripper] else { return None };
        let before = closed.get(samples.clone())?.windows(2).position(|pair| pair == [false, true])?;
        Some(samples.start + before + 1)
    }

    /// The first of `samples` at which the gripper has closed or opened, and not before `earliest`.
    /// A gripper that was not recorded is taken on trust.
    pub(super) fn gripper_done(
        &self,
        gripper: GripperId,
        closes: bool,
        earliest: usize,
        mut samples: Range<usize>,
    ) -> Option<usize> {
        match &self.signals[gripper] {
            GripperSignal::Constant if closes => None,
            GripperSignal::Constant | GripperSignal::NotRecorded => samples.next(),
            GripperSignal::Closed(closed) => samples.find(|&sample| {
                let last_otherwise = closed[..sample].iter().rposition(|&state| state != closes);
                closed[sample] == closes && last_otherwise.is_none_or(|last| last >= earliest)
            }),
        }
    }
}

/// The signal of the nearest recorded body that carries the gripper's frame.
fn gripper_signal(tree: &Tree, frame: FrameId, take: &Recording, players: &[(FrameId, Player)]) -> GripperSignal {
    let carrier = tree.ancestry(frame).find_map(|above| players.iter().find(|(driven, _)| *driven == above));
    let Some(&(_, Player::Body(body))) = carrier else { return GripperSignal::NotRecorded };
    let Some(opening) = &take.bodies[body].gripper else { return GripperSignal::NotRecorded };
    crate::gripper::closed(opening).map_or(GripperSignal::Constant, GripperSignal::Closed)
}

/// Roll comes from what the others leave, which stays accurate at a pitch of a quarter turn.
fn yaw_pitch_roll(rotation: &Rotation) -> [f64; 3] {
    let x = rotation * Vec3::x();
    let yaw = x.y.atan2(x.x);
    let pitch = (-x.z).atan2(x.xy().norm());
    let y = Rotation::from_euler_angles(0.0, pitch, yaw).inverse_transform_vector(&(rotation * Vec3::y()));
    [yaw, pitch, y.z.atan2(y.y)]
}

/// Hangs the frame on six new joints from the world, and returns the first of them.
fn add_floating_joint(world: &mut World, frame: FrameId) -> usize {
    let translations = [Vec3::x(), Vec3::y(), Vec3::z()].map(|axis| (JointKind::Prismatic, axis));
    let rotations = [Vec3::z(), Vec3::y(), Vec3::x()].map(|axis| (JointKind::Continuous, axis));

    let first_joint = world.joints.len();
    let mut parent = WORLD;
    for (kind, axis) in translations.into_iter().chain(rotations) {
        world.frames.push(Frame {
            name: String::new(),
            parent,
            origin: Pose::IDENTITY,
            motion: Some(Motion { joint: world.joints.len(), axis: axis.into() }),
            mass: None,
            span: Span::default(),
        });
        world.joints.push(Joint {
            name: String::new(),
            // Of no object, which would then count as having a joint.
            owner: Owner::Object(usize::MAX),
            kind,
            range: Interval::ALL,
            soft_limits: None,
            velocity: None,
            acceleration: None,
            jerk: None,
            effort: None,
            drive: Drive::Passive,
            start: 0.0,
            span: Span::default(),
        });
        parent = world.frames.len() - 1;
    }

    let frame = &mut world.frames[frame];
    frame.parent = parent;
    frame.origin = Pose::IDENTITY;
    frame.motion = None;
    first_joint
}
