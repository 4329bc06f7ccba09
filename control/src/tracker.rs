//! Steps through the task's graph as a plan is played: which node comes next, and which guards apply until then.

use std::collections::VecDeque;
use std::rc::Rc;

use taskc_constraints::Bound;
use taskc_ir::{Action, Diagnostic, EventKind, FrameId, NodeTime, ObjectId, Piece, Plan, Span, Task};
use taskc_reactive::Plant;
use taskc_strategy::{Breach, Expected, FlowArc, Moment, Passage, Role, Run};
use taskc_verify::codes::{NO_BRANCH, TIME_BOUND};

use crate::belief::Belief;
use crate::control_loop::ControlLoop;
use crate::guards::{Guards, holds_as_measured};
use crate::model::{hangs_on, holds, is_held};
use crate::resume::{ADDED_NODE, Cursor};
use crate::surprise::Surprise;
use crate::survey::{frame_of, frames_of, visit_constraint};

/// In seconds: how long the load of an arc may take to build up, and how long it may then be missed.
const BUILD_UP_TIME: f64 = 2.0;
const DROP_OUT_TIME: f64 = 0.2;
/// A loop of forks is endless if it takes this many for each node of the graph.
const MOST_LAPS: usize = 8;

/// A node, and its time in the plan.
#[derive(Clone, Copy)]
pub(crate) struct PlannedNode {
    pub node: usize,
    pub time: f64,
}

enum Step {
    Reach(usize),
    /// One of a fork's arcs.
    Take(usize),
}

pub(crate) struct GraphTracker<'a> {
    plant: Plant<'a>,
    task: &'a Rc<Task>,
    pub run: Run<'a>,
    /// Points of the graph from which the task may be taken up again after a hold is lost.
    checkpoints: &'a mut Vec<Cursor>,
    /// The plan's nodes that are still to come, and the time of the run at which it began.
    upcoming: VecDeque<&'a NodeTime>,
    began: f64,
    pub next: Option<PlannedNode>,
    /// The nodes that were reached last.
    last_nodes: Vec<usize>,
    /// The arcs among which the measured loads must choose.
    fork: Vec<usize>,
    /// Of the open arcs, and of the next node.
    pub arc_guards: Guards,
    pub node_guards: Guards,
    /// Until when the guards of the open arcs may be broken, and whether they have held yet.
    pub grace_until: f64,
    have_arc_guards_held: bool,
    /// A guard whose arc has ended before it ever held.
    pub unmet_guard: Option<Span>,
    /// What an offset of the hand must not lead out of.
    pub offset_limits: Vec<Bound>,
}

impl<'a> GraphTracker<'a> {
    pub fn new(
        plant: Plant<'a>,
        task: &'a Rc<Task>,
        run: Run<'a>,
        plan: &'a Plan,
        checkpoints: &'a mut Vec<Cursor>,
        began: f64,
    ) -> Self {
        Self {
            plant,
            task,
            run,
            checkpoints,
            upcoming: plan.segments[0].nodes.iter().collect(),
            began,
            next: None,
            last_nodes: Vec::new(),
            fork: Vec::new(),
            arc_guards: Guards::default(),
            node_guards: Guards::default(),
            grace_until: 0.0,
            have_arc_guards_held: false,
            unmet_guard: None,
            offset_limits: Vec::new(),
        }
    }

    pub fn cursor(&self, time: f64) -> Cursor {
        let rules = self.last_nodes.iter().flat_map(|&node| &self.run.flow.nodes[node].rules);
        Cursor {
            task: self.task.clone(),
            open: self.run.open.clone(),
            time,
            holds: holds(self.plant.geometry.world, &self.run.scene),
            last_constraints: rules
                .filter(|rule| rule.needs.is_of_state())
                .map(|rule| rule.constraint.clone())
                .collect(),
        }
    }

    pub fn is_finished(&self) -> bool {
        self.fork.is_empty() && self.run.open.is_empty()
    }

    /// Of the next node, or else of the task.
    pub fn next_span(&self) -> Span {
        self.next.map_or(self.task.span, |next| self.run.flow.nodes[next.node].span)
    }

    pub fn note_arc_guards_hold(&mut self, time: f64) {
        self.grace_until = time + DROP_OUT_TIME;
        self.have_arc_guards_held = true;
    }

