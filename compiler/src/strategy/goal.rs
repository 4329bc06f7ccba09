//! Lowers a task that states a goal: `goal`, `using`, `minimize` and `given`.

use taskc_grammar::ast::{ClauseWord, ExprKind, Statement, StatementKind};
use taskc_ir::{Action, Arc, Constraint, Contract, Fact, Goal, Literal, Node, ObjectId, Objective, Running, Span};

use super::body::{Body, Expansion, clauses, has_goal, has_modes, unbroken};
use super::ground::{TaskObjects, ground_skills};
use super::lines::facts_and_constraints;
use super::modes::{grasp_choices, modes};
use crate::codes;
use crate::fault::{duplicate, error};
use crate::inspect::{conjuncts, is_about_state, subject};

/// The declared facts that hold at the start.
pub(super) fn given_facts<'db>(body: &mut Body<'_, 'db>, block: &'db [Statement]) -> Vec<Fact> {
    let given = body.conjunction(clauses(block, ClauseWord::Given));

    let is_declared = |literal: &Literal| literal.holds && matches!(literal.fact, Fact::Declared { .. });
    let other_literals = given.literals.iter().filter(|literal| !is_declared(literal)).map(|literal| literal.span);
    for span in other_literals.chain(given.constraints.iter().map(|constraint| constraint.span)) {
        let help = "a declared fact is false unless it is given, and the scene decides all else";
        body.reject(error(codes::TYPE, "only a declared fact can be given", span).help(help));
    }

    given.literals.into_iter().map(|literal| literal.fact).collect()
}

/// The graph becomes one motion to the goal's constraints, which requires the goal's facts.
/// Returns the objects that may be moved too, and `None` if the task has no goal.
pub(super) fn add_goal<'db>(
    body: &mut Body<'_, 'db>,
    block: &'db [Statement],
    given: &[Fact],
    running: &mut Running,
) -> Option<(Goal, Vec<ObjectId>)> {
    if !has_goal(block) {
        refuse_without_goal(body, block);
        return None;
    }
    let is_reactive = has_modes(block) || body.evaluator.scene.world.timed_joint().is_some();
    refuse_beside_goal(body, block, is_reactive);

    // Several `goal` blocks are one goal, which has the span of the last.
    let mut lines = Vec::new();
    let mut span = Span::default();
    for statement in unbroken(block) {
        if let StatementKind::Goal(own) = &statement.kind {
            span = body.evaluator.span(statement.span);
            lines.extend(own);
        }
    }

    let wanted = facts_and_constraints(body, lines);
    let constraints: Vec<Constraint> = conjuncts(&wanted.constraints).into_iter().cloned().collect();
    for constraint in constraints.iter().filter(|constraint| !is_about_state(constraint)) {
        let message = "a goal cannot read times, velocities, forces or `initial`";
        body.reject(error(codes::TYPE, message, constraint.span).help("say where things are to be in the end"));
    }

    let objects = TaskObjects::of(&body.evaluator.scene, &constraints, &wanted.literals, given);
    let objective = objective(body, block);
    running.modes = modes(body, block);
    running.grasps = grasp_choices(&body.evaluator.scene, &objects.movable, &running.modes, span);

    let is_planned = matches!(body.expansion, Expansion::Full);
    let skills = if is_reactive { Vec::new() } else { ground_skills(body, block, is_planned.then_some(&objects)) };
    let subjects = constraints.iter().map(|constraint| subject(&body.evaluator.scene.world, constraint)).collect();

    let graph = &mut body.graph;
    graph.nodes.truncate(1);
    graph.nodes.push(Node { name: "reached".to_owned(), constraints, span });
    graph.arcs = vec![Arc::plain(0, 1, Action::Move, span)];
    graph.contract = Some(Box::new(Contract {
        skill: "goal".to_owned(),
        arguments: Vec::new(),
        requires: wanted.literals,
        choices: Vec::new(),
        ensures: Vec::new(),
        cost: 0.0,
    }));
    Some((Goal { skills, objective, subjects }, objects.movable.into_iter().collect()))
}

fn suits_any_task(word: ClauseWord) -> bool {
    matches!(word, ClauseWord::Given | ClauseWord::Disturb)
}

fn refuse_without_goal(body: &mut Body, block: &[Statement]) {
    for statement in unbroken(block) {
        let word = match &statement.kind {
            StatementKind::Mode(_) => "mode",
            StatementKind::Clause(clause) if !suits_any_task(clause.word) => clause.word.text(),
            _ => continue,
        };
        body.misplaced(statement, &format!("`{word}` needs a goal"), "add `goal { ... }`");
    }
}

fn refuse_beside_goal(body: &mut Body, block: &[Statement], is_reactive: bool) {
    for statement in unbroken(block) {
        match &statement.kind {
            StatementKind::Clause(clause) if is_reactive && !suits_any_task(clause.word) => {
                let message = format!("`{}` has no place with modes, or in a world that moves", clause.word.text());
                body.misplaced(statement, &message, "remove it: such a goal is reached by controllers, not skills");
            }
            StatementKind::Arc(_) if has_modes(block) => {}
            StatementKind::Step(_) | StatementKind::Arc(_) | StatementKind::Node(_) => {
                let help = "the planner chooses the steps; put these in a `skill`, and name it after `using`";
                body.misplaced(statement, "a task with a goal has no steps of its own", help);
            }
            _ => {}
        }
    }
}

fn objective(body: &mut Body, block: &[Statement]) -> Objective {
    let mut objective = Objective::default();
    let mut previous = None;
    for value in clauses(block, ClauseWord::Minimize) {
        let span = body.evaluator.span(value.span);
        if let Some(previous) = previous.replace(span) {
            body.reject(duplicate("the objective", span, previous));
            continue;
        }

        match &value.kind {
            ExprKind::Name(name) if name == "duration" => objective = Objective::Duration,
            ExprKind::Name(name) if name == "length" => objective = Objective::Length,
            _ => body.reject(error(codes::TYPE, "expected `duration` or `length` after `minimize`", span)),
        }
    }
    objective
}
