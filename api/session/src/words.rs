//! Pieces of sentences that many messages share.

use std::path::Path;

pub use taskc_ir::listed;

/// `1 joint`, `7 joints`
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// An I/O error as part of a sentence: `no such file or directory`.
pub fn cause(error: &std::io::Error) -> String {
    let text = error.to_string().to_lowercase();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

/// A guess at what `name` was meant to be, or else the `known` names, which are `plural`.
pub fn hint(name: &str, plural: &str, known: &[impl AsRef<str>]) -> String {
    let known = known.iter().map(AsRef::as_ref);
    match taskc_readers::closest(name, known.clone()) {
        Some(guess) => format!("did you mean `{guess}`?"),
        None => format!("the {plural} are {}", listed(known)),
    }
}

/// Without its folders.
pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}
