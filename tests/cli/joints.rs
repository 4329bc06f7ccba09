//! `taskc plan --joints`

use yaml_rust2::{Yaml, YamlLoader};

use crate::project::{Project, numbers};

const SEVERAL_CONTROLLERS: &str = "C0011";
const LEFT_OUT: &str = "C0012";

fn trajectory(text: &str) -> Yaml {
    YamlLoader::load_from_str(text).unwrap().remove(0)
}

fn names(text: &str) -> Vec<String> {
    trajectory(text)["joint_names"].clone().into_iter().map(|name| name.into_string().unwrap()).collect()
}

fn with_gripper() -> Project {
    let project = Project::new();
    let gripper = "gripper jaws = parallel(joint: finger, open: 4 cm, closed: 0 cm) at boom\n    moves:";
    project.edit("main.task", "moves:", gripper).edit("main.task", "task main {", "task main {\n    open arm.jaws");
    project
}

#[test]
fn a_selection_has_the_plans_own_numbers() {
    let project = with_gripper();
    project.edit("crane.srdf", "<group ", "<group name='turret'><joint name='swing'/></group><group ");
    project.run("build main.task -o main.ir.json", 0);
    let plan = project.run("plan main.task", 0).json();
    let plan_joints = plan["joints"].as_array().unwrap();

    for (name, expected) in [("arm", &["lift", "swing"][..]), ("turret", &["swing"]), ("arm.jaws", &["finger"])] {
        let text = project.run(&format!("plan main.ir.json --format yaml --joints {name}"), 0).stdout;
        assert_eq!(names(&text), expected);

        let column = |name: &&str| plan_joints.iter().position(|joint| joint["name"] == **name).unwrap();
        for (key, field) in [("q", "positions"), ("v", "velocities"), ("a", "accelerations")] {
            let rows = plan["trajectory"][key].as_array().unwrap().iter().map(numbers);
            let wanted: Vec<Vec<f64>> = rows.map(|row| expected.iter().map(|it| row[column(it)]).collect()).collect();
            let values = |point: Yaml| point[field].clone().into_iter().map(|it| it.as_f64().unwrap()).collect();
            let written: Vec<Vec<f64>> = trajectory(&text)["points"].clone().into_iter().map(values).collect();
            assert_eq!(written, wanted);
        }
    }

    let table = project.run("plan main.task --format csv --joints jaws", 0).stdout;
    assert!(table.starts_with("t,finger.position,finger.velocity,finger.acceleration\n"), "{table}");
}

#[test]
fn a_held_joint_of_a_group_stays_at_its_start() {
    let project = Project::new();
    project.edit("main.task", "[lift, swing]", "[swing]").edit("main.task", "2 m/s^2, ", "");
    project.edit("main.task", "0.5 m, ", "");

    let text = project.run("plan main.task --format yaml --joints arm.arm --start swing=0,lift=0.25", 0).stdout;
    assert_eq!(names(&text), ["lift", "swing"]);
    assert!(trajectory(&text)["points"].clone().into_iter().all(|it| it["positions"][0].as_f64() == Some(0.25)));
}

#[test]
fn several_controllers_and_missing_motion_are_warned_of() {
    assert!(!Project::new().run("plan main.task --format yaml", 0).stderr.contains(SEVERAL_CONTROLLERS));

    let project = with_gripper();
    let whole = project.run("plan main.task --format yaml --json", 0);
    whole.says(SEVERAL_CONTROLLERS).says("`--joints arm`, `--joints arm.jaws`");
    assert!(!project.run("plan main.task --format csv", 0).stderr.contains(SEVERAL_CONTROLLERS));

    project.run("plan main.task -o a.yaml --joints jaws --json", 0).says(LEFT_OUT).says("`arm.lift`, `arm.swing`");
    let open = "plan main.task -o a.yaml --joints arm --start lift=0,swing=0,finger=0.04";
    assert!(!project.run(open, 0).stderr.contains(LEFT_OUT));
}

#[test]
fn a_base_or_a_second_branch_is_another_controller() {
    for joint in [
        "<joint name='more' type='planar'><parent link='extra'/><child link='base'/><axis xyz='0 0 1'/>",
        "<joint name='more' type='continuous'><parent link='base'/><child link='extra'/>",
    ] {
        let project = Project::new();
        project.edit("crane.urdf", "</robot>", &format!("<link name='extra'/>{joint}</joint></robot>"));
        project.edit("main.task", "[lift, swing]", "[more, lift, swing]");
        project.edit("main.task", "acceleration: [2 m/s^2, 4 rad/s^2]", "");
        project.edit("main.task", "arm.joints == [0.5 m, 1 rad]", "arm.swing == 1 rad");
        project.run("plan main.task --format yaml --json", 0).says("`--joints arm.arm`").says("for `more");
    }
}

#[test]
fn a_wrong_name_is_refused() {
    let project = Project::new();
    project.run("plan main.task --joints arm", 2).says("CSV and YAML");
    project.run("plan main.task -o a.yaml --joints elbow", 2).says("`arm.arm`");

    let robot = project.read("main.task").split("task").next().unwrap().replace("robot arm", "robot other");
    project.extend("main.task", &robot.replace(") {", ") at pose(xyz: (3, 0, 0) m) {"));
    project.edit("crane.srdf", "<group ", "<group name='turret'><joint name='swing'/></group><group ");
    project.run("plan main.task -o a.yaml --joints turret --json", 2).says("`arm.turret` or the group `other.turret`");
    assert!(!project.path("a.yaml").exists());

    project.run("plan main.task -o a.yaml --json", 0).says("`--joints arm`, `--joints other`");
    assert_eq!(names(&project.run("plan main.task --format yaml --joints other", 0).stdout), ["lift", "swing"]);
}
