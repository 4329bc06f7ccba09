//! Names that nothing refers to.

use std::collections::HashSet;

use taskc_grammar::ast::{Name, Statement, StatementKind};
use taskc_ir::{Diagnostic, Span};

use crate::codes;
use crate::db::Db;
use crate::project::Item;

/// Objects are obstacles even if no task names them, and their frames may be there for a kind, so neither counts.
pub(crate) fn unused<'db>(db: &'db dyn Db, items: &[Item<'db>], used: &HashSet<Span>) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for item in items {
        for name in declared(item.statement(db)) {
            let (text, span) = (&name.text, item.span(name.span));
            if !used.contains(&span) && !text.starts_with('_') {
                let warning = Diagnostic::warning(codes::UNUSED, format!("`{text}` is never used")).label(span, "");
                warnings.push(warning.help(format!("remove it, or call it `_{text}` to keep it")));
            }
        }
    }
    warnings
}

fn declared(statement: &Statement) -> Vec<&Name> {
    match &statement.kind {
        StatementKind::Definition(it) => it.parameters.iter().map(|it| &it.name).chain([&it.name]).collect(),
        StatementKind::Strategy(it) => {
            it.parameters.iter().map(|it| &it.name).chain(it.block.iter().flat_map(declared)).collect()
        }
        StatementKind::Choose(it) => vec![&it.name],
        _ => Vec::new(),
    }
}
