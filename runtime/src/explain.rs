//! Says why there is no plan: where, which constraints or bodies, by how much, and whether that is proved.

use taskc_ir::{Diagnostic, Dimension, Owner, Span, World};
use taskc_search::{Request, Setback};
use taskc_strategy::{Breach, Run, Window};
use taskc_verify::report::{self, Clash};
use taskc_verify::{Verifier, codes, first_collision_on_line};

use crate::Options;
use crate::conflict::conflict;
use crate::trouble::{Cause, Trouble, pairs, start_clash, unavoidable_clash};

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
                [Window { instants, span }] if instants.from == instants.to => {
                    return Diagnostic::error(
                        codes::TIME_BOUND,
                        "a time bound cannot be met: these steps take no time",
                    )
                    .label(span, format!("this asks for at least {}", seconds(instants.range.low)))
                    .help("add a `wait`");
                }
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
                format!("the best motion found needs {} where it was given {}", seconds(*needed), seconds(*given))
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
