//! Sends the compiler's and the planner's diagnostics.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use taskc_ir::{Label, Severity, Source};
use tower_lsp::lsp_types::{
    self as lsp, DiagnosticRelatedInformation, DiagnosticSeverity, DiagnosticTag, NumberOrString,
    PublishDiagnosticsParams,
};

use crate::lines::Lines;
use crate::worker::Notice;
use crate::workspace::{Workspace, is_source};

const UNUSED: &str = "W0002";

/// Which labels of a diagnostic get a mark of their own.
#[derive(Clone, Copy, PartialEq)]
pub enum Marks {
    FirstInEachFile,
    All,
}

impl Workspace {
    /// One without a label is shown at the top of `root`.
    pub fn convert(
        &mut self,
        root: &Path,
        diagnostics: &[taskc_ir::Diagnostic],
        sources: &[Source],
        marks: Marks,
    ) -> Vec<(PathBuf, lsp::Diagnostic)> {
        let (mut files, mut converted) = (BTreeMap::new(), Vec::new());
        let mut locate = |Label { span, .. }: &Label| {
            let source = sources.get(span.source as usize)?;
            let (path, url, lines) = files.entry(span.source).or_insert_with(|| {
                let path = self.compiler.key(Path::new(&source.path));
                (path.clone(), self.url(&path), Lines::new(source.text.clone()))
            });
            Some((path.clone(), lsp::Location::new(url.clone()?, lines.range(span.start as usize..span.end as usize))))
        };
        for diagnostic in diagnostics {
            let places: Vec<_> = diagnostic.labels.iter().filter_map(|it| Some((locate(it)?, &it.message))).collect();
            let mark = |index: usize, range, label: &str| {
                let related = places.iter().enumerate().filter(|(other, _)| *other != index);
                let related = related.map(|(_, ((_, location), message))| DiagnosticRelatedInformation {
                    location: location.clone(),
                    message: if message.is_empty() { "here".to_owned() } else { (*message).clone() },
                });
                let lines = [&diagnostic.message, label, diagnostic.help.as_deref().unwrap_or_default()];
                let is_error = diagnostic.severity == Severity::Error;
                lsp::Diagnostic {
                    range,
                    severity: Some(if is_error { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING }),
                    code: Some(NumberOrString::String(diagnostic.code.to_owned())),
                    source: Some("taskc".to_owned()),
                    message: lines.into_iter().filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n"),
                    related_information: (places.len() > 1).then(|| related.collect()),
                    tags: (diagnostic.code == UNUSED).then(|| vec![DiagnosticTag::UNNECESSARY]),
                    ..Default::default()
                }
            };
            converted.extend(places.is_empty().then(|| (root.to_owned(), mark(0, lsp::Range::default(), ""))));
            for (index, ((path, location), label)) in places.iter().enumerate() {
                if marks == Marks::All || places[..index].iter().all(|((other, _), _)| other != path) {
                    converted.push((path.clone(), mark(index, location.range, label)));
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
        let roots: BTreeSet<PathBuf> = open.iter().map(|path| self.root_of(path)).collect();
        let mut all: BTreeMap<PathBuf, Vec<lsp::Diagnostic>> = BTreeMap::new();
        for root in &roots {
            let (diagnostics, sources) = self.compiler.diagnostics(root);
            let found = self.convert(root, &diagnostics, &sources, Marks::FirstInEachFile);
            let known = all.clone();
            for (path, diagnostic) in found.into_iter().chain(self.plans.findings(root)) {
                if known.get(&path).is_none_or(|known| !known.contains(&diagnostic)) {
                    all.entry(path).or_default().push(diagnostic);
                }
            }
        }
        all.retain(|path, _| !path.starts_with(taskc_compiler::ide::LIBRARY));
        let edited = stale.iter().filter(|path| open.contains(path));
        let paths: BTreeSet<PathBuf> = all.keys().chain(self.published.keys()).chain(edited).cloned().collect();
        for path in paths {
            if (all.get(&path) != self.published.get(&path) || stale.contains(&path))
                && let Some(url) = self.url(&path)
            {
                let (diagnostics, document) = (all.get(&path).cloned().unwrap_or_default(), self.documents.get(&path));
                let version = document.map(|document| document.version);
                self.notify(Notice::Diagnostics(PublishDiagnosticsParams::new(url, diagnostics, version)));
            }
        }
        self.published = all;
    }
}
