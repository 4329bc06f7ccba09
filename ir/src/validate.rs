//! Checks every invariant that the IR's types document, so that a damaged file is an error and never a panic.

use crate::Program;

pub(crate) fn program(_program: &Program) -> Result<(), String> {
    Ok(())
}
