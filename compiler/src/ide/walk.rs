//! Visits every name and value of an item, broken or not, with the evaluator in the scope that holds there.

use taskc_grammar::ast::{
    Action, Argument, Clause, ClauseWord, Definition, Expr, ExprKind, Keyword, Line, Name, Operator, Parameter,
    Setting, Statement, StatementKind, Step, Strategy, StrategyWord,
};
use taskc_ir::{Owner, Scalar};

use super::analysis::Class;
use super::declared::{Declared, find_callee, in_built_in_group};
use super::expected::{Expected, enclosing_robot, joints_named, peek};
use crate::eval::Evaluator;
use crate::value::{UNKNOWN, Value};

pub(super) enum Mention<'db> {
    /// Comes before its parts, with the statement whose block it is in.
    Statement(&'db Statement, Option<&'db Statement>),
    Declaration(&'db Name, Class),
    Import(&'db Name),
    /// Of a parameter.
    Type(&'db Name),
    /// Of an object.
    Kind(&'db Name),
    /// An end of an arc.
    Node(&'db Name),
    Setting(&'db Name, Option<Declared<'db>>),
    Unit(&'db Name, Expected<'db>),
    Call(Call<'db>),
    /// The name of an argument of this call.
    Label(&'db Name, Call<'db>),
    /// Comes before its parts.
    Value(&'db Expr, Expected<'db>),
}

#[derive(Clone, Copy)]
pub(super) struct Call<'db> {
    pub whole: &'db Expr,
    pub callee: &'db Expr,
    pub arguments: &'db [Argument],
    pub declared: Option<Declared<'db>>,
    pub expected: Expected<'db>,
}

impl Call<'_> {
    /// Whether it is `joints(...)`, whose labels are names of joints.
    pub fn names_joints(&self) -> bool {
        self.declared.is_some_and(|declared| declared.name() == "joints" && declared.parameters().is_empty())
    }
}

type Visitor<'a, 'db> = &'a mut dyn FnMut(&mut Evaluator<'db>, Mention<'db>);

/// `statement` is that of the evaluator's item, or an edited copy of it.
pub(super) fn walk<'db>(evaluator: &mut Evaluator<'db>, statement: &'db Statement, visitor: Visitor<'_, 'db>) {
    Walker { evaluator, visitor }.statement(statement, None);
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
        StatementKind::Step(step) if let Action::Reach { name, .. } = &step.action => name.as_ref(),
        _ => None,
    });
    names.filter(|name| !name.text.is_empty())
}

/// Whether it is written with numbers and units alone.
pub(super) fn is_literal(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Number(_) => true,
        ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::WithUnit(inner, _) => is_literal(inner),
        ExprKind::Tuple(items) | ExprKind::List(items) => items.iter().all(is_literal),
        ExprKind::Binary(Operator::Range | Operator::Around, ends) => ends.iter().all(is_literal),
        _ => false,
    }
}

struct Walker<'a, 'db> {
    evaluator: &'a mut Evaluator<'db>,
    visitor: Visitor<'a, 'db>,
}

