//! Keeps the proposed nodes that matter, and gives each step its constraints.

use std::collections::BTreeMap;

use super::cast::{Cast, SpotKind};
use super::fit::{Form, Rule, View};
use super::holds::Event;
use super::phase::{Phase, Spans};
use super::segment::Cut;
use super::tuning::DEGREE;
use super::{least, median};

pub enum Step<'a> {
    Reach(Reach<'a>),
    Act(Event),
}

pub struct Reach<'a> {
    pub phase: &'a Phase,
    pub spans: Spans,
    pub goal: Vec<Rule>,
    pub keep: Vec<Rule>,
    /// Why the step ends where it does. `None` at the end of a phase.
    pub cut: Option<&'a Cut>,
    /// It leads to where the takes begin, and was not shown itself.
    pub is_approach: bool,
}

impl Reach<'_> {
    pub fn view<'a>(&'a self, cast: &'a Cast, is_node: bool) -> View<'a> {
        View { cast, phase: self.phase, spans: &self.spans, is_node, thin: false }
    }
}

pub fn steps<'a>(cast: &Cast, phases: &'a [Phase]) -> Vec<Step<'a>> {
    let mut steps = Vec::new();
    for phase in phases {
        if !phase.subjects.is_empty() {
            let mut reaches = Pruning { cast, phase, arcs: BTreeMap::new() }.reaches();
            if phase.is_retreat {
                // Only a way out that all takes share says anything.
                let telling =
                    reaches.iter().take_while(|reach| reach.keep.iter().any(Rule::is_position) && reach.cut.is_some());
                reaches.truncate(telling.count().min(1));
            }
            if let Some(first) = reaches.first().filter(|_| steps.is_empty()) {
                steps.extend(approach(cast, first).map(Step::Reach));
            }
            steps.extend(reaches.into_iter().map(Step::Reach));
        }
        steps.extend(phase.then.map(Step::Act));
    }
    steps
}

/// A robot starts anywhere. If the first step holds it to a track or a heading, it must get there first.
fn approach<'a>(cast: &Cast, first: &Reach<'a>) -> Option<Reach<'a>> {
    let is_fixed = |rule: &Rule| !rule.anchor.is_initial() && !rule.is_tilt();
    // What is measured from the start binds it only if the goal fixes the same thing.
    let binds = first
        .keep
        .iter()
        .any(|kept| is_fixed(kept) || first.goal.iter().any(|goal| is_fixed(goal) && goal.is_like(kept)));
    let spans: Spans = first.spans.iter().map(|span| [span[0]; 2]).collect();
    let goal =
        binds.then(|| View { cast, phase: first.phase, spans: &spans, is_node: true, thin: true }.rules(false))?;
    Some(Reach { phase: first.phase, spans, goal, keep: Vec::new(), cut: None, is_approach: true })
}

/// Nodes are numbered from 0 for the phase's start, through its cuts, to its end.
struct Pruning<'a, 'b> {
    cast: &'b Cast<'b>,
    phase: &'a Phase,
    /// The rules of the arc between two nodes, and of the second node.
    arcs: BTreeMap<[usize; 2], [Vec<Rule>; 2]>,
}

