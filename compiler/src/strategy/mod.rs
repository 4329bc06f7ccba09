//! Lowers the body of a strategy or task to a graph, with every call expanded.

mod contract;
mod goal;
mod ground;
mod guide;
mod running;
mod step;

use std::collections::{HashMap, HashSet};

use taskc_grammar::ast::{self, Keyword, Name, Statement, StatementKind, StrategyWord};
use taskc_ir::{Choice, Dimension, Graph, Node, Running, Span, Task, Tolerance};

use crate::eval::Evaluator;
use crate::fault::{Checked, Fault, duplicate, error};
use crate::value::{Term, Value};
use crate::{checks, codes, units};

const SETTINGS: [&str; 3] = ["tolerance", "clearance", "cost"];
/// What a statement of a body costs, in the evaluator's units of work.
const STATEMENT_WORK: usize = 50;

/// How far calls are expanded.
pub(crate) enum Expansion {
    Full,
    /// Each strategy once, which is enough to find recursion. Holds the spans of their names.
    Once(HashSet<Span>),
}

/// One body on its way to a graph.
struct Body<'a, 'db> {
    evaluator: &'a mut Evaluator<'db>,
    expansion: &'a mut Expansion,
    graph: Graph,
    nodes: HashMap<String, usize>,
    /// How often each strategy has been called.
    calls: HashMap<&'db str, usize>,
    choices: Vec<Choice>,
    /// Every node and arc is in the graph, so its shape can be judged.
    has_shape: bool,
    /// Nothing in it has an error.
    is_whole: bool,
}

impl<'db> Evaluator<'db> {
    /// Lowers a strategy in the current scope, which holds its parameters. Its errors are recorded.
    pub fn task(&mut self, strategy: &'db ast::Strategy, expansion: &mut Expansion) -> Checked<Task> {
        let (name, span) = (strategy.name.text.clone(), self.span(strategy.name.span));
        let mut body = Body {
            evaluator: self,
            expansion,
            graph: Graph::new(span),
            choices: Vec::new(),
            nodes: HashMap::new(),
            calls: HashMap::new(),
            has_shape: true,
            is_whole: true,
        };
        body.refuse_strays(strategy);
        body.define_locals(&strategy.block);
        let (tolerance, clearance, cost) = body.settings(strategy);
        body.add_nodes(&strategy.block);
        body.add_arcs(&strategy.block)?;
        let (mut given, mut goal, mut running) = (Vec::new(), None, Running::default());
        let mut loose = Vec::new();
        match strategy.word {
            StrategyWord::Skill => body.add_contract(strategy, cost),
            StrategyWord::Task => {
                given = body.given(&strategy.block);
                running.disturbances = body.disturbances(&strategy.block);
                (goal, loose) = match body.add_goal(strategy, &given, &mut running) {
                    Some((goal, movable)) => (Some(goal), movable),
                    None => (None, body.marked(true).collect()),
                };
            }
            StrategyWord::Strategy => {}
        }
        if body.has_shape {
            let faults = checks::shape(&body.graph);
            body.keep(if faults.is_empty() { Ok(()) } else { Err(Fault(faults)) });
        }
        if body.is_whole {
            Ok(Task {
                name,
                tolerance,
                clearance,
                graph: body.graph,
                goal,
                given,
                loose,
                held: Vec::new(),
                running,
                span,
            })
        } else {
            Err(Fault::SILENT)
        }
    }
}

