//! The functions and methods that an expression may call.

use std::f64::consts::{E, PI, TAU};

use super::value::{LONGEST, Value};
use super::{Expander, Outcome};

/// Their members may also be named without them.
pub(super) const MODULES: [&str; 3] = ["math", "python", "xacro"];

type Unary = fn(f64) -> f64;

const UNARY: [(&str, Unary); 16] = [
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("sqrt", f64::sqrt),
    ("exp", f64::exp),
    ("log", f64::ln),
    ("log10", f64::log10),
    ("fabs", f64::abs),
    ("radians", f64::to_radians),
    ("degrees", f64::to_degrees),
];
const OTHERS: &str = "atan2 hypot pow copysign floor ceil abs round int float bool str len min max sum any all range list tuple dict load_yaml";

#[derive(Default)]
pub(super) struct Arguments {
    pub plain: Vec<Value>,
    pub named: Vec<(Value, Value)>,
}

pub(super) fn global(name: &str) -> Option<Value> {
    let is_known =
        MODULES.into_iter().chain(OTHERS.split(' ')).chain(UNARY.map(|(name, _)| name)).any(|known| known == name);
    Some(match name {
        "True" | "False" => Value::Bool(name == "True"),
        "None" => Value::None,
        "pi" => Value::Float(PI),
        "tau" => Value::Float(TAU),
        "e" => Value::Float(E),
        "inf" => Value::Float(f64::INFINITY),
        _ => return is_known.then(|| Value::Named(name.into(), None)),
    })
}

pub(super) fn item(of: &Value, key: &Value) -> Result<Value, String> {
    let found = match (of, key.whole()) {
        (Value::Dict(_), _) => of.get(key).cloned(),
        (_, index) => {
            let items = of.items()?;
            index
                .and_then(|index| {
                    items.get(usize::try_from(if index < 0 { index + items.len() as i64 } else { index }).ok()?)
                })
                .cloned()
        }
    };
    found.ok_or_else(|| format!("{} has no item `{}`", of.kind(), key.text().unwrap_or_default()))
}

pub(super) fn slice(of: &Value, [from, to]: [Option<Value>; 2]) -> Result<Value, String> {
    let items = of.items()?;
    let (length, whole) = (items.len() as i64, |end: Value| end.whole().ok_or("a slice needs whole numbers"));
    let place = |end: i64| (if end < 0 { end + length } else { end }).clamp(0, length) as usize;
    let part = items.get(place(from.map_or(Ok(0), whole)?)..place(to.map_or(Ok(length), whole)?)).unwrap_or_default();
    Ok(if let Value::Text(_) = of { joined("", part)? } else { part.iter().cloned().collect() })
}

fn joined(separator: &str, items: &[Value]) -> Result<Value, String> {
    let mut text = String::new();
    for (index, item) in items.iter().enumerate() {
        text.extend([if index == 0 { "" } else { separator }, &item.text()?]);
        (text.len() <= LONGEST).then_some(()).ok_or("this makes too long a string")?;
    }
    Ok(text.as_str().into())
}

/// `None` if there is no such method for these arguments, here and below.
fn method(receiver: &Value, name: &str, arguments: &[Value]) -> Result<Option<Value>, String> {
    use Value::{Dict, Text};
    Ok(Some(match (receiver, name, arguments) {
        (Dict(_), "get", [key, rest @ ..]) => receiver.get(key).or(rest.first()).cloned().unwrap_or(Value::None),
        (Dict(_), "keys", []) => receiver.items()?.into_iter().collect(),
        (Dict(entries), "values", []) => entries.iter().map(|(_, value)| value.clone()).collect(),
        (Text(text), "lower", []) => text.to_lowercase().as_str().into(),
        (Text(text), "upper", []) => text.to_uppercase().as_str().into(),
        (Text(text), "strip", []) => text.trim().into(),
        (Text(text), "split", []) => text.split_whitespace().map(Value::from).collect(),
        (Text(text), "split", [Text(separator)]) => text.split(&**separator).map(Value::from).collect(),
        (Text(text), "startswith", [Text(start)]) => Value::Bool(text.starts_with(&**start)),
        (Text(text), "endswith", [Text(end)]) => Value::Bool(text.ends_with(&**end)),
        (Text(text), "replace", [Text(old), Text(new)]) => {
            joined(new, &text.split(&**old).map(Value::from).collect::<Vec<_>>())?
        }
        (Text(text), "join", [items]) => joined(text, &items.items()?)?,
        _ => return Ok(None),
    }))
}

