//! The links and the joints of a file, by name.

use std::collections::HashMap;

use roxmltree::Node;

use crate::error::Errors;
use crate::xml::Value;
use crate::{Error, xml};

/// Far above any robot, and low enough that checks between all pairs stay quick.
const MOST_LINKS: usize = 2000;

pub(super) struct Named<'a, 'input> {
    pub name: Value<'a>,
    pub element: Node<'a, 'input>,
}

/// The links or the joints, in the order of the file and each name once.
pub(super) struct Names<'a, 'input> {
    tag: &'static str,
    pub items: Vec<Named<'a, 'input>>,
    indices: HashMap<&'a str, usize>,
}

impl<'a, 'input> Names<'a, 'input> {
    pub fn collect(robot: Node<'a, 'input>, tag: &'static str, errors: &mut Errors) -> Option<Self> {
        if let Some(element) = xml::children(robot, tag).nth(MOST_LINKS) {
            errors.push(xml::error(element, format!("the robot has more than {MOST_LINKS} {tag}s")));
            return None;
        }

        let mut names = Self { tag, items: Vec::new(), indices: HashMap::new() };
        for element in xml::children(robot, tag) {
            let Some(name) = errors.keep(xml::required(element, "name")) else { continue };
            if let Some(&first) = names.indices.get(name.text) {
                let line = robot.document().text_pos_at(names.items[first].name.range.start).row;
                let error = name.error(format!("{tag} `{}` is defined twice", name.text));
                errors.push(error.help(format!("the first is on line {line}")));
            } else {
                names.indices.insert(name.text, names.items.len());
                names.items.push(Named { name, element });
            }
        }
        Some(names)
    }

    pub fn find(&self, name: &Value) -> Result<usize, Error> {
        self.indices.get(name.text).copied().ok_or_else(|| {
            let error = name.error(format!("{} `{}` is not defined", self.tag, name.text));
            error.suggest(name.text, self.items.iter().map(|item| item.name.text))
        })
    }
}
