//! Lowers what makes a strategy a skill: `requires`, `choose`, `ensures` and `cost:`.

use taskc_grammar::ast::{self, Choose, ClauseWord, Statement, StatementKind, StrategyWord};
use taskc_ir::{Among, Base, Choice, Contract};

use super::Body;
use crate::eval::Claim;
use crate::fault::Checked;
use crate::placement::Placement;
use crate::value::Value;

/// The kind of body that a statement belongs in, if not in any.
fn home(statement: &Statement) -> Option<(StrategyWord, &'static str)> {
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

/// The values of all clauses that begin with `word`.
pub(super) fn clauses(block: &[Statement], word: ClauseWord) -> impl Iterator<Item = &ast::Expr> {
    block.iter().filter(|statement| !statement.broken).flat_map(move |statement| match &statement.kind {
        StatementKind::Clause(clause) if clause.word == word => clause.values.as_slice(),
        _ => &[],
    })
}

impl<'db> Body<'_, 'db> {
    pub(super) fn refuse_strays(&mut self, strategy: &'db ast::Strategy) {
        for statement in strategy.block.iter().filter(|statement| !statement.broken) {
            if let Some((home, word)) = home(statement).filter(|(home, _)| *home != strategy.word) {
                let help = match home {
                    StrategyWord::Skill => "declare this as a `skill`",
                    _ => "move it to the task",
                };
                self.misplaced(statement, &format!("`{word}` stands only in a {}", home.text()), help);
            }
        }
    }

    /// The frame that stands for the choice.
    pub(super) fn choose(&mut self, choose: &'db Choose) -> Checked<Value> {
        let term = self.evaluator.eval(&choose.among)?;
        let among = match term.value {
            Value::Among(among) => *among,
            _ => Among::Regions(self.evaluator.pose_regions(&term)?),
        };
        let (id, span) = (self.evaluator.next_choice(), self.evaluator.span(choose.name.span.to(choose.among.span)));
        self.choices.push(Choice { id, name: choose.name.text.clone(), among, span, made: None });
        Ok(Value::Pose(Placement { base: Some(Base::Chosen(id)), ..Placement::default() }))
    }

    pub(super) fn claim(&mut self, values: impl Iterator<Item = &'db ast::Expr>) -> Claim {
        let mut claim = Claim::default();
        for value in values {
            let added = self.evaluator.eval(value).and_then(|term| claim.add(term));
            self.keep(added);
        }
        claim
    }

    /// The constraints of `requires` go to the start, and those of `ensures` to every end.
    pub(super) fn add_contract(&mut self, skill: &'db ast::Strategy, cost: f64) {
        let [requires, ensures] =
            [ClauseWord::Requires, ClauseWord::Ensures].map(|word| self.claim(clauses(&skill.block, word)));
        let graph = &mut self.graph;
        graph.nodes[0].constraints.extend(requires.constraints);
        for (index, node) in graph.nodes.iter_mut().enumerate() {
            if graph.arcs.iter().all(|arc| arc.from != index) {
                node.constraints.extend(ensures.constraints.iter().cloned());
            }
        }
        let given = self.evaluator.scope.locals.iter().take(skill.parameters.len());
        graph.contract = Some(Box::new(Contract {
            skill: skill.name.text.clone(),
            arguments: given.filter_map(|(_, value)| self.evaluator.name_of(value.as_ref()?)).collect(),
            requires: requires.literals,
            choices: std::mem::take(&mut self.choices),
            ensures: ensures.literals,
            cost,
        }));
    }
}
