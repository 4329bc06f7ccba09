//! The world as the compiler keeps it: the IR's, and what is needed to find things in it by name.

mod lookup;

use std::collections::{BTreeMap, BTreeSet, HashMap};

use taskc_ir::{
    Base, BodyId, Diagnostic, Drive, Frame, FrameId, Gripper, GripperId, JointId, ObjectId, Place, Pose, PoseRegion,
    Span, WORLD, World,
};

pub(crate) use self::lookup::{named, names};
use crate::codes;
use crate::db::{File, origin};
use crate::fault::{Checked, error};
use crate::inspect::ancestry;
use crate::value::Value;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scene {
    /// Without its meshes, which `findings` lists.
    pub world: World,
    /// The declarations that were evaluated for it. `None` has an error.
    pub values: HashMap<DeclarationKey, Option<Value>>,
    /// One for each robot.
    pub models: Vec<RobotModel>,
    /// The body of each object that is declared as a solid.
    pub own_bodies: HashMap<ObjectId, BodyId>,
    /// Of the objects that have settings.
    pub handling: BTreeMap<ObjectId, Handling>,
    pub objects_with_faulty_parts: BTreeSet<ObjectId>,
    /// The URDFs and SRDFs that spans point into.
    pub model_files: Vec<File>,
    /// Whether a robot has lost a setting to an error, or an object its place.
    pub is_incomplete: bool,
    pub findings: Findings,
}

/// Names a declaration. Unlike a span, it outlasts an edit of the declaration's item.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct DeclarationKey {
    pub item_origin: u32,
    pub is_member: bool,
    pub name: String,
}

/// What a query learns besides its value.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Findings {
    pub diagnostics: Vec<Diagnostic>,
    /// The declarations that were referred to, by the span of their name.
    pub used: BTreeSet<Span>,
    /// What `Shape::Mesh` indexes. The scene's come first.
    pub meshes: Vec<File>,
}

/// The names that a robot's files give.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RobotModel {
    pub urdf: File,
    /// In the URDF's order, so the root is first.
    pub links: Vec<(String, FrameId)>,
    /// In the URDF's order, with none for a fixed joint, three for a planar and six for a floating one.
    /// Then the parts of those, each by its own name.
    pub joints: Vec<(String, Vec<JointId>)>,
    pub groups: Vec<(String, Vec<JointId>)>,
    /// The coordinates of floating joints.
    pub floating: Vec<JointId>,
    /// The SRDF's passive joints, each with the place that says so.
    pub passive: Vec<(JointId, Span)>,
    /// If so, groups and states are missing.
    pub has_faulty_srdf: bool,
    /// An error until `moves` has been evaluated without one.
    pub moves_status: Checked<()>,
}

impl RobotModel {
    /// Of the link with this index in the URDF.
    pub fn link_frame(&self, link: usize) -> FrameId {
        self.links[link].1
    }

    /// Of the joint with this index in the URDF.
    pub fn joint_parts(&self, joint: usize) -> &[JointId] {
        &self.joints[joint].1
    }
}

/// How skills may handle an object.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Handling {
    /// `None` leaves it to the goal.
    pub movable: Option<bool>,
    pub grasps: Vec<PoseRegion>,
}

/// Where something hangs in the tree of frames.
#[derive(Clone, Copy)]
pub(crate) struct Mount {
    pub parent: FrameId,
    pub origin: Pose,
}

impl Mount {
    pub fn at(place: Place, span: Span) -> Checked<Self> {
        let Base::Frame(parent) = place.base else {
            let message = "nothing can hang on a frame made with `initial`, `frame(...)` or `choose`";
            return Err(error(codes::PLACEMENT, message, span)
                .help("such a frame can only anchor a constraint")
                .into());
        };
        Ok(Self { parent, origin: place.offset })
    }

    pub fn directly_on(parent: FrameId) -> Self {
        Self { parent, origin: Pose::IDENTITY }
    }

