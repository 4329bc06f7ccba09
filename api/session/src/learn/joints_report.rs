//! What `taskc learn joint --json` prints.

use serde_json::{Map, Value, json};
use taskc_joints::{Joint, Kind, Mechanism};

fn joint(joint: &Joint, child: &str, parent: &str) -> Value {
    let circle = joint.model.circle_of();
    let vector = |vector: taskc_recordings::Vec3| <[f64; 3]>::from(vector);
    let scores: Map<String, Value> =
        joint.scores.iter().map(|(kind, score)| (kind.name().into(), json!(score))).collect();
    json!({
        "part": child,
        "parent": parent,
        "kind": joint.model.kind().name(),
        "axis": joint.model.axis().map(vector),
        "centre": circle.map(|(centre, _)| vector(centre)),
        "radius": circle.map(|(_, radius)| radius),
        "origin": vector(joint.model.pose(0.0).translation.vector),
        "range": [joint.range.low, joint.range.high],
        "error": joint.error.0,
        "angle_error": joint.error.1,
        "outliers": joint.outliers,
        "samples": joint.samples,
        "scores": scores,
    })
}

fn mechanism(Mechanism { tracks, parts, elsewhere, loops, freedom, prior, .. }: &Mechanism, names: &[String]) -> Value {
    let name = |part: Option<usize>| part.map_or("world", |part| &parts[part].name);
    let mut all = json!({
        "tracks": tracks.iter().map(|&track| &names[track]).collect::<Vec<_>>(),
        "prior": prior,
        "dof": freedom,
        "joints": parts.iter().map(|part| joint(&part.joint, &part.name, name(part.parent))).collect::<Vec<_>>(),
        "elsewhere": elsewhere.iter().map(|part| joint(&part.joint, &part.name, name(None))).collect::<Vec<_>>(),
        "loops": loops.iter().map(|it| joint(&it.joint, name(Some(it.child)), name(it.parent))).collect::<Vec<_>>(),
    });

    // The only joint that moves, or else the only one between two parts, speaks for the mechanism.
    let is_own = |&part: &usize| if *freedom == 0 { part > 0 } else { parts[part].joint.model.kind() != Kind::Rigid };
    if let [only] = (0..parts.len()).filter(is_own).collect::<Vec<_>>()[..] {
        all = with(all["joints"][only].clone(), all);
    }
    all
}

fn with(mut object: Value, more: Value) -> Value {
    if let (Value::Object(object), Value::Object(more)) = (&mut object, more) {
        object.extend(more);
    }
    object
}

/// The keys of an only mechanism stand at the top level too.
pub fn report(mechanisms: &[Mechanism], tracks: &[String]) -> Value {
    let all: Vec<Value> = mechanisms.iter().map(|own| mechanism(own, tracks)).collect();
    let only = if let [only] = &all[..] { only.clone() } else { json!({}) };
    with(only, json!({ "format": "taskc-joints", "version": 1, "mechanisms": all }))
}
