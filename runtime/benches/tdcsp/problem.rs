//! A graph of motions as a temporal constraint problem with domain constraints (TDCSP).

use taskc_constraints::{Binding, Bound, Frames};
use taskc_ir::Interval;
use taskc_search::Request;
use taskc_strategy::{Role, Rule, Run};
use taskc_verify::Verifier;

use crate::network::{Edge, NEVER, Network};

/// In seconds.
pub const TICK: f64 = 0.005;

pub struct Problem {
    pub network: Network,
    /// For each edge.
    pub bounds: Vec<Vec<Bound>>,
    /// The bits of the edges that hold at the last node.
    pub at_goal: u64,
    /// Without constraints.
    pub request: Request,
    pub velocities: Vec<f64>,
}

impl Problem {
    pub fn of(verifier: &Verifier) -> Self {
        let (flow, run) = (verifier.flow, Run::new(verifier.flow, verifier.tree.clone()));
        let (tree, start) = (&run.scene.tree, verifier.tree.start(flow.world));
        let timeless = Binding::timeless(flow.world, &flow.task.tolerance, tree);
        let binding = Binding { initial: Frames::Frozen(tree, &start), ..timeless };
        let bind = |rules: &[Rule], from: usize| {
            assert!(from == 0 || rules.iter().all(|rule| !rule.needs.initial), "a TDCSP has no moving anchors");
            let mut bounds = Vec::new();
            rules.iter().for_each(|rule| binding.bind(rule.constraint).split_into(&mut bounds));
            bounds
        };
        // A node with constraints becomes two, and an edge of one tick between them.
        let (mut edges, mut bounds, mut exits) = (Vec::new(), Vec::new(), Vec::from_iter(0..flow.nodes.len()));
        for (node, this) in flow.nodes.iter().enumerate().filter(|(_, node)| !node.rules.is_empty()) {
            exits[node] = flow.nodes.len() + edges.len();
            edges.push(Edge { from: node, to: exits[node], takes: (1, 1) });
            bounds.push(bind(&this.rules, node));
        }
        for arc in &flow.arcs {
            assert!(matches!(arc.role, Role::Move), "a TDCSP has only motions");
            let takes = arc.takes.map_or(Interval::new(0.0, f64::INFINITY), |takes| takes.0);
            let [low, high] = [takes.low, takes.high].map(|seconds| ((seconds / TICK).round() as i32).min(NEVER));
            edges.push(Edge { from: exits[arc.from], to: arc.to, takes: (low.max(1), high) });
            bounds.push(bind(&arc.rules, arc.from));
        }
        let end = flow.nodes.iter().position(|node| node.outgoing.is_empty()).expect("a last node");
        let at_goal = edges.iter().enumerate().map(|(bit, it)| u64::from(it.to == end || it.from == end) << bit).sum();
        let request = Request {
            tree: tree.clone(),
            exemptions: run.exemptions(verifier.geometry, verifier.exemptions),
            start: start.clone(),
            movable: run.scene.movable(flow.world),
            keep: Vec::new(),
            goal: Vec::new(),
            direct: 0,
            arrival: 0.0,
            guides: Vec::new(),
        };
        let (network, velocities) = (Network::new(edges, 0, exits[end]), verifier.limits.velocity.clone());
        Self { network, bounds, at_goal, request, velocities }
    }

    /// The bits of the edges that have constraints.
    pub fn constrained(&self) -> u64 {
        self.bounds.iter().enumerate().map(|(edge, bounds)| u64::from(!bounds.is_empty()) << edge).sum()
    }
}
