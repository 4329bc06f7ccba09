//! Expands xacro as the ROS tool of that name does, without running Python. What it cannot expand is an error.
//!
//! `$(find P)` becomes `package://P`, which is looked up like any other path.

mod expression;
mod functions;
mod macros;
mod scope;
mod tree;
mod value;
mod yaml;

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use self::scope::Scope;
use self::tree::{Child, Element, Origin};
pub(crate) use self::value::Value;
pub(crate) use self::yaml::read_yaml;
use crate::Error;

/// Of elements, macros, includes and expressions inside each other.
const DEEPEST: usize = 256;
/// Each element and operation counts 64, and each byte 1.
const MOST_WORK: usize = 64 << 20;
const STEP: usize = 64;

/// An error in the file with this number. The first file is 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub file: usize,
    pub error: Error,
}

type Outcome<T> = Result<T, Fault>;

/// Gives the number and text of the file that a path in the file with another number means.
pub type Open<'a> = dyn FnMut(&str, usize) -> Result<(usize, Arc<str>), Error> + 'a;

struct Expander<'a> {
    open: &'a mut Open<'a>,
    arguments: BTreeMap<String, String>,
    /// Those that were given and have not been read or declared.
    unused: Vec<String>,
    scopes: Vec<Scope>,
    here: Origin,
    /// The file that is being included, from which relative paths start, even in a macro of another.
    file: usize,
    depth: usize,
    work: usize,
}

/// Whether `text` needs expanding.
pub fn is_xacro(text: &str) -> bool {
    let after_comments = text.split("<!--").skip(1).map(|part| part.split_once("-->").map_or("", |(_, after)| after));
    text.split("<!--").take(1).chain(after_comments).any(|part| part.contains("<xacro:"))
}

pub fn expand_xacro<'a>(text: &str, arguments: &[(String, String)], open: &'a mut Open<'a>) -> Outcome<String> {
    let root = Element::parse(text, 0).map_err(|error| Fault { file: 0, error })?;
    let (unused, arguments) =
        (arguments.iter().map(|(name, _)| name.clone()).collect(), arguments.iter().cloned().collect());
    let mut expander = Expander {
        open,
        arguments,
        unused,
        scopes: vec![Scope::default()],
        here: root.origin.clone(),
        file: 0,
        depth: 0,
        work: 0,
    };
    // The root's own attributes may read arguments whose defaults stand inside it.
    let mut children = Vec::new();
    expander.children(&root, 0, &mut children)?;
    let (attributes, mut text) = (expander.attributes(&root, 0)?, String::new());
    if let Some(name) = expander.unused.first() {
        let fault = expander.fault(format!("the argument `{name}` is given, but nothing here takes it"));
        return Err(Fault {
            error: fault
                .error
                .suggest(name, expander.arguments.keys().map(String::as_str).filter(|known| known != name)),
            ..fault
        });
    }
    Element { attributes, children, ..root }.write(0, &mut text);
    Ok(text)
}

