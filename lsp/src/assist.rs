//! Help while typing: completion, signatures, hover and inlay hints.

use std::path::Path;

use taskc_compiler::ide::{Candidate, Class, Completions, Hint};
use tower_lsp::lsp_types::{
    CompletionItem, CompletionItemKind as Kind, CompletionList, CompletionTextEdit, Documentation, Hover,
    HoverContents, InlayHint, InlayHintKind, InlayHintLabel, InlayHintParams, MarkupContent, MarkupKind,
    ParameterInformation, ParameterLabel, Range, SignatureHelp, SignatureInformation, TextDocumentPositionParams,
    TextEdit,
};

use crate::files;
use crate::structure::fuzzy_matches;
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

/// One that replaces `range` with `text`.
fn completion_item(label: String, kind: Kind, range: Range, text: String) -> CompletionItem {
    let text_edit = Some(CompletionTextEdit::Edit(TextEdit::new(range, text)));
    CompletionItem { label, kind: Some(kind), text_edit, ..Default::default() }
}

fn candidate_item(candidate: Candidate, rank: usize, range: Range) -> CompletionItem {
    let Candidate { label, text, class, detail, docs, .. } = candidate;
    let text = text.unwrap_or_else(|| label.clone());
    CompletionItem {
        // Clients sort by this as text.
        sort_text: Some(format!("{rank:05}")),
        detail: Some(detail).filter(|detail| !detail.is_empty()),
        documentation: documentation(docs),
        ..completion_item(label, kind_of(class), range, text)
    }
}

/// The folders in `folder`, and its files with one of the `extensions`, but for `own`.
fn path_items(folder: &Path, extensions: &[&str], own: &Path, range: Range) -> Vec<CompletionItem> {
    let mut items = Vec::new();
    for entry in files::entries(folder) {
        let path = entry.path();
        let Ok(name) = entry.file_name().into_string() else { continue };
        if path.is_dir() {
            let name = name + "/";
            items.push(completion_item(name.clone(), Kind::FOLDER, range, name));
        } else if files::has_extension(&path, extensions) && path != own {
            items.push(completion_item(name.clone(), Kind::FILE, range, name));
        }
    }
    items.sort_by(|a, b| a.label.cmp(&b.label));
    items
}

impl Workspace {
    /// Those of the type that is wanted come first.
    pub fn complete(&mut self, at: &TextDocumentPositionParams) -> CompletionList {
        let View { path, lines, analysis } = self.view(&at.text_document.uri);
        let Completions { range, mut candidates, files } = analysis.complete(lines.offset(at.position));
        let replaced = lines.range(range.clone());

        if let Some((folder, extensions)) = files {
            let items = path_items(&path.with_file_name(folder + "."), extensions, &path, replaced);
            return CompletionList { is_incomplete: false, items };
        }

        let is_incomplete = candidates.len() > MOST_COMPLETIONS;
        if is_incomplete {
            let typed = analysis.text()[range].to_lowercase();
            candidates.retain(|candidate| fuzzy_matches(&typed, &candidate.label));
            candidates.sort_by_cached_key(|candidate| !candidate.label.to_lowercase().starts_with(&typed));
        }
        candidates.sort_by_key(|candidate| !candidate.fits);
        candidates.truncate(MOST_COMPLETIONS);

        let items =
            candidates.into_iter().enumerate().map(|(rank, candidate)| candidate_item(candidate, rank, replaced));
        CompletionList { is_incomplete, items: items.collect() }
    }

    pub fn signature(&mut self, at: &TextDocumentPositionParams) -> Option<SignatureHelp> {
        let View { lines, analysis, .. } = self.view(&at.text_document.uri);
        let found = analysis.signature(lines.offset(at.position))?;

        let column = |offset: usize| found.head[..offset].encode_utf16().count() as u32;
        let parameters = found.parameters.iter().map(|range| ParameterInformation {
            label: ParameterLabel::LabelOffsets([column(range.start), column(range.end)]),
            documentation: None,
        });
        // An index past the end marks none, while leaving it out would mark the first.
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
