//! `taskc learn joint` and `taskc learn body`: files, flags and messages. Their crates test the accuracy.

use std::fs;

use crate::project::{Project, numbers};
use crate::takes::{Pose, Take, pose};

fn with_examples() -> Project {
    let project = Project::new();
    for file in ["door.csv", "gate.csv"] {
        project.write(
            file,
            fs::read(format!("{}/examples/learning/mechanisms/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap(),
        );
    }
    project
}

fn turned(degrees: f64) -> Pose {
    pose([0.0; 3], [0.0, 0.0, degrees])
}

#[test]
fn a_track_becomes_json_source_or_urdf() {
    let project = with_examples();
    project.run("learn joint door.csv -o door.task", 0).says("a hinge of radius 35").says("wrote door.task");
    let fit = project.run("learn joint door.csv --json", 0).json();
    assert_eq!(fit["kind"], "revolute");
    assert!((fit["radius"].as_f64().unwrap() - 0.3529).abs() < 0.003 && numbers(&fit["axis"])[2] < -0.999);
    assert!((numbers(&fit["range"])[1].to_degrees() - 85.0).abs() < 2.0 && fit["error"].as_f64().unwrap() < 0.004);
    assert!(
        ["rigid", "prismatic", "curve"]
            .iter()
            .all(|kind| fit["scores"][kind].as_f64() > fit["scores"]["revolute"].as_f64())
    );

    let half: Vec<_> = project.read("door.csv").lines().take(80).map(str::to_owned).collect();
    let completed =
        project.write("half.csv", half.join("\n")).run("learn joint half.csv --prior door.task --json", 0).json();
    assert!(completed["prior"] == "door" && numbers(&completed["range"])[1].to_degrees() > 83.0);
    project.run("learn joint gate.csv --prior door.task -o gate.task", 0).says("no prior fits");
    assert_eq!(project.run("learn joint gate.csv --prior gate.task --json", 0).json()["prior"], "gate");

    project.run("learn joint door.csv -o door.urdf", 0);
    project.run("learn joint door.csv --noise 2mm -o door.urdf", 0);
    project
        .write("as_robot.task", "robot door = urdf(\"door.urdf\")\ntask main { reach { door.door_hinge == 80 deg } }");
    project.run("plan as_robot.task", 0);
    project.edit("door.urdf", "0.5", "0.6").run("learn joint door.csv -o door.urdf", 2).says("has been edited");
    project.run("learn joint gate.csv -o gate.urdf", 1).says("URDF has no joint that follows a curve");
    project.run("learn joint door.csv --noise 3", 2);
}

#[test]
fn too_little_is_refused_in_those_words() {
    let project = with_examples();
    let rows = |count: usize| project.read("door.csv").lines().take(count).collect::<Vec<_>>().join("\n");
    project.write("few.csv", rows(6)).write("still.csv", rows(15));
    assert!(project.run("learn joint few.csv --json", 1).says("too few samples").stdout.is_empty());
    project.run("learn joint still.csv", 1).says("too little motion");
    project.run("learn joint still.csv gate.csv", 0).says("left out");
}

#[test]
fn a_parallelogram_is_written_as_one_joint_that_the_others_follow() {
    let (project, mut take) = (Project::new(), Take::new(1));
    take.during(6.0, |share| {
        let [crank, rocker] = [0.0, 0.5].map(|x| Pose::translation(x, 0.0, 0.0) * turned(30.0 + 110.0 * share));
        let pin = (crank * Pose::translation(0.3, 0.0, 0.0)).translation;
        let middle = Pose::translation(0.15, 0.0, 0.0);
        (vec![crank * middle, pin * Pose::translation(0.25, 0.0, 0.0), rocker * middle], Vec::new())
    });
    project.write("lamp.csv", take.csv(&["crank", "coupler", "rocker"], &[]));
    let fit = project.run("learn joint lamp.csv --json -o lamp.task", 0).json();
    assert_eq!((&fit["dof"], fit["loops"].as_array().unwrap().len()), (&1.into(), 1));
    assert_eq!(project.read("lamp.task").matches("by: ").count(), 2);
    project.run("view lamp.task lamp.csv", 0);
    project.run("learn joint lamp.csv -o lamp.urdf", 1).says("closed loops");
}

/// The crane of the project, whose boom is 1 cm longer than its URDF says, with a joint that jams after `jam` rows.
fn babbling(jam: usize) -> String {
    let mut text = "lift_mm,swing_deg,tip.x,tip.y,tip.z,tip.qx,tip.qy,tip.qz,tip.qw\n".to_owned();
    let mut dice = Take::new(0);
    for row in 0..60 {
        let (lift, swing) = (dice.about(500.0, 500.0), dice.about(0.0, 100.0));
        let tip = Pose::translation(0.0, 0.004, lift / 1000.0)
            * turned(if row < jam { swing } else { 20.0 })
            * Pose::translation(0.51, 0.0, 0.0);
        let cells: Vec<_> =
            tip.translation.vector.iter().chain(&tip.rotation.coords).map(|cell| format!("{cell:.7}")).collect();
        text += &format!("{lift},{swing},{}\n", cells.join(","));
    }
    text
}

#[test]
fn a_learned_or_calibrated_body_plans() {
    let project = Project::new();
    project.write("babbling.csv", babbling(60)).write("jammed.csv", babbling(40));
    let task = "import \"arm.task\"\ntask main { reach { arm.tip.position == (0, 51.4, 30) cm } }";
    for flags in ["", "--urdf crane.urdf"] {
        project.run(&format!("learn body babbling.csv -o arm.task {flags}"), 0);
        let plan = project.write("reach.task", task).run("plan reach.task", 0).json();
        let end = numbers(plan["trajectory"]["q"].as_array().unwrap().last().unwrap());
        let column = |name: &str| plan["joints"].as_array().unwrap().iter().position(|it| it["name"] == name).unwrap();
        assert!((end[column("lift")] - 0.3).abs() < 1e-3 && (end[column("swing")].to_degrees() - 90.0).abs() < 0.1);

        let run = project.run(&format!("learn body jammed.csv -o arm.task --json {flags}"), 0);
        assert_eq!(run.says("line 42: `swing` is blocked at 20").json()["changes"][0]["sample"], 40);
        let stuck = "import \"arm.task\"\ntask main { reach { arm.tip.position == (47.924, 17.843, 30) cm } }";
        project.write("reach.task", stuck).run("plan reach.task", 0);
    }
    project
        .write("noted.csv", babbling(60).replace('\n', ",note\n"))
        .run("learn body noted.csv", 0)
        .says("has no numbers");
    project.write("few.csv", babbling(60).lines().take(6).collect::<Vec<_>>().join("\n"));
    project.run("learn body few.csv", 1).says("too few samples");
    project.edit("babbling.csv", "swing_deg", "_").run("learn body babbling.csv --urdf crane.urdf", 1).says("L0204");
}

#[test]
fn a_cam_is_written_as_a_curve_and_planned_on() {
    // The swing turns unevenly, and rises as it does.
    let tip = |lift: f64, swing: f64| {
        let (turn, rise) = (swing + 0.3 * (2.0 * swing).sin(), 0.05 * swing * swing);
        Pose::translation(0.0, 0.0, lift + rise) * turned(turn.to_degrees()) * Pose::translation(0.5, 0.0, 0.0)
    };
    let row = |index: i32| {
        let [lift, swing] = [(0.618, 1.0), (0.414, 3.0)].map(|(step, width)| (f64::from(index) * step).fract() * width);
        let (at, quat) = (tip(lift, swing - 1.5).translation, tip(lift, swing - 1.5).rotation);
        format!("{lift},{},0,0,{lift},0,0,0,1,{},{},{},0,0,{},{}\n", swing - 1.5, at.x, at.y, at.z, quat.k, quat.w)
    };
    let columns = |name: &str| ["x", "y", "z", "qx", "qy", "qz", "qw"].map(|part| format!("{name}.{part}")).join(",");
    let project = Project::new();
    project.write(
        "cam.csv",
        format!("lift,swing,{},{}\n{}", columns("mast"), columns("tip"), (0..150).map(row).collect::<String>()),
    );
    project.run("learn body cam.csv", 1).says("URDF has no curves");
    project.run("learn body cam.csv -o arm.task", 0);
    let goal = tip(0.4, 0.9).translation.vector;
    let task = format!(
        "import \"arm.task\"\ntask main {{ reach {{ arm.tip.position == ({}, {}, {}) m }} }}",
        goal.x, goal.y, goal.z
    );
    project.write("reach.task", task).run("build reach.task -o reach.json", 0);
    let end = numbers(project.run("plan reach.json", 0).json()["trajectory"]["q"].as_array().unwrap().last().unwrap());
    assert!((tip(end[0], end[1]).translation.vector - goal).norm() < 1e-3, "{end:?}");
    project.run("run reach.task", 0);
    project
        .edit("arm.task", "over: -1.5", "over: -1.4")
        .run("check arm.task", 1)
        .says("must cover the range of `swing`");
}

#[test]
fn a_curve_that_makes_no_sense_is_refused_and_a_sound_one_survives_the_ir() {
    let project = Project::new();
    let gate =
        |arguments: &str| project.extend("gate.task", &format!("object gate {{ joint track = curve({arguments}) }}"));
    let up = "pose(), pose(xyz: (0, 0, 1) m)";
    for (arguments, words) in [
        ("[pose()]".to_owned(), "at least two poses"),
        ("[pose(), pose(rpy: (0, 10, 0) deg)]".to_owned(), "where the one before it is"),
        ("[pose(), pose(xyz: (0, 0, 1) m, rpy: (0, 170, 0) deg)]".to_owned(), "turned too far"),
        (format!("[{up}], start: 2 m"), "past the limit"),
        (format!("[{up}], by: arm.lift"), "an object's joint with a range"),
        (format!("[{up}], by: gate.track"), "gate"),
        (format!("[{up} at arm.boom]"), "without `at`"),
    ] {
        gate(&arguments).run("check gate.task", 1).says(words);
    }
    gate(&format!("[{up}]")).run("build gate.task -o gate.json", 0);
    project.run("plan gate.json", 0);
    let mut program: serde_json::Value = serde_json::from_str(&project.read("gate.json")).unwrap();
    program["world"]["curves"][0]["knots"][1][0] = 0.into();
    project.write("gate.json", program.to_string()).run("plan gate.json", 1).says("knots that rise");
}
