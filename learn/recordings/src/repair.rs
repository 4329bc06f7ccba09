//! The ordinary flaws of recordings: repeated stamps, gaps, glitches and flipped quaternions.

use nalgebra::UnitQuaternion;

use crate::Iso;

/// A stamp that is early by no more than this many mean steps is jitter.
const JITTER: f64 = 5.0;
/// A glitch leaps further than these metres, and so many times as far as the steps around it.
const LEAST_LEAP: f64 = 0.05;
const LEAP_RATIO: f64 = 10.0;
/// In samples.
const LONGEST_GLITCH: usize = 3;

/// The clock goes back by more than jitter explains.
pub struct ClockJump {
    pub sample: usize,
    pub amount: f64,
}

/// Makes `times` start at 0 and rise strictly.
pub fn make_increasing(times: &mut [f64]) -> Result<(), ClockJump> {
    let start = times[0];
    let duration = times.iter().fold(0.0, |duration: f64, time| duration.max(time - start));
    let mean_step = if duration > 0.0 { duration / (times.len() - 1) as f64 } else { 1.0 };

    let mut latest = 0.0;
    for (sample, time) in times.iter_mut().enumerate() {
        let amount = latest - (*time - start);
        if amount > (JITTER * mean_step).min(duration / 2.0) {
            return Err(ClockJump { sample, amount });
        }
        latest = f64::max(latest, *time - start);
        *time = latest;
    }

    spread_repeated_stamps(times, mean_step);
    Ok(())
}

/// Rows that share a stamp are spread up to the next one, but not across a gap in the recording.
fn spread_repeated_stamps(times: &mut [f64], mean_step: f64) {
    let mut first = 0;
    while first < times.len() {
        let stamp = times[first];
        let count = times[first..].iter().take_while(|&&time| time == stamp).count();
        let room = times.get(first + count).map_or(mean_step, |next| (next - stamp).min(mean_step * count as f64));
        for index in 1..count {
            times[first + index] += room * index as f64 / count as f64;
        }
        first += count;
    }
}

/// Interpolates between the known values and holds the outer ones. `None` if no value is known.
pub fn fill_gaps<T: Copy>(
    values: &[Option<T>],
    times: &[f64],
    interpolate: impl Fn(&T, &T, f64) -> T,
) -> Option<Vec<T>> {
    let mut known = values.iter().enumerate().filter_map(|(index, value)| Some((index, (*value)?)));
    let (mut last, mut last_value) = known.next()?;

    let mut filled = vec![last_value; last + 1];
    for (next, next_value) in known {
        for index in last + 1..next {
            let share = (times[index] - times[last]) / (times[next] - times[last]);
            filled.push(interpolate(&last_value, &next_value, share));
        }
        filled.push(next_value);
        last = next;
        last_value = next_value;
    }
    filled.resize(values.len(), last_value);
    Some(filled)
}

/// Forgets the poses of each short run of samples that leaps away and comes back. Returns the samples.
pub fn remove_glitches(poses: &mut [Option<Iso>]) -> Vec<usize> {
    let known: Vec<_> =
        poses.iter().enumerate().filter_map(|(sample, pose)| Some((sample, (*pose)?.translation.vector))).collect();
    let distance = |a: usize, b: usize| (known[a].1 - known[b].1).norm();
    let is_glitch_between = |before: usize, after: usize| {
        let usual_step =
            distance(before - 1, before).max(distance(after, after + 1)).max(distance(before, after) / 2.0);
        let least_leap = LEAST_LEAP.max(LEAP_RATIO * usual_step);
        (before + 1..after).all(|inner| distance(before, inner).min(distance(inner, after)) > least_leap)
    };

    let mut glitches = Vec::new();
    for before in 1..known.len() {
        let mut returns = before + 2..(before + 2 + LONGEST_GLITCH).min(known.len() - 1);
        if let Some(after) = returns.find(|&after| is_glitch_between(before, after)) {
            glitches.extend(known[before + 1..after].iter().map(|(sample, _)| *sample));
        }
    }

    for &sample in &glitches {
        poses[sample] = None;
    }
    glitches
}

/// A quaternion and its negative are one rotation. Each gets the sign that is nearer to the one before.
pub fn align_quaternion_signs(poses: &mut [Iso]) {
    let mut previous = UnitQuaternion::identity();
    for pose in poses {
        if pose.rotation.dot(&previous) < 0.0 {
            pose.rotation = UnitQuaternion::new_unchecked(-*pose.rotation);
        }
        previous = pose.rotation;
    }
}
