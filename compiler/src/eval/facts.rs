//! Facts, and the regions that a skill may choose from.

use std::f64::consts::FRAC_PI_2;

use taskc_grammar::ast::{self, Argument};
use taskc_ir::{Dimension, Fact, Interval, Literal, Pose, PoseRegion, Region, Span};

use super::Evaluator;
use crate::codes;
use crate::fault::{Checked, Fault, all, both, error};
use crate::project::Item;
use crate::value::{Conjunction, Placeable, StandIn, Term, Value};

/// Bounds that leave no freedom.
const EXACT: [Interval; 3] = [Interval::exactly(0.0); 3];

pub(super) fn fact_value(fact: Fact, span: Span) -> Value {
    let literals = vec![Literal { fact, holds: true, span }];
    Value::Facts(Box::new(Conjunction { literals, constraints: Vec::new() }))
}

/// `left and right`, where at least one side has a fact.
pub(super) fn conjoin(left: Term, right: Term) -> Checked<Value> {
    let mut conjunction = Conjunction::default();
    both(conjunction.add(left), conjunction.add(right))?;
    Ok(Value::Facts(Box::new(conjunction)))
}

pub(super) fn negate(mut conjunction: Box<Conjunction>, span: Span) -> Checked<Value> {
    if conjunction.literals.len() != 1 || !conjunction.constraints.is_empty() {
        return Err(error(codes::TYPE, "`not` can stand before only one fact at a time", span).into());
    }

    let literal = &mut conjunction.literals[0];
    literal.holds = !literal.holds;
    literal.span = span;
    Ok(Value::Facts(conjunction))
}

/// Whether points can be drawn from it.
fn is_bounded(region: &Region) -> bool {
    // A stand-in's NaN passes.
    let has_ends = |range: &Interval| !range.width().is_infinite();
    match region {
        Region::Box(ranges) => ranges.iter().all(has_ends),
        Region::Sphere { radius, .. } => has_ends(radius),
        Region::Cylinder { radius, z, .. } => has_ends(radius) && has_ends(z),
        Region::Cone { angle, z, .. } => has_ends(z) && angle.high < FRAC_PI_2,
        Region::Ellipsoids(sequence) => sequence.len() == 1,
        Region::Solid(_) | Region::Hull(_) => true,
    }
}

impl<'db> Evaluator<'db> {
    /// A use of a declared fact.
    pub(super) fn declared_fact(
        &mut self,
        item: Item<'db>,
        fact: &'db ast::Fact,
        arguments: &'db [Argument],
        span: Span,
    ) -> Checked<Value> {
        let name = &fact.name.text;
        if arguments.len() != fact.parameters.len() || arguments.iter().any(|argument| argument.label.is_some()) {
            let types: Vec<_> = fact.parameters.iter().map(|parameter| parameter.type_name.text.as_str()).collect();
            let wrong = error(codes::ARGUMENTS, format!("wrong arguments for the fact `{name}`"), span);
            return Err(wrong.help(format!("it is `{name}({})`, without names", types.join(", "))).into());
        }

        let arguments = all(arguments.iter().zip(&fact.parameters).map(|(argument, parameter)| {
            let term = self.eval(&argument.value)?;
            let value = self.conform(item, &term, &parameter.type_name.text)?;
            // A stand-in has no name.
            Ok(self.name_of(&value).unwrap_or_default())
        }))?;
        Ok(fact_value(Fact::Declared { name: name.clone(), arguments }, span))
    }

    /// Of an object, a gripper or a robot.
    pub fn name_of(&self, value: &Value) -> Option<String> {
        let world = &self.scene.world;
        match *value {
            Value::Object(object) => Some(world.objects[object].name.clone()),
            Value::Gripper(gripper) => Some(world.grippers[gripper].name.clone()),
            Value::Robot(robot) => Some(world.robots[robot].name.clone()),
            _ => None,
        }
    }

    /// A frame, a region of points or of poses, or a list of these.
    pub fn pose_regions(&self, term: &Term) -> Checked<Vec<PoseRegion>> {
        if let Value::List(_) = term.value {
            return Ok(all(term.non_empty_list()?.iter().map(|item| self.pose_regions(item)))?.concat());
        }

        let region = self.pose_region(term)?;
        if !is_bounded(&region.position) {
            let unbounded = term.invalid("nothing can be drawn from a region without ends");
            return Err(unbounded.help("bound x, y and z").into());
        }
        Ok(vec![region])
    }

    fn pose_region(&self, term: &Term) -> Checked<PoseRegion> {
        if term.value == Value::StandIn(StandIn::Region) {
            return Err(Fault::SILENT);
        }
        let Some((placeable, placement)) = term.placed() else {
            let anchor = self.place(term).map_err(|_| term.mismatch("a frame, a region, or a list of these"))?;
            return Ok(PoseRegion { anchor, position: Region::Box(EXACT), rpy: EXACT, offset: Pose::IDENTITY });
        };

        let anchor = placement.clone().or_in(self.enclosing_frame());
        match placeable {
            Placeable::Tsr { xyz, rpy, offset } => {
                Ok(PoseRegion { anchor, position: Region::Box(*xyz), rpy: *rpy, offset: *offset })
            }
            Placeable::Region { region, dimension: None | Some(Dimension::LENGTH), .. } => {
                Ok(PoseRegion { anchor, position: region.clone(), rpy: EXACT, offset: Pose::IDENTITY })
            }
            _ => Err(term.mismatch("a region of points or poses").into()),
        }
    }
}
