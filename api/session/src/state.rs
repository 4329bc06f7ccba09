//! What can differ from one plan to the next while the robots and objects stay the same.

use std::borrow::Cow;
use std::collections::BTreeMap;

use taskc_ir::{Diagnostic, Drive, FrameId, JointId, ObjectId, Owner, Source, World};
use taskc_kinematics::{Iso, Tree, to_pose};

use crate::words::hint;
use crate::{Error, codes, span, start};

/// The methods take the `world` of the session that the state came from. One that fails changes nothing.
#[derive(Clone, Debug, PartialEq)]
pub struct WorldState {
    /// For each joint of the world. That of a joint which follows another is not used.
    pub(crate) joints: Vec<f64>,
    /// `world_from_object`, for the objects that have been put somewhere.
    poses: BTreeMap<ObjectId, Iso>,
    /// Each object that is held, with the frame that holds it.
    pub(crate) held: Vec<(ObjectId, FrameId)>,
    /// The `--start` that gave the joints, if one did.
    pub(crate) argument: Option<String>,
    /// For each joint whose value was not taken as it was given.
    warnings: BTreeMap<JointId, Diagnostic>,
}

fn refusal(message: String) -> Error {
    Error::input(codes::START_STATE, message)
}

/// The index of `name` among `names`, which are those of the things called `noun`.
fn find<'a>(name: &str, noun: &str, names: impl Iterator<Item = &'a String>) -> Result<usize, Error> {
    let names: Vec<&String> = names.collect();
    let unknown = || refusal(format!("there is no {noun} `{name}`")).help(hint(name, &format!("{noun}s"), &names));
    names.iter().position(|known| *known == name).ok_or_else(unknown)
}

fn object_named(world: &World, name: &str) -> Result<ObjectId, Error> {
    find(name, "object", world.objects.iter().map(|object| &object.name))
}

fn frame_named(world: &World, name: &str) -> Result<FrameId, Error> {
    find(name, "frame", world.frames.iter().map(|frame| &frame.name))
}

