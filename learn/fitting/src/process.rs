//! Gaussian-process regression from numbers to poses, with the squared exponential kernel.
//!
//! A pose is nine outputs: its position, and its x and y axes times a lever. The posterior mean's axes are made
//! perpendicular again. The leave-one-out errors have a closed form (Rasmussen and Williams, *Gaussian Processes for
//! Machine Learning*, section 5.4.2).

use std::cmp::Ordering;

use nalgebra::{DMatrix, SVector};
use taskc_kinematics::{Iso, Rotation, Vec3};

pub type Outputs = SVector<f64, 9>;

/// Keeps the kernel's matrix invertible, as a share of the signal's variance.
const JITTER: f64 = 1e-11;

#[derive(Clone, Debug)]
pub struct Process {
    inputs: Vec<Vec<f64>>,
    length_scale: f64,
    mean: Outputs,
    weights: Vec<Outputs>,
    /// The effective number of parameters of each output.
    pub freedom: f64,
    /// For each sample, how far the prediction from all others is from it: in position, and in the axes times the
    /// lever.
    pub left_out: Vec<[f64; 2]>,
}

impl Process {
    pub fn outputs(pose: &Iso, lever: f64) -> Outputs {
        let parts = [pose.translation.vector, pose.rotation * Vec3::x() * lever, pose.rotation * Vec3::y() * lever];
        Outputs::from_fn(|row, _| parts[row / 3][row % 3])
    }

    /// The variance of an output, on average.
    pub fn signal(outputs: &[Outputs]) -> f64 {
        let mean = outputs.iter().sum::<Outputs>() / outputs.len() as f64;
        outputs.iter().map(|own| (own - mean).norm_squared()).sum::<f64>() / (3 * outputs.len()) as f64
    }

    /// `noise` gives each sample's variance, as a share of the signal's.
    pub fn fit(
        inputs: &[Vec<f64>],
        outputs: &[Outputs],
        noise: impl Fn(usize) -> f64,
        length_scale: f64,
    ) -> Option<Self> {
        let count = inputs.len();
        let mean = outputs.iter().sum::<Outputs>() / count as f64;
        let noise = |sample: usize| noise(sample) + JITTER;

        // The factorisation reads only the lower half.
        let covariance = DMatrix::from_fn(count, count, |row, column| match row.cmp(&column) {
            Ordering::Less => 0.0,
            Ordering::Equal => 1.0 + noise(row),
            Ordering::Greater => kernel(&inputs[row], &inputs[column], length_scale),
        });
        let precision = covariance.cholesky()?.inverse();

        let mut weights = Vec::with_capacity(count);
        let mut left_out = Vec::with_capacity(count);
        for sample in 0..count {
            let column = precision.column(sample);
            let weight: Outputs = column.iter().zip(outputs).map(|(entry, output)| (output - mean) * *entry).sum();
            left_out.push([weight.rows(0, 3).norm() / column[sample], weight.rows(3, 6).norm() / column[sample]]);
            weights.push(weight);
        }

        // The trace of the matrix that takes the outputs to their predictions.
        let freedom = (0..count).map(|sample| 1.0 - noise(sample) * precision[(sample, sample)]).sum();
        Some(Self { inputs: inputs.to_vec(), length_scale, mean, weights, freedom, left_out })
    }

    /// The posterior mean.
    pub fn pose(&self, input: &[f64]) -> Iso {
        let samples = self.inputs.iter().zip(&self.weights);
        let terms = samples.map(|(sample, weight)| weight * kernel(sample, input, self.length_scale));
        let outputs = self.mean + terms.sum::<Outputs>();

        let vector_at = |first: usize| Vec3::from_column_slice(&outputs.as_slice()[first..first + 3]);
        let rotation = rotation_from_axes(&vector_at(3), &vector_at(6)).unwrap_or_default();
        Iso::from_parts(vector_at(0).into(), rotation)
    }
}

/// Makes the two perpendicular about their bisector, so that neither is preferred.
fn rotation_from_axes(x: &Vec3, y: &Vec3) -> Option<Rotation> {
    let x = x.try_normalize(1e-12)?;
    let y = y.try_normalize(1e-12)?;
    let bisector = (x + y).try_normalize(1e-9)?;
    let across = (x - y).try_normalize(1e-9)?;

    let x = (bisector + across).normalize();
    let y = (bisector - across).normalize();
    Some(Rotation::from_basis_unchecked(&[x, y, x.cross(&y)]))
}

fn kernel(a: &[f64], b: &[f64], length_scale: f64) -> f64 {
    let squared_distance: f64 = a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum();
    (-0.5 * squared_distance / (length_scale * length_scale)).exp()
}

#[test]
fn a_process_follows_a_screw_and_knows_its_own_error() {
    let screw = |at: f64| Iso::new(Vec3::new(at.cos(), at.sin(), 0.1 * at), Vec3::z() * at);
    let inputs: Vec<_> = (0..20).map(|step| vec![f64::from(step) * 0.25]).collect();
    let outputs: Vec<_> = inputs.iter().map(|input| Process::outputs(&screw(input[0]), 1.0)).collect();
    let whole = Process::fit(&inputs, &outputs, |_| 1e-8, 1.5).unwrap();
    let [shift, turn] = crate::error(&whole.pose(&[3.3]), &screw(3.3), true);
    assert!(shift.norm() < 1e-4 && turn.norm() < 1e-4);

    let rest = Process::fit(&inputs[1..], &outputs[1..], |_| 1e-8, 1.5).unwrap();
    let missed = crate::error(&rest.pose(&[0.0]), &screw(0.0), false)[0].norm();
    assert!((whole.left_out[0][0] / missed - 1.0).abs() < 0.2, "{missed}");
}
