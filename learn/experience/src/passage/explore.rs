//! Samples the poses around a demonstration, to see how much room the moving object had.

use std::f64::consts::PI;

use taskc_constraints::{Rng, uniform};
use taskc_ir::Interval;
use taskc_kinematics::{BodyShape, Iso};

use super::tsr::{Coordinates, Tsr, random_turn, random_vector};
use crate::series::{apart, interpolate};

/// For each demonstrated pose: across the whole neighbourhood, for the ratio, and on all scales, for the regions.
const WIDE_SAMPLES: usize = 96;
const CLOSE_SAMPLES: usize = 48;
/// The smallest scale, as a share of the neighbourhood.
const FINEST: f64 = 1.0 / 128.0;
/// Tries to get a demonstrated pose out of an obstacle.
const RESCUES: usize = 2000;
/// Straight lines are checked at this many steps for each radius of the object.
const LINE_STEPS: f64 = 10.0;
/// A guide is shrunk until this share of it is feasible, as judged by this many samples.
const FEASIBLE_SHARE: f64 = 0.5;
const JUDGING_SAMPLES: usize = 128;
/// Tries to draw an orientation that the pose constraint permits.
const TURN_TRIES: usize = 200;

/// Everything is in the reference's frame.
pub struct Explorer<'a> {
    /// The moving object's bodies, in its own frame, and the others.
    pub moving: Vec<(&'a BodyShape, Iso)>,
    pub obstacles: Vec<(&'a BodyShape, Iso)>,
    /// Of the ball around the moving object.
    pub radius: f64,
    /// The pose constraint, and the reference's pose in the frame of that.
    pub permitted: Option<(Tsr, Iso)>,
}

/// What lies around one demonstrated pose.
pub struct Neighbourhood {
    /// That pose, or if it collides the nearest that was found free.
    pub centre: Iso,
    /// The share of the samples that are free, and joined to the centre by a free straight line.
    pub ratio: f64,
    pub feasible: Vec<Iso>,
}

impl Explorer<'_> {
    pub fn is_free(&self, pose: &Iso) -> bool {
        self.moving.iter().all(|(own, offset)| {
            let pose = pose * offset;
            self.obstacles.iter().all(|(other, place)| !other.collides(own, &place.inv_mul(&pose)))
        })
    }

    fn is_reachable(&self, from: &Iso, to: &Iso) -> bool {
        let steps = (apart(from, to, self.radius) / self.radius * LINE_STEPS).ceil().max(1.0) as u32;
        // From the far end, which is the likeliest to collide.
        (1..=steps).rev().all(|step| self.is_free(&interpolate(from, to, f64::from(step) / f64::from(steps))))
    }

    /// Within `scale` times half the object's radius along each axis and half a turn, and the pose constraint.
    fn sample_near(&self, pose: &Iso, scale: f64, rng: &mut Rng) -> Iso {
        let is_permitted = |sample: &Iso| {
            self.permitted.as_ref().is_none_or(|(tsr, reference)| tsr.distance(&(reference * sample), 1.0) == 0.0)
        };
        let shifted = pose * Iso::from(random_vector(rng, scale * self.radius / 2.0));
        (0..TURN_TRIES).map(|_| shifted * random_turn(rng, scale * PI)).find(is_permitted).unwrap_or(shifted)
    }

    /// `None` if `pose` is deep inside an obstacle.
    pub fn explore(&self, pose: &Iso, rng: &mut Rng) -> Option<Neighbourhood> {
        // Ever further away.
        let rescue = |index: usize| self.sample_near(pose, FINEST.powf(1.0 - index as f64 / RESCUES as f64) / 2.0, rng);
        let centre = std::iter::once(*pose).chain((0..RESCUES).map(rescue)).find(|pose| self.is_free(pose))?;

        let mut feasible: Vec<Iso> = (0..WIDE_SAMPLES).map(|_| self.sample_near(&centre, 1.0, rng)).collect();
        feasible.retain(|sample| self.is_reachable(&centre, sample));
        let ratio = feasible.len() as f64 / WIDE_SAMPLES as f64;

        for _ in 0..CLOSE_SAMPLES {
            let scale = FINEST.powf(uniform(rng, Interval::new(0.0, 1.0)));
            let sample = self.sample_near(&centre, scale, rng);
            if self.is_reachable(&centre, &sample) {
                feasible.push(sample);
            }
        }
        Some(Neighbourhood { centre, ratio, feasible })
    }

    /// The guide for a stretch: the box around its feasible samples, less those furthest from the demonstration until
    /// enough of it is feasible. Also gives that share.
    pub fn guide(&self, stretch: &[Neighbourhood], rng: &mut Rng) -> (Tsr, f64) {
        let centres = centres(stretch);
        let core = Tsr::around(&centres, Coordinates::All, mean_ratio(stretch) * self.radius, rng);
        let feasible = stretch.iter().flat_map(|around| &around.feasible);
        let mut samples: Vec<(f64, &Iso)> = feasible.map(|pose| (core.distance(pose, self.radius), pose)).collect();
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));

        let mut around_nearest = |count: usize| {
            let tsr = core.fitted(centres.iter().chain(samples[..count].iter().map(|(_, pose)| *pose)));
            let share = self.feasible_share(&tsr, &centres, rng);
            (tsr, share)
        };

        // Bisection, for the most samples that may be kept.
        let mut best = around_nearest(0);
        let mut enough = 0;
        let mut too_many = samples.len() + 1;
        while too_many - enough > 1 {
            let count = enough.midpoint(too_many);
            let (tsr, share) = around_nearest(count);
            if share >= FEASIBLE_SHARE {
                best = (tsr, share);
                enough = count;
            } else {
                too_many = count;
            }
        }
        best
    }

    /// How much of a region a free straight line reaches from the nearest of `centres`.
    fn feasible_share(&self, tsr: &Tsr, centres: &[Iso], rng: &mut Rng) -> f64 {
        let is_feasible = |pose: &Iso| {
            let distance = |centre: &Iso| apart(centre, pose, self.radius);
            let nearest = centres.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            nearest.is_some_and(|nearest| self.is_reachable(nearest, pose))
        };
        (0..JUDGING_SAMPLES).filter(|_| is_feasible(&tsr.sample(rng))).count() as f64 / JUDGING_SAMPLES as f64
    }
}

pub fn centres(stretch: &[Neighbourhood]) -> Vec<Iso> {
    stretch.iter().map(|around| around.centre).collect()
}

pub fn mean_ratio(stretch: &[Neighbourhood]) -> f64 {
    stretch.iter().map(|around| around.ratio).sum::<f64>() / stretch.len() as f64
}
