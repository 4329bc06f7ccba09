//! A constraint that is ready to evaluate.

use rand::seq::IndexedRandom;
use taskc_ir::{BodyId, CONTACT_DEPTH, Dimension, Interval, Span};
use taskc_kinematics::{Iso, Rotation, Vec3, perpendiculars};

use crate::feature::Feature;
use crate::leaf::{Leaf, Test};
use crate::project::Rows;
use crate::region::{nearest_turn, widened};
use crate::rotation::Rotations;
use crate::scalar::Scalar;
use crate::site::Site;
use crate::state::Wrt;
use crate::{Context, Region, Rng, State};

/// A millimetre and a degree.
const PLACING_LENGTH: f64 = 1e-3;
const PLACING_ANGLE: f64 = 0.017;

#[derive(Clone, Debug)]
pub struct Bound {
    pub span: Span,
    pub(crate) form: Form,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Leaf(Box<Leaf>),
    All(Vec<Bound>),
    Any(Vec<Bound>),
}

/// By how much the worst part of a constraint is missed.
#[derive(Clone, Copy, Debug)]
pub struct Miss {
    /// In tolerances: the constraint holds up to 1.
    pub excess: f64,
    pub amount: f64,
    pub dimension: Dimension,
    pub span: Span,
}

impl Bound {
    pub(crate) fn from_leaf(leaf: Leaf, span: Span) -> Self {
        Self { span, form: Form::Leaf(Box::new(leaf)) }
    }

    /// One that stands in no source and belongs to no arc.
    fn synthetic(test: Test, dimension: Dimension, tolerance: f64) -> Self {
        Self::from_leaf(Leaf { test, dimension, tolerance, during: Interval::exactly(0.0) }, Span::default())
    }

    /// Holds if `rig` is within a millimetre and a degree of `pose`. It stands in no source.
    pub fn placing(rig: usize, pose: Iso) -> [Self; 2] {
        let frame = Site::Fixed { rig, offset: Iso::identity() };
        let anchor = Site::Fixed { rig: 0, offset: pose };
        let feature = Feature::Position(frame.clone());
        let position = Test::Vector { feature, anchor: anchor.clone(), region: Region::point(&Vec3::zeros()) };
        let rotation = Test::Rotation { frame, anchor, set: Rotations::identity() };
        [
            Self::synthetic(position, Dimension::LENGTH, PLACING_LENGTH),
            Self::synthetic(rotation, Dimension::ANGLE, PLACING_ANGLE),
        ]
    }

    /// Holds once the deepest point of an overlap at `state` has left the other body's tangent plane.
    /// `None` if they do not overlap, or by more than `deepest`. It stands in no source.
    pub fn parting(state: &State, bodies: [BodyId; 2], deepest: f64) -> Option<Self> {
        let Context { geometry, tree } = state.context;
        let found = geometry.proximity(tree, state.poses(), bodies, 0.0).filter(|found| found.gap > -deepest)?;
        Some(Self::beyond_plane(state, bodies, found.swapped().point, found.point, found.normal))
    }

    /// Holds once a `point` that is fixed to the second body has passed a plane that is fixed to the first, which goes
    /// through `origin` and faces along `normal`. All three are given in the world at `state`. It stands in no source.
    pub(crate) fn beyond_plane(state: &State, bodies: [BodyId; 2], point: Vec3, origin: Vec3, normal: Vec3) -> Self {
        let [x, y] = perpendiculars(&normal);
        let site = |body: BodyId, place: Vec3| {
            let rig = state.context.geometry.rig(state.context.tree, body);
            let pose = Iso::from_parts(place.into(), Rotation::from_basis_unchecked(&[x, y, normal]));
            Site::Fixed { rig, offset: state.poses()[rig].inv_mul(&pose) }
        };

        let feature = Feature::Position(site(bodies[1], point));
        let region = Region::boxed([Interval::ALL, Interval::ALL, Interval::new(0.0, f64::INFINITY)]);
        let test = Test::Vector { feature, anchor: site(bodies[0], origin), region };
        Self::synthetic(test, Dimension::LENGTH, CONTACT_DEPTH)
    }

    /// Turns a contact whose bodies may not sink into each other into a gap of exactly 0, which pushes both ways.
    pub fn keep_on_surface(&mut self, collide: impl Fn([BodyId; 2]) -> bool) {
        if let Form::Leaf(leaf) = &mut self.form
            && let Test::Scalar { value: Scalar::Gap(bodies), range, .. } = &mut leaf.test
            && range.high == 0.0
            && bodies.pairs().all(collide)
        {
            range.low = 0.0;
        }
    }

