//! The problem without its geometry: facts, what skills do to them, and a lower bound on what the goal still costs.
//!
//! That an object meets the goal's constraints is one more fact, which any skill that lets it go may bring about.

use taskc_choices::wishes;
use taskc_constraints::{Context, State};
use taskc_ir::{Fact, Literal, ObjectId};
use taskc_strategy::Act;

use super::Situation;
use super::deed::released;
use super::sketch::Sketcher;

/// A fact's number and a truth value, as `2 * number + value`.
type Atom = usize;

/// The truth of each fact.
pub(super) type Truths = Vec<bool>;

pub(super) struct Operator {
    pub act: Act,
    /// Whether it tries to bring its object to the goal.
    pub is_directed: bool,
    requires: Vec<Atom>,
    effects: Vec<Atom>,
}

impl Operator {
    pub fn applied(&self, truths: &Truths) -> Option<Truths> {
        self.requires.iter().all(|atom| truths[atom / 2] == (atom % 2 == 1)).then(|| {
            let mut next = truths.clone();
            self.effects.iter().for_each(|atom| next[atom / 2] = atom % 2 == 1);
            next
        })
    }
}

pub(super) struct Symbols<'a> {
    sketcher: &'a Sketcher<'a>,
    facts: Vec<&'a Fact>,
    /// The objects that the goal constrains, each with whether it may still be held in the end. They follow the facts.
    subjects: Vec<(ObjectId, bool)>,
    /// The last reaches the goal.
    pub operators: Vec<Operator>,
}

impl<'a> Symbols<'a> {
    pub fn new(sketcher: &'a Sketcher<'a>) -> Self {
        let (task, world) = (sketcher.task, sketcher.world);
        let requires = |graph: &'a taskc_ir::Graph| graph.contract.iter().flat_map(|contract| &contract.requires);
        let skills = || Act::all(world, task).filter_map(|act| sketcher.skill(act));
        let mut facts: Vec<&Fact> =
            skills().flat_map(|skill| requires(&skill.graph)).chain(requires(&task.graph)).map(|it| &it.fact).collect();
        facts.sort_unstable();
        facts.dedup();
        let may_hold = |object: ObjectId| {
            requires(&task.graph)
                .all(|it| !(it.holds && (it.fact == Fact::Resting(object) || matches!(it.fact, Fact::Free(_)))))
        };
        let subjects: Vec<_> = (0..world.objects.len())
            .filter(|&object| wishes(task, object).next().is_some())
            .map(|object| (object, may_hold(object)))
            .collect();
        let atom = |literal: &Literal| Some(2 * facts.binary_search(&&literal.fact).ok()? + usize::from(literal.holds));
        let met = |index: usize, is_met: bool| 2 * (facts.len() + index) + usize::from(is_met);
        let mut operators = Vec::new();
        for act in Act::all(world, task) {
            let Some(skill) = sketcher.skill(act) else {
                operators.extend((world.robots.len() > 1).then(|| Operator {
                    act,
                    is_directed: false,
                    requires: Vec::new(),
                    effects: Vec::new(),
                }));
                continue;
            };
            let lets_go = |object: ObjectId| released(skill).any(|own| own == object);
            let handled = || subjects.iter().enumerate().filter(|(_, (object, _))| skill.handles.contains(object));
            let manners: &[bool] =
                if handled().any(|(_, (object, _))| lets_go(*object)) { &[true, false] } else { &[false] };
            for &is_directed in manners {
                let moved = handled().map(|(index, &(object, may_hold))| {
                    met(index, if lets_go(object) { is_directed } else { may_hold })
                });
                let effects = skill.effects.iter().filter_map(atom).chain(moved).collect();
                operators.push(Operator {
                    act,
                    is_directed,
                    requires: requires(&skill.graph).filter_map(atom).collect(),
                    effects,
                });
            }
        }
        let wanted =
            requires(&task.graph).filter_map(atom).chain((0..subjects.len()).map(|index| met(index, true))).collect();
        operators.push(Operator {
            act: Act::Goal,
            is_directed: true,
            requires: wanted,
            effects: vec![met(subjects.len(), true)],
        });
        Self { sketcher, facts, subjects, operators }
    }

