//! `learn demos`, judged by `verify` and by the known truth.

use crate::project::{Project, json_lines};
use crate::takes::{Flaw, handing, picking, pouring, serving, sliding, stirring, swinging, turning, wiping};

const ARM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/robots/arm7.task");

/// Writes `0.csv` and so on, and gives their names.
fn record(project: &Project, count: u64, take: impl Fn(u64) -> String) -> String {
    let write = |seed| {
        project.write(&format!("{seed}.csv"), take(seed));
        format!("{seed}.csv ")
    };
    (0..count).map(write).collect()
}

/// The strategy that `learn` wrote, without comments and on one line.
fn code(project: &Project, file: &str) -> String {
    project.run(&format!("fmt --check {file}"), 0);
    assert_eq!(project.run(&format!("check {file}"), 0).stderr.matches("warning[").count(), 0);
    project.read(file).lines().map(str::trim).filter(|line| !line.starts_with("//")).collect::<Vec<_>>().join(" ")
}

/// The goal and the `keep` of the step that reaches `node`.
#[track_caller]
fn step<'a>(code: &'a str, node: &str) -> (&'a str, &'a str) {
    let (goal, rest) = code.split_once(&format!("reach {node} {{")).expect(node).1.split_once('}').unwrap();
    (goal, rest.strip_prefix(" keep {").map_or("", |keep| keep.split_once('}').unwrap().0))
}

fn accepted(project: &Project, file: &str, take: impl Fn(u64) -> String) -> usize {
    let passes = |&seed: &u64| {
        project
            .write("new.csv", take(seed))
            .command(&format!("verify {file} new.csv"))
            .output()
            .unwrap()
            .status
            .success()
    };
    (100..110).filter(passes).count()
}

#[test]
fn true_constraints_stay_and_accidents_go() {
    for with_gripper in [true, false] {
        let project = Project::new();
        let takes = record(&project, 12, |seed| serving(seed, Flaw::None, with_gripper));
        project.run(&format!("learn demos {takes} -o serve.task"), 0).says("from 12 takes");
        let code = code(&project, "serve.task");
        assert!(code.contains(if with_gripper { "close hand on cup" } else { "attach cup to hand" }));
        assert!(!code.contains("vase") && !code.contains("target"));
        assert!(step(&code, "grasp").0.contains("hand_slack") && step(&code, "grasp").1.is_empty());
        assert!(step(&code, "lifted").1.contains("cup.position in"));
        let carrying = step(&code, "over_plate").1;
        assert!(carrying.contains("cup.z in cone(") && !carrying.contains("position") && !carrying.contains("angle"));
        assert!(step(&code, "release").0.contains("plate"));
        assert_eq!(code.matches("reach").count(), 4, "{code}");

        assert!(accepted(&project, "serve.task", |seed| serving(seed, Flaw::None, with_gripper)) >= 9);
        project
            .write("tips.csv", serving(50, Flaw::Tips, with_gripper))
            .write("misses.csv", serving(51, Flaw::Misses, with_gripper));
        project
            .run("verify serve.task tips.csv", 3)
            .says("cup.z in cone")
            .says("this is broken on the way to `over_plate`")
            .says(" s (line ");
        assert_eq!(json_lines(&project.run("verify serve.task misses.csv --json", 3).stderr)[0]["code"], "L0007");
        let run = project.run(&format!("learn demos {takes} tips.csv misses.csv"), 0).says("from 12 takes");
        run.says("`tips.csv` does not fit").says("`misses.csv` does not fit");
    }
}

#[test]
fn a_learned_strategy_plans_in_a_new_scene() {
    let project = Project::new();
    project
        .run(&format!("learn demos {} -o serve.task", record(&project, 8, |seed| serving(seed, Flaw::None, true))), 0);
    let cell = "import \"serve.task\"
        object cup = cylinder(radius: 2 cm, length: 10 cm) at pose(xyz: (45, -25, 5) cm)
        object plate at pose(xyz: (40, 30, 10) cm)
        object wall = box(size: (30, 2, 30) cm) at pose(xyz: (50, 0, 15) cm)
        task main { do serve(hand: arm.jaws, cup: cup, plate: plate) }";
    let plan =
        project.write("cell.task", format!("import {ARM:?}\n{cell}")).run("plan cell.task --timeout 2min", 0).json();
    assert!(plan["nodes"].as_array().unwrap().iter().any(|node| node["name"] == "serve/release"));
}

