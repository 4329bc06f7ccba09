//! Constraints that only a sensor can tell, as they go into the plan.

use taskc_constraints::Bound;
use taskc_ir::{Condition, Constraint, Guard, GuardKind, SetPoint, Vector};
use taskc_kinematics::Vec3;

/// A constraint on a force or moment, from the instant `from` to the one whose passage lists it.
#[derive(Clone)]
pub struct Watch<'a> {
    pub kind: GuardKind,
    pub from: usize,
    pub constraint: &'a Constraint,
    pub bound: Bound,
    /// The least load that satisfies it, in its anchor's axes, if it is a single force or moment.
    pub least: Option<Vec3>,
}

impl Watch<'_> {
    pub fn guard(&self, from: f64, to: f64) -> Guard {
        Guard { kind: self.kind, from, to, constraint: self.constraint.clone() }
    }

    /// What a controller must push with, if standing free would break the guard.
    pub fn set_point(&self, from: f64, to: f64) -> Option<SetPoint> {
        let Condition::Vector { feature: feature @ (Vector::Force(_) | Vector::Moment(_)), anchor, .. } = &self.constraint.condition else { return None };
        let value = self.least.filter(|least| self.kind == GuardKind::Hold && *least != Vec3::zeros())?;
        Some(SetPoint { from, to, feature: feature.clone(), anchor: anchor.clone(), value: value.into() })
    }
}
