//! The takes, and everything that has a pose in them: recorded bodies, fixed frames and the scene's objects.

use taskc_fitting::quantile;
use taskc_ir::{FrameId, ObjectId, World};
use taskc_kinematics::{BodyShape, Iso, Tree, Vec3};
use taskc_recordings::{Body, Recording};
use taskc_source::{Names, safe_name};

use super::geometry::{nearest_axis, pose_distance, to_two_decimals};
use super::misfit::{Misfit, require_agreement};
use super::statistics::median;
use super::tuning::{DEGREE, STILL};
use crate::gripper;

/// Noise is estimated from about this many samples of each take.
const NOISE_SAMPLES: usize = 100;
/// A body without a name is the scene's object at whose pose it starts, to within these.
const SAME_POSITION: f64 = 0.02;
const SAME_ORIENTATION: f64 = 15.0 * DEGREE;
/// A body's travel is this quantile of its distances from the start. The very furthest may be a glitch.
const TRAVEL_QUANTILE: f64 = 0.99;
/// Unit vectors agree if their mean is longer than this.
pub const AGREEING_MEAN: f64 = 0.9;
/// An up axis this close to a coordinate axis is taken to be that axis.
const UP_SNAP: f64 = 12.0 * DEGREE;

/// The first and last sample of a stretch, in each take.
pub type Spans = Vec<[usize; 2]>;

/// Where an entity's poses come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// A body that moves in each take.
    Body,
    /// A fixed frame that each take gives.
    FixedFrame,
    Scene,
    /// A place where the takes end a phase, and where nothing is known to be.
    Inferred,
}

/// Something with a pose, which can be constrained or serve as an anchor.
pub struct Entity {
    pub name: String,
    pub origin: Origin,
    /// If not, only its position was recorded.
    pub oriented: bool,
    pub is_hand: bool,
    /// How far a sample typically lies from the middle of its neighbours.
    pub noise: f64,
    /// What it is in the scene.
    pub object: Option<ObjectId>,
    pub shape: Option<BodyShape>,
    /// The frames that the scene declares on it.
    frames: Vec<(String, Iso)>,
    /// For each take, a pose for each sample, or one for all.
    poses: Vec<Vec<Iso>>,
}

/// A frame that is fixed on an entity.
#[derive(Clone, Debug, PartialEq)]
pub struct LocalFrame {
    pub entity: usize,
    /// Its pose in the entity's own frame.
    pub offset: Iso,
    pub kind: FrameKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FrameKind {
    Own,
    Declared(String),
    /// Where it touches that other entity.
    Contact(usize),
    /// The point about which it turns.
    Pivot,
}

impl LocalFrame {
    pub fn own(entity: usize) -> Self {
        Self { entity, offset: Iso::identity(), kind: FrameKind::Own }
    }
}

pub struct Dataset<'a> {
    pub takes: Vec<&'a Recording>,
    /// The recorded bodies first.
    pub entities: Vec<Entity>,
    /// The names that the entities have taken.
    pub names: Names,
    /// Each take's bodies, in the order of `entities`.
    bodies: Vec<Vec<&'a Body>>,
}

