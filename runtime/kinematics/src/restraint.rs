//! Constraints in the few forms that the vectorised projection knows.

use taskc_ir::Interval;

use crate::{Mount, Vec3};

/// One number that compares `frame` with `anchor` must lie in `range`.
#[derive(Clone, Copy, Debug)]
pub struct Restraint {
    pub frame: Mount,
    pub anchor: Mount,
    pub measure: Measure,
    pub range: Interval,
    /// How far outside the range is near enough.
    pub slack: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum Measure {
    /// The frame's origin along this unit vector of the anchor.
    Along(Vec3),
    /// The distance of the frame's origin from the anchor's, or with `flat` from its z axis.
    Radius { flat: bool },
    /// The dot product of a vector of the frame with one of the anchor.
    Dot(Vec3, Vec3),
    /// The trace of the rotation between them: 1 + 2 cos(angle).
    Trace,
}
