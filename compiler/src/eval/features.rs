//! The built-in functions that measure something.

use taskc_ir::{Condition, Dimension, Scalar, Vector};

use super::{Arguments, Evaluator};
use crate::fault::{Checked, both};
use crate::value::Value;

pub(super) fn distance(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let (a, b) = both(arguments.need("a"), arguments.need("b"))?;
    let scalar = if evaluator.bodies(a).is_ok() && evaluator.bodies(b).is_ok() {
        Scalar::Gap(evaluator.body_pair(a, b)?)
    } else if let Some(silent) = [a, b].iter().find_map(|it| evaluator.bodies(it).err().filter(|it| it.0.is_empty())) {
        return Err(silent);
    } else {
        Scalar::Distance(Box::new(both(evaluator.point(a), evaluator.point(b))?.into()))
    };
    Ok(Value::Scalar(scalar, Dimension::LENGTH))
}

pub(super) fn angle(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let direction = |name| evaluator.direction(arguments.need(name)?);
    Ok(Value::Scalar(Scalar::Angle(Box::new(both(direction("a"), direction("b"))?.into())), Dimension::ANGLE))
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
