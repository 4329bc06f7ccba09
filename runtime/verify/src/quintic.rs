//! The quintic that a controller lays through two samples' positions, velocities and accelerations.

use taskc_ir::{Plan, Samples};

/// A position may be off by this share of the numbers that it was worked out from.
const RELATIVE_NOISE: f64 = 2e-15;
/// The cubics that stand in for a quintic stray from it by about this many radians or metres at most.
const STRAY: f64 = 1e-7;
const MOST_CUBICS: f64 = 64.0;
const BISECTIONS: usize = 40;

/// One variable between two samples.
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    /// Position, velocity and acceleration at each end.
    pub ends: [[f64; 3]; 2],
    pub times: [f64; 2],
}

impl Piece {
    fn duration(&self) -> f64 {
        self.times[1] - self.times[0]
    }

    /// The coefficients of the cubic, lowest first, in a time that runs from 0 to 1.
    fn cubic(&self) -> [f64; 4] {
        let [[q0, v0, _], [q1, v1, _]] = self.ends;
        let [slope0, slope1] = [v0, v1].map(|velocity| velocity * self.duration());
        let way = q1 - q0;
        [q0, slope0, 3.0 * way - 2.0 * slope0 - slope1, slope0 + slope1 - 2.0 * way]
    }

    /// By how much the cubic's second derivative misses the samples' at each end, in that same time.
    fn misses(&self) -> [f64; 2] {
        let [_, _, square, cube] = self.cubic();
        let [first, last] = self.ends.map(|[_, _, acceleration]| acceleration * self.duration().powi(2));
        [first - 2.0 * square, last - 2.0 * square - 6.0 * cube]
    }

    /// The cubic plus `x²(1 - x)² (miss0 (1 - x) + miss1 x) / 2`.
    fn quintic(&self) -> [f64; 6] {
        let [c0, c1, c2, c3] = self.cubic();
        let [first, last] = self.misses().map(|miss| miss / 2.0);
        [c0, c1, c2 + first, c3 - 3.0 * first + last, 3.0 * first - 2.0 * last, last - first]
    }

    /// Whether the quintic is the cubic, as far as rounding lets one tell.
    pub fn is_cubic(&self) -> bool {
        let [position, velocity, _] = self.ends[1];
        let size = 1.0 + position.abs() + velocity.abs() * self.times[1];
        self.misses().iter().all(|miss| miss.abs() <= 6.0 * RELATIVE_NOISE * size)
    }

    /// The largest size of the velocity, the acceleration and the jerk, on the cubic or the quintic.
    pub fn peaks(&self) -> [f64; 3] {
        if self.is_cubic() {
            // The samples themselves are more accurate than differences of their positions.
            let [[_, v0, a0], [_, v1, a1]] = self.ends;
            let jerk = (a1 - a0) / self.duration();
            let turning = if a0 * a1 < 0.0 { v0 - a0 * a0 / (2.0 * jerk) } else { v0 };
            return [v0.abs().max(v1.abs()).max(turning.abs()), a0.abs().max(a1.abs()), jerk.abs()];
        }

        let mut curves = [self.cubic().to_vec(), self.quintic().to_vec()];
        [1, 2, 3].map(|order| {
            curves = curves.each_ref().map(|curve| derivative(curve));
            peak(&curves[0]).max(peak(&curves[1])) / self.duration().powi(order)
        })
    }

    /// Position, velocity and acceleration on the quintic, at a `share` of the way.
    fn at(&self, share: f64) -> [f64; 3] {
        let mut curve = self.quintic().to_vec();
        [0, 1, 2].map(|order| {
            let value = evaluate(&curve, share) / self.duration().powi(order);
            curve = derivative(&curve);
            value
        })
    }
}

