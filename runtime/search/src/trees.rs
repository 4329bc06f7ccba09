//! Two trees that grow towards each other: RRT-Connect (Kuffner and LaValle, 2000), and on a manifold CBiRRT
//! (Berenson et al., 2009). The smaller tree grows, and the goal tree may have many roots.
//!
//! Most samples are drawn around the growing tree's own nodes. Seen from a tight place, uniform samples all lie in a
//! few far directions, which the widest joints decide.

use std::ops::Range;

use rand::RngExt;
use taskc_constraints::Rng;
use taskc_ir::Interval;
use taskc_kernel::Neighbours;

use crate::escape::escape;
use crate::path::{Path, between, distance};
use crate::space::{Space, Walk};
use crate::tuning::{
    EARLY_SAMPLES, ESCAPE_AFTER, ESCAPE_BACK_OFF, GRAFT_SPACING, LOCAL_SHARE, LOCAL_SPREAD, MANIFOLD_RANGE, MOMENTUM,
    RANGE, ROOT_BIAS,
};

/// Enough for most problems.
const RESERVED_NODES: usize = 64;

/// The two sides.
const START: usize = 0;
const GOAL: usize = 1;

/// Where one coordinate is sampled.
#[derive(Clone, Copy)]
struct SampleRange {
    low: f32,
    width: f32,
}

struct Node {
    /// Itself for a root.
    parent: usize,
    /// How often a random step has begun here.
    tries: u32,
    /// The points of [`Tree::trails`] that lie between the parent and this node.
    trail: Range<usize>,
}

struct Tree {
    points: Neighbours,
    nodes: Vec<Node>,
    trails: Path,
    /// Since the last escape.
    blocked_steps: usize,
    escapes: usize,
}

impl Tree {
    fn new(space: &Space, width: usize) -> Self {
        Self {
            points: Neighbours::new(space.workspace.instructions, width),
            nodes: Vec::with_capacity(RESERVED_NODES),
            trails: Path::new(width),
            blocked_steps: 0,
            escapes: 0,
        }
    }

    /// A root, or a node at the end of a straight edge.
    fn add(&mut self, point: &[f32], parent: Option<usize>) -> usize {
        let node = self.nodes.len();
        self.points.push(point);
        self.nodes.push(Node { parent: parent.unwrap_or(node), tries: 0, trail: 0..0 });
        node
    }

    /// Lets `add_steps` go on from `parent`. The last step becomes a node, if there is one.
    fn add_trail(&mut self, parent: usize, add_steps: impl FnOnce(&mut Path)) -> Option<usize> {
        let first = self.trails.len();
        self.trails.push(self.points.point(parent));
        add_steps(&mut self.trails);

        let last = self.trails.len() - 1;
        if last == first {
            self.trails.truncate(first);
            return None;
        }
        self.points.push(self.trails.last());
        self.nodes.push(Node { parent, tries: 0, trail: first + 1..last });
        Some(self.nodes.len() - 1)
    }

    /// Grows from `node` towards `target`, off a manifold by `share` of the way. Returns the new node, if any, and how
    /// it ended.
    fn extend(
        &mut self,
        space: &mut Space,
        node: usize,
        target: &[f32],
        share: f32,
        scratch: &mut Vec<f32>,
    ) -> (Option<usize>, Walk) {
        if space.has_manifold() {
            let mut walk = Walk::Stuck;
            let added = self.add_trail(node, |trail| walk = space.walk(trail, target, MANIFOLD_RANGE));
            return (added, walk);
        }

        let from = self.points.point(node);
        scratch.clear();
        scratch.extend(between(from, target, share.min(1.0)));
        if !space.collisions.edge_is_free(from, scratch) {
            return (None, Walk::Stuck);
        }
        let walk = if share >= 1.0 { Walk::Reached } else { Walk::Advanced };
        (Some(self.add(scratch, Some(node))), walk)
    }

