//! The ordinary flaws of recordings: repeated stamps, gaps, glitches and flipped quaternions.

use nalgebra::UnitQuaternion;

use crate::Iso;

/// A stamp that is early by no more than this many mean steps is jitter.
const JITTER: f64 = 5.0;

/// Makes `times` start at 0 and rise strictly. Rows that share a stamp are spread up to the next one.
/// Fails with the sample at which the clock jumps back, and by how much.
pub fn clock(times: &mut [f64]) -> Result<(), (usize, f64)> {
    let start = times[0];
    let span = times.iter().fold(0.0, |span: f64, time| span.max(time - start));
    let step = if span > 0.0 { span / (times.len() - 1) as f64 } else { 1.0 };
    let mut latest = 0.0;
    for (sample, time) in times.iter_mut().enumerate() {
        let back = latest - (*time - start);
        if back > (JITTER * step).min(span / 2.0) {
            return Err((sample, back));
        }
        latest = f64::max(latest, *time - start);
        *time = latest;
    }
    let mut first = 0;
    while first < times.len() {
        let stamp = times[first];
        let count = times[first..].iter().take_while(|&&time| time == stamp).count();
        // Not across a gap in the recording.
        let room = times.get(first + count).map_or(step, |next| (next - stamp).min(step * count as f64));
        for index in 1..count {
            times[first + index] += room * index as f64 / count as f64;
        }
        first += count;
    }
    Ok(())
}

/// Interpolates between the known values and holds the outer ones. `None` if no value is known.
pub fn filled<T: Copy>(values: &[Option<T>], times: &[f64], between: impl Fn(&T, &T, f64) -> T) -> Option<Vec<T>> {
    let mut known = values.iter().enumerate().filter_map(|(index, value)| Some((index, (*value)?)));
    let (mut last, mut before) = known.next()?;
    let mut all = vec![before; last + 1];
    for (next, after) in known {
        let part = |index: usize| (times[index] - times[last]) / (times[next] - times[last]);
        all.extend((last + 1..next).map(|index| between(&before, &after, part(index))));
        all.push(after);
        (last, before) = (next, after);
    }
    all.resize(values.len(), before);
    Some(all)
}

/// Forgets the poses of each run of up to three samples that leaps away and comes back. Returns the samples.
pub fn glitches(poses: &mut [Option<Iso>]) -> Vec<usize> {
    /// A leap is longer than these metres, and so many times as long as the steps around it.
    const LEAP: (f64, f64) = (0.05, 10.0);
    let known: Vec<_> =
        poses.iter().enumerate().filter_map(|(at, pose)| Some((at, (*pose)?.translation.vector))).collect();
    let apart = |a: usize, b: usize| (known[a].1 - known[b].1).norm();
    let mut found = Vec::new();
    for before in 1..known.len() {
        let is_glitch = |&after: &usize| {
            let around = apart(before - 1, before).max(apart(after, after + 1)).max(apart(before, after) / 2.0);
            (before + 1..after).all(|at| apart(before, at).min(apart(at, after)) > LEAP.0.max(LEAP.1 * around))
        };
        if let Some(after) = (before + 2..(before + 5).min(known.len() - 1)).find(is_glitch) {
            found.extend(known[before + 1..after].iter().map(|(at, _)| *at));
        }
    }
    found.iter().for_each(|&at| poses[at] = None);
    found
}

pub fn signs(poses: &mut [Iso]) {
    let mut last = UnitQuaternion::identity();
    for pose in poses {
        if pose.rotation.dot(&last) < 0.0 {
            pose.rotation = UnitQuaternion::new_unchecked(-*pose.rotation);
        }
        last = pose.rotation;
    }
}
