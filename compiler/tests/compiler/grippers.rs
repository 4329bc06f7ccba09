//! Which end of a gripper's stroke is the open one.

use crate::compile;

fn block(xyz: &str, size: &str) -> String {
    format!("<collision><origin xyz='{xyz}'/><geometry><box size='{size}'/></geometry></collision>")
}

/// A finger on the palm, whose joint has its name and goes from 0 to `upper`.
fn finger(name: &str, kind: &str, y: f64, axis: &str, upper: f64, shapes: &str, mimic: &str) -> String {
    format!(
        "<link name='{name}_link'>{shapes}</link>
        <joint name='{name}' type='{kind}'><parent link='palm'/><child link='{name}_link'/>
        <origin xyz='0 {y} 0'/><axis xyz='{axis}'/><limit lower='0' upper='{upper}'/>{mimic}</joint>"
    )
}

/// Two fingers that point along z and stand 8 cm apart at 0. A rising joint swings them together.
fn hinged(mimic: &str) -> String {
    // The lever below the hinge moves the other way.
    let shapes = block("0 0 0.04", "0.01 0.01 0.08") + &block("0 0 -0.02", "0.01 0.01 0.04");
    finger("a", "revolute", 0.04, "1 0 0", 0.4, &shapes, "")
        + &finger("b", "revolute", -0.04, "-1 0 0", 0.4, &shapes, mimic)
}

/// Two fingers that touch at 0, each with a rack that reaches far across the middle.
fn sliding(mimic: &str) -> String {
    let shapes =
        |side: f64| block("0 0 0.04", "0.01 0.002 0.08") + &block(&format!("0 {} 0", -0.05 * side), "0.01 0.1 0.01");
    finger("a", "prismatic", 0.001, "0 1 0", 0.02, &shapes(1.0), "")
        + &finger("b", "prismatic", -0.001, "0 -1 0", 0.02, &shapes(-1.0), mimic)
}

const MIMIC: &str = "<mimic joint='a'/>";

/// Checks each jaw's open and closed value, and a fragment of the warning, if there is to be one.
#[track_caller]
fn check(palm: &str, fingers: &str, gripper: &str, ends: &[[f64; 2]], warning: Option<&str>) {
    let urdf = format!("<robot><link name='palm'>{palm}</link>{fingers}</robot>");
    let main = format!("robot r = urdf(\"r.urdf\") {{ gripper hand = {gripper} at pose(xyz: (0, 0, 7) cm) at palm }}");
    let compiled = compile(&[("main.task", &main), ("r.urdf", &urdf)]);

    let said: Vec<_> = compiled.diagnostics.iter().map(|it| it.message.as_str()).collect();
    assert_eq!(said.len(), usize::from(warning.is_some()), "{said:?}");
    assert!(warning.is_none_or(|words| said[0].contains(words)), "{said:?}");

    let jaws = &compiled.program.unwrap().world.grippers[0].jaws;
    assert_eq!(jaws.iter().map(|jaw| [jaw.open, jaw.closed]).collect::<Vec<_>>(), ends);
}

#[test]
fn a_gripper_is_open_where_its_fingertips_are_apart() {
    check("", &hinged(MIMIC), "parallel(a)", &[[0.0, 0.4]], None);
    check("", &sliding(MIMIC), "parallel(a)", &[[0.02, 0.0]], None);
    check("", &hinged(""), "fingers([a, b])", &[[0.0, 0.4]; 2], None);
    check("", &sliding(""), "fingers([a, b])", &[[0.02, 0.0]; 2], None);
}

#[test]
fn a_single_finger_closes_on_the_fixed_jaw() {
    let jaw = block("0 0 0.04", "0.01 0.01 0.08");
    check(&jaw, &finger("a", "revolute", 0.04, "1 0 0", 0.4, &jaw, ""), "parallel(a)", &[[0.0, 0.4]], None);
    check(&jaw, &finger("a", "revolute", 0.01, "-1 0 0", 1.0, &jaw, ""), "parallel(a)", &[[1.0, 0.0]], None);
}

#[test]
fn one_written_end_leaves_the_other_to_the_shapes() {
    check("", &hinged(MIMIC), "parallel(a, open: 0.1 rad)", &[[0.1, 0.4]], None);
    check("", &hinged(MIMIC), "parallel(a, closed: 0.3 rad)", &[[0.0, 0.3]], None);
}

#[test]
fn the_default_stroke_stays_inside_soft_limits() {
    let soft = "<safety_controller soft_lower_limit='0.1' soft_upper_limit='0.3'/></joint>";
    check("", &hinged(MIMIC).replacen("</joint>", soft, 1), "parallel(a)", &[[0.1, 0.3]], None);
}

#[test]
fn written_ends_hold_against_the_shapes_with_a_warning() {
    let warning = Some("fingers together");
    check("", &hinged(MIMIC), "parallel(a, open: 0.4 rad, closed: 0)", &[[0.4, 0.0]], warning);
    check("", &hinged(MIMIC), "parallel(a, open: 0.39 rad)", &[[0.39, 0.0]], warning);
    check(
        "",
        &sliding(""),
        "fingers([a, b], open: [2, 0] cm, closed: [0, 2] cm)",
        &[[0.02, 0.0], [0.0, 0.02]],
        warning,
    );
}

#[test]
fn a_finger_without_shapes_needs_its_ends_written() {
    let bare = finger("a", "prismatic", 0.0, "0 1 0", 0.02, "", "");
    check("", &bare, "parallel(a)", &[[0.02, 0.0]], Some("do not show"));
    check("", &bare, "parallel(a, open: 0, closed: 2 cm)", &[[0.0, 0.02]], None);
}
