//! Task Space Regions: boxes in position and Euler angles, in the frame that makes them smallest.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::Matrix3;
use taskc_constraints::{Rng, uniform};
use taskc_ir::{Dimension, Interval};
use taskc_kinematics::{Iso, Rotation, Vec3, perpendiculars};
use taskc_source::Rounding;

const NAMES: [&str; 6] = ["x", "y", "z", "roll", "pitch", "yaw"];
/// The descent ends after this many random turns without a gain.
const PATIENCE: usize = 500;
/// A frame with the reference's own axes is kept unless another makes the box this many times smaller. What a person
/// shows is never quite straight, but the geometry usually is.
const PLAIN_BONUS: f64 = 2.0;
/// Each length and each angle counts as at least this much wider, or one flat side would make any box empty.
const PADDING: [f64; 2] = [3e-3, 0.05];
/// A range of lengths that is wider than this is written in whole millimetres.
const ROOMY: f64 = 0.015;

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

impl Tsr {
    /// The smallest around `poses`, in the coordinates from `first` on, by random volume descent.
    /// Its lengths are going to grow by about `room`.
    pub fn around(poses: &[Iso], first: usize, room: f64, rng: &mut Rng) -> Self {
        let middle = poses[poses.len() / 2].rotation;
        let turns: Vec<Vec3> = poses.iter().map(|pose| (pose.rotation * middle.inverse()).scaled_axis()).collect();
        let mean = Rotation::from_scaled_axis(turns.iter().sum::<Vec3>() / turns.len() as f64) * middle;
        let padding = [PADDING[0].max(room), PADDING[1]];
        let fit = |anchor: Rotation| {
            let anchor = Rounding::COARSE.snap(&turned(anchor));
            let offset = Rounding::COARSE.snap(&turned(anchor.rotation.inverse() * mean)).rotation;
            let tsr = Self { anchor, offset, bounds: [Interval::ALL; 6] }.fitted(poses);
            let volume: f64 = (first..6).map(|index| tsr.bounds[index].width() + padding[index / 3]).product();
            // Only yaw can go all the way round, so it should be the widest angle.
            let is_awkward = tsr.bounds[3].width().max(tsr.bounds[4].width()) > tsr.bounds[5].width().max(PI / 4.0);
            (volume * if is_awkward { 1.2 } else { 1.0 }, tsr)
        };
        let smaller = |a: (f64, Self), b: (f64, Self)| if b.0 < 0.999 * a.0 { b } else { a };
        let quarter = |axis: Vec3| Rotation::from_scaled_axis(axis * FRAC_PI_2);
        let plain =
            [Vec3::x(), Vec3::y()].map(|axis| fit(quarter(axis))).into_iter().fold(fit(Rotation::identity()), smaller);
        let eigen = turns.iter().map(|turn| turn * turn.transpose()).sum::<Matrix3<f64>>().symmetric_eigen();
        let z = Vec3::from(eigen.eigenvectors.column(eigen.eigenvalues.imax()));
        let [x, y] = perpendiculars(&z);
        let (mut best, mut failures) = (smaller(plain.clone(), fit(Rotation::from_basis_unchecked(&[x, y, z]))), 0);
        while failures < PATIENCE {
            let before = best.0;
            let other = fit(best.1.anchor.rotation * random_turn(rng, 0.3));
            best = smaller(best, other);
            failures = if best.0 < before { 0 } else { failures + 1 };
        }
        let mut tsr = if plain.0 <= PLAIN_BONUS * best.0 { plain.1 } else { best.1 };
        if first == 0 && tsr.anchor.rotation.angle() > 0.0 {
            // Along turned axes, coordinates from a distant origin would tell a reader nothing.
            tsr.anchor.translation = Rounding::COARSE.snap(&poses[poses.len() / 2]).translation;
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
    pub fn padded(mut self, margins: [f64; 2]) -> Self {
        for (index, range) in self.bounds.iter_mut().enumerate() {
            *range = Interval::new(range.low - margins[index / 3], range.high + margins[index / 3]);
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
        let excesses = self.coordinates(pose).into_iter().zip(self.bounds).map(|(value, range)| range.excess(value));
        excesses.enumerate().map(|(index, excess)| (excess * [1.0, lever][index / 3]).powi(2)).sum::<f64>().sqrt()
    }

    /// Its bounds must be finite.
    pub fn sample(&self, rng: &mut Rng) -> Iso {
        let [x, y, z, roll, pitch, yaw] = self.bounds.map(|range| uniform(rng, range));
        self.anchor
            * Iso::from_parts(Vec3::new(x, y, z).into(), Rotation::from_euler_angles(roll, pitch, yaw) * self.offset)
    }

    /// `BODY.pose in tsr(...) at FRAME`
    pub fn written(&self, body: &str, frame: &str) -> String {
        let mut arguments = Vec::new();
        for (index, range) in self.bounds.into_iter().enumerate() {
            let (rounding, dimension, whole) = match index {
                0..3 if range.width() > ROOMY => (Rounding::COARSE, Dimension::LENGTH, f64::INFINITY),
                0..3 => (Rounding::FINE, Dimension::LENGTH, f64::INFINITY),
                _ if index == 4 => (Rounding::COARSE, Dimension::ANGLE, 0.9 * PI),
                _ => (Rounding::COARSE, Dimension::ANGLE, 1.8 * PI),
            };
            arguments.extend(
                (range.width() < whole).then(|| format!("{}: {}", NAMES[index], rounding.range(range, dimension))),
            );
        }
        arguments.extend(Rounding::COARSE.change(&turned(self.offset)).map(|offset| format!("offset: {offset}")));
        format!("{body}.pose in tsr({}) at {}", arguments.join(", "), Rounding::COARSE.placed(&self.anchor, frame))
    }
}
