//! Steps through the task's graph along the plan's nodes, and hands on each step between two of them.

use taskc_ir::{Diagnostic, Dimension, Event, EventKind, NodeTime, Plan, Segment, Span};
use taskc_strategy::{FlowArc, Moment, Passage, Role, Run, Window};

use crate::step::{REST, STILL, Step, check_still, joint_fault};
use crate::track::Track;
use crate::{Fault, Scope, Verifier, Violation, codes, joints, report};

/// Times this close are one instant.
const SAME_TIME: f64 = 1e-9;

/// Where a segment begins.
#[derive(Clone)]
struct Entry<'a> {
    segment: usize,
    run: Run<'a>,
    q: Vec<f64>,
    /// Of every instant so far, since the plan's start.
    times: Vec<f64>,
    /// The conditional arc that leads here.
    by: Option<usize>,
    /// The nodes at which the way here has forked.
    forks: Vec<usize>,
}

/// Checks the ends, the joint limits, the nodes and the lists. What lies between two instants is for `visit` to judge.
pub(crate) fn replay(
    verifier: &Verifier,
    plan: &Plan,
    scope: Scope,
    visit: &mut dyn FnMut(&Step) -> Result<(), Fault>,
) -> Result<(), Violation> {
    let run = Run::new(verifier.flow, verifier.tree.clone());
    let q = verifier.tree.start(verifier.flow.world);
    let mut waiting = vec![Entry { segment: 0, run, q, times: vec![0.0], by: None, forks: Vec::new() }];

    while let Some(entry) = waiting.pop() {
        let number = entry.segment;
        let segment = &plan.segments[number];
        let violation = |(time, diagnostic)| Violation { diagnostic, segment: number, time };

        let track = Track::new(verifier, plan, segment, &entry.q).map_err(violation)?;
        let offset = entry.times[entry.times.len() - 1];
        let listed = segment.nodes.iter().collect();
        let replay = Replay { verifier, segment, track: &track, offset, entry, listed, due: Segment::default() };
        waiting.extend(replay.check(scope, visit).map_err(violation)?);
    }
    Ok(())
}

struct Replay<'a, 'b> {
    verifier: &'b Verifier<'a>,
    segment: &'b Segment,
    track: &'b Track,
    /// When the segment begins.
    offset: f64,
    entry: Entry<'a>,
    /// The segment's nodes that have not been reached yet.
    listed: std::collections::VecDeque<&'b NodeTime>,
    /// The events, guards and set points that the segment must list.
    due: Segment,
}

fn fault(time: f64, code: &'static str, message: String, span: Span, label: impl Into<String>) -> Fault {
    (time, Box::new(Diagnostic::error(code, message).label(span, label)))
}

