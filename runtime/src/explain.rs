//! Says why there is no plan: where, which constraints or bodies, by how much, and whether that is proved.

use std::time::{Duration, Instant};

use rand::SeedableRng;
use taskc_choices::Lack;
use taskc_constraints::{Bound, Context, Rng, State};
use taskc_ir::{Choice, Diagnostic, Dimension, ObjectId, Owner, Span, World};
use taskc_kinematics::{Geometry, Pair};
use taskc_search::{Goals, Request, Setback};
use taskc_strategy::{Breach, Run, Window};
use taskc_verify::report::{self, Clash};
use taskc_verify::{Verifier, codes, first_collision_on_line};

use crate::Options;
use crate::skills::Situation;

/// A set of constraints counts as conflicting if this many projections all fail.
const CONFLICT_ATTEMPTS: usize = 40;
/// After this long a conflict is reported as it is, though a smaller one may exist.
const CONFLICT_TIME: Duration = Duration::from_secs(1);

pub(crate) enum Cause {
    Breach(Breach),
    /// No leg reaches `nodes`, along the arc at `span`, with these objects held as earlier steps chose to.
    Leg {
        nodes: Vec<usize>,
        span: Span,
        request: Box<Request>,
        setback: Setback,
        grasps: Vec<(ObjectId, Span)>,
    },
    Start(Clash),
    /// No failure: the skill that starts at `node` has these choices of the task still to make.
    Unchosen {
        node: usize,
        slots: std::ops::Range<usize>,
        situation: Box<Situation>,
    },
    /// No draw for a choice would do.
    Lacking {
        choice: Box<Choice>,
        lack: Lack,
    },
    /// A gripper hits something.
    Stroke {
        arc: usize,
        clash: Clash,
    },
    /// The path to this node could not be smoothed.
    Rough {
        node: usize,
    },
    /// The path goes a way that this constraint on velocity forbids.
    WrongWay {
        span: Span,
    },
    /// These bounds are missed by `overrun` seconds in all.
    Late {
        deadlines: Vec<Window>,
        overrun: f64,
    },
    /// Following constraints that read the clock needs more time than was given.
    Hurried {
        node: usize,
        needed: f64,
        given: f64,
    },
    TooLong {
        duration: f64,
        most: f64,
    },
    /// The verifier refused the plan.
    Refuted(Box<Diagnostic>),
    /// It did so only at the rate asked for.
    Coarse(Box<Diagnostic>),
}

pub(crate) struct Trouble {
    /// How many nodes had been reached.
    pub depth: usize,
    /// Whether no other try can go better.
    pub is_final: bool,
    pub cause: Cause,
}

impl Trouble {
    /// Whether this says more than `other`: it came further, or nearer.
    pub fn outranks(&self, other: &Self) -> bool {
        let rank = |trouble: &Self| {
            let (stage, miss) = match &trouble.cause {
                Cause::Leg { setback: Setback::NoGoal { excess, .. }, .. } => (0, *excess),
                Cause::Leg { setback: Setback::NoPath { apart, .. }, .. } => (3, *apart),
                Cause::Leg { .. } => (1, 0.0),
                Cause::Breach(Breach::Constraint { miss, .. }) => (2, miss.excess),
                Cause::Late { overrun, .. } => (4, *overrun),
                Cause::Hurried { needed, given, .. } => (4, needed / given),
                _ => (2, 0.0),
            };
            // That parallel nodes cannot be reached together says less than why one of them cannot be.
            let together = matches!(&trouble.cause, Cause::Leg { nodes, .. } if nodes.len() > 1);
            (trouble.is_final, trouble.depth, !together, stage, -miss)
        };
        rank(self) > rank(other)
    }
}

fn pairs(geometry: &Geometry, request: &Request) -> Vec<Pair> {
    request.exemptions.pairs(geometry, &request.tree, |_| true)
}

