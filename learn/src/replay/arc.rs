//! Following one arc: from the samples at which it can begin to those at which it can end.

use taskc_constraints::Needs;
use taskc_ir::{Action, Arc, Constraint, Graph, GripperId, Interval};

use super::check::Check;
use super::{Fault, Replay, Samples, Scope, further, unsatisfied};

/// Where an arc's meaning depends on when it began, at most this many beginnings are tried.
const BEGINNINGS: usize = 200;
/// The same for a called strategy, and for both ends of an arc whose regions move with its progress.
const COSTLY_BEGINNINGS: usize = 24;
/// A gripper's signal must change within this many seconds of its step, or a tenth of the take if that is less.
const GRIP_TIME: f64 = 1.0;

fn thinned(samples: &Samples, most: usize) -> Samples {
    samples.iter().copied().step_by(samples.len().div_ceil(most).max(1)).chain(samples.last().copied()).collect()
}

fn reads_time(graph: &Graph) -> bool {
    let any = |constraints: &[Constraint]| constraints.iter().any(|constraint| Needs::of(constraint).time);
    let is_timed = |arc: &Arc| {
        any(&arc.constraints) || matches!(&arc.action, Action::Branch(branch) if Needs::of(&branch.when).time)
    };
    graph.nodes.iter().any(|node| any(&node.constraints)) || graph.arcs.iter().any(is_timed)
}

/// The grippers that the steps straight before `node` have left closed.
fn closed_at(graph: &Graph, mut node: usize) -> Vec<GripperId> {
    let (mut closed, mut opened) = (Vec::new(), Vec::new());
    for _ in &graph.arcs {
        let incoming: Vec<_> = graph.arcs.iter().filter(|arc| arc.to == node).collect();
        let ([before], 1) = (&incoming[..], graph.arcs.iter().filter(|arc| arc.from == node).count()) else { break };
        match before.action {
            Action::Close { gripper, .. } if !opened.contains(&gripper) => closed.push(gripper),
            Action::Open { gripper } => opened.push(gripper),
            Action::Call { .. } => break,
            _ => {}
        }
        node = before.from;
    }
    closed
}

