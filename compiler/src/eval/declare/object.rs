//! Objects: their frame, their joint, their solids and their kinds.

use taskc_grammar::ast::{self, Definition, Keyword, StatementKind};
use taskc_ir::{
    Body, Dimension, Drive, Frame, Joint, JointKind, Motion, Object, ObjectId, Owner, Part, Pose, Shape, WORLD,
};

use super::curve::add_stages;
use crate::codes;
use crate::eval::Evaluator;
use crate::eval::builtins::region_of;
use crate::eval::members::definitions;
use crate::fault::{Checked, Fault, all, error};
use crate::placement::{Placement, to_isometry, to_pose};
use crate::scene::{Mount, Scene};
use crate::value::{Placeable, Term, Value};

/// While its solid or its place is at fault, it lies at the origin as a point. So what names it is still checked, and
/// need not be checked again at each keystroke there.
pub(in crate::eval) fn add_object<'db>(
    evaluator: &mut Evaluator<'db>,
    object: &'db ast::Object,
    is_broken: bool,
) -> Checked<Value> {
    let (shape, placement) = match shape_and_placement(evaluator, object) {
        Ok(_) if is_broken => return Err(Fault::SILENT),
        Ok(written) => written,
        Err(Fault(errors)) => {
            if !is_broken {
                evaluator.findings.diagnostics.extend(errors);
            }
            evaluator.scene.to_mut().is_incomplete = true;
            let point = object.solid.as_ref().map(|_| Shape::Sphere { radius: 0.0 });
            (point, Placement::default())
        }
    };

    let name = object.name.text.clone();
    let span = evaluator.span(object.name.span);
    let mut mount = Mount::at(placement.or_in(WORLD), span)?;
    if let Some(joint) = only_joint(evaluator, object)? {
        mount = add_joint(evaluator, &name, joint, mount)?;
    }

    let scene = evaluator.scene.to_mut();
    let id = scene.world.objects.len();
    let frame = scene.add_frame(mount.frame(name.clone(), span));
    scene.world.objects.push(Object { name, frame, span });
    if let Some(shape) = shape {
        let parts = vec![Part { shape, pose: Pose::IDENTITY }];
        scene.own_bodies.insert(id, scene.world.bodies.len());
        scene.world.bodies.push(Body { frame, owner: Owner::Object(id), parts, span });
    }
    Ok(Value::Object(id))
}

fn shape_and_placement<'db>(
    evaluator: &mut Evaluator<'db>,
    object: &'db ast::Object,
) -> Checked<(Option<Shape>, Placement)> {
    if let Some(expr) = &object.solid {
        let (shape, placement) = solid(&evaluator.eval(expr)?)?;
        Ok((Some(shape), placement))
    } else if let Some(expr) = &object.placement {
        let frame = evaluator.eval(expr)?;
        Ok((None, evaluator.placement(&frame)?))
    } else {
        Ok((None, Placement::default()))
    }
}

fn solid(term: &Term) -> Checked<(Shape, Placement)> {
    let Some((Placeable::Region { solid: Some(shape), dimension: Some(dimension), .. }, placement)) = term.placed()
    else {
        let help = "a solid is `box(size:)`, `sphere(radius:)`, `cylinder(radius:, length:)`, \
                    `capsule(radius:, length:)` or `mesh(...)`, with sizes greater than zero";
        return Err(term.mismatch("a solid").help(help).into());
    };
    if *dimension != Dimension::LENGTH {
        let wrong = term.wrong_dimension(*dimension, Dimension::LENGTH);
        return Err(wrong.help("give its sizes a unit such as `m`").into());
    }
    Ok((shape.clone(), placement.clone()))
}

fn only_joint<'db>(evaluator: &Evaluator, object: &'db ast::Object) -> Checked<Option<&'db Definition>> {
    let mut joints = definitions(&object.block).filter(|(definition, _)| definition.keyword == Keyword::Joint);
    let Some((joint, statement)) = joints.next() else { return Ok(None) };

    if let Some((second, _)) = joints.next() {
        let extra = error(codes::MISPLACED, "an object has at most one joint", evaluator.span(second.name.span));
        return Err(extra.help("hang a second object on this one, with `at`").into());
    }
    if statement.broken { Err(Fault::SILENT) } else { Ok(Some(joint)) }
}

