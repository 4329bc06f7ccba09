//! Finds what a name means, and evaluates each definition once.

use std::collections::HashMap;
use std::f64::consts::PI;

use taskc_grammar::ast::{Definition, Keyword, Name, StatementKind};
use taskc_ir::{Diagnostic, Dimension, Owner, RobotId, Scalar, Span, WORLD};

use super::builtins::function_named;
use super::{Evaluator, SceneAccess, Scope, cost, declare};
use crate::db::origin;
use crate::fault::{Checked, Fault, duplicate, error, suggest};
use crate::project::{Item, Role, may_be_lost, project};
use crate::scene::DeclarationKey;
use crate::value::Value;
use crate::{codes, library};

/// The stack that entering a definition takes, in levels of an expression.
const DEFINITION_DEPTH: usize = 4;

/// What a name means inside the block of a robot or an object.
pub(crate) enum BlockName {
    Member,
    /// A link or joint of this robot.
    InModel(RobotId),
}

impl<'db> Evaluator<'db> {
    /// Innermost first: locals, the enclosing block's members, its robot's links and joints, the project, built-ins.
    pub(super) fn lookup(&mut self, name: &str, span: Span) -> Checked<Value> {
        let value = if let Some((local, value)) = self.scope.locals.iter().rfind(|(local, _)| local.text == name) {
            self.findings.used.insert(self.scope.item.span(local.span));
            value.clone().ok_or(Fault::SILENT)
        } else if let Some(found) = self.lookup_in_block(name, span) {
            found
        } else if let Some(item) = self.declared(name) {
            self.global(item, span)
        } else {
            self.built_in_name(name, span)
        }?;

        self.spend(cost::of_value(&value), span)?;
        Ok(value)
    }

    fn lookup_in_block(&mut self, name: &str, span: Span) -> Option<Checked<Value>> {
        let owner = self.scope.owner?;
        match self.block_name(owner, name)? {
            BlockName::Member => self.member(owner, name),
            BlockName::InModel(robot) => self.scene.link_or_joint(robot, name, span),
        }
    }

    fn built_in_name(&self, name: &str, span: Span) -> Checked<Value> {
        match name {
            "world" => Ok(Value::Pose(WORLD.into())),
            "time" => Ok(Value::Scalar(Scalar::Time, Dimension::TIME)),
            "pi" => Ok(Value::Number(PI, Dimension::NONE)),
            _ if function_named(name).is_some() => Err(needs_arguments(name, span).into()),
            _ => Err(self.unknown_name("name", name, span, ["world", "time", "pi"])),
        }
    }

    /// What `name` means in the block of `owner`, unless that is something outside it.
    pub fn block_name(&self, owner: Owner, name: &str) -> Option<BlockName> {
        // Many URDFs have a link `world`, which moves with the robot's `at` and so is not the root.
        let in_model = match owner {
            Owner::Robot(robot) if name != "world" => {
                self.scene.link_or_joint(robot, name, Span::default()).map(|_| BlockName::InModel(robot))
            }
            _ => None,
        };

        // In `frame tool = pose(...) at tool`, the second `tool` is the link, or something outside the block.
        let is_being_defined = self.call_stack.last().is_some_and(|(innermost, _)| *innermost == name);
        if is_being_defined && (in_model.is_some() || self.declared(name).is_some()) {
            return in_model;
        }

        match self.member_keyword(owner, name) {
            // Grippers often share the name of a link, on which their own frame then hangs.
            Some(Keyword::Gripper) => in_model.or(Some(BlockName::Member)),
            Some(_) => Some(BlockName::Member),
            None => in_model,
        }
    }

