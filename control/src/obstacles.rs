//! Whether a robot comes near a body that is not where the model has it.

use taskc_ir::{BodyId, Drive};
use taskc_kinematics::Iso;
use taskc_reactive::{DisplacedBody, Plant};
use taskc_strategy::Scene;

/// Whether a robot at `q`, or what it holds, is within `distance` of `obstacle` once that has moved on for `seconds`.
pub(crate) fn is_near(
    plant: &Plant,
    scene: &Scene,
    q: &[f64],
    obstacle: &DisplacedBody,
    seconds: f64,
    distance: f64,
) -> bool {
    let geometry = plant.geometry;
    let tree = &scene.tree;
    let poses = tree.poses(q);
    let world_from_obstacle = Iso::from(obstacle.velocity * seconds) * obstacle.pose;

    let is_driven = |rig: usize| tree.variables[tree.rigs[rig].variable].drive == Drive::Planned;
    let may_collide = |&body: &BodyId| {
        body != obstacle.body
            && tree.chain(geometry.rig(tree, body)).any(is_driven)
            && !plant.exemptions.permits([obstacle.body, body])
    };
    (0..geometry.shapes.len()).filter(may_collide).any(|body| {
        let obstacle_from_body = world_from_obstacle.inv_mul(&geometry.pose(tree, &poses, body));
        !geometry.shapes[obstacle.body].stays_apart(&geometry.shapes[body], &obstacle_from_body, distance, 0.0)
    })
}
