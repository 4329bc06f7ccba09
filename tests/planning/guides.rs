//! Guides help where they are right, and do no harm where they are wrong.

use std::f64::consts::PI;
use std::path::Path;

use nalgebra::Vector3;

use crate::planned::{Planned, compile, failure, impatient, patient, plan, program_with};

/// Two walls, with a way between them that turns twice and is 1 mm wider than the tool on each side.
const CROOKED: &str = "
    let slab = box(size: (0.199, 2, 4) m)
    object walls {
        part a = slab at pose(xyz: (0.3495, 1.351, 0) m)
        part b = slab at pose(xyz: (0.3495, -0.751, 0) m)
        part c = slab at pose(xyz: (0.6505, 0.751, 0) m)
        part d = slab at pose(xyz: (0.6505, -1.351, 0) m)
    }
    task t { reach { g.tool.position == (0.95, 0, 0) m } keep { GUIDES } }";

#[test]
fn guides_find_a_crooked_passage_without_any_search() {
    let guides = "guide g.tool.position in box(x: 0.1..0.5 m, y: 0.3 m)
        guide g.tool.position in box(x: 0.5 m, y: -0.3..0.3 m)
        guide g.tool.position in box(x: 0.5..0.9 m, y: -0.3 m)
        guide g.tool.position in box(x: 0.85..0.9 m, y: -0.3 m)";
    assert!(failure(&CROOKED.replace("GUIDES", ""), &impatient()).starts_with("P0105"));
    let it = Planned::new(program_with("", &CROOKED.replace("GUIDES", guides)), 0, &impatient());
    assert!(it.way().any(|point| (point.xy() - Vector3::new(0.5, 0.0, 0.0).xy()).norm() < 0.01));
}

#[test]
fn wrong_guides_are_dropped() {
    let source = |guide: &str| {
        format!(
            "object block = box(size: (0.2, 0.5, 0.5) m) at pose(xyz: (0.4, 0, 0) m)
            task t {{ reach {{ g.tool.position in sphere(radius: 1 cm) at pose(xyz: (0.8, 0, 0) m) }} keep {{ {guide} }} }}"
        )
    };
    let wrong = [
        "g.tool.position == block.position",
        "g.tool.position == (5, 0, 0) m",
        "g.tool.position in box(y: 0, z: 0)",
        "g.tool.position in ellipsoids([ellipsoid((1, 1, 1) cm), ellipsoid((1, 1, 1) cm) at pose(xyz: (0.4, 0, 0) m)])",
        "block.position == (0, 0, 1) m",
        "false",
        "true",
    ];
    for line in wrong.iter().flat_map(|constraint| ["guide", "follow"].map(|word| format!("{word} {constraint}"))) {
        let it = plan(&source(&line));
        assert_eq!(it.verdict(&program_with("", &source("")), |_| {}), "", "{line}");
    }
}

#[test]
fn the_verifier_ignores_guides() {
    let task = |guide: &str| format!("task t {{ reach {{ g.gx == 0.5 m }} keep {{ {guide} }} }}");
    assert_eq!(plan(&task("")).verdict(&program_with("", &task("follow g.gy == 0.5 m")), |_| {}), "");
}

/// Ellipsoids of one radius along x, which bow out to `y` in the middle.
fn bow(radius: f64, y: f64) -> String {
    let item = |step: i32| {
        let share = f64::from(step) / 8.0;
        let centre = format!("({}, {}, 0) m", 0.9 * share, y * (PI * share).sin());
        format!("ellipsoid((1, 1, 1) m * {radius}) at pose(xyz: {centre})")
    };
    format!("g.tool.position in ellipsoids([{}])", (0..=8).map(item).collect::<Vec<_>>().join(", "))
}

