//! XML that can be copied and written out.

use std::ops::Range;
use std::rc::Rc;

use roxmltree::Node;

use crate::{Error, xml};

const DEEPEST: usize = 64;

/// Where something stands: the number of its file, and its bytes there.
pub(crate) type Origin = (usize, Range<usize>);

/// A name, a value, and where they stand.
pub(crate) type Attribute = (String, String, Origin);

pub(crate) struct Element {
    pub name: String,
    pub origin: Origin,
    pub attributes: Vec<Attribute>,
    pub children: Vec<Child>,
}

#[derive(Clone)]
pub(crate) enum Child {
    Element(Rc<Element>),
    Text(String),
}

impl Child {
    pub fn into_element(self) -> Option<Rc<Element>> {
        match self {
            Self::Element(element) => Some(element),
            Self::Text(_) => None,
        }
    }
}

fn copy(node: Node, file: usize, depth: usize) -> Result<Element, Error> {
    if depth > DEEPEST {
        return Err(xml::error(node, format!("elements are nested more than {DEEPEST} deep")));
    }
    // An undeclared prefix has come to end in a dot.
    let mended = |name: &str| name.strip_prefix("xacro.").map_or(name.to_owned(), |rest| format!("xacro:{rest}"));
    let attribute = |it: roxmltree::Attribute| {
        let name = node.document().input_text()[it.range()].split('=').next().unwrap_or_default().trim();
        (mended(name), it.value().to_owned(), (file, it.range()))
    };
    let child = |child: Node| match child.text().filter(|_| child.is_text()) {
        Some(text) => Some(text.trim()).filter(|text| !text.is_empty()).map(|text| Ok(Child::Text(text.to_owned()))),
        None => child.is_element().then(|| copy(child, file, depth + 1).map(|it| Child::Element(it.into()))),
    };
    Ok(Element {
        name: mended(xml::tag(node)),
        origin: (file, xml::tag_range(node)),
        attributes: node.attributes().map(attribute).collect(),
        children: node.children().filter_map(child).collect::<Result<_, _>>()?,
    })
}

impl Element {
    pub fn parse(text: &str, file: usize) -> Result<Self, Error> {
        xml::with_any_root(text, |root| copy(root, file, 0))
    }

    pub fn attribute(&self, name: &str) -> Option<(&str, &Origin)> {
        self.attributes.iter().find(|(known, ..)| known == name).map(|(_, value, origin)| (value.as_str(), origin))
    }

    /// Its children, in an element without a name.
    pub fn block(&self) -> Self {
        Self {
            name: String::new(),
            origin: self.origin.clone(),
            attributes: Vec::new(),
            children: self.children.clone(),
        }
    }

    pub fn write(&self, depth: usize, out: &mut String) {
        let escaped =
            |text: &str| text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
        let indent = "  ".repeat(depth);
        *out += &format!("{indent}<{}", self.name);
        self.attributes.iter().for_each(|(name, value, _)| *out += &format!(" {name}=\"{}\"", escaped(value)));
        if self.children.is_empty() {
            return *out += "/>\n";
        }
        *out += ">\n";
        for child in &self.children {
            match child {
                Child::Element(element) => element.write(depth + 1, out),
                Child::Text(text) => *out += &format!("{indent}  {}\n", escaped(text)),
            }
        }
        *out += &format!("{indent}</{}>\n", self.name);
    }
}