fn function(name: &str, arguments: &[Value]) -> Result<Option<Value>, String> {
    use Value::{Bool, Float, Int, Text};
    let parsed = |value: &Value| if let Text(_) = value { value.clone().literal().number() } else { value.number() };
    Ok(Some(match (name, arguments) {
        (_, [only]) if let Some((_, unary)) = UNARY.iter().find(|(known, _)| *known == name) => {
            Float(unary(only.number()?))
        }
        ("atan2", [a, b]) => Float(a.number()?.atan2(b.number()?)),
        ("hypot", [a, b]) => Float(a.number()?.hypot(b.number()?)),
        ("pow", [a, b]) => Float(a.number()?.powf(b.number()?)),
        ("copysign", [a, b]) => Float(a.number()?.copysign(b.number()?)),
        ("floor", [only]) => Int(only.number()?.floor() as i64),
        ("ceil", [only]) => Int(only.number()?.ceil() as i64),
        ("abs", [only]) => only.combine("*", &Int(if only.number()? < 0.0 { -1 } else { 1 }))?,
        ("round", [only]) => Int(only.number()?.round_ties_even() as i64),
        ("round", [value, Int(digits @ 0..=15)]) => {
            Float(format!("{:.*}", *digits as usize, value.number()?).parse().unwrap_or(f64::NAN))
        }
        ("int", [only]) => Int(parsed(only)? as i64),
        ("float", [only]) => Float(parsed(only)?),
        ("bool", [only]) => Bool(only.is_true()),
        ("str", [only]) => only.text()?.as_str().into(),
        ("len", [only]) => Int(only.items()?.len() as i64),
        ("list" | "tuple", [only]) => only.items()?.into_iter().collect(),
        ("any", [only]) => Bool(only.items()?.iter().any(Value::is_true)),
        ("all", [only]) => Bool(only.items()?.iter().all(Value::is_true)),
        ("sum", [only]) => only.items()?.iter().try_fold(Int(0), |sum, item| sum.combine("+", item))?,
        ("min" | "max", [first, rest @ ..]) => {
            let items = if rest.is_empty() { first.items()? } else { arguments.to_vec() };
            let better = |best: Value, item: &Value| {
                Ok::<_, String>(if item.compare(if name == "min" { "<" } else { ">" }, &best)? {
                    item.clone()
                } else {
                    best
                })
            };
            items.iter().try_fold(items.first().cloned().ok_or("this list is empty")?, better)?
        }
        ("range", &[Int(to)]) => return function(name, &[Int(0), Int(to)]),
        ("range", &[Int(from), Int(to)]) if to.saturating_sub(from) <= LONGEST as i64 => (from..to).map(Int).collect(),
        _ => return Ok(None),
    }))
}

impl Expander<'_> {
    pub(super) fn call(
        &mut self,
        name: &str,
        receiver: Option<&Value>,
        Arguments { plain, named }: Arguments,
    ) -> Outcome<Value> {
        let result = match (receiver, name, &plain[..]) {
            (None, "dict", []) => return Ok(Value::Dict(named.into())),
            (None, "load_yaml", [Value::Text(path)]) => return self.load_yaml(path),
            (None, "dotify", [only]) => return Ok(only.clone()),
            (None, "arg", [Value::Text(name)]) => return self.argument(name),
            (None, "message" | "warning" | "print_location", _) => return Ok("".into()),
            (None, "error" | "fatal", _) => {
                joined(" ", &plain).and_then(|text| Err(format!("the file reports: {}", text.text()?)))
            }
            _ if !named.is_empty() => Ok(None),
            (Some(receiver), ..) => method(receiver, name, &plain),
            (None, ..) => function(name, &plain),
        };
        let value = result
            .map_err(|why| self.fault(why))?
            .ok_or_else(|| self.unsupported(format!("`{name}` is not supported, or not with these arguments")))?;
        self.spend_on(&value).map(|()| value)
    }
}
