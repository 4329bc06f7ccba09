//! Static stability: whether a body stays where it is let go. Its centre of mass must lie over its support polygon, the
//! convex hull of where its lowest points touch level surfaces.
//!
//! A body is taken to be of one material throughout, and gravity to point along the world's -z.

use std::f64::consts::{PI, TAU};

use parry3d_f64::math::Vector2;
use parry3d_f64::transformation::try_convex_hull;
use taskc_ir::BodyId;

use crate::convex::{from_parry, to_parry};
use crate::{BodyShape, Convex, Geometry, Iso, Placed, Solid, Tree, Vec3, apply, unapply};

/// Points within this many metres of a surface stand on it.
const FLUSH: f64 = 5e-4;
/// A stable body has its centre of mass at least this far inside what carries it.
pub const LEAST_MARGIN: f64 = 1e-3;
/// A body does not roll off a round surface by itself, unless it is top-heavy: that counts as flat for this far.
const ROLLING: f64 = 2.5e-3;
/// A surface is level if its normal's z is above this, which is 2.5 degrees.
const LEVEL: f64 = 0.999;
const RIM_POINTS: usize = 24;
/// The outline of a footprint is probed, and copies of it shrunk by these factors, for a body that overhangs.
const RINGS: [f64; 5] = [1.0, 0.7, 0.45, 0.25, 0.1];
/// Probes lie just inside the outline, so that a body stands on its twin.
const INSET: f64 = 0.999;
/// The smallest facets of a fine mesh are not worth their tests.
const MOST_FACETS: usize = 200;

/// A way for a body to lie on a level surface.
#[derive(Clone, Copy, Debug)]
pub struct Face {
    /// In the body's frame.
    pub down: Vec3,
    /// How far the centre of mass is from tipping it.
    pub margin: f64,
}

impl Solid {
    fn volume_and_centre(&self) -> (f64, Vec3) {
        let centred = |volume: f64| (volume, Vec3::zeros());
        match self {
            Self::Convex(Convex::Rounded { half, radius }) => {
                centred(8.0 * half.product() + PI * radius * radius * (2.0 * half.sum() + 4.0 / 3.0 * radius))
            }
            Self::Convex(Convex::Cylinder { radius, half_length }) => centred(TAU * radius * radius * half_length),
            Self::Convex(Convex::Triangle(_)) => centred(0.0),
            Self::Mesh(mesh) => {
                // From the middle, so that holes in the surface matter little.
                let middle = self.extent().iter().sum::<Vec3>() / 2.0;
                let mut volume = 0.0;
                let mut moment = Vec3::zeros();
                for triangle in 0..mesh.triangles.len() {
                    // The signed tetrahedron between the triangle and the middle.
                    let [a, b, c] = mesh.corners(triangle).map(|corner| corner - middle);
                    let own_volume = a.dot(&b.cross(&c)) / 6.0;
                    volume += own_volume;
                    moment += (a + b + c) * (own_volume / 4.0);
                }
                if volume.abs() > 1e-15 { (volume.abs(), middle + moment / volume) } else { (0.0, middle) }
            }
        }
    }
}

impl Placed {
    /// Points of the surface in the body's frame, the furthest along `down` among them, each with the radius on which
    /// it would roll there.
    fn outline(&self, down: &Vec3) -> Vec<(Vec3, f64)> {
        let down = self.pose.rotation.inverse_transform_vector(down);
        let points: Vec<(Vec3, f64)> = match &self.solid {
            Solid::Convex(Convex::Rounded { half, radius }) => {
                let corner = |index: usize| {
                    Vec3::from_fn(|axis, _| if index >> axis & 1 == 0 { half[axis] } else { -half[axis] })
                };
                (0..8).map(|index| (corner(index) + down * *radius, *radius)).collect()
            }
            Solid::Convex(Convex::Cylinder { radius, half_length }) => {
                let first = down.y.atan2(down.x);
                let lies_on_side = down.z.abs() * half_length < FLUSH;
                let rolling = if lies_on_side { *radius } else { 0.0 };
                let rims = (0..RIM_POINTS).flat_map(|index| {
                    let (sin, cos) = (first + TAU * index as f64 / RIM_POINTS as f64).sin_cos();
                    [1.0, -1.0].map(|end| (Vec3::new(radius * cos, radius * sin, end * half_length), rolling))
                });
                rims.collect()
            }
            Solid::Convex(Convex::Triangle(corners)) => corners.iter().map(|&corner| (corner, 0.0)).collect(),
            Solid::Mesh(mesh) => mesh.vertices.iter().map(|&vertex| (vertex, 0.0)).collect(),
        };
        points.into_iter().map(|(point, radius)| (apply(&self.pose, &point), radius)).collect()
    }
}

