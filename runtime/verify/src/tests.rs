//! The bounds that the proof takes from a piece of a curve, against dense samples of the textbook polynomials.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use taskc_ir::Interval;

use crate::quintic::Piece;
use crate::track::Cubic;

const STEPS: u32 = 2000;
const ROUNDING: f64 = 1e-9;

/// The Hermite bases, lowest power first, for the position, velocity and acceleration at the start and then at the end.
const CUBIC_BASIS: [[f64; 6]; 6] = [
    [1.0, 0.0, -3.0, 2.0, 0.0, 0.0],
    [0.0, 1.0, -2.0, 1.0, 0.0, 0.0],
    [0.0; 6],
    [0.0, 0.0, 3.0, -2.0, 0.0, 0.0],
    [0.0, 0.0, -1.0, 1.0, 0.0, 0.0],
    [0.0; 6],
];
const QUINTIC_BASIS: [[f64; 6]; 6] = [
    [1.0, 0.0, 0.0, -10.0, 15.0, -6.0],
    [0.0, 1.0, 0.0, -6.0, 8.0, -3.0],
    [0.0, 0.0, 0.5, -1.5, 1.5, -0.5],
    [0.0, 0.0, 0.0, 10.0, -15.0, 6.0],
    [0.0, 0.0, 0.0, -4.0, 7.0, -3.0],
    [0.0, 0.0, 0.0, 0.5, -1.0, 0.5],
];

fn shares() -> impl Iterator<Item = f64> {
    (0..=STEPS).map(|step| f64::from(step) / f64::from(STEPS))
}

/// The derivative of this `order` by time, of the curve that `basis` makes of the two `ends`.
fn derivative(basis: &[[f64; 6]; 6], ends: [[f64; 3]; 2], duration: f64, order: i32, share: f64) -> f64 {
    let mut sum = 0.0;
    for ((polynomial, value), own_order) in basis.iter().zip(ends.as_flattened()).zip([0, 1, 2, 0, 1, 2]) {
        for power in order..6 {
            let factor: i32 = (power - order + 1..=power).product();
            let term = polynomial[power as usize] * f64::from(factor) * share.powi(power - order);
            sum += value * term * duration.powi(own_order - order);
        }
    }
    sum
}

/// By Bernstein's polynomials.
fn bezier([a, b, c, d]: [f64; 4], share: f64) -> f64 {
    let rest = 1.0 - share;
    a * rest.powi(3) + 3.0 * b * rest * rest * share + 3.0 * c * rest * share * share + d * share.powi(3)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_peaks_are_those_of_the_cubic_and_the_quintic(
        ends in prop::array::uniform2(prop::array::uniform3(-3.0..3.0)),
        duration in 0.01..2.0,
    ) {
        let peaks = Piece { ends, times: [1.0, 1.0 + duration] }.peaks();
        for (order, peak) in (1..).zip(peaks) {
            let mut sampled: f64 = 0.0;
            for basis in [&CUBIC_BASIS, &QUINTIC_BASIS] {
                for share in shares() {
                    sampled = sampled.max(derivative(basis, ends, duration, order, share).abs());
                }
            }
            prop_assert!((peak / sampled - 1.0).abs() < 1e-4, "order {order}: {peak} for {sampled}");
        }
    }

    #[test]
    fn a_part_of_a_cubic_is_the_same_curve_and_its_range_holds_it(
        points in prop::array::uniform4(-3.0..3.0),
        low in 0.0..0.5,
        high in 0.5..1.0,
    ) {
        let part = Cubic(points).part(Interval::new(low, high));
        for share in shares() {
            let value = bezier(points, low + share * (high - low));
            prop_assert!((part.at(share) - value).abs() < ROUNDING);
            prop_assert!(part.range().excess(value) < ROUNDING);
        }
    }

    #[test]
    fn the_top_rate_of_a_cubic_is_its_steepest_chord(points in prop::array::uniform4(-3.0..3.0)) {
        let step = 1e-6;
        let chord = |share: f64| (bezier(points, share + step) - bezier(points, share - step)).abs() / (2.0 * step);
        let steepest = shares().map(chord).fold(0.0, f64::max);

        prop_assert!((Cubic(points).top_rate() - steepest).abs() < 1e-4);
        prop_assert!(Cubic(points).rates()[0] > steepest - 1e-6);
    }
}
