//! Who holds what, and where the objects are, along a trace: the record of a run that followed no single plan.

use std::sync::Arc;

use taskc_ir::{EventKind, Plan, Span, World};
use taskc_kinematics::isometry;

use crate::{Scene, has_joint};

/// The scene from each time on, beginning with 0; or the name that the world lacks. `q_at` gives the configuration.
pub fn scenes(
    world: &World,
    mut scene: Scene,
    trace: &Plan,
    q_at: impl Fn(f64) -> Vec<f64>,
) -> Result<Vec<(f64, Scene)>, String> {
    let (events, sightings) = (&trace.segments[0].events, trace.sightings.as_deref().unwrap_or_default());
    let object = |name: &String| world.objects.iter().position(|it| it.name == *name).ok_or_else(|| name.clone());
    let frame = |name: &String| world.frames.iter().position(|it| it.name == *name).ok_or_else(|| name.clone());
    let mut times: Vec<f64> =
        events.iter().map(|it| it.t).chain(sightings.iter().map(|it| it.t)).chain([0.0]).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    let at = |time: f64| {
        let q = q_at(time);
        for event in events.iter().filter(|event| event.t == time) {
            match &event.kind {
                EventKind::Attach { object: name, to } => {
                    _ = scene.attach(world, object(name)?, frame(to)?, &q, Span::default())
                }
                EventKind::Detach { object: name } => scene.detach(world, object(name)?, &q),
                EventKind::Open { .. } | EventKind::Close { .. } => {}
            }
        }
        for sighting in sightings.iter().filter(|sighting| sighting.t == time) {
            let (item, on) = (object(&sighting.object)?, frame(&sighting.on)?);
            let own = world.objects[item].frame;
            if has_joint(world, item) || scene.tree.ancestry(on).any(|above| above == own) {
                return Err(sighting.object.clone());
            }
            scene.tree = Arc::new(scene.tree.placed(world, own, on, isometry(&sighting.pose)));
            // It lies where it was seen, whatever the geometry says of that place.
            scene.moved.remove(&item);
        }
        Ok((time, scene.clone()))
    };
    times.into_iter().map(at).collect()
}
