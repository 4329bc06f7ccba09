//! Keeps to the centres of followed guides wherever those are free, and searches a detour for each stretch that is not.
//!
//! A detour is an ordinary search between two free points, so no shape of obstacle can trap it. Where the guide leads
//! into a dead end, such as the inside of a U, the way in is given up along with the way back out.

use taskc_constraints::Rng;

use crate::guided::GuidedSearch;
use crate::path::{Path, distance};
use crate::request::{Guide, Station};
use crate::shorten::shorten;
use crate::space::Space;
use crate::stations::{centre_line, choose_ways};
use crate::tuning::{FIDELITY, LEAST_WAYPOINT_GAP, SHORTCUT_GAP};

/// How many points of a path are considered as the end of a cut.
const CUT_POINTS: usize = 24;

/// `hints` help with the detours.
pub(crate) fn follow(
    search: &mut GuidedSearch,
    start: &[f32],
    goal: &[f32],
    followed: &[&Guide],
    hints: &[&Guide],
) -> Option<Path> {
    let stations = choose_ways(search.space, followed, start, goal, search.rng);
    let waypoints = waypoints(search.space, start, goal, &stations);
    let mut stretches = free_stretches(search.space, &waypoints);
    stretches.push(Path::starting_at(goal));

    let mut path = Path::starting_at(start);
    let mut current = Path::starting_at(start);
    let mut next = 0;
    let mut skip = 1;
    while next < stretches.len() {
        let Some(mut detour) = search.connect(current.last(), &stretches[next][0], hints) else {
            if next + 1 == stretches.len() || search.space.must_stop() {
                return None;
            }
            // A free stretch may still be walled in, and its neighbours with it.
            next = (next + skip).min(stretches.len() - 1);
            skip *= 2;
            continue;
        };

        let mut onward = std::mem::take(&mut stretches[next]);
        shorten_detour(search.space, &mut current, &mut detour, &mut onward, search.rng);
        path.append(&current);
        path.append(&detour);
        current = onward;
        next += 1;
        skip = 1;
    }
    Some(path)
}

/// The guides' centre line, without the points at the leg's ends.
fn waypoints(space: &mut Space, start: &[f32], goal: &[f32], stations: &[&Station]) -> Vec<Vec<f32>> {
    let mut waypoints = centre_line(space, start, stations, &vec![0.0; start.len()]);

    // What the guides leave open changes evenly on the way, so that the goal needs no turn on the spot.
    if let Some(end) = waypoints.last()
        && let Some(wanted) = stations[stations.len() - 1].centre_near(space, goal)
    {
        let drift: Vec<f32> = wanted.iter().zip(end).map(|(to, from)| (to - from) / stations.len() as f32).collect();
        waypoints = centre_line(space, start, stations, &drift);
    }

    waypoints.dedup_by(|next, last| distance(next, last) < LEAST_WAYPOINT_GAP);
    while waypoints.pop_if(|last| distance(last, goal) < LEAST_WAYPOINT_GAP).is_some() {}
    waypoints.into_iter().skip_while(|first| distance(first, start) < LEAST_WAYPOINT_GAP).collect()
}

/// The parts of the line through `waypoints` that are free, in order.
fn free_stretches(space: &mut Space, waypoints: &[Vec<f32>]) -> Vec<Path> {
    space.collisions.extra_gap = SHORTCUT_GAP;
    let mut stretches: Vec<Path> = Vec::new();
    for waypoint in waypoints {
        if let Some(stretch) = stretches.last_mut() {
            let length = stretch.len();
            if space.extend_directly(stretch, waypoint) {
                continue;
            }
            stretch.truncate(length);
        }
        if space.collisions.points_are_free(waypoint) {
            stretches.push(Path::starting_at(waypoint));
        }
    }
    space.collisions.extra_gap = 0.0;
    stretches
}

/// Shortens `detour`, and with it the ends of the stretches that it joins.
fn shorten_detour(space: &mut Space, before: &mut Path, detour: &mut Path, after: &mut Path, rng: &mut Rng) {
    space.collisions.extra_gap = SHORTCUT_GAP;
    shorten(space, detour, rng);
    leave_early(space, before, detour);

    // To rejoin late is to leave early, backwards.
    detour.reverse();
    after.reverse();
    leave_early(space, after, detour);
    detour.reverse();
    after.reverse();

    shorten(space, detour, rng);
    space.collisions.extra_gap = 0.0;
}

/// A straight way from a point of a stretch to one of the detour that follows it.
struct Cut {
    from: usize,
    to: usize,
    merit: f32,
}

/// Lets `detour` leave `stretch`, at whose end it begins, earlier if that saves enough.
fn leave_early(space: &mut Space, stretch: &mut Path, detour: &mut Path) {
    let some_points = |path: &Path| (0..path.len()).rev().step_by(path.len().div_ceil(CUT_POINTS));

    let mut cuts = Vec::new();
    for from in some_points(stretch) {
        let given_up = stretch.length_of(from..stretch.len());
        // Any more, and it might be a loop of the guide's own that is cut off.
        if given_up > detour.length() {
            break;
        }
        for to in some_points(detour) {
            // By the chord, since straightening the guide's own bends is no gain.
            let without_cut = distance(&stretch[from], stretch.last()) + detour.length_of(0..to + 1);
            let saved = without_cut - distance(&stretch[from], &detour[to]);
            cuts.push(Cut { from, to, merit: saved - FIDELITY * given_up });
        }
    }
    cuts.sort_by(|a, b| b.merit.total_cmp(&a.merit));

    for Cut { from, to, .. } in cuts.into_iter().take_while(|cut| cut.merit > LEAST_WAYPOINT_GAP) {
        let mut way = Path::starting_at(&stretch[from]);
        if space.extend_directly(&mut way, &detour[to]) {
            stretch.truncate(from + 1);
            detour.splice(0..to + 1, &way.values);
            return;
        }
    }
}
