//! `check` and `build`, and bad input of every kind.

use crate::project::{Project, json_lines, run};

const SPHERE: &str = r#"<sphere radius="0.05"/>"#;
const MESH: &str = "v 0 0 0\nv 0.1 0 0\nv 0 0.1 0\nv 0 0 0.1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n";

#[test]
fn a_sound_file_prints_nothing() {
    for line in ["check main.task", "check main.task --json"] {
        let run = Project::new().run(line, 0);
        assert_eq!((&*run.stdout, &*run.stderr), ("", ""));
    }
}

#[test]
fn a_fault_is_shown_at_its_line_by_every_command() {
    for (file, old, new, place, words) in [
        ("main.task", "[lift, swing]", "[lift swing]", "main.task:3:", "expected"),
        ("main.task", "1 rad]", "1 kg]", "main.task:8:", "angle"),
        ("main.task", "arm.joints == [0.5 m, 1 rad]", "arm.bom.z in cone(5 deg)", "main.task:8:", "`boom`"),
        ("crane.urdf", r#"child link="boom""#, r#"child link="bom""#, "crane.urdf:13:", "did you mean `boom`?"),
        ("crane.urdf", "</robot>", "", "crane.urdf:21:", "cut short"),
        ("crane.srdf", "-0.5", "left", "crane.srdf:4:", "`left` is not a number"),
    ] {
        let project = Project::new();
        project.edit(file, old, new);
        for command in ["check", "build", "plan"] {
            assert_eq!(project.run(&format!("{command} main.task"), 1).says(place).says(words).stdout, "");
        }
    }
}

#[test]
fn an_import_cycle_is_refused() {
    let project = Project::new();
    project.write("a.task", "import \"b.task\"\n").write("b.task", "import \"a.task\"\n");
    project.run("check a.task", 1).says("b.task:1:");
}

#[test]
fn every_file_is_checked_even_after_one_fails() {
    let project = Project::new();
    project.write("binary.task", [0x7f, 0xc3, 0, 0, 1]).write("folder.task/inside", "");
    let run = project.run("check gone.task main.task binary.task folder.task", 1);
    run.says("gone.task").says("binary.task").says("folder.task").says("errors in 3 of 4 files");
}

#[test]
fn json_diagnostics_give_line_column_and_bytes() {
    let project = Project::new();
    project.edit("crane.urdf", "<robot", "<!-- é --><sdf").edit("crane.urdf", "</robot>", "</sdf>");
    let check = project.run("check main.task --json", 1);
    let [diagnostic] = &json_lines(&check.stdout)[..] else { panic!("{}", check.stdout) };
    assert_eq!((diagnostic["severity"].as_str(), &*check.stderr), (Some("error"), ""));
    let label = &diagnostic["labels"][0];
    assert!(label["file"].as_str().unwrap().ends_with("crane.urdf"));
    assert_eq!(["line", "column", "start", "end"].map(|key| label[key].as_u64().unwrap()), [1, 12, 12, 15]);
    for command in ["build", "plan"] {
        assert_eq!(project.run(&format!("{command} main.task --json"), 1).stderr, check.stdout);
    }
}

#[test]
fn a_warning_does_not_fail() {
    let project = Project::new();
    project.edit("main.task", "acceleration: [2 m/s^2, 4 rad/s^2]", "");
    project.run("check main.task", 0).says("warning").says("acceleration");
}

#[test]
fn a_collision_mesh_is_searched_for_and_a_visual_one_is_not() {
    let project = Project::new();
    let visual = r#"<visual><geometry><mesh filename="gone.dae"/></geometry></visual><collision>"#;
    project.edit("crane.urdf", "<collision>", visual);
    project.edit("crane.urdf", SPHERE, r#"<mesh filename="package://hooks/hook.OBJ"/>"#);
    project.write("other/readme", "").write("ros/share/hooks/hook.OBJ", MESH);
    project.run("check main.task --package-path other", 1).says("crane.urdf:5:").says("other/hooks/hook.OBJ");
    project.run("--package-path ros/share check main.task", 0);
    run(project.command("check main.task").env("ROS_PACKAGE_PATH", project.path("ros/share")), 0);
    run(project.command("check main.task").env("AMENT_PREFIX_PATH", project.path("ros")), 0);
    project.write("hooks/hook.OBJ", "v 0 0\n");
    project.run("check main.task --package-path ros/share", 1).says("malformed OBJ");
}

#[test]
fn the_ir_needs_no_other_file() {
    let project = Project::new();
    project.edit("crane.urdf", SPHERE, r#"<mesh filename="hook.obj"/>"#).write("hook.obj", MESH);
    project.run("build main.task -o main.ir.json", 0);
    let elsewhere = Project::new();
    elsewhere.write("crane.urdf", "").write("main.task", "").write("built", project.read("main.ir.json"));
    elsewhere.run("check built", 0);
    assert_eq!(elsewhere.run("build built", 0).stdout, project.read("main.ir.json"));
    assert_eq!(elsewhere.run("plan built", 0).stdout, project.run("plan main.task", 0).stdout);
}

#[test]
fn a_damaged_ir_is_refused_briefly() {
    let project = Project::new();
    let ir = project.run("build main.task", 0).stdout;
    for (damaged, words) in [
        (ir[..ir.len() / 2].to_owned(), "bad.json:1:"),
        (ir.replace(r#""version":1"#, r#""version":2"#), "version 2"),
        (ir.replace("taskc-ir", "taskc-plan"), "its format is `taskc-plan`"),
        (ir.replace(r#""moves":[0,1]"#, r#""moves":[0,1,9]"#), "world.robots[0].moves[2]"),
        (format!(r#"{{"format":"taskc-ir","version":1,"world":{}"#, "[".repeat(100_000)), "bad.json"),
        (String::new(), "bad.json"),
    ] {
        let run = project.write("bad.json", damaged).run("plan bad.json", 1).says("C0002").says(words);
        assert!(run.stderr.len() < 1500, "{}", run.stderr);
    }
}

#[test]
fn files_saved_on_windows_give_the_same_ir() {
    let project = Project::new();
    let clean = project.run("build main.task", 0).stdout;
    for name in ["main.task", "crane.urdf", "crane.srdf"] {
        let text = format!("\u{feff}{}", project.read(name).replace('\n', "\r\n"));
        project.write(name, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    }
    assert_eq!(project.run("build main.task", 0).stdout, clean);
}