/// Anticlockwise, by Andrew's monotone chain.
fn hull(points: impl Iterator<Item = Vector2>) -> Vec<Vector2> {
    // Rounded, and with -0 sorted as 0, so that points on one vertical line are in order along it.
    let mut points: Vec<Vector2> = points.map(|point| (point * 1e8).round() / 1e8).collect();
    points.sort_by(|a, b| (a.x + 0.0).total_cmp(&(b.x + 0.0)).then(a.y.total_cmp(&b.y)));
    points.dedup();
    if points.len() < 3 {
        return points;
    }
    [half_hull(points.iter()), half_hull(points.iter().rev())].concat()
}

/// The chain through sorted points that only turns left, without its last point.
fn half_hull<'a>(points: impl Iterator<Item = &'a Vector2>) -> Vec<Vector2> {
    let mut chain: Vec<Vector2> = Vec::new();
    for &point in points {
        while matches!(chain[..], [.., a, b] if (b - a).perp_dot(point - a) <= 1e-14) {
            chain.pop();
        }
        chain.push(point);
    }
    chain.pop();
    chain
}

/// Both ends of each side.
fn sides(polygon: &[Vector2]) -> impl Iterator<Item = (Vector2, Vector2)> {
    polygon.iter().copied().zip(polygon.iter().copied().cycle().skip(1))
}

/// How far the origin lies inside the hull of `feet`; not positive if it does not.
fn stability_margin(feet: &[Vector2], is_round: bool) -> f64 {
    let spread: &[Vector2] =
        if is_round { &[Vector2::X, Vector2::Y, Vector2::NEG_X, Vector2::NEG_Y] } else { &[Vector2::ZERO] };
    let corners = hull(feet.iter().flat_map(|&foot| spread.iter().map(move |&way| foot + way * ROLLING)));
    if corners.len() < 3 {
        return 0.0;
    }
    sides(&corners).map(|(from, to)| (to - from).normalize_or_zero().perp_dot(-from)).fold(f64::MAX, f64::min)
}

/// +x, -x, +y and so on.
fn signed_axes() -> impl Iterator<Item = Vec3> {
    (0..3).flat_map(|axis| [Vec3::ith(axis, 1.0), Vec3::ith(axis, -1.0)])
}

/// The lowest points of a body, seen from above and from its centre of mass.
struct Footprint {
    corners: Vec<Vector2>,
    is_round: bool,
    /// Under the centre of mass, at the height of the lowest point.
    foot: Vec3,
}

impl BodyShape {
    pub fn centre_of_mass(&self) -> Vec3 {
        *self.centre_of_mass.get_or_init(|| {
            let mut volume = 0.0;
            let mut moment = Vec3::zeros();
            for part in &self.parts {
                let (own_volume, centre) = part.solid.volume_and_centre();
                volume += own_volume;
                moment += apply(&part.pose, &centre) * own_volume;
            }
            if volume > 0.0 { moment / volume } else { self.ball.centre }
        })
    }

    pub fn volume(&self) -> f64 {
        self.parts.iter().map(|part| part.solid.volume_and_centre().0).sum()
    }

    /// Whether it lies on a round surface at `pose`.
    pub fn rolls(&self, pose: &Iso) -> bool {
        let Footprint { corners, is_round, .. } = self.footprint(pose);
        is_round && stability_margin(&corners, false) < LEAST_MARGIN
    }

    /// How far it extends along the unit vector `way`.
    pub fn extent_along(&self, way: &Vec3) -> f64 {
        self.parts.iter().flat_map(|part| part.outline(way)).map(|(point, _)| point.dot(way)).fold(f64::MIN, f64::max)
    }

    fn footprint(&self, pose: &Iso) -> Footprint {
        let down = pose.rotation.inverse_transform_vector(&-Vec3::z());
        let mut points: Vec<_> = self.parts.iter().flat_map(|part| part.outline(&down)).collect();
        let lowest = points.iter().map(|(point, _)| point.dot(&down)).fold(f64::MIN, f64::max);
        points.retain(|(point, _)| point.dot(&down) > lowest - FLUSH);

        let centre = apply(pose, &self.centre_of_mass());
        let from_above = points.iter().map(|(point, _)| to_parry(&(apply(pose, point) - centre)).truncate());
        let height = lowest - self.centre_of_mass().dot(&down);
        Footprint {
            corners: hull(from_above),
            is_round: points.iter().all(|&(_, radius)| radius > 0.0 && height < radius + FLUSH),
            foot: Vec3::new(centre.x, centre.y, pose.translation.z - lowest),
        }
    }

    /// Its margin on an endless level surface, with `down` pointing down.
    pub fn margin_on(&self, down: &Vec3) -> f64 {
        let Footprint { corners, is_round, .. } =
            self.footprint(&Iso::from_parts(Vec3::zeros().into(), crate::turning(down, &-Vec3::z())));
        stability_margin(&corners, is_round)
    }

