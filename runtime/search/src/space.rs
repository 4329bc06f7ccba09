//! The space that one leg is searched in: its active variables, their ranges, and the manifold to stay on.

use std::sync::Arc;
use std::time::Instant;

use taskc_constraints::{Bound, Context, Projector, State};
use taskc_ir::Interval;
use taskc_kernel::{Covers, InstructionSet};
use taskc_kinematics::{Geometry, Tree};

use crate::collision::Collisions;
use crate::path::{Path, between, distance};
use crate::tuning::{GOOD_ENOUGH, SEARCH_STEPS};

/// What all the legs of a task share.
#[derive(Clone, Copy)]
pub struct Workspace<'a> {
    pub geometry: &'a Geometry<'a>,
    pub covers: &'a Covers,
    pub instructions: InstructionSet,
    pub clearance: f64,
    pub deadline: Instant,
}

pub(crate) struct Space<'a> {
    pub workspace: Workspace<'a>,
    pub tree: Arc<Tree>,
    /// The variables that a point has. All others stay as they are in `start`.
    pub active: Vec<usize>,
    pub start: Vec<f64>,
    /// For every variable.
    pub ranges: Vec<Interval>,
    /// What must hold all the way, beyond `ranges`.
    pub keep: Vec<Bound>,
    pub collisions: Collisions<'a>,
    pub projector: Projector,
}

/// How a walk along the manifold ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Walk {
    Reached,
    /// It went its full length.
    Advanced,
    Stuck,
}

impl Space<'_> {
    pub fn has_manifold(&self) -> bool {
        !self.keep.is_empty()
    }

    pub fn point_of(&self, q: &[f64]) -> Vec<f32> {
        self.active.iter().map(|&variable| q[variable] as f32).collect()
    }

    pub fn q_of(&self, point: &[f32]) -> Vec<f64> {
        let mut q = self.start.clone();
        self.active.iter().zip(point).for_each(|(&variable, &value)| q[variable] = self.ranges[variable].clamp(value.into()));
        q
    }

    pub fn context(&self) -> Context<'_> {
        Context { geometry: self.workspace.geometry, tree: &self.tree }
    }

    /// Moves `q` onto the manifold. False if that fails.
    pub fn project(&mut self, q: &mut [f64]) -> bool {
        let mut state = State::new(Context { geometry: self.workspace.geometry, tree: &self.tree }, q);
        let excess = self.projector.project(&self.keep, &mut state, &self.ranges);
        q.copy_from_slice(state.q());
        excess <= GOOD_ENOUGH
    }

    /// Steps from `from` towards `to` for at most `length`, projecting each step, and adds the steps to `trail`.
    /// Collisions are not checked.
    pub fn walk(&mut self, from: &[f32], to: &[f32], length: f32, trail: &mut Path) -> Walk {
        let mut state = State::new(Context { geometry: self.workspace.geometry, tree: &self.tree }, &self.start);
        let (step, mut here, mut next, mut walked) = (1.0 / SEARCH_STEPS, from.to_vec(), from.to_vec(), 0.0);
        loop {
            let left = distance(&here, to);
            if left <= step {
                trail.push(to);
                return Walk::Reached;
            }
            if walked >= length {
                return Walk::Advanced;
            }
            state.change(|q| self.active.iter().zip(between(&here, to, 0.95 * step / left)).for_each(|(&variable, value)| q[variable] = value.into()));
            let excess = self.projector.project(&self.keep, &mut state, &self.ranges);
            next.iter_mut().zip(&self.active).for_each(|(value, &variable)| *value = state.q()[variable] as f32);
            // A long step has jumped to another sheet of the manifold, and a short gain means that it leads elsewhere.
            if excess > GOOD_ENOUGH || distance(&here, &next) > step || distance(&next, to) > left - 0.02 * step {
                return Walk::Stuck;
            }
            walked += distance(&here, &next);
            trail.push(&next);
            std::mem::swap(&mut here, &mut next);
        }
    }
}
