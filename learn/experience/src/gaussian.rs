//! Gaussians over points, written as ellipsoids of three standard deviations.

use nalgebra::Matrix3;
use taskc_ir::Dimension;
use taskc_kinematics::{Iso, Rotation, Vec3};
use taskc_source::Rounding;

const DEVIATIONS: f64 = 3.0;
/// No deviation is taken to be less, in metres: rounding alone moves a centre by half as much.
const LEAST_DEVIATION: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub struct Gaussian {
    pub mean: Vec3,
    pub covariance: Matrix3<f64>,
}

impl Gaussian {
    /// A few points lie in a plane by chance alone, so the fewer there are, the rounder it is made.
    pub fn of(points: &[Vec3]) -> Self {
        let count = points.len() as f64;
        let mean = points.iter().sum::<Vec3>() / count;
        let scatter: Matrix3<f64> = points.iter().map(|point| (point - mean) * (point - mean).transpose()).sum();
        let (covariance, doubt) = (scatter / (count - 1.0).max(1.0), (3.0 / count).min(1.0));
        Self { mean, covariance: covariance + Matrix3::identity() * doubt * covariance.trace() / 3.0 }
    }

    /// The root mean square distance from its mean.
    pub fn spread(&self) -> f64 {
        self.covariance.trace().sqrt()
    }

    /// `ellipsoid(...) at pose(...)`
    pub fn written(&self) -> String {
        let eigen = self.covariance.symmetric_eigen();
        // Of the 24 ways to name its axes, the one that is nearest to the anchor's reads best.
        let mut left = vec![0, 1, 2];
        let order = [0, 1, 2].map(|axis| {
            let lean = |&slot: &usize| eigen.eigenvectors[(axis, left[slot])].abs();
            left.remove((0..left.len()).max_by(|a, b| lean(a).total_cmp(&lean(b))).unwrap_or(0))
        });
        let [x, y] = [0, 1].map(|axis| {
            let column = Vec3::from(eigen.eigenvectors.column(order[axis]));
            column * column[axis].signum()
        });
        let radii = order.map(|index| DEVIATIONS * eigen.eigenvalues[index].max(0.0).sqrt().hypot(LEAST_DEVIATION));
        let is_round = Vec3::from(radii).min() > 0.8 * Vec3::from(radii).max();
        let turn = if is_round { Rotation::identity() } else { Rotation::from_basis_unchecked(&[x, y, x.cross(&y)]) };
        let pose = Rounding::COARSE.pose(&Iso::from_parts(self.mean.into(), turn));
        format!("ellipsoid(radii: {}) at {pose}", Rounding::COARSE.tuple(&radii, Dimension::LENGTH))
    }
}

/// `POINT in ellipsoids([...]) at ANCHOR`
pub fn sequence(point: &str, gaussians: &[Gaussian], anchor: &str) -> String {
    let items: Vec<String> = gaussians.iter().map(Gaussian::written).collect();
    format!("{point} in ellipsoids([{}]) at {anchor}", items.join(", "))
}
