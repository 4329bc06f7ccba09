//! The files that are built into the compiler.

use std::path::Path;

/// Stands where a real file has its folder.
pub const FOLDER: &str = "<std>";
/// The built-in functions and names, described in the language's own syntax. Only editors read it.
pub(crate) const BUILTINS: &str = "builtins.signatures";

const SKILLS_TEXT: &str = include_str!("../std/skills.task");

/// Each with its name and its text.
const FILES: [(&str, &str); 2] = [(BUILTINS, include_str!("../std/builtins.signatures")), ("skills.task", SKILLS_TEXT)];

/// What `import std.NAME` may name.
pub(crate) fn modules() -> impl Iterator<Item = &'static str> {
    FILES.iter().filter_map(|(name, _)| name.strip_suffix(".task"))
}

pub(crate) fn text(path: &Path) -> Option<&'static str> {
    let name = path.strip_prefix(FOLDER).ok()?;
    FILES.iter().find(|(known, _)| Path::new(known) == name).map(|(_, text)| *text)
}

/// Whether `import std.skills` brings a skill, a fact or a kind of this name.
pub(crate) fn declares(name: &str) -> bool {
    SKILLS_TEXT.lines().any(|line| match line.split_once(' ') {
        Some(("skill" | "fact" | "kind", rest)) => rest.split(['(', ' ']).next() == Some(name),
        _ => false,
    })
}
