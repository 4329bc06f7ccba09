//! Each feature and region, as a goal and on the way.

use nalgebra::Vector3;
use taskc_ir::GuardKind;

use crate::planned::{Planned, patient, plan, program_with};

type Truth = fn(Vector3<f64>) -> bool;

#[test]
fn goals_in_every_region() {
    let cases: [(&str, Truth); 9] = [
        ("g.tool.position in box(x: 0.3..0.4 m, z: 0.2 m)", |p| (0.3..0.4).contains(&p.x) && (p.z - 0.2).abs() < 1e-4),
        ("g.tool.position in sphere(radius: 0.5..0.6 m, sector: 100..120 deg) and g.gz == 0.3 m", |p| {
            (0.5..0.6).contains(&p.norm()) && (100.0..120.0).contains(&p.y.atan2(p.x).to_degrees())
        }),
        ("g.tool.position in cylinder(radius: 0.4..0.5 m, z: -0.3..-0.2 m)", |p| {
            (0.4..0.5).contains(&p.xy().norm()) && (-0.3..-0.2).contains(&p.z)
        }),
        ("g.tool.position in cone(20..30 deg, z: 0.5..0.6 m)", |p| {
            (20.0..30.0).contains(&p.angle(&Vector3::z()).to_degrees()) && p.z > 0.5
        }),
        ("g.tool.position in hull([(5, 0, 0), (0, 5, 0), (0, 0, 5), (5, 5, 5)] cm)", |p| {
            p.sum() > 0.05 && p.min() > 0.0
        }),
        ("g.tool.position in capsule(radius: 5 cm, length: 20 cm) at pose(xyz: (0, 0.5, 0) m)", |p| {
            p.x.hypot(p.y - 0.5) < 0.05
        }),
        ("not g.tool.position in sphere(radius: 0.3 m)", |p| p.norm() > 0.3),
        ("g.gx >= 0.9 m or g.gy <= -0.1 m", |p| p.y <= -0.1 && p.x == 0.0),
        ("g.gx * g.gy / 1 m == 0.2 m and g.gx - g.gy == 0.1 m", |p| {
            (p.x * p.y - 0.2).abs() < 1e-4 && (p.x - p.y - 0.1).abs() < 1e-4
        }),
    ];
    for (goal, truth) in cases {
        let planned = plan(&format!("task t {{ reach {{ {goal} }} }}"));
        assert!(truth(planned.tool(planned.last())), "{goal}: {:?}", planned.tool(planned.last()));
    }
}

#[test]
fn constraints_that_hold_on_the_way() {
    let cases: [(&str, Truth); 6] = [
        ("g.tool.position in sphere(radius: 0.4..0.4 m) at middle", |p| {
            ((p - Vector3::x() * 0.4).norm() - 0.4).abs() < 1e-4
        }),
        ("distance(g.tool.position, middle.position) >= 0.3 m and g.gz == 0", |p| {
            (p.x - 0.4).hypot(p.y) > 0.2999 && p.z == 0.0
        }),
        ("not g.tool.position in box(x: 0.3..0.5 m, y: -0.2..0.2 m)", |p| {
            !(0.3..0.5).contains(&p.x) || p.y.abs() > 0.2
        }),
        ("g.gx <= 0.2 m or g.gx >= 0.6 m or g.gz >= 0.3 m", |p| p.x <= 0.2001 || p.x >= 0.5999 || p.z >= 0.2999),
        ("distance(g.tool, post) >= 0.2 m", |p| (p - Vector3::x() * 0.4).norm() > 0.2599),
        ("g.gy == g.gx * (0.8 m - g.gx) / 0.5 m", |p| (p.y - p.x * (0.8 - p.x) / 0.5).abs() < 1e-4),
    ];
    for (keep, truth) in cases {
        let scene = "frame middle = pose(xyz: (0.4, 0, 0) m)\nobject post = sphere(radius: 1 cm) at middle";
        let planned =
            plan(&format!("{scene}\ntask t {{ reach {{ g.tool.position == (0.8, 0, 0) m }} keep {{ {keep} }} }}"));
        assert!(planned.way().all(truth), "{keep}");
    }
}

#[test]
fn an_arm_keeps_orientations_and_lines() {
    let arm = "robot arm = urdf(\"$ROOT/examples/robots/arm6.urdf\") at pose(xyz: (0, 5, 0) m) {
        start: [0, -90, 90, -90, -90, 0] deg; acceleration: 5 rad/s^2
    }";
    for keep in [
        "arm.tool.orientation in ball(0) at initial(arm.tool)",
        "arm.tool.pose in tsr(z: 0, roll: 0, pitch: 0, yaw: 0) at initial(arm.tool)",
    ] {
        let goal = "arm.tool.position == (0.2, 0.25, 0) m at initial(arm.tool)";
        let planned = Planned::new(
            program_with("", &format!("{arm}\ntask t {{ reach {{ {goal} }} keep {{ {keep} }} }}")),
            0,
            &patient(),
        );
        let from_start = |sample: usize| planned.pose("arm.tool", 0).inv_mul(&planned.pose("arm.tool", sample));
        assert!(
            (0..=planned.last())
                .all(|sample| from_start(sample).rotation.angle() < 1e-3 && planned.tool(sample) == Vector3::zeros())
        );
        assert!((from_start(planned.last()).translation.vector - Vector3::new(0.2, 0.25, 0.0)).norm() < 1e-4);
    }
}

