//! One test of a feature against a region: by how much it is missed, and which way is better.

use rand::RngExt;
use taskc_ir::{Dimension, Interval};
use taskc_kinematics::{Iso, Rotation, Vec3, perpendiculars, unapply};

use crate::feature::Feature;
use crate::load::LoadTest;
use crate::project::Rows;
use crate::region::{Projection, THIN, nearest_turn, sample_or_keep};
use crate::rotation::{Nearest, Rotations};
use crate::scalar::{Scalar, angle_between};
use crate::site::Site;
use crate::state::Wrt;
use crate::{Region, Rng, State, uniform};

/// How many metres a pinned point may be from the present one along an axis that has no bounds.
const ROAMING: f64 = 0.5;
/// A radian weighs like the metres that it makes at a hand's length.
const ANGLE_WEIGHT: f64 = 0.3;
/// In any other unit, one tolerance weighs like these metres.
const TOLERANCE_WEIGHT: f64 = 1e-4;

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
    let anchor = anchor.pose(state.poses());
    let world = feature.value(state);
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

impl Seen {
    /// One for each normal of the region that stops the feature.
    #[inline]
    fn add_rows(&self, feature: &Feature, anchor: &Site, state: &State, wrt: Wrt, weight: f64, rows: &mut Rows) {
        let nearest = &self.nearest.point;
        let mut error = self.local - nearest;
        // A direction goes round the sphere, so its normals are transported along that way.
        let mut transport = Rotation::identity();
        if feature.is_direction() {
            let axis = nearest.cross(&self.local).try_normalize(1e-12);
            let axis = axis.unwrap_or_else(|| perpendiculars(&nearest.normalize())[0]);
            error = axis.cross(nearest) * self.amount;
            transport = Rotation::from_scaled_axis(axis * self.amount);
        }

        let zero = Vec3::zeros();
        for normal in self.nearest.normals.as_slice() {
            let pull = self.anchor.rotation * (transport * normal) * weight;
            let row = rows.push(weight * normal.dot(&error));
            feature.add_gradient(state, wrt, &self.world, &pull, row);
            match wrt {
                Wrt::Position if feature.is_point() => anchor.add_wrench(state, &self.world, &-pull, &zero, row),
                Wrt::Position => anchor.add_wrench(state, &zero, &zero, &pull.cross(&self.world), row),
                Wrt::Velocity => {}
            }
        }
    }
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

    pub fn amount(&self, state: &State) -> f64 {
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
    pub fn linearise(&self, state: &State, wrt: Wrt, rows: &mut Rows) -> f64 {
        let weight = match self.dimension {
            Dimension::ANGLE => ANGLE_WEIGHT,
            Dimension::LENGTH => 1.0,
            _ => TOLERANCE_WEIGHT / self.tolerance,
        };
        match &self.test {
            Test::Vector { feature, anchor, region } => {
                let seen = see(feature, anchor, region, state, self.progress(state));
                seen.add_rows(feature, anchor, state, wrt, weight, rows);
                seen.amount
            }
            Test::Rotation { frame, anchor, set } => {
                let Nearest { error, normals, .. } =
                    set.nearest(&relative_rotation(frame, anchor, state), self.progress(state));
                if wrt == Wrt::Position {
                    let zero = Vec3::zeros();
                    let world_from_anchor = anchor.pose(state.poses()).rotation;
                    for normal in normals.as_slice() {
                        let torque = world_from_anchor * normal * weight;
                        let row = rows.push(weight * normal.dot(&error));
                        frame.add_wrench(state, &zero, &zero, &torque, row);
                        anchor.add_wrench(state, &zero, &zero, &-torque, row);
                    }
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

    /// The same with its region narrowed to one random member.
    pub fn pinned(&self, rng: &mut Rng, state: &State) -> Self {
        let progress = self.progress(state);
        let test = match self.test.clone() {
            Test::Vector { feature, anchor, region } => {
                let point = region.sample(rng, &see(&feature, &anchor, &region, state, progress).local, progress);
                if let Some(ranges) = region.ranges() {
                    let roams = feature.is_point() && rng.random();
                    Test::Vector { feature, anchor, region: pinned_box(ranges, &point, roams, rng) }
                } else if !feature.is_direction() {
                    Test::Vector { feature, anchor, region: Region::point(&point) }
                } else if let Some(turn) = Rotation::rotation_between(&Vec3::z(), &point) {
                    let anchor = anchor.then(&Iso::from_parts(Vec3::zeros().into(), turn));
                    Test::Vector { feature, anchor, region: Region::cone(Interval::exactly(0.0)) }
                } else {
                    Test::Vector { feature, anchor, region }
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

/// Each bounded axis is pinned to `point`. An unbounded one stays free, or if it `roams` is pinned somewhere near.
fn pinned_box(mut ranges: [Interval; 3], point: &Vec3, roams: bool, rng: &mut Rng) -> Region {
    for (axis, range) in ranges.iter_mut().enumerate() {
        if range.width().is_finite() {
            *range = Interval::exactly(point[axis]);
        } else if roams {
            *range = Interval::exactly(range.clamp(point[axis] + uniform(rng, Interval::new(-ROAMING, ROAMING))));
        }
    }
    Region::boxed(ranges)
}
