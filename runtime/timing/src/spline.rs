//! Piecewise cubic paths, given by their points and slopes at knots.

use taskc_ir::Interval;

#[derive(Clone, Debug)]
pub struct Spline {
    width: usize,
    knots: Vec<f64>,
    points: Vec<f64>,
    slopes: Vec<f64>,
    /// The knots at which a further leg was appended.
    joins: Vec<usize>,
}

impl Spline {
    pub fn new(width: usize) -> Self {
        Self { width, knots: Vec::new(), points: Vec::new(), slopes: Vec::new(), joins: Vec::new() }
    }

    /// `knot` must be 0 at first, and then increase.
    pub fn push(&mut self, knot: f64, point: impl IntoIterator<Item = f64>, slope: impl IntoIterator<Item = f64>) {
        self.knots.push(knot);
        self.points.extend(point);
        self.slopes.extend(slope);
    }

    /// Goes on along `next`, which must begin with this spline's last point and slope.
    pub fn append(&mut self, next: &Self) {
        let (offset, skipped) = (self.length(), usize::from(!self.knots.is_empty()));
        self.joins.extend(self.knots.len().checked_sub(1));
        self.knots.extend(next.knots[skipped..].iter().map(|knot| knot + offset));
        self.points.extend(&next.points[skipped * self.width..]);
        self.slopes.extend(&next.slopes[skipped * self.width..]);
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn knots(&self) -> &[f64] {
        &self.knots
    }

    /// The last knot.
    pub fn length(&self) -> f64 {
        self.knots.last().copied().unwrap_or(0.0)
    }

    pub fn point(&self, knot: usize) -> &[f64] {
        &self.points[knot * self.width..][..self.width]
    }

    pub fn slope(&self, knot: usize) -> &[f64] {
        &self.slopes[knot * self.width..][..self.width]
    }

    /// The knots at which its legs begin, and its last.
    pub(crate) fn leg_ends(&self) -> Vec<usize> {
        [&[0], &self.joins[..], &[self.knots.len() - 1]].concat()
    }

    pub fn moves(&self, variable: usize) -> bool {
        self.moves_between(variable, [0, self.knots.len() - 1])
    }

    pub(crate) fn moves_between(&self, variable: usize, [first, last]: [usize; 2]) -> bool {
        let start = self.point(first)[variable];
        (first..=last).any(|knot| self.point(knot)[variable] != start || self.slope(knot)[variable] != 0.0)
    }

    /// The piece that holds `s`; beyond the ends, the nearest.
    pub fn piece_at(&self, s: f64) -> usize {
        self.knots[1..self.knots.len() - 1].partition_point(|&knot| knot <= s)
    }

    /// For each variable, its value and first three derivatives at `s` on `piece`.
    #[inline]
    pub fn derivatives_on(&self, piece: usize, s: f64) -> impl Iterator<Item = [f64; 4]> + '_ {
        let (inverse, x) = (1.0 / (self.knots[piece + 1] - self.knots[piece]), s - self.knots[piece]);
        let ends = self
            .point(piece)
            .iter()
            .zip(self.point(piece + 1))
            .zip(self.slope(piece).iter().zip(self.slope(piece + 1)));
        ends.map(move |((q0, q1), (d0, d1))| {
            let mean = (q1 - q0) * inverse;
            let (square, cube) = ((3.0 * mean - 2.0 * d0 - d1) * inverse, (d0 + d1 - 2.0 * mean) * inverse * inverse);
            [
                q0 + x * (d0 + x * (square + x * cube)),
                d0 + x * (2.0 * square + 3.0 * x * cube),
                2.0 * square + 6.0 * x * cube,
                6.0 * cube,
            ]
        })
    }

    #[inline]
    pub fn derivatives(&self, s: f64) -> impl Iterator<Item = [f64; 4]> + '_ {
        self.derivatives_on(self.piece_at(s), s)
    }

    pub fn at(&self, s: f64) -> impl Iterator<Item = f64> + '_ {
        self.derivatives(s).map(|[value, ..]| value)
    }

    /// Chooses the slopes so that the second derivative is continuous. An end for which `keep` is set keeps its slope;
    /// any other has no curvature.
    pub fn smooth(&mut self, keep: [bool; 2]) {
        let (last, width) = (self.knots.len() - 1, self.width);
        // A tridiagonal system, by elimination downwards and substitution upwards.
        let mut above = vec![0.0; last + 1];
        for knot in 0..=last {
            let weight = |piece: Option<usize>| {
                piece
                    .filter(|&piece| piece < last)
                    .map_or(0.0, |piece| 1.0 / (self.knots[piece + 1] - self.knots[piece]))
            };
            let (before, after, previous, next) =
                (weight(knot.checked_sub(1)), weight(Some(knot)), knot.saturating_sub(1), (knot + 1).min(last));
            if knot == 0 && keep[0] || knot == last && keep[1] {
                continue;
            }
            let pivot = 2.0 * (before + after) - before * above[previous];
            above[knot] = after / pivot;
            for column in 0..width {
                let [a, b, c] = [previous, knot, next].map(|knot| self.points[knot * width + column]);
                let right = 3.0 * ((b - a) * before * before + (c - b) * after * after);
                self.slopes[knot * width + column] = (right - before * self.slopes[previous * width + column]) / pivot;
            }
        }
        for index in (0..last * width).rev() {
            self.slopes[index] -= above[index / width] * self.slopes[index + width];
        }
    }

    /// Flattens the slopes that could carry a piece out of `ranges`, which the knots must keep.
    pub fn confine(&mut self, ranges: &[Interval]) {
        for (piece, ends) in self.knots.windows(2).enumerate() {
            // A cubic stays within its Bézier points, which lie a third of the way along its slopes.
            let third = (ends[1] - ends[0]) / 3.0;
            for (knot, reach) in [(piece, third), (piece + 1, -third)] {
                for (column, range) in ranges.iter().enumerate() {
                    let (point, slope) =
                        (self.points[knot * self.width + column], &mut self.slopes[knot * self.width + column]);
                    if !range.contains(point + reach * *slope) {
                        *slope = (range.clamp(point + reach * *slope) - range.clamp(point)) / reach;
                    }
                }
            }
        }
    }
}