impl Expander<'_> {
    fn fault(&self, message: impl Into<String>) -> Fault {
        Fault { file: self.here.0, error: Error::at(self.here.1.clone(), message) }
    }

    fn unsupported(&self, message: String) -> Fault {
        Fault { file: self.here.0, error: self.fault(message).error.help(crate::xml::EXPAND_IT) }
    }

    /// Faults of `work` point at `origin`.
    fn at<T>(&mut self, origin: &Origin, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let outer = std::mem::replace(&mut self.here, origin.clone());
        let result = self.deeper(work);
        self.here = outer;
        result
    }

    fn spend(&mut self, work: usize) -> Outcome<()> {
        self.work += work;
        (self.work <= MOST_WORK)
            .then_some(())
            .ok_or_else(|| self.fault("this xacro expands to more than will be built"))
    }

    fn spend_on(&mut self, value: &Value) -> Outcome<()> {
        self.spend(match value {
            Value::Text(text) => text.len(),
            Value::List(items) => items.len() * size_of::<Value>(),
            _ => 0,
        })
    }

    fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.spend(STEP)?;
        if self.depth == DEEPEST {
            return Err(self.fault("macros, includes or properties are nested too deeply here; does one use itself?"));
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    fn optional(&mut self, element: &Element, name: &str, scope: usize) -> Outcome<Option<Value>> {
        element.attribute(name).map(|(text, origin)| self.at(origin, |this| this.substitute(text, scope))).transpose()
    }

    fn required(&mut self, element: &Element, name: &str, scope: usize) -> Outcome<String> {
        let value = self
            .optional(element, name, scope)?
            .ok_or_else(|| self.fault(format!("<{}> has no `{name}`", element.name)))?;
        value.text().map_err(|why| self.fault(why))
    }

    fn flag(&mut self, element: &Element, name: &str, scope: usize) -> Outcome<Option<bool>> {
        match self.optional(element, name, scope)?.map(Value::literal) {
            Some(Value::Text(text)) => {
                Err(self.fault(format!("`{name}` is `{text}`, which is neither true nor false")))
            }
            value => Ok(value.map(|value| value.is_true())),
        }
    }

    fn attributes(&mut self, element: &Element, scope: usize) -> Outcome<Vec<(String, String, Origin)>> {
        let own = element.attributes.iter().filter(|(name, ..)| !name.starts_with("xacro:"));
        let expand = |(name, _, origin): &(String, String, Origin)| {
            Ok((
                name.clone(),
                self.required(element, name, scope)?.replace("file://package://", "package://"),
                origin.clone(),
            ))
        };
        own.map(expand).collect()
    }

    fn children(&mut self, parent: &Element, scope: usize, out: &mut Vec<Child>) -> Outcome<()> {
        for child in &parent.children {
            match child {
                Child::Text(text) => {
                    out.push(Child::Text(self.substitute(text, scope)?.text().map_err(|why| self.fault(why))?))
                }
                Child::Element(element) => self.at(&element.origin, |this| this.element(element, scope, out))?,
            }
        }
        Ok(())
    }

    fn element(&mut self, element: &Rc<Element>, scope: usize, out: &mut Vec<Child>) -> Outcome<()> {
        match element.name.strip_prefix("xacro:") {
            None => self.plain(element.name.clone(), element, scope, out)?,
            Some("element") => {
                self.required(element, "xacro:name", scope).and_then(|name| self.plain(name, element, scope, out))?
            }
            // The element around it takes it up.
            Some("attribute") => out.push(Child::Element(
                Element {
                    children: Vec::new(),
                    attributes: self.attributes(element, scope)?,
                    name: element.name.clone(),
                    origin: element.origin.clone(),
                }
                .into(),
            )),
            Some("property") => self.define(element, scope)?,
            Some("include") => self.include(element, scope, out)?,
            Some("macro") => {
                let name = element.attribute("name").ok_or_else(|| self.fault("<xacro:macro> has no `name`"))?.0;
                self.scopes[scope].macros.insert(name.trim_start_matches("xacro:").to_owned(), element.clone());
            }
            Some("arg") => {
                let name = self.required(element, "name", scope)?;
                self.unused.retain(|unused| *unused != name);
                if !self.arguments.contains_key(&name) && element.attribute("default").is_some() {
                    let default = self.required(element, "default", scope)?;
                    self.arguments.insert(name, default);
                }
            }
            Some(word @ ("if" | "unless")) => {
                if self.flag(element, "value", scope)?.ok_or_else(|| self.fault("this condition has no `value`"))?
                    == (word == "if")
                {
                    self.children(element, scope, out)?;
                }
            }
            Some("insert_block") => {
                let name = self.required(element, "name", scope)?;
                match (self.lookup(&format!("**{name}"), scope)?, self.lookup(&format!("*{name}"), scope)?) {
                    (Some(Value::Block(block)), _) => self.children(&block, scope, out)?,
                    (_, Some(Value::Block(block))) => self.element(&block, scope, out)?,
                    _ => return Err(self.fault(format!("there is no block `{name}`"))),
                }
            }
            Some("call") => {
                self.required(element, "macro", scope).and_then(|name| self.call_macro(&name, element, scope, out))?
            }
            Some(name) => self.call_macro(name, element, scope, out)?,
        }
        Ok(())
    }

    fn plain(&mut self, name: String, element: &Element, scope: usize, out: &mut Vec<Child>) -> Outcome<()> {
        let (mut attributes, mut children) = (self.attributes(element, scope)?, Vec::new());
        self.children(element, scope, &mut children)?;
        children.retain(|child| {
            let Child::Element(extra) = child else { return true };
            let Some(((name, _), (value, origin))) =
                extra.attribute("name").zip(extra.attribute("value")).filter(|_| extra.name == "xacro:attribute")
            else {
                return true;
            };
            attributes.retain(|(known, ..)| known != name);
            attributes.push((name.to_owned(), value.to_owned(), origin.clone()));
            false
        });
        out.push(Child::Element(Element { name, origin: element.origin.clone(), attributes, children }.into()));
        Ok(())
    }

    fn read(&mut self, path: &str) -> Outcome<(usize, Arc<str>)> {
        let (file, text) = (self.open)(path, self.file).map_err(|error| {
            // Vendors give an argument that must be chosen a default that leads nowhere.
            let argument = self.arguments.iter().find(|(_, value)| path.split('/').skip(3).any(|part| part == *value));
            let hint = argument.map(|(name, value)| {
                format!("the argument `{name}` is `{value}`; set it with `args: \"{name}:=VALUE\"`")
            });
            Fault {
                file: self.here.0,
                error: Error { range: Some(self.here.1.clone()), help: hint.or(error.help), ..error },
            }
        })?;
        self.spend(text.len()).map(|()| (file, text))
    }

    fn load_yaml(&mut self, path: &str) -> Outcome<Value> {
        let (file, text) = self.read(path)?;
        read_yaml(&text).map_err(|error| Fault { file, error })
    }

    fn include(&mut self, element: &Element, mut scope: usize, out: &mut Vec<Child>) -> Outcome<()> {
        let path = self.required(element, "filename", scope)?;
        if path.contains(['*', '?']) {
            return Err(self.unsupported(format!("a pattern such as `{path}` is not supported in an include")));
        }
        let (file, text) = match self.read(&path) {
            Err(_) if self.flag(element, "optional", scope)? == Some(true) => return Ok(()),
            other => other?,
        };
        if element.attribute("ns").is_some() {
            let (name, outer) = (self.required(element, "ns", scope)?, scope);
            scope = self.new_scope(outer, true);
            self.bind(outer, &name, Value::Namespace(scope));
        }
        let (root, outer) = (
            Element::parse(&text, file).map_err(|error| Fault { file, error })?,
            std::mem::replace(&mut self.file, file),
        );
        self.children(&root, scope, out).map(|()| self.file = outer)
    }
}
