//! Tracks of one part each: those of one mechanism are merged greedily, in the order in which they come.

use taskc_fitting::{GivenNoise, least};

use crate::choose::{is_misled_by_orientations, learn_joint};
use crate::cluster::Cluster;
use crate::mechanism::{Mechanism, Part};
use crate::places::share_shapes;
use crate::prior::Prior;
use crate::samples::Track;

/// One mechanism, with a cluster for each place where it was seen.
struct Group {
    places: Vec<Cluster>,
    /// The name of the earlier model that completed it.
    prior: Option<String>,
}

/// The mechanisms, named after their first tracks; and each track that tells nothing, with the reason.
pub fn learn_tracks(
    tracks: &[(String, Track)],
    priors: &[Prior],
    given: GivenNoise,
) -> (Vec<Mechanism>, Vec<(usize, String)>) {
    let all_oriented = tracks.iter().all(|(_, track)| track.oriented);
    let mut singles = learn_each(tracks, all_oriented, given);
    let misled = singles.iter().flatten().filter(|it| is_misled_by_orientations(&it.joint, &it.track, given));
    let is_misled = 2 * misled.count() >= tracks.len();
    if is_misled {
        singles = learn_each(tracks, false, given);
    }

    let mut refused = Vec::new();
    let mut clusters = Vec::new();
    for (index, single) in singles.into_iter().enumerate() {
        match single {
            Ok(single) => merge_into(&mut clusters, single, given),
            Err(cause) => refused.push((index, cause)),
        }
    }

    let mut mechanisms = Vec::new();
    for group in group_by_mechanism(clusters, priors, given, &mut refused) {
        let mut mechanism = mechanism_of(group, tracks);
        if !all_oriented && mechanism.tracks.iter().any(|&track| tracks[track].1.oriented) {
            mechanism.notes.push("orientations are not used, since some of the tracks have none".to_owned());
        }
        if is_misled {
            let note = "orientations are not used: they do not follow the joint that the positions show, \
                        as when a hand turns on its handle";
            mechanism.notes.push(note.to_owned());
        }
        mechanisms.push(mechanism);
    }
    refused.sort();
    (mechanisms, refused)
}

fn learn_each(tracks: &[(String, Track)], oriented: bool, given: GivenNoise) -> Vec<Result<Cluster, String>> {
    let mut singles = Vec::new();
    for (index, (_, track)) in tracks.iter().enumerate() {
        let track = if oriented { track.clone() } else { track.positions_only() };
        singles.push(learn_joint(&track, given).map(|joint| Cluster { members: vec![index], track, joint }));
    }
    singles
}

fn merge_into(clusters: &mut Vec<Cluster>, single: Cluster, given: GivenNoise) {
    let merges = clusters.iter().enumerate().filter_map(|(index, known)| Some((index, known.merged(&single, given)?)));
    match least(merges, |(_, (_, saving))| -saving) {
        Some((index, (merged, _))) => clusters[index] = merged,
        None => clusters.push(single),
    }
}

/// `refused` gets the tracks that are in doubt, and that no prior completes.
fn group_by_mechanism(
    clusters: Vec<Cluster>,
    priors: &[Prior],
    given: GivenNoise,
    refused: &mut Vec<(usize, String)>,
) -> Vec<Group> {
    let mut groups = Vec::new();
    let mut unknown = Vec::new();
    for cluster in clusters {
        let completions = priors.iter().filter_map(|it| Some((it, it.complete(&cluster.joint, &cluster.track)?)));
        if let Some((prior, (joint, _))) = least(completions, |(_, (_, saving))| -saving) {
            groups.push(Group { places: vec![Cluster { joint, ..cluster }], prior: Some(prior.name.clone()) });
        } else if let Some(doubt) = &cluster.joint.doubt {
            refused.extend(cluster.members.iter().map(|&member| (member, doubt.clone())));
        } else {
            unknown.push(cluster);
        }
    }

    groups.extend(share_shapes(unknown, given).into_iter().map(|places| Group { places, prior: None }));
    groups.sort_by_key(|group| group.places[0].members[0]);
    groups
}

fn mechanism_of(group: Group, tracks: &[(String, Track)]) -> Mechanism {
    let mut members = Vec::new();
    let mut notes = Vec::new();
    let mut parts = Vec::new();
    for place in group.places {
        let name = tracks[place.members[0]].0.clone();
        members.extend(place.members);
        notes.extend(place.joint.poor_fit_note(&name));
        parts.push(Part { name, parent: None, joint: place.joint, follows: None });
    }
    members.sort_unstable();

    let elsewhere = parts.split_off(1);
    Mechanism { tracks: members, parts, elsewhere, loops: Vec::new(), freedom: 1, prior: group.prior, notes }
}
