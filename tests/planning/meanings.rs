//! Regions and meshes hold what they say, and nothing that only has the same coordinates.

use crate::planned::{failure, impatient, plan, says};

/// Where the gantry's tool is turned to at the end, in degrees, if it has been at 170 before.
fn turned_from_170(step: &str) -> f64 {
    let planned = plan(&format!("task t {{ reach {{ g.turn == 170 deg }}; {step} }}"));
    planned.samples().q[planned.last()][3].to_degrees()
}

#[test]
fn a_yaw_is_not_met_half_a_turn_away() {
    let off_zero = |degrees: f64| ((degrees + 180.0).rem_euclid(360.0) - 180.0).abs();
    assert!(off_zero(turned_from_170("reach { g.tool.pose in tsr(yaw: -10..10 deg) }")) <= 10.1);
    assert!(off_zero(turned_from_170("reach { g.tool.pose in tsr(yaw: 0) }")) <= 0.1);
    assert!((turned_from_170("reach { not (g.tool.pose in tsr(yaw: -10..10 deg)) }") - 170.0).abs() < 0.1);
    // A pitch that is written may go over the top.
    let over_the_top = "reach { g.tool.pose in tsr(pitch: -180..180 deg, yaw: -11..11 deg) }";
    assert!((turned_from_170(over_the_top) - 170.0).abs() < 0.1);
}

#[test]
fn a_range_of_more_than_a_turn_bounds_a_continuous_joint() {
    assert!((turned_from_170("reach { g.turn == 230 deg }") - 230.0).abs() < 0.1);
    let cable = "reach { g.turn == 230 deg } keep { g.turn in -200..200 deg }";
    assert!((turned_from_170(cable) + 130.0).abs() < 0.1);
}

#[test]
fn an_apex_or_a_sectors_edge_is_not_outside() {
    for region in ["cone(30 deg)", "cylinder(radius: 1 m, sector: 0..90 deg)"] {
        let source = format!("task t {{ node start {{ not (g.tool.position in {region}) }}; node end; start -> end }}");
        says(&failure(&source, &impatient()), &["P0102"]);
    }
}

#[test]
fn a_collision_inside_an_open_mesh_says_why() {
    let folder = tempfile::tempdir().unwrap();
    let corner =
        |it: usize| format!("v {} {} {}\n", [0.2, 1.0][it & 1], [-0.4, 0.4][it >> 1 & 1], [-0.4, 0.4][it >> 2]);
    let without_lid = "f 1 3 4 2\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6\n";
    let path = folder.path().join("bin.obj");
    std::fs::write(&path, (0..8).map(corner).collect::<String>() + without_lid).unwrap();

    let task = "task t { reach { g.joints == [0.6 m, 0 m, 0 m, 0 deg] } }";
    let report = failure(&format!("object bin = mesh(\"{}\")\n{task}", path.display()), &impatient());
    says(&report, &["P0104", "is not closed, so it is taken as filled"]);
}
