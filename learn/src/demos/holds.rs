//! When hands take hold and let go: from a gripper's signal, or from an object that moves as one with a hand.

use taskc_kinematics::unapply;

use super::cast::{Cast, Origin};
use super::least;
use super::path::apart;
use super::tuning::{SLIP, STILL};

/// A gripper that closes no further than this from an object of the scene closes on it.
const WITHIN_FINGERS: f64 = 0.03;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    pub hand: usize,
    pub object: Option<usize>,
    pub takes_hold: bool,
    pub by_gripper: bool,
}

impl Event {
    pub fn described(&self, cast: &Cast) -> String {
        let verb = if self.takes_hold { "grasps" } else { "lets go of" };
        let object = self.object.map_or("something".to_owned(), |object| format!("`{}`", cast.things[object].name));
        format!("`{}` {verb} {object}", cast.things[self.hand].name)
    }
}

/// A hold that lasts from the first sample or to the last has its event there.
pub fn events(cast: &Cast, take: usize) -> Vec<(usize, Event)> {
    let last = cast.takes[take].times.len() - 1;
    let (hands, objects): (Vec<_>, Vec<_>) = (0..cast.body_count()).partition(|&body| cast.things[body].is_hand);
    let all: Vec<Carry> = objects.iter().flat_map(|&object| unbroken(cast, take, &hands, object)).collect();
    let mut events = Vec::new();
    for hand in hands {
        let carries: Vec<_> = all.iter().filter(|it| it.hand == hand).map(|it| (it.span, it.object)).collect();
        let closed = cast.body(take, hand).gripper.as_deref().and_then(crate::gripper::closed);
        let holds: Vec<_> = match &closed {
            Some(closed) => {
                let hold = |[from, to]: [usize; 2]| {
                    let carried = carries.iter().find(|([start, end], _)| (from..=to).contains(&start.midpoint(*end)));
                    ([from, to], carried.map(|carry| carry.1).or_else(|| between_fingers(cast, take, hand, from)))
                };
                runs(closed).map(hold).collect()
            }
            None => carries.iter().map(|&(span, object)| (span, Some(object))).collect(),
        };
        for ([from, to], object) in holds {
            let event = Event { hand, object, takes_hold: true, by_gripper: closed.is_some() };
            let leaves = |held: usize, end: usize| {
                let grip = |sample| grip(cast, take, hand, object.unwrap_or(hand), sample);
                event.by_gripper && held != end
                    || apart(&grip(held), &grip(end)) > slip(cast, hand, object.unwrap_or(hand))
            };
            events.push((if leaves(from, 0) { from } else { 0 }, event));
            events.extend(leaves(to, last).then_some((to, Event { takes_hold: false, ..event })));
        }
    }
    // In a handover, the taker holds before the giver lets go.
    events.sort_by_key(|(sample, event)| (*sample, !event.takes_hold));
    events
}

fn slip(cast: &Cast, hand: usize, object: usize) -> f64 {
    SLIP + 3.0 * cast.things[hand].noise.hypot(cast.things[object].noise)
}

/// The first and last index of each run of `true`.
fn runs(states: &[bool]) -> impl Iterator<Item = [usize; 2]> {
    let starts = (0..states.len()).filter(|&index| states[index] && (index == 0 || !states[index - 1]));
    starts.map(|from| [from, from + states[from..].iter().take_while(|&&state| state).count() - 1])
}

/// The object as the hand sees it. Without both orientations, only their distance can stay the same.
fn grip(cast: &Cast, take: usize, hand: usize, object: usize, sample: usize) -> taskc_kinematics::Iso {
    let seen = cast.pose(hand, take, sample).inv_mul(&cast.pose(object, take, sample));
    if cast.things[hand].oriented && cast.things[object].oriented {
        return seen;
    }
    taskc_kinematics::Iso::translation(seen.translation.vector.norm(), 0.0, 0.0)
}

struct Carry {
    hand: usize,
    object: usize,
    span: [usize; 2],
}

