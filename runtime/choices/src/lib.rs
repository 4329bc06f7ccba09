//! Draws what a skill chooses: grasps, placements, pushes and poses in regions.
//!
//! A draw is tried with the hand alone, floating free of its arm, which turns most bad ones down before any inverse
//! kinematics. Nothing here is proved, and this crate knows no planners.

mod grasp;
mod hand;
mod place;
mod push;
mod region;
mod wish;

use rand::RngExt;
use taskc_constraints::{Rng, uniform};
use taskc_ir::{Among, BodyId, Choice, Chosen, Constraint, Interval, ObjectId, Task};
use taskc_kinematics::{Exemptions, Geometry, Iso, Poses, Vec3, to_pose};
use taskc_strategy::Scene;

pub use wish::wishes;

/// How to draw.
#[derive(Clone, Copy)]
pub enum Manner<'a> {
    Any,
    /// So that the task's goal may come to hold.
    Directed,
    /// Within about so many metres of an earlier choice, and ten times as many radians.
    Near(&'a Chosen, f64),
}

/// Why no draw would do.
#[derive(Clone, Debug, Default)]
pub struct Lack {
    /// For each draw that collided, the body that was in the way.
    pub obstacles: Vec<BodyId>,
    /// For each of the others, what was wrong with it.
    pub flaws: Vec<&'static str>,
}

impl Lack {
    fn unless<T>(&mut self, found: Option<T>, flaw: &'static str) -> Option<T> {
        self.flaws.extend(found.is_none().then_some(flaw));
        found
    }

    /// Whether nothing is in the way.
    fn passes(&mut self, obstacle: Option<BodyId>) -> bool {
        self.obstacles.extend(obstacle);
        obstacle.is_none()
    }
}

/// The moment at which choices are made.
pub struct Chooser<'a> {
    geometry: &'a Geometry<'a>,
    exemptions: &'a Exemptions,
    task: &'a Task,
    scene: &'a Scene,
    q: &'a [f64],
    poses: Poses,
    /// Wishes beside the goal's.
    later: Vec<(ObjectId, &'a Constraint)>,
}

impl<'a> Chooser<'a> {
    pub fn new(
        geometry: &'a Geometry<'a>,
        exemptions: &'a Exemptions,
        task: &'a Task,
        scene: &'a Scene,
        q: &'a [f64],
    ) -> Self {
        Self { geometry, exemptions, task, scene, q, poses: scene.tree.poses(q), later: Vec::new() }
    }

    /// The anchors of `choice` must not depend on a choice that is still open.
    pub fn choose(&self, choice: &Choice, manner: Manner, rng: &mut Rng) -> Result<Chosen, Lack> {
        let mut lack = Lack::default();
        let only = |pose: Iso| (0, pose);
        let found = match choice.among {
            Among::Grasps { object, gripper, ref declared } if declared.is_empty() => {
                self.grasp(object, gripper, manner, rng, &mut lack).map(only)
            }
            Among::Grasps { object, gripper, ref declared } => {
                self.declared_grasp(object, gripper, declared, manner, rng, &mut lack)
            }
            Among::Placements { object } => self.placement(object, manner, rng, &mut lack).map(only),
            Among::Pushes { object, gripper } => self.push(object, gripper, manner, rng, &mut lack).map(only),
            Among::Regions(ref regions) => Some(region::draw(self.geometry.world, regions, manner, rng)),
        };
        found.map(|(region, pose)| Chosen { name: choice.name.clone(), region, pose: to_pose(&pose) }).ok_or(lack)
    }

    fn pose_of(&self, body: BodyId) -> Iso {
        self.geometry.pose(&self.scene.tree, &self.poses, body)
    }
}

fn within(rng: &mut Rng, size: f64) -> f64 {
    uniform(rng, Interval::new(-size, size))
}

fn in_cube(rng: &mut Rng, size: f64) -> Vec3 {
    Vec3::from_fn(|_, _| within(rng, size))
}

fn direction(rng: &mut Rng) -> Vec3 {
    let (z, (sin, cos)) = (within(rng, 1.0), within(rng, std::f64::consts::PI).sin_cos());
    Vec3::new(cos, sin, 0.0) * (1.0 - z * z).sqrt() + Vec3::z() * z
}

fn axis(rng: &mut Rng) -> Vec3 {
    Vec3::ith(rng.random_range(0..3), if rng.random() { 1.0 } else { -1.0 })
}
