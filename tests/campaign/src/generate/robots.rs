//! Random robots, and a gantry for picking and placing.

use std::f64::consts::PI;

use super::{Random, solids};
use crate::geometry::{Convex, Interval, Pose, Rotation, Solid, Vec3, vec3};
use crate::model::{
    Connection, Frame, FrameId, Gripper, Joint, JointId, JointKind, LimitSource, Link, Robot, Role, World,
};

pub const MAX_JOINTS: usize = 8;

/// How far each finger stands from the middle when it is open.
pub const FINGER_STROKE: f64 = 0.04;

/// A slide's ranges and limits are a hinge's, at this radius.
const METRES_PER_RADIAN: f64 = 0.25;

/// The manual's, for a joint that is given none.
const DEFAULT_ANGULAR_ACCELERATION: f64 = 2.0;
const DEFAULT_LINEAR_ACCELERATION: f64 = 1.0;

/// Converts an angle into the like amount of a joint's own unit.
pub fn unit(kind: JointKind) -> f64 {
    if kind == JointKind::Prismatic { METRES_PER_RADIAN } else { 1.0 }
}

/// The values that a joint's own range and those of its mimics leave to it.
pub fn hard_range(world: &World, id: JointId) -> Interval {
    let mut range = world.joints[id].range;
    for joint in &world.joints {
        if let Role::Mimic { leader, multiplier, offset } = joint.role
            && leader == id
        {
            let leaders = [joint.range.low, joint.range.high].map(|end| (end - offset) / multiplier);
            range = range.intersection(Interval::spanning(leaders));
        }
    }
    range
}

pub fn usable_range(world: &World, id: JointId) -> Interval {
    hard_range(world, id).intersection(world.joints[id].soft_range.unwrap_or(Interval::ALL))
}

/// Adds a chain or a tree with this many joints, not counting those of a gripper.
pub fn add_random(
    random: &mut Random,
    world: &mut World,
    world_from_root: Pose,
    joint_count: usize,
    has_gripper: bool,
) {
    let mut builder = Builder::new(random, world, world_from_root);
    let mut last = builder.root;

    for index in 0..joint_count {
        // All hangs on the first joint, which is planned, so every link can move.
        let branches = index > 1 && builder.random.chance(0.15);
        let parent = if branches { builder.links[builder.random.below(index)].frame } else { last };
        last = builder.add_random_link(parent, index == 0);

        let part_count = builder.random.weighted(&[(usize::from(index + 1 < joint_count), 0), (6, 1), (2, 2)]);
        builder.add_random_solids(last, part_count);
    }

    builder.add_random_solids(builder.root, 1);
    builder.finish(last, has_gripper);
}

/// Adds three slides and a wrist, with a gripper that points down at the origin from 20 cm above.
pub fn add_gantry(random: &mut Random, world: &mut World) {
    let world_from_root = Pose { position: Vec3::Z * 0.35, rotation: Rotation::about(Vec3::X, PI) };
    let mut builder = Builder::new(random, world, world_from_root);

    let slide = (JointKind::Prismatic, Interval::around(0.0, 0.4));
    let tilt = (JointKind::Revolute, Interval::around(0.0, 1.7));
    let spin = (JointKind::Continuous, Interval::ALL);

    let mut last = builder.root;
    for ((kind, range), axis) in
        [(slide, Vec3::X), (slide, Vec3::Y), (slide, Vec3::Z), (spin, Vec3::Z), (tilt, Vec3::X), (spin, Vec3::Z)]
    {
        let joint = builder.add_joint(kind, axis);
        builder.world.joints[joint].range = range;
        builder.world.joints[joint].soft_range = None;
        last = builder.add_link(last, Pose::IDENTITY, Connection::Joint(joint));
    }

    builder.add_random_solids(last, 1);
    builder.finish(last, true);
    for joint in &mut world.joints {
        joint.start = if joint.role == Role::Planned { random.between(-0.05, 0.05) } else { joint.start };
    }
}

struct Builder<'a> {
    random: &'a mut Random,
    world: &'a mut World,
    index: usize,
    name: String,
    root: FrameId,
    links: Vec<Link>,
    limit_source: LimitSource,
    limits_jerk: bool,
}

impl<'a> Builder<'a> {
    fn new(random: &'a mut Random, world: &'a mut World, world_from_root: Pose) -> Self {
        let index = world.robots.len();
        let limit_source =
            random.weighted(&[(14, LimitSource::Task), (5, LimitSource::Urdf), (1, LimitSource::Default)]);
        let limits_jerk = limit_source != LimitSource::Default && random.chance(0.35);

        let mut builder = Self {
            random,
            world,
            index,
            name: format!("r{index}"),
            root: 0,
            links: Vec::new(),
            limit_source,
            limits_jerk,
        };
        builder.root = builder.add_frame("base", None, world_from_root, None);
        builder
    }

