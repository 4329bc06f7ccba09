//! Finds what a name means, and evaluates each definition once.

use std::collections::HashMap;
use std::f64::consts::PI;

use taskc_grammar::ast::{Definition, Keyword, Name, Statement, StatementKind};
use taskc_ir::{Diagnostic, Dimension, Owner, RobotId, Scalar, Span, WORLD};

use super::calls::FUNCTIONS;
use super::{Evaluator, Scope, weight};
use crate::db::origin;
use crate::fault::{Checked, Fault, duplicate, error, suggest};
use crate::project::{Item, item_at, may_be_lost, project};
use crate::value::{StandIn, Thing, Value};
use crate::{codes, library};

/// The stack that entering a definition takes, in levels of an expression.
const DEFINITION_DEPTH: usize = 4;

pub(crate) enum Inside {
    Member,
    /// A link or joint of this robot.
    Model(RobotId),
}

impl<'db> Evaluator<'db> {
    /// Innermost first: locals, the enclosing block's members, its robot's links and joints, the project, built-ins.
    pub(super) fn lookup(&mut self, name: &str, span: Span) -> Checked<Value> {
        let value = if let Some((local, value)) = self.scope.locals.iter().rfind(|(local, _)| local.text == name) {
            self.findings.used.insert(self.scope.item.span(local.span));
            value.clone().ok_or(Fault::SILENT)
        } else if let Some(found) = self.scope.owner.and_then(|owner| self.inside(owner, name, span)) {
            found
        } else if let Some(item) = self.declared(name) {
            self.global(item, span)
        } else {
            match name {
                "world" => Ok(Value::Pose(WORLD.into())),
                "time" => Ok(Value::Scalar(Scalar::Time, Dimension::TIME)),
                "pi" => Ok(Value::Number(PI, Dimension::NONE)),
                _ if FUNCTIONS.iter().any(|function| function.name == name) => Err(needs_arguments(name, span).into()),
                _ => Err(self.unknown("name", name, span, ["world", "time", "pi"])),
            }
        }?;
        self.spend(weight::of(&value), span)?;
        Ok(value)
    }

    fn inside(&mut self, owner: Owner, name: &str, span: Span) -> Option<Checked<Value>> {
        match self.inside_of(owner, name)? {
            Inside::Member => self.member(owner, name),
            Inside::Model(robot) => self.scene.link_or_joint(robot, name, span),
        }
    }

    /// What `name` means in the block of `owner`, unless that is something outside it.
    pub fn inside_of(&self, owner: Owner, name: &str) -> Option<Inside> {
        // Many URDFs have a link `world`, which moves with the robot's `at` and so is not the root.
        let in_model = match owner {
            Owner::Robot(robot) if name != "world" => {
                self.scene.link_or_joint(robot, name, Span::default()).map(|_| Inside::Model(robot))
            }
            _ => None,
        };
        // In `frame tool = pose(...) at tool`, the second `tool` is the link, or something outside the block.
        let is_own_name = self.open.last().is_some_and(|(open, _)| *open == name);
        if is_own_name && (in_model.is_some() || self.declared(name).is_some()) {
            return in_model;
        }
        match self.member_keyword(owner, name) {
            // Grippers often share the name of a link, on which their own frame then hangs.
            Some(Keyword::Gripper) => in_model.or(Some(Inside::Member)),
            Some(_) => Some(Inside::Member),
            None => in_model,
        }
    }

