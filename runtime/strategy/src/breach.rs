//! The ways in which reaching a node can break a task.

use taskc_constraints::Miss;
use taskc_ir::{Literal, ObjectId};

use crate::effort::Overload;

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
