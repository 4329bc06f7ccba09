//! `verify`

use crate::project::{Project, WALL, json_lines};

#[test]
fn a_plan_satisfies_its_own_task_only() {
    let project = Project::new();
    project.extend("two.task", "task lower { reach { arm.lift == 0.1 m } }\n").extend("wall.task", WALL);
    project.run("plan main.task -o plan.json", 0);
    assert_eq!(project.run("verify main.task plan.json", 0).says("satisfies `main`").stdout, "");
    project.run("verify two.task plan.json", 0);
    project.run("build wall.task -o wall.ir.json", 0);
    project.run("verify wall.ir.json plan.json", 3).says("wall");
    assert_eq!(json_lines(&project.run("verify wall.task plan.json --json", 3).stderr)[0]["severity"], "error");
}

#[test]
fn the_start_must_be_the_plans() {
    let project = Project::new();
    project.run("plan main.task --start parked -o plan.json", 0);
    project.run("verify main.task plan.json --start parked", 0);
    project.run("verify main.task plan.json", 3);
}

#[test]
fn what_is_no_sound_plan_exits_with_1() {
    let project = Project::new();
    let plan = r#"{"format": "taskc-plan", "version": 1, "requires": [], "task": "main", "seed": 0, "nodes": [],
        "events": [], "joints": [{"robot": "arm", "name": "lift"}, {"robot": "arm", "name": "swing"}],
        "trajectory": {"t": [0], "q": [[0, 0]], "v": [[0, 0]], "a": [[0, 0]]}}"#;
    for (text, words) in [
        ("t,arm.lift.position\n0,0\n".to_owned(), "not a plan in JSON"),
        (plan[..plan.len() - 9].to_owned(), "motion:3:"),
        (plan.replace(r#""requires": []"#, r#""requires": ["teleports"]"#), "requires `teleports`"),
        (plan.replace(r#""q": [[0, 0]]"#, r#""q": [[0]]"#), "trajectory.q[0]"),
        (plan.replace("taskc-plan", "taskc-ir"), "its format is `taskc-ir`"),
    ] {
        project.write("motion", text).run("verify main.task motion", 1).says(words);
    }
    project.run("verify main.task gone.json", 1).says("cannot read `gone.json`");
}
