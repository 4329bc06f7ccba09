//! The stretches between grasps, releases and windings, which all takes must share.

use taskc_kinematics::{Iso, Vec3};
use taskc_source::Rounding;

use super::cast::{Cast, Origin};
use super::holds::{self, Event};
use super::path::apart;
use super::segment::{self, Segmented};
use super::winding::{self, Stretch};
use super::{Misfit, median, misfit, quantile};

/// The first and last sample of a stretch, in each take.
pub type Spans = Vec<[usize; 2]>;

pub struct Phase {
    pub spans: Spans,
    /// The bodies whose motion is learned, the one that moves most first. With none, nothing moves.
    pub subjects: Vec<usize>,
    /// What a constraint may be anchored to, besides an earlier subject.
    pub anchors: Vec<usize>,
    /// How far the first subject gets from its start, in metres.
    pub extent: f64,
    pub segmented: Segmented,
    /// After the last release, where the hand goes need not matter.
    pub is_retreat: bool,
    pub then: Option<Event>,
}

/// `notes` gets what the takes do and the phases leave out.
pub fn phases(cast: &mut Cast, notes: &mut Vec<String>) -> Result<Vec<Phase>, Vec<Misfit>> {
    let takes = 0..cast.takes.len();
    let events: Vec<_> = takes.clone().map(|take| holds::events(cast, take)).collect();
    let story = |events: &Vec<(usize, Event)>| match &events[..] {
        [] => "nothing is grasped".to_owned(),
        _ => events.iter().map(|(_, event)| event.described(cast)).collect::<Vec<_>>().join(", then "),
    };
    misfit::minority(events.iter().map(story).collect(), |own, usual| format!("in it {own}; in the others {usual}"))?;

    let (mut phases, mut held, mut displaced) = (Vec::new(), Vec::<Event>::new(), Vec::new());
    for index in 0..=events[0].len() {
        let span = |take: usize| {
            let (events, last) = (&events[take], cast.takes[take].times.len() - 1);
            [index.checked_sub(1).map_or(0, |before| events[before].0), events.get(index).map_or(last, |event| event.0)]
        };
        let spans: Spans = takes.clone().map(span).collect();
        let then = events[0].get(index).map(|event| event.1);
        let is_tracked = |object: &usize| *object < cast.body_count();
        let carrying: Vec<_> =
            held.iter().filter(|hold| hold.object.as_ref().is_some_and(is_tracked)).map(|hold| hold.hand).collect();
        let mut moving: Vec<_> = (0..cast.body_count()).map(|body| (body, travel(cast, body, &spans))).collect();
        moving.retain(|(body, travel)| *travel > cast.still(*body) && !carrying.contains(body));
        let is_retreat = then.is_none() && index > 0 && held.is_empty();
        // While another hand carries on, one that has let go for good may go anywhere.
        let is_done = |hand: usize| {
            let last = events[0].iter().rposition(|(_, event)| event.hand == hand);
            last.is_some_and(|last| last < index && !events[0][last].1.takes_hold)
        };
        moving.retain(|(body, _)| is_retreat || !is_done(*body));
        // Objects before hands: the task is about them.
        moving.sort_by(|a, b| cast.things[a.0].is_hand.cmp(&cast.things[b.0].is_hand).then(b.1.total_cmp(&a.1)));
        let subjects: Vec<_> = moving.iter().map(|(body, _)| *body).collect();

        if let Some(&first) = subjects.first().filter(|_| !is_retreat) {
            let ends = spans.iter().enumerate().map(|(take, span)| cast.point(first, take, span[1]));
            let place = Rounding::COARSE.snap(&Iso::from(ends.sum::<Vec3>() / spans.len() as f64));
            cast.add_fixed(
                if then.is_some_and(|event| event.takes_hold) { "pickup" } else { "target" },
                Origin::Site,
                place,
            );
        }
        let is_anchor =
            |thing: &usize| !subjects.contains(thing) && !cast.things[*thing].is_hand && !displaced.contains(thing);
        let anchors: Vec<_> = (0..cast.things.len()).filter(is_anchor).collect();
        let is_moved_object = |body: &&usize| is_retreat && !cast.things[**body].is_hand;
        let names = subjects.iter().filter(is_moved_object).map(|&body| &cast.things[body].name);
        notes.extend(names.map(|name| format!("`{name}` moves after the last release, which is not learned")));
        let stretches = match subjects.first().filter(|_| !is_retreat) {
            Some(&first) => winding::stretches(cast, first, spans.clone(), notes),
            None => vec![Stretch { spans: spans.clone(), quarters: None }],
        };
        // A grip from the first sample that is never let go is the caller's business.
        let is_given = |event: &Event| {
            let released = events[0][index..].iter().any(|(_, later)| later.hand == event.hand && !later.takes_hold);
            event.takes_hold && spans[0][1] == 0 && (!released || event.by_gripper)
        };
        let last = stretches.len() - 1;
        for (part, Stretch { spans, quarters }) in stretches.into_iter().enumerate() {
            let proposed =
                || if subjects.is_empty() { Segmented::default() } else { segment::segment(cast, &subjects, &spans) };
            phases.push(Phase {
                then: then.filter(|event| part == last && !is_given(event)),
                segmented: quarters.unwrap_or_else(proposed),
                extent: subjects.first().map_or(0.0, |&first| travel(cast, first, &spans)),
                spans,
                subjects: subjects.clone(),
                anchors: anchors.clone(),
                is_retreat,
            });
        }
        match then {
            Some(event) if event.takes_hold => {
                // The takes do not show where it goes.
                displaced.extend(event.object.filter(|object| *object >= cast.body_count()));
                held.push(event);
            }
            Some(event) => held.retain(|hold| (hold.hand, hold.object) != (event.hand, event.object)),
            None => {}
        }
    }
    Ok(phases)
}

/// How far the body gets from its start, in the median take.
pub fn travel(cast: &Cast, body: usize, spans: &Spans) -> f64 {
    median(spans.iter().enumerate().map(|(take, &[from, to])| {
        // Not the very furthest, which may be a glitch.
        quantile((from..=to).map(|sample| apart(&cast.pose(body, take, from), &cast.pose(body, take, sample))), 0.99)
    }))
}
