//! Where the objects are believed to be, from the poses in which they were seen.

use taskc_drivers::{Traits, landing};
use taskc_ir::ObjectId;
use taskc_kinematics::{Geometry, Iso, Vec3};
use taskc_reactive::{STRAY_MARGIN, Stray};
use taskc_strategy::{Scene, body_of, has_joint};

/// A reading may be this many standard deviations off before it counts as a move.
const DEVIATIONS: f64 = 7.0;
/// Noisy readings are averaged over about this many.
const MEMORY: f64 = 100.0;
/// Velocities are taken over this many seconds.
const GLANCE: f64 = 0.04;
/// A held object is lost once it is seen this many metres from where the hand first had it.
const LOST: f64 = 0.015;
/// In seconds: what has not moved for so long is at rest.
pub(crate) const QUIET: f64 = 0.3;

#[derive(Clone)]
struct Estimate {
    /// What the model has the object move with, its pose on that, and that rig's pose.
    rig: usize,
    mean: Iso,
    base: Iso,
    count: f64,
    /// Where it has stayed since the time `since`.
    anchor: Iso,
    since: f64,
    /// Its positions at the last three glances, the latest first.
    trail: [Vec3; 3],
    /// Where the model first had it on this rig.
    first: Iso,
    /// The rig that it was on before and its pose on that; and how far it is from there now.
    before: Option<(usize, Iso)>,
    travel: f64,
}

pub(crate) struct Belief {
    estimates: Vec<Option<Estimate>>,
    radii: Vec<f64>,
    /// For each object, whether it is only in the way.
    is_visitor: Vec<bool>,
    error: f64,
    noise: f64,
    /// When the last glance was, and the time from the one before.
    glance: (f64, f64),
}

/// How far a point within `radius` of the frame's origin may lie between two poses.
fn apart(a: &Iso, b: &Iso, radius: f64) -> f64 {
    (a.translation.vector - b.translation.vector).norm() + radius * a.rotation.angle_to(&b.rotation)
}

impl Belief {
    pub fn new(geometry: &Geometry, traits: &Traits, relevant: &[bool]) -> Self {
        let objects = 0..geometry.world.objects.len();
        let radii =
            objects.map(|it| body_of(geometry.world, it).map_or(0.05, |body| geometry.shapes[body].ball.radius));
        let (estimates, radii) = (vec![None; radii.len()], radii.collect());
        let is_visitor = relevant.iter().map(|it| !it).collect();
        Self { estimates, radii, is_visitor, error: traits.pose_error, noise: traits.pose_noise, glance: (0.0, GLANCE) }
    }

    /// `q` is as measured. Returns whether this is a glance.
    pub fn observe(&mut self, geometry: &Geometry, scene: &Scene, q: &[f64], seen: &[Option<Iso>], time: f64) -> bool {
        let (world, poses, is_glance) = (geometry.world, scene.tree.poses(q), time >= self.glance.0 + GLANCE - 1e-9);
        if is_glance {
            self.glance = (time, time - self.glance.0);
        }
        for (object, (estimate, seen)) in self.estimates.iter_mut().zip(seen).enumerate() {
            let mount = &scene.tree.mounts[world.objects[object].frame];
            let rig = mount.rig;
            let before = estimate.take_if(|known| known.rig != rig).map(|known| (known.rig, known.mean));
            // Its joint's value says where such an object is.
            let Some(local) = seen.filter(|_| !has_joint(world, object)).map(|seen| poses[rig].inv_mul(&seen)) else {
                continue;
            };
            let (trail, base) = ([local.translation.vector; 3], poses[rig]);
            let known = estimate.get_or_insert(Estimate {
                rig,
                mean: local,
                base,
                count: 0.0,
                anchor: local,
                since: f64::MIN,
                trail,
                first: mount.rig_from_frame,
                before,
                travel: 0.0,
            });
            let radius = self.radii[object];
            let is_new = self.noise == 0.0 || apart(&local, &known.mean, radius) > self.error + DEVIATIONS * self.noise;
            known.count = if is_new { 1.0 } else { (known.count + 1.0).min(MEMORY) };
            known.mean =
                known.mean.try_lerp_slerp(&local, 1.0 / known.count, 1e-12).filter(|_| !is_new).unwrap_or(local);
            known.base = base;
            known.travel =
                known.before.map_or(f64::MAX, |(rig, lay)| apart(&(poses[rig] * lay), &(base * known.mean), radius));
            if apart(&known.mean, &known.anchor, radius) > self.error / 2.0 + 3.0 * self.noise {
                (known.anchor, known.since) = (known.mean, time);
            }
            if is_glance {
                known.trail = [local.translation.vector, known.trail[0], known.trail[1]];
            }
        }
        is_glance
    }

