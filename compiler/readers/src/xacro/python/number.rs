//! Numbers as Python reads, writes and rounds them.

use std::ops::Range;

use super::{Computed, Value};

pub(super) const TOO_LARGE: &str = "a whole number of more than 127 bits is not supported";

/// Python writes floats with these decimal exponents out in full.
const POSITIONAL_EXPONENTS: Range<i32> = -4..16;
/// No float has a digit further behind its point that rounding could change.
const MOST_DECIMALS: i128 = 330;

/// `text` without underscores, which may stand only between digits.
fn without_underscores(text: &str, radix: u32) -> Option<String> {
    for (index, _) in text.match_indices('_') {
        let is_digit = |letter: char| letter.is_digit(radix);
        if !text[..index].ends_with(is_digit) || !text[index + 1..].starts_with(is_digit) {
            return None;
        }
    }
    Some(text.replace('_', ""))
}

/// As `int(text, radix)`. The radix is from 2 to 36.
pub(crate) fn parse_int(text: &str, radix: u32) -> Option<i128> {
    let text = text.trim().to_ascii_lowercase();
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(&text);
    let sign = &text[..text.len() - unsigned.len()];

    let prefix = match radix {
        2 => "0b",
        8 => "0o",
        16 => "0x",
        _ => "",
    };
    let digits = without_underscores(unsigned.strip_prefix(prefix).unwrap_or(unsigned), radix)?;
    if digits.starts_with(['+', '-']) {
        return None;
    }
    i128::from_str_radix(&format!("{sign}{digits}"), radix).ok()
}

/// As `float(text)`.
pub(crate) fn parse_float(text: &str) -> Option<f64> {
    without_underscores(text.trim(), 10)?.parse().ok()
}

/// As `repr(value)`: the shortest digits that read back the same.
pub(super) fn float_text(value: f64) -> String {
    if !value.is_finite() {
        return value.to_string().to_lowercase();
    }

    // Of two that are equally short, Python takes the nearer, and the even one in a tie.
    let shortest = split_exponent(&format!("{value:e}")).0.bytes().filter(u8::is_ascii_digit).count();
    let nearest = format!("{value:.*e}", shortest - 1);
    let scientific = if nearest.parse() == Ok(value) { nearest } else { format!("{value:e}") };

    let (mantissa, exponent) = split_exponent(&scientific);
    if !POSITIONAL_EXPONENTS.contains(&exponent) {
        return format!("{mantissa}e{exponent:+03}");
    }
    let decimals = (shortest as i32 - 1 - exponent).max(1) as usize;
    let positional = format!("{value:.decimals$}");
    if positional.parse() == Ok(value) { positional } else { format!("{value:?}") }
}

/// The two parts of what Rust's `{:e}` writes.
pub(super) fn split_exponent(scientific: &str) -> (&str, i32) {
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((scientific, "0"));
    (mantissa, exponent.parse().unwrap_or(0))
}

/// As `int(value)`.
pub(super) fn truncate(value: f64) -> Computed<i128> {
    if !value.is_finite() {
        return Err(format!("`{}` cannot be made a whole number", float_text(value)));
    }
    if value.abs() >= i128::MAX as f64 {
        return Err(TOO_LARGE.into());
    }
    Ok(value as i128)
}

/// As `round(value, decimals)`. Ties go to the even neighbour.
pub(super) fn round(value: &Value, decimals: Option<i128>) -> Computed<Value> {
    let number = value.number()?;
    match (value.whole(), decimals) {
        (Some(whole), None | Some(0..)) => Ok(Value::Int(whole)),
        (Some(whole), Some(decimals)) => round_to_power(whole, decimals.unsigned_abs(), false).map(Value::Int),
        (None, None) => truncate(number.round_ties_even()).map(Value::Int),
        (None, Some(_)) if !number.is_finite() => Ok(Value::Float(number)),
        // Formatting rounds the exact binary value, as Python does; scaling by a power of ten would round twice.
        (None, Some(decimals @ 0..)) => {
            let text = format!("{number:.*}", decimals.min(MOST_DECIMALS) as usize);
            Ok(Value::Float(text.parse().unwrap_or(number)))
        }
        (None, Some(decimals)) => {
            let rounded = round_to_power(truncate(number)?, decimals.unsigned_abs(), number.fract() != 0.0)?;
            Ok(Value::Float((rounded as f64).copysign(number)))
        }
    }
}

/// The nearest multiple of `10 ** zeros`. A fraction that was cut from `whole` breaks a tie away from zero.
fn round_to_power(whole: i128, zeros: u128, had_fraction: bool) -> Computed<i128> {
    let Some(unit) = u32::try_from(zeros).ok().and_then(|zeros| 10_u128.checked_pow(zeros)) else { return Ok(0) };
    let units = whole.unsigned_abs() / unit;
    let rest = whole.unsigned_abs() % unit;

    let goes_up = rest > unit / 2 || rest == unit / 2 && (had_fraction || units % 2 == 1);
    let size = i128::try_from((units + u128::from(goes_up)) * unit).map_err(|_| TOO_LARGE)?;
    Ok(size * whole.signum())
}
