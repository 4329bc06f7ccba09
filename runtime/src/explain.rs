//! Says why there is no plan: where, which constraints or bodies, by how much, and whether that is proved.

use taskc_ir::{Diagnostic, Dimension, Owner, Span, World};
use taskc_kinematics::Pair;
use taskc_search::{Request, Setback};
use taskc_strategy::{Breach, Run, Window};
use taskc_verify::report::{self, Clash};
use taskc_verify::{Verifier, codes, first_collision_on_line};

use crate::Options;
use crate::conflict::conflict;
use crate::dead_end::{Cause, DeadEnd, pairs, start_clash, unavoidable_clash};

fn seconds(value: f64) -> String {
    Dimension::TIME.show(value)
}

/// `dead_end` is the one that came furthest, if the search had time to meet any.
pub(crate) fn explain(verifier: &Verifier, dead_end: Option<&DeadEnd>, options: &Options) -> Diagnostic {
    let task = verifier.flow.task;
    let ran_out = if options.interrupt.is_requested() {
        "not proved: the search was interrupted".to_owned()
    } else {
        format!("not proved: the time limit of {} ran out", seconds(options.timeout.as_secs_f64()))
    };
    let Some(DeadEnd { cause, is_final, .. }) = dead_end else {
        return Diagnostic::error(codes::NO_PATH, "no plan was found").label(task.span, "for this task").help(ran_out);
    };

    let mut diagnostic = describe(verifier, cause);
    if !needs_verdict(cause) {
        return diagnostic;
    }

    let is_tight = matches!(cause, Cause::Rough { .. } | Cause::Leg { setback: Setback::NoPath { .. }, .. });
    if is_tight && task.clearance > 0.0 {
        let label = format!("with this task's clearance of {}", Dimension::LENGTH.show(task.clearance));
        diagnostic = diagnostic.label(task.span, label);
    }

    let verdict = if *is_final { "proved: no other motion can avoid this".into() } else { ran_out };
    let help = match &diagnostic.help {
        Some(advice) => format!("{advice}\n{verdict}"),
        None => verdict,
    };
    diagnostic.help(help)
}

/// False for the causes that lie in the task's wording or the call, whatever the search does.
fn needs_verdict(cause: &Cause) -> bool {
    match cause {
        Cause::Breach(Breach::EndlessLoop { .. }) | Cause::TooLong { .. } => false,
        Cause::Late { deadlines, .. } => only_instant(deadlines).is_none(),
        _ => true,
    }
}

/// The only bound, if it spans steps that take no time.
fn only_instant(deadlines: &[Window]) -> Option<&Window> {
    match deadlines {
        [window] if window.instants.from == window.instants.to => Some(window),
        _ => None,
    }
}

fn describe(verifier: &Verifier, cause: &Cause) -> Diagnostic {
    let flow = verifier.flow;
    let world = flow.world;
    match cause {
        Cause::Breach(breach) => report::breach(flow, breach),
        Cause::Leg { nodes, span, request, setback, grasps } => {
            let mut diagnostic = FailedLeg::new(verifier, nodes, *span, request).describe(setback);
            for &(object, span) in grasps {
                let label = format!("with every grasp of `{}` that was tried here", world.objects[object].name);
                diagnostic = diagnostic.label(span, label);
            }
            diagnostic
        }
        Cause::Unchosen { node, .. } => {
            let diagnostic = Diagnostic::error(codes::NO_CHOICE, "no choice has been made");
            diagnostic.label(flow.nodes[*node].span, "for this skill")
        }
        Cause::Lacking { choice, lack } => crate::skills::lacking(world, choice, lack),
        Cause::Start(clash) => collides_at_start(world, clash),
        Cause::Stroke { arc, clash } => {
            let message = format!("the gripper cannot finish its stroke: {}", clash.describe(world));
            clash.label(world, Diagnostic::error(codes::GRIP, message).label(flow.arcs[*arc].span, "in this step"))
        }
        Cause::Rough { node } => {
            let message = format!("no smooth path to {} was found", flow.describe(*node));
            Diagnostic::error(codes::NOT_PROVED, message).label(flow.nodes[*node].span, "the way here is too tight")
        }
        Cause::WrongWay { span } => {
            let message = "every path found moves in a direction that a constraint forbids";
            Diagnostic::error(codes::NO_PATH, message).label(*span, "this one")
        }
        Cause::Late { deadlines, overrun } => late(deadlines, *overrun),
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
            Diagnostic::error(codes::TOO_MANY_SAMPLES, message)
                .label(flow.task.span, "this task")
                .help("lower `--rate`, or raise `--speed` or the limits")
        }
        Cause::Refuted(found) => {
            let message = format!("no motion passed the proof; in the last one, {}", found.message);
            Diagnostic { code: codes::NOT_PROVED, message, ..(**found).clone() }
        }
    }
}

fn late(deadlines: &[Window], overrun: f64) -> Diagnostic {
    if let Some(Window { instants, span }) = only_instant(deadlines) {
        return Diagnostic::error(codes::TIME_BOUND, "a time bound cannot be met: these steps take no time")
            .label(*span, format!("this asks for at least {}", seconds(instants.range.low)))
            .help("add a `wait`");
    }

    // One bound is best set beside the time that was found, unless both would be written alike.
    let mut message =
        format!("the time bounds cannot all be met: the best motion found misses them by {}", seconds(overrun));
    if let [Window { instants, .. }] = deadlines {
        let most = instants.range.high;
        let found = seconds(most + overrun);
        if most.is_finite() && found != seconds(most) {
            message = format!("a time bound cannot be met: the shortest time found is {found}");
        }
    }

    let mut diagnostic = Diagnostic::error(codes::TIME_BOUND, message);
    for Window { instants, span } in deadlines {
        let label = if instants.range.high.is_finite() {
            format!("this permits at most {}", seconds(instants.range.high))
        } else {
            format!("this asks for at least {}", seconds(instants.range.low))
        };
        diagnostic = diagnostic.label(*span, label);
    }
    diagnostic
}

