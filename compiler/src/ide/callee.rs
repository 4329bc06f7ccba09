//! Finds the declaration of what is called, be it the user's or built in.

use std::path::Path;

use taskc_grammar::ast::{Argument, Expr, ExprKind, Parameter, Statement, StatementKind};

use crate::db::Db;
use crate::eval::Evaluator;
use crate::library;
use crate::project::{Item, parse};

/// A named statement, and the item that it is or lies in.
#[derive(Clone, Copy)]
pub(super) struct Declared<'db> {
    pub item: Item<'db>,
    pub statement: &'db Statement,
}

impl<'db> Declared<'db> {
    pub fn of(db: &'db dyn Db, item: Item<'db>) -> Self {
        Self { item, statement: item.statement(db) }
    }

    pub fn name(self) -> &'db str {
        self.statement.name().map_or("", |name| &name.text)
    }

    pub fn members(self) -> impl Iterator<Item = Self> {
        let named = self.statement.block().iter().filter(|statement| statement.name().is_some());
        named.map(move |statement| Self { statement, ..self })
    }

    pub fn parameters(self) -> &'db [Parameter] {
        match &self.statement.kind {
            StatementKind::Definition(definition) => &definition.parameters,
            StatementKind::Strategy(strategy) => &strategy.parameters,
            StatementKind::Fact(fact) => &fact.parameters,
            _ => &[],
        }
    }

    /// The parameter that the argument at `index` is for.
    pub fn parameter(self, index: usize, argument: &Argument) -> Option<&'db Parameter> {
        match &argument.label {
            Some(label) => self.parameters().iter().find(|parameter| parameter.name.text == label.text),
            None => self.parameters().get(index),
        }
    }

    /// For a built-in, the type of its value.
    pub fn built_in_type(self, db: &dyn Db) -> Option<&'db str> {
        match &self.statement.kind {
            StatementKind::Definition(definition) if self.item.file(db) == built_in_file(db) => {
                if let ExprKind::Name(name) = &definition.value.kind { Some(name) } else { None }
            }
            _ => None,
        }
    }

    /// Such as `strategy pour(from: Vessel, into: Vessel)`, and the range of each parameter in it.
    pub fn head(self, db: &dyn Db) -> (String, Vec<std::ops::Range<usize>>) {
        let result = self.built_in_type(db);
        let keyword = self.statement.keyword().filter(|_| result.is_none());
        let mut head = keyword.map_or(String::new(), |keyword| format!("{keyword} ")) + self.name();
        let mut ranges = Vec::new();
        for (index, Parameter { name, type_name }) in self.parameters().iter().enumerate() {
            head += if index == 0 { "(" } else { ", " };
            let start = head.len();
            head += format!("{}: {}", name.text, type_name.text).trim_start_matches(": ");
            ranges.push(start..head.len());
        }
        head += if ranges.is_empty() { "" } else { ")" };
        if let StatementKind::Object(object) = &self.statement.kind {
            let kinds = object.kinds.iter().enumerate();
            head.extend(kinds.map(|(index, kind)| format!("{} {}", if index == 0 { ":" } else { "," }, kind.text)));
        }
        (head + &result.map_or(String::new(), |result| format!(": {result}")), ranges)
    }
}

fn built_in_file(db: &dyn Db) -> crate::db::File {
    #[salsa::tracked(returns(copy))]
    fn find(db: &dyn Db) -> crate::db::File {
        db.file(&Path::new(library::FOLDER).join(library::BUILTINS))
    }
    find(db)
}

pub(super) fn built_in_items(db: &dyn Db) -> &[Item<'_>] {
    &parse(db, built_in_file(db)).items
}

/// The built-in functions and names.
pub(super) fn built_ins(db: &dyn Db) -> impl Iterator<Item = Declared<'_>> {
    built_in_items(db).iter().map(move |&item| Declared::of(db, item)).filter(|it| it.statement.block().is_empty())
}

/// The built-in `fields`, the `objectives`, the `disturbances`, or the settings of a `robot`, an `object`, a `skill` or a `task`.
pub(super) fn built_in_group<'db>(db: &'db dyn Db, group: &str) -> impl Iterator<Item = Declared<'db>> {
    let group = built_in_items(db).iter().find(|item| item.name(db).as_deref() == Some(group));
    group.into_iter().flat_map(move |&item| Declared::of(db, item).members())
}

impl<'db> Evaluator<'db> {
    /// `wanted` is the name of the type that the call should have.
    pub(super) fn callee(&self, callee: &Expr, wanted: &str) -> Option<Declared<'db>> {
        let is_step = ["Strategy", "Skill"].contains(&wanted);
        let name = match &callee.kind {
            ExprKind::Name(name) if wanted == "Disturbance" => {
                return built_in_group(self.db, "disturbances").find(|it| it.name() == name);
            }
            ExprKind::Name(name) => name,
            ExprKind::Field(_, method) => return built_in_group(self.db, "fields").find(|it| it.name() == method.text),
            _ => return None,
        };
        let own = self.declared(name).map(|item| Declared::of(self.db, item));
        let shadows = |own: &Declared| {
            is_step
                || matches!(own.statement.kind, StatementKind::Definition(_) | StatementKind::Fact(_))
                    && !own.parameters().is_empty()
        };
        own.filter(shadows).or_else(|| built_ins(self.db).find(|it| it.name() == name && !is_step)).or(own)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::eval::FUNCTIONS;
    use crate::{Compiler, Disk};

    #[test]
    fn the_signatures_are_those_of_the_built_in_functions() {
        let db = &Compiler::new(Disk, Vec::new()).db;
        assert_eq!(parse(db, built_in_file(db)).errors, []);
        let described = built_ins(db).filter(|it| !it.parameters().is_empty());
        let described = described.map(|it| (it.name(), it.parameters().iter().map(|it| &*it.name.text).collect()));
        let real = FUNCTIONS
            .iter()
            .filter(|function| !function.parameters.is_empty())
            .map(|function| (function.name, function.parameters.to_vec()));
        assert_eq!(described.collect::<Vec<(_, Vec<_>)>>(), real.collect::<Vec<_>>());
    }
}
