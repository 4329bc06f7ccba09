//! Grasp detection: from a gripper's signal, or from an object that moves as one with a hand.

use taskc_fitting::least;
use taskc_kinematics::{Iso, unapply};

use super::dataset::{Dataset, Origin};
use super::geometry::pose_distance;
use super::statistics::smallest;
use super::tuning::{SLIP, STILL};
use crate::gripper;

/// A gripper that closes no further than this from an object of the scene closes on it.
const WITHIN_FINGERS: f64 = 0.03;
/// Two carries are one if less than the take's length over this lies between them.
const GAP_DIVISOR: usize = 50;

/// A grasp or a release.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GraspEvent {
    pub hand: usize,
    pub object: Option<usize>,
    pub is_grasp: bool,
    /// Whether a gripper's signal shows it, and not only the object's motion.
    pub by_gripper: bool,
}

impl GraspEvent {
    pub fn describe(&self, data: &Dataset) -> String {
        let verb = if self.is_grasp { "grasps" } else { "lets go of" };
        let object = match self.object {
            Some(object) => format!("`{}`", data.entities[object].name),
            None => "something".to_owned(),
        };
        format!("`{}` {verb} {object}", data.entities[self.hand].name)
    }

    pub fn is_same_hold(&self, other: &Self) -> bool {
        self.hand == other.hand && self.object == other.object
    }
}

/// The samples over which an object moves with a hand.
struct Carry {
    hand: usize,
    object: usize,
    from: usize,
    to: usize,
}

/// The samples over which a hand holds something, which may be unknown.
struct Hold {
    object: Option<usize>,
    from: usize,
    to: usize,
}

/// A hand and an object in one take.
struct Grip<'a> {
    data: &'a Dataset<'a>,
    take: usize,
    hand: usize,
    object: usize,
}

impl Grip<'_> {
    /// Without both orientations, only the distance between the two can stay the same.
    fn hand_from_object(&self, sample: usize) -> Iso {
        let Self { data, take, hand, object } = *self;
        let relative = data.pose(hand, take, sample).inv_mul(&data.pose(object, take, sample));
        if data.entities[hand].oriented && data.entities[object].oriented {
            relative
        } else {
            Iso::translation(relative.translation.vector.norm(), 0.0, 0.0)
        }
    }

    /// How far the object moves in the hand between two samples.
    fn slip(&self, from: usize, to: usize) -> f64 {
        pose_distance(&self.hand_from_object(from), &self.hand_from_object(to))
    }

    fn allowed_slip(&self) -> f64 {
        SLIP + 3.0 * self.data.entities[self.hand].noise.hypot(self.data.entities[self.object].noise)
    }

    /// The last of `samples` up to which the object stays where it is in the hand at `start`; or else `start`.
    fn holds_until(&self, start: usize, samples: impl Iterator<Item = usize>) -> usize {
        let held = self.hand_from_object(start);
        let allowed = self.allowed_slip();
        let still_held = |&sample: &usize| pose_distance(&held, &self.hand_from_object(sample)) < allowed;
        samples.take_while(still_held).last().unwrap_or(start)
    }

    /// The stretches over which the object moves, and moves with the hand.
    fn carries(&self) -> Vec<Carry> {
        let Self { data, take, hand, object } = *self;
        let count = data.takes[take].times.len();
        let threshold = data.motion_threshold(object);
        let at_rest = STILL / 4.0 + data.entities[object].noise;
        let carried_distance = 2.0 * self.allowed_slip();
        let moved = |from, to| data.displacement(object, take, from, to);

        let mut carries: Vec<Carry> = Vec::new();
        let mut resting = 0;
        while let Some(moving) = (resting..count).find(|&sample| moved(resting, sample) > threshold) {
            let parted = self.holds_until(moving, moving..count);
            if (moving..=parted).any(|sample| moved(moving, sample) > carried_distance) {
                // As near as noise allows to where the object left its rest, and to where it found the next.
                let met = self.holds_until(moving, (resting..moving).rev());
                let from = (met..moving).rfind(|&sample| moved(met, sample) < at_rest).unwrap_or(met);
                let arriving = (moving..parted).rfind(|&sample| moved(parted, sample) > threshold).unwrap_or(moving);
                let to = (arriving..parted).find(|&sample| moved(parted, sample) < at_rest).unwrap_or(parted);

                match carries.last_mut() {
                    // The grip slipped, but the object never came to rest.
                    Some(previous) if from <= previous.to + count / GAP_DIVISOR => previous.to = to,
                    _ => carries.push(Carry { hand, object, from, to }),
                }
            }
            resting = parted;
        }
        carries
    }
}