fn collides_at_start(world: &World, clash: &Clash) -> Diagnostic {
    let message = format!("the start is in collision: {}", clash.describe(world));
    let mut diagnostic = Diagnostic::error(codes::START_COLLIDES, message);
    for &body in clash.bodies.iter().rev() {
        if let Owner::Robot(robot) = world.bodies[body].owner {
            diagnostic = diagnostic.label(world.robots[robot].start_span, "the robot starts here");
            break;
        }
    }

    let [a, b] = clash.bodies.map(|body| world.body_name(body));
    clash.label(world, diagnostic).help(format!("if they are meant to overlap, write `allow contact({b}, {a})`"))
}

/// A leg that was not found.
struct FailedLeg<'a> {
    verifier: &'a Verifier<'a>,
    request: &'a Request,
    pairs: Vec<Pair>,
    /// Its nodes, in words.
    target: String,
    node_span: Span,
    arc_span: Span,
}

impl<'a> FailedLeg<'a> {
    fn new(verifier: &'a Verifier<'a>, nodes: &[usize], arc_span: Span, request: &'a Request) -> Self {
        let flow = verifier.flow;
        let names: Vec<_> = nodes.iter().map(|&node| flow.describe(node)).collect();
        let pairs = pairs(verifier.geometry, request);
        Self { verifier, request, pairs, target: names.join(" and "), node_span: flow.nodes[nodes[0]].span, arc_span }
    }

    fn describe(&self, setback: &Setback) -> Diagnostic {
        let Self { verifier, request, target, node_span, .. } = self;
        match setback {
            Setback::StartCollides => self.start_collides(),
            Setback::GoalCollides { goals } => self.goal_collides(goals),
            Setback::NoPath { nearest, goal, apart } => self.no_path(nearest, goal, *apart),
            Setback::NoGoal { nearest, .. } => conflict(verifier.geometry, request, nearest, target, *node_span),
            Setback::GoalRefused => {
                let message = format!("no posture was found for {target}");
                Diagnostic::error(codes::NO_GOAL, message).label(*node_span, "this node")
            }
        }
    }

    /// The deepest first.
    fn clashes(&self, q: &[f64]) -> Vec<Clash> {
        Clash::all(self.verifier.geometry, &self.request.tree, &self.pairs, q)
    }

    /// Whether the leg begins at the task's start, and that is in collision.
    fn has_colliding_start(&self) -> bool {
        let Self { verifier, request, .. } = *self;
        let start = request.tree.start(verifier.flow.world);
        let is_first = (0..start.len()).all(|index| request.start[index] == start[index] || !request.movable[index]);
        is_first && start_clash(verifier, &Run::new(verifier.flow, verifier.tree.clone())).is_some()
    }

    fn start_collides(&self) -> Diagnostic {
        let world = self.verifier.flow.world;
        let message = format!("the arc to {} begins in collision", self.target);
        let error = |message| Diagnostic::error(codes::START_COLLIDES, message).label(self.arc_span, "this arc");

        match self.clashes(&self.request.start).first() {
            Some(clash) if self.has_colliding_start() => collides_at_start(world, clash),
            Some(clash) => clash.label(world, error(format!("{message}: {}", clash.describe(world)))),
            None => error(message),
        }
    }

    fn goal_collides(&self, goals: &[Vec<f64>]) -> Diagnostic {
        let world = self.verifier.flow.world;

        // The pair that collides in the most postures is the one to mend. Between equals, two objects come first:
        // no other posture would part them.
        let clashes: Vec<Clash> = goals.iter().flat_map(|goal| self.clashes(goal)).collect();
        let commonest = clashes.iter().rev().max_by_key(|clash| {
            let count = clashes.iter().filter(|other| other.bodies == clash.bodies).count();
            let are_objects = clash.bodies.iter().all(|&body| matches!(world.bodies[body].owner, Owner::Object(_)));
            (count, are_objects)
        });
        let clash = unavoidable_clash(self.verifier.geometry, self.request, &goals[0]).or(commonest.copied());

        let message = format!("the goal at {} is in collision", self.target);
        let label = "every posture found for this goal collides";
        let error = |message| Diagnostic::error(codes::GOAL_COLLIDES, message).label(self.node_span, label);
        match clash {
            Some(clash) => clash.label(world, error(format!("{message}: {}", clash.describe(world)))),
            None => error(message),
        }
    }

    fn no_path(&self, nearest: &[f64], goal: &[f64], apart: f64) -> Diagnostic {
        let Self { verifier, request, target, .. } = self;
        let world = verifier.flow.world;
        let message = format!("no path to {target} was found; the search came within {apart:.2} of it in joint space");
        let mut diagnostic = Diagnostic::error(codes::NO_PATH, message).label(self.arc_span, "on this arc");

        let mut keeps: Vec<Span> = request.keep.iter().map(|bound| bound.span).collect();
        keeps.dedup();
        for span in keeps {
            diagnostic = diagnostic.label(span, "while this holds");
        }

        let Some(clash) = first_collision_on_line(verifier.geometry, &request.tree, &self.pairs, nearest, goal) else {
            return diagnostic;
        };
        let [other, moving] = clash.bodies.map(|body| world.body_name(body));
        clash.label(world, diagnostic).help(format!("going straight on from there, `{moving}` hits `{other}`"))
    }
}
