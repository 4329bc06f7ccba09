//! One take's motion as a curve that is parameterised by arc length, and so is free of its timing.

use std::ops::RangeInclusive;

use nalgebra::DVector;
use taskc_kinematics::Vec3;

use super::dataset::Dataset;
use super::statistics::{largest, median};
use super::tuning::{LEVER, PAUSE, STATIONS};

/// A point has so many rows for each subject: its position, then its summed rotation vectors times `LEVER`.
pub const SUBJECT_ROWS: usize = 6;
/// Noise adds length to a curve, so the length is measured in strides too long for it: so many to the curve's extent.
const STRIDES: f64 = 20.0;
/// Stations are at least this many times the noise apart.
const LEAST_SPACING: f64 = 1.5;
/// The direction of the curve is measured over this many stations on each side of a corner.
const CORNER_REACH: usize = 4;

pub struct Path {
    /// The take's sample at which `points` begin.
    pub first_sample: usize,
    /// One for each sample, smoothed.
    pub points: Vec<DVector<f64>>,
    /// Indices into `points`, about evenly spaced along the curve, with both ends.
    pub stations: Vec<usize>,
    /// For each station, how long the take stays there, as a multiple of the shortest stay that is a pause.
    pub dwell: Vec<f64>,
}

impl Path {
    pub fn new(data: &Dataset, subjects: &[usize], take: usize, [first, last]: [usize; 2]) -> Self {
        let raw = raw_points(data, subjects, take, [first, last]);
        // A hundredth of the take on each side. Short takes get two samples, or fewer if they have under a hundred.
        let half_window = (raw.len() / 100).clamp(raw.len().min(100) / 50, 200);
        let points = moving_average(&raw, half_window);

        let coarse = resample(&points, extent(&points) / STRIDES);
        let length: f64 = coarse.windows(2).map(|pair| points[pair[0]].metric_distance(&points[pair[1]])).sum();
        let noise = median(raw.iter().zip(&points).map(|(raw, smooth)| raw.metric_distance(smooth)));
        let stations = resample(&points, (length / STATIONS as f64).max(LEAST_SPACING * noise));

        let dwell = dwell(&stations, &data.takes[take].times[first..]);
        Self { first_sample: first, points, stations, dwell }
    }

    /// One for each take.
    pub fn of_each_take(data: &Dataset, subjects: &[usize], spans: &[[usize; 2]]) -> Vec<Self> {
        spans.iter().enumerate().map(|(take, span)| Self::new(data, subjects, take, *span)).collect()
    }

    /// The point at a station, or at the last if it lies beyond that.
    pub fn at(&self, station: usize) -> &DVector<f64> {
        &self.points[self.stations[station.min(self.last())]]
    }

    pub fn last(&self) -> usize {
        self.stations.len() - 1
    }

    pub fn extent(&self) -> f64 {
        extent(&self.points)
    }

    pub fn pauses_at(&self, station: usize) -> bool {
        self.dwell[station] >= 1.0
    }

    /// The stations no further than `reach` from one.
    pub fn around(&self, station: usize, reach: usize) -> RangeInclusive<usize> {
        station.saturating_sub(reach)..=(station + reach).min(self.last())
    }

    /// By how much the curve changes direction at a station.
    pub fn corner_angle(&self, station: usize) -> f64 {
        let here = self.at(station);
        let incoming = here - self.at(station.saturating_sub(CORNER_REACH));
        let outgoing = self.at(station + CORNER_REACH) - here;
        incoming.angle(&outgoing)
    }

    /// How much longer the way between two stations is by way of a point, which is greatest at a corner.
    pub fn detour(&self, point: usize, from_station: usize, to_station: usize) -> f64 {
        let point = &self.points[point];
        let from = self.at(from_station);
        let to = self.at(to_station);
        point.metric_distance(from) + point.metric_distance(to) - from.metric_distance(to)
    }
}

/// Rotations are summed from sample to sample, so that a whole turn does not end where it began.
fn raw_points(data: &Dataset, subjects: &[usize], take: usize, [first, last]: [usize; 2]) -> Vec<DVector<f64>> {
    let mut points = vec![DVector::zeros(SUBJECT_ROWS * subjects.len()); last - first + 1];
    for (index, &subject) in subjects.iter().enumerate() {
        let mut turned = Vec3::zeros();
        let mut previous = data.pose(subject, take, first).rotation;
        for (point, sample) in points.iter_mut().zip(first..) {
            let pose = data.pose(subject, take, sample);
            turned += (pose.rotation * previous.inverse()).scaled_axis() * LEVER;
            previous = pose.rotation;

            point.fixed_rows_mut::<3>(SUBJECT_ROWS * index).copy_from(&pose.translation.vector);
            point.fixed_rows_mut::<3>(SUBJECT_ROWS * index + 3).copy_from(&turned);
        }
    }
    points
}

/// The window narrows towards the ends, so that they stay where they are.
fn moving_average(points: &[DVector<f64>], half_window: usize) -> Vec<DVector<f64>> {
    let mut prefix_sums = vec![DVector::zeros(points[0].len())];
    for point in points {
        prefix_sums.push(&prefix_sums[prefix_sums.len() - 1] + point);
    }

    let mean_around = |index: usize| {
        let half = half_window.min(index).min(points.len() - 1 - index);
        (&prefix_sums[index + half + 1] - &prefix_sums[index - half]) / (2 * half + 1) as f64
    };
    (0..points.len()).map(mean_around).collect()
}

/// How far the points get from the first.
fn extent(points: &[DVector<f64>]) -> f64 {
    largest(points.iter().map(|point| point.metric_distance(&points[0])))
}

/// The indices of points that are just over `spacing` apart, with both ends.
fn resample(points: &[DVector<f64>], spacing: f64) -> Vec<usize> {
    let mut stations = vec![0];
    for index in 1..points.len().saturating_sub(1) {
        if points[index].metric_distance(&points[stations[stations.len() - 1]]) > spacing {
            stations.push(index);
        }
    }
    stations.push(points.len() - 1);
    stations
}

fn dwell(stations: &[usize], times: &[f64]) -> Vec<f64> {
    let stays: Vec<_> = stations.windows(2).map(|pair| times[pair[1]] - times[pair[0]]).chain([0.0]).collect();
    let shortest_pause = (PAUSE * median(stays.iter().copied())).max(f64::MIN_POSITIVE);

    // A pause may straddle two stations.
    let with_previous = |index: usize| stays[index] + stays[index.saturating_sub(1)].min(stays[index]);
    (0..stays.len()).map(|index| with_previous(index) / shortest_pause).collect()
}
