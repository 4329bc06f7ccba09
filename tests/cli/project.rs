//! A scratch folder with a small robot and task, and the binary run in it.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// A lift, a boom that swings on it, and two fingers that the task does not move.
const URDF: &str = r#"<robot name="crane">
  <link name="base"/>
  <link name="mast"/>
  <link name="boom">
    <collision><origin xyz="0.5 0 0"/><geometry><sphere radius="0.05"/></geometry></collision>
  </link>
  <link name="left"/>
  <link name="right"/>
  <joint name="lift" type="prismatic">
    <parent link="base"/><child link="mast"/><axis xyz="0 0 1"/><limit lower="0" upper="1" velocity="1"/>
  </joint>
  <joint name="swing" type="revolute">
    <parent link="mast"/><child link="boom"/><axis xyz="0 0 1"/><limit lower="-2" upper="2" velocity="1"/>
  </joint>
  <joint name="finger" type="prismatic">
    <parent link="boom"/><child link="left"/><limit lower="0" upper="0.04" velocity="1"/>
  </joint>
  <joint name="thumb" type="prismatic">
    <parent link="boom"/><child link="right"/><limit lower="-0.04" upper="0" velocity="1"/>
    <mimic joint="finger" multiplier="-1"/>
  </joint>
</robot>
"#;

const SRDF: &str = r#"<robot name="crane">
  <group name="arm"><chain base_link="base" tip_link="boom"/></group>
  <group_state name="parked" group="arm">
    <joint name="swing" value="-0.5"/><joint name="lift" value="0.25"/>
  </group_state>
</robot>
"#;

const TASK: &str = r#"robot arm = urdf("crane.urdf") {
    srdf: "crane.srdf"
    moves: [lift, swing]
    acceleration: [2 m/s^2, 4 rad/s^2]
}

task main {
    reach up { arm.joints == [0.5 m, 1 rad] }
}
"#;

/// A wall across the boom's way that is too tall to lift it over.
pub const WALL: &str = "object wall = box(size: (2, 0.02, 4) m) at pose(xyz: (1.05, 0.2, 0) m)\n";

pub struct Project(TempDir);

impl Project {
    /// With `main.task`, `crane.urdf` and `crane.srdf`.
    pub fn new() -> Self {
        let project = Self(TempDir::new().unwrap());
        project.write("crane.urdf", URDF).write("crane.srdf", SRDF).write("main.task", TASK);
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) -> &Self {
        let text = self.read(name);
        assert!(text.contains(old), "{name} has no {old}");
        self.write(name, text.replacen(old, new, 1))
    }

    /// Writes `main.task` with `more` at its end, as `name`.
    pub fn extend(&self, name: &str, more: &str) -> &Self {
        self.write(name, self.read("main.task") + more)
    }

    /// `line` is split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_taskc"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command.env_remove("ROS_PACKAGE_PATH").env_remove("AMENT_PREFIX_PATH");
        command
    }

    #[track_caller]
    pub fn run(&self, line: &str, status: i32) -> Run {
        run(&mut self.command(line), status)
    }
}

pub struct Run {
    pub stdout: String,
    pub stderr: String,
}

#[track_caller]
pub fn run(command: &mut Command, expected: i32) -> Run {
    let Output { status, stdout, stderr } = command.output().unwrap();
    let run = Run { stdout: String::from_utf8(stdout).unwrap(), stderr: String::from_utf8(stderr).unwrap() };
    assert_eq!(status.code(), Some(expected), "{command:?}\n{}", run.stderr);
    assert!(!run.stderr.contains('\u{1b}'), "colour or progress in a pipe:\n{}", run.stderr);
    run
}

impl Run {
    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "no `{words}` in:\n{}", self.stderr);
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

impl Project {
    /// Copies the examples of running and their robots, with `from` replaced in each task file.
    pub fn copy_examples_with(&self, from: &str, to: &str) {
        for folder in ["", "lib", "robots", "running"] {
            fs::create_dir_all(self.path(folder)).unwrap();
            let entries =
                fs::read_dir(PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("examples").join(folder)).unwrap();
            for path in entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()) {
                let text = fs::read_to_string(&path).unwrap().replace(from, to);
                fs::write(self.path(folder).join(path.file_name().unwrap()), text).unwrap();
            }
        }
    }
}
