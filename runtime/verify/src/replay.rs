//! Steps through the task's graph along the plan's nodes, and has each stretch between them checked.

use std::ops::Range;

use taskc_constraints::Context;
use taskc_ir::{Diagnostic, Dimension, Event, EventKind, NodeTime, Plan, Segment, Span};
use taskc_strategy::{FlowArc, Moment, Passage, Role, Run, Window};

use crate::track::Track;
use crate::{Fault, Verifier, Violation, codes, joints, keeps, report, sweep};

/// How far the first sample may be from the start, and a joint may drift that must stand still.
const STILL: f64 = 1e-5;
/// The speed that counts as rest.
const REST: f64 = 1e-6;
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

/// A fault on the way between two instants goes to `on_the_way`, which says whether to look for more.
pub(crate) fn replay(
    verifier: &Verifier,
    plan: &Plan,
    on_the_way: &mut dyn FnMut(Violation) -> Result<(), Violation>,
) -> Result<(), Violation> {
    let (run, q) = (Run::new(verifier.flow, verifier.tree.clone()), verifier.tree.start(verifier.flow.world));
    let mut waiting = vec![Entry { segment: 0, run, q, times: vec![0.0], by: None, forks: Vec::new() }];
    while let Some(entry) = waiting.pop() {
        let (segment, content) = (entry.segment, &plan.segments[entry.segment]);
        let check = |track: Track| {
            let offset = entry.times[entry.times.len() - 1];
            Replay {
                verifier,
                segment: content,
                track: &track,
                offset,
                entry: entry.clone(),
                listed: content.nodes.iter().collect(),
                due: Segment::default(),
            }
            .check(&mut |(time, diagnostic)| {
                on_the_way(Violation { diagnostic, segment, time }).map_err(|last| (last.time, last.diagnostic))
            })
        };
        let next = Track::new(verifier, plan, content, &entry.q).and_then(check);
        waiting.extend(next.map_err(|(time, diagnostic)| Violation { diagnostic, segment, time })?);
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
    fn check(mut self, on_the_way: &mut dyn FnMut(Fault) -> Result<(), Fault>) -> Result<Vec<Entry<'a>>, Fault> {
        let (flow, track) = (self.verifier.flow, self.track);
        self.check_ends()?;
        joints::check(self.verifier, track)?;
        let (mut sample, mut passage) = (0, self.pass(0, None)?);
        while passage.fork.is_empty() && !self.entry.run.open.is_empty() {
            let (node, next) = self.next_node(sample)?;
            self.check_stretch(sample..next).or_else(&mut *on_the_way)?;
            self.entry.times.push(self.offset + track.times[next]);
            (sample, passage) = (next, self.pass(next, Some(node))?);
        }
        // All of the task has happened at its first instant.
        if passage.fork.is_empty() && self.entry.times.len() == 1 {
            self.check_stretch(0..0)?;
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
        self.check_still(sample..track.last(), |_| false, "after the last node", span)?;
        self.check_lists()?;
        self.branches(&passage)
    }

    fn joint_fault(&self, sample: usize, code: &'static str, variable: usize, what: &str, span: Option<Span>) -> Fault {
        let (world, joint, time) =
            (self.verifier.flow.world, self.verifier.tree.variables[variable].joint, self.track.times[sample]);
        fault(
            time,
            code,
            format!("at {time:.3} s `{}` {what}", world.joint_name(joint)),
            span.unwrap_or(world.joints[joint].span),
            "here",
        )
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
            Err(self.joint_fault(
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
            let (time, diagnostic) = self.joint_fault(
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

    fn check_still(
        &self,
        samples: Range<usize>,
        may_move: impl Fn(usize) -> bool,
        why: &str,
        span: Span,
    ) -> Result<(), Fault> {
        let (track, first) = (self.track, samples.start);
        for variable in (0..track.width()).filter(|&variable| !may_move(variable)) {
            let moves = |&sample: &usize| {
                (track.row(0, sample)[variable] - track.row(0, first)[variable]).abs() > STILL
                    || track.row(1, sample)[variable].abs() > REST
            };
            if let Some(sample) = (first..=samples.end).filter(|_| !samples.is_empty()).find(moves) {
                return Err(self.joint_fault(
                    sample,
                    codes::MUST_BE_STILL,
                    variable,
                    &format!("moves {why}"),
                    Some(span),
                ));
            }
        }
        Ok(())
    }

    /// From one instant to the next.
    fn check_stretch(&self, samples: Range<usize>) -> Result<(), Fault> {
        let (Verifier { flow, geometry, exemptions, .. }, run) = (self.verifier, &self.entry.run);
        let (world, tree, may_move) = (flow.world, &*run.scene.tree, run.may_move(geometry));
        let span = run
            .arcs()
            .filter(|(_, arc)| !matches!(arc.role, Role::Call))
            .last()
            .map_or(flow.task.span, |(_, arc)| arc.span);
        self.check_still(samples.clone(), |variable| may_move[variable], "in a step that must leave it still", span)?;
        keeps::check(run, Context { geometry, tree }, self.track, self.offset, samples.clone())?;
        let pairs = run.exemptions(geometry, exemptions).pairs_in_reach(
            geometry,
            tree,
            |_| true,
            &self.track.extents(samples.clone()),
            flow.task.clearance,
        );
        let Some((time, clash)) = sweep::first_clash(geometry, tree, &pairs, flow.task.clearance, self.track, samples)
        else {
            return Ok(());
        };
        let diagnostic = Diagnostic::error(codes::COLLISION, format!("at {time:.3} s {}", clash.describe(world)))
            .label(span, "on this arc");
        Err((time, Box::new(clash.label(world, diagnostic))))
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
