//! What a controller needs of a constraint: its rows, which of them push both ways, and its truth under measured loads.

use taskc_ir::{Interval, Vector};
use taskc_kinematics::{Iso, Vec3};

use crate::bound::Form;
use crate::leaf::{Leaf, Test};
use crate::project::Rows;
use crate::region::THIN;
use crate::rotation::Rotations;
use crate::state::Wrt;
use crate::{Bound, Region, State};

/// Gradients and residuals, in memory that is kept between calls. An inequality has a row only while it is broken.
#[derive(Default)]
pub struct Linearised(Rows);

impl Linearised {
    pub fn with_capacity(rows: usize, width: usize) -> Self {
        let mut empty = Rows::default();
        empty.entries.reserve(rows * width);
        empty.residuals.reserve(rows);
        Self(empty)
    }

    /// Returns the worst excess.
    pub fn set(&mut self, bounds: &[Bound], state: &State) -> f64 {
        self.0.clear(state.q().len());
        bounds.iter().map(|bound| bound.linearise(state, Wrt::Position, &mut self.0)).fold(0.0, f64::max)
    }

    pub fn rows(&self) -> impl Iterator<Item = (&[f64], f64)> + Clone {
        let width = self.0.entries.len() / self.0.residuals.len().max(1);
        self.0.entries.chunks_exact(width.max(1)).zip(self.0.residuals.iter().copied())
    }
}

fn is_thin(region: &Region) -> bool {
    region.ball_radius() == Some(0.0)
        || region.cone_angles().is_some_and(|angles| angles.width() <= THIN)
        || region.rows().is_some_and(|rows| rows.iter().any(|row| row.1.width() <= THIN))
}

/// Whether its set has no width in some direction, so that it pushes both ways.
fn is_equality(test: &Test) -> bool {
    match test {
        Test::Vector { region, .. }
        | Test::Rotation { set: Rotations::Vector(region) | Rotations::OneWay { region, .. }, .. } => is_thin(region),
        Test::Rotation { set: Rotations::Euler(ranges), .. } => ranges.iter().any(|range| range.width() <= THIN),
        Test::Scalar { range, .. } => range.width() <= THIN,
        Test::Load(_) => false,
    }
}

impl Bound {
    /// Adds its parts to the equalities and to the inequalities. A box is taken apart by its axes.
    pub fn sort_into(self, [equalities, inequalities]: [&mut Vec<Self>; 2]) {
        let mut parts = Vec::new();
        self.split_into(&mut parts);
        for part in parts {
            if let Some(leaf) = part.leaf()
                && let Test::Vector { feature, anchor, region } = &leaf.test
                && let Some(ranges) = region.ranges()
            {
                let axes_that_are = |thin: bool| {
                    let own = ranges.map(|range| if (range.width() <= THIN) == thin { range } else { Interval::ALL });
                    let test =
                        Test::Vector { feature: feature.clone(), anchor: anchor.clone(), region: Region::boxed(own) };
                    (own != [Interval::ALL; 3]).then(|| Self::from_leaf(Leaf { test, ..*leaf }, part.span))
                };
                equalities.extend(axes_that_are(true));
                inequalities.extend(axes_that_are(false));
            } else if part.leaf().is_some_and(|leaf| is_equality(&leaf.test)) {
                equalities.push(part);
            } else {
                inequalities.push(part);
            }
        }
    }

    /// Whether it holds, where `measured` gives a force or moment in the world's axes, for the pose of its frame.
    pub fn holds_under(&self, state: &State, measured: &dyn Fn(&Vector, &Iso) -> Vec3) -> bool {
        match &self.form {
            Form::All(parts) => parts.iter().all(|part| part.holds_under(state, measured)),
            Form::Any(parts) => parts.iter().any(|part| part.holds_under(state, measured)),
            Form::Leaf(leaf) if let Test::Load(test) = &leaf.test => {
                let load = measured(&test.source.0, &test.frame.pose(state.poses()));
                let local = test.anchor.pose(state.poses()).rotation.inverse_transform_vector(&load);
                test.region.distance(&local, leaf.progress(state)) <= leaf.tolerance
            }
            Form::Leaf(_) => self.holds(state),
        }
    }
}
