//! Where a straight line runs through a body.

use parry3d_f64::query::{Ray, RayCast};
use parry3d_f64::shape;

use crate::convex::{from_parry, to_parry};
use crate::mesh::Node;
use crate::{BodyShape, Convex, Placed, Solid, TriangleTree, Vec3, unapply};

/// Crossings this close, in metres, are one: a line through an edge meets both its triangles.
const SAME: f64 = 1e-7;

/// A point of a surface on a line.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    /// How far along the line.
    pub at: f64,
    /// Points out of the solid.
    pub normal: Vec3,
}

/// Where the line enters a solid, and where it leaves.
pub type Chord = [Crossing; 2];

/// By a ray from outside at each end.
fn convex_chord(convex: &Convex, origin: &Vec3, direction: &Vec3) -> Option<Chord> {
    let nearest_to_centre = -origin.dot(direction);
    let outside = 2.0 * convex.half_extents().norm();
    let cast = |sense: f64| {
        let from = nearest_to_centre - sense * outside;
        let start = origin + direction * from;
        let way = direction * sense;
        let distance = cast_ray(convex, &start, &way)?;
        Some(Crossing { at: from + sense * distance, normal: convex.point_gap(&(start + way * distance)).1 })
    };
    Some([cast(1.0)?, cast(-1.0)?])
}

/// How far the ray goes before it hits.
fn cast_ray(convex: &Convex, start: &Vec3, way: &Vec3) -> Option<f64> {
    let ray = Ray::new(to_parry(start), to_parry(way));
    match *convex {
        Convex::Rounded { half, radius: 0.0 } => {
            shape::Cuboid::new(to_parry(&half)).cast_local_ray(&ray, f64::MAX, true)
        }
        Convex::Rounded { radius, .. } if convex.is_sphere() => {
            shape::Ball::new(radius).cast_local_ray(&ray, f64::MAX, true)
        }
        Convex::Rounded { half, radius } => shape::Capsule::new_z(half.z, radius).cast_local_ray(&ray, f64::MAX, true),
        Convex::Cylinder { radius, half_length } => {
            // Parry's cylinder has y as its axis.
            let ray = Ray::new(to_parry(&start.xzy()), to_parry(&way.xzy()));
            shape::Cylinder::new(half_length, radius).cast_local_ray(&ray, f64::MAX, true)
        }
        Convex::Triangle(_) => None,
    }
}

impl TriangleTree {
    fn add_crossings(&self, node: &Node, origin: &Vec3, direction: &Vec3, found: &mut Vec<Crossing>) {
        let bounds = &node.bounds;
        let from_centre = bounds.axes.tr_mul(&(origin - bounds.centre));
        let way = bounds.axes.tr_mul(direction);
        let half = bounds.half.add_scalar(bounds.radius + SAME);

        // The separating-axis test, on the cross products of the line with the box's axes.
        let shadow = half.yzx().component_mul(&way.abs().zxy()) + half.zxy().component_mul(&way.abs().yzx());
        if (from_centre.cross(&way).abs() - shadow).max() > 0.0 {
            return;
        }
        let [only] = node.triangles[..] else {
            for child in self.children(node) {
                self.add_crossings(child, origin, direction, found);
            }
            return;
        };

        // A ray that starts well before the triangle stands for the whole line.
        let corners = self.corners(only as usize);
        let from = (corners[0] - origin).dot(direction) - 4.0 * half.norm();
        let ray = Ray::new(to_parry(&(origin + direction * from)), to_parry(direction));
        let triangle = shape::Triangle::from(corners.map(|corner| to_parry(&corner)));
        let hit = triangle.cast_local_ray_and_get_normal(&ray, f64::MAX, true);
        found.extend(hit.map(|hit| Crossing { at: from + hit.time_of_impact, normal: from_parry(hit.normal) }));
    }

    /// Where the whole line through `origin` along the unit `direction` meets the surface, in order.
    pub(crate) fn crossings(&self, origin: &Vec3, direction: &Vec3) -> Vec<Crossing> {
        let mut found = Vec::new();
        self.add_crossings(self.root(), origin, direction, &mut found);
        found.sort_by(|a, b| a.at.total_cmp(&b.at));
        found.dedup_by(|a, b| a.at - b.at < SAME);
        found
    }

    /// Crossings alternate between in and out, so the winding of the triangles does not matter.
    fn chords(&self, origin: &Vec3, direction: &Vec3) -> Vec<Chord> {
        let found = self.crossings(origin, direction);
        let facing = |crossing: &Crossing, sense: f64| Crossing {
            normal: crossing.normal * (sense * crossing.normal.dot(direction)).signum(),
            ..*crossing
        };
        found.chunks(2).map(|pair| [facing(&pair[0], -1.0), facing(&pair[pair.len() - 1], 1.0)]).collect()
    }
}

impl BodyShape {
    /// The stretches of the whole line through `origin` along the unit `direction` that lie inside, in order.
    pub fn chords(&self, origin: &Vec3, direction: &Vec3) -> Vec<Chord> {
        let mut all = Vec::new();
        let is_near = |part: &&Placed| (part.ball.centre - origin).cross(direction).norm() <= part.ball.radius;
        for part in self.parts.iter().filter(is_near) {
            let origin = unapply(&part.pose, origin);
            let direction = part.pose.rotation.inverse_transform_vector(direction);
            let own = match &part.solid {
                Solid::Convex(convex) => convex_chord(convex, &origin, &direction).into_iter().collect(),
                Solid::Mesh(mesh) => mesh.chords(&origin, &direction),
            };
            all.extend(
                own.iter().map(|chord| chord.map(|end| Crossing { normal: part.pose.rotation * end.normal, ..end })),
            );
        }

        // Chords of parts that touch or overlap become one.
        all.sort_by(|a, b| a[0].at.total_cmp(&b[0].at));
        all.dedup_by(|later, earlier| {
            let overlaps = later[0].at <= earlier[1].at + SAME;
            if overlaps && later[1].at > earlier[1].at {
                earlier[1] = later[1];
            }
            overlaps
        });
        all
    }
}
