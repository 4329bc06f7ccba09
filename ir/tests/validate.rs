//! A sound IR file opens, and each kind of damage to it is an error that names the item.

use serde_json::{Value, json};
use taskc_ir::{Program, Stored};

fn sound() -> Value {
    let span = json!({"source": 0, "start": 0, "end": 2});
    let pose = json!({"xyz": [0, 0, 0], "quat": [0, 0, 0, 1]});
    let place = json!({"base": {"frame": 1}, "offset": pose});
    let free = json!([null, null]);
    let frame = |parent, motion| json!({"name": "f", "parent": parent, "origin": pose, "motion": motion, "span": span});
    let motion = |joint| json!({"joint": joint, "axis": [0, 0, 1]});
    let joint = |drive| {
        json!({"name": "j", "owner": {"robot": 0}, "kind": "revolute", "range": [-1, 1], "velocity": 1,
            "acceleration": 1, "jerk": null, "drive": drive, "start": 0, "span": span})
    };
    let part = |shape: Value| json!({"shape": shape, "pose": pose});
    let body = |frame, shape| json!({"frame": frame, "owner": {"object": 0}, "parts": [part(shape)], "span": span});
    let direction = json!({"direction": {"of": place, "axis": [1, 0, 0]}});
    let vector = |feature, region| json!({"vector": {"feature": feature, "anchor": place, "region": region}});
    let position = |region| vector(json!({"position": place}), region);
    let conditions = [
        vector(direction.clone(), json!({"cone": {"angle": [0, 1], "z": free, "sector": free}})),
        position(json!({"sphere": {"radius": [0, 1], "sector": free}})),
        position(json!({"ellipsoids": [{"pose": pose, "radii": [1, 1, 1]}]})),
        json!({"scalar": {"value": {"sum": [{"joint": 0}, {"angle": [direction, direction]}]}, "range": [0, null],
            "dimension": {"length": 0, "angle": 1, "time": 0, "mass": 0}}}),
        json!({"not": {"condition": {"contact": [[0], [1]]}, "span": span}}),
    ];
    let constraints = conditions.map(|condition| json!({"condition": condition, "span": span}));
    let graph = |action, constraints| {
        json!({
            "nodes": [{"name": "start", "constraints": [], "span": span},
                {"name": "#1", "constraints": constraints, "span": span}],
            "arcs": [{"from": 0, "to": 1, "action": action, "constraints": [], "allowed": [], "takes": null,
                "span": span}],
        })
    };
    let inner = graph(json!({"close": {"gripper": 0, "on": 0}}), json!([]));
    json!({
        "format": "taskc-ir", "version": 1,
        "sources": [{"path": "main.task", "text": "été"}],
        "world": {
            "frames": [frame(0, Value::Null), frame(0, motion(0)), frame(1, motion(1)), frame(1, motion(2)),
                frame(0, Value::Null)],
            "joints": [joint(json!("planned")), joint(json!("gripper")),
                joint(json!({"mimic": {"leader": 1, "factor": -1, "offset": 0}}))],
            "bodies": [body(1, json!({"sphere": {"radius": 1}})),
                body(4, json!({"mesh": {"mesh": 0, "scale": [1, -1, 2]}}))],
            "meshes": [{"vertices": [[0, 0, 0], [1, 0, 0], [0, 1, 0]], "triangles": [[0, 1, 2]]}],
            "robots": [{"name": "arm", "moves": [0], "has_srdf": true, "span": span, "start_span": span,
                "states": [{"name": "ready", "values": [[0, 0.5]]}]}],
            "objects": [{"name": "cup", "frame": 4, "span": span}],
            "grippers": [{"name": "arm.hand", "frame": 1, "jaws": [{"joint": 1, "open": 1, "closed": 0}], "span": span}],
            "allowed": [{"bodies": [0, 1], "span": span}],
        },
        "tasks": [{
            "name": "main", "clearance": 0, "span": span,
            "tolerance": {"length": 1, "angle": 1, "speed": 1, "force": 1, "time": 1},
            "graph": graph(json!({"call": {"name": "grab", "graph": inner}}), json!(constraints)),
        }],
    })
}

#[track_caller]
fn refused(pointer: &str, damage: Value, expected: &str) {
    let mut file = sound();
    *file.pointer_mut(pointer).expect(pointer) = damage;
    let message = Program::from_json(&file.to_string()).expect_err(pointer).message;
    assert!(message.contains(expected), "{pointer}: {message}");
}

#[test]
fn a_sound_file_opens_and_survives_a_round_trip() {
    let program = Program::from_json(&sound().to_string()).unwrap();
    assert_eq!(Program::from_json(&program.to_json()), Ok(program));
}

