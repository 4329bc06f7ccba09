//! Whether a body stays where it is let go: its centre of mass must lie over the level surfaces that its lowest points
//! touch. A body is taken to be of one material throughout, and gravity to point along the world's -z.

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
                let cones =
                    (0..mesh.triangles.len()).map(|triangle| mesh.corners(triangle).map(|corner| corner - middle));
                let (volume, moment) = cones.fold((0.0, Vec3::zeros()), |(volume, moment), [a, b, c]| {
                    let own = a.dot(&b.cross(&c)) / 6.0;
                    (volume + own, moment + (a + b + c) * (own / 4.0))
                });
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
                let (first, rolling) =
                    (down.y.atan2(down.x), if down.z.abs() * half_length < FLUSH { *radius } else { 0.0 });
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
    let mut points: Vec<Vector2> = points.map(|point| (point * 1e8).round() / 1e8).collect();
    points.sort_by(|a, b| (a.x + 0.0).total_cmp(&(b.x + 0.0)).then(a.y.total_cmp(&b.y)));
    points.dedup();
    let half = |points: &mut dyn Iterator<Item = &Vector2>| {
        let mut chain: Vec<Vector2> = Vec::new();
        for &point in points {
            while matches!(chain[..], [.., a, b] if (b - a).perp_dot(point - a) <= 1e-14) {
                chain.pop();
            }
            chain.push(point);
        }
        chain.pop();
        chain
    };
    if points.len() < 3 { points } else { [half(&mut points.iter()), half(&mut points.iter().rev())].concat() }
}

/// How far the origin lies inside the hull of `feet`; not positive if it does not.
fn depth(feet: &[Vector2], is_round: bool) -> f64 {
    let spread: &[Vector2] =
        if is_round { &[Vector2::X, Vector2::Y, Vector2::NEG_X, Vector2::NEG_Y] } else { &[Vector2::ZERO] };
    let corners = hull(feet.iter().flat_map(|&foot| spread.iter().map(move |&way| foot + way * ROLLING)));
    let sides = corners.iter().zip(corners.iter().cycle().skip(1));
    let depths = sides.map(|(&from, &to)| (to - from).normalize_or_zero().perp_dot(-from));
    if corners.len() < 3 { 0.0 } else { depths.fold(f64::MAX, f64::min) }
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
            let (volume, moment) = self.parts.iter().fold((0.0, Vec3::zeros()), |(total, moment), part| {
                let (volume, centre) = part.solid.volume_and_centre();
                (total + volume, moment + apply(&part.pose, &centre) * volume)
            });
            if volume > 0.0 { moment / volume } else { self.ball.centre }
        })
    }

    pub fn volume(&self) -> f64 {
        self.parts.iter().map(|part| part.solid.volume_and_centre().0).sum()
    }

    /// Whether it lies on a round surface at `pose`.
    pub fn rolls(&self, pose: &Iso) -> bool {
        let Footprint { corners, is_round, .. } = self.footprint(pose);
        is_round && depth(&corners, false) < LEAST_MARGIN
    }

    /// How far it extends along the unit vector `way`.
    pub fn extent_along(&self, way: &Vec3) -> f64 {
        self.parts.iter().flat_map(|part| part.outline(way)).map(|(point, _)| point.dot(way)).fold(f64::MIN, f64::max)
    }

    fn footprint(&self, pose: &Iso) -> Footprint {
        let (down, centre) = (pose.rotation.inverse_transform_vector(&-Vec3::z()), apply(pose, &self.centre_of_mass()));
        let mut points: Vec<_> = self.parts.iter().flat_map(|part| part.outline(&down)).collect();
        let lowest = points.iter().map(|(point, _)| point.dot(&down)).fold(f64::MIN, f64::max);
        points.retain(|(point, _)| point.dot(&down) > lowest - FLUSH);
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
        depth(&corners, is_round)
    }

    /// The faces of its convex hull on which it lies stably. Of a round surface, a few stand for all.
    pub fn faces(&self) -> &[Face] {
        /// The smallest facets of a fine mesh are not worth their tests.
        const MOST_FACETS: usize = 200;
        self.faces.get_or_init(|| {
            let axes = || (0..6).map(|index| Vec3::ith(index / 2, if index % 2 == 0 { 1.0 } else { -1.0 }));
            let is_mesh = |part: &Placed| matches!(part.solid, Solid::Mesh(_));
            let of_part = |part| {
                axes()
                    .take(if is_mesh(part) { 1 } else { 6 })
                    .flat_map(move |way| Placed::outline(part, &(part.pose.rotation * way)))
            };
            let points: Vec<_> = self.parts.iter().flat_map(of_part).map(|(point, _)| to_parry(&point)).collect();
            let (vertices, triangles) = try_convex_hull(&points).unwrap_or_default();
            let mut facets: Vec<Vec3> =
                (triangles.iter().map(|triangle| triangle.map(|index| from_parry(vertices[index as usize]))))
                    .map(|[a, b, c]| (b - a).cross(&(c - a)))
                    .collect();
            facets.sort_by(|a, b| b.norm_squared().total_cmp(&a.norm_squared()));
            let own_axes = self.parts.iter().flat_map(|part| axes().map(|axis| part.pose.rotation * axis));
            let mut faces: Vec<Face> = Vec::new();
            for down in facets.iter().take(MOST_FACETS).filter_map(|facet| facet.try_normalize(1e-14)).chain(own_axes) {
                if faces.iter().all(|face| face.down.dot(&down) < LEVEL) {
                    faces.extend(
                        Some(Face { down, margin: self.margin_on(&down) }).filter(|face| face.margin >= LEAST_MARGIN),
                    );
                }
            }
            faces
        })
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
        let is_carried = |probe: &Vector2| {
            self.ledges(foot + Vec3::new(probe.x, probe.y, 0.0))
                .any(|(body, height)| (height - foot.z).abs() < FLUSH && !ignored.contains(&body))
        };
        // Just inside the outline, so that a body stands on its twin.
        let ring = |factor: f64| corners.iter().map(move |&corner| corner * (factor * 0.999));
        let mut feet: Vec<Vector2> = ring(1.0).filter(is_carried).collect();
        if feet.len() < corners.len() {
            // Inner points are feet only where the body has a sole.
            let down = pose.rotation.inverse_transform_vector(&-Vec3::z());
            let has_sole = |probe: &Vector2| {
                shape
                    .chords(&unapply(pose, &(foot + Vec3::new(probe.x, probe.y, 0.0))), &down)
                    .last()
                    .is_some_and(|chord| chord[1].at > -FLUSH)
            };
            let sides = corners.iter().zip(corners.iter().cycle().skip(1));
            let along: Vec<Vector2> = sides
                .flat_map(|(&from, &to)| [0.0, 0.25, 0.5, 0.75].map(|share| from.lerp(to, share) * 0.999))
                .collect();
            feet.extend(
                RINGS
                    .iter()
                    .flat_map(|&factor| along.iter().map(move |&probe| probe * factor))
                    .filter(is_carried)
                    .filter(has_sole),
            );
        }
        feet.iter_mut().for_each(|point| *point -= to_parry(&(centre - foot)).truncate());
        depth(&feet, is_round)
    }
}
