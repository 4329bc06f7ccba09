//! Evaluates what stands between `${` and `}`.

use std::collections::HashSet;

use super::compare::compare;
use super::functions::{Arguments, module_member};
use super::syntax::{self, Argument, Clause, Expr, Lambda, Suffix, Target};
use super::value::DEEPEST;
use super::{Value, operators, sequence};
use crate::xacro::scope::ScopeKind;
use crate::xacro::{Expander, Outcome};

impl Expander<'_> {
    pub(crate) fn evaluate(&mut self, text: &str, scope: usize) -> Outcome<Value> {
        let expression = syntax::parse(text).map_err(|why| self.unsupported(why))?;
        let value = self.value(&expression, scope)?;
        self.check_nesting(&value, 0)?;
        Ok(value)
    }

    /// For whatever gets a name. A loop could else wrap a list so often that freeing it overflows the stack.
    fn check_nesting(&mut self, value: &Value, depth: usize) -> Outcome<()> {
        self.spend(1)?;
        if depth > DEEPEST {
            return Err(self.fault(format!("this value is nested more than {DEEPEST} deep")));
        }

        let mut check = |inner: &Value| self.check_nesting(inner, depth + 1);
        match value {
            Value::List(items) | Value::Tuple(items) | Value::Set(items) | Value::View(_, items) => {
                items.iter().try_for_each(check)
            }
            Value::Dict(entries) => entries.iter().flat_map(|(key, value)| [key, value]).try_for_each(check),
            Value::Method(_, receiver) => check(receiver),
            Value::Iterator(unused) => {
                let items = unused.take();
                let checked = items.iter().flatten().try_for_each(check);
                unused.set(items);
                checked
            }
            _ => Ok(()),
        }
    }

    fn value(&mut self, expression: &Expr, scope: usize) -> Outcome<Value> {
        self.deeper(|this| this.operation(expression, scope))
    }

    fn values(&mut self, expressions: &[Expr], scope: usize) -> Outcome<Vec<Value>> {
        expressions.iter().map(|expression| self.value(expression, scope)).collect()
    }

    fn operation(&mut self, expression: &Expr, scope: usize) -> Outcome<Value> {
        match expression {
            Expr::Constant(value) => Ok(value.clone()),
            Expr::Name(name) => self.resolve(name, scope),
            Expr::List(items) => Ok(Value::List(self.values(items, scope)?.into())),
            Expr::Tuple(items) => Ok(Value::Tuple(self.values(items, scope)?.into())),
            Expr::Dict(entries) => self.dictionary(entries, scope),
            Expr::Lambda(lambda) => Ok(Value::Lambda(lambda.clone(), scope)),
            Expr::Comprehension { item, clauses, is_list } => {
                let inner = self.new_scope(scope, ScopeKind::Local);
                let mut items = Vec::new();
                self.comprehend(item, clauses, inner, &mut items)?;
                Ok(if *is_list { Value::List(items.into()) } else { Value::iterator(items) })
            }
            Expr::Conditional { condition, then, otherwise } => {
                let chosen = if self.value(condition, scope)?.is_true() { then } else { otherwise };
                self.value(chosen, scope)
            }
            Expr::Or(operands) => self.first_that_is(true, operands, scope),
            Expr::And(operands) => self.first_that_is(false, operands, scope),
            Expr::Unary(signs, operand) => {
                let operand = self.value(operand, scope)?;
                self.check(signs.iter().rev().try_fold(operand, |value, sign| operators::unary(sign, &value)))
            }
            Expr::Binary(first, operations) => self.arithmetic(first, operations, scope),
            Expr::Comparison(first, operations) => self.comparisons(first, operations, scope),
            Expr::Postfix(base, suffixes) => self.postfix(base, suffixes, scope),
        }
    }

    fn dictionary(&mut self, entries: &[(Expr, Expr)], scope: usize) -> Outcome<Value> {
        let mut pairs = Vec::new();
        for (key, value) in entries {
            pairs.push((self.value(key, scope)?, self.value(value, scope)?));
        }
        self.check(Value::dict(pairs))
    }

    /// The first operand with this truth, or else the last. Those after it are not evaluated.
    fn first_that_is(&mut self, truth: bool, operands: &[Expr], scope: usize) -> Outcome<Value> {
        let mut last = Value::None;
        for operand in operands {
            last = self.value(operand, scope)?;
            if last.is_true() == truth {
                break;
            }
        }
        Ok(last)
    }

    fn arithmetic(&mut self, first: &Expr, operations: &[(String, Expr)], scope: usize) -> Outcome<Value> {
        let mut left = self.value(first, scope)?;
        for (operator, operand) in operations {
            let right = self.value(operand, scope)?;
            left = self.check(operators::binary(&left, operator, &right))?;
            self.spend(left.size())?;
        }
        Ok(left)
    }

    /// `a < b < c` is `a < b and b < c`.
    fn comparisons(&mut self, first: &Expr, operations: &[(String, Expr)], scope: usize) -> Outcome<Value> {
        let mut left = self.value(first, scope)?;
        for (operator, operand) in operations {
            let right = self.value(operand, scope)?;
            self.spend(right.size())?;
            if !self.check(compare(&left, operator, &right))? {
                return Ok(Value::Bool(false));
            }
            left = right;
        }
        Ok(Value::Bool(true))
    }

    /// Runs the loops in `clauses`, each inside the one before it.
    fn comprehend(&mut self, item: &Expr, clauses: &[Clause], scope: usize, out: &mut Vec<Value>) -> Outcome<()> {
        let Some((clause, inner_clauses)) = clauses.split_first() else {
            out.push(self.value(item, scope)?);
            return Ok(());
        };

        let source = self.value(&clause.source, scope)?;
        self.spend(source.size())?;
        for each in self.check(source.items())? {
            self.assign(&clause.target, each, scope)?;
            if clause.conditions.is_empty() || self.first_that_is(false, &clause.conditions, scope)?.is_true() {
                self.deeper(|this| this.comprehend(item, inner_clauses, scope, out))?;
            }
        }
        Ok(())
    }

    fn assign(&mut self, target: &Target, value: Value, scope: usize) -> Outcome<()> {
        match target {
            Target::Name(name) => {
                self.check_nesting(&value, 0)?;
                self.bind(scope, name, value);
            }
            Target::Unpacked(targets) => {
                let items = self.check(value.items())?;
                if items.len() != targets.len() {
                    return Err(self.fault(format!(
                        "this `for` expects {} values, not {}",
                        targets.len(),
                        items.len()
                    )));
                }
                for (target, item) in targets.iter().zip(items) {
                    self.assign(target, item, scope)?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn call_lambda(&mut self, lambda: &Lambda, home: usize, arguments: Arguments) -> Outcome<Value> {
        if !arguments.keywords.is_empty() {
            return Err(self.unsupported("named arguments of a `lambda` are not supported"));
        }
        let expected = lambda.parameters.len();
        if arguments.positional.len() != expected {
            return Err(
                self.fault(format!("this `lambda` takes {expected} values, not {}", arguments.positional.len()))
            );
        }

        let scope = self.new_scope(home, ScopeKind::Local);
        for (name, value) in lambda.parameters.iter().zip(arguments.positional) {
            self.check_nesting(&value, 0)?;
            self.bind(scope, name, value);
        }
        self.value(&lambda.body, scope)
    }

    fn postfix(&mut self, base: &Expr, suffixes: &[Suffix], scope: usize) -> Outcome<Value> {
        let mut value = self.value(base, scope)?;
        for (index, suffix) in suffixes.iter().enumerate() {
            // Whatever a suffix does takes at most as long as going through the value.
            self.spend(value.length().unwrap_or(0))?;

            value = match suffix {
                Suffix::Attribute(name) => {
                    let is_called = matches!(suffixes.get(index + 1), Some(Suffix::Call(_)));
                    self.attribute(value, name, is_called)?
                }
                Suffix::Call(arguments) => {
                    let arguments = self.call_arguments(arguments, scope)?;
                    let result = self.call(&value, arguments)?;
                    self.spend(result.size())?;
                    result
                }
                Suffix::Index(key) => {
                    let key = self.value(key, scope)?;
                    self.check(sequence::item(&value, &key))?
                }
                Suffix::Slice(bounds) => self.slice(&value, bounds, scope)?,
            };
        }
        Ok(value)
    }

    fn slice(&mut self, sequence: &Value, bounds: &[Option<Expr>; 3], scope: usize) -> Outcome<Value> {
        let mut values = [Value::None, Value::None, Value::None];
        for (value, bound) in values.iter_mut().zip(bounds) {
            if let Some(bound) = bound {
                *value = self.value(bound, scope)?;
            }
        }

        self.spend(sequence.size())?;
        self.check(sequence::slice(sequence, &values))
    }

    fn attribute(&mut self, owner: Value, name: &str, is_called: bool) -> Outcome<Value> {
        match &owner {
            Value::Namespace(scope) => self.resolve(name, *scope),
            Value::Module(module) => {
                module_member(name).ok_or_else(|| self.unsupported(format!("`{module}.{name}` is not supported")))
            }
            // A dictionary from YAML gives its keys as attributes. Only `get` is handed on uncalled, as a sorting key.
            Value::Dict(_) if !is_called && (name != "get" || owner.get(&name.into()).is_some()) => {
                self.check(sequence::item(&owner, &name.into()))
            }
            Value::Dict(_) => Ok(Value::Method(name.into(), owner.into())),
            _ if is_called => Ok(Value::Method(name.into(), owner.into())),
            _ => Err(self.unsupported(format!("`.{name}` of {} is not supported", owner.kind()))),
        }
    }

    fn call_arguments(&mut self, written: &[Argument], scope: usize) -> Outcome<Arguments> {
        let mut arguments = Arguments::default();
        for argument in written {
            match argument {
                Argument::Positional(value) => arguments.positional.push(self.value(value, scope)?),
                Argument::Keyword(name, value) => {
                    arguments.keywords.push((name.as_str().into(), self.value(value, scope)?));
                }
                Argument::Positionals(list) => {
                    let list = self.value(list, scope)?;
                    self.spend(list.size())?;
                    arguments.positional.extend(self.check(list.items())?);
                }
                Argument::Keywords(dictionary) => {
                    let Value::Dict(entries) = self.value(dictionary, scope)? else {
                        return Err(self.fault("`**` in a call takes a dictionary"));
                    };
                    for (key, value) in entries.iter() {
                        arguments.keywords.push((self.check(key.text())?.into(), value.clone()));
                    }
                }
            }
        }

        let mut names = HashSet::new();
        if let Some((name, _)) = arguments.keywords.iter().find(|(name, _)| !names.insert(name.clone())) {
            return Err(self.fault(format!("the argument `{name}` is given twice")));
        }
        Ok(arguments)
    }
}