#[test]
fn speed_and_velocity() {
    let slow = plan("task t { reach { g.tool.position == (0.3, 0.4, 0) m } keep { speed(g.tool) <= 0.2 m/s } }");
    assert!((0..=slow.last()).all(|sample| slow.velocity(sample).norm() <= 0.201) && slow.plan.duration() < 2.65);
    let thrown = plan(
        "task t {
            reach past { g.tool.position == (0.4, 0, 0) m; g.tool.velocity == (0.2, 0, 0.1) m/s }
            reach { g.tool.position == (0.8, 0.1, 0.2) m }
        }",
    );
    assert!((thrown.velocity(thrown.sample_of("past")) - Vector3::new(0.2, 0.0, 0.1)).norm() < 1e-3);
}

#[test]
fn constraints_that_change_with_time() {
    let paced = plan("task t { reach { g.gx == 0.5 m } keep { g.gx <= time * 0.2 m/s } takes 0..4 s }");
    assert!(paced.way().zip(&paced.samples().t).all(|(tool, t)| tool.x <= 0.2 * t + 1e-4));
    let tube = plan(
        "let bead = ellipsoid(radii: (5, 5, 5) cm)
        task t { reach { g.gx == 0.8 m } keep {
            g.tool.position in ellipsoids([bead, bead at pose(xyz: (0.4, 0.3, 0) m), bead at pose(xyz: (0.8, 0, 0) m)])
        } }",
    );
    for (tool, t) in tube.way().zip(&tube.samples().t) {
        let progress = t / tube.plan.duration();
        assert!((tool - Vector3::new(0.8 * progress, 0.3 - 0.6 * (progress - 0.5).abs(), 0.0)).norm() < 0.0501);
    }
}

#[test]
fn contact_with_its_normal_and_point() {
    let planned = plan(
        "object ball = sphere(radius: 10 cm) at pose(xyz: (0.5, 0, 0) m)
        task t {
            reach touched { contact(g.tool, ball); contact(g.tool, ball).normal == (0, 1, 0) }
            reach { contact(g.tool, ball).point in box(x: 0.6 m) } keep { contact(g.tool, ball) }
        }",
    );
    let (centre, touched) = (Vector3::x() * 0.5, planned.sample_of("touched"));
    assert!((planned.tool(touched) - centre - Vector3::y() * 0.15).norm() < 4e-4);
    assert!(planned.way().skip(touched).all(|tool| ((tool - centre).norm() - 0.15).abs() <= 1e-4));
    assert!((planned.tool(planned.last()).x - 0.65).abs() < 4e-4);
}

#[test]
fn grasp_quality_needs_both_fingers() {
    let grasp = |y: &str, then: &str| {
        format!(
            "object ball = sphere(radius: 2 cm) at pose(xyz: (0.3, 0, -0.3) m)
            task t {{ open g.jaws; reach {{ g.jaws.position == (0, {y}, 0) at ball; g.turn == 0 }}; close g.jaws on ball; {then} }}"
        )
    };
    let centred = plan(&grasp("0", "wait 0.1 s keep { grasp_quality(ball) >= 0.05 }"));
    assert!(centred.warnings.is_empty() && (centred.samples().q[centred.last()][4] - 0.02).abs() < 1e-4);
    let lopsided = plan(&grasp("5 mm", "wait 0.1 s keep { grasp_quality(ball) == 0 }"));
    assert!(lopsided.warnings[0].message.contains("stops 10 mm"));
}

#[test]
fn forces_become_guards_and_one_set_point() {
    let planned = plan(
        "task t {
            reach down { g.gz == -0.2 m or force(g.tool) in box(z: -50..-5 N) }
            reach { g.gx == 0.3 m } keep { force(g.tool) in box(z: -10..-5 N); force(g.tool) in box(z: -30..-8 N) }
        }",
    );
    let (segment, down) = (planned.first(), planned.time_of("down"));
    assert_eq!(planned.plan.requires(), ["guards", "set_points"]);
    assert!((planned.tool(planned.sample_of("down")).z + 0.2).abs() < 1e-9);
    let guards: Vec<_> = segment.guards.iter().map(|guard| (guard.kind, guard.from)).collect();
    assert_eq!(guards, [(GuardKind::Until, 0.0), (GuardKind::Hold, down), (GuardKind::Hold, down)]);
    assert!(
        matches!(&segment.set_points[..], [only] if only.from == down && only.value[2] > -10.0 && only.value[2] < -8.0)
    );
}
