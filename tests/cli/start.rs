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

/// Plans from a file with this `text`, and returns the first sample and what was said.
#[track_caller]
fn start_from(text: &str) -> (Vec<f64>, String) {
    let project = Project::new();
    let run = project.write("now.yaml", text).run("plan main.task --start now.yaml", 0);
    (numbers(&run.json()["trajectory"]["q"][0]), run.stderr)
}

#[test]
fn a_reading_slightly_past_a_limit_starts_at_the_limit() {
    let project = Project::new();
    assert_eq!(first_sample(&project, "-0.0019,2.0099"), [0.0, 2.0]);
    assert!(!project.run("plan main.task --start -0.000009,2.000009", 0).stderr.contains("C0010"));
    project.run("plan main.task --start 0,2.0099", 0).says("C0010").says("`arm.swing`");
    project.run("plan main.task --start 0,2.0101", 1).says("`arm.swing`").says("past its limit");
    project.run("plan main.task --start -0.0021,0", 1).says("`arm.lift`").says("past its limit");
}

#[test]
fn what_ros_prints_is_read_without_a_word() {
    let flow = "name: [swing, lift]\nposition: [-0.5, 0.25]\nvelocity: [1e-03, -0.002]\neffort: [nan, nan]\n---\n";
    let arrays = "name: ['swing', 'lift']\nposition: array('d', [-0.5, 0.25])\nvelocity: array('d')\n---\n";
    let printed = "sensor_msgs.msg.JointState(header=std_msgs.msg.Header(frame_id=''), name=['swing', 'lift'], \
        position=array('d', [-0.5, 0.25]), velocity=array('d', [nan, nan]), effort=array('d'))";
    let bridged =
        r#"{"id": "\ud83e\udd16", "msg": {"name": ["lift", "swing", "thumb"], "position": [0.25, -0.5, null]}}"#;
    let notices = "WARNING: topic [/joint_states] does not appear to be published yet\n\
        A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n";
    let of_gripper = "name: [thumb]\nposition: [-0.01]\nvelocity: []\n---\n";
    let earlier = flow.replace("-0.5", "-0.5002");

    let streams = [format!("{notices}{ECHO}"), format!("{earlier}{of_gripper}{flow}{of_gripper}")];
    for text in [flow, arrays, printed, bridged, &streams[0], &streams[1]] {
        let (start, said) = start_from(text);
        assert_eq!(start, [0.25, -0.5], "{text}");
        assert!(!said.contains("C0010"), "{said}");
    }
}

#[test]
fn each_departure_from_the_measured_state_is_named() {
    let cut = format!("{ECHO}{}", &ECHO[..ECHO.find("e-01").unwrap()]);
    let wrapped = ECHO.replace("-0.5", &(std::f64::consts::TAU - 0.5).to_string());
    for (text, words) in [
        (ECHO.replace("- thumb", "- left_wheel"), "`left_wheel`"),
        (ECHO.replace("- -0.02", "- 0.0"), "mimics `arm.finger`"),
        (ECHO.replace("0.02", "0.04002"), "past its limit"),
        (ECHO.replace("- 0.02", "- .nan"), "`arm.finger` is not a finite"),
        (ECHO.replace("velocity: []", "velocity: [0.3, 0, 0, 0]"), "not at rest"),
        (ECHO.replace("-0.5", "-0.4") + ECHO, "not at rest"),
        (cut, "cut short"),
        (wrapped, "a full turn away"),
    ] {
        let (start, said) = start_from(&text);
        assert!(start[0] == 0.25 && (start[1] + 0.5).abs() < 1e-12, "{start:?} from {text}");
        assert!(said.contains("C0010") && said.contains(words), "{said}");
    }
}

#[test]
fn a_continuous_joint_starts_as_it_was_measured() {
    let project = Project::new();
    project.edit("crane.urdf", "\"revolute\"", "\"continuous\"").edit("crane.urdf", "lower=\"-2\" upper=\"2\"", "");
    project.write("now.yaml", ECHO.replace("-0.5", "13.5"));
    assert_eq!(first_sample(&project, "now.yaml"), [0.25, 13.5]);
}

#[test]
fn a_wrong_state_is_refused_with_its_cause() {
    let project = Project::new();
    project.write("nan.yaml", ECHO.replace("-0.5", ".nan")).write("other.yaml", ECHO.replace("swing", "swign"));
    project.write("field.yaml", "array('d', [-0.5, 0.25])\n---\n").write("short.yaml", ECHO.replace("- 0.02\n", ""));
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
        ("nan.yaml", "`arm.swing` is not a finite number"),
        ("other.yaml", "did you mean `swing`?"),
        ("field.yaml", "no names"),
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