    /// For a clock that is set back by `seconds`.
    pub fn rewind(&mut self, seconds: f64) {
        self.glance.0 -= seconds;
        self.estimates.iter_mut().flatten().for_each(|estimate| estimate.since -= seconds);
    }

    fn doubt(&self, estimate: &Estimate) -> f64 {
        self.error + DEVIATIONS * self.noise / estimate.count.sqrt()
    }

    /// How far it is from where `scene` has it, if that is more than the sensors explain.
    pub fn offset(&self, geometry: &Geometry, scene: &Scene, object: ObjectId) -> Option<f64> {
        let mount = &scene.tree.mounts[geometry.world.objects[object].frame];
        let estimate = self.estimates[object].as_ref().filter(|it| it.rig == mount.rig)?;
        Some(apart(&estimate.mean, &mount.rig_from_frame, self.radii[object])).filter(|&it| it > self.doubt(estimate))
    }

    /// Whether a held object has stayed behind as the hand moved, or has slipped too far in all.
    pub fn has_slipped_out(&self, geometry: &Geometry, scene: &Scene, object: ObjectId) -> bool {
        self.offset(geometry, scene, object).zip(self.estimates[object].as_ref()).is_some_and(|(offset, it)| {
            it.travel < offset / 2.0 || apart(&it.mean, &it.first, self.radii[object]) > LOST
        })
    }

    /// In the world.
    pub fn seen(&self, object: ObjectId) -> Option<Iso> {
        self.estimates[object].as_ref().map(|it| it.base * it.mean)
    }

    /// Whether the sensors would not tell the object from one at `pose` in the world.
    pub fn agrees(&self, object: ObjectId, pose: &Iso) -> bool {
        let is_near = |it: &Estimate| apart(&(it.base * it.mean), pose, self.radii[object]) < 0.9 * self.doubt(it);
        self.estimates[object].as_ref().is_some_and(is_near)
    }

    /// Trusts the sensors a little less from now on: touch has put something where they do not see it.
    pub fn make_room(&mut self, distance: f64) {
        self.error = self.error.max(distance + self.error / 2.0);
    }

    pub fn is_seen(&self, object: ObjectId) -> bool {
        self.estimates[object].is_some()
    }

    /// When it last moved.
    pub fn still_since(&self, object: ObjectId) -> f64 {
        self.estimates[object].as_ref().map_or(f64::MIN, |estimate| estimate.since)
    }

    /// In the world. A jump has none, since one of its two differences is zero.
    pub fn velocity(&self, object: ObjectId) -> Vec3 {
        let Some(Estimate { trail, base, .. }) = &self.estimates[object] else { return Vec3::zeros() };
        let least = [trail[0] - trail[1], trail[1] - trail[2]].into_iter().min_by(|a, b| a.norm().total_cmp(&b.norm()));
        let way = least.filter(|way| way.norm() > self.error + 5.0 * self.noise).unwrap_or_default();
        base.rotation * way / self.glance.1
    }

    /// In the world. One that is as near to lying on a surface as the sensors can tell, lies on it.
    pub fn pose(&self, geometry: &Geometry, scene: &Scene, q: &[f64], object: ObjectId) -> Option<Iso> {
        let (estimate, rig) = self.estimates[object].as_ref().map(|it| (it, it.rig))?;
        let (pose, is_held) = (scene.tree.poses(q)[rig] * estimate.mean, scene.holders(object).next().is_some());
        let landed = (!is_held && self.velocity(object) == Vec3::zeros())
            .then(|| landing(geometry, scene, q, object, &pose))
            .flatten();
        Some(
            landed
                .map(|it| it.0)
                .filter(|it| apart(it, &pose, self.radii[object]) < 0.9 * self.doubt(estimate))
                .unwrap_or(pose),
        )
    }

    /// The bodies of the objects that nothing holds and that are not where `scene` has them.
    pub fn strays(&self, geometry: &Geometry, scene: &Scene) -> Vec<Stray> {
        let of_object = |(object, estimate): (ObjectId, &Option<Estimate>)| {
            let (estimate, velocity) =
                (estimate.as_ref().filter(|_| scene.holders(object).next().is_none())?, self.velocity(object));
            (self.offset(geometry, scene, object).is_some() || velocity != Vec3::zeros()).then_some(())?;
            // Noise hides a velocity, and makes the mean lag by as much as a reading may be off.
            let is_moving =
                velocity != Vec3::zeros() || self.is_visitor[object] && estimate.since > self.glance.0 - QUIET;
            let berth = if is_moving { STRAY_MARGIN + DEVIATIONS * self.noise } else { 0.0 };
            Some(Stray { body: body_of(geometry.world, object)?, pose: estimate.base * estimate.mean, velocity, berth })
        };
        self.estimates.iter().enumerate().filter_map(of_object).collect()
    }
}