impl<'a> Dataset<'a> {
    /// Fails with the takes that have other bodies or frames than most.
    pub fn new(takes: &[&'a Recording], scene: Option<&World>) -> Result<Self, Vec<Misfit>> {
        let contents: Vec<_> = takes.iter().map(|take| describe_contents(take)).collect();
        require_agreement(&contents, |own, usual| format!("it has {own}, and the others have {usual}"))?;

        let first = takes[0];
        let bodies = takes.iter().map(|take| bodies_in_order_of(first, take)).collect();
        let mut data = Self { takes: takes.to_vec(), entities: Vec::new(), names: Names::default(), bodies };

        for index in 0..first.bodies.len() {
            data.add_body(index, scene);
        }
        for (name, _) in &first.frames {
            let poses = |take: &&Recording| {
                take.frames.iter().filter(|(other, _)| other == name).map(|(_, pose)| *pose).collect()
            };
            data.add(name, Origin::FixedFrame, takes.iter().map(poses).collect());
        }
        if let Some(scene) = scene {
            data.add_scene(scene);
        }
        Ok(data)
    }

    fn add(&mut self, name: &str, origin: Origin, poses: Vec<Vec<Iso>>) -> usize {
        self.entities.push(Entity {
            name: self.names.fresh(name),
            origin,
            oriented: true,
            is_hand: false,
            noise: estimate_noise(&poses),
            object: None,
            shape: None,
            frames: Vec::new(),
            poses,
        });
        self.entities.len() - 1
    }

    /// Adds an entity that has the same pose in all takes.
    pub fn add_fixed(&mut self, name: &str, origin: Origin, pose: Iso) -> usize {
        self.add(name, origin, vec![vec![pose]; self.takes.len()])
    }

    fn add_body(&mut self, index: usize, scene: Option<&World>) {
        let body = &self.takes[0].bodies[index];
        let mut signals = self.bodies.iter().filter_map(|bodies| bodies[index].gripper.as_deref());
        let grips = signals.any(|opening| gripper::closed(opening).is_some());

        let name = if body.name.is_empty() {
            let default = if grips { "hand" } else { "tool" };
            scene.and_then(|scene| object_at_start_of(body, scene)).unwrap_or(default)
        } else {
            &body.name
        };
        let poses = self.bodies.iter().map(|bodies| bodies[index].poses.clone()).collect();
        let entity = self.add(name, Origin::Body, poses);
        self.entities[entity].oriented = body.oriented;
        self.entities[entity].is_hand = grips || taskc_recordings::is_hand(name);
    }

    /// Where the takes give an object's pose, the scene gives only its shape and frames.
    fn add_scene(&mut self, world: &World) {
        let tree = Tree::new(world);
        let poses = tree.poses(&tree.start(world));
        let recorded_count = self.entities.len();
        let object_of = |frame: FrameId| {
            tree.ancestry(frame).find_map(|above| world.objects.iter().position(|object| object.frame == above))
        };

        for (id, object) in world.objects.iter().enumerate() {
            let world_from_object = tree.pose(&poses, object.frame);
            let name = safe_name(&object.name).to_lowercase();
            let recorded = self.entities[..recorded_count].iter().position(|it| it.name.to_lowercase() == name);
            let index = recorded.unwrap_or_else(|| self.add_fixed(&object.name, Origin::Scene, world_from_object));

            let entity = &mut self.entities[index];
            entity.object = Some(id);
            let body = world.bodies.iter().find(|body| body.frame == object.frame);
            entity.shape = body.map(|body| BodyShape::new(&body.parts, world));
            entity.frames = (0..world.frames.len())
                .filter(|&frame| frame != object.frame && object_of(frame) == Some(id))
                .map(|frame| (world.frames[frame].name.clone(), world_from_object.inv_mul(&tree.pose(&poses, frame))))
                .collect();
        }
    }

    /// The entities below this index are the recorded bodies.
    pub fn body_count(&self) -> usize {
        self.bodies[0].len()
    }

    pub fn body(&self, take: usize, entity: usize) -> &'a Body {
        self.bodies[take][entity]
    }

    /// In the world.
    pub fn pose(&self, entity: usize, take: usize, sample: usize) -> Iso {
        let poses = &self.entities[entity].poses[take];
        poses[sample.min(poses.len() - 1)]
    }

    pub fn position(&self, entity: usize, take: usize, sample: usize) -> Vec3 {
        self.pose(entity, take, sample).translation.vector
    }

    pub fn frame_pose(&self, frame: &LocalFrame, take: usize, sample: usize) -> Iso {
        self.pose(frame.entity, take, sample) * frame.offset
    }

