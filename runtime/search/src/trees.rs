//! Two trees that grow towards each other: RRT-Connect (Kuffner and LaValle, 2000), and on a manifold CBiRRT
//! (Berenson et al., 2009). The smaller tree grows, and the goal tree may have many roots.

use rand::RngExt;
use taskc_constraints::Rng;
use taskc_ir::Interval;
use taskc_kernel::Neighbours;

use crate::path::{Path, between, distance};
use crate::space::{Space, Walk};
use crate::tuning::{BLOCKED_DOMAIN, MANIFOLD_RANGE, RANGE};

/// A walk that gets stuck still adds a node after this many steps.
const USEFUL_STEPS: usize = 3;

struct Node {
    /// Itself for a root.
    parent: usize,
    blocked: bool,
    /// On a manifold, the points of [`Tree::trails`] that lead here from the parent, this one last.
    trail: std::ops::Range<usize>,
}

struct Tree {
    points: Neighbours,
    nodes: Vec<Node>,
    trails: Path,
}

impl Tree {
    fn add(&mut self, point: &[f32], parent: Option<usize>, trail: std::ops::Range<usize>) -> usize {
        self.points.push(point);
        self.nodes.push(Node { parent: parent.unwrap_or(self.nodes.len()), blocked: false, trail });
        self.nodes.len() - 1
    }

    /// Grows from `node` towards `target`, which is `apart` away. Returns the new node, if any, and how it ended.
    fn extend(&mut self, space: &mut Space, node: usize, target: &[f32], apart: f32, scratch: &mut Vec<f32>) -> (Option<usize>, Walk) {
        let (from, first) = (self.points.point(node), self.trails.len());
        scratch.clear();
        let walk = if space.has_manifold() {
            let walk = space.walk(from, target, MANIFOLD_RANGE, &mut self.trails);
            let steps = first..self.trails.len();
            if walk == Walk::Stuck && steps.len() < USEFUL_STEPS || !space.collisions.points_are_free(self.trails.slice(steps.clone())) {
                self.trails.splice(steps, &[]);
                return (None, Walk::Stuck);
            }
            scratch.extend(self.trails.last());
            walk
        } else {
            scratch.extend(between(from, target, (RANGE / apart).min(1.0)));
            if !space.collisions.edge_is_free(from, scratch) {
                return (None, Walk::Stuck);
            }
            if apart <= RANGE { Walk::Reached } else { Walk::Advanced }
        };
        (Some(self.add(scratch, Some(node), first..self.trails.len())), walk)
    }

    /// Adds the way from `node` to its root, without `node` itself, and returns the root.
    fn descend(&self, mut node: usize, path: &mut Path) -> usize {
        while self.nodes[node].parent != node {
            self.nodes[node].trail.clone().rev().skip(1).for_each(|step| path.push(&self.trails[step]));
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
    pub bounds: Vec<[f32; 2]>,
    /// The distance between the two nearest nodes, and the start tree's.
    nearest: (f32, usize),
    sample: Vec<f32>,
    scratch: Vec<f32>,
}

impl Trees {
    pub fn new(space: &Space, start: &[f32]) -> Self {
        let tree = || Tree { points: Neighbours::new(space.workspace.instructions, start.len()), nodes: Vec::with_capacity(64), trails: Path::new(start.len()) };
        let mut trees = [tree(), tree()];
        trees[0].add(start, None, 0..0);
        Self { trees, goals: Vec::new(), bounds: Vec::new(), nearest: (f32::MAX, 0), sample: Vec::new(), scratch: Vec::new() }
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

    /// The point of the start tree that came nearest to the other, and how near.
    pub fn nearest_approach(&self) -> (&[f32], f32) {
        (self.trees[0].points.point(self.nearest.1), self.nearest.0)
    }

    pub fn grow(&mut self, space: &mut Space, rng: &mut Rng, samples: usize) -> Option<(Path, usize)> {
        for _ in 0..samples {
            let side = usize::from(self.trees[1].nodes.len() <= self.trees[0].nodes.len());
            // A tree that is shut in must not take all the samples.
            let side = side ^ usize::from(space.has_manifold() && rng.random_range(0..4) == 0);
            self.sample.clear();
            self.sample.extend(self.bounds.iter().map(|[low, width]| low + width * rng.random::<f32>()));
            let tree = &mut self.trees[side];
            let (near, apart) = tree.points.nearest(&self.sample);
            if tree.nodes[near].blocked && apart > BLOCKED_DOMAIN {
                continue;
            }
            let Some(node) = tree.extend(space, near, &self.sample, apart, &mut self.scratch).0 else {
                tree.nodes[near].blocked = true;
                continue;
            };
            if let Some(found) = self.connect(space, side, node) {
                return Some(found);
            }
        }
        None
    }

    /// Grows the other tree towards `node` of the tree `side` until it arrives or is stopped.
    fn connect(&mut self, space: &mut Space, side: usize, node: usize) -> Option<(Path, usize)> {
        let [first, second] = &mut self.trees;
        let (grown, other) = if side == 0 { (first, second) } else { (second, first) };
        let target = grown.points.point(node);
        let (mut tip, mut apart) = other.points.nearest(target);
        loop {
            let (next, walk) = other.extend(space, tip, target, apart, &mut self.scratch);
            tip = next.unwrap_or(tip);
            apart = distance(other.points.point(tip), target);
            let ends = if side == 0 { [node, tip] } else { [tip, node] };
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
