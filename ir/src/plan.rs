//! The plan file.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Chosen, Constraint, Drive, JointId, Place, Sighting, SkillUse, Stored, Vector, World};

/// A timed motion, or a tree of them. Keys that a reader does not know are safe to skip, unless `requires` names them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "PlanFile", into = "PlanFile")]
pub struct Plan {
    pub task: String,
    pub seed: u64,
    /// What the plan vouches for between its samples. Plans of the first release and records of runs have none.
    pub interpolation: Option<Interpolation>,
    pub joints: Vec<PlanJoint>,
    /// The joints of objects that the robot moves, such as a door's hinge. Nothing drives them.
    pub object_joints: Vec<ObjectJoint>,
    /// The names behind the frame numbers in guards, set points and conditions; empty without those.
    pub frames: Vec<String>,
    /// For a task with a goal: the skills that reach it, in the order of their stages.
    pub skills: Vec<SkillUse>,
    /// How each `choose` came out, in the order in which the calls are written out.
    pub choices: Vec<Chosen>,
    /// Only in a *trace*, the record of a run that followed no single plan to its end. There the events and these
    /// say where things are, and the task's graph does not.
    pub sightings: Option<Vec<Sighting>>,
    /// Only in the trace of a run that did not achieve its task: why not.
    pub failure: Option<String>,
    /// The first is where the plan begins. Only a plan that branches has more.
    pub segments: Vec<Segment>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Interpolation {
    /// The limits and the task hold both on the cubics through `q` and `v`, and on the quintics through `q`, `v` and `a`.
    CubicOrQuintic,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PlanJoint {
    pub robot: String,
    pub name: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ObjectJoint {
    pub object: String,
    pub name: String,
}

/// A motion from rest to rest. Its times count from its own start.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Segment {
    pub trajectory: Samples,
    /// For the plan's `object_joints`, at the same times.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub objects: Option<Samples>,
    pub nodes: Vec<NodeTime>,
    pub events: Vec<Event>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub guards: Vec<Guard>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub set_points: Vec<SetPoint>,
    /// At its end the first of these whose condition holds is taken. If none does, the task has failed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub branches: Vec<PlanBranch>,
}

/// One row of `q`, `v` and `a` for each time, and one column for each joint.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Samples {
    pub t: Vec<f64>,
    pub q: Vec<Vec<f64>>,
    pub v: Vec<Vec<f64>>,
    pub a: Vec<Vec<f64>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct NodeTime {
    pub name: String,
    pub t: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Event {
    pub t: f64,
    #[serde(flatten)]
    pub kind: EventKind,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum EventKind {
    Attach {
        object: String,
        to: String,
    },
    /// Ends every hold on the object.
    Detach {
        object: String,
    },
    /// The gripper has finished opening.
    Open {
        gripper: String,
    },
    /// The gripper has finished closing.
    Close {
        gripper: String,
    },
}

/// A constraint on a measured force or moment, which whoever runs the plan must watch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Guard {
    pub kind: GuardKind,
    pub from: f64,
    pub to: f64,
    pub constraint: Constraint,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum GuardKind {
    /// It must hold all the time.
    Hold,
    /// The motion ends when it holds, which it must by the end.
    Until,
}

/// A force or moment for the surroundings to exert, in the anchor's axes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SetPoint {
    pub from: f64,
    pub to: f64,
    pub feature: Vector,
    pub anchor: Place,
    pub value: [f64; 3],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PlanBranch {
    pub when: Constraint,
    /// A later segment that no other branch leads to. `None` where a loop is not planned further: the task fails.
    pub segment: Option<usize>,
}

/// One joint's values in a segment.
pub struct Column<'a> {
    /// As `owner.joint`; and the joint of that name that has a value of its own, if the world has one.
    pub name: String,
    pub joint: Option<JointId>,
    pub samples: &'a Samples,
    pub index: usize,
}

impl Plan {
    /// Those of the robots, and then those of the objects.
    pub fn columns<'a>(&'a self, segment: &'a Segment, world: &'a World) -> impl Iterator<Item = Column<'a>> {
        let of_robots = self.joints.iter().map(|it| (&it.robot, &it.name, Some(&segment.trajectory)));
        let of_objects = self.object_joints.iter().map(|it| (&it.object, &it.name, segment.objects.as_ref()));
        of_robots.enumerate().chain(of_objects.enumerate()).filter_map(|(index, (owner, name, samples))| {
            let joint = world.joints.iter().position(|it| it.name == *name && world.owner_name(it.owner) == owner);
            let joint = joint.filter(|&joint| !matches!(world.joints[joint].drive, Drive::Curve { .. }));
            Some(Column { name: format!("{owner}.{name}"), joint, samples: samples?, index })
        })
    }
}

impl SetPoint {
    /// Whether both are the same but for their times.
    pub fn asks_the_same(&self, other: &Self) -> bool {
        (&self.feature, &self.anchor) == (&other.feature, &other.anchor)
            && self.value.iter().zip(other.value).all(|(a, b)| (a - b).abs() < 1e-6)
    }
}

impl Segment {
    pub fn duration(&self) -> f64 {
        self.trajectory.t.last().copied().unwrap_or(0.0)
    }
}

/// Every name that `requires` may have.
const KNOWN: [&str; 4] = ["guards", "set_points", "branches", "sightings"];

impl Plan {
    /// Along the longest way through its branches.
    pub fn duration(&self) -> f64 {
        let mut rests = vec![0.0; self.segments.len()];
        for (index, segment) in self.segments.iter().enumerate().rev() {
            let onward = segment.branches.iter().filter_map(|branch| rests.get(branch.segment?).copied());
            rests[index] = segment.duration() + onward.fold(0.0, f64::max);
        }
        rests.first().copied().unwrap_or(0.0)
    }

