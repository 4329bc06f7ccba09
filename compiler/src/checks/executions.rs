//! A task's nested graphs as one graph, and the ways through its conditional arcs.

use taskc_ir::{Action, Arc, Constraint, Graph, Node};

use super::structure::is_conditional;
use crate::digraph::Digraph;
use crate::inspect::conjuncts;

/// With more ways than this, only the part that all of them share is checked.
const MOST_EXECUTIONS: usize = 64;

/// A graph with every call inlined. The task's own nodes come first, under their own indices.
pub(super) struct FlatGraph<'t> {
    pub nodes: Vec<FlatNode<'t>>,
    pub arcs: Vec<FlatArc<'t>>,
}

pub(super) struct FlatNode<'t> {
    pub node: &'t Node,
    /// The start of its own graph, from which its `time` counts.
    pub start: usize,
    /// The arc that calls its graph.
    caller: Option<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct FlatArc<'t> {
    pub from: usize,
    pub to: usize,
    pub kind: ArcKind<'t>,
}

#[derive(Clone, Copy)]
pub(super) enum ArcKind<'t> {
    Written(&'t Arc),
    /// Both ends are one instant: the two sides of a call's start, or of its only end.
    SameInstant,
    /// From one of several ends of a call, which may have to wait for the others.
    Join,
}

/// The arcs that are taken for one choice at every conditional node. They have no cycle.
pub(super) struct Execution<'g, 't> {
    pub graph: &'g FlatGraph<'t>,
    pub arcs: Vec<FlatArc<'t>>,
    /// Of `arcs`.
    pub digraph: Digraph,
    /// The nodes that are reached, each before those that it leads to.
    pub order: Vec<usize>,
    /// It stops at every conditional node, so more happens than it shows.
    pub is_partial: bool,
}

impl<'t> FlatArc<'t> {
    pub fn written(&self) -> Option<&'t Arc> {
        if let ArcKind::Written(arc) = self.kind { Some(arc) } else { None }
    }

    pub fn is_conditional(&self) -> bool {
        self.written().is_some_and(is_conditional)
    }
}

impl<'t> FlatGraph<'t> {
    pub fn of(graph: &'t Graph) -> Self {
        let mut flat = Self { nodes: Vec::new(), arcs: Vec::new() };
        flat.inline(graph, None);
        flat
    }

    /// Returns the index of the graph's start.
    fn inline(&mut self, graph: &'t Graph, caller: Option<usize>) -> usize {
        let start = self.nodes.len();
        self.nodes.extend(graph.nodes.iter().map(|node| FlatNode { node, start, caller }));
        let entering = Digraph::of(graph).entering;

        for arc in &graph.arcs {
            let from = start + arc.from;
            let to = start + arc.to;
            self.arcs.push(FlatArc { from, to, kind: ArcKind::Written(arc) });

            let Action::Call { graph: callee, .. } = &arc.action else { continue };
            let callee_start = self.inline(callee, Some(self.arcs.len() - 1));
            self.arcs.push(FlatArc { from, to: callee_start, kind: ArcKind::SameInstant });

            let leaving = Digraph::of(callee).leaving;
            let ends: Vec<_> = (0..leaving.len()).filter(|&node| leaving[node].is_empty()).collect();
            let waits_for_nothing = ends.len() == 1 && entering[arc.to].len() == 1;
            let kind = if waits_for_nothing { ArcKind::SameInstant } else { ArcKind::Join };
            self.arcs.extend(ends.into_iter().map(|end| FlatArc { from: callee_start + end, to, kind }));
        }
        start
    }

    /// The task's own constraints that ask for something, which preconditions and conditions do not.
    /// Those of a strategy are left out: another caller may need them.
    pub fn demands(&self) -> impl Iterator<Item = &'t Constraint> {
        let is_own = |node: usize| self.nodes[node].caller.is_none();

