//! A constraint that is ready to evaluate.

use rand::RngExt;
use rand::seq::IndexedRandom;
use taskc_ir::{BodyId, CONTACT_DEPTH, Dimension, Interval, Span};
use taskc_kinematics::{Iso, Rotation, Vec3, perpendiculars, unapply};

use crate::feature::Feature;
use crate::load::LoadTest;
use crate::project::Rows;
use crate::region::{Projection, THIN, nearest_turn, sample_or_keep, widened};
use crate::rotation::{Nearest, Rotations};
use crate::scalar::{Scalar, angle_between};
use crate::site::Site;
use crate::state::Wrt;
use crate::{Region, Rng, State, uniform};

/// How many metres a pinned point may be from the present one along an axis that has no bounds.
const ROAMING: f64 = 0.5;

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

#[derive(Clone, Debug)]
pub(crate) struct Leaf {
    pub test: Test,
    pub dimension: Dimension,
    pub tolerance: f64,
    /// When its arc begins and ends, for regions that change with progress.
    pub during: Interval,
}

#[derive(Clone, Debug)]
pub(crate) enum Test {
    Vector {
        feature: Feature,
        anchor: Site,
        region: Region,
    },
    Rotation {
        frame: Site,
        anchor: Site,
        set: Rotations,
    },
    Scalar {
        value: Scalar,
        range: Interval,
        periodic: bool,
    },
    /// It counts as holding.
    Load(LoadTest),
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

/// A vector feature as its anchor sees it.
pub(crate) struct Seen {
    pub anchor: Iso,
    pub world: Vec3,
    pub local: Vec3,
    pub nearest: Projection,
    pub amount: f64,
}

#[inline]
pub(crate) fn see(feature: &Feature, anchor: &Site, region: &Region, state: &State, progress: f64) -> Seen {
    let (anchor, world) = (anchor.pose(state.poses()), feature.value(state));
    let local =
        if feature.is_point() { unapply(&anchor, &world) } else { anchor.rotation.inverse_transform_vector(&world) };
    let nearest = if feature.is_direction() {
        region.project_direction(&local, progress)
    } else {
        region.project(&local, progress)
    };
    let amount =
        if feature.is_direction() { angle_between(&local, &nearest.point) } else { (local - nearest.point).norm() };
    Seen { anchor, world, local, nearest, amount }
}

pub(crate) fn relative_rotation(frame: &Site, anchor: &Site, state: &State) -> Rotation {
    anchor.pose(state.poses()).rotation.inverse() * frame.pose(state.poses()).rotation
}

pub(crate) fn signed_miss(value: f64, range: Interval, periodic: bool) -> f64 {
    let value = if periodic { nearest_turn(range, value) } else { value };
    if value.is_finite() { value - range.clamp(value) } else { f64::MAX }
}

impl Leaf {
    pub fn progress(&self, state: &State) -> f64 {
        if self.during.width() > 0.0 { (state.time - self.during.low) / self.during.width() } else { 1.0 }
    }

    fn amount(&self, state: &State) -> f64 {
        match &self.test {
            Test::Vector { feature, anchor, region } => {
                see(feature, anchor, region, state, self.progress(state)).amount
            }
            Test::Rotation { frame, anchor, set } => {
                set.nearest(&relative_rotation(frame, anchor, state), self.progress(state)).error.norm()
            }
            Test::Scalar { value, range, periodic } => signed_miss(value.value(state), *range, *periodic).abs(),
            Test::Load(_) => 0.0,
        }
    }

