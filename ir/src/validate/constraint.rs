//! The invariants of constraints.

use std::f64::consts::PI;

use super::{
    Check, Checker, each, field, finite, index, interval, intervals, not_negative, pose, positive, require, unit,
};
use crate::{Base, Condition, Constraint, Drive, Interval, Place, Region, Scalar, Shape, Vector};

impl Checker<'_> {
    pub(super) fn constraints(&self, name: &str, constraints: &[Constraint]) -> Check {
        each(name, constraints, |_, constraint| self.constraint(constraint))
    }

    pub(super) fn constraint(&self, constraint: &Constraint) -> Check {
        field("condition", self.condition(&constraint.condition)).and(self.span(constraint.span))
    }

    fn condition(&self, condition: &Condition) -> Check {
        match condition {
            Condition::Vector { feature, anchor, region } => {
                field("vector.feature", self.vector(feature))?;
                field("vector.anchor", self.place(anchor))?;
                let fits = !is_direction(feature) || matches!(region, Region::Cone { z: Interval::ALL, .. });
                let fits = require(fits, "a direction's region must be a cone with `z` free");
                field("vector.region", self.region(region).and(fits))
            }
            Condition::Pose { frame, anchor, xyz, rpy } => {
                field("pose.frame", self.place(frame))?;
                field("pose.anchor", self.place(anchor))?;
                intervals("pose.xyz", xyz).and(intervals("pose.rpy", rpy))
            }
            Condition::Scalar { value, range, .. } => {
                field("scalar.value", self.scalar(value)).and(field("scalar.range", interval(*range)))
            }
            Condition::Contact(sets) => field("contact", self.body_sets(sets)),
            Condition::All(constraints) => self.constraints("all", constraints),
            Condition::Any(constraints) => self.constraints("any", constraints),
            Condition::Not(constraint) => field("not", self.constraint(constraint)),
        }
    }

    pub(super) fn place(&self, place: &Place) -> Check {
        field("offset", pose(&place.offset))?;
        match &place.base {
            Base::Frame(frame) => self.frame_id(*frame),
            Base::Mixed { origin, axes } => self.place(origin).and(self.place(axes)),
            Base::Initial(place) => self.place(place),
            Base::Chosen(id) => require(self.choices.borrow().contains(id), "no choice before it has this id"),
        }
    }

    pub(super) fn vector(&self, vector: &Vector) -> Check {
        match vector {
            Vector::Position(place)
            | Vector::Orientation(place)
            | Vector::Velocity(place)
            | Vector::Force(place)
            | Vector::Moment(place) => self.place(place),
            Vector::Direction { of, axis } => self.place(of).and(field("direction.axis", unit(axis))),
            Vector::ContactPoint(sets) | Vector::ContactNormal(sets) => self.body_sets(sets),
        }
    }

    fn scalar(&self, scalar: &Scalar) -> Check {
        let both = |pair: &[Vector; 2], fits: fn(&Vector) -> bool, fault| {
            pair.iter().try_for_each(|vector| self.vector(vector).and(require(fits(vector), fault)))
        };
        match scalar {
            Scalar::Constant(value) => finite(&[*value]),
            Scalar::Joint(joint) => {
                let drive = index(&self.world.joints, *joint, "joint")?.drive;
                require(!matches!(drive, Drive::Curve { .. }), "the joint follows a curve; name its leader")
            }
            Scalar::Time => Ok(()),
            Scalar::Distance(points) => both(points, is_point, "a distance needs two points"),
            Scalar::Angle(directions) => both(directions, is_direction, "an angle needs two directions"),
            Scalar::Gap(sets) => self.body_sets(sets),
            Scalar::Speed(place) => self.place(place),
            Scalar::GraspQuality(object) => self.object_id(*object),
            Scalar::Sum(pair) | Scalar::Difference(pair) | Scalar::Product(pair) | Scalar::Quotient(pair) => {
                pair.iter().try_for_each(|operand| self.scalar(operand))
            }
        }
    }

    pub(super) fn region(&self, region: &Region) -> Check {
        let radii = |radius: &Interval| field("radius", interval(*radius).and(not_negative(&[radius.low])));
        let bounds = |z: &Interval, sector: &Interval| field("z", interval(*z)).and(field("sector", interval(*sector)));
        match region {
            Region::Box(ranges) => intervals("box", ranges),
            Region::Sphere { radius, sector } => field("sphere", radii(radius).and(field("sector", interval(*sector)))),
            Region::Cylinder { radius, z, sector } => field("cylinder", radii(radius).and(bounds(z, sector))),
            Region::Cone { angle, z, sector } => {
                let within = require(angle.low >= 0.0 && angle.high <= PI, "must lie within 0..π");
                field("cone", field("angle", interval(*angle).and(within)).and(bounds(z, sector)))
            }
            Region::Solid(shape) => {
                let has_no_other_form = matches!(shape, Shape::Capsule { .. } | Shape::Mesh { .. });
                field("solid", require(has_no_other_form, "must be a capsule or a mesh").and(self.shape(shape)))
            }
            Region::Hull(points) => {
                require(!points.is_empty(), "the hull has no points").and(field("hull", finite(points.as_flattened())))
            }
            Region::Ellipsoids(ellipsoids) => {
                require(!ellipsoids.is_empty(), "there are no ellipsoids")?;
                each("ellipsoids", ellipsoids, |_, at| {
                    field("pose", pose(&at.pose)).and(field("radii", positive(&at.radii)))
                })
            }
        }
    }
}

fn is_point(vector: &Vector) -> bool {
    matches!(vector, Vector::Position(_) | Vector::ContactPoint(_))
}

fn is_direction(vector: &Vector) -> bool {
    matches!(vector, Vector::Direction { .. } | Vector::ContactNormal(_))
}
