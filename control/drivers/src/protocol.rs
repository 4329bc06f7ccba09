//! The driver protocol's messages. `docs/running.md` describes them.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};
use taskc_ir::{BodyId, Drive, FrameId, ObjectId, Pose, Samples, World};
use taskc_kinematics::{Variable, isometry, variables};

use crate::driver::{Command, DriverInfo, Reading, Wrench};

const FORMAT: &str = "taskc-driver";
const VERSION: u32 = 1;
/// Some shells write this before their first line.
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
/// A message quotes this many characters of a garbled line.
const QUOTED_CHARACTERS: usize = 80;
/// The squared length of a quaternion may be this far from 1, which permits rounding to a few digits.
const QUATERNION_TOLERANCE: f64 = 0.01;
/// In metres.
const FURTHEST_OBJECT: f64 = 1e6;

/// From the driver. Keys that are not listed are skipped.
#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(crate) enum Answer {
    Hello(Hello),
    State(State),
    Fault { message: String },
}

#[derive(Deserialize)]
pub(crate) struct Hello {
    format: String,
    version: u32,
    period: Option<f64>,
    deadline: Option<f64>,
    real_time: Option<bool>,
    joint_error: Option<f64>,
    pose_error: Option<f64>,
    pose_noise: Option<f64>,
}

#[derive(Deserialize)]
pub(crate) struct State {
    tick: u64,
    q: Vec<f64>,
    #[serde(default)]
    object_joints: BTreeMap<String, f64>,
    #[serde(default)]
    objects: BTreeMap<String, Pose>,
    #[serde(default)]
    loads: BTreeMap<String, Load>,
    held: Option<Vec<String>>,
}

#[derive(Deserialize)]
struct Load {
    force: [f64; 3],
    moment: [f64; 3],
}

pub(crate) fn parse_answer(line: &[u8]) -> Result<Answer, String> {
    serde_json::from_slice(line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line)).map_err(|error| {
        let quoted: String = String::from_utf8_lossy(line.trim_ascii()).chars().take(QUOTED_CHARACTERS).collect();
        format!("its answer is garbled ({error}): {quoted}")
    })
}

impl Hello {
    pub fn info(&self) -> Result<DriverInfo, String> {
        let Self { format, version, .. } = self;
        if format != FORMAT || *version != VERSION {
            return Err(format!("it speaks `{format}` version {version}, and taskc `{FORMAT}` version {VERSION}"));
        }

        Ok(DriverInfo {
            period: in_range("period", self.period.unwrap_or(0.005), 5e-4..=0.025)?,
            is_real_time: self.real_time.unwrap_or(true),
            joint_error: in_range("joint_error", self.joint_error.unwrap_or(0.02), 1e-6..=0.5)?,
            pose_error: in_range("pose_error", self.pose_error.unwrap_or(2e-3), 1e-6..=0.1)?,
            pose_noise: in_range("pose_noise", self.pose_noise.unwrap_or(0.0), 0.0..=0.1)?,
        })
    }

    /// How long an answer may take.
    pub fn deadline(&self) -> Result<Duration, String> {
        in_range("deadline", self.deadline.unwrap_or(0.1), 1e-3..=60.0).map(Duration::from_secs_f64)
    }
}

fn in_range(key: &str, value: f64, range: RangeInclusive<f64>) -> Result<f64, String> {
    if range.contains(&value) {
        Ok(value)
    } else {
        Err(format!("its `{key}` of {value} is not between {} and {}", range.start(), range.end()))
    }
}

/// Translates between the names in messages and the numbers of one world.
pub(crate) struct Codec<'a> {
    world: &'a World,
    variables: Vec<Variable>,
    /// How many of them, from the first, belong to robots.
    driven: usize,
    movable: Vec<BodyId>,
    pub sensors: Vec<FrameId>,
}