    /// Adds the equations that a Newton step must meet, and returns the amount of the miss.
    fn linearise(&self, state: &State, wrt: Wrt, rows: &mut Rows) -> f64 {
        let zero = Vec3::zeros();
        // A radian weighs like the metres that it makes at a hand's length, and so on for the other units.
        let weight = match self.dimension {
            Dimension::ANGLE => 0.3,
            Dimension::LENGTH => 1.0,
            _ => 1e-4 / self.tolerance,
        };
        match &self.test {
            Test::Vector { feature, anchor, region } => {
                let seen = see(feature, anchor, region, state, self.progress(state));
                let mut error = seen.local - seen.nearest.point;
                let mut normals = seen.nearest.normals.as_slice().iter().copied();
                // A direction goes round the sphere, so its normals are carried along that way.
                let hinge = seen
                    .nearest
                    .point
                    .cross(&seen.local)
                    .try_normalize(1e-12)
                    .unwrap_or_else(|| perpendiculars(&seen.nearest.point.normalize())[0]);
                let mut carry = Rotation::identity();
                if feature.is_direction() {
                    error = hinge.cross(&seen.nearest.point) * seen.amount;
                    carry = Rotation::from_scaled_axis(hinge * seen.amount);
                }
                for normal in &mut normals {
                    let (pull, row) =
                        (seen.anchor.rotation * (carry * normal) * weight, rows.push(weight * normal.dot(&error)));
                    feature.add_gradient(state, wrt, &seen.world, &pull, row);
                    match wrt {
                        Wrt::Position if feature.is_point() => {
                            anchor.add_wrench(state, &seen.world, &-pull, &zero, row)
                        }
                        Wrt::Position => anchor.add_wrench(state, &zero, &zero, &pull.cross(&seen.world), row),
                        Wrt::Velocity => {}
                    }
                }
                seen.amount
            }
            Test::Rotation { frame, anchor, set } => {
                let Nearest { error, normals, .. } =
                    set.nearest(&relative_rotation(frame, anchor, state), self.progress(state));
                let axes = anchor.pose(state.poses()).rotation;
                for normal in normals.as_slice().iter().filter(|_| wrt == Wrt::Position) {
                    let (torque, row) = (axes * normal * weight, rows.push(weight * normal.dot(&error)));
                    frame.add_wrench(state, &zero, &zero, &torque, row);
                    anchor.add_wrench(state, &zero, &zero, &-torque, row);
                }
                error.norm()
            }
            Test::Scalar { value, range, periodic } => {
                let miss = signed_miss(value.value(state), *range, *periodic);
                if range.width() <= THIN || miss != 0.0 {
                    value.add_gradient(state, wrt, weight, rows.push(weight * miss));
                }
                miss.abs()
            }
            Test::Load(_) => 0.0,
        }
    }

    fn pinned(&self, rng: &mut Rng, state: &State) -> Self {
        let progress = self.progress(state);
        let test = match self.test.clone() {
            Test::Vector { feature, anchor, region } => {
                let point = region.sample(rng, &see(&feature, &anchor, &region, state, progress).local, progress);
                match Rotation::rotation_between(&Vec3::z(), &point) {
                    _ if !feature.is_direction() && region.ranges().is_none() => {
                        Test::Vector { feature, anchor, region: Region::point(&point) }
                    }
                    _ if let Some(ranges) = region.ranges() => {
                        let roams = feature.is_point() && rng.random();
                        let pin = |axis: usize| match ranges[axis] {
                            range if range.width().is_finite() => Interval::exactly(point[axis]),
                            range if roams => Interval::exactly(
                                range.clamp(point[axis] + uniform(rng, Interval::new(-ROAMING, ROAMING))),
                            ),
                            range => range,
                        };
                        Test::Vector { feature, anchor, region: Region::boxed([0, 1, 2].map(pin)) }
                    }
                    Some(turn) => Test::Vector {
                        feature,
                        anchor: anchor.then(&Iso::from_parts(Vec3::zeros().into(), turn)),
                        region: Region::cone(Interval::exactly(0.0)),
                    },
                    None => Test::Vector { feature, anchor, region },
                }
            }
            Test::Rotation { frame, anchor, set } => {
                let turn = set.sample(rng, &relative_rotation(&frame, &anchor, state), progress);
                Test::Rotation {
                    frame,
                    anchor: anchor.then(&Iso::from_parts(Vec3::zeros().into(), turn)),
                    set: Rotations::identity(),
                }
            }
            Test::Scalar { value, range, periodic } if range.width().is_finite() => {
                Test::Scalar { value, range: Interval::exactly(sample_or_keep(rng, range, 0.0)), periodic }
            }
            other => other,
        };
        Self { test, ..*self }
    }
}

impl Bound {
    /// Holds if `rig` is within a millimetre and a degree of `pose`. It stands in no source.
    pub fn placing(rig: usize, pose: Iso) -> [Self; 2] {
        let (frame, anchor) = (Site::Fixed { rig, offset: Iso::identity() }, Site::Fixed { rig: 0, offset: pose });
        let position = Test::Vector {
            feature: Feature::Position(frame.clone()),
            anchor: anchor.clone(),
            region: Region::point(&Vec3::zeros()),
        };
        let tests = [
            (position, Dimension::LENGTH, 1e-3),
            (Test::Rotation { frame, anchor, set: Rotations::identity() }, Dimension::ANGLE, 0.017),
        ];
        let leaf = |(test, dimension, tolerance)| Leaf { test, dimension, tolerance, during: Interval::exactly(0.0) };
        tests.map(|test| Self { span: Span::default(), form: Form::Leaf(Box::new(leaf(test))) })
    }

