//! Which bodies are checked against each other.

use std::f64::consts::PI;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use taskc_ir::{BodyId, Drive, Interval, Owner, RobotId, World};

use crate::{Ball, Geometry, Tree, unapply};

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
        let reach_of = |body: BodyId| {
            (geometry.rig(tree, body) != 0)
                .then(|| tree.swept(geometry.rig(tree, body), geometry.ball(tree, body), extents))
        };
        let reaches: Vec<Option<Ball>> = (0..geometry.shapes.len()).map(reach_of).collect();
        // One ball around them all sorts out most of a large scene at one test for each body.
        let whole = reaches
            .iter()
            .flatten()
            .copied()
            .reduce(Ball::with)
            .unwrap_or(Ball { centre: Default::default(), radius: 0.0 });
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
        let world = geometry.world;
        let mut carriers = vec![0; tree.rigs.len()];
        let mut robots = vec![None; tree.rigs.len()];
        for (index, rig) in tree.rigs.iter().enumerate().skip(1) {
            carriers[index] = if moves(rig.variable) { index } else { carriers[rig.parent] };
            robots[index] = robot_of(world.joints[tree.variables[rig.variable].joint].owner);
        }
        let describe = |body: BodyId| {
            let rig = geometry.rig(tree, body);
            (body, carriers[rig], robot_of(world.bodies[body].owner).or(robots[rig]))
        };
        let bodies: Vec<_> = (0..world.bodies.len()).filter(|&body| counts(body)).map(describe).collect();
        let (mut pairs, mut exempt_from) = (Vec::new(), vec![usize::MAX; world.bodies.len()]);
        for &(second, carrier, robot) in bodies.iter().filter(|body| body.1 != 0) {
            self.partners(second).for_each(|partner| exempt_from[partner] = second);
            for &(first, its_carrier, its_robot) in &bodies {
                if its_carrier < carrier && exempt_from[first] != second {
                    pairs.push(Pair { bodies: [first, second], spaced: robot.is_none() || robot != its_robot });
                }
            }
        }
        pairs
    }
}

fn robot_of(owner: Owner) -> Option<RobotId> {
    if let Owner::Robot(robot) = owner { Some(robot) } else { None }
}

/// For robots without an SRDF: the link pairs that overlap at the start and wherever any joint goes.
pub fn always_overlapping(geometry: &Geometry, tree: &Tree, known: &Exemptions) -> Vec<[BodyId; 2]> {
    let world = geometry.world;
    if world.robots.iter().all(|robot| robot.has_srdf) {
        return Vec::new();
    }
    let keep_overlapping = |pairs: &mut Vec<[BodyId; 2]>, tree: &Tree, q: &[f64]| {
        let poses = tree.poses(q);
        pairs.retain(|&bodies| {
            let (a, b, pose) = geometry.pair(tree, &poses, bodies);
            a.separation(b, &pose, 0.0, 1e-6) <= 0.0 || a.encloses_either(b, &pose)
        });
    };
    let without_srdf = |bodies: &[BodyId; 2]| {
        let [a, b] = bodies.map(|body| world.bodies[body].owner);
        a == b && robot_of(a).is_some_and(|robot| !world.robots[robot].has_srdf)
    };
    let mut pairs: Vec<_> =
        known.pairs(geometry, tree, |_| true).iter().map(|pair| pair.bodies).filter(without_srdf).collect();
    keep_overlapping(&mut pairs, tree, &tree.start(world));
    if pairs.is_empty() {
        return pairs;
    }
    // Held joints move too, or a collision that one of them causes would pass for a feature of the model.
    let mut loose = World {
        frames: world.frames.clone(),
        joints: world.joints.clone(),
        robots: world.robots.clone(),
        curves: world.curves.clone(),
        ..World::default()
    };
    loose.joints.iter_mut().filter(|joint| joint.drive == Drive::Held).for_each(|joint| joint.drive = Drive::Passive);
    let (tree, mut rng) = (Tree::new(&loose), Xoshiro256PlusPlus::seed_from_u64(0));
    for _ in 0..OVERLAP_SAMPLES {
        let ranges =
            tree.variables.iter().map(|v| if v.range.width().is_finite() { v.range } else { Interval::new(-PI, PI) });
        let q: Vec<f64> = ranges.map(|range| range.low + range.width() * rng.random::<f64>()).collect();
        keep_overlapping(&mut pairs, &tree, &q);
    }
    pairs
}
