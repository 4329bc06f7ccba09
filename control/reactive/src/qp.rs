//! A dense quadratic program by the dual active-set method (Goldfarb and Idnani, 1983), in memory that is fixed.
//!
//! With `H = L Lᵀ` and `y = Lᵀ x`, it asks for the point of a polyhedron that is nearest to the free optimum.

use taskc_kinematics::dot;

/// A row may be broken by this much.
const SLACK: f64 = 1e-8;
/// A unit row that keeps less of its squared length than this depends on the active ones.
const DEPENDENT: f64 = 1e-11;
/// Of the rows that give way: how far, for each unit of their multiplier.
const COMPLIANCE: f64 = 1e-4;

/// The order in which rows give way when they conflict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    /// The wide berth around what moves unforeseen.
    Berth,
    Safety,
    Limit,
}

/// Minimises `½ xᵀ H x - pullᵀ x` such that `row · x <= bound` for each row.
pub(crate) struct Qp {
    size: usize,
    /// Its lower triangle, by rows.
    hessian: Vec<f64>,
    pull: Vec<f64>,
    rows: Vec<f64>,
    bounds: Vec<(f64, Rank)>,
    /// Rows of this rank give way.
    yielding: Option<Rank>,
    factor: Vec<f64>,
    /// The active rows' numbers and multipliers, the rows for `y` with length 1, and the factor of their Gram matrix.
    active: Vec<(usize, f64)>,
    units: Vec<f64>,
    gram: Vec<f64>,
    y: Vec<f64>,
    shares: Vec<f64>,
    pub x: Vec<f64>,
}

/// Solves `L x = b` in place, for a lower triangle whose rows are `stride` apart.
fn forward(lower: &[f64], stride: usize, b: &mut [f64]) {
    for i in 0..b.len() {
        b[i] = (b[i] - dot(&lower[i * stride..][..i], &b[..i])) / lower[i * stride + i];
    }
}

/// The same for `Lᵀ`.
fn backward(lower: &[f64], stride: usize, b: &mut [f64]) {
    for i in (0..b.len()).rev() {
        b[i] /= lower[i * stride + i];
        let solved = b[i];
        b[..i].iter_mut().zip(&lower[i * stride..]).for_each(|(value, entry)| *value -= entry * solved);
    }
}

/// Turns row `i` of a symmetric matrix into that of its Cholesky factor, and returns the squared diagonal.
fn factorise_row(lower: &mut [f64], stride: usize, i: usize) -> f64 {
    let (done, row) = lower.split_at_mut(i * stride);
    forward(done, stride, &mut row[..i]);
    let rest = row[i] - dot(&row[..i], &row[..i]);
    row[i] = rest.max(1e-300).sqrt();
    rest
}

impl Qp {
    pub fn new(size: usize, most_rows: usize) -> Self {
        let (zeros, most_active) = (|count: usize| vec![0.0; count], 4 * size + 1);
        Self {
            size,
            hessian: zeros(size * size),
            pull: zeros(size),
            rows: Vec::with_capacity(most_rows * size),
            bounds: Vec::with_capacity(most_rows),
            yielding: None,
            factor: zeros(size * size),
            active: Vec::with_capacity(most_active),
            units: zeros(most_active * size),
            gram: zeros(most_active * most_active),
            y: zeros(size),
            shares: zeros(most_active),
            x: zeros(size),
        }
    }

    /// The cost becomes `weight` times the squared distance from `target`.
    pub fn prefer(&mut self, target: &[f64], weight: f64) {
        self.hessian.fill(0.0);
        self.hessian.iter_mut().step_by(self.size + 1).for_each(|entry| *entry = weight);
        self.pull.iter_mut().zip(target).for_each(|(pull, target)| *pull = weight * target);
    }