    /// The names of what it has that is unsafe to ignore.
    pub fn requires(&self) -> Vec<String> {
        let has = |segment: &Segment| {
            [
                !segment.guards.is_empty(),
                !segment.set_points.is_empty(),
                !segment.branches.is_empty(),
                self.sightings.is_some(),
            ]
        };
        (0..KNOWN.len())
            .filter(|&name| self.segments.iter().any(|segment| has(segment)[name]))
            .map(|name| KNOWN[name].to_owned())
            .collect()
    }
}

/// A plan without branches has its one segment's keys at the top, and no `segments`.
#[derive(Serialize, Deserialize, JsonSchema)]
struct PlanFile {
    requires: Vec<String>,
    task: String,
    seed: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    interpolation: Option<Interpolation>,
    joints: Vec<PlanJoint>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    object_joints: Vec<ObjectJoint>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    frames: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    skills: Vec<SkillUse>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    choices: Vec<Chosen>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sightings: Option<Vec<Sighting>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    failure: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    segments: Vec<Segment>,
    #[serde(flatten, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Segment>")]
    only: Option<Only>,
}

/// Read as plain JSON first: serde would turn a damaged optional segment into a missing one.
#[derive(Serialize)]
#[serde(untagged)]
enum Only {
    Segment(Box<Segment>),
    Keys(serde_json::Value),
}

impl<'de> Deserialize<'de> for Only {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        serde_json::Value::deserialize(deserializer).map(Self::Keys)
    }
}

impl From<Plan> for PlanFile {
    fn from(plan: Plan) -> Self {
        let requires = plan.requires();
        let has_branches = requires.iter().any(|name| name == "branches");

        let mut segments = plan.segments;
        let only = segments.pop_if(|_| !has_branches).map(|segment| Only::Segment(Box::new(segment)));

        Self {
            requires,
            task: plan.task,
            seed: plan.seed,
            interpolation: plan.interpolation,
            joints: plan.joints,
            object_joints: plan.object_joints,
            frames: plan.frames,
            skills: plan.skills,
            choices: plan.choices,
            sightings: plan.sightings,
            failure: plan.failure,
            segments,
            only,
        }
    }
}

