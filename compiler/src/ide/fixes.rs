//! Edits that mend a diagnostic.

use std::ops::Range;

use taskc_grammar::ast::{Expr, ExprKind, Operator};
use taskc_ir::Diagnostic;

use super::walk::{Mention, walk};
use super::{Analysis, absolute};
use crate::{codes, units};

pub struct Fix {
    pub title: String,
    /// Each replaces a range of the file.
    pub edits: Vec<(Range<usize>, String)>,
}

/// `None` unless it is written with plain numbers alone; else whether any of them is not 0, which needs no unit.
fn lacks_unit(expr: &Expr) -> Option<bool> {
    let any = |parts: &[Expr]| parts.iter().try_fold(false, |any, part| Some(lacks_unit(part)? || any));
    match &expr.kind {
        ExprKind::Number(number) => Some(*number != 0.0),
        ExprKind::Group(inner) | ExprKind::Negate(inner) => lacks_unit(inner),
        ExprKind::Tuple(items) | ExprKind::List(items) => any(items),
        ExprKind::Binary(Operator::Range | Operator::Around, ends) => any(&**ends),
        _ => None,
    }
}

impl Analysis<'_> {
    /// `range` is that of the diagnostic's first label, in this file.
    pub fn fixes(&self, diagnostic: &Diagnostic, range: Range<usize>) -> Vec<Fix> {
        let written = self.text().get(range.clone()).unwrap_or_default();
        let meant = diagnostic.help.as_deref().and_then(|help| help.strip_prefix("did you mean `")?.strip_suffix("`?"));
        let respell = |meant: &str| {
            let is_plain = meant.split(['.', '*']).all(taskc_grammar::is_name) && !written.starts_with('"');
            let text = if is_plain { meant.to_owned() } else { taskc_grammar::quoted(meant) };
            Fix { title: format!("Change to `{meant}`"), edits: vec![(range.clone(), text)] }
        };
        let mut fixes: Vec<Fix> = meant.map(respell).into_iter().collect();
        match diagnostic.code {
            codes::DIMENSION => fixes.extend(self.unit_fixes(&range)),
            codes::UNKNOWN_NAME if crate::library::declares(written) => fixes.push(self.import("std.skills")),
            codes::UNKNOWN_NODE => fixes.extend(self.node_fix(written, range.start)),
            _ => {}
        }
        fixes
    }

    /// The name that `diagnostic` finds no declaration for, which an import might bring.
    pub fn missing_name(&self, diagnostic: &Diagnostic, range: Range<usize>) -> Option<&str> {
        self.text().get(range).filter(|_| diagnostic.code == codes::UNKNOWN_NAME)
    }

    /// Imports `target` after the last import, or else before the first statement and its comments.
    pub fn import(&self, target: &str) -> Fix {
        let (text, mut imports) = (self.text(), self.statements().into_iter().filter(|(_, is_import)| *is_import));
        let edit = match imports.next_back() {
            Some((last, _)) => (
                text[last.end..].find('\n').map_or(text.len(), |length| last.end + length),
                format!("\nimport {target}"),
            ),
            None => {
                let first = self.items().first().map_or(0, |item| item.range(self.db).start);
                (text[..first].rfind("\n\n").map_or(0, |gap| gap + 2), format!("import {target}\n\n"))
            }
        };
        Fix { title: format!("Add `import {target}`"), edits: vec![(edit.0..edit.0, edit.1)] }
    }

    /// One for each unit that could follow the bare numbers at `range`.
    fn unit_fixes(&self, range: &Range<usize>) -> Vec<Fix> {
        let Some(item) = self.item_before(range.start) else { return Vec::new() };
        let (start, mut bare, mut covered) = (item.range(self.db).start, Vec::new(), 0..0);
        walk(&mut self.evaluator(item), item.statement(self.db), &mut |evaluator, mention| {
            let Mention::Value(expr, want) = mention else { return };
            let own = absolute(start, expr.span);
            if covered.contains(&own.start) || own.end <= range.start || range.end <= own.start {
                return;
            }
            // One unit may cover a list of joint values only if the joints are of one kind.
            let is_mixed = matches!(&expr.kind, ExprKind::List(items) if want.robot.is_some()
                && (0..items.len()).any(|index| evaluator.for_move(want, index).dimension != want.dimension));
            if let Some(lacks) = lacks_unit(expr).filter(|_| !is_mixed) {
                let units = want.dimension.map_or(Vec::new(), units::spellings);
                bare.extend((lacks && !units.is_empty()).then_some((own.end, units)));
                covered = own;
            } else if super::hover::is_literal(expr) && matches!(expr.kind, ExprKind::Binary(..)) {
                covered = own;
            }
        });
        let Some((_, units)) = bare.first() else { return Vec::new() };
        let fix = |unit: &String| Fix {
            title: format!("Add the unit `{unit}`"),
            edits: bare.iter().filter(|(_, own)| own == units).map(|(at, _)| (*at..*at, format!(" {unit}"))).collect(),
        };
        units.iter().map(fix).collect()
    }

    /// Declares the node before the arc at `offset`.
    fn node_fix(&self, name: &str, offset: usize) -> Option<Fix> {
        let item = self.item_before(offset)?;
        let mut arcs = item.statement(self.db).block().iter().map(|it| absolute(item.range(self.db).start, it.span));
        let at = arcs.find(|arc| arc.contains(&offset))?.start;
        let before = &self.text()[self.text()[..at].rfind('\n').map_or(0, |end| end + 1)..at];
        let separator = if before.trim().is_empty() { format!("\n{before}") } else { "; ".to_owned() };
        Some(Fix {
            title: format!("Declare the node `{name}`"),
            edits: vec![(at..at, format!("node {name}{separator}"))],
        })
    }
}
