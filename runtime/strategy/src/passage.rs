//! An instant at which nodes are reached, and what comes of it.

use taskc_constraints::{Bound, Miss};
use taskc_ir::{EventKind, Interval, Literal, ObjectId, Place, Span, Vector};
use taskc_kinematics::{Geometry, Vec3};

use crate::{FlowArc, Overload, Watch};

/// An instant of the motion at which nodes are reached.
pub struct Moment<'a> {
    pub geometry: &'a Geometry<'a>,
    /// Instants count from 0, the start.
    pub instant: usize,
    pub time: f64,
    pub q: &'a [f64],
    /// `None` while it is still to be chosen; constraints on it are then passed on, not checked.
    pub velocity: Option<&'a [f64]>,
    /// When an arc that opens now will end. Asked only if its constraints change with its progress.
    pub end_of: &'a dyn Fn(&FlowArc) -> f64,
}

/// A bound on the time between two instants.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub instants: taskc_timing::Window,
    pub span: Span,
}

impl Window {
    pub(crate) fn new(from: usize, to: usize, (range, span): (Interval, Span)) -> Self {
        Self { instants: taskc_timing::Window { from, to, range }, span }
    }
}

/// All that happens at one instant.
#[derive(Clone, Default)]
pub struct Passage<'a> {
    pub nodes: Vec<usize>,
    pub events: Vec<EventKind>,
    pub windows: Vec<Window>,
    pub watches: Vec<Watch<'a>>,
    /// What had to be exerted since the last instant: the feature, the anchor, and the value in its axes.
    pub set_points: Vec<(Vector, Place, Vec3)>,
    /// Constraints on the velocity that were not checked.
    pub rates: Vec<Bound>,
    /// The variables that must be at rest; empty if none.
    pub resting: Vec<bool>,
    /// The conditional arcs among which a sensor will choose, the highest priority first.
    pub fork: Vec<usize>,
}

impl Passage<'_> {
    pub fn at_rest(&self) -> bool {
        !self.resting.is_empty()
    }

    /// Asks for rest of the variables for which `rests` holds.
    pub(crate) fn rest(&mut self, moment: &Moment, rests: impl Fn(usize) -> bool) {
        self.resting.resize(moment.q.len(), false);
        self.resting.iter_mut().enumerate().for_each(|(variable, resting)| *resting |= rests(variable));
    }
}

/// Why a node cannot be reached here.
#[derive(Clone, Debug)]
pub enum Breach {
    /// A constraint of `node`, or of an arc that it begins or ends.
    Constraint {
        node: usize,
        miss: Miss,
    },
    Overload {
        node: usize,
        overload: Overload,
    },
    /// None of the node's conditions holds. The nearest is missed by this.
    NoBranch {
        node: usize,
        miss: Miss,
    },
    EndlessLoop {
        node: usize,
    },
    /// The holder hangs on the object.
    HoldsItself {
        arc: usize,
    },
    /// The gripper is not open, closed, or on the object.
    Grip {
        arc: usize,
    },
    /// A skill takes an object on which `load` rests.
    Carries {
        arc: usize,
        object: ObjectId,
        load: ObjectId,
    },
    /// A skill lets an object go, or pushes it, where it does not stay put.
    Falls {
        arc: usize,
        object: ObjectId,
    },
    /// The skill that starts at `node` requires this, or ensures it, and it does not hold.
    Contract {
        node: usize,
        literal: Literal,
        is_required: bool,
    },
    /// That skill's choice at this index is not one of those that it may make.
    Choice {
        node: usize,
        index: usize,
    },
}
