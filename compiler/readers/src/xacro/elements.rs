//! The walk through a document: what each element expands to.

use std::rc::Rc;

use super::python::{Value, parse_float};
use super::tree::{Attribute, Child, Element};
use super::{Expander, Outcome};

impl Expander<'_> {
    pub(super) fn optional(&mut self, element: &Element, name: &str, scope: usize) -> Outcome<Option<Value>> {
        let Some((text, origin)) = element.attribute(name) else { return Ok(None) };
        self.at(origin, |this| this.substitute(text, scope)).map(Some)
    }

    pub(super) fn required(&mut self, element: &Element, name: &str, scope: usize) -> Outcome<String> {
        match self.optional(element, name, scope)? {
            Some(value) => self.check(value.text()),
            None => Err(self.fault(format!("<{}> has no `{name}`", element.name))),
        }
    }

    pub(super) fn flag(&mut self, element: &Element, name: &str, scope: usize) -> Outcome<Option<bool>> {
        match self.optional(element, name, scope)?.map(Value::literal) {
            Some(Value::Text(text)) => match parse_float(&text) {
                Some(number) => Ok(Some(number != 0.0)),
                None => Err(self.fault(format!("`{name}` is `{text}`, which is neither true nor false"))),
            },
            value => Ok(value.map(|value| value.is_true())),
        }
    }

    pub(super) fn root(&mut self, root: &Element, scope: usize) -> Outcome<Element> {
        // The root's own attributes may read arguments whose defaults stand inside it, so they come last.
        let (added, children) = self.content(root, scope)?;
        let attributes = with_added(self.attributes(root, scope)?, added);
        Ok(Element { name: root.name.clone(), origin: root.origin.clone(), attributes, children })
    }

    fn plain(&mut self, name: String, element: &Element, scope: usize, out: &mut Vec<Child>) -> Outcome<()> {
        let own = self.attributes(element, scope)?;
        let (added, children) = self.content(element, scope)?;

        let expanded = Element { name, origin: element.origin.clone(), attributes: with_added(own, added), children };
        out.push(Child::Element(expanded.into()));
        Ok(())
    }

    fn attributes(&mut self, element: &Element, scope: usize) -> Outcome<Vec<Attribute>> {
        let mut expanded = Vec::new();
        for (name, _, origin) in &element.attributes {
            if !name.starts_with("xacro:") {
                expanded.push((name.clone(), self.required(element, name, scope)?, origin.clone()));
            }
        }
        Ok(expanded)
    }

    /// The attributes that `<xacro:attribute>` adds to `parent`, and its other children.
    fn content(&mut self, parent: &Element, scope: usize) -> Outcome<(Vec<Attribute>, Vec<Child>)> {
        let mut added = Vec::new();
        let mut children = Vec::new();
        for child in &parent.children {
            match child {
                Child::Element(element) if element.name == "xacro:attribute" => {
                    let name = self.at(&element.origin, |this| this.required(element, "name", scope))?;
                    let value = self.at(&element.origin, |this| this.required(element, "value", scope))?;
                    added.push((name, value, element.origin.clone()));
                }
                _ => self.child(child, scope, &mut children)?,
            }
        }
        Ok((added, children))
    }

    pub(super) fn children(&mut self, parent: &Element, scope: usize, out: &mut Vec<Child>) -> Outcome<()> {
        parent.children.iter().try_for_each(|child| self.child(child, scope, out))
    }

    fn child(&mut self, child: &Child, scope: usize, out: &mut Vec<Child>) -> Outcome<()> {
        match child {
            Child::Element(element) => self.at(&element.origin, |this| this.element(element, scope, out)),
            Child::Text(text) => {
                let value = self.substitute(text, scope)?;
                out.push(Child::Text(self.check(value.text())?));
                Ok(())
            }
        }
    }

    fn element(&mut self, element: &Rc<Element>, scope: usize, out: &mut Vec<Child>) -> Outcome<()> {
        let Some(word) = element.name.strip_prefix("xacro:") else {
            return self.plain(element.name.clone(), element, scope, out);
        };

        match word {
            "element" => {
                let name = self.required(element, "xacro:name", scope)?;
                self.plain(name, element, scope, out)
            }
            // xacro sets it on the condition or macro around it, and then drops that.
            "attribute" => self.warn("this has no effect, since it does not stand directly in its element".into()),
            "property" => self.define_property(element, scope),
            "macro" => self.define_macro(element, scope),
            "arg" => self.declare_argument(element, scope),
            "include" => self.include(element, scope, out),
            "insert_block" => self.insert_block(element, scope, out),
            "if" | "unless" => match self.flag(element, "value", scope)? {
                Some(holds) if holds == (word == "if") => self.children(element, scope, out),
                Some(_) => Ok(()),
                None => Err(self.fault("this condition has no `value`")),
            },
            "call" => {
                let name = self.required(element, "macro", scope)?;
                self.call_macro(&name, element, scope, out)
            }
            name => self.call_macro(name, element, scope, out),
        }
    }

    fn declare_argument(&mut self, element: &Element, scope: usize) -> Outcome<()> {
        let name = self.required(element, "name", scope)?;
        if !self.arguments.contains_key(&name) && element.attribute("default").is_some() {
            let default = self.required(element, "default", scope)?;
            self.arguments.insert(name.clone(), default);
        }
        self.taken_arguments.insert(name);
        Ok(())
    }

    fn insert_block(&mut self, element: &Element, scope: usize, out: &mut Vec<Child>) -> Outcome<()> {
        let name = self.required(element, "name", scope)?;
        if let Some(Value::Block(block)) = self.lookup(&format!("**{name}"), scope)? {
            return self.children(&block, scope, out);
        }
        if let Some(Value::Block(block)) = self.lookup(&format!("*{name}"), scope)? {
            return self.element(&block, scope, out);
        }
        Err(self.fault(format!("there is no block `{name}`")))
    }
}

fn with_added(mut attributes: Vec<Attribute>, added: Vec<Attribute>) -> Vec<Attribute> {
    for attribute in added {
        attributes.retain(|(name, ..)| *name != attribute.0);
        attributes.push(attribute);
    }
    attributes
}
