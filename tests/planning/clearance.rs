//! The clearance gives way only for the parts that are close at an end of a step, and only near that end.

use nalgebra::Vector3;
use taskc_ir::Samples;
use taskc_runtime::{Model, Options, Problem};

use crate::planned::{Planned, patient, plan, program_with, says};

/// The gantry, without fingers in the way, holds a block 4 cm wide whose underside is at z = -0.32 m.
const BLOCK: &str = "object block = box(size: (4, 4, 4) cm) at pose(xyz: (0, 0, -30) cm) at g.tool\n";
/// The centre and the size of a floor under the block, and of a wall 8 cm from it and 6 cm high.
const FLOOR: [[f64; 3]; 2] = [[0.2, 0.0, -0.33], [1.2, 2.0, 0.02]];
const WALL: [[f64; 3]; 2] = [[0.105, 0.0, -0.29], [0.01, 2.0, 0.06]];

fn bin_of_parts() -> String {
    let part = |name: &str, [[x, y, z], [a, b, c]]: [[f64; 3]; 2]| {
        format!("part {name} = box(size: ({a}, {b}, {c}) m) at pose(xyz: ({x}, {y}, {z}) m)")
    };
    format!("object bin {{ {}; {} }}\n", part("floor", FLOOR), part("wall", WALL))
}

fn bin_as_mesh(folder: &tempfile::TempDir) -> String {
    let mut text = String::new();
    for [centre, size] in [FLOOR, WALL] {
        for corner in 0..8 {
            let [x, y, z] = [0, 1, 2].map(|axis| centre[axis] + size[axis] * (f64::from(corner >> axis & 1) - 0.5));
            text += &format!("v {x} {y} {z}\n");
        }
        text += "f -8 -6 -5 -7\nf -4 -3 -1 -2\nf -8 -7 -3 -4\nf -6 -2 -1 -5\nf -8 -4 -2 -6\nf -7 -5 -1 -3\n";
    }
    let path = folder.path().join("bin.obj");
    std::fs::write(&path, text).unwrap();
    format!("object bin = mesh(\"{}\")\n", path.display())
}

/// Between the block and a box, both along the axes, with the tool at `tool`.
fn gap(tool: Vector3<f64>, [centre, size]: [[f64; 3]; 2]) -> f64 {
    let apart = (tool - Vector3::z() * 0.3 - Vector3::from(centre)).abs();
    (apart - Vector3::from(size).add_scalar(0.04) / 2.0).map(|side| side.max(0.0)).norm()
}

const OVER_THE_WALL: &str = "task t {
    clearance: 2 cm
    reach there { g.tool.position == (0.6, 0, 0) m } keep { g.turn == 0 deg }
}";

#[test]
fn a_block_keeps_clear_of_the_wall_and_of_the_floor_between_its_ends() {
    let folder = tempfile::tempdir().unwrap();
    for bin in [bin_of_parts(), bin_as_mesh(&folder)] {
        for seed in 0..4 {
            let program = program_with("", &format!("{BLOCK}{bin}{OVER_THE_WALL}"));
            let planned = Planned::new(program, 0, &Options { seed, ..patient() });
            for tool in planned.way() {
                let is_near_an_end = tool.norm().min((tool - Vector3::x() * 0.6).norm()) <= 0.14;
                assert!(gap(tool, WALL) >= 0.0199, "{tool}");
                assert!(is_near_an_end || gap(tool, FLOOR) >= 0.0199, "{tool}");
            }
        }
    }
}

/// What the verifier says of straight moves from rest to rest through these values of x and z.
fn verdict(bin: &str, corners: &[[f64; 2]]) -> String {
    let planned = plan(&format!("{BLOCK}{OVER_THE_WALL}"));
    planned.verdict(&program_with("", &format!("{BLOCK}{bin}{OVER_THE_WALL}")), |segment| {
        let t: Vec<f64> = (0..corners.len()).map(|corner| 2.0 * corner as f64).collect();
        let rest = vec![vec![0.0; 5]; corners.len()];
        segment.nodes[0].t = t[t.len() - 1];
        let q = corners.iter().map(|&[x, z]| vec![x, 0.0, z, 0.0, 0.0]).collect();
        segment.trajectory = Samples { t, q, v: rest.clone(), a: rest };
    })
}

#[test]
fn the_verifier_concedes_only_the_floor_and_only_near_the_ends() {
    let folder = tempfile::tempdir().unwrap();
    for bin in [bin_of_parts(), bin_as_mesh(&folder)] {
        // It slides up to the wall, goes over it, comes down, and slides to its goal.
        let way = |up_at: f64, down_at: f64| {
            verdict(&bin, &[[0.0, 0.0], [up_at, 0.0], [up_at, 0.1], [down_at, 0.1], [down_at, 0.0], [0.6, 0.0]])
        };
        assert_eq!(way(0.0599, 0.462), "");
        says(&way(0.0605, 0.462), &["P0204", "`block` is only 19", "`bin`"]);
        says(&way(0.0599, 0.458), &["P0204", "`block` is", "`bin`"]);
    }
}

#[test]
fn what_cannot_part_may_stay_close() {
    let source = |keep: &str| {
        let task =
            format!("task t {{ clearance: 2 cm; reach {{ g.tool.position == (0, 0.6, 0) m }} keep {{ {keep} }} }}");
        format!("{BLOCK}{}{task}", bin_of_parts())
    };
    assert!(plan(&source("g.tool.position in box(z: 0 m)")).way().all(|tool| tool.z.abs() < 1e-4));
    assert!(plan(&source("true")).way().any(|tool| tool.z >= 0.0199));
}

#[test]
fn the_least_gap_leaves_out_what_touches_at_an_end() {
    let post = "object post = sphere(radius: 1 cm) at pose(xyz: (4.3, 0, -25.123) cm)\n";
    let planned = plan(&format!("{BLOCK}{}{post}task t {{ reach {{ g.gz == 0.2 m }} }}", bin_of_parts()));
    let world = &planned.program.world;
    let least = Problem { model: &Model::new(world, 1), world, task: &planned.program.tasks[0] }
        .least_gap(&planned.plan)
        .unwrap();
    assert_eq!(least.bodies.map(|body| world.body_name(body)), ["post", "block"]);
    assert!((least.gap - 0.013).abs() < 2e-4, "{least:?}");
}
