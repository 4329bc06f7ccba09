//! How far a mesh is from being closed.

use std::collections::BTreeMap;

use nalgebra::Vector3;
use taskc_ir::{DisjointSets, Mesh};

/// The area of the mesh's holes, as a share of its surface. A crack has next to no area.
pub fn open_share(mesh: &Mesh) -> f64 {
    let point = |vertex: u32| Vector3::from(mesh.vertices[vertex as usize].map(f64::from));

    // Each edge, with +1 if a triangle runs along it from its lower vertex, and -1 the other way.
    let mut sides: Vec<([u32; 2], i32)> = Vec::with_capacity(3 * mesh.triangles.len());
    let mut surface = 0.0;
    for &[a, b, c] in mesh.triangles.iter() {
        surface += (point(b) - point(a)).cross(&(point(c) - point(a))).norm() / 2.0;
        for [from, to] in [[a, b], [b, c], [c, a]] {
            sides.push(if from < to { ([from, to], 1) } else { ([to, from], -1) });
        }
    }
    sides.sort_unstable();

    // On a border the directions do not cancel.
    let totals = sides.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|side| side.1).sum::<i32>()));
    let borders: Vec<([u32; 2], i32)> = totals.filter(|&(_, total)| total != 0).collect();
    let mut holes = DisjointSets::new(mesh.vertices.len());
    for &([from, to], _) in &borders {
        holes.join(from, to);
    }

    // The vector area of a closed loop does not depend on the origin.
    let mut areas: BTreeMap<u32, Vector3<f64>> = BTreeMap::new();
    for ([from, to], total) in borders {
        *areas.entry(holes.leader(from)).or_default() += point(from).cross(&point(to)) * f64::from(total) / 2.0;
    }
    areas.values().map(|area| area.norm()).sum::<f64>() / surface.max(f64::MIN_POSITIVE)
}

#[test]
fn a_missing_face_counts_with_its_area() {
    let vertices = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let faces = [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]];
    let share = |count: usize| open_share(&Mesh { vertices: vertices.into(), triangles: faces[..count].into() });
    assert_eq!(share(4), 0.0);
    assert!((share(3) - 3.0_f64.sqrt() / 3.0).abs() < 1e-12);
}
