//! Lowers a task that states a goal: `goal`, `using`, `minimize` and `given`.

use std::collections::BTreeSet;

use taskc_grammar::ast::{self, ClauseWord, ExprKind, LineKind, Statement, StatementKind};
use taskc_ir::{
    Action, Arc, Constraint, Contract, Fact, Goal, Literal, Node, ObjectId, Objective, Owner, Running, Span,
};

use super::contract::clauses;
use super::running::has_modes;
use super::{Body, Expansion};
use crate::checks::{self, conjuncts};
use crate::codes;
use crate::fault::{duplicate, error};

pub(super) fn has_goal(block: &[Statement]) -> bool {
    block.iter().any(|statement| matches!(statement.kind, StatementKind::Goal(_)))
}

/// The objects that the planner may give a skill.
pub(super) struct Cast {
    /// Those that it may take hold of.
    pub movable: BTreeSet<ObjectId>,
    /// Those on a joint, which it may also take hold of where a skill asks for their kind.
    pub operable: BTreeSet<ObjectId>,
    /// Those that the task names.
    pub named: BTreeSet<ObjectId>,
}

impl<'db> Body<'_, 'db> {
    /// The declared facts that hold at the start.
    pub(super) fn given(&mut self, block: &'db [Statement]) -> Vec<Fact> {
        let claim = self.claim(clauses(block, ClauseWord::Given));
        let is_declared = |literal: &Literal| literal.holds && matches!(literal.fact, Fact::Declared { .. });
        let strays = claim.literals.iter().filter(|literal| !is_declared(literal)).map(|literal| literal.span);
        for span in strays.chain(claim.constraints.iter().map(|constraint| constraint.span)).collect::<Vec<_>>() {
            let help = "a declared fact is false unless it is given, and the scene decides all else";
            self.reject(error(codes::TYPE, "only a declared fact can be given", span).help(help));
        }
        claim.literals.into_iter().map(|literal| literal.fact).collect()
    }

    fn objective(&mut self, block: &'db [Statement]) -> Objective {
        let (mut objective, mut first) = (Objective::default(), None);
        for value in clauses(block, ClauseWord::Minimize) {
            let span = self.evaluator.span(value.span);
            match (&value.kind, first.replace(span)) {
                (_, Some(first)) => self.reject(duplicate("the objective", span, first)),
                (ExprKind::Name(name), _) if name == "duration" => objective = Objective::Duration,
                (ExprKind::Name(name), _) if name == "length" => objective = Objective::Length,
                _ => self.reject(error(codes::TYPE, "expected `duration` or `length` after `minimize`", span)),
            }
        }
        objective
    }

    /// The objects with this value for `movable`.
    pub(super) fn marked(&self, as_movable: bool) -> impl Iterator<Item = ObjectId> {
        let handling = self.evaluator.scene.handling.iter();
        handling.filter(move |(_, it)| it.movable == Some(as_movable)).map(|(object, _)| *object)
    }

    fn cast(&self, constraints: &[Constraint], wanted: &[Literal], given: &[Fact]) -> Cast {
        let world = &self.evaluator.scene.world;
        let objects = |fact: &Fact| match fact {
            Fact::Free(_) => Vec::new(),
            Fact::Holding(_, object) | Fact::Resting(object) => vec![*object],
            Fact::Declared { arguments, .. } => {
                arguments.iter().filter_map(|name| world.objects.iter().position(|it| it.name == *name)).collect()
            }
        };
        let of_goal = constraints.iter().map(|constraint| checks::objects(world, constraint));
        let of_goal: Vec<Vec<ObjectId>> = of_goal.chain(wanted.iter().map(|literal| objects(&literal.fact))).collect();
        let may_move = |object: &ObjectId| self.marked(false).all(|fixed| fixed != *object);
        let subjects = constraints.iter().filter_map(|constraint| checks::subject(world, constraint));
        let subjects = subjects.chain(wanted.iter().filter_map(|literal| objects(&literal.fact).first().copied()));
        let jointed = world.joints.iter().filter_map(|joint| match joint.owner {
            Owner::Object(object) => Some(object),
            Owner::Robot(_) => None,
        });
        Cast {
            movable: subjects.filter(may_move).chain(self.marked(true)).collect(),
            operable: jointed.filter(may_move).collect(),
            named: of_goal.into_iter().flatten().chain(given.iter().flat_map(objects)).collect(),
        }
    }

    /// The graph becomes one motion to the goal's constraints, which requires the goal's facts.
    /// Returns the objects that may be moved too.
    pub(super) fn add_goal(
        &mut self,
        task: &'db ast::Strategy,
        given: &[Fact],
        running: &mut Running,
    ) -> Option<(Goal, Vec<ObjectId>)> {
        let is_reactive = has_modes(&task.block) || self.evaluator.scene.world.timed_joint().is_some();
        let (mut lines, mut span) = (Vec::new(), Span::default());
        for statement in task.block.iter().filter(|statement| !statement.broken) {
            match &statement.kind {
                StatementKind::Goal(own) => {
                    span = self.evaluator.span(statement.span);
                    lines.extend(own);
                }
                StatementKind::Clause(clause) if matches!(clause.word, ClauseWord::Given | ClauseWord::Disturb) => {}
                StatementKind::Mode(_) if !has_goal(&task.block) => {
                    self.misplaced(statement, "`mode` needs a goal", "add `goal { ... }`")
                }
                StatementKind::Arc(_) if has_modes(&task.block) => {}
                StatementKind::Clause(clause) if is_reactive && has_goal(&task.block) => {
                    let message = format!("`{}` has no place with modes, or in a world that moves", clause.word.text());
                    self.misplaced(statement, &message, "remove it: such a goal is reached by controllers, not skills")
                }
                StatementKind::Clause(clause) if !has_goal(&task.block) => {
                    self.misplaced(statement, &format!("`{}` needs a goal", clause.word.text()), "add `goal { ... }`")
                }
                StatementKind::Step(_) | StatementKind::Arc(_) | StatementKind::Node(_) if has_goal(&task.block) => {
                    let help = "the planner chooses the steps; put these in a `skill`, and name it after `using`";
                    self.misplaced(statement, "a task with a goal has no steps of its own", help)
                }
                _ => {}
            }
        }
        has_goal(&task.block).then_some(())?;
        for line in lines.iter().filter(|line| line.broken || line.kind != LineKind::Constraint) {
            self.constraints(std::slice::from_ref(line), None);
        }
        let claim = self.claim(
            lines.iter().filter(|line| !line.broken && line.kind == LineKind::Constraint).map(|line| &line.value),
        );
        let constraints: Vec<Constraint> = conjuncts(&claim.constraints).into_iter().cloned().collect();
        for constraint in constraints.iter().filter(|constraint| !checks::is_about_state(constraint)) {
            let message = "a goal cannot read times, velocities, forces or `initial`";
            self.reject(error(codes::TYPE, message, constraint.span).help("say where things are to be in the end"));
        }
        let (cast, objective) = (self.cast(&constraints, &claim.literals, given), self.objective(&task.block));
        running.modes = self.modes(&task.block);
        running.grasps = self.grasps(&cast.movable, &running.modes, span);
        let is_full = matches!(self.expansion, Expansion::Full);
        let skills = if is_reactive { Vec::new() } else { self.ground(&task.block, is_full.then_some(&cast)) };
        let subjects =
            constraints.iter().map(|constraint| checks::subject(&self.evaluator.scene.world, constraint)).collect();
        self.graph.nodes.truncate(1);
        self.graph.nodes.push(Node { name: "reached".to_owned(), constraints, span });
        self.graph.arcs = vec![Arc::plain(0, 1, Action::Move, span)];
        let (skill, arguments, choices, ensures) = ("goal".to_owned(), Vec::new(), Vec::new(), Vec::new());
        self.graph.contract =
            Some(Box::new(Contract { skill, arguments, requires: claim.literals, choices, ensures, cost: 0.0 }));
        Some((Goal { skills, objective, subjects }, cast.movable.into_iter().collect()))
    }
}
