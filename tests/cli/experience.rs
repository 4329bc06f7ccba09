//! `taskc learn tests`, `passage`, `heuristics` and `path`.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::project::{Project, numbers};

/// With the example robots, and the files of `folder` among the examples at the same place.
fn with_examples(folder: &str) -> Project {
    let (project, root) = (Project::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("examples"));
    for folder in ["robots", "lib", folder] {
        for entry in fs::read_dir(root.join(folder)).unwrap().map(Result::unwrap).filter(|it| it.path().is_file()) {
            project.write(&format!("./{folder}/{}", entry.file_name().display()), fs::read(entry.path()).unwrap());
        }
    }
    project
}

fn arcs(project: &Project, file: &str) -> Vec<Value> {
    project.run(&format!("build {file}"), 0).json()["tasks"][0]["graph"]["arcs"].as_array().unwrap().clone()
}

#[test]
fn the_tightest_guide_of_a_passage_is_the_room_around_the_stud() {
    let (project, folder) = (with_examples("learning/passage"), "learning/passage");
    let learn = format!("learn passage {folder}/nut.csv --scene {folder}/nut_scene.task --object nut --reference");
    project.run(&format!("{learn} hub.stud -o {folder}/fit_nut.task"), 0).says("the mouth of the passage");
    let call = arcs(&project, &format!("{folder}/nut.task")).pop().unwrap();
    let guides = call["action"]["call"]["graph"]["arcs"][0]["guides"].as_array().unwrap();
    let [x, y, z] =
        [0, 1, 2].map(|axis| numbers(&guides.last().unwrap()["constraint"]["condition"]["pose"]["xyz"][axis]));
    // The bore leaves 1.5 mm at its flats and 3 mm at its corners, along a stud of 35 mm.
    assert!([x, y].iter().all(|range| (-3e-3..0.0).contains(&range[0]) && (0.0..3e-3).contains(&range[1])));
    assert!(z[0] < 0.01 && z[1] > 0.035, "{z:?}");
    project.run(&format!("plan {folder}/nut.task --timeout 2min"), 0);

    project.run(&format!("{learn} hub.stood"), 2).says("did you mean `hub.stud`?");
    project.run(&format!("{learn} nut"), 1).says("cannot be the reference");
    project.edit(&format!("{folder}/hub.task"), "(82, 10, 30)", "(64, 10, 30)");
    project.run(&format!("{learn} hub"), 1).says("deep inside another object");
}

#[test]
fn a_path_is_learned_relative_to_the_tray() {
    let (project, folder) = (with_examples("learning/imitation"), "learning/imitation");
    let takes: String = (1..=5).map(|take| format!(" {folder}/take_{take}.csv")).collect();
    project.run(&format!("learn path{takes} -o {folder}/serve.task"), 0);
    let text = project.read(&format!("{folder}/serve.task"));
    assert!(text.contains("strategy serve(mug: Frame, tray: Frame)") && text.contains("best relative to `tray`"));
    // The mug was turned freely about its own axis.
    assert!(text.contains("mug.z in cone(") && !text.contains("mug.x") && !text.contains("mug.y"), "{text}");
    project.run(&format!("plan {folder}/trap.task --timeout 2min"), 0);

    project.run(&format!("learn path {folder}/take_1.csv"), 1).says("at least twice");
    project.run(&format!("learn path{takes} --object tray"), 1).says("moves less than 1 cm in `take_1.csv`");
    project.run(&format!("learn path{takes} --object mag"), 1).says("did you mean `mug`?");
}