    fn add_frame(
        &mut self,
        name: &str,
        parent: Option<FrameId>,
        parent_from_joint: Pose,
        joint: Option<JointId>,
    ) -> FrameId {
        let name = format!("{}.{name}", self.name);
        self.world.add_frame(Frame {
            name,
            robot: Some(self.index),
            parent,
            parent_from_joint,
            joint,
            solids: Vec::new(),
        })
    }

    fn add_link(&mut self, parent: FrameId, parent_from_joint: Pose, connection: Connection) -> FrameId {
        let name = format!("l{}", self.links.len() + 1);
        let frame = match connection {
            Connection::Fixed => self.add_frame(&name, Some(parent), parent_from_joint, None),
            Connection::Joint(joint) => self.add_frame(&name, Some(parent), parent_from_joint, Some(joint)),
            Connection::Planar(first) => {
                let along_x = self.add_frame(&format!("{name}/x"), Some(parent), parent_from_joint, Some(first));
                let along_y = self.add_frame(&format!("{name}/y"), Some(along_x), Pose::IDENTITY, Some(first + 1));
                self.add_frame(&name, Some(along_y), Pose::IDENTITY, Some(first + 2))
            }
        };
        self.links.push(Link { frame, parent, parent_from_joint, connection });
        frame
    }

    fn add_random_link(&mut self, parent: FrameId, must_be_planned: bool) -> FrameId {
        let position = (Vec3::Z + self.random.vector(-0.5, 0.5)) * self.random.between(0.1, 0.2);
        let rotation = if self.random.chance(0.3) { Rotation::IDENTITY } else { self.random.tilt(1.2) };
        let axis = self.random.axis();

        let connection = if self.random.chance(0.05) {
            Connection::Planar(self.add_planar_joint(axis))
        } else if !must_be_planned && self.random.chance(0.1) {
            Connection::Fixed
        } else {
            let kind = self.random.weighted(&[
                (6, JointKind::Revolute),
                (2, JointKind::Continuous),
                (2, JointKind::Prismatic),
            ]);
            let joint = self.add_joint(kind, axis);
            if !must_be_planned && self.random.chance(0.05) {
                self.world.joints[joint].role = Role::Locked;
            } else if kind != JointKind::Continuous && self.random.chance(0.15) {
                self.make_mimic(joint);
            }
            Connection::Joint(joint)
        };
        self.add_link(parent, Pose { position, rotation }, connection)
    }

    fn add_joint(&mut self, kind: JointKind, axis: Vec3) -> JointId {
        let random = &mut *self.random;
        let unit = unit(kind);

        let mut range = Interval::ALL;
        let mut soft_range = None;
        if kind != JointKind::Continuous {
            range = Interval::around(random.between(-0.5, 0.5) * unit, random.between(0.6, 3.0) * unit);
            soft_range = random.chance(0.2).then(|| range.widened(-0.15 * range.width()));
        }

        let acceleration = match (self.limit_source, kind) {
            (LimitSource::Default, JointKind::Prismatic) => DEFAULT_LINEAR_ACCELERATION,
            (LimitSource::Default, _) => DEFAULT_ANGULAR_ACCELERATION,
            _ if random.chance(0.05) => random.between(1.0, 2.0) * unit,
            _ => random.between(5.0, 40.0) * unit,
        };

        let id = self.world.joints.len();
        self.world.joints.push(Joint {
            name: format!("j{id}"),
            robot: self.index,
            kind,
            role: Role::Planned,
            axis,
            start: 0.0,
            range,
            soft_range,
            velocity: random.between(1.0, 5.0) * unit,
            acceleration,
            jerk: if self.limits_jerk { acceleration * random.between(4.0, 60.0) } else { f64::INFINITY },
            limit_source: self.limit_source,
        });
        id
    }

    fn add_planar_joint(&mut self, normal: Vec3) -> JointId {
        // The manual: `x` is the coordinate axis after the one nearest to the normal, projected into the plane.
        let alignment = normal.to_array().map(f64::abs);
        let nearest = (0..3).max_by(|&a, &b| alignment[a].total_cmp(&alignment[b])).expect("there are three axes");
        let next = Vec3::AXES[(nearest + 1) % 3];
        let x = (next - normal * normal.dot(next)).normalized();

        // The URDF has no place for the limits of the three.
        let limit_source = std::mem::replace(&mut self.limit_source, LimitSource::Task);
        let first = self.world.joints.len();
        for (name, kind, axis) in [
            ("x", JointKind::Prismatic, x),
            ("y", JointKind::Prismatic, normal.cross(x)),
            ("theta", JointKind::Continuous, normal),
        ] {
            let id = self.add_joint(kind, axis);
            let joint = &mut self.world.joints[id];
            joint.name = format!("j{first}/{name}");
            joint.range = Interval::ALL;
            joint.soft_range = None;
        }
        self.limit_source = limit_source;
        first
    }