pub(crate) fn start_clash(verifier: &Verifier, run: &Run) -> Option<Cause> {
    let (geometry, tree) = (verifier.geometry, &run.scene.tree);
    let pairs = run.exemptions(geometry, verifier.exemptions).pairs(geometry, tree, |_| true);
    Clash::all(geometry, tree, &pairs, &tree.start(geometry.world)).first().copied().map(Cause::Start)
}

/// For each variable, whether it has the same value at every goal.
pub(crate) fn fixed_variables(request: &Request) -> Vec<bool> {
    let mut is_fixed: Vec<bool> = request.movable.iter().map(|movable| !movable).collect();
    let ranges = request.keep.iter().chain(&request.goal).filter_map(|bound| bound.variable_range(&request.start));
    ranges.for_each(|(variable, range)| is_fixed[variable] |= range.width() == 0.0);
    is_fixed
}

/// Two bodies that collide at `goal`, and lie to each other in the same way at every other goal.
fn unavoidable_clash(geometry: &Geometry, request: &Request, goal: &[f64]) -> Option<Clash> {
    let (tree, is_fixed) = (&request.tree, fixed_variables(request));
    let cannot_part =
        |pair: &Pair| request.cannot_part(Context { geometry, tree }, pair.bodies, |variable| !is_fixed[variable]);
    Clash::all(geometry, tree, &pairs(geometry, request).into_iter().filter(cannot_part).collect::<Vec<_>>(), goal)
        .first()
        .copied()
}

/// Whether no configuration at all can do better than the one at which the leg failed.
pub(crate) fn is_proved(geometry: &Geometry, request: &Request, setback: &Setback) -> bool {
    let (context, is_fixed) = (Context { geometry, tree: &request.tree }, fixed_variables(request));
    match setback {
        Setback::StartCollides => true,
        Setback::NoGoal { nearest, .. } => request.keep.iter().chain(&request.goal).any(|bound| {
            let mut marks = vec![false; is_fixed.len()];
            bound.mark_variables(context, &mut marks);
            !bound.holds(&State::new(context, nearest))
                && marks.iter().zip(&is_fixed).all(|(marked, fixed)| !marked || *fixed)
        }),
        Setback::GoalCollides { goals } => unavoidable_clash(geometry, request, &goals[0]).is_some(),
        Setback::GoalRefused | Setback::NoPath { .. } => false,
    }
}

