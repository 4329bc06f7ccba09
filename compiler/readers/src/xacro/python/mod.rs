//! The part of Python that xacro files use, interpreted here so that no program is run.
//!
//! An expression gives what CPython gives, or is refused. Where CPython's result depends on its hashes or on where it
//! keeps an object, it is refused too.

mod compare;
mod expression;
mod format;
mod functions;
mod math;
mod methods;
mod number;
mod operators;
mod sequence;
mod syntax;
mod value;

pub(super) use functions::{global, is_xacro_global};
pub(super) use number::{parse_float, parse_int};
pub(crate) use value::Value;
pub(super) use value::{LONGEST, TOO_LONG};

/// The error is a sentence about the cause. The caller knows the place.
type Computed<T> = Result<T, String>;
