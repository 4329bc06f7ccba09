//! A file with all that it imports, and the one namespace that they share.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use taskc_grammar::SyntaxError;
use taskc_grammar::ast::{self, Keyword, Statement, StatementKind};
use taskc_ir::{Diagnostic, Span};

use crate::db::{Db, File, origin};
use crate::fault::{duplicate, error};
use crate::{assets, codes};

// These bound the work that a generated or runaway set of files can cause.
const DEEPEST_IMPORT: usize = 64;
const MOST_FILES: usize = 1000;

/// A top-level statement. It keeps its identity while its text and its offset change.
#[salsa::tracked(debug)]
pub(crate) struct Item<'db> {
    #[returns(copy)]
    pub file: File,
    pub name: Option<String>,
    #[returns(copy)]
    pub role: Role,
    #[tracked]
    syntax: Syntax,
    #[tracked]
    pub range: std::ops::Range<usize>,
}

/// A statement that the parser has not touched is equal to itself at no cost.
#[derive(Clone, Debug)]
pub(crate) struct Syntax(Arc<Statement>);

impl PartialEq for Syntax {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

/// Lets a query pick its items without depending on the text of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Import,
    /// A robot, an object or a frame without parameters.
    Scene,
    Allow,
    Other,
}

impl Role {
    fn of(statement: &Statement) -> Self {
        match &statement.kind {
            StatementKind::Import(_) => Self::Import,
            StatementKind::Robot(_) | StatementKind::Object(_) => Self::Scene,
            StatementKind::Definition(definition)
                if definition.keyword == Keyword::Frame && definition.parameters.is_empty() =>
            {
                Self::Scene
            }
            StatementKind::Allow(_) => Self::Allow,
            _ => Self::Other,
        }
    }
}

impl<'db> Item<'db> {
    pub fn statement(self, db: &'db dyn Db) -> &'db Statement {
        &self.syntax(db).0
    }

    pub fn span(self, span: ast::Span) -> Span {
        Span { source: origin(self), start: span.start, end: span.end }
    }

    fn name_span(self, db: &'db dyn Db) -> Span {
        self.span(self.statement(db).name().map(|name| name.span).unwrap_or_default())
    }
}

#[derive(Debug, Default, PartialEq, salsa::SalsaValue)]
pub(crate) struct Parsed<'db> {
    pub items: Vec<Item<'db>>,
    pub errors: Vec<SyntaxError>,
    pub comments: Vec<std::ops::Range<usize>>,
}

#[salsa::tracked]
pub(crate) fn parse<'db>(db: &'db dyn Db, file: File) -> Parsed<'db> {
    let Ok(text) = assets::source(db, file) else { return Parsed::default() };
    let (tree, errors) = db.parsers().entry(file).or_default().parse(text);

    let mut items = Vec::new();
    for ast::Item { range, statement } in tree.items {
        let name = statement.name().map(|name| name.text.clone());
        items.push(Item::new(db, file, name, Role::of(&statement), Syntax(statement), range));
    }
    Parsed { items, errors, comments: tree.comments }
}

#[derive(Debug, Default, PartialEq, salsa::SalsaValue)]
pub(crate) struct Project<'db> {
    /// The root first.
    pub files: Vec<File>,
    /// An import stands for the items of its file.
    pub items: Vec<Item<'db>>,
    pub by_origin: HashMap<u32, Item<'db>>,
    /// The user's, and those of the standard library that they leave.
    pub names: BTreeMap<String, Item<'db>>,
    /// The standard library sees only its own.
    built_in_names: BTreeMap<String, Item<'db>>,
    pub diagnostics: Vec<Diagnostic>,
    import_failed: bool,
}

// The next four queries stand between `project` and the checks, so that a new declaration leaves those valid.

#[salsa::tracked(returns(copy))]
pub(crate) fn declared<'db>(db: &'db dyn Db, root: File, name: String, from_library: bool) -> Option<Item<'db>> {
    let project = project(db, root);
    let names = if from_library { &project.built_in_names } else { &project.names };
    names.get(&name).copied()
}

#[salsa::tracked(returns(copy))]
pub(crate) fn item_at<'db>(db: &'db dyn Db, root: File, origin: u32) -> Option<Item<'db>> {
    project(db, root).by_origin.get(&origin).copied()
}

