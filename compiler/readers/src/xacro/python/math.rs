//! Python's module `math`.

use std::f64::consts::{E, PI, TAU};

use super::number::{TOO_LARGE, float_text, truncate};
use super::operators::binary;
use super::{Computed, Value};

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const UNARY: [(&str, Unary); 24] = [
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("asinh", f64::asinh),
    ("acosh", f64::acosh),
    ("atanh", f64::atanh),
    ("sqrt", f64::sqrt),
    ("cbrt", f64::cbrt),
    ("exp", f64::exp),
    ("exp2", f64::exp2),
    ("expm1", f64::exp_m1),
    ("log", f64::ln),
    ("log2", f64::log2),
    ("log10", f64::log10),
    ("log1p", f64::ln_1p),
    ("fabs", f64::abs),
    ("radians", f64::to_radians),
    ("degrees", f64::to_degrees),
];
const BINARY: [(&str, Binary); 5] =
    [("atan2", f64::atan2), ("pow", f64::powf), ("copysign", f64::copysign), ("log", f64::log), ("fmod", |a, b| a % b)];
const OTHERS: &str = "floor ceil trunc isnan isinf isfinite isclose hypot dist gcd factorial prod";
/// Python has these too. They are known by name so that a call is refused as such, and not as a misspelling.
const UNSUPPORTED: &str = "comb erf erfc frexp fsum gamma isqrt lcm ldexp lgamma modf nextafter perm remainder ulp";

/// The default of `isclose`.
const RELATIVE_TOLERANCE: f64 = 1e-9;

pub(super) fn member(name: &str) -> Option<Value> {
    let constant = match name {
        "pi" => PI,
        "tau" => TAU,
        "e" => E,
        "inf" => f64::INFINITY,
        "nan" => f64::NAN,
        _ => {
            let tabled = UNARY.iter().map(|entry| entry.0).chain(BINARY.iter().map(|entry| entry.0));
            let mut functions = tabled.chain(OTHERS.split(' ')).chain(UNSUPPORTED.split(' '));
            return functions.find(|known| *known == name).map(Value::Function);
        }
    };
    Some(Value::Float(constant))
}

/// Where C gives NaN or an infinity for ordinary arguments, Python raises an error.
pub(super) fn checked(name: &str, arguments: &[f64], result: f64) -> Computed<f64> {
    let is_new_nan = result.is_nan() && !arguments.iter().any(|argument| argument.is_nan());
    let is_new_infinity = result.is_infinite() && arguments.iter().all(|argument| argument.is_finite());
    if is_new_nan || is_new_infinity {
        let shown: Vec<String> = arguments.iter().copied().map(float_text).collect();
        return Err(format!("`{name}` has no finite real value for {}", shown.join(" and ")));
    }
    Ok(result)
}

/// `None` if there is no such function for these arguments.
pub(super) fn call(name: &str, arguments: &[Value]) -> Computed<Option<Value>> {
    use Value::{Bool, Float, Int};

    Ok(Some(match (name, arguments) {
        (_, [x]) if let Some((_, function)) = UNARY.iter().find(|entry| entry.0 == name) => {
            let x = x.number()?;
            Float(checked(name, &[x], function(x))?)
        }
        (_, [a, b]) if let Some((_, function)) = BINARY.iter().find(|entry| entry.0 == name) => {
            let a = a.number()?;
            let b = b.number()?;
            Float(checked(name, &[a, b], function(a, b))?)
        }
        ("floor" | "ceil" | "trunc", [Int(whole)]) => Int(*whole),
        ("floor", [x]) => Int(truncate(x.number()?.floor())?),
        ("ceil", [x]) => Int(truncate(x.number()?.ceil())?),
        ("trunc", [x]) => Int(truncate(x.number()?)?),
        ("isnan", [x]) => Bool(x.number()?.is_nan()),
        ("isinf", [x]) => Bool(x.number()?.is_infinite()),
        ("isfinite", [x]) => Bool(x.number()?.is_finite()),
        ("isclose", [a, b]) => Bool(is_close(a.number()?, b.number()?)),
        ("hypot", _) => Float(norm(arguments)?),
        ("dist", [from, to]) if from.length() == to.length() => {
            let ends = from.items()?.into_iter().zip(to.items()?);
            let offsets: Computed<Vec<Value>> = ends.map(|(from, to)| binary(&from, "-", &to)).collect();
            Float(norm(&offsets?)?)
        }
        ("gcd", [a, b]) => Int(gcd(a.integer()?, b.integer()?)?),
        ("factorial", [Int(count @ 0..)]) => Int((1..=*count).try_fold(1, i128::checked_mul).ok_or(TOO_LARGE)?),
        ("prod", [items]) => items.items()?.iter().try_fold(Int(1), |product, item| binary(&product, "*", item))?,
        _ => return Ok(None),
    }))
}

fn is_close(a: f64, b: f64) -> bool {
    a == b || a.is_finite() && b.is_finite() && (a - b).abs() <= RELATIVE_TOLERANCE * a.abs().max(b.abs())
}

fn norm(coordinates: &[Value]) -> Computed<f64> {
    coordinates.iter().try_fold(0.0, |norm: f64, coordinate| Ok(norm.hypot(coordinate.number()?)))
}

fn gcd(a: i128, b: i128) -> Computed<i128> {
    if b == 0 { a.checked_abs().ok_or(TOO_LARGE.into()) } else { gcd(b, a.wrapping_rem(b)) }
}
