//! The parameters of a skeleton that a refinement may change.

use taskc_fitting::turn;
use taskc_kinematics::{Iso, Vec3};

use crate::skeleton::{Drive, Skeleton};

/// Each but the last has a link's index first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unknown {
    Origin(usize),
    Gain(usize),
    /// A joint's value at the command 0.
    Zero(usize),
    /// One term of a link's gearing.
    Term(usize, usize),
    /// One weight of a link's sway.
    Sway(usize, usize),
    /// A marker's offset.
    Marker(usize),
}

impl Unknown {
    /// A pose takes a shift and a rotation vector.
    pub fn size(self) -> usize {
        if matches!(self, Self::Origin(_) | Self::Marker(_)) { 6 } else { 1 }
    }

    pub fn moves(self, skeleton: &Skeleton, marker: usize) -> bool {
        match self {
            Self::Origin(link) | Self::Gain(link) | Self::Zero(link) | Self::Term(link, _) | Self::Sway(link, _) => {
                skeleton.carries(link, marker)
            }
            Self::Marker(own) => own == marker,
        }
    }

    fn apply(self, skeleton: &mut Skeleton, step: &[f64]) {
        let motion = || Iso::from_parts(Vec3::from_column_slice(&step[..3]).into(), turn(&step[3..]));
        match self {
            Self::Origin(link) => skeleton.links[link].origin *= motion(),
            Self::Gain(link) => {
                if let Drive::Axis { gain, .. } = &mut skeleton.links[link].drive {
                    *gain += step[0];
                }
            }
            Self::Zero(link) => {
                if let Drive::Axis { offset, .. } = &mut skeleton.links[link].drive {
                    *offset += step[0];
                }
            }
            Self::Term(link, term) => {
                if let Some(gearing) = &mut skeleton.links[link].gearing {
                    gearing.terms[term] += step[0];
                }
            }
            Self::Sway(link, weight) => {
                if let Some(sway) = &mut skeleton.links[link].sway {
                    sway.weights[weight] += step[0];
                }
            }
            Self::Marker(marker) => {
                if let Some(marker) = &mut skeleton.markers[marker] {
                    marker.offset *= motion();
                }
            }
        }
    }
}

/// What the observations can tell of the joints and the markers. A gain that is 0 or 1 stays so.
pub fn unknowns_of(skeleton: &Skeleton) -> Vec<Unknown> {
    let mut unknowns: Vec<Unknown> = skeleton.placed_markers().into_iter().map(Unknown::Marker).collect();
    for (index, link) in skeleton.links.iter().enumerate().filter(|(index, _)| skeleton.is_seen(*index)) {
        let Drive::Axis { gain, .. } = link.drive else { continue };
        unknowns.push(Unknown::Origin(index));
        if gain != 0.0 && gain != 1.0 {
            unknowns.push(Unknown::Gain(index));
        }
        if let Some(gearing) = &link.gearing {
            unknowns.extend((0..gearing.terms.len()).map(|term| Unknown::Term(index, term)));
        }
        if let Some(sway) = &link.sway {
            unknowns.extend((0..sway.weights.len()).map(|weight| Unknown::Sway(index, weight)));
        }
    }
    unknowns
}

pub fn unknowns_besides(skeleton: &Skeleton, settled: &[Unknown]) -> Vec<Unknown> {
    unknowns_of(skeleton).into_iter().filter(|unknown| !settled.contains(unknown)).collect()
}

/// `step` has the numbers of all `unknowns`, in order.
pub fn perturbed(skeleton: &Skeleton, unknowns: &[Unknown], mut step: &[f64]) -> Skeleton {
    let mut next = skeleton.clone();
    for unknown in unknowns {
        unknown.apply(&mut next, step);
        step = &step[unknown.size()..];
    }
    next
}
