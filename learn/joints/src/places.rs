//! One mechanism at several places: a robot's base stands elsewhere for each try, and a kitchen has many like doors.

use taskc_fitting::{GivenNoise, descend, error, turn};
use taskc_kinematics::{Iso, Vec3};

use crate::choose::{Joint, learn_joint, parameters};
use crate::data::Track;
use crate::merge::Cluster;
use crate::travel;

/// Two places of one mechanism are turned against each other by less than this many radians.
const MOST_TURN: f64 = 0.3;

/// The motion that takes `known`'s model to where `other` was seen, if it then fits.
fn placement(known: &Joint, other: &Joint) -> Option<(Iso, f64)> {
    if known.model.kind() != other.model.kind() {
        return None;
    }
    let (data, middle) = (other.data.subset(100), other.model.pose(other.range.high / 2.0).translation);
    let mut placement: Iso =
        (other.model.pose(0.0).translation.vector - known.model.pose(0.0).translation.vector).into();
    // The other model stands for its inliers.
    let poses: Vec<Iso> = data.poses.iter().filter_map(|seen| Some(other.model.pose(other.value_of(seen)?))).collect();
    for _ in 0..10 {
        let nudged = |step: &[f64]| {
            middle
                * Iso::from_parts(Vec3::from_column_slice(&step[..3]).into(), turn(&step[3..]))
                * middle.inverse()
                * placement
        };
        let residuals = |placement: &Iso| {
            let seen = poses.iter().map(|pose| placement.inv_mul(pose));
            let errors = seen.map(|seen| error(&known.model.pose(known.model.locate(&seen, 0.0)), &seen, false)[0]);
            // A circle may slide along itself, so its start is held lightly.
            let start = error(&(placement * known.model.pose(0.0)), &other.model.pose(0.0), false)[0] * 0.1;
            errors.chain([start, placement.rotation.scaled_axis() * 1e-3]).flat_map(<[f64; 3]>::from).collect()
        };
        placement = descend(6, nudged, residuals).map_or(placement, |(next, _)| next);
    }
    let model = known.model.placed(&placement);
    let start = other.model.pose(0.0);
    let model = model.nudged(&[0.0; 3], model.pose(model.locate(&start, 0.0)).rotation.inverse() * start.rotation);
    let saving = other.saving(&model, parameters(&model, data.oriented, other.worth) - 2.0);
    let end = model.locate(&other.model.pose(other.range.high), 0.0);
    (saving > 0.0 && placement.rotation.angle() < MOST_TURN && end > 0.0).then_some((placement, saving))
}

/// Groups the clusters, and gives those of a group one shape, fitted to them all. Each keeps its place and its range.
pub(crate) fn share_shapes(clusters: Vec<Cluster>, given: GivenNoise) -> Vec<Vec<Cluster>> {
    let mut groups: Vec<Vec<(Cluster, Iso)>> = Vec::new();
    for cluster in clusters {
        let places = groups
            .iter()
            .enumerate()
            .filter_map(|(slot, group)| Some((slot, placement(&group[0].0.joint, &cluster.joint)?)));
        match taskc_fitting::least(places, |(_, (_, saving))| -saving) {
            Some((slot, (placement, _))) => groups[slot].push((cluster, placement)),
            None => groups.push(vec![(cluster, Iso::identity())]),
        }
    }
    let shared = |group: Vec<(Cluster, Iso)>| {
        // Markers may be turned differently at each place.
        let aligned = group
            .iter()
            .flat_map(|(own, placement)| own.track.poses.iter().map(|pose| placement.inv_mul(pose).translation.into()));
        let whole = (group.len() > 1)
            .then(|| learn_joint(&Track { poses: aligned.collect(), oriented: false }, given).ok())
            .flatten();
        let reshaped = |(cluster, placement): (Cluster, Iso)| {
            let own = &cluster.joint;
            let Some(whole) =
                whole.as_ref().filter(|whole| whole.model.axis().is_some() && whole.model.kind() == own.model.kind())
            else {
                return cluster;
            };
            let (model, start) = (whole.model.placed(&placement), own.model.pose(0.0));
            let model =
                model.nudged(&[0.0; 3], model.pose(model.locate(&start, 0.0)).rotation.inverse() * start.rotation);
            let fit = own.fit.again(model, &own.data).refined(&own.data, 0, 2);
            let range = travel::span(&fit, &own.data);
            let joint = Joint {
                scores: own.scores.clone(),
                ..Joint::new(fit, own.data.clone(), own.worth, range, &cluster.track)
            };
            Cluster { joint, ..cluster }
        };
        group.into_iter().map(reshaped).collect()
    };
    groups.into_iter().map(shared).collect()
}
