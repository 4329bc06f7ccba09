//! Tracks of one part each: those of one mechanism are merged, in the order in which they come.

use taskc_fitting::{GivenNoise, Noise, least};

use crate::choose::{Joint, learn_joint, parameters};
use crate::data::{Data, Track};
use crate::fit::Fit;
use crate::model::{Kind, Model};
use crate::places::share_shapes;
use crate::prior::Prior;
use crate::{Mechanism, Part};

/// Written models are rounded, so they are never held to less than this.
const ROUNDING: Noise = Noise { position: 3e-4, rotation: 1e-3 };
/// The share of the shorter track that two tracks of a curve must have in common.
const OVERLAP: f64 = 0.25;

impl Joint {
    /// What is saved, in the criterion's terms, if `model` stands for the joint's own. `kept` of its parameters still
    /// had to be fitted to this track.
    pub(crate) fn saving(&self, model: &Model, kept: f64) -> f64 {
        (parameters(model, self.data.oriented, self.worth) - kept) * self.worth.ln() - self.misfit(model)
    }

    fn misfit(&self, model: &Model) -> f64 {
        let data = Data { slow: self.data.slow.with(ROUNDING, f64::max), ..self.data.clone() };
        let deviations = data.deviations(self.fit.noise);
        // An error counts for no more than an outlier's.
        let cost = |model: &Model| {
            let fit = Fit::projected(model.clone(), &data, self.fit.noise, 0.0);
            fit.errors.iter().map(|error| deviations.squared(error).min(16.0)).sum::<f64>()
        };
        (cost(model) - cost(&self.model)) * self.worth / data.poses.len() as f64
    }
}

pub(crate) struct Cluster {
    pub members: Vec<usize>,
    pub track: Track,
    pub joint: Joint,
}

impl Cluster {
    /// Both as one, and what that saves, if it does.
    fn with(&self, other: &Self, given: GivenNoise) -> Option<(Self, f64)> {
        let track = Track { poses: [&self.track.poses[..], &other.track.poses].concat(), ..self.track };
        let joint = learn_joint(&track, given).ok()?;
        let kinds = [self, other].map(|it| it.joint.model.kind());
        // A curve can join any two tracks, and a line any point.
        let is_trivial =
            joint.model.kind() == Kind::Curve && !kinds.contains(&Kind::Curve) || kinds.contains(&Kind::Rigid);
        // Tracks of one curve overlap. Laid end to end, they are more likely one mechanism at two places.
        let [whole, ours, theirs] = [&joint, &self.joint, &other.joint].map(|it| it.range.high * it.model.rates()[0]);
        let is_trivial =
            is_trivial || joint.model.kind() == Kind::Curve && whole > ours + theirs - OVERLAP * ours.min(theirs);
        let saving = other.joint.saving(&joint.model, 0.0) - self.joint.misfit(&joint.model);
        let members = [&self.members[..], &other.members].concat();
        (saving > 0.0 && !is_trivial).then_some((Self { members, track, joint }, saving))
    }
}

/// The mechanisms, named after their first tracks; and each track that tells nothing, with the reason.
pub fn learn_tracks(
    tracks: &[(String, Track)],
    priors: &[Prior],
    given: GivenNoise,
) -> (Vec<Mechanism>, Vec<(usize, String)>) {
    let (mut clusters, mut refused) = (Vec::<Cluster>::new(), Vec::new());
    let learned = |oriented: bool| {
        let tracks = tracks.iter().map(|(_, track)| if oriented { track.clone() } else { track.bare() });
        tracks.map(|track| (learn_joint(&track, given), track)).collect::<Vec<_>>()
    };
    let oriented = tracks.iter().all(|(_, track)| track.oriented);
    let mut joints = learned(oriented);
    let misled = joints.iter().filter(|(joint, track)| joint.as_ref().is_ok_and(|it| it.is_misled(track, given)));
    let is_misled = 2 * misled.count() >= tracks.len();
    if is_misled {
        joints = learned(false);
    }
    for (index, (joint, track)) in joints.into_iter().enumerate() {
        let own = match joint {
            Ok(joint) => Cluster { members: vec![index], track, joint },
            Err(cause) => {
                refused.push((index, cause));
                continue;
            }
        };
        let merged = clusters.iter().enumerate().filter_map(|(slot, known)| Some((slot, known.with(&own, given)?)));
        match least(merged, |(_, (_, saving))| -saving) {
            Some((slot, (merged, _))) => clusters[slot] = merged,
            None => clusters.push(own),
        }
    }
    let (mut groups, mut alone) = (Vec::new(), Vec::new());
    for cluster in clusters {
        let completed =
            priors.iter().filter_map(|prior| Some((prior, prior.complete(&cluster.joint, &cluster.track)?)));
        match (least(completed, |(_, (_, saving))| -saving), &cluster.joint.doubt) {
            (Some((prior, (joint, _))), _) => {
                groups.push((vec![Cluster { joint, ..cluster }], Some(prior.name.clone())))
            }
            (None, Some(doubt)) => refused.extend(cluster.members.iter().map(|&member| (member, doubt.clone()))),
            (None, None) => alone.push(cluster),
        }
    }
    groups.extend(share_shapes(alone, given).into_iter().map(|group| (group, None)));
    groups.sort_by_key(|(group, _)| group[0].members[0]);
    let mechanism = |(group, prior): (Vec<Cluster>, Option<String>)| {
        let mut members: Vec<usize> = group.iter().flat_map(|cluster| cluster.members.clone()).collect();
        members.sort_unstable();
        let name = |cluster: &Cluster| tracks[cluster.members[0]].0.clone();
        let mut notes: Vec<String> = group.iter().filter_map(|own| own.joint.unexplained(&name(own))).collect();
        if !oriented && members.iter().any(|&member| tracks[member].1.oriented) {
            notes.push("orientations are not used, since some of the tracks have none".to_owned());
        }
        if is_misled {
            notes.push("orientations are not used: they do not follow the joint that the positions show, as when a hand turns on its handle".to_owned());
        }
        let part = |own: Cluster| Part { name: name(&own), parent: None, joint: own.joint, follows: None };
        let mut parts: Vec<Part> = group.into_iter().map(part).collect();
        Mechanism { tracks: members, elsewhere: parts.split_off(1), parts, loops: Vec::new(), freedom: 1, prior, notes }
    };
    refused.sort();
    (groups.into_iter().map(mechanism).collect(), refused)
}
