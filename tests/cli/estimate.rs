//! `taskc run --estimate`: a door whose joint the robot has guessed wrongly.

use std::fs;

use crate::project::{Project, numbers};

const RUN: &str = "run unknown_door.task --estimate door --truth true_door.task";
const HINGE: &str = "revolute(axis: (0, 0, -1), range: 0..110 deg) at pose(xyz: (4.5, 35, 0) cm)";
const SLIDE: &str = "prismatic(axis: (-1, 0, 0), range: 0..50 cm)";
const APART: &str = "distance(door.position, cupboard.handle.position) >= 35 cm";

fn project() -> Project {
    let (project, examples) = (Project::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/examples"));
    for file in ["unknown_door.task", "true_door.task", "door_cell.task"] {
        let text = fs::read_to_string(format!("{examples}/running/{file}")).unwrap();
        project.write(file, text.replace("../robots", &format!("{}/robots", examples.replace('\\', "/"))));
    }
    project
}

#[test]
fn a_door_that_was_taken_for_a_drawer_is_opened_along_its_true_arc() {
    let project = project();
    project.run(&format!("{RUN} -o run.json"), 0).says("was a hinge of radius 35.3 cm through 60 deg");
    // Where the commanded joints put the hand, by the arm's own kinematics.
    let record: serde_json::Value = serde_json::from_str(&project.read("run.json")).unwrap();
    let compiled =
        taskc_compiler::Compiler::new(taskc_compiler::Disk, Vec::new()).compile(&project.path("true_door.task"));
    let world = compiled.program.unwrap().world;
    let (tree, times) = (taskc_kinematics::Tree::new(&world), numbers(&record["trajectory"]["t"]));
    let grasped = record["events"].as_array().unwrap().iter().find(|it| it["kind"] == "attach").unwrap()["t"].as_f64();
    let held =
        record["trajectory"]["q"].as_array().unwrap().iter().zip(times).filter(|(_, time)| Some(*time) >= grasped);
    let arm =
        |(q, _)| tree.pose(&tree.poses(&[numbers(q), vec![0.0]].concat()), world.grippers[0].frame).translation.vector;
    let arms: Vec<_> = held.map(arm).map(|hand| hand - nalgebra::Vector3::new(0.68, 0.3, 0.4)).collect();
    assert!(arms.iter().all(|arm| (arm.norm() - 0.3529).abs() < 0.004));
    assert!(arms[0].angle(&arms[arms.len() - 1]).to_degrees() > 59.0);

    project.run("run unknown_door.task --truth true_door.task --timeout 200ms", 3);
}

#[test]
fn a_named_angle_is_reached_on_a_hinge_at_the_other_side_and_refused_on_a_slide() {
    let project = project();
    project.edit(
        "unknown_door.task",
        SLIDE,
        "revolute(axis: (0, 0, 1), range: 0..90 deg) at pose(xyz: (0, -50, 0) cm)",
    );
    project.edit("unknown_door.task", APART, "door.guess >= 35 deg");
    project.run(RUN, 0).says("was a hinge of radius 35.3 cm through 35 deg");
    project.edit("true_door.task", HINGE, SLIDE).run(RUN, 3).says("values for its joint mean nothing");
}

#[test]
fn a_door_that_does_not_give_way_ends_the_run() {
    let project = project();
    project.edit("true_door.task", HINGE, &SLIDE.replace("50 cm", "10 cm")).run(RUN, 3).says("does not give way");
    project.run("run unknown_door.task --estimate cupboard", 1).says("only a hinge or a slide");
    project.run("run unknown_door.task --estimate dor", 2).says("did you mean `door`");
    project.run("run unknown_door.task --truth main.task", 1).says("the same ones");
}
