//! Who holds what, and where the objects are, along a trace: the record of a run that followed no single plan.

use std::sync::Arc;

use taskc_ir::{EventKind, FrameId, ObjectId, Plan, Sighting, Span, World};
use taskc_kinematics::isometry;

use crate::scene::{Scene, has_joint};

/// The scene from each time on, beginning with 0; or the name that the world lacks. `q_at` gives the configuration.
pub fn scenes(
    world: &World,
    mut scene: Scene,
    trace: &Plan,
    q_at: impl Fn(f64) -> Vec<f64>,
) -> Result<Vec<(f64, Scene)>, String> {
    let events = &trace.segments[0].events;
    let sightings = trace.sightings.as_deref().unwrap_or_default();

    let mut times = vec![0.0];
    times.extend(events.iter().map(|event| event.t));
    times.extend(sightings.iter().map(|sighting| sighting.t));
    times.sort_by(f64::total_cmp);
    times.dedup();

    let mut scenes = Vec::new();
    for time in times {
        let q = q_at(time);
        for event in events.iter().filter(|event| event.t == time) {
            apply_event(world, &mut scene, &event.kind, &q)?;
        }
        for sighting in sightings.iter().filter(|sighting| sighting.t == time) {
            apply_sighting(world, &mut scene, sighting)?;
        }
        scenes.push((time, scene.clone()));
    }
    Ok(scenes)
}

fn apply_event(world: &World, scene: &mut Scene, event: &EventKind, q: &[f64]) -> Result<(), String> {
    match event {
        EventKind::Attach { object, to } => {
            scene.attach(world, object_named(world, object)?, frame_named(world, to)?, q, Span::default());
        }
        EventKind::Detach { object } => scene.detach(world, object_named(world, object)?, q),
        EventKind::Open { .. } | EventKind::Close { .. } => {}
    }
    Ok(())
}

fn apply_sighting(world: &World, scene: &mut Scene, sighting: &Sighting) -> Result<(), String> {
    let object = object_named(world, &sighting.object)?;
    let parent = frame_named(world, &sighting.on)?;
    let frame = world.objects[object].frame;
    if has_joint(world, object) || scene.hangs_on(parent, frame) {
        return Err(sighting.object.clone());
    }

    scene.tree = Arc::new(scene.tree.placed(world, frame, parent, isometry(&sighting.pose)));
    // It lies where it was seen, whatever the geometry says of that place.
    scene.moved.remove(&object);
    Ok(())
}

fn object_named(world: &World, name: &str) -> Result<ObjectId, String> {
    world.objects.iter().position(|object| object.name == name).ok_or_else(|| name.to_owned())
}

fn frame_named(world: &World, name: &str) -> Result<FrameId, String> {
    world.frames.iter().position(|frame| frame.name == name).ok_or_else(|| name.to_owned())
}
