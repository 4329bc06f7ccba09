//! Gives a surface one winding, without which it has no inside.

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
    let mut all: Vec<u64> =
        faces.iter().flat_map(|&face| edges(face)).map(|[from, to]| u64::from(from) << 32 | u64::from(to)).collect();
    all.sort_unstable();
    all.windows(2).all(|pair| pair[0] != pair[1])
}

/// Keeps one side of what is double-sided. A wall that two solids share keeps both, which cancel.
fn drop_twins(faces: &mut Vec<Face>) {
    let mut counts: HashMap<Face, u32> = HashMap::new();
    faces.iter().for_each(|&face| *counts.entry(sorted(face)).or_default() += 1);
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
    let mut sharing: HashMap<[u32; 2], Vec<usize>> = HashMap::new();
    for (index, &face) in faces.iter().enumerate() {
        edges(face).into_iter().for_each(|edge| sharing.entry(sorted(edge)).or_default().push(index));
    }
    let mut is_done = vec![false; faces.len()];
    for first in 0..faces.len() {
        if std::mem::replace(&mut is_done[first], true) {
            continue;
        }
        let (mut piece, mut next, mut has_turned) = (vec![first], 0, false);
        while let Some(&face) = piece.get(next) {
            for edge in edges(faces[face]) {
                let &[a, b] = &sharing[&sorted(edge)][..] else { continue };
                let other = a + b - face;
                if !std::mem::replace(&mut is_done[other], true) {
                    if edges(faces[other]).contains(&edge) {
                        faces[other].swap(1, 2);
                        has_turned = true;
                    }
                    piece.push(other);
                }
            }
            next += 1;
        }
        let point = |corner: u32| Vector3::from(vertices[corner as usize].map(f64::from));
        let cones = piece.iter().map(|&face| faces[face].map(|corner| point(corner) - point(faces[first][0])));
        if has_turned && cones.map(|[a, b, c]| a.dot(&b.cross(&c))).sum::<f64>() < 0.0 {
            piece.iter().for_each(|&face| faces[face].swap(1, 2));
        }
    }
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
