//! The built-in functions that measure something.

use taskc_ir::{Condition, Dimension, Scalar, Vector};

use crate::eval::{Arguments, Evaluator};
use crate::fault::{Checked, Fault, both};
use crate::value::Value;

/// Between two sets of bodies, or else between two points.
pub(super) fn distance(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let (a, b) = both(arguments.need("a"), arguments.need("b"))?;

    let scalar = match (evaluator.bodies(a), evaluator.bodies(b)) {
        (Ok(_), Ok(_)) => Scalar::Gap(evaluator.body_pair(a, b)?),
        // An object whose solids have an error is not to be blamed for being no point.
        (Err(fault), _) | (_, Err(fault)) if fault.is_silent() => return Err(Fault::SILENT),
        _ => Scalar::Distance(Box::new(both(evaluator.point(a), evaluator.point(b))?.into())),
    };
    Ok(Value::Scalar(scalar, Dimension::LENGTH))
}

pub(super) fn angle(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let direction = |name| evaluator.direction(arguments.need(name)?);
    let directions = both(direction("a"), direction("b"))?;
    Ok(Value::Scalar(Scalar::Angle(Box::new(directions.into())), Dimension::ANGLE))
}

pub(super) fn contact(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    Ok(Condition::Contact(evaluator.body_pair(arguments.need("a")?, arguments.need("b")?)?).into())
}

pub(super) fn speed(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    Ok(Value::Scalar(Scalar::Speed(evaluator.place(arguments.need("frame")?)?), Dimension::SPEED))
}

pub(super) fn force(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    Ok(Value::Vector(Vector::Force(evaluator.place(arguments.need("frame")?)?)))
}

pub(super) fn moment(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    Ok(Value::Vector(Vector::Moment(evaluator.place(arguments.need("frame")?)?)))
}

pub(super) fn grasp_quality(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    Ok(Value::Scalar(Scalar::GraspQuality(arguments.need("item")?.object()?), Dimension::NONE))
}
