//! Symbols and folding.

use taskc_compiler::ide::{Class, Symbol};
use tower_lsp::lsp_types::{
    DocumentSymbol, FoldingRange, FoldingRangeKind, Location, SymbolInformation, SymbolKind, Url,
};

use crate::lines::Lines;
use crate::workspace::{View, Workspace};

/// A search of the workspace sends no more symbols than this.
const MOST_MATCHES: usize = 1000;

fn kind_of(class: Class) -> SymbolKind {
    match class {
        Class::Robot | Class::Object => SymbolKind::OBJECT,
        Class::Type => SymbolKind::INTERFACE,
        Class::Task | Class::Strategy | Class::Function => SymbolKind::FUNCTION,
        Class::Member => SymbolKind::FIELD,
        Class::Node => SymbolKind::EVENT,
        _ => SymbolKind::CONSTANT,
    }
}

#[expect(deprecated, reason = "the protocol's structure has this field")]
fn document_symbol(symbol: Symbol, lines: &Lines) -> DocumentSymbol {
    DocumentSymbol {
        name: symbol.name,
        detail: Some(symbol.keyword.to_owned()),
        kind: kind_of(symbol.class),
        tags: None,
        deprecated: None,
        range: lines.range(symbol.range),
        selection_range: lines.range(symbol.name_range),
        children: Some(symbol.children.into_iter().map(|child| document_symbol(child, lines)).collect()),
    }
}

#[expect(deprecated, reason = "the protocol's structure has this field")]
fn workspace_symbol(symbol: &Symbol, container: Option<&Symbol>, url: &Url, lines: &Lines) -> SymbolInformation {
    SymbolInformation {
        name: symbol.name.clone(),
        kind: kind_of(symbol.class),
        tags: None,
        deprecated: None,
        location: Location::new(url.clone(), lines.range(symbol.name_range.clone())),
        container_name: container.map(|container| container.name.clone()),
    }
}

fn starts_line(text: &str, offset: usize) -> bool {
    let before = text[..offset].trim_end_matches([' ', '\t']);
    before.is_empty() || before.ends_with('\n')
}

/// Whether the letters of `query` come in `name` in their order, in any case.
pub fn fuzzy_matches(query: &str, name: &str) -> bool {
    let mut letters = name.chars().flat_map(char::to_lowercase);
    query.chars().flat_map(char::to_lowercase).all(|wanted| letters.any(|letter| letter == wanted))
}

impl Workspace {
    pub fn symbols(&mut self, url: &Url) -> Vec<DocumentSymbol> {
        let View { lines, analysis, .. } = self.view(url);
        analysis.symbols().into_iter().map(|symbol| document_symbol(symbol, &lines)).collect()
    }

    pub fn search_symbols(&mut self, query: &str) -> Vec<SymbolInformation> {
        let mut found = Vec::new();
        for path in self.list_files() {
            let Some(url) = self.url(&path) else { continue };
            let lines = self.lines(&path);
            for outer in self.compiler.analyse(&path, &path).symbols() {
                if fuzzy_matches(query, &outer.name) {
                    found.push(workspace_symbol(&outer, None, &url, &lines));
                }
                for inner in outer.children.iter().filter(|inner| fuzzy_matches(query, &inner.name)) {
                    found.push(workspace_symbol(inner, Some(&outer), &url, &lines));
                }
            }
        }

        found.sort_by_key(|symbol| (!symbol.name.starts_with(query), symbol.name.len()));
        found.truncate(MOST_MATCHES);
        found
    }

    pub fn folds(&mut self, url: &Url) -> Vec<FoldingRange> {
        let View { lines, analysis, .. } = self.view(url);
        let mut foldable = Vec::new();
        for comment in analysis.comments().iter().filter(|comment| starts_line(&lines.text, comment.start)) {
            foldable.push((comment.clone(), Some(FoldingRangeKind::Comment)));
        }
        for (range, is_import) in analysis.statements() {
            foldable.push((range, is_import.then_some(FoldingRangeKind::Imports)));
        }

        let mut folds: Vec<FoldingRange> = Vec::new();
        for (range, kind) in foldable {
            // The line of a closing bracket stays in sight.
            let content_end = lines.text[..range.end].trim_end_matches(['}', ')', ']']).trim_end().len();
            let start_line = lines.position(range.start).line;
            let end_line = lines.position(content_end.max(range.start)).line;

            match folds.last_mut() {
                // Comments on successive lines fold as one, and so do imports.
                Some(last) if kind.is_some() && last.kind == kind && last.end_line + 1 == start_line => {
                    last.end_line = end_line;
                }
                _ => folds.push(FoldingRange { start_line, end_line, kind, ..Default::default() }),
            }
        }
        folds.retain(|fold| fold.end_line > fold.start_line);
        folds
    }
}
