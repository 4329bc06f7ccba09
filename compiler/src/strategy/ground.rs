//! Fills in the parameters of the skills that a goal may use, in every way that fits.

use taskc_grammar::ast::{self, Argument, ClauseWord, ExprKind, Parameter, Statement, StatementKind, StrategyWord};
use taskc_ir::{Action, Condition, Fact, Graph, Literal, ObjectId, Owner, Skill, Span, World};

use super::contract::clauses;
use super::goal::Cast;
use super::{Body, Expansion};
use crate::codes;
use crate::eval::Scope;
use crate::fault::{Checked, Fault, all, error};
use crate::project::{Item, project};
use crate::value::{Term, Value};

/// What trying one set of arguments costs, in the evaluator's units of work.
const TRY_WORK: usize = 20;

/// Every action of a graph and of its calls, each after those that must come before it.
fn actions(graph: &Graph) -> Vec<(&Action, Span)> {
    let of_arc = |arc| match arc {
        &taskc_ir::Arc { action: Action::Call { ref graph, .. }, .. } => actions(graph),
        _ => vec![(&arc.action, arc.span)],
    };
    crate::checks::arcs_in_order(graph).into_iter().flat_map(of_arc).collect()
}

/// Works out what the steps take and let go.
fn with_effects(graph: Graph, world: &World) -> Option<Skill> {
    let contract = graph.contract.as_deref()?;
    let required = contract.requires.iter().filter(|literal| literal.holds);
    let mut held: Vec<(usize, ObjectId)> = required
        .filter_map(|it| if let Fact::Holding(hand, item) = it.fact { Some((hand, item)) } else { None })
        .collect();
    let (mut handles, mut effects): (Vec<ObjectId>, Vec<Literal>) =
        (held.iter().map(|(_, item)| *item).collect(), Vec::new());
    for (action, span) in actions(&graph) {
        let mut set = |fact, holds| effects.push(Literal { fact, holds, span });
        let (taken, hand) = match *action {
            Action::Close { gripper, on } => (on, Some(gripper)),
            Action::Attach { object, to } => (Some(object), world.gripper_at(to)),
            _ => (None, None),
        };
        if let Some(item) = taken {
            handles.push(item);
            set(Fact::Resting(item), false);
            hand.iter().for_each(|&hand| {
                [(Fact::Holding(hand, item), true), (Fact::Free(hand), false)]
                    .into_iter()
                    .for_each(|(fact, holds)| set(fact, holds))
            });
            held.extend(hand.map(|hand| (hand, item)));
        }
        let ends = |&mut (hand, item): &mut (usize, ObjectId)| {
            *action == Action::Open { gripper: hand } || *action == Action::Detach { object: item }
        };
        for (hand, item) in held.extract_if(.., ends) {
            set(Fact::Holding(hand, item), false);
            set(Fact::Free(hand), true);
        }
    }
    effects.extend(contract.ensures.iter().cloned());
    effects.reverse();
    effects.sort_by(|a, b| a.fact.cmp(&b.fact));
    effects.dedup_by(|later, earlier| later.fact == earlier.fact);
    handles.sort_unstable();
    handles.dedup();
    Some(Skill { graph, effects, handles })
}

