use crate::project::Project;

#[test]
fn a_new_project_plans_at_once_and_is_not_overwritten() {
    let project = Project::new();
    project.run("new cell", 0);
    project.run("fmt --check cell/main.task", 0);
    project.run("plan cell/main.task -o plan.json", 0);
    assert!(project.read("plan.json").contains("\"skill\":\"place\""));
    project.write("cell/main.task", "// mine").run("new cell", 2);
    assert_eq!(project.read("cell/main.task"), "// mine");
}
