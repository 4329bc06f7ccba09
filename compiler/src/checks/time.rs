//! Time bounds as a simple temporal network (Dechter, Meiri and Pearl, "Temporal constraint networks", 1991).
//!
//! Each bound on the time between two nodes is an edge of a distance graph. The bounds are consistent unless that
//! graph has a cycle of negative length, which Bellman-Ford finds.

use taskc_ir::{Condition, Diagnostic, Dimension, Interval, Scalar, Span, Tolerance};

use super::executions::{ArcKind, Execution};
use crate::codes;
use crate::digraph::predecessor_cycle;
use crate::inspect::conjuncts;

/// A path must be shorter by this share to count, or rounding could make a cycle of length 0 negative.
const RELATIVE_ROUNDING: f64 = 1e-12;

/// `time(to) - time(from) <= length`
struct Edge {
    from: usize,
    to: usize,
    length: f64,
    /// `None` for what goes without saying, such as that time does not run backwards.
    written: Option<WrittenBound>,
}

#[derive(Clone, Copy)]
struct WrittenBound {
    is_upper: bool,
    seconds: f64,
    span: Span,
}

/// When each node can be reached, from the start of the execution. `None` if the bounds conflict.
pub(super) fn windows(execution: &Execution) -> Option<Vec<Interval>> {
    let edges = distance_graph(execution, 0.0);
    if negative_cycle(execution, &edges).is_some() {
        return None;
    }

    let mut windows = vec![Interval::ALL; execution.graph.nodes.len()];
    windows[0] = Interval::exactly(0.0);
    for _ in &execution.order {
        let before = windows.clone();
        for &Edge { from, to, length, .. } in edges.iter().chain(edges.iter().rev()) {
            windows[to].high = windows[to].high.min(windows[from].high + length);
            windows[from].low = windows[from].low.max(windows[to].low - length);
        }
        if windows == before {
            break;
        }
    }
    Some(windows)
}

pub(super) fn conflict(execution: &Execution, tolerance: &Tolerance) -> Option<Diagnostic> {
    let edges = distance_graph(execution, tolerance.time);
    let cycle = negative_cycle(execution, &edges)?;
    let mut bounds: Vec<_> = cycle.into_iter().filter_map(|edge| edges[edge].written).collect();
    bounds.sort_by_key(|bound| !bound.is_upper);

    let show = |seconds| Dimension::TIME.show(seconds);
    let mut conflict = Diagnostic::error(codes::TIME_CONFLICT, "these time bounds cannot all hold");
    let mut asked = 0.0;
    let mut allowed = 0.0;
    for bound in bounds {
        let side = if bound.is_upper {
            allowed += bound.seconds;
            "at most"
        } else {
            asked += bound.seconds;
            "at least"
        };
        conflict = conflict.label(bound.span, format!("{side} {}", show(bound.seconds)));
    }
    Some(conflict.help(format!("together they ask for at least {} and allow at most {}", show(asked), show(allowed))))
}

/// Each written bound is loosened by `tolerance`.
fn distance_graph(execution: &Execution, tolerance: f64) -> Vec<Edge> {
    let mut edges = Vec::new();
    let mut add_bounds = |from, to, range: Interval, span| {
        let upper = WrittenBound { is_upper: true, seconds: range.high, span };
        let lower = WrittenBound { is_upper: false, seconds: range.low, span };
        edges.push(Edge { from, to, length: range.high + tolerance, written: Some(upper) });
        edges.push(Edge { from: to, to: from, length: tolerance - range.low, written: Some(lower) });
    };

    // Constraints on `time`. Those of an arc hold at both of its ends.
    for &index in &execution.order {
        let node = &execution.graph.nodes[index];
        let of_arcs = execution.arcs_at(index).filter_map(|arc| arc.written()).map(|arc| &arc.constraints);
        for constraint in of_arcs.chain([&node.node.constraints]).flat_map(|list| conjuncts(list)) {
            if let Condition::Scalar { value: Scalar::Time, range, .. } = constraint.condition {
                add_bounds(node.start, index, range, constraint.span);
            }
        }
    }

    for arc in &execution.arcs {
        if let Some((range, span)) = arc.written().and_then(|written| written.takes) {
            add_bounds(arc.from, arc.to, range, span);
        }
    }

    // No arc goes back in time, and some take none.
    for arc in &execution.arcs {
        edges.push(Edge { from: arc.to, to: arc.from, length: 0.0, written: None });
        if arc.is_conditional() || matches!(arc.kind, ArcKind::SameInstant) {
            edges.push(Edge { from: arc.from, to: arc.to, length: 0.0, written: None });
        }
    }

    // This also drops the bounds that a parameter's stand-in gives.
    edges.retain(|edge| edge.length.is_finite());
    sort_forwards_then_backwards(execution, &mut edges);
    edges
}

/// Along the execution and back, so that Bellman-Ford settles a long chain in a few rounds.
fn sort_forwards_then_backwards(execution: &Execution, edges: &mut [Edge]) {
    let mut rank = vec![0_i64; execution.graph.nodes.len()];
    for (&node, position) in execution.order.iter().zip(0..) {
        rank[node] = position;
    }

    edges.sort_by_key(|edge| {
        let is_forwards = rank[edge.from] < rank[edge.to];
        if is_forwards { (0, rank[edge.from]) } else { (1, -rank[edge.from]) }
    });
}

/// The indices of its edges. A cycle among the predecessors is negative, so one is looked for after each round.
fn negative_cycle(execution: &Execution, edges: &[Edge]) -> Option<Vec<usize>> {
    let node_count = execution.graph.nodes.len();
    let mut distance = vec![0.0_f64; node_count];
    let mut predecessor = vec![None; node_count];

    for _ in 0..=execution.order.len() {
        let mut has_relaxed = false;
        for (index, edge) in edges.iter().enumerate() {
            let through_edge = distance[edge.from] + edge.length;
            if through_edge < distance[edge.to] - RELATIVE_ROUNDING * through_edge.abs() {
                distance[edge.to] = through_edge;
                predecessor[edge.to] = Some(index);
                has_relaxed = true;
            }
        }

        let cycle = predecessor_cycle(&predecessor, |edge| edges[edge].from);
        if cycle.is_some() || !has_relaxed {
            return cycle;
        }
    }
    None
}
