//! Where the objects are believed to be, from the poses in which they were seen.
//!
//! Each pose is a running mean of the readings, which starts afresh when a reading is too far off to be noise. It is
//! kept relative to the rig that the model has the object move with, so a held object is at rest in its hand.

use taskc_drivers::{DriverInfo, landing};
use taskc_ir::ObjectId;
use taskc_kinematics::{Geometry, Iso, Mount, Vec3};
use taskc_reactive::{DisplacedBody, SAFETY_DISTANCE};
use taskc_strategy::{Scene, body_of, has_joint};

use crate::model::is_held;
use crate::trajectory::SAME_TIME;

/// A reading may be this many standard deviations off before it counts as a move.
const MOVE_DEVIATIONS: f64 = 7.0;
/// The same for a difference of two readings to count as a velocity, and for a drift of the mean to count as unrest.
const VELOCITY_DEVIATIONS: f64 = 5.0;
const UNREST_DEVIATIONS: f64 = 3.0;
/// Noisy readings are averaged over about this many.
const MOST_AVERAGED: f64 = 100.0;
/// Velocities are taken over this many seconds.
const SAMPLE_PERIOD: f64 = 0.04;
/// A held object is lost once it is seen this many metres from where the hand first had it.
const LONGEST_SLIP: f64 = 0.015;
/// A pose that the model adopts lies within this share of the uncertainty, so that it is no surprise at once.
const ADOPTION_SHARE: f64 = 0.9;
/// In metres: that of an object without a solid.
const DEFAULT_RADIUS: f64 = 0.05;
/// In seconds: what has not moved for so long is at rest.
pub(crate) const SETTLING_TIME: f64 = 0.3;

/// What is known of one object. Its poses are relative to its rig.
#[derive(Clone)]
struct Track {
    rig: usize,
    world_from_rig: Iso,
    mean: Iso,
    /// How many readings the mean stands for.
    count: f64,
    /// Where it has stayed since the time `still_since`.
    resting_pose: Iso,
    still_since: f64,
    /// Its positions at the last three samples, the latest first.
    recent_positions: [Vec3; 3],
    /// Where the model first had it on this rig.
    first_pose: Iso,
    /// The rig that it was on before and its pose on that; and how far it is from there now.
    origin: Option<(usize, Iso)>,
    distance_from_origin: f64,
}

impl Track {
    fn new(mount: &Mount, seen: Iso, origin: Option<(usize, Iso)>) -> Self {
        Self {
            rig: mount.rig,
            world_from_rig: Iso::identity(),
            mean: seen,
            count: 0.0,
            resting_pose: seen,
            still_since: f64::MIN,
            recent_positions: [seen.translation.vector; 3],
            first_pose: mount.rig_from_frame,
            origin,
            distance_from_origin: 0.0,
        }
    }

    fn world_pose(&self) -> Iso {
        self.world_from_rig * self.mean
    }

    fn average(&mut self, seen: Iso, is_noise: bool) {
        if is_noise {
            self.count = (self.count + 1.0).min(MOST_AVERAGED);
            self.mean = self.mean.try_lerp_slerp(&seen, 1.0 / self.count, 1e-12).unwrap_or(seen);
        } else {
            self.count = 1.0;
            self.mean = seen;
        }
    }
}

pub(crate) struct Belief {
    /// For each object. `None` until it is seen.
    tracks: Vec<Option<Track>>,
    radii: Vec<f64>,
    /// For each object, whether it is only in the way.
    is_bystander: Vec<bool>,
    /// The sensors' bias and standard deviation, in metres.
    error: f64,
    noise: f64,
    /// When positions were last sampled, and the time from the sample before.
    last_sample: f64,
    sample_interval: f64,
}

/// How far a point within `radius` of the frame's origin may lie between two poses.
fn pose_distance(a: &Iso, b: &Iso, radius: f64) -> f64 {
    (a.translation.vector - b.translation.vector).norm() + radius * a.rotation.angle_to(&b.rotation)
}

