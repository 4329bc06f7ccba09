//! Definitions, references and renaming.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use taskc_compiler::ide::{Class, Location, Occurrence};
use tower_lsp::lsp_types::{self as lsp, DocumentHighlight, TextDocumentPositionParams, TextEdit, WorkspaceEdit};

use crate::workspace::{View, Workspace, is_source};

/// The occurrences in one file, as one project sees it.
type Seen = (PathBuf, Vec<Occurrence>);

fn location(path: &Path, occurrence: &Occurrence) -> Location {
    Location { path: path.to_owned(), start: occurrence.range.start, end: occurrence.range.end }
}

fn refers(occurrence: &Occurrence, targets: &BTreeSet<Location>) -> bool {
    occurrence.targets.iter().any(|target| targets.contains(target))
}

impl Workspace {
    fn occurrence_at(&mut self, at: &TextDocumentPositionParams) -> Option<(PathBuf, Occurrence)> {
        let View { path, lines, analysis } = self.view(&at.text_document.uri);
        let offset = lines.offset(at.position);
        let is_here = |it: &Occurrence| it.range.start <= offset && offset <= it.range.end;
        Some((path, analysis.occurrences(offset..offset).into_iter().rfind(is_here)?))
    }

    fn locations(&mut self, locations: impl IntoIterator<Item = Location>) -> Vec<lsp::Location> {
        let mut files = HashMap::new();
        let convert = |Location { path, start, end }| {
            let (url, lines) = files.entry(path).or_insert_with_key(|path| (self.url(path), self.lines(path)));
            Some(lsp::Location::new(url.clone()?, lines.range(start..end)))
        };
        locations.into_iter().filter_map(convert).collect()
    }

    pub fn definition(&mut self, at: &TextDocumentPositionParams) -> Vec<lsp::Location> {
        let Some((_, Occurrence { mut targets, is_declaration, .. })) = self.occurrence_at(at) else {
            return Vec::new();
        };
        // From an object's member, go on to the kind that asks for it.
        if is_declaration && targets.len() > 1 {
            targets.remove(0);
        }
        self.locations(targets)
    }

    pub fn highlights(&mut self, at: &TextDocumentPositionParams) -> Vec<DocumentHighlight> {
        let targets = self.occurrence_at(at).into_iter().flat_map(|(_, it)| it.targets).collect();
        let View { lines, analysis, .. } = self.view(&at.text_document.uri);
        let same = analysis.occurrences(0..usize::MAX).into_iter().filter(|it| refers(it, &targets));
        same.map(|it| DocumentHighlight { range: lines.range(it.range), kind: None }).collect()
    }

    /// Every declaration that must share its name with that of `first`, and the projects in which any of them is seen.
    /// A file that several import can tie their declarations together.
    fn family(&mut self, path: &Path, first: &Occurrence) -> (BTreeSet<Location>, Vec<Seen>) {
        let roots = self.list_files();
        let mut projects: Vec<_> = roots.iter().map(|root| (root, self.compiler.project_files(root))).collect();
        let (mut targets, mut seen): (BTreeSet<_>, Vec<Seen>) = (first.targets.iter().cloned().collect(), Vec::new());
        let mut files = BTreeSet::from([path.to_owned()]);
        loop {
            let known = (targets.len(), files.len());
            // What a robot's files or the library declare may be used anywhere.
            let is_shared = targets.iter().any(|target| !is_source(&target.path));
            files.extend(targets.iter().map(|target| target.path.clone()));
            for (root, parts) in projects.extract_if(.., |it| is_shared || it.1.iter().any(|part| files.contains(part)))
            {
                let occurrences = |part: &PathBuf| self.compiler.analyse(root, part).occurrences(0..usize::MAX);
                seen.extend(parts.iter().map(|part| (part.clone(), occurrences(part))));
            }
            let all = || seen.iter().flat_map(|(path, all)| all.iter().map(move |it| (path, it)));
            let places: BTreeSet<_> =
                all().filter(|(_, it)| refers(it, &targets)).map(|(path, it)| (path, it.range.start)).collect();
            targets.extend(
                all()
                    .filter(|(path, it)| places.contains(&(*path, it.range.start)))
                    .flat_map(|(_, it)| it.targets.clone()),
            );
            files.extend(places.into_iter().map(|(path, _)| path.clone()));
            if (targets.len(), files.len()) == known {
                return (targets, seen);
            }
        }
    }

