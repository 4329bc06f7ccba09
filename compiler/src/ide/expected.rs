//! What belongs at a place in an expression: the type that is passed down from its context.

use taskc_grammar::ast::{Expr, Operator};
use taskc_ir::{Dimension, JointId, Owner, RobotId, Vector, World};

use crate::eval::{Evaluator, dimension_of, quantity_type};
use crate::value::Value;

#[derive(Clone, Copy, Default)]
pub(super) struct Expected<'db> {
    /// A parameter's type, or one of those in the built-in signatures. Empty if anything may do.
    pub type_name: &'db str,
    /// Of the numbers in it.
    pub dimension: Option<Dimension>,
    /// Whose joints, links and states are meant.
    pub robot: Option<RobotId>,
    /// The power of time that a joint's value is divided by.
    pub order: i8,
}

impl<'db> Expected<'db> {
    pub fn of(type_name: &'db str) -> Self {
        Self::default().for_argument(type_name)
    }

    /// For an argument of this type, in a call of which `self` is expected.
    pub fn for_argument(self, type_name: &'db str) -> Self {
        let dimension = match type_name {
            // A region is measured in the dimension of the feature that lies in it.
            "Region" => self.dimension,
            "Size" => self.dimension.or(Some(Dimension::LENGTH)),
            "Point" => Some(Dimension::LENGTH),
            "Angles" => Some(Dimension::ANGLE),
            "Numbers" | "Direction" => Some(Dimension::NONE),
            _ => quantity_type(type_name),
        };
        Self { type_name, dimension, ..self }
    }

    /// For a value of `joint`.
    pub fn for_joint(self, world: &World, joint: Option<JointId>) -> Self {
        let dimension = joint.map(|joint| Dimension { time: -self.order, ..world.joints[joint].kind.dimension() });
        Self { dimension, ..self }
    }

    /// For the value of its robot's moving joint at `index`.
    pub fn for_moving_joint(self, world: &World, index: usize) -> Self {
        let joint = self.robot.and_then(|robot| world.robots[robot].moves.get(index).copied());
        self.for_joint(world, joint)
    }

    /// For each operand, if `self` is expected of the result.
    pub fn for_operands(self, evaluator: &mut Evaluator<'db>, operator: Operator, left: &'db Expr) -> [Self; 2] {
        match operator {
            Operator::And if self.type_name == "Fact" => [self; 2],
            Operator::And | Operator::Or => [Self::of("Constraint"); 2],
            Operator::At => [self, Self::of("Frame")],
            Operator::Range | Operator::Around | Operator::Add | Operator::Subtract => [self; 2],
            Operator::Multiply | Operator::Divide => [Self::default(); 2],
            Operator::In | Operator::Equal | Operator::AtMost | Operator::AtLeast => {
                let feature = peek(evaluator, left);
                let right = feature.map(|feature| Self::opposite(&evaluator.scene.world, &feature, operator));
                [Self::default(), right.unwrap_or_default()]
            }
        }
    }

    /// For the right side of a relation that has `feature` on its left.
    fn opposite(world: &World, feature: &Value, operator: Operator) -> Self {
        let exactly = |type_name, dimension| Self { type_name, dimension, ..Self::default() };
        let is_in = operator == Operator::In;
        match feature {
            Value::Joints(robot) => Self { robot: Some(*robot), ..Self::of("Joints") }.for_moving_joint(world, 0),
            Value::Scalar(_, dimension) | Value::Number(_, dimension) => exactly("Range", Some(*dimension)),
            Value::Vector(vector) if is_in => exactly("Region", dimension_of(vector)),
            Value::Vector(Vector::Position(_) | Vector::ContactPoint(_)) => Self::of("Point"),
            Value::Vector(vector) => match dimension_of(vector) {
                None => exactly("Direction", None),
                dimension => exactly("Vector", dimension),
            },
            _ if is_in => exactly("Region", None),
            _ => exactly("Frame", None),
        }
    }
}

/// The value of `expr`, unless it has an error.
pub(super) fn peek<'db>(evaluator: &mut Evaluator<'db>, expr: &'db Expr) -> Option<Value> {
    evaluator.eval(expr).ok().map(|term| term.value)
}

/// The robot whose block the evaluator is in.
pub(super) fn enclosing_robot(evaluator: &Evaluator) -> Option<RobotId> {
    if let Some(Owner::Robot(robot)) = evaluator.scope.owner { Some(robot) } else { None }
}

/// `robot`, or without one all.
pub(super) fn robots(evaluator: &Evaluator, robot: Option<RobotId>) -> std::ops::Range<RobotId> {
    match robot {
        Some(robot) => robot..robot + 1,
        None => 0..evaluator.scene.world.robots.len(),
    }
}

/// The joint of this name in `robot`, or without one in each robot that has it.
pub(super) fn joints_named(evaluator: &Evaluator, robot: Option<RobotId>, name: &str) -> Vec<JointId> {
    let first_part = |robot| evaluator.scene.joint_parts(robot, name, Default::default()).ok().map(|parts| parts[0]);
    robots(evaluator, robot).filter_map(first_part).collect()
}
