//! Plans, and the forms in which they are written.

use taskc_ir::Stored;
use taskc_session::codes;

use crate::Error;

/// A timed motion. Its JSON form has the nodes, events, guards and branches too.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub(crate) plan: taskc_ir::Plan,
    pub(crate) warnings: Vec<Error>,
}

/// In SI units, with a row for each time and a column for each of [`Plan::joints`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Samples<'a> {
    pub times: &'a [f64],
    pub positions: &'a [Vec<f64>],
    pub velocities: &'a [Vec<f64>],
    pub accelerations: &'a [Vec<f64>],
}

/// What [`Session::export`](crate::Session::export) writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    Csv,
    /// A ROS 2 `JointTrajectory`.
    Yaml,
}

/// The text of a file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Written {
    pub text: String,
    pub warnings: Vec<Error>,
}

impl Plan {
    pub fn from_json(text: &str) -> Result<Self, Error> {
        let plan = taskc_ir::Plan::from_json(text);
        let plan = plan.map_err(|error| Error::new(codes::DAMAGED, format!("this is no plan: {}", error.message)))?;
        Ok(Self { plan, warnings: Vec::new() })
    }

    /// What the planner had to say, such as that it slowed the motion. These are not stored.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    pub fn to_json(&self) -> String {
        self.plan.to_json()
    }

    /// In seconds, along the longest way through its branches.
    pub fn duration(&self) -> f64 {
        self.plan.duration()
    }

    /// Each as the name of its robot and its own.
    pub fn joints(&self) -> impl Iterator<Item = (&str, &str)> {
        self.plan.joints.iter().map(|joint| (joint.robot.as_str(), joint.name.as_str()))
    }

    /// `None` if it has guards, set points or branches, without which the samples are unsafe to follow.
    pub fn samples(&self) -> Option<Samples<'_>> {
        let taskc_ir::Samples { t, q, v, a } = &self.plan.segments[0].trajectory;
        self.plan.requires().is_empty().then_some(Samples { times: t, positions: q, velocities: v, accelerations: a })
    }
}
