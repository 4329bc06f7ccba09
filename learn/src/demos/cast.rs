//! Who and what is in the takes: the recorded bodies, fixed frames and the scene's objects, with their frames.

use taskc_ir::{FrameId, World};
use taskc_kinematics::{BodyShape, Iso, Tree, Vec3};
use taskc_recordings::{Body, Recording};
use taskc_source::{Names, safe_name};

use super::path::apart;
use super::tuning::{DEGREE, STILL};
use super::{Misfit, median, misfit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The body with this index in each take.
    Body(usize),
    /// A fixed frame that each take gives.
    Frame,
    Scene,
    /// A place where the takes end a phase, and where nothing is known to be.
    Site,
}

pub struct Thing {
    pub name: String,
    pub origin: Origin,
    pub oriented: bool,
    pub is_hand: bool,
    /// How far a sample typically lies from the middle of its neighbours.
    pub noise: f64,
    /// What it is in the scene.
    pub object: Option<taskc_ir::ObjectId>,
    pub shape: Option<BodyShape>,
    /// The frames that the scene declares on it.
    pub frames: Vec<(String, Iso)>,
    /// For each take, a pose for each sample, or one for all.
    poses: Vec<Vec<Iso>>,
}

/// A frame on a thing.
#[derive(Clone, Debug, PartialEq)]
pub struct Spot {
    pub thing: usize,
    pub offset: Iso,
    pub kind: SpotKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SpotKind {
    Own,
    Declared(String),
    /// Where it touches that other thing.
    Contact(usize),
    /// The point about which it turns.
    Pivot,
}

impl Spot {
    pub fn own(thing: usize) -> Self {
        Self { thing, offset: Iso::identity(), kind: SpotKind::Own }
    }
}

pub struct Cast<'a> {
    pub takes: Vec<&'a Recording>,
    /// The recorded bodies first.
    pub things: Vec<Thing>,
    pub names: Names,
    /// Each take's bodies, in the order of `things`.
    bodies: Vec<Vec<&'a Body>>,
}

impl<'a> Cast<'a> {
    pub fn new(takes: &[&'a Recording], scene: Option<&World>) -> Result<Self, Vec<Misfit>> {
        // A lone body may have another name in each file.
        let key = |take: &Recording, body: &Body| {
            if take.bodies.len() == 1 { String::new() } else { body.name.to_lowercase() }
        };
        let contents = |take: &&Recording| {
            let bodies = take.bodies.iter().map(|body| {
                let name = Some(key(take, body))
                    .filter(|key| !key.is_empty())
                    .map_or("one body".to_owned(), |key| format!("`{key}`"));
                if body.oriented { name } else { format!("{name} without orientation") }
            });
            let mut all: Vec<_> =
                bodies.chain(take.frames.iter().map(|(name, _)| format!("the frame `{name}`"))).collect();
            all.sort();
            all.join(", ")
        };
        misfit::minority(takes.iter().map(contents).collect(), |own, usual| {
            format!("it has {own}, and the others have {usual}")
        })?;

        let first = takes[0];
        let in_order = |take: &&'a Recording| {
            let find = |wanted| take.bodies.iter().find(|body| key(take, body) == key(first, wanted));
            first.bodies.iter().filter_map(find).collect()
        };
        let mut cast = Self {
            takes: takes.to_vec(),
            things: Vec::new(),
            names: Names::default(),
            bodies: takes.iter().map(in_order).collect(),
        };
        for (index, body) in first.bodies.iter().enumerate() {
            let grips = (0..takes.len())
                .any(|take| cast.bodies[take][index].gripper.as_deref().and_then(crate::gripper::closed).is_some());
            let unnamed = if grips { "hand" } else { "tool" };
            let name = if body.name.is_empty() {
                scene.and_then(|scene| object_at(scene, body)).unwrap_or(unnamed)
            } else {
                &body.name
            };
            let called_hand = taskc_recordings::is_hand(name);
            let poses = cast.bodies.iter().map(|bodies| bodies[index].poses.clone()).collect();
            let thing = cast.add(name, Origin::Body(index), poses);
            (cast.things[thing].oriented, cast.things[thing].is_hand) = (body.oriented, grips || called_hand);
        }
        for (name, _) in &first.frames {
            let pose =
                |take: &&Recording| take.frames.iter().filter(|frame| frame.0 == *name).map(|frame| frame.1).collect();
            cast.add(name, Origin::Frame, takes.iter().map(pose).collect());
        }
        if let Some(scene) = scene {
            cast.add_scene(scene);
        }
        Ok(cast)
    }

