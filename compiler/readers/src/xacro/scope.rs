//! Properties, and the scopes that hold them.

use std::collections::HashMap;
use std::rc::Rc;

use super::python::{self, Value, parse_float, parse_int};
use super::tree::{Element, Origin};
use super::{Expander, Fault, Outcome};

/// The number of the outermost scope.
pub(super) const GLOBAL: usize = 0;

#[derive(Clone)]
enum Slot {
    /// A property is worked out when it is first read, in the scope that has it.
    Waiting(Rc<str>, Origin),
    Busy,
    Known(Value),
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum ScopeKind {
    /// Of the document, a macro's call, a comprehension or a lambda.
    #[default]
    Local,
    /// Of an include with `ns`.
    Namespace,
    /// Of `$(eval ...)`, in which arguments are names.
    Eval,
}

#[derive(Default)]
pub(super) struct Scope {
    /// The global one is its own parent.
    parent: usize,
    kind: ScopeKind,
    properties: HashMap<String, Slot>,
    pub macros: HashMap<String, Rc<Element>>,
}

impl Expander<'_> {
    pub(super) fn new_scope(&mut self, parent: usize, kind: ScopeKind) -> usize {
        self.scopes.push(Scope { parent, kind, ..Scope::default() });
        self.scopes.len() - 1
    }

    /// `scope` and those around it.
    pub(super) fn outwards(&self, scope: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(scope), |&scope| (scope != GLOBAL).then(|| self.scopes[scope].parent))
    }

    fn home_of(&self, name: &str, scope: usize) -> Option<usize> {
        self.outwards(scope).find(|&scope| self.scopes[scope].properties.contains_key(name))
    }

    pub(super) fn bind(&mut self, scope: usize, name: &str, value: Value) {
        self.scopes[scope].properties.insert(name.to_owned(), Slot::Known(value));
    }

    pub(super) fn lookup(&mut self, name: &str, scope: usize) -> Outcome<Option<Value>> {
        let Some(home) = self.home_of(name, scope) else { return Ok(None) };
        let value = match self.scopes[home].properties.insert(name.to_owned(), Slot::Busy) {
            Some(Slot::Known(value)) => value,
            Some(Slot::Waiting(text, origin)) => self.at(&origin, |this| this.substitute(&text, home))?.literal(),
            _ => return Err(self.fault(format!("the property `{name}` is defined by itself"))),
        };
        self.bind(home, name, value.clone());
        Ok(Some(value))
    }

    /// What a name in an expression means.
    pub(super) fn resolve(&mut self, name: &str, scope: usize) -> Outcome<Value> {
        if self.scopes[scope].kind == ScopeKind::Eval {
            match name {
                "true" | "false" => return Ok(Value::Bool(name == "true")),
                _ if let Some(constant @ Value::Float(_)) = python::global(name) => return Ok(constant),
                _ if self.arguments.contains_key(name) => return self.argument(name).map(typed_argument),
                _ => {}
            }
        }

        let found = self.lookup(name, scope)?.or_else(|| python::global(name));
        found.ok_or_else(|| self.unknown("property", name, scope))
    }

    pub(super) fn unknown(&self, what: &str, name: &str, scope: usize) -> Fault {
        let mut known = Vec::new();
        for scope in self.outwards(scope) {
            let Scope { properties, macros, .. } = &self.scopes[scope];
            known.extend(properties.keys().chain(macros.keys()).map(String::as_str));
        }
        known.sort_unstable();

        let fault = self.fault(format!("there is no {what} `{name}`"));
        Fault { error: fault.error.suggest(name, known), ..fault }
    }

    pub(super) fn define_property(&mut self, element: &Element, scope: usize) -> Outcome<()> {
        let name = self.required(element, "name", scope)?;
        if self.flag(element, "remove", scope)? == Some(true) {
            while let Some(home) = self.home_of(&name, scope) {
                self.scopes[home].properties.remove(&name);
            }
            return Ok(());
        }

        let is_known = self.home_of(&name, scope).is_some() || python::is_xacro_global(&name);
        let lifted_to = match element.attribute("scope").map(|(word, _)| word) {
            Some("global") => Some(GLOBAL),
            Some("parent") if scope == GLOBAL && is_known => {
                return self.warn(format!("`{name}` keeps its value, since there is no parent scope here"));
            }
            Some("parent") => Some(self.caller_of(scope)),
            _ => None,
        };
        let home = lifted_to.unwrap_or(scope);

        let (text, origin) = match (element.attribute("value"), element.attribute("default")) {
            (None, Some(_)) if is_known => return Ok(()),
            (Some(written), _) | (None, Some(written)) => written,
            (None, None) => {
                self.bind(home, &format!("**{name}"), Value::Block(element.block().into()));
                return Ok(());
            }
        };

        let is_lazy = lifted_to.is_none() && self.flag(element, "lazy_eval", scope)? != Some(false);
        let slot = if is_lazy {
            // xacro reads a literal both now and when the property is used, so `'1'` ends up as the number 1.
            match Value::from(text).literal() {
                Value::Text(text) => Slot::Waiting(text, origin.clone()),
                value => Slot::Known(value),
            }
        } else {
            Slot::Known(self.at(origin, |this| this.substitute(text, scope))?.literal())
        };
        self.scopes[home].properties.insert(name, slot);
        Ok(())
    }

    /// What `scope="parent"` means in `scope`. From a macro, it passes over the namespaces that the macro lies in.
    fn caller_of(&self, scope: usize) -> usize {
        if self.scopes[scope].kind == ScopeKind::Namespace {
            return self.scopes[scope].parent;
        }
        self.outwards(scope).skip(1).find(|&outer| self.scopes[outer].kind != ScopeKind::Namespace).unwrap_or(GLOBAL)
    }
}

/// An argument as `$(eval ...)` sees it. Unlike a property, it is a float only if it has a point.
fn typed_argument(text: String) -> Value {
    let number =
        if text.contains('.') { parse_float(&text).map(Value::Float) } else { parse_int(&text, 10).map(Value::Int) };
    number.or(text.to_lowercase().parse().ok().map(Value::Bool)).unwrap_or(text.into())
}
