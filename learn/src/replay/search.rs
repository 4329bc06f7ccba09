//! Forward reachability over a task's graph: the samples at which each node can be reached are carried along its arcs.

use std::collections::BTreeSet;
use std::ops::Range;

use taskc_constraints::{Miss, Needs};
use taskc_ir::{Action, Arc, Constraint, Graph, GripperId, Interval, Span};

use super::check::{Check, Checker};
use super::fault::{Fault, keep_furthest};

/// Where an arc's meaning depends on when it began, at most this many beginnings are tried.
const STARTS: usize = 200;
/// The same for a called strategy, and for both ends of an arc whose regions move with its progress.
const COSTLY_STARTS: usize = 24;
/// A gripper's signal must change within this many seconds of its step, or a tenth of the take if that is less.
const GRIP_TIME: f64 = 1.0;

type Samples = BTreeSet<usize>;

/// Each node that is reached with its earliest sample, and why the take gets no further.
pub fn run(checker: Checker, graph: &Graph) -> (Vec<(String, usize)>, Option<Fault>) {
    let scope = Scope { prefix: "", epoch: 0.0, horizon: checker.stage.take.times.len() };
    let mut search = Search { checker, reached: Vec::new() };
    let fault = search.follow_graph(graph, Samples::from([0]), scope).err();
    (search.reached, fault)
}

struct Search<'a> {
    checker: Checker<'a>,
    reached: Vec<(String, usize)>,
}

/// What holds for a graph because of the call that it stands in.
#[derive(Clone, Copy)]
struct Scope<'a> {
    /// Of its nodes' names.
    prefix: &'a str,
    /// When its clock reads zero.
    epoch: f64,
    /// The first sample that may not be used.
    horizon: usize,
}

/// A sample at which an arc may begin, and those at which it may then end.
struct Traversal {
    start: usize,
    ends: Range<usize>,
}

impl Traversal {
    fn exactly(start: usize, end: usize) -> Self {
        Self { start, ends: end..end + 1 }
    }
}

/// An arc in its place, and what its constraints depend on.
struct Step<'a> {
    graph: &'a Graph,
    arc: &'a Arc,
    scope: Scope<'a>,
    /// Whether it has a duration or uses `initial`.
    depends_on_start: bool,
    /// Whether a region moves with its progress, and so depends on its end too.
    has_progress: bool,
}

impl<'a> Step<'a> {
    fn new(graph: &'a Graph, arc: &'a Arc, scope: Scope<'a>) -> Self {
        let mut all = arc.constraints.iter().chain(&graph.nodes[arc.to].constraints);
        let depends_on_start = arc.takes.is_some() || all.any(|constraint| Needs::of(constraint).initial);
        let has_progress = arc.constraints.iter().any(|constraint| Needs::of(constraint).progress);
        Self { graph, arc, scope, depends_on_start, has_progress }
    }

    fn duration(&self) -> Interval {
        self.arc.takes.map_or(Interval::ALL, |(duration, _)| duration)
    }

    fn goal_name(&self) -> String {
        let name = format!("{}{}", self.scope.prefix, self.graph.nodes[self.arc.to].name);
        if name.contains('#') { "the end of its step".to_owned() } else { format!("`{name}`") }
    }

    fn broken_on_the_way(&self) -> String {
        format!("this is broken on the way to {}", self.goal_name())
    }
}

/// What cut the traversals of an arc short, for the message if none reaches its node.
#[derive(Default)]
struct Obstacles<'a> {
    /// The sample at which the arc's constraints broke, and those constraints.
    violation: Option<(usize, Vec<Check<'a>>)>,
    fault: Option<Fault>,
    /// The sample at which a gripper that should have stayed closed closes again.
    regrasp: Option<usize>,
}

impl<'a> Search<'a> {
    /// The samples at which the graph can end.
    fn follow_graph(&mut self, graph: &Graph, starts: Samples, scope: Scope) -> Result<Samples, Fault> {
        let span = graph.nodes[0].span;
        if graph.contract.is_some() {
            let cause = "a recording does not show the facts and choices of a skill or a goal";
            return Err(Fault::unknowable(span, cause));
        }
        let entry = Arc::plain(0, 0, Action::Move, span);
        let starts = self.arrive(&Step::new(graph, &entry, scope), instants(starts))?;

        let mut visited = vec![Samples::new(); graph.nodes.len()];
        let mut ends = Samples::new();
        let mut fault = None;
        let mut waiting = vec![(0, starts)];
        while let Some((node, mut samples)) = waiting.pop() {
            samples.retain(|&sample| visited[node].insert(sample));
            let Some(&first) = samples.first() else { continue };
            let name = format!("{}{}", scope.prefix, graph.nodes[node].name);
            if node > 0 && self.reached.iter().all(|(known, _)| *known != name) {
                self.reached.push((name, first));
            }

            let arcs = arcs_by_priority(graph, node)?;
            if arcs.is_empty() {
                ends.extend(&samples);
            }
            for arc in arcs {
                match self.follow_arc(&Step::new(graph, arc, scope), &mut samples) {
                    Ok(next) => waiting.push((arc.to, next)),
                    Err(new) => keep_furthest(&mut fault, new)?,
                }
            }
        }

        if ends.is_empty() {
            let endless = || Fault::unsatisfied(span, scope.horizon - 1, "the take never leaves a loop");
            return Err(fault.unwrap_or_else(endless));
        }
        Ok(ends)
    }