/// All hands' carries of the object. It is not let go between two of them if it moves on, or passes from hand to hand.
fn unbroken(cast: &Cast, take: usize, hands: &[usize], object: usize) -> Vec<Carry> {
    let of_hand =
        |&hand: &usize| carries(cast, take, hand, object).into_iter().map(move |span| Carry { hand, object, span });
    let mut found: Vec<Carry> = hands.iter().flat_map(of_hand).collect();
    found.sort_by_key(|carry| carry.span);
    let mut all = Vec::<Carry>::new();
    for mut next in found {
        let Some(before) = all.iter_mut().max_by_key(|it| it.span[1]).filter(|it| it.span[1] < next.span[0]) else {
            all.push(next);
            continue;
        };
        let (end, start) = (before.span[1], next.span[0]);
        let holds = |hand: usize, at: usize, sample: usize| {
            apart(&grip(cast, take, hand, object, at), &grip(cast, take, hand, object, sample))
                < slip(cast, hand, object)
        };
        let parted = (end..=start).take_while(|&sample| holds(before.hand, end, sample)).last().unwrap_or(end);
        let met = (end..=start).rev().take_while(|&sample| holds(next.hand, start, sample)).last().unwrap_or(start);
        let moves = apart(&cast.pose(object, take, end), &cast.pose(object, take, start)) > 2.0 * cast.still(object);
        if before.hand == next.hand && (moves || parted == start) {
            before.span[1] = next.span[1];
            continue;
        }
        if before.hand != next.hand && (moves || met <= parted) {
            (before.span[1], next.span[0]) = (met.midpoint(parted), met.midpoint(parted));
        }
        all.push(next);
    }
    all
}

/// A note for each gripper whose signal shows nothing.
pub fn idle_grippers(cast: &Cast) -> impl Iterator<Item = String> {
    let is_idle = |&body: &usize| {
        let signal = |take: usize| cast.body(take, body).gripper.as_deref();
        (0..cast.takes.len()).all(|take| signal(take).is_some_and(|signal| crate::gripper::closed(signal).is_none()))
    };
    let note =
        |body: usize| format!("the gripper of `{}` hardly moves, so its signal shows no grasp", cast.things[body].name);
    (0..cast.body_count()).filter(is_idle).map(note)
}

/// The stretches over which the object moves, and moves with the hand.
fn carries(cast: &Cast, take: usize, hand: usize, object: usize) -> Vec<[usize; 2]> {
    let count = cast.takes[take].times.len();
    let (still, slip, at_rest) =
        (cast.still(object), slip(cast, hand, object), STILL / 4.0 + cast.things[object].noise);
    let moved = |a, b| apart(&cast.pose(object, take, a), &cast.pose(object, take, b));
    let (mut carries, mut rest) = (Vec::<[usize; 2]>::new(), 0);
    while let Some(moving) = (rest..count).find(|&sample| moved(rest, sample) > still) {
        let held = grip(cast, take, hand, object, moving);
        let holds = |&sample: &usize| apart(&held, &grip(cast, take, hand, object, sample)) < slip;
        let parted = (moving..count).take_while(holds).last().unwrap_or(moving);
        if (moving..=parted).any(|sample| moved(moving, sample) > 2.0 * slip) {
            // As near as noise allows to where the object left its rest, and to where it found the next.
            let met = (rest..moving).rev().take_while(holds).last().unwrap_or(moving);
            let from = (met..moving).rev().find(|&sample| moved(met, sample) < at_rest).unwrap_or(met);
            let arriving = (moving..parted).rev().find(|&sample| moved(parted, sample) > still).unwrap_or(moving);
            let to = (arriving..parted).find(|&sample| moved(parted, sample) < at_rest).unwrap_or(parted);
            match carries.last_mut() {
                // The grip slipped, but the object never came to rest.
                Some(before) if from <= before[1] + count / 50 => before[1] = to,
                _ => carries.push([from, to]),
            }
        }
        rest = parted;
    }
    carries
}

fn between_fingers(cast: &Cast, take: usize, hand: usize, sample: usize) -> Option<usize> {
    let gaps = cast.things.iter().enumerate().filter(|(_, thing)| !matches!(thing.origin, Origin::Body(_))).filter_map(
        |(index, thing)| {
            let point = unapply(&cast.pose(index, take, sample), &cast.point(hand, take, sample));
            let gaps =
                thing.shape.as_ref()?.parts.iter().map(|part| part.solid.point_gap(&unapply(&part.pose, &point)).0);
            Some((index, gaps.fold(f64::INFINITY, f64::min)))
        },
    );
    least(gaps.filter(|(_, gap)| *gap < WITHIN_FINGERS), |(_, gap)| *gap).map(|(thing, _)| thing)
}
