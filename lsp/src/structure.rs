//! Symbols and folding.

use std::ops::Range;

use taskc_compiler::ide::{Class, Symbol};
use tower_lsp::lsp_types::{
    DocumentSymbol, FoldingRange, FoldingRangeKind, Location, SymbolInformation, SymbolKind, Url,
};

use crate::lines::Lines;
use crate::workspace::{View, Workspace};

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
fn nested(symbol: Symbol, lines: &Lines) -> DocumentSymbol {
    DocumentSymbol {
        name: symbol.name,
        detail: Some(symbol.keyword.to_owned()),
        kind: kind_of(symbol.class),
        tags: None,
        deprecated: None,
        range: lines.range(symbol.range),
        selection_range: lines.range(symbol.name_range),
        children: Some(symbol.children.into_iter().map(|child| nested(child, lines)).collect()),
    }
}

/// Whether the letters of `query` come in `name` in their order, in any case.
pub fn matches(query: &str, name: &str) -> bool {
    let mut letters = name.chars().flat_map(char::to_lowercase);
    query.chars().flat_map(char::to_lowercase).all(|wanted| letters.any(|letter| letter == wanted))
}

impl Workspace {
    pub fn symbols(&mut self, url: &Url) -> Vec<DocumentSymbol> {
        let View { lines, analysis, .. } = self.view(url);
        analysis.symbols().into_iter().map(|symbol| nested(symbol, &lines)).collect()
    }

    #[expect(deprecated, reason = "the protocol's structure has this field")]
    pub fn search_symbols(&mut self, query: &str) -> Vec<SymbolInformation> {
        let mut found = Vec::new();
        for path in self.list_files() {
            let (Some(url), lines) = (self.url(&path), self.lines(&path)) else { continue };
            for outer in self.compiler.analyse(&path, &path).symbols() {
                let all = [(&outer, None)].into_iter().chain(outer.children.iter().map(|it| (it, Some(&outer.name))));
                found.extend(all.filter(|(it, _)| matches(query, &it.name)).map(|(it, container)| SymbolInformation {
                    name: it.name.clone(),
                    kind: kind_of(it.class),
                    tags: None,
                    deprecated: None,
                    location: Location::new(url.clone(), lines.range(it.name_range.clone())),
                    container_name: container.cloned(),
                }));
            }
        }
        found.sort_by_key(|symbol| (!symbol.name.starts_with(query), symbol.name.len()));
        found.truncate(MOST_MATCHES);
        found
    }

    pub fn folds(&mut self, url: &Url) -> Vec<FoldingRange> {
        let View { lines, analysis, .. } = self.view(url);
        let starts_line = |range: &&Range<usize>| {
            lines.text[..range.start].trim_end_matches([' ', '\t']).chars().next_back().is_none_or(|last| last == '\n')
        };
        let comments =
            analysis.comments().iter().filter(starts_line).map(|it| (it.clone(), Some(FoldingRangeKind::Comment)));
        let statements = analysis.statements().into_iter();
        let statements = statements.map(|(range, is_import)| (range, is_import.then_some(FoldingRangeKind::Imports)));
        let mut folds: Vec<FoldingRange> = Vec::new();
        for (range, kind) in comments.chain(statements) {
            // The line of a closing bracket stays in sight.
            let inner = lines.text[..range.end].trim_end_matches(['}', ')', ']']).trim_end().len().max(range.start);
            let (start_line, end_line) = (lines.position(range.start).line, lines.position(inner).line);
            match folds.last_mut() {
                Some(run) if kind.is_some() && run.kind == kind && run.end_line + 1 == start_line => {
                    run.end_line = end_line
                }
                _ => folds.push(FoldingRange { start_line, end_line, kind, ..Default::default() }),
            }
        }
        folds.retain(|fold| fold.end_line > fold.start_line);
        folds
    }
}
