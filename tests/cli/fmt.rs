//! `fmt`

use crate::project::Project;

const UNTIDY: &str = "// tidy\nlet a = 1 cm\nlet   b=2 cm // kept\n";
const TIDY: &str = "// tidy\nlet a = 1 cm\nlet b = 2 cm // kept\n";

#[test]
fn check_points_at_the_first_change_and_makes_none() {
    let project = Project::new();
    project.write("a.task", UNTIDY).run("fmt --check a.task", 1).says("a.task:3:5");
    assert_eq!(project.read("a.task"), UNTIDY);
    project.run("fmt a.task", 0);
    assert_eq!(project.read("a.task"), TIDY);
    project.run("fmt --check a.task", 0);
}

#[test]
fn windows_line_ends_are_kept() {
    let project = Project::new();
    project.write("a.task", UNTIDY.replace('\n', "\r\n")).run("fmt a.task", 0);
    assert_eq!(project.read("a.task"), TIDY.replace('\n', "\r\n"));
    project.run("fmt --check a.task", 0);
}

#[test]
fn a_broken_file_is_left_alone_and_the_others_are_formatted() {
    let project = Project::new();
    project.write("broken.task", "let   a = = 1\n").write("a.task", UNTIDY);
    project.run("fmt broken.task a.task", 1).says("broken.task:1:");
    assert_eq!((&*project.read("broken.task"), &*project.read("a.task")), ("let   a = = 1\n", TIDY));
}
