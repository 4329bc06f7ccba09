//! Paths as rows of poses: resampling by arc length, and alignment by dynamic time warping.
//!
//! A *place* in a path is an index with a fraction. Where there is a `lever`, a radian counts as that many metres.

pub use taskc_fitting::apart;
use taskc_fitting::warp;
use taskc_kinematics::Iso;

/// Motion within this share of a path's extent adds no length.
const TREMOR: f64 = 0.015;
/// So many series are tried as the reference, which keeps the work linear.
const REFERENCES_TRIED: usize = 32;

pub fn interpolate(a: &Iso, b: &Iso, share: f64) -> Iso {
    let turn = (a.rotation.inverse() * b.rotation).powf(share);
    Iso::from_parts(a.translation.vector.lerp(&b.translation.vector, share).into(), a.rotation * turn)
}

pub fn pose_at(poses: &[Iso], place: f64) -> Iso {
    interpolate(&poses[place.floor() as usize], &poses[(place.ceil() as usize).min(poses.len() - 1)], place.fract())
}

/// The furthest that `poses` get from the first.
pub fn extent(poses: &[Iso], lever: f64) -> f64 {
    poses.iter().map(|pose| apart(&poses[0], pose, lever)).fold(0.0, f64::max)
}

#[derive(Clone, Copy)]
struct Milestone {
    sample: usize,
    arc_length: f64,
}

/// Samples that are further apart than a tremor, with both ends.
fn milestones(poses: &[Iso], lever: f64) -> Vec<Milestone> {
    let least_step = TREMOR * extent(poses, lever);
    let mut milestones = vec![Milestone { sample: 0, arc_length: 0.0 }];
    for (sample, pose) in poses.iter().enumerate().skip(1) {
        let last = milestones[milestones.len() - 1];
        let step = apart(&poses[last.sample], pose, lever);
        if step > least_step || sample + 1 == poses.len() {
            milestones.push(Milestone { sample, arc_length: last.arc_length + step });
        }
    }
    milestones
}

/// The places of `count` poses at even distances, both ends included. Pauses and tremor add no length.
pub fn even_places(poses: &[Iso], lever: f64, count: usize) -> Vec<f64> {
    let milestones = milestones(poses, lever);
    let end = (poses.len() - 1) as f64;
    let [_, .., last] = milestones[..] else { return vec![end; count] };

    let mut places = Vec::with_capacity(count);
    let mut sample = 0;
    for index in 0..count - 1 {
        let wanted = last.arc_length * index as f64 / (count - 1) as f64;
        let next = milestones.partition_point(|it| it.arc_length <= wanted).min(milestones.len() - 1);
        let from = milestones[next - 1];
        let to = milestones[next];

        let arc_length = |sample: usize| from.arc_length + apart(&poses[from.sample], &poses[sample], lever);
        let mut onward = sample.max(from.sample)..to.sample;
        sample = onward.find(|&sample| arc_length(sample + 1) >= wanted).unwrap_or(to.sample - 1);
        let step = (arc_length(sample + 1) - arc_length(sample)).max(1e-12);
        places.push(sample as f64 + ((wanted - arc_length(sample)) / step).clamp(0.0, 1.0));
    }
    places.push(end);
    places
}

/// For each of `takes` series of `count` items, the places in it that match each item of the most typical series.
/// `cost` compares two items, each given by its series and its index.
pub fn align(takes: usize, count: usize, stall: f64, cost: impl Fn([usize; 2], [usize; 2]) -> f64) -> Vec<Vec<f64>> {
    // Unwarped distances are enough to choose it.
    let distance_to_all = |take: usize| -> f64 {
        let items = (0..takes).flat_map(|other| (0..count).map(move |index| [other, index]));
        items.map(|[other, index]| cost([take, index], [other, index])).sum()
    };
    let candidates = (0..takes.min(REFERENCES_TRIED)).map(|take| (distance_to_all(take), take));
    let reference = candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, take)| take);

    let mut all = Vec::with_capacity(takes);
    for take in 0..takes {
        let (pairs, _) = warp([count; 2], stall, |i, j| cost([reference, i], [take, j]));
        let middle = |matches: &[[usize; 2]]| (matches[0][1] + matches[matches.len() - 1][1]) as f64 / 2.0;
        let mut places: Vec<f64> = pairs.chunk_by(|a, b| a[0] == b[0]).map(middle).collect();
        places[0] = 0.0;
        places[count - 1] = (count - 1) as f64;
        all.push(places);
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trembling_pause_takes_no_room() {
        let pause = (0..500).map(|sample| 0.5 + 0.001 * f64::from(sample % 2));
        let xs = [0.0, 0.1].into_iter().chain(pause).chain([1.0]);
        let poses: Vec<Iso> = xs.map(|x| Iso::translation(x, 0.0, 0.0)).collect();
        for (index, place) in even_places(&poses, 0.1, 11).into_iter().enumerate() {
            assert!((pose_at(&poses, place).translation.x - index as f64 / 10.0).abs() < 2e-3);
        }
    }
}
