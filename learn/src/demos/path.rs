//! One take's motion as a curve, free of its timing.

use nalgebra::DVector;
use taskc_kinematics::{Iso, Vec3};

use super::cast::Cast;
use super::tuning::{LEVER, PAUSE, STATIONS};
use super::{largest, median};

/// Position and turn in one measure.
pub fn apart(a: &Iso, b: &Iso) -> f64 {
    taskc_fitting::apart(a, b, LEVER)
}

pub struct Path {
    /// The take's sample at which `points` begin.
    pub first: usize,
    /// For each sample, smoothed: each subject's position, then its summed turns.
    pub points: Vec<DVector<f64>>,
    /// Indices into `points`, about evenly spaced along the curve, with both ends.
    pub stations: Vec<usize>,
    /// For each station, how long the take stays there, in pauses: from 1 up, it is one.
    pub dwell: Vec<f64>,
}

impl Path {
    pub fn new(cast: &Cast, subjects: &[usize], take: usize, [first, last]: [usize; 2]) -> Self {
        let mut raw = vec![DVector::zeros(6 * subjects.len()); last - first + 1];
        for (index, &subject) in subjects.iter().enumerate() {
            let (mut turns, mut before) = (Vec3::zeros(), cast.pose(subject, take, first).rotation);
            for (point, sample) in raw.iter_mut().zip(first..) {
                let pose = cast.pose(subject, take, sample);
                turns += (pose.rotation * before.inverse()).scaled_axis() * LEVER;
                before = pose.rotation;
                point.fixed_rows_mut::<3>(6 * index).copy_from(&pose.translation.vector);
                point.fixed_rows_mut::<3>(6 * index + 3).copy_from(&turns);
            }
        }
        let points = smoothed(&raw, (raw.len() / 100).clamp(raw.len().min(100) / 50, 200));
        // Noise adds length to a curve, so the length is measured in strides too long for it.
        let stride = largest(points.iter().map(|point| point.metric_distance(&points[0]))) / 20.0;
        let coarse = stations(&points, stride);
        let length: f64 = coarse.windows(2).map(|pair| points[pair[0]].metric_distance(&points[pair[1]])).sum();
        let noise = median(raw.iter().zip(&points).map(|(raw, smooth)| raw.metric_distance(smooth)));
        let stations = stations(&points, (length / STATIONS as f64).max(1.5 * noise));

        let times = &cast.takes[take].times[first..];
        let stays: Vec<_> = stations.windows(2).map(|pair| times[pair[1]] - times[pair[0]]).chain([0.0]).collect();
        let pause = (PAUSE * median(stays.iter().copied())).max(f64::MIN_POSITIVE);
        // A pause may straddle two stations.
        let dwell = (0..stays.len())
            .map(|index| (stays[index] + stays[index.saturating_sub(1)].min(stays[index])) / pause)
            .collect();
        Self { first, points, stations, dwell }
    }

    pub fn at(&self, station: usize) -> &DVector<f64> {
        &self.points[self.stations[station.min(self.last())]]
    }

    pub fn last(&self) -> usize {
        self.stations.len() - 1
    }

    /// The stations no further than `reach` from one.
    pub fn around(&self, station: usize, reach: usize) -> std::ops::RangeInclusive<usize> {
        station.saturating_sub(reach)..=(station + reach).min(self.last())
    }

    /// By how much the curve changes direction at a station.
    pub fn corner(&self, station: usize) -> f64 {
        const REACH: usize = 4;
        let here = self.at(station);
        (here - self.at(station.saturating_sub(REACH))).angle(&(self.at(station + REACH) - here))
    }

    /// How much longer the way between two stations is by way of a point, which is greatest at a corner.
    pub fn detour(&self, point: usize, [from, to]: [usize; 2]) -> f64 {
        let (point, from, to) = (&self.points[point], self.at(from), self.at(to));
        point.metric_distance(from) + point.metric_distance(to) - from.metric_distance(to)
    }
}

/// A moving mean, narrower towards the ends so that they stay where they are.
fn smoothed(points: &[DVector<f64>], reach: usize) -> Vec<DVector<f64>> {
    let mut sums = vec![DVector::zeros(points[0].len())];
    for point in points {
        sums.push(&sums[sums.len() - 1] + point);
    }
    let mean = |index: usize| {
        let reach = reach.min(index).min(points.len() - 1 - index);
        (&sums[index + reach + 1] - &sums[index - reach]) / (2 * reach + 1) as f64
    };
    (0..points.len()).map(mean).collect()
}

fn stations(points: &[DVector<f64>], step: f64) -> Vec<usize> {
    let mut stations = vec![0];
    for index in 1..points.len().saturating_sub(1) {
        if points[index].metric_distance(&points[stations[stations.len() - 1]]) > step {
            stations.push(index);
        }
    }
    stations.push(points.len() - 1);
    stations
}
