//! Edits that mend a diagnostic.

use std::ops::Range;

use taskc_grammar::ast::{Expr, ExprKind, Operator};
use taskc_ir::{Diagnostic, World};

use super::analysis::{Analysis, absolute, line_start};
use super::expected::Expected;
use super::walk::{Mention, is_literal, walk};
use crate::{codes, library, units};

pub struct Fix {
    pub title: String,
    /// Each replaces a range of the file.
    pub edits: Vec<(Range<usize>, String)>,
}

impl Fix {
    fn insertion(title: String, offset: usize, text: String) -> Self {
        Self { title, edits: vec![(offset..offset, text)] }
    }
}

/// Plain numbers that need a unit after them.
struct BareNumbers {
    end: usize,
    /// Those that would fit.
    units: Vec<String>,
}

impl Analysis<'_> {
    /// `range` is that of the diagnostic's first label, in this file.
    pub fn fixes(&self, diagnostic: &Diagnostic, range: Range<usize>) -> Vec<Fix> {
        let written = self.text().get(range.clone()).unwrap_or_default();
        let mut fixes = Vec::from_iter(spelling_fix(diagnostic, written, range.clone()));
        match diagnostic.code {
            codes::DIMENSION => fixes.extend(self.unit_fixes(&range)),
            codes::UNKNOWN_NAME if library::declares(written) => fixes.push(self.import("std.skills")),
            codes::UNKNOWN_NODE => fixes.extend(self.node_fix(written, range.start)),
            _ => {}
        }
        fixes
    }

    /// The name that `diagnostic` finds no declaration for, which an import might bring.
    pub fn missing_name(&self, diagnostic: &Diagnostic, range: Range<usize>) -> Option<&str> {
        if diagnostic.code == codes::UNKNOWN_NAME { self.text().get(range) } else { None }
    }

    /// Imports `target` after the last import, or else before the first statement and its comments.
    pub fn import(&self, target: &str) -> Fix {
        let text = self.text();
        let title = format!("Add `import {target}`");

        if let Some((last, _)) = self.statements().into_iter().rfind(|(_, is_import)| *is_import) {
            let line_end = text[last.end..].find('\n').map_or(text.len(), |length| last.end + length);
            Fix::insertion(title, line_end, format!("\nimport {target}"))
        } else {
            let first_item = self.items().first().map_or(0, |&item| self.start_of(item));
            let paragraph_start = text[..first_item].rfind("\n\n").map_or(0, |gap| gap + 2);
            Fix::insertion(title, paragraph_start, format!("import {target}\n\n"))
        }
    }

    /// One for each unit that could follow the bare numbers at `range`.
    fn unit_fixes(&self, range: &Range<usize>) -> Vec<Fix> {
        let bare = self.bare_numbers(range);
        let Some(first) = bare.first() else { return Vec::new() };
        let alike = || bare.iter().filter(|numbers| numbers.units == first.units);

        let fix = |unit: &String| Fix {
            title: format!("Add the unit `{unit}`"),
            edits: alike().map(|numbers| (numbers.end..numbers.end, format!(" {unit}"))).collect(),
        };
        first.units.iter().map(fix).collect()
    }

    /// The outermost expressions around or inside `range` that one unit can follow.
    fn bare_numbers(&self, range: &Range<usize>) -> Vec<BareNumbers> {
        let Some(item) = self.item_before(range.start) else { return Vec::new() };
        let start = self.start_of(item);
        let mut bare = Vec::new();
        let mut settled = 0..0;

        walk(&mut self.evaluator(item), item.statement(self.db), &mut |evaluator, mention| {
            let Mention::Value(expr, expected) = mention else { return };
            let own = absolute(start, expr.span);
            if settled.contains(&own.start) || own.end <= range.start || range.end <= own.start {
                return;
            }

            if let Some(needs_unit) = lacks_unit(expr)
                && !mixes_joint_kinds(&evaluator.scene.world, expr, expected)
            {
                let units = expected.dimension.map_or(Vec::new(), units::spellings);
                if needs_unit && !units.is_empty() {
                    bare.push(BareNumbers { end: own.end, units });
                }
                settled = own;
            } else if is_literal(expr) && matches!(expr.kind, ExprKind::Binary(..)) {
                // The unit at one end of a range is that of the other too.
                settled = own;
            }
        });
        bare
    }

    /// Declares the node before the arc at `offset`.
    fn node_fix(&self, name: &str, offset: usize) -> Option<Fix> {
        let item = self.item_before(offset)?;
        let mut ranges = item.statement(self.db).block().iter().map(|inner| absolute(self.start_of(item), inner.span));
        let arc_start = ranges.find(|range| range.contains(&offset))?.start;

        let before = &self.text()[line_start(self.text(), arc_start)..arc_start];
        let separator = if before.trim().is_empty() { format!("\n{before}") } else { "; ".to_owned() };
        Some(Fix::insertion(format!("Declare the node `{name}`"), arc_start, format!("node {name}{separator}")))
    }
}

/// Replaces what is `written` at `range` by what the diagnostic's hint suggests.
fn spelling_fix(diagnostic: &Diagnostic, written: &str, range: Range<usize>) -> Option<Fix> {
    let meant = diagnostic.help.as_deref()?.strip_prefix("did you mean `")?.strip_suffix("`?")?;
    let needs_quotes = written.starts_with('"') || !meant.split(['.', '*']).all(taskc_grammar::is_name);
    let text = if needs_quotes { taskc_grammar::quoted(meant) } else { meant.to_owned() };
    Some(Fix { title: format!("Change to `{meant}`"), edits: vec![(range, text)] })
}

/// `None` unless it is written with plain numbers alone; else whether any of them is not 0, which needs no unit.
fn lacks_unit(expr: &Expr) -> Option<bool> {
    let parts: &[Expr] = match &expr.kind {
        ExprKind::Number(number) => return Some(*number != 0.0),
        ExprKind::Group(inner) | ExprKind::Negate(inner) => return lacks_unit(inner),
        ExprKind::Tuple(items) | ExprKind::List(items) => items,
        ExprKind::Binary(Operator::Range | Operator::Around, ends) => &**ends,
        _ => return None,
    };

    let mut is_any_lacking = false;
    for part in parts {
        is_any_lacking |= lacks_unit(part)?;
    }
    Some(is_any_lacking)
}

/// One unit may cover a list of joint values only if the joints are of one kind.
fn mixes_joint_kinds(world: &World, expr: &Expr, expected: Expected) -> bool {
    let ExprKind::List(items) = &expr.kind else { return false };
    let differs = |index| expected.for_moving_joint(world, index).dimension != expected.dimension;
    expected.robot.is_some() && (0..items.len()).any(differs)
}