impl WorldState {
    pub(crate) fn declared(world: &World) -> Self {
        Self {
            joints: world.joints.iter().map(|joint| joint.start).collect(),
            poses: BTreeMap::new(),
            held: Vec::new(),
            argument: None,
            warnings: BTreeMap::new(),
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = &Diagnostic> {
        self.warnings.values()
    }

    /// In the order of the robot's `moves`.
    pub fn joints(&self, world: &World, robot: &str) -> Result<Vec<f64>, Error> {
        let robot = find(robot, "robot", world.robots.iter().map(|robot| &robot.name))?;
        Ok(world.robots[robot].moves.iter().map(|&joint| self.joints[joint]).collect())
    }

    /// In the order of the robot's `moves`.
    pub fn set_joints(&mut self, world: &World, robot: &str, values: &[f64]) -> Result<(), Error> {
        let moves = &world.robots[find(robot, "robot", world.robots.iter().map(|robot| &robot.name))?].moves;
        if values.len() != moves.len() {
            return Err(refusal(format!(
                "`{robot}` moves {} joints, but {} values are given",
                moves.len(),
                values.len()
            )));
        }
        self.assign(world, moves.iter().copied().zip(values.iter().copied()))
    }

    /// Any joint of a robot or an object, as `arm.finger` or `door.hinge`.
    pub fn set_joint(&mut self, world: &World, name: &str, value: f64) -> Result<(), Error> {
        let names: Vec<String> = (0..world.joints.len()).map(|joint| world.joint_name(joint)).collect();
        let joint = find(name, "joint", names.iter())?;
        if let Drive::Mimic { leader, .. } | Drive::Curve { leader, .. } = world.joints[joint].drive {
            return Err(refusal(format!("`{name}` follows `{}`, so set that", names[leader])));
        }
        self.assign(world, [(joint, value)].into_iter())
    }

    fn assign(&mut self, world: &World, values: impl Iterator<Item = (JointId, f64)>) -> Result<(), Error> {
        let mut checked = Vec::new();
        for (joint, value) in values {
            if !value.is_finite() {
                return Err(refusal(format!("the value of `{}` is not a finite number", world.joint_name(joint))));
            }
            let mut warnings = Vec::new();
            checked.push((joint, start::within_limits(world, joint, value, false, &mut warnings)?, warnings.pop()));
        }

        for (joint, value, warning) in checked {
            self.joints[joint] = value;
            self.warnings.remove(&joint);
            self.warnings.extend(warning.map(|warning| (joint, warning)));
        }
        Ok(())
    }

    /// Puts an object at `world_from_object`. What is declared `at` it goes along, unless that is put somewhere too.
    pub fn set_pose(&mut self, world: &World, object: &str, world_from_object: Iso) -> Result<(), Error> {
        let id = object_named(world, object)?;
        if let Some(joint) = world.joints.iter().position(|joint| joint.owner == Owner::Object(id)) {
            return Err(refusal(format!("`{object}` has a joint, so set `{}`", world.joint_name(joint))));
        }
        self.poses.insert(id, world_from_object);
        Ok(())
    }

    /// Says that a gripper, or any other frame, holds an object where that is.
    pub fn hold(&mut self, world: &World, object: &str, holder: &str) -> Result<(), Error> {
        let hold @ (id, frame) = (object_named(world, object)?, frame_named(world, holder)?);
        let tree = Tree::new(world);

        // The holder may hang on the object directly, or through what else is held.
        let mut above = vec![frame];
        while let Some(frame) = above.pop() {
            for ancestor in tree.ancestry(frame) {
                if ancestor == world.objects[id].frame {
                    return Err(refusal(format!("`{holder}` moves with `{object}`, so it cannot hold it")));
                }
                let holds = self.held.iter().filter(|(held, _)| world.objects[*held].frame == ancestor);
                above.extend(holds.map(|&(_, holder)| holder));
            }
        }

        if !self.held.contains(&hold) {
            self.held.push(hold);
        }
        Ok(())
    }

    /// Ends every hold on an object.
    pub fn release(&mut self, world: &World, object: &str) -> Result<(), Error> {
        let id = object_named(world, object)?;
        self.held.retain(|&(held, _)| held != id);
        Ok(())
    }

    /// `world_from_frame`, for any frame, link, gripper or object.
    pub fn pose(&self, world: &World, frame: &str) -> Result<Iso, Error> {
        let frame = frame_named(world, frame)?;
        let mut world = Cow::Borrowed(world);
        self.apply(&mut world, &mut Cow::Owned(Vec::new()));
        Ok(pose_at_start(&world, frame))
    }

    /// Makes this state the start of `world`, which is copied only if it changes. Holds are for the task to carry.
    pub(crate) fn apply(&self, world: &mut Cow<World>, sources: &mut Cow<[Source]>) {
        for (joint, &value) in self.joints.iter().enumerate() {
            if world.joints[joint].start.to_bits() != value.to_bits() {
                world.to_mut().joints[joint].start = value;
            }
        }

        // A frame comes after its parent, so each parent is in its place before what hangs on it.
        let mut poses: Vec<(FrameId, &Iso)> =
            self.poses.iter().map(|(&object, pose)| (world.objects[object].frame, pose)).collect();
        poses.sort_by_key(|&(frame, _)| frame);
        for (frame, world_from_frame) in poses {
            let world_from_parent = pose_at_start(world, world.frames[frame].parent);
            world.to_mut().frames[frame].origin = to_pose(&world_from_parent.inv_mul(world_from_frame));
        }

        // A start in collision is then blamed on the argument, and not on the `start:` that it replaced.
        if let Some(argument) = &self.argument {
            let text = format!("--start {argument}");
            for robot in &mut world.to_mut().robots {
                robot.start_span = span(sources.len(), text.len() - argument.len()..text.len());
            }
            sources.to_mut().push(Source { path: "command line".into(), text: text.into() });
        }
    }
}

fn pose_at_start(world: &World, frame: FrameId) -> Iso {
    if frame == taskc_ir::WORLD {
        return Iso::identity();
    }
    let tree = Tree::new(world);
    tree.pose(&tree.poses(&tree.start(world)), frame)
}
