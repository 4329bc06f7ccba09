//! The names and fields that may stand for a value, and whether each has the type that is expected.

use std::collections::HashSet;

use taskc_grammar::ast::{Expr, Keyword, StatementKind, StrategyWord};
use taskc_ir::{Condition, Owner, RobotId, Span};

use super::candidate::{Candidate, keywords};
use crate::eval::{Evaluator, quantity_type};
use crate::ide::analysis::Class;
use crate::ide::declared::{Declared, built_in_group, built_ins};
use crate::ide::expected::{Expected, enclosing_robot, peek, robots};
use crate::ide::walk::class_of;
use crate::project::project;
use crate::value::{StandIn, Term, Value};

fn term(value: Value) -> Term {
    Term { value, span: Span::default() }
}

/// Whether a result of the named type will do.
fn type_fits(type_name: &str, expected: Expected) -> bool {
    let is_right_quantity = expected.dimension.is_some_and(|dimension| quantity_type(type_name) == Some(dimension));
    expected.type_name.is_empty()
        || type_name == expected.type_name
        || matches!((type_name, expected.type_name), ("Pose", "Frame") | ("Joints", "JointValue" | "StateName"))
        || (is_right_quantity && expected.type_name != "Region")
}

/// `value` is `None` if it has an error.
fn value_fits(evaluator: &Evaluator, value: Option<Value>, expected: Expected) -> bool {
    let Some(value) = value else { return false };
    match (&value, expected.type_name) {
        (_, "") => true,
        (Value::Number(_, own) | Value::Range(_, own) | Value::Scalar(_, own), _) if expected.dimension.is_some() => {
            expected.dimension == Some(*own) && !matches!(expected.type_name, "Region" | "Point")
        }
        (Value::Tuple(items), "Size" | "Angles") => items.iter().all(|item| {
            let mut dimension = expected.dimension;
            item.agree(&mut dimension).is_ok()
        }),
        // These are regions only for numbers and joints.
        (Value::Range(..) | Value::List(_) | Value::ByJoint(_), "Region") => false,
        _ => evaluator.conform(evaluator.scope.item, &term(value), expected.type_name).is_ok(),
    }
}

/// Whether nothing but a value of that very type can stand there, so that no longer expression is of use.
fn is_strict(evaluator: &Evaluator, expected: Expected) -> bool {
    matches!(expected.type_name, "Object" | "Robot" | "Gripper" | "Strategy" | "Skill" | "Kind" | "JointName")
        || evaluator.kind(expected.type_name).is_some()
}

/// The top-level declarations. The text of most says enough of their type.
pub(super) fn globals(evaluator: &mut Evaluator, expected: Expected) -> Vec<Candidate> {
    let db = evaluator.db;
    let is_strict = is_strict(evaluator, expected);

    let mut candidates = Vec::new();
    for &item in project(db, evaluator.root).names.values() {
        let declared = Declared::of(db, item);
        let fits = match &declared.statement.kind {
            StatementKind::Kind(_) if expected.type_name == "Kind" => true,
            StatementKind::Strategy(_) if expected.type_name == "Strategy" => item != evaluator.scope.item,
            StatementKind::Strategy(strategy) if expected.type_name == "Skill" => strategy.word == StrategyWord::Skill,
            StatementKind::Kind(_) | StatementKind::Strategy(_) => continue,
            StatementKind::Fact(_) => type_fits("Fact", expected),
            StatementKind::Definition(own) if own.keyword == Keyword::Constraint => type_fits("Constraint", expected),
            StatementKind::Definition(own) if own.keyword == Keyword::Frame => type_fits("Frame", expected),
            StatementKind::Definition(own) if !own.parameters.is_empty() => type_fits("Region", expected),
            _ => {
                let value = evaluator.global(item, Span::default()).ok();
                value_fits(evaluator, value, expected)
            }
        };
        if fits || !is_strict {
            candidates
                .push(Candidate { fits, ..Candidate::declared(db, declared, class_of(declared.statement, false)) });
        }
    }
    candidates
}

/// Everything that is in scope, innermost first.
pub(super) fn in_scope(evaluator: &mut Evaluator, expected: Expected) -> Vec<Candidate> {
    let db = evaluator.db;
    let whole_group = |group, class| built_in_group(db, group).map(|own| Candidate::declared(db, own, class)).collect();
    match expected.type_name {
        "Disturbance" => return whole_group("disturbances", Class::Function),
        "Objective" => return whole_group("objectives", Class::Setting),
        _ => {}
    }

    let mut candidates = model_names(evaluator, expected.robot, expected.type_name);
    candidates.retain(|candidate| taskc_grammar::is_name(&candidate.label));
    for (name, value) in evaluator.scope.locals.iter().rev() {
        let detail = value.as_ref().map_or(String::new(), Value::describe);
        let fits = value_fits(evaluator, value.clone(), expected);
        candidates.push(Candidate { fits, ..Candidate::with_detail(&name.text, Class::Parameter, detail) });
    }
    if let Some(owner) = evaluator.scope.owner {
        candidates.extend(members(evaluator, owner, expected));
    }
    candidates.extend(globals(evaluator, expected));
    if expected.type_name == "Gripper" {
        let grippers = &evaluator.scene.world.grippers;
        candidates.extend(grippers.iter().map(|gripper| Candidate::new(&gripper.name, Class::Member)));
    }

    for built_in in built_ins(db) {
        let fits = type_fits(built_in.built_in_type(db).unwrap_or_default(), expected);
        let class = if built_in.parameters().is_empty() { Class::Variable } else { Class::Function };
        candidates.push(Candidate { fits, ..Candidate::declared(db, built_in, class) });
    }
    if expected.type_name == "Constraint" {
        candidates.extend(keywords(&[&["not", "true", "false", "allow", "guide", "follow"]]));
    }

    // An inner name hides an outer one, but a value hides no function.
    drop_useless(evaluator, &mut candidates, expected);
    let mut seen = HashSet::new();
    candidates.retain(|candidate| seen.insert((candidate.label.clone(), candidate.class == Class::Function)));
    candidates
}

