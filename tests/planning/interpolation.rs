//! What a controller makes of the samples keeps the limits and the task.

use nalgebra::{DMatrix, DVector, Vector3};
use taskc_ir::{Samples, Stored};
use taskc_runtime::{Model, Options, Problem};

use crate::planned::{Planned, patient, plan, program_with, render, says};

const JOB: &str = "object ball = sphere(radius: 20 cm) at pose(xyz: (0.4, 0, 0) m)
    task t {
        reach via { g.tool.position == (0.8, 0.1, 0) m }
        reach { g.tool.position == (0.9, 0.5, 0.1) m }
        open g.jaws
        wait 0.123 s
        reach { g.gx == 0.8991 m }
    }";

/// The derivative of this `order`, at a `share` of the way from `row` to the next, of the polynomial that matches the
/// first `matched` derivatives of a column at both samples. It is solved for as a controller would.
fn interpolated(samples: &Samples, row: usize, column: usize, matched: usize) -> impl Fn(usize, f64) -> f64 {
    let duration = samples.t[row + 1] - samples.t[row];
    let basis = |power: usize, order: usize, share: f64| {
        let factor: f64 = (0..order).map(|step| power as f64 - step as f64).product();
        if power < order { 0.0 } else { factor * share.powi((power - order) as i32) }
    };
    let size = 2 * matched;
    let matrix = DMatrix::from_fn(size, size, |index, power| basis(power, index % matched, (index / matched) as f64));
    let values = DVector::from_fn(size, |index, _| {
        let order = index % matched;
        let value = [&samples.q, &samples.v, &samples.a][order][row + index / matched][column];
        (value - if order == 0 { samples.q[row][column] } else { 0.0 }) * duration.powi(order as i32)
    });
    let coefficients = matrix.lu().solve(&values).unwrap();
    move |order, share| {
        let sum: f64 = (0..size).map(|power| coefficients[power] * basis(power, order, share)).sum();
        sum / duration.powi(order as i32)
    }
}

/// The largest velocity, acceleration and jerk of the slides, on cubics and on quintics.
fn peaks(samples: &Samples) -> [f64; 3] {
    let mut peaks = [0.0_f64; 3];
    for (row, column) in (0..samples.t.len() - 1).flat_map(|row| [(row, 0), (row, 1), (row, 2)]) {
        for curve in [2, 3].map(|matched| interpolated(samples, row, column, matched)) {
            for (order, step) in (1..=3).flat_map(|order| (0..=8).map(move |step| (order, step))) {
                peaks[order - 1] = peaks[order - 1].max(curve(order, f64::from(step) / 8.0).abs());
            }
        }
    }
    peaks
}

#[test]
fn cubics_and_quintics_keep_the_limits_at_any_rate() {
    for (jerk, setting) in [(f64::INFINITY, ""), (10.0, "jerk: 10 m/s^3")] {
        for rate in [3.0, 30.0, 100.0, 333.0] {
            let planned = Planned::new(program_with(setting, JOB), 0, &Options { rate, ..patient() });
            let peaks = peaks(planned.samples());
            assert!(
                peaks.iter().zip([1.0, 2.0, jerk]).all(|(peak, limit)| *peak <= limit * 1.0001),
                "{rate}: {peaks:?}"
            );
            assert!(rate < 100.0 || peaks[1] > 1.7, "{rate}: {peaks:?}");

            let times = &planned.samples().t;
            assert!(times.iter().all(|time| (time * 1e9).round() / 1e9 == *time));
            assert!(times.windows(2).all(|pair| (pair[1] - pair[0]) * rate <= 1.001));
            assert!((planned.tool(planned.sample_of("via")) - Vector3::new(0.8, 0.1, 0.0)).norm() < 1e-4);
        }
    }
}

