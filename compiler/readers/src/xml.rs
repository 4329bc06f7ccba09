//! XML as robot files have it, and attributes with errors that point at them.

use std::borrow::Cow;
use std::ops::Range;

use roxmltree::{Document, Node, ParsingOptions, TextPos};

use crate::Error;

/// Each repair costs a parse of the whole text.
const MOST_REPAIRS: usize = 64;

pub(crate) const EXPAND_IT: &str =
    "run `xacro FILE > EXPANDED` and name the result; `pip install xacro` gives that command without ROS";

/// Hands the root element, which must be `<expected>`, to `read`.
pub(crate) fn with_root<T>(text: &str, expected: &str, read: impl FnOnce(Node) -> T) -> Result<T, Error> {
    with_any_root(text, |root| {
        if tag(root) != expected {
            return Err(error(root, format!("the root element is <{}>, not <{expected}>", tag(root))));
        }
        Ok(read(root))
    })
}

/// ROS's parser lets pass an undeclared prefix, `--` in a comment and a late XML declaration, so files have them.
/// They are repaired in a copy without moving a byte, which keeps ranges true for `text`.
pub(crate) fn with_any_root<T>(text: &str, read: impl FnOnce(Node) -> Result<T, Error>) -> Result<T, Error> {
    let mut text = Cow::Borrowed(text);
    let mut repairs = 0;
    loop {
        let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
        let error = match Document::parse_with_options(&text, options) {
            Ok(document) => return read(document.root_element()),
            Err(error) => error,
        };
        match repaired(&text, &error) {
            Some(better) if repairs < MOST_REPAIRS => text = Cow::Owned(better),
            _ => return Err(syntax_error(&text, &error)),
        }
        repairs += 1;
    }
}

fn repaired(text: &str, error: &roxmltree::Error) -> Option<String> {
    let start = offset(text, error.pos());
    let blanked = |open: &str, close: &str| {
        let end = start + open.len() + text[start..].strip_prefix(open)?.find(close)? + close.len();
        Some([&text[..start], &" ".repeat(end - start), &text[end..]].concat())
    };

    match error {
        roxmltree::Error::UnknownNamespace(prefix, _) => {
            // With a dot for its colon, the prefix is a part of a plain name.
            let mut dotted = text.to_owned();
            for lead in ["<", "</", " ", "\t", "\n"] {
                dotted = dotted.replace(&format!("{lead}{prefix}:"), &format!("{lead}{prefix}."));
            }
            Some(dotted)
        }
        roxmltree::Error::InvalidComment(_) => blanked("<!--", "-->"),
        roxmltree::Error::UnexpectedDeclaration(_) => blanked("<?xml", "?>"),
        _ => None,
    }
}

fn syntax_error(text: &str, error: &roxmltree::Error) -> Error {
    let end = text.trim_end().len();
    match error {
        roxmltree::Error::NoRootNode => Error::new("the file has no XML element"),
        roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
            Error::at(text.floor_char_boundary(end.saturating_sub(1))..end, "the XML ends before its elements do")
                .help("the file may have been cut short")
        }
        _ => {
            let start = offset(text, error.pos());
            let cause = error.to_string().replace(&format!(" at {}", error.pos()), "");
            Error::at(start..text.ceil_char_boundary(start + 1), format!("malformed XML: {cause}"))
        }
    }
}

pub(crate) fn offset(text: &str, position: TextPos) -> usize {
    let line: usize = text.split_inclusive('\n').take(position.row as usize - 1).map(str::len).sum();
    text[line..].char_indices().nth(position.col as usize - 1).map_or(text.len(), |(column, _)| line + column)
}

/// The element's name as written, prefix included. An undeclared prefix ends in `.` instead of `:`.
pub(crate) fn tag<'input>(element: Node<'_, 'input>) -> &'input str {
    let rest = &element.document().input_text()[element.range().start + 1..];
    rest.split(|c: char| c.is_ascii_whitespace() || c == '/' || c == '>').next().unwrap_or(rest)
}

pub(crate) fn elements<'a, 'input>(parent: Node<'a, 'input>) -> impl Iterator<Item = Node<'a, 'input>> {
    parent.children().filter(Node::is_element)
}

pub(crate) fn children<'a, 'input>(parent: Node<'a, 'input>, name: &str) -> impl Iterator<Item = Node<'a, 'input>> {
    elements(parent).filter(move |child| tag(*child) == name)
}

pub(crate) fn child<'a, 'input>(parent: Node<'a, 'input>, name: &str) -> Option<Node<'a, 'input>> {
    children(parent, name).next()
}

pub(crate) fn required_child<'a, 'input>(parent: Node<'a, 'input>, name: &str) -> Result<Node<'a, 'input>, Error> {
    child(parent, name).ok_or_else(|| error(parent, format!("<{}> has no <{name}>", tag(parent))))
}

