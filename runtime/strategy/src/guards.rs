//! Constraints that only a sensor can tell, as they go into the plan.

use taskc_ir::{Constraint, Event, Guard, GuardKind, Segment, SetPoint};

use crate::Passage;

/// A constraint on a force or moment, from the instant `from` to the one whose passage lists it.
#[derive(Clone)]
pub struct Watch<'a> {
    pub kind: GuardKind,
    pub from: usize,
    pub constraint: &'a Constraint,
}

impl Passage<'_> {
    /// Adds its events, guards and set points to `segment`. It is the passage of `instant`, and `time_of` gives the
    /// time in the segment of that and of any earlier instant.
    pub fn record(&self, instant: usize, time_of: impl Fn(usize) -> f64, segment: &mut Segment) {
        let (before, now) = (time_of(instant.saturating_sub(1)), time_of(instant));
        segment.events.extend(self.events.iter().map(|kind| Event { t: now, kind: kind.clone() }));
        let guard = |watch: &Watch| Guard {
            kind: watch.kind,
            from: time_of(watch.from),
            to: now,
            constraint: watch.constraint.clone(),
        };
        segment.guards.extend(self.watches.iter().map(guard));
        for (feature, anchor, value) in self.set_points.iter().filter(|_| before < now) {
            let new = SetPoint {
                from: before,
                to: now,
                feature: feature.clone(),
                anchor: anchor.clone(),
                value: (*value).into(),
            };
            match segment.set_points.iter_mut().find(|earlier| earlier.to == before && earlier.asks_the_same(&new)) {
                Some(earlier) => earlier.to = now,
                None => segment.set_points.push(new),
            }
        }
    }
}
