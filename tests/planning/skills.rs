//! Goals, skills as steps, and the grippers and facts that they use.

use nalgebra::Vector3;
use taskc_ir::{Plan, Program, Roadmap, Stored};
use taskc_runtime::{Effort, Options, Planner};

use crate::examples::{example, example_program, within};
use crate::planned::{Planned, failure, patient, plan, program_with, render, says};

pub const TABLE: &str =
    "import std.skills\nobject table = box(size: (1.6, 1.6, 0.1) m) at pose(xyz: (0, 0, -0.55) m)\n";

/// The arm of the examples at a table, then `source`.
fn cell(source: &str) -> Program {
    let folder = tempfile::tempdir().unwrap();
    let (path, root) = (folder.path().join("main.task"), env!("CARGO_MANIFEST_DIR").replace('\\', "/"));
    let table = "object table = box(size: (140, 140, 4) cm) at pose(xyz: (45, 0, -2) cm)";
    std::fs::write(&path, format!("import \"{root}/examples/robots/arm7.task\"\nimport std.skills\n{table}\n{source}"))
        .unwrap();
    std::fs::write(folder.path().join("prism.obj"), PRISM).unwrap();
    crate::planned::compile(&path)
}

/// An L of 8 by 6 cm with arms 2 cm thick, and 5 cm high.
const PRISM: &str = "v 0 0 0\nv .08 0 0\nv .08 .02 0\nv .02 .02 0\nv .02 .06 0\nv 0 .06 0
v 0 0 .05\nv .08 0 .05\nv .08 .02 .05\nv .02 .02 .05\nv .02 .06 .05\nv 0 .06 .05
f 4 3 2\nf 4 2 1\nf 4 1 6\nf 4 6 5\nf 10 8 9\nf 10 7 8\nf 10 12 7\nf 10 11 12
f 1 2 8 7\nf 2 3 9 8\nf 3 4 10 9\nf 4 5 11 10\nf 5 6 12 11\nf 6 1 7 12\n";

impl Planned {
    fn skills(&self) -> Vec<String> {
        self.plan.skills.iter().map(|it| format!("{}({})", it.skill, it.arguments.join(", "))).collect()
    }

    fn first_use(&self, start: &str) -> usize {
        self.skills()
            .iter()
            .position(|name| name.starts_with(start))
            .unwrap_or_else(|| panic!("no {start} in {:?}", self.skills()))
    }

    fn uses(&self, start: &str) -> usize {
        self.skills().iter().filter(|name| name.starts_with(start)).count()
    }

    fn end(&self, name: &str) -> Vector3<f64> {
        self.position(name, self.last())
    }

    fn spoiled(&self, spoil: impl FnOnce(&mut Plan)) -> String {
        let mut plan = self.plan.clone();
        spoil(&mut plan);
        let task = self.program.tasks.iter().find(|task| task.name == plan.task).unwrap();
        render(&self.program, &taskc_runtime::verify(&self.program.world, task, &plan).unwrap_err().diagnostic)
    }
}

#[test]
fn the_cube_reaches_its_place_and_is_regrasped_to_turn_it_over() {
    let (on_table, in_bin) = (([0.45, -0.45, 0.295], [0.08, 0.12, 0.0]), ([0.52, -0.02, 0.025], [0.1, 0.1, 0.0]));
    for (file, task, (centre, half)) in [
        ("cube_on_table", "to_table", on_table),
        ("cube_on_table", "to_table_flipped", on_table),
        ("cube_on_table", "to_bin", in_bin),
        ("cube_on_table", "to_bin_flipped", in_bin),
        ("cube_in_bin", "to_table", on_table),
        ("cube_in_bin", "to_table_flipped", on_table),
        ("cube_in_bin", "flipped", in_bin),
    ] {
        let it = example(&format!("skills/{file}.task"), task);
        within(it.end("cube"), centre, half);
        assert!(!task.ends_with("flipped") || it.tilt("cube", it.last()) > 179.9 && it.uses("pick") >= 2, "{task}");
    }
}

