//! Binary glTF 2.0: a node for each body, and an animation for each way through the motion.

use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use serde_json::{Value, json};
use taskc_ir::Owner;
use taskc_kinematics::{Geometry, ShapeCache, Tree};
use taskc_strategy::Flow;

use crate::culprits::Culprits;
use crate::film::Film;
use crate::shapes::{self, Triangles};
use crate::subject::Subject;

// The numbers that glTF has from OpenGL.
const FLOAT: u32 = 5126;
const UNSIGNED_INT: u32 = 5125;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;

/// Each with its colour. The constants below are their indices.
const MATERIALS: [(&str, [f64; 4]); 3] =
    [("robot", [0.8, 0.82, 0.85, 1.0]), ("object", [0.55, 0.45, 0.33, 1.0]), ("culprit", [0.8, 0.03, 0.03, 1.0])];
const ROBOT: usize = 0;
const OBJECT: usize = 1;
const CULPRIT: usize = 2;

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
        if let Some(target) = target {
            view["target"] = json!(target);
        }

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

/// The translation, and the rotation made of unit length again after its rounding.
fn split(&[x, y, z, qx, qy, qz, qw]: &[f32; 7]) -> ([f32; 3], [f32; 4]) {
    let length = (qx * qx + qy * qy + qz * qz + qw * qw).sqrt();
    ([x, y, z], [qx, qy, qz, qw].map(|part| part / length))
}

/// `None` if nothing moves.
fn animation(film: &Film, tracks: &[Vec<[f32; 7]>], name: &str, buffer: &mut Buffer) -> Option<Value> {
    if tracks.iter().all(|track| track.len() <= 1) {
        return None;
    }
    // Times must still increase in single precision.
    let mut frames: Vec<(usize, f32)> = film.take.frames.iter().map(|frame| frame.time as f32).enumerate().collect();
    frames.dedup_by_key(|(_, time)| *time);
    let input = buffer.add_floats(&frames.iter().map(|(_, time)| [*time]).collect::<Vec<_>>(), None);

    let mut samplers = Vec::new();
    let mut channels = Vec::new();
    for (node, track) in tracks.iter().enumerate().filter(|(_, track)| track.len() > 1) {
        let mut add_channel = |path: &str, output: usize| {
            channels.push(json!({ "sampler": samplers.len(), "target": { "node": node, "path": path } }));
            samplers.push(json!({ "input": input, "output": output }));
        };
        let (translations, rotations): (Vec<_>, Vec<_>) = frames.iter().map(|(frame, _)| split(&track[*frame])).unzip();
        add_channel("translation", buffer.add_floats(&translations, None));
        add_channel("rotation", buffer.add_floats(&rotations, None));
    }
    Some(json!({ "name": name, "samplers": samplers, "channels": channels }))
}

fn mesh(name: &str, solid: &Triangles, material: usize, buffer: &mut Buffer) -> Value {
    let accessor = json!({ "componentType": UNSIGNED_INT, "count": 3 * solid.triangles.len(), "type": "SCALAR" });
    let corners = solid.triangles.iter().flatten().map(|corner| corner.to_le_bytes());
    let indices = buffer.add(corners, accessor, Some(ELEMENT_ARRAY_BUFFER));
    let attributes = json!({ "POSITION": buffer.add_floats(&solid.vertices, Some(ARRAY_BUFFER)) });
    json!({ "name": name, "primitives": [{ "attributes": attributes, "indices": indices, "material": material }] })
}

pub fn glb(Subject { program, task, motion, fault }: &Subject) -> Vec<u8> {
    let world = &program.world;
    let flow = Flow::new(world, task);
    let geometry = Geometry::new(world, &mut ShapeCache::default());
    let tree = Arc::new(Tree::new(world));
    let mut buffer = Buffer::default();

    let mut animations = Vec::new();
    let mut start_poses = Vec::new();
    for take in motion.takes(&flow, &tree) {
        let name = if take.name.is_empty() { task.name.clone() } else { format!("{}: {}", task.name, take.name) };
        let film = Film::new(&flow, &geometry, tree.clone(), take);
        let tracks = film.body_tracks();
        animations.extend(animation(&film, &tracks, &name, &mut buffer));
        start_poses = tracks.iter().map(|track| split(&track[0])).collect();
    }

    let mut nodes = Vec::new();
    let mut meshes = Vec::new();
    for (index, (body, (translation, rotation))) in world.bodies.iter().zip(start_poses).enumerate() {
        let name = world.body_name(index);
        let mut node = json!({ "name": name, "translation": translation, "rotation": rotation });
        let solid = shapes::body(body, world);
        if !solid.triangles.is_empty() {
            let material = match body.owner {
                _ if Culprits::of(*fault).has_body(world, index) => CULPRIT,
                Owner::Object(_) => OBJECT,
                _ => ROBOT,
            };
            node["mesh"] = json!(meshes.len());
            meshes.push(mesh(name, &solid, material, &mut buffer));
        }
        nodes.push(node);
    }

    let document = document(nodes, &meshes, &animations, &buffer);
    container(document.to_string().into_bytes(), buffer.bytes)
}

fn document(mut nodes: Vec<Value>, meshes: &[Value], animations: &[Value], buffer: &Buffer) -> Value {
    // glTF has y up, so all bodies hang on a root that is turned.
    let root = nodes.len();
    let children: Vec<usize> = (0..root).collect();
    let rotation = [-FRAC_1_SQRT_2, 0.0, 0.0, FRAC_1_SQRT_2];
    nodes.push(without_empty(json!({ "name": "world", "rotation": rotation, "children": children })));

    let materials = MATERIALS.map(|(name, colour)| {
        let surface = json!({ "baseColorFactor": colour, "metallicFactor": 0.0 });
        json!({ "name": name, "doubleSided": true, "pbrMetallicRoughness": surface })
    });
    let buffers = if buffer.bytes.is_empty() { json!([]) } else { json!([{ "byteLength": buffer.bytes.len() }]) };
    without_empty(json!({
        "asset": { "version": "2.0", "generator": "taskc" }, "scene": 0, "scenes": [{ "nodes": [root] }],
        "nodes": nodes, "meshes": meshes, "materials": materials, "animations": animations,
        "buffers": buffers, "bufferViews": buffer.views, "accessors": buffer.accessors,
    }))
}

/// glTF permits no empty list.
fn without_empty(mut object: Value) -> Value {
    if let Some(entries) = object.as_object_mut() {
        entries.retain(|_, value| *value != json!([]));
    }
    object
}

fn container(mut document: Vec<u8>, binary: Vec<u8>) -> Vec<u8> {
    const VERSION: u32 = 2;
    const HEADER_BYTES: u32 = 12;
    // Chunks are aligned to four bytes.
    document.resize(document.len().next_multiple_of(4), b' ');

    let mut chunks = Vec::new();
    for (kind, bytes) in [(b"JSON", document), (b"BIN\0", binary)].into_iter().filter(|(_, bytes)| !bytes.is_empty()) {
        chunks.extend((bytes.len() as u32).to_le_bytes().iter().chain(kind).chain(&bytes));
    }
    let length = HEADER_BYTES + chunks.len() as u32;
    [b"glTF".as_slice(), &VERSION.to_le_bytes(), &length.to_le_bytes(), &chunks].concat()
}
