//! What a skill leaves behind must stay up. The gantry moves objects with `attach`, so only statics decide.

use crate::planned::{failure, patient, plan, says};
use crate::skills::TABLE;

/// A skill that takes `item` along to these coordinates of the gantry, and lets it go.
fn shift(item: &str, [x, y, z]: [f64; 3], ensures: &str) -> String {
    format!(
        "skill shift_{item}() {{
            attach {item} to g.tool
            reach {{ g.joints == [{x} m, {y} m, {z} m, 0] }}
            detach {item}
            {ensures}
        }}\n"
    )
}

fn cube(name: &str, y: f64) -> String {
    format!("object {name} = box(size: (4, 4, 4) cm) at pose(xyz: (0, {y}, -0.48) m)\n")
}

#[test]
fn an_object_let_go_over_an_edge_does_not_rest() {
    let source = |x: f64| {
        format!("{TABLE}{}{}task t {{ do shift_a() }}", cube("a", 0.0), shift("a", [x, 0.0, 0.0], "ensures resting(a)"))
    };
    plan(&source(0.79));
    says(&failure(&source(0.805), &patient()), &["P0113", "`resting(a)` does not hold when `shift_a()` ends"]);
}

#[test]
fn nothing_is_left_in_the_air_unless_it_is_fixed_there() {
    let source =
        |ensures| format!("{TABLE}{}{}task t {{ do shift_a() }}", cube("a", 0.0), shift("a", [0.0, 0.0, 0.1], ensures));
    plan(&source("ensures not resting(a)"));
    says(&failure(&source(""), &patient()), &["P0113", "`a` would fall"]);
}

#[test]
fn a_tower_stands_only_while_each_part_is_over_its_base() {
    // The upper two have their centre 1.5 steps out, and the lowest ends at 20 mm.
    let source = |step: f64| {
        format!(
            "{TABLE}{}{}{}{}{}task t {{ do shift_b(); do shift_c() }}",
            cube("a", 0.0),
            cube("b", 0.1),
            cube("c", 0.2),
            shift("b", [step, -0.1, 0.04], "ensures resting(b)"),
            shift("c", [3.0 * step, -0.3, 0.12], "ensures resting(c)"),
        )
    };
    plan(&source(0.011));
    says(&failure(&source(0.014), &patient()), &["P0113", "`resting(c)` does not hold"]);
}

#[test]
fn a_capsule_lies_but_does_not_stand() {
    let source = |z: f64, pitch: f64| {
        format!(
            "{TABLE}object a = capsule(radius: 2 cm, length: 6 cm) at pose(xyz: (0, 0, {z}) m, rpy: (0, {pitch}, 0) deg)
            skill touch() {{ attach a to g.tool; detach a; ensures resting(a) }}
            task t {{ do touch(); wait 1 s }}"
        )
    };
    plan(&source(-0.48, 90.0));
    says(&failure(&source(-0.45, 0.0), &patient()), &["P0113"]);
}

#[test]
fn a_loose_object_that_is_declared_on_another_is_its_load() {
    let source = |setting: &str| {
        format!(
            "{TABLE}{}object b = box(size: (4, 4, 4) cm) at pose(xyz: (0, 0, 4) cm) at a {setting}\n{}task t {{ do shift_a() }}",
            cube("a", 0.0),
            shift("a", [0.1, 0.0, 0.0], ""),
        )
    };
    plan(&source(""));
    says(&failure(&source("{ movable: true }"), &patient()), &["`a` cannot be taken while `b` rests on it"]);
}