    /// `time` is that of the run.
    pub fn reach(&mut self, control: &mut ControlLoop, node: usize, time: f64, q: &[f64]) {
        if !self.have_arc_guards_held && self.unmet_guard.is_none() {
            let ending = self.run.expected_on_the_way().filter(|kept| self.run.flow.arcs[kept.open.arc].to == node);
            let state = self.plant.state(&self.run.scene.tree, q).at(time);
            self.unmet_guard = Guards::new(&self.run, ending).broken(&control.robot, &state);
        }
        self.step(control, Step::Reach(node), time, q);
    }

    /// Takes the conditional arcs that the measured loads choose. Fails if they choose none.
    pub fn resolve_forks(&mut self, control: &mut ControlLoop) -> Result<(), Box<Diagnostic>> {
        let flow = self.run.flow;
        let time = control.robot.time;
        let q = control.robot.set_point.q.clone();

        for _ in 0..flow.nodes.len() * MOST_LAPS {
            let Some(&first) = self.fork.first() else { return Ok(()) };
            let state = self.plant.state(&self.run.scene.tree, &q).at(time);
            let is_chosen = |&arc: &usize| match flow.arcs[arc].role {
                Role::Branch(branch) => holds_as_measured(&self.run.condition(&branch.when), &control.robot, &state),
                _ => false,
            };
            let Some(arc) = self.fork.iter().copied().find(is_chosen) else {
                let node = flow.arcs[first].from;
                let message = format!("at {time:.3} s no condition holds at {}", flow.describe(node));
                let none = Diagnostic::error(NO_BRANCH, message).label(flow.nodes[node].span, "for the measured loads");
                return Err(Box::new(none));
            };

            control.note(&format!("the measured loads lead to {}", flow.describe(flow.arcs[arc].to)));
            self.step(control, Step::Take(arc), time, &q);
        }

        let node = self.last_nodes.last().copied().unwrap_or(0);
        Err(Box::new(taskc_verify::report::breach(flow, &Breach::EndlessLoop { node })))
    }

    fn step(&mut self, control: &mut ControlLoop, step: Step, time: f64, q: &[f64]) {
        let flow = self.run.flow;
        let end_of = |arc: &FlowArc| match self.upcoming.iter().find(|listed| listed.name == flow.nodes[arc.to].name) {
            Some(listed) => self.began + listed.t,
            None => time,
        };
        // The instant only has to differ from those before, to tell which arcs begin now.
        let instant = self.run.open.iter().map(|open| open.since + 1).max().unwrap_or(0);
        let moment = Moment { geometry: self.plant.geometry, instant, time, q, velocity: None, end_of: &end_of };

        let result = match step {
            Step::Reach(node) => self.run.reach(&[node], &moment),
            Step::Take(arc) => self.run.take(arc, &moment),
        };
        // A lenient run breaks only where the planner has found that it would.
        let passage = result.unwrap_or_default();

        self.record(control, &passage, instant, time);
        if self.is_checkpoint(&passage, instant) {
            let cursor = self.cursor(control.robot.time);
            self.checkpoints.push(cursor);
        }
        self.fork = passage.fork;
        self.last_nodes = passage.nodes;
        self.prepare_next(&control.belief, time);
    }

    fn record(&mut self, control: &mut ControlLoop, passage: &Passage, instant: usize, time: f64) {
        let flow = self.run.flow;
        for &node in passage.nodes.iter().filter(|&&node| flow.is_listed(node)) {
            let name = &flow.nodes[node].name;
            if let Some(index) = self.upcoming.iter().position(|listed| listed.name == *name) {
                self.upcoming.remove(index);
            }
            if !name.ends_with(ADDED_NODE) {
                control.record.add_node(name, time);
            }
        }

        // A resumed task begins by naming what is held already.
        let is_repeated_attach = |node: usize| instant == 0 && node > 0 && flow.nodes[node].name == ADDED_NODE;
        let repeated = passage.nodes.iter().filter(|&&node| is_repeated_attach(node)).count();
        for event in passage.events.iter().skip(repeated) {
            control.announce(time, event.clone());
        }
    }

    /// The task's start is one, and so is each point at which a hand opens or lets go.
    fn is_checkpoint(&self, passage: &Passage, instant: usize) -> bool {
        let is_start = instant == 0 && self.checkpoints.is_empty();
        let has_let_go = passage.events.iter().any(|event| matches!(event, EventKind::Detach { .. }));
        let begins_to_open = self
            .run
            .arcs()
            .any(|(open, arc)| open.since == instant && matches!(arc.role, Role::Act(Action::Open { .. })));
        is_start || has_let_go || begins_to_open
    }

