//! `run --driver`: the protocol, and the stop after each kind of fault.

use serde_json::Value;

use crate::project::{Project, Run, json_lines, numbers, run};

/// With the set points that the driver has heard, those of `stop` included.
fn drive(how: &str, status: i32) -> (Project, Run, Vec<Vec<f64>>) {
    drive_in(Project::new(), how, status)
}

fn drive_in(project: Project, how: &str, status: i32) -> (Project, Run, Vec<Vec<f64>>) {
    project.write("driver.py", include_str!("echo_driver.py"));
    let run =
        run(project.command("run main.task -o run.json --driver").arg(format!("exec python3 driver.py {how}")), status);
    let rows = |message: &Value| match message["type"].as_str() {
        Some("stop") => message["q"].as_array().unwrap().iter().map(numbers).collect(),
        _ => vec![numbers(&message["q"])],
    };
    let heard = json_lines(&std::fs::read_to_string(project.path("heard.jsonl")).unwrap_or_default());
    (project, run, heard.iter().flat_map(rows).collect())
}

/// By finite differences, from the driver's start to rest.
#[track_caller]
fn assert_within_limits(rows: &[Vec<f64>]) {
    let rows = [&[vec![0.1, -0.5], vec![0.1, -0.5]], rows, &rows[rows.len() - 1..]].concat();
    for (joint, limit) in [2.0, 4.0].into_iter().enumerate() {
        for (tick, three) in rows.windows(3).enumerate() {
            let [a, b, c] = [0, 1, 2].map(|index| three[index][joint]);
            assert!((c - b).abs() <= 1.001e-2 && (a - 2.0 * b + c).abs() <= 1.01e-4 * limit, "joint {joint} at {tick}");
        }
    }
}

#[test]
fn the_plan_begins_where_the_robot_is() {
    for how in ["good", "real"] {
        let (project, _, heard) = drive(how, 0);
        assert_within_limits(&heard);
        assert!(heard.last().unwrap().iter().zip([0.5, 1.0]).all(|(end, goal)| (end - goal).abs() < 1e-3));
        project.run("verify main.task run.json --start 0.1,-0.5", 0);
    }
}

#[test]
fn each_fault_brakes_within_the_limits() {
    let faults = [
        ("late", "is late"),
        ("garbled", "is garbled"),
        ("short", "1 values"),
        ("jump", "R0103"),
        ("fault", "motor hot"),
    ];
    for (how, words) in
        faults.into_iter().chain([("SIGINT", "R0105"), ("SIGTERM", "R0105")].into_iter().filter(|_| cfg!(unix)))
    {
        let (project, run, heard) = drive(how, 3);
        run.says(words);
        assert_within_limits(&heard);
        assert!((70..100).contains(&heard.len()), "{how}: {}", heard.len());
        project.run("verify main.task run.json --start 0.1,-0.5", 3).says("without reaching `up`");
    }
}

#[test]
fn a_stop_keeps_to_jerk_limits_and_to_the_path() {
    for (jerk, tick) in
        [5.0, 40.0, 500.0].into_iter().flat_map(|jerk| [8, 13, 35, 90, 150, 170].map(|tick| (jerk, tick)))
    {
        let project = Project::new();
        project.edit("main.task", "moves:", &format!("jerk: [{jerk} m/s^3, {jerk} rad/s^3]\n    moves:"));
        let (_, _, heard) = drive_in(project, &format!("fault {tick}"), 3);
        assert_within_limits(&heard);
        let (start, end) = (vec![0.1, -0.5], heard.last().unwrap().clone());
        for four in [vec![start; 3], heard.clone(), vec![end.clone(); 3]].concat().windows(4) {
            let third = |joint: usize| four[3][joint] - 3.0 * (four[2][joint] - four[1][joint]) - four[0][joint];
            assert!(third(0).abs().max(third(1).abs()) <= 1.001e-6 * jerk, "{jerk} at {tick}");
            assert!(((four[0][0] - 0.1) - (four[0][1] + 0.5) * 0.4 / 1.5).abs() < 1e-4, "{jerk} at {tick}");
        }
        assert!(tick > 13 || end[1] < -0.35, "{jerk} at {tick}: {end:?}");
        // From the top speed and acceleration, the quickest stop of the swing would take this long.
        let longest = 0.25 + 2.0 * f64::min(4.0 / jerk, (1.0 / jerk).sqrt());
        assert!((heard.len() - tick) as f64 * 0.01 < 1.3 * longest + 0.03, "{jerk} at {tick}: {}", heard.len());
    }
}

#[test]
fn a_driver_that_dies_or_never_starts_is_reported() {
    drive("dead", 3).1.says("R0102").says("at tick 60");
    let (project, refused, heard) = drive("version", 3);
    assert!(refused.says("version 2").stderr.contains("R0101") && heard.is_empty());
    run(project.command("run main.task --driver").arg("exit 5"), 3).says("R0101");
    project.run("run main.task --driver x --sim physics", 2);
}

#[test]
fn a_gripper_that_does_not_open_ends_the_run() {
    let project = Project::new();
    project.edit("main.task", "moves:", "gripper jaws = parallel(joint: finger) at boom\n    moves:");
    project.edit("main.task", "reach up", "open arm.jaws\n    reach up");
    drive_in(project, "shut", 3).1.says("R0109");
}

#[test]
fn a_cap_on_a_force_has_no_grace() {
    let project = Project::new();
    project.write("driver.py", include_str!("echo_driver.py"));
    let keep = "keep { force(arm.boom) in box(z: 8..12 N); force(arm.boom) in sphere(radius: 25 N) }";
    project.edit("main.task", "1 rad] }", &format!("1 rad] }} {keep}"));
    run(project.command("run main.task --driver").arg("exec python3 driver.py jam"), 3)
        .says("at 0.600 s")
        .says("R0106");
}

#[cfg(target_os = "linux")]
#[test]
fn a_driver_that_hangs_is_ended() {
    let project = Project::new();
    project.write("driver.py", include_str!("echo_driver.py"));
    // The test's own pipes would stay open, and this call would not return, while the driver lived.
    run(project.command("run main.task --driver").arg("python3 driver.py linger; true"), 0);
    assert!(!project.path("survived").exists());
}
