//! Local models: Gaussian processes from a few commands to a marker's pose on a link.

use std::sync::Arc;

use taskc_fitting::{Noise, Outputs, Process, least, quantile, spread};
use taskc_ir::Interval;
use taskc_kinematics::Iso;

use crate::noise::{LEVER, MEDIAN_LENGTH, magnitude};
use crate::observations::Observations;

/// The kernel's length scales, as shares of a command's range, and the noise's shares of the signal. The first of each
/// serves for comparing candidates.
const LENGTH_SCALES: [f64; 3] = [0.3, 0.15, 0.6];
const NOISE_SHARES: [f64; 3] = [1e-2, 1e-4, 1e-8];
/// The samples for each command when comparing, and in all when the process is kept.
const QUICK_SAMPLES: usize = 40;
const CAREFUL_SAMPLES: usize = 160;
/// So many times at most, samples are dropped that are missed by so many times the median.
const OUTLIER_ROUNDS: usize = 3;
const OUTLIER_FACTOR: f64 = 6.0;

#[derive(Clone)]
pub struct LocalModel {
    pub commands: Vec<usize>,
    ranges: Vec<Interval>,
    process: Arc<Process>,
    /// In predicting each sample from the others.
    pub(crate) noise: Noise,
}

impl LocalModel {
    pub fn pose(&self, values: &[f64]) -> Iso {
        self.process.pose(&scaled(&self.commands, &self.ranges, values))
    }
}

/// A marker's poses on a link.
pub struct RelativePoses<'a> {
    pub observations: &'a Observations,
    /// Each with its row.
    pub samples: Vec<(usize, Iso)>,
    pub oriented: bool,
}

impl RelativePoses<'_> {
    /// For comparing candidates.
    pub fn quick_model(&self, commands: &[usize]) -> Option<LocalModel> {
        let samples = spread(&self.samples, QUICK_SAMPLES * commands.len());
        self.fit(commands, &self.ranges(commands)?, &samples, LENGTH_SCALES[0], NOISE_SHARES[0])
    }

    /// Without outliers, and with the settings that predict best.
    pub fn careful_model(&self, commands: &[usize]) -> Option<LocalModel> {
        let ranges = self.ranges(commands)?;
        let mut samples = spread(&self.samples, CAREFUL_SAMPLES);
        let mut model = self.fit(commands, &ranges, &samples, LENGTH_SCALES[0], NOISE_SHARES[0])?;

        for _ in 0..OUTLIER_ROUNDS {
            let misses: Vec<f64> = model.process.left_out.iter().map(|[shift, turn]| shift + turn).collect();
            // An outlier spoils the predictions near it too, so the worst go first.
            let worst = quantile(misses.iter().copied(), 1.0);
            let limit = (OUTLIER_FACTOR * quantile(misses.iter().copied(), 0.5)).max(worst / 3.0);
            if misses.iter().all(|miss| *miss <= limit) {
                break;
            }
            samples = samples.into_iter().zip(misses).filter(|(_, miss)| *miss <= limit).map(|(it, _)| it).collect();
            model = self.fit(commands, &ranges, &samples, LENGTH_SCALES[1], NOISE_SHARES[0])?;
        }

        let settings = LENGTH_SCALES.into_iter().flat_map(|scale| NOISE_SHARES.map(|share| (scale, share)));
        let models = settings.filter_map(|(scale, share)| self.fit(commands, &ranges, &samples, scale, share));
        least(models, |model| magnitude(model.noise))
    }

    /// `None` if some command does not change.
    fn ranges(&self, commands: &[usize]) -> Option<Vec<Interval>> {
        let range = |&command: &usize| {
            let values = self.samples.iter().map(|(row, _)| Interval::exactly(self.observations.values[*row][command]));
            values.reduce(Interval::hull).filter(|range| range.width() > 0.0)
        };
        commands.iter().map(range).collect()
    }

    fn fit(
        &self,
        commands: &[usize],
        ranges: &[Interval],
        samples: &[(usize, Iso)],
        length_scale: f64,
        noise_share: f64,
    ) -> Option<LocalModel> {
        let lever = if self.oriented { LEVER } else { 0.0 };
        let inputs: Vec<_> =
            samples.iter().map(|(row, _)| scaled(commands, ranges, &self.observations.values[*row])).collect();
        let outputs: Vec<Outputs> = samples.iter().map(|(_, pose)| Process::outputs(pose, lever)).collect();
        let diagonal = (commands.len() as f64).sqrt();
        let process = Process::fit(&inputs, &outputs, |_| noise_share, length_scale * diagonal)?;

        let deviation = |part: usize| quantile(process.left_out.iter().map(|miss| miss[part]), 0.5) / MEDIAN_LENGTH;
        let noise = Noise { position: deviation(0), rotation: deviation(1) / LEVER }.with(Noise::LEAST, f64::max);
        Some(LocalModel { commands: commands.to_vec(), ranges: ranges.to_vec(), process: Arc::new(process), noise })
    }
}

/// Each from 0 to 1. Beyond what was seen a process runs wild, so it stays at its end.
fn scaled(commands: &[usize], ranges: &[Interval], values: &[f64]) -> Vec<f64> {
    let share = |(&command, range): (&usize, &Interval)| (range.clamp(values[command]) - range.low) / range.width();
    commands.iter().zip(ranges).map(share).collect()
}
