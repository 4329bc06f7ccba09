//! One module a command, and the steps that they share.

pub mod bench;
pub mod build;
pub mod check;
pub mod completions;
pub mod exchange;
pub mod explain;
pub mod fmt;
pub mod learn;
pub mod lsp;
pub mod new;
pub mod plan;
pub mod run;
pub mod schema;
pub mod verify;
pub mod view;

use taskc_ir::Plan;
use taskc_session::words::counted;
use taskc_session::{Error, Loader, Session, WorldState};

use crate::args::Subject;
use crate::report::Reporter;

/// Loads the file and reads `--start`, and reports the warnings of both.
fn prepare(subject: &Subject, loader: &Loader, reporter: Reporter) -> Result<(Session, WorldState), Error> {
    let session = Session::load(&subject.file, loader, &reporter.warn())?;
    let state = session.state_from(subject.start.as_deref(), loader, &reporter.warn())?;
    Ok((session, state))
}

fn described(plan: &Plan) -> String {
    let joints = counted(plan.joints.len(), "joint");
    let samples = counted(plan.segments.iter().map(|segment| segment.trajectory.t.len()).sum(), "sample");
    let motion = format!("{:.2} s of motion, {joints}, {samples}", plan.duration());
    match plan.segments.len() {
        1 => motion,
        count => format!("up to {motion} in {count} segments"),
    }
}
