//! Proposes the keyframes of a phase: where the takes pause, change their motion, or make or break a contact.
//!
//! They are found in the most typical take, and the alignment carries them over to the others.

use taskc_fitting::{least, quantile};
use taskc_kinematics::Vec3;

use super::align::{Alignment, align};
use super::contact::contact_at;
use super::dataset::{Dataset, Spans};
use super::path::Path;
use super::statistics::median;
use super::tuning::{AGREEMENT, NODE_SPACING};

/// A corner must lengthen the way by this share of the path's extent.
const LEAST_DETOUR: f64 = 0.015;
const MOST_CORNERS: usize = 24;
/// How many stations the alignment may be off.
const ALIGNMENT_ERROR: usize = 6;
/// A force sensor's bias is the mean of so many readings at the start of a take.
const BIAS_SAMPLES: usize = 5;
/// A force shows a contact if it is above this many newtons, and above a share of a high quantile of the forces.
const LEAST_FORCE: f64 = 1.5;
const FORCE_SHARE: f64 = 0.3;
const FORCE_QUANTILE: f64 = 0.9;
/// A contact begins or ends only if its state is steady for so many stations on both sides.
const DEBOUNCE: usize = 2;

#[derive(Default)]
pub struct Segmentation {
    /// In order, without the phase's ends.
    pub keyframes: Vec<Keyframe>,
    /// How unlike the most typical take each is.
    pub alignment_costs: Vec<f64>,
}

pub struct Keyframe {
    /// In each take.
    pub samples: Vec<usize>,
    pub is_pause: bool,
    pub changes_contact: bool,
    pub ends_quarter_turn: bool,
    /// By how much the median take changes direction.
    pub corner_angle: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Cue {
    Pause,
    Corner,
    Contact,
}

/// A keyframe in the reference take.
#[derive(Clone, Copy)]
struct Proposal {
    station: usize,
    cue: Cue,
}

struct AlignedTakes {
    paths: Vec<Path>,
    /// For each take and station, whether a contact begins or ends there.
    contact_changes: Vec<Vec<bool>>,
    alignment: Alignment,
}

pub fn segment(data: &Dataset, subjects: &[usize], spans: &Spans) -> Segmentation {
    let paths = Path::of_each_take(data, subjects, spans);
    let contact_changes =
        paths.iter().enumerate().map(|(take, path)| contact_changes(data, subjects, take, path)).collect();
    let takes = AlignedTakes { alignment: align(&paths), paths, contact_changes };

    let mut keyframes = Vec::new();
    let mut samples: Vec<_> = spans.iter().map(|&[from, _]| from).collect();
    for three in takes.proposals().windows(3) {
        let Proposal { station, cue } = three[1];
        let mut corner_angles = Vec::new();
        for (take, path) in takes.paths.iter().enumerate() {
            let point = takes.locate(take, three);
            let own_station = path.stations.partition_point(|&begins| begins <= point) - 1;
            corner_angles.push(path.corner_angle(own_station));
            // Keyframes must stay in order in every take.
            samples[take] = samples[take].max(path.first_sample + point);
        }

        keyframes.push(Keyframe {
            samples: samples.clone(),
            is_pause: cue == Cue::Pause,
            changes_contact: takes.most_change_contact_at(station),
            ends_quarter_turn: false,
            corner_angle: median(corner_angles),
        });
    }
    Segmentation { keyframes, alignment_costs: takes.alignment.costs }
}

impl AlignedTakes {
    /// Whether enough takes pass `test`, which gets a take and a station of its own, near a station of the reference.
    fn most_show(&self, station: usize, test: impl Fn(usize, usize) -> bool) -> bool {
        let shows = |&take: &usize| {
            let matched = self.alignment.stations[take][station];
            self.paths[take].around(matched, ALIGNMENT_ERROR / 2).any(|own| test(take, own))
        };
        (0..self.paths.len()).filter(shows).count() as f64 >= AGREEMENT * self.paths.len() as f64
    }

    fn most_pause_at(&self, station: usize) -> bool {
        self.most_show(station, |take, own| self.paths[take].pauses_at(own))
    }

    fn most_change_contact_at(&self, station: usize) -> bool {
        self.most_show(station, |take, own| self.contact_changes[take][own])
    }

