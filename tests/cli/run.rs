//! `run` in the simulators: the examples, disturbances, guards, and what it refuses.

use nalgebra::{Isometry3, Vector3};
use serde_json::Value;

use crate::project::{Project, numbers};

pub const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");

/// Runs an example to its end, has its record verified, and gives that with the summary.
fn example(file: &str, flags: &str) -> (Value, Value) {
    let project = Project::new();
    let summary =
        project.run(&format!("run {EXAMPLES}/{file}.task --timeout 5min --json -o run.json {flags}"), 0).json();
    project.run(&format!("verify {EXAMPLES}/{file}.task run.json"), 0);
    (serde_json::from_str(&project.read("run.json")).unwrap(), summary)
}

pub fn events(record: &Value, kind: &str, key: &str) -> Vec<String> {
    let own = record["events"].as_array().unwrap().iter().filter(|event| event["kind"] == kind);
    own.map(|event| event[key].as_str().unwrap().to_owned()).collect()
}

fn last(rows: &Value) -> Vec<f64> {
    numbers(rows.as_array().unwrap().last().unwrap())
}

fn sighted(record: &Value) -> Isometry3<f64> {
    let pose = &record["sightings"].as_array().unwrap().last().unwrap()["pose"];
    let quat = nalgebra::Quaternion::from_vector(nalgebra::Vector4::from_vec(numbers(&pose["quat"])));
    Isometry3::from_parts(Vector3::from_vec(numbers(&pose["xyz"])).into(), nalgebra::Unit::new_normalize(quat))
}

/// The crane's ball, 5 cm in radius, over a floor that it touches with the lift at 20 cm.
pub fn over_floor(body: &str) -> Project {
    let project = Project::new();
    let floor = "object floor = box(size: (2, 2, 0.1) m) at pose(xyz: (0, 0, 0.1) m)\ntask main {";
    project.edit("main.task", "moves:", "start: [0.3 m, 0 rad]\n    moves:").edit("main.task", "task main {", floor);
    project.edit("main.task", "reach up { arm.joints == [0.5 m, 1 rad] }", body);
    project
}

pub const FEEL: &str =
    "reach felt { contact(arm.boom, floor) and force(arm.boom) in box(z: 2..30 N) } keep { speed(arm.boom) <= 2 cm/s }";

#[test]
fn an_undisturbed_run_is_its_plan() {
    let project = Project::new();
    project.run("run main.task --rate 500 -o run.json", 0).says("achieved `main`");
    assert_eq!(
        serde_json::from_str::<Value>(&project.read("run.json")).unwrap(),
        project.run("plan main.task --rate 500", 0).json()
    );
    assert_eq!(example("door", "").0["requires"], serde_json::json!([]));
}

#[test]
fn controllers_pass_the_cube_in_the_five_benchmarks() {
    for name in ["open_table", "low_wall", "wide_gap", "narrow_gap", "conveyor"] {
        let (record, summary) = example(&format!("running/{name}"), "--reactive --seed 1");
        let holders = events(&record, "attach", "to");
        assert!(name == "open_table" || holders[0] == "right.jaws" && holders.last().unwrap() == "left.jaws", "{name}");
        assert_eq!(summary["overlap"], 0.0, "{name}");
    }
}

#[test]
fn the_camera_watches_while_the_door_opens() {
    let (record, _) = example("running/watched_door", "");
    let modes: Vec<_> = record["nodes"].as_array().unwrap().iter().map(|node| node["name"].as_str().unwrap()).collect();
    assert_eq!(modes, ["shut", "opening", "ajar", "reached"]);
    assert!((60.0..80.0).contains(&last(&record["objects"]["q"])[0].to_degrees()));
}

#[test]
fn a_dropped_block_is_taken_again() {
    for sim in ["kinematic", "physics"] {
        let (record, summary) = example("running/dropped", &format!("--task recover --sim {sim}"));
        assert_eq!((events(&record, "attach", "object").len(), summary["disturbances"].as_u64()), (2, Some(1)));
        assert!((sighted(&record).translation.z - 0.02).abs() < 1e-3);
    }
}

#[test]
fn a_table_of_unknown_height_is_felt() {
    let heights = [0, 1, 2]
        .map(|seed| sighted(&example("running/unknown_table", &format!("--seed {seed}")).0).translation.z + 0.02);
    assert!(heights.iter().all(|it| it.abs() < 0.016) && heights.iter().any(|it| it.abs() > 0.003), "{heights:?}");
    let nodes = example("touch", "").0["nodes"].to_string();
    assert!(nodes.contains("\"lifted\"") && !nodes.contains("\"caught\""));
}