/// The take's events in order, each with its sample. A hold from the first sample has its grasp there, and one that
/// lasts to the last has no release.
pub fn events(data: &Dataset, take: usize) -> Vec<(usize, GraspEvent)> {
    let last_sample = data.takes[take].times.len() - 1;
    let (hands, objects): (Vec<_>, Vec<_>) = (0..data.body_count()).partition(|&body| data.entities[body].is_hand);
    let carries: Vec<Carry> = objects.iter().flat_map(|&object| joined_carries(data, take, &hands, object)).collect();

    let mut events = Vec::new();
    for hand in hands {
        let own_carries: Vec<_> = carries.iter().filter(|carry| carry.hand == hand).collect();
        let closed = data.body(take, hand).gripper.as_deref().and_then(gripper::closed);
        let by_gripper = closed.is_some();
        let holds = match &closed {
            Some(closed) => holds_by_signal(data, take, hand, closed, &own_carries),
            None => own_carries.iter().map(|it| Hold { object: Some(it.object), from: it.from, to: it.to }).collect(),
        };

        for Hold { object, from, to } in holds {
            let grip = Grip { data, take, hand, object: object.unwrap_or(hand) };
            // A hand that stays on a resting object up to an end of the take holds it all that time.
            let is_free_at =
                |end: usize, held: usize| (by_gripper && held != end) || grip.slip(held, end) > grip.allowed_slip();

            let grasp = GraspEvent { hand, object, is_grasp: true, by_gripper };
            events.push((if is_free_at(0, from) { from } else { 0 }, grasp));
            if is_free_at(last_sample, to) {
                events.push((to, GraspEvent { is_grasp: false, ..grasp }));
            }
        }
    }

    // In a handover, the taker holds before the giver lets go.
    events.sort_by_key(|(sample, event)| (*sample, !event.is_grasp));
    events
}

/// A hold for each run of samples at which the gripper is closed.
fn holds_by_signal(data: &Dataset, take: usize, hand: usize, closed: &[bool], carries: &[&Carry]) -> Vec<Hold> {
    let mut holds = Vec::new();
    let mut from = 0;
    for run in closed.chunk_by(|a, b| a == b) {
        let to = from + run.len() - 1;
        if run[0] {
            let carry = carries.iter().find(|carry| (from..=to).contains(&carry.from.midpoint(carry.to)));
            let object = carry.map(|carry| carry.object).or_else(|| object_between_fingers(data, take, hand, from));
            holds.push(Hold { object, from, to });
        }
        from = to + 1;
    }
    holds
}

/// All hands' carries of the object. It is not let go between two of them if it moves on, or passes from hand to hand.
fn joined_carries(data: &Dataset, take: usize, hands: &[usize], object: usize) -> Vec<Carry> {
    let grip = |hand: usize| Grip { data, take, hand, object };
    let mut carries: Vec<Carry> = hands.iter().flat_map(|&hand| grip(hand).carries()).collect();
    carries.sort_by_key(|carry| (carry.from, carry.to));

    let mut joined: Vec<Carry> = Vec::new();
    for mut next in carries {
        let latest = joined.iter_mut().max_by_key(|carry| carry.to);
        if let Some(previous) = latest.filter(|latest| latest.to < next.from) {
            let gap = previous.to..=next.from;
            let parted = grip(previous.hand).holds_until(previous.to, gap.clone());
            let met = grip(next.hand).holds_until(next.from, gap.rev());
            let moves_in_gap =
                data.displacement(object, take, previous.to, next.from) > 2.0 * data.motion_threshold(object);

            if previous.hand == next.hand {
                if moves_in_gap || parted == next.from {
                    previous.to = next.to;
                    continue;
                }
            } else if moves_in_gap || met <= parted {
                let handover = met.midpoint(parted);
                previous.to = handover;
                next.from = handover;
            }
        }
        joined.push(next);
    }
    joined
}

/// The nearest solid that the hand is on, of those whose motion was not recorded.
fn object_between_fingers(data: &Dataset, take: usize, hand: usize, sample: usize) -> Option<usize> {
    let gap_to = |index: usize| {
        let hand_in_object = unapply(&data.pose(index, take, sample), &data.position(hand, take, sample));
        let parts = &data.entities[index].shape.as_ref()?.parts;
        Some(smallest(parts.iter().map(|part| part.solid.point_gap(&unapply(&part.pose, &hand_in_object)).0)))
    };

    let near = (0..data.entities.len())
        .filter(|&index| data.entities[index].origin != Origin::Body)
        .filter_map(|index| Some((index, gap_to(index)?)))
        .filter(|(_, gap)| *gap < WITHIN_FINGERS);
    least(near, |(_, gap)| *gap).map(|(index, _)| index)
}

/// A note for each gripper whose signal shows nothing in any take.
pub fn idle_gripper_notes(data: &Dataset) -> Vec<String> {
    let mut notes = Vec::new();
    for body in 0..data.body_count() {
        let is_idle_in = |take: usize| {
            data.body(take, body).gripper.as_deref().is_some_and(|opening| gripper::closed(opening).is_none())
        };
        if (0..data.takes.len()).all(is_idle_in) {
            let name = &data.entities[body].name;
            notes.push(format!("the gripper of `{name}` hardly moves, so its signal shows no grasp"));
        }
    }
    notes
}
