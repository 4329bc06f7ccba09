//! Formatting of strings with `%`.

use super::number::{float_text, split_exponent, truncate};
use super::value::check_length;
use super::{Computed, Value};

const DEFAULT_PRECISION: usize = 6;
/// Far more digits than a float has, and fewer than Rust's formatting takes.
const MOST_PRECISION: usize = 2000;
/// `%g` writes a number with a lower exponent in scientific form.
const LOWEST_POSITIONAL_EXPONENT: i32 = -4;

/// What follows a `%` and its key: `-8.3f`.
struct Conversion<'a> {
    flags: &'a str,
    width: usize,
    precision: Option<usize>,
    letter: char,
}

/// `template % arguments`
pub(super) fn percent(template: &str, arguments: &Value) -> Computed<String> {
    let mut unused = match arguments {
        Value::Tuple(items) => items.iter(),
        single => std::slice::from_ref(single).iter(),
    };

    let mut text = String::new();
    let mut rest = template;
    while let Some((plain, after)) = rest.split_once('%') {
        text += plain;
        rest = after;
        if let Some(after) = rest.strip_prefix('%') {
            text.push('%');
            rest = after;
            continue;
        }

        let value = match rest.strip_prefix('(').and_then(|inner| inner.split_once(')')) {
            Some((key, after)) => {
                rest = after;
                arguments.get(&key.into()).ok_or_else(|| format!("`%({key})` finds no such key"))?
            }
            None => unused.next().ok_or_else(|| format!("`{template}` is given too few values"))?,
        };
        text += &Conversion::read(&mut rest)?.apply(value)?;
        check_length(text.len())?;
    }

    // Python does not count the values of anything that could be asked for a key.
    if unused.next().is_some() && !matches!(arguments, Value::Dict(_) | Value::List(_) | Value::Range(_)) {
        return Err(format!("`{template}` is given too many values"));
    }
    Ok(text + rest)
}

fn take_while<'a>(text: &mut &'a str, letters: &str) -> &'a str {
    let rest = text.trim_start_matches(|letter| letters.contains(letter));
    let taken = &text[..text.len() - rest.len()];
    *text = rest;
    taken
}

fn take_count(text: &mut &str) -> usize {
    match take_while(text, "0123456789") {
        "" => 0,
        digits => digits.parse().unwrap_or(usize::MAX),
    }
}

impl<'a> Conversion<'a> {
    fn read(text: &mut &'a str) -> Computed<Self> {
        let flags = take_while(text, "-+ 0");
        let width = take_count(text);
        let precision = (take_while(text, ".") == ".").then(|| take_count(text));
        take_while(text, "hlL");

        check_length(width)?;
        if precision.is_some_and(|precision| precision > MOST_PRECISION) {
            return Err(format!("a precision over {MOST_PRECISION} is not supported"));
        }

        let letter = text.chars().next().ok_or("the format ends inside a `%`")?;
        *text = &text[letter.len_utf8()..];
        Ok(Self { flags, width, precision, letter })
    }

    fn apply(&self, value: &Value) -> Computed<String> {
        match self.letter {
            's' | 'r' => {
                let text = if self.letter == 's' { value.text()? } else { value.repr()? };
                let shown: String = text.chars().take(self.precision.unwrap_or(usize::MAX)).collect();
                Ok(self.padded(&shown))
            }
            'd' | 'i' | 'u' => match value {
                Value::Float(number) => Ok(self.integer(truncate(*number)?)),
                _ => Ok(self.integer(value.integer()?)),
            },
            'x' | 'X' | 'o' => Ok(self.integer(value.integer()?)),
            'f' | 'F' | 'e' | 'E' | 'g' | 'G' => Ok(self.float(value.number()?)),
            other => Err(format!("`{other}` is not supported in a format with `%`")),
        }
    }

    fn integer(&self, value: i128) -> String {
        let size = value.unsigned_abs();
        let least = self.precision.unwrap_or(0);
        let digits = match self.letter {
            'x' | 'X' => format!("{size:0least$x}"),
            'o' => format!("{size:0least$o}"),
            _ => format!("{size:0least$}"),
        };
        self.signed(value < 0, &digits)
    }

    fn float(&self, value: f64) -> String {
        let size = value.abs();
        let precision = self.precision.unwrap_or(DEFAULT_PRECISION);
        let digits = match self.letter {
            _ if !size.is_finite() => float_text(size),
            'f' | 'F' => format!("{size:.precision$}"),
            'e' | 'E' => {
                let scientific = format!("{size:.precision$e}");
                let (mantissa, exponent) = split_exponent(&scientific);
                format!("{mantissa}e{exponent:+03}")
            }
            _ => general(size, precision.max(1)),
        };
        self.signed(value.is_sign_negative() && !value.is_nan(), &digits)
    }

    fn signed(&self, is_negative: bool, digits: &str) -> String {
        let positive = ["+", " "].into_iter().find(|flag| self.flags.contains(flag)).unwrap_or("");
        let sign = if is_negative { "-" } else { positive };
        let digits = if self.letter.is_uppercase() { digits.to_uppercase() } else { digits.to_owned() };

        let has_zeros = self.flags.contains('0') && !self.flags.contains('-');
        let zeros = if has_zeros { self.width.saturating_sub(sign.len() + digits.len()) } else { 0 };
        self.padded(&format!("{sign}{}{digits}", "0".repeat(zeros)))
    }

    fn padded(&self, text: &str) -> String {
        let spaces = " ".repeat(self.width.saturating_sub(text.chars().count()));
        if self.flags.contains('-') { format!("{text}{spaces}") } else { format!("{spaces}{text}") }
    }
}

/// `%g`: this many significant digits, without zeros at the end.
fn general(size: f64, digits: usize) -> String {
    let trimmed = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text.to_owned() }
    };

    let scientific = format!("{size:.*e}", digits - 1);
    let (mantissa, exponent) = split_exponent(&scientific);
    if (LOWEST_POSITIONAL_EXPONENT..digits as i32).contains(&exponent) {
        trimmed(&format!("{size:.*}", (digits as i32 - 1 - exponent) as usize))
    } else {
        format!("{}e{exponent:+03}", trimmed(mantissa))
    }
}
