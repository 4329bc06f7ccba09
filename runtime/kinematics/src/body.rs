//! Bodies: several solids that move as one. Bounding spheres sort out most pairs of solids before any exact query.

use std::sync::OnceLock;

use taskc_ir::{CONTACT_DEPTH, Part, World};

use crate::{Ball, Doubt, Face, Iso, Proximity, Solid, TriangleTree, Vec3, isometry, unapply};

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
        matches!(&self.solid, Solid::Convex(convex) if convex.is_sphere()).then_some(self.ball.radius)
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
            let solid = Solid::new(&part.shape, world);
            let pose = isometry(&part.pose);
            Placed { ball: solid.ball().moved(&pose), solid, pose }
        };
        let parts: Vec<Placed> = parts.iter().map(place).collect();
        let ball = Ball::around(parts.iter().map(|part| part.ball));
        Self { parts, ball, centre_of_mass: OnceLock::new(), faces: OnceLock::new() }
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
        self.parts.iter().filter_map(|part| match &part.solid {
            Solid::Mesh(mesh) => Some(&**mesh),
            Solid::Convex(_) => None,
        })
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
