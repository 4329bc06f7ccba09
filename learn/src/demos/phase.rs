//! Cuts the takes into phases: the stretches between grasps, releases and windings, which all takes must share.

use taskc_kinematics::{Iso, Vec3};
use taskc_source::Rounding;

use super::dataset::{Dataset, Origin, Spans};
use super::grasps::{self, GraspEvent};
use super::misfit::{Misfit, require_agreement};
use super::segment::{Segmentation, segment};
use super::winding::{self, Stretch};

pub struct Phase {
    pub spans: Spans,
    /// The bodies whose motion is learned, the one that moves most first. With none, nothing moves.
    pub subjects: Vec<usize>,
    /// The entities that a constraint may be anchored to, besides an earlier subject.
    pub anchors: Vec<usize>,
    /// How far the first subject gets from its start, in metres.
    pub extent: f64,
    pub segmentation: Segmentation,
    /// After the last release, where the hand goes need not matter.
    pub is_retreat: bool,
    pub ends_with: Option<GraspEvent>,
}

/// The grasps and releases that all takes share, and how many of them have happened.
struct Timeline {
    events: Vec<GraspEvent>,
    /// For each take, its first sample, that of each event, and its last.
    samples: Vec<Vec<usize>>,
    happened: usize,
    /// The grasps that have not been released.
    held: Vec<GraspEvent>,
    /// Objects that have been picked up, and of which the takes do not show where they go.
    displaced: Vec<usize>,
}

impl Timeline {
    /// Fails with the takes that have other events than most.
    fn new(data: &Dataset) -> Result<Self, Vec<Misfit>> {
        let takes: Vec<_> = (0..data.takes.len()).map(|take| grasps::events(data, take)).collect();
        let descriptions: Vec<_> = takes.iter().map(|events| describe(data, events)).collect();
        require_agreement(&descriptions, |own, usual| format!("in it {own}; in the others {usual}"))?;

        let mut samples = Vec::new();
        for (events, take) in takes.iter().zip(&data.takes) {
            let inner = events.iter().map(|(sample, _)| *sample);
            samples.push([0].into_iter().chain(inner).chain([take.times.len() - 1]).collect());
        }
        let events = takes[0].iter().map(|(_, event)| *event).collect();
        Ok(Self { events, samples, happened: 0, held: Vec::new(), displaced: Vec::new() })
    }

    /// From the last event to the next.
    fn spans(&self) -> Spans {
        self.samples.iter().map(|samples| [samples[self.happened], samples[self.happened + 1]]).collect()
    }

    fn next_event(&self) -> Option<GraspEvent> {
        self.events.get(self.happened).copied()
    }

    fn advance(&mut self, data: &Dataset) {
        let event = self.events[self.happened];
        if event.is_grasp {
            self.displaced.extend(event.object.filter(|object| *object >= data.body_count()));
            self.held.push(event);
        } else {
            self.held.retain(|grasp| !grasp.is_same_hold(&event));
        }
        self.happened += 1;
    }

    fn is_retreat(&self) -> bool {
        self.next_event().is_none() && self.happened > 0 && self.held.is_empty()
    }

    fn has_let_go_for_good(&self, hand: usize) -> bool {
        let last = self.events.iter().rposition(|event| event.hand == hand);
        last.is_some_and(|last| last < self.happened && !self.events[last].is_grasp)
    }

    /// A grasp at the first sample is the caller's business, if it is a gripper's or is never released.
    fn is_precondition(&self, event: &GraspEvent) -> bool {
        let is_at_start = self.samples[0][self.happened + 1] == 0;
        let is_released = self.events[self.happened..].iter().any(|later| later.hand == event.hand && !later.is_grasp);
        event.is_grasp && is_at_start && (!is_released || event.by_gripper)
    }

