//! MoveIt's `joint_limits.yaml`.

use std::ops::Range;

use taskc_ir::Interval;

use crate::Error;
use crate::xacro::{Value, read_yaml};

const KEYS: [&str; 11] = [
    "min_position",
    "max_position",
    "max_velocity",
    "max_acceleration",
    "max_jerk",
    "max_effort",
    "has_position_limits",
    "has_velocity_limits",
    "has_acceleration_limits",
    "has_jerk_limits",
    "has_effort_limits",
];

/// `None` leaves a limit as it is. The rates are positive.
#[derive(Clone, Debug, PartialEq)]
pub struct JointLimits {
    pub joint: String,
    /// Of its name.
    pub range: Range<usize>,
    pub position: Option<Interval>,
    pub velocity: Option<f64>,
    pub acceleration: Option<f64>,
    pub jerk: Option<f64>,
    pub effort: Option<f64>,
}

/// ROS 2 wraps the table in the names of a node and its parameters.
fn table(value: &Value, depth: usize) -> Option<&Value> {
    let Value::Dict(entries) = value else { return None };
    value
        .get(&"joint_limits".into())
        .or_else(|| entries.iter().take(if depth < 4 { 16 } else { 0 }).find_map(|(_, inner)| table(inner, depth + 1)))
}

fn of_joint(text: &str, joint: String, entry: &Value) -> Result<JointLimits, Error> {
    let range = text.find(&format!("{joint}:")).or(text.find(&joint)).map_or(0..0, |start| start..start + joint.len());
    let fault = |message: String| Error::at(range.clone(), message);
    let Value::Dict(keys) = entry else {
        return Err(fault(format!("`{joint}` must have keys such as `max_velocity`")));
    };
    for key in keys.iter().filter_map(|(key, _)| key.text().ok()).filter(|key| !KEYS.contains(&key.as_str())) {
        // Other tools have keys that are much like these, such as `max_deceleration`.
        if let Some(meant) = KEYS.iter().find(|known| strsim::osa_distance(&key, known) == 1) {
            return Err(
                fault(format!("`{joint}` has the unknown key `{key}`")).help(format!("did you mean `{meant}`?"))
            );
        }
    }
    let is_on = |kind: &str, key: &str| match entry.get(&format!("has_{kind}_limits").as_str().into()) {
        Some(Value::Bool(is_on)) => Ok(*is_on),
        Some(_) => Err(fault(format!("`has_{kind}_limits` of `{joint}` must be `true` or `false`"))),
        None => Ok(entry.get(&key.into()).is_some()),
    };
    let number = |key: &str| {
        let value = entry
            .get(&key.into())
            .filter(|value| !matches!(value, Value::Bool(_)))
            .and_then(|value| value.number().ok());
        value
            .filter(|value| value.is_finite())
            .ok_or_else(|| fault(format!("`{joint}` needs a finite number for `{key}`")))
    };
    let rate = |kind: &str| {
        let key = format!("max_{kind}");
        let value = is_on(kind, &key)?.then(|| number(&key)).transpose()?;
        if value.is_some_and(|value| value <= 0.0) {
            Err(fault(format!("`{key}` of `{joint}` must be above 0")))
        } else {
            Ok(value)
        }
    };
    let ends = || Ok(Interval::new(number("min_position")?, number("max_position")?));
    let position = (is_on("position", "min_position")? || is_on("position", "max_position")?).then(ends).transpose()?;
    if position.is_some_and(|position: Interval| position.width() < 0.0) {
        return Err(fault(format!("`min_position` of `{joint}` is above its `max_position`")));
    }
    let (velocity, acceleration, jerk, effort) =
        (rate("velocity")?, rate("acceleration")?, rate("jerk")?, rate("effort")?);
    Ok(JointLimits { joint, range, position, velocity, acceleration, jerk, effort })
}

pub fn read_joint_limits(text: &str) -> Result<Vec<JointLimits>, Error> {
    let document = read_yaml(text)?;
    let Some(Value::Dict(entries)) = table(&document, 0) else {
        return Err(Error::new("the file has no table `joint_limits`"));
    };
    entries.iter().map(|(name, entry)| of_joint(text, name.text().map_err(Error::new)?, entry)).collect()
}
