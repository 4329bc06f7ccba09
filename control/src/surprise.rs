//! How the execution of a plan ends.

use taskc_ir::{BodyId, Diagnostic, ObjectId};
use taskc_reactive::Plant;

pub(crate) enum Ending {
    Finished,
    /// All is well, but what comes next depends on what was felt.
    Replan,
    Surprised(Surprise),
    /// By an interrupt or a fault.
    Stopped,
    Failed(Diagnostic),
}

/// Why a plan no longer fits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Surprise {
    /// This variable is off its set point.
    Pushed(usize),
    Lost(ObjectId),
    Moved(ObjectId),
    InTheWay(BodyId),
    Stuck,
    /// The estimated joint is not as the model has it.
    StrainedGrip,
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
            Self::StrainedGrip => "the model needs revising".to_owned(),
        }
    }
}