    /// The samples at which the arc can end. A branch takes its `starts` away from those of lower priority.
    fn follow_arc(&mut self, step: &Step, starts: &mut Samples) -> Result<Samples, Fault> {
        let Step { arc, scope, .. } = *step;
        let take = self.checker.stage.take;
        if let Some((_, span)) = arc.takes.filter(|_| !take.timed) {
            return Err(Fault::unknowable(span, "the recording has no times"));
        }

        // If nothing depends on when a call begins, one pass serves all its starts.
        if let Action::Call { name, graph: callee } = &arc.action
            && !step.depends_on_start
            && arc.constraints.is_empty()
            && (starts.len() == 1 || !reads_time(callee))
        {
            let prefix = format!("{}{name}/", scope.prefix);
            let epoch = take.times[starts.first().copied().unwrap_or_default()];
            let ends = self.follow_graph(callee, starts.clone(), Scope { prefix: &prefix, epoch, ..scope })?;
            return self.arrive(step, instants(ends));
        }

        let starts = match &arc.action {
            Action::Branch(branch) => self.take_branch(&branch.when, starts, scope)?,
            Action::Call { .. } => thinned(starts, COSTLY_STARTS),
            _ if step.has_progress => thinned(starts, COSTLY_STARTS),
            _ if step.depends_on_start => thinned(starts, STARTS),
            _ => starts.clone(),
        };
        self.checker.note_action(&arc.action);

        let mut obstacles = Obstacles::default();
        let traversals = self.traversals(step, &starts, &mut obstacles)?;
        match self.arrive(step, traversals) {
            Err(missed @ Fault::Unsatisfied { .. }) => Err(self.explain(step, &starts, obstacles, missed)),
            outcome => outcome,
        }
    }

    /// Removes the starts at which `condition` holds, and returns them.
    fn take_branch(&mut self, condition: &Constraint, starts: &mut Samples, scope: Scope) -> Result<Samples, Fault> {
        let first = starts.first().copied().unwrap_or_default();
        let checks = self.checker.bind(std::slice::from_ref(condition), first, first, scope.epoch)?;
        let taken: Samples =
            starts.extract_if(.., |&start| self.checker.worst_violation(&checks, start).is_none()).collect();
        if taken.is_empty() {
            return Err(Fault::unsatisfied(condition.span, first, "no branch can be taken"));
        }
        Ok(taken)
    }

    /// How the arc can be travelled from each start, whatever its node asks.
    fn traversals(
        &mut self,
        step: &Step,
        starts: &Samples,
        obstacles: &mut Obstacles<'a>,
    ) -> Result<Vec<Traversal>, Fault> {
        let Step { graph, arc, scope, .. } = *step;
        let stage = self.checker.stage;
        let times = &stage.take.times;
        let held_closed = match arc.action {
            Action::Call { .. } | Action::Close { .. } => Vec::new(),
            _ => grippers_closed_at(graph, arc.from),
        };
        // Then a start within an earlier traversal adds no new ends.
        let starts_are_alike = matches!(arc.action, Action::Move) && !step.depends_on_start && !step.has_progress;

        let mut traversals = Vec::new();
        let mut scanned = 0;
        for &start in starts {
            if starts_are_alike && start < scanned {
                continue;
            }

            // The arc must end before `limit`: in time, and before a grasp or a constraint is broken.
            let longest = self.longest_duration(step, start);
            let mut limit = times.partition_point(|&time| time <= times[start] + longest).min(scope.horizon);
            let keep = self.checker.bind(&arc.constraints, start, limit - 1, scope.epoch)?;
            if let Some(regrasp) = held_closed.iter().filter_map(|&it| stage.first_closing(it, start..limit)).min() {
                limit = regrasp;
                obstacles.regrasp = Some(regrasp);
            }
            if !step.has_progress
                && let Some(sample) = (start..limit).find(|&it| self.checker.worst_violation(&keep, it).is_some())
            {
                limit = sample;
                if sample > start || obstacles.violation.is_none() {
                    obstacles.violation = Some((sample, keep));
                }
            }
            scanned = limit;

            let earliest_time = times[start] + step.duration().low - self.mean_period();
            let first = times.partition_point(|&time| time < earliest_time).max(start);
            let allowed = Traversal { start, ends: first..limit };
            self.perform_action(step, allowed, &mut traversals, &mut obstacles.fault)?;
        }
        Ok(traversals)
    }

