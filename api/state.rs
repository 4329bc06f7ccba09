//! Where the robots and objects are when a plan begins.

use std::fmt;
use std::sync::Arc;

use nalgebra::{Isometry3, Matrix3, Matrix4, RowVector4, UnitQuaternion};
use taskc_session::{WorldState, codes};

use crate::Error;

/// A rigid motion as a 4 x 4 matrix, row by row, in metres.
pub type Pose = [[f64; 4]; 4];

/// How far the entries of a pose may be from those of a rigid motion. Single precision and a few decimals pass.
const RIGID_ROUNDING: f64 = 1e-3;

/// Joints, the poses of objects, and what is held. It is a small value that can be copied and changed freely. Values are
/// in radians and metres, and a call that fails changes nothing.
#[derive(Clone)]
pub struct State {
    pub(crate) session: Arc<taskc_session::Session>,
    pub(crate) inner: WorldState,
}

impl State {
    /// In the order of the robot's `moves`.
    pub fn joints(&self, robot: &str) -> Result<Vec<f64>, Error> {
        self.inner.joints(&self.session.program().world, robot).map_err(Error::first)
    }

    /// In the order of the robot's `moves`. A value that passes a limit only as a measured one does is moved onto it, and
    /// the plan has a warning.
    pub fn set_joints(&mut self, robot: &str, values: &[f64]) -> Result<(), Error> {
        self.inner.set_joints(&self.session.program().world, robot, values).map_err(Error::first)
    }

    /// Any one joint of a robot or an object, as `arm.finger_joint` or `door.hinge`.
    pub fn set_joint(&mut self, joint: &str, value: f64) -> Result<(), Error> {
        self.inner.set_joint(&self.session.program().world, joint, value).map_err(Error::first)
    }

    /// Of any frame, link, gripper or object, in the world.
    pub fn pose(&self, frame: &str) -> Result<Pose, Error> {
        let pose = self.inner.pose(&self.session.program().world, frame).map_err(Error::first)?;
        Ok(pose.to_matrix().transpose().into())
    }

    /// Puts an object without a joint at a pose in the world. What is declared `at` it goes along.
    pub fn set_pose(&mut self, object: &str, world_from_object: Pose) -> Result<(), Error> {
        let not_rigid = || Error::new(codes::START_STATE, format!("the pose of `{object}` is no rigid motion"));
        let pose = rigid(world_from_object).ok_or_else(not_rigid)?;
        self.inner.set_pose(&self.session.program().world, object, pose).map_err(Error::first)
    }

    /// Says that a gripper, or any other frame, holds an object. Give the object's pose too: it is held where it is.
    pub fn hold(&mut self, object: &str, holder: &str) -> Result<(), Error> {
        self.inner.hold(&self.session.program().world, object, holder).map_err(Error::first)
    }

    /// Ends every hold on an object.
    pub fn release(&mut self, object: &str) -> Result<(), Error> {
        self.inner.release(&self.session.program().world, object).map_err(Error::first)
    }
}

fn rigid(rows: Pose) -> Option<Isometry3<f64>> {
    let matrix = Matrix4::from(rows).transpose();
    let turn: Matrix3<f64> = matrix.fixed_view::<3, 3>(0, 0).into();

    let is_finite = matrix.iter().all(|entry| entry.is_finite());
    let is_affine = (matrix.row(3) - RowVector4::new(0.0, 0.0, 0.0, 1.0)).amax() <= RIGID_ROUNDING;
    let is_rotation = (turn.tr_mul(&turn) - Matrix3::identity()).amax() <= RIGID_ROUNDING && turn.determinant() > 0.0;
    if !(is_finite && is_affine && is_rotation) {
        return None;
    }

    let rotation = UnitQuaternion::from_rotation_matrix(&nalgebra::Rotation3::from_matrix_unchecked(turn));
    let rotation = UnitQuaternion::new_normalize(rotation.into_inner());
    Some(Isometry3::from_parts(matrix.column(3).xyz().into(), rotation))
}

impl fmt::Debug for State {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.inner.fmt(out)
    }
}
