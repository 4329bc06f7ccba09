//! What a sphere is tested against, each in its own frame.

use taskc_kinematics::{TriangleTree, Vec3};

use crate::frame::{Point, single};
use crate::simd::Lanes;

/// Shorter edges, and triangles of a smaller area, have no direction.
const DEGENERATE: f64 = 1e-14;

/// A sphere of a sphere tree, in depth-first order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SphereNode {
    pub centre: [f32; 3],
    pub outer: f32,
    pub inner: f32,
    /// It and everything under it, so a leaf has 1.
    pub size: u32,
}

pub(crate) trait Target {
    /// Whether it comes within `radius` of `centre` in any lane.
    fn is_near<V: Lanes>(&self, centre: Point<V>, radius: f32) -> bool;

    /// The lanes in which it may come within `outer` of `centre`; `None` if it surely comes within `inner` in one.
    fn suspects<V: Lanes>(&self, centre: Point<V>, outer: f32, inner: f32) -> Option<u32>;
}

/// The lanes in which a squared distance is under `radius`, which may be negative.
#[inline(always)]
fn within<V: Lanes>(squared: V, radius: f32) -> u32 {
    squared.below(V::splat(radius * radius.abs()))
}

/// A convex solid: all points within `rounding` of a core.
pub(crate) trait Primitive {
    fn rounding(&self) -> f32;
    fn squared_distance_to_core<V: Lanes>(&self, point: Point<V>) -> V;
}

impl<P: Primitive> Target for P {
    #[inline(always)]
    fn is_near<V: Lanes>(&self, centre: Point<V>, radius: f32) -> bool {
        let reach = radius + self.rounding();
        self.squared_distance_to_core(centre).below(V::splat(reach * reach)) != 0
    }

    #[inline(always)]
    fn suspects<V: Lanes>(&self, centre: Point<V>, outer: f32, inner: f32) -> Option<u32> {
        let squared = self.squared_distance_to_core(centre);
        let reach = outer + self.rounding();
        let lanes = squared.below(V::splat(reach * reach));
        if lanes != 0 && within(squared, inner + self.rounding()) != 0 { None } else { Some(lanes) }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct RoundedBox {
    pub half: [f32; 3],
    pub radius: f32,
}

#[inline(always)]
fn squared_distance_to_box<V: Lanes>(point: Point<V>, half: &[f32; 3]) -> V {
    let zero = V::splat(0.0);
    let excess = Point(point.0.abs(), point.1.abs(), point.2.abs()).minus(Point::splat(half));
    let outside = Point(excess.0.max(zero), excess.1.max(zero), excess.2.max(zero));
    outside.dot(outside)
}

impl Primitive for RoundedBox {
    #[inline(always)]
    fn rounding(&self) -> f32 {
        self.radius
    }

    #[inline(always)]
    fn squared_distance_to_core<V: Lanes>(&self, point: Point<V>) -> V {
        squared_distance_to_box(point, &self.half)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cylinder {
    pub radius: f32,
    pub half_length: f32,
}

impl Primitive for Cylinder {
    #[inline(always)]
    fn rounding(&self) -> f32 {
        0.0
    }

    #[inline(always)]
    fn squared_distance_to_core<V: Lanes>(&self, Point(x, y, z): Point<V>) -> V {
        let radial = (x.mul_add(x, y * y).sqrt() - V::splat(self.radius)).max(V::splat(0.0));
        let axial = (z.abs() - V::splat(self.half_length)).max(V::splat(0.0));
        radial.mul_add(radial, axial * axial)
    }
}

/// Another body's sphere tree.
pub(crate) struct Spheres<'a>(pub &'a [SphereNode]);

impl Spheres<'_> {
    /// As [`Target::suspects`]; with `STOP_AT_FIRST` it stops at the first leaf in reach.
    #[inline(always)]
    fn visit<V: Lanes, const STOP_AT_FIRST: bool>(&self, centre: Point<V>, outer: f32, inner: f32) -> Option<u32> {
        let mut index = 0;
        let mut lanes = 0;

        while let Some(node) = self.0.get(index) {
            let apart = centre.minus(Point::splat(&node.centre));
            let reach = outer + node.outer;
            let squared = apart.dot(apart);
            let near = squared.below(V::splat(reach * reach));
            if near == 0 {
                index += node.size as usize;
                continue;
            }

            if node.size == 1 {
                if STOP_AT_FIRST || within(squared, inner + node.inner) != 0 {
                    return None;
                }
                lanes |= near;
            }
            index += 1;
        }
        Some(lanes)
    }
}

impl Target for Spheres<'_> {
    #[inline(always)]
    fn is_near<V: Lanes>(&self, centre: Point<V>, radius: f32) -> bool {
        self.visit::<V, true>(centre, radius, 0.0).is_none()
    }

    #[inline(always)]
    fn suspects<V: Lanes>(&self, centre: Point<V>, outer: f32, inner: f32) -> Option<u32> {
        self.visit::<V, false>(centre, outer, inner)
    }
}

/// A box of a mesh's bounding volume hierarchy (BVH), in depth-first order. A leaf has `size` 1 and one triangle.
#[derive(Debug)]
struct BoxNode {
    centre: [f32; 3],
    half: [f32; 3],
    size: u32,
    triangle: u32,
}

#[derive(Debug)]
struct Edge {
    from: [f32; 3],
    direction: [f32; 3],
    length: f32,
    /// In the triangle's plane, pointing away from it.
    outward: [f32; 3],
}

#[derive(Debug)]
struct Triangle {
    normal: [f32; 3],
    edges: [Edge; 3],
}

impl Triangle {
    fn new(corners: [Vec3; 3]) -> Self {
        let normal =
            (corners[1] - corners[0]).cross(&(corners[2] - corners[0])).try_normalize(DEGENERATE).unwrap_or_default();
        let edge = |index: usize| {
            let along = corners[(index + 1) % 3] - corners[index];
            let direction = along.try_normalize(DEGENERATE).unwrap_or_default();
            let outward = single(&direction.cross(&normal));
            Edge { from: single(&corners[index]), direction: single(&direction), length: along.norm() as f32, outward }
        };
        Self { normal: single(&normal), edges: [edge(0), edge(1), edge(2)] }
    }

