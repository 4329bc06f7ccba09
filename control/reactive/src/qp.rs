//! A dense quadratic program by the dual active-set method, in memory that is fixed. See Goldfarb and Idnani, "A
//! numerically stable dual method for solving strictly convex quadratic programs" (1983).
//!
//! With `H = L Lᵀ` and `y = Lᵀ x`, it asks for the point of a polyhedron that is nearest to the free optimum. It starts
//! at that optimum, and makes the most violated constraint active until there is none.

use taskc_kinematics::dot;

/// A constraint may be violated by this much.
const TOLERANCE: f64 = 1e-8;
/// A unit row that keeps less of its squared length than this depends on the active ones.
const DEPENDENT: f64 = 1e-11;
/// A multiplier that falls more slowly than this cannot block a step.
const LEAST_DUAL_RATE: f64 = 1e-12;
/// Of the constraints that are softened: how far they give way, for each unit of their multiplier.
const COMPLIANCE: f64 = 1e-4;
/// Keeps a divisor from being zero.
const TINY: f64 = 1e-300;

/// When constraints conflict, the lowest gives way first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Priority {
    /// The distance that is kept from what moves unforeseen.
    SafetyDistance,
    /// Collision avoidance, and what the task keeps.
    Constraint,
    JointLimit,
}

#[derive(Clone, Copy)]
struct RightHandSide {
    bound: f64,
    priority: Priority,
}

#[derive(Clone, Copy)]
struct Active {
    constraint: usize,
    multiplier: f64,
}

/// Minimises `½ xᵀ H x - gᵀ x` such that `row · x <= bound` for each constraint. Matrices are stored by rows.
pub(crate) struct Qp {
    size: usize,
    /// The lower triangle of `H`, and `g`.
    hessian: Vec<f64>,
    linear_term: Vec<f64>,
    rows: Vec<f64>,
    sides: Vec<RightHandSide>,
    /// Constraints of this priority give way.
    softened: Option<Priority>,
    /// `L`.
    cholesky: Vec<f64>,
    active: Vec<Active>,
    most_active: usize,
    /// The rows of the active constraints in terms of `y`, with length 1, and the Cholesky factor of their Gram matrix.
    normals: Vec<f64>,
    gram: Vec<f64>,
    y: Vec<f64>,
    /// How fast each multiplier falls as the newest one grows.
    dual_rates: Vec<f64>,
    pub x: Vec<f64>,
}

/// Solves `L x = b` in place, for a lower triangle whose rows are `stride` apart.
fn substitute_forward(lower: &[f64], stride: usize, b: &mut [f64]) {
    for i in 0..b.len() {
        b[i] = (b[i] - dot(&lower[i * stride..][..i], &b[..i])) / lower[i * stride + i];
    }
}

/// The same for `Lᵀ`.
fn substitute_backward(lower: &[f64], stride: usize, b: &mut [f64]) {
    for i in (0..b.len()).rev() {
        b[i] /= lower[i * stride + i];
        let solved = b[i];
        for (value, entry) in b[..i].iter_mut().zip(&lower[i * stride..]) {
            *value -= entry * solved;
        }
    }
}

/// Turns row `i` of a symmetric matrix into that of its Cholesky factor, and returns the squared diagonal.
fn factorise_row(lower: &mut [f64], stride: usize, i: usize) -> f64 {
    let (done, row) = lower.split_at_mut(i * stride);
    substitute_forward(done, stride, &mut row[..i]);
    let pivot = row[i] - dot(&row[..i], &row[..i]);
    row[i] = pivot.max(TINY).sqrt();
    pivot
}

impl Qp {
    pub fn new(size: usize, most_constraints: usize) -> Self {
        // Softened constraints need not be independent, so more of them can be active than there are variables.
        let most_active = 4 * size + 1;
        Self {
            size,
            hessian: vec![0.0; size * size],
            linear_term: vec![0.0; size],
            rows: Vec::with_capacity(most_constraints * size),
            sides: Vec::with_capacity(most_constraints),
            softened: None,
            cholesky: vec![0.0; size * size],
            active: Vec::with_capacity(most_active),
            most_active,
            normals: vec![0.0; most_active * size],
            gram: vec![0.0; most_active * most_active],
            y: vec![0.0; size],
            dual_rates: vec![0.0; most_active],
            x: vec![0.0; size],
        }
    }

