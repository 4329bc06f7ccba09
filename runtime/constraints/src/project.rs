//! Projection onto constraints by damped least squares: Newton steps of least length, within bounds on each variable.
//!
//! The damping is the error itself, as in Sugihara's Levenberg-Marquardt inverse kinematics (2011). That is stable far
//! away and at singularities, and vanishes at the end. A variable that a step would push past its bound is held, and
//! the step is found again.

use taskc_ir::Interval;
use taskc_kinematics::dot;

use crate::state::Wrt;
use crate::{Bound, State};

/// Projection aims this far inside the tolerance, to leave the rest for smoothing and sampling.
const AIM: f64 = 0.01;
const MOST_STEPS: usize = 2000;
/// No variable changes more than this in one step; beyond it the linear model says little.
const LONGEST_STEP: f64 = 0.6;
/// It gives up after this many steps that bring the error down by less than a tenth.
const STALLS: usize = 4;
/// The sum of the squared residuals at which it has converged.
const CONVERGED: f64 = 1e-11;
/// The damping is the first, and the second times the squared error, which counts up to the third.
const LEAST_DAMPING: f64 = 1e-9;
const ERROR_DAMPING: f64 = 0.05;
const LARGEST_DAMPING_ERROR: f64 = 4.0;

/// Linear equations: each row times the step should undo its residual.
#[derive(Default)]
pub(crate) struct Rows {
    width: usize,
    pub entries: Vec<f64>,
    pub residuals: Vec<f64>,
}

impl Rows {
    pub fn clear(&mut self, width: usize) {
        self.width = width;
        self.entries.clear();
        self.residuals.clear();
    }

    /// Adds a row of zeros.
    pub fn push(&mut self, residual: f64) -> &mut [f64] {
        let first = self.entries.len();
        self.residuals.push(residual);
        self.entries.resize(first + self.width, 0.0);
        &mut self.entries[first..]
    }
}

/// Working memory.
#[derive(Default)]
pub struct Projector {
    rows: Rows,
    factor: Vec<f64>,
    weights: Vec<f64>,
    step: Vec<f64>,
    /// 1 for each variable that may change, else 0.
    free: Vec<f64>,
    /// The columns of the variables that may change and that some row depends on, and the rows cut down to those.
    columns: Vec<usize>,
    packed: Vec<f64>,
}

impl Projector {
    /// Moves `state` towards where all `bounds` hold, with each variable in its range. Returns the worst excess.
    pub fn project(&mut self, bounds: &[Bound], state: &mut State, ranges: &[Interval]) -> f64 {
        if state.q().iter().zip(ranges).any(|(value, range)| !range.contains(*value)) {
            state.change(|q| q.iter_mut().zip(ranges).for_each(|(value, range)| *value = range.clamp(*value)));
        }
        self.descend(bounds, state, ranges, Wrt::Position)
    }

    /// The same for the state's velocity, with its positions fixed.
    pub fn project_velocity(&mut self, bounds: &[Bound], state: &mut State, ranges: &[Interval]) -> f64 {
        self.descend(bounds, state, ranges, Wrt::Velocity)
    }

    fn descend(&mut self, bounds: &[Bound], state: &mut State, ranges: &[Interval], wrt: Wrt) -> f64 {
        let mut least = f64::INFINITY;
        let mut stalls = 0;
        for remaining in (0..=MOST_STEPS).rev() {
            self.rows.clear(ranges.len());
            let excess = bounds.iter().map(|bound| bound.linearise(state, wrt, &mut self.rows)).fold(0.0, f64::max);
            let error: f64 = self.rows.residuals.iter().map(|residual| residual * residual).sum();

            // A base that is far from its goal gains a small share with each step, but a good way.
            stalls += usize::from(error > 0.9 * least && least.sqrt() - error.sqrt() < 0.1 * LONGEST_STEP);
            least = least.min(error);

            let values = if wrt == Wrt::Position { state.q() } else { &state.velocity };
            let has_converged = excess <= AIM && error < CONVERGED;
            if has_converged || stalls == STALLS || remaining == 0 || !self.find_step(values, ranges, error) {
                return excess;
            }

            let scale = LONGEST_STEP / self.step.iter().fold(LONGEST_STEP, |longest, step| step.abs().max(longest));
            let advance = |values: &mut [f64]| {
                for ((value, step), range) in values.iter_mut().zip(&self.step).zip(ranges) {
                    *value = range.clamp(*value + scale * step);
                }
            };
            match wrt {
                Wrt::Position => state.change(advance),
                Wrt::Velocity => advance(&mut state.velocity),
            }
        }
        f64::INFINITY
    }

    /// False if there is no finite step.
    fn find_step(&mut self, values: &[f64], ranges: &[Interval], error: f64) -> bool {
        self.free.clear();
        self.free.extend(ranges.iter().map(|range| f64::from(range.width() > 0.0)));
        loop {
            self.solve(LEAST_DAMPING + ERROR_DAMPING * error.min(LARGEST_DAMPING_ERROR));

            let mut blocked = false;
            for (((free, step), value), range) in self.free.iter_mut().zip(&self.step).zip(values).zip(ranges) {
                if *step < 0.0 && *value <= range.low || *step > 0.0 && *value >= range.high {
                    *free = 0.0;
                    blocked = true;
                }
            }
            if !blocked {
                return self.step.iter().all(|step| step.is_finite());
            }
        }
    }

    /// `step = -Jᵀ (J Jᵀ + damping)⁻¹ residuals`, by Cholesky's method, in memory that is kept between calls.
    fn solve(&mut self, damping: f64) {
        let Self { rows: Rows { width, entries, residuals }, factor, weights, step, free, columns, packed } = self;
        let whole_rows = || entries.chunks_exact((*width).max(1));
        columns.clear();
        columns.extend((0..*width).filter(|&column| free[column] > 0.0 && whole_rows().any(|row| row[column] != 0.0)));
        packed.clear();
        for row in whole_rows() {
            packed.extend(columns.iter().map(|&column| row[column]));
        }
        let count = residuals.len();
        let row = |index: usize| &packed[index * columns.len()..][..columns.len()];

        // Each row of the lower factor, and with it the forward substitution.
        factor.resize(count * count, 0.0);
        weights.clone_from(residuals);
        for i in 0..count {
            for j in 0..=i {
                let rest = dot(row(i), row(j)) - dot(&factor[i * count..][..j], &factor[j * count..][..j]);
                factor[i * count + j] =
                    if i == j { (rest.max(0.0) + damping).sqrt() } else { rest / factor[j * count + j] };
            }
            weights[i] = (weights[i] - dot(&factor[i * count..][..i], &weights[..i])) / factor[i * count + i];
        }

        // The back substitution, and with it the product with the transposed Jacobian.
        step.clear();
        step.resize(*width, 0.0);
        for i in (0..count).rev() {
            let known: f64 = (i + 1..count).map(|k| factor[k * count + i] * weights[k]).sum();
            weights[i] = (weights[i] - known) / factor[i * count + i];
            for (&column, entry) in columns.iter().zip(row(i)) {
                step[column] -= weights[i] * entry;
            }
        }
    }
}
