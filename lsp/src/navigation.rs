//! Definitions, highlights and references.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use taskc_compiler::ide::{Location, Occurrence};
use tower_lsp::lsp_types::{self as lsp, DocumentHighlight, TextDocumentPositionParams};

use crate::workspace::{View, Workspace, is_source};

const WHOLE_FILE: std::ops::Range<usize> = 0..usize::MAX;

/// The occurrences in one file, as one project sees it.
pub struct FileOccurrences {
    pub path: PathBuf,
    pub all: Vec<Occurrence>,
}

impl FileOccurrences {
    pub fn location_of(&self, occurrence: &Occurrence) -> Location {
        Location { path: self.path.clone(), start: occurrence.range.start, end: occurrence.range.end }
    }
}

/// Declarations that must all have one name, and the files of every project in which any of them is seen.
pub struct NameGroup {
    pub declarations: BTreeSet<Location>,
    pub files: Vec<FileOccurrences>,
}

impl NameGroup {
    pub fn includes(&self, occurrence: &Occurrence) -> bool {
        refers_to_any(occurrence, &self.declarations)
    }

    /// Adds whatever else the group's occurrences refer to in any project. Returns the files that they are in.
    fn grow(&mut self) -> BTreeSet<PathBuf> {
        let all = || self.files.iter().flat_map(|file| file.all.iter().map(|occurrence| (&file.path, occurrence)));
        let included = all().filter(|(_, occurrence)| self.includes(occurrence));
        let places: BTreeSet<_> = included.map(|(path, occurrence)| (path, occurrence.range.start)).collect();

        let mut tied = Vec::new();
        for (path, occurrence) in all() {
            if places.contains(&(path, occurrence.range.start)) {
                tied.extend_from_slice(&occurrence.targets);
            }
        }

        let paths = places.into_iter().map(|(path, _)| path.clone()).collect();
        self.declarations.extend(tied);
        paths
    }
}

fn refers_to_any(occurrence: &Occurrence, declarations: &BTreeSet<Location>) -> bool {
    occurrence.targets.iter().any(|target| declarations.contains(target))
}

impl Workspace {
    pub fn occurrence_at(&mut self, at: &TextDocumentPositionParams) -> Option<(PathBuf, Occurrence)> {
        let View { path, lines, analysis } = self.view(&at.text_document.uri);
        let offset = lines.offset(at.position);
        let is_here = |occurrence: &Occurrence| occurrence.range.start <= offset && offset <= occurrence.range.end;
        Some((path, analysis.occurrences(offset..offset).into_iter().rfind(is_here)?))
    }

    /// In the protocol's form. Those in a file that has no address are left out.
    pub fn locations(&mut self, locations: impl IntoIterator<Item = Location>) -> Vec<lsp::Location> {
        let mut files = HashMap::new();
        let mut converted = Vec::new();
        for Location { path, start, end } in locations {
            let (url, lines) = files.entry(path).or_insert_with_key(|path| (self.url(path), self.lines(path)));
            if let Some(url) = url {
                converted.push(lsp::Location::new(url.clone(), lines.range(start..end)));
            }
        }
        converted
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
        let Some((_, at_cursor)) = self.occurrence_at(at) else { return Vec::new() };
        let declarations = at_cursor.targets.into_iter().collect();

        let View { lines, analysis, .. } = self.view(&at.text_document.uri);
        let mut same = analysis.occurrences(WHOLE_FILE);
        same.retain(|occurrence| refers_to_any(occurrence, &declarations));
        same.into_iter()
            .map(|occurrence| DocumentHighlight { range: lines.range(occurrence.range), kind: None })
            .collect()
    }

    /// The group of `first`, which occurs in `path`. A file that several import can tie their declarations together,
    /// so this goes on until the group grows no more.
    pub fn name_group(&mut self, path: &Path, first: &Occurrence) -> NameGroup {
        let roots = self.list_files();
        let mut unread: Vec<_> = roots.iter().map(|root| (root, self.compiler.project_files(root))).collect();
        let mut group = NameGroup { declarations: first.targets.iter().cloned().collect(), files: Vec::new() };
        let mut involved = BTreeSet::from([path.to_owned()]);

        loop {
            let known_declarations = group.declarations.len();
            let known_files = involved.len();
            involved.extend(group.declarations.iter().map(|declaration| declaration.path.clone()));

            // What a robot's files or the library declare may be used anywhere.
            let is_shared = group.declarations.iter().any(|declaration| !is_source(&declaration.path));
            let is_concerned = |paths: &[PathBuf]| is_shared || paths.iter().any(|path| involved.contains(path));
            for (root, paths) in unread.extract_if(.., |(_, paths)| is_concerned(paths)) {
                for path in paths {
                    let all = self.compiler.analyse(root, &path).occurrences(WHOLE_FILE);
                    group.files.push(FileOccurrences { path, all });
                }
            }

            involved.extend(group.grow());
            if group.declarations.len() == known_declarations && involved.len() == known_files {
                return group;
            }
        }
    }

    pub fn references(&mut self, at: &TextDocumentPositionParams, with_declarations: bool) -> Vec<lsp::Location> {
        let Some((path, first)) = self.occurrence_at(at) else { return Vec::new() };
        let group = self.name_group(&path, &first);

        let mut found = if with_declarations { group.declarations.clone() } else { BTreeSet::new() };
        for file in &group.files {
            let uses = file.all.iter().filter(|occurrence| !occurrence.is_declaration && group.includes(occurrence));
            found.extend(uses.map(|occurrence| file.location_of(occurrence)));
        }
        self.locations(found)
    }
}
