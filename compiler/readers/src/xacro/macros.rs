//! Calls of macros.

use std::rc::Rc;

use super::tree::{Child, Element};
use super::value::Value;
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
        let name;
        (name, text) = text.trim_start().split_at(
            text.trim_start()
                .find(|letter: char| letter.is_whitespace() || ":=".contains(letter))
                .unwrap_or(text.trim_start().len()),
        );
        let Some(rest) = [":=", "="].iter().find_map(|sign| text.trim_start().strip_prefix(sign)).map(str::trim_start)
        else {
            text = text.strip_prefix(':').unwrap_or(text);
            all.push(Parameter { name, inherits: false, default: None });
            continue;
        };
        let (inherits, value) =
            (rest.starts_with('^'), rest.strip_prefix("^|").or(rest.strip_prefix('^')).unwrap_or(rest));
        let mut closer = None;
        let ends = |&(index, letter): &(usize, char)| {
            closer = match (closer, letter) {
                (None, '\'' | '"') => Some(letter),
                (None, '{' | '(') if value[..index].ends_with('$') => Some(if letter == '{' { '}' } else { ')' }),
                _ => closer.filter(|&closer| closer != letter),
            };
            closer.is_none() && letter.is_whitespace()
        };
        let default;
        (default, text) = value.split_at(value.char_indices().find(ends).map_or(value.len(), |(index, _)| index));
        all.push(Parameter { name, inherits, default: Some(default).filter(|default| !default.is_empty()) });
    }
    all
}

impl Expander<'_> {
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
        let (mut open, inner) =
            (parameters(definition.attribute("params").map_or("", |(text, _)| text)), self.new_scope(home, false));
        for (given, text, origin) in
            call.attributes.iter().filter(|(given, ..)| call.name != "xacro:call" || given != "macro")
        {
            let value = self.at(origin, |this| {
                let known = open
                    .iter()
                    .position(|it| it.name == given)
                    .ok_or_else(|| this.fault(format!("`{name}` has no parameter `{given}`")))?;
                open.remove(known);
                this.substitute(text, scope)
            })?;
            self.bind(inner, given, value.literal());
        }
        let mut children = Vec::new();
        self.children(call, scope, &mut children)?;
        let mut blocks =
            children.into_iter().filter_map(|child| if let Child::Element(block) = child { Some(block) } else { None });
        for Parameter { name: own, inherits, default } in open {
            let value = match (own.starts_with('*'), if inherits { self.lookup(own, scope)? } else { None }) {
                (true, _) => blocks.next().map(Value::Block),
                (_, Some(inherited)) => Some(inherited),
                _ => default.map(|text| self.substitute(text, scope)).transpose()?,
            };
            let value = value.ok_or_else(|| self.fault(format!("this call of `{name}` lacks `{own}`")))?;
            self.bind(inner, own, value.literal());
        }
        if let Some(extra) = blocks.next() {
            return Err(self.fault(format!("`{name}` takes no further block, but is given <{}>", extra.name)));
        }
        self.children(&definition, inner, out)
    }
}
