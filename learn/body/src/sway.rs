//! Links that follow no hinge or slide, where no two oriented markers show that link by itself.
//!
//! A local model needs a link's whole pose on its parent. Here the departure from a hinge or slide is instead a series
//! in the command with a Gaussian prior, which is a Gaussian process in weight space and is refined with the joints around it.

use taskc_fitting::Noise;
use taskc_ir::Interval;
use taskc_kinematics::Vec3;

use crate::gearing::{PRICE, chebyshev};
use crate::grow::FINEST;
use crate::refine::{Evidence, Unknown};
use crate::skeleton::{Drive, Skeleton};

/// The degrees that are tried, and the rows that each needs.
const DEGREES: [usize; 3] = [3, 6, 10];
const ROWS_A_DEGREE: usize = 8;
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
    fn polynomial(&self, weight: usize, command: f64) -> f64 {
        chebyshev(weight / 6 + 1, self.range, command)
    }

    pub(crate) fn at(&self, command: f64) -> [Vec3; 2] {
        let mut parts = [Vec3::zeros(); 2];
        for (degree, weights) in self.weights.chunks(6).enumerate() {
            let polynomial = self.polynomial(6 * degree, command);
            parts[0] += Vec3::from_column_slice(&weights[..3]) * polynomial;
            parts[1] += Vec3::from_column_slice(&weights[3..]) * polynomial;
        }
        parts
    }

    /// Whether a weight shifts, and how fast it moves the link: in its origin's axes if it shifts, or else in its own.
    pub(crate) fn rate(&self, weight: usize, command: f64) -> (bool, Vec3) {
        let rate = Vec3::ith(weight % 3, self.polynomial(weight, command));
        if weight % 6 < 3 {
            return (true, rate);
        }
        // The series of the exponential map's right Jacobian.
        let turn = self.at(command)[1];
        (false, rate - turn.cross(&rate) / 2.0 + turn.cross(&turn.cross(&rate)) / 6.0)
    }

    pub(crate) fn deviation(weight: usize) -> f64 {
        if weight % 6 < 3 { EXPECTED.position } else { EXPECTED.rotation }
    }
}

/// The cost at that noise, with a price for each weight.
pub fn priced(skeleton: &Skeleton, noise: &[Noise], evidence: &Evidence) -> f64 {
    let noise: Vec<Noise> = noise.iter().map(|it| it.with(FINEST, f64::max)).collect();
    let weights: usize = skeleton.links.iter().filter_map(|link| Some(link.sway.as_ref()?.weights.len())).sum();
    evidence.cost(skeleton, &noise) + PRICE.1 * weights as f64
}

/// With a sway for `link`, if the evidence clearly asks for one. `free` gives what is refined.
pub fn swayed(
    skeleton: &Skeleton,
    link: usize,
    free: impl Fn(&Skeleton) -> Vec<Unknown>,
    evidence: &Evidence,
) -> Option<Skeleton> {
    let Drive::Axis { command, .. } = skeleton.links[link].drive else { return None };
    let range = skeleton.seen_range(link, command, evidence.observations);
    let (mut best, mut next) = (None, skeleton.clone());
    let known = skeleton.links[link].sway.as_ref().map_or(0, |sway| sway.weights.len() / 6);
    for degree in DEGREES.into_iter().filter(|&degree| degree > known && degree * ROWS_A_DEGREE <= evidence.rows.len())
    {
        next.links[link].sway.get_or_insert(Sway { range, weights: Vec::new() }).weights.resize(6 * degree, 0.0);
        next = evidence.refined(next.clone(), &free(&next), 25);
        let noise = evidence.noise(&next);
        if priced(&next, &noise, evidence) + PRICE.0 < priced(best.as_ref().unwrap_or(skeleton), &noise, evidence) {
            best = Some(next.clone());
        }
    }
    best
}
