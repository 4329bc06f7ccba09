//! One part of a link or an object: a primitive, or a mesh whose convex pieces are known.

use super::{Convex, Pose, Vec3, distance};

#[derive(Clone, Debug)]
pub struct Piece {
    pub shape: Convex,
    pub solid_from_piece: Pose,
}

#[derive(Clone, Copy, Debug)]
pub enum MeshFormat {
    Obj,
    AsciiStl,
    BinaryStl,
}

/// What the product is told of a mesh. The judge never reads it.
#[derive(Clone, Debug)]
pub struct Mesh {
    /// What kind of mesh this is, for the report.
    pub traits: Vec<&'static str>,
    pub triangles: Vec<[Vec3; 3]>,
    /// The file holds the triangles divided by this.
    pub scale: Vec3,
    pub format: MeshFormat,
}

#[derive(Clone, Debug)]
pub struct Solid {
    pub body_from_solid: Pose,
    pub pieces: Vec<Piece>,
    pub mesh: Option<Mesh>,
    pub bounding_radius: f64,
    /// Whether `clearance:` takes each piece for a part of its own. The generator sets this only where the manual's
    /// division of a mesh by tangent planes is known to give those pieces.
    pub pieces_are_parts: bool,
}

impl Solid {
    pub fn primitive(shape: Convex) -> Self {
        Self::new(vec![Piece { shape, solid_from_piece: Pose::IDENTITY }], None)
    }

    pub fn new(pieces: Vec<Piece>, mesh: Option<Mesh>) -> Self {
        let mut bounding_radius = 0.0_f64;
        for piece in &pieces {
            bounding_radius =
                bounding_radius.max(piece.solid_from_piece.position.norm() + piece.shape.bounding_radius());
        }
        Self { body_from_solid: Pose::IDENTITY, pieces, mesh, bounding_radius, pieces_are_parts: false }
    }

    pub fn at(self, body_from_solid: Pose) -> Self {
        Self { body_from_solid, ..self }
    }

    /// The parts that `clearance:` tells apart.
    pub fn parts(&self) -> Vec<Self> {
        let part = |pieces: &[Piece]| Self::new(pieces.to_vec(), None).at(self.body_from_solid);
        let pieces_per_part = if self.pieces_are_parts { 1 } else { self.pieces.len() };
        self.pieces.chunks(pieces_per_part).map(part).collect()
    }

    /// How far the solid reaches from its body's origin.
    pub fn reach(&self) -> f64 {
        self.body_from_solid.position.norm() + self.bounding_radius
    }

    /// The distance to another solid, or 0 in overlap. Above `enough` it may be only a lower bound.
    pub fn gap(&self, world_from_body: &Pose, other: &Self, world_from_other: &Pose, enough: f64) -> f64 {
        let between =
            *world_from_body * self.body_from_solid.position - *world_from_other * other.body_from_solid.position;
        let between_spheres = between.norm() - self.bounding_radius - other.bounding_radius;
        if between_spheres > enough {
            return between_spheres;
        }
        self.least_over_pieces(world_from_body, other, world_from_other, distance)
    }

    /// Whether the solids overlap so far that no shift by `depth` would part them.
    pub fn penetrates(&self, world_from_body: &Pose, other: &Self, world_from_other: &Pose, depth: f64) -> bool {
        let between_cores =
            |a: &Convex, b: &Convex, a_from_b| distance(&a.eroded(depth / 2.0), &b.eroded(depth / 2.0), a_from_b);
        self.least_over_pieces(world_from_body, other, world_from_other, between_cores) == 0.0
    }

    fn least_over_pieces(
        &self,
        world_from_body: &Pose,
        other: &Self,
        world_from_other: &Pose,
        measure: impl Fn(&Convex, &Convex, Pose) -> f64,
    ) -> f64 {
        let self_from_other =
            (*world_from_body * self.body_from_solid).inverse() * *world_from_other * other.body_from_solid;

        let mut least = f64::INFINITY;
        for a in &self.pieces {
            let a_from_other = a.solid_from_piece.inverse() * self_from_other;
            for b in &other.pieces {
                least = least.min(measure(&a.shape, &b.shape, a_from_other * b.solid_from_piece));
            }
        }
        least
    }
}
