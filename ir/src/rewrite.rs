//! Visits the parts of a constraint, to change them.

use crate::{BodyId, Condition, Constraint, Place, Scalar, Vector};

/// A part of a constraint. One that has parts of its own comes after them, but a place is not taken apart.
pub enum Piece<'a> {
    Place(&'a mut Place),
    Scalar(&'a mut Scalar),
    Bodies(&'a [Vec<BodyId>; 2]),
    /// The frame at which a force or moment is measured. It comes as a place too.
    Sensor(&'a Place),
}

impl Constraint {
    pub fn rewrite(&mut self, visit: &mut dyn FnMut(Piece)) {
        match &mut self.condition {
            Condition::Vector { feature, anchor, .. } => {
                feature.rewrite(visit);
                visit(Piece::Place(anchor));
            }
            Condition::Pose { frame, anchor, .. } => [frame, anchor].into_iter().for_each(|it| visit(Piece::Place(it))),
            Condition::Scalar { value, .. } => value.rewrite(visit),
            Condition::Contact(bodies) => visit(Piece::Bodies(bodies)),
            Condition::All(parts) | Condition::Any(parts) => parts.iter_mut().for_each(|part| part.rewrite(visit)),
            Condition::Not(inner) => inner.rewrite(visit),
        }
    }
}

impl Scalar {
    fn rewrite(&mut self, visit: &mut dyn FnMut(Piece)) {
        match self {
            Self::Constant(_) | Self::Joint(_) | Self::Time | Self::GraspQuality(_) => {}
            Self::Gap(bodies) => visit(Piece::Bodies(bodies)),
            Self::Distance(ends) | Self::Angle(ends) => ends.iter_mut().for_each(|end| end.rewrite(visit)),
            Self::Speed(place) => visit(Piece::Place(place)),
            Self::Sum(terms) | Self::Difference(terms) | Self::Product(terms) | Self::Quotient(terms) => {
                terms.iter_mut().for_each(|term| term.rewrite(visit))
            }
        }
        visit(Piece::Scalar(self));
    }
}

impl Vector {
    fn rewrite(&mut self, visit: &mut dyn FnMut(Piece)) {
        match self {
            Self::ContactPoint(bodies) | Self::ContactNormal(bodies) => visit(Piece::Bodies(bodies)),
            Self::Force(of) | Self::Moment(of) => {
                visit(Piece::Sensor(of));
                visit(Piece::Place(of));
            }
            Self::Position(of) | Self::Direction { of, .. } | Self::Orientation(of) | Self::Velocity(of) => {
                visit(Piece::Place(of))
            }
        }
    }
}
