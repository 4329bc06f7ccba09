//! What lies inside a mesh.
//!
//! For a clean mesh that is the generalised winding number (Jacobson, Kavan and Sorkine-Hornung, 2013). Real files have
//! holes, cracks and mirrored parts, whose windings cancel where there is matter. So a point that the winding number
//! leaves outside is asked about twice more, and in doubt it is inside:
//!
//! 1. Does a closed shell wrap it that is no proper cavity?
//! 2. If the mesh is not closed: do most rays from it cross the surface an odd number of times, or do all hit it?

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::sync::OnceLock;

use taskc_ir::DisjointSets;

use crate::mesh::Bounds;
use crate::{Iso, Solid, TriangleTree, Vec3};

/// The lines through a point that vote on it. Each makes two rays.
const LINES: usize = 16;
/// A point is sealed in even if this many rays slip out through cracks.
const LEAKS: usize = 1;

/// Why it is not certain what lies inside a mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// It has holes or cracks, or triangles that are wound against their neighbours.
    NotClosed,
    /// It has shells that cross, and are wound against each other.
    OpposedShells,
}

/// What is worked out about a mesh when it is first needed.
#[derive(Debug, Default)]
pub(crate) struct Interior {
    is_closed: OnceLock<bool>,
    /// The closed ones, the smallest first. Empty if the whole mesh is one piece.
    shells: OnceLock<Vec<Shell>>,
}

/// A closed, connected piece of the surface.
#[derive(Debug)]
struct Shell {
    surface: Solid,
    /// Negative if it is wound inwards.
    volume: f64,
    is_cavity: OnceLock<bool>,
}

/// How often a surface wraps around a point, as a share of all directions.
struct Wrapping {
    /// Triangles that face the point and those that face away cancel.
    winding: f64,
    /// They add up.
    cover: f64,
}

impl TriangleTree {
    pub fn contains(&self, point: &Vec3) -> bool {
        let Some(Wrapping { winding, cover }) = self.wrapping(point) else { return false };
        if winding.abs() > 0.5 {
            return true;
        }
        if cover <= 0.5 {
            return false;
        }

        let shells = self.closed_shells();
        let wraps = |shell: &Shell| match &shell.surface {
            Solid::Mesh(mesh) => mesh.wrapping(point).is_some_and(|wrapping| wrapping.winding.abs() > 0.5),
            Solid::Convex(_) => false,
        };
        match shells.iter().position(wraps) {
            Some(innermost) => !is_cavity(shells, innermost),
            None => !self.is_closed() && self.rays_say_inside(point),
        }
    }

    pub fn doubt(&self) -> Option<Doubt> {
        if !self.is_closed() {
            return Some(Doubt::NotClosed);
        }
        let shells = self.closed_shells();
        let has_outward = shells.iter().any(|shell| shell.volume > 0.0);
        let has_opposed = (0..shells.len()).any(|index| shells[index].volume < 0.0 && !is_cavity(shells, index));
        (has_outward && has_opposed).then_some(Doubt::OpposedShells)
    }

    /// Whether its triangles run along each edge as often one way as the other.
    pub fn is_closed(&self) -> bool {
        *self.interior.is_closed.get_or_init(|| has_no_border(&self.triangles))
    }

    /// `None` outside the box around the mesh.
    fn wrapping(&self, point: &Vec3) -> Option<Wrapping> {
        let Bounds { centre, axes, half, .. } = &self.root().bounds;
        if (axes.tr_mul(&(point - centre)).abs() - half).max() > 0.0 {
            return None;
        }

        let towards = |vertex: &Vec3| (vertex - point).try_normalize(0.0).unwrap_or_default();
        let rays: Vec<Vec3> = self.vertices.iter().map(towards).collect();
        let mut wrapping = Wrapping { winding: 0.0, cover: 0.0 };
        for triangle in &self.triangles {
            // Van Oosterom and Strackee's formula.
            let [a, b, c] = triangle.map(|vertex| rays[vertex as usize]);
            let solid_angle = 2.0 * a.dot(&b.cross(&c)).atan2(1.0 + a.dot(&b) + b.dot(&c) + c.dot(&a));
            wrapping.winding += solid_angle / (4.0 * PI);
            wrapping.cover += solid_angle.abs() / (4.0 * PI);
        }
        Some(wrapping)
    }

