//! What the settings of all blocks share: finding them, and checking their names.

use taskc_grammar::ast::{Setting, Statement, StatementKind};
use taskc_ir::Owner;

use crate::codes;
use crate::eval::Evaluator;
use crate::fault::{Checked, Fault, error, suggest};
use crate::value::Term;

/// `None` if it is left out, and `Err` if it has a syntax error.
pub(super) fn find_setting<'db>(evaluator: &Evaluator<'db>, owner: Owner, name: &str) -> Option<Checked<&'db Setting>> {
    evaluator.statement_of(owner).block().iter().find_map(|statement| match &statement.kind {
        StatementKind::Setting(setting) if setting.name.text == name => {
            Some(if statement.broken { Err(Fault::SILENT) } else { Ok(setting) })
        }
        _ => None,
    })
}

/// `None` if it is left out.
pub(super) fn evaluate_setting(evaluator: &mut Evaluator, owner: Owner, name: &str) -> Option<Checked<Term>> {
    let setting = find_setting(evaluator, owner, name)?;
    Some(setting.and_then(|setting| evaluator.eval(&setting.value)))
}

/// Reports the settings of `block` that are unknown or repeated.
pub(crate) fn check_setting_names(evaluator: &mut Evaluator, block: &[Statement], known: &[&str]) {
    let names = block.iter().filter_map(|statement| match &statement.kind {
        StatementKind::Setting(setting) => Some(&setting.name),
        _ => None,
    });
    evaluator.report_repeated(names.clone());

    for name in names.filter(|name| !known.contains(&name.text.as_str())) {
        let unknown =
            error(codes::UNKNOWN_FIELD, format!("unknown setting `{}`", name.text), evaluator.span(name.span));
        evaluator.report(suggest(unknown, &name.text, known.iter().copied()));
    }
}
