//! Gaussian mixture regression (Calinon, Guenter and Billard, 2007): a mixture is fitted over progress and position,
//! and then conditioned on the progress.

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

impl Component {
    /// The maximisation step. `responsibilities` has each component's share of each point.
    fn fit(points: &[Vector4<f64>], responsibilities: &[Vec<f64>], index: usize) -> Self {
        let weighted = || points.iter().zip(responsibilities).map(|(point, shares)| (point, shares[index]));
        let weight = weighted().map(|(_, share)| share).sum::<f64>().max(1e-12);
        let mean = weighted().map(|(point, share)| point * share).sum::<Vector4<f64>>() / weight;
        let scatter: Matrix4<f64> =
            weighted().map(|(point, share)| (point - mean) * (point - mean).transpose() * share).sum();
        Self { weight, mean, covariance: scatter / weight + Matrix4::identity() * FLOOR }
    }

    /// But for a constant.
    fn log_likelihood_of(&self, progress: f64) -> f64 {
        let variance = self.covariance[0];
        self.weight.ln() - (variance.ln() + (progress - self.mean[0]).powi(2) / variance) / 2.0
    }

    fn conditioned_on(&self, progress: f64) -> Gaussian {
        let variance = self.covariance[0];
        let slope: Vec3 = self.covariance.fixed_view::<3, 1>(1, 0) / variance;
        Gaussian {
            mean: self.mean.remove_row(0) + slope * (progress - self.mean[0]),
            covariance: self.covariance.fixed_view::<3, 3>(1, 1) - slope * slope.transpose() * variance,
        }
    }
}

pub struct Mixture(Vec<Component>);

impl Mixture {
    /// By expectation maximisation, from `count` equal slices of the progress, over which each path is spread evenly.
    pub fn fit(paths: &[Vec<Vec3>], count: usize) -> Self {
        let mut points: Vec<Vector4<f64>> = Vec::new();
        let mut responsibilities: Vec<Vec<f64>> = Vec::new();
        for path in paths {
            for (index, position) in path.iter().enumerate() {
                let progress = index as f64 / (path.len() - 1) as f64;
                let slice = ((progress * count as f64) as usize).min(count - 1);
                points.push(position.insert_row(0, progress));
                responsibilities.push((0..count).map(|component| f64::from(component == slice)).collect());
            }
        }

        let mut mixture = Self(Vec::new());
        for _ in 0..ITERATIONS {
            mixture = Self((0..count).map(|index| Component::fit(&points, &responsibilities, index)).collect());
            mixture.assign(&points, &mut responsibilities);
        }
        mixture
    }

    /// The expectation step.
    fn assign(&self, points: &[Vector4<f64>], responsibilities: &mut [Vec<f64>]) {
        let components = &self.0;
        let precisions: Vec<_> = components.iter().map(|it| it.covariance.try_inverse().unwrap_or_default()).collect();
        let peaks: Vec<_> =
            components.iter().map(|it| it.weight.ln() - it.covariance.determinant().ln() / 2.0).collect();

        for (point, shares) in points.iter().zip(responsibilities) {
            let log_density = |index: usize| {
                let offset = point - components[index].mean;
                peaks[index] - offset.dot(&(precisions[index] * offset)) / 2.0
            };
            *shares = softmax((0..components.len()).map(log_density).collect());
        }
    }

    /// The mean and covariance of the positions at `progress`.
    pub fn at(&self, progress: f64) -> Gaussian {
        let shares = softmax(self.0.iter().map(|component| component.log_likelihood_of(progress)).collect());
        let mut mean = Vec3::zeros();
        let mut second_moment = Matrix3::zeros();
        for (component, share) in self.0.iter().zip(shares) {
            let own = component.conditioned_on(progress);
            mean += own.mean * share;
            second_moment += (own.covariance + own.mean * own.mean.transpose()) * share;
        }
        Gaussian { mean, covariance: second_moment - mean * mean.transpose() }
    }
}

/// Shares that sum to 1, from their logarithms.
fn softmax(logarithms: Vec<f64>) -> Vec<f64> {
    let largest = logarithms.iter().copied().fold(f64::MIN, f64::max);
    let total: f64 = logarithms.iter().map(|value| (value - largest).exp()).sum();
    logarithms.iter().map(|value| (value - largest).exp() / total).collect()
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