    /// The cost becomes `weight` times the squared distance from `target`.
    pub fn set_target(&mut self, target: &[f64], weight: f64) {
        self.hessian.fill(0.0);
        for (i, value) in target.iter().enumerate() {
            self.hessian[i * self.size + i] = weight;
            self.linear_term[i] = weight * value;
        }
    }

    /// Adds the square of `row · x - target` to the cost.
    pub fn add_least_squares(&mut self, row: &[f64], target: f64) {
        for (i, &entry) in row.iter().enumerate() {
            if entry == 0.0 {
                continue;
            }
            self.linear_term[i] += entry * target;
            for (sum, other) in self.hessian[i * self.size..][..=i].iter_mut().zip(row) {
                *sum += entry * other;
            }
        }
    }

    pub fn scale_bounds(&mut self, priority: Priority, factor: f64) {
        for side in self.sides.iter_mut().filter(|side| side.priority == priority) {
            side.bound *= factor;
        }
    }

    pub fn clear_constraints(&mut self) {
        self.rows.clear();
        self.sides.clear();
    }

    /// False if there is no room for it.
    pub fn add_constraint(&mut self, row: impl Iterator<Item = f64>, bound: f64, priority: Priority) -> bool {
        if self.sides.len() == self.sides.capacity() {
            return false;
        }
        self.rows.extend(row);
        self.sides.push(RightHandSide { bound, priority });
        true
    }

    /// False if the constraints conflict. Those that are `softened` give way like springs, and those of a lower
    /// priority are dropped, since they would drag the others along.
    pub fn solve(&mut self, softened: Option<Priority>) -> bool {
        let n = self.size;
        self.softened = softened;
        self.active.clear();

        self.cholesky.copy_from_slice(&self.hessian);
        for i in 0..n {
            factorise_row(&mut self.cholesky, n, i);
        }
        self.y.copy_from_slice(&self.linear_term);
        substitute_forward(&self.cholesky, n, &mut self.y);

        // The bound keeps the time of a control step finite, even if rounding makes the method cycle.
        let most_iterations = 12 * n + 8;
        for _ in 0..most_iterations {
            self.x.copy_from_slice(&self.y);
            substitute_backward(&self.cholesky, n, &mut self.x);

            let Some((constraint, violation)) = self.most_violated() else {
                return self.x.iter().all(|value| value.is_finite());
            };
            if self.active.len() == self.most_active || !self.activate(constraint, violation) {
                return false;
            }
        }
        false
    }

    /// Which constraint, and by how much.
    fn most_violated(&self) -> Option<(usize, f64)> {
        let mut worst = None;
        let mut worst_violation = TOLERANCE;
        for (constraint, (row, side)) in self.rows.chunks_exact(self.size.max(1)).zip(&self.sides).enumerate() {
            let violation = dot(row, &self.x) - side.bound;
            if violation > worst_violation
                && self.softened.is_none_or(|softened| side.priority >= softened)
                && self.active.iter().all(|active| active.constraint != constraint)
            {
                worst = Some((constraint, violation));
                worst_violation = violation;
            }
        }
        worst
    }

    /// Moves `y` onto a violated constraint, and drops the active ones whose multipliers reach zero on the way.
    fn activate(&mut self, constraint: usize, violation: f64) -> bool {
        let mut distance = violation / self.push_active(constraint);
        loop {
            let newest = self.active.len() - 1;
            let independence = self.extend_gram(newest);
            self.update_dual_rates();

            let full_step = if independence > DEPENDENT { distance / independence } else { f64::INFINITY };
            let blocking = self.first_blocking().filter(|&(_, step)| step < full_step);
            let step = blocking.map_or(full_step, |(_, step)| step);
            if !step.is_finite() {
                return false;
            }

            self.take_step(step);
            distance -= step * independence.max(0.0);
            match blocking {
                Some((position, _)) => self.drop_active(position),
                None => return true,
            }
        }
    }