pub(crate) fn explain(verifier: &Verifier, trouble: Option<&Trouble>, options: &Options) -> Diagnostic {
    let (flow, world, seconds) = (verifier.flow, verifier.flow.world, |value| Dimension::TIME.show(value));
    let ran_out = match options.interrupt.is_requested() {
        true => "not proved: the search was interrupted".to_owned(),
        false => format!("not proved: the time limit of {} ran out", seconds(options.timeout.as_secs_f64())),
    };
    let Some(Trouble { cause, is_final, .. }) = trouble else {
        return Diagnostic::error(codes::NO_PATH, "no plan was found")
            .label(flow.task.span, "for this task")
            .help(ran_out);
    };
    let diagnostic = match cause {
        Cause::Breach(breach @ Breach::EndlessLoop { .. }) => return report::breach(flow, breach),
        Cause::Breach(breach) => report::breach(flow, breach),
        Cause::Leg { nodes, span, request, setback, grasps } => {
            grasps.iter().fold(failed_leg(verifier, nodes, *span, request, setback), |diagnostic, &(object, span)| {
                diagnostic
                    .label(span, format!("with every grasp of `{}` that was tried here", world.objects[object].name))
            })
        }
        Cause::Unchosen { node, .. } => Diagnostic::error(codes::NO_CHOICE, "no choice has been made")
            .label(flow.nodes[*node].span, "for this skill"),
        Cause::Lacking { choice, lack } => crate::skills::lacking(world, choice, lack),
        Cause::Start(clash) => collides_at_start(world, clash),
        Cause::Stroke { arc, clash } => clash.label(
            world,
            Diagnostic::error(codes::GRIP, format!("the gripper cannot finish its stroke: {}", clash.describe(world)))
                .label(flow.arcs[*arc].span, "in this step"),
        ),
        Cause::Rough { node } => {
            Diagnostic::error(codes::NOT_PROVED, format!("no smooth path to {} was found", flow.describe(*node)))
                .label(flow.nodes[*node].span, "the way here is too tight")
        }
        Cause::WrongWay { span } => {
            Diagnostic::error(codes::NO_PATH, "every path found moves in a direction that a constraint forbids")
                .label(*span, "this one")
        }
        Cause::Late { deadlines, overrun } => {
            let message = match deadlines[..] {
                [Window { instants, .. }]
                    if instants.range.high.is_finite()
                        && seconds(instants.range.high + overrun) != seconds(instants.range.high) =>
                {
                    format!(
                        "a time bound cannot be met: the shortest time found is {}",
                        seconds(instants.range.high + overrun)
                    )
                }
                _ => format!(
                    "the time bounds cannot all be met: the best motion found misses them by {}",
                    seconds(*overrun)
                ),
            };
            let label = |diagnostic: Diagnostic, window: &Window| match window.instants.range {
                range if range.high.is_finite() => {
                    diagnostic.label(window.span, format!("this permits at most {}", seconds(range.high)))
                }
                range => diagnostic.label(window.span, format!("this asks for at least {}", seconds(range.low))),
            };
            deadlines.iter().fold(Diagnostic::error(codes::TIME_BOUND, message), label)
        }
        Cause::Hurried { node, needed, given } => {
            let label = if needed.is_finite() {
                format!("the best motion found needs {} where it has {}", seconds(*needed), seconds(*given))
            } else {
                "there is no time left to get here".into()
            };
            Diagnostic::error(codes::TIME_BOUND, "the robot cannot keep up with the constraints that change with time")
                .label(flow.nodes[*node].span, label)
        }
        Cause::TooLong { duration, most } => {
            let message = format!("the motion takes {}, which makes more than {most} samples", seconds(*duration));
            return Diagnostic::error(codes::TOO_MANY_SAMPLES, message)
                .label(flow.task.span, "this task")
                .help("lower `--rate`, or raise `--speed` or the limits");
        }
        Cause::Refuted(found) => Diagnostic {
            code: codes::NOT_PROVED,
            message: format!("no motion passed the proof; in the last one, {}", found.message),
            ..(**found).clone()
        },
        Cause::Coarse(found) => {
            let message =
                format!("samples at {} Hz do not describe the motion safely: {}", options.rate, found.message);
            return Diagnostic { code: codes::NOT_PROVED, message, ..(**found).clone() }
                .help("it is proved with `--rate 100`");
        }
    };
    let is_tight = matches!(cause, Cause::Rough { .. } | Cause::Leg { setback: Setback::NoPath { .. }, .. })
        && flow.task.clearance > 0.0;
    let diagnostic = if is_tight {
        diagnostic.label(
            flow.task.span,
            format!("with this task's clearance of {}", Dimension::LENGTH.show(flow.task.clearance)),
        )
    } else {
        diagnostic
    };
    let verdict = if *is_final { "proved: no other motion can avoid this".into() } else { ran_out };
    let help = diagnostic.help.as_ref().map_or(verdict.clone(), |advice| format!("{advice}\n{verdict}"));
    diagnostic.help(help)
}

fn collides_at_start(world: &World, clash: &Clash) -> Diagnostic {
    let robots = clash.bodies.iter().rev().filter_map(|&body| {
        if let taskc_ir::Owner::Robot(robot) = world.bodies[body].owner { Some(&world.robots[robot]) } else { None }
    });
    let diagnostic =
        Diagnostic::error(codes::START_COLLIDES, format!("the start is in collision: {}", clash.describe(world)));
    let diagnostic = robots
        .take(1)
        .fold(diagnostic, |diagnostic, robot| diagnostic.label(robot.start_span, "the robot starts here"));
    let [a, b] = clash.bodies.map(|body| world.body_name(body));
    clash.label(world, diagnostic).help(format!("if they are meant to overlap, write `allow contact({b}, {a})`"))
}