    /// Adds the square of `row · x - target` to the cost.
    pub fn wish(&mut self, row: &[f64], target: f64) {
        for (i, &entry) in row.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
            self.pull[i] += entry * target;
            self.hessian[i * self.size..][..=i].iter_mut().zip(row).for_each(|(sum, other)| *sum += entry * other);
        }
    }

    /// Asks only `share` of what each row of this rank has asked.
    pub fn ease(&mut self, rank: Rank, share: f64) {
        self.bounds.iter_mut().filter(|(_, own)| *own == rank).for_each(|(bound, _)| *bound *= share);
    }

    pub fn clear_rows(&mut self) {
        self.rows.clear();
        self.bounds.clear();
    }

    /// False if there is no room for it.
    pub fn require(&mut self, row: impl Iterator<Item = f64>, bound: f64, rank: Rank) -> bool {
        let fits = self.bounds.len() < self.bounds.capacity();
        if fits {
            self.rows.extend(row);
            self.bounds.push((bound, rank));
        }
        fits
    }

    /// Makes row `i` of the Gram matrix's factor, and returns what the row has that the earlier ones lack.
    fn extend_gram(&mut self, i: usize) -> f64 {
        let (n, stride) = (self.size, self.shares.len());
        for j in 0..=i {
            self.gram[i * stride + j] = dot(&self.units[i * n..][..n], &self.units[j * n..][..n]);
        }
        self.gram[i * stride + i] +=
            if Some(self.bounds[self.active[i].0].1) == self.yielding { COMPLIANCE } else { 0.0 };
        factorise_row(&mut self.gram, stride, i)
    }

    /// False if the rows conflict. Those of the rank `yielding` give way like springs, and those below it are dropped,
    /// since they would drag the others along.
    pub fn solve(&mut self, yielding: Option<Rank>) -> bool {
        let n = self.size;
        self.yielding = yielding;
        self.factor.copy_from_slice(&self.hessian);
        (0..n).for_each(|i| _ = factorise_row(&mut self.factor, n, i));
        self.y.copy_from_slice(&self.pull);
        forward(&self.factor, n, &mut self.y);
        self.active.clear();
        for _ in 0..12 * n + 8 {
            self.x.copy_from_slice(&self.y);
            backward(&self.factor, n, &mut self.x);
            let mut worst = (None, SLACK);
            for (index, (row, (bound, rank))) in self.rows.chunks_exact(n.max(1)).zip(&self.bounds).enumerate() {
                let excess = dot(row, &self.x) - bound;
                if excess > worst.1 && Some(*rank) >= yielding && self.active.iter().all(|active| active.0 != index) {
                    worst = (Some(index), excess);
                }
            }
            let Some(index) = worst.0 else { return self.x.iter().all(|value| value.is_finite()) };
            if self.active.len() == self.shares.len() || !self.activate(index, worst.1) {
                return false;
            }
        }
        false
    }

    /// Moves `y` onto a broken row, and drops the active ones that stop pushing on the way.
    fn activate(&mut self, index: usize, excess: f64) -> bool {
        let (n, stride) = (self.size, self.shares.len());
        let unit = &mut self.units[self.active.len() * n..][..n];
        unit.copy_from_slice(&self.rows[index * n..][..n]);
        forward(&self.factor, n, unit);
        let length = dot(unit, unit).sqrt().max(1e-300);
        unit.iter_mut().for_each(|entry| *entry /= length);
        self.active.push((index, 0.0));
        let mut excess = excess / length;
        loop {
            let last = self.active.len() - 1;
            let own = self.extend_gram(last);
            let shares = &mut self.shares[..=last];
            shares[..last].copy_from_slice(&self.gram[last * stride..][..last]);
            backward(&self.gram, stride, &mut shares[..last]);
            shares[last] = -1.0;
            let full = if own > DEPENDENT { excess / own } else { f64::INFINITY };
            let ratios = (0..last).filter(|&i| shares[i] > 1e-12).map(|i| (i, self.active[i].1 / shares[i]));
            let blocking = ratios.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, ratio)| *ratio < full);
            let step = blocking.map_or(full, |(_, ratio)| ratio);
            if !step.is_finite() {
                return false;
            }
            for ((active, share), unit) in self.active.iter_mut().zip(&*shares).zip(self.units.chunks_exact(n)) {
                active.1 -= step * share;
                self.y.iter_mut().zip(unit).for_each(|(y, entry)| *y += step * share * entry);
            }
            excess -= step * own.max(0.0);
            let Some((dropped, _)) = blocking else { return true };
            self.active.remove(dropped);
            self.units.copy_within((dropped + 1) * n..(last + 1) * n, dropped * n);
            (dropped..last - 1).for_each(|i| _ = self.extend_gram(i));
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use taskc_constraints::Rng;

    use super::*;

    /// The nearest point of a polyhedron, by Dykstra's projections.
    fn nearest(mut x: Vec<f64>, rows: &[(Vec<f64>, f64)]) -> Vec<f64> {
        let mut pushes = vec![0.0; rows.len()];
        for _ in 0..20_000 {
            for ((row, bound), push) in rows.iter().zip(&mut pushes) {
                let more = ((dot(row, &x) - bound) / dot(row, row)).max(-*push);
                x.iter_mut().zip(row).for_each(|(x, entry)| *x -= more * entry);
                *push += more;
            }
        }
        x
    }

    #[test]
    fn it_agrees_with_alternating_projections() {
        let mut rng = Rng::seed_from_u64(1);
        for size in (1..8).cycle().take(35) {
            let mut draw = |scale: f64| (0..size).map(|_| rng.random_range(-scale..scale)).collect::<Vec<f64>>();
            let (target, mut qp) = (draw(4.0), Qp::new(size, 12));
            let rows: Vec<_> = (0..12).map(|_| (draw(1.0), draw(1.0)[0].abs())).collect();
            qp.prefer(&target, 3.0);
            rows.iter().for_each(|(row, bound)| assert!(qp.require(row.iter().copied(), *bound, Rank::Safety)));
            assert!(qp.solve(None));
            assert!(qp.x.iter().zip(nearest(target, &rows)).all(|(ours, theirs)| (ours - theirs).abs() < 1e-6));
        }
    }

    #[test]
    fn conflicting_rows_fail_or_meet_halfway() {
        let mut qp = Qp::new(2, 3);
        qp.prefer(&[0.0, 0.0], 1.0);
        qp.wish(&[0.0, 1.0], 4.0);
        for (row, bound) in [([1.0, 0.0], 1.0), ([-1.0, 0.0], -3.0)] {
            assert!(qp.require(row.into_iter(), bound, Rank::Safety));
        }
        assert!(!qp.solve(None) && qp.solve(Some(Rank::Safety)));
        assert!((qp.x[0] - 2.0).abs() < 1e-3 && (qp.x[1] - 2.0).abs() < 1e-9);
    }
}
