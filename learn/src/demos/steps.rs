//! Keeps the keyframes that matter as nodes, and gives each step its constraints.
//!
//! This is backward elimination: while some keyframe could go without loss, the least marked of those goes.

use std::collections::BTreeMap;

use taskc_fitting::least;

use super::dataset::{Dataset, FrameKind, Spans};
use super::fit::{self, Candidate, Form, Window};
use super::grasps::GraspEvent;
use super::phase::Phase;
use super::segment::Keyframe;
use super::statistics::{median, smallest};
use super::tuning::DEGREE;

/// A length that is a share of a phase's extent, within bounds in metres.
struct RelativeLength {
    share: f64,
    least: f64,
    most: f64,
}

impl RelativeLength {
    fn of(&self, phase: &Phase) -> f64 {
        (self.share * phase.extent).clamp(self.least, self.most)
    }
}

/// Nearer nodes are one place: people slow down and fidget as they arrive.
const DISTINCT_PLACES: RelativeLength = RelativeLength { share: 0.1, least: 0.0, most: 0.04 };
/// A corner above `CORNER` is a via point if the takes spread no more than this there. One above `REVERSAL` always is.
const CORNER_SPREAD: RelativeLength = RelativeLength { share: 0.05, least: 0.008, most: 0.03 };
const CORNER: f64 = 60.0 * DEGREE;
const REVERSAL: f64 = 120.0 * DEGREE;
/// The same for a pause or a contact.
const PAUSE_SPREAD: RelativeLength = RelativeLength { share: 0.08, least: 0.01, most: 0.04 };
/// Two arcs are a round trip if their outer ends are nearer than this share of the shorter.
const ROUND_TRIP: f64 = 0.4;
/// Over a shorter way than these, any motion is straight and any body steady.
const SHORTEST_TRACK: RelativeLength = RelativeLength { share: 0.1, least: 0.0, most: 0.03 };
const SHORTEST_TILT_SHARE: f64 = 0.3;
/// Two constraints on axes this near bound the same axis.
const SAME_AXIS: f64 = 20.0 * DEGREE;
/// A goal says more than what is kept only if its spread is below these shares of that one's, for angles with a margin.
const TIGHTER_POSITION: f64 = 0.5;
const TIGHTER_DIRECTION: f64 = 0.4;
const TIGHTER_DIRECTION_MARGIN: f64 = 2.0 * DEGREE;

pub enum Step<'a> {
    Reach(Reach<'a>),
    GraspOrRelease(GraspEvent),
}

impl<'a> Step<'a> {
    pub fn as_reach(&self) -> Option<&Reach<'a>> {
        match self {
            Self::Reach(reach) => Some(reach),
            Self::GraspOrRelease(_) => None,
        }
    }

    pub fn as_event(&self) -> Option<GraspEvent> {
        match self {
            Self::Reach(_) => None,
            Self::GraspOrRelease(event) => Some(*event),
        }
    }
}

/// An arc and the node at its end.
pub struct Reach<'a> {
    pub phase: &'a Phase,
    pub spans: Spans,
    pub goal: Vec<Candidate>,
    pub keep: Vec<Candidate>,
    /// Why the step ends where it does. `None` at the end of a phase.
    pub keyframe: Option<&'a Keyframe>,
    /// It leads to where the takes begin, and was not shown itself.
    pub is_approach: bool,
}

impl Reach<'_> {
    pub fn arc<'a>(&'a self, data: &'a Dataset) -> Window<'a> {
        Window::arc(data, self.phase, &self.spans)
    }

    pub fn node<'a>(&'a self, data: &'a Dataset) -> Window<'a> {
        Window::node(data, self.phase, &self.spans)
    }

    /// Spans of only the first sample.
    pub fn starts(&self) -> Spans {
        self.spans.iter().map(|&[from, _]| [from, from]).collect()
    }
}

pub fn steps<'a>(data: &Dataset, phases: &'a [Phase]) -> Vec<Step<'a>> {
    let mut steps = Vec::new();
    for phase in phases {
        if !phase.subjects.is_empty() {
            let mut reaches = Pruner { data, phase, fitted: BTreeMap::new() }.reaches();
            if phase.is_retreat {
                // Only a way out that all takes share says anything.
                let is_way_out = reaches[0].keep.iter().any(Candidate::is_position) && reaches[0].keyframe.is_some();
                reaches.truncate(usize::from(is_way_out));
            }
            if steps.is_empty()
                && let Some(first) = reaches.first()
            {
                steps.extend(approach(data, first).map(Step::Reach));
            }
            steps.extend(reaches.into_iter().map(Step::Reach));
        }
        steps.extend(phase.ends_with.map(Step::GraspOrRelease));
    }
    steps
}

