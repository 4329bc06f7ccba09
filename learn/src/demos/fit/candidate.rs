//! A constraint that the takes may have in common, before it has its numbers.

use taskc_constraints::Family;
use taskc_ir::Dimension;
use taskc_kinematics::{Iso, Vec3};

use crate::demos::dataset::{Dataset, FrameKind, LocalFrame, Origin};

#[derive(Clone, Debug)]
pub struct Candidate {
    pub subject: LocalFrame,
    pub anchor: Anchor,
    pub form: Form,
    /// How much the takes differ: half the widest bounded range, or a cone's angle.
    pub spread: f64,
    /// The least is the best of its kind.
    pub cost: f64,
}

/// The frame in which a constraint is expressed.
#[derive(Clone, Debug, PartialEq)]
pub enum Anchor {
    World,
    Frame(LocalFrame),
    /// At the frame's origin, with the world's axes: for things whose own heading does not matter.
    WorldAligned(LocalFrame),
    /// The subject as it was when the arc began.
    Initial,
    InitialWorldAligned,
}

#[derive(Clone, Debug)]
pub enum Form {
    Position(PositionForm),
    Direction(DirectionForm),
    Force { axis: usize },
}

/// The subject's origin lies in a region.
#[derive(Clone, Debug)]
pub struct PositionForm {
    pub family: Family,
    pub anchor_from_region: Iso,
    /// Which coordinates are unbounded: of x, y and z, or of the radius and z.
    pub is_free: [bool; 3],
    /// Whether the radius has a lower bound too.
    pub is_shell: bool,
}

/// The angle between the subject's `axis` and the anchor's `toward` is bounded.
#[derive(Clone, Debug)]
pub struct DirectionForm {
    pub axis: Vec3,
    pub toward: Vec3,
    /// Whether the angle has a lower bound too.
    pub is_band: bool,
    /// Whether it is measured from the vertical. If not, it is a heading.
    pub is_tilt: bool,
}

impl Candidate {
    pub fn dimension(&self) -> Dimension {
        match self.form {
            Form::Position(_) => Dimension::LENGTH,
            Form::Direction(_) => Dimension::ANGLE,
            Form::Force { .. } => Dimension::FORCE,
        }
    }

    pub fn is_position(&self) -> bool {
        matches!(self.form, Form::Position(_))
    }

    pub fn is_tilt(&self) -> bool {
        matches!(self.form, Form::Direction(DirectionForm { is_tilt: true, .. }))
    }

    /// Whether both bound the same aspect of the same entity.
    pub fn has_same_aspect(&self, other: &Self) -> bool {
        self.subject.entity == other.subject.entity
            && self.dimension() == other.dimension()
            && self.is_tilt() == other.is_tilt()
    }

    /// How many degrees of freedom it takes away. Any but a position counts as one.
    pub fn constrained_dofs(&self) -> usize {
        let Form::Position(position) = &self.form else { return 1 };
        3 - usize::from(position.is_shell) - position.free_count()
    }
}

impl PositionForm {
    pub fn free_count(&self) -> usize {
        self.is_free.iter().filter(|&&is_free| is_free).count()
    }
}

impl Anchor {
    pub fn is_initial(&self) -> bool {
        matches!(self, Self::Initial | Self::InitialWorldAligned)
    }

    pub fn frame(&self) -> Option<&LocalFrame> {
        match self {
            Self::Frame(frame) | Self::WorldAligned(frame) => Some(frame),
            _ => None,
        }
    }

    /// Whether it lies on something that was recorded, or that is in the scene.
    pub fn is_on_known_entity(&self, data: &Dataset) -> bool {
        self.frame().is_some_and(|frame| data.entities[frame.entity].origin != Origin::Inferred)
    }

    /// The factor on a candidate's cost: how much better it must fit than one in a known entity's own frame.
    pub fn penalty(&self, data: &Dataset) -> f64 {
        match self {
            Self::Frame(_) if !self.is_on_known_entity(data) => 1.6,
            Self::Frame(frame) => frame_penalty(frame),
            Self::WorldAligned(frame) => 1.5 * frame_penalty(frame),
            Self::World | Self::InitialWorldAligned => 2.4,
            Self::Initial => 3.0,
        }
    }
}

/// The factor on the cost of a candidate that uses this frame. A pivot was fitted to the same samples, so fits too
/// well.
pub fn frame_penalty(frame: &LocalFrame) -> f64 {
    match frame.kind {
        FrameKind::Own => 1.0,
        FrameKind::Declared(_) => 0.95,
        FrameKind::Contact(_) => 0.9,
        FrameKind::Pivot => 1.5,
    }
}