fn drop_useless(evaluator: &Evaluator, candidates: &mut Vec<Candidate>, expected: Expected) {
    if is_strict(evaluator, expected) {
        candidates.retain(|candidate| candidate.fits);
    }
}

/// The members of a robot or object, and a robot's links and joints.
fn members(evaluator: &mut Evaluator, owner: Owner, expected: Expected) -> Vec<Candidate> {
    let db = evaluator.db;
    let mut candidates = Vec::new();
    for member in Declared::of(db, evaluator.item_of(owner)).members() {
        let value = evaluator.member(owner, member.name()).and_then(Result::ok);
        let fits = value_fits(evaluator, value, expected);
        candidates.push(Candidate { fits, ..Candidate::declared(db, member, Class::Member) });
    }

    let Owner::Robot(robot) = owner else { return candidates };
    let links = model_names(evaluator, Some(robot), "LinkName");
    let joints = model_names(evaluator, Some(robot), "Joint");
    for mut candidate in links.into_iter().chain(joints) {
        let label = &candidate.label;
        if candidates.iter().any(|known| known.label == *label) {
            continue;
        }

        if !taskc_grammar::is_name(label) {
            let method = if candidate.class == Class::Link { "link" } else { "joint" };
            candidate.text = Some(format!("{method}({})", taskc_grammar::quoted(label)));
        }
        let value = evaluator.scene.link_or_joint(robot, label, Span::default()).and_then(Result::ok);
        candidate.fits = value_fits(evaluator, value, expected);
        candidates.push(candidate);
    }
    candidates
}

/// What the files of `of_robot`, or of any, call their links, joints, groups or states, as `type_name` asks.
pub(super) fn model_names(evaluator: &Evaluator, of_robot: Option<RobotId>, type_name: &str) -> Vec<Candidate> {
    let scene = &evaluator.scene;
    let wants_joints = type_name == "JointName" || (type_name == "Joint" && of_robot.is_some());
    // Only a robot's own `moves:` can name a group.
    let wants_groups = type_name == "JointName" && enclosing_robot(evaluator).is_some();

    let mut candidates = Vec::new();
    for robot in robots(evaluator, of_robot) {
        if type_name == "LinkName" {
            candidates.extend(scene.link_names(robot).map(|name| Candidate::with_detail(name, Class::Link, "a link")));
        }
        if type_name == "StateName" {
            let states = &scene.world.robots[robot].states;
            candidates
                .extend(states.iter().map(|state| Candidate::with_detail(&state.name, Class::Variable, "a state")));
        }
        if wants_joints {
            let joints = scene.world.joints.iter().filter(|joint| joint.owner == Owner::Robot(robot));
            candidates.extend(joints.map(|joint| Candidate::with_detail(&joint.name, Class::Joint, "a joint")));
        }
        if wants_groups {
            let groups = scene.group_names(robot);
            candidates.extend(groups.map(|name| Candidate::with_detail(name, Class::Variable, "a group")));
        }
    }
    candidates
}

/// What may follow `receiver.`
pub(super) fn fields<'db>(evaluator: &mut Evaluator<'db>, receiver: &'db Expr, expected: Expected) -> Vec<Candidate> {
    let db = evaluator.db;
    let Some(value) = peek(evaluator, receiver) else { return Vec::new() };
    let mut candidates = match &value {
        Value::Object(object) => members(evaluator, Owner::Object(*object), expected),
        Value::Robot(robot) => members(evaluator, Owner::Robot(*robot), expected),
        Value::StandIn(StandIn::Robot) => {
            robots(evaluator, None).flat_map(|robot| members(evaluator, Owner::Robot(robot), expected)).collect()
        }
        Value::StandIn(StandIn::Object(Some(kind))) if let Some(Ok(kind)) = evaluator.kind(kind) => {
            kind.members.iter().map(|(_, name)| Candidate::new(&name.text, Class::Member)).collect()
        }
        _ => Vec::new(),
    };

    for field in built_in_group(db, "fields").filter(|field| has_built_in_field(evaluator, &value, field.name())) {
        // Any field may be the feature with which a constraint begins.
        let fits =
            expected.type_name == "Constraint" || type_fits(field.built_in_type(db).unwrap_or_default(), expected);
        candidates.push(Candidate { fits, ..Candidate::declared(db, field, Class::Member) });
    }

    drop_useless(evaluator, &mut candidates, expected);
    let mut seen = HashSet::new();
    candidates.retain(|candidate| seen.insert(candidate.label.clone()));
    candidates
}

fn has_built_in_field(evaluator: &Evaluator, value: &Value, field: &str) -> bool {
    match field {
        "point" | "normal" => {
            matches!(value, Value::Constraint(condition) if matches!(**condition, Condition::Contact(_)))
        }
        "joints" | "link" | "joint" | "state" => matches!(value, Value::Robot(_) | Value::StandIn(StandIn::Robot)),
        _ => evaluator.placement(&term(value.clone())).is_ok(),
    }
}