impl<'db> Body<'_, 'db> {
    /// The skills after `using`, or all if it names none. Without a `cast` they are only checked.
    pub(super) fn ground(&mut self, block: &'db [Statement], cast: Option<&Cast>) -> Vec<Skill> {
        let (db, mut uses) = (self.evaluator.db, Vec::new());
        for value in clauses(block, ClauseWord::Using) {
            let (callee, arguments) = match &value.kind {
                ExprKind::Call(callee, arguments) => (&**callee, arguments.as_slice()),
                _ => (value, [].as_slice()),
            };
            let span = self.evaluator.span(callee.span);
            let found = match &callee.kind {
                ExprKind::Name(name) => {
                    self.evaluator.declared(name).ok_or_else(|| self.evaluator.unknown("skill", name, span, []))
                }
                _ => Err(error(codes::TYPE, "expected the name of a skill", span).into()),
            };
            uses.extend(self.keep(found).map(|item| (item, arguments, span)));
        }
        if clauses(block, ClauseWord::Using).next().is_none() {
            let skills = project(db, self.evaluator.root)
                .names
                .values()
                .filter(|item| item.statement(db).keyword() == Some("skill"));
            uses.extend(skills.map(|&item| (item, [].as_slice(), self.graph.nodes[0].span)));
        }
        let mut skills: Vec<Skill> = Vec::new();
        for (item, arguments, span) in uses {
            let found = self.instances(item, arguments, span, cast);
            for skill in self.keep(found).unwrap_or_default() {
                let named = |skill: &Skill| skill.graph.contract.as_ref().map(|contract| contract.text());
                if skills.iter().any(|known| named(known) == named(&skill)) {
                    self.reject(error(
                        codes::DUPLICATE,
                        format!("`{}` is given twice", named(&skill).unwrap_or_default()),
                        span,
                    ).help("two uses of a skill must differ in an object, gripper or robot; else wrap each in a skill of its own"));
                }
                skills.push(skill);
            }
        }
        skills
    }

    /// The values that the planner may give a parameter.
    fn candidates(
        &self,
        item: Item<'db>,
        parameter: &Parameter,
        cast: Option<&Cast>,
        span: Span,
    ) -> Checked<Vec<Value>> {
        let (evaluator, type_name) = (&*self.evaluator, parameter.type_name.text.as_str());
        let world = &evaluator.scene.world;
        let has_kind = |object| matches!(&evaluator.declaration(Owner::Object(object)).1.kind, StatementKind::Object(it) if !it.kinds.is_empty());
        let is_cast = |object: &ObjectId| {
            cast.is_some_and(|it| it.movable.contains(object) || it.named.contains(object) || has_kind(*object))
        };
        let objects = (0..world.objects.len()).filter(is_cast).map(Value::Object);
        Ok(match type_name {
            _ if evaluator.kind_for(item, type_name).is_some() => objects
                .filter(|value| evaluator.conform(item, &Term { value: value.clone(), span }, type_name).is_ok())
                .collect(),
            "Object" => objects.collect(),
            "Gripper" => (0..world.grippers.len()).map(Value::Gripper).collect(),
            "Robot" => (0..world.robots.len()).map(Value::Robot).collect(),
            "Constraint" => vec![Condition::All(Vec::new()).into()],
            _ => {
                let name = &parameter.name.text;
                let unknown =
                    error(codes::ARGUMENTS, format!("the planner cannot choose the `{type_name}` for `{name}`"), span);
                return Err(unknown.help(format!("give it after `using`, as in `SKILL({name}: ...)`")).into());
            }
        })
    }

    fn instances(
        &mut self,
        item: Item<'db>,
        arguments: &'db [Argument],
        span: Span,
        cast: Option<&Cast>,
    ) -> Checked<Vec<Skill>> {
        let statement = item.statement(self.evaluator.db);
        let skill: &'db ast::Strategy = match &statement.kind {
            _ if statement.broken => return Err(Fault::SILENT),
            StatementKind::Strategy(skill) if skill.word == StrategyWord::Skill => skill,
            _ => {
                let help = "only a `skill` says what it requires and ensures, which the planner must know";
                return Err(error(codes::TYPE, "this is not a skill", span).help(help).into());
            }
        };
        self.evaluator.findings.used.insert(item.span(skill.name.span));
        let names: Vec<_> = skill.parameters.iter().map(|parameter| parameter.name.text.as_str()).collect();
        let given = self.evaluator.bind(&skill.name.text, &names, arguments, span)?;
        let options = all(skill.parameters.iter().map(|parameter| match given.get(&parameter.name.text) {
            Some(term) => Ok(vec![self.evaluator.conform(item, term, &parameter.type_name.text)?]),
            None => self.candidates(item, parameter, cast, span),
        }))?;
        let Some(cast) = cast else { return Ok(Vec::new()) };
        let mut rows: Vec<Vec<Value>> = vec![Vec::new()];
        for values in &options {
            self.evaluator.spend(TRY_WORK * rows.len() * values.len(), span)?;
            // Two parameters never stand for one thing.
            let is_new = |row: &[Value], value: &Value| self.evaluator.name_of(value).is_none() || !row.contains(value);
            let longer = |row: &Vec<Value>| {
                values
                    .iter()
                    .filter(|value| is_new(row, value))
                    .map(|value| [&row[..], std::slice::from_ref(value)].concat())
                    .collect::<Vec<_>>()
            };
            rows = rows.iter().flat_map(longer).collect();
        }
        let mut skills = Vec::new();
        for row in rows {
            let by_kind = skill.parameters.iter().zip(&row).filter_map(|(parameter, value)| match *value {
                Value::Object(object) if parameter.type_name.text != "Object" => Some(object),
                _ => None,
            });
            let operable: Vec<ObjectId> = by_kind.filter(|object| cast.operable.contains(object)).collect();
            let locals =
                skill.parameters.iter().zip(row).map(|(parameter, value)| (&parameter.name, Some(value))).collect();
            let scope = Scope { locals, ..Scope::of(item) };
            let graph =
                self.evaluator.expand(scope, &skill.name, span, |it| it.task(skill, &mut Expansion::Full))?.graph;
            if let Some((_, branch)) =
                actions(&graph).into_iter().find(|(action, _)| matches!(action, Action::Branch(_)))
            {
                let refused = error(codes::MISPLACED, "the planner cannot choose a skill that branches", span);
                return Err(refused.label(branch, "it branches here").help("call it as a step, with `do`").into());
            }
            let ground = with_effects(graph, &self.evaluator.scene.world);
            let may_handle = |object: &ObjectId| cast.movable.contains(object) || operable.contains(object);
            skills.extend(ground.filter(|ground| ground.handles.iter().all(may_handle)));
        }
        Ok(skills)
    }
}
