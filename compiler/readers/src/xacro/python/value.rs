//! Python's values, and their text.

use std::cell::Cell;
use std::collections::HashMap;
use std::rc::Rc;

use super::Computed;
use super::number::{float_text, parse_float, parse_int};
use super::sequence::Range;
use super::syntax::Lambda;
use crate::xacro::tree::Element;

/// No string has more bytes than this, and no list more items.
pub(crate) const LONGEST: usize = 1 << 20;
pub(crate) const TOO_LONG: &str = "this makes too long a string or list";
/// Of lists inside each other, when they are written or compared.
pub(super) const DEEPEST: usize = 64;

#[derive(Clone)]
pub(crate) enum Value {
    None,
    Bool(bool),
    Int(i128),
    Float(f64),
    Text(Rc<str>),
    List(Rc<[Value]>),
    Tuple(Rc<[Value]>),
    /// In the order of insertion, with each key once.
    Dict(Rc<[(Value, Value)]>),
    /// It can be asked for its members, but not for their order.
    Set(Rc<[Value]>),
    Range(Rc<Range>),
    /// What `keys`, `values` or `items` gives, with the name of that method.
    View(&'static str, Rc<[Value]>),
    /// What `map`, `zip` or a generator gives. It can be gone through once.
    Iterator(Rc<Cell<Option<Vec<Value>>>>),
    /// With the scope that it was written in.
    Lambda(Rc<Lambda>, usize),
    Function(&'static str),
    Method(Rc<str>, Rc<Value>),
    Module(&'static str),
    /// The scope of an include with `ns`.
    Namespace(usize),
    Block(Rc<Element>),
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl FromIterator<Value> for Value {
    fn from_iter<T: IntoIterator<Item = Self>>(items: T) -> Self {
        Self::List(items.into_iter().collect())
    }
}

impl Value {
    pub fn iterator(items: Vec<Self>) -> Self {
        Self::Iterator(Rc::new(Cell::new(Some(items))))
    }

    pub fn pair(first: Self, second: Self) -> Self {
        Self::Tuple([first, second].into())
    }

    /// A key that comes again keeps its first place and takes its last value.
    pub fn dict(pairs: impl IntoIterator<Item = (Self, Self)>) -> Computed<Self> {
        let mut entries: Vec<(Self, Self)> = Vec::new();
        let mut places = HashMap::new();

        for (key, value) in pairs {
            let place = *places.entry(key.hash_key(0)?).or_insert(entries.len());
            match entries.get_mut(place) {
                Some(entry) => entry.1 = value,
                None => entries.push((key, value)),
            }
        }
        Ok(Self::Dict(entries.into()))
    }

    /// Equal for the values that are one key to Python, such as `1`, `1.0` and `True`.
    fn hash_key(&self, depth: usize) -> Computed<String> {
        match self {
            Self::Bool(value) => Ok(u8::from(*value).to_string()),
            Self::Float(value) if value.fract() == 0.0 => Ok(format!("{:.0}", value + 0.0)),
            Self::None | Self::Int(_) | Self::Float(_) | Self::Text(_) => self.repr(),
            Self::Tuple(items) if depth < DEEPEST => {
                let mut key = String::new();
                for item in items.iter() {
                    key += &item.hash_key(depth + 1)?;
                    key.push(',');
                    check_length(key.len())?;
                }
                Ok(format!("({key})"))
            }
            _ => Err(format!("{} cannot be a key", self.kind())),
        }
    }

    /// What xacro makes of a string that it stores: it drops single quotes around it, or else reads a number or a
    /// truth value if it looks like one.
    pub fn literal(self) -> Self {
        let Self::Text(text) = &self else { return self };
        if let Some(inner) = text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
            return inner.into();
        }

        match &**text {
            "true" | "True" => Self::Bool(true),
            "false" | "False" => Self::Bool(false),
            // `1_0` is a name to xacro, though a number to Python.
            _ if text.contains('_') => self,
            _ if let Some(whole) = parse_int(text, 10) => Self::Int(whole),
            // A serial number may be too long for an `Int`, and as a float it would lose digits.
            _ if text.bytes().all(|byte| byte.is_ascii_digit()) => self,
            _ => parse_float(text).map_or(self, Self::Float),
        }
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::None => "`None`",
            Self::Bool(_) | Self::Int(_) | Self::Float(_) => "a number",
            Self::Text(_) => "a string",
            Self::List(_) => "a list",
            Self::Tuple(_) => "a tuple",
            Self::Dict(_) => "a dictionary",
            Self::Set(_) => "a set",
            Self::Range(_) => "a range",
            Self::View(..) => "a view of a dictionary",
            Self::Iterator(_) => "an iterator",
            Self::Lambda(..) | Self::Function(_) | Self::Method(..) => "a function",
            Self::Module(_) | Self::Namespace(_) => "a namespace",
            Self::Block(_) => "a block",
        }
    }

    pub fn whole(&self) -> Option<i128> {
        match *self {
            Self::Bool(value) => Some(value.into()),
            Self::Int(value) => Some(value),
            _ => None,
        }
    }

    pub fn integer(&self) -> Computed<i128> {
        self.whole().ok_or_else(|| format!("expected a whole number, found {}", self.kind()))
    }

    pub fn number(&self) -> Computed<f64> {
        match (self, self.whole()) {
            (Self::Float(value), _) => Ok(*value),
            (_, Some(whole)) => Ok(whole as f64),
            _ => Err(format!("expected a number, found {}", self.kind())),
        }
    }

    pub fn is_true(&self) -> bool {
        match self {
            Self::None => false,
            Self::Bool(_) | Self::Int(_) | Self::Float(_) => self.number() != Ok(0.0),
            _ => self.length() != Some(0),
        }
    }

    /// As Python's `len` gives it.
    pub fn length(&self) -> Option<usize> {
        match self {
            Self::Text(text) => Some(text.chars().count()),
            Self::List(items) | Self::Tuple(items) | Self::Set(items) | Self::View(_, items) => Some(items.len()),
            Self::Dict(entries) => Some(entries.len()),
            Self::Range(range) => Some(range.length),
            _ => None,
        }
    }

    /// About as many bytes as it holds itself.
    pub fn size(&self) -> usize {
        match self {
            Self::Text(text) => text.len(),
            _ => self.length().unwrap_or(0) * size_of::<Self>(),
        }
    }

    /// What a `for` goes through.
    pub fn items(&self) -> Computed<Vec<Self>> {
        match self {
            Self::List(items) | Self::Tuple(items) | Self::View(_, items) => Ok(items.to_vec()),
            Self::Dict(entries) => Ok(entries.iter().map(|(key, _)| key.clone()).collect()),
            Self::Text(text) => Ok(text.chars().map(|letter| letter.to_string().into()).collect()),
            Self::Range(range) => Ok((0..range.length).map(|index| Self::Int(range.at(index as i128))).collect()),
            Self::Iterator(items) => items.take().ok_or("an iterator is used twice; keep it with `list(...)`".into()),
            Self::Set(_) => Err("a set has no fixed order; give it one with `sorted(...)`".into()),
            other => Err(format!("expected a list, found {}", other.kind())),
        }
    }

    /// The items, for a use to which their order makes no difference.
    pub fn members(&self) -> Computed<Vec<Self>> {
        match self {
            Self::Set(members) => Ok(members.to_vec()),
            other => other.items(),
        }
    }

    pub fn get(&self, key: &Self) -> Option<&Self> {
        let Self::Dict(entries) = self else { return None };
        entries.iter().find(|(known, _)| known.equals(key) == Ok(true)).map(|(_, value)| value)
    }

    /// As Python's `str` gives it.
    pub fn text(&self) -> Computed<String> {
        match self {
            Self::Text(text) => Ok(text.to_string()),
            other => other.repr(),
        }
    }

    /// As Python's `repr` gives it.
    pub fn repr(&self) -> Computed<String> {
        let mut text = String::new();
        self.write(&mut text, 0)?;
        Ok(text)
    }

    fn write(&self, out: &mut String, depth: usize) -> Computed<()> {
        if out.len() > LONGEST || depth > DEEPEST {
            return Err(TOO_LONG.into());
        }

        match self {
            Self::None => *out += "None",
            Self::Bool(value) => *out += if *value { "True" } else { "False" },
            Self::Int(value) => *out += &value.to_string(),
            Self::Float(value) => *out += &float_text(*value),
            Self::Text(text) => write_quoted(text, out),
            Self::List(items) => write_items("[", items, "]", out, depth)?,
            Self::Tuple(items) => write_items("(", items, if items.len() == 1 { ",)" } else { ")" }, out, depth)?,
            Self::View(method, items) => write_items(&format!("dict_{method}(["), items, "])", out, depth)?,
            Self::Range(range) => *out += &range.to_string(),
            Self::Dict(entries) => {
                out.push('{');
                for (index, (key, value)) in entries.iter().enumerate() {
                    *out += if index == 0 { "" } else { ", " };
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
}

pub(super) fn check_length(length: usize) -> Computed<()> {
    if length <= LONGEST { Ok(()) } else { Err(TOO_LONG.into()) }
}

fn write_items(open: &str, items: &[Value], close: &str, out: &mut String, depth: usize) -> Computed<()> {
    *out += open;
    for (index, item) in items.iter().enumerate() {
        *out += if index == 0 { "" } else { ", " };
        item.write(out, depth + 1)?;
    }
    *out += close;
    Ok(())
}

fn write_quoted(text: &str, out: &mut String) {
    let quote = if text.contains('\'') && !text.contains('"') { '"' } else { '\'' };

    out.push(quote);
    for letter in text.chars() {
        match letter {
            '\\' | '\n' | '\r' | '\t' => out.extend(letter.escape_default()),
            _ if letter == quote => out.extend(['\\', quote]),
            _ if letter.is_control() => *out += &format!("\\x{:02x}", u32::from(letter)),
            _ => out.push(letter),
        }
    }
    out.push(quote);
}
