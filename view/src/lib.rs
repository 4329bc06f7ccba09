//! Pictures of a task and its motion: one web page, an animated glTF, or the strategy graph in DOT.
//!
//! Everything that needs the language's meaning is worked out here, with the planner's own crates, so the page only
//! draws. A motion is shown as it is, right or wrong. Names from the user's files are never anything but text. This
//! crate knows no files and no terminals.

mod culprits;
mod diagram;
mod film;
mod glb;
mod glyphs;
mod handle;
mod margins;
mod page;
mod recorded;
mod shapes;
mod subject;
mod take;
mod wording;

pub use diagram::dot;
pub use glb::glb;
pub use handle::bring_near;
pub use page::page;
pub use recorded::{Recorded, drawn_samples};
pub use subject::{Motion, Subject};
