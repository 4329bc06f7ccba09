//! The distance between poses, and lines and circles through points.

use nalgebra::Matrix3;
use taskc_constraints::Family;
use taskc_ir::Region;
use taskc_kinematics::{Iso, Rotation, Vec3, isometry, unapply};
use taskc_source::Rounding;

use super::tuning::LEVER;

/// Translation and rotation in one measure, in metres.
pub fn pose_distance(a: &Iso, b: &Iso) -> f64 {
    taskc_fitting::apart(a, b, LEVER)
}

/// A frame in the middle of the points, with z along the line that fits them best.
pub fn fit_line(points: &[Vec3]) -> Option<Iso> {
    principal_frame(points, Vec3::imax)
}

/// A frame in the centre of the circle that fits the points best, with z normal to its plane.
///
/// This is Kåsa's algebraic fit: x² + y² = 2 a x + 2 b y + c is linear in the centre (a, b).
pub fn fit_circle(points: &[Vec3]) -> Option<Iso> {
    let plane = principal_frame(points, Vec3::imin)?;

    let mut normal_matrix = Matrix3::zeros();
    let mut right_side = Vec3::zeros();
    for point in points {
        let in_plane = unapply(&plane, point);
        let row = Vec3::new(2.0 * in_plane.x, 2.0 * in_plane.y, 1.0);
        normal_matrix += row * row.transpose();
        right_side += row * in_plane.xy().norm_squared();
    }

    let centre = normal_matrix.cholesky()?.solve(&right_side);
    Some(Rounding::COARSE.snap(&(plane * Iso::translation(centre.x, centre.y, 0.0))))
}

/// A frame in the middle of the points, with z along the principal axis that `pick` chooses by their radii.
fn principal_frame(points: &[Vec3], pick: fn(&Vec3) -> usize) -> Option<Iso> {
    let Region::Ellipsoids(fitted) = Family::Ellipsoid.fit(points)? else { return None };
    let pose = isometry(&fitted[0].pose);
    let axis = pose.rotation * Vec3::ith(pick(&fitted[0].radii.into()), 1.0);
    let upward_axis = axis * axis.z.signum();
    let rotation = Rotation::rotation_between(&Vec3::z(), &upward_axis)?;
    Some(Rounding::COARSE.snap(&Iso::from_parts(pose.translation, rotation)))
}

/// The coordinate axis, positive or negative, that is nearest to a direction.
pub fn nearest_axis(direction: &Vec3) -> Vec3 {
    Vec3::ith(direction.iamax(), direction[direction.iamax()].signum())
}

/// Not quite of unit length, so that it is written just as it was fitted.
pub fn to_two_decimals(direction: &Vec3) -> Vec3 {
    direction.map(|part| (part * 100.0).round() / 100.0)
}
