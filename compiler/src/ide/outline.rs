//! The structure of a file, from its syntax alone.

use std::ops::Range;

use taskc_grammar::ast::{Name, Statement, StatementKind};

use super::analysis::{Analysis, Class, absolute};
use super::walk::{class_of, node_names};
use crate::project::parse;

pub struct Symbol {
    pub name: String,
    pub class: Class,
    /// The keyword that declares it.
    pub keyword: &'static str,
    pub range: Range<usize>,
    pub name_range: Range<usize>,
    pub children: Vec<Symbol>,
}

fn symbol(start: usize, statement: &Statement, is_member: bool) -> Option<Symbol> {
    let leaf = |name: &Name, class, keyword| {
        let range = absolute(start, name.span);
        Symbol { name: name.text.clone(), class, keyword, name_range: range.clone(), range, children: Vec::new() }
    };

    // A `reach` step may name its node.
    let name = statement.name().or_else(|| node_names(std::slice::from_ref(statement)).next())?;
    let children = match &statement.kind {
        StatementKind::Kind(kind) => {
            let members = kind.members.iter().filter(|(_, name)| !name.text.is_empty());
            members.map(|(keyword, name)| leaf(name, Class::Member, keyword.text())).collect()
        }
        kind => {
            let has_members = !matches!(kind, StatementKind::Strategy(_));
            statement.block().iter().filter_map(|inner| symbol(start, inner, has_members)).collect()
        }
    };

    let own = leaf(name, class_of(statement, is_member), statement.keyword().unwrap_or("reach"));
    Some(Symbol { range: absolute(start, statement.span), children, ..own })
}

impl Analysis<'_> {
    pub fn symbols(&self) -> Vec<Symbol> {
        self.items().iter().filter_map(|&item| symbol(self.start_of(item), item.statement(self.db), false)).collect()
    }

    /// The top-level names.
    pub fn declarations(&self) -> impl Iterator<Item = (&str, Class)> {
        let statements = self.items().iter().map(|item| item.statement(self.db));
        statements.filter_map(|statement| Some((statement.name()?.text.as_str(), class_of(statement, false))))
    }

    /// Every statement at any depth, and whether it is an import.
    pub fn statements(&self) -> Vec<(Range<usize>, bool)> {
        let mut all = Vec::new();
        for &item in self.items() {
            let outer = item.statement(self.db);
            for statement in [outer].into_iter().chain(outer.block()) {
                let is_import = matches!(statement.kind, StatementKind::Import(_));
                all.push((absolute(self.start_of(item), statement.span), is_import));
            }
        }
        all
    }

    pub fn comments(&self) -> &[Range<usize>] {
        &parse(self.db, self.file).comments
    }
}