#[test]
fn heuristics_end_in_the_free_pockets_of_the_crate() {
    let project = with_examples("");
    project.write("elsewhere/keep", "");
    project.run("learn heuristics crate.task --runs 12 --timeout 2min --tighten -o elsewhere/guided.task", 0);
    let packed = &arcs(&project, "elsewhere/guided.task")[1];
    let text = packed["guides"].to_string();
    let ends: Vec<Vec<f64>> = (text.split("\"ellipsoids\":").skip(1))
        .map(|rest| serde_json::Deserializer::from_str(rest).into_iter::<Vec<Value>>().next().unwrap().unwrap())
        .map(|sequence| numbers(&sequence.last().unwrap()["pose"]["xyz"]))
        .filter(|end| end[2].abs() < 0.01)
        .collect();
    let is_in = |end: &[f64], [x, y]: [f64; 2]| (end[0] - x).abs() < 6e-3 && (end[1] - y).abs() < 6e-3;
    let pockets = [[0.0, -0.0375], [0.0, 0.0375], [0.075, 0.0375]];
    assert!(!ends.is_empty() && ends.iter().all(|end| pockets.iter().any(|&pocket| is_in(end, pocket))), "{ends:?}");
    assert!(project.read("elsewhere/guided.task").contains("// Tightened to where"));
    project.run("plan elsewhere/guided.task --timeout 2min -o guided.json", 0);
    project.run("verify crate.task guided.json", 0);

    project.run("learn heuristics crate.task guided.json guided.json guided.json", 0).says("taken by 3 of 3 plans");
    project.run("learn heuristics crate.task guided.json", 1).says("no 3 of the 1 plans");
    project.run("learn heuristics shelf.task guided.json", 3).says("`guided.json`");
}

const LIFT: &str = "strategy lift {
    reach up {
        arm.lift in 40..50 cm // in all takes
        arm.lift in wanted +- 2 cm
        arm.swing >= 0
    } keep { arm.swing <= limit; arm.lift >= 0 }
}
";

#[test]
fn robot_tests_drop_what_the_scenes_contradict() {
    let project = Project::new();
    let robot = project.read("main.task").split("task main").next().unwrap().to_owned();
    let scene = |wanted: &str, limit: &str, check: &str| {
        format!(
            "{robot}import \"lift.task\"\nlet wanted = {wanted}\nlet limit = {limit}\ntask t {{ do lift; {check} }}\n"
        )
    };
    project.write("lift.task", LIFT);
    project.write("a.task", scene("45 cm", "1 rad", "")).write("b.task", scene("80 cm", "-1 rad", ""));
    let run = project.run("learn tests lift.task a.task --timeout 2min", 0).says("keeps 5 of 5");
    assert!(!run.stdout.contains("Dropped"));

    let run = project.run("learn tests lift.task a.task b.task --timeout 2min -o new.task", 0);
    run.says("1. keeps 3 of 5").says("2. keeps 3 of 5").says("drops line 3").says("drops line 4").says("drops line 6");
    let text = project.read("new.task");
    assert!(
        text.contains("// arm.swing <= limit") && text.contains("`b.task` fails") && text.contains("// in all takes")
    );
    project.write("lift.task", text).run("plan b.task", 0);

    project.write("c.task", scene("45 cm", "1 rad", "reach { arm.lift == 5 m }"));
    project.run("learn tests lift.task c.task --timeout 2min", 3).says("no part of the strategy");
    project.run("learn tests lift.task main.task", 2).says("does not import");
    project.run("learn tests lift.task a.task --pick 4", 2).says("no alternative 4");
}

#[test]
fn the_fridge_strategy_plans_without_its_accidents_and_not_with_them() {
    let (project, folder) = (with_examples("learning/fridge"), "learning/fridge");
    let plan = |angle: u32| format!("plan {folder}/door_{angle}.task --timeout 2min");
    project.run(&plan(90), 0);
    project.run(&plan(110), 1).says("cannot both hold");
    let text = project.read(&format!("{folder}/stow.task"));
    let is_true = |line: &&str| !(line.contains(".position") && line.contains("at fridge"));
    project.write(&format!("{folder}/stow.task"), text.lines().filter(is_true).collect::<Vec<_>>().join("\n"));
    [60, 75, 90, 110].into_iter().for_each(|angle| _ = project.run(&plan(angle), 0));
}
