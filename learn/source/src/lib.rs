//! Pieces of task source as a person would write them, for every learner and importer.
//!
//! Writers put text together without care for layout, and [`finish`] formats it. Values come in SI. A range is rounded
//! outwards, so that it still holds what it held. This crate knows no meaning and no files.

mod names;
mod numbers;
mod seal;
mod urdf;

pub use names::{Names, comment, safe_name};
pub use numbers::{Rounding, direction, number};
pub use seal::{SEAL, finish, finish_xml, is_unedited, unsealed};
pub use taskc_grammar::quoted;
pub use urdf::{Urdf, UrdfMotion, urdf_origin};
