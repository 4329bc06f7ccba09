//! Gaussians over points, written as ellipsoids of three standard deviations.

use nalgebra::Matrix3;
use taskc_ir::Dimension;
use taskc_kinematics::{Iso, Rotation, Vec3};
use taskc_source::Rounding;

const DEVIATIONS: f64 = 3.0;
/// No deviation is taken to be less, in metres: rounding alone moves a centre by half as much.
const LEAST_DEVIATION: f64 = 1e-3;
/// An ellipsoid whose least radius is above this share of its largest is written without a rotation.
const ROUND: f64 = 0.8;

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
        let covariance = scatter / (count - 1.0).max(1.0);
        let shrinkage = (3.0 / count).min(1.0);
        Self { mean, covariance: covariance + Matrix3::identity() * shrinkage * covariance.trace() / 3.0 }
    }

    /// The root mean square distance from its mean.
    pub fn spread(&self) -> f64 {
        self.covariance.trace().sqrt()
    }

    /// `ellipsoid(...) at pose(...)`
    pub fn written(&self) -> String {
        let eigen = self.covariance.symmetric_eigen();
        let order = order_along_axes(&eigen.eigenvectors);
        let radii = order.map(|index| DEVIATIONS * eigen.eigenvalues[index].max(0.0).sqrt().hypot(LEAST_DEVIATION));

        let principal_axis = |axis: usize| {
            let column = Vec3::from(eigen.eigenvectors.column(order[axis]));
            column * column[axis].signum()
        };
        let rotation = if Vec3::from(radii).min() > ROUND * Vec3::from(radii).max() {
            Rotation::identity()
        } else {
            let x = principal_axis(0);
            let y = principal_axis(1);
            Rotation::from_basis_unchecked(&[x, y, x.cross(&y)])
        };

        let pose = Rounding::COARSE.pose(&Iso::from_parts(self.mean.into(), rotation));
        format!("ellipsoid(radii: {}) at {pose}", Rounding::COARSE.tuple(&radii, Dimension::LENGTH))
    }
}

/// The columns that lie most along x, y and z. Of the 24 ways to name an ellipsoid's axes, that reads best.
fn order_along_axes(eigenvectors: &Matrix3<f64>) -> [usize; 3] {
    let mut unused = vec![0, 1, 2];
    [0, 1, 2].map(|axis| {
        let along = |&slot: &usize| eigenvectors[(axis, unused[slot])].abs();
        let nearest = (0..unused.len()).max_by(|a, b| along(a).total_cmp(&along(b))).unwrap_or(0);
        unused.remove(nearest)
    })
}

/// `POINT in ellipsoids([...]) at ANCHOR`
pub fn sequence(point: &str, gaussians: &[Gaussian], anchor: &str) -> String {
    let items: Vec<String> = gaussians.iter().map(Gaussian::written).collect();
    format!("{point} in ellipsoids([{}]) at {anchor}", items.join(", "))
}
