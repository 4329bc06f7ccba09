//! Numbers, units, ranges and the four operations.

use taskc_grammar::ast::{Expr, ExprKind, Operator, UnitFactor};
use taskc_ir::{Dimension, Interval, Scalar, Span, Vector};

use super::Evaluator;
use crate::codes;
use crate::fault::{Checked, all, error, suggest};
use crate::units::{self, Unit};
use crate::value::{Term, Value};

/// Far above any real quantity, and low enough that the products inside geometry stay finite.
const MAX_MAGNITUDE: f64 = 1e30;
/// The ends of a range that are written in different units may differ by this share through rounding alone.
const RANGE_ROUNDING: f64 = 1e-12;

fn bounded(number: f64, span: Span) -> Checked<f64> {
    if number.abs() > MAX_MAGNITUDE {
        return Err(error(codes::BAD_VALUE, "this number is too large", span).into());
    }
    // Adding 0 turns -0 into 0.
    Ok(number + 0.0)
}

pub(super) fn literal(number: f64, span: Span) -> Checked<Value> {
    Ok(Value::Number(bounded(number, span)?, Dimension::NONE))
}

pub(super) fn with_unit(term: Term, unit: Unit) -> Checked<Term> {
    let span = term.span;
    let convert = |number| bounded(unit.to_si(number), span);
    let convert_each = |items: Vec<Term>| items.into_iter().map(|item| with_unit(item, unit)).collect::<Checked<_>>();

    let value = match term.value {
        Value::Number(number, Dimension::NONE) => Value::Number(convert(number)?, unit.dimension),
        Value::Range(range, Dimension::NONE) => {
            Value::Range(Interval::new(convert(range.low)?, convert(range.high)?), unit.dimension)
        }
        Value::Tuple(items) => Value::Tuple(convert_each(items)?),
        Value::List(items) => Value::List(convert_each(items)?),
        Value::Number(..) | Value::Range(..) => {
            let help = "a unit after a bracket covers every item; give it there, or on each item";
            return Err(error(codes::DIMENSION, "this already has a unit", span).help(help).into());
        }
        _ => return Err(term.mismatch("a number before the unit").into()),
    };
    Ok(Term { value, span })
}

/// It subtracts from 0, since a plain minus would make -0.
pub(super) fn negate(term: Term) -> Checked<Value> {
    Ok(match term.value {
        Value::Vector(Vector::Direction { of, axis }) => {
            Value::Vector(Vector::Direction { of, axis: axis.map(|part| 0.0 - part) })
        }
        Value::Vector(Vector::ContactNormal([first, second])) => Value::Vector(Vector::ContactNormal([second, first])),
        Value::Range(range, dimension) => Value::Range(Interval::new(0.0 - range.high, 0.0 - range.low), dimension),
        _ => {
            let span = term.span;
            let minus_one = Term { value: Value::Number(-1.0, Dimension::NONE), span };
            calculate(Operator::Multiply, minus_one, term, span)?
        }
    })
}

pub(super) fn scalar(term: Term) -> Checked<(Scalar, Dimension)> {
    match term.value {
        Value::Number(number, dimension) => Ok((Scalar::Constant(number), dimension)),
        Value::Scalar(scalar, dimension) => Ok((scalar, dimension)),
        Value::Vector(_) | Value::Pose(_) => {
            Err(term.mismatch("a number").help("to offset a frame, write `pose(xyz: ...) at FRAME`").into())
        }
        Value::Range(..) => Err(term.mismatch("a number").help("to test against a range, write `in`").into()),
        _ => Err(term.mismatch("a number").into()),
    }
}

/// The dimension that two numbers, ranges or scalars share. A plain number beside a quantity takes the blame.
pub(super) fn common_dimension(left: &Term, right: &Term) -> Checked<Dimension> {
    let left_is_plain = matches!(left.value, Value::Number(_, Dimension::NONE));
    let in_order = if left_is_plain { [right, left] } else { [left, right] };

    let mut shared = None;
    for term in in_order {
        term.agree(&mut shared)?;
    }
    Ok(shared.unwrap_or(Dimension::NONE))
}

/// `+`, `-`, `*` or `/`. Tuples and lists are added item by item, and scaled by numbers.
pub(super) fn calculate(operator: Operator, left: Term, right: Term, span: Span) -> Checked<Value> {
    let is_sum = matches!(operator, Operator::Add | Operator::Subtract);
    let calculate_item = |left: &Term, right: &Term| {
        calculate(operator, left.clone(), right.clone(), span).map(|value| Term { value, span })
    };

    let items = match (&left.value, &right.value) {
        (Value::Tuple(first), Value::Tuple(second)) | (Value::List(first), Value::List(second)) if is_sum => {
            if first.len() != second.len() {
                return Err(right.mismatch(&left.value.describe()).into());
            }
            all(first.iter().zip(second).map(|(first, second)| calculate_item(first, second)))?
        }
        (Value::Tuple(items) | Value::List(items), Value::Number(..)) if !is_sum => {
            all(items.iter().map(|item| calculate_item(item, &right)))?
        }
        (Value::Number(..), Value::Tuple(items) | Value::List(items)) if operator == Operator::Multiply => {
            all(items.iter().map(|item| calculate_item(&left, item)))?
        }
        _ => return calculate_scalars(operator, left, right, span),
    };

    let is_list = matches!(left.value, Value::List(_)) || matches!(right.value, Value::List(_));
    Ok(if is_list { Value::List(items) } else { Value::Tuple(items) })
}