    /// The fault for a `name` that is no known `what`. It is silent if a syntax error may hide the declaration.
    pub fn unknown_name<'a>(
        &self,
        what: &str,
        name: &str,
        span: Span,
        built_in: impl IntoIterator<Item = &'a str>,
    ) -> Fault {
        let block = self.scope.item.statement(self.db).block();
        if may_be_lost(self.db, self.root, name.to_owned())
            || block.iter().any(|statement| statement.kind == StatementKind::Unknown)
        {
            return Fault::SILENT;
        }

        let mut known: Vec<&str> = self.scope.locals.iter().map(|(local, _)| local.text.as_str()).collect();
        if let Some(owner) = self.scope.owner {
            known.extend(self.member_names(owner));
        }
        known.extend(project(self.db, self.root).names.keys().map(String::as_str));
        for name in built_in {
            known.push(name);
        }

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
        if self.scene_access != SceneAccess::Available && item.role(self.db) == Role::Scene {
            self.scene_access = SceneAccess::Missed;
            return Err(Fault::SILENT);
        }

        // An object is added in spite of a syntax error, so that what names it is still checked.
        let statement = item.statement(self.db);
        let is_usable = !statement.broken || matches!(statement.kind, StatementKind::Object(_));
        let name = statement.name().filter(|_| is_usable).ok_or(Fault::SILENT)?;
        if span != item.span(name.span) {
            self.findings.used.insert(item.span(name.span));
        }

        let scope = Scope::of(item);
        let not_a_value = |what: &str| error(codes::TYPE, format!("`{}` is {what}, not a value", name.text), span);
        match &statement.kind {
            StatementKind::Robot(robot) => self.evaluate_once(scope, name, |this| declare::add_robot(this, robot)),
            StatementKind::Object(object) => {
                self.evaluate_once(scope, name, |this| declare::add_object(this, object, statement.broken))
            }
            StatementKind::Definition(definition) if !definition.parameters.is_empty() => {
                Err(needs_arguments(&name.text, span).into())
            }
            StatementKind::Definition(definition) if definition.keyword == Keyword::Frame => {
                self.evaluate_once(scope, name, |this| declare::add_frame(this, definition))
            }
            StatementKind::Definition(definition) => {
                self.evaluate_once(scope, name, |this| this.definition(definition))
            }
            StatementKind::Fact(fact) => self.declared_fact(item, fact, &[], span),
            StatementKind::Kind(_) => Err(not_a_value("a kind").into()),
            StatementKind::Strategy(_) => {
                Err(not_a_value("a strategy").help(format!("run it as a step: `do {}(...)`", name.text)).into())
            }
            _ => Err(Fault::SILENT),
        }
    }

    /// Evaluates the declaration of `name` unless that was done before. Its errors are recorded here.
    pub(super) fn evaluate_once(
        &mut self,
        scope: Scope<'db>,
        name: &'db Name,
        evaluate: impl FnOnce(&mut Self) -> Checked<Value>,
    ) -> Checked<Value> {
        let key = DeclarationKey {
            item_origin: origin(scope.item),
            is_member: scope.owner.is_some(),
            name: name.text.clone(),
        };
        if let Some(value) = self.scene.values.get(&key).or_else(|| self.values.get(&key)) {
            return value.clone().ok_or(Fault::SILENT);
        }

        let result = self.enter_declaration(scope, name, evaluate);
        let value = self.or_report(result);
        self.values.insert(key, value.clone());
        value.ok_or(Fault::SILENT)
    }

    /// Runs the body of the declaration of `name`, unless it is already running.
    pub fn enter_declaration<T>(
        &mut self,
        scope: Scope<'db>,
        name: &'db Name,
        run: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        let span = scope.item.span(name.span);
        if let Some(first) = self.call_stack.iter().position(|(_, running)| *running == span) {
            self.report(circular(self.call_stack[first..].to_vec()));
            return Err(Fault::SILENT);
        }

        self.call_stack.push((&name.text, span));
        let result = self.nested(DEFINITION_DEPTH, span, |this| this.in_scope(scope, run));
        self.call_stack.pop();
        result
    }

    /// The value of a `let`, `frame`, `region` or `constraint`, in the current scope.
    pub fn definition(&mut self, definition: &'db Definition) -> Checked<Value> {
        let term = self.eval(&definition.value)?;
        match definition.keyword {
            Keyword::Let => Ok(term.value),
            Keyword::Frame => Ok(Value::Pose(self.place(&term)?.into())),
            Keyword::Constraint if matches!(term.value, Value::Facts(_)) => Ok(term.value),
            Keyword::Constraint => Ok(term.constraint()?.condition.into()),
            Keyword::Region if term.value.is_region() => Ok(term.value),
            Keyword::Region => Err(term.mismatch("a region").into()),
            // Reported as misplaced.
            Keyword::Part | Keyword::Joint | Keyword::Gripper => Err(Fault::SILENT),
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
}

fn needs_arguments(name: &str, span: Span) -> Diagnostic {
    error(codes::ARGUMENTS, format!("`{name}` needs arguments"), span).help(format!("write `{name}(...)`"))
}

/// Each declaration in `cycle` uses the next, and the last uses the first.
fn circular(mut cycle: Vec<(&str, Span)>) -> Diagnostic {
    // Every member finds the cycle. Starting at the same one makes their reports equal.
    let first = (0..cycle.len()).min_by_key(|&index| cycle[index]).unwrap_or(0);
    cycle.rotate_left(first);

    let names: Vec<_> = cycle.iter().chain(&cycle[..1]).map(|(name, _)| *name).collect();
    let message = format!("`{}` depends on itself: {}", names[0], names.join(" -> "));
    let mut diagnostic = Diagnostic::error(codes::CIRCULAR, message);
    for ((_, span), next) in cycle.iter().zip(&names[1..]) {
        diagnostic = diagnostic.label(*span, format!("uses `{next}`"));
    }
    diagnostic
}
