//! Keeps to the centres of followed guides wherever those are free, and searches a detour for each stretch that is not.
//!
//! A detour is an ordinary search between two free points, so no shape of obstacle can trap it. Where the guide leads
//! into a dead end, such as the inside of a U, the way in is given up along with the way back out.

use crate::guide::{Guide, Station};
use crate::guided::Guided;
use crate::path::{Path, distance};
use crate::shorten::shorten;
use crate::space::Space;
use crate::tuning::*;

/// How many points of a path are considered as the end of a cut.
const CUT_POINTS: usize = 24;

impl Space<'_> {
    /// The centres of `stations`, each solved from the last with `drift` added, with no regard for collisions.
    /// Those that cannot be reached are left out.
    pub fn trace(&mut self, start: &[f32], stations: &[&Station], drift: &[f32]) -> Vec<Vec<f32>> {
        let mut points: Vec<Vec<f32>> = Vec::new();
        for station in stations {
            let last = points.last().map_or(start, Vec::as_slice);
            let seed: Vec<f32> = last.iter().zip(drift).map(|(value, drift)| value + drift).collect();
            points.extend(self.centre_of(station, &seed));
        }
        points
    }

    /// Lets `detour` leave `run`, at whose end it begins, earlier if that saves enough.
    fn leave_early(&mut self, run: &mut Path, detour: &mut Path) {
        let spread = |count: usize| (0..count).rev().step_by(count.div_ceil(CUT_POINTS));
        let mut cuts = Vec::new();
        for from in spread(run.len()) {
            let given_up = run.length_of(from..run.len());
            // Any more, and it might be a loop of the guide's own that is cut off.
            if given_up > detour.length() {
                break;
            }
            for to in spread(detour.len()) {
                // By the chord, since straightening the guide's own bends is no gain.
                let saved =
                    distance(&run[from], run.last()) + detour.length_of(0..to + 1) - distance(&run[from], &detour[to]);
                cuts.push((saved - FIDELITY * given_up, from, to));
            }
        }
        cuts.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, from, to) in cuts.into_iter().take_while(|cut| cut.0 > LEAST_WAYPOINT_GAP) {
            let mut cut = Path::starting_at(&run[from]);
            if self.link(&mut cut, &detour[to]) {
                run.truncate(from + 1);
                return detour.splice(0..to + 1, &cut.values);
            }
        }
    }
}

impl Guided<'_, '_> {
    /// `hints` help with the detours.
    pub fn follow(&mut self, start: &[f32], goal: &[f32], followed: &[&Guide], hints: &[&Guide]) -> Option<Path> {
        self.space.collisions.extra = SHORTCUT_GAP;
        let mut ahead = self.runs(start, goal, followed);
        self.space.collisions.extra = 0.0;
        ahead.push(Path::starting_at(goal));
        let (mut path, mut run) = (Path::starting_at(start), Path::starting_at(start));
        let (mut next, mut stride) = (0, 1);
        while next < ahead.len() {
            let Some(mut detour) = self.connect(run.last(), &ahead[next][0], hints) else {
                // A free stretch may still be walled in.
                if next + 1 == ahead.len() || (self.space.workspace.must_stop)() {
                    return None;
                }
                (next, stride) = ((next + stride).min(ahead.len() - 1), 2 * stride);
                continue;
            };
            let mut onward = std::mem::take(&mut ahead[next]);
            self.ease(&mut run, &mut detour, &mut onward);
            path.append(&run);
            path.append(&detour);
            (run, next, stride) = (onward, next + 1, 1);
        }
        Some(path)
    }

    /// The stretches of the guides' centre line that are free, in order.
    fn runs(&mut self, start: &[f32], goal: &[f32], followed: &[&Guide]) -> Vec<Path> {
        let space = &mut *self.space;
        let stations = space.choose_ways(followed, [start, goal], self.rng);
        let mut waypoints = space.trace(start, &stations, &vec![0.0; start.len()]);
        // What the guides leave open changes evenly on the way, so that the goal needs no turn on the spot.
        if let Some(end) = waypoints.last()
            && let Some(wanted) = space.centre_of(stations[stations.len() - 1], goal)
        {
            let drift: Vec<f32> =
                wanted.iter().zip(end).map(|(to, from)| (to - from) / stations.len() as f32).collect();
            waypoints = space.trace(start, &stations, &drift);
        }
        waypoints.dedup_by(|next, last| distance(next, last) < LEAST_WAYPOINT_GAP);
        while waypoints.pop_if(|last| distance(last, goal) < LEAST_WAYPOINT_GAP).is_some() {}
        let mut runs: Vec<Path> = Vec::new();
        for waypoint in waypoints.iter().skip_while(|first| distance(first, start) < LEAST_WAYPOINT_GAP) {
            if let Some(run) = runs.last_mut() {
                let length = run.len();
                if space.link(run, waypoint) {
                    continue;
                }
                run.truncate(length);
            }
            if space.collisions.points_are_free(waypoint) {
                runs.push(Path::starting_at(waypoint));
            }
        }
        runs
    }

    /// Shortens `detour`, and with it the ends of the runs that it joins.
    fn ease(&mut self, before: &mut Path, detour: &mut Path, after: &mut Path) {
        self.space.collisions.extra = SHORTCUT_GAP;
        shorten(self.space, detour, self.rng);
        self.space.leave_early(before, detour);
        [&mut *detour, &mut *after].into_iter().for_each(Path::reverse);
        self.space.leave_early(after, detour);
        [&mut *detour, &mut *after].into_iter().for_each(Path::reverse);
        shorten(self.space, detour, self.rng);
        self.space.collisions.extra = 0.0;
    }
}
