//! A task's `tolerance:` and `clearance:`, and a skill's `cost:`.

use taskc_grammar::ast::{self, Setting, StatementKind, StrategyWord};
use taskc_ir::{Dimension, Span, Tolerance};

use super::body::{Body, unbroken};
use crate::eval::{Evaluator, check_setting_names};
use crate::fault::{Checked, Fault, duplicate, error};
use crate::value::{Term, Value};
use crate::{codes, units};

const NAMES: [&str; 3] = ["tolerance", "clearance", "cost"];

#[derive(Default)]
pub(super) struct Settings {
    pub tolerance: Tolerance,
    pub clearance: f64,
    pub cost: f64,
}

impl Settings {
    pub fn read<'db>(body: &mut Body<'_, 'db>, strategy: &'db ast::Strategy) -> Self {
        check_setting_names(body.evaluator, &strategy.block, &NAMES);

        let mut settings = Self::default();
        let mut have_steps_begun = false;
        for statement in unbroken(&strategy.block) {
            if let StatementKind::Step(_) | StatementKind::Arc(_) | StatementKind::Node(_) = statement.kind {
                have_steps_begun = true;
            }
            let StatementKind::Setting(setting) = &statement.kind else { continue };

            let name = setting.name.text.as_str();
            if !NAMES.contains(&name) {
                body.reject(Fault::SILENT);
            } else if name == "cost" && strategy.word != StrategyWord::Skill {
                body.misplaced(statement, "only a skill has a cost", "move it to the skill that it is for");
            } else if name != "cost" && strategy.word != StrategyWord::Task {
                body.misplaced(
                    statement,
                    "only a task has this setting",
                    "move it to the task that runs this strategy",
                );
            } else if have_steps_begun {
                body.misplaced(statement, "settings come before the steps", "move it up: it holds for the whole task");
            } else {
                let applied = settings.apply(body.evaluator, setting);
                body.or_reject(applied);
            }
        }
        settings
    }

    fn apply<'db>(&mut self, evaluator: &mut Evaluator<'db>, setting: &'db Setting) -> Checked<()> {
        let term = evaluator.eval(&setting.value)?;
        match setting.name.text.as_str() {
            "tolerance" => self.tolerance = tolerance(&term)?,
            "cost" => self.cost = term.non_negative(Dimension::NONE)?,
            _ => self.clearance = term.non_negative(Dimension::LENGTH)?,
        }
        Ok(())
    }
}

/// One value or a list. The unit of each says what it is the tolerance for.
fn tolerance(term: &Term) -> Checked<Tolerance> {
    let items = if let Value::List(items) = &term.value { items } else { std::slice::from_ref(term) };
    let mut tolerance = Tolerance::default();
    let mut seen: Vec<(Dimension, Span)> = Vec::new();

    for item in items {
        let mut dimension = None;
        let value = item.positive_in(&mut dimension)?;
        let dimension = dimension.unwrap_or_default();
        let what = units::describe(dimension);

        if let Some((_, first)) = seen.iter().find(|(other, _)| *other == dimension) {
            return Err(duplicate(format!("the tolerance for {what}"), item.span, *first).into());
        }
        seen.push((dimension, item.span));

        match dimension {
            Dimension::LENGTH => tolerance.length = value,
            Dimension::ANGLE => tolerance.angle = value,
            Dimension::SPEED => tolerance.speed = value,
            Dimension::FORCE => tolerance.force = value,
            Dimension::TIME => tolerance.time = value,
            _ => {
                let message = format!("expected a length, angle, speed, force or duration, found {what}");
                return Err(error(codes::DIMENSION, message, item.span).into());
            }
        }
    }
    Ok(tolerance)
}
