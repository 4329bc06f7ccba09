//! A frame expression, bound to the rigs of a tree.

use taskc_kinematics::{Iso, Tree, Vec3};

use crate::State;

#[derive(Clone, Debug)]
pub(crate) enum Site {
    Fixed {
        rig: usize,
        offset: Iso,
    },
    /// Sits at the first, turned like the second.
    Mixed {
        parts: Box<[Site; 2]>,
        offset: Iso,
    },
}

impl Site {
    pub const WORLD: Self = Self::Fixed { rig: 0, offset: IDENTITY };

    pub fn then(mut self, next: &Iso) -> Self {
        let (Self::Fixed { offset, .. } | Self::Mixed { offset, .. }) = &mut self;
        *offset *= next;
        self
    }

    #[inline]
    pub fn pose(&self, poses: &[Iso]) -> Iso {
        match self {
            Self::Fixed { rig: 0, offset } => *offset,
            Self::Fixed { rig, offset } => poses[*rig] * offset,
            Self::Mixed { parts, offset } => {
                Iso::from_parts(parts[0].pose(poses).translation, parts[1].pose(poses).rotation) * offset
            }
        }
    }

    /// See [`Tree::add_wrench`].
    #[inline]
    pub fn add_wrench(&self, state: &State, point: &Vec3, force: &Vec3, torque: &Vec3, row: &mut [f64]) {
        match self {
            Self::Fixed { rig, .. } => {
                state.context.tree.add_wrench((state.q(), state.poses()), *rig, point, force, torque, row)
            }
            Self::Mixed { parts, .. } => {
                let origin = parts[0].pose(state.poses()).translation.vector;
                parts[0].add_wrench(state, &origin, force, &Vec3::zeros(), row);
                parts[1].add_wrench(state, &origin, &Vec3::zeros(), &(torque + (point - origin).cross(force)), row);
            }
        }
    }

    /// The velocity of `point`, if it is fixed to this site, and the site's angular velocity.
    pub fn twist(&self, state: &State, point: &Vec3) -> [Vec3; 2] {
        let tree = state.context.tree;
        let poses = state.poses();
        match self {
            Self::Fixed { rig, .. } => {
                let mut linear = Vec3::zeros();
                let mut angular = Vec3::zeros();
                for index in tree.chain(*rig) {
                    let rig = &tree.rigs[index];
                    let pose = &poses[index];
                    let rate = pose.rotation * rig.axis * (rig.joint(state.q())[1] * state.velocity[rig.variable]);
                    if rig.slides {
                        linear += rate;
                    } else {
                        linear += rate.cross(&(point - pose.translation.vector));
                        angular += rate;
                    }
                }
                [linear, angular]
            }
            Self::Mixed { parts, .. } => {
                let origin = parts[0].pose(poses).translation.vector;
                let [linear, _] = parts[0].twist(state, &origin);
                let [_, angular] = parts[1].twist(state, &origin);
                [linear + angular.cross(&(point - origin)), angular]
            }
        }
    }

    /// Visits the joints of a serial chain from `other` to this site, some perhaps twice.
    /// Returns the length of the offsets in that chain that are not the joints' own.
    pub fn chain_from(&self, other: &Self, tree: &Tree, visit: &mut impl FnMut(usize)) -> f64 {
        match (self, other) {
            (Self::Fixed { rig: a, offset }, Self::Fixed { rig: b, offset: other }) => {
                tree.between(*a, *b).for_each(visit);
                offset.translation.vector.norm() + if *b == 0 { 0.0 } else { other.translation.vector.norm() }
            }
            _ => self.chain(tree, visit) + other.chain(tree, visit),
        }
    }

    fn chain(&self, tree: &Tree, visit: &mut impl FnMut(usize)) -> f64 {
        match self {
            Self::Fixed { rig, offset } => {
                tree.chain(*rig).for_each(visit);
                offset.translation.vector.norm()
            }
            // The chain goes to the origin, undoes its turns, and then makes those of the axes.
            Self::Mixed { parts, offset } => {
                [0, 0, 1].map(|part| parts[part].chain(tree, visit)).iter().sum::<f64>()
                    + offset.translation.vector.norm()
            }
        }
    }
}

const IDENTITY: Iso = Iso {
    rotation: nalgebra::Unit::new_unchecked(nalgebra::Quaternion::new(1.0, 0.0, 0.0, 0.0)),
    translation: nalgebra::Translation3::new(0.0, 0.0, 0.0),
};