impl<'db> Body<'_, 'db> {
    fn keep<T>(&mut self, result: Checked<T>) -> Option<T> {
        self.is_whole &= result.is_ok();
        self.evaluator.keep(result)
    }

    fn reject(&mut self, fault: impl Into<Fault>) {
        self.keep::<()>(Err(fault.into()));
    }

    fn misplaced(&mut self, statement: &Statement, message: &str, help: &str) {
        self.reject(error(codes::MISPLACED, message, self.evaluator.span(statement.span)).help(help));
    }

    /// A body's definitions can be used by all of its steps, and by the definitions below them.
    fn define_locals(&mut self, block: &'db [Statement]) {
        for statement in block {
            let name = match &statement.kind {
                StatementKind::Definition(definition) => &definition.name,
                StatementKind::Choose(choose) => &choose.name,
                _ => continue,
            };
            let evaluator = &mut *self.evaluator;
            let earlier = evaluator.scope.locals.iter().find(|(other, _)| other.text == name.text);
            let value = match (&statement.kind, earlier) {
                _ if statement.broken => Err(Fault::SILENT),
                (_, Some((first, _))) => {
                    let what = format!("the name `{}`", name.text);
                    Err(duplicate(what, evaluator.span(name.span), evaluator.span(first.span)).into())
                }
                (StatementKind::Definition(definition), _) if !definition.parameters.is_empty() => {
                    let message = "a definition with parameters stands at the top of a file";
                    Err(error(codes::MISPLACED, message, evaluator.span(name.span)).into())
                }
                (StatementKind::Definition(definition), _) => match definition.keyword {
                    Keyword::Part | Keyword::Joint | Keyword::Gripper => {
                        let message = format!("a strategy cannot hold a `{}`", definition.keyword.text());
                        Err(error(codes::MISPLACED, message, evaluator.span(statement.span)).into())
                    }
                    _ => evaluator.definition(definition),
                },
                (StatementKind::Choose(choose), _) => self.choose(choose),
                _ => continue,
            };
            let value = self.keep(value);
            self.evaluator.scope.locals.push((name, value));
        }
    }

    fn settings(&mut self, strategy: &'db ast::Strategy) -> (Tolerance, f64, f64) {
        let (mut tolerance, mut clearance, mut cost, mut opening) = (Tolerance::default(), 0.0, 0.0, true);
        self.evaluator.check_setting_names(&strategy.block, &SETTINGS);
        for statement in strategy.block.iter().filter(|statement| !statement.broken) {
            let StatementKind::Setting(setting) = &statement.kind else {
                opening &=
                    !matches!(statement.kind, StatementKind::Step(_) | StatementKind::Arc(_) | StatementKind::Node(_));
                continue;
            };
            let name = setting.name.text.as_str();
            if !SETTINGS.contains(&name) {
                self.reject(Fault::SILENT);
            } else if name == "cost" && strategy.word != StrategyWord::Skill {
                self.misplaced(statement, "only a skill has a cost", "move it to the skill that it is for");
            } else if name != "cost" && strategy.word != StrategyWord::Task {
                self.misplaced(
                    statement,
                    "only a task has this setting",
                    "move it to the task that runs this strategy",
                );
            } else if !opening {
                self.misplaced(statement, "settings come before the steps", "move it up: it holds for the whole task");
            } else {
                let applied = self.evaluator.eval(&setting.value).and_then(|term| match name {
                    "tolerance" => tolerances(&term).map(|given| tolerance = given),
                    "cost" => non_negative(&term, Dimension::NONE).map(|given| cost = given),
                    _ => non_negative(&term, Dimension::LENGTH).map(|given| clearance = given),
                });
                self.keep(applied);
            }
        }
        (tolerance, clearance, cost)
    }

    fn add_nodes(&mut self, block: &'db [Statement]) {
        for statement in block {
            if let StatementKind::Node(node) = &statement.kind
                && !node.name.text.is_empty()
            {
                self.add_node(node.name.text.clone(), self.evaluator.span(node.name.span), &node.lines);
            }
        }
        self.nodes.entry("start".to_owned()).or_insert(0);
    }

    fn add_node(&mut self, name: String, span: Span, lines: &'db [ast::Line]) -> usize {
        let node = Node { name: name.clone(), constraints: self.constraints(lines, None), span };
        if let Some(&first) = self.nodes.get(&name) {
            let again = duplicate(format!("the node `{name}`"), span, self.graph.nodes[first].span);
            self.reject(if first == 0 { again.help("`start` is the first node of every strategy") } else { again });
            self.has_shape = false;
            return first;
        }
        let index = if name == "start" { 0 } else { self.graph.nodes.len() };
        self.graph.nodes.splice(index..self.graph.nodes.len().min(index + 1), [node]);
        self.nodes.insert(name, index);
        index
    }

    fn add_arcs(&mut self, block: &'db [Statement]) -> Checked<()> {
        let is_graph = block.iter().any(|statement| match &statement.kind {
            StatementKind::Node(node) => node.name.text != "start",
            kind => matches!(kind, StatementKind::Arc(_)),
        });
        let has_unknown = block.iter().any(|statement| statement.kind == StatementKind::Unknown);
        let (mut last, mut steps) = (0, 0);
        for statement in block {
            let span = self.evaluator.span(statement.span);
            self.evaluator.spend(STATEMENT_WORK, span)?;
            match &statement.kind {
                _ if statement.broken => {
                    self.has_shape = false;
                    self.reject(Fault::SILENT);
                }
                StatementKind::Step(_) if is_graph => {
                    let help = "write it as an arc, or move the steps to a strategy and call that: `a -> b do NAME()`";
                    self.misplaced(statement, "a step cannot stand among nodes and arcs", help);
                    self.has_shape = false;
                    return Ok(());
                }
                StatementKind::Step(step) => {
                    steps += 1;
                    let (name, goal) = match &step.action {
                        ast::Action::Reach { name, goal } => (name.as_ref(), goal.as_slice()),
                        _ => (None, [].as_slice()),
                    };
                    let to = match name {
                        Some(name) => self.add_node(name.text.clone(), self.evaluator.span(name.span), goal),
                        None => self.add_node(format!("#{steps}"), span, goal),
                    };
                    self.add_arc(Some((std::mem::replace(&mut last, to), to)), step, span);
                }
                StatementKind::Arc(arc) if !running::has_modes(block) => {
                    let ends = [&arc.from, &arc.to].map(|name| self.node_named(name, has_unknown));
                    self.add_arc(ends[0].zip(ends[1]), &arc.step, span);
                }
                StatementKind::Allow(_) => {
                    let help = "put it in a step's `keep { }` or an arc's block, or at the top of the file";
                    self.misplaced(statement, "`allow` cannot stand between steps", help);
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn node_named(&mut self, name: &Name, may_be_lost: bool) -> Option<usize> {
        let found = self.nodes.get(&name.text).copied();
        if found.is_none() {
            let text = &name.text;
            let unknown = error(codes::UNKNOWN_NODE, format!("unknown node `{text}`"), self.evaluator.span(name.span));
            let known = self.graph.nodes.iter().map(|node| node.name.as_str());
            let unknown = match taskc_readers::closest(text, known) {
                Some(meant) => unknown.help(format!("did you mean `{meant}`?")),
                None => unknown.help(format!("declare it: `node {text} {{ ... }}`")),
            };
            self.has_shape = false;
            self.reject(if may_be_lost { Fault::SILENT } else { unknown.into() });
        }
        found
    }
}

fn non_negative(term: &Term, dimension: Dimension) -> Checked<f64> {
    let number = term.number(dimension)?;
    if number < 0.0 { Err(term.invalid("this cannot be negative").into()) } else { Ok(number) }
}

fn tolerances(term: &Term) -> Checked<Tolerance> {
    let mut tolerance = Tolerance::default();
    let mut seen: Vec<(Option<Dimension>, Span)> = Vec::new();
    for item in if let Value::List(items) = &term.value { items } else { std::slice::from_ref(term) } {
        let mut dimension = None;
        let value = item.positive_in(&mut dimension)?;
        let what = units::describe(dimension.unwrap_or_default());
        if let Some((_, first)) = seen.iter().find(|(other, _)| *other == dimension) {
            return Err(duplicate(format!("the tolerance for {what}"), item.span, *first).into());
        }
        seen.push((dimension, item.span));
        *match dimension.unwrap_or_default() {
            Dimension::LENGTH => &mut tolerance.length,
            Dimension::ANGLE => &mut tolerance.angle,
            Dimension::SPEED => &mut tolerance.speed,
            Dimension::FORCE => &mut tolerance.force,
            Dimension::TIME => &mut tolerance.time,
            _ => {
                let message = format!("expected a length, angle, speed, force or duration, found {what}");
                return Err(error(codes::DIMENSION, message, item.span).into());
            }
        } = value;
    }
    Ok(tolerance)
}
