//! Properties, and the text that refers to them.

use std::collections::HashMap;
use std::rc::Rc;

use super::tree::{Element, Origin};
use super::value::{LONGEST, Value};
use super::{Expander, Fault, Outcome};

#[derive(Clone)]
enum Slot {
    /// A property is worked out when it is first read, in the scope that has it.
    Waiting(String, Origin),
    Busy,
    Known(Value),
}

#[derive(Default)]
pub(super) struct Scope {
    /// The top one is its own parent.
    pub parent: usize,
    pub is_namespace: bool,
    properties: HashMap<String, Slot>,
    pub macros: HashMap<String, Rc<Element>>,
}

impl Expander<'_> {
    pub(super) fn new_scope(&mut self, parent: usize, is_namespace: bool) -> usize {
        self.scopes.push(Scope { parent, is_namespace, ..Scope::default() });
        self.scopes.len() - 1
    }

    /// `scope` and those around it.
    pub(super) fn outwards(&self, scope: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(scope), |&scope| (scope > 0).then(|| self.scopes[scope].parent))
    }

    pub(super) fn bind(&mut self, scope: usize, name: &str, value: Value) {
        self.scopes[scope].properties.insert(name.to_owned(), Slot::Known(value));
    }

    pub(super) fn lookup(&mut self, name: &str, scope: usize) -> Outcome<Option<Value>> {
        let Some(home) = self.outwards(scope).find(|&scope| self.scopes[scope].properties.contains_key(name)) else {
            return Ok(None);
        };
        let value = match self.scopes[home].properties.insert(name.to_owned(), Slot::Busy) {
            Some(Slot::Known(value)) => value,
            Some(Slot::Waiting(text, origin)) => self.at(&origin, |this| this.substitute(&text, home))?.literal(),
            _ => return Err(self.fault(format!("the property `{name}` is defined by itself"))),
        };
        self.bind(home, name, value.clone());
        Ok(Some(value))
    }

    pub(super) fn unknown(&self, what: &str, name: &str, scope: usize) -> Fault {
        let known = self
            .outwards(scope)
            .map(|scope| &self.scopes[scope])
            .flat_map(|scope| scope.properties.keys().chain(scope.macros.keys()));
        let mut known: Vec<&str> = known.map(String::as_str).collect();
        known.sort_unstable();
        let fault = self.fault(format!("there is no {what} `{name}`"));
        Fault { error: fault.error.suggest(name, known), ..fault }
    }

    pub(super) fn define(&mut self, element: &Element, scope: usize) -> Outcome<()> {
        let name = self.required(element, "name", scope)?;
        let is_known = self.outwards(scope).any(|scope| self.scopes[scope].properties.contains_key(&name));
        if self.flag(element, "remove", scope)? == Some(true) {
            self.outwards(scope)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|scope| _ = self.scopes[scope].properties.remove(&name));
            return Ok(());
        }
        let home = match element.attribute("scope").map(|(scope, _)| scope) {
            Some("global") => 0,
            Some("parent") if self.scopes[scope].is_namespace => self.scopes[scope].parent,
            Some("parent") => self.outwards(scope).skip(1).find(|&scope| !self.scopes[scope].is_namespace).unwrap_or(0),
            _ => scope,
        };
        let is_lazy = home == scope
            && element.attribute("scope").is_none()
            && self.flag(element, "lazy_eval", scope)? != Some(false);
        match (element.attribute("value"), element.attribute("default")) {
            (None, Some(_)) if is_known => {}
            (Some((text, origin)), _) | (None, Some((text, origin))) => {
                let slot = match is_lazy {
                    true => Slot::Waiting(text.to_owned(), origin.clone()),
                    false => Slot::Known(self.at(origin, |this| this.substitute(text, scope))?.literal()),
                };
                self.scopes[home].properties.insert(name, slot);
            }
            (None, None) => {
                let block = Element {
                    name: String::new(),
                    origin: element.origin.clone(),
                    attributes: Vec::new(),
                    children: element.children.clone(),
                };
                self.bind(home, &format!("**{name}"), Value::Block(block.into()));
            }
        }
        Ok(())
    }

    pub(super) fn argument(&mut self, name: &str) -> Outcome<Value> {
        let missing = || {
            let fault = self.fault(format!("the argument `{name}` has no value"));
            Fault { error: fault.error.help(format!("give it as in `urdf(FILE, args: \"{name}:=VALUE\")`")), ..fault }
        };
        let value = self.arguments.get(name).ok_or_else(missing)?.as_str().into();
        self.unused.retain(|unused| unused != name);
        Ok(value)
    }

    fn extension(&mut self, text: &str, scope: usize) -> Outcome<Value> {
        match text.split_whitespace().collect::<Vec<_>>()[..] {
            ["arg", name] => self.argument(name),
            ["find" | "find-pkg-share", package] => Ok(format!("package://{package}").as_str().into()),
            ["eval", ..] => self.evaluate(&text.trim_start()[4..], scope),
            // The environment is not read, so that a task means the same everywhere.
            ["optenv", _, ref default @ ..] => Ok(default.join(" ").as_str().into()),
            _ => Err(self.unsupported(format!("`$({text})` is not supported"))),
        }
    }

    /// Text that is one expression and nothing else keeps that value's type.
    pub(super) fn substitute(&mut self, mut text: &str, scope: usize) -> Outcome<Value> {
        let mut parts: Vec<Value> = Vec::new();
        while !text.is_empty() {
            let (dollars, plain) =
                (text.len() - text.trim_start_matches('$').len(), text.find('$').unwrap_or(text.len()));
            let close = text[dollars..]
                .chars()
                .next()
                .and_then(|open| [('{', '}'), ('(', ')')].into_iter().find(|pair| pair.0 == open));
            let (part, length) = match (dollars, close) {
                (0, _) | (_, None) => (text[..plain + dollars].into(), plain + dollars),
                (1, Some((open, close))) => {
                    let end = text.find(close).ok_or_else(|| self.fault(format!("this `${open}` is never closed")))?;
                    let inner = self
                        .deeper(|this| this.substitute(&text[2..end], scope))?
                        .text()
                        .map_err(|why| self.fault(why))?;
                    (if open == '{' { self.evaluate(&inner, scope)? } else { self.extension(&inner, scope)? }, end + 1)
                }
                _ => (text[1..=dollars].into(), dollars + 1),
            };
            self.spend_on(&part)?;
            parts.push(part);
            text = &text[length..];
        }
        if let [only] = &parts[..] {
            return Ok(only.clone());
        }
        let text = parts.iter().map(Value::text).collect::<Result<String, _>>().map_err(|why| self.fault(why))?;
        (text.len() <= LONGEST).then(|| text.as_str().into()).ok_or_else(|| self.fault("this makes too long a string"))
    }
}
