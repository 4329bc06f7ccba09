//! Proves that a plan satisfies a task, or says where it does not.
//!
//! It reads only what is in the plan file. Between two samples a controller follows the cubic through their positions
//! and velocities, or the quintic that matches their accelerations too. Both whole curves are checked, in double
//! precision and on the true geometry. It knows nothing of spheres or of how the plan was found.

mod clash;
pub mod codes;
mod collisions;
mod gap;
mod joints;
mod keeps;
mod quintic;
mod replay;
pub mod report;
mod step;
mod sweep;
#[cfg(test)]
mod tests;
mod trace;
mod track;

use std::sync::Arc;

use taskc_ir::{Diagnostic, Plan};
use taskc_kinematics::{Exemptions, Geometry, Tree};
use taskc_strategy::Flow;
use taskc_timing::Limits;

pub use collisions::first_collision_on_line;
pub use gap::LeastGap;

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
        self.check(plan, &mut Err)
    }

    /// Empty if and only if `plan`, which is no trace, is proved. It goes on after a fault between two instants, so that
    /// all such can be mended at once.
    pub fn violations(&self, plan: &Plan) -> Vec<Violation> {
        let mut all = Vec::new();
        let last = self.check(plan, &mut |violation| {
            all.push(violation);
            Ok(())
        });
        all.extend(last.err());
        all
    }

    /// Where a proved `plan` comes nearest to a collision.
    pub fn least_gap(&self, plan: &Plan) -> Option<LeastGap> {
        let mut least = None;
        let measured = replay::replay(self, plan, Scope::Samples, &mut |step| {
            gap::lower(self, step, &mut least);
            Ok(())
        });
        measured.ok().and(least)
    }

    /// A fault on the way between two instants goes to `on_the_way`, which says whether to look for more.
    fn check(
        &self,
        plan: &Plan,
        on_the_way: &mut dyn FnMut(Violation) -> Result<(), Violation>,
    ) -> Result<(), Violation> {
        let scope = if plan.interpolation.is_some() { Scope::Curves } else { Scope::Samples };
        let mut check_step = |step: &step::Step| {
            let Err((time, diagnostic)) = step::check(self, step, scope) else { return Ok(()) };
            on_the_way(Violation { diagnostic, segment: step.segment, time })
                .map_err(|last| (last.time, last.diagnostic))
        };
        replay::replay(self, plan, scope, &mut check_step)?;

        // In the planner's own plans the quintics are the cubics, and there is nothing more to prove.
        match (scope == Scope::Curves).then(|| quintic::as_cubics(plan)).flatten() {
            Some(quintics) => replay::replay(self, &quintics, Scope::Samples, &mut check_step),
            None => Ok(()),
        }
    }
}

/// Where velocities, accelerations and jerks are checked. Positions are always checked all along the cubics.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    /// All along the cubics and the quintics.
    Curves,
    /// At the samples, which some motion within the limits must join. This is for a plan that vouches for no
    /// interpolation: one of the first release, or the record of a run.
    Samples,
}

/// A violation that does not know its segment yet.
pub(crate) type Fault = (f64, Box<Diagnostic>);
