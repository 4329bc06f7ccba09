//! What users have stored keeps working. A folder of `tests/frozen` is never changed once it is released.

use std::fs;

use crate::project::Project;

#[test]
fn files_of_version_1_open_whole() {
    let project = Project::new();
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/1")).unwrap().map(Result::unwrap) {
        project.write(entry.file_name().to_str().unwrap(), fs::read(entry.path()).unwrap());
    }
    assert_eq!(project.run("check cell.task cell.ir.json", 0).stderr, "");
    for task in ["feel", "swing", "shift"] {
        for file in ["cell.task", "cell.ir.json"] {
            project.run(&format!("verify {file} {task}.plan.json"), 0);
            project.run(&format!("plan {file} --task {task}"), 0);
        }
    }
    // The record of a failed run opens, and is found wanting.
    project.run("verify cell.task shift.trace.json", 3).says("at 0.205 s");
    project.run("plan cell.task --task shift --roadmap shift.roadmap.json", 0);
    project.run("import swing.strategy.json -o imported.task", 0);
    project.run("check imported.task", 0);
}
