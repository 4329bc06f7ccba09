//! A task's nested graphs as one graph, and the ways through its conditional arcs.

use taskc_ir::{Action, Arc, Constraint, Graph, Node};

use super::shape::is_conditional;
use super::walk::{Links, conjuncts};

/// With more ways than this, only the part that all of them share is checked.
const MAX_RUNS: usize = 64;

pub(super) struct Flat<'t> {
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
    pub tie: Tie<'t>,
}

#[derive(Clone, Copy)]
pub(super) enum Tie<'t> {
    Written(&'t Arc),
    /// Both ends are one instant: the two sides of a call's start, or of its only end.
    Same,
    /// One of several ends of a call, which may have to wait for the others.
    NotAfter,
}

/// The arcs that are taken for one choice at every conditional node. They have no cycle.
pub(super) struct Run<'f, 't> {
    pub flat: &'f Flat<'t>,
    pub arcs: Vec<FlatArc<'t>>,
    pub links: Links,
    /// The nodes that are reached, each before those that it leads to.
    pub order: Vec<usize>,
    /// It stops at every conditional node, so more happens than it shows.
    pub is_partial: bool,
}

impl<'t> FlatArc<'t> {
    pub fn written(&self) -> Option<&'t Arc> {
        if let Tie::Written(arc) = self.tie { Some(arc) } else { None }
    }

    pub fn is_conditional(&self) -> bool {
        self.written().is_some_and(is_conditional)
    }
}

impl<'t> Flat<'t> {
    pub fn of(graph: &'t Graph) -> Self {
        let mut flat = Self { nodes: Vec::new(), arcs: Vec::new() };
        flat.add(graph, None);
        flat
    }

    fn add(&mut self, graph: &'t Graph, caller: Option<usize>) -> usize {
        let start = self.nodes.len();
        self.nodes.extend(graph.nodes.iter().map(|node| FlatNode { node, start, caller }));
        let outer = Links::of(graph);
        for arc in &graph.arcs {
            let (from, to) = (start + arc.from, start + arc.to);
            self.arcs.push(FlatArc { from, to, tie: Tie::Written(arc) });
            let Action::Call { graph: called, .. } = &arc.action else { continue };
            let inner = self.add(called, Some(self.arcs.len() - 1));
            self.arcs.push(FlatArc { from, to: inner, tie: Tie::Same });
            let leaving = Links::of(called).leaving;
            let ends: Vec<_> = (0..leaving.len()).filter(|&node| leaving[node].is_empty()).collect();
            let is_only = ends.len() == 1 && outer.entering[arc.to].len() == 1;
            let tie = if is_only { Tie::Same } else { Tie::NotAfter };
            self.arcs.extend(ends.into_iter().map(|end| FlatArc { from: inner + end, to, tie }));
        }
        start
    }

    /// The task's own constraints that ask for something, which preconditions and conditions do not.
    /// Those of a strategy are left out: another caller may need them.
    pub fn demands(&self) -> impl Iterator<Item = &'t Constraint> {
        let nodes = self.nodes.iter().enumerate().filter(|(index, node)| *index != node.start && node.caller.is_none());
        let own = self.arcs.iter().filter(|arc| self.nodes[arc.from].caller.is_none());
        let arcs = own.filter_map(FlatArc::written).map(|arc| &arc.constraints);
        nodes.map(|(_, flat)| &flat.node.constraints).chain(arcs).flat_map(|constraints| conjuncts(constraints))
    }

    fn links(&self, arcs: &[FlatArc]) -> Links {
        Links::new(self.nodes.len(), arcs.iter().map(|arc| (arc.from, arc.to)))
    }

    pub fn runs(&self) -> Vec<Run<'_, 't>> {
        let links = self.links(&self.arcs);
        let partial = || vec![self.run(&links, &[], true)];
        let Ok(order) = links.order() else { return partial() };
        let (mut runs, mut pending) = (Vec::new(), vec![Vec::new()]);
        while let Some(chosen) = pending.pop() {
            let reached = self.reached(&links, &chosen);
            let is_open = |arcs: &&Vec<usize>| {
                arcs.iter().any(|&arc| self.arcs[arc].is_conditional()) && !arcs.iter().any(|arc| chosen.contains(arc))
            };
            match order.iter().filter(|&&node| reached[node]).map(|&node| &links.leaving[node]).find(is_open) {
                Some(arcs) => pending.extend(arcs.iter().rev().map(|&arc| [chosen.as_slice(), &[arc]].concat())),
                None => runs.push(self.run(&links, &chosen, false)),
            }
            if runs.len() + pending.len() > MAX_RUNS || chosen.len() > MAX_RUNS {
                return partial();
            }
        }
        runs
    }

    fn is_taken(&self, arc: usize, chosen: &[usize]) -> bool {
        !self.arcs[arc].is_conditional() || chosen.contains(&arc)
    }

    fn reached(&self, links: &Links, chosen: &[usize]) -> Vec<bool> {
        let taken = |node: usize| links.leaving[node].iter().filter(|&&arc| self.is_taken(arc, chosen));
        links.flood([0], |node| taken(node).map(|&arc| self.arcs[arc].to))
    }

    fn run(&self, all: &Links, chosen: &[usize], is_partial: bool) -> Run<'_, 't> {
        let reached = self.reached(all, chosen);
        let taken =
            self.arcs.iter().enumerate().filter(|(index, arc)| reached[arc.from] && self.is_taken(*index, chosen));
        let arcs: Vec<_> = taken.map(|(_, arc)| *arc).collect();
        let links = self.links(&arcs);
        let order = links.order().unwrap_or_default().into_iter().filter(|&node| reached[node]).collect();
        Run { flat: self, arcs, links, order, is_partial }
    }
}

impl<'t> Run<'_, 't> {
    /// All that must hold at a node's instant: its own constraints, its arcs', and those of the calls around it.
    pub fn constraints_at(&self, node: usize) -> Vec<&'t Constraint> {
        let nodes = &self.flat.nodes;
        let mut lists = vec![&nodes[node].node.constraints];
        for arc in self.links.entering[node].iter().chain(&self.links.leaving[node]).map(|&arc| &self.arcs[arc]) {
            match arc.tie {
                Tie::Written(written) => lists.push(&written.constraints),
                Tie::Same => lists.push(&nodes[if arc.from == node { arc.to } else { arc.from }].node.constraints),
                Tie::NotAfter => {}
            }
        }
        let callers = std::iter::successors(nodes[node].caller, |&arc| nodes[self.flat.arcs[arc].from].caller);
        lists.extend(callers.filter_map(|arc| self.flat.arcs[arc].written()).map(|arc| &arc.constraints));
        lists.into_iter().flat_map(|constraints| conjuncts(constraints)).collect()
    }
}
