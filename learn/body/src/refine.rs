//! Robust least squares over any of a skeleton's parameters, with exact derivatives.

use taskc_fitting::{Noise, NormalEquations, error, spread, turn};
use taskc_kinematics::{Iso, Vec3};

use crate::skeleton::{Drive, Link, Marker, Skeleton, noise_of};
use crate::sway::Sway;
use crate::{Observations, Rows};

/// An error of this many squared deviations has half the weight.
const SOFTENING: f64 = 40.0;
/// How far a joint is expected to be from where a URDF has it. This only decides what the markers leave open.
const TRUST: Noise = Noise { position: 0.01, rotation: 0.03 };
const SETTLED: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unknown {
    Origin(usize),
    Gain(usize),
    /// A joint's value at the command 0.
    Zero(usize),
    /// One of a link's gearing.
    Term(usize, usize),
    /// One weight of a link's sway.
    Sway(usize, usize),
    Marker(usize),
}

impl Unknown {
    pub fn size(self) -> usize {
        if matches!(self, Self::Origin(_) | Self::Marker(_)) { 6 } else { 1 }
    }
}

/// What a refinement looks at.
#[derive(Clone)]
pub struct Evidence<'a> {
    pub observations: &'a Observations,
    pub markers: Vec<usize>,
    pub rows: Vec<usize>,
    /// A skeleton with the same links, whose joints' origins hold unless the markers say otherwise.
    pub nominal: Option<&'a Skeleton>,
}

impl<'a> Evidence<'a> {
    /// At most `most` of the rows in which any of the markers is seen.
    pub fn new(observations: &'a Observations, markers: Vec<usize>, rows: Rows, most: usize) -> Self {
        let rows = rows.filter(|&row| markers.iter().any(|&marker| observations.markers[marker].poses[row].is_some()));
        Self { rows: spread(&rows.collect::<Vec<_>>(), most), observations, markers, nominal: None }
    }

    /// Each sighting, with the row's commands and link poses, the marker's place in `markers`, and its error.
    fn visit(&self, skeleton: &Skeleton, mut visit: impl FnMut(&[f64], &[[Iso; 2]], usize, [Vec3; 2])) {
        for &row in &self.rows {
            let (commands, markers) = (&self.observations.values[row], &self.observations.markers);
            let poses = skeleton.poses(commands);
            for (slot, &marker) in self.markers.iter().enumerate() {
                if let (Some(Marker { link, offset }), Some(seen)) =
                    (skeleton.markers[marker], &markers[marker].poses[row])
                {
                    visit(commands, &poses, slot, error(&(poses[link][1] * offset), seen, markers[marker].oriented));
                }
            }
        }
    }

    /// For each marker.
    pub fn noise(&self, skeleton: &Skeleton) -> Vec<Noise> {
        let mut errors = vec![Vec::new(); self.markers.len()];
        self.visit(skeleton, |_, _, slot, error| errors[slot].push(error));
        errors.iter().map(|errors| noise_of(errors)).collect()
    }

    /// Twice the negative logarithm of the likelihood, but for a constant.
    pub fn cost(&self, skeleton: &Skeleton, noise: &[Noise]) -> f64 {
        let mut cost = 0.0;
        self.visit(skeleton, |_, _, slot, error| cost += SOFTENING * (noise[slot].squared(&error) / SOFTENING).ln_1p());
        cost
    }

    fn strays(&self, skeleton: &Skeleton, unknown: Unknown) -> Option<[Vec3; 2]> {
        let (Unknown::Origin(link @ 1..), Some(nominal)) = (unknown, self.nominal) else { return None };
        let back = skeleton.links[link].origin.inv_mul(&nominal.links[link].origin);
        Some([back.translation.vector, back.rotation.scaled_axis()])
    }

