//! Quick fixes and formatting.

use std::path::Path;

use taskc_compiler::ide::Fix;
use tower_lsp::lsp_types::{CodeAction, CodeActionKind, CodeActionParams, TextEdit, Url, WorkspaceEdit};

use crate::diagnostics::Marks;
use crate::lines::Lines;
use crate::workspace::{View, Workspace};

/// The command that applies a fix for a client that takes no edit in a code action.
pub const APPLY: &str = "taskc.apply";

/// The way from the folder of `from` to `to`, with forward slashes.
fn relative(from: &Path, to: &Path) -> String {
    let shared = from.iter().zip(to).take_while(|(ours, theirs)| ours == theirs).count();
    let up = from.iter().skip(shared + 1).map(|_| "..".into());
    up.chain(to.iter().skip(shared).map(|part| part.to_string_lossy())).collect::<Vec<_>>().join("/")
}

impl Workspace {
    fn text_edit(&self, path: &Path, lines: &Lines, (range, text): (std::ops::Range<usize>, String)) -> TextEdit {
        TextEdit::new(lines.range(range), if self.has_crlf(path) { text.replace('\n', "\r\n") } else { text })
    }

    /// One for each file that declares `name`, and that can be imported without a cycle.
    fn imports(&mut self, path: &Path, root: &Path, name: &str) -> Vec<Fix> {
        let mut files = self.list_files();
        let (compiler, known) = (&self.compiler, self.compiler.project_files(root));
        files.retain(|file| {
            !known.contains(file)
                && compiler.analyse(file, file).declarations().any(|(declared, _)| declared == name)
                && compiler.project_files(file).iter().all(|part| part != path)
        });
        let mut ways: Vec<String> = files.iter().map(|file| relative(path, file)).collect();
        ways.sort_by_key(|way| way.matches('/').count());
        ways.iter().map(|way| compiler.analyse(root, path).import(&taskc_grammar::quoted(way))).collect()
    }

    pub fn quick_fixes(&mut self, params: &CodeActionParams) -> Vec<CodeAction> {
        let is_wanted = |kind: &CodeActionKind| [CodeActionKind::QUICKFIX, CodeActionKind::EMPTY].contains(kind);
        if params.context.only.as_ref().is_some_and(|kinds| !kinds.is_empty() && !kinds.iter().any(is_wanted)) {
            return Vec::new();
        }

        let url = &params.text_document.uri;
        let View { path, lines, .. } = self.view(url);
        let (root, asked, mut actions) = (self.root_of(&path), lines.offsets(params.range), Vec::new());
        let (diagnostics, sources) = self.compiler.diagnostics(&root);
        for diagnostic in &diagnostics {
            let Some(span) = diagnostic.labels.first().map(|label| label.span) else { continue };
            let range = span.start as usize..span.end as usize;
            let is_here = range.start <= asked.end && asked.start <= range.end;
            if !is_here || self.compiler.key(Path::new(&sources[span.source as usize].path)) != path {
                continue;
            }
            let analysis = self.compiler.analyse(&root, &path);
            let mut fixes = analysis.fixes(diagnostic, range.clone());
            if let Some(name) = analysis.missing_name(diagnostic, range).map(str::to_owned) {
                fixes.splice(0..0, self.imports(&path, &root, &name));
            }
            let marks = self.convert(&root, std::slice::from_ref(diagnostic), &sources, Marks::FirstInEachFile);
            let is_preferred = Some(fixes.len() == 1);
            actions.extend(fixes.into_iter().map(|Fix { title, edits }| {
                let edits = edits.into_iter().map(|edit| self.text_edit(&path, &lines, edit)).collect();
                CodeAction {
                    title,
                    kind: Some(CodeActionKind::QUICKFIX),
                    diagnostics: Some(marks.iter().take(1).map(|(_, mark)| mark.clone()).collect()),
                    edit: Some(WorkspaceEdit::new([(url.clone(), edits)].into())),
                    is_preferred,
                    ..Default::default()
                }
            }));
        }
        actions
    }

    /// `None` for a file with syntax errors, which is left as it is.
    pub fn format(&mut self, url: &Url) -> Option<Vec<TextEdit>> {
        let path = self.path(url);
        let lines = Lines::new(self.compiler.text(&path)?);
        let formatted = taskc_grammar::format(&lines.text).ok()?;
        let edit = (*formatted != *lines.text).then(|| self.text_edit(&path, &lines, (0..lines.text.len(), formatted)));
        Some(edit.into_iter().collect())
    }
}
