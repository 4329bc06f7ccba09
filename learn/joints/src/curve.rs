//! The path of a free-form joint: a polyline of poses, parameterised by arc length.

use taskc_fitting::{error, least};
use taskc_kinematics::{Iso, Rotation};

const SEGMENTS: usize = 160;
/// Every so many vertices are searched first.
const STRIDE: usize = 5;
/// The metres of path that a radian counts for, so that a turn on the spot has a length.
const TURN_LENGTH: f64 = 0.01;
/// A value may lie this share of the length beyond an end: far enough for a fit to grow, but not to gather outliers.
const OVERHANG: f64 = 0.05;

/// Straight between its vertices, and straight on beyond its ends.
#[derive(Clone, Debug)]
pub struct Curve {
    vertices: Vec<Iso>,
    arc_lengths: Vec<f64>,
    /// The effective number of parameters for each direction.
    pub(crate) freedom: f64,
}

impl Curve {
    /// `vertices` are at least two.
    pub(crate) fn through(vertices: Vec<Iso>, freedom: f64) -> Self {
        let mut length = 0.0;
        let mut arc_lengths = vec![length];
        for pair in vertices.windows(2) {
            let [shift, turn] = error(&pair[0], &pair[1], true);
            length += shift.norm().hypot(TURN_LENGTH * turn.norm()).max(1e-12);
            arc_lengths.push(length);
        }
        Self { vertices, arc_lengths, freedom }
    }

    /// From poses over 0..1.
    pub(crate) fn sampled(pose: impl Fn(f64) -> Iso, freedom: f64) -> Self {
        Self::through((0..=SEGMENTS).map(|vertex| pose(vertex as f64 / SEGMENTS as f64)).collect(), freedom)
    }

    pub(crate) fn mapped(&self, map: impl Fn(&Iso) -> Iso) -> Self {
        Self::through(self.vertices.iter().map(map).collect(), self.freedom)
    }

    pub(crate) fn length(&self) -> f64 {
        self.arc_lengths[self.arc_lengths.len() - 1]
    }

    /// Radians for each metre, on average.
    pub(crate) fn turn_rate(&self) -> f64 {
        let strides = self.vertices.iter().step_by(STRIDE);
        strides.clone().zip(strides.skip(1)).map(|(a, b)| a.rotation.angle_to(&b.rotation)).sum::<f64>() / self.length()
    }

    pub(crate) fn pose(&self, value: f64) -> Iso {
        let lengths = &self.arc_lengths;
        let next = lengths.partition_point(|&length| length < value).clamp(1, lengths.len() - 1);
        let share = (value - lengths[next - 1]) / (lengths[next] - lengths[next - 1]);

        let from = &self.vertices[next - 1];
        let [shift, turn] = error(from, &self.vertices[next], true);
        let rotation = Rotation::from_scaled_axis(turn * share) * from.rotation;
        Iso::from_parts((from.translation.vector + shift * share).into(), rotation)
    }

    /// The value nearest to `seen`, by projection onto the tangent at the nearest vertex.
    pub(crate) fn locate(&self, seen: &Iso, lever: f64) -> f64 {
        let last = self.vertices.len() - 1;
        let nearest = self.nearest_vertex(seen, lever);
        let before = nearest.saturating_sub(1);
        let after = (nearest + 1).min(last);

        let difference = |from: &Iso, to: &Iso| {
            let [shift, turn] = error(from, to, lever > 0.0);
            [shift, turn * lever]
        };
        let tangent = difference(&self.vertices[before], &self.vertices[after]);
        let offset = difference(&self.vertices[nearest], seen);
        let share = (tangent[0].dot(&offset[0]) + tangent[1].dot(&offset[1]))
            / (tangent[0].norm_squared() + tangent[1].norm_squared()).max(f64::MIN_POSITIVE);

        let tangent_length = self.arc_lengths[after] - self.arc_lengths[before];
        let limit = if nearest == 0 || nearest == last { OVERHANG * self.length() } else { tangent_length };
        self.arc_lengths[nearest] + (share * tangent_length).clamp(-limit, limit)
    }

    fn nearest_vertex(&self, seen: &Iso, lever: f64) -> usize {
        let squared_distance = |&index: &usize| {
            let vertex = &self.vertices[index];
            let half_cosine = vertex.rotation.dot(&seen.rotation);
            (vertex.translation.vector - seen.translation.vector).norm_squared()
                + 4.0 * lever * lever * (1.0 - half_cosine * half_cosine)
        };

        let last = self.vertices.len() - 1;
        let coarse = least((0..last).step_by(STRIDE).chain([last]), squared_distance).unwrap_or(0);
        least(coarse.saturating_sub(STRIDE)..=(coarse + STRIDE).min(last), squared_distance).unwrap_or(0)
    }
}
