//! Keywords, and how names and strings are written.

use pest::Parser as _;

use crate::pairs::{Grammar, Rule};

/// The words that begin a statement or a clause. Each can be a name too.
#[rustfmt::skip]
pub const KEYWORDS: &[&str] = &[
    "import", "kind", "robot", "object", "strategy", "task", "let", "frame", "region", "constraint", "part", "joint",
    "gripper", "allow", "node", "reach", "do", "attach", "detach", "open", "close", "wait", "keep", "takes", "when",
    "priority", "to", "on", "guide", "follow", "skill", "fact", "requires", "choose", "ensures", "given", "goal", "using",
    "minimize", "mode", "disturb",
];
/// The words that cannot be names.
pub const RESERVED: &[&str] = &["and", "or", "not", "in", "at", "true", "false"];

/// Whether `text` can stand as a name without quotes.
pub fn is_name(text: &str) -> bool {
    Grammar::parse(Rule::name, text).is_ok_and(|pairs| pairs.as_str() == text)
}

/// A string literal. The language has no escape for a line end, so control characters become spaces.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace(char::is_control, " "))
}

/// The text of a string literal, which may lack its closing quote.
pub(crate) fn unquoted(literal: &str) -> String {
    let mut characters = literal.chars().skip(1);
    let mut text = String::new();
    while let Some(character) = characters.next() {
        match character {
            '"' => break,
            '\\' => text.extend(characters.next()),
            _ => text.push(character),
        }
    }
    text
}