    /// What is left for a planner if no sensor is trusted to satisfy it; `None` if that is nothing.
    pub fn without_loads(self) -> Option<Self> {
        let rest = |parts: Vec<Self>| {
            let rest: Vec<_> = parts.into_iter().filter_map(Self::without_loads).collect();
            (!rest.is_empty()).then_some(rest)
        };
        let form = match self.form {
            Form::Leaf(leaf) if matches!(leaf.test, Test::Load(_)) => return None,
            Form::All(parts) if !parts.is_empty() => Form::All(rest(parts)?),
            Form::Any(parts) if !parts.is_empty() => Form::Any(rest(parts)?),
            other => other,
        };
        Some(Self { form, ..self })
    }

    pub fn miss(&self, state: &State) -> Miss {
        let of_none = |excess: f64| Miss { excess, amount: 0.0, dimension: Dimension::NONE, span: self.span };
        let by_excess = |a: &Miss, b: &Miss| a.excess.total_cmp(&b.excess);
        match &self.form {
            Form::Leaf(leaf) => {
                let amount = leaf.amount(state);
                Miss { excess: amount / leaf.tolerance, amount, dimension: leaf.dimension, span: self.span }
            }
            Form::All(parts) => parts.iter().map(|part| part.miss(state)).max_by(by_excess).unwrap_or(of_none(0.0)),
            Form::Any(parts) => Miss {
                span: self.span,
                ..parts.iter().map(|part| part.miss(state)).min_by(by_excess).unwrap_or(of_none(f64::INFINITY))
            },
        }
    }

    pub fn holds(&self, state: &State) -> bool {
        self.miss(state).excess <= 1.0
    }

