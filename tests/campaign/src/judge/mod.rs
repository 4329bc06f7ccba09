//! Holds a plan against its case.
//!
//! A controller may join the samples by cubics or by quintics, so the plan must be right as both.

mod clearance;
mod collision;
mod limits;
mod plan;
mod spline;
mod steps;
mod sweep;

use std::fmt;

use crate::model::Case;

pub use plan::{Event, Plan, Sample};
pub use spline::{Bezier, Hermite};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    Format,
    /// The plan begins at the start, and is at rest at both ends.
    Ends,
    Rate,
    Range,
    SoftRange,
    Velocity,
    Acceleration,
    Jerk,
    Collision,
    Clearance,
    /// With the kind of constraint.
    Constraint(String),
    /// The order of the nodes, and the durations of the arcs.
    Schedule,
    Events,
    Stillness,
    Grip,
}

impl fmt::Display for Rule {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Constraint(kind) => write!(formatter, "Constraint: {kind}"),
            _ => write!(formatter, "{self:?}"),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub rule: Rule,
    pub message: String,
}

/// The first fault against each rule, so that a common fault does not hide a rare one.
#[derive(Default)]
struct Faults(Vec<Fault>);

impl Faults {
    fn has(&self, rule: &Rule) -> bool {
        self.0.iter().any(|fault| fault.rule == *rule)
    }

    fn add(&mut self, rule: Rule, message: String) {
        if !self.has(&rule) {
            self.0.push(Fault { rule, message });
        }
    }
}

/// What is wrong with the plan. It may pass soft limits only if a warning said so.
pub fn judge(case: &Case, plan: &Plan, warned_of_soft_limits: bool) -> Vec<Fault> {
    let mut faults = Faults::default();
    limits::check(case, plan, warned_of_soft_limits, &mut faults);

    match steps::Timeline::new(case, plan) {
        Ok(timeline) => {
            steps::check(case, plan, &timeline, &mut faults);
            for hermite in Hermite::BOTH {
                let known = faults.0.len();
                sweep::check(case, plan, &timeline, hermite, &mut faults);
                for fault in &mut faults.0[known..] {
                    fault.message.insert_str(0, &format!("on the {hermite:?}, "));
                }
            }
        }
        Err(fault) => faults.0.push(fault),
    }
    faults.0
}