    /// The entity's own frame, and those declared on it. Without an orientation, it is unknown where those are.
    pub fn frames_on(&self, entity: usize) -> impl Iterator<Item = LocalFrame> {
        let Entity { oriented, frames, .. } = &self.entities[entity];
        let usable = if *oriented { &frames[..] } else { &[] };
        let declared = usable.iter().map(move |(name, offset)| LocalFrame {
            entity,
            offset: *offset,
            kind: FrameKind::Declared(name.clone()),
        });
        std::iter::once(LocalFrame::own(entity)).chain(declared)
    }

    /// The distance between an entity's poses at two samples of a take.
    pub fn displacement(&self, entity: usize, take: usize, from: usize, to: usize) -> f64 {
        pose_distance(&self.pose(entity, take, from), &self.pose(entity, take, to))
    }

    /// How far the body gets from its start, in the median take.
    pub fn travel(&self, body: usize, spans: &[[usize; 2]]) -> f64 {
        median(spans.iter().enumerate().map(|(take, &[from, to])| {
            quantile((from..=to).map(|sample| self.displacement(body, take, from, sample)), TRAVEL_QUANTILE)
        }))
    }

    /// A body that gets no further than this has not moved.
    pub fn motion_threshold(&self, entity: usize) -> f64 {
        STILL + 3.0 * self.entities[entity].noise
    }

    /// The body's axis that points up when the takes begin, if they agree on one.
    pub fn up_axis(&self, body: usize) -> Option<Vec3> {
        let up_in = |take| self.pose(body, take, 0).rotation.inverse_transform_vector(&Vec3::z());
        let mean = (0..self.takes.len()).map(up_in).sum::<Vec3>() / self.takes.len() as f64;
        let up = mean.try_normalize(AGREEING_MEAN)?;

        let axis = nearest_axis(&up);
        Some(if up.angle(&axis) < UP_SNAP { axis } else { to_two_decimals(&up) })
    }
}

/// What bodies are matched by between takes. A lone body may have another name in each file.
fn body_key(take: &Recording, body: &Body) -> String {
    if take.bodies.len() == 1 { String::new() } else { body.name.to_lowercase() }
}

fn bodies_in_order_of<'a>(reference: &Recording, take: &'a Recording) -> Vec<&'a Body> {
    let find = |wanted| take.bodies.iter().find(|body| body_key(take, body) == body_key(reference, wanted));
    reference.bodies.iter().filter_map(find).collect()
}

/// The take's bodies and frames in words, which are equal for takes that can be learned from together.
fn describe_contents(take: &Recording) -> String {
    let mut items = Vec::new();
    for body in &take.bodies {
        let key = body_key(take, body);
        let name = if key.is_empty() { "one body".to_owned() } else { format!("`{key}`") };
        items.push(if body.oriented { name } else { format!("{name} without orientation") });
    }
    items.extend(take.frames.iter().map(|(name, _)| format!("the frame `{name}`")));

    items.sort();
    items.join(", ")
}

fn estimate_noise(takes: &[Vec<Iso>]) -> f64 {
    let jitter = |three: &[Iso]| {
        let middle = three[0].try_lerp_slerp(&three[2], 0.5, 1e-9).unwrap_or(three[0]);
        pose_distance(&three[1], &middle)
    };
    let triples = takes.iter().flat_map(|poses| poses.windows(3).step_by(poses.len() / NOISE_SAMPLES + 1));
    median(triples.map(jitter)).min(STILL)
}

/// The name of the object at whose pose a body starts.
fn object_at_start_of<'a>(body: &Body, world: &'a World) -> Option<&'a str> {
    let tree = Tree::new(world);
    let poses = tree.poses(&tree.start(world));
    let object = world.objects.iter().find(|object| {
        let object_from_body = tree.pose(&poses, object.frame).inv_mul(&body.poses[0]);
        object_from_body.translation.vector.norm() < SAME_POSITION
            && object_from_body.rotation.angle() < SAME_ORIENTATION
    })?;
    Some(&object.name)
}
