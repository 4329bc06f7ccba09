//! A state in JSON or YAML: a list, an object of names and values, or a ROS `sensor_msgs/JointState`.

use taskc_ir::Source;
use yaml_rust2::scanner::{Scanner, TokenType};
use yaml_rust2::{Yaml, YamlLoader};

use super::{Reading, Written, problem};
use crate::problem::Problem;

const DEEPEST_NESTING: usize = 16;

pub(super) fn parse(source: Source) -> Result<Written, Problem> {
    let fault = |cause: &str| problem(format!("in `{}`, {cause}", source.path));
    refuse_runaway(&source.text).map_err(fault)?;
    // JSON is YAML, so one parser reads both, and it refuses a key that is given twice.
    let mut documents = YamlLoader::load_from_str(&source.text)
        .map_err(|error| fault(error.info()).at(source.clone(), (error.marker().line(), error.marker().col() + 1)))?;
    documents.retain(|document| !matches!(document, Yaml::Null | Yaml::BadValue));
    match &documents[..] {
        [] => Err(fault("there is no state")),
        [document] => state(document).map_err(|cause| fault(&cause)),
        _ => Err(fault(&format!("there are {} messages, not one", documents.len()))
            .help("save one with `ros2 topic echo --once /joint_states`".to_owned())),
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

fn state(document: &Yaml) -> Result<Written, String> {
    let pairs: Vec<_> = match (document, &document["name"], &document["position"]) {
        (Yaml::Array(values), ..) => {
            let value = |(index, value)| number(value, &format!("item {}", index + 1));
            return values.iter().enumerate().map(value).collect::<Result<_, _>>().map(Written::List);
        }
        (_, Yaml::Array(names), Yaml::Array(values)) if names.len() == values.len() => {
            names.iter().zip(values).collect()
        }
        (_, Yaml::Array(names), values) => {
            let count = values.as_vec().map_or(0, Vec::len);
            return Err(format!("`name` has {} items and `position` has {count}", names.len()));
        }
        (Yaml::Hash(pairs), ..) => pairs.iter().collect(),
        _ => return Err("there is no list, no object of joint values and no JointState".into()),
    };
    let reading = |(name, value): (&Yaml, &Yaml)| {
        let name = match name {
            Yaml::String(name) => name.clone(),
            Yaml::Integer(name) => name.to_string(),
            _ => return Err("a joint's name is not text".to_owned()),
        };
        Ok(Reading { value: number(value, &format!("the value of `{name}`"))?, name, dimension: None })
    };
    pairs.into_iter().map(reading).collect::<Result<_, _>>().map(Written::Named)
}

fn number(value: &Yaml, what: &str) -> Result<f64, String> {
    let number = value.as_f64().or(value.as_i64().map(|whole| whole as f64));
    number.filter(|number| number.is_finite()).ok_or_else(|| format!("{what} is not a finite number"))
}