#[test]
fn a_hand_gets_the_slack_that_the_robots_build_needs() {
    let project = Project::new();
    let takes = record(&project, 8, |seed| serving(seed, Flaw::None, true));
    // The takes hold the cup some way down. On a taller one the robot's palm is in the way, and it must hold it higher.
    let scene = |height: f64| {
        format!(
            "import {ARM:?}
            object cup at pose(xyz: (45, -25, 5) cm) {{ part side = cylinder(radius: 2 cm, length: {height} cm) }}
            object plate at pose(xyz: (40, 30, 10) cm)\n"
        )
    };
    let learn = |flags: &str| {
        project.run(&format!("learn demos {takes} {flags} -o serve.task"), 0);
        code(&project, "serve.task")
    };
    let cell = scene(30.0) + "import \"serve.task\"\ntask main { do serve(hand: arm.jaws, cup: cup, plate: plate) }";
    project.write("short.task", scene(10.0)).write("tall.task", scene(30.0)).write("cell.task", cell);
    assert!(learn("").contains("hand_slack = 1 cm"));
    project.run("plan cell.task --timeout 1s", 3);
    assert_ne!(learn("--scene short.task"), learn("--scene tall.task"));
    project.run("plan cell.task --timeout 2min", 0);
    project.edit("tall.task", "radius: 2 cm", "radius: 20 cm");
    project.run(&format!("learn demos {takes} --scene tall.task"), 0).says("`arm.jaws` finds no grasp on `cup`");
}

#[test]
fn a_scene_gives_contact_frames_and_a_sensor_gives_forces() {
    let project = Project::new();
    project.write("scene.task", "object table = box(size: (80, 120, 10) cm) at pose(xyz: (50, 0, 5) cm)\nobject sponge = box(size: (8, 6, 4) cm) at pose(xyz: (0, 0, 1) m)\n");
    project.run(
        &format!("learn demos {} --scene scene.task -o wipe.task", record(&project, 10, |seed| wiping(seed, 0.0))),
        0,
    );
    let code = code(&project, "wipe.task");
    assert!(code.contains("Frame) { frame sponge_contact = pose(") && code.contains("table: Frame"));
    assert!(code.contains("keep { sponge_contact.position in box(z: ") && code.contains("force(sponge) in box(z: -1"));
    assert!(accepted(&project, "wipe.task", |seed| wiping(seed, 0.0)) >= 9);
    project.write("hops.csv", wiping(100, 0.03)).run("verify wipe.task hops.csv", 3).says("sponge_contact.position");
    let light = wiping(100, 0.0)
        .lines()
        .map(|row| {
            row.rsplit_once(",-")
                .filter(|(_, push)| !push.contains(','))
                .map_or(row.to_owned(), |(row, _)| format!("{row},-1"))
                + "\n"
        })
        .collect::<String>();
    project.write("light.csv", light).run("verify wipe.task light.csv", 3).says("force(sponge)");
}

#[test]
fn a_gripper_closes_on_what_the_scene_has_between_its_fingers() {
    let project = Project::new();
    project.write("scene.task", "object peg = cylinder(radius: 1 cm, length: 10 cm) at pose(xyz: (50, 20, 5) cm) { frame top = pose(xyz: (0, 0, 2) cm) }\n");
    project.run(&format!("learn demos {} --scene scene.task -o pick.task", record(&project, 8, picking)), 0);
    let code = code(&project, "pick.task");
    assert!(step(&code, "grasp").0.contains("at peg_top") && code.contains("close hand on item"), "{code}");
    assert!(accepted(&project, "pick.task", picking) >= 9);
    project
        .write("limp.csv", picking(9).replace(",0.02\n", ",0.08\n"))
        .run("verify pick.task limp.csv", 3)
        .says("does not close");
}

