//! Robots and objects as one tree of frames, and its forward kinematics.

use crate::geometry::{Interval, Pose, Rotation, Solid, Vec3};

/// An index into [`World::frames`].
pub type FrameId = usize;
/// An index into [`World::joints`], and into any list of joint values.
pub type JointId = usize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum JointKind {
    Revolute,
    Continuous,
    Prismatic,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Planned,
    /// Left out of `moves`.
    Locked,
    Finger,
    Mimic {
        leader: JointId,
        multiplier: f64,
        offset: f64,
    },
}

/// Where the limits on a joint's rates are written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LimitSource {
    Task,
    Urdf,
    /// The URDF gives the velocity, and the acceleration is the manual's default.
    Default,
}

#[derive(Clone, Debug)]
pub struct Joint {
    pub name: String,
    pub robot: usize,
    pub kind: JointKind,
    pub role: Role,
    pub axis: Vec3,
    pub start: f64,
    pub range: Interval,
    pub soft_range: Option<Interval>,
    pub velocity: f64,
    pub acceleration: f64,
    pub jerk: f64,
    pub limit_source: LimitSource,
}

#[derive(Clone, Debug)]
pub struct Frame {
    /// As the task file spells it.
    pub name: String,
    /// `None` for an object.
    pub robot: Option<usize>,
    /// Comes before this frame in the list. `None` is the world.
    pub parent: Option<FrameId>,
    pub parent_from_joint: Pose,
    pub joint: Option<JointId>,
    pub solids: Vec<Solid>,
}

#[derive(Clone, Copy, Debug)]
pub enum Connection {
    Fixed,
    Joint(JointId),
    /// Three joints in a row, of which this is the first.
    Planar(JointId),
}

/// A link of the URDF other than the root, with the joint that carries it.
#[derive(Clone, Debug)]
pub struct Link {
    pub frame: FrameId,
    pub parent: FrameId,
    pub parent_from_joint: Pose,
    pub connection: Connection,
}

#[derive(Clone, Debug)]
pub struct Gripper {
    pub frame: FrameId,
    pub palm: FrameId,
    pub fingers: [FrameId; 2],
    pub joint: JointId,
}

#[derive(Clone, Debug)]
pub struct Robot {
    pub name: String,
    pub root: FrameId,
    pub links: Vec<Link>,
    /// A frame of the robot's block, on its last link.
    pub tool: FrameId,
    pub gripper: Option<Gripper>,
    /// The pairs that the SRDF disables, or `None` if there is no SRDF.
    pub disabled_pairs: Option<Vec<[FrameId; 2]>>,
}

/// An object that is no longer where it was declared.
#[derive(Clone, Copy, Debug)]
pub struct Hold {
    pub object: FrameId,
    /// `None` once it has been let go: then the world holds it.
    pub holder: Option<FrameId>,
    pub holder_from_object: Pose,
}

#[derive(Clone, Debug)]
pub struct State {
    pub q: Vec<f64>,
    pub world_from_frame: Vec<Pose>,
}

impl State {
    /// The hold that keeps an object where it is in this state.
    pub fn hold(&self, object: FrameId, holder: Option<FrameId>) -> Hold {
        let world_from_holder = holder.map_or(Pose::IDENTITY, |holder| self.world_from_frame[holder]);
        Hold { object, holder, holder_from_object: world_from_holder.inverse() * self.world_from_frame[object] }
    }
}

#[derive(Clone, Debug, Default)]
pub struct World {
    pub frames: Vec<Frame>,
    pub joints: Vec<Joint>,
    pub robots: Vec<Robot>,
    /// The pairs of `allow contact`.
    pub allowed_pairs: Vec<[FrameId; 2]>,
}

impl World {
    pub fn add_frame(&mut self, frame: Frame) -> FrameId {
        self.frames.push(frame);
        self.frames.len() - 1
    }

    pub fn add_object(&mut self, name: String, world_from_object: Pose, solids: Vec<Solid>) -> FrameId {
        self.add_frame(Frame {
            name,
            robot: None,
            parent: None,
            parent_from_joint: world_from_object,
            joint: None,
            solids,
        })
    }

    pub fn start(&self) -> Vec<f64> {
        self.joints.iter().map(|joint| joint.start).collect()
    }

