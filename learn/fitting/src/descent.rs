//! Levenberg and Marquardt's damped least squares.

use nalgebra::{DMatrix, DVector};

/// The damping starts at the first, and grows by the second this many times at most.
const DAMPING: (f64, f64, usize) = (1e-9, 30.0, 8);

/// The normal equations of a linearised problem.
pub struct Normal {
    matrix: DMatrix<f64>,
    gradient: DVector<f64>,
}

impl Normal {
    pub fn new(parameters: usize) -> Self {
        Self { matrix: DMatrix::zeros(parameters, parameters), gradient: DVector::zeros(parameters) }
    }

    /// Asks that the change of the parameters, times their `slopes`, be `wanted`.
    pub fn add(&mut self, slopes: &[(usize, f64)], wanted: f64) {
        let size = self.gradient.len();
        for &(column, slope) in slopes {
            self.gradient[column] += slope * wanted;
            let entries = &mut self.matrix.as_mut_slice()[column * size..][..size];
            slopes.iter().for_each(|&(row, other)| entries[row] += slope * other);
        }
    }

    /// The first of ever shorter steps whose outcome `accept` takes. Directions that nothing decides stay as they are.
    pub fn step<T>(&self, mut accept: impl FnMut(&[f64]) -> Option<T>) -> Option<T> {
        let (first, growth, attempts) = DAMPING;
        let floor = self.matrix.diagonal().max() * 1e-4;
        (0..attempts).find_map(|attempt| {
            let mut damped = self.matrix.clone();
            damped.set_diagonal(
                &self.matrix.diagonal().map(|it| it + first * growth.powi(attempt as i32) * (it + floor)),
            );
            accept(damped.cholesky()?.solve(&self.gradient).as_slice())
        })
    }
}

/// One step that lessens the squares of `residuals`, by finite differences of `nudged`, and how much it gains.
pub fn descend<T>(
    parameters: usize,
    nudged: impl Fn(&[f64]) -> T,
    residuals: impl Fn(&T) -> Vec<f64>,
) -> Option<(T, f64)> {
    const STEP: f64 = 1e-7;
    let moved = |parameter| (0..parameters).map(|own| if own == parameter { STEP } else { 0.0 }).collect::<Vec<_>>();
    let columns: Vec<Vec<f64>> = (0..=parameters).map(|parameter| residuals(&nudged(&moved(parameter)))).collect();
    let (here, mut normal, mut slopes) = (&columns[parameters], Normal::new(parameters), Vec::new());
    for (row, residual) in here.iter().enumerate() {
        slopes.clear();
        slopes.extend((0..parameters).map(|column| (column, (columns[column][row] - residual) / STEP)));
        normal.add(&slopes, -residual);
    }
    let squares = |values: &[f64]| taskc_kinematics::dot(values, values);
    normal.step(|step| {
        let next = nudged(step);
        let gain = squares(here) - squares(&residuals(&next));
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
