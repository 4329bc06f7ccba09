//! Hinges and slides that do not move evenly with their command, as behind a cam, a ram or a four-bar linkage.

use taskc_ir::Interval;

/// What a joint's value has beyond a straight line: Chebyshev polynomials of its command, from the second on.
#[derive(Clone)]
pub struct Gearing {
    range: Interval,
    pub(crate) terms: Vec<f64>,
}

/// Over `range`. Beyond it, the polynomial stays at its end.
pub fn chebyshev(degree: usize, range: Interval, command: f64) -> f64 {
    let scaled = 2.0 * (command - range.low) / range.width() - 1.0;
    (degree as f64 * scaled.clamp(-1.0, 1.0).acos()).cos()
}

impl Gearing {
    /// Without terms, for commands in `range`.
    pub(crate) fn new(range: Interval) -> Self {
        Self { range, terms: Vec::new() }
    }

    pub(crate) fn polynomial(&self, term: usize, command: f64) -> f64 {
        chebyshev(term + 2, self.range, command)
    }

    pub(crate) fn at(&self, command: f64) -> f64 {
        self.terms.iter().enumerate().map(|(term, weight)| weight * self.polynomial(term, command)).sum()
    }
}
