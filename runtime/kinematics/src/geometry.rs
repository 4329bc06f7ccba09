//! The shapes of all bodies of a world, and queries between them at a configuration.

use std::sync::Arc;

use taskc_ir::{BodyId, Interval, Mesh, Owner, Part, Shape, World};

use crate::{Ball, BodyShape, Iso, Lever, Proximity, Tree};

/// The shapes of robot links, kept from one world to the next.
#[derive(Default)]
pub struct ShapeCache {
    links: Vec<CachedLink>,
}

struct CachedLink {
    parts: Vec<Part>,
    /// Parts name their meshes by number, which means another mesh in another world.
    meshes: Vec<Mesh>,
    shape: Arc<BodyShape>,
}

impl ShapeCache {
    fn shape(&mut self, parts: &[Part], world: &World) -> Arc<BodyShape> {
        let meshes = parts.iter().filter_map(|part| match part.shape {
            Shape::Mesh { mesh, .. } => Some(&world.meshes[mesh]),
            _ => None,
        });
        let is_same = |link: &&CachedLink| {
            link.parts == parts && meshes.clone().zip(&link.meshes).all(|(a, b)| is_same_mesh(a, b))
        };
        if let Some(link) = self.links.iter().find(is_same) {
            return link.shape.clone();
        }

        let shape = Arc::new(BodyShape::new(parts, world));
        self.links.push(CachedLink { parts: parts.to_vec(), meshes: meshes.cloned().collect(), shape: shape.clone() });
        shape
    }
}

/// Shared storage saves comparing every vertex.
fn is_same_mesh(a: &Mesh, b: &Mesh) -> bool {
    Arc::ptr_eq(&a.vertices, &b.vertices) && Arc::ptr_eq(&a.triangles, &b.triangles) || a == b
}

/// The true shape of every body of a world.
pub struct Geometry<'a> {
    pub world: &'a World,
    pub shapes: Vec<Arc<BodyShape>>,
}

impl<'a> Geometry<'a> {
    pub fn new(world: &'a World, cache: &mut ShapeCache) -> Self {
        let shape = |body: &taskc_ir::Body| match body.owner {
            Owner::Robot(_) => cache.shape(&body.parts, world),
            Owner::Object(_) => Arc::new(BodyShape::new(&body.parts, world)),
        };
        Self { world, shapes: world.bodies.iter().map(shape).collect() }
    }

    #[inline]
    pub fn pose(&self, tree: &Tree, poses: &[Iso], body: BodyId) -> Iso {
        tree.pose(poses, self.world.bodies[body].frame)
    }

    #[inline]
    pub fn rig(&self, tree: &Tree, body: BodyId) -> usize {
        tree.mounts[self.world.bodies[body].frame].rig
    }

    /// The ball around a body, on its rig.
    pub fn ball(&self, tree: &Tree, body: BodyId) -> Ball {
        self.shapes[body].ball.moved(&tree.mounts[self.world.bodies[body].frame].rig_from_frame)
    }

    /// The levers of the joints between two bodies, while the variables stay within `extents`.
    pub fn levers(&self, tree: &Tree, bodies: [BodyId; 2], extents: &[Interval]) -> Vec<Lever> {
        let common = tree.common_rig(self.rig(tree, bodies[0]), self.rig(tree, bodies[1]));
        let levers =
            bodies.into_iter().flat_map(|body| tree.levers(self.rig(tree, body), self.ball(tree, body), extents));
        levers.filter(|lever| lever.rig > common).collect()
    }

    /// Both shapes, and the second's pose in the first's frame.
    #[inline]
    pub fn pair(&self, tree: &Tree, poses: &[Iso], [a, b]: [BodyId; 2]) -> (&BodyShape, &BodyShape, Iso) {
        (&self.shapes[a], &self.shapes[b], self.pose(tree, poses, a).inv_mul(&self.pose(tree, poses, b)))
    }

    /// How the nearest or most deeply overlapping parts lie, in the world, if their gap is at most `limit`.
    pub fn proximity(&self, tree: &Tree, poses: &[Iso], bodies: [BodyId; 2], limit: f64) -> Option<Proximity> {
        let (a, b, pose) = self.pair(tree, poses, bodies);
        let nearest = a.proximities(b, &pose, limit).into_iter().min_by(|a, b| a.gap.total_cmp(&b.gap));
        nearest.map(|found| found.moved(&self.pose(tree, poses, bodies[0])))
    }
}
