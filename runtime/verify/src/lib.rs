//! Proves that a plan satisfies a task, or says where it does not.
//!
//! It reads only what is in the plan file. Between two samples the robot is taken to follow the cubic through their
//! positions and velocities, as trajectory controllers do, and that whole curve is checked, in double precision and on
//! the true geometry. It knows nothing of spheres or of how the plan was found.

pub mod codes;
mod joints;
mod keeps;
mod replay;
pub mod report;
mod sweep;
mod trace;
mod track;

use std::sync::Arc;

use taskc_ir::{Diagnostic, Plan};
use taskc_kinematics::{Exemptions, Geometry, Tree};
use taskc_strategy::Flow;
use taskc_timing::Limits;

pub use sweep::first_collision_on_line;

/// A task, ready to judge plans.
pub struct Verifier<'a> {
    pub flow: &'a Flow<'a>,
    pub geometry: &'a Geometry<'a>,
    /// At the start.
    pub tree: &'a Arc<Tree>,
    /// Those that hold on every arc.
    pub exemptions: &'a Arc<Exemptions>,
    pub limits: &'a Limits,
}

/// Something that is wrong with a plan.
#[derive(Clone, Debug)]
pub struct Violation {
    pub diagnostic: Box<Diagnostic>,
    pub segment: usize,
    /// In that segment.
    pub time: f64,
}

impl Verifier<'_> {
    /// `plan` must be valid as a file.
    pub fn verify(&self, plan: &Plan) -> Result<(), Violation> {
        if plan.sightings.is_some() {
            return trace::check(self, plan).map_err(|(time, diagnostic)| Violation { diagnostic, segment: 0, time });
        }
        replay::replay(self, plan, &mut Err)
    }

    /// Empty if and only if `plan`, which is no trace, is proved. It goes on after a fault between two instants, so that all such can be
    /// mended at once.
    pub fn violations(&self, plan: &Plan) -> Vec<Violation> {
        let mut all = Vec::new();
        let last = replay::replay(self, plan, &mut |violation| {
            all.push(violation);
            Ok(())
        });
        all.extend(last.err());
        all
    }
}

/// A violation that does not know its segment yet.
pub(crate) type Fault = (f64, Box<Diagnostic>);
