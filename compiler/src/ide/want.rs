//! What belongs at a place in an expression.

use taskc_grammar::ast::{Expr, Operator};
use taskc_ir::{Dimension, JointId, Owner, RobotId, Vector};

use crate::eval::{Evaluator, dimension_of, quantity_type};
use crate::value::Value;

#[derive(Clone, Copy, Default)]
pub(super) struct Want<'db> {
    /// A parameter's type, or one of those in the built-in signatures. Empty if anything may do.
    pub type_name: &'db str,
    /// Of the numbers in it.
    pub dimension: Option<Dimension>,
    /// Whose joints, links and states are meant.
    pub robot: Option<RobotId>,
    /// The power of time that a joint's value is divided by.
    pub order: i8,
}

impl<'db> Want<'db> {
    pub fn of(type_name: &'db str) -> Self {
        Self::default().inner(type_name)
    }

    /// For an argument of a call of which this is wanted.
    pub fn inner(self, type_name: &'db str) -> Self {
        let dimension = match type_name {
            "Size" | "Region" => self.dimension.or(Some(Dimension::LENGTH).filter(|_| type_name == "Size")),
            "Point" => Some(Dimension::LENGTH),
            "Angles" => Some(Dimension::ANGLE),
            "Numbers" | "Direction" => Some(Dimension::NONE),
            _ => quantity_type(type_name),
        };
        Self { type_name, dimension, ..self }
    }
}

impl<'db> Evaluator<'db> {
    pub(super) fn peek(&mut self, expr: &'db Expr) -> Option<Value> {
        self.eval(expr).ok().map(|term| term.value)
    }

    pub(super) fn own_robot(&self) -> Option<RobotId> {
        if let Some(Owner::Robot(robot)) = self.scope.owner { Some(robot) } else { None }
    }

    /// `want`, for a value of `joint`.
    pub(super) fn for_joint(&self, want: Want<'db>, joint: Option<JointId>) -> Want<'db> {
        let dimension = joint.map(|joint| self.scene.world.joints[joint].kind.dimension());
        Want { dimension: dimension.map(|dimension| Dimension { time: -want.order, ..dimension }), ..want }
    }

    /// `want`, for the value of its robot's moving joint at `index`.
    pub(super) fn for_move(&self, want: Want<'db>, index: usize) -> Want<'db> {
        let joint = want.robot.and_then(|robot| self.scene.world.robots[robot].moves.get(index).copied());
        self.for_joint(want, joint)
    }

    /// What is wanted of each operand, if `want` is wanted of the result.
    pub(super) fn for_operands(&mut self, operator: Operator, left: &'db Expr, want: Want<'db>) -> [Want<'db>; 2] {
        match operator {
            Operator::And if want.type_name == "Fact" => [want; 2],
            Operator::And | Operator::Or => [Want::of("Constraint"); 2],
            Operator::At => [want, Want::of("Frame")],
            Operator::Range | Operator::Around | Operator::Add | Operator::Subtract => [want; 2],
            Operator::Multiply | Operator::Divide => [Want::default(); 2],
            Operator::In | Operator::Equal | Operator::AtMost | Operator::AtLeast => {
                let feature = self.peek(left);
                [Want::default(), feature.map_or(Want::default(), |it| self.to_match(&it, operator == Operator::In))]
            }
        }
    }

    fn to_match(&self, feature: &Value, is_region: bool) -> Want<'db> {
        let (type_name, dimension) = match feature {
            Value::Joints(robot) => return self.for_move(Want { robot: Some(*robot), ..Want::of("Joints") }, 0),
            Value::Scalar(_, dimension) | Value::Number(_, dimension) => ("Range", Some(*dimension)),
            Value::Vector(vector) if is_region => ("Region", dimension_of(vector)),
            Value::Vector(Vector::Position(_) | Vector::ContactPoint(_)) => return Want::of("Point"),
            Value::Vector(vector) => dimension_of(vector).map_or(("Direction", None), |it| ("Vector", Some(it))),
            _ => (if is_region { "Region" } else { "Frame" }, None),
        };
        Want { type_name, dimension, ..Want::default() }
    }
}
