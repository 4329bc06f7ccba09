//! The methods of strings, lists and dictionaries that leave their value unchanged.

use super::compare::positions;
use super::value::check_length;
use super::{Computed, Value};

/// `None` if there is no such method for these arguments.
pub(super) fn call(receiver: &Value, name: &str, arguments: &[Value]) -> Computed<Option<Value>> {
    use Value::{Dict, Float, Int, List, Text, Tuple, View};

    Ok(Some(match (receiver, name, arguments) {
        (Text(text), ..) => return of_string(text, name, arguments),
        (Dict(_), "get", [key]) => receiver.get(key).cloned().unwrap_or(Value::None),
        (Dict(_), "get", [key, default]) => receiver.get(key).unwrap_or(default).clone(),
        (Dict(_), "keys", []) => View("keys", receiver.items()?.into()),
        (Dict(entries), "values", []) => View("values", entries.iter().map(|(_, value)| value.clone()).collect()),
        (Dict(entries), "items", []) => {
            View("items", entries.iter().map(|(key, value)| Value::pair(key.clone(), value.clone())).collect())
        }
        (Dict(_) | List(_), "copy", []) => receiver.clone(),
        (List(items) | Tuple(items), "count", [item]) => Int(positions(items, item)?.len() as i128),
        (List(items) | Tuple(items), "index", [item]) => {
            Int(*positions(items, item)?.first().ok_or("`index` does not find this item")? as i128)
        }
        (Float(number), "is_integer", []) => Value::Bool(number.fract() == 0.0),
        _ => return Ok(None),
    }))
}

fn of_string(text: &str, name: &str, arguments: &[Value]) -> Computed<Option<Value>> {
    use Value::{Bool, Int, Text};

    let consists_of = |test: fn(char) -> bool| Bool(!text.is_empty() && text.chars().all(test));
    // The three tests for digits differ only on these.
    let is_foreign_numeral = |letter: char| letter.is_numeric() && !letter.is_ascii();
    // Python counts letters, not bytes.
    let place = |byte: Option<usize>| Int(byte.map_or(-1, |byte| text[..byte].chars().count() as i128));

    Ok(Some(match (name, arguments) {
        ("lower", []) => text.to_lowercase().into(),
        ("upper", []) => text.to_uppercase().into(),
        ("capitalize", []) => capitalized(text).into(),
        ("title", []) => {
            text.split_inclusive(|it: char| !it.is_alphabetic()).map(capitalized).collect::<String>().into()
        }
        ("strip" | "lstrip" | "rstrip", [] | [Value::None]) => stripped(text, name, char::is_whitespace).into(),
        ("strip" | "lstrip" | "rstrip", [Text(letters)]) => stripped(text, name, |it| letters.contains(it)).into(),
        ("removeprefix", [Text(start)]) => text.strip_prefix(&**start).unwrap_or(text).into(),
        ("removesuffix", [Text(end)]) => text.strip_suffix(&**end).unwrap_or(text).into(),
        ("zfill", [Int(width)]) => {
            let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
            format!("{}{}{digits}", &text[..text.len() - digits.len()], padding(text, "0", *width)?).into()
        }
        ("ljust", [Int(width)]) => format!("{text}{}", padding(text, " ", *width)?).into(),
        ("rjust", [Int(width)]) => format!("{}{text}", padding(text, " ", *width)?).into(),

        ("isdigit" | "isnumeric" | "isdecimal", []) if !text.contains(is_foreign_numeral) => {
            consists_of(char::is_numeric)
        }
        ("isalpha", []) => consists_of(char::is_alphabetic),
        ("isalnum", []) => consists_of(char::is_alphanumeric),
        ("isspace", []) => consists_of(char::is_whitespace),
        ("islower", []) => Bool(text.contains(char::is_lowercase) && !text.contains(char::is_uppercase)),
        ("isupper", []) => Bool(text.contains(char::is_uppercase) && !text.contains(char::is_lowercase)),
        ("startswith", [starts]) => Bool(alternatives(starts)?.iter().any(|start| text.starts_with(start))),
        ("endswith", [ends]) => Bool(alternatives(ends)?.iter().any(|end| text.ends_with(end))),

        ("index" | "rindex", [Text(part)]) if !text.contains(&**part) => {
            return Err(format!("`{name}` does not find `{part}`"));
        }
        ("find" | "index", [Text(part)]) => place(text.find(&**part)),
        ("rfind" | "rindex", [Text(part)]) => place(text.rfind(&**part)),
        ("count", [Text(part)]) => Int(text.matches(&**part).count() as i128),

        ("split" | "rsplit" | "partition" | "rpartition", [Text(separator), ..]) if separator.is_empty() => {
            return Err(format!("the separator of `{name}` is empty"));
        }
        ("split" | "rsplit", [] | [Value::None]) => text.split_whitespace().map(Value::from).collect(),
        ("split" | "rsplit", [Text(separator)]) => split(text, name, separator, -1).into_iter().collect(),
        ("split" | "rsplit", [Text(separator), Int(most)]) => split(text, name, separator, *most).into_iter().collect(),
        ("partition", [Text(separator)]) => {
            let parts = text.split_once(&**separator).map_or([text, "", ""], |(a, b)| [a, separator, b]);
            Value::Tuple(parts.map(Value::from).into())
        }
        ("rpartition", [Text(separator)]) => {
            let parts = text.rsplit_once(&**separator).map_or(["", "", text], |(a, b)| [a, separator, b]);
            Value::Tuple(parts.map(Value::from).into())
        }
        ("replace", [Text(old), Text(new)]) => join(new, &split(text, "split", old, -1))?,
        ("replace", [Text(old), Text(new), Int(most)]) => join(new, &split(text, "split", old, *most))?,
        ("join", [items]) => join(text, &items.items()?)?,
        _ => return Ok(None),
    }))
}

