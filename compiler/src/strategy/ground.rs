//! Grounding: fills in the parameters of the skills that a goal may use, in every way that fits.

use std::collections::BTreeSet;

use taskc_grammar::ast::{self, Argument, ClauseWord, ExprKind, Parameter, Statement, StatementKind, StrategyWord};
use taskc_ir::{Action, Constraint, Fact, Literal, ObjectId, Skill, Span, World};

use super::body::{Body, Expansion, clauses};
use super::effects::{actions, with_effects};
use crate::eval::{Evaluator, Scope, split_call};
use crate::fault::{Checked, Fault, all, error};
use crate::project::{Item, project};
use crate::scene::Scene;
use crate::value::{Term, Value, truth};
use crate::{codes, inspect};

/// What trying one set of arguments costs, in the evaluator's units of work.
const TRY_WORK: usize = 20;

/// The objects that the planner may give a skill.
pub(super) struct TaskObjects {
    /// Those that it may take hold of.
    pub movable: BTreeSet<ObjectId>,
    /// Those on a joint, which it may also take hold of where a skill asks for their kind.
    operable: BTreeSet<ObjectId>,
    /// Those that the task names.
    named: BTreeSet<ObjectId>,
}

impl TaskObjects {
    /// For a goal of `constraints` and `wanted` facts.
    pub fn of(scene: &Scene, constraints: &[Constraint], wanted: &[Literal], given: &[Fact]) -> Self {
        let world = &scene.world;
        let mut named: BTreeSet<_> = given.iter().flat_map(|fact| objects_in(world, fact)).collect();

        // What the goal asks something of may be moved. What it only measures from may not.
        let mut subjects = Vec::new();
        for constraint in constraints {
            subjects.extend(inspect::subject(world, constraint));
            named.extend(inspect::objects(world, constraint));
        }
        for literal in wanted {
            let objects = objects_in(world, &literal.fact);
            subjects.extend(objects.first().copied());
            named.extend(objects);
        }

        let may_move = |object: &ObjectId| scene.marked_movable(false).all(|fixed| fixed != *object);
        let jointed = world.joints.iter().filter_map(|joint| inspect::as_object(joint.owner));
        Self {
            movable: subjects.into_iter().filter(may_move).chain(scene.marked_movable(true)).collect(),
            operable: jointed.filter(may_move).collect(),
            named,
        }
    }
}

fn objects_in(world: &World, fact: &Fact) -> Vec<ObjectId> {
    match fact {
        Fact::Free(_) => Vec::new(),
        Fact::Holding(_, object) | Fact::Resting(object) => vec![*object],
        Fact::Declared { arguments, .. } => {
            arguments.iter().filter_map(|name| world.objects.iter().position(|object| object.name == *name)).collect()
        }
    }
}

/// A skill that a goal may use, with the arguments that the task fixes.
struct SkillUse<'db> {
    item: Item<'db>,
    arguments: &'db [Argument],
    span: Span,
}

/// The skills after `using`, or all if it names none. Without `objects` they are only checked.
pub(super) fn ground_skills<'db>(
    body: &mut Body<'_, 'db>,
    block: &'db [Statement],
    objects: Option<&TaskObjects>,
) -> Vec<Skill> {
    let signature = |skill: &Skill| skill.graph.contract.as_ref().map(|contract| contract.text());

    let mut skills: Vec<Skill> = Vec::new();
    for skill_use in skill_uses(body, block) {
        let instances = instances(body.evaluator, &skill_use, objects);
        for skill in body.or_reject(instances).unwrap_or_default() {
            let own = signature(&skill);
            if skills.iter().any(|known| signature(known) == own) {
                let message = format!("`{}` is given twice", own.unwrap_or_default());
                let help = "two uses of a skill must differ in an object, gripper or robot; \
                            else wrap each in a skill of its own";
                body.reject(error(codes::DUPLICATE, message, skill_use.span).help(help));
            }
            skills.push(skill);
        }
    }
    skills
}

fn skill_uses<'db>(body: &mut Body<'_, 'db>, block: &'db [Statement]) -> Vec<SkillUse<'db>> {
    let db = body.evaluator.db;
    if clauses(block, ClauseWord::Using).next().is_none() {
        let declared = project(db, body.evaluator.root).names.values();
        let skills = declared.filter(|item| item.statement(db).keyword() == Some("skill"));
        return skills.map(|&item| SkillUse { item, arguments: &[], span: body.graph.nodes[0].span }).collect();
    }

    let mut uses = Vec::new();
    for expr in clauses(block, ClauseWord::Using) {
        let (callee, arguments) = split_call(expr);
        let span = body.evaluator.span(callee.span);
        let ExprKind::Name(name) = &callee.kind else {
            body.reject(error(codes::TYPE, "expected the name of a skill", span));
            continue;
        };
        match body.evaluator.declared(name) {
            Some(item) => uses.push(SkillUse { item, arguments, span }),
            None => body.reject(body.evaluator.unknown_name("skill", name, span, [])),
        }
    }
    uses
}