impl TryFrom<PlanFile> for Plan {
    type Error = String;

    fn try_from(file: PlanFile) -> Result<Self, String> {
        let mut segments = file.segments;
        match file.only {
            Some(Only::Keys(keys)) if segments.is_empty() => {
                segments.push(serde_json::from_value(keys).map_err(|error| error.to_string())?)
            }
            Some(Only::Keys(keys)) if keys.get("trajectory").is_some() => {
                return Err("it has both `segments` and a `trajectory`".into());
            }
            _ => {}
        }

        let plan = Self {
            task: file.task,
            seed: file.seed,
            interpolation: file.interpolation,
            joints: file.joints,
            object_joints: file.object_joints,
            frames: file.frames,
            skills: file.skills,
            choices: file.choices,
            sightings: file.sightings,
            failure: file.failure,
            segments,
        };
        match plan.requires().into_iter().find(|name| !file.requires.contains(name)) {
            Some(name) => Err(format!("it has `{name}`, but `requires` does not say so")),
            None => Ok(plan),
        }
    }
}

impl Samples {
    fn validate(&self, name: &str, columns: usize) -> Result<(), String> {
        let Self { t, q, v, a } = self;
        if t.first() != Some(&0.0) {
            return Err(format!("`{name}.t` must start at 0"));
        }
        if let Some(row) = (1..t.len()).find(|&row| t[row] <= t[row - 1] || !t[row].is_finite()) {
            return Err(format!("`{name}.t` does not increase at index {row}"));
        }
        for (key, rows) in [("q", q), ("v", v), ("a", a)] {
            if rows.len() != t.len() {
                return Err(format!("`{name}.{key}` has {} rows for {} times", rows.len(), t.len()));
            }
            if let Some(row) =
                rows.iter().position(|row| row.len() != columns || !row.iter().all(|value| value.is_finite()))
            {
                return Err(format!("`{name}.{key}[{row}]` must have one finite number for each joint"));
            }
        }
        Ok(())
    }
}

impl Stored for Plan {
    const FORMAT: &str = "taskc-plan";
    const VERSION: u32 = 1;
    const KNOWN: &[&str] = &KNOWN;

    fn validate(&self) -> Result<(), String> {
        self.choices
            .iter()
            .try_for_each(|chosen| crate::validate::pose(&chosen.pose))
            .map_err(|error| format!("choices{error}"))?;
        self.sightings
            .iter()
            .flatten()
            .try_for_each(|sighting| crate::validate::pose(&sighting.pose))
            .map_err(|error| format!("sightings{error}"))?;
        if self.failure.is_some() && self.sightings.is_none() {
            return Err("it has a `failure`, but is no trace".into());
        }
        if let Some(index) = self.skills.iter().position(|skill| !(0.0..=skill.to).contains(&skill.from)) {
            return Err(format!("`skills[{index}]` must begin at 0 or later, and end after that"));
        }
        let mut entries = vec![0; self.segments.len()];
        *entries.first_mut().ok_or("it has no trajectory")? = 1;
        for (index, segment) in self.segments.iter().enumerate() {
            segment.trajectory.validate("trajectory", self.joints.len())?;
            match &segment.objects {
                Some(objects) if objects.t == segment.trajectory.t => {
                    objects.validate("objects", self.object_joints.len())?
                }
                None if self.object_joints.is_empty() => {}
                _ => return Err("`objects` must have the times of `trajectory`".into()),
            }
            for next in segment.branches.iter().filter_map(|branch| branch.segment) {
                *entries
                    .get_mut(next)
                    .filter(|_| next > index)
                    .ok_or(format!("a branch of segment {index} leads to no later segment"))? += 1;
            }
        }
        entries
            .iter()
            .position(|&count| count != 1)
            .map_or(Ok(()), |index| Err(format!("exactly one branch must lead to segment {index}")))
    }
}
