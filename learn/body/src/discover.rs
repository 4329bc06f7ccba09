//! Learning a body from nothing: its structure is grown on the first rows, and then watched over the rest.

use crate::body::Body;
use crate::grow::{grow, needs_a_process};
use crate::observations::{Observations, Refusal};
use crate::repair::rows_since;
use crate::skeleton::Skeleton;
use crate::unknown::unknowns_of;
use crate::watch::{beginnings, watch};

/// A process is learned from a beginning only if that has so many rows, and this share of each command's range.
/// Otherwise its errors on the later rows would be taken for a change.
const AMPLE_ROWS: usize = 120;
const AMPLE_SHARE: f64 = 0.9;

/// Finds the structure and the kinematics, knowing nothing of the robot.
pub fn learn(observations: &Observations) -> Result<Body, Refusal> {
    observations.require_enough()?;

    let mut failure = String::new();
    for rows in beginnings(observations) {
        let is_whole = rows == observations.all_rows();
        let may_use_processes = is_whole || rows.len() >= AMPLE_ROWS && observations.covers(&rows, AMPLE_SHARE);
        let mut skeleton = Skeleton::bare(observations.markers.len());
        if let Err(cause) = grow(&mut skeleton, observations, rows.clone(), may_use_processes) {
            failure = cause;
            continue;
        }

        let unknowns = unknowns_of(&skeleton);
        let (mut skeleton, changes) = watch(skeleton, observations, rows, unknowns, None)?;
        if !is_whole && changes.is_empty() && needs_a_process(&skeleton, observations) {
            continue;
        }

        // For the markers that the beginning showed too seldom.
        grow(&mut skeleton, observations, rows_since(&changes, observations), true)?;
        if skeleton.links.len() == 1 {
            let cause = "too little motion to tell: no command moves a marker by more than its noise";
            return Err(Refusal::CannotTell(cause.to_owned()));
        }
        return Ok(Body::new(skeleton, changes, observations));
    }
    Err(failure.into())
}
