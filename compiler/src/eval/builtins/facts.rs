//! The built-in facts, and the built-in sets that a skill may choose from.

use taskc_ir::{Among, Fact, GripperId, ObjectId};

use crate::eval::facts::fact_value;
use crate::eval::{Arguments, Evaluator};
use crate::fault::{Checked, both};
use crate::value::{Term, Value};

fn gripper_and_object(arguments: &Arguments) -> Checked<(GripperId, ObjectId)> {
    both(arguments.need("hand").and_then(Term::gripper), arguments.need("item").and_then(Term::object))
}

pub(super) fn free(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let gripper = arguments.need("hand")?.gripper()?;
    Ok(fact_value(Fact::Free(gripper), arguments.span))
}

pub(super) fn holding(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let (gripper, object) = gripper_and_object(arguments)?;
    Ok(fact_value(Fact::Holding(gripper, object), arguments.span))
}

pub(super) fn resting(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let object = arguments.need("item")?.object()?;
    Ok(fact_value(Fact::Resting(object), arguments.span))
}

pub(super) fn grasps(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let (gripper, object) = gripper_and_object(arguments)?;
    let declared = evaluator.scene.declared_grasps(object);
    Ok(Value::Among(Box::new(Among::Grasps { object, gripper, declared })))
}

pub(super) fn pushes(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let (gripper, object) = gripper_and_object(arguments)?;
    Ok(Value::Among(Box::new(Among::Pushes { object, gripper })))
}

pub(super) fn placements(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let object = arguments.need("item")?.object()?;
    Ok(Value::Among(Box::new(Among::Placements { object })))
}
