//! Tracks that show one joint at one place.

use taskc_fitting::GivenNoise;

use crate::choose::learn_joint;
use crate::joint::Joint;
use crate::model::Kind;
use crate::samples::Track;

/// The share of the shorter track that two tracks of a curve must have in common.
const OVERLAP: f64 = 0.25;

pub struct Cluster {
    /// The indices of the tracks.
    pub members: Vec<usize>,
    /// All of them, end to end.
    pub track: Track,
    pub joint: Joint,
}

impl Cluster {
    /// Both as one, and by how much that lowers the criterion, if it does.
    pub fn merged(&self, other: &Self, given: GivenNoise) -> Option<(Self, f64)> {
        let track = Track { poses: [&self.track.poses[..], &other.track.poses].concat(), ..self.track };
        let joint = learn_joint(&track, given).ok()?;
        if is_trivial_merge(&joint, &self.joint, &other.joint) {
            return None;
        }

        let saving = other.joint.saving(&joint.model, 0.0) - self.joint.added_deviance(&joint.model);
        let members = [&self.members[..], &other.members].concat();
        (saving > 0.0).then_some((Self { members, track, joint }, saving))
    }
}

/// A line can join any point, and a curve any two tracks.
fn is_trivial_merge(merged: &Joint, a: &Joint, b: &Joint) -> bool {
    let kinds = [a.model.kind(), b.model.kind()];
    if kinds.contains(&Kind::Rigid) {
        return true;
    }

    // Tracks of one curve overlap. Laid end to end, they are more likely one mechanism at two places.
    let least_overlap = OVERLAP * a.path_length().min(b.path_length());
    let are_end_to_end = merged.path_length() > a.path_length() + b.path_length() - least_overlap;
    merged.model.kind() == Kind::Curve && (!kinds.contains(&Kind::Curve) || are_end_to_end)
}
