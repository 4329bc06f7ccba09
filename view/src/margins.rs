//! How far inside its region a feature is; negative outside.

use taskc_constraints::{Binding, State};
use taskc_ir::{Condition, Constraint, Dimension, Interval};

/// A pose is a position and an orientation, each with its own unit.
pub fn parts(constraint: &Constraint) -> Vec<(&'static str, Constraint)> {
    let Condition::Pose { frame, anchor, xyz, rpy } = &constraint.condition else {
        return vec![("", constraint.clone())];
    };
    let free = [Interval::ALL; 3];
    let part = |(name, xyz, rpy)| {
        let condition = Condition::Pose { frame: frame.clone(), anchor: anchor.clone(), xyz, rpy };
        (name, Constraint { condition, span: constraint.span })
    };
    let parts = [("position", *xyz, free), ("orientation", free, *rpy)];
    parts.into_iter().filter(|(_, xyz, rpy)| *xyz != free || *rpy != free).map(part).collect()
}

/// The margin at each state in SI, and its dimension. Alternatives of several dimensions are compared in tolerances.
pub fn series<'a>(
    binding: &Binding,
    (part, constraint): &(&str, Constraint),
    states: impl Iterator<Item = State<'a>>,
) -> (Vec<f64>, Dimension) {
    let opposite = Constraint { condition: Condition::Not(Box::new(constraint.clone())), span: constraint.span };
    let (bound, opposite) = (binding.bind(constraint), binding.bind(&opposite));
    let mut dimension = match *part {
        "position" => Some(Dimension::LENGTH),
        "orientation" => Some(Dimension::ANGLE),
        _ => None,
    };
    let margin = |state: State| {
        let miss = bound.miss(&state);
        let tolerance = binding.tolerance.of(*dimension.get_or_insert(miss.dimension));
        // The opposite begins two tolerances outside.
        tolerance * if miss.excess > 1e-6 { -miss.excess } else { (opposite.miss(&state).excess - 2.0).max(0.0) }
    };
    (states.map(margin).collect(), dimension.unwrap_or_default())
}
