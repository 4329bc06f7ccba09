//! Macros and their calls.

use std::rc::Rc;

use super::python::{self, Value};
use super::scope::ScopeKind;
use super::tree::{Child, Element};
use super::{Expander, Outcome};

struct Parameter<'a> {
    name: &'a str,
    /// With `^`, a property of the same name serves first.
    inherits: bool,
    default: Option<&'a str>,
}

/// A list such as `a *origin b:=0 c:=^|'1 2' d:=${1 + 2}`.
fn parameters(mut text: &str) -> Vec<Parameter<'_>> {
    let mut all = Vec::new();
    while !text.trim().is_empty() {
        let (parameter, rest) = first_parameter(text.trim_start());
        all.push(parameter);
        text = rest;
    }
    all
}

/// The one that `text` starts with, and what follows it.
fn first_parameter(text: &str) -> (Parameter<'_>, &str) {
    let name_end = text.find(|letter: char| letter.is_whitespace() || ":=".contains(letter)).unwrap_or(text.len());
    let (name, rest) = text.split_at(name_end);

    let sign = rest.trim_start();
    let Some(value) = sign.strip_prefix(":=").or(sign.strip_prefix('=')).map(str::trim_start) else {
        return (Parameter { name, inherits: false, default: None }, rest.strip_prefix(':').unwrap_or(rest));
    };

    let inherits = value.starts_with('^');
    let value = value.strip_prefix("^|").or(value.strip_prefix('^')).unwrap_or(value);
    let (default, rest) = value.split_at(default_length(value));
    (Parameter { name, inherits, default: Some(default).filter(|default| !default.is_empty()) }, rest)
}

/// Up to the first space that is not inside quotes, `${...}` or `$(...)`.
fn default_length(text: &str) -> usize {
    let mut awaited = None;
    for (index, letter) in text.char_indices() {
        awaited = match (awaited, letter) {
            (None, '\'' | '"') => Some(letter),
            (None, '{') if text[..index].ends_with('$') => Some('}'),
            (None, '(') if text[..index].ends_with('$') => Some(')'),
            _ => awaited.filter(|&closer| closer != letter),
        };
        if awaited.is_none() && letter.is_whitespace() {
            return index;
        }
    }
    text.len()
}

impl Expander<'_> {
    pub(super) fn define_macro(&mut self, element: &Rc<Element>, scope: usize) -> Outcome<()> {
        let (name, _) = element.attribute("name").ok_or_else(|| self.fault("<xacro:macro> has no `name`"))?;
        self.scopes[scope].macros.insert(name.trim_start_matches("xacro:").to_owned(), element.clone());
        Ok(())
    }

    /// The macro, and the scope that its own is to lie in.
    fn find_macro(&mut self, name: &str, mut scope: usize) -> Outcome<(Rc<Element>, usize)> {
        let (spaces, own) = name.rsplit_once('.').unwrap_or(("", name));
        for space in spaces.split('.').filter(|space| !space.is_empty()) {
            let Some(Value::Namespace(inner)) = self.lookup(space, scope)? else {
                return Err(self.unknown("namespace", space, scope));
            };
            scope = inner;
        }
        let found = self.outwards(scope).find_map(|scope| self.scopes[scope].macros.get(own).cloned());
        found.map(|found| (found, scope)).ok_or_else(|| self.unknown("macro", name, scope))
    }

    pub(super) fn call_macro(&mut self, name: &str, call: &Element, scope: usize, out: &mut Vec<Child>) -> Outcome<()> {
        let (definition, home) = self.find_macro(name, scope)?;
        let mut unset = parameters(definition.attribute("params").map_or("", |(text, _)| text));
        let inner = self.new_scope(home, ScopeKind::Local);

        for (given, text, origin) in &call.attributes {
            if call.name == "xacro:call" && given == "macro" {
                continue;
            }
            let value = self.at(origin, |this| {
                let index = unset.iter().position(|parameter| parameter.name == given);
                unset.remove(index.ok_or_else(|| this.fault(format!("`{name}` has no parameter `{given}`")))?);
                this.substitute(text, scope)
            })?;
            self.bind(inner, given, value.literal());
        }

        // Blocks are expanded in the caller's scope before they are handed over.
        let mut children = Vec::new();
        self.children(call, scope, &mut children)?;
        let mut blocks = children.into_iter().filter_map(Child::into_element);

        for parameter in unset {
            let value = if parameter.name.starts_with('*') {
                blocks.next().map(Value::Block)
            } else {
                self.default_of(&parameter, scope)?
            };
            let value = value.ok_or_else(|| self.fault(format!("this call of `{name}` lacks `{}`", parameter.name)))?;
            self.bind(inner, parameter.name, value.literal());
        }
        if let Some(extra) = blocks.next() {
            return Err(self.fault(format!("`{name}` takes no further block, but is given <{}>", extra.name)));
        }

        self.children(&definition, inner, out)
    }

    fn default_of(&mut self, parameter: &Parameter, scope: usize) -> Outcome<Option<Value>> {
        if parameter.inherits {
            let global = python::global(parameter.name).filter(|_| python::is_xacro_global(parameter.name));
            if let Some(inherited) = self.lookup(parameter.name, scope)?.or(global) {
                return Ok(Some(inherited));
            }
        }
        parameter.default.map(|text| self.substitute(text, scope)).transpose()
    }
}