#[test]
fn a_handover_passes_from_hand_to_hand() {
    let project = Project::new();
    project.run(&format!("learn demos {} -o pass.task", record(&project, 10, handing)), 0).says("from 10 takes");
    let code = code(&project, "pass.task");
    assert!(
        code.contains("attach baton to left_hand") && code.contains("detach baton attach baton to right_hand"),
        "{code}"
    );
    assert!(accepted(&project, "pass.task", handing) >= 9);
}

#[test]
fn the_point_that_a_body_turns_about_is_found() {
    let project = Project::new();
    project.run(&format!("learn demos {} -o pour.task", record(&project, 10, pouring)), 0);
    let code = code(&project, "pour.task");
    let pivot = code.split_once("frame jug_pivot = pose(xyz: (").unwrap().1.split_once(") cm").unwrap().0;
    assert!(
        pivot
            .split(", ")
            .zip([12.0, 0.0, 8.0])
            .all(|(found, truth)| (found.parse::<f64>().unwrap() - truth).abs() < 0.5)
    );
    let (goal, keep) = step(&code, "tilted");
    assert!(goal.contains("jug.z in cone(") && keep.contains("jug_pivot.position") && keep.contains("at bowl"));
    assert!(accepted(&project, "pour.task", pouring) >= 9);
}

#[test]
fn a_circle_is_found_and_a_round_trip_keeps_its_far_end() {
    let project = Project::new();
    project.run(&format!("learn demos {} -o door.task", record(&project, 6, |seed| swinging(seed, 80.0, 0.0))), 0);
    let door = code(&project, "door.task");
    let (low, high) = door
        .split_once("keep { knob.position in cylinder(radius: ")
        .expect(&door)
        .1
        .split_once(" cm")
        .unwrap()
        .0
        .split_once("..")
        .unwrap();
    assert!(
        (38.0..40.0).contains(&low.parse::<f64>().unwrap()) && (40.0..42.0).contains(&high.parse::<f64>().unwrap())
    );
    project.write("dips.csv", swinging(9, 80.0, 0.03)).run("verify door.task dips.csv", 3);

    project.run(&format!("learn demos {} -o stir.task", record(&project, 6, |seed| swinging(seed, 360.0, 0.0))), 0);
    assert!(accepted(&project, "stir.task", |seed| swinging(seed, 360.0, 0.0)) >= 9);
    project.write("idle.csv", swinging(9, 0.0, 0.0)).run("verify stir.task idle.csv", 3);
}

#[test]
fn further_takes_drop_what_they_contradict_and_edits_are_safe() {
    let project = Project::new();
    let learn = format!("learn demos {} -o slide.task", record(&project, 6, |seed| sliding(seed, 0.0, 0.5)));
    project.run(&learn, 0);
    project.run(&learn, 0);
    let before = code(&project, "slide.task");
    project.write("lifts.csv", sliding(1, 0.2, 0.5)).write("short.csv", sliding(1, 0.0, 0.3));
    project.run("verify slide.task lifts.csv", 3);
    let refine = "learn demos lifts.csv short.csv --refine slide.task -o slide.task";
    project.run(refine, 0).says("dropped 1 constraint after 1 further take").says("`short.csv` does not satisfy");
    let after = code(&project, "slide.task");
    assert!(step(&before, "at_target").1.contains("position") && !step(&after, "at_target").1.contains("position"));
    assert!(step(&after, "at_target").1.contains("crate.z in cone("));
    project.run("verify slide.task lifts.csv", 0);

    let edited = project.edit("slide.task", "at_target", "parked").read("slide.task");
    project.run(&learn, 2).says("has been edited");
    assert_eq!(project.read("slide.task"), edited);
    project.run(&format!("{refine} --force"), 0);
    project.run(&learn, 2);
    project.run(&format!("{learn} --force"), 0);
    project.run("learn demos 0.csv -o 0.csv --force", 2).says("is an input");
}

