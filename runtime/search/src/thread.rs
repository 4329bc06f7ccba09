//! Threads a path through the stations of a guide, in steps that are straight for the end of the limb.
//!
//! A passage that is a millimetre wide is a thin, curved sheet in joint space, but nearly convex among poses. So a small
//! tree grows from station to station, and its edges are screw motions.

use rand::RngExt;
use rand::seq::IteratorRandom;
use taskc_constraints::{Bound, Rng};
use taskc_kinematics::{Iso, Rotation, Vec3};

use crate::path::{Path, between, distance};
use crate::request::Station;
use crate::space::Space;
use crate::tuning::{CROSSING_SAMPLES, GLIDE_STEP, THREAD_PATIENCE, WIDEST_HOP};

/// The patience doubles with the effort, this many times at most.
const MOST_DOUBLINGS: u32 = 3;
/// A longer step of a glide has jumped to another solution of the inverse kinematics.
const LONGEST_GLIDE_STEP: f32 = 4.0 * GLIDE_STEP;
/// One random move in so many may begin a station further back.
const BACKTRACK_ODDS: u32 = 4;
/// A screw that turns by less than this many radians has no clear axis.
const LEAST_TURN: f64 = 1e-6;

struct Node {
    parent: usize,
    /// From the parent to here, both included.
    steps: Path,
    station: usize,
}

/// What is tried from a node that has just reached its target, in this order.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Move {
    ClosestOfNext,
    CentreOfNext,
    CentreOfOwn,
    /// From any node at the front, to a random point of its station or the next.
    Random,
}

impl Move {
    fn next(self) -> Self {
        match self {
            Self::ClosestOfNext => Self::CentreOfNext,
            Self::CentreOfNext => Self::CentreOfOwn,
            Self::CentreOfOwn | Self::Random => Self::Random,
        }
    }
}

pub(crate) struct Thread {
    pub path: Path,
    /// How many stations it has reached, the first included.
    pub passed: usize,
    /// If not, it has come to the last station, or to one after which the guides leave a gap.
    pub is_stuck: bool,
}

/// The pose `share` of the way along the screw motion between two. Unlike a straight line for the origin, that is the
/// same motion for every frame of a body, so a nut that turns in the hand stays on its axis.
fn along_screw(from: &Iso, to: &Iso, share: f64) -> Iso {
    let whole = from.inv_mul(to);
    let turn = whole.rotation.scaled_axis();
    let shift = whole.translation.vector;
    let angle = turn.norm();
    if angle < LEAST_TURN {
        return from * Iso::new(shift * share, turn * share);
    }

    let axis = turn / angle;
    let lengthwise = axis * axis.dot(&shift);
    let pivot: Vec3 = (shift - lengthwise + axis.cross(&shift) / (angle / 2.0).tan()) / 2.0;
    let rotation = Rotation::from_scaled_axis(turn * share);
    from * Iso::from_parts((pivot - rotation * pivot + lengthwise * share).into(), rotation)
}

/// The last rig of each limb, and its pose.
fn tip_poses(space: &Space, point: &[f32]) -> Vec<(usize, Iso)> {
    let poses = space.tree.poses(&space.q_of(point));
    space.tips(&space.ranges).into_iter().map(|tip| (tip, poses[tip])).collect()
}

/// As [`Space::extend_directly`], but with the end of each limb on a screw motion.
pub(crate) fn glide(space: &mut Space, trail: &mut Path, to: &[f32]) -> bool {
    let first = tip_poses(space, trail.last());
    let last = tip_poses(space, to);
    let steps = (distance(trail.last(), to) / GLIDE_STEP).ceil();

    for step in 1..steps as usize {
        let share = f64::from(step as f32 / steps);
        let mut on_screw = Vec::new();
        for ((tip, from), (_, to)) in first.iter().zip(&last) {
            on_screw.extend(Bound::placing(*tip, along_screw(from, to, share)));
        }

        let steps_left = steps + 1.0 - step as f32;
        let seed: Vec<f32> = between(trail.last(), to, 1.0 / steps_left).collect();
        let Some(next) = space.solve_near(&seed, &on_screw) else { return false };
        if distance(trail.last(), &next) >= LONGEST_GLIDE_STEP || !space.extend_directly(trail, &next) {
            return false;
        }
    }
    steps == 0.0 || space.extend_directly(trail, to)
}

