//! Queries between two solids, each convex or a mesh.
//!
//! Meshes are searched by branch and bound over both hierarchies at once. Everywhere, `pose` places the second solid in
//! the frame of the first.

use std::ops::ControlFlow;

use nalgebra::Matrix3;
use taskc_ir::{CONTACT_DEPTH, Shape, World};

use crate::convex::TOUCHING;
use crate::mesh::{Bounds, Node};
use crate::{Ball, Convex, Iso, Proximity, TriangleTree, Vec3, apply, unapply};

/// The depth of an overlap is found to within these metres, and this share of it.
const DEPTH_PRECISION: f64 = 1e-8;
const RELATIVE_DEPTH_PRECISION: f64 = 0.002;
/// A further direction is searched only if this share of the best shift so far frees the solids along it.
const WORTHWHILE: f64 = 0.99;

#[derive(Debug)]
pub enum Solid {
    Convex(Convex),
    Mesh(Box<TriangleTree>),
}

/// A solid, or the part of a mesh under one node.
#[derive(Clone, Copy)]
enum Piece<'a> {
    Convex(&'a Convex, &'a Bounds),
    Node(&'a TriangleTree, &'a Node),
}

impl<'a> Piece<'a> {
    fn bounds(&self) -> &'a Bounds {
        match *self {
            Self::Convex(_, bounds) => bounds,
            Self::Node(_, node) => &node.bounds,
        }
    }

    fn leaf(&self) -> Option<Convex> {
        match *self {
            Self::Convex(convex, _) => Some(*convex),
            Self::Node(mesh, node) if node.triangles.len() == 1 => {
                Some(Convex::Triangle(mesh.corners(node.triangles[0] as usize)))
            }
            Self::Node(..) => None,
        }
    }

    fn halves(&self) -> [Self; 2] {
        let Self::Node(mesh, node) = *self else { return [*self; 2] };
        mesh.children(node).each_ref().map(|child| Self::Node(mesh, child))
    }
}

/// Visits the pairs of convex pieces that are no further apart than `limit`, the nearer first.
struct Descent<'a, Visit> {
    pose: &'a Iso,
    turn: Matrix3<f64>,
    limit: f64,
    /// Returns the new limit, or stops.
    visit: Visit,
}

impl<Visit: FnMut(&Convex, &Convex, Proximity) -> ControlFlow<(), f64>> Descent<'_, Visit> {
    fn descend(&mut self, a: Piece, b: Piece) -> ControlFlow<()> {
        let first = a.leaf();
        let second = b.leaf();
        if let (Some(first), Some(second)) = (&first, &second) {
            let found = first.proximity(second, self.pose, self.limit, false);
            if found.gap <= self.limit {
                self.limit = (self.visit)(first, second, found)?;
            }
            return ControlFlow::Continue(());
        }

        let larger_first = a.bounds().half.norm_squared() > b.bounds().half.norm_squared();
        let split_first = first.is_none() && (second.is_some() || larger_first);
        let pairs = if split_first { a.halves().map(|half| (half, b)) } else { b.halves().map(|half| (a, half)) };
        let gaps = pairs.map(|(a, b)| a.bounds().gap(b.bounds(), &self.turn, &self.pose.translation.vector));

        // The nearer pair may lower the limit for the other.
        let order = if gaps[0] <= gaps[1] { [0, 1] } else { [1, 0] };
        for index in order {
            if gaps[index] <= self.limit {
                self.descend(pairs[index].0, pairs[index].1)?;
            }
        }
        ControlFlow::Continue(())
    }
}

fn shifted(pose: &Iso, shift: Vec3) -> Iso {
    Iso::from_parts((pose.translation.vector + shift).into(), pose.rotation)
}

impl Solid {
    pub fn new(shape: &Shape, world: &World) -> Self {
        Self::Convex(match *shape {
            Shape::Box { size } => Convex::Rounded { half: Vec3::from(size) / 2.0, radius: 0.0 },
            Shape::Sphere { radius } => Convex::Rounded { half: Vec3::zeros(), radius },
            Shape::Capsule { radius, length } => Convex::Rounded { half: Vec3::z() * length / 2.0, radius },
            Shape::Cylinder { radius, length } => Convex::Cylinder { radius, half_length: length / 2.0 },
            Shape::Mesh { mesh, scale } => return Self::Mesh(Box::new(TriangleTree::new(&world.meshes[mesh], scale))),
        })
    }

    pub fn ball(&self) -> Ball {
        let centre = Vec3::zeros();
        match self {
            Self::Convex(Convex::Rounded { half, radius }) => Ball { centre, radius: half.norm() + radius },
            Self::Convex(Convex::Cylinder { radius, half_length }) => {
                Ball { centre, radius: radius.hypot(*half_length) }
            }
            Self::Convex(other) => Ball { centre, radius: other.half_extents().norm() },
            Self::Mesh(mesh) => Ball::around(mesh.vertices.iter().map(|&centre| Ball { centre, radius: 0.0 })),
        }
    }

