//! Finds a least set of constraints that cannot hold together.

use std::time::{Duration, Instant};

use rand::SeedableRng;
use taskc_constraints::{Bound, Context, Rng, State};
use taskc_ir::{Diagnostic, Span};
use taskc_kinematics::Geometry;
use taskc_search::{Goals, Request};
use taskc_verify::codes;
use taskc_verify::report::{self};

/// A set of constraints counts as conflicting if this many projections all fail.
const CONFLICT_ATTEMPTS: usize = 40;
/// After this long a conflict is reported as it is, though a smaller one may exist.
const CONFLICT_TIME: Duration = Duration::from_secs(1);

/// The configuration that comes nearest to meeting the constraints of `request` that stand at `spans`, if none does.
fn nearest_miss(
    geometry: &Geometry,
    request: &Request,
    spans: &[Span],
    seed: &[f64],
    deadline: Instant,
) -> Option<(Request, Vec<f64>)> {
    let goal = request.keep.iter().chain(&request.goal).filter(|bound| spans.contains(&bound.span)).cloned().collect();
    let request = Request { keep: Vec::new(), goal, ..request.clone() };
    let (mut goals, mut rng) =
        (Goals::new(Context { geometry, tree: &request.tree }, &request, &request.movable), Rng::seed_from_u64(0));
    let mut best = (goals.from(seed), goals.state().q().to_vec());
    for _ in (0..CONFLICT_ATTEMPTS).take_while(|_| Instant::now() < deadline) {
        if best.0 <= 1.0 {
            return None;
        }
        let excess = goals.sample(&mut rng);
        best = if excess < best.0 { (excess, goals.state().q().to_vec()) } else { best };
    }
    (best.0 > 1.0).then_some((request.clone(), best.1))
}

/// Leaves out one constraint after another for as long as the rest still conflict.
pub(crate) fn conflict(
    geometry: &Geometry,
    request: &Request,
    nearest: &[f64],
    target: &str,
    node_span: Span,
) -> Diagnostic {
    let mut spans: Vec<Span> = request.keep.iter().chain(&request.goal).map(|bound| bound.span).collect();
    spans.sort_unstable();
    spans.dedup();
    let deadline = Instant::now() + CONFLICT_TIME;
    let Some(mut found) = nearest_miss(geometry, request, &spans, nearest, deadline) else {
        return Diagnostic::error(
            codes::NO_GOAL,
            format!("no posture was found for {target} that also suits the steps after it"),
        )
        .label(node_span, "this node");
    };
    for index in (0..spans.len()).rev().take_while(|_| Instant::now() < deadline) {
        let others = [&spans[..index], &spans[index + 1..]].concat();
        if let Some(smaller) =
            nearest_miss(geometry, request, &others, &found.1, deadline).filter(|_| Instant::now() < deadline)
        {
            (found, spans) = (smaller, others);
        }
    }
    let (world, (request, q)) = (geometry.world, found);
    let state = State::new(Context { geometry, tree: &request.tree }, &q).at(request.arrival);
    let message = match spans.len() {
        1 => format!("the robot cannot meet a constraint at {target}"),
        count => format!("{count} constraints conflict at {target}"),
    };
    let mut diagnostic = Diagnostic::error(codes::NO_GOAL, message);
    let mut misses: Vec<_> = spans
        .iter()
        .filter_map(|&span| {
            Bound::worst(request.goal.iter().filter(|bound| bound.span == span), &state).map(|miss| (span, miss))
        })
        .collect();
    misses.sort_by(|a, b| b.1.excess.total_cmp(&a.1.excess));
    for (span, miss) in misses {
        diagnostic = diagnostic.label(
            span,
            if miss.excess > 1.0 { format!("at best {}", report::missed(&miss)) } else { "while this holds".into() },
        );
    }
    let mut involved = vec![false; q.len()];
    request
        .goal
        .iter()
        .filter(|bound| !bound.holds(&state))
        .for_each(|bound| bound.mark_variables(state.context, &mut involved));
    if !taskc_search::overlap(&involved, &request.movable) {
        return diagnostic.help(
            "nothing can move it here: an object moves only while it is held, and a joint only if it is in `moves`",
        );
    }
    for (index, variable) in
        request.tree.variables.iter().enumerate().filter(|&(index, _)| involved[index] && request.movable[index])
    {
        if let Some(limit) =
            [variable.range.low, variable.range.high].into_iter().find(|limit| (q[index] - limit).abs() < 1e-9)
        {
            let label = format!(
                "`{}` is then at its limit of {}",
                world.joint_name(variable.joint),
                variable.kind.dimension().show(limit)
            );
            diagnostic = diagnostic.label(world.joints[variable.joint].span, label);
        }
    }
    diagnostic
}
