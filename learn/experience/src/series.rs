//! Paths as rows of poses: even spacing, and alignment.

pub use taskc_fitting::apart;
use taskc_fitting::warp;
use taskc_kinematics::Iso;

pub fn between(a: &Iso, b: &Iso, share: f64) -> Iso {
    let turn = (a.rotation.inverse() * b.rotation).powf(share);
    Iso::from_parts(a.translation.vector.lerp(&b.translation.vector, share).into(), a.rotation * turn)
}

/// The pose at `place`, an index with a fraction.
pub fn at(poses: &[Iso], place: f64) -> Iso {
    between(&poses[place.floor() as usize], &poses[(place.ceil() as usize).min(poses.len() - 1)], place.fract())
}

/// The furthest that `poses` get from the first.
pub fn extent(poses: &[Iso], lever: f64) -> f64 {
    poses.iter().map(|pose| apart(&poses[0], pose, lever)).fold(0.0, f64::max)
}

/// The places of `count` poses at even distances, both ends included. Pauses and tremor add no length.
pub fn even_places(poses: &[Iso], lever: f64, count: usize) -> Vec<f64> {
    const TREMOR: f64 = 0.015;
    let (least, mut marks) = (TREMOR * extent(poses, lever), vec![(0, 0.0)]);
    for (index, pose) in poses.iter().enumerate().skip(1) {
        let (last, travelled) = marks[marks.len() - 1];
        let step = apart(&poses[last], pose, lever);
        if step > least || index + 1 == poses.len() {
            marks.push((index, travelled + step));
        }
    }
    let (total, mut sample) = (marks[marks.len() - 1].1, 0);
    let place = |index: usize| {
        if index + 1 == count || marks.len() < 2 {
            return (poses.len() - 1) as f64;
        }
        let wanted = total * index as f64 / (count - 1) as f64;
        let next = marks.partition_point(|mark| mark.1 <= wanted).min(marks.len() - 1);
        let ((from, travelled), (to, _)) = (marks[next - 1], marks[next]);
        let gone = |sample: usize| travelled + apart(&poses[from], &poses[sample], lever);
        sample = (sample.max(from)..to).find(|&sample| gone(sample + 1) >= wanted).unwrap_or(to - 1);
        sample as f64 + ((wanted - gone(sample)) / (gone(sample + 1) - gone(sample)).max(1e-12)).clamp(0.0, 1.0)
    };
    (0..count).map(place).collect()
}

/// For each of `takes` series of `count` items, the places in it that match each item of the most typical series.
/// `cost` compares two items, each given by its series and its index.
pub fn align(takes: usize, count: usize, stall: f64, cost: impl Fn([usize; 2], [usize; 2]) -> f64) -> Vec<Vec<f64>> {
    // Unwarped distances are enough to choose it, and a few candidates keep the work linear.
    const CANDIDATES: usize = 32;
    let oddness = |a: usize| {
        (0..takes).flat_map(|b| (0..count).map(move |i| (b, i))).map(|(b, i)| cost([a, i], [b, i])).sum::<f64>()
    };
    let candidates = (0..takes.min(CANDIDATES)).map(|take| (oddness(take), take));
    let typical = candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, take)| take);
    let places = |take: usize| {
        let (pairs, _) = warp([count; 2], stall, |i, j| cost([typical, i], [take, j]));
        let mean = |run: &[[usize; 2]]| (run[0][1] + run[run.len() - 1][1]) as f64 / 2.0;
        let mut places: Vec<f64> = pairs.chunk_by(|a, b| a[0] == b[0]).map(mean).collect();
        (places[0], places[count - 1]) = (0.0, (count - 1) as f64);
        places
    };
    (0..takes).map(places).collect()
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
            assert!((at(&poses, place).translation.x - index as f64 / 10.0).abs() < 2e-3);
        }
    }
}
