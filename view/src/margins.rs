//! How far inside its region a feature is; negative outside.

use taskc_constraints::{Binding, State};
use taskc_ir::{Condition, Constraint, Dimension, Interval};

/// What one margin is plotted for.
pub struct Part {
    /// Empty for a whole constraint.
    pub name: &'static str,
    constraint: Constraint,
    /// If it is known before the constraint is evaluated.
    dimension: Option<Dimension>,
}

/// A pose is a position and an orientation, each with its own unit.
pub fn parts(constraint: &Constraint) -> Vec<Part> {
    const FREE: [Interval; 3] = [Interval::ALL; 3];
    let Condition::Pose { frame, anchor, xyz, rpy } = &constraint.condition else {
        return vec![Part { name: "", constraint: constraint.clone(), dimension: None }];
    };
    let part = |name, dimension, xyz, rpy| {
        let condition = Condition::Pose { frame: frame.clone(), anchor: anchor.clone(), xyz, rpy };
        Part { name, constraint: Constraint { condition, span: constraint.span }, dimension: Some(dimension) }
    };

    let mut parts = Vec::new();
    if *xyz != FREE {
        parts.push(part("position", Dimension::LENGTH, *xyz, FREE));
    }
    if *rpy != FREE {
        parts.push(part("orientation", Dimension::ANGLE, FREE, *rpy));
    }
    parts
}

/// The margin at each state in SI, and its dimension. Alternatives of several dimensions are compared in tolerances.
pub fn series(binding: &Binding, part: &Part, states: &[State]) -> (Vec<f64>, Dimension) {
    let negation = Condition::Not(Box::new(part.constraint.clone()));
    let inside = binding.bind(&part.constraint);
    let outside = binding.bind(&Constraint { condition: negation, span: part.constraint.span });

    let mut dimension = part.dimension;
    let mut margins = Vec::with_capacity(states.len());
    for state in states {
        let miss = inside.miss(state);
        // A negation begins two tolerances outside the region.
        let tolerances = if miss.excess > 1e-6 { -miss.excess } else { (outside.miss(state).excess - 2.0).max(0.0) };
        margins.push(binding.tolerance.of(*dimension.get_or_insert(miss.dimension)) * tolerances);
    }
    (margins, dimension.unwrap_or_default())
}