/// A robot starts anywhere. If the first step holds it to a track or a heading, it must get there first.
fn approach<'a>(data: &Dataset, first: &Reach<'a>) -> Option<Reach<'a>> {
    let is_absolute = |constraint: &Candidate| !constraint.anchor.is_initial() && !constraint.is_tilt();
    // What is measured from the start binds it only if the goal fixes the same thing.
    let binds_start = |kept: &Candidate| {
        is_absolute(kept) || first.goal.iter().any(|goal| is_absolute(goal) && goal.has_same_aspect(kept))
    };
    if !first.keep.iter().any(binds_start) {
        return None;
    }

    let spans = first.starts();
    let goal = fit::absolute_constraints(&Window::node(data, first.phase, &spans));
    Some(Reach { phase: first.phase, spans, goal, keep: Vec::new(), keyframe: None, is_approach: true })
}

/// The constraints of an arc, and of the node at its end.
#[derive(Clone)]
struct Fitted {
    keep: Vec<Candidate>,
    goal: Vec<Candidate>,
}

/// Nodes are numbered from 0 for the phase's start, through its keyframes, to its end.
struct Pruner<'a, 'b> {
    data: &'b Dataset<'b>,
    phase: &'a Phase,
    /// By the two nodes of each arc that has been considered.
    fitted: BTreeMap<[usize; 2], Fitted>,
}