#[test]
fn a_visitor_is_given_room() {
    for flags in ["", "--reactive"] {
        assert_eq!(example("running/visitor", flags).1["overlap"], 0.0);
    }
}

#[test]
fn a_simulated_push_moves_and_turns_the_crate() {
    let project = Project::new();
    project.run(&format!("run {EXAMPLES}/running/shove_crate.task --sim physics --timeout 5min -o run.json"), 0);
    let record: Value = serde_json::from_str(&project.read("run.json")).unwrap();
    let (pose, attached) = (sighted(&record), events(&record, "attach", "object"));
    assert!(attached.is_empty() && (-0.101..0.001).contains(&pose.translation.y), "{pose}");
    assert!((39.0..71.0).contains(&(pose * Vector3::x()).angle(&Vector3::y()).to_degrees()));
    project.run(&format!("view {EXAMPLES}/running/shove_crate.task run.json -o run.glb"), 0);
}

#[test]
fn a_force_is_held_on_a_floor_that_is_lower_than_written() {
    let slide = "reach { arm.swing == 0.3 rad } keep { contact(arm.boom, floor); force(arm.boom) in box(z: 10..14 N) } takes 3 s";
    let project = over_floor(&format!("disturb misplace(floor, z: -8 mm)\n{FEEL}\n{slide}"));
    let record = project.run("run main.task -o -", 0).says("felt `floor`").json();
    // The simulator pushes back with 10 N for each millimetre.
    let end = last(&record["trajectory"]["q"]);
    assert!((0.192 - 0.0014..0.192 - 0.001).contains(&end[0]) && (end[1] - 0.3).abs() < 2e-3, "{end:?}");
}

#[test]
fn guards_fail_the_run_and_leave_a_record_at_rest() {
    let guarded =
        "reach { arm.lift == 21 cm } keep { speed(arm.boom) <= 2 cm/s; force(arm.boom) in sphere(radius: 5 N) }";
    let cases = [
        ("z: -8 cm", FEEL, "felt nothing"),
        ("z: 3 cm", guarded, "breaks its guard"),
        ("z: 3 cm", "reach { arm.lift == 21 cm }", "R0104"),
    ];
    for (way, step, words) in cases {
        let project = over_floor(&format!("disturb misplace(floor, {way})\n{step}"));
        let record = project.run("run main.task -o -", 3).says(words).json();
        assert_eq!(last(&record["trajectory"]["v"]), [0.0, 0.0]);
        project.write("run.json", record.to_string()).run("verify main.task run.json", 3);
    }
}

#[test]
fn feeling_keeps_to_the_steps_bounds() {
    let feel = |more: &str| format!("disturb misplace(floor, z: -3 cm)\n{}", FEEL.replace("cm/s }", more));
    over_floor(&feel("cm/s } takes 0..9 s")).run("run main.task", 0);
    over_floor(&feel("cm/s } takes 0..7 s")).run("run main.task", 3).says("run out of time");
    let record = over_floor(&feel("cm/s; arm.lift >= 19 cm }")).run("run main.task -o -", 3).says("R0106").json();
    assert!((0.187..0.19).contains(&last(&record["trajectory"]["q"])[0]));
}

#[test]
fn a_dodge_stays_within_what_is_kept() {
    let swings = |keep: &str| {
        let project = over_floor(&format!("disturb intrude(ball, y: -27 cm, stays: 0.5 s)\nwait 4 s {keep}"));
        let ball = "object ball = sphere(radius: 5 cm) at pose(xyz: (40, 40, 30) cm)\nobject floor";
        let record = project.edit("main.task", "object floor", ball).run("run main.task -o -", 0).json();
        record["trajectory"]["q"].as_array().unwrap().iter().any(|row| numbers(row)[1].abs() > 2e-3)
    };
    assert!(swings("") && !swings("keep { arm.swing == 0 }"));
}