/// Adds the joint of the next object, which is declared at `mount`. Returns where the object hangs on the joint.
fn add_joint<'db>(
    evaluator: &mut Evaluator<'db>,
    object_name: &str,
    definition: &'db Definition,
    mount: Mount,
) -> Checked<Mount> {
    let term = evaluator.eval(&definition.value)?;
    let not_a_joint = || term.mismatch("`revolute(...)`, `prismatic(...)` or `curve(...)`");
    let (placeable, placement) = term.placed().ok_or_else(not_a_joint)?;
    let (kind, range, start) = match placeable {
        Placeable::AxisJoint(joint) => (joint.kind, joint.range, joint.start),
        Placeable::CurveJoint(curve) if curve.over.is_none() => (JointKind::Prismatic, curve.range, curve.start),
        Placeable::CurveJoint(_) => {
            return Err(term.invalid("`over` is for a robot's `curves:`").help("leave it out, or use `by`").into());
        }
        _ => return Err(not_a_joint().into()),
    };
    if placement.base.is_some() {
        let misplaced = error(codes::PLACEMENT, "a joint lies in its own object's frame", term.span);
        return Err(misplaced.help("place it with `at pose(...)` alone").into());
    }

    let span = evaluator.span(definition.name.span);
    let scene = evaluator.scene.to_mut();
    let joint = Joint {
        name: definition.name.text.clone(),
        owner: Owner::Object(scene.world.objects.len()),
        kind,
        range,
        soft_limits: None,
        velocity: None,
        acceleration: None,
        jerk: None,
        effort: None,
        drive: Drive::Passive,
        start,
        span,
    };

    // The joint is written in the object's frame, but in the tree it comes before it.
    let object_from_joint = placement.offset;
    let joint_mount = Mount { origin: to_pose(&(to_isometry(&mount.origin) * object_from_joint)), ..mount };
    let frame = joint_mount.frame(format!("{object_name}.{}", joint.name), span);

    match placeable {
        Placeable::CurveJoint(curve) => {
            let (parent, parent_from_joint) = add_stages(scene, curve, frame, joint);
            Ok(Mount { parent, origin: to_pose(&(parent_from_joint * object_from_joint.inverse())) })
        }
        Placeable::AxisJoint(declared) => {
            let motion = Some(Motion { joint: scene.world.joints.len(), axis: declared.axis });
            scene.world.joints.push(joint);
            let parent = scene.add_frame(Frame { motion, ..frame });
            Ok(Mount { parent, origin: to_pose(&object_from_joint.inverse()) })
        }
        _ => Err(not_a_joint().into()),
    }
}

/// A part's value is its solid, placed in the object's frame, so that it also serves as a region.
pub(in crate::eval) fn part_value<'db>(evaluator: &mut Evaluator<'db>, definition: &'db Definition) -> Checked<Value> {
    let term = evaluator.eval(&definition.value)?;
    let (shape, placement) = solid(&term)?;
    let object_frame = evaluator.enclosing_frame();
    let mount = Mount::at(placement.or_in(object_frame), term.span)?;

    let mut frame = mount.parent;
    let mut frame_from_part = to_isometry(&mount.origin);
    while frame != object_frame {
        let Frame { parent, origin, motion, .. } = &evaluator.scene.world.frames[frame];
        if frame == WORLD || motion.is_some() {
            let outside = error(codes::PLACEMENT, "a part must lie in a frame of its own object", term.span);
            return Err(outside.help("without `at FRAME` it lies in the object's frame").into());
        }
        frame = *parent;
        frame_from_part = to_isometry(origin) * frame_from_part;
    }

    let solid = Placeable::Region { region: region_of(&shape), dimension: Some(Dimension::LENGTH), solid: Some(shape) };
    Ok(Value::Placed(Box::new(solid), Placement { offset: frame_from_part, ..object_frame.into() }))
}

/// Adds an object's `part`s, and checks that it is of the kinds that it claims.
pub(super) fn add_parts(evaluator: &mut Evaluator, owner: Owner) {
    let statement = evaluator.statement_of(owner);
    let Owner::Object(id) = owner else { return };
    let StatementKind::Object(object) = &statement.kind else { return };

    let declared = definitions(&object.block).filter(|(definition, _)| definition.keyword == Keyword::Part);
    let parts = all(declared.map(|(part, _)| {
        let value = evaluator.member(owner, &part.name.text).ok_or(Fault::SILENT)??;
        let (shape, placement) = solid(&Term { value, span: evaluator.span(part.name.span) })?;
        Ok(Part { shape, pose: to_pose(&placement.offset) })
    }));

    // Each part's errors were reported when it was evaluated.
    let scene = evaluator.scene.to_mut();
    if let Ok(parts) = parts {
        extend_body(scene, id, parts);
    } else {
        scene.objects_with_faulty_parts.insert(id);
    }

    // A syntax error may have swallowed the block.
    if !statement.broken {
        for kind in &object.kinds {
            evaluator.or_report(check_kind_members(evaluator, object, kind));
        }
    }
}

/// Adds `parts` to the body of the object's own solid, or to a new one.
fn extend_body(scene: &mut Scene, object: ObjectId, parts: Vec<Part>) {
    if parts.is_empty() {
        return;
    }
    let Object { frame, span, .. } = scene.world.objects[object];
    match scene.own_bodies.get(&object) {
        Some(&body) => scene.world.bodies[body].parts.extend(parts),
        None => scene.world.bodies.push(Body { frame, owner: Owner::Object(object), parts, span }),
    }
}

/// An object has every member that its kind lists.
fn check_kind_members(evaluator: &Evaluator, object: &ast::Object, kind_name: &ast::Name) -> Checked<()> {
    let name = &kind_name.text;
    let span = evaluator.span(kind_name.span);
    let kind = evaluator.kind(name).ok_or_else(|| evaluator.unknown_name("kind", name, span, []))??;
    if object.block.iter().any(|statement| statement.broken) {
        return Ok(());
    }

    for (keyword, member) in &kind.members {
        if definitions(&object.block).any(|(own, _)| own.keyword == *keyword && own.name.text == member.text) {
            continue;
        }
        let declaration = format!("{} {}", keyword.text(), member.text);
        let message = format!("`{}` lacks the `{declaration}` of a `{name}`", object.name.text);
        let required = evaluator.declared(name).ok_or(Fault::SILENT)?.span(member.span);
        let help = format!("add `{declaration} = ...` to its block");
        return Err(error(codes::KIND, message, span).label(required, "required here").help(help).into());
    }
    Ok(())
}