impl<'a> Replay<'a, '_> {
    /// Returns the segments that follow.
    fn check(
        mut self,
        scope: Scope,
        visit: &mut dyn FnMut(&Step) -> Result<(), Fault>,
    ) -> Result<Vec<Entry<'a>>, Fault> {
        let (flow, track) = (self.verifier.flow, self.track);
        self.check_ends()?;
        joints::check(self.verifier, track, scope)?;
        let (mut sample, mut passage) = (0, self.pass(0, None)?);
        while passage.fork.is_empty() && !self.entry.run.open.is_empty() {
            let (node, next) = self.next_node(sample)?;
            visit(&self.step(sample..next))?;
            self.entry.times.push(self.offset + track.times[next]);
            (sample, passage) = (next, self.pass(next, Some(node))?);
        }
        // All of the task has happened at its first instant.
        if passage.fork.is_empty() && self.entry.times.len() == 1 {
            visit(&self.step(0..0))?;
        }
        let (time, span) = (track.times[sample], flow.task.span);
        if let Some(extra) = self.listed.front() {
            return Err(fault(
                time,
                codes::WRONG_NODES,
                format!("the plan reaches `{}` at {:.3} s, which the task does not", extra.name, extra.t),
                span,
                "this task",
            ));
        }
        check_still(self.verifier, track, sample..track.last(), |_| false, "after the last node", span)?;
        self.check_lists()?;
        self.branches(&passage)
    }

    fn step(&self, samples: std::ops::Range<usize>) -> Step<'_> {
        Step { run: &self.entry.run, track: self.track, segment: self.entry.segment, offset: self.offset, samples }
    }

    fn check_rest(
        &self,
        sample: usize,
        resting: impl Fn(usize) -> bool,
        code: &'static str,
        why: &str,
        span: Option<Span>,
    ) -> Result<(), Fault> {
        let moving = self
            .track
            .row(1, sample)
            .iter()
            .enumerate()
            .position(|(variable, velocity)| velocity.abs() > REST && resting(variable));
        moving.map_or(Ok(()), |variable| {
            Err(joint_fault(
                self.verifier,
                self.track,
                sample,
                code,
                variable,
                &format!("is moving, but the robot must be at rest {why}"),
                span,
            ))
        })
    }

    fn check_ends(&self) -> Result<(), Fault> {
        let (world, variables) = (self.verifier.flow.world, &self.verifier.tree.variables);
        let offsets = self.track.row(0, 0).iter().zip(&self.entry.q).map(|(first, start)| (first - start).abs());
        if let Some((variable, offset)) = offsets.enumerate().find(|(_, offset)| *offset > STILL) {
            let span = if let taskc_ir::Owner::Robot(robot) = world.joints[variables[variable].joint].owner {
                Some(world.robots[robot].start_span)
            } else {
                None
            };
            let (time, diagnostic) = joint_fault(
                self.verifier,
                self.track,
                0,
                codes::WRONG_ENDS,
                variable,
                &format!("is {} from its start", variables[variable].kind.dimension().show(offset)),
                span,
            );
            return Err((
                time,
                Box::new(diagnostic.help("a plan made with `--start` is verified with the same `--start`")),
            ));
        }
        self.check_rest(0, |_| true, codes::WRONG_ENDS, "at the start", None)?;
        self.check_rest(self.track.last(), |_| true, codes::WRONG_ENDS, "at the end", None)
    }

    /// The ready node that the plan lists first, and its sample.
    fn next_node(&self, after: usize) -> Result<(usize, usize), Fault> {
        let (flow, times, ready) = (self.verifier.flow, &self.track.times, self.entry.run.ready());
        let listing = self
            .listed
            .iter()
            .find_map(|listed| Some((*ready.iter().find(|&&node| flow.nodes[node].name == listed.name)?, listed.t)));
        let wrong = |node: usize, message: String| {
            fault(times[after], codes::WRONG_NODES, message, flow.nodes[node].span, "this node")
        };
        let Some((node, time)) = listing else {
            let node = ready.first().copied().unwrap_or(flow.arcs[self.entry.run.open[0].arc].to);
            return Err(wrong(node, format!("the plan never reaches {}", flow.describe(node))));
        };
        match times.partition_point(|&sampled| sampled < time - SAME_TIME) {
            sample if times.get(sample).is_none_or(|sampled| *sampled > time + SAME_TIME) => {
                Err(wrong(node, format!("the plan has no sample at {} ({time} s)", flow.describe(node))))
            }
            sample if sample < after => Err(wrong(
                node,
                format!("the plan reaches {} at {time:.3} s, before a node that comes first", flow.describe(node)),
            )),
            sample => Ok((node, sample)),
        }
    }

    /// Reaches `node`, or without one enters the segment.
    fn pass(&mut self, sample: usize, node: Option<usize>) -> Result<Passage<'a>, Fault> {
        let (flow, time, offset) = (self.verifier.flow, self.track.times[sample], self.offset);
        let end_of = |arc: &FlowArc| {
            offset
                + self
                    .listed
                    .iter()
                    .find(|listed| listed.name == flow.nodes[arc.to].name && listed.t > time)
                    .map_or(time, |listed| listed.t)
        };
        let (q, velocity) = (self.track.row(0, sample), Some(self.track.row(1, sample)));
        let moment = Moment {
            geometry: self.verifier.geometry,
            instant: self.entry.times.len() - 1,
            time: offset + time,
            q,
            velocity,
            end_of: &end_of,
        };
        let passage = match (node, self.entry.by) {
            (None, Some(arc)) => self.entry.run.take(arc, &moment),
            _ => self.entry.run.reach(&[node.unwrap_or(0)], &moment),
        };
        let passage = passage.map_err(|breach| (time, Box::new(report::breach(flow, &breach))))?;
        for &node in passage.nodes.iter().filter(|&&node| flow.is_listed(node)) {
            let is_this =
                |listed: &&NodeTime| listed.name == flow.nodes[node].name && (listed.t - time).abs() <= SAME_TIME;
            self.listed.iter().position(is_this).map(|index| self.listed.remove(index));
        }
        if passage.at_rest() {
            let node = passage.nodes.last().copied().unwrap_or(0);
            self.check_rest(
                sample,
                |variable| passage.resting[variable],
                codes::MUST_BE_STILL,
                &format!("at {}", flow.describe(node)),
                Some(flow.nodes[node].span),
            )?;
        }
        for &Window { instants, span } in &passage.windows {
            let taken = self.entry.times[instants.to] - self.entry.times[instants.from];
            if instants.range.excess(taken) > flow.task.tolerance.time {
                return Err(fault(
                    time,
                    codes::TIME_BOUND,
                    "the plan breaks a time bound".into(),
                    span,
                    format!("it is {}", Dimension::TIME.show(taken)),
                ));
            }
        }
        passage.record(
            self.entry.times.len() - 1,
            |instant| (self.entry.times[instant] - offset).max(0.0),
            &mut self.due,
        );
        Ok(passage)
    }

    fn check_lists(&self) -> Result<(), Fault> {
        let (Segment { events, guards, set_points, .. }, near) =
            (self.segment, |a: f64, b: f64| (a - b).abs() <= SAME_TIME);
        let lists = [
            (
                "events",
                same(&by_subject(events), &by_subject(&self.due.events), |(a, x), (b, y)| {
                    near(a.t, b.t) && a.kind == b.kind && x == y
                }),
            ),
            (
                "guards",
                same(guards, &self.due.guards, |a, b| {
                    near(a.from, b.from) && near(a.to, b.to) && a.kind == b.kind && a.constraint.means(&b.constraint)
                }),
            ),
            (
                "set points",
                same(set_points, &self.due.set_points, |a, b| {
                    near(a.from, b.from) && near(a.to, b.to) && a.asks_the_same(b)
                }),
            ),
        ];
        match lists.into_iter().find(|(_, same)| !same) {
            Some((name, _)) => Err(fault(
                0.0,
                codes::WRONG_NODES,
                format!("the plan's {name} are not those that the task calls for"),
                self.verifier.flow.task.span,
                "this task",
            )),
            None => Ok(()),
        }
    }

    fn branches(self, passage: &Passage) -> Result<Vec<Entry<'a>>, Fault> {
        let (flow, Self { segment, mut entry, track, .. }) = (self.verifier.flow, self);
        let (node, mut next) = (passage.nodes.last().copied().unwrap_or(0), Vec::new());
        let wrong = || {
            fault(
                track.times[track.last()],
                codes::WRONG_NODES,
                format!("the plan's branches at {} are not the task's", flow.describe(node)),
                flow.nodes[node].span,
                "this node",
            )
        };
        (passage.fork.len() == segment.branches.len()).then_some(()).ok_or_else(wrong)?;
        // Only a loop may be cut short.
        let is_repeat = entry.forks.contains(&node);
        entry.forks.push(node);
        entry.q = track.row(0, track.last()).to_vec();
        for (&arc, branch) in passage.fork.iter().zip(&segment.branches) {
            let is_same = matches!(flow.arcs[arc].role, Role::Branch(own) if own.when.means(&branch.when));
            let may_be_cut = || is_repeat && flow.leads_to(flow.arcs[arc].to, node);
            (is_same && (branch.segment.is_some() || may_be_cut())).then_some(()).ok_or_else(wrong)?;
            next.extend(branch.segment.map(|segment| Entry { segment, by: Some(arc), ..entry.clone() }));
        }
        Ok(next)
    }
}

/// Each event with the number of earlier ones for its object or gripper, whose order matters even at one instant.
fn by_subject(events: &[Event]) -> Vec<(&Event, usize)> {
    let mut counts = std::collections::BTreeMap::new();
    let numbered = events.iter().map(|event| {
        let (EventKind::Attach { object: subject, .. }
        | EventKind::Detach { object: subject }
        | EventKind::Open { gripper: subject }
        | EventKind::Close { gripper: subject }) = &event.kind;
        (event, *counts.entry(subject).and_modify(|count| *count += 1).or_default())
    });
    numbered.collect()
}

/// Whether the lists have the same items, in any order.
fn same<T>(listed: &[T], due: &[T], equal: impl Fn(&T, &T) -> bool) -> bool {
    let mut rest: std::collections::VecDeque<&T> = listed.iter().collect();
    due.iter()
        .all(|item| rest.iter().position(|listed| equal(listed, item)).and_then(|index| rest.remove(index)).is_some())
        && rest.is_empty()
}
