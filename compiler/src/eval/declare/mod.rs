//! Builds the scene from the declarations of robots, objects, frames and `allow`.
//!
//! A frame is added when something first refers to it, so declarations may come in any order and every parent still
//! comes before its children. Settings and solids follow once all frames are there.

mod curve;
mod drives;
mod fingertips;
mod gripper;
mod handling;
mod kinematic_tree;
mod limits;
mod model_files;
mod object;
mod robot;
mod settings;
mod srdf;

use std::borrow::Cow;

use taskc_grammar::ast::{Definition, Keyword, Statement, StatementKind};
use taskc_ir::{Base, Diagnostic, Owner, Span};

pub(super) use self::gripper::add_gripper;
pub(super) use self::object::{add_object, part_value};
pub(super) use self::robot::add_robot;
pub(crate) use self::settings::check_setting_names;
use super::members::{belongs_in, definitions};
use super::{Evaluator, Scope};
use crate::codes;
use crate::db::{Db, File};
use crate::fault::{Checked, error};
use crate::project::{Role, items_of};
use crate::scene::{Mount, Scene};
use crate::value::Value;

#[salsa::tracked]
pub(crate) fn scene(db: &dyn Db, root: File) -> Scene {
    let empty = Scene::empty(root);
    let Some(&first) = items_of(db, root, Role::Scene).first().or_else(|| items_of(db, root, Role::Allow).first())
    else {
        return empty;
    };

    let mut evaluator = Evaluator::new(db, root, Cow::Owned(empty), first);
    let owners = add_top_level(&mut evaluator);

    // Each stage may refer to the earlier ones of any robot or object.
    for stage in [add_members, srdf::add_srdf, apply_settings, object::add_parts, check_remaining_members] {
        for &owner in &owners {
            evaluator.in_scope(evaluator.scope_of(owner), |evaluator| stage(evaluator, owner));
        }
    }
    add_allowed_pairs(&mut evaluator);

    Scene { values: evaluator.values, findings: evaluator.findings, ..evaluator.scene.into_owned() }
}

/// Statements are checked against this, so moving an object leaves their results valid.
#[salsa::tracked]
pub(crate) fn outline(db: &dyn Db, root: File) -> Scene {
    scene(db, root).outline()
}

/// Returns the robots and objects, in source order.
fn add_top_level(evaluator: &mut Evaluator) -> Vec<Owner> {
    let db = evaluator.db;
    let mut owners = Vec::new();
    for &item in items_of(db, evaluator.root, Role::Scene) {
        let Some(name) = item.statement(db).name() else { continue };
        let value = evaluator.global(item, item.span(name.span));
        match evaluator.or_report(value) {
            Some(Value::Robot(robot)) => owners.push(Owner::Robot(robot)),
            Some(Value::Object(object)) => owners.push(Owner::Object(object)),
            _ => {}
        }
    }
    owners
}

/// Checks what stands in the block, and adds its frames and grippers.
fn add_members(evaluator: &mut Evaluator, owner: Owner) {
    let block = evaluator.statement_of(owner).block();
    evaluator.report_repeated(block.iter().filter_map(Statement::name));

    for statement in block.iter().filter(|statement| !statement.broken) {
        if !belongs_in(statement, owner) {
            evaluator.report(misplaced_member(owner, evaluator.span(statement.span)));
        } else if let StatementKind::Definition(definition) = &statement.kind
            && matches!(definition.keyword, Keyword::Frame | Keyword::Gripper)
        {
            evaluator.member(owner, &definition.name.text);
        }
    }
}

fn misplaced_member(owner: Owner, span: Span) -> Diagnostic {
    let (whose, own_keywords) = match owner {
        Owner::Robot(_) => ("a robot", "`gripper`"),
        Owner::Object(_) => ("an object", "`part`, `joint`"),
    };
    error(codes::MISPLACED, format!("this cannot stand in {whose}"), span)
        .help(format!("{whose} holds settings, and {own_keywords}, `frame`, `region` and `let` without parameters"))
}

fn apply_settings(evaluator: &mut Evaluator, owner: Owner) {
    match owner {
        Owner::Robot(robot) => drives::apply_robot_settings(evaluator, robot),
        Owner::Object(object) => handling::apply_object_settings(evaluator, object),
    }
}

/// Those that nothing has needed so far.
fn check_remaining_members(evaluator: &mut Evaluator, owner: Owner) {
    for (definition, _) in definitions(evaluator.statement_of(owner).block()) {
        evaluator.member(owner, &definition.name.text);
    }
}

fn add_allowed_pairs(evaluator: &mut Evaluator) {
    let db = evaluator.db;
    for &item in items_of(db, evaluator.root, Role::Allow) {
        let Statement { kind: StatementKind::Allow(contact), broken: false, .. } = item.statement(db) else { continue };
        let pairs = evaluator.in_scope(Scope::of(item), |evaluator| evaluator.allowed_pairs(contact));
        if let Some(pairs) = evaluator.or_report(pairs) {
            evaluator.world_mut().allowed.extend(pairs);
        }
    }
}

/// A `frame` without parameters. It joins the world's tree unless it is made with `initial` or `frame(...)`.
pub(super) fn add_frame<'db>(evaluator: &mut Evaluator<'db>, definition: &'db Definition) -> Checked<Value> {
    let term = evaluator.eval(&definition.value)?;
    let place = evaluator.place(&term)?;
    let Base::Frame(parent) = place.base else { return Ok(Value::Pose(place.into())) };

    let name = match evaluator.scope.owner {
        Some(owner) => format!("{}.{}", evaluator.scene.world.owner_name(owner), definition.name.text),
        None => definition.name.text.clone(),
    };
    let frame = Mount { parent, origin: place.offset }.frame(name, evaluator.span(definition.name.span));
    Ok(Value::Pose(evaluator.scene.to_mut().add_frame(frame).into()))
}