impl<'a> Pruning<'a, '_> {
    fn reaches(mut self) -> Vec<Reach<'a>> {
        let cuts = &self.phase.segmented.cuts;
        let mut nodes: Vec<_> = (0..cuts.len() + 2).collect();
        loop {
            let idle: Vec<_> = nodes
                .windows(3)
                .filter(|three| !self.matters([three[0], three[1], three[2]]))
                .map(|three| three[1])
                .collect();
            let weight = |&node: &usize| {
                cuts[node - 1].corner + f64::from(cuts[node - 1].pause) + f64::from(cuts[node - 1].contact)
            };
            let Some(weakest) = least(idle, weight) else { break };
            nodes.retain(|&node| node != weakest);
        }
        let reach = |pair: &[usize]| {
            let [keep, mut goal] = self.rules([pair[0], pair[1]]).clone();
            // What is kept holds at the node too.
            let is_new = |rule: &Rule| !keep.iter().any(|kept| implies(kept, rule));
            if goal.iter().any(is_new) {
                goal.retain(is_new);
            }
            let spans = self.spans([pair[0], pair[1]]);
            Reach { phase: self.phase, spans, goal, keep, cut: cuts.get(pair[1] - 1), is_approach: false }
        };
        let mut reaches: Vec<_> = nodes.windows(2).map(reach).collect();
        // And so does what is kept on the way out, unless that is measured from the node itself.
        for next in 1..reaches.len() {
            let kept: Vec<_> = reaches[next]
                .keep
                .iter()
                .filter(|kept| !kept.is_position() && !kept.anchor.is_initial())
                .cloned()
                .collect();
            let pivot = reaches[next]
                .keep
                .iter()
                .find(|kept| kept.subject.kind == SpotKind::Pivot && !kept.anchor.is_initial())
                .cloned();
            let goal = &mut reaches[next - 1].goal;
            if goal.iter().any(Rule::is_position) {
                goal.retain(|rule| !kept.iter().any(|kept| implies(kept, rule)));
            }
            // Before a turn, it is the pivot that must be in place.
            if let Some(pivot) = pivot {
                goal.iter_mut().filter(|rule| rule.is_like(&pivot)).for_each(|rule| *rule = pivot.clone());
            }
        }
        reaches
    }

    fn spans(&self, nodes: [usize; 2]) -> Spans {
        let sample = |take: usize, node: usize| match node.checked_sub(1) {
            None => self.phase.spans[take][0],
            Some(cut) => self.phase.segmented.cuts.get(cut).map_or(self.phase.spans[take][1], |cut| cut.samples[take]),
        };
        (0..self.phase.spans.len()).map(|take| nodes.map(|node| sample(take, node))).collect()
    }

    fn rules(&mut self, nodes: [usize; 2]) -> &[Vec<Rule>; 2] {
        let (spans, cast, phase) = (self.spans(nodes), self.cast, self.phase);
        let rules = |is_node| View { cast, phase, spans: &spans, is_node, thin: true }.rules(true);
        self.arcs.entry(nodes).or_insert_with(|| [rules(false), rules(true)])
    }

    /// A node matters if the takes make a point of going there, or if something holds on one side of it only.
    fn matters(&mut self, [before, node, after]: [usize; 3]) -> bool {
        let (cut, extent) = (&self.phase.segmented.cuts[node - 1], self.phase.extent);
        if cut.is_quarter {
            return true;
        }
        let goal = &self.rules([before, node])[1];
        let stray = goal
            .iter()
            .filter(|rule| rule.is_position() && !rule.anchor.is_initial())
            .map(|rule| rule.stray)
            .fold(f64::INFINITY, f64::min);
        let precise = stray <= (0.05 * extent).clamp(0.008, 0.03);
        let is_marked = cut.pause || cut.contact;
        // People slow down and fidget as they arrive, which makes no second place.
        let is_apart = self.travel([before, node]).min(self.travel([node, after])) > (0.1 * extent).min(0.04);
        if is_apart
            && (cut.corner > 120.0 * DEGREE
                || precise && cut.corner > 60.0 * DEGREE
                || is_marked && stray <= (0.08 * extent).clamp(0.01, 0.04))
        {
            return true;
        }
        // A smooth round trip has no corner, but without its far end it would be no trip at all.
        if is_apart && self.travel([before, after]) < 0.4 * self.travel([before, node]).min(self.travel([node, after]))
        {
            return true;
        }
        let whole = self.rules([before, after])[0].clone();
        [[before, node], [node, after]].into_iter().any(|half| {
            let (travel, length) = (self.travel(half), self.phase.extent);
            self.rules(half)[0].iter().any(|rule| {
                let lost = whole.iter().filter(|kept| kept.is_like(rule)).all(|kept| bounded(kept) < bounded(rule));
                // Over a short way, any motion is straight and any body steady.
                lost && match rule.form {
                    Form::Position { .. } => travel > (0.1 * length).min(0.03) && bounded(rule) >= 2,
                    Form::Direction { tilt, .. } => tilt && travel > 0.3 * length,
                    Form::Force { .. } => true,
                }
            })
        })
    }

    fn travel(&self, nodes: [usize; 2]) -> f64 {
        let pose = |take, sample| self.cast.pose(self.phase.subjects[0], take, sample);
        median(
            self.spans(nodes)
                .iter()
                .enumerate()
                .map(|(take, &[from, to])| super::path::apart(&pose(take, from), &pose(take, to))),
        )
    }
}

/// Whether a node's `rule` says little more than what is `kept` on the way there.
fn implies(kept: &Rule, rule: &Rule) -> bool {
    match (&kept.form, &rule.form) {
        (Form::Direction { axis: own, .. }, Form::Direction { axis, .. }) => {
            kept.is_like(rule) && own.angle(axis) < 20.0 * DEGREE && rule.stray > 0.4 * kept.stray - 2.0 * DEGREE
        }
        _ if kept.subject.kind == SpotKind::Pivot => kept.is_like(rule),
        _ => {
            bounded(kept) == 3
                && kept.is_like(rule)
                && kept.subject == rule.subject
                && (kept.anchor == rule.anchor || rule.anchor.is_initial())
                && rule.stray > 0.5 * kept.stray
        }
    }
}

/// How many of a point's three freedoms a rule takes away.
fn bounded(rule: &Rule) -> usize {
    match rule.form {
        Form::Position { free, shell, .. } => 3 - usize::from(shell) - free.iter().filter(|&&free| free).count(),
        _ => 1,
    }
}
