//! The input and the output of one step of a run: an instant at which nodes are reached, and what comes of it.

use taskc_constraints::Bound;
use taskc_ir::{Constraint, Event, EventKind, Guard, GuardKind, Interval, Place, Segment, SetPoint, Span, Vector};
use taskc_kinematics::{Geometry, Vec3};

use crate::flow::FlowArc;

/// An instant of the motion at which nodes are reached.
pub struct Moment<'a> {
    pub geometry: &'a Geometry<'a>,
    /// Instants count from 0, the start.
    pub instant: usize,
    pub time: f64,
    pub q: &'a [f64],
    /// `None` while it is still to be chosen; constraints on it are then passed on, not checked.
    pub velocity: Option<&'a [f64]>,
    /// When an arc that opens now will end. Asked only if its constraints change with its progress.
    pub end_of: &'a dyn Fn(&FlowArc) -> f64,
}

/// A bound on the time between two instants, and where the source asks for it.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub instants: taskc_timing::Window,
    pub span: Span,
}

impl Window {
    pub(crate) fn new(from: usize, to: usize, range: Interval, span: Span) -> Self {
        Self { instants: taskc_timing::Window { from, to, range }, span }
    }
}

/// A constraint on a force or moment, which only a sensor can check. It applies from the instant `from` to the one
/// whose passage lists it.
#[derive(Clone)]
pub struct Watch<'a> {
    pub kind: GuardKind,
    pub from: usize,
    pub constraint: &'a Constraint,
}

/// All that happens at one instant.
#[derive(Clone, Default)]
pub struct Passage<'a> {
    /// The nodes that were reached, in order.
    pub nodes: Vec<usize>,
    pub events: Vec<EventKind>,
    pub windows: Vec<Window>,
    pub watches: Vec<Watch<'a>>,
    /// What had to be exerted since the last instant: the feature, the anchor, and the value in its axes.
    pub set_points: Vec<(Vector, Place, Vec3)>,
    /// Constraints on the velocity that were not checked.
    pub rates: Vec<Bound>,
    /// For each variable, whether it must be at rest. Empty if the motion may flow through this instant.
    pub resting: Vec<bool>,
    /// The conditional arcs among which a sensor will choose, the highest priority first.
    pub fork: Vec<usize>,
}

impl Passage<'_> {
    pub fn at_rest(&self) -> bool {
        !self.resting.is_empty()
    }

    /// Makes this instant a stop, at which the variables for which `must_rest` holds stand still.
    pub(crate) fn require_rest(&mut self, moment: &Moment, must_rest: impl Fn(usize) -> bool) {
        self.resting.resize(moment.q.len(), false);
        for (variable, resting) in self.resting.iter_mut().enumerate() {
            *resting |= must_rest(variable);
        }
    }

    pub(crate) fn require_full_stop(&mut self, moment: &Moment) {
        self.require_rest(moment, |_| true);
    }

    /// Adds its events, guards and set points to `segment`. It is the passage of `instant`, and `time_of` gives the
    /// time in the segment of that and of any earlier instant.
    pub fn record(&self, instant: usize, time_of: impl Fn(usize) -> f64, segment: &mut Segment) {
        let before = time_of(instant.saturating_sub(1));
        let now = time_of(instant);

        for kind in &self.events {
            segment.events.push(Event { t: now, kind: kind.clone() });
        }
        for watch in &self.watches {
            let constraint = watch.constraint.clone();
            segment.guards.push(Guard { kind: watch.kind, from: time_of(watch.from), to: now, constraint });
        }
        if before < now {
            self.record_set_points(before, now, segment);
        }
    }

    /// A set point that only continues an earlier one lengthens that.
    fn record_set_points(&self, from: f64, to: f64, segment: &mut Segment) {
        for (feature, anchor, value) in &self.set_points {
            let new = SetPoint { from, to, feature: feature.clone(), anchor: anchor.clone(), value: (*value).into() };
            match segment.set_points.iter_mut().find(|earlier| earlier.to == from && earlier.asks_the_same(&new)) {
                Some(earlier) => earlier.to = to,
                None => segment.set_points.push(new),
            }
        }
    }
}
