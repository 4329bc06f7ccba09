//! The part of a constraint that is closest to a state.

use taskc_kinematics::{Iso, Rotation};

use crate::bound::Form;
use crate::leaf::{Test, relative_rotation, see};
use crate::rotation::Rotations;
use crate::{Bound, Region, State};

impl Bound {
    /// The same with each point and each rotation pinned to the closest of its region. Projection alone takes the
    /// least step in joint space, and lets them drift wherever the region leaves room.
    pub fn closest(&self, state: &State) -> Self {
        let mut bound = self.clone();
        match &mut bound.form {
            Form::All(parts) | Form::Any(parts) => parts.iter_mut().for_each(|part| *part = part.closest(state)),
            Form::Leaf(leaf) => {
                let progress = leaf.progress(state);
                match &mut leaf.test {
                    Test::Vector { feature, anchor, region } if feature.is_point() => {
                        *region = Region::point(&see(feature, anchor, region, state, progress).nearest.point);
                    }
                    Test::Rotation { frame, anchor, set } => {
                        let given = relative_rotation(frame, anchor, state);
                        let turn = Rotation::from_scaled_axis(-set.nearest(&given, progress).error) * given;
                        *anchor = anchor.clone().then(&Iso::from_parts(Default::default(), turn));
                        *set = Rotations::identity();
                    }
                    _ => {}
                }
            }
        }
        bound
    }
}