impl Belief {
    pub fn new(geometry: &Geometry, info: &DriverInfo, relevant: &[bool]) -> Self {
        let count = geometry.world.objects.len();
        let radius =
            |object| body_of(geometry.world, object).map_or(DEFAULT_RADIUS, |body| geometry.shapes[body].ball.radius);
        Self {
            tracks: vec![None; count],
            radii: (0..count).map(radius).collect(),
            is_bystander: relevant.iter().map(|is_relevant| !is_relevant).collect(),
            error: info.pose_error,
            noise: info.pose_noise,
            last_sample: 0.0,
            sample_interval: SAMPLE_PERIOD,
        }
    }

    /// `q` is as measured. Returns whether positions were sampled for the velocities.
    pub fn observe(&mut self, geometry: &Geometry, scene: &Scene, q: &[f64], seen: &[Option<Iso>], time: f64) -> bool {
        let world = geometry.world;
        let poses = scene.tree.poses(q);
        let is_sample = time >= self.last_sample + SAMPLE_PERIOD - SAME_TIME;
        if is_sample {
            self.sample_interval = time - self.last_sample;
            self.last_sample = time;
        }

        for (object, (track, seen)) in self.tracks.iter_mut().zip(seen).enumerate() {
            let mount = &scene.tree.mounts[world.objects[object].frame];
            let origin = track.take_if(|track| track.rig != mount.rig).map(|track| (track.rig, track.mean));
            let Some(seen) = seen else { continue };
            // Its joint's value says where such an object is.
            if has_joint(world, object) {
                continue;
            }

            let radius = self.radii[object];
            let seen = poses[mount.rig].inv_mul(seen);
            let track = track.get_or_insert_with(|| Track::new(mount, seen, origin));
            let is_noise = self.noise != 0.0
                && pose_distance(&seen, &track.mean, radius) <= self.error + MOVE_DEVIATIONS * self.noise;
            track.average(seen, is_noise);
            track.world_from_rig = poses[mount.rig];

            track.distance_from_origin = match track.origin {
                Some((rig, pose)) => pose_distance(&(poses[rig] * pose), &track.world_pose(), radius),
                None => f64::MAX,
            };
            if pose_distance(&track.mean, &track.resting_pose, radius)
                > self.error / 2.0 + UNREST_DEVIATIONS * self.noise
            {
                track.resting_pose = track.mean;
                track.still_since = time;
            }
            if is_sample {
                track.recent_positions.rotate_right(1);
                track.recent_positions[0] = seen.translation.vector;
            }
        }
        is_sample
    }

    /// For a clock that is set back by `seconds`.
    pub fn rewind(&mut self, seconds: f64) {
        self.last_sample -= seconds;
        for track in self.tracks.iter_mut().flatten() {
            track.still_since -= seconds;
        }
    }

    /// Trusts the sensors a little less from now on: touch has put something `distance` from where they see it.
    pub fn widen_error(&mut self, distance: f64) {
        self.error = self.error.max(distance + self.error / 2.0);
    }

    /// Of the mean, in metres.
    fn uncertainty(&self, track: &Track) -> f64 {
        self.error + MOVE_DEVIATIONS * self.noise / track.count.sqrt()
    }

    /// How far it is from where `scene` has it, if that is more than the sensors explain.
    pub fn model_error(&self, geometry: &Geometry, scene: &Scene, object: ObjectId) -> Option<f64> {
        let mount = &scene.tree.mounts[geometry.world.objects[object].frame];
        let track = self.tracks[object].as_ref().filter(|track| track.rig == mount.rig)?;
        let distance = pose_distance(&track.mean, &mount.rig_from_frame, self.radii[object]);
        (distance > self.uncertainty(track)).then_some(distance)
    }