/// A free path from `root`, which lies at the first of `stations`, through as many more as it can reach.
pub(crate) fn thread(space: &mut Space, root: &[f32], stations: &[&Station], effort: u32, rng: &mut Rng) -> Thread {
    let patience = THREAD_PATIENCE << effort.min(MOST_DOUBLINGS);
    let mut nodes = vec![Node { parent: 0, steps: Path::starting_at(root), station: 0 }];
    // The first node at the furthest station, and the moves since it was found.
    let mut furthest = 0;
    let mut tries = 0;
    // The last node that reached its target.
    let mut newest = 0;
    let mut is_newest_centred = false;
    let mut next_move = Move::ClosestOfNext;

    let is_stuck = loop {
        let front = nodes[furthest].station;
        if front + 1 == stations.len()
            || (tries == 0 && lie_apart(space, stations[front], stations[front + 1], nodes[furthest].steps.last()))
        {
            break false;
        }
        if tries == patience {
            break true;
        }
        let this_move = next_move;
        next_move = this_move.next();
        tries += 1;

        let earliest = if rng.random_range(0..BACKTRACK_ODDS) == 0 { front.saturating_sub(1) } else { front };
        let parent = match this_move {
            Move::Random => {
                (0..nodes.len()).filter(|&node| nodes[node].station >= earliest).choose(rng).unwrap_or(furthest)
            }
            _ => newest,
        };
        let from = nodes[parent].steps.last();
        let own = nodes[parent].station;
        let (station, target) = match this_move {
            Move::ClosestOfNext => (own + 1, stations[own + 1].closest_to(space, from)),
            Move::CentreOfNext => (own + 1, stations[own + 1].centre_near(space, from)),
            Move::CentreOfOwn if !is_newest_centred => (own, stations[own].centre_near(space, from)),
            _ => {
                let station = if rng.random() { own + 1 } else { own };
                (station, stations[station].sample(space, from, rng))
            }
        };
        let Some(target) = target else { continue };

        let mut steps = Path::starting_at(from);
        if glide(space, &mut steps, &target) {
            newest = nodes.len();
            is_newest_centred = matches!(this_move, Move::CentreOfNext | Move::CentreOfOwn);
            next_move = Move::ClosestOfNext;
            nodes.push(Node { parent, steps, station });
            if station > front {
                furthest = newest;
                tries = 0;
            }
        } else if steps.len() > 2 {
            // Its very end lies against the obstacle.
            steps.truncate(steps.len() - 1);
            nodes.push(Node { parent, steps, station: own });
        }
    };
    Thread { path: path_to(&nodes, furthest), passed: nodes[furthest].station + 1, is_stuck }
}

fn path_to(nodes: &[Node], mut node: usize) -> Path {
    let mut backwards = Vec::new();
    while node != 0 {
        backwards.push(&nodes[node].steps);
        node = nodes[node].parent;
    }

    let mut path = nodes[0].steps.clone();
    for steps in backwards.into_iter().rev() {
        path.append(steps);
    }
    path
}

/// Whether open space lies between two stations, as seen from `point` in the first. Trees cross that better.
fn lie_apart(space: &mut Space, first: &Station, second: &Station, point: &[f32]) -> bool {
    let Some(entry) = second.closest_to(space, point) else { return true };
    let Some(exit) = first.closest_to(space, &entry) else { return true };
    distance(&entry, &exit) > WIDEST_HOP
}

/// Goes on within `station` to the furthest of a few points from where `path` began, as its exit is likely there.
pub(crate) fn cross_station(space: &mut Space, path: &mut Path, station: &Station, rng: &mut Rng) {
    let origins = tip_poses(space, &path[0]);
    let tip_travel = |space: &Space, point: &[f32]| -> f64 {
        let tips = tip_poses(space, point);
        tips.iter()
            .zip(&origins)
            .map(|((_, tip), (_, origin))| (tip.translation.vector - origin.translation.vector).norm())
            .sum()
    };

    let mut targets = Vec::new();
    for _ in 0..CROSSING_SAMPLES {
        if let Some(point) = station.sample(space, path.last(), rng) {
            targets.push((tip_travel(space, &point), point));
        }
    }
    targets.sort_by(|(a, _), (b, _)| b.total_cmp(a));

    let length = path.len();
    let travel_so_far = tip_travel(space, path.last());
    for (_, target) in targets.iter().take_while(|(travel, _)| *travel > travel_so_far) {
        if glide(space, path, target) {
            return;
        }
        path.truncate(length);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_half_screws_make_the_whole() {
        let from = Iso::new(Vec3::new(0.1, -0.4, 0.3), Vec3::new(0.3, 0.2, -1.0));
        for turn in [Vec3::zeros(), Vec3::new(-0.9, 0.5, 1.4)] {
            let to = from * Iso::new(Vec3::new(0.5, 0.2, -0.7), turn);
            let half = from.inv_mul(&along_screw(&from, &to, 0.5));
            assert!(((from * half * half).to_matrix() - to.to_matrix()).norm() < 1e-12);
        }
    }
}