    #[inline(always)]
    fn squared_distance<V: Lanes>(&self, point: Point<V>) -> V {
        let zero = V::splat(0.0);
        let mut to_rim = V::splat(f32::MAX);
        let mut outside = V::splat(f32::MIN);
        for edge in &self.edges {
            let offset = point.minus(Point::splat(&edge.from));
            let direction = Point::splat(&edge.direction);
            let along = offset.dot(direction).max(zero).min(V::splat(edge.length));
            let away = offset.minus(direction.times(along));
            to_rim = to_rim.min(away.dot(away));
            outside = outside.max(offset.dot(Point::splat(&edge.outward)));
        }

        // Inside all three edges, the nearest point is on the face.
        let height = point.minus(Point::splat(&self.edges[0].from)).dot(Point::splat(&self.normal));
        outside.if_below(zero, height * height, to_rim)
    }
}

/// The surface of a fixed mesh, as concave as it is.
#[derive(Debug)]
pub(crate) struct Triangles {
    nodes: Vec<BoxNode>,
    triangles: Vec<Triangle>,
}

impl Triangles {
    pub fn new(mesh: &TriangleTree) -> Self {
        let mut corners: Vec<[Vec3; 3]> = (0..mesh.triangles.len()).map(|triangle| mesh.corners(triangle)).collect();
        let mut this =
            Self { nodes: Vec::with_capacity(2 * corners.len()), triangles: Vec::with_capacity(corners.len()) };
        this.add_subtree(&mut corners);
        this
    }

    /// Adds a box around `triangles`, and splits them at the median along its longest side.
    fn add_subtree(&mut self, triangles: &mut [[Vec3; 3]]) {
        let mut low = triangles[0][0];
        let mut high = low;
        for corner in triangles.as_flattened() {
            low = low.inf(corner);
            high = high.sup(corner);
        }
        self.nodes.push(BoxNode {
            centre: single(&((low + high) / 2.0)),
            half: single(&((high - low) / 2.0)),
            size: 2 * triangles.len() as u32 - 1,
            triangle: self.triangles.len() as u32,
        });
        if let [only] = *triangles {
            self.triangles.push(Triangle::new(only));
            return;
        }

        let axis = (high - low).imax();
        let middle = triangles.len() / 2;
        let along = |[a, b, c]: &[Vec3; 3]| a[axis] + b[axis] + c[axis];
        triangles.select_nth_unstable_by(middle, |a, b| along(a).total_cmp(&along(b)));

        let (first, second) = triangles.split_at_mut(middle);
        self.add_subtree(first);
        self.add_subtree(second);
    }
}

impl Target for Triangles {
    #[inline(always)]
    fn is_near<V: Lanes>(&self, centre: Point<V>, radius: f32) -> bool {
        self.suspects(centre, radius, radius).is_none()
    }

    #[inline(always)]
    fn suspects<V: Lanes>(&self, centre: Point<V>, outer: f32, inner: f32) -> Option<u32> {
        let mut index = 0;
        let mut lanes = 0;

        while let Some(node) = self.nodes.get(index) {
            let squared = squared_distance_to_box(centre.minus(Point::splat(&node.centre)), &node.half);
            // A lane that is suspect already has only the inner radius left to ask about.
            if within(squared, outer) & !lanes | within(squared, inner) == 0 {
                index += node.size as usize;
                continue;
            }

            if node.size == 1 {
                let squared = self.triangles[node.triangle as usize].squared_distance(centre);
                if within(squared, inner) != 0 {
                    return None;
                }
                lanes |= within(squared, outer);
            }
            index += 1;
        }
        Some(lanes)
    }
}
