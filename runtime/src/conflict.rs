//! Finds a minimal set of constraints that cannot hold together, by a deletion filter: each constraint is left out in
//! turn, and stays out if the rest still conflict.

use std::time::{Duration, Instant};

use rand::SeedableRng;
use taskc_constraints::{Bound, Context, Rng, State};
use taskc_ir::{Diagnostic, Span};
use taskc_kinematics::Geometry;
use taskc_search::{Goals, Request};
use taskc_verify::{codes, report};

/// A set of constraints counts as conflicting if this many projections all fail.
const CONFLICT_ATTEMPTS: usize = 40;
/// After this long a conflict is reported as it is, though a smaller one may exist.
const CONFLICT_TIME: Duration = Duration::from_secs(1);
/// A joint that is nearer to a limit than this is at it.
const AT_LIMIT: f64 = 1e-9;

/// Constraints that conflict, as the goal of a request, and the configuration that comes nearest to meeting them.
struct Conflict {
    spans: Vec<Span>,
    request: Request,
    nearest: Vec<f64>,
}

impl Conflict {
    /// `None` if a configuration meets the constraints of `request` that stand at `spans`.
    fn among(
        geometry: &Geometry,
        request: &Request,
        spans: Vec<Span>,
        seed: &[f64],
        deadline: Instant,
    ) -> Option<Self> {
        let all = request.keep.iter().chain(&request.goal);
        let goal = all.filter(|bound| spans.contains(&bound.span)).cloned().collect();
        let request = Request { keep: Vec::new(), goal, ..request.clone() };

        let mut goals = Goals::new(Context { geometry, tree: &request.tree }, &request, &request.movable);
        let mut rng = Rng::seed_from_u64(0);
        let mut least_excess = goals.from(seed);
        let mut nearest = goals.state().q().to_vec();
        for _ in 0..CONFLICT_ATTEMPTS {
            if least_excess <= 1.0 || Instant::now() >= deadline {
                break;
            }
            let excess = goals.sample(&mut rng);
            if excess < least_excess {
                least_excess = excess;
                nearest = goals.state().q().to_vec();
            }
        }
        (least_excess > 1.0).then_some(Self { spans, request, nearest })
    }

    /// Leaves out one constraint after another for as long as the rest still conflict.
    fn minimised(mut self, geometry: &Geometry, request: &Request, deadline: Instant) -> Self {
        for index in (0..self.spans.len()).rev() {
            let mut others = self.spans.clone();
            others.remove(index);
            let smaller = Self::among(geometry, request, others, &self.nearest, deadline);

            // A search that the deadline has cut short shows nothing.
            if Instant::now() >= deadline {
                break;
            }
            if let Some(smaller) = smaller {
                self = smaller;
            }
        }
        self
    }

    fn diagnostic(&self, geometry: &Geometry, target: &str) -> Diagnostic {
        let Self { spans, request, nearest } = self;
        let state = State::new(Context { geometry, tree: &request.tree }, nearest).at(request.arrival);
        let message = match spans.len() {
            1 => format!("the robot cannot meet a constraint at {target}"),
            count => format!("{count} constraints conflict at {target}"),
        };
        let mut diagnostic = Diagnostic::error(codes::NO_GOAL, message);

        // The worst miss comes first.
        let mut misses = Vec::new();
        for &span in spans {
            let bounds = request.goal.iter().filter(|bound| bound.span == span);
            misses.extend(Bound::worst(bounds, &state).map(|miss| (span, miss)));
        }
        misses.sort_by(|(_, a), (_, b)| b.excess.total_cmp(&a.excess));
        for (span, miss) in misses {
            let is_missed = miss.excess > 1.0;
            let label =
                if is_missed { format!("at best {}", report::missed(&miss)) } else { "while this holds".into() };
            diagnostic = diagnostic.label(span, label);
        }

        self.blame_joints(&state, diagnostic)
    }

    /// Adds the joints that stand at a limit, or says that no joint can help.
    fn blame_joints(&self, state: &State, mut diagnostic: Diagnostic) -> Diagnostic {
        let Self { request, nearest, .. } = self;
        let world = state.context.geometry.world;

        let mut involved = vec![false; nearest.len()];
        for bound in request.goal.iter().filter(|bound| !bound.holds(state)) {
            bound.mark_variables(state.context, &mut involved);
        }
        if !taskc_search::overlap(&involved, &request.movable) {
            return diagnostic.help(
                "nothing can move it here: an object moves only while it is held, and a joint only if it is in `moves`",
            );
        }

        for (index, variable) in request.tree.variables.iter().enumerate() {
            let limits = [variable.range.low, variable.range.high];
            if involved[index]
                && request.movable[index]
                && let Some(limit) = limits.into_iter().find(|limit| (nearest[index] - limit).abs() < AT_LIMIT)
            {
                let name = world.joint_name(variable.joint);
                let label = format!("`{name}` is then at its limit of {}", variable.kind.dimension().show(limit));
                diagnostic = diagnostic.label(world.joints[variable.joint].span, label);
            }
        }
        diagnostic
    }
}

/// Says why `request` has no goal. `nearest` came closest to one, and `target` names its nodes.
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
    match Conflict::among(geometry, request, spans, nearest, deadline) {
        Some(conflict) => conflict.minimised(geometry, request, deadline).diagnostic(geometry, target),
        None => {
            let message = format!("no posture was found for {target} that also suits the steps after it");
            Diagnostic::error(codes::NO_GOAL, message).label(node_span, "this node")
        }
    }
}
