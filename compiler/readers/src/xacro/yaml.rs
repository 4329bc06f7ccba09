//! YAML as Python's values, with the units that xacro's tags give.

use std::collections::HashMap;
use std::f64::consts::PI;

use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::{Marker, TScalarStyle};

use super::value::Value;
use crate::Error;

const DEEPEST: usize = 64;
const UNITS: [(&str, f64); 6] = [
    ("radians", 1.0),
    ("degrees", PI / 180.0),
    ("meters", 1.0),
    ("millimeters", 1e-3),
    ("foot", 0.3048),
    ("inches", 0.0254),
];

fn plain(text: &str) -> Value {
    match text.to_ascii_lowercase().as_str() {
        "" | "~" | "null" => Value::None,
        "true" | "yes" | "on" => Value::Bool(true),
        "false" | "no" | "off" => Value::Bool(false),
        "inf" | "infinity" | "nan" => text.into(),
        ".inf" => Value::Float(f64::INFINITY),
        _ => Value::from(text).literal(),
    }
}

/// A number, or an expression without names but for `pi` and the like.
fn measure(text: &str) -> Option<f64> {
    let expanded =
        super::expand_xacro(&format!("<a b=\"${{{text}}}\"/>"), &[], &mut |_, _| Err(Error::new("no file"))).ok()?;
    expanded.split('"').nth(1)?.parse().ok()
}

fn mapping(items: Vec<Value>) -> Value {
    let pairs = items.chunks_exact(2).map(|pair| (pair[0].clone(), pair[1].clone()));
    let (merged, own): (Vec<_>, Vec<_>) = pairs.partition(|(key, _)| matches!(key, Value::Text(key) if &**key == "<<"));
    // Of several that are merged, the first wins; and of equal keys here, the last.
    let sources = merged.iter().flat_map(|(_, from)| {
        if let Value::List(all) = from { &all[..] } else { std::slice::from_ref(from) }.iter().rev()
    });
    let inherited = sources.flat_map(|from| if let Value::Dict(entries) = from { &entries[..] } else { &[] });
    Value::Dict(inherited.take(super::value::LONGEST >> 8).cloned().chain(own).collect())
}

/// The first document.
pub(crate) fn read_yaml(text: &str) -> Result<Value, Error> {
    let fault = |mark: &Marker, message: String| {
        let start = crate::xml::offset(text, roxmltree::TextPos::new(mark.line().max(1) as u32, mark.col() as u32 + 1));
        Error::at(start..text.ceil_char_boundary(start + 1), message)
    };
    let (mut parser, mut anchors, mut open) =
        (Parser::new_from_str(text), HashMap::new(), Vec::<(usize, Vec<Value>)>::new());
    loop {
        let (event, mark) =
            parser.next_token().map_err(|error| fault(error.marker(), format!("malformed YAML: {}", error.info())))?;
        let (anchor, value) = match event {
            Event::StreamEnd => return Ok(Value::None),
            Event::SequenceStart(..) | Event::MappingStart(..) if open.len() == DEEPEST => {
                return Err(fault(&mark, format!("this is nested more than {DEEPEST} deep")));
            }
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                open.push((anchor, Vec::new()));
                continue;
            }
            Event::SequenceEnd => {
                open.pop().map_or((0, Value::None), |(anchor, items)| (anchor, items.into_iter().collect()))
            }
            Event::MappingEnd => open.pop().map_or((0, Value::None), |(anchor, items)| (anchor, mapping(items))),
            Event::Alias(anchor) => (0, anchors.get(&anchor).cloned().unwrap_or(Value::None)),
            Event::Scalar(text, _, anchor, Some(tag)) if tag.handle == "!" => {
                let unit = UNITS.iter().find(|(name, _)| *name == tag.suffix).zip(measure(&text));
                let ((_, factor), number) =
                    unit.ok_or_else(|| fault(&mark, format!("`!{} {text}` is no number in a known unit", tag.suffix)))?;
                (anchor, Value::Float(number * factor))
            }
            Event::Scalar(text, TScalarStyle::Plain, anchor, _) => (anchor, plain(&text)),
            Event::Scalar(text, _, anchor, _) => (anchor, text.as_str().into()),
            _ => continue,
        };
        anchors.insert(anchor, value.clone());
        match open.last_mut() {
            Some((_, items)) => items.push(value),
            None => return Ok(value),
        }
    }
}
