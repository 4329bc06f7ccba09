//! Poses and solids.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A rigid transform. `quat` is a unit quaternion in the order x, y, z, w.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Pose {
    pub xyz: [f64; 3],
    pub quat: [f64; 4],
}

impl Pose {
    pub const IDENTITY: Self = Self { xyz: [0.0; 3], quat: [0.0, 0.0, 0.0, 1.0] };
}

/// A solid centred on its frame, with its long axis along z.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Shape {
    Box {
        size: [f64; 3],
    },
    Sphere {
        radius: f64,
    },
    Cylinder {
        radius: f64,
        length: f64,
    },
    /// `length` leaves out the caps.
    Capsule {
        radius: f64,
        length: f64,
    },
    /// `mesh` indexes [`World::meshes`](crate::World::meshes). `scale` may be negative or uneven, never zero.
    Mesh {
        mesh: usize,
        scale: [f64; 3],
    },
}

/// One solid of a body, placed in the body's frame.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Part {
    pub shape: Shape,
    pub pose: Pose,
}

/// At least one triangle, around a solid that may be concave. Clones share their data.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Mesh {
    pub vertices: Arc<[[f32; 3]]>,
    pub triangles: Arc<[[u32; 3]]>,
}