impl<'a> Pruner<'a, '_> {
    /// There is at least one.
    fn reaches(mut self) -> Vec<Reach<'a>> {
        let nodes = self.nodes_that_matter();
        let mut reaches: Vec<_> = nodes.windows(2).map(|pair| self.reach(pair[0], pair[1])).collect();
        for next in 1..reaches.len() {
            let (earlier, later) = reaches.split_at_mut(next);
            fit_goal_to_next_arc(&mut earlier[next - 1].goal, &later[0].keep);
        }
        reaches
    }

    fn nodes_that_matter(&mut self) -> Vec<usize> {
        let keyframes = &self.phase.segmentation.keyframes;
        let salience = |&node: &usize| {
            let keyframe = &keyframes[node - 1];
            keyframe.corner_angle + f64::from(keyframe.is_pause) + f64::from(keyframe.changes_contact)
        };

        let mut nodes: Vec<_> = (0..keyframes.len() + 2).collect();
        loop {
            let needless = nodes.windows(3).filter(|three| !self.matters(three[0], three[1], three[2]));
            let Some(weakest) = least(needless.map(|three| three[1]), salience) else { return nodes };
            nodes.retain(|&node| node != weakest);
        }
    }

    fn reach(&mut self, from: usize, to: usize) -> Reach<'a> {
        let Fitted { keep, mut goal } = self.fit(from, to).clone();
        // What is kept holds at the node too. But a node needs some goal.
        let is_new = |constraint: &Candidate| !keep.iter().any(|kept| implies(kept, constraint));
        if goal.iter().any(is_new) {
            goal.retain(is_new);
        }

        let keyframe = self.phase.segmentation.keyframes.get(to - 1);
        Reach { phase: self.phase, spans: self.spans(from, to), goal, keep, keyframe, is_approach: false }
    }

    /// A node matters if the takes make a point of going there, or if something holds on one side of it only.
    fn matters(&mut self, before: usize, node: usize, after: usize) -> bool {
        self.phase.segmentation.keyframes[node - 1].ends_quarter_turn
            || self.is_via_point(before, node, after)
            || self.merging_loses_constraint([before, node], [before, after])
            || self.merging_loses_constraint([node, after], [before, after])
    }

    fn is_via_point(&mut self, before: usize, node: usize, after: usize) -> bool {
        let phase = self.phase;
        let keyframe = &phase.segmentation.keyframes[node - 1];
        let goal = &self.fit(before, node).goal;
        let spread = smallest(goal.iter().filter(|it| it.is_position() && !it.anchor.is_initial()).map(|it| it.spread));
        let shorter_arc = self.displacement(before, node).min(self.displacement(node, after));

        let is_reversal = keyframe.corner_angle > REVERSAL;
        let is_precise_corner = keyframe.corner_angle > CORNER && spread <= CORNER_SPREAD.of(phase);
        let is_precise_stop = (keyframe.is_pause || keyframe.changes_contact) && spread <= PAUSE_SPREAD.of(phase);
        // A smooth round trip has no corner, but without its far end it would be no trip at all.
        let is_far_end = self.displacement(before, after) < ROUND_TRIP * shorter_arc;
        shorter_arc > DISTINCT_PLACES.of(phase) && (is_reversal || is_precise_corner || is_precise_stop || is_far_end)
    }

    /// Whether the arc `part` keeps to a line, a place, a tilt or a force that the arc `whole` does not.
    fn merging_loses_constraint(&mut self, part: [usize; 2], whole: [usize; 2]) -> bool {
        let phase = self.phase;
        let travel = self.displacement(part[0], part[1]);
        let is_telling = |kept: &Candidate| match &kept.form {
            Form::Position(_) => travel > SHORTEST_TRACK.of(phase) && kept.constrained_dofs() >= 2,
            Form::Direction(direction) => direction.is_tilt && travel > SHORTEST_TILT_SHARE * phase.extent,
            Form::Force { .. } => true,
        };

        self.fit(part[0], part[1]);
        self.fit(whole[0], whole[1]);
        let survives = |kept: &Candidate| {
            let mut on_whole = self.fitted[&whole].keep.iter();
            on_whole.any(|other| other.has_same_aspect(kept) && other.constrained_dofs() >= kept.constrained_dofs())
        };
        self.fitted[&part].keep.iter().any(|kept| is_telling(kept) && !survives(kept))
    }

    fn fit(&mut self, from: usize, to: usize) -> &Fitted {
        let spans = self.spans(from, to);
        self.fitted.entry([from, to]).or_insert_with(|| Fitted {
            keep: fit::constraints(&Window::arc(self.data, self.phase, &spans).subsampled()),
            goal: fit::constraints(&Window::node(self.data, self.phase, &spans)),
        })
    }

    fn sample(&self, take: usize, node: usize) -> usize {
        let [first, last] = self.phase.spans[take];
        if node == 0 {
            return first;
        }
        self.phase.segmentation.keyframes.get(node - 1).map_or(last, |keyframe| keyframe.samples[take])
    }

    fn spans(&self, from: usize, to: usize) -> Spans {
        (0..self.phase.spans.len()).map(|take| [self.sample(take, from), self.sample(take, to)]).collect()
    }

    /// Of the first subject between two nodes, in the median take.
    fn displacement(&self, from: usize, to: usize) -> f64 {
        let subject = self.phase.subjects[0];
        let in_take = |take| self.data.displacement(subject, take, self.sample(take, from), self.sample(take, to));
        median((0..self.phase.spans.len()).map(in_take))
    }
}

/// What is kept on the way out of a node holds at the node too, unless it is measured from there.
fn fit_goal_to_next_arc(goal: &mut Vec<Candidate>, next_keep: &[Candidate]) {
    let absolute = || next_keep.iter().filter(|kept| !kept.anchor.is_initial());
    if goal.iter().any(Candidate::is_position) {
        goal.retain(|constraint| !absolute().any(|kept| !kept.is_position() && implies(kept, constraint)));
    }

    // Before a turn, it is the pivot that must be in place.
    if let Some(pivot) = absolute().find(|kept| kept.subject.kind == FrameKind::Pivot) {
        for constraint in goal.iter_mut().filter(|constraint| constraint.has_same_aspect(pivot)) {
            *constraint = pivot.clone();
        }
    }
}

/// Whether a node's `goal` says little more than what is `kept` on an arc beside it.
fn implies(kept: &Candidate, goal: &Candidate) -> bool {
    if !kept.has_same_aspect(goal) {
        return false;
    }
    match (&kept.form, &goal.form) {
        (Form::Direction(kept_form), Form::Direction(goal_form)) => {
            kept_form.axis.angle(&goal_form.axis) < SAME_AXIS
                && goal.spread > TIGHTER_DIRECTION * kept.spread - TIGHTER_DIRECTION_MARGIN
        }
        _ if kept.subject.kind == FrameKind::Pivot => true,
        _ => {
            kept.constrained_dofs() == 3
                && kept.subject == goal.subject
                && (kept.anchor == goal.anchor || goal.anchor.is_initial())
                && goal.spread > TIGHTER_POSITION * kept.spread
        }
    }
}
