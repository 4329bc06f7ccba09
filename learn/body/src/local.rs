//! Local models: Gaussian processes from a few commands to a marker's pose on a link.

use std::sync::Arc;

use taskc_fitting::{Noise, Outputs, Process, least, quantile, spread};
use taskc_ir::Interval;
use taskc_kinematics::Iso;

use crate::Observations;
use crate::skeleton::MEDIAN_LENGTH;

/// The metres that a radian counts for.
pub const LEVER: f64 = 0.2;
/// The kernel's lengths, as shares of a command's range, and the noise's shares of the signal. The first of each
/// serves for comparing candidates.
const LENGTHS: [f64; 3] = [0.3, 0.15, 0.6];
const SHARES: [f64; 3] = [1e-2, 1e-4, 1e-8];
/// The samples for each command when comparing, and in all when the process is kept.
const SAMPLES: (usize, usize) = (40, 160);
/// So many times at most, samples are dropped that are missed by so many times the median.
const CLEANINGS: usize = 3;
const ASTRAY: f64 = 6.0;

#[derive(Clone)]
pub struct Local {
    pub commands: Vec<usize>,
    ranges: Vec<Interval>,
    process: Arc<Process>,
    /// In predicting each sample from the others.
    pub(crate) noise: Noise,
}

/// Beyond what was seen a process runs wild, so it stays at its end.
fn scaled(commands: &[usize], ranges: &[Interval], values: &[f64]) -> Vec<f64> {
    commands
        .iter()
        .zip(ranges)
        .map(|(&command, range)| (range.clamp(values[command]) - range.low) / range.width())
        .collect()
}

/// One number for both parts of a noise.
pub fn size(noise: Noise) -> f64 {
    noise.position + LEVER * noise.rotation
}

impl Local {
    /// `relative` has the marker's pose on the link, with its row.
    pub(crate) fn fit(
        observations: &Observations,
        commands: &[usize],
        (relative, oriented): (&[(usize, Iso)], bool),
        is_kept: bool,
    ) -> Option<Self> {
        let seen = |&command: &usize| {
            let values = relative.iter().map(|(row, _)| Interval::exactly(observations.values[*row][command]));
            values.reduce(Interval::hull).filter(|range| range.width() > 0.0)
        };
        let ranges: Vec<Interval> = commands.iter().map(seen).collect::<Option<_>>()?;
        let mut samples = spread(relative, if is_kept { SAMPLES.1 } else { SAMPLES.0 * commands.len() });
        let fitted = |samples: &[(usize, Iso)], (length, share): (f64, f64)| {
            let inputs: Vec<_> =
                samples.iter().map(|(row, _)| scaled(commands, &ranges, &observations.values[*row])).collect();
            let outputs: Vec<Outputs> =
                samples.iter().map(|(_, pose)| Process::outputs(pose, if oriented { LEVER } else { 0.0 })).collect();
            let process = Process::fit(&inputs, &outputs, |_| share, length * (commands.len() as f64).sqrt())?;
            let [shift, turn] =
                [0, 1].map(|part| quantile(process.left_out.iter().map(|it| it[part]), 0.5) / MEDIAN_LENGTH);
            let noise = Noise { position: shift, rotation: turn / LEVER }.with(Noise::LEAST, f64::max);
            Some(Self { commands: commands.to_vec(), ranges: ranges.clone(), process: Arc::new(process), noise })
        };
        let first = fitted(&samples, (LENGTHS[0], SHARES[0]))?;
        if !is_kept {
            return Some(first);
        }
        // An outlier spoils the predictions near it too, so the worst go first.
        let mut local = first;
        for _ in 0..CLEANINGS {
            let misses: Vec<f64> = local.process.left_out.iter().map(|[shift, turn]| shift + turn).collect();
            let limit =
                (ASTRAY * quantile(misses.iter().copied(), 0.5)).max(quantile(misses.iter().copied(), 1.0) / 3.0);
            if misses.iter().all(|miss| *miss <= limit) {
                break;
            }
            samples = samples.into_iter().zip(misses).filter(|it| it.1 <= limit).map(|it| it.0).collect();
            local = fitted(&samples, (LENGTHS[1], SHARES[0]))?;
        }
        let settings = LENGTHS.into_iter().flat_map(|length| SHARES.map(|share| (length, share)));
        least(settings.filter_map(|setting| fitted(&samples, setting)), |local| size(local.noise))
    }

    pub fn pose(&self, values: &[f64]) -> Iso {
        self.process.pose(&scaled(&self.commands, &self.ranges, values))
    }
}
