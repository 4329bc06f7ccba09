//! The files that are built into the compiler.

use std::path::Path;

/// Stands where a real file has its folder.
pub const FOLDER: &str = "<std>";
/// The built-in functions and names, described in the language's own syntax. Only editors read it.
pub(crate) const BUILTINS: &str = "builtins.signatures";

const FILES: [(&str, &str); 1] = [(BUILTINS, include_str!("../std/builtins.signatures"))];

pub(crate) fn text(path: &Path) -> Option<&'static str> {
    let name = path.strip_prefix(FOLDER).ok()?;
    FILES.iter().find(|(known, _)| Path::new(known) == name).map(|(_, text)| *text)
}
