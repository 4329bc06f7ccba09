//! Gives a surface one winding, without which it has no inside.
//!
//! Two neighbouring faces agree if they run along their shared edge in opposite directions. A breadth-first search
//! spreads one face's winding over its connected piece, and the sign of the volume says whether that faces outwards.

use std::collections::{HashMap, HashSet};

use nalgebra::Vector3;

type Face = [u32; 3];

fn edges([a, b, c]: Face) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

fn sorted<const N: usize>(mut corners: [u32; N]) -> [u32; N] {
    corners.sort_unstable();
    corners
}

/// Whether no two faces run along an edge in the same direction.
fn is_consistent(faces: &[Face]) -> bool {
    // One number for each edge sorts faster than a pair.
    let packed = |[from, to]: [u32; 2]| u64::from(from) << 32 | u64::from(to);
    let mut directed_edges: Vec<u64> = faces.iter().flat_map(|&face| edges(face)).map(packed).collect();
    directed_edges.sort_unstable();
    directed_edges.windows(2).all(|pair| pair[0] != pair[1])
}

/// Keeps one side of what is double-sided. A wall that two solids share keeps both, which cancel.
fn drop_twins(faces: &mut Vec<Face>) {
    let mut counts: HashMap<Face, u32> = HashMap::new();
    for &face in faces.iter() {
        *counts.entry(sorted(face)).or_default() += 1;
    }

    // A shared wall borders on faces that have no twin.
    let singles = faces.iter().filter(|&&face| counts[&sorted(face)] == 1);
    let borders: HashSet<[u32; 2]> = singles.flat_map(|&face| edges(face).map(sorted)).collect();

    let mut seen = HashSet::new();
    faces.retain(|&face| seen.insert(sorted(face)) || edges(face).iter().any(|&edge| borders.contains(&sorted(edge))));
}

/// Turns the faces of each piece to agree with their neighbours. A piece that needed it then faces outwards.
pub(super) fn mend(vertices: &[[f32; 3]], faces: &mut Vec<Face>) {
    if is_consistent(faces) {
        return;
    }
    drop_twins(faces);

    let mut faces_at_edge: HashMap<[u32; 2], Vec<usize>> = HashMap::new();
    for (index, &face) in faces.iter().enumerate() {
        for edge in edges(face) {
            faces_at_edge.entry(sorted(edge)).or_default().push(index);
        }
    }

    let mut is_visited = vec![false; faces.len()];
    for first in 0..faces.len() {
        if is_visited[first] {
            continue;
        }
        let (piece, has_flipped) = spread_winding(first, faces, &faces_at_edge, &mut is_visited);
        if has_flipped && signed_volume(vertices, faces, &piece) < 0.0 {
            for face in piece {
                faces[face].swap(1, 2);
            }
        }
    }
}

/// Returns the faces that are connected to `first`, and whether any had to be flipped to agree with it.
fn spread_winding(
    first: usize,
    faces: &mut [Face],
    faces_at_edge: &HashMap<[u32; 2], Vec<usize>>,
    is_visited: &mut [bool],
) -> (Vec<usize>, bool) {
    is_visited[first] = true;
    let mut piece = vec![first];
    let mut has_flipped = false;

    let mut next = 0;
    while let Some(&face) = piece.get(next) {
        for edge in edges(faces[face]) {
            // An edge of more than two faces does not say which belong together.
            let &[a, b] = &faces_at_edge[&sorted(edge)][..] else { continue };
            let neighbour = if a == face { b } else { a };
            if is_visited[neighbour] {
                continue;
            }

            is_visited[neighbour] = true;
            piece.push(neighbour);
            if edges(faces[neighbour]).contains(&edge) {
                faces[neighbour].swap(1, 2);
                has_flipped = true;
            }
        }
        next += 1;
    }
    (piece, has_flipped)
}

/// Six times the volume of `piece`, as the sum of the tetrahedra between one of its corners and each face.
fn signed_volume(vertices: &[[f32; 3]], faces: &[Face], piece: &[usize]) -> f64 {
    let point = |corner: u32| Vector3::from(vertices[corner as usize].map(f64::from));
    let apex = point(faces[piece[0]][0]);
    let tetrahedra = piece.iter().map(|&face| faces[face].map(|corner| point(corner) - apex));
    tetrahedra.map(|[a, b, c]| a.dot(&b.cross(&c))).sum()
}

#[test]
fn a_tetrahedron_gets_an_inside_however_it_is_wound() {
    let vertices = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let outward = [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]];
    let turned = |mask: usize| {
        (0..4)
            .map(move |at| outward[at])
            .enumerate()
            .map(move |(at, [a, b, c])| if mask >> at & 1 == 1 { [a, c, b] } else { [a, b, c] })
    };
    for mask in 0..16 {
        for mut faces in [turned(mask).collect::<Vec<Face>>(), turned(mask).chain(turned(!mask)).collect()] {
            mend(&vertices, &mut faces);
            let is_outward = |(&face, due): (&Face, Face)| edges(face).contains(&[due[0], due[1]]);
            assert_eq!(faces.len(), 4);
            assert_eq!(faces.iter().zip(outward).filter(|&it| is_outward(it)).count(), if mask == 15 { 0 } else { 4 });
        }
    }
}