    /// Durations are good to this.
    fn mean_period(&self) -> f64 {
        let take = self.checker.stage.take;
        take.duration() / take.times.len() as f64
    }

    fn longest_duration(&self, step: &Step, start: usize) -> f64 {
        let take = self.checker.stage.take;
        let takes_time = matches!(step.arc.action, Action::Move | Action::Call { .. } | Action::Wait);
        if takes_time || step.arc.takes.is_some() {
            step.duration().high + self.mean_period()
        } else if matches!(step.arc.action, Action::Open { .. } | Action::Close { .. }) {
            // However sparse the samples are, the next one must be in reach.
            let to_next = take.times.get(start + 1).map_or(0.0, |next| next - take.times[start]);
            GRIP_TIME.min(take.duration() / 10.0).max(1.001 * to_next)
        } else {
            0.0
        }
    }

    /// Adds those of the `allowed` ends at which the arc's action can be complete.
    fn perform_action(
        &mut self,
        step: &Step,
        allowed: Traversal,
        traversals: &mut Vec<Traversal>,
        fault: &mut Option<Fault>,
    ) -> Result<(), Fault> {
        let Step { arc, scope, .. } = *step;
        let stage = self.checker.stage;
        let times = &stage.take.times;
        let start = allowed.start;

        match &arc.action {
            Action::Call { name, graph: callee } if allowed.ends.end > start => {
                let prefix = format!("{}{name}/", scope.prefix);
                let scope = Scope { prefix: &prefix, epoch: times[start], horizon: allowed.ends.end };
                match self.follow_graph(callee, Samples::from([start]), scope) {
                    Ok(ends) => {
                        traversals.extend(ends.range(allowed.ends.start..).map(|&end| Traversal::exactly(start, end)))
                    }
                    Err(new) => keep_furthest(fault, new)?,
                }
            }
            Action::Open { gripper } | Action::Close { gripper, .. } => {
                let closes = matches!(arc.action, Action::Close { .. });
                let earliest_time = times[start] - self.longest_duration(step, start);
                let earliest = times.partition_point(|&time| time < earliest_time);
                if let Some(end) = stage.gripper_done(*gripper, closes, earliest, allowed.ends) {
                    traversals.push(Traversal::exactly(start, end));
                } else if fault.is_none() {
                    let verb = if closes { "close" } else { "open" };
                    *fault = Some(Fault::unsatisfied(arc.span, start, format!("the gripper does not {verb} here")));
                }
            }
            // The regions depend on the end, so each end at which the node holds is checked by itself.
            _ if step.has_progress => {
                let ends = self.arrive(step, vec![allowed]).unwrap_or_default();
                for end in thinned(&ends, COSTLY_STARTS) {
                    let keep = self.checker.bind(&arc.constraints, start, end, scope.epoch)?;
                    match (start..=end).find_map(|it| Some((it, self.checker.worst_violation(&keep, it)?))) {
                        Some((sample, (span, miss))) => {
                            keep_furthest(fault, Fault::violated(span, sample, &miss, step.broken_on_the_way()))?
                        }
                        None => traversals.push(Traversal::exactly(start, end)),
                    }
                }
            }
            _ => traversals.push(allowed),
        }
        Ok(())
    }

    /// The ends of the traversals at which the arc's node holds.
    fn arrive(&mut self, step: &Step, traversals: Vec<Traversal>) -> Result<Samples, Fault> {
        let Step { graph, arc, scope, .. } = *step;
        let node = &graph.nodes[arc.to];

        let mut arrivals = Samples::new();
        let mut nearest: Option<(usize, Span, Miss)> = None;
        for Traversal { start, ends } in traversals {
            let checks = self.checker.bind(&node.constraints, start, start, scope.epoch)?;
            for sample in ends {
                if arrivals.contains(&sample) {
                    continue;
                }
                let Some((span, miss)) = self.checker.worst_violation(&checks, sample) else {
                    arrivals.insert(sample);
                    continue;
                };
                if nearest.is_none_or(|(.., best)| miss.excess < best.excess) {
                    nearest = Some((sample, span, miss));
                }
            }
        }
        if !arrivals.is_empty() {
            return Ok(arrivals);
        }

        let Some((sample, span, miss)) = nearest else {
            return Err(Fault::unsatisfied(arc.span, scope.horizon - 1, "the take ends before this step does"));
        };
        let what = format!("`{}{}` is never reached; this is missed at the nearest", scope.prefix, node.name);
        Err(Fault::violated(span, sample, &miss, what))
    }

