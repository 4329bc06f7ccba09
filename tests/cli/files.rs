//! Output files, devices and pipes.

use std::fs;

use crate::project::{Project, run};

#[test]
fn no_input_is_overwritten() {
    let project = Project::new();
    project.write("hook.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n").write("now.json", "[0, 0]");
    project.extend("main.task", "object hook = mesh(\"hook.obj\") at pose(xyz: (5, 0, 0) m)\n");
    for input in ["main.task", "./crane.urdf", "hook.obj", "now.json"] {
        let before = project.read(input);
        project.run(&format!("plan main.task --start now.json --format json -o {input}"), 2).says("is an input");
        assert_eq!(project.read(input), before);
    }
    project.run("build main.task -o main.task", 2);
}

#[test]
fn a_place_that_cannot_be_written_is_named() {
    let project = Project::new();
    project.run("plan main.task -o gone/plan.json", 1).says("there is no folder `gone`");
    project.run("build main.task -o .", 1).says("it is a folder");
}

#[test]
fn a_closed_pipe_changes_no_status() {
    let project = Project::new();
    for (line, status) in
        [("build main.task", 0), ("explain", 0), ("check gone.task", 1), ("check gone.task --json", 1)]
    {
        let (_, closed) = std::io::pipe().unwrap();
        run(project.command(line).stdout(closed.try_clone().unwrap()).stderr(closed), status);
    }
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let project = Project::new();
    let ir = project.run("build main.task", 0).stdout;
    let mode = |name| project.path(name).metadata().unwrap().permissions().mode() & 0o777;
    let set_mode = |name, mode| fs::set_permissions(project.path(name), fs::Permissions::from_mode(mode)).unwrap();
    project.write("out/old.json", "old");
    set_mode("out/old.json", 0o640);
    for (link, target) in [("a.json", "out/old.json"), ("b.json", "out/new.json")] {
        symlink(target, project.path(link)).unwrap();
        project.run(&format!("build main.task -o {link}"), 0);
        assert!(project.path(link).is_symlink() && project.read(target) == ir);
    }
    assert_eq!((mode("out/old.json"), mode("out/new.json")), (0o640, mode("main.task")));
    assert_eq!(fs::read_dir(project.path("out")).unwrap().count(), 2);
    set_mode("out/old.json", 0o440);
    project.run("build main.task -o a.json", 1).says("read-only");
}

#[cfg(target_os = "linux")]
#[test]
fn devices_are_written_to_and_not_replaced() {
    let project = Project::new();
    assert_eq!(project.run("build main.task -o /dev/stdout", 0).stdout, project.run("build main.task", 0).stdout);
    assert_eq!(project.run("build main.task -o /dev/null", 0).stdout, "");
    project.run("build main.task -o /dev/full", 1).says("no space left");
    let full = fs::OpenOptions::new().write(true).open("/dev/full").unwrap();
    run(project.command("build main.task").stdout(full), 1).says("no space left");
}