    /// The last truth is that the goal has been reached.
    pub fn truths(&self, situation: &Situation) -> Truths {
        let (Situation { scene, q }, geometry) = (situation, self.sketcher.base.geometry);
        let (chooser, state) =
            (self.sketcher.chooser(situation), State::new(Context { geometry, tree: &scene.tree }, q));
        let is_met = |&(object, may_hold): &(ObjectId, bool)| match scene.holders(object).next() {
            Some(_) => may_hold,
            None => {
                wishes(self.sketcher.task, object).all(|wish| chooser.binding(&scene.tree).bind(wish).holds(&state))
            }
        };
        self.facts
            .iter()
            .map(|fact| scene.holds(geometry, fact, q))
            .chain(self.subjects.iter().map(is_met))
            .chain([false])
            .collect()
    }

    /// The landmark-cut bound (Helmert and Domshlak, 2009), with a cost for each operator. Infinite at a dead end.
    pub fn cost_to_go(&self, truths: &Truths, costs: &[f64]) -> f64 {
        let (mut costs, mut total, goal) = (costs.to_vec(), 0.0, 2 * truths.len() - 1);
        let is_true = |atom: Atom| truths[atom / 2] == (atom % 2 == 1);
        loop {
            // What each atom costs if only an operator's dearest requirement counts.
            let mut levels: Vec<f64> = (0..=goal).map(|atom| if is_true(atom) { 0.0 } else { f64::INFINITY }).collect();
            let dearest = |operator: &Operator, levels: &[f64]| {
                operator.requires.iter().copied().max_by(|&a, &b| levels[a].total_cmp(&levels[b]))
            };
            fixpoint(self.operators.iter().zip(&costs), |(operator, cost)| {
                let level = dearest(operator, &levels).map_or(0.0, |atom| levels[atom]) + cost;
                operator
                    .effects
                    .iter()
                    .filter(|&&atom| {
                        level < levels[atom] && {
                            levels[atom] = level;
                            true
                        }
                    })
                    .count()
                    > 0
            });
            if levels[goal] < 1e-9 || levels[goal].is_infinite() {
                return total + levels[goal];
            }
            let causes: Vec<Option<Atom>> = self.operators.iter().map(|operator| dearest(operator, &levels)).collect();
            let (mut near_goal, mut reached) = (vec![false; goal + 1], (0..=goal).map(is_true).collect::<Vec<_>>());
            near_goal[goal] = true;
            fixpoint(self.operators.iter().zip(&causes).zip(&costs), |((operator, cause), cost)| {
                *cost <= 0.0
                    && operator.effects.iter().any(|&atom| near_goal[atom])
                    && cause.is_some_and(|atom| !std::mem::replace(&mut near_goal[atom], true))
            });
            fixpoint(self.operators.iter().zip(&causes), |(operator, cause)| {
                cause.is_none_or(|atom| reached[atom])
                    && operator
                        .effects
                        .iter()
                        .filter(|&&atom| !near_goal[atom] && !std::mem::replace(&mut reached[atom], true))
                        .count()
                        > 0
            });
            let crosses = |&index: &usize| {
                causes[index].is_none_or(|atom| reached[atom])
                    && self.operators[index].effects.iter().any(|&atom| near_goal[atom])
            };
            let cut: Vec<usize> = (0..costs.len()).filter(crosses).collect();
            let least = cut.iter().map(|&index| costs[index]).fold(f64::INFINITY, f64::min);
            if least <= 0.0 || least.is_infinite() {
                return total;
            }
            cut.iter().for_each(|&index| costs[index] -= least);
            total += least;
        }
    }
}

/// Visits all `items` again and again until no visit changes anything.
fn fixpoint<T>(items: impl Iterator<Item = T> + Clone, mut changes: impl FnMut(T) -> bool) {
    while items.clone().fold(false, |changed, item| changes(item) | changed) {}
}
