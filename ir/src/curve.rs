//! A smooth function of a joint's value, which another joint follows.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Interval;

/// Cubic between its knots and straight beyond them, so its slope is continuous.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Curve {
    /// At least two, with rising arguments: the argument, the value and the slope.
    pub knots: Vec<[f64; 3]>,
}

impl Curve {
    /// The spline with a continuous second derivative, whose first and last pieces are parabolas.
    /// There are at least two `arguments`, and they rise.
    pub fn through(arguments: &[f64], values: &[f64]) -> Self {
        let last = arguments.len() - 1;
        let width = |piece: usize| arguments[piece + 1] - arguments[piece];
        let chord = |piece: usize| (values[piece + 1] - values[piece]) / width(piece);
        // Each slope is `rest - next * the next slope`, from a tridiagonal system.
        let mut rows: Vec<(f64, f64)> = vec![if last == 1 { (0.0, chord(0)) } else { (1.0, 2.0 * chord(0)) }];
        for knot in 1..=last {
            let (before, own, after, wanted) = match knot < last {
                true => {
                    let (left, right) = (width(knot - 1), width(knot));
                    (right, 2.0 * (left + right), left, 3.0 * (right * chord(knot - 1) + left * chord(knot)))
                }
                false => (1.0, 1.0, 0.0, 2.0 * chord(knot - 1)),
            };
            let (next, rest) = rows[knot - 1];
            rows.push((after / (own - before * next), (wanted - before * rest) / (own - before * next)));
        }
        let (mut knots, mut slope) = (vec![[0.0; 3]; last + 1], 0.0);
        for knot in (0..=last).rev() {
            slope = rows[knot].1 - rows[knot].0 * slope;
            knots[knot] = [arguments[knot], values[knot], slope];
        }
        Self { knots }
    }

    /// The value and the slope.
    pub fn at(&self, argument: f64) -> [f64; 2] {
        let next = self.knots.partition_point(|knot| knot[0] <= argument);
        let [from, value, slope] = self.knots[next.saturating_sub(1)];
        let [second, third] = if next == 0 || next == self.knots.len() { [0.0; 2] } else { self.bends(next - 1) };
        let past = argument - from;
        [value + past * (slope + past * (second + past * third)), slope + past * (2.0 * second + 3.0 * past * third)]
    }

    /// The coefficients of the square and the cube of a piece.
    fn bends(&self, piece: usize) -> [f64; 2] {
        let ([from, value, slope], [to, next_value, next_slope]) = (self.knots[piece], self.knots[piece + 1]);
        let (width, chord) = (to - from, (next_value - value) / (to - from));
        [(3.0 * chord - 2.0 * slope - next_slope) / width, (slope + next_slope - 2.0 * chord) / (width * width)]
    }

    /// Bounds on the size of the slope and of the second derivative, for any argument.
    pub fn steepest(&self) -> [f64; 2] {
        (0..self.knots.len() - 1).fold([0.0; 2], |[first, second], piece| {
            let ([from, _, slope], [to, _, next_slope]) = (self.knots[piece], self.knots[piece + 1]);
            let ([square, cube], width) = (self.bends(piece), to - from);
            // A parabola lies within its Bézier points.
            let slopes = [slope, slope + square * width, next_slope].map(f64::abs);
            let bends = [2.0 * square, 2.0 * square + 6.0 * cube * width].map(f64::abs);
            [slopes.into_iter().fold(first, f64::max), bends.into_iter().fold(second, f64::max)]
        })
    }

    /// Holds every value for arguments within the finite range `over`.
    pub fn range(&self, over: Interval) -> Interval {
        let inner = self.knots.iter().map(|knot| knot[0]).filter(|&argument| over.contains(argument));
        let cuts: Vec<f64> = [over.low].into_iter().chain(inner).chain([over.high]).collect();
        let points = cuts.windows(2).flat_map(|cut| {
            let ([from, slope], [to, last_slope], third) = (self.at(cut[0]), self.at(cut[1]), (cut[1] - cut[0]) / 3.0);
            [from + slope * third, to - last_slope * third, to]
        });
        points.map(Interval::exactly).fold(Interval::exactly(self.at(over.low)[0]), Interval::hull)
    }
}

#[test]
fn a_spline_gives_a_parabola_back_and_stays_within_its_bounds() {
    let arguments = [0.0, 0.3, 0.4, 1.0, 1.7];
    let parabola = Curve::through(&arguments, &arguments.map(|x| x * x - x));
    let [value, slope] = parabola.at(0.8);
    assert!((value + 0.16).abs() < 1e-12 && (slope - 0.6).abs() < 1e-12);

    let wild = Curve::through(&arguments, &[0.0, 1.0, -0.5, 0.2, 0.0]);
    let ([steepest, sharpest], step) = (wild.steepest(), 1e-3);
    for argument in (-200..1900).map(|index| f64::from(index) * step) {
        let ([value, slope], [next_value, next_slope]) = (wild.at(argument), wild.at(argument + step));
        assert!(((next_value - value) / step - (slope + next_slope) / 2.0).abs() < 1e-2);
        assert!(slope.abs() <= steepest && (next_slope - slope).abs() <= sharpest * step * (1.0 + 1e-9));
        assert!(wild.range(Interval::new(argument - 0.25, argument + 0.1)).contains(value));
    }
}
