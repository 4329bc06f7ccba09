//! Which bodies are checked against each other.

use std::f64::consts::PI;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use taskc_ir::{BodyId, Drive, Interval, Owner, RobotId, World};

use crate::convex::TOUCHING;
use crate::{Ball, Geometry, Tree, Variable, unapply};

/// A pair of links counts as always overlapping if it does in this many random postures.
const OVERLAP_SAMPLES: usize = 200;

#[derive(Clone, Copy, Debug)]
pub struct Pair {
    /// The second one moves. Queries are quickest that way round.
    pub bodies: [BodyId; 2],
    /// Whether `clearance` applies: not within one robot and what it holds.
    pub spaced: bool,
}

/// Pairs of bodies that may overlap.
#[derive(Clone, Debug, Default)]
pub struct Exemptions(Vec<[BodyId; 2]>);

impl Exemptions {
    pub fn with(mut self, pairs: impl IntoIterator<Item = [BodyId; 2]>) -> Self {
        self.0.extend(pairs.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]));
        self.0.sort_unstable();
        self
    }

    pub fn permits(&self, pair: [BodyId; 2]) -> bool {
        self.0.binary_search(&pair).is_ok()
    }

    fn partners(&self, body: BodyId) -> impl Iterator<Item = BodyId> + '_ {
        let first = self.0.partition_point(|pair| pair[0] < body);
        self.0[first..].iter().take_while(move |pair| pair[0] == body).map(|pair| pair[1])
    }

    /// The other pairs that the variables for which `moves` holds can move relative to each other.
    pub fn pairs(&self, geometry: &Geometry, tree: &Tree, moves: impl Fn(usize) -> bool) -> Vec<Pair> {
        self.pairs_among(geometry, tree, moves, |_| true)
    }

    /// The same without the bodies fixed in the world that nothing comes within `margin` of while the variables stay
    /// within `extents`.
    pub fn pairs_in_reach(
        &self,
        geometry: &Geometry,
        tree: &Tree,
        moves: impl Fn(usize) -> bool,
        extents: &[Interval],
        margin: f64,
    ) -> Vec<Pair> {
        // `None` for a body that is fixed in the world.
        let swept_ball = |body: BodyId| {
            let rig = geometry.rig(tree, body);
            (rig != 0).then(|| tree.swept(rig, geometry.ball(tree, body), extents))
        };
        let reaches: Vec<Option<Ball>> = (0..geometry.shapes.len()).map(swept_ball).collect();

        // One ball around them all sorts out most of a large scene at one test for each body.
        let whole = reaches.iter().flatten().copied().reduce(Ball::with);
        let whole = whole.unwrap_or(Ball { centre: Default::default(), radius: 0.0 });
        let is_in_reach = |body: BodyId| reaches[body].is_some() || whole.is_within(&geometry.ball(tree, body), margin);
        let mut pairs = self.pairs_among(geometry, tree, moves, is_in_reach);

        pairs.retain(|&Pair { bodies: [fixed, moving], .. }| match (reaches[fixed], reaches[moving]) {
            (None, Some(Ball { centre, radius })) => {
                let centre = unapply(&tree.mounts[geometry.world.bodies[fixed].frame].rig_from_frame, &centre);
                geometry.shapes[fixed].may_touch(&Ball { centre, radius }, margin)
            }
            _ => true,
        });
        pairs
    }

    fn pairs_among(
        &self,
        geometry: &Geometry,
        tree: &Tree,
        moves: impl Fn(usize) -> bool,
        counts: impl Fn(BodyId) -> bool,
    ) -> Vec<Pair> {
        let bodies = mounted_bodies(geometry, tree, moves, counts);
        let mut pairs = Vec::new();
        // For each body, the latest `second` that it may overlap. Marking saves a search for each pair.
        let mut exempt_from = vec![usize::MAX; geometry.world.bodies.len()];
        for second in bodies.iter().filter(|body| body.carrier != 0) {
            for partner in self.partners(second.body) {
                exempt_from[partner] = second.body;
            }
            for first in &bodies {
                if first.carrier < second.carrier && exempt_from[first.body] != second.body {
                    let spaced = second.robot.is_none() || second.robot != first.robot;
                    pairs.push(Pair { bodies: [first.body, second.body], spaced });
                }
            }
        }
        pairs
    }
}

