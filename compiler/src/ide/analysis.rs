//! The handle through which an editor asks about one file, and what all answers share.

use std::borrow::Cow;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use taskc_grammar::ast;
use taskc_ir::{Diagnostic, Source};

use crate::compiler::Compiler;
use crate::db::{Db, File};
use crate::eval::{Evaluator, scene};
use crate::project::{Item, parse, project};
use crate::{assemble, assets};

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
    /// In its one spelling. The built-in files lie in [`LIBRARY`](super::LIBRARY).
    pub path: PathBuf,
    pub start: usize,
    pub end: usize,
}

/// One file, as a part of the project of `root`: an imported file sees the names of its importers.
pub struct Analysis<'db> {
    pub(super) db: &'db dyn Db,
    pub(super) root: File,
    pub(super) file: File,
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

    pub(super) fn items(&self) -> &'db [Item<'db>] {
        &parse(self.db, self.file).items
    }

    /// The last item that begins at or before `offset`.
    pub(super) fn item_before(&self, offset: usize) -> Option<Item<'db>> {
        let items = self.items();
        let begun = items.partition_point(|item| item.range(self.db).start <= offset);
        items[..begun].last().copied()
    }

    pub(super) fn items_within(&self, within: &Range<usize>) -> impl Iterator<Item = Item<'db>> {
        let overlaps = |range: &Range<usize>| range.start <= within.end && within.start <= range.end;
        self.items().iter().copied().filter(move |item| overlaps(item.range(self.db)))
    }

    /// The offset from which the spans of `item` count.
    pub(super) fn start_of(&self, item: Item<'db>) -> usize {
        item.range(self.db).start
    }

    pub(super) fn evaluator(&self, item: Item<'db>) -> Evaluator<'db> {
        Evaluator::new(self.db, self.root, Cow::Borrowed(scene(self.db, self.root)), item)
    }
}

/// `span` in the whole text, for an item that begins at `start`.
pub(super) fn absolute(start: usize, span: ast::Span) -> Range<usize> {
    start + span.start as usize..start + span.end as usize
}

/// Where the line around `offset` begins.
pub(super) fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind('\n').map_or(0, |line_end| line_end + 1)
}

/// A cursor at either end counts as inside.
pub(super) fn touches(range: &Range<usize>, offset: usize) -> bool {
    (range.start..=range.end).contains(&offset)
}