    pub fn add(&mut self, name: &str, origin: Origin, poses: Vec<Vec<Iso>>) -> usize {
        let name = self.names.fresh(name);
        let jitter =
            |three: &[Iso]| apart(&three[1], &three[0].try_lerp_slerp(&three[2], 0.5, 1e-9).unwrap_or(three[0]));
        let noise =
            median(poses.iter().flat_map(|take| take.windows(3).step_by(take.len() / 100 + 1)).map(jitter)).min(STILL);
        self.things.push(Thing {
            name,
            origin,
            oriented: true,
            is_hand: false,
            noise,
            object: None,
            shape: None,
            frames: Vec::new(),
            poses,
        });
        self.things.len() - 1
    }

    pub fn add_fixed(&mut self, name: &str, origin: Origin, pose: Iso) -> usize {
        self.add(name, origin, vec![vec![pose]; self.takes.len()])
    }

    /// Where the takes give an object's pose, the scene gives only its shape and frames.
    fn add_scene(&mut self, world: &World) {
        let (tree, recorded) = (Tree::new(world), self.things.len());
        let poses = tree.poses(&tree.start(world));
        let object_of = |frame: FrameId| {
            tree.ancestry(frame).find_map(|above| world.objects.iter().position(|object| object.frame == above))
        };
        for (index, object) in world.objects.iter().enumerate() {
            let pose = tree.pose(&poses, object.frame);
            let same = |thing: &Thing| thing.name.to_lowercase() == safe_name(&object.name).to_lowercase();
            let known = self.things[..recorded].iter().position(same);
            let thing = known.unwrap_or_else(|| self.add_fixed(&object.name, Origin::Scene, pose));
            let own = (0..world.frames.len()).filter(|&frame| frame != object.frame && object_of(frame) == Some(index));
            let declared = |frame: FrameId| (world.frames[frame].name.clone(), pose.inv_mul(&tree.pose(&poses, frame)));
            let thing = &mut self.things[thing];
            (thing.object, thing.frames) = (Some(index), own.map(declared).collect());
            thing.shape = world
                .bodies
                .iter()
                .find(|body| body.frame == object.frame)
                .map(|body| BodyShape::new(&body.parts, world));
        }
    }

    /// A body that gets no further than this has not moved.
    pub fn still(&self, thing: usize) -> f64 {
        STILL + 3.0 * self.things[thing].noise
    }

    pub fn body_count(&self) -> usize {
        self.bodies[0].len()
    }

    pub fn body(&self, take: usize, thing: usize) -> &'a Body {
        self.bodies[take][thing]
    }

    pub fn pose(&self, thing: usize, take: usize, sample: usize) -> Iso {
        let poses = &self.things[thing].poses[take];
        poses[sample.min(poses.len() - 1)]
    }

    pub fn point(&self, thing: usize, take: usize, sample: usize) -> Vec3 {
        self.pose(thing, take, sample).translation.vector
    }

    /// The thing's own frame, and those declared on it.
    pub fn spots(&self, thing: usize) -> impl Iterator<Item = Spot> {
        let frames = self.things[thing].frames.iter().filter(move |_| self.things[thing].oriented);
        let declared =
            frames.map(move |(name, offset)| Spot { thing, offset: *offset, kind: SpotKind::Declared(name.clone()) });
        std::iter::once(Spot::own(thing)).chain(declared)
    }
}

/// The object at whose pose a body without a name starts.
fn object_at<'a>(world: &'a World, body: &Body) -> Option<&'a str> {
    let tree = Tree::new(world);
    let poses = tree.poses(&tree.start(world));
    let is_there = |object: &&taskc_ir::Object| {
        let offset = tree.pose(&poses, object.frame).inv_mul(&body.poses[0]);
        offset.translation.vector.norm() < 0.02 && offset.rotation.angle() < 15.0 * DEGREE
    };
    world.objects.iter().find(is_there).map(|object| object.name.as_str())
}
