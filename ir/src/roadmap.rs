//! The roadmap file. Nothing in it is trusted: what a plan takes from it is checked again.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Pose, Stored};

/// What is known of moving one object with one gripper in one scene.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Roadmap {
    pub gripper: String,
    pub object: String,
    /// A digest of each robot and object, without where the robots start and where `object` lies.
    pub scene: Vec<Digest>,
    /// The names behind the numbers of a posture.
    pub joints: Vec<String>,
    /// Postures that are free without the object, whatever its contact.
    pub nodes: Vec<Vec<f64>>,
    /// Pairs of nodes between which nothing is known to be in the way.
    pub edges: Vec<[u32; 2]>,
    /// Of the gripper in the object, or in a region of its `grasps`.
    pub grasps: Vec<crate::Chosen>,
    /// Of the object in the world.
    pub placements: Vec<Pose>,
    pub transitions: Vec<Transition>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Digest {
    pub name: String,
    pub digest: String,
}

/// A posture in which the gripper has the object at both a grasp and a placement.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Transition {
    pub grasp: usize,
    pub placement: usize,
    pub posture: Vec<f64>,
}

impl Stored for Roadmap {
    const FORMAT: &str = "taskc-roadmap";
    const VERSION: u32 = 1;

    fn validate(&self) -> Result<(), String> {
        let is_posture =
            |values: &Vec<f64>| values.len() == self.joints.len() && values.iter().all(|value| value.abs() < 1e6);
        let fault = |key: &str, index: Option<usize>, what: &str| {
            index.map_or(Ok(()), |index| Err(format!("`{key}[{index}]` {what}")))
        };
        fault("nodes", self.nodes.iter().position(|node| !is_posture(node)), "must have one number for each joint")?;
        fault(
            "edges",
            self.edges.iter().position(|edge| edge.iter().any(|&end| end as usize >= self.nodes.len())),
            "names no node",
        )?;
        let is_wrong = |it: &Transition| {
            it.grasp >= self.grasps.len() || it.placement >= self.placements.len() || !is_posture(&it.posture)
        };
        fault(
            "transitions",
            self.transitions.iter().position(is_wrong),
            "must name a grasp and a placement, and have one number for each joint",
        )?;
        let is_no_pose = |pose: &Pose| crate::validate::pose(pose).is_err();
        fault("grasps", self.grasps.iter().position(|grasp| is_no_pose(&grasp.pose)), "is no pose")?;
        fault("placements", self.placements.iter().position(is_no_pose), "is no pose")
    }
}
