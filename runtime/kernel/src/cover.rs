//! The hierarchy of spheres around each body, and of boxes around a fixed mesh.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use taskc_ir::{BodyId, Owner};
use taskc_kinematics::{Ball, BodyShape, Geometry, Solid, apply};

use crate::fit::{self, Sphere};
use crate::target::Triangles;

/// A node with this many spheres or fewer has them as its children.
const LEAF_GROUP: usize = 4;

/// A sphere in a depth-first list. `size` counts it and everything under it, so a leaf has 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CoverNode {
    pub sphere: Sphere,
    pub size: u32,
}

#[derive(Default)]
pub(crate) struct Cover {
    spheres: OnceLock<Vec<CoverNode>>,
    /// For each part that is a mesh.
    triangles: OnceLock<Vec<Option<Arc<Triangles>>>>,
}

impl Cover {
    pub fn spheres(&self, shape: &BodyShape) -> &[CoverNode] {
        self.spheres.get_or_init(|| {
            let mut leaves = Vec::new();
            for part in &shape.parts {
                let placed = |sphere: Sphere| Sphere { centre: apply(&part.pose, &sphere.centre), ..sphere };
                leaves.extend(fit::spheres(&part.solid).into_iter().map(placed));
            }
            let mut nodes = Vec::new();
            nest(&mut leaves, &mut nodes);
            nodes
        })
    }

    pub fn triangles(&self, shape: &BodyShape, part: usize) -> Option<Arc<Triangles>> {
        let of =
            |solid: &Solid| if let Solid::Mesh(mesh) = solid { Some(Arc::new(Triangles::new(mesh))) } else { None };
        self.triangles.get_or_init(|| shape.parts.iter().map(|part| of(&part.solid)).collect())[part].clone()
    }
}

fn ball_around(spheres: &[Sphere]) -> Ball {
    Ball::around(spheres.iter().map(|sphere| Ball { centre: sphere.centre, radius: sphere.outer }))
}

fn nest(leaves: &mut [Sphere], nodes: &mut Vec<CoverNode>) {
    if let [sphere] = *leaves {
        return nodes.push(CoverNode { sphere, size: 1 });
    }
    let (Ball { centre, radius }, index) = (ball_around(leaves), nodes.len());
    nodes.push(CoverNode { sphere: Sphere { centre, outer: radius, inner: 0.0 }, size: 0 });
    if leaves.len() <= LEAF_GROUP {
        leaves.chunks_mut(1).for_each(|leaf| nest(leaf, nodes));
    } else {
        // Up to four children: a test between a node and its halves would seldom pay.
        for half in halve(leaves) {
            if half.len() <= LEAF_GROUP {
                nest(half, nodes);
            } else {
                halve(half).into_iter().for_each(|quarter| nest(quarter, nodes));
            }
        }
    }
    nodes[index].size = (nodes.len() - index) as u32;
}

fn halve(spheres: &mut [Sphere]) -> [&mut [Sphere]; 2] {
    let furthest_from = |from| {
        spheres.iter().map(|s| s.centre).max_by(|a, b| a.metric_distance(&from).total_cmp(&b.metric_distance(&from)))
    };
    let end = furthest_from(spheres[0].centre).unwrap_or_default();
    let axis = furthest_from(end).unwrap_or_default() - end;
    spheres.sort_by(|a, b| a.centre.dot(&axis).total_cmp(&b.centre.dot(&axis)));
    spheres.split_at_mut(spheres.len() / 2).into()
}

/// The covers of one world's bodies, each made when first needed. Those of robot links outlive the world.
#[derive(Default)]
pub struct Covers {
    links: Vec<(Arc<BodyShape>, Arc<Cover>)>,
    bodies: Vec<Arc<Cover>>,
}

impl Covers {
    /// Turns to `geometry`, and fits the meshes of links not seen before on up to `threads` threads (0: all cores).
    pub fn prepare(&mut self, geometry: &Geometry, threads: usize) {
        let known = self.links.len();
        self.bodies.clear();
        for (body, shape) in geometry.world.bodies.iter().zip(&geometry.shapes) {
            let is_link = matches!(body.owner, Owner::Robot(_));
            let cached =
                self.links.iter().find(|link| is_link && Arc::ptr_eq(&link.0, shape)).map(|link| link.1.clone());
            let cover = cached.unwrap_or_else(|| {
                let cover = Arc::<Cover>::default();
                self.links.extend(is_link.then(|| (shape.clone(), cover.clone())));
                cover
            });
            self.bodies.push(cover);
        }
        let meshes: Vec<_> = self.links[known..].iter().filter(|link| link.0.has_mesh()).collect();
        if threads != 1
            && meshes.len() > 1
            && let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(threads).build()
        {
            pool.install(|| meshes.par_iter().with_max_len(1).for_each(|(shape, cover)| _ = cover.spheres(shape)));
        }
    }

    pub(crate) fn of(&self, body: BodyId) -> &Cover {
        &self.bodies[body]
    }
}
