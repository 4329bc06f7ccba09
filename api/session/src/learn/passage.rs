//! Guides through a narrow passage, from one take and the geometry.

use std::path::Path;

use taskc_experience::passage::{self, Demonstration};
use taskc_ir::{WORLD, World};
use taskc_recordings::Iso;

use super::recordings::Take;
use super::{Learned, nothing_to_learn};
use crate::words::hint;
use crate::{Error, codes};

/// The solids, where they stood during the take.
pub struct Scene<'a> {
    pub file: &'a Path,
    pub world: &'a World,
    /// The object that moves.
    pub object: &'a str,
    /// The object or frame that the passage belongs to.
    pub reference: &'a str,
}

impl Scene<'_> {
    fn find<'n>(&self, name: &str, noun: &str, names: impl Iterator<Item = &'n String>) -> Result<usize, Error> {
        let names: Vec<&String> = names.collect();
        names.iter().position(|own| *own == name).ok_or_else(|| {
            let message = format!("`{}` has no {noun} `{name}`", self.file.display());
            Error::call(codes::WRONG_CALL, message).help(hint(name, &format!("{noun}s"), &names))
        })
    }
}

/// A strategy called `name`.
pub fn learn(name: &str, take: &Take, scene: &Scene) -> Result<Learned, Error> {
    let world = scene.world;
    let object = scene.find(scene.object, "object", world.objects.iter().map(|object| &object.name))?;
    let reference = scene.find(scene.reference, "frame", world.frames.iter().map(|frame| &frame.name))?;
    let moving = match &take.recording.bodies[..] {
        [only] => only,
        _ => take.body(scene.object)?,
    };

    // The take may have tracked the reference itself, or the object that it is a frame of.
    let parent_of = |&frame: &usize| Some(world.frames[frame].parent).filter(|&parent| parent != WORLD);
    let mut upwards = std::iter::successors(Some(reference), parent_of);
    let tracked = upwards.find_map(|frame| Some((frame, take.poses_of(&world.frames[frame].name)?)));

    let tracked_body = tracked.as_ref().and_then(|(frame, _)| take.find_body(&world.frames[*frame].name));
    if !moving.oriented || tracked_body.is_some_and(|body| !body.oriented) {
        let message = format!("`{}` has positions without orientations, which a passage needs", take.path.display());
        return Err(Error::input(codes::BAD_RECORDING, message));
    }

    // A fixed frame has one pose for the whole take.
    let (base, base_poses) = tracked.unwrap_or((WORLD, vec![Iso::identity()]));
    let pairs = moving.poses.iter().zip(base_poses.iter().cycle());
    let poses: Vec<Iso> = pairs.map(|(own, base)| base.inv_mul(own)).collect();

    let demonstration = Demonstration { world, object: world.objects[object].frame, reference, poses: &poses, base };
    passage::learn(name, &demonstration).map_err(nothing_to_learn)
}
