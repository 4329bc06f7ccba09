//! The smallest region of a family around points, in the frame that they are given in.

use std::f64::consts::TAU;

use nalgebra::Matrix3;
use taskc_ir::{Ellipsoid, Interval, Pose, Region};
use taskc_kinematics::{Rotation, Vec3};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Box,
    Sphere,
    Cylinder,
    Cone,
    Hull,
    /// One ellipsoid, along the points' principal axes. A sequence is one for each stretch of the points.
    Ellipsoid,
}

impl Family {
    /// `None` without points.
    pub fn fit(self, points: &[Vec3]) -> Option<Region> {
        let span = |coordinate: &dyn Fn(&Vec3) -> f64| {
            points.iter().map(|point| Interval::exactly(coordinate(point))).reduce(Interval::hull)
        };
        let z = span(&|point| point.z)?;
        Some(match self {
            Self::Box => Region::Box([span(&|point| point.x)?, span(&|point| point.y)?, z]),
            Self::Sphere => Region::Sphere { radius: span(&|point| point.norm())?, sector: sector(points) },
            Self::Cylinder => Region::Cylinder { radius: span(&|point| point.xy().norm())?, z, sector: sector(points) },
            Self::Cone => {
                Region::Cone { angle: span(&|point| point.xy().norm().atan2(point.z))?, z, sector: sector(points) }
            }
            Self::Hull => Region::Hull(points.iter().map(|&point| point.into()).collect()),
            Self::Ellipsoid => Region::Ellipsoids(vec![ellipsoid(points)]),
        })
    }
}

/// The turn without its widest gap between points.
fn sector(points: &[Vec3]) -> Interval {
    let mut azimuths: Vec<f64> = points.iter().map(|point| point.y.atan2(point.x)).collect();
    azimuths.sort_by(f64::total_cmp);

    let mut narrowest = Interval::new(azimuths[0], azimuths[azimuths.len() - 1]);
    for gap in azimuths.windows(2) {
        let without_gap = Interval::new(gap[1], gap[0] + TAU);
        if without_gap.width() < narrowest.width() {
            narrowest = without_gap;
        }
    }
    narrowest
}

/// It has the shape of the points' covariance, and is scaled to hold them all.
fn ellipsoid(points: &[Vec3]) -> Ellipsoid {
    let centre = points.iter().sum::<Vec3>() / points.len() as f64;
    let eigen = points
        .iter()
        .map(|point| (point - centre) * (point - centre).transpose())
        .sum::<Matrix3<f64>>()
        .symmetric_eigen();
    let [x, y] = [0, 1].map(|axis| Vec3::from(eigen.eigenvectors.column(axis)));
    let turn = Rotation::from_basis_unchecked(&[x, y, x.cross(&y)]);

    let shape = eigen.eigenvalues.map(|spread| spread.max(1e-12).sqrt());
    let level = |point: &Vec3| turn.inverse_transform_vector(&(point - centre)).component_div(&shape).norm();
    let radii = (shape * points.iter().map(level).fold(0.0, f64::max)).map(|radius| radius.max(1e-6));
    Ellipsoid { pose: Pose { xyz: centre.into(), quat: turn.coords.into() }, radii: radii.into() }
}
