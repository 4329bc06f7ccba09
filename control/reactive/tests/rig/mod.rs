//! Two arms that pass a cube over a wall by controllers, while a ball swings beside them.

use std::path::Path;

use taskc_compiler::{Compiler, Disk};
use taskc_kinematics::{Geometry, Iso, ShapeCache, Vec3};
use taskc_reactive::{DisplacedBody, HybridState, JointState, PhaseRunner, Plant, Progress, SAFETY_DISTANCE, search};
use taskc_strategy::{Scene, body_of};

pub const PERIOD: f64 = 0.005;

/// Plans with `seed`, and has `step` make each control step until the plan ends or gets stuck.
pub fn fly(
    seed: u64,
    mut step: impl FnMut(&Plant, &Scene, &mut PhaseRunner, &mut JointState, &[DisplacedBody]) -> Progress,
) {
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/running/visitor.task");
    let program = Compiler::new(Disk, Vec::new()).compile(&file).program.expect("the example compiles");
    let (world, task) = (&program.world, &program.tasks[0]);
    let geometry = &Geometry::new(world, &mut ShapeCache::default());
    let body = world.objects.iter().position(|it| it.name == "visitor").and_then(|it| body_of(world, it)).unwrap();
    taskc_runtime::with_verifier(geometry, task, 1.0, |it| {
        let plant =
            Plant { geometry, task, variables: &it.tree.variables, exemptions: it.exemptions, limits: it.limits };
        let scene = Scene::new(it.tree.clone(), &[]);
        let joints = JointState::resting(it.tree.start(world));
        let mut state = HybridState { scene, joints, mode: None };
        let mut time = 0.0f64;
        for phase in search(plant, &state, seed, &|| false).unwrap() {
            let (mut runner, mut progress) =
                (phase.start(plant, &state.scene, &state.joints.q, PERIOD), Progress::Going);
            while progress == Progress::Going {
                time += PERIOD;
                let (pose, velocity) =
                    (Iso::translation(0.85 + 0.25 * time.cos(), -0.35, 0.45), Vec3::x() * -0.25 * time.sin());
                progress = step(
                    &plant,
                    &state.scene,
                    &mut runner,
                    &mut state.joints,
                    &[DisplacedBody { body, pose, velocity, safety_distance: SAFETY_DISTANCE }],
                );
            }
            if progress == Progress::Stuck || phase.finish(&plant, &mut state.scene, &state.joints.q).is_none() {
                break;
            }
        }
    });
}