fn evaluate(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

fn derivative(coefficients: &[f64]) -> Vec<f64> {
    coefficients.iter().enumerate().skip(1).map(|(power, coefficient)| power as f64 * coefficient).collect()
}

/// 0, the places after it at which the polynomial turns, and 1.
fn turning_points(coefficients: &[f64]) -> Vec<f64> {
    let slope = derivative(coefficients);
    let mut points = vec![0.0];
    if slope.len() > 1 {
        // Between its own turning points the slope has one zero at most.
        for pair in turning_points(&slope).windows(2) {
            let is_rising = |x: f64| evaluate(&slope, x) > 0.0;
            let [mut low, mut high] = [pair[0], pair[1]];
            if is_rising(low) == is_rising(high) {
                continue;
            }
            for _ in 0..BISECTIONS {
                let middle = (low + high) / 2.0;
                if is_rising(middle) == is_rising(low) { low = middle } else { high = middle }
            }
            points.push(low);
        }
    }
    points.push(1.0);
    points
}

/// Its largest size between 0 and 1.
fn peak(coefficients: &[f64]) -> f64 {
    turning_points(coefficients).into_iter().map(|x| evaluate(coefficients, x).abs()).fold(0.0, f64::max)
}

fn pieces(samples: &Samples, row: usize) -> impl Iterator<Item = Piece> {
    let times = [samples.t[row], samples.t[row + 1]];
    let state = |row: usize, column: usize| [&samples.q, &samples.v, &samples.a].map(|rows| rows[row][column]);
    (0..samples.q[row].len()).map(move |column| Piece { ends: [state(row, column), state(row + 1, column)], times })
}

/// The plan with so many further samples on its quintics that their cubics follow those. `None` if it needs none.
pub(crate) fn as_cubics(plan: &Plan) -> Option<Plan> {
    let mut refined = None;
    for (number, segment) in plan.segments.iter().enumerate() {
        let cubics_for = |row: usize| {
            let all = pieces(&segment.trajectory, row).chain(segment.objects.iter().flat_map(|it| pieces(it, row)));
            let miss = all.flat_map(|piece| piece.misses()).fold(0.0, |most, miss| miss.abs().max(most));
            // The two are a 32nd of the miss apart, and the error of a cubic falls with the fourth power of its length.
            if miss / 32.0 <= STRAY { 1 } else { (miss / STRAY).powf(0.25).ceil().min(MOST_CUBICS) as usize }
        };
        let counts: Vec<usize> = (0..segment.trajectory.t.len() - 1).map(cubics_for).collect();

        if counts.iter().any(|&count| count > 1) {
            let own = &mut refined.get_or_insert_with(|| plan.clone()).segments[number];
            own.trajectory = subdivided(&segment.trajectory, &counts);
            own.objects = segment.objects.as_ref().map(|objects| subdivided(objects, &counts));
        }
    }
    refined
}

/// Each piece is cut into its entry of `counts`.
fn subdivided(samples: &Samples, counts: &[usize]) -> Samples {
    let mut finer = Samples::default();
    for row in 0..samples.t.len() {
        finer.t.push(samples.t[row]);
        finer.q.push(samples.q[row].clone());
        finer.v.push(samples.v[row].clone());
        finer.a.push(samples.a[row].clone());

        let count = counts.get(row).copied().unwrap_or(1);
        for share in (1..count).map(|part| part as f64 / count as f64) {
            let states: Vec<[f64; 3]> = pieces(samples, row).map(|piece| piece.at(share)).collect();
            finer.t.push(samples.t[row] + share * (samples.t[row + 1] - samples.t[row]));
            for (order, rows) in [&mut finer.q, &mut finer.v, &mut finer.a].into_iter().enumerate() {
                rows.push(states.iter().map(|state| state[order]).collect());
            }
        }
    }
    finer
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_minimum_jerk_motion_has_its_known_peaks() {
        let piece = Piece { ends: [[0.0; 3], [1.0, 0.0, 0.0]], times: [1.0, 3.0] };
        // The cubic's acceleration of 6 is above the quintic's 10 / √3.
        let due = [15.0 / 8.0 / 2.0, 6.0 / 4.0, 60.0 / 8.0];
        assert!(piece.peaks().iter().zip(due).all(|(peak, due)| (peak - due).abs() < 1e-9), "{:?}", piece.peaks());
        assert!((piece.at(0.25)[0] - (10.0 / 64.0 - 15.0 / 256.0 + 6.0 / 1024.0)).abs() < 1e-12);
    }

    #[test]
    fn a_quintic_meets_both_samples() {
        let piece = Piece { ends: [[0.3, -1.0, 4.0], [0.5, 2.0, -7.0]], times: [0.2, 0.5] };
        for (share, end) in [0.0, 1.0].into_iter().zip(piece.ends) {
            assert!(piece.at(share).iter().zip(end).all(|(value, due)| (value - due).abs() < 1e-9));
        }
    }

    #[test]
    fn samples_of_a_cubic_make_no_other_curve() {
        let state = |t: f64| [t.powi(3) - t, 3.0 * t * t - 1.0, 6.0 * t];
        let piece = Piece { ends: [state(-0.5), state(0.25)], times: [0.0, 0.75] };
        assert!(piece.is_cubic());
        assert_eq!(piece.peaks(), [1.0, 3.0, 6.0]);
    }
}