    pub fn references(&mut self, at: &TextDocumentPositionParams, with_declarations: bool) -> Vec<lsp::Location> {
        let Some((path, first)) = self.occurrence_at(at) else { return Vec::new() };
        let (targets, seen) = self.family(&path, &first);
        let mut found: BTreeSet<Location> = targets.iter().filter(|_| with_declarations).cloned().collect();
        for (path, all) in &seen {
            found.extend(
                all.iter().filter(|it| !it.is_declaration && refers(it, &targets)).map(|it| location(path, it)),
            );
        }
        self.locations(found)
    }

    fn renamable(&mut self, at: &TextDocumentPositionParams) -> Result<(PathBuf, Occurrence), String> {
        let found =
            self.occurrence_at(at).filter(|(_, it)| !matches!(it.class, Class::Text | Class::Number | Class::Unit));
        let (path, occurrence) = found.ok_or("there is no name here")?;
        let lines = self.lines(&path);
        let name = &lines.text[occurrence.range.clone()];
        match occurrence.targets.iter().find(|target| !is_source(&target.path)) {
            _ if occurrence.class == Class::Node && name == "start" => Err("`start` is built in".to_owned()),
            _ if occurrence.targets.is_empty() => Err(format!("`{name}` has no declaration to rename")),
            Some(Location { path, .. }) => Err(format!("`{name}` is declared in {}", path.display())),
            None => Ok((path, occurrence)),
        }
    }

    pub fn prepare_rename(&mut self, at: &TextDocumentPositionParams) -> Result<lsp::Range, String> {
        self.renamable(at).map(|(path, occurrence)| self.lines(&path).range(occurrence.range))
    }

    /// Refuses a name that could change what any other name means.
    pub fn rename(&mut self, at: &TextDocumentPositionParams, name: &str) -> Result<WorkspaceEdit, String> {
        let (path, first) = self.renamable(at)?;
        if !taskc_grammar::is_name(name) || first.class == Class::Node && name == "start" {
            return Err(format!("`{name}` cannot be a name here"));
        }
        let (targets, seen) = self.family(&path, &first);
        if let Some(foreign) = targets.iter().find(|target| !is_source(&target.path)) {
            return Err(format!("it shares its name with a declaration in {}", foreign.path.display()));
        }
        let mut places = BTreeSet::new();
        for (path, all) in &seen {
            let (own, others): (Vec<_>, Vec<_>) = all.iter().partition(|it| refers(it, &targets));
            let (lines, items) = (self.lines(path), own.iter().map(|it| it.item).collect::<BTreeSet<_>>());
            let is_field = |it: &Occurrence| {
                lines.text[..it.range.start].strip_suffix('.').is_some_and(|rest| !rest.ends_with('.'))
            };
            let clashes = |other: &&&Occurrence| {
                let is_near = items.contains(&other.item);
                lines.text[other.range.clone()] == *name
                    && match (first.class, other.class) {
                        (Class::Node, _) | (_, Class::Node) => is_near && first.class == other.class,
                        (_, Class::Unit | Class::Setting) => false,
                        (Class::Member, _) => is_near || is_field(other),
                        // An argument's name belongs to what is called.
                        (_, Class::Parameter)
                            if lines.text[other.range.end..].starts_with(':') && !other.is_declaration =>
                        {
                            false
                        }
                        (Class::Parameter, _) | (_, Class::Parameter | Class::Member | Class::Link | Class::Joint) => {
                            is_near && !is_field(other)
                        }
                        _ => true,
                    }
            };
            if let Some(other) = others.iter().find(clashes) {
                let line = lines.position(other.range.start).line + 1;
                return Err(format!("`{name}` is in use already, at line {line} of {}", path.display()));
            }
            places.extend(own.into_iter().map(|it| location(path, it)));
        }
        let mut changes: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for lsp::Location { uri, range } in self.locations(places) {
            changes.entry(uri).or_default().push(TextEdit::new(range, name.to_owned()));
        }
        Ok(WorkspaceEdit::new(changes.into_iter().collect()))
    }
}
