//! Finding files by package, and by the paths that exporters write.

use crate::project::{Project, run};

const MESH: &str = "v 0 0 0\nv 0.1 0 0\nv 0 0.1 0\nv 0 0 0.1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n";
/// Reading it is an error, which shows that the wrong file was taken.
const DECOY: &str = "v 0 0\n";

fn manifest(name: &str) -> String {
    format!("<?xml version='1.0'?><package format='3'><!-- <name>old</name> --><name> {name} </name></package>")
}

/// `cell/main.task`, whose robot is in `urdf` and has these meshes.
fn cell(urdf: &str, meshes: &[&str]) -> Project {
    let project = Project::new();
    let collision = |mesh| format!("<collision><geometry><mesh filename='{mesh}'/></geometry></collision>");
    let collisions: String = meshes.iter().map(collision).collect();
    let collisions = collisions.replace("ROOT", project.path("").to_str().unwrap().trim_matches('/'));

    project.write(urdf, format!("<robot name='r'><link name='base'>{collisions}</link></robot>"));
    project.write("cell/main.task", format!("robot arm = urdf(\"../{urdf}\")\n"));
    project
}

#[test]
fn a_package_is_named_by_its_manifest() {
    for package in ["ws/src/clone/arm", "ws/src/clone/sibling", "ws/src/other/deep/er", "cell/robots/vendor/arm"] {
        let project = cell("ws/src/clone/arm/urdf/arm.urdf", &["package://acme/meshes/tip.obj"]);
        project.write(&format!("{package}/package.xml"), manifest("acme"));
        project.write(&format!("{package}/meshes/tip.obj"), MESH);
        project.run("check cell/main.task", 0);
    }
}

#[test]
fn package_paths_are_crawled_as_ros_crawls_them() {
    let project = cell("cell/arm.urdf", &["package://acme/tip.obj"]);
    let package = |folder: &str, mesh| {
        project.write(&format!("{folder}/package.xml"), manifest("acme")).write(&format!("{folder}/tip.obj"), mesh);
    };
    for marker in ["CATKIN_IGNORE", "COLCON_IGNORE", "AMENT_IGNORE", "rospack_nosubdirs"] {
        package(&format!("far/ws/{marker}_folder/copy"), DECOY);
        project.write(&format!("far/ws/{marker}_folder/{marker}"), "");
    }
    package("far/ws/.hidden", DECOY);
    package("far/ws/outer/test", DECOY);
    project.write("far/ws/outer/package.xml", manifest("outer"));
    #[cfg(unix)]
    std::os::unix::fs::symlink("..", project.path("far/ws/circle")).unwrap();
    project.run("check cell/main.task --package-path far/ws", 1).says("cannot find");

    package("far/ws/x/y/z/description", MESH);
    project.run("check cell/main.task --package-path far/ws", 0);
    run(project.command("check cell/main.task").env("ROS_PACKAGE_PATH", project.path("far/ws")), 0);

    project.write("acme/tip.obj", DECOY);
    project.run("check cell/main.task --package-path far/ws", 1).says("malformed OBJ");
}

#[test]
fn paths_are_read_as_exporters_write_them() {
    for (written, on_disk) in [
        ("file://$(find export)/meshes/tip.obj", "meshes/tip.obj"),
        ("file:///$(find export)/meshes/tip.obj", "meshes/tip.obj"),
        ("file:/ROOT/export/meshes/tip.obj", "meshes/tip.obj"),
        ("file://ROOT/export/meshes/tip.obj", "meshes/tip.obj"),
        ("file:////ROOT/export/meshes/tip.obj", "meshes/tip.obj"),
        ("file://localhost/ROOT/export/meshes/tip.obj", "meshes/tip.obj"),
        ("package:///tip.obj", "urdf/tip.obj"),
        ("package://tip.obj", "urdf/tip.obj"),
        ("package://assets/merged/tip.obj", "urdf/assets/merged/tip.obj"),
        ("package://Arm V2.SLDASM/meshes/tip.OBJ", "meshes/tip.obj"),
        ("package://export\\Meshes\\Tip.obj", "meshes/tip.OBJ"),
        ("package://export/meshes/t%C3%BCr%20%231.obj", "meshes/tür #1.obj"),
        ("package://export/meshes/50%20.obj", "meshes/50%20.obj"),
        ("..\\meshes\\tip.OBJ", "meshes/tip.obj"),
        ("C:\\Users\\me\\Arm\\meshes\\tip.obj", "meshes/tip.obj"),
        ("file:///D:/Arm/meshes/tip.obj", "meshes/tip.obj"),
    ] {
        println!("{written}");
        let project = cell("export/urdf/arm.xacro", &[written]);
        project.write(&format!("export/{on_disk}"), MESH).run("check cell/main.task", 0);
    }
}

#[test]
fn a_missing_package_does_not_borrow_another_robots_mesh() {
    let project = cell("arm/urdf/arm.urdf", &["package://arm/meshes/base.obj", "package://hand/meshes/base.obj"]);
    project.write("arm/meshes/base.obj", MESH).run("check cell/main.task", 1).says("cannot find `package://hand/");

    let project = cell("arm/urdf/arm.urdf", &["package://hand/meshes/base.obj"]);
    project.write("arm/meshes/base.obj", MESH).write("arm/package.xml", manifest("arm"));
    project.run("check cell/main.task", 1).says("cannot find `package://hand/");
}

#[cfg(target_os = "linux")]
#[test]
fn letter_case_is_ignored_only_if_that_leaves_one_file() {
    let project = cell("cell/arm.urdf", &["tip.obj"]);
    project.write("cell/TIP.obj", MESH).write("cell/Tip.obj", MESH).run("check cell/main.task", 1).says("cannot find");
    project.write("cell/tip.obj", DECOY).run("check cell/main.task", 1).says("malformed OBJ");
}

#[test]
fn an_srdf_gets_the_arguments_of_its_urdf() {
    let project = Project::new();
    project.edit("crane.urdf", "<link", "<xacro:arg name='size' default='1'/><link");
    project.edit("crane.srdf", r#"<group name="arm">"#, r#"<group name="$(arg side)_$(arg size)">"#);
    project.edit("crane.srdf", r#"group="arm""#, r#"group="left_2""#);
    project.edit("main.task", "[lift, swing]", "left_2");
    project.edit("main.task", ".urdf\"", ".urdf\", args: \"side:=left size:=2\"").run("plan main.task", 0);

    project.edit("main.task", "size:=2", "size:=2 sides:=1");
    project.run("check main.task", 1).says("`sides`").says("did you mean `side`");
    project.edit("main.task", "srdf: \"crane.srdf\"", "").run("check main.task", 1).says("argument `side` is given");
}
