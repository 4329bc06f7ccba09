//! Two arms that pass a cube over a wall by controllers, while a ball swings beside them.

use std::path::Path;

use taskc_compiler::{Compiler, Disk};
use taskc_kinematics::{Geometry, Iso, ShapeCache, Vec3};
use taskc_reactive::{Motion, Pilot, Plant, Progress, STRAY_MARGIN, Stance, Stray, search};
use taskc_strategy::{Scene, body_of};

pub const PERIOD: f64 = 0.005;

/// Plans with `seed`, and has `step` make each control step until the plan ends or gets stuck.
pub fn fly(seed: u64, mut step: impl FnMut(&Plant, &Scene, &mut Pilot, &mut Motion, &[Stray]) -> Progress) {
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/running/visitor.task");
    let program = Compiler::new(Disk, Vec::new()).compile(&file).program.expect("the example compiles");
    let (world, task) = (&program.world, &program.tasks[0]);
    let geometry = &Geometry::new(world, &mut ShapeCache::default());
    let body = world.objects.iter().position(|it| it.name == "visitor").and_then(|it| body_of(world, it)).unwrap();
    taskc_runtime::with_verifier(geometry, task, 1.0, |it| {
        let plant =
            Plant { geometry, task, variables: &it.tree.variables, exemptions: it.exemptions, limits: it.limits };
        let (scene, motion) = (Scene::new(it.tree.clone(), &[]), Motion::resting(it.tree.start(world)));
        let (mut stance, mut time) = (Stance { scene, motion, mode: None }, 0.0f64);
        for leg in search(plant, &stance, seed, &|| false).unwrap() {
            let (mut pilot, mut progress) =
                (leg.pilot(plant, &stance.scene, &stance.motion.q, PERIOD), Progress::Going);
            while progress == Progress::Going {
                time += PERIOD;
                let (pose, velocity) =
                    (Iso::translation(0.85 + 0.25 * time.cos(), -0.35, 0.45), Vec3::x() * -0.25 * time.sin());
                progress = step(
                    &plant,
                    &stance.scene,
                    &mut pilot,
                    &mut stance.motion,
                    &[Stray { body, pose, velocity, berth: STRAY_MARGIN }],
                );
            }
            if progress == Progress::Stuck || leg.finish(&plant, &mut stance.scene, &stance.motion.q).is_none() {
                break;
            }
        }
    });
}
