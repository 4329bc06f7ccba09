//! `--joints`: the part of a plan that one controller takes.

use taskc_ir::{Diagnostic, Drive, JointId, Owner, Plan, PlanJoint, Samples, World};

use crate::words::{hint, listed};
use crate::{Error, codes};

/// A joint that changes by less, in radians or metres, stands still.
const STILL: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Robot,
    Group,
    Gripper,
}

/// Joints that `--joints` can name.
#[derive(Clone)]
pub struct Selection {
    /// `arm` for a robot, and `arm.hand` for its group or gripper.
    pub name: String,
    kind: Kind,
    pub joints: Vec<JointId>,
}

impl Selection {
    /// The robots, then the grippers, then the groups.
    pub fn all(world: &World) -> Vec<Self> {
        let mut all = Vec::new();
        for robot in &world.robots {
            all.push(Self { name: robot.name.clone(), kind: Kind::Robot, joints: robot.moves.clone() });
        }
        for gripper in &world.grippers {
            let joints = gripper.jaws.iter().map(|jaw| jaw.joint).collect();
            all.push(Self { name: gripper.name.clone(), kind: Kind::Gripper, joints });
        }
        for group in &world.groups {
            // No controller commands a joint that follows another.
            let is_commanded =
                |joint: &JointId| matches!(world.joints[*joint].drive, Drive::Planned | Drive::Held | Drive::Gripper);
            let joints = group.joints.iter().copied().filter(is_commanded).collect();
            all.push(Self { name: group.name.clone(), kind: Kind::Group, joints });
        }
        all
    }

    /// A full name comes first, so `arm` is the robot even if that has a group `arm`, which is `arm.arm`.
    pub fn named(world: &World, name: &str) -> Result<Self, Error> {
        let all = Self::all(world);
        let mut candidates: Vec<&Self> = all.iter().filter(|it| it.name == name).collect();
        if candidates.is_empty() {
            candidates = all.iter().filter(|it| it.short_name() == name).collect();
        }

        let Some(&first) = candidates.first() else { return Err(unknown(world, &all, name)) };
        if let Some(other) = candidates.iter().find(|other| !other.has_joints_of(first)) {
            let message = format!("`--joints {name}` may mean {} or {}", first.described(), other.described());
            let help = match first.name == other.name {
                true => "give the gripper another name".to_owned(),
                false => format!("name its robot too, as in `--joints {}`", first.name),
            };
            return Err(Error::call(codes::WRONG_CALL, message).help(help));
        }
        if first.joints.is_empty() {
            return Err(Error::call(codes::WRONG_CALL, format!("{} has no joint to write", first.described())));
        }
        Ok(first.clone())
    }

    fn short_name(&self) -> &str {
        self.name.split_once('.').map_or(&self.name, |(_, own)| own)
    }

    fn has_joints_of(&self, other: &Self) -> bool {
        self.joints.len() == other.joints.len() && self.joints.iter().all(|joint| other.joints.contains(joint))
    }

    fn described(&self) -> String {
        let kind = match self.kind {
            Kind::Robot => "robot",
            Kind::Group => "group",
            Kind::Gripper => "gripper",
        };
        format!("the {kind} `{}`", self.name)
    }

    /// The columns of its joints. One that the plan lacks is held, and its controller still wants a value for it.
    pub fn samples(&self, world: &World, plan: &Plan, all: &Samples) -> Samples {
        let columns: Vec<Option<usize>> = self.joints.iter().map(|&joint| column_of(world, plan, joint)).collect();
        let starts: Vec<f64> = self.joints.iter().map(|&joint| world.joints[joint].start).collect();
        let zeros = vec![0.0; columns.len()];

        let pick = |rows: &[Vec<f64>], held: &[f64]| {
            let mut picked = Vec::new();
            for row in rows {
                picked
                    .push(columns.iter().zip(held).map(|(column, &held)| column.map_or(held, |at| row[at])).collect());
            }
            picked
        };
        Samples { t: all.t.clone(), q: pick(&all.q, &starts), v: pick(&all.v, &zeros), a: pick(&all.a, &zeros) }
    }

    /// A warning if the plan moves a joint that is not selected.
    pub fn left_out(&self, world: &World, plan: &Plan, all: &Samples) -> Option<Diagnostic> {
        let mut moving = Vec::new();
        for joint in (0..world.joints.len()).filter(|joint| !self.joints.contains(joint)) {
            let Some(column) = column_of(world, plan, joint) else { continue };
            if all.q.iter().any(|row| (row[column] - all.q[0][column]).abs() > STILL) {
                moving.push(super::full_name(&plan.joints[column]));
            }
        }
        if moving.is_empty() {
            return None;
        }

        let message = format!("`--joints {}` leaves out {}, which the plan moves", self.name, listed(moving));
        let help = "the plan is safe only if these move too, in step; write them with another `--joints`";
        Some(Diagnostic::warning(codes::JOINTS_LEFT_OUT, message).help(help))
    }
}

fn unknown(world: &World, all: &[Selection], name: &str) -> Error {
    let usable = || all.iter().filter(|it| !it.joints.is_empty());
    let mut names: Vec<&str> = usable().map(|it| it.name.as_str()).collect();
    names.extend(taskc_readers::closest(name, usable().map(Selection::short_name)));

    let mut help = hint(name, "names", &names);
    if world.groups.is_empty() && world.robots.iter().any(|robot| robot.has_srdf) {
        help += "\nan IR file from an earlier version has no groups; build it again";
    }
    Error::call(codes::WRONG_CALL, format!("there is no robot, SRDF group or gripper `{name}`")).help(help)
}

/// Where `joint` is in the plan's samples.
pub fn column_of(world: &World, plan: &Plan, joint: JointId) -> Option<usize> {
    let joint = &world.joints[joint];
    let Owner::Robot(robot) = joint.owner else { return None };
    let is_it =
        |PlanJoint { robot: owner, name }: &PlanJoint| *owner == world.robots[robot].name && *name == joint.name;
    plan.joints.iter().position(is_it)
}
