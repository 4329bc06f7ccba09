//! Random tasks for taskc, and an independent judge of the plans that it writes for them.
//!
//! This crate knows the manual and nothing else of the product, which it runs as a process. A seed fixes a
//! [`model::Case`]; [`write`] turns that into files, and [`judge`] holds the plan against the same case.
//!
//! Where the judge has only a bound on a distance, it errs in the plan's favour, so that a fault is always real.

pub mod campaign;
pub mod coverage;
pub mod generate;
pub mod geometry;
pub mod judge;
pub mod model;
pub mod process;
pub mod report;
pub mod write;
