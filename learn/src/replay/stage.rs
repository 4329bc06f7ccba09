//! A task's world in which a recording moves the frames.
//!
//! Each recorded frame is taken off its parent and hung on three slides and three hinges of its own. The constraint
//! engine then reads a sample as it reads any configuration.

use std::ops::Range;

use nalgebra::Matrix3;
use taskc_ir::{Drive, Frame, FrameId, GripperId, Interval, Joint, JointKind, Motion, Owner, Pose, Span, WORLD, World};
use taskc_kinematics::{Iso, Rotation, Tree, Vec3};
use taskc_recordings::{Body, Recording};

/// What in a recording moves a frame: an index into its bodies or into its fixed frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Player {
    Body(usize),
    Frame(usize),
}

pub struct Stage<'a> {
    pub(super) take: &'a Recording,
    pub(super) world: World,
    pub(super) tree: Tree,
    /// Each frame that is moved, by what, and the first of its six variables.
    pub(super) parts: Vec<(FrameId, Player, usize)>,
    /// For each gripper with a recorded signal, whether it is closed; empty if the signal never changes.
    closed: Vec<Option<Vec<bool>>>,
}

impl<'a> Stage<'a> {
    pub fn new(world: &World, take: &'a Recording, parts: &[(FrameId, Player)]) -> Self {
        let (before, mut world) = (Tree::new(world), world.clone());
        let first_joints: Vec<_> = parts.iter().map(|&(frame, _)| set_free(&mut world, frame)).collect();
        let tree = Tree::new(&world);
        let part =
            |(&(frame, player), joint): (&(FrameId, Player), usize)| Some((frame, player, tree.variable_of(joint)?));
        let closed = world.grippers.iter().map(|gripper| {
            let recorded = |frame: FrameId| parts.iter().find(|part| part.0 == frame);
            let &(_, Player::Body(body)) = before.ancestry(gripper.frame).find_map(recorded)? else { return None };
            Some(crate::gripper::closed(take.bodies[body].gripper.as_ref()?).unwrap_or_default())
        });
        Self {
            take,
            closed: closed.collect(),
            parts: parts.iter().zip(first_joints).filter_map(part).collect(),
            world,
            tree,
        }
    }

    pub fn world(&self) -> &World {
        &self.world
    }

    /// The configuration of [`Self::world`] at a sample, and its rates.
    pub fn state(&self, sample: usize) -> [Vec<f64>; 2] {
        let (mut q, mut rates) = (self.tree.start(&self.world), vec![0.0; self.tree.variables.len()]);
        self.place(sample, &mut q);
        self.pace(sample, &mut rates);
        [q, rates]
    }

    pub(super) fn body(&self, player: Player) -> Option<&'a Body> {
        if let Player::Body(body) = player { Some(&self.take.bodies[body]) } else { None }
    }

    fn pose(&self, player: Player, sample: usize) -> Iso {
        match player {
            Player::Body(body) => self.take.bodies[body].poses[sample],
            Player::Frame(frame) => self.take.frames[frame].1,
        }
    }

    /// Sets the recorded frames' variables.
    pub(super) fn place(&self, sample: usize, q: &mut [f64]) {
        for &(_, player, first) in &self.parts {
            let pose = self.pose(player, sample);
            q[first..first + 3].copy_from_slice(pose.translation.vector.as_slice());
            q[first + 3..first + 6].copy_from_slice(&hinges(&pose.rotation));
        }
    }

    /// Sets their rates, as means over a short time, since a tracker's steps are uneven.
    pub(super) fn pace(&self, sample: usize, rates: &mut [f64]) {
        const HALF_WINDOW: f64 = 0.05;
        let times = &self.take.times;
        let from = times.partition_point(|&time| time < times[sample] - HALF_WINDOW).min(sample.saturating_sub(1));
        let to = times.partition_point(|&time| time < times[sample] + HALF_WINDOW).min(times.len() - 1);
        for &(_, player, first) in &self.parts {
            let (before, after, time) = (self.pose(player, from), self.pose(player, to), times[to] - times[from]);
            let [yaw, pitch, _] = hinges(&self.pose(player, sample).rotation);
            let turned = Rotation::from_euler_angles(0.0, pitch, yaw);
            let axes = Matrix3::from_columns(&[Vec3::z(), turned * Vec3::y(), turned * Vec3::x()]);
            let spin = (after.rotation * before.rotation.inverse()).scaled_axis() / time;
            rates[first..first + 3]
                .copy_from_slice(((after.translation.vector - before.translation.vector) / time).as_slice());
            rates[first + 3..first + 6]
                .copy_from_slice(axes.try_inverse().map_or(Vec3::zeros(), |inverse| inverse * spin).as_slice());
        }
    }

    /// The first of `samples`, but for the very first, at which a recorded gripper closes.
    pub(super) fn closing(&self, gripper: GripperId, samples: Range<usize>) -> Option<usize> {
        let closed = self.closed[gripper].as_ref()?.get(samples.clone())?;
        closed.windows(2).position(|pair| pair == [false, true]).map(|before| samples.start + before + 1)
    }

    /// The first of `samples` at which the gripper has closed or opened, and not before `earliest`.
    /// A gripper that was not recorded is taken on trust.
    pub(super) fn grips(
        &self,
        gripper: GripperId,
        closes: bool,
        earliest: usize,
        mut samples: Range<usize>,
    ) -> Option<usize> {
        match self.closed[gripper].as_deref() {
            None => samples.next(),
            Some([]) => samples.next().filter(|_| !closes),
            Some(closed) => samples.find(|&sample| {
                let changed = closed[..sample].iter().rposition(|&state| state != closes);
                closed[sample] == closes && changed.is_none_or(|changed| changed >= earliest)
            }),
        }
    }
}

/// Yaw, pitch and roll. Roll comes from what the others leave, which stays accurate at a pitch of a quarter turn.
fn hinges(rotation: &Rotation) -> [f64; 3] {
    let x = rotation * Vec3::x();
    let (yaw, pitch) = (x.y.atan2(x.x), (-x.z).atan2(x.xy().norm()));
    let y = Rotation::from_euler_angles(0.0, pitch, yaw).inverse_transform_vector(&(rotation * Vec3::y()));
    [yaw, pitch, y.z.atan2(y.y)]
}

/// Returns the first of the frame's new joints.
fn set_free(world: &mut World, frame: FrameId) -> usize {
    let (first, mut parent) = (world.joints.len(), WORLD);
    for (index, axis) in [0, 1, 2, 2, 1, 0].into_iter().enumerate() {
        let motion = Some(Motion { joint: world.joints.len(), axis: Vec3::ith(axis, 1.0).into() });
        world.joints.push(Joint {
            name: String::new(),
            // Of no object, which would then count as having a joint.
            owner: Owner::Object(usize::MAX),
            kind: if index < 3 { JointKind::Prismatic } else { JointKind::Continuous },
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
        world.frames.push(Frame {
            name: String::new(),
            parent,
            origin: Pose::IDENTITY,
            motion,
            mass: None,
            span: Span::default(),
        });
        parent = world.frames.len() - 1;
    }
    let frame = &mut world.frames[frame];
    (frame.parent, frame.origin, frame.motion) = (parent, Pose::IDENTITY, None);
    first
}
