//! Evaluates expressions, which checks them and lowers them at once.
//!
//! This is a tree-walking interpreter with one file for each family of expressions. A declaration is evaluated when
//! its name is first met, so [`declare`], which adds robots and objects to the scene, is a part of it.

mod arguments;
mod arithmetic;
mod bodies;
mod builtins;
mod calls;
mod constraints;
mod cost;
mod declare;
mod facts;
mod fields;
mod frames;
mod members;
mod names;
mod paths;
mod types;

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::HashMap;

use taskc_grammar::ast::{self, Expr, ExprKind, Name, Operator};
use taskc_ir::{Condition, Diagnostic, Owner, Span, World};

pub(crate) use self::arguments::Arguments;
#[cfg(test)]
pub(crate) use self::builtins::FUNCTIONS;
pub(crate) use self::calls::split_call;
pub(crate) use self::constraints::dimension_of;
pub(crate) use self::declare::{check_setting_names, outline, scene};
pub(crate) use self::names::BlockName;
pub(crate) use self::types::{quantity_type, type_names};
use crate::codes;
use crate::db::{Db, File};
use crate::fault::{Checked, Fault, all, both, error};
use crate::project::{Item, declared};
use crate::scene::{DeclarationKey, Findings, Scene};
use crate::value::{Term, Value, truth};

/// How many expressions and definitions may be open at once. It bounds the stack.
const MAX_DEPTH: usize = 400;
/// Roughly how many values one query may make. It bounds time and memory when definitions multiply.
pub(crate) const MAX_WORK: usize = 2_000_000;

pub(crate) struct Evaluator<'db> {
    pub db: &'db dyn Db,
    pub root: File,
    /// Grows while the scene's query runs, and is borrowed by all others.
    pub scene: Cow<'db, Scene>,
    pub scene_access: SceneAccess,
    pub scope: Scope<'db>,
    pub findings: Findings,
    /// The definitions so far, besides those in the scene. `None` has an error.
    values: HashMap<DeclarationKey, Option<Value>>,
    /// The names of the definitions and calls under evaluation, outermost first.
    call_stack: Vec<(&'db str, Span)>,
    depth: usize,
    work: usize,
    choice_count: usize,
    /// The answers of [`declared`] so far, which are dear to ask for again: for the user's files, and for the library.
    name_cache: RefCell<[HashMap<String, Option<Item<'db>>>; 2]>,
}

/// A statement is first tried without the scene, so that its result need not depend on it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SceneAccess {
    Available,
    Withheld,
    /// It was withheld, and something has named a part of it.
    Missed,
}

#[derive(Clone)]
pub(crate) struct Scope<'db> {
    pub item: Item<'db>,
    /// The robot or object whose block this is.
    pub owner: Option<Owner>,
    /// Parameters, and the definitions of a strategy's body. `None` has an error.
    pub locals: Vec<(&'db Name, Option<Value>)>,
}

impl<'db> Scope<'db> {
    pub fn of(item: Item<'db>) -> Self {
        Self { item, owner: None, locals: Vec::new() }
    }
}

impl<'db> Evaluator<'db> {
    pub fn new(db: &'db dyn Db, root: File, scene: Cow<'db, Scene>, item: Item<'db>) -> Self {
        let findings = Findings { meshes: scene.findings.meshes.clone(), ..Findings::default() };
        Self {
            db,
            root,
            scene,
            scene_access: SceneAccess::Available,
            scope: Scope::of(item),
            findings,
            values: HashMap::new(),
            call_stack: Vec::new(),
            depth: 0,
            work: 0,
            choice_count: 0,
            name_cache: RefCell::default(),
        }
    }