/// Unknown elements are extensions, and are passed over. One that is nearly a `known` one must not be.
pub(crate) fn refuse_slips(parent: Node, known: &[&str]) -> Result<(), Error> {
    for child in elements(parent).filter(|child| !known.contains(&tag(*child))) {
        if let Some(meant) = crate::closest(tag(child), known.iter().copied()) {
            return Err(
                error(child, format!("unknown element <{}>", tag(child))).help(format!("did you mean <{meant}>?"))
            );
        }
    }
    Ok(())
}

/// The same for the attributes of `element`.
pub(crate) fn refuse_attribute_slips(element: Node, known: &[&str]) -> Result<(), Error> {
    for name in element.attributes().map(|attribute| attribute.name()).filter(|name| !known.contains(name)) {
        if let Some(meant) = crate::closest(name, known.iter().copied()) {
            return Err(error(element, format!("unknown attribute `{name}`")).help(format!("did you mean `{meant}`?")));
        }
    }
    Ok(())
}

pub(crate) fn tag_range(element: Node) -> Range<usize> {
    let start = element.range().start + 1;
    start..start + tag(element).len()
}

pub(crate) fn error(element: Node, message: impl Into<String>) -> Error {
    Error::at(tag_range(element), message)
}

/// The value of an attribute, and where it stands.
#[derive(Clone)]
pub(crate) struct Value<'a> {
    name: &'a str,
    pub text: &'a str,
    pub range: Range<usize>,
}

pub(crate) fn attribute<'a>(element: Node<'a, '_>, name: &'a str) -> Option<Value<'a>> {
    let found = element.attributes().find(|found| found.name() == name && found.namespace().is_none())?;
    // roxmltree gives up on this range after a long run of spaces around `=`.
    let range = Some(found.range_value()).filter(|range| element.document().input_text().get(range.clone()).is_some());
    Some(Value { name, text: found.value().trim(), range: range.unwrap_or(found.range()) })
}

pub(crate) fn required<'a>(element: Node<'a, '_>, name: &'a str) -> Result<Value<'a>, Error> {
    let value = attribute(element, name).filter(|value| !value.text.is_empty());
    value.ok_or_else(|| error(element, format!("<{}> has no `{name}`", tag(element))))
}

/// The `N` numbers of an attribute that may be left out or empty.
pub(crate) fn numbers_or<const N: usize>(element: Node, name: &str, default: [f64; N]) -> Result<[f64; N], Error> {
    attribute(element, name).filter(|value| !value.text.is_empty()).map_or(Ok(default), |value| value.numbers())
}

impl Value<'_> {
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::at(self.range.clone(), message)
    }

    pub fn list(&self) -> Result<Vec<f64>, Error> {
        finite_numbers(self.text).map_err(|error| Error { range: Some(self.range.clone()), ..error })
    }

    pub fn numbers<const N: usize>(&self) -> Result<[f64; N], Error> {
        let wanted = if N == 1 { "one number".to_owned() } else { format!("{N} numbers") };
        let count = |list: Vec<f64>| self.error(format!("`{}` takes {wanted}, not {}", self.name, list.len()));
        self.list()?.try_into().map_err(count)
    }
}

pub(crate) fn finite_numbers(text: &str) -> Result<Vec<f64>, Error> {
    let number = |word: &str| match word.parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        Ok(_) => Err(Error::new(format!("`{word}` is not a finite number"))),
        Err(_) if word.contains(',') => Err(Error::new(format!("`{word}` is not a number"))
            .help("write a decimal point, and only spaces between numbers")),
        Err(_) => Err(Error::new(format!("`{word}` is not a number"))),
    };
    text.split_whitespace().map(number).collect()
}

/// Refuses a file that needs xacro, since reading around its macros would give half a robot.
pub(crate) fn refuse_xacro(root: Node) -> Result<(), Error> {
    let unexpanded = |range, what| Err(Error::at(range, format!("this {what} has not been expanded")).help(EXPAND_IT));

    let is_macro = |element: &Node| tag(*element).starts_with("xacro:") || tag(*element).starts_with("xacro.");
    if let Some(element) = root.descendants().filter(Node::is_element).find(is_macro) {
        return unexpanded(tag_range(element), "xacro element");
    }

    // Simulator plugins and visuals keep substitutions that nothing here reads.
    let is_read = |element: &Node| !matches!(tag(*element), "gazebo" | "ros2_control" | "material" | "visual");
    let mut pending = vec![root];
    while let Some(element) = pending.pop() {
        for attribute in element.attributes() {
            if attribute.value().contains("${") || attribute.value().contains("$(") {
                return unexpanded(attribute.range(), "xacro substitution");
            }
        }
        pending.extend(element.children().rev().filter(Node::is_element).filter(is_read));
    }
    Ok(())
}