    /// The bodies whose motion is learned up to the next event.
    fn subjects(&self, data: &Dataset, spans: &Spans) -> Vec<usize> {
        let mut moving = Vec::new();
        for body in 0..data.body_count() {
            // The object stands for the hand that carries it.
            let carries_recorded_object = (self.held.iter())
                .any(|grasp| grasp.hand == body && grasp.object.is_some_and(|object| object < data.body_count()));
            // While another hand carries on, one that has let go for good may go anywhere.
            let is_dismissed = !self.is_retreat() && self.has_let_go_for_good(body);

            let travel = data.travel(body, spans);
            if travel > data.motion_threshold(body) && !carries_recorded_object && !is_dismissed {
                moving.push((body, travel));
            }
        }

        // Objects before hands: the task is about them.
        moving.sort_by(|(a, a_travel), (b, b_travel)| {
            data.entities[*a].is_hand.cmp(&data.entities[*b].is_hand).then(b_travel.total_cmp(a_travel))
        });
        moving.into_iter().map(|(body, _)| body).collect()
    }
}

fn describe(data: &Dataset, events: &[(usize, GraspEvent)]) -> String {
    if events.is_empty() {
        return "nothing is grasped".to_owned();
    }
    events.iter().map(|(_, event)| event.describe(data)).collect::<Vec<_>>().join(", then ")
}

/// `data` gets an entity for each place where the takes lead, and `notes` what they do and the phases leave out.
pub fn phases(data: &mut Dataset, notes: &mut Vec<String>) -> Result<Vec<Phase>, Vec<Misfit>> {
    let mut timeline = Timeline::new(data)?;
    let mut phases = phases_until_next_event(data, &timeline, notes);
    while timeline.next_event().is_some() {
        timeline.advance(data);
        phases.extend(phases_until_next_event(data, &timeline, notes));
    }
    Ok(phases)
}

/// There are several if the first subject winds.
fn phases_until_next_event(data: &mut Dataset, timeline: &Timeline, notes: &mut Vec<String>) -> Vec<Phase> {
    let spans = timeline.spans();
    let subjects = timeline.subjects(data, &spans);
    let is_retreat = timeline.is_retreat();

    if is_retreat {
        for entity in subjects.iter().map(|&body| &data.entities[body]).filter(|entity| !entity.is_hand) {
            notes.push(format!("`{}` moves after the last release, which is not learned", entity.name));
        }
    }
    let stretches = match subjects.first() {
        Some(&first) if !is_retreat => {
            add_destination(data, first, &spans, timeline.next_event());
            winding::split(data, first, spans, notes)
        }
        _ => vec![Stretch { spans, quarter_turns: None }],
    };
    let anchors: Vec<_> = (0..data.entities.len())
        .filter(|it| !subjects.contains(it) && !data.entities[*it].is_hand && !timeline.displaced.contains(it))
        .collect();

    let mut phases = Vec::new();
    for Stretch { spans, quarter_turns } in stretches {
        let segmentation = match quarter_turns {
            Some(quarter_turns) => quarter_turns,
            None if subjects.is_empty() => Segmentation::default(),
            None => segment(data, &subjects, &spans),
        };
        phases.push(Phase {
            extent: subjects.first().map_or(0.0, |&first| data.travel(first, &spans)),
            spans,
            subjects: subjects.clone(),
            anchors: anchors.clone(),
            segmentation,
            is_retreat,
            ends_with: None,
        });
    }
    if let Some(last) = phases.last_mut() {
        last.ends_with = timeline.next_event().filter(|event| !timeline.is_precondition(event));
    }
    phases
}

/// The mean of the subject's ends, as an anchor in case no known frame explains them.
fn add_destination(data: &mut Dataset, subject: usize, spans: &Spans, next_event: Option<GraspEvent>) {
    let ends = spans.iter().enumerate().map(|(take, &[_, to])| data.position(subject, take, to));
    let mean = ends.sum::<Vec3>() / spans.len() as f64;
    let name = if next_event.is_some_and(|event| event.is_grasp) { "pickup" } else { "target" };
    data.add_fixed(name, Origin::Inferred, Rounding::COARSE.snap(&Iso::from(mean)));
}
