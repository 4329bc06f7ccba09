//! The spatial half of TDCSP-RRT: two trees whose vertices carry a time and the restrictions that follow from it.
//!
//! It samples, projects, finds neighbours and checks collisions with the planner's own code.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::seq::SliceRandom;
use taskc_constraints::{Bound, Context, Rng, State};
use taskc_kernel::Neighbours;
use taskc_search::{Goals, Probe, Request, Workspace};

use crate::network::{Network, Piece, Restrictions};
use crate::problem::{Problem, TICK};

/// How the search is tuned. The paper gives no values.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// The length of an extension towards a random sample, in joint space.
    pub range: f32,
    /// Each extension is slower than the velocity limits by a random factor up to this.
    pub slowest: f64,
    /// The goal tree gets another root after so many extensions.
    pub root_period: usize,
}

/// Steps that meet the same edges share a vertex, up to so many.
const VERTEX_STEPS: usize = 8;
/// Extensions in one try to connect the trees.
const CONNECTS: usize = 4;
/// Samples that must all fail before a set of edges counts as contradictory, or a sample is given up.
const TRIES: usize = 50;

struct Vertex {
    parent: Option<usize>,
    q: Vec<f64>,
    piece: Piece,
    restrictions: Restrictions,
}

struct Tree<'a> {
    network: &'a Network,
    vertices: Vec<Vertex>,
    points: Neighbours,
}

fn point_of(q: &[f64]) -> Vec<f32> {
    q.iter().map(|&value| value as f32).collect()
}

impl Tree<'_> {
    /// `None` if the restrictions leave nothing.
    fn add(&mut self, parent: Option<usize>, q: &[f64], piece: Piece) -> Option<usize> {
        let restrictions = match parent {
            Some(parent) => self.network.after(&self.vertices[parent].restrictions, &[piece]),
            None => self.network.after(&self.network.at_start()?, &[piece]),
        }?;
        self.points.push(&point_of(q));
        self.vertices.push(Vertex { parent, q: q.to_vec(), piece, restrictions });
        Some(self.vertices.len() - 1)
    }

    fn nearest(&mut self, q: &[f64]) -> usize {
        self.points.nearest(&point_of(q)).0
    }

    /// From `vertex` back to its root.
    fn pieces(&self, vertex: usize) -> impl Iterator<Item = Piece> {
        std::iter::successors(Some(vertex), |&vertex| self.vertices[vertex].parent).map(|it| self.vertices[it].piece)
    }

    /// A random set of edges that may all be under way, at most `ahead` ticks after `vertex`.
    fn edges_at(&self, vertex: usize, ahead: i32, rng: &mut Rng) -> u64 {
        let mut order: Vec<usize> = (0..self.network.edges.len()).collect();
        order.shuffle(rng);
        order.into_iter().fold(0, |chosen, edge| {
            let fits = self.network.in_line[edge] & chosen == 0
                && self.network.may_be_open(&self.vertices[vertex].restrictions, edge, ahead);
            chosen | u64::from(fits) << edge
        })
    }
}

/// Where the constraints of a set of edges hold.
struct Manifold<'a> {
    request: Request,
    probe: Probe<'a>,
}

