//! Features with three coordinates, in world axes.

use taskc_ir::BodyId;
use taskc_kinematics::{Proximity, Vec3};

use crate::State;
use crate::site::Site;
use crate::state::Wrt;

#[derive(Clone, Debug)]
pub(crate) enum Feature {
    Position(Site),
    Direction(Site, Vec3),
    Velocity(Site),
    ContactPoint(Bodies),
    /// Out of the second set, towards the first.
    ContactNormal(Bodies),
}

/// Two sets of bodies.
#[derive(Clone, Debug)]
pub(crate) struct Bodies(pub [Vec<BodyId>; 2]);

impl Bodies {
    pub fn pairs(&self) -> impl Iterator<Item = [BodyId; 2]> + '_ {
        self.0[0].iter().flat_map(|&a| self.0[1].iter().map(move |&b| [a, b])).filter(|[a, b]| a != b)
    }

    /// The nearest pair and how it lies. Sets with no pair are far apart.
    pub fn nearest(&self, state: &State) -> (Option<[BodyId; 2]>, Proximity) {
        let mut nearest = (None, Proximity { gap: 1e6, normal: Vec3::z(), point: Vec3::zeros() });
        for pair in self.pairs() {
            if let Some(found) =
                state.context.geometry.proximity(state.context.tree, state.poses(), pair, nearest.1.gap)
            {
                nearest = (Some(pair), found);
            }
        }
        nearest
    }
}

impl Feature {
    pub fn is_point(&self) -> bool {
        matches!(self, Self::Position(_) | Self::ContactPoint(_))
    }

    pub fn is_direction(&self) -> bool {
        matches!(self, Self::Direction(..) | Self::ContactNormal(_))
    }

    #[inline]
    pub fn value(&self, state: &State) -> Vec3 {
        match self {
            Self::Position(site) => site.pose(state.poses()).translation.vector,
            Self::Direction(site, axis) => site.pose(state.poses()).rotation * axis,
            Self::Velocity(site) => site.twist(state, &site.pose(state.poses()).translation.vector)[0],
            Self::ContactPoint(bodies) => {
                let Proximity { gap, normal, point } = bodies.nearest(state).1;
                point + normal * gap / 2.0
            }
            Self::ContactNormal(bodies) => -bodies.nearest(state).1.normal,
        }
    }

    /// Adds the gradient of `pull · value` to `row`, given the present `value`.
    #[inline]
    pub fn add_gradient(&self, state: &State, wrt: Wrt, value: &Vec3, pull: &Vec3, row: &mut [f64]) {
        let zero = Vec3::zeros();
        match (self, wrt) {
            (Self::Position(site), Wrt::Position) => site.add_wrench(state, value, pull, &zero, row),
            (Self::Direction(site, _), Wrt::Position) => site.add_wrench(state, &zero, &zero, &value.cross(pull), row),
            (Self::Velocity(site), Wrt::Velocity) => {
                site.add_wrench(state, &site.pose(state.poses()).translation.vector, pull, &zero, row)
            }
            (Self::ContactPoint(_) | Self::ContactNormal(_), Wrt::Position) => {
                add_differences(state, row, |state| self.value(state).dot(pull))
            }
            _ => {}
        }
    }
}

/// Adds the gradient of a function that has no formula for it, by central differences.
pub(crate) fn add_differences(state: &State, row: &mut [f64], function: impl Fn(&State) -> f64) {
    const STEP: f64 = 1e-4;
    let mut moved = state.clone();
    for (variable, entry) in row.iter_mut().enumerate() {
        let mut at = |step: f64| {
            moved.change(|q| q[variable] = state.q()[variable] + step);
            function(&moved)
        };
        *entry += (at(STEP) - at(-STEP)) / (2.0 * STEP);
        moved.set(state.q());
    }
}