#[test]
fn every_index_and_span_is_checked() {
    fn indices(value: &Value, pointer: String, found: &mut Vec<String>) {
        let keys =
            "parent joint frame robot object mesh leader from to gripper on source end bodies moves triangles contact";
        match value {
            Value::Object(map) => map.iter().for_each(|(key, item)| indices(item, format!("{pointer}/{key}"), found)),
            Value::Array(list) => {
                list.iter().zip(0..).for_each(|(item, at)| indices(item, format!("{pointer}/{at}"), found))
            }
            Value::Number(_) => {
                let key = pointer.rsplit('/').find(|step| step.parse::<usize>().is_err());
                found.extend(keys.split(' ').any(|known| Some(known) == key).then(|| pointer.clone()));
            }
            _ => {}
        }
    }
    let mut pointers = Vec::new();
    indices(&sound(), String::new(), &mut pointers);
    assert!(pointers.len() > 80);
    for pointer in pointers {
        let steps: Vec<_> = pointer.split('/').collect();
        let item = if steps[1] == "world" { format!("world.{}[{}]", steps[2], steps[3]) } else { "tasks[0]".into() };
        refused(&pointer, json!(99), &item);
    }
}

#[test]
fn spans_end_on_characters() {
    refused("/tasks/0/span/end", json!(1), "tasks[0].span: is no range of whole characters");
    refused("/world/robots/0/start_span/start", json!(3), "world.robots[0].start_span");
}

#[test]
fn frames_form_a_tree() {
    refused("/world/frames", json!([]), "world.frames: must start");
    refused("/world/frames/2/parent", json!(2), "world.frames[2].parent: must come before");
    refused("/world/frames/1/origin/quat", json!([0, 0, 0, 0]), "origin.quat: must have length 1");
    refused("/world/frames/1/motion/axis", json!([0, 0, 2]), "motion.axis: must have length 1");
    refused("/world/frames/2/motion/joint", json!(0), "moves another frame too");
    refused("/world/frames/3/motion", Value::Null, "world.joints[2]: moves no frame");
    refused("/world/objects/0/frame", json!(0), "must not be the world's");
}

#[test]
fn joints_agree_with_their_limits_and_robots() {
    refused("/world/joints/0/range", json!([1, -1]), "range: the range is empty");
    refused("/world/joints/0/range", json!([null, 1]), "range: must be finite");
    refused("/world/joints/0/kind", json!("continuous"), "range: must be unbounded");
    refused("/world/joints/0/start", json!(1.001), "start: must lie inside");
    refused("/world/joints/0/velocity", json!(0), "velocity: must be positive");
    refused("/world/joints/0/acceleration", Value::Null, "acceleration: must be given");
    refused("/world/joints/0/drive", json!("held"), "moves[0]: is no planned joint");
    refused("/world/joints/1/drive", json!("passive"), "needs a joint of an object");
    refused("/world/joints/2/drive/mimic/leader", json!(2), "a mimic itself");
    refused("/world/robots/0/moves", json!([]), "moves: leaves out a planned joint");
    refused("/world/robots/0/moves", json!([0, 0]), "listed twice");
    refused("/world/robots/0/states/0/values/0/0", json!(7), "states[0].values[0]: there is no joint 7");
    refused("/world/grippers/0/jaws/0/open", json!(2), "open: must lie inside");
}

#[test]
fn bodies_are_solid() {
    refused("/world/bodies/0/parts", json!([]), "parts: must not be empty");
    refused("/world/bodies/0/frame", json!(4), "another body too");
    refused("/world/bodies/0/parts/0/shape/sphere/radius", json!(-1), "must not be negative");
    refused("/world/bodies/1/parts/0/shape/mesh/scale/0", json!(0), "scale: must not be zero");
    refused("/world/meshes/0/triangles", json!([]), "triangles: must not be empty");
    refused("/world/meshes/0/vertices/1/0", json!(1e300), "vertices[1]: must be finite");
}

#[test]
fn tasks_and_their_constraints_make_sense() {
    refused("/tasks/0/tolerance/angle", json!(0), "tolerance: must be positive");
    refused("/tasks/0/clearance", json!(-1), "clearance: must not be negative");
    refused("/tasks/0/graph/nodes", json!([]), "the first must be `start`");
    refused("/tasks/0/graph/nodes/1/name", json!("start"), "two are called `start`");
    refused("/tasks/0/graph/arcs/0/action", json!("wait"), "takes: must be given");
    let at = |index, rest| format!("/tasks/0/graph/nodes/1/constraints/{index}/condition/{rest}");
    refused(&at(0, "vector/region/cone/angle/1"), json!(3.2), "cone.angle: must lie within");
    refused(&at(0, "vector/region/cone/z/0"), json!(0), "a cone with `z` free");
    refused(&at(1, "vector/region/sphere/radius/0"), json!(-1), "radius: must not be negative");
    refused(&at(1, "vector/region"), json!({"hull": []}), "no points");
    refused(&at(1, "vector/region"), json!({"solid": {"sphere": {"radius": 1}}}), "a capsule or a mesh");
    refused(&at(2, "vector/region/ellipsoids/0/radii/2"), json!(0), "radii: must be positive");
    refused(&at(3, "scalar/value/sum/1/angle/0"), json!({"contact_point": [[0], [1]]}), "needs two directions");
    refused(&at(4, "not/condition/contact/0"), json!([]), "names no body");
}