    /// Whether a held object has stayed behind as the hand moved, or has slipped too far in all.
    pub fn has_slipped_out(&self, geometry: &Geometry, scene: &Scene, object: ObjectId) -> bool {
        let Some(track) = &self.tracks[object] else { return false };
        let Some(model_error) = self.model_error(geometry, scene, object) else { return false };
        track.distance_from_origin < model_error / 2.0
            || pose_distance(&track.mean, &track.first_pose, self.radii[object]) > LONGEST_SLIP
    }

    pub fn is_seen(&self, object: ObjectId) -> bool {
        self.tracks[object].is_some()
    }

    /// In the world.
    pub fn seen_pose(&self, object: ObjectId) -> Option<Iso> {
        self.tracks[object].as_ref().map(Track::world_pose)
    }

    /// Whether the sensors would not tell the object from one at `pose` in the world.
    pub fn is_consistent_with(&self, object: ObjectId, pose: &Iso) -> bool {
        let Some(track) = &self.tracks[object] else { return false };
        pose_distance(&track.world_pose(), pose, self.radii[object]) < ADOPTION_SHARE * self.uncertainty(track)
    }

    /// When it last moved.
    pub fn still_since(&self, object: ObjectId) -> f64 {
        self.tracks[object].as_ref().map_or(f64::MIN, |track| track.still_since)
    }

    /// In the world, by the smaller of the last two differences. So a jump has none.
    fn velocity(&self, object: ObjectId) -> Vec3 {
        let Some(track) = &self.tracks[object] else { return Vec3::zeros() };
        let [latest, middle, earliest] = track.recent_positions;
        let newer = latest - middle;
        let older = middle - earliest;

        let smaller = if newer.norm() <= older.norm() { newer } else { older };
        let is_significant = smaller.norm() > self.error + VELOCITY_DEVIATIONS * self.noise;
        let step = if is_significant { smaller } else { Vec3::zeros() };
        track.world_from_rig.rotation * step / self.sample_interval
    }

    pub fn is_still(&self, object: ObjectId) -> bool {
        self.velocity(object) == Vec3::zeros()
    }

    /// In the world. One that is as near to lying on a surface as the sensors can tell, lies on it.
    pub fn settled_pose(&self, geometry: &Geometry, scene: &Scene, q: &[f64], object: ObjectId) -> Option<Iso> {
        let track = self.tracks[object].as_ref()?;
        let pose = scene.tree.poses(q)[track.rig] * track.mean;

        if !is_held(scene, object)
            && self.is_still(object)
            && let Some(landing) = landing(geometry, scene, q, object, &pose)
            && pose_distance(&landing.pose, &pose, self.radii[object]) < ADOPTION_SHARE * self.uncertainty(track)
        {
            return Some(landing.pose);
        }
        Some(pose)
    }

    /// The bodies of the objects that nothing holds and that are not where `scene` has them.
    pub fn displaced_bodies(&self, geometry: &Geometry, scene: &Scene) -> Vec<DisplacedBody> {
        (0..self.tracks.len()).filter_map(|object| self.displaced_body(geometry, scene, object)).collect()
    }

    fn displaced_body(&self, geometry: &Geometry, scene: &Scene, object: ObjectId) -> Option<DisplacedBody> {
        let track = self.tracks[object].as_ref()?;
        let velocity = self.velocity(object);
        let has_velocity = velocity != Vec3::zeros();
        if is_held(scene, object) || (!has_velocity && self.model_error(geometry, scene, object).is_none()) {
            return None;
        }

        // Noise hides a velocity, and makes the mean lag by as much as a reading may be off.
        let has_just_moved = track.still_since > self.last_sample - SETTLING_TIME;
        let is_moving = has_velocity || (self.is_bystander[object] && has_just_moved);
        let safety_distance = if is_moving { SAFETY_DISTANCE + MOVE_DEVIATIONS * self.noise } else { 0.0 };
        Some(DisplacedBody {
            body: body_of(geometry.world, object)?,
            pose: track.world_pose(),
            velocity,
            safety_distance,
        })
    }
}
