//! MoveIt's `joint_limits.yaml`, with the keys that Pilz's planner and ros2_control add to it.

use std::ops::Range;

use taskc_ir::Interval;

use crate::Error;
use crate::xacro::{Value, read_yaml};

const KEYS: [&str; 16] = [
    "min_position",
    "max_position",
    "soft_lower_limit",
    "soft_upper_limit",
    "max_velocity",
    "max_acceleration",
    "max_deceleration",
    "max_jerk",
    "max_effort",
    "has_position_limits",
    "has_soft_limits",
    "has_velocity_limits",
    "has_acceleration_limits",
    "has_deceleration_limits",
    "has_jerk_limits",
    "has_effort_limits",
];

const SCALING_FACTORS: [&str; 2] = ["default_velocity_scaling_factor", "default_acceleration_scaling_factor"];

/// ROS 2 wraps the table in the names of a node and its parameters. These bound the search for it.
const DEEPEST_WRAPPING: usize = 4;
const MOST_WRAPPERS: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub struct LimitsFile {
    pub joints: Vec<JointLimits>,
    /// The default scaling factors that slow MoveIt down, each with the place of its key.
    pub scaling_factors: Vec<(f64, Range<usize>)>,
    /// Limits that the file announces and does not give.
    pub unused_limits: Vec<Error>,
}

/// `None`, and an infinite end, leave a limit as it is.
#[derive(Clone, Debug, PartialEq)]
pub struct JointLimits {
    pub joint: String,
    /// Of its name.
    pub range: Range<usize>,
    pub position: Interval,
    /// Whether `has_position_limits` is false. MoveIt applies the positions all the same.
    pub disowns_position: bool,
    pub soft_position: Interval,
    pub velocity: Option<Rate>,
    pub acceleration: Option<Rate>,
    pub deceleration: Option<Rate>,
    pub jerk: Option<Rate>,
    pub effort: Option<Rate>,
}

/// A positive limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rate {
    /// Its `has_..._limits` is true, so it replaces the URDF's.
    Flagged(f64),
    /// It has no such flag. MoveIt 1 takes it and MoveIt 2 does not, so only the lower limit is safe with both.
    Unflagged(f64),
}

pub fn read_joint_limits(text: &str) -> Result<LimitsFile, Error> {
    let document = read_yaml(text)?;
    let Some((parameters, entries)) = find_table(&document, 0) else {
        return Err(Error::new("the file has no table `joint_limits`"));
    };

    let mut file = LimitsFile { joints: Vec::new(), scaling_factors: Vec::new(), unused_limits: Vec::new() };
    for (name, keys) in entries {
        let joint = name.text().map_err(Error::new)?;
        let mut entry = Entry { range: key_range(text, &joint), joint, keys, unused: &mut file.unused_limits };
        file.joints.push(entry.limits()?);
    }

    for key in SCALING_FACTORS {
        let factor = parameters.get(&key.into()).and_then(|value| value.number().ok());
        if let Some(factor) = factor.filter(|&factor| 0.0 < factor && factor < 1.0) {
            file.scaling_factors.push((factor, key_range(text, key)));
        }
    }
    Ok(file)
}

/// The mapping that has the key `joint_limits`, and the entries under that key.
fn find_table(value: &Value, depth: usize) -> Option<(&Value, &[(Value, Value)])> {
    if let Some(Value::Dict(table)) = value.get(&"joint_limits".into()) {
        return Some((value, table));
    }
    match value {
        Value::Dict(entries) if depth < DEEPEST_WRAPPING => {
            entries.iter().take(MOST_WRAPPERS).find_map(|(_, inner)| find_table(inner, depth + 1))
        }
        _ => None,
    }
}

/// Where `key` stands as a whole key outside a comment. Parsed YAML keeps no places.
fn key_range(text: &str, key: &str) -> Range<usize> {
    let is_key = |&start: &usize| {
        let before = text[..start].rsplit('\n').next().unwrap_or_default();
        let after = text[start + key.len()..].trim_start_matches(['"', '\'', ' ']);
        after.starts_with(':') && !before.contains('#') && !before.ends_with(|c: char| c.is_alphanumeric() || c == '_')
    };
    let start = text.match_indices(key).map(|(start, _)| start).find(is_key);
    start.map_or(0..0, |start| start..start + key.len())
}