#[test]
fn a_target_that_moves_is_followed_only_if_it_is_seen() {
    let cell = |disturbance: &str| {
        let project = Project::new();
        project.write(
            "cell.task",
            format!(
                "import \"{EXAMPLES}/robots/arm7.task\"\nimport std.skills
                object table = box(size: (140, 140, 4) cm) at pose(xyz: (45, 0, -2) cm)
                object can = cylinder(radius: 25 mm, length: 10 cm) at pose(xyz: (45, 30, 5) cm)
                object tray = box(size: (12, 12, 2) cm) at pose(xyz: (45, -30, 1) cm)
                task t {{
                    disturb {disturbance}
                    goal {{ resting(can) and can.position in box(x: 0 +- 2 cm, y: 0 +- 2 cm, z: 0..8 cm) at tray }}
                    using pick, place
                }}"
            ),
        );
        project
    };
    let record = cell("shift(tray, y: 15 cm, after: 2.5 s)").run("run cell.task --timeout 5min -o -", 0).json();
    assert_eq!(events(&record, "attach", "object").len(), 1);
    assert!(
        record["events"].as_array().unwrap().iter().any(|it| it["kind"] == "attach" && it["t"].as_f64() < Some(2.5))
    );
    cell("misplace(tray, y: -15 cm)").run("run cell.task --timeout 5min", 3).says("R0110");
}

#[test]
fn the_measured_load_picks_the_branch() {
    let graph = "node low { arm.lift == 21 cm }\nnode hit\nnode missed\nstart -> low { speed(arm.boom) <= 5 cm/s }
        low -> hit when force(arm.boom) in box(z: 5..50 N)\nlow -> missed when true";
    for (height, node) in [("11 mm", "hit"), ("0", "missed")] {
        let record =
            over_floor(&format!("disturb misplace(floor, z: {height})\n{graph}")).run("run main.task -o -", 0).json();
        assert_eq!(record["nodes"][1]["name"], node);
    }
}

#[test]
fn after_a_shove_the_step_still_counts_from_where_it_began() {
    let step = "reach { arm.boom.position == (0, 0, 40) cm at initial(arm.boom) } keep { arm.swing == 0 }";
    let project = over_floor(&format!("disturb shove(arm.swing, by: 0.2 rad, after: 0.3 s)\n{step}"));
    let record = project.run("run main.task -o -", 0).says("`arm.swing` is off its set point").json();
    let (end, rows) = (last(&record["trajectory"]["q"]), record["trajectory"]["q"].as_array().unwrap());
    assert!((end[0] - 0.7).abs() < 2e-4 && end[1].abs() < 1e-3, "{end:?}");
    assert!(rows.iter().any(|row| numbers(row)[1] > 0.19));
    project
        .edit("main.task", "arm.swing == 0 }", "arm.swing == 0 } takes 0..1.2 s")
        .run("run main.task", 3)
        .says("P0106");
}

#[test]
fn a_shove_just_after_the_last_node_is_undone() {
    let project =
        over_floor("disturb shove(arm.swing, by: 0.1 rad, after: 0.6 s)\nreach { arm.joints == [0.4 m, 0 rad] }");
    let record = project.run("run main.task -o -", 0).says("with 2 plans").json();
    assert!(last(&record["trajectory"]["q"])[1].abs() < 1e-3);
}

#[test]
fn plan_refuses_what_only_a_run_can_do() {
    let project = Project::new();
    for name in ["conveyor", "watched_door"] {
        project.run(&format!("plan {EXAMPLES}/running/{name}.task"), 1).says("R0001");
    }
    project.run("plan main.task -o plan.json", 0);
    project.extend("moving.task", "object belt { joint way = revolute(axis: (0, 0, 1)); speed: 1 rad/s }");
    project.run("verify moving.task plan.json", 1).says("R0001");
    project.run("run moving.task", 1).says("R0003");
    project.run("run main.task -o run.csv", 2);
    project.edit("main.task", "reach up", "disturb shove(arm.lift, by: 1 cm, after: 1 min)\n    reach up");
    project.run("plan main.task", 0).says("R0002");
    project.run("run main.task", 0).says("R0005");
}

#[test]
fn faulty_modes_and_disturbances_are_refused() {
    let cases = [
        ("disturb shov(arm.lift, by: 1 cm)", "did you mean `shove`"),
        ("disturb shove(arm.lift, by: 1 deg)", "length"),
        ("disturb shove(arm.finger, by: 1 cm)", "`moves`"),
        ("disturb drop(floor, after: -1 s)", "negative"),
        ("mode a", "needs a goal"),
        ("mode a\na -> b\ngoal { true }", "unknown mode `b`"),
        ("mode a\na -> a takes 1 s\ngoal { true }", "only its ends"),
        ("mode a { resting(floor) }\ngoal { true }", "only facts of a mode"),
        ("mode a { time <= 1 s }\ngoal { true }", "cannot read times"),
        ("mode a\ngoal { true }\nminimize length", "no place with modes"),
    ];
    for (body, words) in cases {
        over_floor(body).run("check main.task", 1).says(words);
    }
    Project::new().extend("still.task", "object belt { speed: 1 m/s }").run("check still.task", 1).says("with a joint");
}

