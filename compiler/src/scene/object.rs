//! Objects: their frame, their joint, their solids and their kinds.

use taskc_grammar::ast::{self, Definition, Keyword, StatementKind};
use taskc_ir::{
    Body, Dimension, Drive, Frame, FrameId, Interval, Joint, JointKind, Motion, Object, ObjectId, Owner, Part, Pose,
    Shape, WORLD,
};

use super::members::definitions;
use super::settings::within_limits;
use super::{Scene, mounting};
use crate::codes;
use crate::eval::{Arguments, Evaluator};
use crate::fault::{Checked, Fault, all, error};
use crate::placement::{Placement, to_isometry, to_pose};
use crate::value::{Term, Thing, Value};

pub(crate) fn revolute(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    hinge(if arguments.get("range").is_some() { JointKind::Revolute } else { JointKind::Continuous }, arguments)
}

pub(crate) fn prismatic(_: &mut Evaluator, arguments: &Arguments) -> Checked<Value> {
    arguments.need("range")?;
    hinge(JointKind::Prismatic, arguments)
}

fn hinge(kind: JointKind, arguments: &Arguments) -> Checked<Value> {
    let axis = arguments.need("axis")?.unit_tuple("axis")?;
    let range = arguments.or("range", Interval::ALL, |range| match range.value {
        Value::Number(..) => {
            Err(range.invalid("one value would lock the joint").help("give both ends, as in `0..90 deg`").into())
        }
        _ => range.interval(kind.dimension()),
    })?;
    let start = arguments.or("start", range.clamp(0.0), |start| within_limits(start, "the joint", kind, range))?;
    Ok(Thing::Hinge { kind, axis, range, start }.into())
}

fn solid(term: &Term) -> Checked<(Shape, Placement)> {
    match term.placed() {
        Some((Thing::Region { solid: Some(shape), dimension: Some(found), .. }, placement)) => match *found {
            Dimension::LENGTH => Ok((shape.clone(), placement.clone())),
            _ => Err(term.wrong_dimension(*found, Dimension::LENGTH).help("give its sizes a unit such as `m`").into()),
        },
        _ => {
            let help = "a solid is `box(size:)`, `sphere(radius:)`, `cylinder(radius:, length:)`, \
                        `capsule(radius:, length:)` or `mesh(...)`, with sizes greater than zero";
            Err(term.mismatch("a solid").help(help).into())
        }
    }
}

impl<'db> Evaluator<'db> {
    /// While its solid or its place is at fault, it lies at the origin as a point. So what names it is still checked, and
    /// need not be checked again at each keystroke there.
    pub fn add_object(&mut self, object: &'db ast::Object, is_broken: bool) -> Checked<Value> {
        let span = self.span(object.name.span);
        let written = match (&object.solid, &object.placement) {
            (Some(expr), _) => self.eval(expr).and_then(|term| solid(&term)).map(|(shape, place)| (Some(shape), place)),
            (None, Some(expr)) => self.eval(expr).and_then(|term| self.placement(&term)).map(|place| (None, place)),
            (None, None) => Ok((None, Placement::default())),
        };
        let (shape, placement) = match written {
            Ok(_) if is_broken => return Err(Fault::SILENT),
            Ok(written) => written,
            Err(fault) => {
                self.keep(Err::<(), _>(if is_broken { Fault::SILENT } else { fault }));
                self.scene.to_mut().lost_settings = true;
                (object.solid.as_ref().map(|_| Shape::Sphere { radius: 0.0 }), Placement::default())
            }
        };
        let mut mounted = mounting(placement.or_in(WORLD), span)?;
        let mut joints = definitions(&object.block).filter(|(it, _)| it.keyword == Keyword::Joint);
        if let Some((joint, statement)) = joints.next() {
            if let Some((second, _)) = joints.next() {
                let extra = error(codes::MISPLACED, "an object has at most one joint", self.span(second.name.span));
                return Err(extra.help("hang a second object on this one, with `at`").into());
            }
            if statement.broken {
                return Err(Fault::SILENT);
            }
            mounted = self.add_hinge(&object.name.text, joint, mounted)?;
        }
        let (id, name, (parent, origin)) = (self.scene.world.objects.len(), object.name.text.clone(), mounted);
        let frame = self.push_frame(Frame { name: name.clone(), parent, origin, motion: None, mass: None, span });
        self.world().objects.push(Object { name, frame, span });
        if let Some(shape) = shape {
            let parts = vec![Part { shape, pose: Pose::IDENTITY }];
            let scene = self.scene.to_mut();
            scene.own_bodies.insert(id, scene.world.bodies.len());
            scene.world.bodies.push(Body { frame, owner: Owner::Object(id), parts, span });
        }
        Ok(Value::Object(id))
    }