struct MountedBody {
    body: BodyId,
    /// The nearest rig at or above it whose joint moves. Bodies with one carrier cannot move relative to each other.
    carrier: usize,
    /// That it is a part of, or is held by.
    robot: Option<RobotId>,
}

fn mounted_bodies(
    geometry: &Geometry,
    tree: &Tree,
    moves: impl Fn(usize) -> bool,
    counts: impl Fn(BodyId) -> bool,
) -> Vec<MountedBody> {
    let world = geometry.world;
    let mut carriers = vec![0; tree.rigs.len()];
    let mut robots = vec![None; tree.rigs.len()];
    for (index, rig) in tree.rigs.iter().enumerate().skip(1) {
        carriers[index] = if moves(rig.variable) { index } else { carriers[rig.parent] };
        robots[index] = robot_of(world.joints[tree.variables[rig.variable].joint].owner);
    }

    let mounted = |body: BodyId| {
        let rig = geometry.rig(tree, body);
        MountedBody { body, carrier: carriers[rig], robot: robot_of(world.bodies[body].owner).or(robots[rig]) }
    };
    (0..world.bodies.len()).filter(|&body| counts(body)).map(mounted).collect()
}

fn robot_of(owner: Owner) -> Option<RobotId> {
    match owner {
        Owner::Robot(robot) => Some(robot),
        Owner::Object(_) => None,
    }
}

/// For robots without an SRDF: the link pairs that overlap at the start and wherever any joint goes.
pub fn always_overlapping(geometry: &Geometry, tree: &Tree, known: &Exemptions) -> Vec<[BodyId; 2]> {
    let world = geometry.world;
    if world.robots.iter().all(|robot| robot.has_srdf) {
        return Vec::new();
    }
    let is_within_robot_without_srdf = |bodies: &[BodyId; 2]| {
        let [a, b] = bodies.map(|body| world.bodies[body].owner);
        a == b && robot_of(a).is_some_and(|robot| !world.robots[robot].has_srdf)
    };

    let checked = known.pairs(geometry, tree, |_| true);
    let mut pairs: Vec<_> = checked.iter().map(|pair| pair.bodies).filter(is_within_robot_without_srdf).collect();
    retain_overlapping(&mut pairs, geometry, tree, &tree.start(world));
    if pairs.is_empty() {
        return pairs;
    }

    let tree = tree_with_held_joints_free(world);
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut random_value = |variable: &Variable| {
        let range = if variable.range.width().is_finite() { variable.range } else { Interval::new(-PI, PI) };
        range.low + range.width() * rng.random::<f64>()
    };
    for _ in 0..OVERLAP_SAMPLES {
        let q: Vec<f64> = tree.variables.iter().map(&mut random_value).collect();
        retain_overlapping(&mut pairs, geometry, &tree, &q);
    }
    pairs
}

fn retain_overlapping(pairs: &mut Vec<[BodyId; 2]>, geometry: &Geometry, tree: &Tree, q: &[f64]) {
    let poses = tree.poses(q);
    pairs.retain(|&bodies| {
        let (a, b, a_from_b) = geometry.pair(tree, &poses, bodies);
        a.separation(b, &a_from_b, 0.0, TOUCHING) <= 0.0 || a.encloses_either(b, &a_from_b)
    });
}

/// Held joints must move too, or a collision that one of them causes would pass for a feature of the model.
fn tree_with_held_joints_free(world: &World) -> Tree {
    let mut free = World {
        frames: world.frames.clone(),
        joints: world.joints.clone(),
        robots: world.robots.clone(),
        curves: world.curves.clone(),
        ..World::default()
    };
    for joint in free.joints.iter_mut().filter(|joint| joint.drive == Drive::Held) {
        joint.drive = Drive::Passive;
    }
    Tree::new(&free)
}
