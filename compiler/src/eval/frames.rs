//! `at`, and values as frames, points and directions.

use taskc_ir::{Diagnostic, Dimension, FrameId, Owner, Place, Vector, WORLD};

use super::Evaluator;
use crate::codes;
use crate::fault::{Checked, Fault, error};
use crate::placement::{Placement, shifted};
use crate::value::{Placeable, StandIn, Term, UNKNOWN, Value};

impl Evaluator<'_> {
    /// Where something without `at` lies.
    pub fn enclosing_frame(&self) -> FrameId {
        self.scope.owner.map_or(WORLD, |owner| self.scene.frame_of(owner))
    }

    /// `term` as a pose, which need not lie in a frame yet.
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

    /// `term` as a frame.
    pub fn place(&self, term: &Term) -> Checked<Place> {
        Ok(self.placement(term)?.or_in(self.enclosing_frame()))
    }

    /// `placed at frame`
    pub(super) fn place_at(&self, placed: Term, frame: &Term) -> Checked<Value> {
        let outer = self.placement(frame)?;
        let inside = |inner: &Placement| match inner.base {
            None => Ok(Placement { base: outer.base.clone(), offset: outer.offset * inner.offset }),
            Some(_) => Err(error(codes::PLACEMENT, "this already lies in a frame", placed.span)
                .help("only what has no `at` yet can be placed; name a reusable pose with `let`, not `frame`")),
        };

        match &placed.value {
            Value::Pose(inner) => Ok(Value::Pose(inside(inner)?)),
            Value::Placed(placeable, inner) => Ok(Value::Placed(placeable.clone(), inside(inner)?)),
            Value::Tuple(_) => Ok(Value::Placed(Box::new(Placeable::Coordinates(placed)), outer)),
            Value::StandIn(StandIn::Region) => Ok(placed.value),
            _ => Err(placed.mismatch("a pose, solid, region or tuple before `at`").into()),
        }
    }

    /// A tuple, and the frame that it is written in.
    pub(super) fn coordinates<'t>(&self, term: &'t Term) -> Option<(&'t Term, Place)> {
        match term.placed() {
            Some((Placeable::Coordinates(tuple), placement)) => {
                Some((tuple, placement.clone().or_in(self.enclosing_frame())))
            }
            _ if matches!(term.value, Value::Tuple(_)) => Some((term, self.enclosing_frame().into())),
            _ => None,
        }
    }

    pub(super) fn point(&self, term: &Term) -> Checked<Vector> {
        if let Value::Vector(point @ (Vector::Position(_) | Vector::ContactPoint(_))) = &term.value {
            return Ok(point.clone());
        }

        let (tuple, frame) = self.coordinates(term).ok_or_else(|| self.not_a_feature(term, "a point", "position"))?;
        let xyz: [f64; 3] = tuple.tuple(Dimension::LENGTH)?;
        Ok(Vector::Position(shifted(frame, &xyz.into())))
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
        Diagnostic { help, ..term.mismatch(wanted) }.into()
    }
}
