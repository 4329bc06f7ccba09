//! `verify` for recordings against written strategies, and recordings that cannot be read.

use crate::project::Project;

#[test]
fn written_strategies_are_checked_too() {
    let project = Project::new();
    project.write("take.csv", "t,x,y,z\n0,0,0,0\n1,0.1,0,0\n2,0.2,0,0\n3,0.2,0.1,0\n4,0.2,0.2,0\n");
    let there = "reach { p.position == (20, 20, 0) cm }";
    let corner = "reach corner { p.position == (20, 0, 0) cm }";
    let branches = |side: &str| {
        format!(
            "node a; node b {{ p.position == (20, 20, 0) cm }}; node c; node d {{ p.position == (0, 0, 1) m }}
        start -> a when p.position in box(x: {side} cm) priority 1; start -> c when true; a -> b; c -> d"
        )
    };
    for (body, status, words) in [
        (format!("{corner} keep {{ p.position in box(y: 0) }}; {there}"), 0, "`corner` from 2 s (line 4)"),
        (
            format!("{there} keep {{ p.position in box(y: 0..5 cm) or p.position in box(z: 1 m) }}"),
            3,
            "at 3 s (line 5)",
        ),
        (format!("{there}; {corner}"), 3, "`corner` is never reached"),
        (format!("{corner}; reach {{ p.position == (0, 20, 0) cm at initial(p) }} takes 2 s"), 0, "satisfies"),
        (format!("{there} takes 1..2 s"), 3, "not reached in this time"),
        (format!("{there} keep {{ speed(p) <= 0.11 m/s }}"), 0, "satisfies"),
        (format!("{there} keep {{ speed(p) <= 0.05 m/s }}"), 3, "this is broken"),
        (branches("-1..1"), 0, "`b` from 4 s"),
        (branches("5..6"), 3, "`d` is never reached"),
        (format!("{there} keep {{ p.z in cone(5 deg) }}"), 1, "no orientation"),
        (format!("{there} keep {{ force(p) in sphere(radius: 5 N) }}"), 1, "no force"),
    ] {
        project
            .write("s.task", format!("strategy s(p: Frame) {{\n{body}\n}}\n"))
            .run("verify s.task take.csv", status)
            .says(words);
    }
    project.run("verify main.task take.csv --columns t,boom.x,boom.y,boom.z", 1).says("how `arm` moves");
}

#[test]
fn bad_recordings_are_named_with_line_and_cause() {
    let project = Project::new();
    for (text, status, words) in [
        ("", 1, "`bad.csv`: the file is empty"),
        ("t,x,y,z\n0,0,0,0\n1,0,zero,0\n", 1, "`bad.csv`, line 3: `zero` in column 3"),
        ("t,x,y,z\n0,0,0,0\n1,0,250,0\n", 2, "--unit mm"),
        ("t,x,y,z\n0,0,0,0\n1,0,0,0\n", 1, "nothing moves"),
    ] {
        project.write("bad.csv", text).run("learn demos bad.csv -o out.task", status).says(words);
        assert!(!project.path("out.task").exists());
    }
}

#[test]
fn the_surface_of_what_is_carried_unseen_cannot_be_judged() {
    let project = Project::new();
    let task = "object cup = sphere(radius: 2 cm) at pose(xyz: (50, 0, 2) cm)
        object wall = box(size: (2, 50, 50) cm) at pose(xyz: (70, 0, 25) cm)
        strategy carry(hand: Frame) {
            attach cup to hand
            reach { hand.position in box(x: 0.9..1 m) } keep { distance(cup, wall) >= 5 cm }
        }";
    let rows: String = (0..=40).map(|row| format!("{row},{},0,0.02\n", 0.5 + 0.01 * f64::from(row))).collect();
    project.write("carry.task", task).write("take.csv", format!("t,x,y,z\n{rows}"));
    project.run("verify carry.task take.csv", 1).says("has been picked up");
}

#[test]
fn a_table_of_frames_is_read_as_its_take_is() {
    let project = Project::new();
    let head =
        "Format Version,1.23,Rotation Type,Quaternion,Length Units,Meters\n\n,Type,Rigid Body,Rigid Body,Rigid Body
,Name,jug,jug,jug\n,ID,1,1,1\n,,Position,Position,Position\nFrame,Time (Seconds),X,Y,Z\n";
    let rows: String = (0..=30).map(|row| format!("{row},{row},{},0.8,0\n", 0.01 * f64::from(row))).collect();
    let task = "strategy put(jug: Frame, tray: Frame) { reach { distance(jug.position, tray.position) <= 1 cm } }";
    project.write("put.task", task).write("take.csv", format!("{head}{rows}"));
    project.write("frames.csv", "frame,x,y,z\ntray,0.3,0.8,0\n").run("verify put.task take.csv", 0);
    project
        .write("frames.csv", "frame,x,y,z\ntray,300,800,0\n")
        .run("verify put.task take.csv", 2)
        .says("unit of length");
    project.run("verify put.task take.csv --columns t,x,y,z", 2).says("names its columns itself");
}
