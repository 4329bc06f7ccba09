//! Quick fixes and formatting.

use std::ops::Range;
use std::path::Path;

use taskc_compiler::ide::Fix;
use tower_lsp::lsp_types::{CodeAction, CodeActionKind, CodeActionParams, TextEdit, Url, WorkspaceEdit};

use crate::diagnostics::Marks;
use crate::lines::Lines;
use crate::workspace::{View, Workspace};

/// The command that applies a fix for a client that takes no edit in a code action.
pub const APPLY: &str = "taskc.apply";

/// The way from the folder of `from` to `to`, with forward slashes.
fn relative_path(from: &Path, to: &Path) -> String {
    let shared = from.iter().zip(to).take_while(|(ours, theirs)| ours == theirs).count();
    let up = from.iter().skip(shared + 1).map(|_| "..".into());
    let down = to.iter().skip(shared).map(|part| part.to_string_lossy());
    up.chain(down).collect::<Vec<_>>().join("/")
}

impl Workspace {
    /// With the line ends that the document has.
    fn text_edit(&self, path: &Path, lines: &Lines, range: Range<usize>, text: String) -> TextEdit {
        TextEdit::new(lines.range(range), if self.has_crlf(path) { text.replace('\n', "\r\n") } else { text })
    }

    /// One for each file that declares `name`, and that can be imported without a cycle. The nearest comes first.
    fn import_fixes(&mut self, path: &Path, root: &Path, name: &str) -> Vec<Fix> {
        let mut files = self.list_files();
        let compiler = &self.compiler;
        let imported = compiler.project_files(root);
        files.retain(|file| {
            !imported.contains(file)
                && compiler.analyse(file, file).declarations().any(|(declared, _)| declared == name)
                && compiler.project_files(file).iter().all(|part| part != path)
        });

        let mut targets: Vec<String> = files.iter().map(|file| relative_path(path, file)).collect();
        targets.sort_by_key(|target| target.matches('/').count());
        targets.iter().map(|target| compiler.analyse(root, path).import(&taskc_grammar::quoted(target))).collect()
    }

    /// For a diagnostic at `range` of `path`.
    fn fixes(&mut self, path: &Path, root: &Path, diagnostic: &taskc_ir::Diagnostic, range: Range<usize>) -> Vec<Fix> {
        let analysis = self.compiler.analyse(root, path);
        let in_file = analysis.fixes(diagnostic, range.clone());
        let Some(name) = analysis.missing_name(diagnostic, range).map(str::to_owned) else { return in_file };

        let mut fixes = self.import_fixes(path, root, &name);
        fixes.extend(in_file);
        fixes
    }

    pub fn quick_fixes(&mut self, params: &CodeActionParams) -> Vec<CodeAction> {
        let is_wanted = |kind: &CodeActionKind| [CodeActionKind::QUICKFIX, CodeActionKind::EMPTY].contains(kind);
        if params.context.only.as_ref().is_some_and(|kinds| !kinds.is_empty() && !kinds.iter().any(is_wanted)) {
            return Vec::new();
        }

        let url = &params.text_document.uri;
        let View { path, lines, .. } = self.view(url);
        let root = self.root_of(&path);
        let asked = lines.offsets(params.range);
        let (diagnostics, sources) = self.compiler.diagnostics(&root);

        let mut actions = Vec::new();
        for diagnostic in &diagnostics {
            let Some(span) = diagnostic.labels.first().map(|label| label.span) else { continue };
            let range = span.start as usize..span.end as usize;
            let overlaps = range.start <= asked.end && asked.start <= range.end;
            if !overlaps || self.compiler.key(Path::new(&sources[span.source as usize].path)) != path {
                continue;
            }

            let fixes = self.fixes(&path, &root, diagnostic, range);
            let marks = self.convert(&root, std::slice::from_ref(diagnostic), &sources, Marks::FirstInEachFile);
            let is_only_fix = fixes.len() == 1;
            for Fix { title, edits } in fixes {
                let edits = edits.into_iter().map(|(range, text)| self.text_edit(&path, &lines, range, text)).collect();
                actions.push(CodeAction {
                    title,
                    kind: Some(CodeActionKind::QUICKFIX),
                    diagnostics: Some(marks.iter().take(1).map(|(_, mark)| mark.clone()).collect()),
                    edit: Some(WorkspaceEdit::new([(url.clone(), edits)].into())),
                    is_preferred: Some(is_only_fix),
                    ..Default::default()
                });
            }
        }
        actions
    }

    /// `None` for a file with syntax errors, which is left as it is.
    pub fn format(&mut self, url: &Url) -> Option<Vec<TextEdit>> {
        let path = self.path(url);
        let lines = Lines::new(self.compiler.text(&path)?);
        let formatted = taskc_grammar::format(&lines.text).ok()?;
        if *formatted == *lines.text {
            return Some(Vec::new());
        }
        Some(vec![self.text_edit(&path, &lines, 0..lines.text.len(), formatted)])
    }
}
