//! The built-in functions that make poses and frames.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use taskc_ir::{Base, Dimension};

use crate::eval::{Arguments, Evaluator};
use crate::fault::{Checked, both};
use crate::placement::Placement;
use crate::value::Value;

pub(super) fn pose(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    arguments.exclusive("rpy", "quat")?;
    let xyz = arguments.or("xyz", [0.0; 3], |xyz| xyz.tuple(Dimension::LENGTH));
    let (xyz, rotation) = both(xyz, rotation(arguments))?;
    Ok(Value::Pose(Placement::loose(Isometry3::from_parts(xyz.into(), rotation))))
}

fn rotation(arguments: &Arguments) -> Checked<UnitQuaternion<f64>> {
    if let Some(quat) = arguments.get("quat") {
        let coordinates: [f64; 4] = quat.unit_tuple("quaternion")?;
        return Ok(UnitQuaternion::new_unchecked(Quaternion::from(coordinates)));
    }
    let [roll, pitch, yaw] = arguments.or("rpy", [0.0; 3], |rpy| rpy.tuple(Dimension::ANGLE))?;
    Ok(UnitQuaternion::from_euler_angles(roll, pitch, yaw))
}

/// A frame with the origin of one and the axes of another.
pub(super) fn mixed(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let place = |name| evaluator.place(arguments.need(name)?).map(Box::new);
    let (origin, axes) = both(place("origin"), place("axes"))?;
    Ok(Value::Pose(Placement { base: Some(Base::Mixed { origin, axes }), ..Placement::default() }))
}

/// Where a frame was at the start of the arc.
pub(super) fn initial(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let frozen = Box::new(evaluator.place(arguments.need("frame")?)?);
    Ok(Value::Pose(Placement { base: Some(Base::Initial(frozen)), ..Placement::default() }))
}
