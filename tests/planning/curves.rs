//! Joints that follow curves: against closed forms, in the proof, and in the examples that learn them.

use std::path::Path;

use nalgebra::{Isometry3, Vector3};
use taskc_kinematics::Tree;

use crate::planned::{Planned, compile, patient, program_with};

/// A carriage on half a circle of 30 cm, which turns as it goes, as if on a hinge at the origin.
fn carriage() -> String {
    let pose = |step: i32| {
        let angle = f64::from(step * 10).to_radians();
        format!("pose(xyz: ({}, {}, 0) m, rpy: (0, 0, {}) deg)", 0.3 * angle.cos(), 0.3 * angle.sin(), step * 10)
    };
    let poses: Vec<String> = (0..=18).map(pose).collect();
    format!(
        "object carriage = box(size: (3, 3, 3) cm) at pose(xyz: (0, 0, 0.3) m) {{ joint rail = curve(through: [{}]) }}
        object weight = sphere(radius: 1 cm) at pose(xyz: (-0.8, -0.8, 0) m) {{
            joint rope = curve(through: [pose(), pose(xyz: (0, 0, 10) cm), pose(xyz: (0, 0, 40) cm)], by: carriage.rail)
        }}\n",
        poses.join(", ")
    )
}

const RIDE: &str = "task main {
    open g.jaws
    reach held { g.jaws.position == carriage.position }
    attach carriage to g.jaws
    reach { carriage.rail >= 85 cm } keep { speed(carriage) <= 20 cm/s }
}";
/// The sum of the eighteen chords.
const LENGTH: f64 = 0.941_282;

#[test]
fn the_hand_follows_a_curve_and_a_linked_object_moves_with_it() {
    let it = Planned::new(program_with("", &(carriage() + RIDE)), 0, &patient());
    let (rail, times) = (&it.first().objects.as_ref().unwrap().q, &it.samples().t);
    assert!(rail[it.last()][0] >= 0.8499);
    for sample in it.sample_of("held")..it.last() {
        let share = rail[sample][0] / LENGTH;
        let truth =
            Isometry3::rotation(Vector3::z() * share * std::f64::consts::PI) * Isometry3::translation(0.3, 0.0, 0.3);
        let (hand, next) = (it.position("g.jaws", sample), it.position("g.jaws", sample + 1));
        assert!((hand - truth.translation.vector).norm() < 4e-4, "{hand} {truth}");
        assert!(it.pose("carriage", sample).rotation.angle_to(&truth.rotation) < 1e-5);
        assert!((next - hand).norm() <= 0.202 * (times[sample + 1] - times[sample]) + 1e-9);
        assert!((it.position("weight", sample).z - 0.4 * share * share).abs() < 1e-5);
    }
}

#[test]
fn the_proof_finds_what_lies_on_the_curve_between_samples() {
    let it = Planned::new(program_with("", &(carriage() + RIDE)), 0, &patient());
    // A pin that the weight grazes by 0.5 mm on its way up, and one that it misses by as much.
    for (gap, is_clear) in [(0.0105, false), (0.0115, true)] {
        let pin = format!("object pin = sphere(radius: 1 mm) at pose(xyz: ({}, -0.8, 0.2) m)\n", gap - 0.8);
        let program = program_with("", &(carriage() + &pin + RIDE));
        assert_eq!(taskc_runtime::verify(&program.world, &program.tasks[0], &it.plan).is_ok(), is_clear);
    }
}

#[test]
fn a_curve_passes_through_poses_that_turn_about_several_axes() {
    let poses = [
        [0.0; 6],
        [0.1, 0.0, 0.2, 0.1, 0.8, 0.0],
        [0.3, 0.1, 0.3, 0.3, std::f64::consts::FRAC_PI_2, 0.2],
        [0.5, 0.0, 0.3, 0.2, 2.4, -0.3],
    ];
    let written = poses
        .map(|[x, y, z, roll, pitch, yaw]| format!("pose(xyz: ({x}, {y}, {z}) m, rpy: ({roll}, {pitch}, {yaw}) rad)"));
    let source =
        format!("object lid {{ joint way = curve(through: [{}]) at pose(xyz: (0, 1, 0) m) }}", written[1..].join(", "));
    let world = program_with("", &source).world;
    let (tree, frame) = (Tree::new(&world), world.objects[0].frame);
    let (mut q, mut last, lever) =
        (tree.start(&world), Vector3::from_column_slice(&poses[1][..3]), Isometry3::translation(0.0, 1.0, 0.0));
    let variable = q.len() - 1;
    for [x, y, z, roll, pitch, yaw] in poses.into_iter().skip(1) {
        q[variable] += (Vector3::new(x, y, z) - std::mem::replace(&mut last, Vector3::new(x, y, z))).norm();
        let pose = Isometry3::from_parts(last.into(), nalgebra::UnitQuaternion::from_euler_angles(roll, pitch, yaw));
        let apart = tree.pose(&tree.poses(&q), frame).inv_mul(&(lever * pose * lever.inverse()));
        assert!(apart.translation.vector.norm() < 1e-9 && apart.rotation.angle() < 1e-7, "{apart}");

        // The gradient, against a difference.
        let height = |q: &[f64]| tree.pose(&tree.poses(q), frame).translation.vector;
        let (mut gradient, mut next) = (vec![0.0; q.len()], q.clone());
        tree.add_wrench(
            (&q, &tree.poses(&q)),
            tree.mounts[frame].rig,
            &height(&q),
            &Vector3::z(),
            &Vector3::zeros(),
            &mut gradient,
        );
        next[variable] += 1e-7;
        assert!(((height(&next) - height(&q)).z / 1e-7 - gradient[variable]).abs() < 1e-4);
    }
}

#[test]
fn the_learned_doors_open_along_their_true_paths() {
    let example = |file: &str| {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/learning/mechanisms").join(file);
        Planned::new(compile(&path), 0, &patient())
    };
    // The geometry that the examples' README gives.
    let door = example("open_door.task");
    let arm = |sample: usize| door.position("arm.jaws", sample) - Vector3::new(0.68, 0.3, 0.4);
    assert!((door.sample_of("grasp")..=door.last()).all(|sample| (arm(sample).norm() - 0.3529).abs() < 0.002));
    assert!(arm(door.sample_of("grasp")).angle(&arm(door.last())) > 69_f64.to_radians());

    let gate = example("open_gate.task");
    for sample in gate.sample_of("grasp")..=gate.last() {
        let (sin, cos) = gate.tilt("gate.handle", sample).to_radians().sin_cos();
        let truth = Vector3::new(0.62 - 0.05 * cos + 0.08 * sin, 0.0, 0.56 - 0.32 * cos + 0.05 * sin);
        assert!((gate.position("arm.jaws", sample) - truth).norm() < 0.004);
    }
    assert!(gate.tilt("gate.handle", gate.last()) > 70.0);
}