    fn prepare_next(&mut self, belief: &Belief, time: f64) {
        let run = &self.run;
        self.next = None;
        if self.fork.is_empty() {
            let ready = run.ready();
            self.next = self.upcoming.iter().find_map(|listed| {
                let node = *ready.iter().find(|&&node| run.flow.nodes[node].name == listed.name)?;
                Some(PlannedNode { node, time: listed.t })
            });
        }

        self.arc_guards = Guards::new(run, run.expected_on_the_way());
        self.node_guards = Guards::new(run, self.next.iter().flat_map(|next| run.expected_at(&[next.node])));
        self.grace_until = time + BUILD_UP_TIME;
        self.have_arc_guards_held = false;

        let known = run.expected_on_the_way().filter(|kept| is_known_without_touch(run, belief, kept));
        self.offset_limits = known.map(|kept| run.binding(&kept.open).bind(kept.rule.constraint)).collect();
    }

    /// Whether after this surprise the model may no longer tell if the next node is reached.
    pub fn is_next_in_doubt(&self, surprise: Surprise) -> bool {
        let Some(next) = self.next else { return false };
        match surprise {
            Surprise::InTheWay(_) => false,
            Surprise::Moved(object) => self.must_wait_for(next.node, object),
            _ => true,
        }
    }

    fn must_wait_for(&self, node: usize, moved: ObjectId) -> bool {
        let flow = self.run.flow;
        let tree = &self.run.scene.tree;
        let moved_frame = flow.world.objects[moved].frame;

        let mut ahead = self.run.clone();
        let mut is_mentioned = false;
        for expected in ahead.look_ahead(&[node], 0.0).into_iter().chain(self.run.expected_on_the_way()) {
            visit_constraint(expected.rule.constraint, &mut |piece| {
                is_mentioned |=
                    frames_of(flow.world, piece).into_iter().any(|frame| hangs_on(tree, frame, moved_frame));
            });
        }

        // An action or a condition ends at rest or decides something, so it can wait.
        let is_plain = |arc: &FlowArc| matches!(arc.role, Role::Move | Role::Call | Role::Link);
        let flows_through = !ahead.open.is_empty()
            && self.run.arcs().all(|(_, arc)| is_plain(arc))
            && flow.nodes[node].outgoing.iter().all(|&arc| is_plain(&flow.arcs[arc]));
        is_mentioned || !flows_through
    }

    /// A time bound that an open arc has outlasted by more than `slack`.
    pub fn overdue(&self, time: f64, slack: f64) -> Option<Diagnostic> {
        let flow = self.run.flow;
        for (open, arc) in self.run.arcs() {
            let (_, epoch) = open.epoch;
            let on_duration = arc.takes.iter().map(|bound| (time - open.during.low, bound));
            let on_clock = arc.times.iter().chain(&flow.nodes[arc.to].times).map(|bound| (time - epoch, bound));

            for (elapsed, &(range, span)) in on_duration.chain(on_clock) {
                if elapsed > range.high + slack {
                    let message = format!("at {time:.3} s a step has run out of time");
                    return Some(Diagnostic::error(TIME_BOUND, message).label(span, "this has passed"));
                }
            }
        }
        None
    }
}

/// Whether a constraint is on positions alone, and not on where an object is that no sensor sees.
fn is_known_without_touch(run: &Run, belief: &Belief, kept: &Expected) -> bool {
    let objects = &run.flow.world.objects;
    let is_unseen = |frame: FrameId| {
        (0..objects.len()).any(|object| {
            !belief.is_seen(object)
                && !is_held(&run.scene, object)
                && hangs_on(&run.scene.tree, frame, objects[object].frame)
        })
    };

    let needs = kept.rule.needs;
    let mut is_known = !needs.velocity && (needs.is_of_state() || (needs.initial && !kept.rule.is_timed()));
    visit_constraint(kept.rule.constraint, &mut |piece| match piece {
        Piece::Place(place) => is_known &= !is_unseen(frame_of(place)),
        Piece::Bodies(_) | Piece::Sensor(_) => is_known = false,
        Piece::Scalar(_) => {}
    });
    is_known
}
