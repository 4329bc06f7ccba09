//! What the settings of all blocks share: finding them, and checking their names and a joint's value.

use taskc_grammar::ast::{Setting, Statement, StatementKind};
use taskc_ir::{Diagnostic, Interval, JointKind, LIMIT_ROUNDING, Owner, Span};

use crate::codes;
use crate::eval::Evaluator;
use crate::fault::{Checked, Fault, error, suggest};
use crate::value::Term;

/// The value of `term`, brought to the limit if it is past it by rounding.
pub(super) fn within_limits(term: &Term, name: &str, kind: JointKind, limits: Interval) -> Checked<f64> {
    let value = term.number(kind.dimension())?;
    if limits.excess(value) > LIMIT_ROUNDING {
        return Err(past_limit(name, kind, limits, value, term.span).into());
    }
    Ok(limits.clamp(value))
}

pub(crate) fn past_limit(name: &str, kind: JointKind, limits: Interval, value: f64, span: Span) -> Diagnostic {
    let [low, high, excess] = [limits.low, limits.high, limits.excess(value)].map(|it| kind.dimension().show(it));
    let unit = kind.dimension().si_unit();
    error(codes::PAST_LIMIT, format!("this is {excess} past the limit of {name}"), span)
        .help(format!("its range is {low}..{high}, or exactly {}..{} {unit}", limits.low, limits.high))
}

impl<'db> Evaluator<'db> {
    /// `Err` if it has a syntax error.
    pub(super) fn setting(&self, owner: Owner, name: &str) -> Option<Checked<&'db Setting>> {
        self.declaration(owner).1.block().iter().find_map(|statement| match &statement.kind {
            StatementKind::Setting(setting) if setting.name.text == name => {
                Some(if statement.broken { Err(Fault::SILENT) } else { Ok(setting) })
            }
            _ => None,
        })
    }

    /// Reports the settings of `block` that are unknown or repeated.
    pub fn check_setting_names(&mut self, block: &[Statement], known: &[&str]) {
        let names = block.iter().filter_map(|statement| match &statement.kind {
            StatementKind::Setting(setting) => Some(&setting.name),
            _ => None,
        });
        self.report_repeated(names.clone());
        for name in names.filter(|name| !known.contains(&name.text.as_str())) {
            let unknown = error(codes::UNKNOWN_FIELD, format!("unknown setting `{}`", name.text), self.span(name.span));
            self.report(suggest(unknown, &name.text, known.iter().copied()));
        }
    }
}
