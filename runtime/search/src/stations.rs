//! Points at the stations of a guide, by inverse kinematics on the manifold and with no regard for collisions.

use rand::seq::IndexedRandom;
use taskc_constraints::{Bound, Rng};

use crate::request::{Guide, Station};
use crate::space::Space;
use crate::tuning::STATION_SLACK;

impl Station {
    pub(crate) fn contains(&self, space: &Space, point: &[f32]) -> bool {
        Bound::excess(&self.region, &space.state_at(point)) <= STATION_SLACK
    }

    pub(crate) fn centre_near(&self, space: &mut Space, seed: &[f32]) -> Option<Vec<f32>> {
        self.closest_in(&self.centre, space, seed)
    }

    pub(crate) fn closest_to(&self, space: &mut Space, seed: &[f32]) -> Option<Vec<f32>> {
        self.closest_in(&self.region, space, seed)
    }

    /// Its point that comes nearest to the part of `bounds` that is closest to `seed`.
    fn closest_in(&self, bounds: &[Bound], space: &mut Space, seed: &[f32]) -> Option<Vec<f32>> {
        let state = space.state_at(seed);
        let pinned: Vec<Bound> = bounds.iter().map(|bound| bound.closest(&state)).collect();
        let point = space.solve_near(seed, &pinned)?;
        if self.contains(space, &point) {
            return Some(point);
        }
        space.solve_near(&point, &self.region).filter(|point| self.contains(space, point))
    }

    pub(crate) fn sample(&self, space: &mut Space, seed: &[f32], rng: &mut Rng) -> Option<Vec<f32>> {
        let state = space.state_at(seed);
        let pinned: Vec<Bound> = self.region.iter().map(|bound| bound.pinned(rng, &state)).collect();
        space.solve_near(seed, &pinned).filter(|point| self.contains(space, point))
    }
}

/// The stations of one way through each of `guides`. A way that begins or ends where the leg does comes first.
pub(crate) fn choose_ways<'g>(
    space: &Space,
    guides: &[&'g Guide],
    start: &[f32],
    goal: &[f32],
    rng: &mut Rng,
) -> Vec<&'g Station> {
    let fits = |way: &&Vec<Station>| way[0].contains(space, start) || way[way.len() - 1].contains(space, goal);

    let mut stations = Vec::new();
    for guide in guides {
        let fitting: Vec<_> = guide.ways.iter().filter(fits).collect();
        if let Some(way) = fitting.choose(rng).copied().or_else(|| guide.ways.choose(rng)) {
            stations.extend(way);
        }
    }
    stations
}

/// The centres of `stations`, each solved from the last with `drift` added. Those that cannot be reached are left out.
pub(crate) fn centre_line(space: &mut Space, start: &[f32], stations: &[&Station], drift: &[f32]) -> Vec<Vec<f32>> {
    let mut points: Vec<Vec<f32>> = Vec::new();
    for station in stations {
        let last = points.last().map_or(start, Vec::as_slice);
        let seed: Vec<f32> = last.iter().zip(drift).map(|(value, drift)| value + drift).collect();
        points.extend(station.centre_near(space, &seed));
    }
    points
}
