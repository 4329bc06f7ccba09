//! Facts, and what a skill may choose from.

use taskc_grammar::ast::{self, Argument};
use taskc_ir::{Among, Constraint, Dimension, Fact, Interval, Literal, Pose, PoseRegion, Region, Span};

use super::{Arguments, Evaluator};
use crate::codes;
use crate::fault::{Checked, Fault, all, both, error};
use crate::project::Item;
use crate::value::{StandIn, Term, Thing, Value};

/// Facts and constraints that all hold.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Claim {
    pub literals: Vec<Literal>,
    pub constraints: Vec<Constraint>,
}

impl Claim {
    fn of(fact: Fact, span: Span) -> Value {
        Value::Claim(Box::new(Self { literals: vec![Literal { fact, holds: true, span }], constraints: Vec::new() }))
    }

    pub fn add(&mut self, term: Term) -> Checked<()> {
        match term.value {
            Value::Claim(claim) => {
                self.literals.extend(claim.literals);
                self.constraints.extend(claim.constraints);
            }
            _ => self.constraints.push(term.constraint()?),
        }
        Ok(())
    }

    pub(super) fn negated(mut self, span: Span) -> Checked<Value> {
        match (&mut self.literals[..], self.constraints.is_empty()) {
            ([only], true) => (only.holds, only.span) = (!only.holds, span),
            _ => return Err(error(codes::TYPE, "`not` can stand before only one fact at a time", span).into()),
        }
        Ok(Value::Claim(Box::new(self)))
    }
}

pub(super) fn free(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    Ok(Claim::of(Fact::Free(arguments.need("hand")?.gripper()?), arguments.span))
}

fn hand_and_item(arguments: &Arguments) -> Checked<(usize, usize)> {
    both(arguments.need("hand").and_then(Term::gripper), arguments.need("item").and_then(Term::object))
}

pub(super) fn holding(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    hand_and_item(arguments).map(|(gripper, object)| Claim::of(Fact::Holding(gripper, object), arguments.span))
}

pub(super) fn resting(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    Ok(Claim::of(Fact::Resting(arguments.need("item")?.object()?), arguments.span))
}

pub(super) fn grasps(evaluator: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    let (gripper, object) = hand_and_item(arguments)?;
    let declared = evaluator.scene.handling.get(&object).map(|it| it.grasps.clone()).unwrap_or_default();
    Ok(Value::Among(Box::new(Among::Grasps { object, gripper, declared })))
}

pub(super) fn pushes(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    hand_and_item(arguments).map(|(gripper, object)| Value::Among(Box::new(Among::Pushes { object, gripper })))
}

pub(super) fn placements(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    Ok(Value::Among(Box::new(Among::Placements { object: arguments.need("item")?.object()? })))
}

fn is_bounded(region: &Region) -> bool {
    let all_finite = |ranges: &[Interval]| ranges.iter().all(|range| !range.width().is_infinite());
    match region {
        Region::Box(ranges) => all_finite(ranges),
        Region::Sphere { radius, .. } => all_finite(&[*radius]),
        Region::Cylinder { radius, z, .. } => all_finite(&[*radius, *z]),
        Region::Cone { angle, z, .. } => all_finite(&[*z]) && angle.high < std::f64::consts::FRAC_PI_2,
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
            Ok(self.name_of(&self.conform(item, &term, &parameter.type_name.text)?).unwrap_or_default())
        }))?;
        Ok(Claim::of(Fact::Declared { name: name.clone(), arguments }, span))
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
        let (exact, offset) = ([Interval::exactly(0.0); 3], Pose::IDENTITY);
        let region = match (&term.value, term.placed()) {
            (Value::List(items), _) if items.is_empty() => return Err(term.invalid("this list is empty").into()),
            (Value::List(items), _) => return Ok(all(items.iter().map(|item| self.pose_regions(item)))?.concat()),
            (Value::StandIn(StandIn::Region), _) => return Err(Fault::SILENT),
            (_, Some((thing, placement))) => {
                let anchor = placement.clone().or_in(self.enclosing());
                match thing {
                    Thing::Tsr { xyz, rpy, offset } => {
                        PoseRegion { anchor, position: Region::Box(*xyz), rpy: *rpy, offset: *offset }
                    }
                    Thing::Region { region, dimension: None | Some(Dimension::LENGTH), .. } => {
                        PoseRegion { anchor, position: region.clone(), rpy: exact, offset }
                    }
                    _ => return Err(term.mismatch("a region of points or poses").into()),
                }
            }
            _ => {
                let anchor = self.place(term).map_err(|_| term.mismatch("a frame, a region, or a list of these"))?;
                PoseRegion { anchor, position: Region::Box(exact), rpy: exact, offset }
            }
        };
        if !is_bounded(&region.position) {
            return Err(term
                .invalid("nothing can be drawn from a region without ends")
                .help("bound x, y and z")
                .into());
        }
        Ok(vec![region])
    }
}
