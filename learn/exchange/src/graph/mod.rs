//! The strategy graph in JSON. It names things where the IR numbers them, and stays as it is when the IR changes.
//! Everything is in SI units.

mod export;
mod expressions;
mod format;
mod import;

pub use export::export;
pub use format::schema;
pub use import::import_graph;
