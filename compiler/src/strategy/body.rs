//! One body on its way to a graph, and simple questions about its statements.

use std::collections::{HashMap, HashSet};

use taskc_grammar::ast::{ClauseWord, Expr, Statement, StatementKind};
use taskc_ir::{Graph, Span};

use crate::codes;
use crate::eval::Evaluator;
use crate::fault::{Checked, Fault, error};
use crate::value::Conjunction;

/// How far calls are expanded.
pub(crate) enum Expansion {
    Full,
    /// Each strategy once, which is enough to find recursion. Holds the spans of their names.
    Once(HashSet<Span>),
}

pub(super) struct Body<'a, 'db> {
    pub evaluator: &'a mut Evaluator<'db>,
    pub expansion: &'a mut Expansion,
    pub graph: Graph,
    pub node_indices: HashMap<String, usize>,
    /// How often each strategy has been called.
    pub call_counts: HashMap<&'db str, usize>,
    /// Every node and arc is in the graph, so its structure can be judged.
    pub is_graph_complete: bool,
    pub has_error: bool,
}

impl<'a, 'db> Body<'a, 'db> {
    pub fn new(evaluator: &'a mut Evaluator<'db>, expansion: &'a mut Expansion, span: Span) -> Self {
        Self {
            evaluator,
            expansion,
            graph: Graph::new(span),
            node_indices: HashMap::new(),
            call_counts: HashMap::new(),
            is_graph_complete: true,
            has_error: false,
        }
    }

    /// The value, or else `None` once the errors are recorded.
    pub fn or_reject<T>(&mut self, result: Checked<T>) -> Option<T> {
        self.has_error |= result.is_err();
        self.evaluator.or_report(result)
    }

    pub fn reject(&mut self, fault: impl Into<Fault>) {
        self.or_reject::<()>(Err(fault.into()));
    }

    pub fn misplaced(&mut self, statement: &Statement, message: &str, help: &str) {
        self.reject(error(codes::MISPLACED, message, self.evaluator.span(statement.span)).help(help));
    }

    /// The facts and constraints among `values` that have no error.
    pub fn conjunction(&mut self, values: impl Iterator<Item = &'db Expr>) -> Conjunction {
        let mut conjunction = Conjunction::default();
        for value in values {
            let added = self.evaluator.eval(value).and_then(|term| conjunction.add(term));
            self.or_reject(added);
        }
        conjunction
    }
}

/// The statements that have no syntax error.
pub(super) fn unbroken(block: &[Statement]) -> impl Iterator<Item = &Statement> {
    block.iter().filter(|statement| !statement.broken)
}

/// The values of all clauses that begin with `word`.
pub(super) fn clauses(block: &[Statement], word: ClauseWord) -> impl Iterator<Item = &Expr> {
    unbroken(block).flat_map(move |statement| match &statement.kind {
        StatementKind::Clause(clause) if clause.word == word => clause.values.as_slice(),
        _ => &[],
    })
}

pub(super) fn has_goal(block: &[Statement]) -> bool {
    block.iter().any(|statement| matches!(statement.kind, StatementKind::Goal(_)))
}

pub(super) fn has_modes(block: &[Statement]) -> bool {
    block.iter().any(|statement| matches!(statement.kind, StatementKind::Mode(_)))
}
