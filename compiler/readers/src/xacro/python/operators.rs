//! Python's arithmetic, on numbers and on sequences.

use std::rc::Rc;

use super::number::TOO_LARGE;
use super::value::check_length;
use super::{Computed, Value, format};

const BY_ZERO: &str = "this divides by zero";

pub(super) fn unary(operator: &str, operand: &Value) -> Computed<Value> {
    Ok(match (operator, operand.whole()) {
        ("not", _) => Value::Bool(!operand.is_true()),
        ("~", _) => Value::Int(!operand.integer()?),
        ("-", Some(whole)) => Value::Int(whole.checked_neg().ok_or(TOO_LARGE)?),
        ("-", None) => Value::Float(-operand.number()?),
        (_, Some(whole)) => Value::Int(whole),
        (_, None) => Value::Float(operand.number()?),
    })
}

pub(super) fn binary(left: &Value, operator: &str, right: &Value) -> Computed<Value> {
    use Value::{Bool, Int, List, Text, Tuple};

    match (left, operator, right) {
        (Text(template), "%", _) => format::percent(template, right).map(Value::from),
        (Text(a), "+", Text(b)) => check_length(a.len() + b.len()).map(|()| format!("{a}{b}").into()),
        (List(a), "+", List(b)) => concatenate(a, b).map(List),
        (Tuple(a), "+", Tuple(b)) => concatenate(a, b).map(Tuple),
        (Text(_) | List(_) | Tuple(_), "*", Int(_) | Bool(_)) => repeat(left, right.integer()?),
        (Int(_) | Bool(_), "*", Text(_) | List(_) | Tuple(_)) => repeat(right, left.integer()?),
        (Bool(a), "&", Bool(b)) => Ok(Bool(a & b)),
        (Bool(a), "|", Bool(b)) => Ok(Bool(a | b)),
        (Bool(a), "^", Bool(b)) => Ok(Bool(a ^ b)),
        (Value::Dict(a), "|", Value::Dict(b)) => Value::dict(a.iter().chain(b.iter()).cloned()),
        _ => match (left.whole(), right.whole(), left.number(), right.number()) {
            (Some(a), Some(b), ..) if operator == "/" && a != 0 && b != 0 => Ok(Value::Float(true_quotient(a, b))),
            (Some(a), Some(b), ..) if operator != "/" && (operator != "**" || b >= 0) => {
                on_integers(a, operator, b).map(Int)
            }
            (.., Ok(a), Ok(b)) => on_floats(a, operator, b).map(Value::Float),
            _ => Err(format!("`{operator}` cannot take {} and {}", left.kind(), right.kind())),
        },
    }
}

fn concatenate(first: &[Value], second: &[Value]) -> Computed<Rc<[Value]>> {
    check_length(first.len() + second.len())?;
    Ok([first, second].concat().into())
}

fn repeat(sequence: &Value, count: i128) -> Computed<Value> {
    let count = usize::try_from(count.max(0)).unwrap_or(usize::MAX);
    if let Value::Text(text) = sequence {
        check_length(text.len().saturating_mul(count))?;
        return Ok(text.repeat(count.min(super::LONGEST)).into());
    }

    let items = sequence.items()?;
    let length = items.len().saturating_mul(count);
    check_length(length)?;
    let repeated = items.into_iter().cycle().take(length).collect();
    Ok(if let Value::Tuple(_) = sequence { Value::Tuple(repeated) } else { Value::List(repeated) })
}

fn on_integers(a: i128, operator: &str, b: i128) -> Computed<i128> {
    let power = |base: i128| base.checked_pow(u32::try_from(b).ok()?);
    // Rust's division rounds towards zero, and Python's downwards.
    let is_rounded_up = || a.checked_rem(b).is_some_and(|rest| rest != 0 && (rest < 0) != (b < 0));

    let result = match operator {
        "//" | "%" if b == 0 => return Err(BY_ZERO.into()),
        "<<" | ">>" if b < 0 => return Err("this shifts by a negative count".into()),
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        "//" => a.checked_div(b).map(|quotient| quotient - i128::from(is_rounded_up())),
        "%" => a.checked_rem(b).map(|rest| if is_rounded_up() { rest + b } else { rest }),
        "&" => Some(a & b),
        "|" => Some(a | b),
        "^" => Some(a ^ b),
        "<<" => power(2).and_then(|factor| a.checked_mul(factor)),
        ">>" => Some(a >> b.min(i128::from(i128::BITS - 1))),
        _ => power(a),
    };
    result.ok_or(TOO_LARGE.into())
}

/// `a / b` for two that are not zero, rounded only once. As floats, large ones would be rounded before dividing.
fn true_quotient(a: i128, b: i128) -> f64 {
    let divisor = b.unsigned_abs();
    let mut quotient = a.unsigned_abs() / divisor;
    let mut remainder = a.unsigned_abs() % divisor;
    let mut scale = (a.signum() * b.signum()) as f64;

    // Long division, until there are more bits than a float keeps.
    while quotient <= u128::from(u64::MAX) {
        quotient = 2 * quotient + 2 * remainder / divisor;
        remainder = 2 * remainder % divisor;
        scale /= 2.0;
    }

    // Whatever remains breaks a tie upwards.
    (quotient | u128::from(remainder != 0)) as f64 * scale
}

fn on_floats(a: f64, operator: &str, b: f64) -> Computed<f64> {
    match operator {
        "/" | "//" | "%" if b == 0.0 => Err(BY_ZERO.into()),
        "+" => Ok(a + b),
        "-" => Ok(a - b),
        "*" => Ok(a * b),
        "/" => Ok(a / b),
        "//" => Ok(divmod(a, b).0),
        "%" => Ok(divmod(a, b).1),
        "**" => super::math::checked("**", &[a, b], a.powf(b)),
        _ => Err(format!("`{operator}` takes whole numbers")),
    }
}

/// The quotient follows from the exact remainder. So `1 // 0.1` is 9, since the float `0.1` is a little over a tenth.
fn divmod(a: f64, b: f64) -> (f64, f64) {
    let mut remainder = a % b;
    let mut quotient = (a - remainder) / b;

    if remainder == 0.0 {
        remainder = 0.0_f64.copysign(b);
    } else if (remainder < 0.0) != (b < 0.0) {
        remainder += b;
        quotient -= 1.0;
    }

    if quotient == 0.0 {
        return (0.0_f64.copysign(a / b), remainder);
    }
    let floor = quotient.floor();
    (if quotient - floor > 0.5 { floor + 1.0 } else { floor }, remainder)
}
