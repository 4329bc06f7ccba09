//! Soft limits, in plans and in runs.

use serde_json::Value;

use crate::project::{Project, numbers};

/// The tool's x is `coarse + fine`, and its y is `side`. Each joint goes from -1 to 1 m.
const SOFT_LIMIT: f64 = 0.3;

fn project(settings: &str, rest: &str) -> Project {
    let slide = |name: &str, parent: &str, child: &str, axis: &str| {
        format!(
            "<joint name='{name}' type='prismatic'><parent link='{parent}'/><child link='{child}'/><axis xyz='{axis}'/>
            <limit lower='-1' upper='1' velocity='1'/>
            <safety_controller soft_lower_limit='-{SOFT_LIMIT}' soft_upper_limit='{SOFT_LIMIT}'/></joint>\n"
        )
    };
    let urdf = format!(
        "<robot name='stage'><link name='base'/><link name='a'/><link name='b'/>
        <link name='tool'><collision><geometry><sphere radius='0.02'/></geometry></collision></link>\n{}{}{}</robot>",
        slide("coarse", "base", "a", "1 0 0"),
        slide("fine", "a", "b", "1 0 0"),
        slide("side", "b", "tool", "0 1 0"),
    );

    let project = Project::new();
    project.write("stage.urdf", urdf);
    project.write(
        "main.task",
        format!("robot r = urdf(\"stage.urdf\") {{\nacceleration: 2 m/s^2\n{settings}\n}}\n{rest}"),
    );
    project
}

/// The joints whose samples go beyond their soft limits. Checks that just those are warned of.
#[track_caller]
fn joints_beyond(project: &Project, command: &str) -> Vec<&'static str> {
    let run = project.run(&format!("{command} main.task --timeout 10min -o out.json"), 0);
    project.run("verify main.task out.json", 0);
    let plan: Value = serde_json::from_str(&project.read("out.json")).unwrap();
    let rows: Vec<_> = plan["trajectory"]["q"].as_array().unwrap().iter().map(numbers).collect();

    let mut beyond = Vec::new();
    for (column, name) in ["coarse", "fine", "side"].into_iter().enumerate() {
        let is_beyond = rows.iter().any(|row| row[column].abs() > SOFT_LIMIT + 1e-5);
        assert_eq!(run.stderr.contains(&format!("`r.{name}` goes")), is_beyond, "{name}: {}", run.stderr);
        beyond.extend(is_beyond.then_some(name));
    }
    beyond
}

/// The same target as a step and as a goal, planned and run.
const WAYS: [(&str, &str); 5] = [
    ("reach", "plan"),
    ("reach", "plan --optimize 2tries"),
    ("goal", "plan"),
    ("reach", "run"),
    ("goal", "run --reactive"),
];

#[test]
fn a_target_that_can_be_reached_inside_is() {
    // The shortest motion would share the 55 cm evenly, and take `coarse` to 52.5 cm.
    for (keyword, command) in WAYS {
        let task = format!("task t {{ {keyword} {{ r.tool.position == (55, 10, 0) cm }} }}");
        let project = project("start: [25, -25, 0] cm", &task);
        assert!(joints_beyond(&project, command).is_empty(), "{keyword}, {command}");
    }
}

#[test]
fn only_the_joints_that_must_go_beyond_do() {
    for (keyword, command) in WAYS {
        let task = format!("task t {{ {keyword} {{ r.tool.position == (55, 40, 0) cm }} }}");
        let project = project("start: [25, -25, 0] cm", &task);
        assert_eq!(joints_beyond(&project, command), ["side"], "{keyword}, {command}");
    }
}

#[test]
fn a_detour_goes_beyond_if_there_is_no_other() {
    let wall = "object wall = box(size: (2, 70, 50) cm)\ntask t { reach { r.tool.position == (20, 0, 0) cm } }";
    assert_eq!(joints_beyond(&project("start: [-20, 0, 0] cm", wall), "plan"), ["side"]);
}

#[test]
fn a_start_or_a_joint_goal_beyond_is_pointed_at() {
    let project = project("start: [40, 0, 0] cm", "task t { reach { r.coarse == 0; r.side <= -50 cm } }");
    assert_eq!(joints_beyond(&project, "plan"), ["coarse", "side"]);
    project.run("plan main.task", 0).says("<safety_controller").says("starts beyond").says("goal lies beyond");
}

#[test]
fn the_choice_of_joint_does_not_depend_on_threads() {
    let project = project("", "task t { reach { r.tool.position == (90, 0, 0) cm } }");
    assert_eq!(joints_beyond(&project, "plan").len(), 1);

    let plan = |threads: u32| project.run(&format!("plan main.task --timeout 10min --threads {threads}"), 0).stdout;
    assert_eq!(plan(1), plan(3));
}

#[test]
fn skills_stay_inside_also_on_a_roadmap_that_was_made_without_soft_limits() {
    const WRIST_LIMIT: f64 = 1.0;

    let project = Project::new();
    project.copy_examples_with("", "");
    project.write("skills/cube.task", include_str!("../../examples/skills/cube_on_table.task"));
    let furthest_wrist = |flags: &str| {
        let run = project.run(&format!("plan skills/cube.task --task to_table_flipped --timeout 10min {flags}"), 0);
        assert!(!run.stderr.contains("P0310"), "{}", run.stderr);
        let plan = run.json();
        plan["trajectory"]["q"].as_array().unwrap().iter().map(|row| numbers(row)[6].abs()).fold(0.0, f64::max)
    };
    assert!(furthest_wrist("--roadmap cube.roadmap.json") > WRIST_LIMIT);

    let urdf = project.read("robots/arm7.urdf");
    let (head, tail) = urdf.split_once("<joint name=\"joint7\"").unwrap();
    let soft = format!("<safety_controller soft_lower_limit='-{WRIST_LIMIT}' soft_upper_limit='{WRIST_LIMIT}'/>");
    let tail = tail.replacen("</joint>", &format!("{soft}</joint>"), 1);
    project.write("robots/arm7.urdf", format!("{head}<joint name=\"joint7\"{tail}"));

    for flags in ["", "--roadmap cube.roadmap.json"] {
        assert!(furthest_wrist(flags) <= WRIST_LIMIT + 1e-5, "{flags}");
    }
}
