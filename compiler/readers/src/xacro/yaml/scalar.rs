//! What a scalar without quotes means in YAML 1.1, as PyYAML reads it.

use crate::xacro::Value;

/// `1:30` is 90.
const SEXAGESIMAL: u8 = 60;

/// `None` if it is a string.
pub(super) fn resolve(text: &str) -> Option<Value> {
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Some(Value::None),
        "true" | "True" | "TRUE" | "yes" | "Yes" | "YES" | "on" | "On" | "ON" => Some(Value::Bool(true)),
        "false" | "False" | "FALSE" | "no" | "No" | "NO" | "off" | "Off" | "OFF" => Some(Value::Bool(false)),
        ".nan" | ".NaN" | ".NAN" => Some(Value::Float(f64::NAN)),
        _ => number(text),
    }
}

fn number(text: &str) -> Option<Value> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let sign: i8 = if text.starts_with('-') { -1 } else { 1 };

    if let Some(whole) = integer(unsigned) {
        return Some(Value::Int(whole * i128::from(sign)));
    }
    let size = match unsigned {
        ".inf" | ".Inf" | ".INF" => f64::INFINITY,
        // `.5` is a number, but `-.5` is not.
        _ if unsigned.starts_with('.') && unsigned != text => return None,
        _ => float(unsigned)?,
    };
    Some(Value::Float(size * f64::from(sign)))
}

fn is_digits(text: &str, radix: u32) -> bool {
    text.chars().all(|letter| letter.is_digit(radix) || letter == '_')
}

fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|letter: char| letter.is_ascii_digit())
}

fn in_radix(digits: &str, radix: u32) -> Option<i128> {
    i128::from_str_radix(&digits.replace('_', ""), radix).ok().filter(|_| is_digits(digits, radix))
}

fn integer(text: &str) -> Option<i128> {
    match text.get(..2) {
        Some("0b") => in_radix(&text[2..], 2),
        Some("0x") => in_radix(&text[2..], 16),
        _ if text.starts_with('0') => in_radix(text, 8),
        _ => decimal(text),
    }
}

/// Decimal digits, perhaps followed by places in base 60.
fn decimal(text: &str) -> Option<i128> {
    let mut places = text.split(':');
    let mut value = in_radix(places.next()?, 10).filter(|_| starts_with_digit(text))?;

    for place in places {
        let is_short = place.len() <= 2 && !place.contains('_');
        let digit = in_radix(place, 10).filter(|&digit| is_short && digit < SEXAGESIMAL.into())?;
        value = value.checked_mul(SEXAGESIMAL.into())?.checked_add(digit)?;
    }
    Some(value)
}

/// It needs a point, and a sign in its exponent: `1e3` and `1.0e3` are strings.
fn float(text: &str) -> Option<f64> {
    let (whole, rest) = text.split_once('.')?;
    if whole.contains(':') {
        let fraction: f64 = format!("0.{}", rest.replace('_', "")).parse().ok().filter(|_| is_digits(rest, 10))?;
        return Some(decimal(whole)? as f64 + fraction);
    }

    let (fraction, exponent) = rest.split_once(['e', 'E']).unwrap_or((rest, "+0"));
    let is_well_formed = starts_with_digit(if whole.is_empty() { fraction } else { whole })
        && is_digits(whole, 10)
        && is_digits(fraction, 10)
        && exponent.starts_with(['+', '-'])
        && !exponent.contains('_');
    text.replace('_', "").parse().ok().filter(|_| is_well_formed)
}
