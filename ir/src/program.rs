//! The IR file.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Source, Stored, Task, World};

/// Everything that planning needs, meshes and source texts included.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Program {
    pub sources: Vec<Source>,
    pub world: World,
    pub tasks: Vec<Task>,
}

impl Stored for Program {
    const FORMAT: &str = "taskc-ir";
    const VERSION: u32 = 1;

    fn validate(&self) -> Result<(), String> {
        crate::validate::program(self)
    }
}