    fn rays_say_inside(&self, point: &Vec3) -> bool {
        let mut odd = 0;
        let mut free = 0;
        for line in 0..LINES {
            let crossings = self.crossings(point, &spread_direction(line));
            let behind = crossings.partition_point(|crossing| crossing.at < 0.0);
            for count in [behind, crossings.len() - behind] {
                odd += count % 2;
                free += usize::from(count == 0);
            }
        }
        odd > LINES || free <= LEAKS
    }

    fn closed_shells(&self) -> &[Shell] {
        self.interior.shells.get_or_init(|| {
            let pieces = self.pieces();
            if pieces.len() == 1 {
                return Vec::new();
            }

            let mut shells = Vec::new();
            for piece in pieces {
                let mesh = self.submesh(&piece);
                if mesh.is_closed() {
                    let volume = mesh.signed_volume() * if self.is_mirrored { -1.0 } else { 1.0 };
                    shells.push(Shell { surface: Solid::Mesh(Box::new(mesh)), volume, is_cavity: OnceLock::new() });
                }
            }
            shells.sort_by(|a, b| a.volume.abs().total_cmp(&b.volume.abs()));
            shells
        })
    }

    /// The triangles, in groups that hang together by edges that exactly two of them share. So two shells stay two
    /// where they have a corner or an edge in common.
    fn pieces(&self) -> Vec<Vec<u32>> {
        let mut sides: Vec<([u32; 2], u32)> = Vec::with_capacity(3 * self.triangles.len());
        for (triangle, &corners) in (0..).zip(&self.triangles) {
            sides.extend(edges(corners).map(|[from, to]| ([from.min(to), from.max(to)], triangle)));
        }
        sides.sort_unstable();

        let mut sets = DisjointSets::new(self.triangles.len());
        for sharing in sides.chunk_by(|a, b| a.0 == b.0) {
            if let [(_, first), (_, second)] = *sharing {
                sets.join(first, second);
            }
        }

        let mut pieces: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        for triangle in 0..self.triangles.len() as u32 {
            pieces.entry(sets.leader(triangle)).or_default().push(triangle);
        }
        pieces.into_values().collect()
    }

    fn signed_volume(&self) -> f64 {
        let cones = (0..self.triangles.len()).map(|triangle| self.corners(triangle).map(|it| it - self.vertices[0]));
        cones.map(|[a, b, c]| a.dot(&b.cross(&c)) / 6.0).sum()
    }
}

/// A cavity is wound inwards and touches no larger shell. A shell that crosses a larger one is a mirrored part.
fn is_cavity(shells: &[Shell], index: usize) -> bool {
    let shell = &shells[index];
    let larger = &shells[index + 1..];
    let is_apart = |other: &Shell| shell.surface.stays_apart(&other.surface, &Iso::identity(), 0.0, 0.0);
    *shell.is_cavity.get_or_init(|| shell.volume < 0.0 && !larger.is_empty() && larger.iter().all(is_apart))
}

