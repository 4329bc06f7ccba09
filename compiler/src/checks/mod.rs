mod shape;
mod unused;
mod walk;
pub(crate) use self::shape::shape;
pub(crate) use self::unused::unused;
pub(crate) use self::walk::{ancestry, place_of};
use taskc_ir::{Diagnostic, Task, World};
pub(crate) fn feasibility(_: &World, _: &Task) -> Vec<Diagnostic> {
    Vec::new()
}
pub(crate) fn schedule(_: &Task) -> Vec<Diagnostic> {
    Vec::new()
}
