//! The Levenberg-Marquardt method: Gauss-Newton steps, damped until one of them helps.

use nalgebra::{DMatrix, DVector};

/// The damping starts near none, as a share of the diagonal, and grows by a factor after each refused step.
const FIRST_DAMPING: f64 = 1e-9;
const DAMPING_GROWTH: f64 = 30.0;
const ATTEMPTS: i32 = 8;
/// Every parameter is damped as if its diagonal entry were larger by this share of the largest, since it may be zero.
const DIAGONAL_FLOOR: f64 = 1e-4;
/// The step of the forward differences.
const DIFFERENCE_STEP: f64 = 1e-7;

/// The normal equations of a linearised problem: JᵀJ x = Jᵀb.
pub struct NormalEquations {
    matrix: DMatrix<f64>,
    right_side: DVector<f64>,
}

impl NormalEquations {
    pub fn new(parameters: usize) -> Self {
        Self { matrix: DMatrix::zeros(parameters, parameters), right_side: DVector::zeros(parameters) }
    }

    /// Asks that the parameters' change, times a sparse row of the Jacobian, be `wanted`.
    pub fn add(&mut self, jacobian_row: &[(usize, f64)], wanted: f64) {
        let size = self.right_side.len();
        for &(column, slope) in jacobian_row {
            self.right_side[column] += slope * wanted;
            let entries = &mut self.matrix.as_mut_slice()[column * size..][..size];
            for &(row, other_slope) in jacobian_row {
                entries[row] += slope * other_slope;
            }
        }
    }

    /// The first of ever shorter steps whose outcome `accept` takes. Directions that nothing decides stay as they are.
    pub fn step<T>(&self, mut accept: impl FnMut(&[f64]) -> Option<T>) -> Option<T> {
        let diagonal = self.matrix.diagonal();
        let floor = diagonal.max() * DIAGONAL_FLOOR;
        (0..ATTEMPTS).find_map(|attempt| {
            let damping = FIRST_DAMPING * DAMPING_GROWTH.powi(attempt);
            let mut damped = self.matrix.clone();
            damped.set_diagonal(&diagonal.map(|entry| entry + damping * (entry + floor)));
            accept(damped.cholesky()?.solve(&self.right_side).as_slice())
        })
    }
}

/// One step that lessens the sum of the squared `residuals`, and by how much it does.
///
/// `perturbed` gives the model after a change of its parameters. The Jacobian comes from forward differences.
pub fn descend<T>(
    parameters: usize,
    perturbed: impl Fn(&[f64]) -> T,
    residuals: impl Fn(&T) -> Vec<f64>,
) -> Option<(T, f64)> {
    let mut change = vec![0.0; parameters];
    let mut nearby = Vec::with_capacity(parameters);
    for parameter in 0..parameters {
        change[parameter] = DIFFERENCE_STEP;
        nearby.push(residuals(&perturbed(&change)));
        change[parameter] = 0.0;
    }
    let current = residuals(&perturbed(&change));

    let mut equations = NormalEquations::new(parameters);
    let mut jacobian_row = Vec::new();
    for (row, residual) in current.iter().enumerate() {
        jacobian_row.clear();
        jacobian_row.extend((0..parameters).map(|column| (column, (nearby[column][row] - residual) / DIFFERENCE_STEP)));
        equations.add(&jacobian_row, -residual);
    }

    let sum_of_squares = |values: &[f64]| taskc_kinematics::dot(values, values);
    equations.step(|step| {
        let next = perturbed(step);
        let gain = sum_of_squares(&current) - sum_of_squares(&residuals(&next));
        (gain > 0.0).then_some((next, gain))
    })
}

#[test]
fn descent_finds_the_foot_of_rosenbrocks_valley() {
    let mut at = [-1.2, 1.0];
    for _ in 0..200 {
        let step = descend(2, |step| [at[0] + step[0], at[1] + step[1]], |[x, y]| vec![10.0 * (y - x * x), 1.0 - x]);
        at = step.map_or(at, |(next, _)| next);
    }
    assert!((at[0] - 1.0).abs() < 1e-6 && (at[1] - 1.0).abs() < 1e-6, "{at:?}");
}
