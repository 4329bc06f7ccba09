//! Faults in the shape of one graph, whatever its constraints say.

use taskc_ir::{Action, Arc, Base, Condition, Diagnostic, Graph, Place, Region};

use super::walk::{Links, leaves, places};
use crate::codes;
use crate::fault::error;

pub(super) fn is_conditional(arc: &Arc) -> bool {
    matches!(arc.action, Action::Branch(_))
}

pub(crate) fn shape(graph: &Graph) -> Vec<Diagnostic> {
    let links = Links::of(graph);
    let mut faults: Vec<_> = endless_cycle(graph).into_iter().chain(unreachable(graph, &links)).collect();
    for (index, node) in graph.nodes.iter().enumerate() {
        let leaving = links.leaving[index].iter().map(|&arc| &graph.arcs[arc]);
        if let (Some(plain), Some(conditional)) =
            (leaving.clone().find(|arc| !is_conditional(arc)), leaving.clone().find(|arc| is_conditional(arc)))
        {
            let message = format!("both plain and conditional arcs leave `{}`", node.name);
            let mixed = Diagnostic::error(codes::MIXED_ARCS, message).label(plain.span, "this one is plain");
            let help = "for an arc to take when no other holds, write `when true priority -1`";
            faults.push(mixed.label(conditional.span, "this one has a condition").help(help));
        }
        faults.extend(arc_relative(graph, index, &links.entering[index]));
    }
    faults
}

fn endless_cycle(graph: &Graph) -> Option<Diagnostic> {
    let plain: Vec<_> = graph.arcs.iter().filter(|arc| !is_conditional(arc)).collect();
    let cycle = Links::new(graph.nodes.len(), plain.iter().map(|arc| (arc.from, arc.to))).order().err()?;
    let nodes = cycle.iter().chain(&cycle[..1]).map(|&arc| graph.nodes[plain[arc].from].name.as_str());
    let message = format!("this cycle has no condition to end it: {}", nodes.collect::<Vec<_>>().join(" -> "));
    let endless = Diagnostic::error(codes::ENDLESS_CYCLE, message).help("make one of its arcs conditional with `when`");
    Some(cycle.iter().fold(endless, |endless, &arc| endless.label(plain[arc].span, "")))
}

/// A node that is cut off only because an earlier one is does not count again.
fn unreachable(graph: &Graph, links: &Links) -> Vec<Diagnostic> {
    let mut explained = links.after([0]);
    let mut nodes: Vec<_> = (0..graph.nodes.len()).collect();
    nodes.sort_by_key(|&node| !links.entering[node].is_empty());
    let mut faults = Vec::new();
    for index in nodes {
        if !explained[index] {
            explained.iter_mut().zip(links.after([index])).for_each(|(explained, follows)| *explained |= follows);
            let name = &graph.nodes[index].name;
            let fault = error(
                codes::UNREACHABLE_NODE,
                format!("no arcs lead from `start` to `{name}`"),
                graph.nodes[index].span,
            );
            faults.push(fault.help(format!("add one, such as `start -> {name}`, or remove the node")));
        }
    }
    faults
}

pub(super) fn is_frozen(place: &Place) -> bool {
    match &place.base {
        Base::Frame(_) | Base::Chosen(_) => false,
        Base::Mixed { origin, axes } => is_frozen(origin) || is_frozen(axes),
        Base::Initial(_) => true,
    }
}

/// What has a meaning only on an arc: `initial`, which a node may take from its one arc, and a sequence of ellipsoids.
fn arc_relative(graph: &Graph, index: usize, entering: &[usize]) -> Option<Diagnostic> {
    let node = &graph.nodes[index];
    node.constraints.iter().find_map(|constraint| {
        let conditions = leaves(constraint);
        if conditions
            .iter()
            .any(|it| matches!(it, Condition::Vector { region: Region::Ellipsoids(all), .. } if all.len() > 1))
        {
            let fault = error(codes::NO_SINGLE_ARC, "a sequence of ellipsoids cannot hold at a node", constraint.span);
            return Some(fault.help("it is spread over an arc: move it to `keep { }` or an arc's block"));
        }
        if (index != 0 && entering.len() <= 1) || !conditions.into_iter().flat_map(places).any(is_frozen) {
            return None;
        }
        let message = match index {
            0 => "`initial` has no arc to refer to in `start`".to_owned(),
            _ => format!("`initial` is ambiguous in `{}`, where {} arcs end", node.name, entering.len()),
        };
        let fault = error(codes::NO_SINGLE_ARC, message, constraint.span).help("use it in a node where one arc ends");
        Some(entering.iter().fold(fault, |fault, &arc| fault.label(graph.arcs[arc].span, "this arc ends there")))
    })
}
