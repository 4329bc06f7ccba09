//! Proposes the nodes of a phase: where the takes pause, change their motion, or make or break a contact.

use taskc_kinematics::Vec3;

use super::align::{Alignment, align};
use super::cast::Cast;
use super::derived::touch;
use super::path::Path;
use super::phase::Spans;
use super::tuning::{AGREEMENT, NODE_SPACING};
use super::{largest, least, median, quantile};

/// A corner must lengthen the way by this share of the path's extent.
const LEAST_DETOUR: f64 = 0.015;
const MOST_CORNERS: usize = 24;
/// How many stations the alignment may be off.
const SEARCH: usize = 6;
/// A change of force below this many newtons is no contact.
const LEAST_FORCE: f64 = 1.5;

#[derive(Default)]
pub struct Segmented {
    /// In order, without the phase's ends.
    pub cuts: Vec<Cut>,
    /// How unlike the most typical take each is.
    pub costs: Vec<f64>,
}

pub struct Cut {
    /// In each take.
    pub samples: Vec<usize>,
    pub pause: bool,
    pub contact: bool,
    /// It ends a quarter turn of a winding.
    pub is_quarter: bool,
    /// By how much the median take changes direction.
    pub corner: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Cause {
    Pause,
    Corner,
    Contact,
}

pub fn segment(cast: &Cast, subjects: &[usize], spans: &Spans) -> Segmented {
    let paths: Vec<_> = spans.iter().enumerate().map(|(take, span)| Path::new(cast, subjects, take, *span)).collect();
    let changes: Vec<_> =
        paths.iter().enumerate().map(|(take, path)| contact_changes(cast, subjects, take, path)).collect();
    let Alignment { reference, stations: matched, costs } = align(&paths);
    let typical = &paths[reference];
    let agreed = |station: usize, test: &dyn Fn(usize, usize) -> bool| {
        let shows = |&take: &usize| paths[take].around(matched[take][station], SEARCH / 2).any(|own| test(take, own));
        (0..paths.len()).filter(shows).count() as f64 >= AGREEMENT * paths.len() as f64
    };
    let pauses = |station| agreed(station, &|take, own| paths[take].dwell[own] >= 1.0);
    let touches = |station| agreed(station, &|take, own| changes[take][own]);

    let mut paused: Vec<_> = (0..=typical.last()).filter(|&station| pauses(station)).collect();
    paused.sort_by(|&a, &b| typical.dwell[b].total_cmp(&typical.dwell[a]));
    let touched = (0..=typical.last()).filter(|&station| changes[reference][station] && touches(station));
    let proposed = (paused.into_iter().map(|station| (station, Cause::Pause)))
        .chain(corners(typical).into_iter().map(|station| (station, Cause::Corner)))
        .chain(touched.map(|station| (station, Cause::Contact)));
    let mut chosen = vec![(0, Cause::Corner), (typical.last(), Cause::Corner)];
    for (station, cause) in proposed {
        let spacing = if cause == Cause::Pause { SEARCH } else { NODE_SPACING };
        if chosen.iter().all(|(other, _)| other.abs_diff(station) >= spacing) {
            chosen.push((station, cause));
        }
    }
    chosen.sort_by_key(|(station, _)| *station);

    let mut earliest: Vec<_> = spans.iter().map(|span| span[0]).collect();
    let cut = |three: &[(usize, Cause)]| {
        let (station, cause) = three[1];
        let mut corners = Vec::new();
        for (take, path) in paths.iter().enumerate() {
            let point = locate(path, &changes[take], [0, 1, 2].map(|index| matched[take][three[index].0]), cause);
            corners.push(path.corner(path.stations.partition_point(|&begins| begins <= point) - 1));
            earliest[take] = earliest[take].max(path.first + point);
        }
        Cut {
            samples: earliest.clone(),
            pause: cause == Cause::Pause,
            contact: touches(station),
            is_quarter: false,
            corner: median(corners),
        }
    };
    Segmented { cuts: chosen.windows(3).map(cut).collect(), costs }
}

/// The take's own point for a node, given the stations that the alignment has for it and for its neighbours.
fn locate(path: &Path, changes: &[bool], [before, station, after]: [usize; 3], cause: Cause) -> usize {
    let near = path.around(station, SEARCH);
    let (from, to) = ((*near.start()).max(before.midpoint(station)), (*near.end()).min(station.midpoint(after)));
    let longest = least(from..=to, |&station| -path.dwell[station]).filter(|&station| path.dwell[station] >= 1.0);
    let change = least((from..=to).filter(|&station| changes[station]), |own| own.abs_diff(station) as f64);
    match (cause, longest, change) {
        (Cause::Pause, Some(pause), _) => path.stations[pause].midpoint(path.stations[(pause + 1).min(path.last())]),
        (Cause::Contact, _, Some(change)) => path.stations[change],
        _ => {
            let wide = path.around(station, 2 * SEARCH);
            let ends = [before.max(*wide.start()), after.min(*wide.end())];
            least(path.stations[from]..=path.stations[to], |&point| -path.detour(point, ends)).unwrap_or_default()
        }
    }
}

/// The stations that best outline the curve, the most telling first.
fn corners(path: &Path) -> Vec<usize> {
    let extent = largest(path.points.iter().map(|point| point.metric_distance(&path.points[0])));
    let (mut outline, mut corners) = (vec![0, path.last()], Vec::new());
    while corners.len() < MOST_CORNERS {
        let inner = outline.windows(2).flat_map(|ends| {
            (ends[0] + 1..ends[1]).map(|station| (station, path.detour(path.stations[station], [ends[0], ends[1]])))
        });
        let Some((station, _)) =
            least(inner.filter(|(_, detour)| *detour > LEAST_DETOUR * extent), |(_, detour)| -detour)
        else {
            break;
        };
        corners.push(station);
        outline.insert(outline.partition_point(|&other| other < station), station);
    }
    corners
}

/// For each station, whether a subject begins or ceases to touch something there, by its shape or by its force.
fn contact_changes(cast: &Cast, subjects: &[usize], take: usize, path: &Path) -> Vec<bool> {
    let samples = || path.stations.iter().map(|point| path.first + point);
    let mut signals: Vec<Vec<bool>> = Vec::new();
    for &subject in subjects {
        let others = (0..cast.things.len()).filter(|&other| other != subject && cast.things[other].shape.is_some());
        signals.extend(
            others.map(|other| samples().map(|sample| touch(cast, [subject, other], take, sample).is_some()).collect()),
        );
    }
    for force in (0..cast.body_count()).filter_map(|body| cast.body(take, body).force.as_ref()) {
        let unloaded = force.iter().take(5).sum::<Vec3>() / force.len().min(5) as f64;
        let loads: Vec<_> = samples().map(|sample| (force[sample] - unloaded).norm()).collect();
        let threshold = LEAST_FORCE.max(0.3 * quantile(loads.iter().copied(), 0.9));
        signals.push(loads.iter().map(|load| *load > threshold).collect());
    }
    // A change counts if the state is steady on both sides of it.
    let changes_at = |signal: &Vec<bool>, station: usize| {
        path.around(station, 2).all(|other| signal[other] == (signal[station] == (other >= station)))
    };
    (0..=path.last()).map(|station| station > 0 && signals.iter().any(|signal| changes_at(signal, station))).collect()
}
