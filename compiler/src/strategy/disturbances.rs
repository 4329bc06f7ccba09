//! Lowers `disturb`, which only `taskc run` reads.

use taskc_grammar::ast::{self, ClauseWord, ExprKind, Statement};
use taskc_ir::{Dimension, Disturbance, Drive, Interval, ObjectId, Owner, Scalar, Upset, World};

use super::body::{Body, clauses};
use crate::codes;
use crate::eval::{Arguments, Evaluator};
use crate::fault::{Checked, error, suggest};
use crate::value::Value;

/// Each with its parameters.
const DISTURBANCES: [(&str, &[&str]); 6] = [
    ("shove", &["joint", "by", "after"]),
    ("shift", &["item", "x", "y", "z", "turn", "after"]),
    ("drop", &["item", "after"]),
    ("intrude", &["item", "x", "y", "z", "speed", "after", "stays"]),
    ("noise", &["item", "by", "turn"]),
    ("misplace", &["item", "x", "y", "z"]),
];

const ZERO: Interval = Interval::exactly(0.0);
/// In m/s, for an intruder whose speed is left out.
const DEFAULT_INTRUDER_SPEED: f64 = 0.25;
/// In m/s. A slower intruder would never arrive.
const LEAST_INTRUDER_SPEED: f64 = 1e-9;

pub(super) fn disturbances<'db>(body: &mut Body<'_, 'db>, block: &'db [Statement]) -> Vec<Disturbance> {
    let mut disturbances = Vec::new();
    for expr in clauses(block, ClauseWord::Disturb) {
        let disturbance = disturbance(body.evaluator, expr);
        disturbances.extend(body.or_reject(disturbance));
    }
    disturbances
}

fn disturbance<'db>(evaluator: &mut Evaluator<'db>, expr: &'db ast::Expr) -> Checked<Disturbance> {
    let span = evaluator.span(expr.span);
    let (name, written) = match &expr.kind {
        ExprKind::Call(callee, arguments) if let ExprKind::Name(name) = &callee.kind => (name.as_str(), &arguments[..]),
        _ => ("", [].as_slice()),
    };
    let Some((_, parameters)) = DISTURBANCES.iter().find(|(known, _)| *known == name) else {
        let expected = "expected `shove`, `shift`, `drop`, `intrude`, `noise` or `misplace`, with its arguments";
        return Err(suggest(error(codes::TYPE, expected, span), name, DISTURBANCES.map(|(known, _)| known)).into());
    };

    let arguments = evaluator.bind(name, parameters, written, span)?;
    let upset = upset(&evaluator.scene.world, name, &arguments)?;
    let after = range_from(&arguments, "after", Dimension::TIME, 0.0)?.unwrap_or(ZERO);
    Ok(Disturbance { upset, after, span })
}

fn upset(world: &World, name: &str, arguments: &Arguments) -> Checked<Upset> {
    if name == "shove" {
        return shove(world, arguments);
    }

    let object = object_without_joint(world, arguments)?;
    let offset = |name, dimension| arguments.or(name, ZERO, |term| term.interval(dimension));
    let length = Dimension::LENGTH;
    let displacement = || Checked::Ok([offset("x", length)?, offset("y", length)?, offset("z", length)?]);
    let deviation = |name, dimension| arguments.or(name, 0.0, |term| term.non_negative(dimension));

    Ok(match name {
        "shift" => Upset::Shift { object, by: displacement()?, turn: offset("turn", Dimension::ANGLE)? },
        "drop" => Upset::Drop { object },
        "intrude" => Upset::Intrude {
            object,
            by: displacement()?,
            speed: range_from(arguments, "speed", Dimension::SPEED, LEAST_INTRUDER_SPEED)?
                .unwrap_or(Interval::exactly(DEFAULT_INTRUDER_SPEED)),
            stays: range_from(arguments, "stays", Dimension::TIME, 0.0)?,
        },
        "noise" => Upset::Noise { object, by: deviation("by", length)?, turn: deviation("turn", Dimension::ANGLE)? },
        _ => Upset::Misplace { object, by: displacement()? },
    })
}

fn shove(world: &World, arguments: &Arguments) -> Checked<Upset> {
    let term = arguments.need("joint")?;
    let is_planned = |joint: usize| world.joints.get(joint).is_some_and(|joint| joint.drive == Drive::Planned);
    match term.value {
        Value::Scalar(Scalar::Joint(joint), dimension) if is_planned(joint) => {
            Ok(Upset::Shove { joint, by: arguments.need("by")?.interval(dimension)? })
        }
        _ => Err(term.mismatch("a joint that is in its robot's `moves`").into()),
    }
}

fn object_without_joint(world: &World, arguments: &Arguments) -> Checked<ObjectId> {
    let term = arguments.need("item")?;
    let object = term.object()?;
    if world.joints.iter().any(|joint| joint.owner == Owner::Object(object)) {
        return Err(term.invalid("this object has a joint").help("disturb the object that it hangs on").into());
    }
    Ok(object)
}

/// The argument `name`, which must not lie below `least`.
fn range_from(arguments: &Arguments, name: &str, dimension: Dimension, least: f64) -> Checked<Option<Interval>> {
    arguments.optional(name, |term| {
        let range = term.interval(dimension)?;
        if range.low < least {
            let message = if least > 0.0 { "this must be greater than zero" } else { "this cannot be negative" };
            return Err(term.invalid(message).into());
        }
        Ok(range)
    })
}
