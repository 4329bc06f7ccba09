//! Candidate constraints for one node or arc, and their bounds.

mod bounds;
mod direction;
mod position;

use taskc_constraints::Family;
use taskc_ir::Dimension;
use taskc_kinematics::{Iso, Vec3};

use super::cast::{Cast, Origin, Spot, SpotKind};
use super::phase::Phase;
use super::tuning::TURNING;
use super::{derived, median};

pub use bounds::Bounds;
pub use direction::up_axis;
pub use position::around_centre;

/// Candidates are compared on this many samples of each take, and the chosen ones bounded on all.
const THIN: usize = 24;
/// Of a large scene, only the nearest frames are tried.
const MOST_ANCHORS: usize = 12;

#[derive(Clone, Debug, PartialEq)]
pub enum Anchor {
    World,
    Spot(Spot),
    /// At the spot, with the world's axes: for things whose own heading does not matter.
    Level(Spot),
    /// The subject as it was when the arc began.
    Initial,
    InitialLevel,
}

#[derive(Clone, Debug)]
pub enum Form {
    /// `free` coordinates are unbounded. A shell's radius has a lower bound too.
    Position {
        family: Family,
        offset: Iso,
        free: [bool; 3],
        shell: bool,
    },
    /// The angle between the subject's `axis` and the anchor's `toward`. A tilt is measured from the vertical.
    Direction {
        axis: Vec3,
        toward: Vec3,
        band: bool,
        tilt: bool,
    },
    Force {
        axis: usize,
    },
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub subject: Spot,
    pub anchor: Anchor,
    pub form: Form,
    /// How far the takes stray: half the widest bounded range, or a cone's angle.
    pub stray: f64,
    /// The least is the best of its kind.
    pub cost: f64,
}

/// The samples of an arc, or of the node at its end.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub cast: &'a Cast<'a>,
    pub phase: &'a Phase,
    pub spans: &'a [[usize; 2]],
    pub is_node: bool,
    pub thin: bool,
}

impl Anchor {
    pub fn is_initial(&self) -> bool {
        matches!(self, Self::Initial | Self::InitialLevel)
    }

    pub fn spot(&self) -> Option<&Spot> {
        if let Self::Spot(spot) | Self::Level(spot) = self { Some(spot) } else { None }
    }

    /// How much better than a plain frame of a known thing it must fit to be preferred, from 1 up.
    fn handicap(&self, cast: &Cast) -> f64 {
        match self {
            Self::Spot(spot) if cast.things[spot.thing].origin == Origin::Site => 1.6,
            Self::Spot(spot) => spot.handicap(),
            Self::Level(spot) => 1.5 * spot.handicap(),
            Self::World | Self::InitialLevel => 2.4,
            Self::Initial => 3.0,
        }
    }
}

impl Spot {
    fn handicap(&self) -> f64 {
        match self.kind {
            SpotKind::Own => 1.0,
            SpotKind::Declared(_) => 0.95,
            SpotKind::Contact(_) => 0.9,
            SpotKind::Pivot => 1.5,
        }
    }
}

