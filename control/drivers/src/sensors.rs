//! What the simulator's sensors make of the truth.

use std::f64::consts::TAU;

use rand::RngExt;
use taskc_constraints::Rng;
use taskc_ir::{FrameId, ObjectId, Owner};
use taskc_kinematics::{Geometry, Iso, Rotation, Vec3};
use taskc_strategy::body_of;

use crate::driver::Reading;
use crate::truth::Truth;

/// How one object is seen.
#[derive(Clone, Copy, Default)]
pub(crate) struct Visibility {
    pub is_hidden: bool,
    /// Standard deviations of each coordinate, in metres and in radians.
    pub position_noise: f64,
    pub angle_noise: f64,
}

pub(crate) struct Sensors {
    pub objects: Vec<Visibility>,
    /// Where forces and moments are measured.
    pub load_frames: Vec<FrameId>,
    rng: Rng,
}

impl Sensors {
    pub fn new(object_count: usize, rng: Rng) -> Self {
        Self { objects: vec![Visibility::default(); object_count], load_frames: Vec::new(), rng }
    }

    pub fn worst_position_noise(&self) -> f64 {
        self.objects.iter().map(|object| object.position_noise).fold(0.0, f64::max)
    }

    pub fn worst_angle_noise(&self) -> f64 {
        self.objects.iter().map(|object| object.angle_noise).fold(0.0, f64::max)
    }

    /// The standard deviation of the worst point on any object, in metres.
    pub fn worst_point_noise(&self, geometry: &Geometry) -> f64 {
        let mut worst: f64 = 0.0;
        for (object, visibility) in self.objects.iter().enumerate() {
            let radius = body_of(geometry.world, object).map_or(0.0, |body| geometry.shapes[body].ball.radius);
            worst = worst.max(visibility.position_noise + visibility.angle_noise * radius);
        }
        worst
    }

    pub fn read(&mut self, truth: &Truth) -> Reading {
        let world = truth.geometry.world;
        let tree = &truth.scene.tree;
        let poses = tree.poses(&truth.q);
        let all_objects = 0..world.objects.len();
        let is_hidden: Vec<bool> = all_objects.clone().map(|object| self.is_hidden(truth, object)).collect();

        let mut objects = vec![None; world.objects.len()];
        for object in all_objects.clone().filter(|&object| !is_hidden[object]) {
            objects[object] = Some(self.with_noise(object, tree.pose(&poses, world.objects[object].frame)));
        }

        let mut q = Vec::with_capacity(truth.q.len());
        for (variable, &value) in tree.variables.iter().zip(&truth.q) {
            q.push(match world.joints[variable.joint].owner {
                Owner::Object(object) if is_hidden[object] => None,
                _ => Some(value),
            });
        }

        Reading {
            q,
            objects,
            loads: self.load_frames.iter().map(|&frame| truth.load(frame, &poses)).collect(),
            held: Some(all_objects.filter(|&object| truth.is_held(object)).collect()),
        }
    }

    /// What hangs on a hidden object is hidden too, or it would give that one away.
    fn is_hidden(&self, truth: &Truth, object: ObjectId) -> bool {
        let objects = &truth.geometry.world.objects;
        truth.scene.tree.ancestry(objects[object].frame).any(|above| {
            objects.iter().zip(&self.objects).any(|(other, visibility)| visibility.is_hidden && other.frame == above)
        })
    }

    fn with_noise(&mut self, object: ObjectId, pose: Iso) -> Iso {
        let Visibility { position_noise, angle_noise, .. } = self.objects[object];
        if position_noise == 0.0 && angle_noise == 0.0 {
            return pose;
        }

        let shift = Vec3::from_fn(|_, _| standard_normal(&mut self.rng)) * position_noise;
        let turn = Vec3::from_fn(|_, _| standard_normal(&mut self.rng)) * angle_noise;
        Iso::from_parts((pose.translation.vector + shift).into(), Rotation::from_scaled_axis(turn) * pose.rotation)
    }
}

/// By the Box-Muller transform.
fn standard_normal(rng: &mut Rng) -> f64 {
    let radius = (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt();
    radius * (TAU * rng.random::<f64>()).cos()
}
