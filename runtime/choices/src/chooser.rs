//! The front of the crate: hands each kind of choice to its sampler.

use taskc_constraints::{Binding, Rng};
use taskc_ir::{Among, Choice, Chosen, Constraint, GripperId, ObjectId, Task};
use taskc_kinematics::{Exemptions, Geometry, Iso, Tree, to_pose};
use taskc_strategy::Scene;

use crate::goal::ObjectGoals;
use crate::grasp::GraspSampler;
use crate::request::{Lack, Manner};
use crate::surroundings::Surroundings;
use crate::{place, push, region};

/// Makes choices in one state of the world.
pub struct Chooser<'a> {
    surroundings: Surroundings<'a>,
    goals: ObjectGoals<'a>,
}

impl<'a> Chooser<'a> {
    pub fn new(
        geometry: &'a Geometry<'a>,
        exemptions: &'a Exemptions,
        task: &'a Task,
        scene: &'a Scene,
        q: &'a [f64],
    ) -> Self {
        Self {
            surroundings: Surroundings::new(geometry, exemptions, scene, q),
            goals: ObjectGoals::new(geometry, task, &scene.tree, q),
        }
    }

    /// The anchors of `choice` must not depend on a choice that is still open.
    pub fn choose(&self, choice: &Choice, manner: Manner, rng: &mut Rng) -> Result<Chosen, Lack> {
        let Self { surroundings, goals } = self;
        let without_region = |pose: Iso| (0, pose);

        let mut lack = Lack::default();
        let found = match choice.among {
            Among::Grasps { object, gripper, ref declared } => {
                let sampler = GraspSampler::new(surroundings, goals, object, gripper, manner, rng);
                if declared.is_empty() {
                    sampler.sample_on_shape(manner, rng, &mut lack).map(without_region)
                } else {
                    sampler.sample_in_regions(declared, manner, rng, &mut lack)
                }
            }
            Among::Placements { object } => {
                place::sample(surroundings, goals, object, manner, rng, &mut lack).map(without_region)
            }
            Among::Pushes { object, gripper } => {
                push::sample(surroundings, goals, object, gripper, manner, rng, &mut lack).map(without_region)
            }
            Among::Regions(ref regions) => Some(region::sample(surroundings.geometry.world, regions, manner, rng)),
        };

        match found {
            Some((region, pose)) => Ok(Chosen { name: choice.name.clone(), region, pose: to_pose(&pose) }),
            None => Err(lack),
        }
    }

    /// Treats those of `constraints` as goals for `object` that depend on where it lies, and on no joint of a robot.
    /// False if there are none.
    pub fn wish_for(&mut self, object: ObjectId, constraints: impl Iterator<Item = &'a Constraint>) -> bool {
        self.goals.add(object, constraints)
    }

    /// Whether `object` would meet its goals at this pose.
    pub fn is_wished(&self, object: ObjectId, world_from_object: &Iso) -> bool {
        self.goals.hold_at(object, world_from_object)
    }

    pub fn binding<'b>(&'b self, tree: &'b Tree) -> Binding<'b> {
        self.goals.binding(tree)
    }

    /// A test of a grasp and a placement: whether the open hand is within reach and free there.
    pub fn suits(&self, object: ObjectId, gripper: GripperId) -> impl Fn(&Iso, &Iso) -> bool {
        let surroundings = &self.surroundings;
        let frame = surroundings.geometry.world.grippers[gripper].frame;
        let hand = surroundings.hand(frame, &surroundings.q_with_open(gripper));
        let obstacles = surroundings.static_obstacles(object);
        let workspace = surroundings.workspace(frame);

        move |object_from_hand, world_from_object| {
            let world_from_hand = world_from_object * object_from_hand;
            (world_from_hand.translation.vector - workspace.centre).norm() <= workspace.radius
                && surroundings.first_collision(&hand, &world_from_hand, &obstacles).is_none()
        }
    }
}
