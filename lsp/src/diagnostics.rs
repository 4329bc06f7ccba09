//! Sends the compiler's and the planner's diagnostics.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use taskc_compiler::ide::LIBRARY;
use taskc_ir::{Severity, Source};
use tower_lsp::lsp_types::{
    self as lsp, DiagnosticRelatedInformation, DiagnosticSeverity, DiagnosticTag, NumberOrString,
    PublishDiagnosticsParams,
};

use crate::lines::Lines;
use crate::worker::Notice;
use crate::workspace::{Workspace, is_source};

/// The code of an unused name, which editors show faded.
const UNUSED: &str = "W0002";

/// Which labels of a diagnostic get a mark of their own.
#[derive(Clone, Copy, PartialEq)]
pub enum Marks {
    FirstInEachFile,
    All,
}

/// A label, with its place in the protocol's form.
struct LocatedLabel<'a> {
    path: PathBuf,
    location: lsp::Location,
    message: &'a str,
}

/// `diagnostic` as it is shown at the label with this `index`, if it has one. The others become related information.
fn mark(diagnostic: &taskc_ir::Diagnostic, labels: &[LocatedLabel], index: usize) -> lsp::Diagnostic {
    let own = labels.get(index);
    let help = diagnostic.help.as_deref().unwrap_or_default();
    let lines = [diagnostic.message.as_str(), own.map_or("", |label| label.message), help];

    let mut related = Vec::new();
    for (_, other) in labels.iter().enumerate().filter(|(other, _)| *other != index) {
        let message = if other.message.is_empty() { "here" } else { other.message };
        related.push(DiagnosticRelatedInformation { location: other.location.clone(), message: message.to_owned() });
    }

    let is_error = diagnostic.severity == Severity::Error;
    lsp::Diagnostic {
        range: own.map(|label| label.location.range).unwrap_or_default(),
        severity: Some(if is_error { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING }),
        code: Some(NumberOrString::String(diagnostic.code.to_owned())),
        source: Some("taskc".to_owned()),
        message: lines.into_iter().filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n"),
        related_information: (!related.is_empty()).then_some(related),
        tags: (diagnostic.code == UNUSED).then(|| vec![DiagnosticTag::UNNECESSARY]),
        ..Default::default()
    }
}

impl Workspace {
    /// Each mark with the file that it is in. One without a label is shown at the top of `root`.
    pub fn convert(
        &mut self,
        root: &Path,
        diagnostics: &[taskc_ir::Diagnostic],
        sources: &[Source],
        marks: Marks,
    ) -> Vec<(PathBuf, lsp::Diagnostic)> {
        let mut files = BTreeMap::new();
        let mut locate = |span: taskc_ir::Span| {
            let source = sources.get(span.source as usize)?;
            let (path, url, lines) = files.entry(span.source).or_insert_with(|| {
                let path = self.compiler.key(Path::new(&source.path));
                (path.clone(), self.url(&path), Lines::new(source.text.clone()))
            });
            Some((path.clone(), lsp::Location::new(url.clone()?, lines.range(span.start as usize..span.end as usize))))
        };

        let mut converted = Vec::new();
        for diagnostic in diagnostics {
            let mut labels = Vec::new();
            for label in &diagnostic.labels {
                if let Some((path, location)) = locate(label.span) {
                    labels.push(LocatedLabel { path, location, message: &label.message });
                }
            }

            if labels.is_empty() {
                converted.push((root.to_owned(), mark(diagnostic, &labels, 0)));
            }
            for (index, label) in labels.iter().enumerate() {
                let is_first_in_file = labels[..index].iter().all(|earlier| earlier.path != label.path);
                if is_first_in_file || marks == Marks::All {
                    converted.push((label.path.clone(), mark(diagnostic, &labels, index)));
                }
            }
        }
        converted
    }

    /// Checks the open documents, if anything has changed.
    pub fn publish(&mut self) {
        let stale = std::mem::take(&mut self.stale);
        if stale.is_empty() {
            return;
        }
        let open: Vec<PathBuf> = self.documents.keys().filter(|path| is_source(path)).cloned().collect();
        let current = self.diagnostics_by_file(&open);

        // A file whose last diagnostic has gone is sent an empty list.
        let edited = stale.iter().filter(|path| open.contains(path));
        let paths: BTreeSet<PathBuf> = current.keys().chain(self.published.keys()).chain(edited).cloned().collect();
        for path in paths {
            if (current.get(&path) != self.published.get(&path) || stale.contains(&path))
                && let Some(url) = self.url(&path)
            {
                let diagnostics = current.get(&path).cloned().unwrap_or_default();
                let version = self.documents.get(&path).map(|document| document.version);
                self.notify(Notice::Diagnostics(PublishDiagnosticsParams::new(url, diagnostics, version)));
            }
        }
        self.published = current;
    }

    /// Of the projects that the `open` files belong to.
    fn diagnostics_by_file(&mut self, open: &[PathBuf]) -> BTreeMap<PathBuf, Vec<lsp::Diagnostic>> {
        let roots: BTreeSet<PathBuf> = open.iter().map(|path| self.root_of(path)).collect();

        let mut by_file: BTreeMap<PathBuf, Vec<lsp::Diagnostic>> = BTreeMap::new();
        for root in &roots {
            let (diagnostics, sources) = self.compiler.diagnostics(root);
            let mut found = self.convert(root, &diagnostics, &sources, Marks::FirstInEachFile);
            found.extend(self.plans.findings(root));

            // Projects that share a file find the same faults in it.
            found.retain(|(path, diagnostic)| by_file.get(path).is_none_or(|known| !known.contains(diagnostic)));
            for (path, diagnostic) in found {
                by_file.entry(path).or_default().push(diagnostic);
            }
        }

        by_file.retain(|path, _| !path.starts_with(LIBRARY));
        by_file
    }
}
