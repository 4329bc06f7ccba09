//! Bodies: several solids that move as one.

use std::sync::{Arc, OnceLock};

use taskc_ir::{BodyId, CONTACT_DEPTH, Interval, Mesh, Owner, Part, Shape, World};

use crate::{Convex, Doubt, Face, Iso, Lever, Proximity, Solid, Tree, TriangleTree, Vec3, apply, isometry, unapply};

#[derive(Clone, Copy, Debug)]
pub struct Ball {
    pub centre: Vec3,
    pub radius: f64,
}

impl Ball {
    /// A ball around all of `balls`, within a few percent of the smallest.
    pub fn around(balls: impl Iterator<Item = Ball> + Clone) -> Self {
        let furthest = |centre: Vec3| {
            let reach = |ball: Ball| (ball.centre, (ball.centre - centre).norm() + ball.radius);
            balls.clone().map(reach).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
        };
        let corners =
            balls.clone().map(|ball| [ball.centre.add_scalar(-ball.radius), ball.centre.add_scalar(ball.radius)]);
        let [low, high] = corners.reduce(|a, b| [a[0].inf(&b[0]), a[1].sup(&b[1])]).unwrap_or_default();
        let mut centre = (low + high) / 2.0;
        let mut best = Self { centre, radius: f64::INFINITY };
        for step in 0..if balls.clone().nth(1).is_some() { 16 } else { 1 } {
            let (towards, radius) = furthest(centre);
            best = if radius < best.radius { Self { centre, radius } } else { best };
            centre += (towards - centre) / f64::from(8 + 2 * step);
        }
        best
    }

    /// A ball around both, with the larger one's centre.
    pub(crate) fn with(self, other: Self) -> Self {
        let (large, small) = if self.radius >= other.radius { (self, other) } else { (other, self) };
        Self { radius: large.radius.max(small.radius + (large.centre - small.centre).norm()), ..large }
    }

    #[inline]
    pub fn moved(&self, pose: &Iso) -> Self {
        Self { centre: apply(pose, &self.centre), radius: self.radius }
    }

    #[inline]
    pub fn is_within(&self, other: &Self, distance: f64) -> bool {
        let reach = self.radius + other.radius + distance;
        (self.centre - other.centre).norm_squared() <= reach * reach
    }
}

/// A solid in its body's frame.
#[derive(Debug)]
pub struct Placed {
    pub solid: Solid,
    pub pose: Iso,
    pub ball: Ball,
}

impl Placed {
    /// The pose of `other` in this solid's frame, if `pose` places the other's body in this one's.
    #[inline]
    pub fn pose_of(&self, other: &Self, pose: &Iso) -> Iso {
        self.pose.inv_mul(&(pose * other.pose))
    }

    /// False only if `ball` is surely further away than `distance`.
    #[inline]
    fn is_near(&self, ball: &Ball, distance: f64) -> bool {
        self.ball.is_within(ball, distance)
            && match &self.solid {
                Solid::Convex(convex) if !convex.is_sphere() => {
                    convex.point_gap(&unapply(&self.pose, &ball.centre)).0 <= ball.radius + distance
                }
                _ => true,
            }
    }

    fn sphere_radius(&self) -> Option<f64> {
        matches!(&self.solid, Solid::Convex(convex) if Convex::is_sphere(convex)).then_some(self.ball.radius)
    }
}

#[derive(Debug)]
pub struct BodyShape {
    pub parts: Vec<Placed>,
    pub ball: Ball,
    pub(crate) centre_of_mass: OnceLock<Vec3>,
    pub(crate) faces: OnceLock<Vec<Face>>,
}

impl BodyShape {
    pub fn new(parts: &[Part], world: &World) -> Self {
        let place = |part: &Part| {
            let (solid, pose) = (Solid::new(&part.shape, world), isometry(&part.pose));
            Placed { ball: solid.ball().moved(&pose), solid, pose }
        };
        let parts: Vec<Placed> = parts.iter().map(place).collect();
        let (centre_of_mass, faces) = Default::default();
        Self { ball: Ball::around(parts.iter().map(|part| part.ball)), parts, centre_of_mass, faces }
    }

    pub fn has_mesh(&self) -> bool {
        self.meshes().next().is_some()
    }

    /// Why it is not certain what lies inside it.
    pub fn doubt(&self) -> Option<Doubt> {
        self.meshes().find_map(TriangleTree::doubt)
    }

    pub fn has_open_mesh(&self) -> bool {
        self.meshes().any(|mesh| !mesh.is_closed())
    }

    fn meshes(&self) -> impl Iterator<Item = &TriangleTree> {
        self.parts.iter().filter_map(|part| if let Solid::Mesh(mesh) = &part.solid { Some(&**mesh) } else { None })
    }