    /// A frame that is fixed here, and has no mass.
    pub fn frame(self, name: String, span: Span) -> Frame {
        Frame { name, parent: self.parent, origin: self.origin, motion: None, mass: None, span }
    }
}

impl Scene {
    pub fn empty(root: File) -> Self {
        let span = Span { source: origin(root), start: 0, end: 0 };
        let world_frame = Mount::directly_on(WORLD).frame("world".to_owned(), span);
        Self {
            world: World { frames: vec![world_frame], ..World::default() },
            values: HashMap::new(),
            models: Vec::new(),
            own_bodies: HashMap::new(),
            handling: BTreeMap::new(),
            objects_with_faulty_parts: BTreeSet::new(),
            model_files: Vec::new(),
            is_incomplete: false,
            findings: Findings::default(),
        }
    }

    /// A copy without the places and sizes of things, and without the spans that an edit of those would shift.
    pub fn outline(&self) -> Self {
        let mut outline = self.clone();
        let forget_span = |span: &mut Span| {
            if self.model_files.iter().all(|&file| origin(file) != span.source) {
                *span = Span::default();
            }
        };

        let world = &mut outline.world;
        for frame in &mut world.frames {
            frame.origin = Pose::IDENTITY;
            forget_span(&mut frame.span);
        }
        for joint in &mut world.joints {
            joint.start = joint.range.clamp(0.0);
            forget_span(&mut joint.span);
        }
        world.grippers.iter_mut().for_each(|gripper| forget_span(&mut gripper.span));
        world.robots.iter_mut().for_each(|robot| forget_span(&mut robot.start_span));
        world.bodies.iter_mut().for_each(|body| body.parts.clear());
        world.allowed.clear();
        world.curves.clear();

        outline.is_incomplete = false;
        outline.findings.diagnostics.clear();
        outline.findings.used.clear();
        outline
    }

    pub fn add_frame(&mut self, frame: Frame) -> FrameId {
        self.world.frames.push(frame);
        self.world.frames.len() - 1
    }

    /// The object's own `grasps:`, if it has any.
    pub fn declared_grasps(&self, object: ObjectId) -> Vec<PoseRegion> {
        self.handling.get(&object).map(|handling| handling.grasps.clone()).unwrap_or_default()
    }

    /// The objects with this value for `movable:`.
    pub fn marked_movable(&self, value: bool) -> impl Iterator<Item = ObjectId> {
        self.handling.iter().filter(move |(_, handling)| handling.movable == Some(value)).map(|(object, _)| *object)
    }

    /// The fingers, and the links that they hang on; of a suction cup, the nearest link with a solid.
    pub fn gripper_bodies(&self, gripper: GripperId) -> Vec<BodyId> {
        let world = &self.world;
        let Gripper { frame, jaws, .. } = &world.grippers[gripper];
        let Some(first_jaw) = jaws.first() else {
            let body_on = |frame| world.bodies.iter().position(|body| body.frame == frame);
            return Vec::from_iter(ancestry(world, *frame).find_map(body_on));
        };

        let is_finger = |frame: FrameId| {
            let Some(motion) = world.frames[frame].motion else { return false };
            let driver = match world.joints[motion.joint].drive {
                Drive::Mimic { leader, .. } => leader,
                _ => motion.joint,
            };
            jaws.iter().any(|jaw| jaw.joint == driver)
        };
        let fingers = (0..world.frames.len()).filter(|&frame| is_finger(frame));
        let palms: Vec<_> = fingers.map(|finger| world.frames[finger].parent).collect();

        // An object may hang on a finger too.
        let robot = world.joints[first_jaw.joint].owner;
        let mut bodies = Vec::new();
        for (index, body) in world.bodies.iter().enumerate() {
            if body.owner == robot && (palms.contains(&body.frame) || ancestry(world, body.frame).any(is_finger)) {
                bodies.push(index);
            }
        }
        bodies
    }
}
