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

    pub fn pinned(&self, rng: &mut Rng, state: &State) -> Self {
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
