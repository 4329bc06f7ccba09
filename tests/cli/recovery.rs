//! `run` when a hold fails, a load chatters or a disturbance outlasts a step.

use crate::project::{Project, Run, run};
use crate::run::{EXAMPLES, FEEL, events, over_floor};

fn on_driver(project: &Project, line: &str, how: &str, status: i32) -> Run {
    project.write("driver.py", include_str!("hand_driver.py"));
    run(project.command(&format!("run {line} --driver")).arg(format!("exec python3 driver.py {how}")), status)
}

#[test]
fn fingers_that_close_on_nothing_are_no_grasp() {
    let (project, line) = (Project::new(), format!("{EXAMPLES}/running/dropped.task --task undisturbed -o -"));
    assert_eq!(events(&on_driver(&project, &line, "good", 0).json(), "attach", "object").len(), 1);
    let record = on_driver(&project, &line, "empty", 3).says("keeps missing `block`").json();
    assert_eq!(events(&record, "attach", "object").len(), 3);
    assert_eq!(record["sightings"].as_array().unwrap().len(), 3);
}

#[test]
fn an_object_that_stays_behind_is_not_taken_for_held() {
    let line = format!("{EXAMPLES}/running/dropped.task --task undisturbed -o -");
    let record = on_driver(&Project::new(), &line, "left", 3).says("`block` is not in the hand").json();
    assert!(record["sightings"].as_array().unwrap().iter().all(|it| it["on"] == "world"));
    assert!(!record["nodes"].to_string().contains("lifted"));
}

#[test]
fn a_last_node_that_holds_only_in_the_model_fails_the_run_and_its_record() {
    let project = over_floor("disturb misplace(floor, z: -2 cm)\nreach { contact(arm.boom, floor) }");
    project.run("run main.task -o run.json", 3).says("R0110");
    project.run("verify main.task run.json", 3).says("without having achieved its task");
}

#[test]
fn a_force_is_held_against_something_stiff() {
    on_driver(&over_floor("wait 3 s keep { force(arm.boom) in box(z: 18..22 N) }"), "main.task", "good", 0);
}

#[test]
fn planning_again_takes_nothing_from_the_next_step() {
    let record = over_floor(&format!("{FEEL}\nwait 200 ms\nreach {{ arm.lift == 21 cm }} takes 0..0.2 s"))
        .run("run main.task -o -", 0)
        .json();
    let time = |index: usize| record["nodes"][index]["t"].as_f64().unwrap();
    assert!((0.2..0.25).contains(&(time(1) - time(0))), "{}", record["nodes"]);
}

#[test]
fn a_wait_that_a_shove_outlasts_is_over() {
    let steps = "disturb shove(arm.swing, by: 0.3 rad, after: 0.2 s)\nwait 0.4 s\nreach { arm.swing == -1 rad }";
    over_floor(steps).run("run main.task", 0).says("off its set point");
}

#[test]
fn a_shove_out_of_a_mode_is_reported() {
    let task = "mode level { arm.swing in -0.05..0.05 rad }\ngoal { arm.lift == 0.9 m }";
    assert!(!over_floor(task).run("run main.task --timeout 5min", 0).stderr.contains("R0007"));
    let shoved = format!("disturb shove(arm.swing, by: 0.3 rad, after: 0.2 s)\n{task}");
    over_floor(&shoved).run("run main.task --timeout 5min", 0).says("R0007");
}

#[test]
fn braking_leaves_the_path_that_a_dropped_object_lies_on() {
    let steps = "disturb drop(block, after: 0.5 s)\nattach block to arm.boom\nreach { arm.joints == [0.3 m, 1.5 rad] }";
    let block = "object block = box(size: (4, 4, 12) cm) at pose(xyz: (50, 10, 22) cm)\nobject floor";
    let ran = over_floor(steps).edit("main.task", "object floor", block).run("run main.task --json", 3).says("R0108");
    assert_eq!(ran.json()["overlap"], 0.0);
}

#[test]
fn a_cube_that_falls_back_on_the_belt_is_taken_again() {
    let project = Project::new();
    project.copy_examples_with("    goal {", "    disturb drop(cube)\n    goal {");
    let record = project.run("run running/conveyor.task --sim physics --timeout 5min -o -", 0).json();
    assert!(events(&record, "attach", "to").iter().filter(|it| *it == "right.jaws").count() >= 2);
}

#[test]
fn a_hand_that_an_intruder_corners_touches_nothing() {
    let project = Project::new();
    let cell = format!(
        "import \"{EXAMPLES}/robots/arm7.task\"\nimport std.skills
        object table = box(size: (70, 140, 4) cm) at pose(xyz: (55, 0, -2) cm)
        object cube = box(size: (4, 4, 4) cm) at pose(xyz: (45, 25, 2) cm)
        object ball = sphere(radius: 7 cm) at pose(xyz: (110, 0, 25) cm)
        task t {{
            disturb intrude(ball, x: -60 cm, y: 25 cm, z: -13..-5 cm, after: 0..1 s, speed: 0.5 m/s, stays: 2 s)
            goal {{ resting(cube) and cube.position in box(x: 40..50 cm, y: -35..-25 cm, z: 0..3 cm) }}
            using pick, place
        }}"
    );
    project.write("cell.task", cell);
    for seed in [19, 42] {
        project.run(&format!("run cell.task --reactive --timeout 1min --rate 200 --seed {seed} -o run.json"), 0);
        project.run("verify cell.task run.json", 0);
    }
}