/// What the file says of one joint.
struct Entry<'a> {
    joint: String,
    range: Range<usize>,
    keys: &'a Value,
    unused: &'a mut Vec<Error>,
}

impl Entry<'_> {
    fn limits(&mut self) -> Result<JointLimits, Error> {
        self.refuse_slips()?;

        let soft_position = match self.flag("soft")? {
            Some(false) => Interval::ALL,
            _ => self.interval("soft_lower_limit", "soft_upper_limit")?,
        };
        Ok(JointLimits {
            joint: self.joint.clone(),
            range: self.range.clone(),
            position: self.interval("min_position", "max_position")?,
            disowns_position: self.flag("position")? == Some(false),
            soft_position,
            velocity: self.rate("velocity")?,
            acceleration: self.rate("acceleration")?,
            deceleration: self.rate("deceleration")?,
            jerk: self.rate("jerk")?,
            effort: self.rate("effort")?,
        })
    }

    fn error(&self, message: String) -> Error {
        Error::at(self.range.clone(), message)
    }

    /// Other tools add keys of their own, so only one that is a letter away from a known key is refused.
    fn refuse_slips(&self) -> Result<(), Error> {
        let Value::Dict(entries) = self.keys else {
            return Err(self.error(format!("`{}` must have keys such as `max_velocity`", self.joint)));
        };
        for key in entries.iter().filter_map(|(key, _)| key.text().ok()).filter(|key| !KEYS.contains(&key.as_str())) {
            if let Some(meant) = KEYS.iter().find(|known| strsim::osa_distance(&key, known) == 1) {
                let unknown = self.error(format!("`{}` has the unknown key `{key}`", self.joint));
                return Err(unknown.help(format!("did you mean `{meant}`?")));
            }
        }
        Ok(())
    }

    fn flag(&self, kind: &str) -> Result<Option<bool>, Error> {
        let key = format!("has_{kind}_limits");
        match self.keys.get(&key.as_str().into()) {
            None => Ok(None),
            Some(Value::Bool(is_on)) => Ok(Some(*is_on)),
            Some(_) => Err(self.error(format!("`{key}` of `{}` must be `true` or `false`", self.joint))),
        }
    }

    /// `None` if it is left out, or is `.inf` or `.nan` as ros2_control writes for that.
    fn number(&self, key: &str) -> Result<Option<f64>, Error> {
        match self.keys.get(&key.into()) {
            None => Ok(None),
            Some(&Value::Int(number)) => Ok(Some(number as f64)),
            Some(&Value::Float(number)) => Ok(number.is_finite().then_some(number)),
            Some(_) => Err(self.error(format!("`{}` needs a number for `{key}`", self.joint))),
        }
    }

    fn interval(&self, low_key: &str, high_key: &str) -> Result<Interval, Error> {
        let interval = Interval::from([self.number(low_key)?, self.number(high_key)?]);
        if interval.width() < 0.0 {
            return Err(self.error(format!("`{low_key}` of `{}` is above its `{high_key}`", self.joint)));
        }
        Ok(interval)
    }

    fn rate(&mut self, kind: &str) -> Result<Option<Rate>, Error> {
        let flag = self.flag(kind)?;
        if flag == Some(false) {
            return Ok(None);
        }

        let key = format!("max_{kind}");
        let Some(mut value) = self.number(&key)? else {
            if flag.is_some() {
                let message = format!("`{}` has `has_{kind}_limits`, but no finite `{key}`", self.joint);
                self.unused.push(self.error(message));
            }
            return Ok(None);
        };
        // Pilz's planner wants it negative, and ros2_control positive.
        if kind == "deceleration" {
            value = value.abs();
        }

        match flag {
            Some(_) if value > 0.0 => Ok(Some(Rate::Flagged(value))),
            None if value > 0.0 => Ok(Some(Rate::Unflagged(value))),
            None if value == 0.0 => {
                self.unused.push(self.error(format!("`{key}` of `{}` is 0, which is no limit", self.joint)));
                Ok(None)
            }
            _ => Err(self.error(format!("`{key}` of `{}` must be above 0", self.joint))),
        }
    }
}