#[test]
fn parts_are_seen_and_handed_over_before_they_are_mounted() {
    let slots = |part: &str, task: &str| if part == "right_part" && task == "both" { -0.06 } else { 0.06 };
    for (task, parts) in [
        ("right_to_left", &["right_part"][..]),
        ("left_to_left", &["left_part"]),
        ("both", &["left_part", "right_part"]),
    ] {
        let it = example("skills/assembly.task", task);
        for part in parts {
            within(it.end(part), [0.5, slots(part, task), 0.0375], [0.0; 3]);
            assert!(it.tilt(part, it.last()) < 0.1);
            let first = |skill: &str| {
                it.plan
                    .skills
                    .iter()
                    .find(|it| it.skill == skill && it.arguments.contains(&(*part).to_owned()))
                    .unwrap()
            };
            assert!(first("perceive").to <= first("pick").from);
        }
        assert!(task == "right_to_left" || it.uses("handover") >= 1);
    }
}

#[test]
fn two_arms_move_at_the_same_time() {
    let it = example("skills/assembly.task", "both");
    let moves = |row: &[f64]| row.iter().any(|velocity| velocity.abs() > 0.1);
    assert!(it.samples().v.iter().any(|row| moves(&row[..7]) && moves(&row[7..14])));
}

#[test]
fn what_is_in_the_way_goes_first() {
    let it = example("skills/blocked.task", "fetch_can");
    assert!(it.first_use("place(arm.jaws, carton)") < it.first_use("pick(arm.jaws, can)"));
    within(it.end("can"), [0.425, -0.45, 0.06], [0.125, 0.1, 0.0]);

    let it = example("skills/drawer.task", "fetch_block");
    assert!(it.first_use("operate") < it.first_use("pick(arm.jaws, block)"));
    within(it.end("block"), [0.4, 0.35, 0.02], [0.1, 0.1, 0.0]);
    within(it.end("drawer"), [0.78, 0.0, 0.225], [0.002, 0.0, 0.0]);
}

#[test]
fn six_blocks_change_places() {
    let it = example("skills/six_blocks.task", "reverse");
    for block in ["red", "orange", "yellow", "green", "blue", "violet"] {
        within(it.end(block), [0.5, -it.position(block, 0).y, 0.03], [0.01, 0.01, 0.0]);
    }
}

#[test]
fn declared_facts_order_a_skill_of_the_users_own() {
    let it = example("skills/stamp.task", "stamp_both");
    let order: Vec<_> =
        it.plan.skills.iter().map(|it| it.skill.as_str()).filter(|name| ["ink", "stamp"].contains(name)).collect();
    assert_eq!(order, ["ink", "stamp", "ink", "stamp"]);
    assert!(it.way_of("seal.face").any(|point| (point - Vector3::new(0.42, -0.09, 0.002)).amax() < 0.0101));
}

#[test]
fn what_cannot_be_grasped_is_pushed() {
    let it = example("skills/push.task", "clear_away");
    assert_eq!(it.uses("pick"), 0);
    within(it.end("crate"), [0.55, -0.1, 0.025], [0.05, 0.05, 0.0]);
    assert!(it.way_of("crate").all(|point| (point.z - 0.025).abs() < 1e-3));
}

#[test]
fn optimising_comes_near_the_known_optimum() {
    let after = |tries| {
        Planned::new(
            example_program("skills/parcels.task"),
            0,
            &Options { optimize: Some(Effort::Tries(tries)), ..patient() },
        )
    };
    assert_eq!(after(500).plan, after(500).plan);
    let it = after(12_000);
    let distance = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
    let length: f64 = it.samples().q.windows(2).map(|pair| distance(&pair[0], &pair[1])).sum();
    // To `near`, by its area's corner to `far`, and to the edge of that one's area; with 15 cm up and down for each.
    let least = 0.3 + 0.2_f64.hypot(0.25) + 0.3 + 0.45 + 0.3;
    assert!((0.98 * least..1.05 * least).contains(&length), "{length} against {least}");
}

#[test]
fn a_mesh_is_grasped_and_laid_on_another_face() {
    let program = cell(
        "object bracket = mesh(\"prism.obj\") at pose(xyz: (45, 10, 0) cm)
        task t { goal { resting(bracket) and bracket.y == world.z }; using pick, place }",
    );
    let it = Planned::new(program, 0, &patient());
    let pose = it.pose("bracket", it.last());
    assert!((pose.rotation * Vector3::y()).z > 0.9999 && pose.translation.z.abs() < 1e-3);
}

