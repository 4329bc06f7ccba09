//! Links that follow no hinge or slide, where no two oriented markers show that link by itself.
//!
//! A local model needs a link's whole pose on its parent. Here the departure from a hinge or slide is instead a series
//! in the command with a Gaussian prior, which is a Gaussian process in weight space and is refined with the joints
//! around it.

use taskc_fitting::Noise;
use taskc_ir::Interval;
use taskc_kinematics::Vec3;

use crate::gearing::chebyshev;

/// The prior's deviation of a weight. It only decides what the markers leave open.
const EXPECTED: Noise = Noise { position: 0.05, rotation: 0.2 };

/// A shift before a link's joint, and a turn after it.
#[derive(Clone)]
pub struct Sway {
    range: Interval,
    /// For each degree from the first, three of the shift and three of the turn.
    pub(crate) weights: Vec<f64>,
}

impl Sway {
    pub(crate) const WEIGHTS_A_DEGREE: usize = 6;

    /// Without weights, for commands in `range`.
    pub(crate) fn new(range: Interval) -> Self {
        Self { range, weights: Vec::new() }
    }

    pub(crate) fn is_shift(weight: usize) -> bool {
        weight % Self::WEIGHTS_A_DEGREE < 3
    }

    pub(crate) fn prior_deviation(weight: usize) -> f64 {
        if Self::is_shift(weight) { EXPECTED.position } else { EXPECTED.rotation }
    }

    /// The shift, and the turn as a rotation vector.
    pub(crate) fn at(&self, command: f64) -> [Vec3; 2] {
        let mut shift = Vec3::zeros();
        let mut turn = Vec3::zeros();
        for (degree, weights) in (1..).zip(self.weights.chunks(Self::WEIGHTS_A_DEGREE)) {
            let polynomial = chebyshev(degree, self.range, command);
            shift += Vec3::from_column_slice(&weights[..3]) * polynomial;
            turn += Vec3::from_column_slice(&weights[3..]) * polynomial;
        }
        [shift, turn]
    }

    /// How fast a weight moves the link: in its origin's axes if it shifts, or else in its own.
    pub(crate) fn rate(&self, weight: usize, command: f64) -> Vec3 {
        let degree = weight / Self::WEIGHTS_A_DEGREE + 1;
        let rate = Vec3::ith(weight % 3, chebyshev(degree, self.range, command));
        if Self::is_shift(weight) {
            return rate;
        }

        // The series of the exponential map's right Jacobian.
        let [_, turn] = self.at(command);
        rate - turn.cross(&rate) / 2.0 + turn.cross(&turn.cross(&rate)) / 6.0
    }
}
