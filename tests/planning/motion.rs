//! Paths, their timing, and the options that change them.

use nalgebra::Vector3;
use taskc_runtime::Options;

use crate::planned::{Planned, patient, plan, program_with};

const ROUND_THE_BALL: &str = "object ball = sphere(radius: 20 cm) at pose(xyz: (0.4, 0, 0) m)
    task t { reach { g.tool.position == (0.8, 0, 0) m } }";

/// The largest velocity, acceleration and jerk of the slides, from positions alone.
fn peaks(planned: &Planned) -> [f64; 3] {
    let (step, mut rows): (f64, Vec<Vector3<f64>>) =
        (planned.samples().t[1], planned.way().take(planned.last()).collect());
    [0; 3].map(|_| {
        rows = rows.windows(2).map(|pair| (pair[1] - pair[0]) / step).collect();
        rows.iter().map(|row| row.amax()).fold(0.0, f64::max)
    })
}

#[test]
fn a_free_move_takes_the_least_time_and_moves_only_what_it_must() {
    let planned = plan("task t { reach { g.gx == 1 m } }");
    // The limits ask for 1.5 s, and the acceleration takes 6.5 ms to build up at each end.
    assert!((1.512..1.523).contains(&planned.plan.duration()));
    assert!(planned.samples().q.iter().all(|q| q[1..] == [0.0; 4]));
}

#[test]
fn it_goes_round_an_obstacle_without_stopping() {
    for seed in 0..10 {
        let planned = Planned::new(program_with("", ROUND_THE_BALL), 0, &Options { seed, ..patient() });
        assert!(planned.way().all(|tool| (tool - Vector3::x() * 0.4).norm() >= 0.25 - 1e-4));
        assert!((1..planned.last()).all(|sample| planned.velocity(sample).norm() > 0.0));
        let [velocity, acceleration, _] = peaks(&planned);
        assert!(velocity <= 1.0 + 1e-6 && acceleration <= 2.0 + 1e-6 && planned.plan.duration() < 3.0);
    }
}

#[test]
fn jerk_and_speed_are_kept() {
    let smooth = Planned::new(program_with("jerk: 10 m/s^3", ROUND_THE_BALL), 0, &patient());
    assert!(peaks(&smooth)[2] <= 10.0 && peaks(&plan(ROUND_THE_BALL))[2] > 50.0);
    let slow = Planned::new(program_with("", ROUND_THE_BALL), 0, &Options { speed: 0.25, ..patient() });
    let moving_time = |planned: &Planned| planned.plan.duration() - 0.013;
    assert!((moving_time(&slow) / moving_time(&plan(ROUND_THE_BALL)) - 4.0).abs() < 1e-6);
}

#[test]
fn clearance_is_kept_but_near_an_end_that_needs_less() {
    let planned = plan(
        "object ceiling = box(size: (3, 3, 0.1) m) at pose(xyz: (0, 0, 0.1) m)
        task t {
            clearance: 3 cm
            reach { g.tool.position == (0.9, 0, 0) m }
        }",
    );
    assert!(planned.way().filter(|tool| (0.25..0.65).contains(&tool.x)).all(|tool| tool.z <= -0.0299));
}

#[test]
fn it_flows_through_a_node() {
    let planned =
        plan("task t { reach via { g.tool.position == (0.4, 0.2, 0) m }; reach { g.tool.position == (0.8, 0, 0) m } }");
    let via = planned.sample_of("via");
    assert!((planned.tool(via) - Vector3::new(0.4, 0.2, 0.0)).norm() < 1e-4 && planned.velocity(via).x > 0.3);
}

#[test]
fn a_continuous_joint_takes_the_short_way_unless_it_may_not() {
    let turned = |keep: &str| {
        let planned = plan(&format!("task t {{ reach {{ g.turn == 300 deg }} keep {{ {keep} }} }}"));
        planned.samples().q[planned.last()][3].to_degrees().round()
    };
    assert_eq!([turned("true"), turned("g.turn in 0..310 deg")], [-60.0, 300.0]);
}

#[test]
fn a_mesh_obstacle_stays_concave() {
    let folder = tempfile::tempdir().unwrap();
    // An open cup around the start: a floor and four walls.
    let corners = |low: f64, high: f64, floor: f64| {
        let corner = move |it: usize| ([low, high][it & 1], [low, high][it >> 1 & 1], [floor, 0.5][it >> 2]);
        (0..8).map(corner).map(|(x, y, z)| format!("v {x} {y} {z}\n")).collect::<String>()
    };
    let outer = "f 1 3 4 2\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6\n";
    let inner = "f 10 12 11 9\nf 13 14 10 9\nf 12 16 15 11\nf 11 15 13 9\nf 14 16 12 10\n";
    let rim = "f 5 6 14 13\nf 6 8 16 14\nf 8 7 15 16\nf 7 5 13 15\n";
    let text = corners(0.0, 0.32, 0.0) + &corners(0.01, 0.31, 0.01) + outer + inner + rim;
    std::fs::write(folder.path().join("cup.obj"), text).unwrap();
    let cup = folder.path().join("cup.obj");
    let planned = plan(&format!(
        "object well = mesh(\"{}\") at pose(xyz: (-0.16, -0.16, -0.2) m)
        task t {{ reach {{ g.tool.position == (0.5, 0, 0) m }} }}",
        cup.display()
    ));
    assert!(planned.way().any(|tool| tool.z > 0.3));
}

#[test]
fn the_same_seed_gives_the_same_plan_on_any_number_of_threads() {
    // The first attempts fail, because they run the arcs in turn.
    let source = "task t {
        node a { g.gx == 0.5 m }; node b { g.gy == 0.5 m }
        start -> a takes 1.02 s; start -> b takes 1.03 s
    }";
    let plans =
        [1, 2, 5].map(|threads| Planned::new(program_with("", source), 0, &Options { threads, ..patient() }).plan);
    assert!(plans[0] == plans[1] && plans[0] == plans[2]);
}

#[test]
fn samples_too_far_apart_slow_the_motion() {
    // It takes three pieces to get from rest to rest.
    let program = || program_with("velocity: joints(gx: 0.5 m/s)", "task t { reach { g.gx == 1 m } }");
    let planned = Planned::new(program(), 0, &Options { rate: 0.5, ..patient() });
    assert!(planned.last() <= 4 && planned.plan.duration() >= 6.0);
    assert_eq!(planned.warnings[0].code, "P0301");
    assert!(Planned::new(program(), 0, &patient()).plan.duration() < 2.3);
}

#[test]
fn a_least_speed_gets_its_run_up_at_the_first_attempt() {
    let source = "task t {
        reach fast { g.gx in 10..90 cm; speed(g.tool) >= 0.8 m/s }
        reach { g.gx >= 11 cm and g.gx <= 1 m; g.turn == 1 deg }
    }";
    let planned = Planned::new(program_with("", source), 0, &crate::planned::impatient());
    assert!(planned.velocity(planned.sample_of("fast")).norm() >= 0.799);
    // From rest, 2 m/s^2 need 16 cm for that speed.
    assert!(planned.tool(planned.sample_of("fast")).x >= 0.16);
}