fn instances<'db>(
    evaluator: &mut Evaluator<'db>,
    skill_use: &SkillUse<'db>,
    objects: Option<&TaskObjects>,
) -> Checked<Vec<Skill>> {
    let SkillUse { item, arguments, span } = *skill_use;
    let statement = item.statement(evaluator.db);
    let skill = match &statement.kind {
        _ if statement.broken => return Err(Fault::SILENT),
        StatementKind::Strategy(skill) if skill.word == StrategyWord::Skill => skill,
        _ => {
            let help = "only a `skill` says what it requires and ensures, which the planner must know";
            return Err(error(codes::TYPE, "this is not a skill", span).help(help).into());
        }
    };
    evaluator.findings.used.insert(item.span(skill.name.span));

    let names: Vec<_> = skill.parameters.iter().map(|parameter| parameter.name.text.as_str()).collect();
    let fixed = evaluator.bind(&skill.name.text, &names, arguments, span)?;
    let domains = all(skill.parameters.iter().map(|parameter| match fixed.get(&parameter.name.text) {
        Some(term) => Ok(vec![evaluator.conform(item, term, &parameter.type_name.text)?]),
        None => domain(evaluator, skill_use, parameter, objects),
    }))?;
    let Some(objects) = objects else { return Ok(Vec::new()) };

    let mut skills = Vec::new();
    for values in assignments(evaluator, &domains, span)? {
        skills.extend(instantiate(evaluator, skill_use, skill, values, objects)?);
    }
    Ok(skills)
}

/// The values that the planner may give a parameter.
fn domain<'db>(
    evaluator: &Evaluator<'db>,
    skill_use: &SkillUse<'db>,
    parameter: &Parameter,
    objects: Option<&TaskObjects>,
) -> Checked<Vec<Value>> {
    let SkillUse { item, span, .. } = *skill_use;
    let world = &evaluator.scene.world;
    let type_name = parameter.type_name.text.as_str();

    // All other objects are mere obstacles.
    let is_relevant = |object: &ObjectId| {
        objects.is_some_and(|objects| {
            objects.movable.contains(object)
                || objects.named.contains(object)
                || !evaluator.kinds_of(*object).is_empty()
        })
    };
    let relevant = (0..world.objects.len()).filter(is_relevant).map(Value::Object);

    if evaluator.kind_for(item, type_name).is_some() {
        let is_of_kind =
            |value: &Value| evaluator.conform(item, &Term { value: value.clone(), span }, type_name).is_ok();
        return Ok(relevant.filter(is_of_kind).collect());
    }
    Ok(match type_name {
        "Object" => relevant.collect(),
        "Gripper" => (0..world.grippers.len()).map(Value::Gripper).collect(),
        "Robot" => (0..world.robots.len()).map(Value::Robot).collect(),
        "Constraint" => vec![truth(true).into()],
        _ => {
            let name = &parameter.name.text;
            let message = format!("the planner cannot choose the `{type_name}` for `{name}`");
            let help = format!("give it after `using`, as in `SKILL({name}: ...)`");
            return Err(error(codes::ARGUMENTS, message, span).help(help).into());
        }
    })
}

/// The Cartesian product of the domains, but two parameters never stand for one object, gripper or robot.
fn assignments(evaluator: &mut Evaluator, domains: &[Vec<Value>], span: Span) -> Checked<Vec<Vec<Value>>> {
    let mut assignments: Vec<Vec<Value>> = vec![Vec::new()];
    for domain in domains {
        evaluator.spend(TRY_WORK * assignments.len() * domain.len(), span)?;

        let mut longer = Vec::new();
        for assignment in &assignments {
            for value in domain {
                if evaluator.name_of(value).is_none() || !assignment.contains(value) {
                    longer.push([&assignment[..], std::slice::from_ref(value)].concat());
                }
            }
        }
        assignments = longer;
    }
    Ok(assignments)
}

/// The skill with these `values` for its parameters. `None` if it would take hold of what must stay.
fn instantiate<'db>(
    evaluator: &mut Evaluator<'db>,
    skill_use: &SkillUse<'db>,
    skill: &'db ast::Strategy,
    values: Vec<Value>,
    objects: &TaskObjects,
) -> Checked<Option<Skill>> {
    let SkillUse { item, span, .. } = *skill_use;
    let mut scope = Scope::of(item);
    let mut operated = Vec::new();
    for (parameter, value) in skill.parameters.iter().zip(values) {
        if let Value::Object(object) = value
            && parameter.type_name.text != "Object"
            && objects.operable.contains(&object)
        {
            operated.push(object);
        }
        scope.locals.push((&parameter.name, Some(value)));
    }

    let lower = |evaluator: &mut Evaluator<'db>| super::lower(evaluator, skill, &mut Expansion::Full);
    let graph = evaluator.expand_call(scope, &skill.name, span, lower)?.graph;
    if let Some((_, branch)) = actions(&graph).into_iter().find(|(action, _)| matches!(action, Action::Branch(_))) {
        let refused = error(codes::MISPLACED, "the planner cannot choose a skill that branches", span);
        return Err(refused.label(branch, "it branches here").help("call it as a step, with `do`").into());
    }

    let may_handle = |object: &ObjectId| objects.movable.contains(object) || operated.contains(object);
    Ok(with_effects(graph, &evaluator.scene.world).filter(|instance| instance.handles.iter().all(may_handle)))
}