    /// The corners of the box around it, in its own frame.
    pub fn extent(&self) -> [Vec3; 2] {
        match self {
            Self::Convex(convex) => [-convex.half_extents(), convex.half_extents()],
            Self::Mesh(mesh) => {
                mesh.vertices.iter().fold([mesh.vertices[0]; 2], |[low, high], v| [low.inf(v), high.sup(v)])
            }
        }
    }

    fn bounds(&self) -> Bounds {
        match self {
            Self::Mesh(mesh) => mesh.root().bounds.clone(),
            Self::Convex(convex) => {
                let radius = convex.rounding();
                Bounds {
                    centre: Vec3::zeros(),
                    axes: Matrix3::identity(),
                    half: convex.half_extents().add_scalar(-radius),
                    radius,
                }
            }
        }
    }

    fn piece<'a>(&'a self, bounds: &'a Bounds) -> Piece<'a> {
        match self {
            Self::Convex(convex) => Piece::Convex(convex, bounds),
            Self::Mesh(mesh) => Piece::Node(mesh, mesh.root()),
        }
    }

    fn descend(
        &self,
        other: &Self,
        pose: &Iso,
        limit: f64,
        visit: impl FnMut(&Convex, &Convex, Proximity) -> ControlFlow<(), f64>,
    ) {
        let turn = pose.rotation.to_rotation_matrix().into_inner();
        let ours = self.bounds();
        let theirs = other.bounds();
        if ours.gap(&theirs, &turn, &pose.translation.vector) <= limit {
            let _ = Descent { pose, turn, limit, visit }.descend(self.piece(&ours), other.piece(&theirs));
        }
    }

    /// Two pieces whose surfaces are no further apart than `distance`.
    fn witness(&self, other: &Self, pose: &Iso, distance: f64) -> Option<[Convex; 2]> {
        let mut witness = None;
        self.descend(other, pose, distance, |a, b, _| {
            witness = Some([*a, *b]);
            ControlFlow::Break(())
        });
        witness
    }

    /// A lower bound on the distance between the surfaces, capped at `ceiling`. It is above `floor`, which must not
    /// be negative, exactly if the distance is, and then at least halfway from there to the distance.
    pub fn separation(&self, other: &Self, pose: &Iso, floor: f64, ceiling: f64) -> f64 {
        if let (Self::Convex(a), Self::Convex(b)) = (self, other) {
            return a.proximity(b, pose, ceiling, false).gap.min(ceiling);
        }
        let mut bound = ceiling;
        self.descend(other, pose, ceiling, |_, _, found| {
            bound = found.gap.min(0.5 * (floor + found.gap));
            if found.gap <= floor { ControlFlow::Break(()) } else { ControlFlow::Continue(bound) }
        });
        bound
    }

    /// Whether the gap stays above `least` however the two move by up to `sway` relative to each other.
    /// A negative `least` permits an overlap that so long a shift would undo.
    pub fn stays_apart(&self, other: &Self, pose: &Iso, least: f64, sway: f64) -> bool {
        if let (Self::Convex(a), Self::Convex(b)) = (self, other) {
            return a.proximity(b, pose, least + sway, least + sway < TOUCHING).gap > least + sway;
        }
        let Some(witness) = self.witness(other, pose, least.max(0.0) + sway) else { return true };
        // One shift must serve the whole sway, and so be longer than it.
        sway < -least
            && escapes(&witness, pose).any(|way| self.witness(other, &shifted(pose, way * -least), sway).is_none())
    }

    /// Whether one lies wholly inside the other's mesh, where the surfaces never meet.
    pub fn encloses_either(&self, other: &Self, pose: &Iso) -> bool {
        let points = |solid: &Self| match solid {
            Self::Convex(_) => vec![Vec3::zeros()],
            Self::Mesh(mesh) => mesh.shells().to_vec(),
        };
        // A point on the surface belongs to a body that rests there.
        let deep_inside = |solid: &Self, point: Vec3| {
            matches!(solid, Self::Mesh(mesh) if mesh.contains(&point))
                && solid.surface_gap(&point).0 > 2.0 * CONTACT_DEPTH
        };
        let is_mesh = |solid: &Self| matches!(solid, Self::Mesh(_));
        (is_mesh(self) && points(other).iter().any(|point| deep_inside(self, apply(pose, point))))
            || (is_mesh(other) && points(self).iter().any(|point| deep_inside(other, unapply(pose, point))))
    }