        let own_nodes = (0..self.nodes.len()).filter(move |&node| is_own(node) && node != self.nodes[node].start);
        let of_nodes = own_nodes.map(|node| &self.nodes[node].node.constraints);
        let own_arcs = self.arcs.iter().filter(move |arc| is_own(arc.from));
        let of_arcs = own_arcs.filter_map(FlatArc::written).map(|arc| &arc.constraints);
        of_nodes.chain(of_arcs).flat_map(|constraints| conjuncts(constraints))
    }

    fn digraph_of(&self, arcs: &[FlatArc]) -> Digraph {
        Digraph::new(self.nodes.len(), arcs.iter().map(|arc| (arc.from, arc.to)))
    }

    /// Every way through the conditional arcs, depth first. With a loop, or too many ways, one partial execution.
    pub fn executions(&self) -> Vec<Execution<'_, 't>> {
        let whole = self.digraph_of(&self.arcs);
        let shared_part = || vec![Execution { is_partial: true, ..self.execution(&whole, &[]) }];
        let Ok(order) = whole.topological_order() else { return shared_part() };

        let mut executions = Vec::new();
        // Each entry is the conditional arcs that are chosen so far.
        let mut pending = vec![Vec::new()];
        while let Some(chosen) = pending.pop() {
            let reached = self.reached(&whole, &chosen);
            let is_undecided = |node: usize| {
                let arcs = &whole.leaving[node];
                arcs.iter().any(|&arc| self.arcs[arc].is_conditional()) && !arcs.iter().any(|arc| chosen.contains(arc))
            };

            match order.iter().find(|&&node| reached[node] && is_undecided(node)) {
                Some(&node) => {
                    // Reversed, so that the first arc is popped first.
                    for &arc in whole.leaving[node].iter().rev() {
                        pending.push([chosen.as_slice(), &[arc]].concat());
                    }
                }
                None => executions.push(self.execution(&whole, &chosen)),
            }

            if executions.len() + pending.len() > MOST_EXECUTIONS || chosen.len() > MOST_EXECUTIONS {
                return shared_part();
            }
        }
        executions
    }

    fn is_taken(&self, arc: usize, chosen: &[usize]) -> bool {
        !self.arcs[arc].is_conditional() || chosen.contains(&arc)
    }

    fn reached(&self, whole: &Digraph, chosen: &[usize]) -> Vec<bool> {
        let taken = |node: usize| whole.leaving[node].iter().filter(|&&arc| self.is_taken(arc, chosen));
        whole.flood_fill(0, |node| taken(node).map(|&arc| self.arcs[arc].to))
    }

    fn execution(&self, whole: &Digraph, chosen: &[usize]) -> Execution<'_, 't> {
        let reached = self.reached(whole, chosen);
        let taken = (0..self.arcs.len()).filter(|&arc| reached[self.arcs[arc].from] && self.is_taken(arc, chosen));
        let arcs: Vec<_> = taken.map(|arc| self.arcs[arc]).collect();

        let digraph = self.digraph_of(&arcs);
        let mut order = digraph.topological_order().unwrap_or_default();
        order.retain(|&node| reached[node]);
        Execution { graph: self, arcs, digraph, order, is_partial: false }
    }
}

impl<'t> Execution<'_, 't> {
    /// Those that enter it, and then those that leave it.
    pub fn arcs_at(&self, node: usize) -> impl Iterator<Item = &FlatArc<'t>> {
        self.digraph.entering[node].iter().chain(&self.digraph.leaving[node]).map(|&arc| &self.arcs[arc])
    }

    /// All that must hold at a node's instant: its own constraints, its arcs', and those of the calls around it.
    pub fn constraints_at(&self, node: usize) -> Vec<&'t Constraint> {
        let nodes = &self.graph.nodes;
        let mut constraints = conjuncts(&nodes[node].node.constraints);

        for arc in self.arcs_at(node) {
            match arc.kind {
                ArcKind::Written(written) => constraints.extend(conjuncts(&written.constraints)),
                ArcKind::SameInstant => {
                    let other_end = if arc.from == node { arc.to } else { arc.from };
                    constraints.extend(conjuncts(&nodes[other_end].node.constraints));
                }
                ArcKind::Join => {}
            }
        }

        let mut caller = nodes[node].caller;
        while let Some(index) = caller {
            let call = &self.graph.arcs[index];
            if let Some(written) = call.written() {
                constraints.extend(conjuncts(&written.constraints));
            }
            caller = nodes[call.from].caller;
        }
        constraints
    }
}
