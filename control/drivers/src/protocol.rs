//! The driver protocol's messages. `docs/running.md` describes them.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Value, json};
use taskc_ir::{BodyId, Drive, FrameId, Pose, Samples, World};
use taskc_kinematics::{Variable, isometry, variables};

use crate::{Command, Reading, Traits};

const FORMAT: &str = "taskc-driver";
const VERSION: u32 = 1;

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

impl Hello {
    /// With the seconds that an answer may take.
    pub fn traits(&self) -> Result<(Traits, f64), String> {
        if (self.format.as_str(), self.version) != (FORMAT, VERSION) {
            return Err(format!(
                "it speaks `{}` version {}, and taskc `{FORMAT}` version {VERSION}",
                self.format, self.version
            ));
        }
        let within =
            |name: &str, given: Option<f64>, default: f64, [low, high]: [f64; 2]| match given.unwrap_or(default) {
                value if (low..=high).contains(&value) => Ok(value),
                value => Err(format!("its `{name}` of {value} is not between {low} and {high}")),
            };
        let traits = Traits {
            period: within("period", self.period, 0.005, [5e-4, 0.025])?,
            is_real_time: self.real_time.unwrap_or(true),
            joint_error: within("joint_error", self.joint_error, 0.02, [1e-6, 0.5])?,
            pose_error: within("pose_error", self.pose_error, 2e-3, [1e-6, 0.1])?,
            pose_noise: within("pose_noise", self.pose_noise, 0.0, [0.0, 0.1])?,
        };
        Ok((traits, within("deadline", self.deadline, 0.1, [1e-3, 60.0])?))
    }
}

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
        let driven = variables.iter().filter(|it| matches!(it.drive, Drive::Planned | Drive::Gripper)).count();
        Self { world, variables, driven, movable, sensors: Vec::new() }
    }

    pub fn hello(&self) -> Value {
        let (world, driven) = (self.world, &self.variables[..self.driven]);
        let of_joint = |it: &Variable| {
            let joint = &world.joints[it.joint];
            json!({"robot": world.owner_name(joint.owner), "name": joint.name, "index": it.joint})
        };
        let sensors: Vec<_> = self.sensors.iter().map(|&frame| &world.frames[frame].name).collect();
        let joints: Vec<_> = driven.iter().map(of_joint).collect();
        let movable: Vec<_> = self.movable.iter().map(|&body| world.body_name(body)).collect();
        json!({
            "type": "hello", "format": FORMAT, "version": VERSION,
            "joints": joints, "sensors": sensors, "movable": movable, "world": world,
        })
    }

    pub fn command(&self, tick: u64, Command { q, v, a, events, is_rebased }: Command) -> Value {
        let [q, v, a] = [q, v, a].map(|row| &row[..self.driven]);
        json!({"type": "command", "tick": tick, "q": q, "v": v, "a": a, "events": events, "rebased": is_rebased})
    }

    pub fn stop(&self, reason: &str, ramp: &Samples) -> Value {
        let [q, v, a] =
            [&ramp.q, &ramp.v, &ramp.a].map(|rows| rows.iter().map(|row| &row[..self.driven]).collect::<Vec<_>>());
        json!({"type": "stop", "reason": reason, "t": ramp.t, "q": q, "v": v, "a": a})
    }

    pub fn reading(&self, tick: u64, state: State) -> Result<Reading, String> {
        let world = self.world;
        if state.tick != tick {
            return Err(format!("it answers tick {} when {tick} is due", state.tick));
        }
        if state.q.len() != self.driven {
            return Err(format!("its `q` has {} values for {} joints", state.q.len(), self.driven));
        }
        let object = |name: &String| {
            world.objects.iter().position(|it| it.name == *name).ok_or(format!("there is no object `{name}`"))
        };
        let mut reading = Reading {
            q: state.q.into_iter().map(Some).collect(),
            objects: vec![None; world.objects.len()],
            ..Reading::default()
        };
        reading.q.resize(self.variables.len(), None);
        for (name, value) in state.object_joints {
            let variable =
                (self.driven..self.variables.len()).find(|&it| world.joint_name(self.variables[it].joint) == name);
            reading.q[variable.ok_or(format!("no object has a joint `{name}`"))?] = Some(value);
        }
        for (name, pose) in &state.objects {
            if (pose.quat.iter().map(|it| it * it).sum::<f64>() - 1.0).abs() > 0.01
                || pose.xyz.iter().any(|it| it.abs() > 1e6)
            {
                return Err(format!("the pose of `{name}` needs a `quat` of length 1 and an `xyz` within 1000 km"));
            }
            reading.objects[object(name)?] = Some(isometry(pose));
        }
        for name in self.sensors.iter().map(|&frame| &world.frames[frame].name) {
            let load = state.loads.get(name).ok_or(format!("it has no load for `{name}`, which the task reads"))?;
            reading.loads.push([load.force.into(), load.moment.into()]);
        }
        reading.held = state.held.map(|held| held.iter().map(object).collect()).transpose()?;
        Ok(reading)
    }
}
