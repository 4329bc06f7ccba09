//! Task Space Regions: boxes in position and Euler angles, in the frame that makes them smallest.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::Matrix3;
use taskc_constraints::{Rng, uniform};
use taskc_ir::{Dimension, Interval};
use taskc_kinematics::{Iso, Rotation, Vec3, perpendiculars};
use taskc_source::Rounding;

const NAMES: [&str; 6] = ["x", "y", "z", "roll", "pitch", "yaw"];
const ROLL: usize = 3;
const PITCH: usize = 4;
const YAW: usize = 5;
/// The descent tries random turns of up to these radians, and ends after so many without a gain.
const LARGEST_TURN: f64 = 0.3;
const PATIENCE: usize = 500;
/// A gain leaves less than this share of the volume.
const GAIN: f64 = 0.999;
/// Only yaw can go all the way round, so a box in which another angle is wide and the widest counts as this much
/// larger.
const AWKWARD_PENALTY: f64 = 1.2;
/// A frame with the reference's own axes is kept unless another makes the box this many times smaller. What a person
/// shows is never quite straight, but the geometry usually is.
const PLAIN_BONUS: f64 = 2.0;
/// Each length and each angle counts as at least this much wider, or one flat side would make any box empty.
const LENGTH_PADDING: f64 = 3e-3;
const ANGLE_PADDING: f64 = 0.05;
/// A range of lengths that is wider than this is written in whole millimetres.
const ROOMY: f64 = 0.015;
/// An angle that spans this share of all its values is left free.
const NEARLY_WHOLE: f64 = 0.9;

/// The coordinates whose box is to be small.
#[derive(Clone, Copy, PartialEq)]
pub enum Coordinates {
    All,
    Angles,
}

#[derive(Clone)]
pub struct Tsr {
    anchor: Iso,
    offset: Rotation,
    pub bounds: [Interval; 6],
}

pub fn random_vector(rng: &mut Rng, half: f64) -> Vec3 {
    Vec3::from_fn(|_, _| uniform(rng, Interval::new(-half, half)))
}

/// A uniform angle of at most `most` about a uniform axis, which is densest near no turn at all.
pub fn random_turn(rng: &mut Rng, most: f64) -> Rotation {
    let axis = std::iter::repeat_with(|| random_vector(rng, 1.0)).find(|axis| (1e-3..1.0).contains(&axis.norm()));
    Rotation::from_scaled_axis(axis.unwrap_or(Vec3::z()).normalize() * uniform(rng, Interval::new(0.0, most)))
}

fn turned(rotation: Rotation) -> Iso {
    Iso::from_parts(Vec3::zeros().into(), rotation)
}

/// A region, and what it counts for.
#[derive(Clone)]
struct Trial {
    tsr: Tsr,
    volume: f64,
}

impl Trial {
    fn beats(&self, other: &Self) -> bool {
        self.volume < GAIN * other.volume
    }

    fn or_better(self, other: Self) -> Self {
        if other.beats(&self) { other } else { self }
    }
}

/// Random volume descent (Li and Berenson, 2016): the anchor is turned at random, and stays if the box gets smaller.
struct Descent<'a> {
    poses: &'a [Iso],
    mean_rotation: Rotation,
    coordinates: Coordinates,
    length_padding: f64,
}

impl Descent<'_> {
    /// The offset puts the mean rotation at the angles 0.
    fn trial(&self, anchor: Rotation) -> Trial {
        let anchor = Rounding::COARSE.snap(&turned(anchor));
        let offset = Rounding::COARSE.snap(&turned(anchor.rotation.inverse() * self.mean_rotation)).rotation;
        let tsr = Tsr { anchor, offset, bounds: [Interval::ALL; 6] }.fitted(self.poses);

        let widths = tsr.bounds.map(|range| range.width());
        let first = if self.coordinates == Coordinates::All { 0 } else { ROLL };
        let padded = |index: usize| widths[index] + if index < ROLL { self.length_padding } else { ANGLE_PADDING };
        let volume: f64 = (first..6).map(padded).product();
        let is_awkward = widths[ROLL].max(widths[PITCH]) > widths[YAW].max(PI / 4.0);
        Trial { tsr, volume: if is_awkward { volume * AWKWARD_PENALTY } else { volume } }
    }

    /// With each of the reference's own axes as z.
    fn best_plain(&self) -> Trial {
        let quarter_turn = |axis: Vec3| self.trial(Rotation::from_scaled_axis(axis * FRAC_PI_2));
        self.trial(Rotation::identity()).or_better(quarter_turn(Vec3::x())).or_better(quarter_turn(Vec3::y()))
    }

    fn run(&self, mut best: Trial, rng: &mut Rng) -> Trial {
        let mut failures = 0;
        while failures < PATIENCE {
            let trial = self.trial(best.tsr.anchor.rotation * random_turn(rng, LARGEST_TURN));
            if trial.beats(&best) {
                best = trial;
                failures = 0;
            } else {
                failures += 1;
            }
        }
        best
    }
}

