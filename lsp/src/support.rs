//! What the client has said that it understands, and answers cut down to that.
//!
//! A capability that is left out counts as absent. Nothing here has a case for snippets, `documentChanges`, location
//! links, dynamic registration or `showDocument`, since the server never uses them.

use tower_lsp::lsp_types::*;

/// Kinds that came after the protocol's first version, each with an older one that can stand in for it.
const NEWER_COMPLETION_KINDS: [(CompletionItemKind, CompletionItemKind); 3] = [
    (CompletionItemKind::STRUCT, CompletionItemKind::CLASS),
    (CompletionItemKind::ENUM_MEMBER, CompletionItemKind::VALUE),
    (CompletionItemKind::FOLDER, CompletionItemKind::FILE),
];
const NEWER_SYMBOL_KINDS: [(SymbolKind, SymbolKind); 2] =
    [(SymbolKind::OBJECT, SymbolKind::CLASS), (SymbolKind::EVENT, SymbolKind::PROPERTY)];

#[derive(Default)]
pub struct Support {
    document: TextDocumentClientCapabilities,
    workspace: WorkspaceClientCapabilities,
    window: WindowClientCapabilities,
}

impl Support {
    pub fn new(capabilities: ClientCapabilities) -> Self {
        Self {
            document: capabilities.text_document.unwrap_or_default(),
            workspace: capabilities.workspace.unwrap_or_default(),
            window: capabilities.window.unwrap_or_default(),
        }
    }

    pub fn has_progress(&self) -> bool {
        self.window.work_done_progress == Some(true)
    }

    pub fn has_lens_refresh(&self) -> bool {
        self.workspace.code_lens.as_ref().is_some_and(|lenses| lenses.refresh_support == Some(true))
    }

    pub fn has_prepare_rename(&self) -> bool {
        self.document.rename.as_ref().is_some_and(|rename| rename.prepare_support == Some(true))
    }

    pub fn has_apply_edit(&self) -> bool {
        self.workspace.apply_edit == Some(true)
    }

    pub fn has_action_literals(&self) -> bool {
        self.document.code_action.as_ref().is_some_and(|actions| actions.code_action_literal_support.is_some())
    }

    /// The part of the server's legend that the client knows. One that says nothing of tokens and still asks gets all.
    pub fn legend(&self) -> SemanticTokensLegend {
        let mut legend = crate::tokens::legend();
        if let Some(known) = &self.document.semantic_tokens {
            legend.token_types.retain(|kind| known.token_types.contains(kind));
            legend.token_modifiers.retain(|modifier| known.token_modifiers.contains(modifier));
        }
        legend
    }

    pub fn diagnostics(&self, mut published: PublishDiagnosticsParams) -> PublishDiagnosticsParams {
        let known = self.document.publish_diagnostics.as_ref();
        if known.and_then(|known| known.version_support) != Some(true) {
            published.version = None;
        }
        published.diagnostics.iter_mut().for_each(|diagnostic| self.diagnostic(diagnostic));
        published
    }

    fn diagnostic(&self, diagnostic: &mut Diagnostic) {
        let known = self.document.publish_diagnostics.clone().unwrap_or_default();

        let known_tags = known.tag_support.map(|tags| tags.value_set).unwrap_or_default();
        diagnostic.tags.take_if(|tags| !tags.iter().all(|tag| known_tags.contains(tag)));

        // The other places of a fault are often half of its explanation, so they go into the message.
        let related = diagnostic.related_information.take_if(|_| known.related_information != Some(true));
        for DiagnosticRelatedInformation { location, message } in related.unwrap_or_default() {
            let path = location.uri.to_file_path().unwrap_or_default();
            let file = path.file_name().unwrap_or_default().display();
            diagnostic.message += &format!("\n{file}:{}: {message}", location.range.start.line + 1);
        }
    }

    pub fn completions(&self, mut list: CompletionList) -> CompletionList {
        let known = self.document.completion.clone().unwrap_or_default();
        let formats = known.completion_item.and_then(|item| item.documentation_format);
        let kinds = known.completion_item_kind.and_then(|kinds| kinds.value_set).unwrap_or_default();

        for item in &mut list.items {
            item.kind = item.kind.map(|kind| known_kind(kind, &kinds, &NEWER_COMPLETION_KINDS));
            item.documentation = item.documentation.take().map(|docs| documentation(docs, formats.as_deref()));
        }
        list
    }

    pub fn signature(&self, mut help: SignatureHelp) -> SignatureHelp {
        let known =
            self.document.signature_help.clone().and_then(|help| help.signature_information).unwrap_or_default();
        let has_offsets = known.parameter_information.is_some_and(|it| it.label_offset_support == Some(true));

        for signature in &mut help.signatures {
            let formats = known.documentation_format.as_deref();
            signature.documentation = signature.documentation.take().map(|docs| documentation(docs, formats));
            signature.active_parameter.take_if(|_| known.active_parameter_support != Some(true));

            let label: Vec<u16> = signature.label.encode_utf16().collect();
            for parameter in signature.parameters.iter_mut().flatten().filter(|_| !has_offsets) {
                if let ParameterLabel::LabelOffsets([start, end]) = parameter.label {
                    let text = String::from_utf16_lossy(&label[start as usize..end as usize]);
                    parameter.label = ParameterLabel::Simple(text);
                }
            }
        }
        help
    }