#[test]
fn a_stack_is_taken_apart_from_the_top() {
    let program = cell(
        "object lower = box(size: (4, 4, 6) cm) at pose(xyz: (45, 10, 3) cm)
        object upper = box(size: (4, 4, 6) cm) at pose(xyz: (45, 10, 9) cm)
        task t { goal { resting(lower) and resting(upper) and lower.position == (0, 0, 6) cm at upper and upper.z == world.z }; using pick, place }",
    );
    let it = Planned::new(program, 0, &patient());
    assert_eq!(it.first_use("pick(arm.jaws, upper)"), 0);
    within(it.end("lower") - it.end("upper"), [0.0, 0.0, 0.06], [0.0; 3]);
}

#[test]
fn a_skill_called_as_a_step_chooses_what_suits_the_steps_after_it() {
    let program = cell(
        "object bar = box(size: (4, 4, 16) cm) at pose(xyz: (45, 10, 8) cm)
        task t {
            do pick(arm.jaws, bar)
            reach { arm.jaws.position in box(z: -8..-2 cm) at bar }
            do place(arm.jaws, bar)
        }",
    );
    let it = Planned::new(program, 0, &patient());
    assert_eq!(it.plan.choices.iter().map(|it| it.name.as_str()).collect::<Vec<_>>(), ["grip", "spot"]);
    assert!(it.position("arm.jaws", it.sample_of("pick/approach/there")).z <= 0.0601);
    assert!([0.02, 0.08].iter().any(|height| (it.end("bar").z - height).abs() < 1e-3));
}

#[test]
fn fingers_close_until_each_touches() {
    let it = plan(&format!(
        "{TABLE}robot claw = urdf(\"$ROOT/tests/planning/claw.urdf\") at pose(xyz: (0, 0.5, -0.2) m) {{
            acceleration: [2 m/s^2, 2 m/s^2, 2 m/s^2, 4 rad/s^2]
            gripper hand = fingers(joints: [root0, knuckle0, root1, knuckle1, root2, knuckle2],
                open: [-0.2, 0, -0.2, 0, -0.2, 0] rad, closed: [0.3, 0.4, 0.3, 0.4, 0.3, 0.4] rad) at pose(xyz: (0, 0, -88) mm, rpy: (180, 0, 0) deg) at palm
        }}
        object ball = sphere(radius: 25 mm) at pose(xyz: (0.2, 0.4, -0.475) m)
        task t {{ goal {{ resting(ball) and ball.position in box(x: -30..-20 cm) }}; using pick(hand: claw.hand), place(hand: claw.hand) }}"
    ));
    let lifted = it.sample_of("pick/lifted");
    for tip in ["claw.tip0", "claw.tip1", "claw.tip2"] {
        let centre = it.pose(tip, lifted) * nalgebra::Point3::new(0.0, 0.0, -0.03);
        assert!(((centre.coords - it.position("ball", lifted)).norm() - 0.033).abs() < 2e-4);
    }
    within(it.end("ball"), [-0.25, 0.0, -0.475], [0.05, 1.0, 0.0]);
}

#[test]
fn a_broken_contract_is_proved_and_named() {
    let source = format!(
        "{TABLE}object cube = box(size: (4, 4, 4) cm) at pose(xyz: (0, 0, -0.48) m)\ntask t {{ given unseen(cube)\ndo pick(g.jaws, cube) }}"
    );
    says(
        &failure(&source, &patient()),
        &["P0113", "`not unseen(cube)` does not hold when `pick(g.jaws, cube)` begins", "\nproved"],
    );
}

/// Why the first task has no plan after so many turns of the search.
fn given_up(program: &Program, most_turns: usize) -> String {
    let (options, mut turns) = (patient(), 0);
    let stop = |_: &str| {
        turns += 1;
        if turns > most_turns {
            options.interrupt.request();
        }
    };
    let failure = Planner::default().plan(&program.world, &program.tasks[0], &options, &mut { stop }).unwrap_err();
    render(program, &failure.diagnostic)
}

