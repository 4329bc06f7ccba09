//! Poses, frames and `at`.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use taskc_ir::{Base, Dimension, FrameId, Owner, Place, Vector, WORLD};

use super::{Arguments, Evaluator};
use crate::codes;
use crate::fault::{Checked, Fault, both, error};
use crate::placement::{Placement, shifted};
use crate::value::{StandIn, Term, Thing, UNKNOWN, Value};

pub(super) fn pose(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    arguments.exclusive("rpy", "quat")?;
    let xyz = arguments.or("xyz", [0.0; 3], |xyz| xyz.tuple(Dimension::LENGTH));
    let rotation = match arguments.get("quat") {
        Some(quat) => quat.unit_tuple("quaternion").map(|quat| UnitQuaternion::new_unchecked(Quaternion::from(quat))),
        None => arguments
            .or("rpy", [0.0; 3], |rpy| rpy.tuple(Dimension::ANGLE))
            .map(|[roll, pitch, yaw]| UnitQuaternion::from_euler_angles(roll, pitch, yaw)),
    };
    let (xyz, rotation) = both(xyz, rotation)?;
    Ok(Value::Pose(Placement::loose(Isometry3::from_parts(xyz.into(), rotation))))
}

pub(super) fn mixed(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let place = |name| evaluator.place(arguments.need(name)?).map(Box::new);
    let (origin, axes) = both(place("origin"), place("axes"))?;
    Ok(Value::Pose(Placement { base: Some(Base::Mixed { origin, axes }), ..Placement::default() }))
}

pub(super) fn initial(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let frozen = Box::new(evaluator.place(arguments.need("frame")?)?);
    Ok(Value::Pose(Placement { base: Some(Base::Initial(frozen)), ..Placement::default() }))
}

impl Evaluator<'_> {
    /// Where something without `at` lies.
    pub fn enclosing(&self) -> FrameId {
        self.scope.owner.map_or(WORLD, |owner| self.scene.frame_of(owner))
    }

    pub fn placement(&self, term: &Term) -> Checked<Placement> {
        let frame = match &term.value {
            Value::Pose(placement) => return Ok(placement.clone()),
            Value::Link(frame) => *frame,
            Value::Object(object) => self.scene.frame_of(Owner::Object(*object)),
            Value::Robot(robot) => self.scene.frame_of(Owner::Robot(*robot)),
            Value::Gripper(gripper) => self.scene.world.grippers[*gripper].frame,
            Value::StandIn(stand_in) if *stand_in != StandIn::Region => UNKNOWN,
            Value::Tuple(_) => return Err(term.mismatch("a frame").help("write `pose(xyz: ...)`").into()),
            _ => return Err(term.mismatch("a frame").into()),
        };
        Ok(frame.into())
    }

    pub fn place(&self, term: &Term) -> Checked<Place> {
        Ok(self.placement(term)?.or_in(self.enclosing()))
    }

    pub(super) fn place_at(&self, placed: Term, frame: &Term) -> Checked<Value> {
        let outer = self.placement(frame)?;
        let inside = |inner: &Placement| match inner.base {
            None => Ok(Placement { base: outer.base.clone(), offset: outer.offset * inner.offset }),
            Some(_) => Err(error(codes::PLACEMENT, "this already lies in a frame", placed.span)
                .help("only what has no `at` yet can be placed; name a reusable pose with `let`, not `frame`")),
        };
        match &placed.value {
            Value::Pose(inner) => Ok(Value::Pose(inside(inner)?)),
            Value::Placed(thing, inner) => Ok(Value::Placed(thing.clone(), inside(inner)?)),
            Value::Tuple(_) => Ok(Value::Placed(Box::new(Thing::Coordinates(placed)), outer)),
            Value::StandIn(StandIn::Region) => Ok(placed.value),
            _ => Err(placed.mismatch("a pose, solid, region or tuple before `at`").into()),
        }
    }

    /// A tuple, and the frame that it is written in.
    pub(super) fn coordinates<'t>(&self, term: &'t Term) -> Option<(&'t Term, Place)> {
        match term.placed() {
            Some((Thing::Coordinates(tuple), placement)) => Some((tuple, placement.clone().or_in(self.enclosing()))),
            _ => matches!(term.value, Value::Tuple(_)).then(|| (term, self.enclosing().into())),
        }
    }

    pub(super) fn point(&self, term: &Term) -> Checked<Vector> {
        if let Value::Vector(point @ (Vector::Position(_) | Vector::ContactPoint(_))) = &term.value {
            return Ok(point.clone());
        }
        let (tuple, frame) = self.coordinates(term).ok_or_else(|| self.not_a_feature(term, "a point", "position"))?;
        Ok(Vector::Position(shifted(frame, &tuple.tuple::<3>(Dimension::LENGTH)?.into())))
    }

    pub(super) fn direction(&self, term: &Term) -> Checked<Vector> {
        if let Value::Vector(direction @ (Vector::Direction { .. } | Vector::ContactNormal(_))) = &term.value {
            return Ok(direction.clone());
        }
        let (tuple, of) = self.coordinates(term).ok_or_else(|| self.not_a_feature(term, "a direction", "z"))?;
        Ok(Vector::Direction { of, axis: tuple.unit_tuple("axis")? })
    }

    /// A mismatch that suggests `field` if `term` is a frame.
    pub(super) fn not_a_feature(&self, term: &Term, wanted: &str, field: &str) -> Fault {
        let help = self.placement(term).is_ok().then(|| format!("add a field, such as `.{field}`"));
        taskc_ir::Diagnostic { help, ..term.mismatch(wanted) }.into()
    }
}