impl Replay<'_> {
    /// A branch takes the `starts` at which its condition holds away from those of lower priority.
    pub(super) fn arc(
        &mut self,
        graph: &Graph,
        arc: &Arc,
        starts: &mut Samples,
        scope: Scope,
    ) -> Result<Samples, Fault> {
        let take = self.checker.stage.take;
        let times = &take.times;
        let goal = format!("{}{}", scope.prefix, graph.nodes[arc.to].name);
        let goal = if goal.contains('#') { "the end of its step".to_owned() } else { format!("`{goal}`") };
        let takes = arc.takes.map_or(Interval::ALL, |takes| takes.0);
        if let Some((_, span)) = arc.takes.filter(|_| !take.timed) {
            return Err(Fault::Unknowable { span, cause: "the recording has no times".into() });
        }
        let needs = |constraints: &[Constraint], test: fn(Needs) -> bool| constraints.iter().map(Needs::of).any(test);
        let looks_back = arc.takes.is_some()
            || [&arc.constraints, &graph.nodes[arc.to].constraints]
                .iter()
                .any(|list| needs(list, |needs| needs.initial));
        let has_progress = needs(&arc.constraints, |needs| needs.progress);
        let starts = match &arc.action {
            Action::Branch(branch) => {
                let first = starts.first().copied().unwrap_or_default();
                let when = self.checker.bind(std::slice::from_ref(&branch.when), [first; 2], scope.epoch)?;
                let taken: Samples =
                    starts.extract_if(.., |&start| self.checker.broken(&when, start).is_none()).collect();
                if taken.is_empty() {
                    return Err(Fault::Unsatisfied {
                        span: branch.when.span,
                        sample: first,
                        what: "no branch can be taken".into(),
                        amount: None,
                    });
                }
                taken
            }
            Action::Call { name, graph: inner }
                if !looks_back && arc.constraints.is_empty() && (starts.len() == 1 || !reads_time(inner)) =>
            {
                let epoch = times[starts.first().copied().unwrap_or_default()];
                let ends = self.graph(
                    inner,
                    starts.clone(),
                    Scope { prefix: &format!("{}{name}/", scope.prefix), epoch, ..scope },
                )?;
                return self.arrive(graph, arc, ends.into_iter().map(|end| (end, end..end + 1)).collect(), scope);
            }
            Action::Call { .. } => thinned(starts, COSTLY_BEGINNINGS),
            _ if has_progress => thinned(starts, COSTLY_BEGINNINGS),
            _ if looks_back => thinned(starts, BEGINNINGS),
            _ => starts.clone(),
        };
        self.checker.note_action(&arc.action);

        // For each beginning, the samples at which the arc may end.
        let (mut ways, mut fault, mut broken, mut scanned) = (Vec::new(), None, None, 0);
        let step = take.duration() / times.len() as f64;
        let is_plain = !matches!(arc.action, Action::Call { .. } | Action::Close { .. });
        let (closed, mut regrip) = (if is_plain { closed_at(graph, arc.from) } else { Vec::new() }, None);
        for &start in &starts {
            if matches!(arc.action, Action::Move) && !looks_back && !has_progress && start < scanned {
                continue;
            }
            let longest = match arc.action {
                Action::Move | Action::Call { .. } | Action::Wait => takes.high + step,
                _ if arc.takes.is_some() => takes.high + step,
                Action::Open { .. } | Action::Close { .. } => {
                    let to_next = times.get(start + 1).map_or(0.0, |next| next - times[start]);
                    GRIP_TIME.min(take.duration() / 10.0).max(1.001 * to_next)
                }
                _ => 0.0,
            };
            let mut limit = times.partition_point(|&time| time <= times[start] + longest).min(scope.horizon);
            let keep = self.checker.bind(&arc.constraints, [start, limit - 1], scope.epoch)?;
            if let Some(again) = closed.iter().filter_map(|&it| self.checker.stage.closing(it, start..limit)).min() {
                (limit, regrip) = (again, Some(again));
            }
            if let Some(sample) =
                (start..limit).filter(|_| !has_progress).find(|&sample| self.checker.broken(&keep, sample).is_some())
            {
                limit = sample;
                broken = Some((start, sample, keep)).filter(|_| sample > start || broken.is_none()).or(broken);
            }
            scanned = limit;
            let first = times.partition_point(|&time| time < times[start] + takes.low - step).max(start);
            match &arc.action {
                Action::Call { name, graph: inner } if limit > start => {
                    let scope =
                        Scope { prefix: &format!("{}{name}/", scope.prefix), epoch: times[start], horizon: limit };
                    match self.graph(inner, Samples::from([start]), scope) {
                        Ok(ends) => ways.extend(ends.range(first..).map(|&end| (start, end..end + 1))),
                        Err(new) => further(&mut fault, new)?,
                    }
                }
                Action::Open { gripper } | Action::Close { gripper, .. } => {
                    let closes = matches!(arc.action, Action::Close { .. });
                    let earliest = times.partition_point(|&time| time < times[start] - longest);
                    match self.checker.stage.grips(*gripper, closes, earliest, first..limit) {
                        Some(end) => ways.push((start, end..end + 1)),
                        None if fault.is_none() => {
                            let what = format!("the gripper does not {} here", if closes { "close" } else { "open" });
                            fault = Some(Fault::Unsatisfied { span: arc.span, sample: start, what, amount: None });
                        }
                        None => {}
                    }
                }
                _ if has_progress => {
                    let ends = self.arrive(graph, arc, vec![(start, first..limit)], scope).unwrap_or_default();
                    for end in thinned(&ends, COSTLY_BEGINNINGS) {
                        let keep = self.checker.bind(&arc.constraints, [start, end], scope.epoch)?;
                        match (start..=end).find_map(|sample| Some((sample, self.checker.broken(&keep, sample)?))) {
                            Some((sample, (span, miss))) => further(
                                &mut fault,
                                unsatisfied(&miss, span, sample, format!("this is broken on the way to {goal}")),
                            )?,
                            None => ways.push((start, end..end + 1)),
                        }
                    }
                }
                _ => ways.push((start, first..limit)),
            }
        }
        let missed = match self.arrive(graph, arc, ways, scope) {
            Err(missed @ Fault::Unsatisfied { .. }) => missed,
            done => return done,
        };

        // If the node is reached after all, but too late, what was in the way is to blame.
        let unhindered =
            thinned(&starts, COSTLY_BEGINNINGS).into_iter().map(|start| (start, start..scope.horizon)).collect();
        let late = match self.arrive(graph, arc, unhindered, scope) {
            Ok(late) => late.first().copied().unwrap_or_default(),
            // What broke before the take came nearest is the earlier fault.
            Err(Fault::Unsatisfied { sample: nearest, .. })
                if broken.as_ref().is_some_and(|broken| broken.1 < nearest) =>
            {
                nearest
            }
            Err(never) => return Err(fault.unwrap_or(never)),
        };
        let what = format!("the gripper lets go on the way to {goal}, and closes again");
        let fault = fault.or(regrip.map(|sample| Fault::Unsatisfied { span: arc.span, sample, what, amount: None }));
        Err(match (broken, fault, arc.takes) {
            (Some((_, sample, keep)), ..) => {
                self.blame(&keep, sample, late, format!("this is broken on the way to {goal}")).unwrap_or(missed)
            }
            (_, Some(fault), _) => fault,
            (.., Some((_, span))) => Fault::Unsatisfied {
                span,
                sample: late,
                what: format!("{goal} is not reached in this time"),
                amount: None,
            },
            _ => missed,
        })
    }

    /// The constraint that is broken at `sample`, with its worst miss up to `until`.
    fn blame(&mut self, keep: &[Check], sample: usize, until: usize, what: String) -> Option<Fault> {
        let (span, first) = self.checker.broken(keep, sample)?;
        let own: Vec<_> = keep.iter().filter(|check| check.span == span).cloned().collect();
        let misses = (sample..=until).filter_map(|sample| self.checker.broken(&own, sample));
        let worst = misses
            .map(|(_, miss)| miss)
            .fold(first, |worst, miss| if miss.excess > worst.excess { miss } else { worst });
        Some(unsatisfied(&worst, span, sample, what))
    }
}
