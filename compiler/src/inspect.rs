//! Walks over the IR's frames and constraints, and what they tell about a constraint.

use taskc_ir::{Base, Condition, Constraint, FrameId, ObjectId, Owner, Place, Scalar, Vector, WORLD, World};

/// `frame` and its parents, up to the world.
pub(crate) fn ancestry(world: &World, frame: FrameId) -> impl Iterator<Item = FrameId> {
    std::iter::successors(Some(frame), |&frame| (frame != WORLD).then(|| world.frames[frame].parent))
}

/// The conditions inside every `and`, `or` and `not`.
pub(crate) fn leaves(constraint: &Constraint) -> Vec<&Condition> {
    match &constraint.condition {
        Condition::All(parts) | Condition::Any(parts) => parts.iter().flat_map(leaves).collect(),
        Condition::Not(part) => leaves(part),
        leaf => vec![leaf],
    }
}

/// The parts that must each hold.
pub(crate) fn conjuncts(constraints: &[Constraint]) -> Vec<&Constraint> {
    let mut found = Vec::new();
    for constraint in constraints {
        match &constraint.condition {
            Condition::All(parts) => found.extend(conjuncts(parts)),
            _ => found.push(constraint),
        }
    }
    found
}

/// The measurements and constants inside all arithmetic.
pub(crate) fn terms(scalar: &Scalar) -> Vec<&Scalar> {
    match scalar {
        Scalar::Sum(pair) | Scalar::Difference(pair) | Scalar::Product(pair) | Scalar::Quotient(pair) => {
            pair.iter().flat_map(terms).collect()
        }
        term => vec![term],
    }
}

/// Where a feature is measured. A contact's features belong to bodies instead.
pub(crate) fn place_of(feature: &Vector) -> Option<&Place> {
    match feature {
        Vector::Position(of)
        | Vector::Direction { of, .. }
        | Vector::Orientation(of)
        | Vector::Velocity(of)
        | Vector::Force(of)
        | Vector::Moment(of) => Some(of),
        Vector::ContactPoint(_) | Vector::ContactNormal(_) => None,
    }
}

/// The places that one of the [`leaves`] reads.
pub(crate) fn places(leaf: &Condition) -> Vec<&Place> {
    match leaf {
        Condition::Vector { feature, anchor, .. } => place_of(feature).into_iter().chain([anchor]).collect(),
        Condition::Pose { frame, anchor, .. } => vec![frame, anchor],
        Condition::Scalar { value, .. } => {
            let mut found = Vec::new();
            for term in terms(value) {
                match term {
                    Scalar::Distance(pair) | Scalar::Angle(pair) => found.extend(pair.iter().filter_map(place_of)),
                    Scalar::Speed(of) => found.push(of),
                    _ => {}
                }
            }
            found
        }
        _ => Vec::new(),
    }
}

/// Whether it is made with `initial`, and so depends on the arc on which it is read.
pub(crate) fn uses_initial(place: &Place) -> bool {
    match &place.base {
        Base::Frame(_) | Base::Chosen(_) => false,
        Base::Mixed { origin, axes } => uses_initial(origin) || uses_initial(axes),
        Base::Initial(_) => true,
    }
}

/// Whether one of the [`leaves`] reads no time, velocity or force.
pub(crate) fn is_about_posture(leaf: &Condition) -> bool {
    match leaf {
        Condition::Vector { feature, .. } => {
            !matches!(feature, Vector::Velocity(_) | Vector::Force(_) | Vector::Moment(_))
        }
        Condition::Scalar { value, .. } => {
            !terms(value).into_iter().any(|term| matches!(term, Scalar::Time | Scalar::Speed(_)))
        }
        _ => true,
    }
}

/// Whether it holds or not by where things are, whenever and however they got there.
pub(crate) fn is_about_state(constraint: &Constraint) -> bool {
    leaves(constraint).into_iter().all(|leaf| is_about_posture(leaf) && !places(leaf).into_iter().any(uses_initial))
}

/// The objects that a constraint reads, that of its feature first.
pub(crate) fn objects(world: &World, constraint: &Constraint) -> Vec<ObjectId> {
    leaves(constraint).into_iter().flat_map(|leaf| objects_read(world, leaf)).flatten().collect()
}

/// The object that a constraint asks something of, as against those that it only measures from.
pub(crate) fn subject(world: &World, constraint: &Constraint) -> Option<ObjectId> {
    leaves(constraint).into_iter().find_map(|leaf| objects_read(world, leaf).first().copied().flatten())
}

/// For each thing that `leaf` reads, the object that it belongs to, if any.
fn objects_read(world: &World, leaf: &Condition) -> Vec<Option<ObjectId>> {
    // All bodies of one side have the same owner.
    let owners = |sides: &[Vec<usize>; 2]| sides.each_ref().map(|bodies| as_object(world.bodies[bodies[0]].owner));

    let mut found = Vec::new();
    match leaf {
        Condition::Contact(sides)
        | Condition::Vector { feature: Vector::ContactPoint(sides) | Vector::ContactNormal(sides), .. } => {
            found.extend(owners(sides));
        }
        Condition::Scalar { value, .. } => {
            for term in terms(value) {
                match term {
                    Scalar::Joint(joint) => found.push(as_object(world.joints[*joint].owner)),
                    Scalar::Gap(sides) => found.extend(owners(sides)),
                    Scalar::GraspQuality(object) => found.push(Some(*object)),
                    _ => {}
                }
            }
        }
        _ => {}
    }

    found.extend(places(leaf).into_iter().map(|place| object_carrying(world, place)));
    found
}

pub(crate) fn as_object(owner: Owner) -> Option<ObjectId> {
    match owner {
        Owner::Object(object) => Some(object),
        Owner::Robot(_) => None,
    }
}

/// The nearest object that the origin of `place` hangs on.
fn object_carrying(world: &World, place: &Place) -> Option<ObjectId> {
    match &place.base {
        Base::Frame(frame) => {
            ancestry(world, *frame).find_map(|frame| world.objects.iter().position(|object| object.frame == frame))
        }
        Base::Mixed { origin, .. } => object_carrying(world, origin),
        Base::Initial(_) | Base::Chosen(_) => None,
    }
}