    /// A point within a few steps of `step` of a node at the tree's edge, and half the time further on from it.
    fn sample_locally(&self, step: f32, ranges: &[SampleRange], rng: &mut Rng, sample: &mut Vec<f32>) {
        // Nodes that are new, or seldom tried, are likely to lie at the edge.
        let mut any_node = || rng.random_range(0..self.nodes.len());
        let newer = any_node().max(any_node());
        let rival = any_node();
        let node = if self.nodes[rival].tries < self.nodes[newer].tries { rival } else { newer };

        let momentum = if rng.random() { MOMENTUM } else { 0.0 };
        let spread = 2.0 * LOCAL_SPREAD * step;
        let point = self.points.point(node);
        let parent = self.points.point(self.nodes[node].parent);
        for ((own, parent), range) in point.iter().zip(parent).zip(ranges) {
            let value = own + momentum * (own - parent) + spread * (rng.random::<f32>() - 0.5);
            sample.push(value.max(range.low).min(range.low + range.width));
        }
    }

    fn is_trapped(&self) -> bool {
        self.blocked_steps >= ESCAPE_AFTER + ESCAPE_BACK_OFF * self.escapes
    }

    /// Adds the way from `node` to its root, without `node` itself, and returns the root.
    fn append_way_to_root(&self, mut node: usize, path: &mut Path) -> usize {
        while self.nodes[node].parent != node {
            for step in self.nodes[node].trail.clone().rev() {
                path.push(&self.trails[step]);
            }
            node = self.nodes[node].parent;
            path.push(self.points.point(node));
        }
        node
    }
}

pub(crate) struct Found {
    pub path: Path,
    /// Which of the goals it ends at, in the order in which they were added.
    pub goal: usize,
}

pub(crate) struct RrtConnect {
    /// By side.
    trees: [Tree; 2],
    /// Each root of the goal tree, in the order in which they came.
    goals: Vec<usize>,
    ranges: Vec<SampleRange>,
    /// The distance between the two nodes that came nearest, and the start tree's of them.
    pub least_distance: f32,
    nearest_node: usize,
    /// How many have been drawn.
    samples: usize,
    /// Working memory.
    sample: Vec<f32>,
    scratch: Vec<f32>,
}

/// The tree of `side`, and the other.
fn own_and_other(trees: &mut [Tree; 2], side: usize) -> (&mut Tree, &mut Tree) {
    let [start, goal] = trees;
    if side == START { (start, goal) } else { (goal, start) }
}

impl RrtConnect {
    pub fn new(space: &Space, start: &[f32]) -> Self {
        let mut trees = [Tree::new(space, start.len()), Tree::new(space, start.len())];
        trees[START].add(start, None);
        Self {
            trees,
            goals: Vec::new(),
            ranges: Vec::new(),
            least_distance: f32::MAX,
            nearest_node: 0,
            samples: 0,
            sample: Vec::new(),
            scratch: Vec::new(),
        }
    }

    pub fn sample_within(&mut self, ranges: impl Iterator<Item = Interval>) {
        self.ranges = ranges.map(|range| SampleRange { low: range.low as f32, width: range.width() as f32 }).collect();
    }

    /// Adds a goal, and tries the direct way there.
    pub fn add_goal(&mut self, space: &mut Space, goal: &[f32]) -> Option<Found> {
        let root = self.trees[GOAL].add(goal, None);
        self.goals.push(root);
        if space.has_manifold() {
            return self.connect(space, GOAL, root);
        }

        let start = self.trees[START].points.point(0);
        if !space.collisions.edge_is_free(start, goal) {
            return None;
        }
        let mut path = Path::starting_at(start);
        path.push(goal);
        Some(Found { path, goal: self.goals.len() - 1 })
    }

    /// Adds a free path from the start and one from the first goal to their trees, and tries to join them.
    pub fn graft(&mut self, space: &mut Space, paths: &[Path; 2]) -> Option<Found> {
        let mut added = Vec::new();
        for (side, path) in paths.iter().enumerate() {
            let mut node = 0;
            let mut first = 0;
            for last in 1..path.len() {
                if last + 1 == path.len() || path.length_of(first..last + 1) >= GRAFT_SPACING {
                    node = self.trees[side].add_trail(node, |trail| trail.push(path.slice(first + 1..last + 1)))?;
                    added.push((side, node));
                    first = last;
                }
            }
        }
        added.into_iter().find_map(|(side, node)| self.connect(space, side, node))
    }