#[test]
fn fixed_frames_are_found_beside_the_takes() {
    let project = Project::new();
    let ends = [0.3, 0.5, 0.7];
    let takes = record(&project, 3, |seed| sliding(seed, 0.1, ends[seed as usize]));
    let rows = ends.iter().enumerate().map(|(take, end)| format!("{take},bin,0.4,{end},0\n{take},lamp,0.5,0.5,0\n"));
    project.write("frames.csv", format!("take,frame,x,y,z\n{}", rows.collect::<String>()));
    project.run(&format!("learn demos {takes} -o put.task"), 0).says("fixed frames read from `frames.csv`");
    assert!(step(&code(&project, "put.task"), "at_bin").0.contains("at bin"));
    assert_eq!(
        project.run(&format!("learn demos {takes} frames.csv"), 0).stdout,
        project.run(&format!("learn demos {takes}"), 0).stdout
    );
    project.write("other/9.csv", sliding(9, 0.1, 0.5)).run("verify put.task other/9.csv", 1).says("`bin`");
}

#[test]
fn a_sparse_take_satisfies_its_own_strategy() {
    let project = Project::new();
    let rows = "0,0.3,0,0.3,0.08\n2,0.3,0,0.1,0.08\n4,0.3,0,0.1,0.02\n6,0.3,0,0.3,0.02\n8,0.3,0.4,0.3,0.02\n10,0.3,0.4,0.1,0.02\n12,0.3,0.4,0.1,0.08";
    project.write("take.csv", format!("t,x,y,z,gripper\n{rows}\n")).run("learn demos take.csv -o way.task", 0);
    project.run("verify way.task take.csv", 0);
}

#[test]
fn standing_still_is_no_slide_to_anywhere() {
    let slide = |seed: u64, length: f64| {
        let mut take = crate::takes::Take::new(seed);
        let (from, heading) = ([0.0; 3].map(|_| take.about(0.5, 0.3)), take.about(0.0, 3.0));
        take.during(2.0, |part| {
            let [x, y] = [heading.cos(), heading.sin()].map(|share| share * length * part);
            (vec![crate::takes::pose([from[0] + x, from[1] + y, from[2]], [0.0; 3])], Vec::new())
        });
        take.csv(&["puck"], &[])
    };
    let project = Project::new();
    project.run(&format!("learn demos {} -o slide.task", record(&project, 10, |seed| slide(seed, 0.3))), 0);
    project.write("far.csv", slide(20, 0.3)).run("verify slide.task far.csv", 0);
    project.write("near.csv", slide(20, 0.02)).run("verify slide.task near.csv", 3);
}

#[test]
fn a_turn_on_the_spot_is_asked_for_with_its_sense_and_its_full_turns() {
    for degrees in [90.0, 720.0] {
        let project = Project::new();
        let takes = record(&project, 10, |seed| turning(seed, degrees, false));
        project.run(&format!("learn demos {takes} -o turn.task"), 0);
        assert!(accepted(&project, "turn.task", |seed| turning(seed, degrees, false)) >= 9);
        for (wrong, slips) in [(0.0, false), (-degrees, false), (degrees / 2.0, false), (degrees, true)] {
            assert_eq!(accepted(&project, "turn.task", |seed| turning(seed, wrong, slips)), 0, "{wrong} {slips}");
        }
    }
}

#[test]
fn stirring_is_asked_for_though_the_takes_go_round_unequally_often() {
    let project = Project::new();
    let takes = record(&project, 10, |seed| stirring(seed, 1.0));
    project.run(&format!("learn demos {takes} -o stir.task"), 0);
    assert_eq!(code(&project, "stir.task").matches("reach quarter").count(), 7);
    assert!(accepted(&project, "stir.task", |seed| stirring(seed, 1.0)) >= 9);
    assert_eq!(accepted(&project, "stir.task", |seed| stirring(seed, 0.0)), 0);
}
