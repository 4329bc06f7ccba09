//! Constraints on forces and moments, judged by what is measured.

use taskc_constraints::{Bound, State};
use taskc_ir::{FrameId, Piece, Span};
use taskc_kinematics::Vec3;
use taskc_strategy::{Expected, Run};

use crate::connection::Connection;
use crate::survey::{frame_of, visit_constraint};

pub(crate) fn holds_as_measured(bound: &Bound, robot: &Connection, state: &State) -> bool {
    bound.holds_under(state, &|feature, pose| robot.load(state.context.tree, feature, pose))
}

fn holds_unloaded(bound: &Bound, state: &State) -> bool {
    bound.holds_under(state, &|_, _| Vec3::zeros())
}

/// The constraints on loads that one node or the open arcs have.
#[derive(Default)]
pub(crate) struct Guards {
    bounds: Vec<Bound>,
    /// The first one's.
    pub sensor: FrameId,
}

impl Guards {
    /// Those among `expected` that need a sensor.
    pub fn new<'a>(run: &Run, expected: impl IntoIterator<Item = Expected<'a>>) -> Self {
        let mut guards = Self::default();
        for Expected { rule, open, .. } in expected {
            if !rule.needs.sensor {
                continue;
            }
            if guards.is_empty() {
                visit_constraint(rule.constraint, &mut |piece| {
                    if let Piece::Sensor(place) = piece {
                        guards.sensor = frame_of(place);
                    }
                });
            }
            guards.bounds.push(run.binding(&open).bind(rule.constraint));
        }
        guards
    }

    pub fn is_empty(&self) -> bool {
        self.bounds.is_empty()
    }

    /// One that the measured loads break.
    pub fn broken(&self, robot: &Connection, state: &State) -> Option<Span> {
        self.bounds.iter().find(|bound| !holds_as_measured(bound, robot, state)).map(|bound| bound.span)
    }

    /// One that they break, and that would hold without a load.
    pub fn exceeded_cap(&self, robot: &Connection, state: &State) -> Option<Span> {
        let mut caps = self.bounds.iter().filter(|bound| holds_unloaded(bound, state));
        caps.find(|bound| !holds_as_measured(bound, robot, state)).map(|bound| bound.span)
    }

    /// Whether they hold, and would not without a load.
    pub fn have_tripped(&self, robot: &Connection, state: &State) -> bool {
        self.bounds.iter().any(|bound| !holds_unloaded(bound, state)) && self.broken(robot, state).is_none()
    }
}
