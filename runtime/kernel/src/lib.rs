//! Forward kinematics and collision for 8 or 16 configurations at once, in single precision, on spheres.
//!
//! Each sphere has an outer radius, so that together they cover the body, and an inner one, within which the body is
//! solid. A check therefore has three answers: free, surely blocked, or *suspect*, which the caller settles on the true
//! geometry. Nothing here is trusted by the verifier. All `unsafe` code is in the `simd` module.
//!
//! This crate knows no tasks and no search: it is given a scene, the variables that move, and configurations.

mod check;
mod cover;
mod fit;
mod frame;
mod model;
mod neighbours;
mod project;
mod simd;
mod target;

pub use check::{Kernel, Margin, Margins, Suspect};
pub use cover::Covers;
pub use neighbours::Neighbours;
pub use project::Manifold;
pub use simd::InstructionSet;

#[cfg(test)]
mod tests;