impl<'a> Codec<'a> {
    pub fn new(world: &'a World, movable: Vec<BodyId>) -> Self {
        let variables = variables(world);
        let is_driven = |variable: &&Variable| matches!(variable.drive, Drive::Planned | Drive::Gripper);
        let driven = variables.iter().filter(is_driven).count();
        Self { world, variables, driven, movable, sensors: Vec::new() }
    }

    pub fn hello(&self) -> Value {
        let world = self.world;
        let mut joints = Vec::new();
        for variable in &self.variables[..self.driven] {
            let joint = &world.joints[variable.joint];
            joints.push(json!({"robot": world.owner_name(joint.owner), "name": joint.name, "index": variable.joint}));
        }
        let sensors: Vec<_> = self.sensors.iter().map(|&frame| &world.frames[frame].name).collect();
        let movable: Vec<_> = self.movable.iter().map(|&body| world.body_name(body)).collect();

        json!({
            "type": "hello", "format": FORMAT, "version": VERSION,
            "joints": joints, "sensors": sensors, "movable": movable, "world": world,
        })
    }

    pub fn command(&self, tick: u64, command: Command) -> Value {
        json!({
            "type": "command",
            "tick": tick,
            "q": &command.q[..self.driven],
            "v": &command.v[..self.driven],
            "a": &command.a[..self.driven],
            "events": command.events,
            "rebased": command.is_rebased,
        })
    }

    pub fn stop(&self, reason: &str, ramp: &Samples) -> Value {
        let driven = |rows: &[Vec<f64>]| -> Value { rows.iter().map(|row| &row[..self.driven]).collect() };
        json!({
            "type": "stop", "reason": reason,
            "t": ramp.t, "q": driven(&ramp.q), "v": driven(&ramp.v), "a": driven(&ramp.a),
        })
    }

    /// `tick` is the one that is due.
    pub fn reading(&self, tick: u64, state: State) -> Result<Reading, String> {
        if state.tick != tick {
            return Err(format!("it answers tick {} when {tick} is due", state.tick));
        }
        if state.q.len() != self.driven {
            return Err(format!("its `q` has {} values for {} joints", state.q.len(), self.driven));
        }

        let mut q: Vec<Option<f64>> = state.q.into_iter().map(Some).collect();
        q.resize(self.variables.len(), None);
        for (name, value) in state.object_joints {
            q[self.object_variable_named(&name)?] = Some(value);
        }

        let mut objects = vec![None; self.world.objects.len()];
        for (name, pose) in &state.objects {
            if !is_plausible(pose) {
                return Err(format!("the pose of `{name}` needs a `quat` of length 1 and an `xyz` within 1000 km"));
            }
            objects[self.object_named(name)?] = Some(isometry(pose));
        }

        let mut loads = Vec::new();
        for &frame in &self.sensors {
            let name = &self.world.frames[frame].name;
            let Some(load) = state.loads.get(name) else {
                return Err(format!("it has no load for `{name}`, which the task reads"));
            };
            loads.push(Wrench { force: load.force.into(), moment: load.moment.into() });
        }

        let held = match state.held {
            Some(names) => Some(names.iter().map(|name| self.object_named(name)).collect::<Result<_, _>>()?),
            None => None,
        };
        Ok(Reading { q, objects, loads, held })
    }

    fn object_named(&self, name: &str) -> Result<ObjectId, String> {
        let object = self.world.objects.iter().position(|object| object.name == name);
        object.ok_or_else(|| format!("there is no object `{name}`"))
    }

    fn object_variable_named(&self, name: &str) -> Result<usize, String> {
        (self.driven..self.variables.len())
            .find(|&variable| self.world.joint_name(self.variables[variable].joint) == name)
            .ok_or_else(|| format!("no object has a joint `{name}`"))
    }
}

fn is_plausible(pose: &Pose) -> bool {
    let squared_length: f64 = pose.quat.iter().map(|entry| entry * entry).sum();
    (squared_length - 1.0).abs() <= QUATERNION_TOLERANCE && pose.xyz.iter().all(|value| value.abs() <= FURTHEST_OBJECT)
}
