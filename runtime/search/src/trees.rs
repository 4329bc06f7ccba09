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

use crate::path::{Path, between, distance};
use crate::space::{Space, Walk};
use crate::tuning::*;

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
    /// Steps that were blocked since the last escape.
    setbacks: usize,
    escapes: usize,
}

impl Tree {
    fn add(&mut self, point: &[f32], parent: Option<usize>, trail: Range<usize>) -> usize {
        self.points.push(point);
        self.nodes.push(Node { tries: 0, parent: parent.unwrap_or(self.nodes.len()), trail });
        self.nodes.len() - 1
    }

    /// Lets `go` add steps after `node`. The last becomes a node, if there is one.
    fn follow<T>(&mut self, node: usize, go: impl FnOnce(&mut Path) -> T) -> (Option<usize>, T) {
        let first = self.trails.len();
        self.trails.push(self.points.point(node));
        let outcome = go(&mut self.trails);
        let last = self.trails.len() - 1;
        if last == first {
            self.trails.truncate(first);
            return (None, outcome);
        }
        self.points.push(self.trails.last());
        self.nodes.push(Node { tries: 0, parent: node, trail: first + 1..last });
        (Some(self.nodes.len() - 1), outcome)
    }

    /// Grows from `node` towards `target`, off a manifold by `share` of the way. Returns the new node, if any, and how it ended.
    fn extend(
        &mut self,
        space: &mut Space,
        node: usize,
        target: &[f32],
        share: f32,
        scratch: &mut Vec<f32>,
    ) -> (Option<usize>, Walk) {
        if space.has_manifold() {
            return self.follow(node, |trail| space.walk(trail, target, MANIFOLD_RANGE));
        }
        let from = self.points.point(node);
        scratch.clear();
        scratch.extend(between(from, target, share.min(1.0)));
        if !space.collisions.edge_is_free(from, scratch) {
            return (None, Walk::Stuck);
        }
        (Some(self.add(scratch, Some(node), 0..0)), if share >= 1.0 { Walk::Reached } else { Walk::Advanced })
    }

    /// A point within a few steps of `range` of a node at the tree's edge, and half the time further on from it.
    fn sample_locally(&self, range: f32, bounds: &[[f32; 2]], rng: &mut Rng, sample: &mut Vec<f32>) {
        let [a, b, other] = [0; 3].map(|_| rng.random_range(0..self.nodes.len()));
        let node = if self.nodes[other].tries < self.nodes[a.max(b)].tries { other } else { a.max(b) };
        let (onward, spread) = (if rng.random() { MOMENTUM } else { 0.0 }, 2.0 * LOCAL_SPREAD * range);
        let around = |((own, parent), [low, width]): ((&f32, &f32), &[f32; 2])| {
            (own + onward * (own - parent) + spread * (rng.random::<f32>() - 0.5)).max(*low).min(low + width)
        };
        sample.extend(
            self.points.point(node).iter().zip(self.points.point(self.nodes[node].parent)).zip(bounds).map(around),
        );
    }

    /// Adds the way from `node` to its root, without `node` itself, and returns the root.
    fn descend(&self, mut node: usize, path: &mut Path) -> usize {
        while self.nodes[node].parent != node {
            self.nodes[node].trail.clone().rev().for_each(|step| path.push(&self.trails[step]));
            node = self.nodes[node].parent;
            path.push(self.points.point(node));
        }
        node
    }
}

pub(crate) struct Trees {
    /// From the start, and from the goals.
    trees: [Tree; 2],
    /// Each root of the goal tree, in the order in which they came.
    goals: Vec<usize>,
    /// The least value and the width of each coordinate's samples.
    bounds: Vec<[f32; 2]>,
    /// The distance between the two nearest nodes, and the start tree's.
    nearest: (f32, usize),
    /// How many have been drawn.
    samples: usize,
    sample: Vec<f32>,
    scratch: Vec<f32>,
}

/// The tree `side`, and the other.
fn facing([first, second]: &mut [Tree; 2], side: usize) -> (&mut Tree, &mut Tree) {
    if side == 0 { (first, second) } else { (second, first) }
}

impl Trees {
    pub fn new(space: &Space, start: &[f32]) -> Self {
        let tree = || Tree {
            points: Neighbours::new(space.workspace.instructions, start.len()),
            nodes: Vec::with_capacity(64),
            trails: Path::new(start.len()),
            setbacks: 0,
            escapes: 0,
        };
        let mut trees = [tree(), tree()];
        trees[0].add(start, None, 0..0);
        Self {
            trees,
            goals: Vec::new(),
            bounds: Vec::new(),
            nearest: (f32::MAX, 0),
            samples: 0,
            sample: Vec::new(),
            scratch: Vec::new(),
        }
    }

    pub fn sample_within(&mut self, ranges: impl Iterator<Item = Interval>) {
        self.bounds = ranges.map(|range| [range.low as f32, range.width() as f32]).collect();
    }