pub struct Search<'a> {
    problem: &'a Problem,
    workspace: Workspace<'a>,
    context: Context<'a>,
    tuning: Tuning,
    rng: Rng,
    manifolds: BTreeMap<u64, Option<Manifold<'a>>>,
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Problem, workspace: Workspace<'a>, tuning: Tuning, rng: Rng) -> Self {
        let context = Context { geometry: workspace.geometry, tree: &problem.request.tree };
        Self { problem, workspace, context, tuning, rng, manifolds: BTreeMap::new() }
    }

    fn manifold(&mut self, edges: u64) -> Option<&mut Manifold<'a>> {
        let Self { problem, workspace, context, rng, .. } = self;
        let edges = edges & problem.constrained();
        let make = || {
            let chosen = problem.bounds.iter().enumerate().filter(|(edge, _)| edges >> edge & 1 == 1);
            let keep = chosen.flat_map(|(_, bounds)| bounds.clone()).collect();
            let request = Request { keep, ..problem.request.clone() };
            let mut goals = Goals::new(*context, &request, &request.movable);
            (0..TRIES).find(|_| goals.sample(rng) <= 1.0)?;
            let mut probe = Probe::new(workspace, &Request { start: goals.state().q().to_vec(), ..request.clone() });
            probe.leave(&request.start);
            Some(Manifold { request, probe })
        };
        self.manifolds.entry(edges).or_insert_with(make).as_mut()
    }

    /// A free configuration that meets `edges`.
    fn sample(&mut self, edges: u64) -> Option<Vec<f64>> {
        let (context, mut rng) = (self.context, self.rng.clone());
        let Manifold { request, probe } = self.manifold(edges)?;
        let mut goals = Goals::new(context, request, &request.movable);
        let found = (0..TRIES).find(|_| goals.sample(&mut rng) <= 1.0 && probe.is_free(goals.state().q()));
        let q = found.map(|_| goals.state().q().to_vec());
        self.rng = rng;
        q
    }

    fn met(&self, state: &State) -> u64 {
        let holds = |bounds: &[Bound]| bounds.iter().all(|bound| bound.holds(state));
        self.problem.bounds.iter().enumerate().map(|(edge, bounds)| u64::from(holds(bounds)) << edge).sum()
    }

    fn plant(&self, tree: &mut Tree, q: &[f64]) {
        tree.add(None, q, Piece { ticks: 1, met: self.met(&State::new(self.context, q)) });
    }

    /// Grows `tree` towards `target`. Returns the last new vertex, and whether that is the target.
    fn extend(&mut self, tree: &mut Tree, target: &[f64], length: f32) -> Option<(usize, bool)> {
        let near = tree.nearest(target);
        let (edges, slowing) = (tree.edges_at(near, 0, &mut self.rng), self.tuning.slowest.powf(self.rng.random()));
        let mut state = State::new(self.context, &tree.vertices[near].q);
        let (context, Manifold { request, probe }) = (self.context, self.manifold(edges)?);
        // Towards a target that is off the manifold, a walk would stall long before it is nearest.
        let mut goals = Goals::new(context, request, &request.movable);
        let is_on = Bound::excess(&request.keep, &State::new(context, target)) <= 1.0;
        let aim = if is_on || goals.from(target) > 1.0 { target } else { goals.state().q() };
        let (steps, has_arrived) = probe.walk(state.q(), aim, length);
        let has_arrived = has_arrived && is_on;
        let mut piece_to = |q: &Vec<f64>| {
            let each = q.iter().zip(state.q()).zip(&self.problem.velocities).map(|((a, b), top)| (a - b).abs() / top);
            let ticks = (each.fold(0.0, f64::max) * slowing / TICK).ceil().max(1.0) as i32;
            state.set(q);
            Piece { ticks, met: self.met(&state) }
        };
        let (steps, mut last): (Vec<_>, _) = (steps.iter().map(|q| (q, piece_to(q))).collect(), None);
        for alike in steps.chunk_by(|a, b| a.1.met == b.1.met).flat_map(|alike| alike.chunks(VERTEX_STEPS)) {
            let piece = Piece { ticks: alike.iter().map(|step| step.1.ticks).sum(), ..alike[0].1 };
            match tree.add(last.or(Some(near)), alike[alike.len() - 1].0, piece) {
                None => return Some((last?, false)),
                added => last = added,
            }
        }
        Some((last?, has_arrived))
    }

    /// Whether it finds a path before the workspace stops it.
    pub fn run(&mut self) -> bool {
        let (problem, backward) = (self.problem, self.problem.network.reversed());
        let start = &problem.request.start;
        let mut trees = [&problem.network, &backward].map(|network| Tree {
            network,
            vertices: Vec::new(),
            points: Neighbours::new(self.workspace.instructions, start.len()),
        });
        self.plant(&mut trees[0], start);
        let mut roots = 0;
        for round in (0..).take_while(|_| !(self.workspace.must_stop)()) {
            if roots * self.tuning.root_period <= round
                && let Some(goal) = self.sample(problem.at_goal)
            {
                self.plant(&mut trees[1], &goal);
                roots += 1;
            }
            let [forward, backward] = &mut trees;
            let (own, other) = if round % 2 == 0 { (forward, backward) } else { (backward, forward) };
            if own.vertices.is_empty() || other.vertices.is_empty() {
                continue;
            }
            // The sample is one for what may come next after the vertex that is nearest to a free one.
            let Some(anywhere) = self.sample(0) else { continue };
            let near = own.nearest(&anywhere);
            let edges = own.edges_at(near, (1.0 / TICK) as i32, &mut self.rng);
            let Some(target) = self.sample(edges) else { continue };
            let Some((new, _)) = self.extend(own, &target, self.tuning.range) else { continue };
            // Each extension has its own edges, so the next may go on where one has ended.
            let mut extensions = (0..CONNECTS).map_while(|_| self.extend(other, &own.vertices[new].q, f32::MAX));
            if let Some((met, _)) = extensions.find(|(_, has_arrived)| *has_arrived) {
                let mut pieces: Vec<Piece> = own.pieces(new).collect();
                pieces.reverse();
                pieces.extend(other.pieces(met));
                // A path that is too quick for a bound can be slowed.
                let slowed =
                    |by: i32| pieces.iter().map(|it| Piece { ticks: it.ticks * by, ..*it }).collect::<Vec<_>>();
                if [1, 2, 4].into_iter().any(|by| own.network.is_solved_by(&slowed(by))) {
                    return true;
                }
            }
        }
        false
    }
}
