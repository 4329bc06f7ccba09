//! Names that nothing refers to.

use std::collections::HashSet;

use taskc_grammar::ast::{Name, Statement, StatementKind};
use taskc_ir::{Diagnostic, Span};

use crate::codes;
use crate::db::Db;
use crate::project::Item;

/// `used` has the spans of the declared names that were referred to.
pub(crate) fn unused_names<'db>(db: &'db dyn Db, items: &[Item<'db>], used: &HashSet<Span>) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for item in items {
        for Name { text, span } in names_needing_use(item.statement(db)) {
            let span = item.span(*span);
            if !used.contains(&span) && !text.starts_with('_') {
                let warning = Diagnostic::warning(codes::UNUSED, format!("`{text}` is never used")).label(span, "");
                warnings.push(warning.help(format!("remove it, or call it `_{text}` to keep it")));
            }
        }
    }
    warnings
}

/// Objects are obstacles even if no task names them, and their frames may be there for a kind, so neither counts.
fn names_needing_use(statement: &Statement) -> Vec<&Name> {
    match &statement.kind {
        StatementKind::Definition(definition) => {
            let parameters = definition.parameters.iter().map(|parameter| &parameter.name);
            parameters.chain([&definition.name]).collect()
        }
        StatementKind::Strategy(strategy) => {
            let parameters = strategy.parameters.iter().map(|parameter| &parameter.name);
            parameters.chain(strategy.block.iter().flat_map(names_needing_use)).collect()
        }
        StatementKind::Choose(choose) => vec![&choose.name],
        _ => Vec::new(),
    }
}