    /// Adds a goal, and tries the direct way there. Here and below, a path comes with the number of its goal.
    pub fn add_goal(&mut self, space: &mut Space, goal: &[f32]) -> Option<(Path, usize)> {
        let root = self.trees[1].add(goal, None, 0..0);
        self.goals.push(root);
        if space.has_manifold() {
            return self.connect(space, 1, root);
        }
        let start = self.trees[0].points.point(0);
        space.collisions.edge_is_free(start, goal).then(|| {
            let mut path = Path::new(goal.len());
            [start, goal].into_iter().for_each(|point| path.push(point));
            (path, self.goals.len() - 1)
        })
    }

    /// Adds a free path from the start and one from the first goal to their trees, and tries to join them.
    pub fn graft(&mut self, space: &mut Space, threads: &[Path; 2]) -> Option<(Path, usize)> {
        let mut added = Vec::new();
        for (side, thread) in threads.iter().enumerate() {
            let (mut node, mut first) = (0, 0);
            for last in 1..thread.len() {
                if last + 1 == thread.len() || thread.length_of(first..last + 1) >= GRAFT_SPACING {
                    node = self.trees[side].follow(node, |trail| trail.push(thread.slice(first + 1..last + 1))).0?;
                    added.push((side, node));
                    first = last;
                }
            }
        }
        added.into_iter().find_map(|(side, node)| self.connect(space, side, node))
    }

    /// The point of the start tree that came nearest to the other, and how near.
    pub fn nearest_approach(&self) -> (&[f32], f32) {
        (self.trees[0].points.point(self.nearest.1), self.nearest.0)
    }

    pub fn grow(&mut self, space: &mut Space, rng: &mut Rng, work: usize) -> Option<(Path, usize)> {
        let limit = space.spent() + work;
        while space.spent() < limit {
            space.work += 1;
            let side = usize::from(self.trees[1].nodes.len() <= self.trees[0].nodes.len());
            let (tree, other) = facing(&mut self.trees, side);
            self.samples += 1;
            let grown = if tree.setbacks >= ESCAPE_AFTER.0 + ESCAPE_AFTER.1 * tree.escapes {
                (tree.setbacks, tree.escapes) = (0, tree.escapes + 1);
                let node = if rng.random() {
                    [0, self.goals[rng.random_range(0..self.goals.len())]][side]
                } else {
                    rng.random_range(0..tree.nodes.len())
                };
                tree.follow(node, |trail| space.escape(trail, &self.bounds, rng)).0
            } else {
                self.sample.clear();
                if rng.random::<f32>() < LOCAL_SHARE {
                    tree.sample_locally(
                        if space.has_manifold() { MANIFOLD_RANGE } else { RANGE },
                        &self.bounds,
                        rng,
                        &mut self.sample,
                    );
                } else {
                    self.sample.extend(self.bounds.iter().map(|[low, width]| low + width * rng.random::<f32>()));
                }
                let pull = PULL * YOUTH as f32 / (YOUTH + self.samples) as f32;
                self.sample
                    .iter_mut()
                    .zip(other.points.point(0))
                    .for_each(|(value, root)| *value += pull * (root - *value));
                let (near, apart) = tree.points.nearest(&self.sample);
                let grown = tree.extend(space, near, &self.sample, RANGE / apart, &mut self.scratch).0;
                tree.nodes[near].tries += 1;
                tree.setbacks += usize::from(grown.is_none());
                grown
            };
            if let Some(found) = grown.and_then(|node| self.connect(space, side, node)) {
                return Some(found);
            }
        }
        None
    }

    /// Grows the tree `side` from `tip` towards the nearest node of the other, until it arrives or is stopped.
    fn connect(&mut self, space: &mut Space, side: usize, mut tip: usize) -> Option<(Path, usize)> {
        let (own, other) = facing(&mut self.trees, side);
        // One look along the whole way refuses it soonest. Steps cost more, but leave nodes that a hard problem needs.
        let range = if self.samples < 2 * YOUTH { f32::MAX } else { RANGE };
        let (node, mut apart) = other.points.nearest(own.points.point(tip));
        let target = other.points.point(node);
        loop {
            let (next, walk) = own.extend(space, tip, target, range / apart, &mut self.scratch);
            tip = next.unwrap_or(tip);
            apart = distance(own.points.point(tip), target);
            let ends = if side == 0 { [tip, node] } else { [node, tip] };
            match walk {
                Walk::Advanced => {}
                Walk::Stuck => {
                    self.nearest = if apart < self.nearest.0 { (apart, ends[0]) } else { self.nearest };
                    return None;
                }
                Walk::Reached => {
                    let mut path = Path::new(target.len());
                    path.push(target);
                    self.trees[0].descend(ends[0], &mut path);
                    path.reverse();
                    let root = self.trees[1].descend(ends[1], &mut path);
                    return Some((path, self.goals.partition_point(|&goal| goal < root)));
                }
            }
        }
    }
}