    /// How the nearest two pieces of the surfaces lie, and those pieces, if they are at most `limit` apart.
    pub(crate) fn nearest(&self, other: &Self, pose: &Iso, limit: f64) -> Option<(Proximity, [Convex; 2])> {
        let mut nearest = None;
        self.descend(other, pose, limit, |a, b, found| {
            nearest = Some((found, [*a, *b]));
            if found.gap <= 0.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(found.gap * (1.0 - 1e-9)) }
        });
        nearest
    }

    /// As [`Self::proximity`], but it allocates nothing, and so only bounds the depth of an overlap.
    pub fn approach(&self, other: &Self, pose: &Iso, limit: f64) -> Option<Proximity> {
        let (found, [a, b]) = match (self, other) {
            (Self::Convex(a), Self::Convex(b)) => (a.proximity(b, pose, limit, false), [*a, *b]),
            _ => self.nearest(other, pose, limit)?,
        };
        if found.gap >= TOUCHING {
            return Some(found).filter(|found| found.gap <= limit);
        }
        // The corner of a large face says nothing of where a small body touches it.
        let across = a.across_faces(&b, pose, found);
        let is_larger = a.half_extents().norm() > b.half_extents().norm();
        Some(Proximity { point: if is_larger { b.farthest(pose, &-across.normal) } else { across.point }, ..across })
    }

    fn surface_gap(&self, point: &Vec3) -> (f64, Vec3) {
        let dot = Self::Convex(Convex::Rounded { half: Vec3::zeros(), radius: 0.0 });
        let nearest = self.nearest(&dot, &shifted(&Iso::identity(), *point), f64::MAX);
        nearest.map_or((f64::MAX, Vec3::z()), |(found, _)| (found.gap, found.normal))
    }

    /// The signed distance of `point`, and the direction in which it grows.
    pub fn point_gap(&self, point: &Vec3) -> (f64, Vec3) {
        match self {
            Self::Convex(convex) => convex.point_gap(point),
            Self::Mesh(mesh) => {
                let (gap, normal) = self.surface_gap(point);
                if mesh.contains(point) { (-gap, -normal) } else { (gap, normal) }
            }
        }
    }

    /// The signed distance, in this solid's frame, if it is at most `limit`. With a mesh, the depth of an overlap is
    /// the shortest separating shift among a few dozen directions, and so may be a little too large.
    pub fn proximity(&self, other: &Self, pose: &Iso, limit: f64) -> Option<Proximity> {
        if let (Self::Convex(a), Self::Convex(b)) = (self, other) {
            return Some(a.proximity(b, pose, limit, true)).filter(|found| found.gap <= limit);
        }

        let nearest = self.nearest(other, pose, limit.max(0.0));
        let crossing = nearest.filter(|(found, _)| found.gap <= 0.0);
        if crossing.is_none() && !self.encloses_either(other, pose) {
            return nearest.map(|(found, _)| found);
        }

        let (found, witness) = crossing.or_else(|| self.nearest(other, pose, f64::MAX))?;
        let deepest = self.penetration(other, pose, found, &witness, crossing.is_some());
        (deepest.gap <= limit).then_some(deepest)
    }

    /// The shortest shift that is found to free two solids. `nearest` and `witness` say where their surfaces are
    /// nearest.
    fn penetration(
        &self,
        other: &Self,
        pose: &Iso,
        nearest: Proximity,
        witness: &[Convex; 2],
        surfaces_cross: bool,
    ) -> Proximity {
        let ours = self.ball();
        let theirs = other.ball();
        let surely_free =
            ours.radius + theirs.radius + (apply(pose, &theirs.centre) - ours.centre).norm() + CONTACT_DEPTH;

        let mut best = Proximity { gap: -surely_free, ..nearest };
        for way in escapes(witness, pose) {
            let frees = |length: f64| {
                let moved = shifted(pose, way * length);
                // So short a shift is not taken to put either wholly inside the other, which saves the test.
                let is_slight = surfaces_cross && length < 4.0 * CONTACT_DEPTH;
                self.witness(other, &moved, 0.0).is_none() && (is_slight || !self.encloses_either(other, &moved))
            };

            let longest = -best.gap * WORTHWHILE;
            if longest > DEPTH_PRECISION && frees(longest) {
                best = Proximity { gap: -shortest_length(longest, frees), normal: way, ..best };
            }
        }
        best
    }
}

/// Bisects for the least length that `frees`, which `long` does.
fn shortest_length(mut long: f64, frees: impl Fn(f64) -> bool) -> f64 {
    let mut short = 0.0;
    while long - short > DEPTH_PRECISION + RELATIVE_DEPTH_PRECISION * long {
        // Most overlaps are shallow, so it goes down in larger steps until one is too short.
        let middle = if short == 0.0 { long / 8.0 } else { 0.5 * (short + long) };
        if frees(middle) {
            long = middle;
        } else {
            short = middle;
        }
    }
    long
}

/// Directions in which to try shifting the second solid free, the likeliest first.
fn escapes([a, b]: &[Convex; 2], pose: &Iso) -> impl Iterator<Item = Vec3> {
    let theirs = b.face_normals().map(|normal| pose.rotation * normal);
    let faces: Vec<Vec3> = a.face_normals().chain(theirs).flat_map(|normal| [normal, -normal]).collect();
    // Towards the 26 neighbours of a cell in a grid.
    let compass = (0..27).filter_map(|i| {
        Vec3::new(f64::from(i % 3 - 1), f64::from(i / 3 % 3 - 1), f64::from(i / 9 - 1)).try_normalize(0.0)
    });
    std::iter::once(a.proximity(b, pose, f64::MAX, true).normal).chain(faces).chain(compass)
}
