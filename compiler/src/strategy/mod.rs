//! Lowers the body of a strategy or task to a graph, with every call expanded.
//!
//! A call lowers its callee in the same way, so [`lower`] recurses through the arcs and through grounding.

mod body;
mod contract;
mod disturbances;
mod effects;
mod goal;
mod graph;
mod ground;
mod lines;
mod locals;
mod modes;
mod settings;
mod step;

use taskc_grammar::ast::{self, ClauseWord, Statement, StatementKind, StrategyWord};
use taskc_ir::{Running, Task};

use self::body::Body;
pub(crate) use self::body::Expansion;
use self::settings::Settings;
use crate::checks;
use crate::eval::Evaluator;
use crate::fault::{Checked, Fault};

/// Lowers a strategy in the evaluator's current scope, which holds its parameters. Its errors are recorded.
pub(crate) fn lower<'db>(
    evaluator: &mut Evaluator<'db>,
    strategy: &'db ast::Strategy,
    expansion: &mut Expansion,
) -> Checked<Task> {
    let span = evaluator.span(strategy.name.span);
    let block = &strategy.block;
    let mut body = Body::new(evaluator, expansion, span);

    refuse_foreign_statements(&mut body, strategy);
    let choices = locals::define_locals(&mut body, block);
    let Settings { tolerance, clearance, cost } = Settings::read(&mut body, strategy);
    graph::add_nodes_and_arcs(&mut body, block)?;

    let mut given = Vec::new();
    let mut goal = None;
    let mut loose = Vec::new();
    let mut running = Running::default();
    match strategy.word {
        StrategyWord::Strategy => {}
        StrategyWord::Skill => contract::add_contract(&mut body, strategy, choices, cost),
        StrategyWord::Task => {
            given = goal::given_facts(&mut body, block);
            running.disturbances = disturbances::disturbances(&mut body, block);
            if let Some((stated, movable)) = goal::add_goal(&mut body, block, &given, &mut running) {
                goal = Some(stated);
                loose = movable;
            } else {
                loose = body.evaluator.scene.marked_movable(true).collect();
            }
        }
    }

    if body.is_graph_complete {
        for fault in checks::structural_faults(&body.graph) {
            body.reject(fault);
        }
    }
    if body.has_error {
        return Err(Fault::SILENT);
    }

    let name = strategy.name.text.clone();
    Ok(Task { name, tolerance, clearance, graph: body.graph, goal, given, loose, held: Vec::new(), running, span })
}

/// Those that belong in a skill or in a task, if `strategy` is not one.
fn refuse_foreign_statements(body: &mut Body, strategy: &ast::Strategy) {
    for statement in body::unbroken(&strategy.block) {
        if let Some((home, word)) = home_and_word(statement)
            && home != strategy.word
        {
            let help = if home == StrategyWord::Skill { "declare this as a `skill`" } else { "move it to the task" };
            body.misplaced(statement, &format!("`{word}` stands only in a {}", home.text()), help);
        }
    }
}

/// The one kind of body that a statement belongs in, and the word that it begins with. `None` if any will do.
fn home_and_word(statement: &Statement) -> Option<(StrategyWord, &'static str)> {
    Some(match &statement.kind {
        StatementKind::Choose(_) => (StrategyWord::Skill, "choose"),
        StatementKind::Goal(_) => (StrategyWord::Task, "goal"),
        StatementKind::Mode(_) => (StrategyWord::Task, "mode"),
        StatementKind::Clause(clause) => match clause.word {
            ClauseWord::Requires | ClauseWord::Ensures => (StrategyWord::Skill, clause.word.text()),
            word => (StrategyWord::Task, word.text()),
        },
        _ => return None,
    })
}