    /// Forward kinematics. The values of mimic joints are filled in, and an object's last hold counts.
    pub fn state(&self, mut q: Vec<f64>, holds: &[Hold]) -> State {
        for (id, joint) in self.joints.iter().enumerate() {
            if let Role::Mimic { leader, multiplier, offset } = joint.role {
                q[id] = multiplier * q[leader] + offset;
            }
        }

        let mut world_from_frame: Vec<Pose> = Vec::with_capacity(self.frames.len());
        for frame in &self.frames {
            let mut pose = frame.parent_from_joint;
            if let Some(parent) = frame.parent {
                pose = world_from_frame[parent] * pose;
            }
            if let Some(id) = frame.joint {
                let joint = &self.joints[id];
                match joint.kind {
                    JointKind::Prismatic => pose.position = pose * (joint.axis * q[id]),
                    _ => pose.rotation = pose.rotation * Rotation::about(joint.axis, q[id]),
                }
            }
            world_from_frame.push(pose);
        }

        for hold in holds {
            let world_from_holder = hold.holder.map_or(Pose::IDENTITY, |holder| world_from_frame[holder]);
            world_from_frame[hold.object] = world_from_holder * hold.holder_from_object;
        }
        State { q, world_from_frame }
    }

    /// The joints between the world and a frame, nearest to the frame first.
    pub fn joints_above(&self, frame: FrameId) -> Vec<JointId> {
        let ancestors = std::iter::successors(Some(frame), |&frame| self.frames[frame].parent);
        ancestors.filter_map(|frame| self.frames[frame].joint).collect()
    }

    /// The joints in a robot's `moves`.
    pub fn planned_joints(&self, robot: usize) -> Vec<JointId> {
        let is_planned = |joint: &Joint| joint.robot == robot && joint.role == Role::Planned;
        (0..self.joints.len()).filter(|&id| is_planned(&self.joints[id])).collect()
    }

    pub fn frame_named(&self, name: &str) -> Option<FrameId> {
        self.frames.iter().position(|frame| frame.name == name)
    }

    /// The distance between two bodies, or 0 in overlap. Above `enough` it may be only a lower bound.
    pub fn gap(&self, state: &State, [a, b]: [FrameId; 2], enough: f64) -> f64 {
        let mut least = f64::INFINITY;
        for solid in &self.frames[a].solids {
            for other in &self.frames[b].solids {
                let gap = solid.gap(&state.world_from_frame[a], other, &state.world_from_frame[b], enough.min(least));
                least = least.min(gap);
            }
        }
        least
    }

    /// The pairs of bodies that must not overlap under these holds.
    pub fn collision_pairs(&self, holds: &[Hold]) -> Vec<[FrameId; 2]> {
        let bodies: Vec<FrameId> = (0..self.frames.len()).filter(|&id| !self.frames[id].solids.is_empty()).collect();
        let nearest_joint: Vec<Option<JointId>> =
            (0..self.frames.len()).map(|id| self.joints_above(carrier(id, holds)).first().copied()).collect();

        let mut exempt = self.allowed_pairs.clone();
        for robot in &self.robots {
            exempt.extend(robot.links.iter().map(|link| [link.parent, link.frame]));
            exempt.extend(robot.disabled_pairs.iter().flatten());

            let Some(gripper) = &robot.gripper else { continue };
            exempt.push(gripper.fingers);
            for hold in holds.iter().filter(|hold| carrier(hold.object, holds) == gripper.frame) {
                exempt.extend(gripper.fingers.map(|finger| [finger, hold.object]));
            }
        }

        let mut pairs = Vec::new();
        for (index, &a) in bodies.iter().enumerate() {
            for &b in &bodies[index + 1..] {
                if nearest_joint[a] != nearest_joint[b] && !exempt.contains(&[a, b]) && !exempt.contains(&[b, a]) {
                    pairs.push([a, b]);
                }
            }
        }
        pairs
    }

    /// Whether `clearance:` is for this pair. It is not among one robot's links, and a held object counts as a link.
    pub fn needs_clearance(&self, pair: [FrameId; 2], holds: &[Hold]) -> bool {
        let [a, b] = pair.map(|body| self.frames[carrier(body, holds)].robot);
        a != b
    }
}

/// The frame that holds a body, or else the body itself.
fn carrier(body: FrameId, holds: &[Hold]) -> FrameId {
    holds.iter().rfind(|hold| hold.object == body).and_then(|hold| hold.holder).unwrap_or(body)
}
