//! Binary glTF 2.0: a node for each body, and an animation for each way through the motion.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use serde_json::{Value, json};
use taskc_ir::Owner;
use taskc_kinematics::{Geometry, ShapeCache, Tree};
use taskc_strategy::Flow;

use crate::culprits::Culprits;
use crate::film::Film;
use crate::{Subject, shapes, take};

const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const VERTICES: u32 = 34962;
const INDICES: u32 = 34963;
const MATERIALS: [(&str, [f64; 4]); 3] =
    [("robot", [0.8, 0.82, 0.85, 1.0]), ("object", [0.55, 0.45, 0.33, 1.0]), ("culprit", [0.8, 0.03, 0.03, 1.0])];

#[derive(Default)]
struct Buffer {
    bytes: Vec<u8>,
    views: Vec<Value>,
    accessors: Vec<Value>,
}

impl Buffer {
    /// Returns the accessor's number.
    fn add(&mut self, words: impl Iterator<Item = [u8; 4]>, mut accessor: Value, target: Option<u32>) -> usize {
        let start = self.bytes.len();
        self.bytes.extend(words.flatten());
        let mut view = json!({ "buffer": 0, "byteOffset": start, "byteLength": self.bytes.len() - start });
        target.inspect(|target| view["target"] = json!(target));
        accessor["bufferView"] = json!(self.views.len());
        self.views.push(view);
        self.accessors.push(accessor);
        self.accessors.len() - 1
    }

    fn add_floats<const N: usize>(&mut self, rows: &[[f32; N]], target: Option<u32>) -> usize {
        let bound = |pick: fn(f32, f32) -> f32| {
            (0..N).filter_map(|column| rows.iter().map(|row| row[column]).reduce(pick)).collect::<Vec<_>>()
        };
        let kind = if N == 1 { "SCALAR".to_owned() } else { format!("VEC{N}") };
        let accessor = json!({
            "componentType": FLOAT, "count": rows.len(), "type": kind, "min": bound(f32::min), "max": bound(f32::max),
        });
        self.add(rows.iter().flatten().map(|value| value.to_le_bytes()), accessor, target)
    }
}

fn split(&[x, y, z, qx, qy, qz, qw]: &[f32; 7]) -> ([f32; 3], [f32; 4]) {
    let length = (qx * qx + qy * qy + qz * qz + qw * qw).sqrt();
    ([x, y, z], [qx, qy, qz, qw].map(|part| part / length))
}

fn animation(film: &Film, tracks: &[Vec<[f32; 7]>], name: &str, buffer: &mut Buffer) -> Option<Value> {
    // Times must still increase in single precision.
    let mut frames: Vec<(usize, f32)> = film.take.frames.iter().map(|frame| frame.time as f32).enumerate().collect();
    frames.dedup_by_key(|(_, time)| *time);
    tracks.iter().find(|track| track.len() > 1)?;
    let input = buffer.add_floats(&frames.iter().map(|(_, time)| [*time]).collect::<Vec<_>>(), None);
    let (mut samplers, mut channels) = (Vec::new(), Vec::new());
    for (node, track) in tracks.iter().enumerate().filter(|(_, track)| track.len() > 1) {
        let (shifts, turns): (Vec<_>, Vec<_>) = frames.iter().map(|(frame, _)| split(&track[*frame])).unzip();
        for (path, output) in
            [("translation", buffer.add_floats(&shifts, None)), ("rotation", buffer.add_floats(&turns, None))]
        {
            channels.push(json!({ "sampler": samplers.len(), "target": { "node": node, "path": path } }));
            samplers.push(json!({ "input": input, "output": output }));
        }
    }
    Some(json!({ "name": name, "samplers": samplers, "channels": channels }))
}

pub fn glb(Subject { program, task, motion, fault }: &Subject) -> Vec<u8> {
    let (world, mut buffer) = (&program.world, Buffer::default());
    let (flow, geometry, tree) =
        (Flow::new(world, task), Geometry::new(world, &mut ShapeCache::default()), Arc::new(Tree::new(world)));
    let (mut animations, mut starts) = (Vec::new(), Vec::new());
    for take in take::takes(*motion, &flow, &tree) {
        let name = if take.name.is_empty() { task.name.clone() } else { format!("{}: {}", task.name, take.name) };
        let film = Film::new(&flow, &geometry, tree.clone(), take);
        let tracks = film.body_tracks();
        animations.extend(animation(&film, &tracks, &name, &mut buffer));
        starts = tracks.iter().map(|track| split(&track[0])).collect();
    }
    let (mut nodes, mut meshes) = (Vec::new(), Vec::new());
    for (index, (body, (translation, rotation))) in world.bodies.iter().zip(starts).enumerate() {
        let (name, solid) = (world.body_name(index), shapes::body(body, world));
        let mut node = json!({ "name": name, "translation": translation, "rotation": rotation });
        if !solid.triangles.is_empty() {
            let accessor =
                json!({ "componentType": UNSIGNED_INT, "count": 3 * solid.triangles.len(), "type": "SCALAR" });
            let indices =
                buffer.add(solid.triangles.iter().flatten().map(|it| it.to_le_bytes()), accessor, Some(INDICES));
            let is_culprit = Culprits::of(*fault).has_body(world, index);
            let material = if is_culprit { 2 } else { usize::from(matches!(body.owner, Owner::Object(_))) };
            let attributes = json!({ "POSITION": buffer.add_floats(&solid.vertices, Some(VERTICES)) });
            node["mesh"] = json!(meshes.len());
            meshes.push(json!({ "name": name, "primitives": [{ "attributes": attributes, "indices": indices, "material": material }] }));
        }
        nodes.push(node);
    }
    // glTF has y up.
    let children: Vec<usize> = (0..nodes.len()).collect();
    nodes.push(without_empty(
        json!({ "name": "world", "rotation": [-FRAC_1_SQRT_2, 0.0, 0.0, FRAC_1_SQRT_2], "children": children }),
    ));
    let materials = MATERIALS.map(|(name, colour)| {
        json!({ "name": name, "doubleSided": true, "pbrMetallicRoughness": { "baseColorFactor": colour, "metallicFactor": 0.0 } })
    });
    let buffers: Vec<_> =
        (!buffer.bytes.is_empty()).then(|| json!({ "byteLength": buffer.bytes.len() })).into_iter().collect();
    let document = without_empty(json!({
        "asset": { "version": "2.0", "generator": "taskc" }, "scene": 0, "scenes": [{ "nodes": [nodes.len() - 1] }],
        "nodes": nodes, "meshes": meshes, "materials": materials, "animations": animations,
        "buffers": buffers, "bufferViews": buffer.views, "accessors": buffer.accessors,
    }));
    container(document.to_string().into_bytes(), buffer.bytes)
}

/// glTF permits no empty list.
fn without_empty(mut object: Value) -> Value {
    object.as_object_mut().into_iter().for_each(|entries| entries.retain(|_, value| *value != json!([])));
    object
}

fn container(mut document: Vec<u8>, binary: Vec<u8>) -> Vec<u8> {
    document.resize(document.len().next_multiple_of(4), b' ');
    let mut chunks = Vec::new();
    for (kind, bytes) in [(b"JSON", document), (b"BIN\0", binary)].into_iter().filter(|(_, bytes)| !bytes.is_empty()) {
        chunks.extend((bytes.len() as u32).to_le_bytes().iter().chain(kind).chain(&bytes));
    }
    [b"glTF".as_slice(), &2_u32.to_le_bytes(), &(12 + chunks.len() as u32).to_le_bytes(), &chunks].concat()
}
