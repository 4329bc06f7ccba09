//! Answers for an editor, from the same queries that compile. This is the language server's interface and may change.
//!
//! Offsets count bytes of the decoded text, whose lines end in `\n`. Every answer copes with a half-typed file.

mod analysis;
mod complete;
mod declared;
mod describe;
mod expected;
mod fixes;
mod hints;
mod hover;
mod occurrences;
mod outline;
mod resolve;
mod signature;
mod walk;

pub use self::analysis::{Analysis, Class, Location};
pub use self::complete::{Candidate, Completions};
pub use self::fixes::Fix;
pub use self::hints::Hint;
pub use self::occurrences::Occurrence;
pub use self::outline::Symbol;
pub use self::signature::Signature;
pub use crate::library::FOLDER as LIBRARY;
