//! The handle through which everything is compiled.

use std::path::{Path, PathBuf};

use crate::assemble::{self, Compiled, Linking};
use crate::db::{Database, Db};
use crate::files::Files;

/// Remembers its work, so that files which share a robot, or a file after an edit, compile quickly.
pub struct Compiler {
    pub(crate) db: Database,
}

impl Compiler {
    /// `package://` is looked for in `package_paths`, after the folders around the file that names it.
    pub fn new(files: impl Files + 'static, package_paths: Vec<PathBuf>) -> Self {
        Self { db: Database::new(Box::new(files), package_paths, salsa::Storage::default()) }
    }

    pub fn compile(&self, path: &Path) -> Compiled {
        assemble::compile(&self.db, self.db.file(path), Linking::WithoutErrors)
    }

    /// Gives a program even if a task is proved impossible, so that it can be drawn.
    #[doc(hidden)]
    pub fn compile_even_if_infeasible(&self, path: &Path) -> Compiled {
        assemble::compile(&self.db, self.db.file(path), Linking::EvenIfInfeasible)
    }

    /// Reads a file or folder again that was changed, created or removed.
    pub fn refresh(&mut self, path: &Path) {
        self.db.refresh(path);
    }
}
