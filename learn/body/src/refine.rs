//! Robust least squares over any of a skeleton's parameters.
//!
//! It is Levenberg-Marquardt with a Cauchy loss, by iterative reweighting, on the exact geometric Jacobian.

use taskc_fitting::{Noise, NormalEquations, error, spread};
use taskc_kinematics::{Iso, Vec3};

use crate::noise::robust_noise;
use crate::observations::{Observations, Rows};
use crate::skeleton::{Drive, Marker, Skeleton};
use crate::sway::Sway;
use crate::unknown::{Unknown, perturbed};

/// An error of this many squared deviations has half the weight.
const CAUCHY_SCALE: f64 = 40.0;
/// How far a joint is expected to be from where a URDF has it. This only decides what the markers leave open.
const NOMINAL_DEVIATION: Noise = Noise { position: 0.01, rotation: 0.03 };
/// Refinement stops when a step gains less than this in squared deviations.
const SETTLED: f64 = 0.05;
// In squared deviations: what a richer model must gain to be preferred, and what each of its parameters must.
pub const CLEAR_GAIN: f64 = 30.0;
pub const PARAMETER_PRICE: f64 = 4.0;

/// A linear and an angular velocity, or a shift and a turn.
type Twist = [Vec3; 2];

/// What a refinement looks at.
#[derive(Clone)]
pub struct Evidence<'a> {
    pub observations: &'a Observations,
    pub markers: Vec<usize>,
    pub rows: Vec<usize>,
    /// A skeleton with the same links, whose joints' origins hold unless the markers say otherwise.
    pub nominal: Option<&'a Skeleton>,
}

/// One marker in one row.
struct Residual<'a> {
    commands: &'a [f64],
    /// As [`Skeleton::poses`] gives them.
    link_poses: &'a [[Iso; 2]],
    /// The marker's place in [`Evidence::markers`].
    slot: usize,
    expected: Iso,
    error: Twist,
}

impl<'a> Evidence<'a> {
    /// At most `most` of the rows in which any of the markers is seen.
    pub fn new(observations: &'a Observations, markers: Vec<usize>, rows: Rows, most: usize) -> Self {
        let rows = rows.filter(|&row| markers.iter().any(|&marker| observations.markers[marker].poses[row].is_some()));
        Self { rows: spread(&rows.collect::<Vec<_>>(), most), observations, markers, nominal: None }
    }

    fn for_each_residual(&self, skeleton: &Skeleton, mut visit: impl FnMut(&Residual)) {
        for &row in &self.rows {
            let commands = &self.observations.values[row];
            let link_poses = &skeleton.poses(commands);
            for (slot, &marker) in self.markers.iter().enumerate() {
                let sightings = &self.observations.markers[marker];
                let Some(Marker { link, offset }) = skeleton.markers[marker] else { continue };
                let Some(seen) = &sightings.poses[row] else { continue };

                let [_, link_pose] = &link_poses[link];
                let expected = link_pose * offset;
                let error = error(&expected, seen, sightings.oriented);
                visit(&Residual { commands, link_poses, slot, expected, error });
            }
        }
    }

    /// For each marker.
    pub fn noise(&self, skeleton: &Skeleton) -> Vec<Noise> {
        let mut errors = vec![Vec::new(); self.markers.len()];
        self.for_each_residual(skeleton, |residual| errors[residual.slot].push(residual.error));
        errors.iter().map(|errors| robust_noise(errors)).collect()
    }

    /// Twice the negative logarithm of the likelihood, but for a constant.
    pub fn cost(&self, skeleton: &Skeleton, noise: &[Noise]) -> f64 {
        let mut cost = 0.0;
        self.for_each_residual(skeleton, |residual| {
            cost += CAUCHY_SCALE * (noise[residual.slot].squared(&residual.error) / CAUCHY_SCALE).ln_1p();
        });
        cost
    }

    /// The noise is estimated anew before each step.
    pub fn refined(&self, mut skeleton: Skeleton, unknowns: &[Unknown], steps: usize) -> Skeleton {
        if unknowns.is_empty() {
            return skeleton;
        }
        for _ in 0..steps {
            let noise = self.noise(&skeleton);
            let before = self.cost_with_priors(&skeleton, unknowns, &noise);
            let improved = self.normal_equations(&skeleton, unknowns, &noise).step(|step| {
                let next = perturbed(&skeleton, unknowns, step);
                let gain = before - self.cost_with_priors(&next, unknowns, &noise);
                (gain > 0.0).then_some((next, gain))
            });

            let Some((next, gain)) = improved else { break };
            skeleton = next;
            if gain < SETTLED {
                break;
            }
        }
        skeleton
    }

    fn cost_with_priors(&self, skeleton: &Skeleton, unknowns: &[Unknown], noise: &[Noise]) -> f64 {
        let origins = unknowns.iter().filter_map(|&unknown| self.way_to_nominal(skeleton, unknown));
        let sways = unknowns.iter().filter_map(|&unknown| sway_weight(skeleton, unknown));
        self.cost(skeleton, noise)
            + origins.map(|way| NOMINAL_DEVIATION.squared(&way)).sum::<f64>()
            + sways.map(|(weight, deviation)| (weight / deviation).powi(2)).sum::<f64>()
    }

    /// For a joint's origin. The base's is the tracker's frame, of which a URDF knows nothing.
    fn way_to_nominal(&self, skeleton: &Skeleton, unknown: Unknown) -> Option<Twist> {
        let Unknown::Origin(link @ 1..) = unknown else { return None };
        let way = skeleton.links[link].origin.inv_mul(&self.nominal?.links[link].origin);
        Some([way.translation.vector, way.rotation.scaled_axis()])
    }

