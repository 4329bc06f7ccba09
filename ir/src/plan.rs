//! The plan file.

use serde::{Deserialize, Serialize};

use crate::Stored;

/// A timed motion. Keys that a reader does not know are safe to skip, unless `requires` names them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// What is unsafe to ignore. This version writes no name here, and refuses every name.
    pub requires: Vec<String>,
    pub task: String,
    pub seed: u64,
    pub joints: Vec<PlanJoint>,
    pub trajectory: Samples,
    pub nodes: Vec<NodeTime>,
    pub events: Vec<Event>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlanJoint {
    pub robot: String,
    pub name: String,
}

/// One row of `q`, `v` and `a` for each time, and one column for each joint.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Samples {
    pub t: Vec<f64>,
    pub q: Vec<Vec<f64>>,
    pub v: Vec<Vec<f64>>,
    pub a: Vec<Vec<f64>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NodeTime {
    pub name: String,
    pub t: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub t: f64,
    #[serde(flatten)]
    pub kind: EventKind,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum EventKind {
    Attach { object: String, to: String },
    Detach { object: String },
}

impl Plan {
    pub fn duration(&self) -> f64 {
        self.trajectory.t.last().copied().unwrap_or(0.0)
    }
}

impl Stored for Plan {
    const FORMAT: &str = "taskc-plan";
    const VERSION: u32 = 1;

    fn validate(&self) -> Result<(), String> {
        crate::stored::refuse_unknown(&self.requires)?;
        let Samples { t, q, v, a } = &self.trajectory;
        if t.first() != Some(&0.0) {
            return Err("`trajectory.t` must start at 0".into());
        }
        if let Some(row) = (1..t.len()).find(|&row| t[row] <= t[row - 1] || !t[row].is_finite()) {
            return Err(format!("`trajectory.t` does not increase at index {row}"));
        }
        for (key, rows) in [("q", q), ("v", v), ("a", a)] {
            if rows.len() != t.len() {
                return Err(format!("`trajectory.{key}` has {} rows for {} times", rows.len(), t.len()));
            }
            let fits = |row: &Vec<f64>| row.len() == self.joints.len() && row.iter().all(|value| value.is_finite());
            if let Some(row) = rows.iter().position(|row| !fits(row)) {
                return Err(format!("`trajectory.{key}[{row}]` must have one finite number for each joint"));
            }
        }
        Ok(())
    }
}
