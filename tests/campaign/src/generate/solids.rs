//! Random solids, and the meshes of those that are unions of boxes.

use super::Random;
use crate::geometry::{Convex, Interval, Mesh, MeshFormat, Piece, Pose, Solid, Vec3, vec3};

/// How far the copies of an unwelded corner lie from the true one: a few roundings of an exporter.
const UNWELDED_BY: f64 = 2e-7;

/// A box by its extent along each axis.
type Block = [Interval; 3];

/// A primitive or a mesh that reaches about `size` from its origin.
pub fn solid(random: &mut Random, size: f64, mesh_chance: f64) -> Solid {
    if !random.chance(mesh_chance) {
        return Solid::primitive(primitive(random, size));
    }

    let half_size = random.vector(0.5 * size, size);
    let shape = random.pick(&[bin, l_shape, crossing_shells, octahedron])(half_size);
    shape.into_solid(random)
}

pub fn primitive(random: &mut Random, size: f64) -> Convex {
    let radius = random.between(0.3, 0.7) * size;
    let half_length = random.between(0.2, 1.0) * size;
    match random.below(4) {
        0 => Convex::Box { half_size: random.vector(0.1 * size, size) },
        1 => Convex::Sphere { radius },
        2 => Convex::Cylinder { radius, half_length },
        _ => Convex::Capsule { radius, half_length },
    }
}

/// A bin for what stands on the middle of its floor, which is its first piece.
pub fn open_bin(random: &mut Random, half_size: Vec3) -> Solid {
    Solid { pieces_are_parts: true, ..bin(half_size).into_solid(random) }
}

/// A mesh that contains the ball of this radius about its origin.
pub fn enclosure(random: &mut Random, radius: f64) -> Solid {
    let half_size = random.vector(1.7 * radius, 2.0 * radius);
    let shape = if random.chance(0.5) { crossing_shells(half_size) } else { blocks("box mesh", &[centred(half_size)]) };
    shape.into_solid(random)
}

struct Shape {
    name: &'static str,
    pieces: Vec<Piece>,
    triangles: Vec<[Vec3; 3]>,
}

impl Shape {
    /// Adds the flaws and the scales that exported meshes have. None of them changes the solid.
    fn into_solid(mut self, random: &mut Random) -> Solid {
        let mut traits = vec![self.name];
        if random.chance(0.35) {
            traits.push("mixed winding");
            for triangle in &mut self.triangles {
                if random.chance(0.5) {
                    triangle.reverse();
                }
            }
        }
        if random.chance(0.3) {
            traits.push("unwelded corners");
            for corner in self.triangles.as_flattened_mut() {
                *corner = *corner + random.vector(-UNWELDED_BY, UNWELDED_BY);
            }
        }

        let scale = random.pick(&[vec3(1.0, 1.0, 1.0), vec3(0.001, 0.001, 0.001), vec3(-1.0, 2.0, 0.5)]);
        let format = random.pick(&[MeshFormat::Obj, MeshFormat::AsciiStl, MeshFormat::BinaryStl]);
        Solid::new(self.pieces, Some(Mesh { traits, triangles: self.triangles, scale, format }))
    }
}

fn centred(half_size: Vec3) -> Block {
    half_size.to_array().map(|half| Interval::around(0.0, half))
}

/// The two ends of an extent, each as thick as a wall.
fn walls(extent: Interval) -> [Interval; 2] {
    let thickness = 0.12 * extent.width();
    [Interval::new(extent.low, extent.low + thickness), Interval::new(extent.high - thickness, extent.high)]
}

fn bin(half_size: Vec3) -> Shape {
    let [x, y, z] = centred(half_size);
    let [back, front] = walls(x);
    let [right, left] = walls(y);
    let [floor, _] = walls(z);
    blocks("bin", &[[x, y, floor], [back, y, z], [front, y, z], [x, right, z], [x, left, z]])
}

