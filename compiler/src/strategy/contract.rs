//! Lowers what makes a strategy a skill: its preconditions, its choices and its postconditions.

use taskc_grammar::ast::{self, ClauseWord};
use taskc_ir::{Choice, Contract};

use super::body::{Body, clauses};

/// The constraints of `requires` go to the start, and those of `ensures` to every end.
pub(super) fn add_contract<'db>(body: &mut Body<'_, 'db>, skill: &'db ast::Strategy, choices: Vec<Choice>, cost: f64) {
    let requires = body.conjunction(clauses(&skill.block, ClauseWord::Requires));
    let ensures = body.conjunction(clauses(&skill.block, ClauseWord::Ensures));

    let graph = &mut body.graph;
    graph.nodes[0].constraints.extend(requires.constraints);
    for (index, node) in graph.nodes.iter_mut().enumerate() {
        if graph.arcs.iter().all(|arc| arc.from != index) {
            node.constraints.extend(ensures.constraints.iter().cloned());
        }
    }

    // The first locals are the parameters.
    let parameters = body.evaluator.scope.locals.iter().take(skill.parameters.len());
    let arguments = parameters.filter_map(|(_, value)| body.evaluator.name_of(value.as_ref()?)).collect();
    graph.contract = Some(Box::new(Contract {
        skill: skill.name.text.clone(),
        arguments,
        requires: requires.literals,
        choices,
        ensures: ensures.literals,
        cost,
    }));
}
