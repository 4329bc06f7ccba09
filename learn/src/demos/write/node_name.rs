//! Names for the nodes, after what the first subject has done or where it has got to.

use taskc_kinematics::Vec3;

use crate::demos::dataset::{Dataset, FrameKind, LocalFrame};
use crate::demos::fit::{Anchor, Candidate, Form};
use crate::demos::statistics::median;
use crate::demos::steps::{Reach, Step};
use crate::demos::tuning::{DEGREE, LEVER};

/// A step is named after its rotation only if that is above this, and outweighs its translation.
const NOTABLE_ROTATION: f64 = 25.0 * DEGREE;
/// A vector is vertical if this share of its length is.
const VERTICAL: f64 = 0.85;
/// In metres from the goal's anchor.
const AT: f64 = 0.04;
const NEAR: f64 = 0.25;

pub fn node_name(data: &Dataset, reach: &Reach, next: Option<&Step>) -> String {
    if reach.is_approach {
        return "ready".to_owned();
    }
    if let Some(event) = next.and_then(Step::as_event) {
        return if event.is_grasp { "grasp" } else { "release" }.to_owned();
    }
    if reach.keyframe.is_some_and(|keyframe| keyframe.ends_quarter_turn) {
        return "quarter".to_owned();
    }

    let node = reach.node(data);
    let subject = LocalFrame::own(reach.phase.subjects[0]);
    let translations = node.relative_positions(&subject, &Anchor::InitialWorldAligned);
    let rise = typical(&translations, |translation| translation.z);
    let distance = typical(&translations, Vec3::norm);
    let turned = median(node.relative_poses(&subject, &Anchor::Initial).iter().flatten().map(|it| it.rotation.angle()));

    if turned * LEVER > distance && turned > NOTABLE_ROTATION {
        return name_of_rotation(&reach.goal).to_owned();
    }
    if has_contact(&reach.keep) {
        return "slid".to_owned();
    }

    // The name of what the goal's position is anchored to, and where each take ends from there.
    let landmark = reach.goal.iter().find(|goal| goal.is_position()).and_then(|goal| {
        let frame = goal.anchor.frame()?;
        let ends = node.relative_positions(&goal.subject, &Anchor::WorldAligned(frame.clone()));
        Some((&data.entities[frame.entity].name, ends))
    });
    match landmark {
        Some((name, _)) if has_contact(&reach.goal) => format!("on_{name}"),
        Some((name, ends)) if typical(&ends, Vec3::norm) < AT => format!("at_{name}"),
        _ if rise > VERTICAL * distance => "lifted".to_owned(),
        Some((name, ends)) if typical(&ends, |end| end.z / end.norm()) > VERTICAL => format!("over_{name}"),
        _ if rise < -VERTICAL * distance => "lowered".to_owned(),
        Some((name, ends)) if typical(&ends, Vec3::norm) < NEAR => format!("near_{name}"),
        _ => "moved".to_owned(),
    }
}

fn name_of_rotation(goal: &[Candidate]) -> &'static str {
    if goal.iter().any(|goal| matches!(&goal.form, Form::Direction(direction) if direction.is_band)) {
        "tilted"
    } else if goal.iter().any(Candidate::is_tilt) {
        "upright"
    } else {
        "turned"
    }
}

fn typical(vectors: &[Vec3], measure: fn(&Vec3) -> f64) -> f64 {
    median(vectors.iter().map(measure))
}

fn has_contact(constraints: &[Candidate]) -> bool {
    constraints.iter().any(|constraint| matches!(constraint.subject.kind, FrameKind::Contact(_)))
}