    pub fn unknown<'a>(
        &self,
        what: &str,
        name: &str,
        span: Span,
        built_in: impl IntoIterator<Item = &'a str>,
    ) -> Fault {
        let block = self.scope.item.statement(self.db).block();
        if may_be_lost(self.db, self.root, name.to_owned()) || block.iter().any(|it| it.kind == StatementKind::Unknown)
        {
            return Fault::SILENT;
        }
        let mut known: Vec<&str> = self.scope.locals.iter().map(|(local, _)| local.text.as_str()).collect();
        known.extend(self.scope.owner.into_iter().flat_map(|owner| self.member_names(owner)));
        known.extend(project(self.db, self.root).names.keys().map(String::as_str));
        known.extend(built_in.into_iter().map(|name| -> &str { name }));
        let unknown = error(codes::UNKNOWN_NAME, format!("unknown {what} `{name}`"), span);
        let world = &self.scene.world;
        let mut owners = (0..world.robots.len()).map(Owner::Robot).chain((0..world.objects.len()).map(Owner::Object));
        match owners.find(|&owner| self.member_names(owner).contains(&name)) {
            Some(owner) => unknown.help(format!("did you mean `{}.{name}`?", world.owner_name(owner))).into(),
            None if library::declares(name) => unknown.help("add `import std.skills`").into(),
            None => suggest(unknown, name, known).into(),
        }
    }

    /// The value of a top-level declaration, which `span` refers to.
    pub fn global(&mut self, item: Item<'db>, span: Span) -> Checked<Value> {
        if self.lacks_scene.is_some() && item.role(self.db) == crate::project::Role::Scene {
            self.lacks_scene = Some(true);
            return Err(Fault::SILENT);
        }
        let statement = item.statement(self.db);
        let is_object = matches!(statement.kind, StatementKind::Object(_));
        let name = statement.name().filter(|_| is_object || !statement.broken).ok_or(Fault::SILENT)?;
        let not_a_value = |what: &str| error(codes::TYPE, format!("`{}` is {what}, not a value", name.text), span);
        if span != item.span(name.span) {
            self.findings.used.insert(item.span(name.span));
        }
        match &statement.kind {
            StatementKind::Robot(robot) => self.once(Scope::of(item), name, |this| this.add_robot(robot)),
            StatementKind::Object(object) => {
                self.once(Scope::of(item), name, |this| this.add_object(object, statement.broken))
            }
            StatementKind::Definition(it) if !it.parameters.is_empty() => Err(needs_arguments(&name.text, span).into()),
            StatementKind::Definition(it) if it.keyword == Keyword::Frame => {
                self.once(Scope::of(item), name, |this| this.add_declared_frame(it))
            }
            StatementKind::Definition(it) => self.once(Scope::of(item), name, |this| this.definition(it)),
            StatementKind::Fact(fact) => self.declared_fact(item, fact, &[], span),
            StatementKind::Kind(_) => Err(not_a_value("a kind").into()),
            StatementKind::Strategy(_) => {
                Err(not_a_value("a strategy").help(format!("run it as a step: `do {}(...)`", name.text)).into())
            }
            _ => Err(Fault::SILENT),
        }
    }

    /// Evaluates the declaration of `name` unless that was done before. Its errors are recorded here.
    pub fn once(
        &mut self,
        scope: Scope<'db>,
        name: &'db Name,
        evaluate: impl FnOnce(&mut Self) -> Checked<Value>,
    ) -> Checked<Value> {
        let key = (origin(scope.item), scope.owner.is_some(), name.text.clone());
        if let Some(value) = self.scene.values.get(&key).or_else(|| self.known.get(&key)) {
            return value.clone().ok_or(Fault::SILENT);
        }
        let result = self.enter(scope, name, evaluate);
        let value = self.keep(result);
        self.known.insert(key, value.clone());
        value.ok_or(Fault::SILENT)
    }

    /// Runs the body of the declaration of `name`, unless it is already running.
    pub fn enter<T>(
        &mut self,
        scope: Scope<'db>,
        name: &'db Name,
        run: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        let key = scope.item.span(name.span);
        if let Some(first) = self.open.iter().position(|(_, open)| *open == key) {
            let cycle = circular(self.open[first..].to_vec());
            self.report(cycle);
            return Err(Fault::SILENT);
        }
        self.open.push((&name.text, key));
        let result = self.deeper(DEFINITION_DEPTH, key, |this| this.within(scope, run));
        self.open.pop();
        result
    }

    /// The value of a `let`, `frame`, `region` or `constraint`, in the current scope.
    pub fn definition(&mut self, definition: &'db Definition) -> Checked<Value> {
        let term = self.eval(&definition.value)?;
        match (definition.keyword, &term.value) {
            (Keyword::Let, _) => Ok(term.value),
            (Keyword::Frame, _) => Ok(Value::Pose(self.place(&term)?.into())),
            (Keyword::Constraint, Value::Claim(_)) => Ok(term.value),
            (Keyword::Constraint, _) => Ok(term.constraint()?.condition.into()),
            (Keyword::Region, value) if is_region(value) => Ok(term.value),
            (Keyword::Region, _) => Err(term.mismatch("a region").into()),
            // Reported as misplaced.
            _ => Err(Fault::SILENT),
        }
    }

    pub fn report_repeated<'a>(&mut self, names: impl IntoIterator<Item = &'a Name>) {
        let mut seen = HashMap::new();
        for name in names {
            let span = self.span(name.span);
            let first = *seen.entry(&name.text).or_insert(span);
            if first != span {
                self.report(duplicate(format!("`{}`", name.text), span, first));
            }
        }
    }

    /// The declaration of a robot or an object.
    pub fn declaration(&self, owner: Owner) -> (Item<'db>, &'db Statement) {
        let span = match owner {
            Owner::Robot(robot) => self.scene.world.robots[robot].span,
            Owner::Object(object) => self.scene.world.objects[object].span,
        };
        let item = item_at(self.db, self.root, span.source).expect("an item declares each owner");
        (item, item.statement(self.db))
    }
}

pub(super) fn is_region(value: &Value) -> bool {
    match value {
        Value::Placed(thing, _) => matches!(**thing, Thing::Region { .. } | Thing::Tsr { .. }),
        Value::List(items) => items.iter().all(|item| matches!(item.value, Value::Range(..) | Value::Number(..))),
        Value::Range(..) | Value::ByJoint(_) | Value::Object(_) => true,
        _ => matches!(value, Value::StandIn(StandIn::Region | StandIn::Object(_))),
    }
}

fn needs_arguments(name: &str, span: Span) -> Diagnostic {
    error(codes::ARGUMENTS, format!("`{name}` needs arguments"), span).help(format!("write `{name}(...)`"))
}

fn circular(mut cycle: Vec<(&str, Span)>) -> Diagnostic {
    // Every member finds the cycle. Starting at the same one makes their reports equal.
    let first = (0..cycle.len()).min_by_key(|&index| cycle[index]).unwrap_or(0);
    cycle.rotate_left(first);
    let names: Vec<_> = cycle.iter().chain(&cycle[..1]).map(|(name, _)| *name).collect();
    let message = format!("`{}` depends on itself: {}", names[0], names.join(" -> "));
    let uses = cycle.iter().zip(&names[1..]);
    uses.fold(Diagnostic::error(codes::CIRCULAR, message), |all, ((_, span), next)| {
        all.label(*span, format!("uses `{next}`"))
    })
}