fn failed_leg(verifier: &Verifier, nodes: &[usize], span: Span, request: &Request, setback: &Setback) -> Diagnostic {
    let (flow, geometry, world, tree) = (verifier.flow, verifier.geometry, verifier.flow.world, &request.tree);
    let (target, node_span) =
        (nodes.iter().map(|&node| flow.describe(node)).collect::<Vec<_>>().join(" and "), flow.nodes[nodes[0]].span);
    let deepest = |q: &[f64]| Clash::all(geometry, tree, &pairs(geometry, request), q).first().copied();
    let is_first = request
        .start
        .iter()
        .zip(tree.start(world))
        .zip(&request.movable)
        .all(|((now, start), movable)| *now == start || !movable);
    match setback {
        Setback::StartCollides => match deepest(&request.start) {
            Some(clash) if start_clash(verifier, &Run::new(flow, verifier.tree.clone())).is_some() && is_first => {
                collides_at_start(world, &clash)
            }
            Some(clash) => clash.label(
                world,
                Diagnostic::error(
                    codes::START_COLLIDES,
                    format!("the arc to {target} begins in collision: {}", clash.describe(world)),
                )
                .label(span, "this arc"),
            ),
            None => Diagnostic::error(codes::START_COLLIDES, format!("the arc to {target} begins in collision"))
                .label(span, "this arc"),
        },
        Setback::GoalCollides { goals } => {
            // The pair that collides in the most postures is the one to mend. Between equals, two objects come first:
            // no other posture would part them.
            let clashes: Vec<Clash> =
                goals.iter().flat_map(|goal| Clash::all(geometry, tree, &pairs(geometry, request), goal)).collect();
            let commonest = clashes.iter().rev().max_by_key(|clash| {
                let objects = clash.bodies.iter().all(|&body| matches!(world.bodies[body].owner, Owner::Object(_)));
                (clashes.iter().filter(|other| other.bodies == clash.bodies).count(), objects)
            });
            let (clash, message) = (
                unavoidable_clash(geometry, request, &goals[0]).or(commonest.copied()),
                format!("the goal at {target} is in collision"),
            );
            let diagnostic = Diagnostic::error(
                codes::GOAL_COLLIDES,
                clash.map_or(message.clone(), |clash| format!("{message}: {}", clash.describe(world))),
            );
            let diagnostic = diagnostic.label(node_span, "every posture found for this goal collides");
            clash.iter().fold(diagnostic, |diagnostic, clash| clash.label(world, diagnostic))
        }
        Setback::NoPath { nearest, goal, apart } => {
            let message =
                format!("no path to {target} was found; the search came within {apart:.2} of it in joint space");
            let mut diagnostic = Diagnostic::error(codes::NO_PATH, message).label(span, "on this arc");
            let mut keeps: Vec<Span> = request.keep.iter().map(|bound| bound.span).collect();
            keeps.dedup();
            diagnostic =
                keeps.into_iter().fold(diagnostic, |diagnostic, span| diagnostic.label(span, "while this holds"));
            if let Some(clash) = first_collision_on_line(geometry, tree, &pairs(geometry, request), nearest, goal) {
                let [other, moving] = clash.bodies.map(|body| world.body_name(body));
                diagnostic = clash
                    .label(world, diagnostic)
                    .help(format!("going straight on from there, `{moving}` hits `{other}`"));
            }
            diagnostic
        }
        Setback::NoGoal { nearest, .. } => conflict(geometry, request, nearest, &target, node_span),
        Setback::GoalRefused => Diagnostic::error(codes::NO_GOAL, format!("no posture was found for {target}"))
            .label(node_span, "this node"),
    }
}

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
fn conflict(geometry: &Geometry, request: &Request, nearest: &[f64], target: &str, node_span: Span) -> Diagnostic {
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
