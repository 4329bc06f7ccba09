//! Lays out text within a width, after Wadler's "A prettier printer".
//!
//! A document is a tree of groups. Outermost first, each group goes on one line if it fits, and else takes all of its
//! own breaks.

const WIDTH: usize = 100;
const INDENT: usize = 4;

pub(crate) enum Doc<'a> {
    Text(&'a str),
    /// This text if the group fits on one line, else a line end.
    Break(&'static str),
    /// A line end, which keeps every group around it from fitting.
    Line,
    /// A comment at the end of a line. It takes no width, and a line end must follow.
    Trailing(&'a str),
    /// A comma if the group does not fit.
    TrailingComma,
    Indent(Vec<Doc<'a>>),
    Group(Vec<Doc<'a>>),
}

#[derive(Clone, Copy)]
struct Pending<'d, 'a> {
    doc: &'d Doc<'a>,
    indent: usize,
    /// Its group is on one line.
    flat: bool,
}

pub(crate) fn print(docs: &[Doc]) -> String {
    let mut out = String::new();
    let mut column = 0;
    let mut stack: Vec<_> = docs.iter().rev().map(|doc| Pending { doc, indent: 0, flat: false }).collect();

    while let Some(Pending { doc, indent, flat }) = stack.pop() {
        let text = match doc {
            Doc::Text(text) => text,
            Doc::Break(text) if flat => text,
            Doc::TrailingComma if flat => "",
            Doc::TrailingComma => ",",
            Doc::Trailing(comment) => {
                out.push(' ');
                comment
            }
            Doc::Break(_) | Doc::Line => {
                out.truncate(out.trim_end_matches(' ').len());
                out.push('\n');
                out.extend(std::iter::repeat_n(' ', indent));
                column = indent;
                continue;
            }
            Doc::Indent(inner) => {
                stack.extend(inner.iter().rev().map(|doc| Pending { doc, indent: indent + INDENT, flat }));
                continue;
            }
            Doc::Group(inner) => {
                let flat = flat || fits(inner, &stack, WIDTH.saturating_sub(column));
                stack.extend(inner.iter().rev().map(|doc| Pending { doc, indent, flat }));
                continue;
            }
        };
        out.push_str(text);
        column += text.chars().count();
    }
    out
}

/// Whether `group` on one line, and what follows it up to the next chance to break, take at most `room`.
fn fits(group: &[Doc], rest: &[Pending], room: usize) -> bool {
    let Some(mut width) = flat_width(group) else { return false };
    for pending in rest.iter().rev() {
        if width > room || reaches_break(pending.doc, &mut width) {
            break;
        }
    }
    width <= room
}

/// `None` if they cannot be on one line.
fn flat_width(docs: &[Doc]) -> Option<usize> {
    let width = |doc: &Doc| match doc {
        Doc::Text(text) | Doc::Break(text) => Some(text.chars().count()),
        Doc::TrailingComma => Some(0),
        Doc::Line | Doc::Trailing(_) => None,
        Doc::Indent(inner) | Doc::Group(inner) => flat_width(inner),
    };
    docs.iter().map(width).sum()
}

/// Adds the text of `doc` to `width`, up to its first chance to break, and says whether it has one.
fn reaches_break(doc: &Doc, width: &mut usize) -> bool {
    match doc {
        Doc::Text(text) => *width += text.chars().count(),
        Doc::TrailingComma => *width += 1,
        Doc::Break(_) | Doc::Line | Doc::Trailing(_) => return true,
        Doc::Indent(inner) | Doc::Group(inner) => return inner.iter().any(|doc| reaches_break(doc, width)),
    }
    false
}
