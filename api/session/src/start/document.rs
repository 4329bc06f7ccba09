//! A state in JSON or YAML: a list, an object of names and values, or ROS `sensor_msgs/JointState` messages.

use taskc_ir::{Diagnostic, Source};
use yaml_rust2::scanner::{Scanner, TokenType};
use yaml_rust2::{Yaml, YamlLoader};

use super::{Reading, Written, echo, refusal, warning};
use crate::Error;

const DEEPEST_NESTING: usize = 16;

pub(super) fn parse(source: Source, warnings: &mut Vec<Diagnostic>) -> Result<Written, Error> {
    let fault = |cause: &str| refusal(format!("in `{}`, {cause}", source.path));
    let text = match serde_json::from_str::<serde_json::Value>(&source.text) {
        // YAML lacks the pairs of escapes that JSON has for rare characters.
        Ok(json) if source.text.contains("\\u") => json.to_string(),
        _ => echo::to_yaml(&source.text),
    };
    refuse_runaway(&text).map_err(fault)?;

    // JSON is YAML, so one parser reads both, and it refuses a key that is given twice.
    let mut documents = YamlLoader::load_from_str(&text)
        .map_err(|error| fault(error.info()).at(source.clone(), (error.marker().line(), error.marker().col() + 1)))?;
    documents.retain(|document| !matches!(document, Yaml::Null | Yaml::BadValue));

    // Ctrl-C or `head` may have cut the last message, even within a number.
    if let [.., previous, last] = &documents[..]
        && !previous["velocity"].is_badvalue()
        && last["velocity"].as_vec().is_none()
    {
        documents.pop();
        warnings.push(warning("the last message is cut short, so it is left out"));
    }

    match &documents[..] {
        [] => Err(fault("there is no state")),
        // That is `ros2 topic echo --field position`, whose order is seldom that of `moves`.
        [Yaml::Array(_), ..] if source.text.contains("array('d'") => {
            Err(fault("the positions have no names").help("save the whole message, without `--field`".to_owned()))
        }
        [Yaml::Array(values)] => list(values).map(Written::List).map_err(|cause| fault(&cause)),
        messages => {
            let mut all = Vec::new();
            for (index, message) in messages.iter().enumerate() {
                all.extend(readings(message, index).map_err(|cause| fault(&cause))?);
            }
            Ok(Written::Measured(all))
        }
    }
}

/// The loader recurses into nesting and copies aliases, and no state needs either.
fn refuse_runaway(text: &str) -> Result<(), &'static str> {
    use TokenType::*;
    let mut depth = 0_usize;
    for token in Scanner::new(text.chars()) {
        match token.1 {
            Alias(_) => return Err("aliases are not read"),
            BlockSequenceStart | BlockMappingStart | FlowSequenceStart | FlowMappingStart => depth += 1,
            BlockEnd | FlowSequenceEnd | FlowMappingEnd => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > DEEPEST_NESTING {
            return Err("the nesting is too deep");
        }
    }
    Ok(())
}

fn list(values: &[Yaml]) -> Result<Vec<f64>, String> {
    let item = |(index, value)| {
        let finite = number(value).filter(|number| number.is_finite());
        finite.ok_or_else(|| format!("item {} is not a finite number", index + 1))
    };
    values.iter().enumerate().map(item).collect()
}

fn readings(document: &Yaml, message: usize) -> Result<Vec<Reading>, String> {
    // rosbridge wraps a message in `msg`, and MoveIt's `RobotState` in `joint_state`.
    let wrapped = ["msg", "joint_state"].into_iter().map(|key| &document[key]).find(|inner| inner.is_hash());
    let document = wrapped.unwrap_or(document);

    let pairs: Vec<_> = match (document, &document["name"]) {
        (_, Yaml::Array(names)) => {
            let positions = document["position"].as_vec().map_or(&[][..], Vec::as_slice);
            if names.last().and_then(Yaml::as_str) == Some("...") {
                return Err("the lists are abridged; save the message with `--full-length`".into());
            }
            if names.len() != positions.len() {
                return Err(format!("`name` has {} items and `position` has {}", names.len(), positions.len()));
            }
            names.iter().zip(positions).collect()
        }
        (Yaml::Hash(pairs), _) => pairs.iter().collect(),
        _ => return Err("there is no single list, no object of joint values and no JointState".into()),
    };

    let mut readings = Vec::new();
    for (index, (name, position)) in pairs.into_iter().enumerate() {
        let name = match name {
            Yaml::String(name) => name.clone(),
            Yaml::Integer(name) => name.to_string(),
            _ => return Err("a joint's name is not text".to_owned()),
        };
        let value = number(position).ok_or_else(|| format!("the value of `{name}` is not a finite number"))?;
        let velocity = number(&document["velocity"][index]).unwrap_or(0.0);
        readings.push(Reading { name, value, velocity, message, dimension: None });
    }
    Ok(readings)
}

/// A driver publishes NaN for what it does not measure. Python writes that as `nan`, and JSON as `null`.
fn number(value: &Yaml) -> Option<f64> {
    match value {
        Yaml::Integer(whole) => Some(*whole as f64),
        Yaml::Null => Some(f64::NAN),
        Yaml::String(text) => text.parse::<f64>().ok().filter(|number| !number.is_finite()),
        _ => value.as_f64(),
    }
}
