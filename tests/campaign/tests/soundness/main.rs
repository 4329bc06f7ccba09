//! The judge agrees with closed forms, and rejects each kind of wrong plan. None of this needs taskc.

mod cell;
mod constraints;
mod geometry;
mod plans;
#[cfg(unix)]
mod runs;