#[test]
fn a_speed_bound_holds_between_samples() {
    let source = "task t {
        reach edge { g.tool.position == (0.3, 0.1, 0) m }
        reach { g.tool.position == (0.5, 0.3, 0) m } keep { speed(g.tool) <= 0.25 m/s }
    }";
    for rate in [10.0, 100.0] {
        let planned = Planned::new(program_with("", source), 0, &Options { rate, ..patient() });
        let mut top = 0.0_f64;
        for row in planned.sample_of("edge")..planned.last() {
            let curves = [0, 1, 2].map(|column| interpolated(planned.samples(), row, column, 3));
            let speed = |step: i32| Vector3::from_fn(|axis, _| curves[axis](1, f64::from(step) / 16.0)).norm();
            top = (0..=16).map(speed).fold(top, f64::max);
        }
        assert!((0.2..=0.251).contains(&top), "{rate}: {top}");
    }
}

#[test]
fn a_time_bound_that_leaves_no_room_for_samples_gets_more_of_them() {
    // At its limits the gantry needs exactly one second.
    let planned = plan("task t { reach { g.gx == 0.5 m } takes 1.005 s }");
    assert_eq!(planned.warnings[0].code, "P0305");
    assert!(planned.plan.duration() == 1.005 && peaks(planned.samples())[1] <= 2.0002);
    assert!(plan("task t { reach { g.gx == 0.5 m } takes 1.02 s }").warnings.is_empty());
}

#[test]
fn an_acceleration_that_jumps_is_refused_unless_the_plan_is_of_the_first_release() {
    let planned = plan("task t { reach there { g.gx == 0.5 m } }");
    let mut bang_bang = planned.plan.clone();
    let times: Vec<f64> = (0..=9).map(|tick| f64::from(tick) / 9.0).collect();
    let rows = |value: fn(f64) -> f64| times.iter().map(|&t| vec![value(t), 0.0, 0.0, 0.0, 0.0]).collect();
    bang_bang.segments[0].nodes[0].t = 1.0;
    bang_bang.segments[0].trajectory = Samples {
        q: rows(|t| if t < 0.5 { t * t } else { 0.5 - (1.0 - t).powi(2) }),
        v: rows(|t| 2.0 * t.min(1.0 - t)),
        a: rows(|t| if t < 0.5 { 2.0 } else { -2.0 }),
        t: times.clone(),
    };
    assert!(peaks(&bang_bang.segments[0].trajectory)[1] > 2.5);

    let world = &planned.program.world;
    let problem = Problem { model: &Model::new(world, 1), world, task: &planned.program.tasks[0] };
    let refusal = problem.verify(&bang_bang).unwrap_err();
    says(&render(&planned.program, &refusal.diagnostic), &["P0203", "an acceleration of 3.000"]);

    let stored = bang_bang.to_json().replace("interpolation", "unknown");
    let first_release = taskc_ir::Plan::from_json(&stored).unwrap();
    problem.verify(&first_release).unwrap();
    assert_eq!(problem.interpolation_warning(&first_release).unwrap().code, "P0306");
}

#[test]
fn a_quintic_that_bulges_into_an_obstacle_is_refused() {
    let task = "task t { reach there { g.gx == 0.8 m } }";
    let planned = plan(task);
    let wall = program_with("", &format!("object wall = box(size: (1, 0.1, 1) m) at pose(xyz: (0, 0.2, 0) m)\n{task}"));
    let verdict = |sideways: f64| {
        planned.verdict(&wall, |segment| {
            let q = vec![vec![0.0; 5], vec![0.8, 0.0, 0.0, 0.0, 0.0]];
            let a = vec![vec![0.0, sideways, 0.0, 0.0, 0.0]; 2];
            segment.trajectory = Samples { t: vec![0.0, 4.0], q, v: vec![vec![0.0; 5]; 2], a };
            segment.nodes[0].t = 4.0;
        })
    };
    // The bulge is a 32nd of the acceleration times the squared time, and the tool is 10 cm from the wall.
    assert_eq!(verdict(0.199), "");
    says(&verdict(0.201), &["P0204", "`wall`"]);
}
