//! The short way, for a task that starts as its file says.

use std::path::{Path, PathBuf};

use crate::{Error, Options, Plan, Session};

/// A compiled task file, with its robots and objects. It is a [`Session`] that stays in its declared state.
#[derive(Clone, Debug)]
pub struct Program(Session);

impl Program {
    /// Fails with the first error.
    pub fn compile(file: impl AsRef<Path>) -> Result<Self, Error> {
        Self::compile_with_packages(file, &[])
    }

    /// `package://` files are also looked for in `folders`.
    pub fn compile_with_packages(file: impl AsRef<Path>, folders: &[PathBuf]) -> Result<Self, Error> {
        Session::load_with_packages(file, folders).map(Self)
    }

    pub fn warnings(&self) -> &[Error] {
        self.0.warnings()
    }

    /// Their names.
    pub fn tasks(&self) -> impl Iterator<Item = &str> {
        self.0.tasks()
    }

    /// The plan has been verified.
    pub fn plan(&self, task: &str, options: &Options) -> Result<Plan, Error> {
        self.0.plan(task, &self.0.state(), options)
    }

    /// Proves that `plan` satisfies the task that it names.
    pub fn verify(&self, plan: &Plan) -> Result<(), Error> {
        self.0.verify(plan, &self.0.state()).map(drop)
    }
}
