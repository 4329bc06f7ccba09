//! Numbers, units, ranges and the four operations.

use taskc_grammar::ast::{Expr, ExprKind, Operator, UnitFactor};
use taskc_ir::{Dimension, Interval, Scalar, Span, Vector};

use super::Evaluator;
use crate::codes;
use crate::fault::{Checked, all, error, suggest};
use crate::units::{self, UNITS, Unit};
use crate::value::{Term, Value};

/// Far above any real quantity, and low enough that the products inside geometry stay finite.
const MAX_MAGNITUDE: f64 = 1e30;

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
    let each = |items: Vec<Term>| items.into_iter().map(|item| with_unit(item, unit)).collect::<Checked<_>>();
    let value = match term.value {
        Value::Number(number, Dimension::NONE) => Value::Number(convert(number)?, unit.dimension),
        Value::Range(range, Dimension::NONE) => {
            Value::Range(Interval::new(convert(range.low)?, convert(range.high)?), unit.dimension)
        }
        Value::Tuple(items) => Value::Tuple(each(items)?),
        Value::List(items) => Value::List(each(items)?),
        Value::Number(..) | Value::Range(..) => {
            let help = "a unit after a bracket covers every item; give it there, or on each item";
            return Err(error(codes::DIMENSION, "this already has a unit", span).help(help).into());
        }
        _ => return Err(term.mismatch("a number before the unit").into()),
    };
    Ok(Term { value, span })
}

pub(super) fn negate(term: Term) -> Checked<Value> {
    Ok(match term.value {
        Value::Vector(Vector::Direction { of, axis }) => {
            Value::Vector(Vector::Direction { of, axis: axis.map(|part| 0.0 - part) })
        }
        Value::Vector(Vector::ContactNormal([first, second])) => Value::Vector(Vector::ContactNormal([second, first])),
        Value::Range(range, dimension) => Value::Range(Interval::new(0.0 - range.high, 0.0 - range.low), dimension),
        _ => {
            let span = term.span;
            calculate(Operator::Multiply, Term { value: Value::Number(-1.0, Dimension::NONE), span }, term, span)?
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
    let mut shared = None;
    for term in if left_is_plain { [right, left] } else { [left, right] } {
        term.agree(&mut shared)?;
    }
    Ok(shared.unwrap_or(Dimension::NONE))
}

pub(super) fn calculate(operator: Operator, left: Term, right: Term, span: Span) -> Checked<Value> {
    let is_sum = matches!(operator, Operator::Add | Operator::Subtract);
    let item = |left: &Term, right: &Term| {
        calculate(operator, left.clone(), right.clone(), span).map(|value| Term { value, span })
    };
    let items = match (&left.value, &right.value) {
        (Value::Tuple(first), Value::Tuple(second)) | (Value::List(first), Value::List(second)) if is_sum => {
            if first.len() != second.len() {
                return Err(right.mismatch(&left.value.describe()).into());
            }
            all(first.iter().zip(second).map(|(first, second)| item(first, second)))?
        }
        (Value::Tuple(items) | Value::List(items), Value::Number(..)) if !is_sum => {
            all(items.iter().map(|first| item(first, &right)))?
        }
        (Value::Number(..), Value::Tuple(items) | Value::List(items)) if operator == Operator::Multiply => {
            all(items.iter().map(|second| item(&left, second)))?
        }
        _ => return calculate_scalars(operator, left, right, span),
    };
    let is_list = [left.value, right.value].iter().any(|value| matches!(value, Value::List(_)));
    Ok(if is_list { Value::List(items) } else { Value::Tuple(items) })
}

fn calculate_scalars(operator: Operator, left: Term, right: Term, span: Span) -> Checked<Value> {
    let (sum_dimension, divisor_span) = (common_dimension(&left, &right), right.span);
    let ((first, first_dimension), (second, second_dimension)) = (scalar(left)?, scalar(right)?);
    let product = |power| {
        units::product(first_dimension, second_dimension, power)
            .ok_or_else(|| error(codes::DIMENSION, "the powers of this quantity's units are too large", span))
    };
    type Operation = (Dimension, fn(f64, f64) -> f64, fn(Box<[Scalar; 2]>) -> Scalar);
    let (dimension, now, later): Operation = match operator {
        Operator::Add => (sum_dimension?, |a, b| a + b, Scalar::Sum),
        Operator::Subtract => (sum_dimension?, |a, b| a - b, Scalar::Difference),
        Operator::Multiply => (product(1)?, |a, b| a * b, Scalar::Product),
        _ if second == Scalar::Constant(0.0) => {
            return Err(error(codes::BAD_VALUE, "division by zero", divisor_span).into());
        }
        _ => (product(-1)?, |a, b| a / b, Scalar::Quotient),
    };
    Ok(match [first, second] {
        [Scalar::Constant(a), Scalar::Constant(b)] => Value::Number(bounded(now(a, b), span)?, dimension),
        pair => Value::Scalar(later(Box::new(pair)), dimension),
    })
}

/// The unit that is written at the end of `expr`.
fn written_unit(expr: &Expr) -> Option<&[UnitFactor]> {
    match &expr.kind {
        ExprKind::WithUnit(_, factors) => Some(factors),
        ExprKind::Negate(inner) | ExprKind::Group(inner) => written_unit(inner),
        _ => None,
    }
}

impl Evaluator<'_> {
    pub(super) fn unit(&self, factors: &[UnitFactor]) -> Checked<Unit> {
        factors.iter().try_fold(Unit::ONE, |unit, UnitFactor { name, power }| {
            let span = self.span(name.span);
            let factor = Unit::named(&name.text).ok_or_else(|| {
                let unknown = error(codes::UNKNOWN_UNIT, format!("unknown unit `{}`", name.text), span);
                match units::spelled_out(&name.text) {
                    Some(meant) => unknown.help(format!("did you mean `{meant}`?")),
                    None => suggest(unknown, &name.text, UNITS.map(|unit| unit.0)),
                }
            })?;
            Ok(unit.times(factor, *power).ok_or_else(|| error(codes::DIMENSION, "this power is too large", span))?)
        })
    }

    pub(super) fn range(
        &self,
        operator: Operator,
        syntax: &[Expr; 2],
        mut ends: [Term; 2],
        span: Span,
    ) -> Checked<Value> {
        for (end, other) in ends.iter_mut().zip(syntax.iter().rev()) {
            if let (Value::Number(_, Dimension::NONE), Some(factors)) = (&end.value, written_unit(other)) {
                *end = with_unit(end.clone(), self.unit(factors)?)?;
            }
        }
        let dimension = common_dimension(&ends[0], &ends[1])?;
        let (first, second) = (ends[0].number(dimension)?, ends[1].number(dimension)?);
        let (low, high) = if operator == Operator::Around { (first - second, first + second) } else { (first, second) };
        // Ends in different units may differ by rounding alone.
        if low - high > 1e-12 * low.abs() {
            let (low, high) = (dimension.show(low), dimension.show(high));
            let empty = error(codes::BAD_VALUE, format!("this range is empty: {low} is above {high}"), span);
            return Err(empty.help(format!("the lower end comes first: `{high}..{low}`")).into());
        }
        Ok(Value::Range(Interval::new(if low > high { high } else { low }, high), dimension))
    }
}