    pub fn hover(&self, mut hover: Hover) -> Hover {
        let formats = self.document.hover.as_ref().and_then(|hover| hover.content_format.as_deref());
        if let HoverContents::Markup(content) = &mut hover.contents
            && !prefers_markdown(formats)
        {
            *content = MarkupContent { kind: MarkupKind::PlainText, value: plain_text(&content.value) };
        }
        hover
    }

    pub fn document_symbols(&self, url: &Url, mut symbols: Vec<DocumentSymbol>) -> DocumentSymbolResponse {
        let known = self.document.document_symbol.clone().unwrap_or_default();
        let kinds = known.symbol_kind.and_then(|kinds| kinds.value_set).unwrap_or_default();
        replace_unknown_kinds(&mut symbols, &kinds);
        if known.hierarchical_document_symbol_support == Some(true) {
            return symbols.into();
        }

        let mut flat = Vec::new();
        flatten(symbols, None, url, &mut flat);
        flat.into()
    }

    pub fn workspace_symbols(&self, mut symbols: Vec<SymbolInformation>) -> Vec<SymbolInformation> {
        let kinds = self.workspace.symbol.clone().and_then(|known| known.symbol_kind?.value_set).unwrap_or_default();
        for symbol in &mut symbols {
            symbol.kind = known_kind(symbol.kind, &kinds, &NEWER_SYMBOL_KINDS);
        }
        symbols
    }

    pub fn folds(&self, mut folds: Vec<FoldingRange>) -> Vec<FoldingRange> {
        let known = self.document.folding_range.clone().unwrap_or_default();
        if let Some(kinds) = known.folding_range_kind.and_then(|kinds| kinds.value_set) {
            for fold in &mut folds {
                fold.kind.take_if(|kind| !kinds.contains(kind));
            }
        }
        if let Some(limit) = known.range_limit {
            folds.sort_by_key(|fold| fold.start_line);
            folds.truncate(limit as usize);
        }
        folds
    }

    /// A client that takes only commands gets one that has the server apply the edit, if it can be asked to.
    pub fn action(&self, mut action: CodeAction) -> Option<CodeActionOrCommand> {
        if !self.has_action_literals() {
            let arguments = vec![serde_json::to_value(action.edit?).ok()?];
            let command = Command::new(action.title, crate::actions::APPLY.to_owned(), Some(arguments));
            return self.has_apply_edit().then(|| command.into());
        }

        let known = self.document.code_action.as_ref()?;
        action.is_preferred.take_if(|_| known.is_preferred_support != Some(true));
        action.diagnostics.iter_mut().flatten().for_each(|diagnostic| self.diagnostic(diagnostic));
        Some(action.into())
    }
}

fn known_kind<Kind: Copy + PartialEq>(kind: Kind, known: &[Kind], stand_ins: &[(Kind, Kind)]) -> Kind {
    match stand_ins.iter().find(|(newer, _)| *newer == kind) {
        Some(&(_, older)) if !known.contains(&kind) => older,
        _ => kind,
    }
}

fn replace_unknown_kinds(symbols: &mut [DocumentSymbol], known: &[SymbolKind]) {
    for symbol in symbols {
        symbol.kind = known_kind(symbol.kind, known, &NEWER_SYMBOL_KINDS);
        replace_unknown_kinds(symbol.children.as_deref_mut().unwrap_or_default(), known);
    }
}

#[expect(deprecated, reason = "the protocol's structure has this field")]
fn flatten(symbols: Vec<DocumentSymbol>, container: Option<&str>, url: &Url, out: &mut Vec<SymbolInformation>) {
    for symbol in symbols {
        out.push(SymbolInformation {
            name: symbol.name.clone(),
            kind: symbol.kind,
            tags: None,
            deprecated: None,
            location: Location::new(url.clone(), symbol.range),
            container_name: container.map(str::to_owned),
        });
        flatten(symbol.children.unwrap_or_default(), Some(&symbol.name), url, out);
    }
}

/// A client lists its formats in the order that it likes them.
fn prefers_markdown(formats: Option<&[MarkupKind]>) -> bool {
    formats.and_then(<[_]>::first) == Some(&MarkupKind::Markdown)
}

fn documentation(docs: Documentation, formats: Option<&[MarkupKind]>) -> Documentation {
    match docs {
        Documentation::MarkupContent(content) if !prefers_markdown(formats) => {
            Documentation::String(plain_text(&content.value))
        }
        other => other,
    }
}

/// The compiler marks up nothing but code.
fn plain_text(markdown: &str) -> String {
    let lines: Vec<&str> = markdown.lines().filter(|line| !line.starts_with("```")).collect();
    lines.join("\n").replace('`', "")
}