impl View<'_> {
    pub fn samples(&self, take: usize) -> impl Iterator<Item = usize> + use<> {
        let [from, to] = self.spans[take];
        let step = if self.thin { (to - from) / THIN + 1 } else { 1 };
        (if self.is_node { to } else { from }..to).step_by(step).chain([to])
    }

    /// The subject's poses in the anchor, take by take.
    pub fn seen(&self, subject: &Spot, anchor: &Anchor) -> Vec<Vec<Iso>> {
        let of_take = |take: usize| {
            let pose = |spot: &Spot, sample| self.cast.pose(spot.thing, take, sample) * spot.offset;
            let initial = pose(subject, self.spans[take][0]);
            let anchor = |sample| match anchor {
                Anchor::World => Iso::identity(),
                Anchor::Spot(spot) => pose(spot, sample),
                Anchor::Level(spot) => pose(spot, sample).translation.into(),
                Anchor::Initial => initial,
                Anchor::InitialLevel => initial.translation.into(),
            };
            self.samples(take).map(|sample| anchor(sample).inv_mul(&pose(subject, sample))).collect()
        };
        (0..self.spans.len()).map(of_take).collect()
    }

    /// By how much the median take turns a body from one end of the arc to the other.
    fn turn(&self, body: usize) -> f64 {
        let rotation = |take, sample| self.cast.pose(body, take, sample).rotation;
        median(
            self.spans.iter().enumerate().map(|(take, &[from, to])| rotation(take, from).angle_to(&rotation(take, to))),
        )
    }

    /// Everything that the subject may be constrained against, the nearest things first.
    pub fn anchors(&self, subject: usize) -> Vec<Anchor> {
        let (cast, end) = (self.cast, self.spans[0][1]);
        let leaders = self.phase.subjects.iter().take_while(|&&other| other != subject);
        let mut spots: Vec<_> = self.phase.anchors.iter().chain(leaders).flat_map(|&thing| cast.spots(thing)).collect();
        let distance = |spot: &Spot| {
            ((cast.pose(spot.thing, 0, end) * spot.offset).translation.vector - cast.point(subject, 0, end)).norm()
        };
        spots.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        let mut anchors = Vec::new();
        for spot in spots.into_iter().take(MOST_ANCHORS) {
            let thing = &cast.things[spot.thing];
            anchors.extend(thing.oriented.then(|| Anchor::Spot(spot.clone())));
            anchors.extend((thing.origin != Origin::Site).then_some(Anchor::Level(spot)));
        }
        anchors.push(Anchor::InitialLevel);
        anchors.extend(cast.things[subject].oriented.then_some(Anchor::Initial));
        anchors
    }

    /// For each subject at most one position, one tilt and one heading; and on an arc a force.
    pub fn rules(&self, with_initial: bool) -> Vec<Rule> {
        let mut rules = Vec::new();
        for &subject in &self.phase.subjects {
            let mut anchors = self.anchors(subject);
            anchors.retain(|anchor| with_initial || !anchor.is_initial());
            let oriented = self.cast.things[subject].oriented;
            let pivot =
                (!self.is_node && self.turn(subject) > TURNING).then(|| derived::pivot(self, subject)).flatten();
            let spots: Vec<_> = self.cast.spots(subject).chain(pivot).collect();
            let plain = spots.iter().flat_map(|spot| anchors.iter().map(|anchor| (spot.clone(), anchor.clone())));
            let touched = self.phase.anchors.iter().filter_map(|&other| derived::contact(self, subject, other));
            let pairs = plain.chain(touched.map(|[own, other]| (own, Anchor::Spot(other))));
            rules.extend(position::best(self, pairs));
            if oriented {
                rules.extend(direction::best(self, subject, &anchors));
            }
        }
        rules.extend((0..self.cast.body_count()).filter_map(|body| self.force(body)));
        rules
    }

    /// A push along one of the body's axes that lasts the whole arc, from a sensor that reads about zero at first.
    fn force(&self, body: usize) -> Option<Rule> {
        let forces = (0..self.spans.len()).map(|take| self.cast.body(take, body).force.as_ref());
        let forces: Vec<_> = forces.collect::<Option<_>>().filter(|_| !self.is_node)?;
        let push = forces[0][self.spans[0][0].midpoint(self.spans[0][1])];
        let form = Form::Force { axis: push.iamax() };
        let rule =
            Rule { subject: Spot::own(body), anchor: Anchor::Spot(Spot::own(body)), form, stray: 0.0, cost: 0.0 };
        let bound = View { thin: false, ..*self }.bounds(&rule)[0].bound;
        (!bound.contains(0.0) && forces.iter().all(|force| force[0].norm() < 0.25 * push.amax())).then_some(rule)
    }
}

impl Rule {
    pub fn dimension(&self) -> Dimension {
        match self.form {
            Form::Position { .. } => Dimension::LENGTH,
            Form::Direction { .. } => Dimension::ANGLE,
            Form::Force { .. } => Dimension::FORCE,
        }
    }

    pub fn is_position(&self) -> bool {
        matches!(self.form, Form::Position { .. })
    }

    pub fn is_tilt(&self) -> bool {
        matches!(self.form, Form::Direction { tilt: true, .. })
    }

    /// Whether both bound the same aspect of the same thing.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.subject.thing, self.dimension(), self.is_tilt())
            == (other.subject.thing, other.dimension(), other.is_tilt())
    }
}
