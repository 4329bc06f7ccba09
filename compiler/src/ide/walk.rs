//! Visits every name and value of an item, broken or not, with the evaluator in the scope that holds there.

use taskc_grammar::ast::{
    Action, Argument, ClauseWord, Definition, Expr, ExprKind, Keyword, Line, Name, Parameter, Statement, StatementKind,
    Step, Strategy, StrategyWord,
};
use taskc_ir::{Owner, Scalar};

use super::Class;
use super::callee::{Declared, built_in_group};
use super::want::Want;
use crate::eval::{Evaluator, Scope};
use crate::value::{UNKNOWN, Value};

pub(super) enum Mention<'db> {
    /// Comes before its parts, with the statement whose block it is in.
    Statement(&'db Statement, Option<&'db Statement>),
    Declaration(&'db Name, Class),
    Import(&'db Name),
    /// A parameter's type, or with `true` an object's kind.
    Type(&'db Name, bool),
    /// An end of an arc.
    Node(&'db Name),
    Setting(&'db Name, Option<Declared<'db>>),
    Unit(&'db Name, Want<'db>),
    Call(Call<'db>),
    /// The name of an argument of this call.
    Label(&'db Name, Call<'db>),
    /// Comes before its parts.
    Value(&'db Expr, Want<'db>),
}

#[derive(Clone, Copy)]
pub(super) struct Call<'db> {
    pub whole: &'db Expr,
    pub callee: &'db Expr,
    pub arguments: &'db [Argument],
    pub declared: Option<Declared<'db>>,
    pub want: Want<'db>,
}

type Visit<'a, 'db> = &'a mut dyn FnMut(&mut Evaluator<'db>, Mention<'db>);

/// `statement` is that of the evaluator's item, or an edited copy of it.
pub(super) fn walk<'db>(evaluator: &mut Evaluator<'db>, statement: &'db Statement, visit: Visit<'_, 'db>) {
    Walk { evaluator, visit }.statement(statement, None);
}

/// The class of the name that `statement` declares.
pub(super) fn class_of(statement: &Statement, is_member: bool) -> Class {
    match &statement.kind {
        StatementKind::Robot(_) => Class::Robot,
        StatementKind::Object(_) => Class::Object,
        StatementKind::Kind(_) => Class::Type,
        StatementKind::Strategy(strategy) if strategy.word == StrategyWord::Task => Class::Task,
        StatementKind::Strategy(_) => Class::Strategy,
        StatementKind::Fact(_) => Class::Function,
        StatementKind::Node(_) | StatementKind::Mode(_) | StatementKind::Step(_) => Class::Node,
        StatementKind::Definition(definition) if !definition.parameters.is_empty() => Class::Function,
        _ if is_member => Class::Member,
        _ => Class::Variable,
    }
}

/// The names that the nodes of a body are given.
pub(super) fn node_names(block: &[Statement]) -> impl Iterator<Item = &Name> {
    let names = block.iter().filter_map(|statement| match &statement.kind {
        StatementKind::Node(node) | StatementKind::Mode(node) => Some(&node.name),
        StatementKind::Step(step) => {
            if let Action::Reach { name, .. } = &step.action {
                name.as_ref()
            } else {
                None
            }
        }
        _ => None,
    });
    names.filter(|name| !name.text.is_empty())
}

struct Walk<'a, 'db> {
    evaluator: &'a mut Evaluator<'db>,
    visit: Visit<'a, 'db>,
}

impl<'db> Walk<'_, 'db> {
    fn mention(&mut self, mention: Mention<'db>) {
        (self.visit)(self.evaluator, mention);
    }

    fn statement(&mut self, statement: &'db Statement, parent: Option<&'db Statement>) {
        self.mention(Mention::Statement(statement, parent));
        if let Some(name) = statement.name() {
            self.mention(Mention::Declaration(name, class_of(statement, self.evaluator.scope.owner.is_some())));
        }
        match &statement.kind {
            StatementKind::Import(path) => self.mention(Mention::Import(path)),
            StatementKind::Kind(kind) => {
                kind.members.iter().for_each(|(_, name)| self.mention(Mention::Declaration(name, Class::Member)))
            }
            StatementKind::Robot(robot) => {
                self.value(&robot.model, Want::of("Model"));
                self.members(statement);
            }
            StatementKind::Object(object) => {
                object.kinds.iter().for_each(|kind| self.mention(Mention::Type(kind, true)));
                object.solid.iter().for_each(|solid| self.value(solid, Want::of("Region")));
                object.placement.iter().for_each(|placement| self.value(placement, Want::of("Frame")));
                self.members(statement);
            }
            StatementKind::Strategy(strategy) => self.strategy(strategy, statement),
            StatementKind::Definition(definition) => self.definition(definition),
            StatementKind::Setting(setting) => {
                let robot = self.evaluator.own_robot();
                let group = parent.and_then(Statement::keyword).unwrap_or_default();
                let declared = built_in_group(self.evaluator.db, group).find(|it| it.name() == setting.name.text);
                self.mention(Mention::Setting(&setting.name, declared));
                let type_name = declared.and_then(|it| it.built_in_type(self.evaluator.db)).unwrap_or_default();
                let order = ["velocity", "acceleration", "jerk"].iter().position(|rate| *rate == setting.name.text);
                let want = Want { robot, order: order.map_or(0, |order| order as i8 + 1), ..Want::of(type_name) };
                self.value(&setting.value, if robot.is_some() { self.evaluator.for_move(want, 0) } else { want });
            }
            StatementKind::Allow(contact) => self.value(contact, Want::of("Constraint")),
            StatementKind::Node(node) | StatementKind::Mode(node) => self.lines(&node.lines),
            StatementKind::Arc(arc) => {
                [&arc.from, &arc.to].into_iter().for_each(|end| self.mention(Mention::Node(end)));
                self.step(&arc.step);
            }
            StatementKind::Step(step) => self.step(step),
            StatementKind::Fact(fact) => {
                fact.parameters.iter().for_each(|parameter| self.mention(Mention::Type(&parameter.type_name, false)))
            }
            StatementKind::Clause(clause) => {
                let want = Want::of(match clause.word {
                    ClauseWord::Using => "Skill",
                    ClauseWord::Minimize => "Objective",
                    ClauseWord::Disturb => "Disturbance",
                    _ => "Fact",
                });
                clause.values.iter().for_each(|value| self.value(value, want));
            }
            StatementKind::Choose(choose) => self.value(&choose.among, Want::of("Frames")),
            StatementKind::Goal(lines) => self.lines(lines),
            StatementKind::Unknown => {}
        }
    }

    fn members(&mut self, statement: &'db Statement) {
        let evaluator = &mut *self.evaluator;
        let item = statement.name().and_then(|name| evaluator.declared(&name.text));
        evaluator.scope.owner = match item.and_then(|item| evaluator.global(item, item.span(statement.span)).ok()) {
            Some(Value::Robot(robot)) => Some(Owner::Robot(robot)),
            Some(Value::Object(object)) => Some(Owner::Object(object)),
            _ => None,
        };
        statement.block().iter().for_each(|member| self.statement(member, Some(statement)));
    }

    fn parameters(&mut self, parameters: &'db [Parameter]) {
        self.evaluator.scope = self.evaluator.stand_ins(parameters);
        for Parameter { name, type_name } in parameters {
            self.mention(Mention::Declaration(name, Class::Parameter));
            self.mention(Mention::Type(type_name, false));
        }
    }

    fn definition(&mut self, definition: &'db Definition) {
        let outer = self.evaluator.scope.clone();
        if !definition.parameters.is_empty() {
            self.parameters(&definition.parameters);
        }
        let want = Want::of(match definition.keyword {
            Keyword::Let => "",
            Keyword::Frame => "Frame",
            Keyword::Region | Keyword::Part => "Region",
            Keyword::Constraint => "Constraint",
            Keyword::Joint => "Hinge",
            Keyword::Gripper => "Hand",
        });
        // An object's joint sees only top-level names.
        let scope = Scope {
            owner: outer.owner.filter(|_| definition.keyword != Keyword::Joint),
            ..self.evaluator.scope.clone()
        };
        let _ = self.evaluator.enter(scope, &definition.name, |evaluator| {
            Walk { evaluator, visit: &mut *self.visit }.value(&definition.value, want);
            Ok(())
        });
        self.evaluator.scope = outer;
    }

    fn strategy(&mut self, strategy: &'db Strategy, statement: &'db Statement) {
        self.parameters(&strategy.parameters);
        let mut others = Vec::new();
        for inner in &strategy.block {
            let local = match &inner.kind {
                StatementKind::Definition(definition) => (&definition.name, self.evaluator.definition(definition).ok()),
                StatementKind::Choose(choose) => (&choose.name, Some(Value::Pose(UNKNOWN.into()))),
                _ => {
                    others.push(inner);
                    continue;
                }
            };
            self.statement(inner, Some(statement));
            self.evaluator.scope.locals.push(local);
        }
        others.into_iter().for_each(|inner| self.statement(inner, Some(statement)));
    }

    fn lines(&mut self, lines: &'db [Line]) {
        lines.iter().for_each(|line| self.value(&line.value, Want::of("Constraint")));
    }

    fn step(&mut self, Step { action, keep, takes }: &'db Step) {
        let operands = match action {
            Action::Move => [None, None],
            Action::Reach { name, goal } => {
                name.iter().for_each(|name| self.mention(Mention::Declaration(name, Class::Node)));
                self.lines(goal);
                [None, None]
            }
            Action::Do(call) => [Some((call, "Strategy")), None],
            Action::Attach { object, to } => [Some((object, "Object")), Some((to, "Frame"))],
            Action::Detach(object) => [Some((object, "Object")), None],
            Action::Open(gripper) => [Some((gripper, "Gripper")), None],
            Action::Close { gripper, on } => [Some((gripper, "Gripper")), on.as_ref().map(|on| (on, "Object"))],
            Action::Wait(duration) => [Some((duration, "Duration")), None],
            Action::When { condition, priority } => {
                [Some((condition, "Constraint")), priority.as_ref().map(|priority| (priority, "Number"))]
            }
        };
        let operands = operands.into_iter().flatten().chain(takes.iter().map(|takes| (takes, "Duration")));
        operands.for_each(|(operand, type_name)| self.value(operand, Want::of(type_name)));
        self.lines(keep);
    }

    fn value(&mut self, expr: &'db Expr, want: Want<'db>) {
        self.mention(Mention::Value(expr, want));
        match &expr.kind {
            ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::Not(inner) => self.value(inner, want),
            ExprKind::Field(receiver, _) => self.value(receiver, Want::default()),
            ExprKind::List(items) if want.robot.is_some() => {
                for (index, item) in items.iter().enumerate() {
                    self.value(item, self.evaluator.for_move(want, index));
                }
            }
            ExprKind::Tuple(items) | ExprKind::List(items) => items.iter().for_each(|item| self.value(item, want)),
            ExprKind::WithUnit(inner, factors) => {
                self.value(inner, Want { type_name: "Number", ..Want::default() });
                factors.iter().for_each(|factor| self.mention(Mention::Unit(&factor.name, want)));
            }
            ExprKind::Binary(operator, operands) => {
                let wants = self.evaluator.for_operands(*operator, &operands[0], want);
                operands.iter().zip(wants).for_each(|(operand, want)| self.value(operand, want));
            }
            ExprKind::Call(callee, arguments) => {
                let declared = self.evaluator.callee(callee, want.type_name);
                self.call(Call { whole: expr, callee, arguments, declared, want });
            }
            _ => {}
        }
    }

    fn call(&mut self, mut call: Call<'db>) {
        call.want.robot = call.want.robot.or(self.evaluator.own_robot());
        if let ExprKind::Field(receiver, _) = &call.callee.kind {
            self.value(receiver, Want::default());
            call.want.robot = if let Some(Value::Robot(it)) = self.evaluator.peek(receiver) { Some(it) } else { None };
        }
        self.mention(Mention::Call(call));
        let mut joint = None;
        for (index, argument) in call.arguments.iter().enumerate() {
            argument.label.iter().for_each(|label| self.mention(Mention::Label(label, call)));
            let want = match call.declared.and_then(|declared| declared.parameter(index, argument)) {
                Some(parameter) => call.want.inner(&parameter.type_name.text),
                None if call.names_joints() => {
                    let label = argument.label.as_ref();
                    joint = label.and_then(|label| self.evaluator.joints_named(call.want.robot, &label.text).pop());
                    Want { type_name: "JointValue", robot: None, ..call.want }
                }
                None => Want::default(),
            };
            if want.type_name == "Joint"
                && let Some(Value::Scalar(Scalar::Joint(named), _)) = self.evaluator.peek(&argument.value)
            {
                joint = Some(named);
            }
            let want = if want.type_name == "JointValue" { self.evaluator.for_joint(want, joint) } else { want };
            self.value(&argument.value, want);
        }
    }
}

impl Call<'_> {
    /// Whether it is `joints(...)`, whose labels are names of joints.
    pub fn names_joints(&self) -> bool {
        self.declared.is_some_and(|declared| declared.name() == "joints" && declared.parameters().is_empty())
    }
}
