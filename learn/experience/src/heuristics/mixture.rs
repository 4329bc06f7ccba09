//! A mixture of Gaussians over progress and position, and the regression of position on progress (Calinon et al., 2007).

use nalgebra::{Matrix3, Matrix4, Vector4};
use taskc_kinematics::Vec3;

use crate::gaussian::Gaussian;

const ITERATIONS: usize = 30;
/// Added to each variance, since plans often agree exactly in some coordinate.
const FLOOR: f64 = 2.5e-7;

/// The first coordinate is the progress.
struct Component {
    weight: f64,
    mean: Vector4<f64>,
    covariance: Matrix4<f64>,
}

pub struct Mixture(Vec<Component>);

/// Shares that sum to 1, from their logarithms.
fn shares(logarithms: Vec<f64>) -> Vec<f64> {
    let most = logarithms.iter().copied().fold(f64::MIN, f64::max);
    let total: f64 = logarithms.iter().map(|value| (value - most).exp()).sum();
    logarithms.iter().map(|value| (value - most).exp() / total).collect()
}

impl Mixture {
    /// By expectation maximisation, from `count` equal slices of the progress, over which each path is spread evenly.
    pub fn fit(paths: &[Vec<Vec3>], count: usize) -> Self {
        let points: Vec<Vector4<f64>> = paths
            .iter()
            .flat_map(|path| path.iter().enumerate().map(|(i, p)| p.insert_row(0, i as f64 / (path.len() - 1) as f64)))
            .collect();
        let slice = |point: &Vector4<f64>| ((point[0] * count as f64) as usize).min(count - 1);
        let mut belongs: Vec<Vec<f64>> =
            points.iter().map(|point| (0..count).map(|index| f64::from(index == slice(point))).collect()).collect();
        let mut components = Vec::new();
        for _ in 0..ITERATIONS {
            let component = |index: usize| {
                let weighted = || points.iter().zip(&belongs).map(|(point, shares)| (point, shares[index]));
                let weight = weighted().map(|(_, share)| share).sum::<f64>().max(1e-12);
                let mean = weighted().map(|(point, share)| point * share).sum::<Vector4<f64>>() / weight;
                let scatter: Matrix4<f64> =
                    weighted().map(|(point, share)| (point - mean) * (point - mean).transpose() * share).sum();
                Component { weight, mean, covariance: scatter / weight + Matrix4::identity() * FLOOR }
            };
            components = (0..count).map(component).collect();
            let inverses: Vec<_> =
                components.iter().map(|it| it.covariance.try_inverse().unwrap_or_default()).collect();
            let scales: Vec<f64> =
                components.iter().map(|it| it.weight.ln() - it.covariance.determinant().ln() / 2.0).collect();
            for (point, belongs) in points.iter().zip(&mut belongs) {
                let away = |index: usize| point - components[index].mean;
                *belongs =
                    shares((0..count).map(|i| scales[i] - away(i).dot(&(inverses[i] * away(i))) / 2.0).collect());
            }
        }
        Self(components)
    }

    /// The mean and covariance of the positions at `progress`.
    pub fn at(&self, progress: f64) -> Gaussian {
        let likelihood = |Component { weight, mean, covariance }: &Component| {
            weight.ln() - (covariance[0].ln() + (progress - mean[0]).powi(2) / covariance[0]) / 2.0
        };
        let (mut mean, mut square) = (Vec3::zeros(), Matrix3::zeros());
        for (component, share) in self.0.iter().zip(shares(self.0.iter().map(likelihood).collect())) {
            let Component { mean: centre, covariance, .. } = component;
            let slope: Vec3 = covariance.fixed_view::<3, 1>(1, 0) / covariance[0];
            let own = centre.remove_row(0) + slope * (progress - centre[0]);
            let spread = covariance.fixed_view::<3, 3>(1, 1) - slope * slope.transpose() * covariance[0];
            mean += own * share;
            square += (spread + own * own.transpose()) * share;
        }
        Gaussian { mean, covariance: square - mean * mean.transpose() }
    }
}

#[test]
fn regression_recovers_a_bent_bundle_and_its_width() {
    let centre = |progress: f64| Vec3::new(progress.min(0.5), 0.0, (progress - 0.5).max(0.0));
    let path = |side: f64| (0..41).map(|index| centre(f64::from(index) / 40.0) + Vec3::y() * side).collect();
    let mixture = Mixture::fit(&[path(-0.02), path(0.02)], 4);
    for progress in [0.0, 0.3, 0.7, 1.0] {
        let Gaussian { mean, covariance } = mixture.at(progress);
        assert!((mean - centre(progress)).norm() < 2e-3 && (covariance[(1, 1)].sqrt() - 0.02).abs() < 1e-3);
    }
}