fn l_shape(half_size: Vec3) -> Shape {
    let [x, y, z] = centred(half_size);
    blocks("L shape", &[[x, y, walls(z)[0]], [walls(x)[0], y, z]])
}

/// Two boxes that pass through each other, the second inside out, as a mirrored part is.
fn crossing_shells(half: Vec3) -> Shape {
    let mut shape = blocks("crossing shells", &[centred(vec3(half.x, 0.6 * half.y, 0.8 * half.z))]);
    let mirrored = blocks("", &[centred(vec3(0.6 * half.x, half.y, 0.7 * half.z))]);

    shape.pieces.extend(mirrored.pieces);
    shape.triangles.extend(mirrored.triangles.into_iter().map(|[a, b, c]| [c, b, a]));
    shape
}

fn octahedron(half_size: Vec3) -> Shape {
    let tips = [Vec3::X * half_size.x, Vec3::Y * half_size.y, Vec3::Z * half_size.z];
    let equator = [tips[0], tips[1], -tips[0], -tips[1]];

    let mut triangles = Vec::new();
    for (index, &corner) in equator.iter().enumerate() {
        let next = equator[(index + 1) % equator.len()];
        triangles.extend([[corner, next, tips[2]], [next, corner, -tips[2]]]);
    }

    let points = tips.into_iter().flat_map(|tip| [tip, -tip]).collect();
    let inradius = 1.0 / vec3(1.0, 1.0, 1.0).divided_by(half_size).norm();
    let piece = Piece { shape: Convex::Hull { points, inradius }, solid_from_piece: Pose::IDENTITY };
    Shape { name: "convex mesh", pieces: vec![piece], triangles }
}

/// The union of boxes, with one closed surface.
fn blocks(name: &'static str, blocks: &[Block]) -> Shape {
    let piece = |block: &Block| Piece {
        shape: Convex::Box { half_size: Vec3::from_array(block.map(Interval::width)) * 0.5 },
        solid_from_piece: Pose::shift(Vec3::from_array(block.map(Interval::middle))),
    };

    // The boxes' faces cut space into cells. The surface lies between the full cells and the empty ones.
    let [xs, ys, zs] = [0, 1, 2].map(|axis| {
        let mut cuts: Vec<f64> = blocks.iter().flat_map(|block| [block[axis].low, block[axis].high]).collect();
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        cuts.array_windows().map(|&[low, high]| Interval::new(low, high)).collect::<Vec<_>>()
    });

    let mut triangles = Vec::new();
    for &x in &xs {
        for &y in &ys {
            for &z in &zs {
                triangles.extend(outer_faces([x, y, z], blocks));
            }
        }
    }
    Shape { name, pieces: blocks.iter().map(piece).collect(), triangles }
}

fn outer_faces(cell: Block, blocks: &[Block]) -> Vec<[Vec3; 3]> {
    let is_full = |point: [f64; 3]| blocks.iter().any(|block| (0..3).all(|axis| block[axis].contains(point[axis])));
    let centre = cell.map(Interval::middle);
    if !is_full(centre) {
        return Vec::new();
    }

    let mut triangles = Vec::new();
    for axis in 0..3 {
        let u = cell[(axis + 1) % 3];
        let v = cell[(axis + 2) % 3];
        for (level, faces_up) in [(cell[axis].low, false), (cell[axis].high, true)] {
            let mut beyond = centre;
            beyond[axis] = if faces_up { level.next_up() } else { level.next_down() };
            if is_full(beyond) {
                continue;
            }

            let mut corners = [[u.low, v.low], [u.high, v.low], [u.high, v.high], [u.low, v.high]].map(|[u, v]| {
                let mut corner = [level, u, v];
                corner.rotate_right(axis);
                Vec3::from_array(corner)
            });
            if !faces_up {
                corners.reverse();
            }
            let [a, b, c, d] = corners;
            triangles.extend([[a, b, c], [a, c, d]]);
        }
    }
    triangles
}