/// With z along the principal axis of some rotation vectors.
fn principal_frame(turns: &[Vec3]) -> Rotation {
    let eigen = turns.iter().map(|turn| turn * turn.transpose()).sum::<Matrix3<f64>>().symmetric_eigen();
    let z = Vec3::from(eigen.eigenvectors.column(eigen.eigenvalues.imax()));
    let [x, y] = perpendiculars(&z);
    Rotation::from_basis_unchecked(&[x, y, z])
}

impl Tsr {
    /// The smallest around `poses`. Its lengths are going to grow by about `room`.
    pub fn around(poses: &[Iso], coordinates: Coordinates, room: f64, rng: &mut Rng) -> Self {
        let middle = &poses[poses.len() / 2];
        let turns: Vec<Vec3> =
            poses.iter().map(|pose| (pose.rotation * middle.rotation.inverse()).scaled_axis()).collect();
        let mean_rotation =
            Rotation::from_scaled_axis(turns.iter().sum::<Vec3>() / turns.len() as f64) * middle.rotation;
        let descent = Descent { poses, mean_rotation, coordinates, length_padding: LENGTH_PADDING.max(room) };

        let plain = descent.best_plain();
        let best = descent.run(plain.clone().or_better(descent.trial(principal_frame(&turns))), rng);
        let mut tsr = if plain.volume <= PLAIN_BONUS * best.volume { plain.tsr } else { best.tsr };

        // Along turned axes, coordinates from a distant origin would tell a reader nothing.
        if coordinates == Coordinates::All && tsr.anchor.rotation.angle() > 0.0 {
            tsr.anchor.translation = Rounding::COARSE.snap(middle).translation;
        }
        tsr.fitted(poses)
    }

    /// The smallest in the same frame around `poses`, of which there is at least one.
    pub fn fitted<'a>(&self, poses: impl IntoIterator<Item = &'a Iso>) -> Self {
        let boxes = poses.into_iter().map(|pose| self.coordinates(pose).map(Interval::exactly));
        let bounds = boxes.reduce(|a, b| std::array::from_fn(|index| a[index].hull(b[index])));
        Self { bounds: bounds.unwrap_or(self.bounds), ..*self }
    }

    /// With each length and each angle further out by these.
    pub fn padded(mut self, length: f64, angle: f64) -> Self {
        for (index, range) in self.bounds.iter_mut().enumerate() {
            let margin = if index < ROLL { length } else { angle };
            *range = Interval::new(range.low - margin, range.high + margin);
        }
        self
    }

    fn coordinates(&self, pose: &Iso) -> [f64; 6] {
        let Iso { translation: point, rotation } = self.anchor.inv_mul(pose);
        let (roll, pitch, yaw) = (rotation * self.offset.inverse()).euler_angles();
        [point.x, point.y, point.z, roll, pitch, yaw]
    }

    /// A radian counts as `lever`.
    pub fn distance(&self, pose: &Iso, lever: f64) -> f64 {
        let coordinates = self.coordinates(pose);
        let excess =
            |index: usize| self.bounds[index].excess(coordinates[index]) * if index < ROLL { 1.0 } else { lever };
        (0..6).map(|index| excess(index).powi(2)).sum::<f64>().sqrt()
    }

    /// Its bounds must be finite.
    pub fn sample(&self, rng: &mut Rng) -> Iso {
        let [x, y, z, roll, pitch, yaw] = self.bounds.map(|range| uniform(rng, range));
        let rotation = Rotation::from_euler_angles(roll, pitch, yaw) * self.offset;
        self.anchor * Iso::from_parts(Vec3::new(x, y, z).into(), rotation)
    }

    /// `BODY.pose in tsr(...) at FRAME`
    pub fn written(&self, body: &str, frame: &str) -> String {
        let mut arguments = Vec::new();
        for (index, range) in self.bounds.into_iter().enumerate() {
            let is_length = index < ROLL;
            let whole = match index {
                PITCH => PI,
                ROLL | YAW => TAU,
                _ => f64::INFINITY,
            };
            if range.width() < NEARLY_WHOLE * whole {
                let rounding = if is_length && range.width() <= ROOMY { Rounding::FINE } else { Rounding::COARSE };
                let dimension = if is_length { Dimension::LENGTH } else { Dimension::ANGLE };
                arguments.push(format!("{}: {}", NAMES[index], rounding.range(range, dimension)));
            }
        }

        arguments.extend(Rounding::COARSE.change(&turned(self.offset)).map(|offset| format!("offset: {offset}")));
        format!("{body}.pose in tsr({}) at {}", arguments.join(", "), Rounding::COARSE.placed(&self.anchor, frame))
    }
}