/// Constants are folded. Anything else becomes an expression for the runtime to evaluate.
fn calculate_scalars(operator: Operator, left: Term, right: Term, span: Span) -> Checked<Value> {
    // Its error counts only for a sum, and only if both sides are numbers at all.
    let sum_dimension = common_dimension(&left, &right);
    let divisor_span = right.span;
    let (left, left_dimension) = scalar(left)?;
    let (right, right_dimension) = scalar(right)?;

    let product_dimension = |power| {
        units::product(left_dimension, right_dimension, power)
            .ok_or_else(|| error(codes::DIMENSION, "the powers of this quantity's units are too large", span))
    };
    let dimension = match operator {
        Operator::Add | Operator::Subtract => sum_dimension?,
        Operator::Multiply => product_dimension(1)?,
        _ if right == Scalar::Constant(0.0) => {
            return Err(error(codes::BAD_VALUE, "division by zero", divisor_span).into());
        }
        _ => product_dimension(-1)?,
    };

    if let (Scalar::Constant(a), Scalar::Constant(b)) = (&left, &right) {
        let number = match operator {
            Operator::Add => a + b,
            Operator::Subtract => a - b,
            Operator::Multiply => a * b,
            _ => a / b,
        };
        return Ok(Value::Number(bounded(number, span)?, dimension));
    }

    let operands = Box::new([left, right]);
    let expression = match operator {
        Operator::Add => Scalar::Sum(operands),
        Operator::Subtract => Scalar::Difference(operands),
        Operator::Multiply => Scalar::Product(operands),
        _ => Scalar::Quotient(operands),
    };
    Ok(Value::Scalar(expression, dimension))
}

/// The unit that is written at the end of `expr`.
fn written_unit(expr: &Expr) -> Option<&[UnitFactor]> {
    match &expr.kind {
        ExprKind::WithUnit(_, factors) => Some(factors),
        ExprKind::Negate(inner) | ExprKind::Group(inner) => written_unit(inner),
        _ => None,
    }
}

fn unit_named(name: &str, span: Span) -> Checked<Unit> {
    Unit::named(name).ok_or_else(|| {
        let unknown = error(codes::UNKNOWN_UNIT, format!("unknown unit `{name}`"), span);
        match units::spelled_out(name) {
            Some(meant) => unknown.help(format!("did you mean `{meant}`?")).into(),
            None => suggest(unknown, name, units::names()).into(),
        }
    })
}

impl Evaluator<'_> {
    pub(super) fn unit(&self, factors: &[UnitFactor]) -> Checked<Unit> {
        let mut unit = Unit::ONE;
        for UnitFactor { name, power } in factors {
            let span = self.span(name.span);
            let factor = unit_named(&name.text, span)?;
            unit =
                unit.times(factor, *power).ok_or_else(|| error(codes::DIMENSION, "this power is too large", span))?;
        }
        Ok(unit)
    }

    /// `low..high` or `middle +- radius`
    pub(super) fn range(
        &self,
        operator: Operator,
        syntax: &[Expr; 2],
        mut ends: [Term; 2],
        span: Span,
    ) -> Checked<Value> {
        // In `1..2 cm`, the unit is that of both ends.
        for (end, other) in ends.iter_mut().zip(syntax.iter().rev()) {
            if let Value::Number(_, Dimension::NONE) = end.value
                && let Some(factors) = written_unit(other)
            {
                *end = with_unit(end.clone(), self.unit(factors)?)?;
            }
        }

        let dimension = common_dimension(&ends[0], &ends[1])?;
        let first = ends[0].number(dimension)?;
        let second = ends[1].number(dimension)?;
        let low = if operator == Operator::Around { first - second } else { first };
        let high = if operator == Operator::Around { first + second } else { second };

        if low - high > RANGE_ROUNDING * low.abs() {
            let low = dimension.show(low);
            let high = dimension.show(high);
            let empty = error(codes::BAD_VALUE, format!("this range is empty: {low} is above {high}"), span);
            return Err(empty.help(format!("the lower end comes first: `{high}..{low}`")).into());
        }

        // Not `min`, which would drop a stand-in's NaN.
        let low = if low > high { high } else { low };
        Ok(Value::Range(Interval::new(low, high), dimension))
    }
}