    /// Why no traversal reached the node. If the take gets there after all, but too late, an obstacle is to blame.
    fn explain(&mut self, step: &Step, starts: &Samples, obstacles: Obstacles, missed: Fault) -> Fault {
        let Obstacles { violation, fault, regrasp } = obstacles;
        let unhindered = thinned(starts, COSTLY_STARTS)
            .into_iter()
            .map(|start| Traversal { start, ends: start..step.scope.horizon })
            .collect();
        let arrival = match self.arrive(step, unhindered) {
            Ok(arrivals) => arrivals.first().copied().unwrap_or_default(),
            // What broke before the take came nearest is the earlier fault.
            Err(Fault::Unsatisfied { sample: nearest, .. })
                if violation.as_ref().is_some_and(|(sample, _)| *sample < nearest) =>
            {
                nearest
            }
            Err(never) => return fault.unwrap_or(never),
        };

        let goal = step.goal_name();
        if let Some((sample, keep)) = violation {
            self.blame(&keep, sample, arrival, step.broken_on_the_way()).unwrap_or(missed)
        } else if let Some(fault) = fault {
            fault
        } else if let Some(sample) = regrasp {
            let what = format!("the gripper lets go on the way to {goal}, and closes again");
            Fault::unsatisfied(step.arc.span, sample, what)
        } else if let Some((_, span)) = step.arc.takes {
            Fault::unsatisfied(span, arrival, format!("{goal} is not reached in this time"))
        } else {
            missed
        }
    }

    /// The constraint that is broken at `sample`, with its worst miss up to `until`.
    fn blame(&mut self, keep: &[Check], sample: usize, until: usize, what: String) -> Option<Fault> {
        let (span, mut worst) = self.checker.worst_violation(keep, sample)?;
        let culprit: Vec<_> = keep.iter().filter(|check| check.span == span).cloned().collect();
        for (_, miss) in (sample..=until).filter_map(|later| self.checker.worst_violation(&culprit, later)) {
            if miss.excess > worst.excess {
                worst = miss;
            }
        }
        Some(Fault::violated(span, sample, &worst, what))
    }
}

/// Traversals that take no time.
fn instants(samples: Samples) -> Vec<Traversal> {
    samples.into_iter().map(|sample| Traversal::exactly(sample, sample)).collect()
}

/// About `most` of the samples, evenly chosen, with the last.
fn thinned(samples: &Samples, most: usize) -> Samples {
    let stride = samples.len().div_ceil(most).max(1);
    samples.iter().step_by(stride).chain(samples.last()).copied().collect()
}

/// The arcs that leave a node. Only branches may be several.
fn arcs_by_priority(graph: &Graph, node: usize) -> Result<Vec<&Arc>, Fault> {
    let mut arcs: Vec<_> = graph.arcs.iter().filter(|arc| arc.from == node).collect();
    arcs.sort_by_key(|arc| match &arc.action {
        Action::Branch(branch) => -i128::from(branch.priority),
        _ => 0,
    });

    if let Some(second) = arcs.get(1).filter(|second| !matches!(second.action, Action::Branch(_))) {
        return Err(Fault::unknowable(second.span, "recordings cannot be checked against parallel arcs"));
    }
    Ok(arcs)
}

fn reads_time(graph: &Graph) -> bool {
    let any_reads = |constraints: &[Constraint]| constraints.iter().any(|constraint| Needs::of(constraint).time);
    let arc_reads = |arc: &Arc| {
        any_reads(&arc.constraints) || matches!(&arc.action, Action::Branch(branch) if Needs::of(&branch.when).time)
    };
    graph.nodes.iter().any(|node| any_reads(&node.constraints)) || graph.arcs.iter().any(arc_reads)
}

/// The grippers that the steps straight before `node` have left closed.
fn grippers_closed_at(graph: &Graph, mut node: usize) -> Vec<GripperId> {
    let mut closed = Vec::new();
    let mut opened_later = Vec::new();
    // The count ends the walk if it goes round a loop.
    for _ in 0..graph.arcs.len() {
        let incoming: Vec<_> = graph.arcs.iter().filter(|arc| arc.to == node).collect();
        let [before] = incoming[..] else { break };
        if graph.arcs.iter().filter(|arc| arc.from == node).count() != 1 {
            break;
        }

        match before.action {
            Action::Close { gripper, .. } if !opened_later.contains(&gripper) => closed.push(gripper),
            Action::Open { gripper } => opened_later.push(gripper),
            Action::Call { .. } => break,
            _ => {}
        }
        node = before.from;
    }
    closed
}
