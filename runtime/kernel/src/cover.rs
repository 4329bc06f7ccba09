//! The sphere tree around each body, and the bounding volume hierarchy of a fixed mesh.
//!
//! A sphere tree is built from the top down, by splitting its leaves in half along the direction of their spread.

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
            add_subtree(&mut leaves, &mut nodes);
            nodes
        })
    }

    pub fn triangles(&self, shape: &BodyShape, part: usize) -> Option<Arc<Triangles>> {
        let hierarchy = |solid: &Solid| match solid {
            Solid::Mesh(mesh) => Some(Arc::new(Triangles::new(mesh))),
            Solid::Convex(_) => None,
        };
        let of_parts = self.triangles.get_or_init(|| shape.parts.iter().map(|part| hierarchy(&part.solid)).collect());
        of_parts[part].clone()
    }
}

fn ball_around(spheres: &[Sphere]) -> Ball {
    Ball::around(spheres.iter().map(|sphere| Ball { centre: sphere.centre, radius: sphere.outer }))
}

fn add_subtree(leaves: &mut [Sphere], nodes: &mut Vec<CoverNode>) {
    if let [sphere] = *leaves {
        nodes.push(CoverNode { sphere, size: 1 });
        return;
    }

    let index = nodes.len();
    let Ball { centre, radius } = ball_around(leaves);
    nodes.push(CoverNode { sphere: Sphere { centre, outer: radius, inner: 0.0 }, size: 0 });

    if leaves.len() <= LEAF_GROUP {
        leaves.chunks_mut(1).for_each(|leaf| add_subtree(leaf, nodes));
    } else {
        // Up to four children: a test between a node and its halves would seldom pay.
        for half in halve(leaves) {
            if half.len() <= LEAF_GROUP {
                add_subtree(half, nodes);
            } else {
                halve(half).into_iter().for_each(|quarter| add_subtree(quarter, nodes));
            }
        }
    }
    nodes[index].size = (nodes.len() - index) as u32;
}

/// Across the line between two spheres that are far apart.
fn halve(spheres: &mut [Sphere]) -> [&mut [Sphere]; 2] {
    let furthest_from = |from| {
        let centres = spheres.iter().map(|sphere| sphere.centre);
        centres.max_by(|a, b| a.metric_distance(&from).total_cmp(&b.metric_distance(&from)))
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
            let cover = if matches!(body.owner, Owner::Robot(_)) { self.link_cover(shape) } else { Arc::default() };
            self.bodies.push(cover);
        }

        let meshes: Vec<_> = self.links[known..].iter().filter(|(shape, _)| shape.has_mesh()).collect();
        if threads != 1
            && meshes.len() > 1
            && let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(threads).build()
        {
            pool.install(|| meshes.par_iter().with_max_len(1).for_each(|(shape, cover)| _ = cover.spheres(shape)));
        }
    }

    fn link_cover(&mut self, shape: &Arc<BodyShape>) -> Arc<Cover> {
        if let Some((_, cover)) = self.links.iter().find(|(known, _)| Arc::ptr_eq(known, shape)) {
            return cover.clone();
        }
        let cover = Arc::<Cover>::default();
        self.links.push((shape.clone(), cover.clone()));
        cover
    }

    pub(crate) fn of(&self, body: BodyId) -> &Cover {
        &self.bodies[body]
    }
}
