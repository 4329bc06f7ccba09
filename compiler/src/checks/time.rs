//! Time bounds as a simple temporal network, which is consistent unless it has a cycle of negative length.

use taskc_ir::{Condition, Constraint, Diagnostic, Dimension, Interval, Scalar, Span, Tolerance};

use super::runs::{Run, Tie};
use super::walk::{conjuncts, cycle};
use crate::codes;

/// `time(to) - time(from) <= length`
struct Edge {
    from: usize,
    to: usize,
    length: f64,
    /// `None` for what goes without saying, such as that time does not run backwards.
    written: Option<Bound>,
}

#[derive(Clone, Copy)]
struct Bound {
    is_upper: bool,
    seconds: f64,
    span: Span,
}

fn edges(run: &Run, tolerance: f64) -> Vec<Edge> {
    let mut edges = Vec::new();
    let mut bound = |from, to, range: Interval, span| {
        let upper = Bound { is_upper: true, seconds: range.high, span };
        let lower = Bound { is_upper: false, seconds: range.low, span };
        edges.push(Edge { from, to, length: range.high + tolerance, written: Some(upper) });
        edges.push(Edge { from: to, to: from, length: tolerance - range.low, written: Some(lower) });
    };
    for &node in &run.order {
        let start = run.flat.nodes[node].start;
        let touching = run.links.entering[node].iter().chain(&run.links.leaving[node]);
        let lists = touching.filter_map(|&arc| run.arcs[arc].written()).map(|arc| &arc.constraints);
        for Constraint { condition, span } in
            lists.chain([&run.flat.nodes[node].node.constraints]).flat_map(|it| conjuncts(it))
        {
            if let Condition::Scalar { value: Scalar::Time, range, .. } = condition {
                bound(start, node, *range, *span);
            }
        }
    }
    for arc in &run.arcs {
        if let Some((range, span)) = arc.written().and_then(|written| written.takes) {
            bound(arc.from, arc.to, range, span);
        }
    }
    for arc in &run.arcs {
        edges.push(Edge { from: arc.to, to: arc.from, length: 0.0, written: None });
        if arc.is_conditional() || matches!(arc.tie, Tie::Same) {
            edges.push(Edge { from: arc.from, to: arc.to, length: 0.0, written: None });
        }
    }
    // This also drops the bounds that a parameter's stand-in gives.
    edges.retain(|edge| edge.length.is_finite());
    edges
}

/// Along the run and back, so that Bellman-Ford settles a long chain in a few rounds.
fn sort(run: &Run, edges: &mut [Edge]) {
    let mut rank = vec![0; run.flat.nodes.len()];
    run.order.iter().zip(0_i64..).for_each(|(&node, position)| rank[node] = position);
    edges
        .sort_by_key(|edge| if rank[edge.from] < rank[edge.to] { (0, rank[edge.from]) } else { (1, -rank[edge.from]) });
}

/// When each node can be reached, from the start of the run. `None` if the bounds conflict.
pub(super) fn windows(run: &Run) -> Option<Vec<Interval>> {
    let mut edges = edges(run, 0.0);
    negative_cycle(run, &mut edges).is_none().then_some(())?;
    let mut windows = vec![Interval::ALL; run.flat.nodes.len()];
    windows[0] = Interval::exactly(0.0);
    for _ in &run.order {
        let before = windows.clone();
        for Edge { from, to, length, .. } in edges.iter().chain(edges.iter().rev()) {
            windows[*to].high = windows[*to].high.min(windows[*from].high + length);
            windows[*from].low = windows[*from].low.max(windows[*to].low - length);
        }
        if windows == before {
            break;
        }
    }
    Some(windows)
}

fn negative_cycle(run: &Run, edges: &mut [Edge]) -> Option<Vec<usize>> {
    sort(run, edges);
    let (mut distance, mut entering) = (vec![0.0_f64; run.flat.nodes.len()], vec![None; run.flat.nodes.len()]);
    for _ in 0..=run.order.len() {
        let mut changed = false;
        for (index, edge) in edges.iter().enumerate() {
            let through = distance[edge.from] + edge.length;
            if through < distance[edge.to] - 1e-12 * through.abs() {
                (distance[edge.to], entering[edge.to], changed) = (through, Some(index), true);
            }
        }
        let found = cycle(&entering, |edge| edges[edge].from);
        if found.is_some() || !changed {
            return found;
        }
    }
    None
}

pub(super) fn conflict(run: &Run, tolerance: &Tolerance) -> Option<Diagnostic> {
    let mut edges = edges(run, tolerance.time);
    let mut bounds: Vec<_> = negative_cycle(run, &mut edges)?.into_iter().filter_map(|it| edges[it].written).collect();
    bounds.sort_by_key(|bound| !bound.is_upper);
    let show = |seconds| Dimension::TIME.show(seconds);
    let total = |upper| show(bounds.iter().filter(|it| it.is_upper == upper).fold(0.0, |sum, it| sum + it.seconds));
    let help = format!("together they ask for at least {} and allow at most {}", total(false), total(true));
    let conflict = Diagnostic::error(codes::TIME_CONFLICT, "these time bounds cannot all hold").help(help);
    Some(bounds.iter().fold(conflict, |conflict, bound| {
        let side = if bound.is_upper { "at most" } else { "at least" };
        conflict.label(bound.span, format!("{side} {}", show(bound.seconds)))
    }))
}
