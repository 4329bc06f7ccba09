//! YAML as Python's values, with the units that xacro's tags give.

mod scalar;

use std::collections::HashMap;
use std::f64::consts::PI;

use yaml_rust2::parser::{Event, Parser, Tag};
use yaml_rust2::scanner::{Marker, TScalarStyle};

use super::python::{Value, parse_float};
use crate::Error;

const DEEPEST: usize = 64;
/// Of the entries that `<<` may bring into one mapping. Merges of merges could otherwise fill the memory.
const MOST_MERGED: usize = 4096;
const UNITS: [(&str, f64); 6] = [
    ("radians", 1.0),
    ("degrees", PI / 180.0),
    ("meters", 1.0),
    ("millimeters", 1e-3),
    ("foot", 0.3048),
    ("inches", 0.0254),
];

/// What a scalar without quotes means, or `None` if it is a string.
type Resolver = fn(&str) -> Option<Value>;

/// A sequence or mapping whose end is still to come.
struct Collection {
    anchor: usize,
    items: Vec<Value>,
}

/// The first document, exactly as xacro's `load_yaml` gives it.
pub(super) fn load(text: &str) -> Result<Value, Error> {
    read(text, scalar::resolve)
}

/// The first document of a file of settings, in which `1e-3` and `-.5` are numbers too, as they are in YAML 1.2.
pub(crate) fn read_yaml(text: &str) -> Result<Value, Error> {
    read(text, |scalar| {
        let number = || parse_float(scalar).filter(|number| number.is_finite() && !scalar.contains('_'));
        scalar::resolve(scalar).or_else(|| number().map(Value::Float))
    })
}

fn read(text: &str, resolve: Resolver) -> Result<Value, Error> {
    let fault = |mark: &Marker, message: String| {
        let start = crate::xml::offset(text, roxmltree::TextPos::new(mark.line().max(1) as u32, mark.col() as u32 + 1));
        Error::at(start..text.ceil_char_boundary(start + 1), message)
    };

    let mut parser = Parser::new_from_str(text);
    let mut anchors: HashMap<usize, Value> = HashMap::new();
    let mut open: Vec<Collection> = Vec::new();
    loop {
        let (event, mark) =
            parser.next_token().map_err(|error| fault(error.marker(), format!("malformed YAML: {}", error.info())))?;

        let (anchor, value) = match event {
            Event::StreamEnd => return Ok(Value::None),
            Event::SequenceStart(..) | Event::MappingStart(..) if open.len() == DEEPEST => {
                return Err(fault(&mark, format!("this is nested more than {DEEPEST} deep")));
            }
            Event::SequenceStart(_, Some(tag)) | Event::MappingStart(_, Some(tag))
                if !matches!(tag.suffix.as_str(), "seq" | "map") =>
            {
                return Err(fault(&mark, format!("the tag `{}` is not supported here", tag.suffix)));
            }
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                open.push(Collection { anchor, items: Vec::new() });
                continue;
            }
            Event::SequenceEnd if let Some(list) = open.pop() => (list.anchor, Ok(Value::List(list.items.into()))),
            Event::MappingEnd if let Some(table) = open.pop() => (table.anchor, mapping(&table.items)),
            Event::Alias(anchor) => (0, anchors.get(&anchor).cloned().ok_or("this alias is part of itself".into())),
            Event::Scalar(text, _, anchor, Some(tag)) => (anchor, tagged(&tag, &text)),
            Event::Scalar(text, TScalarStyle::Plain, anchor, _) => (anchor, Ok(resolve(&text).unwrap_or(text.into()))),
            Event::Scalar(text, _, anchor, _) => (anchor, Ok(text.into())),
            _ => continue,
        };
        let value = value.map_err(|why| fault(&mark, why))?;

        anchors.insert(anchor, value.clone());
        match open.last_mut() {
            Some(collection) => collection.items.push(value),
            None => return Ok(value),
        }
    }
}

fn tagged(tag: &Tag, text: &str) -> Result<Value, String> {
    let name = tag.suffix.as_str();
    if tag.handle == "!" {
        let factor = UNITS.iter().find(|unit| unit.0 == name).map(|unit| unit.1);
        let value = factor.zip(measure(text)).map(|(factor, number)| Value::Float(number * factor));
        return value.ok_or_else(|| format!("`!{name} {text}` is no number in a known unit"));
    }

    match (name, scalar::resolve(text)) {
        ("str", _) => Ok(text.into()),
        ("float", _) if let Some(number) = parse_float(text) => Ok(Value::Float(number)),
        ("float", Some(value @ Value::Float(_)))
        | ("int", Some(value @ Value::Int(_)))
        | ("bool", Some(value @ Value::Bool(_)))
        | ("null", Some(value @ Value::None)) => Ok(value),
        _ => Err(format!("`!!{name} {text}` is not supported")),
    }
}

/// A number, or an expression without names but for `pi` and the like.
fn measure(text: &str) -> Option<f64> {
    let mut no_files = |_: &str, _| Err(Error::new("no file"));
    let expanded = super::expand_xacro(&format!("<a b=\"${{{text}}}\"/>"), &[], &mut no_files).ok()?;
    expanded.text.split('"').nth(1)?.parse().ok()
}

/// `items` are keys and values in turn.
fn mapping(items: &[Value]) -> Result<Value, String> {
    let mut inherited = Vec::new();
    let mut own = Vec::new();
    for pair in items.chunks_exact(2) {
        if !matches!(&pair[0], Value::Text(key) if &**key == "<<") {
            own.push((pair[0].clone(), pair[1].clone()));
            continue;
        }

        // Of equal keys the last wins, but of several mappings that are merged, the first.
        let sources = if let Value::List(all) = &pair[1] { all } else { &pair[1..] };
        for source in sources.iter().rev() {
            let Value::Dict(entries) = source else { return Err("`<<` takes a mapping, or a list of them".into()) };
            inherited.extend_from_slice(entries);
            if inherited.len() > MOST_MERGED {
                return Err(format!("`<<` merges more than {MOST_MERGED} entries"));
            }
        }
    }
    Value::dict(inherited.into_iter().chain(own))
}
