//! Python's values, and its operators on them.

use std::cmp::Ordering;
use std::rc::Rc;

use super::tree::Element;

/// No string has more bytes than this, and no list more items.
pub(super) const LONGEST: usize = 1 << 20;

#[derive(Clone)]
pub(crate) enum Value {
    None,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Rc<str>),
    List(Rc<[Value]>),
    Dict(Rc<[(Value, Value)]>),
    /// The scope of an include with `ns`.
    Namespace(usize),
    /// A function or a module, or a method with what it belongs to.
    Named(Rc<str>, Option<Rc<Value>>),
    Block(Rc<Element>),
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl FromIterator<Value> for Value {
    fn from_iter<T: IntoIterator<Item = Self>>(items: T) -> Self {
        Self::List(items.into_iter().collect())
    }
}

impl Value {
    /// What xacro makes of a string that it stores: a number or a truth value if it looks like one.
    pub fn literal(self) -> Self {
        let Self::Text(text) = &self else { return self };
        let number = || text.trim().parse().map(Self::Int).or_else(|_| text.trim().parse().map(Self::Float)).ok();
        match (text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')), &**text) {
            (Some(inner), _) => inner.into(),
            (_, "true" | "True") => Self::Bool(true),
            (_, "false" | "False") => Self::Bool(false),
            _ => number().unwrap_or_else(|| self.clone()),
        }
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::None => "`None`",
            Self::Bool(_) | Self::Int(_) | Self::Float(_) => "a number",
            Self::Text(_) => "a string",
            Self::List(_) => "a list",
            Self::Dict(_) => "a dictionary",
            Self::Namespace(_) => "a namespace",
            Self::Named(..) => "a function",
            Self::Block(_) => "a block",
        }
    }

    pub fn whole(&self) -> Option<i64> {
        match *self {
            Self::Bool(value) => Some(value.into()),
            Self::Int(value) => Some(value),
            _ => None,
        }
    }

    pub fn number(&self) -> Result<f64, String> {
        match *self {
            Self::Float(value) => Ok(value),
            _ => self
                .whole()
                .map(|value| value as f64)
                .ok_or_else(|| format!("expected a number, found {}", self.kind())),
        }
    }

    pub fn is_true(&self) -> bool {
        match self {
            Self::None => false,
            Self::Text(text) => !text.is_empty(),
            Self::List(items) => !items.is_empty(),
            Self::Dict(entries) => !entries.is_empty(),
            other => other.number() != Ok(0.0),
        }
    }

    pub fn items(&self) -> Result<Vec<Self>, String> {
        match self {
            Self::List(items) => Ok(items.to_vec()),
            Self::Dict(entries) => Ok(entries.iter().map(|(key, _)| key.clone()).collect()),
            Self::Text(text) => Ok(text.chars().map(|letter| letter.to_string().as_str().into()).collect()),
            other => Err(format!("expected a list, found {}", other.kind())),
        }
    }

    pub fn get(&self, key: &Self) -> Option<&Self> {
        let Self::Dict(entries) = self else { return None };
        entries.iter().rev().find(|(known, _)| known.order(key) == Some(Ordering::Equal)).map(|(_, value)| value)
    }

    /// As Python's `str` gives it.
    pub fn text(&self) -> Result<String, String> {
        let mut text = String::new();
        self.write(&mut text, 0).map(|()| text)
    }

    fn write(&self, out: &mut String, depth: usize) -> Result<(), String> {
        let separator = |index: usize| if index == 0 { "" } else { ", " };
        match self {
            _ if out.len() > LONGEST || depth > 64 => return Err("this makes too long a string".into()),
            Self::None => *out += "None",
            Self::Bool(value) => *out += if *value { "True" } else { "False" },
            Self::Int(value) => *out += &value.to_string(),
            Self::Float(value) => *out += &format!("{value:?}"),
            Self::Text(text) if depth == 0 => *out += text,
            Self::Text(text) => *out += &format!("'{text}'"),
            Self::List(items) => {
                out.push('[');
                for (index, item) in items.iter().enumerate() {
                    *out += separator(index);
                    item.write(out, depth + 1)?;
                }
                out.push(']');
            }
            Self::Dict(entries) => {
                out.push('{');
                for (index, (key, value)) in entries.iter().enumerate() {
                    *out += separator(index);
                    key.write(out, depth + 1)?;
                    *out += ": ";
                    value.write(out, depth + 1)?;
                }
                out.push('}');
            }
            other => return Err(format!("{} cannot stand in text", other.kind())),
        }
        Ok(())
    }

    /// Lists and dictionaries are only equal or not, by their text.
    pub fn order(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Text(a), Self::Text(b)) => Some(a.cmp(b)),
            (Self::None, Self::None) | (Self::List(_), Self::List(_)) | (Self::Dict(_), Self::Dict(_)) => {
                (self.text().ok()? == other.text().ok()?).then_some(Ordering::Equal)
            }
            _ => self.number().ok()?.partial_cmp(&other.number().ok()?),
        }
    }

    pub fn compare(&self, operator: &str, other: &Self) -> Result<bool, String> {
        let is_equal = |other: &Self| self.order(other) == Some(Ordering::Equal);
        let order = || self.order(other).ok_or_else(|| format!("{} and {} have no order", self.kind(), other.kind()));
        Ok(match (operator, self, other) {
            ("==" | "is", ..) => is_equal(other),
            ("<", ..) => order()?.is_lt(),
            (">", ..) => order()?.is_gt(),
            ("<=", ..) => order()?.is_le(),
            (">=", ..) => order()?.is_ge(),
            ("in", Self::Text(part), Self::Text(whole)) => whole.contains(&**part),
            ("in", ..) => other.items()?.iter().any(is_equal),
            _ if operator.ends_with("in") => !self.compare("in", other)?,
            _ => !is_equal(other),
        })
    }

    pub fn combine(&self, operator: &str, other: &Self) -> Result<Self, String> {
        let fits = |length: usize| (length <= LONGEST).then_some(()).ok_or("this makes too long a string or list");
        let times = |count: i64| usize::try_from(count).unwrap_or(0);
        match (operator, self, other) {
            ("+", Self::Text(a), Self::Text(b)) => {
                return Ok(fits(a.len() + b.len()).map(|()| format!("{a}{b}").as_str().into())?);
            }
            ("+", Self::List(a), Self::List(b)) => {
                return Ok(fits(a.len() + b.len()).map(|()| a.iter().chain(&**b).cloned().collect())?);
            }
            ("*", Self::Text(text), &Self::Int(count)) => {
                return Ok(fits(text.len().saturating_mul(times(count)))
                    .map(|()| text.repeat(times(count)).as_str().into())?);
            }
            ("*", Self::List(items), &Self::Int(count)) => {
                let length = items.len().saturating_mul(times(count));
                return Ok(fits(length).map(|()| items.iter().cycle().take(length).cloned().collect())?);
            }
            ("%", Self::Text(_), _) => return Err("formatting with `%` is not supported".into()),
            _ => {}
        }
        let (a, b) = (self.number()?, other.number()?);
        let result = match operator {
            "/" | "//" | "%" if b == 0.0 => return Err("this divides by zero".into()),
            "+" => a + b,
            "-" => a - b,
            "*" => a * b,
            "/" => a / b,
            "//" => (a / b).floor(),
            "%" => a - b * (a / b).floor(),
            _ => a.powf(b),
        };
        let is_whole = self.whole().and(other.whole()).is_some()
            && operator != "/"
            && result.fract() == 0.0
            && result.abs() < 9e15;
        Ok(if is_whole { Self::Int(result as i64) } else { Self::Float(result) })
    }
}
