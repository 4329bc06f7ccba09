//! Renaming, which refuses a name that could change what any other name means.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use taskc_compiler::ide::{Class, Occurrence};
use tower_lsp::lsp_types::{self as lsp, TextDocumentPositionParams, TextEdit, WorkspaceEdit};

use crate::workspace::{Workspace, is_source};

impl Workspace {
    /// The name at the cursor and its file, or why it cannot be renamed.
    fn renamable(&mut self, at: &TextDocumentPositionParams) -> Result<(PathBuf, Occurrence), String> {
        let is_name = |occurrence: &Occurrence| !matches!(occurrence.class, Class::Text | Class::Number | Class::Unit);
        let found = self.occurrence_at(at).filter(|(_, occurrence)| is_name(occurrence));
        let (path, occurrence) = found.ok_or("there is no name here")?;

        let lines = self.lines(&path);
        let name = &lines.text[occurrence.range.clone()];
        if occurrence.class == Class::Node && name == "start" {
            Err("`start` is built in".to_owned())
        } else if occurrence.targets.is_empty() {
            Err(format!("`{name}` has no declaration to rename"))
        } else if let Some(foreign) = occurrence.targets.iter().find(|target| !is_source(&target.path)) {
            Err(format!("`{name}` is declared in {}", foreign.path.display()))
        } else {
            Ok((path, occurrence))
        }
    }

    pub fn prepare_rename(&mut self, at: &TextDocumentPositionParams) -> Result<lsp::Range, String> {
        let (path, occurrence) = self.renamable(at)?;
        Ok(self.lines(&path).range(occurrence.range))
    }

    pub fn rename(&mut self, at: &TextDocumentPositionParams, name: &str) -> Result<WorkspaceEdit, String> {
        let (path, first) = self.renamable(at)?;
        if !taskc_grammar::is_name(name) || (first.class == Class::Node && name == "start") {
            return Err(format!("`{name}` cannot be a name here"));
        }
        let group = self.name_group(&path, &first);
        if let Some(foreign) = group.declarations.iter().find(|declaration| !is_source(&declaration.path)) {
            return Err(format!("it shares its name with a declaration in {}", foreign.path.display()));
        }

        let mut places = BTreeSet::new();
        for file in &group.files {
            let (renamed, others): (Vec<_>, Vec<_>) =
                file.all.iter().partition(|occurrence| group.includes(occurrence));
            let touched_items: BTreeSet<_> = renamed.iter().map(|occurrence| occurrence.item).collect();
            let lines = self.lines(&file.path);

            for other in others.into_iter().filter(|other| lines.text[other.range.clone()] == *name) {
                if clashes(first.class, other, touched_items.contains(&other.item), &lines.text) {
                    let line = lines.position(other.range.start).line + 1;
                    return Err(format!("`{name}` is in use already, at line {line} of {}", file.path.display()));
                }
            }
            places.extend(renamed.into_iter().map(|occurrence| file.location_of(occurrence)));
        }

        let mut changes: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for lsp::Location { uri, range } in self.locations(places) {
            changes.entry(uri).or_default().push(TextEdit::new(range, name.to_owned()));
        }
        Ok(WorkspaceEdit::new(changes.into_iter().collect()))
    }
}

/// Whether something of the class `renamed` could be confused with `other` in `text`, if it had that name.
/// `is_near` says that both occur in one top-level statement.
fn clashes(renamed: Class, other: &Occurrence, is_near: bool, text: &str) -> bool {
    let before = &text[..other.range.start];
    let is_field = before.ends_with('.') && !before.ends_with("..");
    let is_label = !other.is_declaration && text[other.range.end..].starts_with(':');

    match (renamed, other.class) {
        // The nodes of a body have names of their own.
        (Class::Node, _) | (_, Class::Node) => is_near && renamed == other.class,
        (_, Class::Unit | Class::Setting) => false,
        (Class::Member, _) => is_near || is_field,
        // An argument's name belongs to what is called.
        (_, Class::Parameter) if is_label => false,
        (Class::Parameter, _) | (_, Class::Parameter | Class::Member | Class::Link | Class::Joint) => {
            is_near && !is_field
        }
        _ => true,
    }
}
