//! Adds a robot from its URDF.

use taskc_grammar::ast;
use taskc_ir::{Allowed, Body, Diagnostic, Owner, Part, Robot, RobotId, Shape, Span, WORLD};
use taskc_readers::{self as readers, Geometry, Urdf};

use super::curve::robot_curves;
use super::kinematic_tree::add_kinematic_tree;
use super::limits::{apply_limits_file, warn_of_unused_limits};
use super::model_files::{NAMED_HERE, named_at, register_model_file};
use crate::assets::{self, span_in};
use crate::codes;
use crate::db::File;
use crate::eval::Evaluator;
use crate::fault::Checked;
use crate::scene::{Mount, Scene};
use crate::value::{Placeable, Value};

pub(in crate::eval) fn add_robot<'db>(evaluator: &mut Evaluator<'db>, robot: &'db ast::Robot) -> Checked<Value> {
    let term = evaluator.eval(&robot.model)?;
    let Some((&Placeable::Urdf(file, path_span), placement)) = term.placed() else {
        return Err(term.mismatch("`urdf(...)`").into());
    };
    let base = Mount::at(placement.clone().or_in(WORLD), term.span)?;
    let urdf = read_urdf(evaluator, file, path_span)?;

    let id = evaluator.scene.world.robots.len();
    let name = robot.name.text.clone();
    let span = evaluator.span(robot.name.span);
    let robot = Robot { name, moves: Vec::new(), has_srdf: false, states: Vec::new(), span, start_span: span };
    evaluator.world_mut().robots.push(robot);
    let scope = evaluator.scope_of(Owner::Robot(id));

    let curves = evaluator.in_scope(scope.clone(), |evaluator| robot_curves(evaluator, id, urdf));
    let curves = evaluator.or_report(curves).unwrap_or_default();
    let scene = evaluator.scene.to_mut();
    let model = add_kinematic_tree(scene, id, file, urdf, base, &curves);
    scene.models.push(model);

    add_bodies(evaluator, id, urdf, path_span);
    for joint in &urdf.joints {
        allow_link_pair(evaluator.scene.to_mut(), id, [joint.parent, joint.child], span_in(file, &joint.range));
    }

    evaluator.in_scope(scope, |evaluator| apply_limits_file(evaluator, id))?;
    Ok(Value::Robot(id))
}

/// It also warns of what is valid but hardly meant.
fn read_urdf<'db>(evaluator: &mut Evaluator<'db>, file: File, path_span: Span) -> Checked<&'db Urdf> {
    register_model_file(evaluator, file);
    let urdf = assets::urdf(evaluator.db, file).as_ref().map_err(|errors| named_at(errors, path_span))?;

    if urdf.has_visuals && urdf.links.iter().all(|link| link.collisions.is_empty()) {
        let warning = Diagnostic::warning(codes::NO_SHAPES, "this robot collides with nothing");
        evaluator.report(warning.label(path_span, "its links have <visual> elements, but no <collision>"));
    }
    warn_of_unused_limits(evaluator, file, &urdf.unused_limits, path_span);

    // Without an axis URDF takes x for the normal, while MoveIt takes z whatever the axis is.
    for joint in &urdf.joints {
        if matches!(joint.kind, readers::JointKind::Planar { .. }) && !joint.has_axis {
            let warning =
                Diagnostic::warning(codes::PLANAR_AXIS, format!("the planar joint `{}` has no axis", joint.name))
                    .label(span_in(file, &joint.range), "so it slides along y and z, and turns about x")
                    .label(path_span, NAMED_HERE)
                    .help("for a base that drives on the floor, add <axis xyz=\"0 0 1\"/>");
            evaluator.report(warning);
        }
    }
    Ok(urdf)
}

/// One for each link that has collision geometry.
fn add_bodies(evaluator: &mut Evaluator, robot: RobotId, urdf: &Urdf, path_span: Span) {
    let file = evaluator.scene.models[robot].urdf;
    let mut mesh_errors = Vec::new();

    for (index, link) in urdf.links.iter().enumerate().filter(|(_, link)| !link.collisions.is_empty()) {
        let mut parts = Vec::new();
        for collision in &link.collisions {
            let shape = match &collision.geometry {
                Geometry::Primitive(shape) => shape.clone(),
                Geometry::Mesh { file: reference, range, scale } => {
                    let task_file = evaluator.file_of(path_span);
                    let loaded = evaluator.load_mesh(reference, file, Some(task_file), *scale, span_in(file, range));
                    // The link keeps a body, so that nothing which refers to it fails too.
                    let mesh = loaded.unwrap_or_else(|fault| {
                        mesh_errors.extend(fault.0);
                        0
                    });
                    Shape::Mesh { mesh, scale: *scale }
                }
            };
            parts.push(Part { shape, pose: collision.origin });
        }

        let frame = evaluator.scene.models[robot].link_frame(index);
        let span = span_in(file, &link.range);
        evaluator.world_mut().bodies.push(Body { frame, owner: Owner::Robot(robot), parts, span });
    }

    evaluator.findings.diagnostics.extend(named_at(&merge_missing_meshes(mesh_errors), path_span).0);
}

/// A package that is not found loses all of its meshes, for one reason.
fn merge_missing_meshes(errors: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let (mut missing, broken): (Vec<_>, Vec<_>) =
        errors.into_iter().partition(|error| error.code == codes::MISSING_MESH);
    if missing.len() > 1 {
        missing[0].labels[0].message = format!("the first of {} collision meshes that are missing", missing.len());
        missing.truncate(1);
    }
    [missing, broken].concat()
}

/// Lets two links touch, which are given by their indices in the URDF.
pub(super) fn allow_link_pair(scene: &mut Scene, robot: RobotId, links: [usize; 2], span: Span) {
    let body_of = |link| {
        let frame = scene.models[robot].link_frame(link);
        scene.world.bodies.iter().position(|body| body.frame == frame)
    };
    if let [Some(a), Some(b)] = links.map(body_of)
        && a != b
    {
        scene.world.allowed.push(Allowed { bodies: [a, b], span });
    }
}
