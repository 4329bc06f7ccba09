//! One mechanism at several places: a robot's base stands elsewhere for each try, and a kitchen has many like doors.

use taskc_fitting::{GivenNoise, descend, error, least, turn};
use taskc_kinematics::{Iso, Vec3};

use crate::choose::learn_joint;
use crate::cluster::Cluster;
use crate::criterion::parameter_count;
use crate::joint::Joint;
use crate::samples::Track;
use crate::travel;

/// Two places of one mechanism are turned against each other by less than this many radians.
const MOST_TURN: f64 = 0.3;
const REGISTERED_SAMPLES: usize = 100;
const REGISTRATION_STEPS: usize = 10;
/// A circle may slide along itself and a line may roll, so the start and the rotation are held with these weights.
const START_WEIGHT: f64 = 0.1;
const ROTATION_WEIGHT: f64 = 1e-3;

struct Place {
    cluster: Cluster,
    /// The motion that takes the group's first place here.
    from_first: Iso,
}

/// Groups the clusters, and gives those of a group one shape, fitted to them all. Each keeps its place and its range.
pub(crate) fn share_shapes(clusters: Vec<Cluster>, given: GivenNoise) -> Vec<Vec<Cluster>> {
    let mut groups: Vec<Vec<Place>> = Vec::new();
    for cluster in clusters {
        let placements = (groups.iter().enumerate())
            .filter_map(|(index, group)| Some((index, placement(&group[0].cluster.joint, &cluster.joint)?)));
        match least(placements, |(_, (_, saving))| -saving) {
            Some((index, (from_first, _))) => groups[index].push(Place { cluster, from_first }),
            None => groups.push(vec![Place { cluster, from_first: Iso::identity() }]),
        }
    }
    groups.into_iter().map(|group| with_common_shape(group, given)).collect()
}

/// The motion that takes `known`'s model to where `other` was seen, and what that saves, if it then fits.
fn placement(known: &Joint, other: &Joint) -> Option<(Iso, f64)> {
    if known.model.kind() != other.model.kind() {
        return None;
    }
    let motion = register(known, other);
    let model = known.model.transformed(&motion).oriented_like(&other.model.pose(0.0));

    // Only the two parameters that give the shape its size are spared.
    let refitted = parameter_count(&model, other.data.oriented, other.effective_samples) - 2.0;
    let saving = other.saving(&model, refitted);
    let opens_the_same_way = model.locate(&other.model.pose(other.range.high), 0.0) > 0.0;
    (saving > 0.0 && motion.rotation.angle() < MOST_TURN && opens_the_same_way).then_some((motion, saving))
}

/// Iterative closest points, from the shift that puts one start on the other.
fn register(known: &Joint, other: &Joint) -> Iso {
    let known_start = known.model.pose(0.0);
    let other_start = other.model.pose(0.0);
    let centre = other.model.pose(other.range.high / 2.0).translation;
    // The other model stands for its inliers.
    let seen = other.data.subset(REGISTERED_SAMPLES).poses;
    let targets: Vec<Iso> = seen.iter().filter_map(|seen| Some(other.model.pose(other.value_of(seen)?))).collect();

    let residuals = |motion: &Iso| {
        let mut residuals = Vec::new();
        for target in &targets {
            let moved_back = motion.inv_mul(target);
            let closest = known.model.pose(known.model.locate(&moved_back, 0.0));
            residuals.extend_from_slice(error(&closest, &moved_back, false)[0].as_slice());
        }
        let [start_shift, _] = error(&(motion * known_start), &other_start, false);
        residuals.extend_from_slice((start_shift * START_WEIGHT).as_slice());
        residuals.extend_from_slice((motion.rotation.scaled_axis() * ROTATION_WEIGHT).as_slice());
        residuals
    };

    let mut motion: Iso = (other_start.translation.vector - known_start.translation.vector).into();
    for _ in 0..REGISTRATION_STEPS {
        let perturbed = |step: &[f64]| {
            let change = Iso::from_parts(Vec3::from_column_slice(&step[..3]).into(), turn(&step[3..]));
            centre * change * centre.inverse() * motion
        };
        if let Some((better, _)) = descend(6, perturbed, residuals) {
            motion = better;
        }
    }
    motion
}

fn with_common_shape(group: Vec<Place>, given: GivenNoise) -> Vec<Cluster> {
    let common = common_shape(&group, given);

    let mut clusters = Vec::new();
    for Place { mut cluster, from_first } in group {
        let own = &cluster.joint;
        if let Some(common) = common.as_ref().filter(|common| common.model.kind() == own.model.kind()) {
            let model = common.model.transformed(&from_first).oriented_like(&own.model.pose(0.0));
            let fit = own.fit.refit(model, &own.data).refined(&own.data, 0, 2);
            let range = travel::range(&fit, &own.data);
            cluster.joint = own.with_fit(fit, range, &cluster.track);
        }
        clusters.push(cluster);
    }
    clusters
}

/// The line or circle through the tracks of several places, each moved back to the first.
fn common_shape(group: &[Place], given: GivenNoise) -> Option<Joint> {
    if group.len() < 2 {
        return None;
    }
    // Positions alone, since markers may be turned differently at each place.
    let mut poses = Vec::new();
    for Place { cluster, from_first } in group {
        poses.extend(cluster.track.poses.iter().map(|pose| Iso::from(from_first.inv_mul(pose).translation)));
    }
    learn_joint(&Track { poses, oriented: false }, given).ok().filter(|joint| joint.model.axis().is_some())
}
