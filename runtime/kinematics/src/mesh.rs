//! A triangle mesh in a bounding-volume hierarchy (BVH) of oriented boxes, after OBBTree (Gottschalk, Lin and Manocha,
//! 1996). It grows only where queries go.

use std::collections::HashMap;
use std::sync::OnceLock;

use nalgebra::Matrix3;
use taskc_ir::DisjointSets;

use crate::interior::Interior;
use crate::{Vec3, perpendiculars};

/// The triangles from which a node's axes are found.
const AXIS_SAMPLES: usize = 128;

/// A box grown by `radius`, with its axes in the columns of `axes`.
#[derive(Clone, Debug)]
pub(crate) struct Bounds {
    pub centre: Vec3,
    pub axes: Matrix3<f64>,
    pub half: Vec3,
    pub radius: f64,
}

impl Bounds {
    fn around(axes: Matrix3<f64>, points: impl Iterator<Item = Vec3>) -> Self {
        let mut low = Vec3::repeat(f64::INFINITY);
        let mut high = Vec3::repeat(f64::NEG_INFINITY);
        for point in points {
            let local = axes.tr_mul(&point);
            low = low.inf(&local);
            high = high.sup(&local);
        }
        Self { centre: axes * (low + high) / 2.0, axes, half: ((high - low) / 2.0).add_scalar(1e-12), radius: 0.0 }
    }

    /// A lower bound on the distance to `other`, which `turn` and `shift` bring into this box's frame.
    #[inline]
    pub fn gap(&self, other: &Self, turn: &Matrix3<f64>, shift: &Vec3) -> f64 {
        let theirs = self.axes.tr_mul(&(turn * other.axes));
        let apart = self.axes.tr_mul(&(turn * other.centre + shift - self.centre));
        let spread = theirs.abs();
        // Each box against the other's shadow on its own axes.
        let ours = (apart.abs() - self.half - spread * other.half).map(|gap| gap.max(0.0));
        let others = (theirs.tr_mul(&apart).abs() - other.half - spread.tr_mul(&self.half)).map(|gap| gap.max(0.0));
        ours.norm_squared().max(others.norm_squared()).sqrt() - self.radius - other.radius
    }
}

#[derive(Debug)]
pub(crate) struct Node {
    pub bounds: Bounds,
    pub triangles: Vec<u32>,
    children: OnceLock<Box<[Node; 2]>>,
}

#[derive(Debug)]
pub struct TriangleTree {
    pub vertices: Vec<Vec3>,
    pub triangles: Vec<[u32; 3]>,
    root: OnceLock<Node>,
    shells: OnceLock<Vec<Vec3>>,
    /// Whether its scale has turned it inside out.
    pub(crate) is_mirrored: bool,
    pub(crate) interior: Interior,
}

impl TriangleTree {
    pub fn new(mesh: &taskc_ir::Mesh, scale: [f64; 3]) -> Self {
        let scaled = |vertex: &[f32; 3]| Vec3::from(vertex.map(f64::from)).component_mul(&Vec3::from(scale));
        let vertices = mesh.vertices.iter().map(scaled).collect();
        Self { is_mirrored: scale.iter().product::<f64>() < 0.0, ..Self::of(vertices, mesh.triangles.to_vec()) }
    }

    fn of(vertices: Vec<Vec3>, triangles: Vec<[u32; 3]>) -> Self {
        let root = OnceLock::new();
        Self { vertices, triangles, root, shells: OnceLock::new(), is_mirrored: false, interior: Interior::default() }
    }

    /// The mesh of some of its triangles, of which there must be one at least.
    pub(crate) fn submesh(&self, triangles: &[u32]) -> Self {
        let mut vertices = Vec::new();
        let mut renumbered = HashMap::new();
        let mut renumber = |vertex: u32| {
            *renumbered.entry(vertex).or_insert_with(|| {
                vertices.push(self.vertices[vertex as usize]);
                vertices.len() as u32 - 1
            })
        };
        let triangles =
            triangles.iter().map(|&triangle| self.triangles[triangle as usize].map(&mut renumber)).collect();
        Self::of(vertices, triangles)
    }

    #[inline]
    pub fn corners(&self, triangle: usize) -> [Vec3; 3] {
        self.triangles[triangle].map(|vertex| self.vertices[vertex as usize])
    }

    pub(crate) fn root(&self) -> &Node {
        self.root.get_or_init(|| self.node((0..self.triangles.len() as u32).collect()))
    }

    fn node(&self, triangles: Vec<u32>) -> Node {
        let corners = |triangle: &u32| self.corners(*triangle as usize);
        let axes = match triangles[..] {
            [only] => triangle_axes(corners(&only)),
            // A sample finds the directions well enough; the extents come from every corner.
            _ => principal_axes(triangles.iter().step_by(triangles.len().div_ceil(AXIS_SAMPLES)).flat_map(corners)),
        };
        Node { bounds: Bounds::around(axes, triangles.iter().flat_map(corners)), triangles, children: OnceLock::new() }
    }

    /// The halves of a node that has more than one triangle, split at the median along its longest axis.
    pub(crate) fn children<'a>(&self, node: &'a Node) -> &'a [Node; 2] {
        node.children.get_or_init(|| {
            let longest = node.bounds.axes.column(node.bounds.half.imax());
            let along =
                |&triangle: &u32| (self.corners(triangle as usize).iter().sum::<Vec3>().dot(&longest), triangle);
            let mut order: Vec<_> = node.triangles.iter().map(along).collect();

            let middle = order.len() / 2;
            order.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0));
            let half = |part: &[(f64, u32)]| self.node(part.iter().map(|&(_, triangle)| triangle).collect());
            Box::new([half(&order[..middle]), half(&order[middle..])])
        })
    }

    /// One point on each connected piece of the surface.
    pub(crate) fn shells(&self) -> &[Vec3] {
        self.shells.get_or_init(|| {
            let mut pieces = DisjointSets::new(self.vertices.len());
            for &[a, b, c] in &self.triangles {
                pieces.join(a, b);
                pieces.join(a, c);
            }
            let mut leaders: Vec<u32> = self.triangles.iter().map(|triangle| pieces.leader(triangle[0])).collect();
            leaders.sort_unstable();
            leaders.dedup();
            leaders.into_iter().map(|vertex| self.vertices[vertex as usize]).collect()
        })
    }
}

fn triangle_axes([a, b, c]: [Vec3; 3]) -> Matrix3<f64> {
    let edges = [b - a, c - b, a - c];
    let longest = edges.iter().max_by(|u, v| u.norm_squared().total_cmp(&v.norm_squared()));
    let x = longest.and_then(|edge| edge.try_normalize(1e-12)).unwrap_or(Vec3::x());
    let y = edges[0].cross(&edges[1]).cross(&x).try_normalize(1e-18).unwrap_or_else(|| perpendiculars(&x)[0]);
    Matrix3::from_columns(&[x, y, x.cross(&y)])
}

fn principal_axes(points: impl Iterator<Item = Vec3>) -> Matrix3<f64> {
    let mut count = 0.0;
    let mut sum = Vec3::zeros();
    let mut squares = Matrix3::zeros();
    for point in points {
        count += 1.0;
        sum += point;
        squares += point * point.transpose();
    }
    let spread = squares - sum * sum.transpose() / count;
    spread.try_symmetric_eigen(1e-9, 40).map_or(Matrix3::identity(), |eigen| eigen.eigenvectors)
}
