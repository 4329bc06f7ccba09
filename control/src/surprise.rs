//! What the measurements show that the model did not expect.

use taskc_ir::{ObjectId, Owner, World};
use taskc_kinematics::{Geometry, Variable};
use taskc_reactive::Plant;
use taskc_strategy::{Scene, has_joint};

use crate::link::Link;

/// Why a plan no longer fits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Surprise {
    Pushed(usize),
    Lost(ObjectId),
    Moved(ObjectId),
    InTheWay(taskc_ir::BodyId),
    Stuck,
    Asked,
}

impl Link<'_> {
    /// Whether its joint is measured elsewhere than the set point has it, while no robot moves it.
    pub fn has_swung(&self, world: &World, scene: &Scene, object: ObjectId) -> bool {
        let is_off = |((it, read), q): ((&Variable, &Option<f64>), &f64)| {
            world.joints[it.joint].owner == Owner::Object(object)
                && read.is_some_and(|read| (read - q).abs() > self.traits.pose_error + self.traits.joint_error)
        };
        has_joint(world, object)
            && scene.holders(object).next().is_none()
            && self.variables.iter().zip(&self.reading.q).zip(&self.motion.q).any(is_off)
    }

    /// Only the moves of the objects that are `relevant` count.
    pub fn surprise(&mut self, geometry: &Geometry, scene: &Scene, relevant: &[bool]) -> Option<Surprise> {
        let objects = || (0..relevant.len()).filter(|&object| self.pushed != Some(object));
        let has_moved = |&it: &ObjectId| {
            relevant[it]
                && self.belief.offset(geometry, scene, it).is_some()
                && !self.is_let_go(geometry.world, scene, it)
                || self.has_swung(geometry.world, scene, it)
        };
        let found = (self.straying().map(Surprise::Pushed))
            .or_else(|| objects().find(|&object| self.is_lost(geometry, scene, object)).map(Surprise::Lost))
            .or_else(|| objects().find(has_moved).map(Surprise::Moved));
        found.or_else(|| std::mem::take(&mut self.is_asked).then_some(Surprise::Asked))
    }
}

impl Surprise {
    pub fn describe(self, plant: &Plant) -> String {
        let world = plant.geometry.world;
        match self {
            Self::Pushed(variable) => {
                format!("`{}` is off its set point", world.joint_name(plant.variables[variable].joint))
            }
            Self::Lost(object) => format!("`{}` is not in the hand", world.objects[object].name),
            Self::Moved(object) => format!("`{}` has moved", world.objects[object].name),
            Self::InTheWay(body) => format!("`{}` is in the way", world.body_name(body)),
            Self::Stuck => "a controller is stuck".to_owned(),
            Self::Asked => "the model needs revising".to_owned(),
        }
    }
}