    /// Holds once the deepest point of an overlap at `state` has left the other body's tangent plane.
    /// `None` if they do not overlap, or by more than `deepest`. It stands in no source.
    pub fn parting(state: &State, bodies: [BodyId; 2], deepest: f64) -> Option<Self> {
        let (geometry, tree) = (state.context.geometry, state.context.tree);
        let found = geometry.proximity(tree, state.poses(), bodies, 0.0).filter(|found| found.gap > -deepest)?;
        let [x, y] = perpendiculars(&found.normal);
        let site = |body: BodyId, point: Vec3| {
            let (rig, pose) = (
                geometry.rig(tree, body),
                Iso::from_parts(point.into(), Rotation::from_basis_unchecked(&[x, y, found.normal])),
            );
            Site::Fixed { rig, offset: state.poses()[rig].inv_mul(&pose) }
        };
        let (feature, region) = (
            Feature::Position(site(bodies[1], found.swapped().point)),
            Region::boxed([Interval::ALL, Interval::ALL, Interval::new(0.0, f64::INFINITY)]),
        );
        let test = Test::Vector { feature, anchor: site(bodies[0], found.point), region };
        let leaf =
            Leaf { test, dimension: Dimension::LENGTH, tolerance: CONTACT_DEPTH, during: Interval::exactly(0.0) };
        Some(Self { span: Span::default(), form: Form::Leaf(Box::new(leaf)) })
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
            Some(parts.into_iter().filter_map(Self::without_loads).collect::<Vec<_>>()).filter(|rest| !rest.is_empty())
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
                let (mut leaf, inward) = (
                    leaf.clone(),
                    if leaf.dimension == Dimension::TIME { -seconds } else { -tolerances * leaf.tolerance },
                );
                match &mut leaf.test {
                    Test::Vector { region, .. } | Test::Rotation { set: Rotations::Vector(region), .. } => {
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
        if let Form::Leaf(leaf) = &self.form { Some(leaf) } else { None }
    }

    /// If it bounds one variable alone: which, and to what range. Of a continuous joint's, the nearest to `q`.
    pub fn variable_range(&self, q: &[f64]) -> Option<(usize, Interval)> {
        let Test::Scalar { value: Scalar::Joint { variable, factor, offset }, range, periodic } = self.leaf()?.test
        else {
            return None;
        };
        let value = factor * q[variable] + offset;
        let turns = if periodic { nearest_turn(range, value) - value } else { 0.0 };
        let [a, b] = [range.low, range.high].map(|end| (end - turns - offset) / factor);
        let whole_turn = periodic && range.width() >= std::f64::consts::TAU;
        (factor != 0.0).then(|| (variable, if whole_turn { Interval::ALL } else { Interval::new(a.min(b), a.max(b)) }))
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
        let reachable = |rate: Interval| {
            Interval::new(
                if rate.low < 0.0 { f64::NEG_INFINITY } else { 0.0 },
                if rate.high > 0.0 { f64::INFINITY } else { 0.0 },
            )
        };
        let region = match region.cone_angles() {
            Some(angles) if angles.high < std::f64::consts::FRAC_PI_2 => Region::cone(Interval::new(0.0, angles.high)),
            _ => Region::boxed(Some(region.ranges()?.map(reachable)).filter(|ranges| *ranges != [Interval::ALL; 3])?),
        };
        let anchor =
            Site::Fixed { rig: 0, offset: Iso::from_parts(site.pose(start.poses()).translation, offset.rotation) };
        let test = Test::Vector { feature: Feature::Position(site.clone()), anchor, region };
        let leaf = Leaf {
            test,
            dimension: Dimension::LENGTH,
            tolerance: taskc_ir::Tolerance::default().length,
            during: leaf.during,
        };
        Some(Self { span: self.span, form: Form::Leaf(Box::new(leaf)) })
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