    /// The numbers of the pairs of parts that may be within `distance`, which is not negative. `pose` places `other`.
    pub fn near_parts(&self, other: &Self, pose: &Iso, distance: f64) -> impl Iterator<Item = [usize; 2]> {
        other.parts.iter().enumerate().flat_map(move |(second, theirs)| {
            let ball = theirs.ball.moved(pose);
            let ours = if self.ball.is_within(&ball, distance) { &self.parts[..] } else { &[] };
            (0..ours.len()).filter(move |&first| ours[first].is_near(&ball, distance)).map(move |first| [first, second])
        })
    }

    /// False only if `ball` is surely further away than `distance`.
    pub(crate) fn may_touch(&self, ball: &Ball, distance: f64) -> bool {
        self.parts.iter().any(|part| part.is_near(ball, distance))
    }

    /// Whether `holds` for all pairs of parts that may be within `distance`, which is not negative.
    /// It also gets the ball around the second part, in this body's frame.
    #[inline]
    fn all_near(
        &self,
        other: &Self,
        pose: &Iso,
        distance: f64,
        mut holds: impl FnMut(&Placed, &Placed, &Ball) -> bool,
    ) -> bool {
        let whole = other.ball.moved(pose);
        if !self.ball.is_within(&whole, distance)
            || matches!(&self.parts[..], [only] if !only.is_near(&whole, distance))
        {
            return true;
        }
        other.parts.iter().all(|theirs| {
            let ball = theirs.ball.moved(pose);
            !self.ball.is_within(&ball, distance)
                || self.parts.iter().all(|ours| !ours.is_near(&ball, distance) || holds(ours, theirs, &ball))
        })
    }

    /// See [`Solid::stays_apart`]. `pose` places `other` in this body's frame, here and below.
    pub fn stays_apart(&self, other: &Self, pose: &Iso, least: f64, sway: f64) -> bool {
        self.all_near(other, pose, least.max(0.0) + sway, |ours, theirs, ball| {
            match (&ours.solid, theirs.sphere_radius()) {
                (Solid::Convex(convex), Some(radius)) => {
                    convex.point_gap(&unapply(&ours.pose, &ball.centre)).0 - radius > least + sway
                }
                _ => ours.solid.stays_apart(&theirs.solid, &ours.pose_of(theirs, pose), least, sway),
            }
        })
    }

    /// See [`Solid::separation`].
    pub fn separation(&self, other: &Self, pose: &Iso, floor: f64, ceiling: f64) -> f64 {
        let mut bound = ceiling;
        self.all_near(other, pose, ceiling, |ours, theirs, _| {
            bound = ours.solid.separation(&theirs.solid, &ours.pose_of(theirs, pose), floor, bound);
            bound > floor
        });
        bound
    }

    /// Whether a part of one lies wholly inside a mesh of the other.
    pub fn encloses_either(&self, other: &Self, pose: &Iso) -> bool {
        (self.has_mesh() || other.has_mesh())
            && !self.all_near(other, pose, 0.0, |ours, theirs, _| {
                !ours.solid.encloses_either(&theirs.solid, &ours.pose_of(theirs, pose))
            })
    }

    /// Whether they overlap by more than contact.
    pub fn collides(&self, other: &Self, pose: &Iso) -> bool {
        !self.stays_apart(other, pose, -CONTACT_DEPTH, 0.0) || self.encloses_either(other, pose)
    }

    /// For each pair of parts that is at most `limit` apart, how they lie, in this body's frame.
    pub fn proximities(&self, other: &Self, pose: &Iso, limit: f64) -> Vec<Proximity> {
        let mut all = Vec::new();
        self.all_near(other, pose, limit.clamp(0.0, 1e100), |ours, theirs, _| {
            let found = ours.solid.proximity(&theirs.solid, &ours.pose_of(theirs, pose), limit);
            all.extend(found.map(|found| found.moved(&ours.pose)));
            true
        });
        all
    }
}

/// The shapes of robot links, kept from one world to the next.
#[derive(Default)]
pub struct ShapeCache {
    links: Vec<(Vec<Part>, Vec<Mesh>, Arc<BodyShape>)>,
}

impl ShapeCache {
    fn shape(&mut self, parts: &[Part], world: &World) -> Arc<BodyShape> {
        let mesh_of =
            |part: &Part| if let Shape::Mesh { mesh, .. } = part.shape { Some(&world.meshes[mesh]) } else { None };
        let meshes = || parts.iter().filter_map(mesh_of);
        let same = |(a, b): (&Mesh, &Mesh)| {
            Arc::ptr_eq(&a.vertices, &b.vertices) && Arc::ptr_eq(&a.triangles, &b.triangles) || a == b
        };
        if let Some((.., shape)) = self.links.iter().find(|link| link.0 == parts && meshes().zip(&link.1).all(same)) {
            return shape.clone();
        }
        let shape = Arc::new(BodyShape::new(parts, world));
        self.links.push((parts.to_vec(), meshes().cloned().collect(), shape.clone()));
        shape
    }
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
