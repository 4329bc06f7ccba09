//! The control step, judged by the verifier's geometry and by a counting allocator.

mod rig;

use taskc_reactive::Progress;

#[test]
fn a_step_allocates_nothing_and_keeps_to_limits_and_gaps() {
    let (mut steps, mut has_held) = (0, false);
    rig::fly(1, |plant, scene, runner, joints, displaced| {
        let before = joints.v.clone();
        let mut progress = Progress::Going;
        assert_eq!(allocation_counter::measure(|| progress = runner.step(joints, displaced).0).count_total, 0);
        for (index, variable) in plant.variables.iter().enumerate() {
            assert!(
                variable.range.excess(joints.q[index]) < 1e-5 && joints.v[index].abs() <= plant.limits.velocity[index]
            );
            assert!((joints.v[index] - before[index]).abs() <= 1.0001 * plant.limits.acceleration[index] * rig::PERIOD);
        }
        let geometry = plant.geometry;
        let poses = scene.tree.poses(&joints.q);
        let visitor = displaced[0];
        for pair in plant.exemptions.pairs(geometry, &scene.tree, |_| true).iter().filter(|_| steps % 8 == 0) {
            let [a, b] = pair
                .bodies
                .map(|it| if it == visitor.body { visitor.pose } else { geometry.pose(&scene.tree, &poses, it) });
            assert!(
                !geometry.shapes[pair.bodies[0]].collides(&geometry.shapes[pair.bodies[1]], &a.inv_mul(&b)),
                "{pair:?}"
            );
        }
        (steps, has_held) = (steps + 1, has_held || scene.grasps().next().is_some());
        progress
    });
    assert!(steps > 500 && has_held, "{steps}");
}