#[test]
fn a_followed_path_lies_at_the_product_of_its_gaussians() {
    // Weights of 4 to 1 put it a fifth of the way from 0.1 m to 0.6 m.
    let (tight, loose) = (bow(0.01, 0.1), bow(0.02, 0.6));
    let task =
        |word: &str| format!("task t {{ reach {{ g.gx == 0.9 m; g.gy == 0 }} keep {{ {word} {tight} and {loose} }} }}");
    let off = |point: Vector3<f64>| (point.y - 0.2 * (PI * point.x / 0.9).sin()).abs();
    assert!(plan(&task("follow")).way().all(|point| off(point) < 3e-3));
    assert!(plan(&task("guide")).way().all(|point| point.y.abs() < 1e-6));
}

#[test]
fn a_followed_path_goes_round_a_u_and_not_into_it() {
    let it = plan(&format!(
        "object u at pose(xyz: (0.55, 0, 0) m) {{
            part bottom = box(size: (0.02, 0.4, 4) m)
            part left = box(size: (0.25, 0.02, 4) m) at pose(xyz: (-0.125, 0.19, 0) m)
            part right = box(size: (0.25, 0.02, 4) m) at pose(xyz: (-0.125, -0.19, 0) m)
        }}
        task t {{ reach {{ g.gx == 0.9 m; g.gy == 0 }} keep {{ follow {} }} }}",
        bow(0.01, 0.03)
    ));
    assert!(it.way().all(|point| !(0.3..0.55).contains(&point.x) || point.y.abs() > 0.2));
    assert!(it.way().any(|point| (point - Vector3::new(0.8, 0.01, 0.0)).norm() < 0.01), "it never comes back");
}

fn example(file: &str) -> Planned {
    Planned::new(compile(&Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/learning").join(file)), 0, &patient())
}

#[test]
fn the_nut_and_the_wheel_slide_along_the_studs() {
    for (file, z, room) in [("nut", 0.418, 3.2e-3), ("wheel", 0.35, 2.5e-3)] {
        let it = example(&format!("passage/{file}.task"));
        let on_studs: Vec<_> =
            (0..=it.last()).map(|sample| it.position(file, sample)).filter(|at| at.x > 0.615).collect();
        assert!(on_studs.iter().all(|at| (at.y - 0.1).hypot(at.z - z) < room), "{file}");
        assert!(on_studs.last().unwrap().x > 0.641, "{file}");
    }
}

#[test]
fn the_cup_clears_the_rail_upright() {
    let it = example("passage/cup.task");
    let over_rail = (0..=it.last()).find(|&sample| it.position("cup", sample).x < 0.615).unwrap();
    assert!((0.379..0.393).contains(&it.position("cup", over_rail).z));
    assert!((0..=it.last()).all(|sample| it.tilt("cup", sample) < 13.0));
}

#[test]
fn the_mug_swings_out_as_shown_wherever_it_can() {
    for (file, blocked) in [("open", 0.0..0.0), ("vase", -0.41..0.41), ("trap", -0.41..0.41)] {
        let it = example(&format!("imitation/{file}.task"));
        // The curve that the takes were made from, between this scene's places.
        let shown = |share: f64| {
            Vector3::new(0.38 + 0.08 * share + 0.15 * (PI * share).sin(), 0.9 * share - 0.45, 0.12 + 0.01 * share)
        };
        let curve = (0..=200).map(|step| shown(f64::from(step) / 200.0));
        let off = |at: Vector3<f64>| {
            let lifts = [shown(0.0), shown(1.0)].map(|top| Vector3::new(top.x, top.y, at.z.min(top.z)));
            curve.clone().chain(lifts).map(|point| (point - at).norm()).fold(f64::MAX, f64::min)
        };
        let way: Vec<_> = (0..=it.last()).map(|sample| it.position("mug", sample)).collect();
        let most = way.iter().filter(|at| !blocked.contains(&at.y)).map(|&at| off(at)).fold(0.0, f64::max);
        assert!(most < 0.03, "{file}: {most}");
        let is_trapped =
            |at: &Vector3<f64>| (0.43..0.71).contains(&at.x) && (-0.05..0.12).contains(&at.y) && at.z < 0.2;
        assert!(file != "trap" || !way.iter().any(is_trapped));
    }
}