#[test]
fn a_goal_out_of_reach_names_the_skill_that_failed_most() {
    let program = cell(
        "object ball = sphere(radius: 6 cm) at pose(xyz: (45, 0, 6) cm)\ntask t { goal { holding(arm.jaws, ball) }; using pick }",
    );
    says(
        &given_up(&program, 20),
        &["P0115", "`pick(arm.jaws, ball)` failed most", "no grasp of `ball`", "`ball` was in the way", "not proved"],
    );
}

#[test]
fn nothing_is_pushed_over_a_gap() {
    let program = |width: f64| {
        cell(&format!(
            "object near = box(size: (20, {width}, 10) cm) at pose(xyz: (50, 0, 5) cm)
            object far = box(size: (20, {width}, 10) cm) at pose(xyz: (50, -30, 5) cm)
            object crate = box(size: (10, 10, 5) cm) at pose(xyz: (50, 0, 12.5) cm)
            task t {{ goal {{ resting(crate) and crate.position in box(x: 45..55 cm, y: -32..-28 cm) }}; using push }}"
        ))
    };
    Planned::new(program(29.0), 0, &patient());
    says(&given_up(&program(15.0), 50), &["P0115", "`crate` would fall"]);
}

#[test]
fn a_later_step_aims_a_placement() {
    let program = cell(
        "object a = box(size: (4, 4, 4) cm) at pose(xyz: (45, 20, 2) cm)
        task t { do pick(arm.jaws, a); do place(arm.jaws, a); reach { a.position == (40, -40, 2) cm } }",
    );
    within(Planned::new(program, 0, &patient()).end("a"), [0.4, -0.4, 0.02], [0.0; 3]);
}

#[test]
fn the_verifier_refuses_other_skills_and_choices() {
    let it = example("skills/cube_on_table.task", "to_table");
    says(&it.spoiled(|plan| plan.skills[0].skill = "push".into()), &["P0201", "push(arm.jaws, cube)"]);
    says(&it.spoiled(|plan| plan.skills[1].stage = 7), &["P0201", "stages"]);
    says(&it.spoiled(|plan| _ = plan.choices.pop()), &["P0201", "choices"]);
    says(&it.spoiled(|plan| plan.choices[1].pose.xyz[2] += 0.01), &["P0114", "`spot`"]);
    says(&it.spoiled(|plan| plan.choices[0].pose.xyz[0] += 0.01), &["P0102"]);
    says(&it.spoiled(|plan| (plan.skills, plan.choices) = Default::default()), &["P0206"]);

    let it = example("skills/parcels.task", "sort");
    says(&it.spoiled(|plan| plan.choices[0].pose.xyz[0] += 0.01), &["P0114", "`grip`"]);
}

#[test]
fn a_roadmap_serves_other_starts_and_goals_but_no_other_scene() {
    let (mut planner, mut roadmap) = (Planner::default(), None);
    let mut query = |program: &Program, roadmap: &mut Option<Roadmap>| {
        let solution = planner.plan_on(roadmap, &program.world, &program.tasks[0], &patient(), &mut |_| {});
        solution
            .map(|it| taskc_runtime::verify(&program.world, &program.tasks[0], &it.plan).unwrap())
            .map_err(|it| render(program, &it.diagnostic))
    };
    query(&example_program("skills/cube_on_table.task"), &mut roadmap).unwrap();
    let stored = Roadmap::from_json(&roadmap.unwrap().to_json()).unwrap();
    let (mut program, mut roadmap) = (example_program("skills/cube_in_bin.task"), Some(stored.clone()));
    query(&program, &mut roadmap).unwrap();
    assert_eq!(roadmap.unwrap().grasps, stored.grasps);

    let table = program.world.objects.iter().find(|object| object.name == "upper_table").unwrap().frame;
    program.world.frames[table].origin.xyz[2] += 0.001;
    says(&query(&program, &mut Some(stored)).unwrap_err(), &["P0116", "`upper_table` has changed"]);
    says(
        &query(&program_with("", "task t { reach { g.gx == 1 m } }"), &mut None).unwrap_err(),
        &["P0116", "does not serve"],
    );
}

#[test]
fn optimising_a_task_with_steps_finds_a_quicker_plan() {
    let program = example_program("shelf.task");
    let first = Planned::new(program.clone(), 0, &patient());
    let best = Planned::new(program, 0, &Options { optimize: Some(Effort::Tries(20)), ..patient() });
    assert!(best.plan.duration() < first.plan.duration());
}
