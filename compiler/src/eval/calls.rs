//! Calls of built-in functions, of definitions with parameters, and of facts.

use taskc_grammar::ast::{Argument, Expr, ExprKind, Name, Parameter, StatementKind};
use taskc_ir::{Label, Span};

use super::arguments::{Arguments, match_parameters};
use super::builtins::{FUNCTIONS, function_named};
use super::{Evaluator, Scope};
use crate::codes;
use crate::fault::{Checked, Fault, all, both, error};
use crate::project::Item;
use crate::value::{JointEntry, Value};

/// An error mentions the calls around it only until it has this many labels.
const MOST_LABELS: usize = 4;

/// What `expr` calls, and with what. A bare name is a call without arguments.
pub(crate) fn split_call(expr: &Expr) -> (&Expr, &[Argument]) {
    match &expr.kind {
        ExprKind::Call(callee, arguments) => (callee, arguments),
        _ => (expr, &[]),
    }
}

impl<'db> Evaluator<'db> {
    #[inline(never)]
    pub(super) fn call(&mut self, callee: &'db Expr, arguments: &'db [Argument], span: Span) -> Checked<Value> {
        match &callee.kind {
            ExprKind::Field(receiver, method) => self.method(receiver, method, arguments, span),
            ExprKind::Name(name) => self.call_by_name(name, self.span(callee.span), arguments, span),
            _ => Err(self.eval(callee)?.mismatch("the name of a function").into()),
        }
    }

    /// Only a definition with parameters shadows a function, so `object box = box(...)` means what it says.
    fn call_by_name(
        &mut self,
        name: &'db str,
        name_span: Span,
        arguments: &'db [Argument],
        span: Span,
    ) -> Checked<Value> {
        let declared = self.declared(name);
        if let Some(item) = declared {
            let statement = item.statement(self.db);
            match &statement.kind {
                StatementKind::Definition(definition) if !definition.parameters.is_empty() => {
                    let scope = self.call_scope(item, &definition.parameters, arguments, span)?;
                    return self.expand_call(scope, &definition.name, span, |this| this.definition(definition));
                }
                StatementKind::Fact(_) if statement.broken => return Err(Fault::SILENT),
                StatementKind::Fact(fact) => return self.declared_fact(item, fact, arguments, span),
                _ => {}
            }
        }

        if let Some(function) = function_named(name) {
            let arguments = self.bind(name, function.parameters, arguments, span)?;
            return (function.run)(self, &arguments);
        }
        if name == "joints" {
            return self.values_by_joint(arguments);
        }
        if declared.is_none() && self.scope.locals.iter().all(|(local, _)| local.text != name) {
            let functions = FUNCTIONS.iter().map(|function| function.name).chain(["joints"]);
            return Err(self.unknown_name("function", name, name_span, functions));
        }

        // A value may be written with empty brackets.
        let value = self.lookup(name, name_span)?;
        if !arguments.is_empty() {
            let message = format!("`{name}` is {} and takes no arguments", value.describe());
            return Err(error(codes::ARGUMENTS, message, span).into());
        }
        Ok(value)
    }

    /// The scope in which the body of `item` runs with these arguments.
    pub fn call_scope(
        &mut self,
        item: Item<'db>,
        parameters: &'db [Parameter],
        arguments: &'db [Argument],
        span: Span,
    ) -> Checked<Scope<'db>> {
        let statement = item.statement(self.db);
        let name = statement.name().filter(|_| !statement.broken).ok_or(Fault::SILENT)?;
        self.findings.used.insert(item.span(name.span));

        let names: Vec<_> = parameters.iter().map(|parameter| parameter.name.text.as_str()).collect();
        let arguments = self.bind(&name.text, &names, arguments, span)?;
        let locals = all(parameters.iter().map(|Parameter { name, type_name }| {
            let value = self.conform(item, arguments.need(&name.text)?, &type_name.text);
            let value = value.map_err(|fault| fault.label(item.span(name.span), "for this parameter"))?;
            Ok((name, Some(value)))
        }))?;
        Ok(Scope { locals, ..Scope::of(item) })
    }

    /// Runs a body for the call at `span`, which its errors then mention.
    pub fn expand_call<T>(
        &mut self,
        scope: Scope<'db>,
        name: &'db Name,
        span: Span,
        run: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        let earlier_diagnostics = self.findings.diagnostics.len();
        let result = self.enter_declaration(scope, name, run);
        let result = self.or_report(result);

        for diagnostic in &mut self.findings.diagnostics[earlier_diagnostics..] {
            // The report of a cycle lists its calls already.
            if diagnostic.code != codes::CIRCULAR && diagnostic.labels.len() < MOST_LABELS {
                diagnostic.labels.push(Label { span, message: format!("in this use of `{}`", name.text) });
            }
        }
        result.ok_or(Fault::SILENT)
    }

    /// Evaluates the arguments, and gives each the name of its parameter.
    pub fn bind<'a>(
        &mut self,
        callee: &'a str,
        parameters: &[&'a str],
        arguments: &'db [Argument],
        span: Span,
    ) -> Checked<Arguments<'a>> {
        let names = match_parameters(self.scope.item, callee, parameters, arguments);
        let terms = all(arguments.iter().map(|argument| self.eval(&argument.value)));
        let (names, terms) = both(names, terms)?;
        Ok(Arguments { callee, span, given: names.into_iter().zip(terms).collect() })
    }

    /// `joints(name: value, ...)`
    fn values_by_joint(&mut self, arguments: &'db [Argument]) -> Checked<Value> {
        let mut entries = Vec::new();
        for Argument { label, value } in arguments {
            let Some(label) = label else {
                let unnamed = error(codes::ARGUMENTS, "this value needs the name of its joint", self.span(value.span));
                return Err(unnamed.help("write `joints(NAME: VALUE)`, or list all values in `[...]`").into());
            };
            entries.push(JointEntry {
                name: label.text.clone(),
                span: self.span(label.span),
                value: self.eval(value)?,
            });
        }
        Ok(Value::ByJoint(entries))
    }
}