#[salsa::tracked]
pub(crate) fn items_of<'db>(db: &'db dyn Db, root: File, role: Role) -> Vec<Item<'db>> {
    project(db, root).items.iter().copied().filter(|item| item.role(db) == role).collect()
}

/// Whether a failed import or a syntax error may hide the declaration of `name`.
#[salsa::tracked(returns(copy))]
pub(crate) fn may_be_lost(db: &dyn Db, root: File, name: String) -> bool {
    let mentions = |item: &Item| {
        let text = assets::text(db, item.file(db)).as_deref().unwrap_or_default();
        text[item.range(db).clone()].split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name)
    };
    project(db, root).import_failed || broken_items(db, root).iter().any(mentions)
}

#[salsa::tracked]
fn broken_items<'db>(db: &'db dyn Db, root: File) -> Vec<Item<'db>> {
    project(db, root).items.iter().copied().filter(|item| item.statement(db).broken).collect()
}

#[salsa::tracked]
pub(crate) fn project<'db>(db: &'db dyn Db, root: File) -> Project<'db> {
    let mut project = Project { files: vec![root], ..Project::default() };
    let mut seen = HashSet::from([root]);

    // Depth first. Each file on the stack imports the next, and has the items that are still to be added.
    let mut stack = vec![(root, parse(db, root).items.iter())];
    while let Some((_, remaining)) = stack.last_mut() {
        let Some(&item) = remaining.next() else {
            stack.pop();
            continue;
        };
        project.add(db, item);

        let Some((file, span)) = project.imported(db, item) else { continue };
        if let Some(first) = stack.iter().position(|(open, _)| *open == file) {
            let cycle = stack[first..].iter().map(|(open, _)| *open).chain([file]);
            project.diagnostics.push(import_cycle(db, cycle, span));
        } else if !seen.contains(&file) && (stack.len() == DEEPEST_IMPORT || seen.len() == MOST_FILES) {
            let message = format!("imports may go {DEEPEST_IMPORT} deep, and bring {MOST_FILES} files");
            project.diagnostics.push(error(codes::TOO_LARGE, message, span));
            project.import_failed = true;
        } else if seen.insert(file) {
            project.files.push(file);
            stack.push((file, parse(db, file).items.iter()));
        }
    }

    for (name, &item) in &project.built_in_names {
        project.names.entry(name.clone()).or_insert(item);
    }
    project
}

fn import_cycle(db: &dyn Db, files: impl Iterator<Item = File>, span: Span) -> Diagnostic {
    let paths: Vec<_> = files.map(|file| file.path(db).display().to_string()).collect();
    error(codes::IMPORT_CYCLE, format!("import cycle: {}", paths.join(" -> ")), span)
        .help("remove this import: a file already sees the names of its importers")
}

impl<'db> Project<'db> {
    fn add(&mut self, db: &'db dyn Db, item: Item<'db>) {
        self.items.push(item);
        self.by_origin.insert(origin(item), item);

        let Some(name) = item.name(db) else { return };
        let names = if item.file(db).is_built_in(db) { &mut self.built_in_names } else { &mut self.names };
        let first = *names.entry(name.clone()).or_insert(item);
        if first != item {
            self.diagnostics.push(duplicate(format!("the name `{name}`"), item.name_span(db), first.name_span(db)));
        }
    }

    /// The file that `item` imports, and the span of its path.
    fn imported(&mut self, db: &'db dyn Db, item: Item<'db>) -> Option<(File, Span)> {
        // Asking for the role first keeps the project from depending on the text of other statements.
        if item.role(db) != Role::Import {
            return None;
        }
        let statement = item.statement(db);
        let StatementKind::Import(path) = &statement.kind else { return None };
        let span = item.span(path.span);

        let found = assets::find(db, &path.text, item.file(db), None);
        match found.and_then(|file| assets::source(db, file).as_ref().map(|_| file)) {
            Ok(file) => Some((file, span)),
            Err(why) => {
                self.import_failed = true;
                if !statement.broken {
                    self.diagnostics.push(why.at(codes::UNREADABLE, span));
                }
                None
            }
        }
    }
}