    /// The worst miss among `bounds`, if there are any.
    pub fn worst<'a>(bounds: impl IntoIterator<Item = &'a Self>, state: &State) -> Option<Miss> {
        bounds.into_iter().map(|bound| bound.miss(state)).max_by(|a, b| a.excess.total_cmp(&b.excess))
    }

    /// The worst excess among `bounds`.
    pub fn excess(bounds: &[Self], state: &State) -> f64 {
        Self::worst(bounds, state).map_or(0.0, |miss| miss.excess)
    }

    /// Returns the excess. Of alternatives, the nearest is followed.
    pub(crate) fn linearise(&self, state: &State, wrt: Wrt, rows: &mut Rows) -> f64 {
        match &self.form {
            Form::Leaf(leaf) => leaf.linearise(state, wrt, rows) / leaf.tolerance,
            Form::All(parts) => parts.iter().map(|part| part.linearise(state, wrt, rows)).fold(0.0, f64::max),
            Form::Any(parts) => {
                let nearest =
                    parts.iter().map(|part| (part.miss(state).excess, part)).min_by(|a, b| a.0.total_cmp(&b.0));
                nearest.map_or(f64::INFINITY, |(_, part)| part.linearise(state, wrt, rows))
            }
        }
    }

    /// A random part of this constraint: one alternative, and one point of each bounded region.
    pub fn pinned(&self, rng: &mut Rng, state: &State) -> Self {
        let form = match &self.form {
            Form::Leaf(leaf) => Form::Leaf(Box::new(leaf.pinned(rng, state))),
            Form::All(parts) => Form::All(parts.iter().map(|part| part.pinned(rng, state)).collect()),
            Form::Any(parts) => Form::Any(parts.choose(rng).map(|part| part.pinned(rng, state)).into_iter().collect()),
        };
        Self { span: self.span, form }
    }

    /// The same with each inequality `tolerances` further inside, or `seconds` for one on time, as far as it has room.
    pub fn tightened(&self, tolerances: f64, seconds: f64) -> Self {
        let each = |parts: &[Self]| parts.iter().map(|part| part.tightened(tolerances, seconds)).collect();
        let form = match &self.form {
            Form::All(parts) => Form::All(each(parts)),
            Form::Any(parts) => Form::Any(each(parts)),
            Form::Leaf(leaf) => {
                let inward = if leaf.dimension == Dimension::TIME { -seconds } else { -tolerances * leaf.tolerance };
                let mut leaf = leaf.clone();
                match &mut leaf.test {
                    Test::Vector { region, .. }
                    | Test::Rotation { set: Rotations::Vector(region) | Rotations::OneWay { region, .. }, .. } => {
                        *region = region.enlarged(inward, inward)
                    }
                    Test::Rotation { set: Rotations::Euler(ranges), .. } => {
                        *ranges = ranges.map(|range| widened(range, inward))
                    }
                    Test::Scalar { range, .. } => *range = widened(*range, inward),
                    Test::Load(_) => {}
                }
                Form::Leaf(leaf)
            }
        };
        Self { span: self.span, form }
    }

    /// Adds the parts that must all hold to `list`.
    pub fn split_into(self, list: &mut Vec<Self>) {
        match self.form {
            Form::All(parts) => parts.into_iter().for_each(|part| part.split_into(list)),
            _ => list.push(self),
        }
    }

    pub(crate) fn leaf(&self) -> Option<&Leaf> {
        match &self.form {
            Form::Leaf(leaf) => Some(leaf),
            Form::All(_) | Form::Any(_) => None,
        }
    }

    /// If it bounds one variable alone: which, and to what range. Of a continuous joint's, the nearest to `q`.
    pub fn variable_range(&self, q: &[f64]) -> Option<(usize, Interval)> {
        let Test::Scalar { value: Scalar::Joint { variable, factor, offset }, range, periodic } = self.leaf()?.test
        else {
            return None;
        };
        if factor == 0.0 {
            return None;
        }
        if periodic && !range.is_part_of_a_turn() {
            return Some((variable, Interval::ALL));
        }

        let value = factor * q[variable] + offset;
        let turns = if periodic { nearest_turn(range, value) - value } else { 0.0 };
        let [a, b] = [range.low, range.high].map(|end| (end - turns - offset) / factor);
        Some((variable, Interval::new(a.min(b), a.max(b))))
    }

    /// The constraint on positions that this one implies over an arc that begins at `start`: a velocity box or cone
    /// with fixed axes that forbids some directions of motion keeps the position from going those ways.
    pub fn implied_by_rate(&self, start: &State) -> Option<Self> {
        let leaf = self.leaf()?;
        let Test::Vector { feature: Feature::Velocity(site), anchor: Site::Fixed { rig: 0, offset }, region } =
            &leaf.test
        else {
            return None;
        };
        let region = reachable_displacements(region)?;

        let at_start = Iso::from_parts(site.pose(start.poses()).translation, offset.rotation);
        let anchor = Site::Fixed { rig: 0, offset: at_start };
        let test = Test::Vector { feature: Feature::Position(site.clone()), anchor, region };
        let tolerance = taskc_ir::Tolerance::default().length;
        Some(Self::from_leaf(Leaf { test, dimension: Dimension::LENGTH, tolerance, during: leaf.during }, self.span))
    }

    /// If it fixes the position or the orientation of a rig in the world: the rig, and whether it is the position.
    pub fn fixes_rig(&self) -> Option<(usize, bool)> {
        let is_point =
            |region: &Region| region.ranges().is_some_and(|ranges| ranges.iter().all(|range| range.width() == 0.0));
        match &self.leaf()?.test {
            Test::Vector {
                feature: Feature::Position(Site::Fixed { rig, .. }),
                anchor: Site::Fixed { rig: 0, .. },
                region,
            } if is_point(region) => Some((*rig, true)),
            Test::Rotation {
                frame: Site::Fixed { rig, .. },
                anchor: Site::Fixed { rig: 0, .. },
                set: Rotations::Vector(region),
            } if is_point(region) => Some((*rig, false)),
            _ => None,
        }
    }
}

/// Where a point can get from the origin with velocities in a region. `None` if that is everywhere, or is not known.
fn reachable_displacements(velocities: &Region) -> Option<Region> {
    // Only a cone that is narrower than a half space is convex.
    if let Some(angles) = velocities.cone_angles().filter(|angles| angles.high < std::f64::consts::FRAC_PI_2) {
        return Some(Region::cone(Interval::new(0.0, angles.high)));
    }

    let ranges = velocities.ranges()?.map(|rate| {
        let low = if rate.low < 0.0 { f64::NEG_INFINITY } else { 0.0 };
        let high = if rate.high > 0.0 { f64::INFINITY } else { 0.0 };
        Interval::new(low, high)
    });
    (ranges != [Interval::ALL; 3]).then(|| Region::boxed(ranges))
}
