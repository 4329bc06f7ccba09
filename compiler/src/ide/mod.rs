//! Answers for an editor, from the same queries that compile. This is the language server's interface and may change.
//!
//! Offsets count bytes of the decoded text, whose lines end in `\n`. Every answer copes with a half-typed file.

mod callee;
mod complete;
mod describe;
mod fixes;
mod hints;
mod hover;
mod occurrences;
mod outline;
mod resolve;
mod signature;
mod walk;
mod want;

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use taskc_grammar::ast;
use taskc_ir::{Diagnostic, Source};

pub use self::complete::{Candidate, Completions};
pub use self::fixes::Fix;
pub use self::hints::Hint;
pub use self::occurrences::Occurrence;
pub use self::outline::Symbol;
pub use self::signature::Signature;
use crate::db::{Db, File, origin};
use crate::eval::Evaluator;
pub use crate::library::FOLDER as LIBRARY;
use crate::project::{Item, parse, project};
use crate::scene::scene;
use crate::{Compiler, assemble, assets};

/// What a name, or another piece of text, stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Robot,
    Object,
    Type,
    Task,
    Strategy,
    Function,
    Variable,
    Parameter,
    /// A member of a robot, an object or a kind; or a built-in field.
    Member,
    Link,
    Joint,
    Node,
    Setting,
    Unit,
    Number,
    Text,
    Keyword,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location {
    /// In its one spelling. The built-in files lie in [`LIBRARY`].
    pub path: PathBuf,
    pub start: usize,
    pub end: usize,
}

/// One file, as a part of the project of `root`: an imported file sees the names of its importers.
pub struct Analysis<'db> {
    db: &'db dyn Db,
    root: File,
    file: File,
}

impl Compiler {
    pub fn analyse(&self, root: &Path, file: &Path) -> Analysis<'_> {
        Analysis { db: &self.db, root: self.db.file(root), file: self.db.file(file) }
    }

    pub fn text(&self, path: &Path) -> Option<Arc<str>> {
        assets::text(&self.db, self.db.file(path)).clone().ok()
    }

    /// The one spelling of `path`.
    pub fn key(&self, path: &Path) -> PathBuf {
        self.db.key(path)
    }

    /// The files that compiling `root` reads as source, itself first.
    pub fn project_files(&self, root: &Path) -> Vec<PathBuf> {
        project(&self.db, self.db.file(root)).files.iter().map(|file| file.key(&self.db)).collect()
    }

    /// As [`Compiler::compile`], without building the program.
    pub fn diagnostics(&self, root: &Path) -> (Vec<Diagnostic>, Vec<Source>) {
        let compiled = assemble::compile(&self.db, self.db.file(root), assemble::Linking::Never);
        (compiled.diagnostics, compiled.sources)
    }
}

impl<'db> Analysis<'db> {
    pub fn text(&self) -> &'db str {
        assets::text(self.db, self.file).as_deref().unwrap_or_default()
    }

    fn items(&self) -> &'db [Item<'db>] {
        &parse(self.db, self.file).items
    }

    /// The last item that begins at or before `offset`.
    fn item_before(&self, offset: usize) -> Option<Item<'db>> {
        let items = self.items();
        items[..items.partition_point(|item| item.range(self.db).start <= offset)].last().copied()
    }

    fn items_within(&self, within: &Range<usize>) -> impl Iterator<Item = Item<'db>> {
        let overlaps = |range: &Range<usize>| range.start <= within.end && within.start <= range.end;
        self.items().iter().copied().filter(move |item| overlaps(item.range(self.db)))
    }

    fn evaluator(&self, item: Item<'db>) -> Evaluator<'db> {
        Evaluator::new(self.db, self.root, Cow::Borrowed(scene(self.db, self.root)), item)
    }

    /// For each origin of a span, its file and its offset there.
    fn origins(&self) -> HashMap<u32, (File, usize)> {
        let (db, project) = (self.db, project(self.db, self.root));
        let items = project.items.iter().chain(callee::built_in_items(db)).chain(self.items());
        let items = items.map(|&item| (origin(item), (item.file(db), item.range(db).start)));
        items.chain(scene(db, self.root).model_files.iter().map(|&file| (origin(file), (file, 0)))).collect()
    }
}

/// `span` in the whole text, for an item that begins at `start`.
fn absolute(start: usize, span: ast::Span) -> Range<usize> {
    start + span.start as usize..start + span.end as usize
}

/// A cursor at either end counts as inside.
fn touches(range: &Range<usize>, offset: usize) -> bool {
    (range.start..=range.end).contains(&offset)
}
