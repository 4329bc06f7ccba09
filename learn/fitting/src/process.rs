//! Gaussian-process regression from numbers to poses, with the squared exponential kernel.
//!
//! A pose is nine outputs: its position, and its x and y axes times a lever. The posterior mean's axes are made
//! perpendicular again.

use nalgebra::{DMatrix, SVector};
use taskc_kinematics::{Iso, Rotation, Vec3};

pub type Outputs = SVector<f64, 9>;

/// Keeps the kernel's matrix invertible, as a share of the signal's variance.
const JITTER: f64 = 1e-11;

#[derive(Clone, Debug)]
pub struct Process {
    inputs: Vec<Vec<f64>>,
    length: f64,
    mean: Outputs,
    weights: Vec<Outputs>,
    /// The effective number of parameters of each output.
    pub freedom: f64,
    /// For each sample, how far the prediction from all others is from it: in position, and in the axes times the lever.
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
    pub fn fit(inputs: &[Vec<f64>], outputs: &[Outputs], noise: impl Fn(usize) -> f64, length: f64) -> Option<Self> {
        let count = inputs.len();
        let mean = outputs.iter().sum::<Outputs>() / count as f64;
        let noise = |sample: usize| noise(sample) + JITTER;
        // Only the lower half is read.
        let entry = |row: usize, column: usize| match row.cmp(&column) {
            std::cmp::Ordering::Less => 0.0,
            std::cmp::Ordering::Equal => 1.0 + noise(row),
            std::cmp::Ordering::Greater => kernel(&inputs[row], &inputs[column], length),
        };
        let inverse = DMatrix::from_fn(count, count, entry).cholesky()?.inverse();
        let weight = |row: usize| inverse.column(row).iter().zip(outputs).map(|(by, own)| (own - mean) * *by).sum();
        let weights: Vec<Outputs> = (0..count).map(weight).collect();
        let left_out = |row: usize| {
            [weights[row].rows(0, 3).norm(), weights[row].rows(3, 6).norm()].map(|it| it / inverse[(row, row)])
        };
        Some(Self {
            freedom: (0..count).map(|row| 1.0 - noise(row) * inverse[(row, row)]).sum(),
            left_out: (0..count).map(left_out).collect(),
            inputs: inputs.to_vec(),
            length,
            mean,
            weights,
        })
    }

    pub fn pose(&self, input: &[f64]) -> Iso {
        let terms = self.inputs.iter().zip(&self.weights).map(|(own, weight)| weight * kernel(own, input, self.length));
        let outputs = self.mean + terms.sum::<Outputs>();
        let [position, x, y] = [0, 3, 6].map(|first| Vec3::from_column_slice(&outputs.as_slice()[first..first + 3]));
        let rotation = x.try_normalize(1e-12).zip(y.try_normalize(1e-12)).and_then(|(x, y)| {
            let (between, across) = ((x + y).try_normalize(1e-9)?, (x - y).try_normalize(1e-9)?);
            let (x, y) = ((between + across).normalize(), (between - across).normalize());
            Some(Rotation::from_basis_unchecked(&[x, y, x.cross(&y)]))
        });
        Iso::from_parts(position.into(), rotation.unwrap_or_default())
    }
}

fn kernel(a: &[f64], b: &[f64], length: f64) -> f64 {
    (-0.5 * a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>() / (length * length)).exp()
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