    /// Makes a joint follow an earlier one, if there is one with a range.
    fn make_mimic(&mut self, id: JointId) {
        let mut leaders = self.world.planned_joints(self.index);
        leaders.retain(|&leader| leader != id && self.world.joints[leader].range != Interval::ALL);
        if leaders.is_empty() {
            return;
        }

        let leader = self.random.pick(&leaders);
        let unit = unit(self.world.joints[id].kind);
        let multiplier =
            self.random.sign() * self.random.between(0.3, 1.3) * unit / self::unit(self.world.joints[leader].kind);
        let offset = self.random.between(-0.3, 0.3) * unit;

        // The range is sometimes narrower than the leader's, and then binds it.
        let leaders_range = self.world.joints[leader].range;
        let half_width = (multiplier * leaders_range.width() / 2.0).abs() * self.random.between(0.7, 1.3);
        let range = Interval::around(multiplier * leaders_range.middle() + offset, half_width);
        self.follow(id, Role::Mimic { leader, multiplier, offset }, range);
    }

    fn follow(&mut self, id: JointId, role: Role, range: Interval) {
        let joint = &mut self.world.joints[id];
        joint.role = role;
        joint.range = range;
        joint.soft_range = None;
        joint.acceleration = f64::INFINITY;
        joint.jerk = f64::INFINITY;
        joint.limit_source = LimitSource::Urdf;
    }

    fn add_random_solids(&mut self, link: FrameId, count: usize) {
        for _ in 0..count {
            let size = self.random.between(0.02, 0.045);
            let solid = solids::solid(self.random, size, 0.1).at(self.random.pose(0.015));
            self.world.frames[link].solids.push(solid);
        }
    }

    fn add_gripper(&mut self, link: FrameId) -> Gripper {
        let block = |half_size, centre| Solid::primitive(Convex::Box { half_size }).at(Pose::shift(centre));
        let stroke = Interval::new(0.0, FINGER_STROKE);

        let palm = self.add_link(link, Pose::shift(Vec3::Z * 0.1), Connection::Fixed);
        self.world.frames[palm].solids.push(block(vec3(0.015, 0.05, 0.008), Vec3::ZERO));

        let leader = self.add_joint(JointKind::Prismatic, Vec3::Y);
        let joint = &mut self.world.joints[leader];
        joint.role = Role::Finger;
        joint.range = stroke;
        joint.soft_range = None;

        let follower = self.add_joint(JointKind::Prismatic, -Vec3::Y);
        self.follow(follower, Role::Mimic { leader, multiplier: 1.0, offset: 0.0 }, stroke);

        let fingers = [(leader, 1.0), (follower, -1.0)].map(|(joint, side)| {
            let finger = self.add_link(palm, Pose::IDENTITY, Connection::Joint(joint));
            self.world.frames[finger].solids.push(block(vec3(0.008, 0.004, 0.026), vec3(0.0, 0.004 * side, 0.036)));
            finger
        });

        let frame = self.add_frame("jaws", Some(palm), Pose::shift(Vec3::Z * 0.052), None);
        Gripper { frame, palm, fingers, joint: leader }
    }

    fn finish(mut self, last: FrameId, has_gripper: bool) {
        let link_from_tool = Pose::shift(Vec3::Z * 0.1) * self.random.pose(0.03);
        let tool = self.add_frame("tcp", Some(last), link_from_tool, None);
        let gripper = has_gripper.then(|| self.add_gripper(last));

        for id in 0..self.world.joints.len() {
            let joint = &self.world.joints[id];
            if joint.robot == self.index {
                let unbounded = if joint.kind == JointKind::Prismatic { 0.3 } else { 4.0 };
                let range = usable_range(self.world, id).intersection(Interval::around(0.0, unbounded));

                // A start at a limit leaves an interpolant no room to swing.
                let start = if self.random.chance(0.05) { range.high.next_down() } else { self.random.within(range) };
                self.world.joints[id].start = start;
            }
        }

        let disabled_pairs = Some(Vec::new());
        self.world.robots.push(Robot {
            name: self.name,
            root: self.root,
            links: self.links,
            tool,
            gripper,
            disabled_pairs,
        });
    }
}