impl<'db> Walker<'_, 'db> {
    fn mention(&mut self, mention: Mention<'db>) {
        (self.visitor)(self.evaluator, mention);
    }

    fn statement(&mut self, statement: &'db Statement, parent: Option<&'db Statement>) {
        self.mention(Mention::Statement(statement, parent));
        if let Some(name) = statement.name() {
            self.mention(Mention::Declaration(name, class_of(statement, self.evaluator.scope.owner.is_some())));
        }

        match &statement.kind {
            StatementKind::Import(path) => self.mention(Mention::Import(path)),
            StatementKind::Kind(kind) => {
                for (_, name) in &kind.members {
                    self.mention(Mention::Declaration(name, Class::Member));
                }
            }
            StatementKind::Robot(robot) => {
                self.values([&robot.model], "Model");
                self.members(statement);
            }
            StatementKind::Object(object) => {
                for kind in &object.kinds {
                    self.mention(Mention::Kind(kind));
                }
                self.values(&object.solid, "Region");
                self.values(&object.placement, "Frame");
                self.members(statement);
            }
            StatementKind::Strategy(strategy) => self.strategy(strategy, statement),
            StatementKind::Definition(definition) => self.definition(definition),
            StatementKind::Setting(setting) => self.setting(setting, parent),
            StatementKind::Allow(contact) => self.values([contact], "Constraint"),
            StatementKind::Node(node) | StatementKind::Mode(node) => self.lines(&node.lines),
            StatementKind::Arc(arc) => {
                self.mention(Mention::Node(&arc.from));
                self.mention(Mention::Node(&arc.to));
                self.step(&arc.step);
            }
            StatementKind::Step(step) => self.step(step),
            StatementKind::Fact(fact) => {
                for parameter in &fact.parameters {
                    self.mention(Mention::Type(&parameter.type_name));
                }
            }
            StatementKind::Clause(clause) => self.clause(clause),
            StatementKind::Choose(choose) => self.values([&choose.among], "Frames"),
            StatementKind::Goal(lines) => self.lines(lines),
            StatementKind::Unknown => {}
        }
    }

    /// The block of a robot or an object.
    fn members(&mut self, statement: &'db Statement) {
        let evaluator = &mut *self.evaluator;
        let item = statement.name().and_then(|name| evaluator.declared(&name.text));
        evaluator.scope.owner = match item.and_then(|item| evaluator.global(item, item.span(statement.span)).ok()) {
            Some(Value::Robot(robot)) => Some(Owner::Robot(robot)),
            Some(Value::Object(object)) => Some(Owner::Object(object)),
            _ => None,
        };

        for member in statement.block() {
            self.statement(member, Some(statement));
        }
    }

    fn setting(&mut self, setting: &'db Setting, parent: Option<&'db Statement>) {
        let db = self.evaluator.db;
        let group = parent.and_then(Statement::keyword).unwrap_or_default();
        let declared = in_built_in_group(db, group, &setting.name.text);
        self.mention(Mention::Setting(&setting.name, declared));

        let type_name = declared.and_then(|declared| declared.built_in_type(db)).unwrap_or_default();
        let order = match setting.name.text.as_str() {
            "velocity" => 1,
            "acceleration" => 2,
            "jerk" => 3,
            _ => 0,
        };
        let mut expected = Expected { robot: enclosing_robot(self.evaluator), order, ..Expected::of(type_name) };
        if expected.robot.is_some() {
            expected = expected.for_moving_joint(&self.evaluator.scene.world, 0);
        }
        self.value(&setting.value, expected);
    }

    fn clause(&mut self, clause: &'db Clause) {
        let type_name = match clause.word {
            ClauseWord::Using => "Skill",
            ClauseWord::Minimize => "Objective",
            ClauseWord::Disturb => "Disturbance",
            ClauseWord::Requires | ClauseWord::Ensures | ClauseWord::Given => "Fact",
        };
        self.values(&clause.values, type_name);
    }

    fn parameters(&mut self, parameters: &'db [Parameter]) {
        self.evaluator.scope = self.evaluator.stand_ins(parameters);
        for Parameter { name, type_name } in parameters {
            self.mention(Mention::Declaration(name, Class::Parameter));
            self.mention(Mention::Type(type_name));
        }
    }

    fn definition(&mut self, definition: &'db Definition) {
        let outer = self.evaluator.scope.clone();
        if !definition.parameters.is_empty() {
            self.parameters(&definition.parameters);
        }

        let type_name = match definition.keyword {
            Keyword::Let => "",
            Keyword::Frame => "Frame",
            Keyword::Region | Keyword::Part => "Region",
            Keyword::Constraint => "Constraint",
            Keyword::Joint => "Hinge",
            Keyword::Gripper => "Hand",
        };
        // An object's joint sees only top-level names.
        let mut scope = self.evaluator.scope.clone();
        scope.owner = if definition.keyword == Keyword::Joint { None } else { outer.owner };

        // Inside its declaration a member's own name means something else, so the walk must enter it too.
        let _ = self.evaluator.enter_declaration(scope, &definition.name, |evaluator| {
            Walker { evaluator, visitor: &mut *self.visitor }.values([&definition.value], type_name);
            Ok(())
        });
        self.evaluator.scope = outer;
    }

    /// The locals come first, since every step can use them.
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

        for inner in others {
            self.statement(inner, Some(statement));
        }
    }

    fn lines(&mut self, lines: &'db [Line]) {
        self.values(lines.iter().map(|line| &line.value), "Constraint");
    }

    fn step(&mut self, step: &'db Step) {
        match &step.action {
            Action::Move => {}
            Action::Reach { name, goal } => {
                if let Some(name) = name {
                    self.mention(Mention::Declaration(name, Class::Node));
                }
                self.lines(goal);
            }
            Action::Do(call) => self.values([call], "Strategy"),
            Action::Attach { object, to } => {
                self.values([object], "Object");
                self.values([to], "Frame");
            }
            Action::Detach(object) => self.values([object], "Object"),
            Action::Open(gripper) => self.values([gripper], "Gripper"),
            Action::Close { gripper, on } => {
                self.values([gripper], "Gripper");
                self.values(on, "Object");
            }
            Action::Wait(duration) => self.values([duration], "Duration"),
            Action::When { condition, priority } => {
                self.values([condition], "Constraint");
                self.values(priority, "Number");
            }
        }
        self.values(&step.takes, "Duration");
        self.lines(&step.keep);
    }

    fn values(&mut self, exprs: impl IntoIterator<Item = &'db Expr>, type_name: &'db str) {
        for expr in exprs {
            self.value(expr, Expected::of(type_name));
        }
    }

    fn value(&mut self, expr: &'db Expr, expected: Expected<'db>) {
        self.mention(Mention::Value(expr, expected));
        match &expr.kind {
            ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::Not(inner) => self.value(inner, expected),
            ExprKind::Field(receiver, _) => self.value(receiver, Expected::default()),
            ExprKind::List(items) if expected.robot.is_some() => {
                for (index, item) in items.iter().enumerate() {
                    self.value(item, expected.for_moving_joint(&self.evaluator.scene.world, index));
                }
            }
            ExprKind::Tuple(items) | ExprKind::List(items) => {
                for item in items {
                    self.value(item, expected);
                }
            }
            ExprKind::WithUnit(inner, factors) => {
                self.value(inner, Expected { type_name: "Number", ..Expected::default() });
                for factor in factors {
                    self.mention(Mention::Unit(&factor.name, expected));
                }
            }
            ExprKind::Binary(operator, operands) => {
                let [of_left, of_right] = expected.for_operands(self.evaluator, *operator, &operands[0]);
                self.value(&operands[0], of_left);
                self.value(&operands[1], of_right);
            }
            ExprKind::Call(callee, arguments) => {
                let declared = find_callee(self.evaluator, callee, expected.type_name);
                self.call(Call { whole: expr, callee, arguments, declared, expected });
            }
            _ => {}
        }
    }

    fn call(&mut self, mut call: Call<'db>) {
        call.expected.robot = call.expected.robot.or(enclosing_robot(self.evaluator));
        if let ExprKind::Field(receiver, _) = &call.callee.kind {
            self.value(receiver, Expected::default());
            call.expected.robot = match peek(self.evaluator, receiver) {
                Some(Value::Robot(robot)) => Some(robot),
                _ => None,
            };
        }
        self.mention(Mention::Call(call));

        // The joint that was named last gives the joint values after it their dimension.
        let mut joint = None;
        for (index, argument) in call.arguments.iter().enumerate() {
            if let Some(label) = &argument.label {
                self.mention(Mention::Label(label, call));
            }

            let mut expected = match call.declared.and_then(|declared| declared.parameter(index, argument)) {
                Some(parameter) => call.expected.for_argument(&parameter.type_name.text),
                None if call.names_joints() => {
                    let label = argument.label.as_ref();
                    joint =
                        label.and_then(|label| joints_named(self.evaluator, call.expected.robot, &label.text).pop());
                    Expected { type_name: "JointValue", robot: None, ..call.expected }
                }
                None => Expected::default(),
            };
            if expected.type_name == "Joint"
                && let Some(Value::Scalar(Scalar::Joint(named), _)) = peek(self.evaluator, &argument.value)
            {
                joint = Some(named);
            }
            if expected.type_name == "JointValue" {
                expected = expected.for_joint(&self.evaluator.scene.world, joint);
            }
            self.value(&argument.value, expected);
        }
    }
}
