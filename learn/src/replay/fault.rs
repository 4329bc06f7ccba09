//! Why a recording does not pass.

use taskc_constraints::Miss;
use taskc_ir::{Dimension, Span};

#[derive(Clone, Debug)]
pub enum Fault {
    /// The task asks for something that no recording, or not this one, can show.
    Unknowable { span: Span, cause: String },
    Unsatisfied {
        /// The constraint, or else the step.
        span: Span,
        sample: usize,
        /// A clause: `this is broken on the way to `poised``.
        what: String,
        /// By how much, at worst for an arc and at best for a node.
        amount: Option<(f64, Dimension)>,
    },
}

impl Fault {
    pub(super) fn unknowable(span: Span, cause: impl Into<String>) -> Self {
        Self::Unknowable { span, cause: cause.into() }
    }

    pub(super) fn unsatisfied(span: Span, sample: usize, what: impl Into<String>) -> Self {
        Self::Unsatisfied { span, sample, what: what.into(), amount: None }
    }

    pub(super) fn violated(span: Span, sample: usize, miss: &Miss, what: String) -> Self {
        Self::Unsatisfied { span, sample, what, amount: (miss.amount > 0.0).then_some((miss.amount, miss.dimension)) }
    }
}

/// Of two ways to fail, the one that got further says more. Fails with `new` if that ends the whole replay.
pub fn keep_furthest(known: &mut Option<Fault>, new: Fault) -> Result<(), Fault> {
    let Fault::Unsatisfied { sample, .. } = new else { return Err(new) };
    if !matches!(known, Some(Fault::Unsatisfied { sample: old, .. }) if *old > sample) {
        *known = Some(new);
    }
    Ok(())
}
