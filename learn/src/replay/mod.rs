//! Whether a recording satisfies a task.
//!
//! Nothing says when a take reaches a node, so it passes if *some* times exist at which the nodes hold in turn, with
//! each arc's constraints holding at every sample between them. The take must satisfy the task from its first sample,
//! and may go on after it.

mod check;
mod fault;
mod search;
mod stage;

use taskc_constraints::Context;
use taskc_ir::{Span, Task, Tolerance};
use taskc_kinematics::{Geometry, ShapeCache};

use check::Checker;
pub use fault::Fault;
pub use stage::{Player, Stage};

pub struct Passed {
    /// Each node that was reached, with the earliest sample at which it can be.
    pub nodes: Vec<(String, usize)>,
}

impl Stage<'_> {
    pub fn verify(&self, task: &Task) -> Result<Passed, Fault> {
        self.verify_without(task, &task.tolerance, &[])
    }

    /// Every node that is reached, named or not, with its earliest sample; and why the take gets no further.
    pub fn tour(&self, task: &Task) -> (Vec<(String, usize)>, Option<Fault>) {
        self.replay(task, &task.tolerance, &[])
    }

    /// As if the constraints at `waived` were not there.
    pub(crate) fn verify_without(&self, task: &Task, tolerance: &Tolerance, waived: &[Span]) -> Result<Passed, Fault> {
        let (mut nodes, fault) = self.replay(task, tolerance, waived);
        if let Some(fault) = fault {
            return Err(fault);
        }

        // The nodes that have no name in the source have one that starts with `#`.
        nodes.retain(|(path, _)| path.rsplit('/').next().is_some_and(|name| !name.starts_with('#')));
        Ok(Passed { nodes })
    }

    fn replay(&self, task: &Task, tolerance: &Tolerance, waived: &[Span]) -> (Vec<(String, usize)>, Option<Fault>) {
        if let Some(joint) = self.world.timed_joint() {
            let cause = "a recording does not say where the things are that move with time";
            return (Vec::new(), Some(Fault::unknowable(joint.span, cause)));
        }

        let geometry = Geometry::new(&self.world, &mut ShapeCache::default());
        let checker = Checker::new(self, Context { geometry: &geometry, tree: &self.tree }, tolerance, waived);
        search::run(checker, &task.graph)
    }
}