    /// The point of the start tree that came nearest to the other.
    pub fn nearest_point(&self) -> &[f32] {
        self.trees[START].points.point(self.nearest_node)
    }

    /// Until the trees meet, or `work` is spent.
    pub fn grow(&mut self, space: &mut Space, rng: &mut Rng, work: usize) -> Option<Found> {
        let limit = space.spent() + work;
        while space.spent() < limit {
            space.work += 1;
            self.samples += 1;

            let side = if self.trees[GOAL].nodes.len() <= self.trees[START].nodes.len() { GOAL } else { START };
            let added = if self.trees[side].is_trapped() {
                self.try_escape(space, side, rng)
            } else {
                self.extend_randomly(space, side, rng)
            };
            if let Some(node) = added
                && let Some(found) = self.connect(space, side, node)
            {
                return Some(found);
            }
        }
        None
    }

    /// From a root or from any node.
    fn try_escape(&mut self, space: &mut Space, side: usize, rng: &mut Rng) -> Option<usize> {
        let tree = &mut self.trees[side];
        tree.blocked_steps = 0;
        tree.escapes += 1;

        let node = if rng.random() {
            let goal_root = self.goals[rng.random_range(0..self.goals.len())];
            if side == START { 0 } else { goal_root }
        } else {
            rng.random_range(0..tree.nodes.len())
        };
        tree.add_trail(node, |trail| escape(space, trail, |column| self.ranges[column].width > 0.0, rng))
    }

    fn extend_randomly(&mut self, space: &mut Space, side: usize, rng: &mut Rng) -> Option<usize> {
        let (tree, other) = own_and_other(&mut self.trees, side);
        self.sample.clear();
        if rng.random::<f32>() < LOCAL_SHARE {
            let step = if space.has_manifold() { MANIFOLD_RANGE } else { RANGE };
            tree.sample_locally(step, &self.ranges, rng, &mut self.sample);
        } else {
            self.sample.extend(self.ranges.iter().map(|range| range.low + range.width * rng.random::<f32>()));
        }

        let bias = ROOT_BIAS * EARLY_SAMPLES as f32 / (EARLY_SAMPLES + self.samples) as f32;
        for (value, root) in self.sample.iter_mut().zip(other.points.point(0)) {
            *value += bias * (root - *value);
        }

        let (nearest, distance) = tree.points.nearest(&self.sample);
        let (added, _) = tree.extend(space, nearest, &self.sample, RANGE / distance, &mut self.scratch);
        tree.nodes[nearest].tries += 1;
        if added.is_none() {
            tree.blocked_steps += 1;
        }
        added
    }

    /// Grows the tree `side` from `tip` towards the nearest node of the other, until it arrives or is stopped.
    fn connect(&mut self, space: &mut Space, side: usize, mut tip: usize) -> Option<Found> {
        let (own, other) = own_and_other(&mut self.trees, side);
        // One look along the whole way refuses it soonest. Steps cost more, but leave nodes that a hard problem needs.
        let step = if self.samples < 2 * EARLY_SAMPLES { f32::MAX } else { RANGE };
        let (target_node, mut remaining) = other.points.nearest(own.points.point(tip));
        let target = other.points.point(target_node);

        let mut walk = Walk::Advanced;
        while walk == Walk::Advanced {
            let (added, ended) = own.extend(space, tip, target, step / remaining, &mut self.scratch);
            tip = added.unwrap_or(tip);
            remaining = distance(own.points.point(tip), target);
            walk = ended;
        }

        let start_node = if side == START { tip } else { target_node };
        let goal_node = if side == START { target_node } else { tip };
        if walk == Walk::Stuck {
            if remaining < self.least_distance {
                self.least_distance = remaining;
                self.nearest_node = start_node;
            }
            return None;
        }

        let mut path = Path::starting_at(target);
        self.trees[START].append_way_to_root(start_node, &mut path);
        path.reverse();
        let root = self.trees[GOAL].append_way_to_root(goal_node, &mut path);
        Some(Found { path, goal: self.goals.partition_point(|&goal| goal < root) })
    }
}