fn capitalized(text: &str) -> String {
    let (first, rest) = text.split_at(text.ceil_char_boundary(1));
    first.to_uppercase() + &rest.to_lowercase()
}

fn stripped<'a>(text: &'a str, method: &str, is_dropped: impl Fn(char) -> bool) -> &'a str {
    match method {
        "lstrip" => text.trim_start_matches(is_dropped),
        "rstrip" => text.trim_end_matches(is_dropped),
        _ => text.trim_matches(is_dropped),
    }
}

/// As many of `filler` as bring `text` to `width` letters.
fn padding(text: &str, filler: &str, width: i128) -> Computed<String> {
    let width = usize::try_from(width.max(0)).unwrap_or(usize::MAX);
    check_length(width)?;
    Ok(filler.repeat(width.saturating_sub(text.chars().count())))
}

/// A string, or a tuple of them.
fn alternatives(value: &Value) -> Computed<Vec<&str>> {
    match value {
        Value::Tuple(items) => items.iter().map(string).collect(),
        single => Ok(vec![string(single)?]),
    }
}

fn string(value: &Value) -> Computed<&str> {
    match value {
        Value::Text(text) => Ok(text),
        other => Err(format!("expected a string, found {}", other.kind())),
    }
}

/// A negative count of cuts is no limit.
fn split(text: &str, method: &str, separator: &str, most_cuts: i128) -> Vec<Value> {
    let most_parts = usize::try_from(most_cuts).unwrap_or(usize::MAX).saturating_add(1);
    if method == "split" {
        return text.splitn(most_parts, separator).map(Value::from).collect();
    }

    let mut parts: Vec<Value> = text.rsplitn(most_parts, separator).map(Value::from).collect();
    parts.reverse();
    parts
}

fn join(separator: &str, items: &[Value]) -> Computed<Value> {
    let mut text = String::new();
    for (index, item) in items.iter().enumerate() {
        text += if index == 0 { "" } else { separator };
        text += &item.text()?;
        check_length(text.len())?;
    }
    Ok(text.into())
}