fn edges([a, b, c]: [u32; 3]) -> [[u32; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

/// Each edge adds a hash of itself and takes away that of its reverse, which spares sorting them.
fn has_no_border(triangles: &[[u32; 3]]) -> bool {
    // The finaliser of SplitMix64.
    let hash = |from: u32, to: u32| {
        let mut bits = u64::from(from) << 32 | u64::from(to);
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ bits >> 31
    };
    let mut sum = 0_u64;
    for [from, to] in triangles.iter().flat_map(|&corners| edges(corners)) {
        sum = sum.wrapping_add(hash(from, to)).wrapping_sub(hash(to, from));
    }
    sum == 0
}

/// One of [`LINES`] directions on a Fibonacci spiral over the upper half of the sphere. None lies along an axis.
fn spread_direction(line: usize) -> Vec3 {
    let place = line as f64 + 0.5;
    let height = place / LINES as f64;
    let golden_angle = PI * (3.0 - 5.0_f64.sqrt());
    let (sin, cos) = (place * golden_angle).sin_cos();
    let across = (1.0 - height * height).sqrt();
    Vec3::new(across * cos, across * sin, height)
}

#[cfg(test)]
mod tests {
    use taskc_fixtures::Dice;
    use taskc_ir::Mesh;

    use super::*;

    type Soup = Vec<[Vec3; 3]>;

    /// The twelve triangles of a box, wound outwards. The last two are its top.
    fn cuboid(centre: Vec3, half: Vec3) -> Soup {
        let mut soup = Vec::new();
        for axis in 0..3 {
            for sense in [-1.0, 1.0] {
                let [out, u, v] = [0, 1, 2].map(|next| Vec3::ith((axis + next) % 3, 1.0).component_mul(&half));
                let corner = |a: f64, b: f64| centre + out * sense + u * a * sense + v * b;
                soup.push([corner(-1.0, -1.0), corner(1.0, -1.0), corner(1.0, 1.0)]);
                soup.push([corner(-1.0, -1.0), corner(1.0, 1.0), corner(-1.0, 1.0)]);
            }
        }
        soup
    }

    fn flipped(soup: Soup) -> Soup {
        soup.into_iter().map(|[a, b, c]| [a, c, b]).collect()
    }

    /// Corners at the same place become one, as in a file that was read.
    fn welded(soup: &Soup, scale: [f64; 3]) -> TriangleTree {
        let mut vertices: Vec<[f32; 3]> = Vec::new();
        let mut index_of = |corner: Vec3| {
            let corner: [f32; 3] = corner.cast().into();
            if !vertices.contains(&corner) {
                vertices.push(corner);
            }
            vertices.iter().position(|known| *known == corner).unwrap() as u32
        };
        let triangles = soup.iter().map(|triangle| triangle.map(&mut index_of)).collect();
        TriangleTree::new(&Mesh { vertices: vertices.into(), triangles }, scale)
    }

    #[test]
    fn crossing_boxes_are_solid_however_they_are_wound_and_welded() {
        let mut counts = [0, 0];
        for seed in 0..120 {
            let mut dice = Dice::new(seed);
            let half = Vec3::new(0.5, 0.4, 0.3);
            let centres = [Vec3::zeros(), Vec3::new(0.3, 0.2, 0.1) + dice.vector(0.05)];
            let mut soup = [cuboid(centres[0], half), flipped(cuboid(centres[1], half))].concat();

            for triangle in &mut soup {
                if seed % 2 == 1 && dice.below(2) == 0 {
                    triangle.swap(1, 2);
                }
                if seed % 4 >= 2 {
                    *triangle = triangle.map(|corner| corner + dice.vector(1e-4));
                }
            }

            let mesh = welded(&soup, [1.0; 3]);
            assert!(mesh.doubt().is_some());
            for _ in 0..50 {
                let point = dice.vector(0.8);
                let outside = centres.map(|centre| ((point - centre).abs() - half).max());
                let outside = outside[0].min(outside[1]);
                // Where the winding is mixed, a point just outside may be taken as inside, which is safe.
                if !(-0.01..0.15).contains(&outside) {
                    assert_eq!(mesh.contains(&point), outside < 0.0, "seed {seed}: {point}");
                    counts[usize::from(outside < 0.0)] += 1;
                }
            }
        }
        assert!(counts.iter().all(|&count| count > 900), "{counts:?}");
    }

    #[test]
    fn a_cavity_is_free_also_in_a_mirror() {
        let hollow = [cuboid(Vec3::zeros(), Vec3::repeat(1.0)), flipped(cuboid(Vec3::zeros(), Vec3::repeat(0.9)))];
        for scale in [[1.0; 3], [-1.0, 1.0, 1.0]] {
            let mesh = welded(&hollow.concat(), scale);
            assert!(!mesh.contains(&Vec3::zeros()) && mesh.contains(&Vec3::repeat(0.95)));
            assert_eq!(mesh.doubt(), None);
        }
    }

    #[test]
    fn a_bin_is_filled_unless_its_walls_have_a_thickness() {
        let mut thin = cuboid(Vec3::zeros(), Vec3::repeat(1.0));
        thin.truncate(10);
        let point = Vec3::new(0.1, 0.2, -0.3);
        assert!(welded(&thin, [1.0; 3]).contains(&point));
        assert_eq!(welded(&thin, [1.0; 3]).doubt(), Some(Doubt::NotClosed));

        // Its rim is missing, so it is not closed either.
        let inner = flipped(thin.iter().map(|triangle| triangle.map(|corner| corner * 0.95)).collect());
        assert!(!welded(&[thin, inner].concat(), [1.0; 3]).contains(&point));
    }
}
