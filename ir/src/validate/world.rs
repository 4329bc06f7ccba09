//! The invariants of the world.

use std::collections::HashSet;

use super::{Check, Checker, each, field, finite, index, interval, not_negative, pose, positive, require, sized, unit};
use crate::{
    Allowed, Body, Drive, Frame, Gripper, Interval, Joint, JointKind, LIMIT_ROUNDING, Mesh, Owner, Pose, Robot, Shape,
    WORLD, World,
};

fn mesh(Mesh { vertices, triangles }: &Mesh) -> Check {
    field("triangles", require(!triangles.is_empty(), "must not be empty"))?;
    each("vertices", vertices, |_, vertex| finite(&vertex.map(f64::from)))?;
    each("triangles", triangles, |_, corners| {
        corners.iter().try_for_each(|&corner| index(vertices, corner as usize, "vertex").map(drop))
    })
}

impl Checker<'_> {
    pub(super) fn world(&self) -> Check {
        let World { frames, joints, bodies, meshes, robots, objects, grippers, allowed, curves, groups } = self.world;
        field("frames", require(!frames.is_empty(), "must start with the world's frame"))?;
        let (mut moved, mut filled) = (HashSet::new(), HashSet::new());
        each("frames", frames, |id, frame| {
            self.frame(id, frame)?;
            require(frame.motion.is_none_or(|motion| moved.insert(motion.joint)), "its joint moves another frame too")
        })?;
        each("curves", curves, |_, curve| {
            let rises = curve.knots.len() > 1 && curve.knots.windows(2).all(|pair| pair[0][0] < pair[1][0]);
            finite(curve.knots.as_flattened()).and(require(rises, "needs two or more knots that rise"))?;
            finite(&curve.steepest())
        })?;
        moved.extend(
            joints.iter().filter_map(|it| if let Drive::Curve { leader, .. } = it.drive { Some(leader) } else { None }),
        );
        each("joints", joints, |id, joint| {
            // A curve may have taken a mimic's place.
            let is_curved =
                |leader| joints.iter().any(|it| matches!(it.drive, Drive::Curve { leader: own, .. } if own == leader));
            let is_replaced = matches!(joint.drive, Drive::Mimic { leader, .. } if is_curved(leader));
            self.joint(joint).and(require(is_replaced || moved.contains(&id), "moves no frame"))
        })?;
        each("bodies", bodies, |_, body| {
            self.body(body).and(require(filled.insert(body.frame), "its frame has another body too"))
        })?;
        each("meshes", meshes, |_, item| mesh(item))?;
        each("robots", robots, |id, robot| self.robot(id, robot))?;
        each("objects", objects, |_, object| {
            field("frame", self.frame_id(object.frame).and(require(object.frame != WORLD, "must not be the world's")))?;
            self.span(object.span)
        })?;
        each("grippers", grippers, |_, gripper| self.gripper(gripper))?;
        each("groups", groups, |_, group| self.group(&group.joints))?;
        self.allowed(allowed)
    }

    fn frame(&self, id: usize, frame: &Frame) -> Check {
        if id == WORLD {
            let is_root = frame.parent == WORLD && frame.motion.is_none() && frame.origin == Pose::IDENTITY;
            require(is_root, "the world's frame must be its own parent, at the origin and without motion")?;
        } else {
            field("parent", require(frame.parent < id, "must come before the frame"))?;
        }
        field("origin", pose(&frame.origin))?;
        if let Some(mass) = frame.mass {
            field("mass", positive(&[mass.kilograms]).and(finite(&mass.centre)))?;
        }
        if let Some(motion) = frame.motion {
            field("motion", field("joint", self.joint_id(motion.joint)).and(field("axis", unit(&motion.axis))))?;
        }
        self.span(frame.span)
    }

    fn joint(&self, joint: &Joint) -> Check {
        self.owner(joint.owner)?;
        let bounded = match joint.kind {
            JointKind::Continuous => require(joint.range == Interval::ALL, "must be unbounded"),
            JointKind::Prismatic if joint.range == Interval::ALL => Ok(()),
            JointKind::Revolute | JointKind::Prismatic => finite(&[joint.range.low, joint.range.high]),
        };
        field("range", interval(joint.range).and(bounded))?;
        field("soft_limits", self.soft_limits(joint))?;
        for (name, limit) in [
            ("velocity", joint.velocity),
            ("acceleration", joint.acceleration),
            ("jerk", joint.jerk),
            ("effort", joint.effort),
        ] {
            field(name, positive(limit.as_slice()))?;
        }
        if matches!(joint.drive, Drive::Planned | Drive::Gripper) {
            field("acceleration", require(joint.acceleration.is_some(), "must be given for a joint that moves"))?;
        }
        let inside =
            matches!(joint.drive, Drive::Mimic { .. } | Drive::Curve { .. }) || joint.range.contains(joint.start);
        field("start", finite(&[joint.start]).and(require(inside, "must lie inside `range`")))?;
        field("drive", self.drive(joint))?;
        self.span(joint.span)
    }

    fn soft_limits(&self, joint: &Joint) -> Check {
        let Some(soft) = joint.soft_limits else { return Ok(()) };
        let ends = [soft.range.low, soft.range.high];
        let is_inside = ends.iter().all(|&end| joint.range.contains(end));

        field("range", interval(soft.range).and(finite(&ends)))?;
        field("range", require(is_inside, "must lie inside the joint's `range`"))?;
        self.span(soft.span)
    }

    fn drive(&self, joint: &Joint) -> Check {
        match (joint.drive, joint.owner) {
            (Drive::Planned | Drive::Gripper, Owner::Object(_)) => require(false, "needs a joint of a robot"),
            (Drive::Passive | Drive::Timed { .. }, Owner::Robot(_)) => require(false, "needs a joint of an object"),
            (Drive::Timed { speed }, _) => finite(&[speed]),
            (Drive::Mimic { leader, factor, offset }, _) => {
                let leader = index(&self.world.joints, leader, "joint")?;
                require(
                    !matches!(leader.drive, Drive::Mimic { .. } | Drive::Curve { .. }),
                    "the leader is a mimic itself",
                )?;
                finite(&[factor, offset])
            }
            (Drive::Curve { leader, curve }, _) => {
                let leader = index(&self.world.joints, leader, "joint")?;
                let is_fit = !matches!(leader.drive, Drive::Mimic { .. } | Drive::Curve { .. })
                    && leader.range.width().is_finite();
                require(is_fit, "the leader must have a value of its own, and be bounded")
                    .and(index(&self.world.curves, curve, "curve").map(drop))
            }
            (Drive::Planned | Drive::Held | Drive::Gripper | Drive::Passive, _) => Ok(()),
        }
    }

    fn body(&self, body: &Body) -> Check {
        field("frame", self.frame_id(body.frame))?;
        self.owner(body.owner)?;
        field("parts", require(!body.parts.is_empty(), "must not be empty"))?;
        each("parts", &body.parts, |_, part| {
            field("shape", self.shape(&part.shape)).and(field("pose", pose(&part.pose)))
        })?;
        self.span(body.span)
    }

    pub(super) fn shape(&self, shape: &Shape) -> Check {
        match *shape {
            Shape::Box { size } => not_negative(&size).and(sized(&size)),
            Shape::Sphere { radius } => not_negative(&[radius]).and(sized(&[radius])),
            Shape::Cylinder { radius, length } | Shape::Capsule { radius, length } => {
                not_negative(&[radius, length]).and(sized(&[radius, length]))
            }
            Shape::Mesh { mesh, scale } => {
                index(&self.world.meshes, mesh, "mesh")?;
                field("mesh.scale", sized(&scale).and(require(!scale.contains(&0.0), "must not be zero")))
            }
        }
    }

    fn robot(&self, id: usize, robot: &Robot) -> Check {
        let own = |joint| {
            let joint = index(&self.world.joints, joint, "joint")?;
            require(joint.owner == Owner::Robot(id), "is not this robot's joint").map(|()| joint)
        };
        let mut listed = HashSet::new();
        each("moves", &robot.moves, |_, &joint| {
            require(own(joint)?.drive == Drive::Planned, "is no planned joint")?;
            require(listed.insert(joint), "is listed twice")
        })?;
        let planned = self.world.joints.iter().filter(|at| at.owner == Owner::Robot(id) && at.drive == Drive::Planned);
        field("moves", require(planned.count() == listed.len(), "leaves out a planned joint"))?;
        each("states", &robot.states, |_, state| {
            each("values", &state.values, |_, &(joint, value)| own(joint).and(finite(&[value])))
        })?;
        field("start_span", self.range_of_source(robot.start_span))?;
        self.span(robot.span)
    }

    fn group(&self, joints: &[usize]) -> Check {
        let mut listed = HashSet::new();
        each("joints", joints, |_, &joint| {
            let owner = index(&self.world.joints, joint, "joint")?.owner;
            let first_owner = index(&self.world.joints, joints[0], "joint")?.owner;
            require(matches!(owner, Owner::Robot(_)) && owner == first_owner, "is not the group's robot's joint")?;
            require(listed.insert(joint), "is listed twice")
        })
    }

    fn gripper(&self, gripper: &Gripper) -> Check {
        field("frame", self.frame_id(gripper.frame))?;
        each("jaws", &gripper.jaws, |_, jaw| {
            field("joint", self.joint_id(jaw.joint))?;
            let inside = |value| {
                require(
                    self.world.joints[jaw.joint].range.excess(value) <= LIMIT_ROUNDING,
                    "must lie inside the joint's `range`",
                )
            };
            field("open", inside(jaw.open)).and(field("closed", inside(jaw.closed)))
        })?;
        self.span(gripper.span)
    }

    pub(super) fn allowed(&self, pairs: &[Allowed]) -> Check {
        each("allowed", pairs, |_, pair| field("bodies", self.body_ids(&pair.bodies)).and(self.span(pair.span)))
    }
}