#[test]
fn a_sensed_condition_counts_from_where_its_step_began() {
    let project = Project::new();
    let graph = "node up { arm.lift == 0.5 m }; node far; node near; start -> up; up -> near when true
        up -> far when not arm.boom.position in sphere(radius: 10 cm) at initial(arm.boom) and force(arm.boom) in box(z: -9..9 N) priority 1";
    project.edit("main.task", "reach up { arm.joints == [0.5 m, 1 rad] }", graph);
    project.run("run main.task -o run.json", 0);
    assert!(project.read("run.json").contains("\"far\""));
}

#[test]
fn jerk_limits_hold_while_controllers_steer_and_dodge() {
    for (file, flags) in [("open_table", "--reactive"), ("conveyor", ""), ("visitor", ""), ("unknown_table", "")] {
        let project = Project::new();
        project.copy_examples_with("acceleration: ", "jerk: 200 rad/s^3\n    acceleration: ");
        project.run(&format!("run running/{file}.task --timeout 5min --rate 200 -o run.json {flags}"), 0);
        project.run(&format!("verify running/{file}.task run.json"), 0);
    }
}

#[test]
fn a_target_that_moves_during_the_last_braking_is_not_taken_for_reached() {
    let steps = "disturb shift(mark, z: 15 cm, after: 0.5 s)
        reach level { arm.boom.position in box(z: 0) at mark }; wait 1 s; reach away { arm.swing == 1 rad }";
    let fork = "disturb shift(mark, x: 10 cm, after: 0.5 s)
        node up { arm.lift == 0.37 m }; node a; node b; node away { arm.swing == 1 rad and distance(arm.boom.position, mark.position) >= 1 m }
        start -> up; up -> a when force(arm.boom) in box(z: 5..50 N) priority 1; up -> b when true; b -> away";
    for body in [steps, fork] {
        let project = Project::new();
        let mark = "object mark = sphere(radius: 1 cm) at pose(xyz: (3, 0, 0.37) m)\ntask main {";
        project.edit("main.task", "task main {", mark).edit(
            "main.task",
            "reach up { arm.joints == [0.5 m, 1 rad] }",
            body,
        );
        project.run("run main.task -o run.json", 0);
        project.run("verify main.task run.json", 0);
        assert!(project.read("run.json").contains("\"away\""));
    }
}

#[test]
fn a_record_under_a_jerk_limit_is_proved_at_any_rate() {
    let project = Project::new();
    project.edit("main.task", "moves:", "jerk: [40 m/s^3, 40 rad/s^3]\n    moves:");
    for rate in [333, 5000] {
        project.run(&format!("run main.task --rate {rate} --start 0.3,-1 --truth main.task -o run.json"), 0);
        project.run("verify main.task run.json --start 0.3,-1", 0);
    }
}

#[test]
fn a_belt_may_come_to_its_end_during_a_run() {
    let project = Project::new();
    let belt = "object belt at pose(xyz: (3, 0, 0) m) { joint travel = prismatic(axis: (0, 1, 0), range: 0..103 mm); speed: 0.3 m/s }";
    project.edit("main.task", "task main {", &format!("{belt}\ntask main {{")).edit("main.task", "reach up", "goal");
    project.run("run main.task --timeout 5min -o run.json", 0);
    project.run("verify main.task run.json", 0);
}

#[test]
fn a_goal_with_not_is_achieved() {
    let project = Project::new();
    project.edit(
        "main.task",
        "reach up { arm.joints == [0.5 m, 1 rad] }",
        "goal { not arm.boom.position in box(z: -1..0.3 m) }",
    );
    project.run("run main.task", 0);
}

#[test]
fn braking_through_a_node_counts_it_where_it_lies() {
    for after in [0.45, 0.5, 0.55, 0.6] {
        let project = Project::new();
        let steps = format!(
            "disturb shift(mark, z: 10 cm, after: {after} s)
            reach a {{ arm.lift == 0.3 m }} keep {{ arm.lift <= 0.3 m }}
            reach b {{ arm.boom.position in box(z: 0) at mark }}"
        );
        let mark = "object mark = sphere(radius: 1 cm) at pose(xyz: (3, 0, 0.8) m)\ntask main {";
        project.edit("main.task", "task main {", mark).edit(
            "main.task",
            "reach up { arm.joints == [0.5 m, 1 rad] }",
            &steps,
        );
        assert!(!project.run("run main.task -o run.json", 0).stderr.contains("R0007"), "{after}");
        project.run("verify main.task run.json", 0);
    }
}
