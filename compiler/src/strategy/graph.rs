//! Builds a body's graph: from its nodes and arcs, or as a chain from its list of steps.

use taskc_grammar::ast::{self, Name, Statement, StatementKind};
use taskc_ir::{Node, Span};

use super::body::{Body, has_modes};
use super::lines::node_constraints;
use super::step::lower_step;
use crate::codes;
use crate::fault::{Checked, Fault, duplicate, error};

/// What a statement of a body costs, in the evaluator's units of work.
const STATEMENT_WORK: usize = 50;
/// Every graph has this node, whether or not it is written.
const START: usize = 0;

/// Fails only when the budget of work is used up.
pub(super) fn add_nodes_and_arcs<'db>(body: &mut Body<'_, 'db>, block: &'db [Statement]) -> Checked<()> {
    // The nodes come first, since an arc may name one that is declared below it.
    for statement in block {
        if let StatementKind::Node(node) = &statement.kind
            && !node.name.text.is_empty()
        {
            add_node(body, node.name.text.clone(), body.evaluator.span(node.name.span), &node.lines);
        }
    }
    body.node_indices.entry("start".to_owned()).or_insert(START);

    add_arcs(body, block)
}

fn add_node<'db>(body: &mut Body<'_, 'db>, name: String, span: Span, lines: &'db [ast::Line]) -> usize {
    let node = Node { name: name.clone(), constraints: node_constraints(body, lines), span };

    if let Some(&first) = body.node_indices.get(&name) {
        let again = duplicate(format!("the node `{name}`"), span, body.graph.nodes[first].span);
        body.reject(if first == START { again.help("`start` is the first node of every strategy") } else { again });
        body.is_graph_complete = false;
        return first;
    }

    let index = if name == "start" {
        body.graph.nodes[START] = node;
        START
    } else {
        body.graph.nodes.push(node);
        body.graph.nodes.len() - 1
    };
    body.node_indices.insert(name, index);
    index
}

fn add_arcs<'db>(body: &mut Body<'_, 'db>, block: &'db [Statement]) -> Checked<()> {
    // A list of steps may still have a `start`, for its preconditions.
    let is_written_as_graph = block.iter().any(|statement| match &statement.kind {
        StatementKind::Node(node) => node.name.text != "start",
        StatementKind::Arc(_) => true,
        _ => false,
    });
    let may_hide_nodes = block.iter().any(|statement| statement.kind == StatementKind::Unknown);

    let mut chain_end = START;
    let mut step_count = 0;
    for statement in block {
        let span = body.evaluator.span(statement.span);
        body.evaluator.spend(STATEMENT_WORK, span)?;

        match &statement.kind {
            _ if statement.broken => {
                body.is_graph_complete = false;
                body.reject(Fault::SILENT);
            }
            StatementKind::Step(_) if is_written_as_graph => {
                let help = "write it as an arc, or move the steps to a strategy and call that: `a -> b do NAME()`";
                body.misplaced(statement, "a step cannot stand among nodes and arcs", help);
                body.is_graph_complete = false;
                break;
            }
            StatementKind::Step(step) => {
                step_count += 1;
                let to = add_node_after(body, step, step_count, span);
                let arc = lower_step(body, step, span);
                body.graph.arcs.push(taskc_ir::Arc { from: chain_end, to, ..arc });
                chain_end = to;
            }
            StatementKind::Arc(written) if !has_modes(block) => {
                let from = find_node(body, &written.from, may_hide_nodes);
                let to = find_node(body, &written.to, may_hide_nodes);
                // It is checked even if an end is unknown.
                let arc = lower_step(body, &written.step, span);
                if let (Some(from), Some(to)) = (from, to) {
                    body.graph.arcs.push(taskc_ir::Arc { from, to, ..arc });
                }
            }
            StatementKind::Allow(_) => {
                let help = "put it in a step's `keep { }` or an arc's block, or at the top of the file";
                body.misplaced(statement, "`allow` cannot stand between steps", help);
            }
            _ => {}
        }
    }
    Ok(())
}

/// The node at which a step ends. Without a name of its own it is called by the step's `number`.
fn add_node_after<'db>(body: &mut Body<'_, 'db>, step: &'db ast::Step, number: usize, span: Span) -> usize {
    match &step.action {
        ast::Action::Reach { name: Some(name), goal } => {
            add_node(body, name.text.clone(), body.evaluator.span(name.span), goal)
        }
        ast::Action::Reach { name: None, goal } => add_node(body, format!("#{number}"), span, goal),
        _ => add_node(body, format!("#{number}"), span, &[]),
    }
}

/// A miss is silent if a syntax error may hide the node.
fn find_node(body: &mut Body, name: &Name, may_be_hidden: bool) -> Option<usize> {
    let text = &name.text;
    if let Some(&index) = body.node_indices.get(text) {
        return Some(index);
    }

    let known = body.graph.nodes.iter().map(|node| node.name.as_str());
    let help = match taskc_readers::closest(text, known) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!("declare it: `node {text} {{ ... }}`"),
    };
    let unknown = error(codes::UNKNOWN_NODE, format!("unknown node `{text}`"), body.evaluator.span(name.span));
    body.is_graph_complete = false;
    body.reject(if may_be_hidden { Fault::SILENT } else { unknown.help(help).into() });
    None
}
