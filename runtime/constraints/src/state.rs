//! What a constraint is evaluated on.

use taskc_kinematics::{Geometry, Poses, Tree};

/// The bodies, and how they hang together at present.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub geometry: &'a Geometry<'a>,
    pub tree: &'a Tree,
}

/// One instant of a motion.
#[derive(Clone)]
pub struct State<'a> {
    pub context: Context<'a>,
    q: Vec<f64>,
    /// What `q` was before the last change.
    before: Vec<f64>,
    poses: Poses,
    /// One for each variable.
    pub velocity: Vec<f64>,
    /// Since the plan's start.
    pub time: f64,
}

impl<'a> State<'a> {
    /// At rest, at time 0.
    pub fn new(context: Context<'a>, q: &[f64]) -> Self {
        Self {
            context,
            q: q.to_vec(),
            before: Vec::new(),
            poses: context.tree.poses(q),
            velocity: vec![0.0; q.len()],
            time: 0.0,
        }
    }

    pub fn at(self, time: f64) -> Self {
        Self { time, ..self }
    }

    pub fn q(&self) -> &[f64] {
        &self.q
    }

    pub fn poses(&self) -> &Poses {
        &self.poses
    }

    pub fn change(&mut self, change: impl FnOnce(&mut [f64])) {
        self.before.clone_from(&self.q);
        change(&mut self.q);
        self.context.tree.repose(&self.before, &self.q, &mut self.poses);
    }

    pub fn set(&mut self, q: &[f64]) {
        self.change(|own| own.copy_from_slice(q));
    }
}

/// What a gradient is taken with respect to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wrt {
    Position,
    Velocity,
}
