//! The definitions and choices of a body. All of its steps can use them, and so can the definitions below them.

use taskc_grammar::ast::{Choose, Definition, Keyword, Name, Statement, StatementKind};
use taskc_ir::{Among, Base, Choice};

use super::body::Body;
use crate::codes;
use crate::eval::Evaluator;
use crate::fault::{Checked, Fault, duplicate, error};
use crate::placement::Placement;
use crate::value::Value;

/// Adds them to the evaluator's scope, and returns the choices.
pub(super) fn define_locals<'db>(body: &mut Body<'_, 'db>, block: &'db [Statement]) -> Vec<Choice> {
    let mut choices = Vec::new();
    for statement in block {
        let evaluator = &mut *body.evaluator;
        let (name, value) = match &statement.kind {
            StatementKind::Definition(definition) => {
                let is_new = check_new(evaluator, statement, &definition.name);
                (&definition.name, is_new.and_then(|()| define(evaluator, statement, definition)))
            }
            StatementKind::Choose(written) => {
                let is_new = check_new(evaluator, statement, &written.name);
                (&written.name, is_new.and_then(|()| choose(evaluator, written, &mut choices)))
            }
            _ => continue,
        };

        let value = body.or_reject(value);
        body.evaluator.scope.locals.push((name, value));
    }
    choices
}

/// Fails if `statement` has a syntax error, or if `name` is taken.
fn check_new(evaluator: &Evaluator, statement: &Statement, name: &Name) -> Checked<()> {
    if statement.broken {
        return Err(Fault::SILENT);
    }
    if let Some((first, _)) = evaluator.scope.locals.iter().find(|(other, _)| other.text == name.text) {
        let what = format!("the name `{}`", name.text);
        return Err(duplicate(what, evaluator.span(name.span), evaluator.span(first.span)).into());
    }
    Ok(())
}

fn define<'db>(evaluator: &mut Evaluator<'db>, statement: &Statement, definition: &'db Definition) -> Checked<Value> {
    if !definition.parameters.is_empty() {
        let message = "a definition with parameters stands at the top of a file";
        return Err(error(codes::MISPLACED, message, evaluator.span(definition.name.span)).into());
    }
    if let Keyword::Part | Keyword::Joint | Keyword::Gripper = definition.keyword {
        let message = format!("a strategy cannot hold a `{}`", definition.keyword.text());
        return Err(error(codes::MISPLACED, message, evaluator.span(statement.span)).into());
    }
    evaluator.definition(definition)
}

/// Returns the frame that stands for the choice.
fn choose<'db>(evaluator: &mut Evaluator<'db>, written: &'db Choose, choices: &mut Vec<Choice>) -> Checked<Value> {
    let term = evaluator.eval(&written.among)?;
    let among = match term.value {
        Value::Among(among) => *among,
        _ => Among::Regions(evaluator.pose_regions(&term)?),
    };

    let id = evaluator.next_choice_id();
    let span = evaluator.span(written.name.span.to(written.among.span));
    choices.push(Choice { id, name: written.name.text.clone(), among, span, made: None });
    Ok(Value::Pose(Placement { base: Some(Base::Chosen(id)), ..Placement::default() }))
}
