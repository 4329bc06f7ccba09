//! `plan`: its options, formats and failures.

use yaml_rust2::YamlLoader;

use crate::project::{Project, WALL, json_lines, numbers};

#[test]
fn the_plan_goes_to_standard_output_and_the_summary_does_not() {
    let run = Project::new().run("plan main.task --seed 7 --timeout 0.5min", 0).says("`main`").says(" s  up");
    let plan = run.json();
    assert_eq!((plan["format"].as_str(), plan["seed"].as_u64()), (Some("taskc-plan"), Some(7)));
    assert_eq!(plan["joints"][1], serde_json::json!({"robot": "arm", "name": "swing"}));
    assert_eq!(Project::new().run("plan main.task --json", 0).stderr, "");
}

#[test]
fn rate_and_speed_reach_the_planner() {
    let project = Project::new();
    let times =
        |options: &str| numbers(&project.run(&format!("plan main.task {options}"), 0).json()["trajectory"]["t"]);
    assert_eq!((times("")[1], times("--rate 20")[1]), (0.01, 0.05));
    // A radian at a quarter of 1 rad/s.
    assert!(times("").last() < Some(&2.0) && times("--speed 0.25").last() > Some(&4.0));
}

#[test]
fn csv_and_yaml_hold_the_numbers_of_the_json() {
    let project = Project::new();
    let plan = project.run("plan main.task", 0).json();
    let sample = |row: usize| ["q", "v", "a"].map(|key| numbers(&plan["trajectory"][key][row]));
    let times = numbers(&plan["trajectory"]["t"]);

    project.run("plan main.task -o plan.CSV", 0).says("wrote plan.CSV");
    let mut table = csv::Reader::from_path(project.path("plan.CSV")).unwrap();
    assert_eq!(
        table.headers().unwrap().iter().step_by(3).collect::<Vec<_>>(),
        ["t", "arm.lift.velocity", "arm.swing.acceleration"]
    );
    let rows: Vec<Vec<f64>> = table.deserialize().map(Result::unwrap).collect();
    let expected = times.iter().enumerate().map(|(row, &t)| [vec![t], sample(row).concat()].concat());
    assert_eq!(rows, expected.collect::<Vec<_>>());

    project.run("plan main.task -o plan.yml", 0);
    assert_eq!(project.run("plan main.task --format yaml", 0).stdout, project.read("plan.yml"));
    let message = &YamlLoader::load_from_str(&project.read("plan.yml")).unwrap()[0];
    assert_eq!(message["joint_names"][0].as_str(), Some("lift"));
    assert_eq!(message["points"].as_vec().unwrap().len(), times.len());
    for (row, t) in times.iter().enumerate() {
        let point = &message["points"][row];
        let list = |key: &str| point[key].as_vec().unwrap().iter().map(|x| x.as_f64().unwrap()).collect::<Vec<_>>();
        assert_eq!(["positions", "velocities", "accelerations"].map(list), sample(row));
        let [sec, nanosec] = ["sec", "nanosec"].map(|key| point["time_from_start"][key].as_i64().unwrap() as f64);
        assert!((sec + nanosec * 1e-9 - t).abs() < 2e-9);
    }
}

#[test]
fn no_plan_exits_with_3_and_leaves_the_old_file() {
    let project = Project::new();
    project.extend("wall.task", WALL).write("plan.json", "old");
    let run = project.run("plan wall.task --timeout 200ms -o plan.json --json", 3);
    assert!(json_lines(&run.stderr)[0]["code"].as_str().unwrap().starts_with('P'), "{}", run.stderr);
    assert_eq!(project.read("plan.json"), "old");
}

#[test]
fn a_deep_expression_survives_the_ir_and_a_deeper_file_is_refused() {
    let project = Project::new();
    let deep = format!("arm.lift{} == 0.5 m", " * (arm.lift / 0.5 m)".repeat(150));
    project.edit("main.task", "arm.joints == [0.5 m, 1 rad]", &format!("arm.lift == 0.5 m; {deep}"));
    project.run("build main.task -o deep.ir.json", 0);
    project.run("plan deep.ir.json", 0);
    project.write("deeper.ir.json", format!("{{\"a\": {}", "[".repeat(100_000)));
    project.run("plan deeper.ir.json", 1).says("levels deep");
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_writes_the_best_plan_so_far() {
    let project = Project::new();
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/skills/parcels.task");
    let mut child = std::process::Command::new(env!("CARGO_BIN_EXE_taskc"))
        .args(["plan", example, "--optimize", "60min", "--threads", "32", "-o"])
        .arg(project.path("best.json"))
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    // Its workers start once there is a plan. Nothing before them needs so many threads.
    while std::fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().count() < 32 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::yield_now();
    }
    assert!(std::process::Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap().success());
    assert!(child.wait().unwrap().success());
    assert!(project.read("best.json").contains("\"skill\":\"place\""));
}