    fn normal_equations(&self, skeleton: &Skeleton, unknowns: &[Unknown], noise: &[Noise]) -> NormalEquations {
        // Each unknown with its first column.
        let mut layout = Vec::with_capacity(unknowns.len());
        let mut width = 0;
        for &unknown in unknowns {
            layout.push((unknown, width));
            width += unknown.size();
        }

        let mut equations = NormalEquations::new(width);
        self.add_sightings(&mut equations, skeleton, &layout, noise);
        self.add_priors(&mut equations, skeleton, &layout);
        equations
    }

    fn add_sightings(
        &self,
        equations: &mut NormalEquations,
        skeleton: &Skeleton,
        layout: &[(Unknown, usize)],
        noise: &[Noise],
    ) {
        let moving = |&marker: &usize| layout.iter().filter(|(it, _)| it.moves(skeleton, marker)).collect();
        let movers: Vec<Vec<_>> = self.markers.iter().map(moving).collect();

        let mut jacobian = Vec::new();
        let mut row = Vec::new();
        self.for_each_residual(skeleton, |residual| {
            jacobian.clear();
            for &&(unknown, column) in &movers[residual.slot] {
                residual.push_columns(skeleton, unknown, column, &mut jacobian);
            }

            let noise = noise[residual.slot];
            let robust_weight = (1.0 + noise.squared(&residual.error) / CAUCHY_SCALE).sqrt().recip();
            let parts = if self.observations.markers[self.markers[residual.slot]].oriented { 2 } else { 1 };
            for (part, deviation) in [noise.position, noise.rotation].into_iter().enumerate().take(parts) {
                let weight = robust_weight / deviation;
                for axis in 0..3 {
                    let slopes = jacobian.iter().map(|(column, twist)| (*column, twist[part][axis] * weight));
                    row.clear();
                    row.extend(slopes.filter(|(_, slope)| *slope != 0.0));
                    equations.add(&row, residual.error[part][axis] * weight);
                }
            }
        });
    }

    fn add_priors(&self, equations: &mut NormalEquations, skeleton: &Skeleton, layout: &[(Unknown, usize)]) {
        for &(unknown, column) in layout {
            if let Some([shift, turn]) = self.way_to_nominal(skeleton, unknown) {
                let Noise { position, rotation } = NOMINAL_DEVIATION;
                for axis in 0..3 {
                    equations.add(&[(column + axis, position.recip())], shift[axis] / position);
                    equations.add(&[(column + 3 + axis, rotation.recip())], turn[axis] / rotation);
                }
            }
            if let Some((weight, deviation)) = sway_weight(skeleton, unknown) {
                equations.add(&[(column, deviation.recip())], -weight / deviation);
            }
        }
    }
}

impl Residual<'_> {
    /// Of the marker, for a slide along or a turn about an axis of `frame`.
    fn twist(&self, frame: &Iso, slides: bool, axis: Vec3) -> Twist {
        let axis = frame.rotation * axis;
        let arm = self.expected.translation.vector - frame.translation.vector;
        if slides { [axis, Vec3::zeros()] } else { [axis.cross(&arm), axis] }
    }

    /// Adds an unknown's columns of the Jacobian, from `first` on.
    fn push_columns(&self, skeleton: &Skeleton, unknown: Unknown, first: usize, jacobian: &mut Vec<(usize, Twist)>) {
        let of_pose = |frame: &Iso, part: usize| (first + part, self.twist(frame, part < 3, Vec3::ith(part % 3, 1.0)));
        match unknown {
            Unknown::Marker(_) => jacobian.extend((0..6).map(|part| of_pose(&self.expected, part))),
            Unknown::Origin(link) => {
                let [origin, _] = &self.link_poses[link];
                jacobian.extend((0..6).map(|part| of_pose(origin, part)));
            }
            Unknown::Gain(link) | Unknown::Zero(link) | Unknown::Term(link, _) => {
                let Drive::Axis { command, slides, axis, .. } = skeleton.links[link].drive else { return };
                let rate = match (unknown, &skeleton.links[link].gearing) {
                    (Unknown::Gain(_), _) => self.commands[command],
                    (Unknown::Term(_, term), Some(gearing)) => gearing.polynomial(term, self.commands[command]),
                    _ => 1.0,
                };
                // A sway shifts the axis, but does not turn it.
                let [origin, pose] = &self.link_poses[link];
                let joint_frame = Iso::from_parts(pose.translation, origin.rotation);
                jacobian.push((first, self.twist(&joint_frame, slides, axis * rate)));
            }
            Unknown::Sway(link, weight) => {
                let Drive::Axis { command, .. } = skeleton.links[link].drive else { return };
                let Some(sway) = &skeleton.links[link].sway else { return };
                let [origin, pose] = &self.link_poses[link];
                let is_shift = Sway::is_shift(weight);
                let frame = if is_shift { origin } else { pose };
                jacobian.push((first, self.twist(frame, is_shift, sway.rate(weight, self.commands[command]))));
            }
        }
    }
}

/// With its prior's deviation.
fn sway_weight(skeleton: &Skeleton, unknown: Unknown) -> Option<(f64, f64)> {
    let Unknown::Sway(link, weight) = unknown else { return None };
    Some((skeleton.links[link].sway.as_ref()?.weights[weight], Sway::prior_deviation(weight)))
}