    fn normal(&self, skeleton: &Skeleton, unknowns: &[Unknown], noise: &[Noise]) -> NormalEquations {
        let firsts: Vec<usize> =
            unknowns.iter().scan(0, |next, it| Some(std::mem::replace(next, *next + it.size()))).collect();
        let mut normal = NormalEquations::new(unknowns.iter().map(|it| it.size()).sum());
        let moves = |marker: usize, unknown: &Unknown| match *unknown {
            Unknown::Origin(link)
            | Unknown::Gain(link)
            | Unknown::Zero(link)
            | Unknown::Term(link, _)
            | Unknown::Sway(link, _) => skeleton.carries(link, marker),
            Unknown::Marker(own) => own == marker,
        };
        let relevant =
            |&marker: &usize| unknowns.iter().zip(&firsts).filter(|it| moves(marker, it.0)).collect::<Vec<_>>();
        let relevant: Vec<_> = self.markers.iter().map(relevant).collect();
        let (mut columns, mut slopes) = (Vec::new(), Vec::new());
        self.visit(skeleton, |commands, poses, slot, error| {
            let Some(Marker { link, offset }) = skeleton.markers[self.markers[slot]] else { return };
            let here = poses[link][1] * offset;
            let twist = |frame: &Iso, slides: bool, axis: Vec3| {
                let (axis, arm) = (frame.rotation * axis, here.translation.vector - frame.translation.vector);
                if slides { [axis, Vec3::zeros()] } else { [axis.cross(&arm), axis] }
            };
            let swung = |link: usize| Iso::from_parts(poses[link][1].translation, poses[link][0].rotation);
            columns.clear();
            for &(unknown, &first) in &relevant[slot] {
                let frame = match *unknown {
                    Unknown::Origin(link) => &poses[link][0],
                    Unknown::Marker(_) => &here,
                    Unknown::Gain(link) | Unknown::Zero(link) | Unknown::Term(link, _) => {
                        let Drive::Axis { command, slides, axis, .. } = skeleton.links[link].drive else { continue };
                        let rate = match (*unknown, &skeleton.links[link].gearing) {
                            (Unknown::Gain(_), _) => commands[command],
                            (Unknown::Term(_, term), Some(gearing)) => gearing.polynomial(term, commands[command]),
                            _ => 1.0,
                        };
                        columns.push((first, twist(&swung(link), slides, axis * rate)));
                        continue;
                    }
                    Unknown::Sway(link, weight) => {
                        let Link { drive: Drive::Axis { command, .. }, sway: Some(sway), .. } = &skeleton.links[link]
                        else {
                            continue;
                        };
                        let (shifts, rate) = sway.rate(weight, commands[*command]);
                        columns.push((first, twist(&poses[link][usize::from(!shifts)], shifts, rate)));
                        continue;
                    }
                };
                columns.extend((0..6).map(|part| (first + part, twist(frame, part < 3, Vec3::ith(part % 3, 1.0)))));
            }
            let weight = (1.0 + noise[slot].squared(&error) / SOFTENING).sqrt().recip();
            for row in 0..if self.observations.markers[self.markers[slot]].oriented { 6 } else { 3 } {
                let (part, axis) = (row / 3, row % 3);
                let weight = weight / [noise[slot].position, noise[slot].rotation][part];
                slopes.clear();
                slopes.extend(
                    columns
                        .iter()
                        .map(|(column, twist)| (*column, twist[part][axis] * weight))
                        .filter(|it| it.1 != 0.0),
                );
                normal.add(&slopes, error[part][axis] * weight);
            }
        });
        for (back, first) in
            unknowns.iter().zip(&firsts).filter_map(|(it, first)| Some((self.strays(skeleton, *it)?, first)))
        {
            for part in 0..6 {
                let trust = [TRUST.position, TRUST.rotation][part / 3];
                normal.add(&[(first + part, trust.recip())], back[part / 3][part % 3] / trust);
            }
        }
        for (&unknown, &first) in unknowns.iter().zip(&firsts) {
            if let Some((weight, deviation)) = sway_weight(skeleton, unknown) {
                normal.add(&[(first, deviation.recip())], -weight / deviation);
            }
        }
        normal
    }

    pub fn refined(&self, mut skeleton: Skeleton, unknowns: &[Unknown], steps: usize) -> Skeleton {
        for _ in 0..if unknowns.is_empty() { 0 } else { steps } {
            let noise = self.noise(&skeleton);
            let cost = |skeleton: &Skeleton| {
                let strays = unknowns.iter().filter_map(|&unknown| self.strays(skeleton, unknown));
                let sways = unknowns.iter().filter_map(|&unknown| sway_weight(skeleton, unknown));
                self.cost(skeleton, &noise)
                    + strays.map(|back| TRUST.squared(&back)).sum::<f64>()
                    + sways.map(|(weight, deviation)| (weight / deviation).powi(2)).sum::<f64>()
            };
            let before = cost(&skeleton);
            let step = self.normal(&skeleton, unknowns, &noise).step(|step| {
                let next = nudged(&skeleton, unknowns, step);
                let gain = before - cost(&next);
                (gain > 0.0).then_some((next, gain))
            });
            let Some((next, gain)) = step else { break };
            skeleton = next;
            if gain < SETTLED {
                break;
            }
        }
        skeleton
    }
}

/// With its prior's deviation.
fn sway_weight(skeleton: &Skeleton, unknown: Unknown) -> Option<(f64, f64)> {
    let Unknown::Sway(link, weight) = unknown else { return None };
    Some((skeleton.links[link].sway.as_ref()?.weights[weight], Sway::deviation(weight)))
}

fn nudged(skeleton: &Skeleton, unknowns: &[Unknown], mut step: &[f64]) -> Skeleton {
    let mut next = skeleton.clone();
    for unknown in unknowns {
        let motion = || Iso::from_parts(Vec3::from_column_slice(&step[..3]).into(), turn(&step[3..]));
        match *unknown {
            Unknown::Origin(link) => next.links[link].origin *= motion(),
            Unknown::Term(link, term) => next.links[link].gearing.iter_mut().for_each(|it| it.terms[term] += step[0]),
            Unknown::Sway(link, weight) => {
                next.links[link].sway.iter_mut().for_each(|it| it.weights[weight] += step[0])
            }
            Unknown::Marker(marker) => next.markers[marker].iter_mut().for_each(|marker| marker.offset *= motion()),
            Unknown::Gain(link) | Unknown::Zero(link) => {
                if let Drive::Axis { gain, offset, .. } = &mut next.links[link].drive {
                    *(if matches!(unknown, Unknown::Gain(_)) { gain } else { offset }) += step[0];
                }
            }
        }
        step = &step[unknown.size()..];
    }
    next
}
