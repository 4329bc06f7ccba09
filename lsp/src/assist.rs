//! Help while typing: completion, signatures, hover and inlay hints.

use std::path::Path;

use taskc_compiler::ide::{Candidate, Class, Completions, Hint};
use tower_lsp::lsp_types::{
    CompletionItem, CompletionItemKind as Kind, CompletionList, CompletionTextEdit, Documentation, Hover,
    HoverContents, InlayHint, InlayHintKind, InlayHintLabel, InlayHintParams, MarkupContent, MarkupKind,
    ParameterInformation, ParameterLabel, SignatureHelp, SignatureInformation, TextDocumentPositionParams, TextEdit,
};

use crate::files;
use crate::workspace::{View, Workspace};

/// Of a longer list, only the best matches are sent, and the client asks again as the word grows.
const MOST_COMPLETIONS: usize = 200;

fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

fn documentation(docs: String) -> Option<Documentation> {
    (!docs.is_empty()).then(|| Documentation::MarkupContent(markdown(docs)))
}

fn kind_of(class: Class) -> Kind {
    match class {
        Class::Robot | Class::Object => Kind::STRUCT,
        Class::Type => Kind::CLASS,
        Class::Task | Class::Strategy | Class::Function => Kind::FUNCTION,
        Class::Variable | Class::Parameter => Kind::VARIABLE,
        Class::Member | Class::Link | Class::Joint => Kind::FIELD,
        Class::Node => Kind::ENUM_MEMBER,
        Class::Setting => Kind::PROPERTY,
        Class::Unit => Kind::UNIT,
        Class::Number | Class::Text => Kind::VALUE,
        Class::Keyword => Kind::KEYWORD,
    }
}

/// The folders in `folder`, and its files with one of the `extensions`, but for `own`.
fn entries(folder: &Path, extensions: &[&str], own: &Path) -> Vec<(String, Kind)> {
    let entry = |entry: std::fs::DirEntry| {
        let (path, name) = (entry.path(), entry.file_name().into_string().ok()?);
        let is_wanted = files::has_extension(&path, extensions) && path != own;
        if path.is_dir() { Some((name + "/", Kind::FOLDER)) } else { is_wanted.then_some((name, Kind::FILE)) }
    };
    let mut entries: Vec<_> = files::entries(folder).filter_map(entry).collect();
    entries.sort_by(|a, b| a.0.cmp(&b.0));
    entries
}

impl Workspace {
    /// Those of the type that is wanted come first.
    pub fn complete(&mut self, at: &TextDocumentPositionParams) -> CompletionList {
        let View { path, lines, analysis } = self.view(&at.text_document.uri);
        let Completions { range, mut candidates, files } = analysis.complete(lines.offset(at.position));
        let is_incomplete = candidates.len() > MOST_COMPLETIONS;
        if is_incomplete {
            let typed = analysis.text()[range.clone()].to_lowercase();
            candidates.retain(|candidate| crate::structure::matches(&typed, &candidate.label));
            candidates.sort_by_cached_key(|candidate| !candidate.label.to_lowercase().starts_with(&typed));
        }
        let range = lines.range(range);
        let item = |label: String, text: Option<String>, kind| CompletionItem {
            text_edit: Some(CompletionTextEdit::Edit(TextEdit::new(range, text.unwrap_or_else(|| label.clone())))),
            kind: Some(kind),
            label,
            ..Default::default()
        };
        if let Some((folder, extensions)) = files {
            let entries = entries(&path.with_file_name(folder + "."), extensions, &path);
            let items = entries.into_iter().map(|(name, kind)| item(name, None, kind)).collect();
            return CompletionList { is_incomplete: false, items };
        }
        candidates.sort_by_key(|candidate| !candidate.fits);
        let convert = |(rank, Candidate { label, text, class, detail, docs, .. })| CompletionItem {
            sort_text: Some(format!("{rank:05}")),
            detail: Some(detail).filter(|detail| !detail.is_empty()),
            documentation: documentation(docs),
            ..item(label, text, kind_of(class))
        };
        let items = candidates.into_iter().take(MOST_COMPLETIONS).enumerate().map(convert).collect();
        CompletionList { is_incomplete, items }
    }

    pub fn signature(&mut self, at: &TextDocumentPositionParams) -> Option<SignatureHelp> {
        let View { lines, analysis, .. } = self.view(&at.text_document.uri);
        let found = analysis.signature(lines.offset(at.position))?;
        let column = |offset: usize| found.head[..offset].encode_utf16().count() as u32;
        let parameters = found.parameters.iter().map(|range| ParameterInformation {
            label: ParameterLabel::LabelOffsets([column(range.start), column(range.end)]),
            documentation: None,
        });
        let active_parameter = Some(found.active.unwrap_or(found.parameters.len()) as u32);
        let signature = SignatureInformation {
            parameters: Some(parameters.collect()),
            label: found.head,
            documentation: documentation(found.docs),
            active_parameter,
        };
        Some(SignatureHelp { signatures: vec![signature], active_signature: Some(0), active_parameter })
    }

    pub fn hover(&mut self, at: &TextDocumentPositionParams) -> Option<Hover> {
        let View { lines, analysis, .. } = self.view(&at.text_document.uri);
        let (range, text) = analysis.hover(lines.offset(at.position))?;
        Some(Hover { contents: HoverContents::Markup(markdown(text)), range: Some(lines.range(range)) })
    }

    pub fn hints(&mut self, params: &InlayHintParams) -> Vec<InlayHint> {
        let View { lines, analysis, .. } = self.view(&params.text_document.uri);
        let convert = |Hint { offset, text, is_label }| InlayHint {
            position: lines.position(offset),
            label: InlayHintLabel::String(text),
            kind: Some(if is_label { InlayHintKind::PARAMETER } else { InlayHintKind::TYPE }),
            padding_left: Some(!is_label),
            padding_right: Some(is_label),
            text_edits: None,
            tooltip: None,
            data: None,
        };
        analysis.hints(lines.offsets(params.range)).into_iter().map(convert).collect()
    }
}
