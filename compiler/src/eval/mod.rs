//! Evaluates expressions, which checks them and lowers them at once.

mod arithmetic;
mod bodies;
mod calls;
mod constraints;
mod facts;
mod features;
mod fields;
mod frames;
mod names;
mod regions;
mod types;
mod weight;

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};

use taskc_grammar::ast::{self, Expr, ExprKind, Name, Operator};
use taskc_ir::{Condition, Diagnostic, Owner, Span};

pub(crate) use self::calls::Arguments;
#[cfg(test)]
pub(crate) use self::calls::FUNCTIONS;
pub(crate) use self::constraints::dimension_of;
pub(crate) use self::facts::Claim;
pub(crate) use self::names::Inside;
pub(crate) use self::regions::region_of;
pub(crate) use self::types::{quantity_type, type_names};
use crate::codes;
use crate::db::{Db, File};
use crate::fault::{Checked, Fault, all, both, error};
use crate::project::{Item, declared};
use crate::scene::Scene;
use crate::value::{Term, Value};

/// How many expressions and definitions may be open at once. It bounds the stack.
const MAX_DEPTH: usize = 400;
/// Roughly how many values one query may make. It bounds time and memory when definitions multiply.
pub(crate) const MAX_WORK: usize = 2_000_000;

pub(crate) struct Evaluator<'db> {
    pub db: &'db dyn Db,
    pub root: File,
    /// Grows while the scene's query runs, and is borrowed by all others.
    pub scene: Cow<'db, Scene>,
    pub scope: Scope<'db>,
    pub findings: Findings,
    /// The definitions so far, besides those in the scene. `None` has an error.
    pub known: HashMap<Key, Option<Value>>,
    /// The definitions and calls under evaluation, outermost first.
    open: Vec<(&'db str, Span)>,
    depth: usize,
    work: usize,
    choices: usize,
    /// `Some` while it has no scene: whether it has needed one.
    pub lacks_scene: Option<bool>,
    /// The answers of [`declared`] so far, which are dear to ask for again.
    names: RefCell<[HashMap<String, Option<Item<'db>>>; 2]>,
}

/// A declaration's item, whether it is a member there, and its name. Unlike a span, it outlasts an edit of the item.
pub(crate) type Key = (u32, bool, String);

/// What a query learns besides its value.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Findings {
    pub diagnostics: Vec<Diagnostic>,
    /// The declarations that were referred to, by the span of their name.
    pub used: BTreeSet<Span>,
    /// What `Shape::Mesh` indexes. The scene's come first.
    pub meshes: Vec<File>,
}

#[derive(Clone)]
pub(crate) struct Scope<'db> {
    pub item: Item<'db>,
    /// The robot or object whose block this is.
    pub owner: Option<Owner>,
    /// Parameters, and the definitions of a strategy's body.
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
        let scope = Scope::of(item);
        Self {
            db,
            root,
            scene,
            scope,
            findings,
            known: HashMap::new(),
            open: Vec::new(),
            depth: 0,
            work: 0,
            choices: 0,
            lacks_scene: None,
            names: RefCell::default(),
        }
    }

    /// The top-level declaration of `name`.
    pub fn declared(&self, name: &str) -> Option<Item<'db>> {
        self.declared_for(self.scope.item, name)
    }

    /// The same, as `item` sees it.
    pub fn declared_for(&self, item: Item<'db>, name: &str) -> Option<Item<'db>> {
        let from_library = item.file(self.db).is_built_in(self.db);
        let known = &mut self.names.borrow_mut()[usize::from(from_library)];
        known.get(name).copied().unwrap_or_else(|| {
            *known.entry(name.to_owned()).or_insert(declared(self.db, self.root, name.to_owned(), from_library))
        })
    }

    pub fn next_choice(&mut self) -> usize {
        self.choices += 1;
        self.choices - 1
    }

    pub fn span(&self, span: ast::Span) -> Span {
        self.scope.item.span(span)
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.findings.diagnostics.push(diagnostic);
    }

    /// Records the errors, if there are any.
    pub fn keep<T>(&mut self, result: Checked<T>) -> Option<T> {
        result.map_err(|fault| self.findings.diagnostics.extend(fault.0)).ok()
    }

    pub fn within<T>(&mut self, scope: Scope<'db>, run: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope, scope);
        let result = run(self);
        self.scope = outer;
        result
    }

    pub fn work(&self) -> usize {
        self.work
    }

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
    pub fn deeper<T>(&mut self, levels: usize, span: Span, run: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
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
        self.deeper(1, span, |this| this.value(&expr.kind, span)).map(|value| Term { value, span })
    }

    fn value(&mut self, kind: &'db ExprKind, span: Span) -> Checked<Value> {
        match kind {
            ExprKind::Missing => Err(Fault::SILENT),
            ExprKind::Number(number) => arithmetic::literal(*number, span),
            ExprKind::Text(text) => Ok(Value::Text(text.clone())),
            ExprKind::Boolean(holds) => Ok(constraints::truth(*holds).into()),
            ExprKind::Name(name) => self.lookup(name, span),
            ExprKind::Group(inner) => self.eval(inner).map(|term| term.value),
            ExprKind::Tuple(items) => self.eval_all(items).map(Value::Tuple),
            ExprKind::List(items) => self.eval_all(items).map(Value::List),
            ExprKind::Call(callee, arguments) => self.call(callee, arguments, span),
            ExprKind::Binary(operator, operands) => {
                let operands_values = both(self.eval(&operands[0]), self.eval(&operands[1]));
                self.binary(*operator, operands, operands_values?, span)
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
            ExprKind::WithUnit(_, factors) => {
                arithmetic::with_unit(operand, self.unit(factors)?).map(|term| term.value)
            }
            ExprKind::Field(_, name) => self.field(&operand, name),
            ExprKind::Not(_) if let Value::Claim(claim) = &operand.value => claim.clone().negated(span),
            ExprKind::Not(_) => Ok(Condition::Not(Box::new(operand.constraint()?)).into()),
            _ => arithmetic::negate(operand),
        }
    }

    #[inline(never)]
    fn binary(&mut self, operator: Operator, syntax: &[Expr; 2], operands: (Term, Term), span: Span) -> Checked<Value> {
        let (left, right) = operands;
        match operator {
            Operator::And if [&left, &right].iter().any(|it| matches!(it.value, Value::Claim(_))) => {
                let mut claim = Claim::default();
                both(claim.add(left), claim.add(right)).map(|_| Value::Claim(Box::new(claim)))
            }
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
