//! Help, wrong calls and `explain`.

use crate::project::{Project, run};

#[test]
fn each_command_has_an_example() {
    let project = Project::new();
    let commands = |above: &str| {
        let help = project.run(&format!("{above}--help"), 0).stdout;
        let lines = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
        let names =
            lines.filter_map(|line| line.split_whitespace().next()).filter(|name| !["help", "learn"].contains(name));
        names.map(|name| format!("{above}{name}")).collect::<Vec<_>>()
    };
    let all = [commands(""), commands("learn ")].concat();
    assert!(all.len() > 20);
    for command in all {
        assert!(project.run(&format!("{command} --help"), 0).stdout.contains(&format!("Example:\n  taskc {command} ")));
    }
}

#[test]
fn a_wrong_call_exits_with_2() {
    let project = Project::new();
    for line in ["", "fly", "check", "verify main.task", "bench main.task --repeats 0"] {
        assert_eq!(project.run(line, 2).stdout, "");
    }
    let bad_values = [
        ("--speed", "0 1.5 -1 nan"),
        ("--rate", "0 -5 inf 1e9 fast"),
        ("--timeout", "10 0s -1s 1h 1e300s"),
        ("--threads", "0 -1"),
        ("--seed", "-1 0.5"),
        ("--format", "xml"),
        ("--package-path", "nowhere"),
    ];
    for (option, values) in bad_values {
        for value in values.split(' ') {
            project.run(&format!("plan main.task {option} {value}"), 2).says(option);
        }
    }
    project.run("plan main.task -o plan.txt", 2).says("`--format`");
    run(project.command("plan main.task").env("TASKC_SIMD", "mmx"), 2).says("mmx");
}

#[test]
fn a_file_with_several_tasks_needs_a_choice() {
    let project = Project::new();
    project.extend("two.task", "task lower { reach { arm.lift == 0.1 m } }\n");
    project.run("plan two.task", 2).says("`main`").says("`lower`");
    project.run("plan two.task --task lowre", 2).says("did you mean `lower`?");
    assert_eq!(project.run("plan two.task --task lower", 0).json()["task"], "lower");
    project.write("none.task", "let gap = 1 cm\n").run("plan none.task", 1).says("has no task");
}

#[test]
fn every_code_is_explained() {
    let project = Project::new();
    let listing = project.run("explain", 0).stdout;
    let listed: Vec<_> = listing.lines().map(|line| line.split_once(": ").unwrap().0).collect();
    let sources = [
        include_str!("../../api/session/src/codes.rs"),
        include_str!("../../control/src/lib.rs"),
        include_str!("../../control/drivers/src/lib.rs"),
    ];
    let words = sources.into_iter().flat_map(|source| source.split('"'));
    let own = words.filter(|word| ["C0", "L0", "R0"].iter().any(|family| word.starts_with(family)));
    for code in own.chain(taskc_compiler::CODES.iter().chain(taskc_runtime::CODES).copied()) {
        assert_eq!(listed.iter().filter(|listed| **listed == code).count(), 1, "{code}");
    }
    let section = project.run("explain c0004", 0).stdout;
    assert!(section.starts_with("C0004: ") && section.contains("--start") && !section.contains("C0005"), "{section}");
    project.run("explain E9999", 2).says("no code `E9999`");
}
