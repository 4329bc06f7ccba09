//! Finds the declaration of what is called, be it the user's or built in.

use std::ops::Range;
use std::path::Path;

use taskc_grammar::ast::{Argument, Expr, ExprKind, Parameter, Statement, StatementKind};

use crate::db::{Db, File};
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
        let StatementKind::Definition(definition) = &self.statement.kind else { return None };
        match &definition.value.kind {
            ExprKind::Name(type_name) if self.item.file(db) == built_in_file(db) => Some(type_name),
            _ => None,
        }
    }

    pub fn head(self, db: &dyn Db) -> Head {
        let result_type = self.built_in_type(db);
        let mut text = match self.statement.keyword() {
            Some(keyword) if result_type.is_none() => format!("{keyword} {}", self.name()),
            _ => self.name().to_owned(),
        };

        let mut parameters = Vec::new();
        for Parameter { name, type_name } in self.parameters() {
            text += if parameters.is_empty() { "(" } else { ", " };
            let start = text.len();
            // A fact's parameters need no names.
            if !name.text.is_empty() {
                text += &format!("{}: ", name.text);
            }
            text += &type_name.text;
            parameters.push(start..text.len());
        }
        if !parameters.is_empty() {
            text += ")";
        }

        if let StatementKind::Object(object) = &self.statement.kind {
            for (index, kind) in object.kinds.iter().enumerate() {
                text += if index == 0 { ": " } else { ", " };
                text += &kind.text;
            }
        }
        if let Some(result_type) = result_type {
            text += &format!(": {result_type}");
        }
        Head { text, parameters }
    }
}

/// A declaration without its body, such as `strategy pour(from: Vessel, into: Vessel)`.
pub(super) struct Head {
    pub text: String,
    /// In `text`.
    pub parameters: Vec<Range<usize>>,
}

#[salsa::tracked(returns(copy))]
fn built_in_file(db: &dyn Db) -> File {
    db.file(&Path::new(library::FOLDER).join(library::BUILTINS))
}

pub(super) fn built_in_items(db: &dyn Db) -> &[Item<'_>] {
    &parse(db, built_in_file(db)).items
}

/// The built-in functions and names.
pub(super) fn built_ins(db: &dyn Db) -> impl Iterator<Item = Declared<'_>> {
    let all = built_in_items(db).iter().map(move |&item| Declared::of(db, item));
    all.filter(|declared| declared.statement.block().is_empty())
}

/// The built-in `fields`, the `objectives`, the `disturbances`, or the settings of a `robot`, an `object`,
/// a `skill` or a `task`.
pub(super) fn built_in_group<'db>(db: &'db dyn Db, group: &str) -> impl Iterator<Item = Declared<'db>> {
    let group = built_in_items(db).iter().find(|item| item.name(db).as_deref() == Some(group));
    group.into_iter().flat_map(move |&item| Declared::of(db, item).members())
}

pub(super) fn in_built_in_group<'db>(db: &'db dyn Db, group: &str, name: &str) -> Option<Declared<'db>> {
    built_in_group(db, group).find(|declared| declared.name() == name)
}

/// `expected_type` is the name of the type that the call should have.
pub(super) fn find_callee<'db>(
    evaluator: &Evaluator<'db>,
    callee: &Expr,
    expected_type: &str,
) -> Option<Declared<'db>> {
    let db = evaluator.db;
    let name = match &callee.kind {
        ExprKind::Name(name) if expected_type == "Disturbance" => return in_built_in_group(db, "disturbances", name),
        ExprKind::Name(name) => name,
        ExprKind::Field(_, method) => return in_built_in_group(db, "fields", &method.text),
        _ => return None,
    };

    let own = evaluator.declared(name).map(|item| Declared::of(db, item));
    let shadows_built_in = |own: Declared| {
        matches!(own.statement.kind, StatementKind::Definition(_) | StatementKind::Fact(_))
            && !own.parameters().is_empty()
    };
    if matches!(expected_type, "Strategy" | "Skill") || own.is_some_and(shadows_built_in) {
        return own;
    }
    built_ins(db).find(|built_in| built_in.name() == name).or(own)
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