    /// The faces of its convex hull on which it lies stably. Of a round surface, a few stand for all.
    pub fn faces(&self) -> &[Face] {
        self.faces.get_or_init(|| {
            let facets = self.hull_facets();
            let facet_normals = facets.iter().take(MOST_FACETS).filter_map(|facet| facet.try_normalize(1e-14));
            let part_axes = self.parts.iter().flat_map(|part| signed_axes().map(|axis| part.pose.rotation * axis));

            let mut faces: Vec<Face> = Vec::new();
            for down in facet_normals.chain(part_axes) {
                if faces.iter().all(|face| face.down.dot(&down) < LEVEL) {
                    let margin = self.margin_on(&down);
                    if margin >= LEAST_MARGIN {
                        faces.push(Face { down, margin });
                    }
                }
            }
            faces
        })
    }

    /// The outward normals of its convex hull's triangles, each as long as twice its area, the largest first.
    fn hull_facets(&self) -> Vec<Vec3> {
        let mut points = Vec::new();
        for part in &self.parts {
            // A mesh's outline is the same from every side.
            let directions = if matches!(part.solid, Solid::Mesh(_)) { 1 } else { 6 };
            for axis in signed_axes().take(directions) {
                points.extend(part.outline(&(part.pose.rotation * axis)).iter().map(|(point, _)| to_parry(point)));
            }
        }

        let (vertices, triangles) = try_convex_hull(&points).unwrap_or_default();
        let normal = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|index| from_parry(vertices[index as usize]));
            (b - a).cross(&(c - a))
        };
        let mut facets: Vec<Vec3> = triangles.iter().map(normal).collect();
        facets.sort_by(|a, b| b.norm_squared().total_cmp(&a.norm_squared()));
        facets
    }
}

/// Bodies that may carry another, where they are.
pub struct Ground<'a> {
    bodies: Vec<(BodyId, &'a BodyShape, Iso)>,
}

impl<'a> Ground<'a> {
    pub fn new(geometry: &'a Geometry, tree: &Tree, poses: &[Iso], bodies: impl Iterator<Item = BodyId>) -> Self {
        Self { bodies: bodies.map(|body| (body, &*geometry.shapes[body], geometry.pose(tree, poses, body))).collect() }
    }

    pub fn bodies(&self) -> &[(BodyId, &'a BodyShape, Iso)] {
        &self.bodies
    }

    /// The level surfaces above and below `point` that face up: whose they are, and their heights.
    pub fn ledges(&self, point: Vec3) -> impl Iterator<Item = (BodyId, f64)> {
        let is_near = move |(_, shape, pose): &&(BodyId, &BodyShape, Iso)| {
            (apply(pose, &shape.ball.centre) - point).xy().norm() <= shape.ball.radius
        };
        self.bodies.iter().filter(is_near).flat_map(move |(body, shape, pose)| {
            let up = pose.rotation.inverse_transform_vector(&Vec3::z());
            let tops = shape.chords(&unapply(pose, &point), &up).into_iter().map(|chord| chord[1]);
            tops.filter(move |top| top.normal.dot(&up) > LEVEL).map(move |top| (*body, point.z + top.at))
        })
    }

    /// How far the centre of mass of `shape` at `pose` lies inside the part of its footprint that is carried.
    /// `ignored` carries nothing.
    pub fn margin(&self, shape: &BodyShape, pose: &Iso, ignored: &[BodyId]) -> f64 {
        self.margin_under(shape, pose, ignored, &apply(pose, &shape.centre_of_mass()))
    }

    /// The same for `centre`, which is that of the body with all that it carries.
    pub fn margin_under(&self, shape: &BodyShape, pose: &Iso, ignored: &[BodyId], centre: &Vec3) -> f64 {
        let Footprint { corners, is_round, foot } = shape.footprint(pose);
        let in_world = |probe: &Vector2| foot + Vec3::new(probe.x, probe.y, 0.0);
        let is_carried = |probe: &Vector2| {
            self.ledges(in_world(probe))
                .any(|(body, height)| (height - foot.z).abs() < FLUSH && !ignored.contains(&body))
        };
        let mut feet: Vec<Vector2> = corners.iter().map(|&corner| corner * INSET).filter(is_carried).collect();

        let overhangs = feet.len() < corners.len();
        if overhangs {
            // Inner points are feet only where the body has a sole.
            let down = pose.rotation.inverse_transform_vector(&-Vec3::z());
            let has_sole = |probe: &Vector2| {
                let chords = shape.chords(&unapply(pose, &in_world(probe)), &down);
                chords.last().is_some_and(|[_, bottom]| bottom.at > -FLUSH)
            };
            let outline: Vec<Vector2> = sides(&corners)
                .flat_map(|(from, to)| [0.0, 0.25, 0.5, 0.75].map(|share| from.lerp(to, share) * INSET))
                .collect();
            for factor in RINGS {
                feet.extend(outline.iter().map(|&probe| probe * factor).filter(is_carried).filter(has_sole));
            }
        }

        let centre_from_above = to_parry(&(centre - foot)).truncate();
        for point in &mut feet {
            *point -= centre_from_above;
        }
        stability_margin(&feet, is_round)
    }
}
