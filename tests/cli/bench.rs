//! `bench`

use crate::project::{Project, WALL, json_lines};

#[test]
fn every_file_has_a_line_in_order() {
    let project = Project::new();
    project.extend("wall.task", WALL);
    let lines =
        json_lines(&project.run("bench wall.task main.task gone.task --repeats 3 --timeout 1s --json", 1).stdout);
    let outcomes: Vec<_> = lines.iter().map(|line| (line["file"].as_str().unwrap(), line["solved"] == true)).collect();
    assert_eq!(outcomes, [("wall.task", false), ("main.task", true), ("gone.task", false)]);
    let figure = |key: &str| lines[1][key].as_f64().expect(key);
    let stages = ["setup_us", "search_us", "shorten_us", "timing_us", "verify_us"].map(figure);
    assert!(stages.iter().sum::<f64>() <= figure("total_us") + 0.01);
    // The straight line to 0.5 m and 1 rad.
    assert!((figure("length") - 1.25_f64.sqrt()).abs() < 1e-2 && figure("duration") > 1.0);
    assert!(project.run("bench wall.task --timeout 100ms", 3).stdout.contains("unsolved"));
}

#[test]
fn its_plans_are_those_of_the_plan_command() {
    let project = Project::new();
    project.run("build main.task -o built.ir.json", 0);
    let table = project.run("bench main.task built.ir.json --plans out --rate 20 --seed 3", 0).says("solved 2 of 2");
    assert_eq!(
        table.stdout.lines().map(|row| row.split(' ').next().unwrap()).collect::<Vec<_>>(),
        ["file", "main.task", "built.ir.json"]
    );
    let plan = project.run("plan main.task --rate 20 --seed 3", 0).stdout;
    assert_eq!([project.read("out/main.plan.json"), project.read("out/built.plan.json")], [plan.clone(), plan]);
    project.run("bench main.task other/main.task --plans out", 2).says("would both be");
}
