//! Reads a JSON plan.

use serde_json::Value;

use crate::model::{JointId, Role, World};

/// The values are in the order of the world's joints, whatever the plan's columns were.
#[derive(Clone, Debug)]
pub struct Sample {
    pub time: f64,
    pub q: Vec<f64>,
    pub v: Vec<f64>,
    pub a: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub time: f64,
    pub kind: String,
    /// The object, or else the gripper.
    pub subject: String,
    pub holder: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub samples: Vec<Sample>,
    pub nodes: Vec<(String, f64)>,
    pub events: Vec<Event>,
}

impl Plan {
    pub fn read(json: &[u8], world: &World) -> Result<Self, String> {
        let plan: Value = serde_json::from_slice(json).map_err(|error| error.to_string())?;
        if plan["format"] != "taskc-plan" || !list(&plan["requires"])?.is_empty() {
            return Err("this is not a plain plan".into());
        }

        let mut nodes = Vec::new();
        for node in list(&plan["nodes"])? {
            nodes.push((text(&node["name"])?, number(&node["t"])?));
        }

        let mut events = Vec::new();
        for event in list(&plan["events"])? {
            events.push(Event {
                time: number(&event["t"])?,
                kind: text(&event["kind"])?,
                subject: text(event.get("object").unwrap_or(&event["gripper"]))?,
                holder: event.get("to").map(text).transpose()?,
            });
        }

        let columns = columns(&plan["joints"], world)?;
        Ok(Self { samples: samples(&plan["trajectory"], &columns, world)?, nodes, events })
    }

    /// The index of the sample at exactly this time.
    pub fn sample_at(&self, time: f64) -> Option<usize> {
        self.samples.binary_search_by(|sample| sample.time.total_cmp(&time)).ok()
    }
}

fn columns(joints: &Value, world: &World) -> Result<Vec<JointId>, String> {
    let mut columns = Vec::new();
    for column in list(joints)? {
        let id = world
            .joints
            .iter()
            .position(|joint| column["name"] == joint.name && column["robot"] == world.robots[joint.robot].name);
        columns.push(id.ok_or_else(|| format!("no robot has the joint {column}"))?);
    }

    for (id, joint) in world.joints.iter().enumerate() {
        if joint.role == Role::Planned && !columns.contains(&id) {
            return Err(format!("`{}` has no column", joint.name));
        }
    }
    Ok(columns)
}

fn samples(trajectory: &Value, columns: &[JointId], world: &World) -> Result<Vec<Sample>, String> {
    let row = |key: &str, index: usize, mut values: Vec<f64>| {
        let cells = list(&trajectory[key][index])?;
        if cells.len() != columns.len() {
            return Err(format!("row {index} of `{key}` has {} values", cells.len()));
        }
        for (cell, &joint) in cells.iter().zip(columns) {
            values[joint] = number(cell)?;
        }
        Ok(values)
    };

    let at_rest = vec![0.0; world.joints.len()];
    let mut samples: Vec<Sample> = Vec::new();
    for (index, time) in list(&trajectory["t"])?.iter().enumerate() {
        let time = number(time)?;
        if !samples.last().map_or(time == 0.0, |previous| time > previous.time) {
            return Err(format!("the times do not increase from 0, at row {index}"));
        }

        let mut sample = Sample {
            time,
            q: row("q", index, world.start())?,
            v: row("v", index, at_rest.clone())?,
            a: row("a", index, at_rest.clone())?,
        };
        for (id, joint) in world.joints.iter().enumerate() {
            if let Role::Mimic { leader, multiplier, offset } = joint.role {
                sample.q[id] = multiplier * sample.q[leader] + offset;
                sample.v[id] = multiplier * sample.v[leader];
                sample.a[id] = multiplier * sample.a[leader];
            }
        }
        samples.push(sample);
    }

    if samples.is_empty() { Err("there is no sample".into()) } else { Ok(samples) }
}

fn list(value: &Value) -> Result<&Vec<Value>, String> {
    value.as_array().ok_or_else(|| format!("expected a list, found {value}"))
}

fn number(value: &Value) -> Result<f64, String> {
    value.as_f64().ok_or_else(|| format!("expected a number, found {value}"))
}

fn text(value: &Value) -> Result<String, String> {
    value.as_str().map(String::from).ok_or_else(|| format!("expected a string, found {value}"))
}
