//! `--start`

use crate::project::{Project, WALL, numbers, run};

const ECHO: &str = "header:
  stamp:
    sec: 1700000000
    nanosec: 5
  frame_id: ''
name:
- swing
- thumb
- finger
- lift
position:
- -0.5
- -0.02
- 0.02
- 2.5e-01
velocity: []
effort:
- .nan
---
";

fn first_sample(project: &Project, state: &str) -> Vec<f64> {
    numbers(&run(project.command("plan main.task --start").arg(state), 0).json()["trajectory"]["q"][0])
}

#[test]
fn every_form_gives_the_same_start() {
    let project = Project::new();
    project.write("list.json", "[0.25, -0.5]").write("object.json", "{\n\t\"arm.swing\":-5e-1,\n\t\"lift\":0.25\n}");
    project.write("state.json", r#"{"name": ["swing", "lift"], "position": [-0.5, 0.25]}"#).write("echo.yaml", ECHO);
    let inline = ["parked", "arm.parked", "0.25,-0.5", "[0.25, -0.5]", "0.25 -0.5", "swing=-0.5rad, arm.lift = 250 mm"];
    for state in inline.into_iter().chain(["list.json", "object.json", "state.json", "echo.yaml"]) {
        assert_eq!(first_sample(&project, state), [0.25, -0.5], "{state}");
    }
    assert_eq!(first_sample(&project, "lift=0 swing=-90deg"), [0.0, -std::f64::consts::FRAC_PI_2]);
}

#[test]
fn only_rounding_past_a_limit_is_forgiven() {
    let project = Project::new();
    assert_eq!(first_sample(&project, "-0.000009,2.000009"), [0.0, 2.0]);
    project.run("plan main.task --start 0,2.000011", 1).says("`arm.swing`").says("past its limit");
}

#[test]
fn a_wrong_state_is_refused_with_its_cause() {
    let project = Project::new();
    project.write("two.yaml", ECHO.repeat(2)).write("short.yaml", ECHO.replace("- 0.02\n", ""));
    project
        .write("twice.json", r#"{"lift": 0, "lift": 1}"#)
        .write("cut.json", "{\"lift\": 0,\n \"swing")
        .write("empty", "");
    project.write("text.json", r#"{"lift": "0", "swing": 0}"#).write("deep.yaml", "- ".repeat(100_000));
    for (state, words) in [
        ("praked", "did you mean `parked`?"),
        ("gone.yaml", "no file"),
        ("0.1", "1 values for 2 planned joints"),
        ("0,nan", "`nan` is not a finite number"),
        ("0,30deg", "has a unit"),
        ("0,90", "is in radians"),
        ("lift=0", "no value for `arm.swing`"),
        ("lift=0,swign=0", "did you mean `swing`?"),
        ("lift=0,swing=0,lift=1", "two values"),
        ("lift=3deg,swing=0", "takes a length"),
        ("lift=3ft,swing=0", "unknown unit `ft`"),
        ("lift=0,swing=0,finger=0.02,thumb=0.02", "mimics `arm.finger`"),
        ("two.yaml", "--once"),
        ("short.yaml", "`name` has 4 items and `position` has 3"),
        ("twice.json", "duplicated key"),
        ("cut.json", "cut.json:2:"),
        ("empty", "no state"),
        ("text.json", "`lift` is not a finite number"),
        ("deep.yaml", "too deep"),
    ] {
        project.run(&format!("plan main.task --start {state}"), 1).says("C0004").says(words);
    }
}

#[test]
fn a_name_that_two_robots_share_needs_its_robot() {
    let project = Project::new();
    project.extend("two.task", "robot other = urdf(\"crane.urdf\") at pose(xyz: (5, 0, 0) m)\n");
    project.run("plan two.task --start lift=0", 1).says("`arm.lift`, `other.lift`");
}

#[test]
fn a_start_in_collision_names_both_bodies_and_the_argument() {
    let project = Project::new();
    project.extend("wall.task", WALL);
    let output = project.command("plan wall.task --start 0,0.41").output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(3), "{stderr}");
    assert!(["arm.boom", "`wall`", " mm", "--start 0,0.41"].iter().all(|words| stderr.contains(words)), "{stderr}");
}
