//! Faults in the structure of one graph, whatever its constraints ask for.

use taskc_ir::{Action, Arc, Condition, Diagnostic, Graph, Region};

use crate::codes;
use crate::digraph::Digraph;
use crate::fault::error;
use crate::inspect::{leaves, places, uses_initial};

pub(super) fn is_conditional(arc: &Arc) -> bool {
    matches!(arc.action, Action::Branch(_))
}

pub(crate) fn structural_faults(graph: &Graph) -> Vec<Diagnostic> {
    let digraph = Digraph::of(graph);

    let mut faults = Vec::from_iter(endless_cycle(graph));
    faults.extend(unreachable_nodes(graph, &digraph));
    for node in 0..graph.nodes.len() {
        faults.extend(mixed_arcs(graph, node, &digraph.leaving[node]));
        faults.extend(needs_single_arc(graph, node, &digraph.entering[node]));
    }
    faults
}

fn endless_cycle(graph: &Graph) -> Option<Diagnostic> {
    let plain: Vec<_> = graph.arcs.iter().filter(|arc| !is_conditional(arc)).collect();
    let digraph = Digraph::new(graph.nodes.len(), plain.iter().map(|arc| (arc.from, arc.to)));
    let cycle = digraph.topological_order().err()?;

    let round_trip = cycle.iter().chain(&cycle[..1]);
    let names: Vec<_> = round_trip.map(|&arc| graph.nodes[plain[arc].from].name.as_str()).collect();
    let message = format!("this cycle has no condition to end it: {}", names.join(" -> "));

    let mut fault = Diagnostic::error(codes::ENDLESS_CYCLE, message);
    for arc in cycle {
        fault = fault.label(plain[arc].span, "");
    }
    Some(fault.help("make one of its arcs conditional with `when`"))
}

/// A node that is cut off only because an earlier one is does not count again.
fn unreachable_nodes(graph: &Graph, digraph: &Digraph) -> Vec<Diagnostic> {
    let mut is_explained = digraph.reachable_from(0);
    // The nodes that no arc enters are the causes, so they come first.
    let mut nodes: Vec<_> = (0..graph.nodes.len()).collect();
    nodes.sort_by_key(|&node| !digraph.entering[node].is_empty());

    let mut faults = Vec::new();
    for node in nodes {
        if is_explained[node] {
            continue;
        }
        for (is_explained, follows) in is_explained.iter_mut().zip(digraph.reachable_from(node)) {
            *is_explained |= follows;
        }

        let name = &graph.nodes[node].name;
        let message = format!("no arcs lead from `start` to `{name}`");
        let fault = error(codes::UNREACHABLE_NODE, message, graph.nodes[node].span);
        faults.push(fault.help(format!("add one, such as `start -> {name}`, or remove the node")));
    }
    faults
}

fn mixed_arcs(graph: &Graph, node: usize, leaving: &[usize]) -> Option<Diagnostic> {
    let arcs = || leaving.iter().map(|&arc| &graph.arcs[arc]);
    let plain = arcs().find(|arc| !is_conditional(arc))?;
    let conditional = arcs().find(|arc| is_conditional(arc))?;

    let message = format!("both plain and conditional arcs leave `{}`", graph.nodes[node].name);
    let fault = Diagnostic::error(codes::MIXED_ARCS, message)
        .label(plain.span, "this one is plain")
        .label(conditional.span, "this one has a condition");
    Some(fault.help("for an arc to take when no other holds, write `when true priority -1`"))
}

/// What has a meaning only on an arc: `initial`, which a node may take from its one arc, and a sequence of ellipsoids.
fn needs_single_arc(graph: &Graph, index: usize, entering: &[usize]) -> Option<Diagnostic> {
    let node = &graph.nodes[index];
    let is_start = index == 0;

    for constraint in &node.constraints {
        let conditions = leaves(constraint);
        if conditions.iter().any(|condition| is_ellipsoid_sequence(condition)) {
            let fault = error(codes::NO_SINGLE_ARC, "a sequence of ellipsoids cannot hold at a node", constraint.span);
            return Some(fault.help("it is spread over an arc: move it to `keep { }` or an arc's block"));
        }

        if (is_start || entering.len() > 1) && conditions.into_iter().flat_map(places).any(uses_initial) {
            let message = if is_start {
                "`initial` has no arc to refer to in `start`".to_owned()
            } else {
                format!("`initial` is ambiguous in `{}`, where {} arcs end", node.name, entering.len())
            };
            let mut fault = error(codes::NO_SINGLE_ARC, message, constraint.span);
            for &arc in entering {
                fault = fault.label(graph.arcs[arc].span, "this arc ends there");
            }
            return Some(fault.help("use it in a node where one arc ends"));
        }
    }
    None
}

fn is_ellipsoid_sequence(condition: &Condition) -> bool {
    matches!(condition, Condition::Vector { region: Region::Ellipsoids(sequence), .. } if sequence.len() > 1)
}