    /// In order, with both ends. Of those that are too close, pauses win over corners, and corners over contacts.
    fn proposals(&self) -> Vec<Proposal> {
        let reference = &self.paths[self.alignment.reference];
        let mut chosen = [0, reference.last()].map(|station| Proposal { station, cue: Cue::Corner }).to_vec();
        let mut propose = |station: usize, cue: Cue, spacing: usize| {
            if chosen.iter().all(|other| other.station.abs_diff(station) >= spacing) {
                chosen.push(Proposal { station, cue });
            }
        };

        let mut pauses: Vec<_> = (0..=reference.last()).filter(|&station| self.most_pause_at(station)).collect();
        pauses.sort_by(|&a, &b| reference.dwell[b].total_cmp(&reference.dwell[a]));
        for station in pauses {
            propose(station, Cue::Pause, ALIGNMENT_ERROR);
        }
        for station in corners(reference) {
            propose(station, Cue::Corner, NODE_SPACING);
        }
        for (station, &changes) in self.contact_changes[self.alignment.reference].iter().enumerate() {
            if changes && self.most_change_contact_at(station) {
                propose(station, Cue::Contact, NODE_SPACING);
            }
        }

        chosen.sort_by_key(|proposal| proposal.station);
        chosen
    }

    /// The point of a take's path for the middle one of three proposals: where it shows the cue itself, near the match.
    fn locate(&self, take: usize, three: &[Proposal]) -> usize {
        let path = &self.paths[take];
        let matched = &self.alignment.stations[take];
        let before = matched[three[0].station];
        let station = matched[three[1].station];
        let after = matched[three[2].station];

        let near = path.around(station, ALIGNMENT_ERROR);
        let from = (*near.start()).max(before.midpoint(station));
        let to = (*near.end()).min(station.midpoint(after));

        match three[1].cue {
            Cue::Pause => {
                if let Some(pause) = least(from..=to, |&own| -path.dwell[own]).filter(|&own| path.pauses_at(own)) {
                    return path.stations[pause].midpoint(path.stations[(pause + 1).min(path.last())]);
                }
            }
            Cue::Contact => {
                let changes = (from..=to).filter(|&own| self.contact_changes[take][own]);
                if let Some(change) = least(changes, |own| own.abs_diff(station) as f64) {
                    return path.stations[change];
                }
            }
            Cue::Corner => {}
        }

        // The sharpest corner also stands in for a pause or a contact that this take lacks.
        let wide = path.around(station, 2 * ALIGNMENT_ERROR);
        let chord_from = before.max(*wide.start());
        let chord_to = after.min(*wide.end());
        let points = path.stations[from]..=path.stations[to];
        least(points, |&point| -path.detour(point, chord_from, chord_to)).unwrap_or_default()
    }
}

/// The stations that best outline the curve, the most telling first.
///
/// This is the Ramer-Douglas-Peucker simplification, with the detour by a point in place of its distance from the
/// chord.
fn corners(path: &Path) -> Vec<usize> {
    let least_detour = LEAST_DETOUR * path.extent();
    let mut outline = vec![0, path.last()];
    let mut corners = Vec::new();

    while corners.len() < MOST_CORNERS {
        let detours = outline.windows(2).flat_map(|ends| {
            (ends[0] + 1..ends[1]).map(|station| (station, path.detour(path.stations[station], ends[0], ends[1])))
        });
        let longest = least(detours.filter(|(_, detour)| *detour > least_detour), |(_, detour)| -detour);
        let Some((station, _)) = longest else { break };

        corners.push(station);
        outline.insert(outline.partition_point(|&other| other < station), station);
    }
    corners
}

/// For each station, whether a subject begins or ceases to touch something there, by its shape or by its force.
fn contact_changes(data: &Dataset, subjects: &[usize], take: usize, path: &Path) -> Vec<bool> {
    let samples = || path.stations.iter().map(|point| path.first_sample + point);

    // Each says for every station whether some contact is made.
    let mut signals: Vec<Vec<bool>> = Vec::new();
    for &subject in subjects {
        for (other, entity) in data.entities.iter().enumerate() {
            if other != subject && entity.shape.is_some() {
                let touches = |sample| contact_at(data, subject, other, take, sample).is_some();
                signals.push(samples().map(touches).collect());
            }
        }
    }
    for force in (0..data.body_count()).filter_map(|body| data.body(take, body).force.as_ref()) {
        let bias = force.iter().take(BIAS_SAMPLES).sum::<Vec3>() / force.len().min(BIAS_SAMPLES) as f64;
        let loads: Vec<_> = samples().map(|sample| (force[sample] - bias).norm()).collect();
        let threshold = LEAST_FORCE.max(FORCE_SHARE * quantile(loads.iter().copied(), FORCE_QUANTILE));
        signals.push(loads.iter().map(|load| *load > threshold).collect());
    }

    let changes_at = |signal: &[bool], station: usize| {
        let new_state = signal[station];
        path.around(station, DEBOUNCE).all(|other| (signal[other] == new_state) == (other >= station))
    };
    (0..=path.last()).map(|station| station > 0 && signals.iter().any(|signal| changes_at(signal, station))).collect()
}