    /// Returns the length of the constraint's row in terms of `y`.
    fn push_active(&mut self, constraint: usize) -> f64 {
        let n = self.size;
        let normal = &mut self.normals[self.active.len() * n..][..n];
        normal.copy_from_slice(&self.rows[constraint * n..][..n]);
        substitute_forward(&self.cholesky, n, normal);

        let length = dot(normal, normal).sqrt().max(TINY);
        for entry in normal {
            *entry /= length;
        }
        self.active.push(Active { constraint, multiplier: 0.0 });
        length
    }

    /// Makes row `i` of the Gram matrix's factor. Returns the squared length of what normal `i` has that the earlier
    /// ones lack.
    fn extend_gram(&mut self, i: usize) -> f64 {
        let n = self.size;
        let stride = self.most_active;
        for j in 0..=i {
            self.gram[i * stride + j] = dot(&self.normals[i * n..][..n], &self.normals[j * n..][..n]);
        }
        if Some(self.sides[self.active[i].constraint].priority) == self.softened {
            self.gram[i * stride + i] += COMPLIANCE;
        }
        factorise_row(&mut self.gram, stride, i)
    }

    fn update_dual_rates(&mut self) {
        let newest = self.active.len() - 1;
        let older = &mut self.dual_rates[..newest];
        older.copy_from_slice(&self.gram[newest * self.most_active..][..newest]);
        substitute_backward(&self.gram, self.most_active, older);
        self.dual_rates[newest] = -1.0;
    }

    /// The position in the active set whose multiplier reaches zero first, and after how long a step.
    fn first_blocking(&self) -> Option<(usize, f64)> {
        (0..self.active.len() - 1)
            .filter(|&i| self.dual_rates[i] > LEAST_DUAL_RATE)
            .map(|i| (i, self.active[i].multiplier / self.dual_rates[i]))
            .min_by(|(_, a), (_, b)| a.total_cmp(b))
    }

    fn take_step(&mut self, step: f64) {
        let normals = self.normals.chunks_exact(self.size);
        for ((active, rate), normal) in self.active.iter_mut().zip(&self.dual_rates).zip(normals) {
            active.multiplier -= step * rate;
            for (y, entry) in self.y.iter_mut().zip(normal) {
                *y += step * rate * entry;
            }
        }
    }

    /// Leaves the newest constraint's row of the Gram factor to be made again.
    fn drop_active(&mut self, position: usize) {
        let n = self.size;
        self.normals.copy_within((position + 1) * n..self.active.len() * n, position * n);
        self.active.remove(position);
        for i in position..self.active.len() - 1 {
            self.extend_gram(i);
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
            qp.set_target(&target, 3.0);
            rows.iter()
                .for_each(|(row, bound)| assert!(qp.add_constraint(row.iter().copied(), *bound, Priority::Constraint)));
            assert!(qp.solve(None));
            assert!(qp.x.iter().zip(nearest(target, &rows)).all(|(ours, theirs)| (ours - theirs).abs() < 1e-6));
        }
    }

    #[test]
    fn conflicting_rows_fail_or_meet_halfway() {
        let mut qp = Qp::new(2, 3);
        qp.set_target(&[0.0, 0.0], 1.0);
        qp.add_least_squares(&[0.0, 1.0], 4.0);
        for (row, bound) in [([1.0, 0.0], 1.0), ([-1.0, 0.0], -3.0)] {
            assert!(qp.add_constraint(row.into_iter(), bound, Priority::Constraint));
        }
        assert!(!qp.solve(None) && qp.solve(Some(Priority::Constraint)));
        assert!((qp.x[0] - 2.0).abs() < 1e-3 && (qp.x[1] - 2.0).abs() < 1e-9);
    }
}
