//! Fits constraints to the samples of one node or arc.
//!
//! Candidates are generated for every frame on a moving body against every anchor. Each has a cost, which grows with
//! the spread of the takes and with how far-fetched its frames are, and the cheapest of each kind is kept.

mod bounds;
mod candidate;
mod derived;
mod direction;
mod position;
mod window;

pub use bounds::{Bounds, bounds};
pub use candidate::{Anchor, Candidate, DirectionForm, Form, PositionForm};
pub use window::Window;

use super::dataset::LocalFrame;
use super::tuning::TURNING;

/// A sensor reads about zero if it reads less than this share of the push.
const UNLOADED_SHARE: f64 = 0.25;

/// For each subject at most one position, one tilt and one heading; and on an arc a force.
pub fn constraints(window: &Window) -> Vec<Candidate> {
    constraints_against(window, |_| true)
}

/// The same without any that is measured from the start of the step.
pub fn absolute_constraints(window: &Window) -> Vec<Candidate> {
    constraints_against(window, |anchor| !anchor.is_initial())
}

fn constraints_against(window: &Window, is_allowed: fn(&Anchor) -> bool) -> Vec<Candidate> {
    let mut constraints = Vec::new();
    for &subject in &window.phase.subjects {
        let mut anchors = window.anchors(subject);
        anchors.retain(is_allowed);

        constraints.extend(best_position(window, subject, &anchors));
        if window.data.entities[subject].oriented {
            constraints.extend(direction::best(window, subject, &anchors));
        }
    }

    if !window.is_node {
        constraints.extend((0..window.data.body_count()).filter_map(|body| steady_force(window, body)));
    }
    constraints
}

fn best_position(window: &Window, subject: usize, anchors: &[Anchor]) -> Option<Candidate> {
    let mut frames: Vec<_> = window.data.frames_on(subject).collect();
    if !window.is_node && window.rotation_angle(subject) > TURNING {
        frames.extend(derived::pivot(window, subject));
    }

    let plain = frames.iter().flat_map(|frame| anchors.iter().map(|anchor| (frame.clone(), anchor.clone())));
    let contacts = window.phase.anchors.iter().filter_map(|&other| derived::contact_frames(window, subject, other));
    position::best(window, plain.chain(contacts.map(|[on_subject, on_other]| (on_subject, Anchor::Frame(on_other)))))
}

/// A push along one of the body's axes that lasts the whole arc, from a sensor that reads about zero at first.
fn steady_force(window: &Window, body: usize) -> Option<Candidate> {
    let forces = (0..window.spans.len()).map(|take| window.data.body(take, body).force.as_ref());
    let forces: Vec<_> = forces.collect::<Option<_>>()?;
    let [from, to] = window.spans[0];
    let push = forces[0][from.midpoint(to)];

    let candidate = Candidate {
        subject: LocalFrame::own(body),
        anchor: Anchor::Frame(LocalFrame::own(body)),
        form: Form::Force { axis: push.iamax() },
        spread: 0.0,
        cost: 0.0,
    };
    let every_sample = Window { is_subsampled: false, ..*window };
    let never_lets_up = !bounds(&every_sample, &candidate)[0].predicted.contains(0.0);
    let starts_unloaded = forces.iter().all(|force| force[0].norm() < UNLOADED_SHARE * push.amax());
    (never_lets_up && starts_unloaded).then_some(candidate)
}