    /// Adds the joint of the next object, and gives that object's mounting on it.
    fn add_hinge(
        &mut self,
        object: &str,
        joint: &'db Definition,
        mounted: (FrameId, Pose),
    ) -> Checked<(FrameId, Pose)> {
        let term = self.eval(&joint.value)?;
        let (thing, placement, kind, range, start) = match term.placed() {
            Some((thing @ &Thing::Hinge { kind, range, start, .. }, placement)) => {
                (thing, placement, kind, range, start)
            }
            Some((Thing::Track(super::Track { over: Some(_), .. }), _)) => {
                return Err(term.invalid("`over` is for a robot's `curves:`").help("leave it out, or use `by`").into());
            }
            Some((thing @ Thing::Track(track), placement)) => {
                (thing, placement, JointKind::Prismatic, track.range, track.start)
            }
            _ => return Err(term.mismatch("`revolute(...)`, `prismatic(...)` or `curve(...)`").into()),
        };
        if placement.base.is_some() {
            let misplaced = error(codes::PLACEMENT, "a joint lies in its own object's frame", term.span);
            return Err(misplaced.help("place it with `at pose(...)` alone").into());
        }
        let (name, span) = (joint.name.text.clone(), self.span(joint.name.span));
        let mut frame = Frame {
            name: format!("{object}.{name}"),
            parent: mounted.0,
            origin: to_pose(&(to_isometry(&mounted.1) * placement.offset)),
            motion: None,
            mass: None,
            span,
        };
        let (owner, drive) = (Owner::Object(self.scene.world.objects.len()), Drive::Passive);
        let joint = Joint {
            name,
            owner,
            kind,
            range,
            soft_limits: None,
            velocity: None,
            acceleration: None,
            jerk: None,
            effort: None,
            drive,
            start,
            span,
        };
        if let Thing::Track(track) = thing {
            let (frame, rest) = self.add_track(track, frame, joint);
            return Ok((frame, to_pose(&(rest * placement.offset.inverse()))));
        }
        if let &Thing::Hinge { axis, .. } = thing {
            frame.motion = Some(Motion { joint: self.scene.world.joints.len(), axis });
        }
        self.world().joints.push(joint);
        Ok((self.push_frame(frame), to_pose(&placement.offset.inverse())))
    }

    /// Adds `parts` to the body of the object's own solid, if it has one.
    fn extend_body(&mut self, object: ObjectId, parts: Vec<Part>) {
        if parts.is_empty() {
            return;
        }
        let Scene { world, own_bodies, .. } = self.scene.to_mut();
        let Object { frame, span, .. } = world.objects[object];
        match own_bodies.get(&object) {
            Some(&body) => world.bodies[body].parts.extend(parts),
            None => world.bodies.push(Body { frame, owner: Owner::Object(object), parts, span }),
        }
    }

    /// A part's value is its solid, placed in the object's frame, so that it also serves as a region.
    pub(super) fn part(&mut self, definition: &'db Definition) -> Checked<Value> {
        let term = self.eval(&definition.value)?;
        let (own, (shape, placement)) = (self.enclosing(), solid(&term)?);
        let (mut frame, pose) = mounting(placement.or_in(own), term.span)?;
        let mut offset = to_isometry(&pose);
        while frame != own {
            let above = &self.scene.world.frames[frame];
            if frame == WORLD || above.motion.is_some() {
                let outside = error(codes::PLACEMENT, "a part must lie in a frame of its own object", term.span);
                return Err(outside.help("without `at FRAME` it lies in the object's frame").into());
            }
            (frame, offset) = (above.parent, to_isometry(&above.origin) * offset);
        }
        let region = crate::eval::region_of(&shape);
        let thing = Thing::Region { region, dimension: Some(Dimension::LENGTH), solid: Some(shape) };
        Ok(Value::Placed(Box::new(thing), Placement { offset, ..own.into() }))
    }

    pub(super) fn add_parts(&mut self, owner: Owner) {
        let (Owner::Object(id), StatementKind::Object(object)) = (owner, &self.declaration(owner).1.kind) else {
            return;
        };
        let declared = definitions(&object.block).filter(|(it, _)| it.keyword == Keyword::Part);
        let parts = all(declared.map(|(part, _)| {
            let value = self.member(owner, &part.name.text).ok_or(Fault::SILENT)??;
            let (shape, placement) =
                solid(&Term { value, span: self.span(part.name.span) }).map_err(|_| Fault::SILENT)?;
            Ok(Part { shape, pose: to_pose(&placement.offset) })
        }));
        match parts {
            Ok(parts) => self.extend_body(id, parts),
            Err(_) => drop(self.scene.to_mut().lost_parts.insert(id)),
        }
        // A syntax error may have swallowed the block.
        let is_whole = !self.declaration(owner).1.broken;
        let kinds = all(object.kinds.iter().filter(|_| is_whole).map(|kind| self.check_members(object, kind)));
        self.keep(kinds);
    }

    /// An object has every member that its kind lists.
    fn check_members(&self, object: &ast::Object, kind_name: &ast::Name) -> Checked<()> {
        let (name, span) = (&kind_name.text, self.span(kind_name.span));
        let kind = self.kind(name).ok_or_else(|| self.unknown("kind", name, span, []))??;
        let members = kind.members.iter().map(|(keyword, member)| {
            let is_it = |(it, _): (&Definition, _)| it.keyword == *keyword && it.name.text == member.text;
            if definitions(&object.block).any(is_it) || object.block.iter().any(|statement| statement.broken) {
                return Ok(());
            }
            let declaration = format!("{} {}", keyword.text(), member.text);
            let message = format!("`{}` lacks the `{declaration}` of a `{name}`", object.name.text);
            let required = self.declared(name).ok_or(Fault::SILENT)?.span(member.span);
            let help = format!("add `{declaration} = ...` to its block");
            Err(error(codes::KIND, message, span).label(required, "required here").help(help).into())
        });
        members.collect()
    }
}