    /// The top-level declaration of `name`.
    pub fn declared(&self, name: &str) -> Option<Item<'db>> {
        self.declared_for(self.scope.item, name)
    }

    /// The same, as `item` sees it.
    pub fn declared_for(&self, item: Item<'db>, name: &str) -> Option<Item<'db>> {
        let from_library = item.file(self.db).is_built_in(self.db);
        let cache = &mut self.name_cache.borrow_mut()[usize::from(from_library)];
        if let Some(&known) = cache.get(name) {
            return known;
        }

        let found = declared(self.db, self.root, name.to_owned(), from_library);
        cache.insert(name.to_owned(), found);
        found
    }

    pub fn next_choice_id(&mut self) -> usize {
        self.choice_count += 1;
        self.choice_count - 1
    }

    /// A span of the current item's syntax, as one of the IR.
    pub fn span(&self, span: ast::Span) -> Span {
        self.scope.item.span(span)
    }

    fn world_mut(&mut self) -> &mut World {
        &mut self.scene.to_mut().world
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.findings.diagnostics.push(diagnostic);
    }

    /// The value, or else `None` once the errors are recorded.
    pub fn or_report<T>(&mut self, result: Checked<T>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(Fault(errors)) => {
                self.findings.diagnostics.extend(errors);
                None
            }
        }
    }

    pub fn in_scope<T>(&mut self, scope: Scope<'db>, run: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope, scope);
        let result = run(self);
        self.scope = outer;
        result
    }

    pub fn work(&self) -> usize {
        self.work
    }

    /// Fails once the budget is used up, and reports that the first time.
    pub fn spend(&mut self, work: usize, span: Span) -> Checked<()> {
        if self.work > MAX_WORK {
            return Err(Fault::SILENT);
        }

        self.work += work;
        if self.work > MAX_WORK {
            let help = "each use of a definition or strategy copies it, so nested uses multiply";
            self.report(error(codes::TOO_LARGE, "this expands to more than the compiler will build", span).help(help));
            return Err(Fault::SILENT);
        }
        Ok(())
    }

    /// Runs something that takes as much stack as `levels` nested expressions.
    pub fn nested<T>(&mut self, levels: usize, span: Span, run: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        self.spend(1, span)?;
        if self.depth + levels > MAX_DEPTH {
            return Err(error(codes::TOO_LARGE, "definitions and calls nest too deeply here", span).into());
        }

        self.depth += levels;
        let result = run(self);
        self.depth -= levels;
        result
    }

    pub fn eval(&mut self, expr: &'db Expr) -> Checked<Term> {
        let span = self.span(expr.span);
        self.nested(1, span, |this| this.value(&expr.kind, span)).map(|value| Term { value, span })
    }

    fn value(&mut self, kind: &'db ExprKind, span: Span) -> Checked<Value> {
        match kind {
            ExprKind::Missing => Err(Fault::SILENT),
            ExprKind::Number(number) => arithmetic::literal(*number, span),
            ExprKind::Text(text) => Ok(Value::Text(text.clone())),
            ExprKind::Boolean(holds) => Ok(truth(*holds).into()),
            ExprKind::Name(name) => self.lookup(name, span),
            ExprKind::Group(inner) => self.eval(inner).map(|term| term.value),
            ExprKind::Tuple(items) => self.eval_all(items).map(Value::Tuple),
            ExprKind::List(items) => self.eval_all(items).map(Value::List),
            ExprKind::Call(callee, arguments) => self.call(callee, arguments, span),
            ExprKind::Binary(operator, syntax) => {
                let operands = both(self.eval(&syntax[0]), self.eval(&syntax[1]));
                self.binary(*operator, syntax, operands?, span)
            }
            ExprKind::WithUnit(inner, _)
            | ExprKind::Field(inner, _)
            | ExprKind::Negate(inner)
            | ExprKind::Not(inner) => {
                let operand = self.eval(inner)?;
                self.unary(kind, operand, span)
            }
        }
    }

    fn eval_all(&mut self, items: &'db [Expr]) -> Checked<Vec<Term>> {
        all(items.iter().map(|item| self.eval(item)))
    }

    // This and `binary` stay out of line, so that their locals are not on the stack at every level of an expression.
    #[inline(never)]
    fn unary(&mut self, kind: &'db ExprKind, operand: Term, span: Span) -> Checked<Value> {
        match kind {
            ExprKind::WithUnit(_, factors) => Ok(arithmetic::with_unit(operand, self.unit(factors)?)?.value),
            ExprKind::Field(_, name) => self.field(&operand, name),
            ExprKind::Not(_) => match operand.value {
                Value::Facts(conjunction) => facts::negate(conjunction, span),
                _ => Ok(Condition::Not(Box::new(operand.constraint()?)).into()),
            },
            _ => arithmetic::negate(operand),
        }
    }

    #[inline(never)]
    fn binary(&mut self, operator: Operator, syntax: &[Expr; 2], operands: (Term, Term), span: Span) -> Checked<Value> {
        let (left, right) = operands;
        let has_facts = matches!(left.value, Value::Facts(_)) || matches!(right.value, Value::Facts(_));
        match operator {
            Operator::And if has_facts => facts::conjoin(left, right),
            Operator::And | Operator::Or => constraints::connect(operator, left, right),
            Operator::In | Operator::Equal | Operator::AtMost | Operator::AtLeast => {
                self.relate(operator, left, right).map(Value::from)
            }
            Operator::At => self.place_at(left, &right),
            Operator::Range | Operator::Around => self.range(operator, syntax, [left, right], span),
            _ => arithmetic::calculate(operator, left, right, span),
        }
    }
}
