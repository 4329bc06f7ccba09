//! Turns the grammar's pairs into the tree.

mod expression;

use std::cell::{Cell, RefCell};
use std::ops::Range;

use crate::ast::*;
use crate::parser::Piece;
use crate::{Pair, Rule, SyntaxError, faults, range_of, run};

/// The piece that begins at the offset `start` of `text` and of its `code`, unless only space is left.
pub(crate) fn piece(text: &str, code: &str, comments: &[Range<usize>], start: usize) -> Option<Piece> {
    let pair = run(Rule::piece, &code[start..]).next()?;
    let (range, end) = (range_of(&pair), pair.as_span().end());
    let builder = Builder {
        whole: text,
        comments,
        start,
        origin: range.start,
        operators: Cell::new(0),
        errors: RefCell::default(),
    };
    let mut item = None;
    if pair.as_rule() == Rule::stray_brace {
        builder.report(SyntaxError::new("this `}` closes nothing", range));
    } else {
        item = Some(Item { range, statement: builder.statement(&pair).into() });
    }
    Some(Piece { range: 0..end, item, errors: builder.errors.into_inner() }.moved_to(start))
}

struct Builder<'a> {
    whole: &'a str,
    comments: &'a [Range<usize>],
    /// The offset in `whole` from which the pairs count.
    start: usize,
    /// Where the item starts.
    origin: usize,
    /// How many operators the enclosing expressions have.
    operators: Cell<usize>,
    errors: RefCell<Vec<SyntaxError>>,
}

fn children<'text>(pair: &Pair<'text>, rule: Rule) -> impl Iterator<Item = Pair<'text>> + use<'text> {
    pair.clone().into_inner().filter(move |child| child.as_rule() == rule)
}

fn child<'text>(pair: &Pair<'text>, rule: Rule) -> Option<Pair<'text>> {
    children(pair, rule).next()
}

fn keyword(pair: &Pair, rule: Rule) -> Keyword {
    let word = child(pair, rule).map(|word| word.as_str());
    Keyword::ALL.into_iter().find(|keyword| Some(keyword.text()) == word).unwrap_or(Keyword::Let)
}

impl Builder<'_> {
    fn report(&self, error: SyntaxError) {
        self.errors.borrow_mut().push(error);
    }

    /// Reports the statement's first error, and says whether it has one.
    fn is_broken(&self, statement: &Pair) -> bool {
        faults::first(&self.whole[self.start..], statement).map(|error| self.report(error)).is_some()
    }

    fn span(&self, pair: &Pair) -> Span {
        let range = range_of(pair);
        Span { start: (range.start - self.origin) as u32, end: (range.end - self.origin) as u32 }
    }

    fn statement(&self, pair: &Pair) -> Statement {
        let mut broken = self.is_broken(pair);
        let kind =
            pair.clone().into_inner().next().map_or(StatementKind::Unknown, |form| self.form(&form, &mut broken));
        Statement { kind, docs: self.docs(self.start + pair.as_span().start()), broken, span: self.span(pair) }
    }

    fn form(&self, form: &Pair, broken: &mut bool) -> StatementKind {
        let name = self.name_in(form, 0);
        match form.as_rule() {
            Rule::import => {
                let library = child(form, Rule::library).map(|path| Name {
                    text: format!("std:{}", path.as_str().get(4..).unwrap_or_default()),
                    span: self.span(&path),
                });
                StatementKind::Import(
                    child(form, Rule::string).map(|path| self.name(&path)).or(library).unwrap_or_default(),
                )
            }
            Rule::kind => {
                let mut members = Vec::new();
                for member in children(form, Rule::kind_block).flat_map(|block| children(&block, Rule::kind_member)) {
                    *broken |= self.is_broken(&member);
                    members.push((keyword(&member, Rule::member_word), self.name_in(&member, 0)));
                }
                StatementKind::Kind(Kind { name, members })
            }
            Rule::robot => StatementKind::Robot(Robot { name, model: self.value_in(form), block: self.block(form) }),
            Rule::object => {
                let kinds = children(form, Rule::kinds).flat_map(|kinds| children(&kinds, Rule::name));
                StatementKind::Object(Object {
                    name,
                    kinds: kinds.map(|kind| self.name(&kind)).collect(),
                    solid: self.values_in(form).next(),
                    placement: child(form, Rule::placement).map(|placement| self.value_in(&placement)),
                    block: self.block(form),
                })
            }
            Rule::strategy => StatementKind::Strategy(Strategy {
                word: StrategyWord::ALL
                    .into_iter()
                    .find(|word| form.as_str().starts_with(word.text()))
                    .unwrap_or(StrategyWord::Strategy),
                name,
                parameters: self.parameters(form),
                block: self.block(form),
            }),
            Rule::definition => StatementKind::Definition(Definition {
                keyword: keyword(form, Rule::definition_word),
                name,
                parameters: self.parameters(form),
                value: self.value_in(form),
            }),
            Rule::setting => StatementKind::Setting(Setting { name, value: self.value_in(form) }),
            Rule::allow => StatementKind::Allow(self.value_in(form)),
            Rule::node => StatementKind::Node(Node { name, lines: self.lines_in(form) }),
            Rule::arc => {
                let step = self.step(form, broken);
                StatementKind::Arc(Box::new(Arc { from: name, to: self.name_in(form, 1), step }))
            }
            Rule::step => StatementKind::Step(Box::new(self.step(form, broken))),
            Rule::fact => {
                let parameter = |pair: Pair| match (self.name_in(&pair, 0), pair.as_str().contains(':')) {
                    (name, true) => Parameter { name, type_name: self.name_in(&pair, 1) },
                    (type_name, false) => Parameter { name: Name::default(), type_name },
                };
                let types = children(form, Rule::fact_types).flat_map(|types| children(&types, Rule::fact_type));
                StatementKind::Fact(Fact { name, parameters: types.map(parameter).collect() })
            }
            Rule::contract => {
                let word = ClauseWord::ALL.into_iter().find(|word| form.as_str().starts_with(word.text()));
                StatementKind::Clause(Clause {
                    word: word.unwrap_or(ClauseWord::Using),
                    values: self.values_in(form).collect(),
                })
            }
            Rule::choose => StatementKind::Choose(Choose { name, among: self.value_in(form) }),
            Rule::mode => StatementKind::Mode(Node { name, lines: self.lines_in(form) }),
            Rule::goal => StatementKind::Goal(self.lines_in(form)),
            _ => StatementKind::Unknown,
        }
    }

    /// The `///` comments that have lines of their own directly above `start`.
    fn docs(&self, mut start: usize) -> String {
        let above = &self.comments[..self.comments.partition_point(|comment| comment.end <= start)];
        let mut lines = Vec::new();
        for comment in above.iter().rev() {
            let Some(line) = self.whole[comment.clone()].strip_prefix("///") else { break };
            let before = self.whole[..comment.start].trim_end_matches([' ', '\t', '\u{feff}']);
            let between = self.whole[comment.end..start].trim_matches([' ', '\t', '\r']);
            if between != "\n" || !(before.is_empty() || before.ends_with('\n')) {
                break;
            }
            lines.push(line.strip_prefix(' ').unwrap_or(line));
            start = comment.start;
        }
        lines.reverse();
        lines.join("\n")
    }

    fn block(&self, form: &Pair) -> Vec<Statement> {
        let statements = children(form, Rule::block).flat_map(|block| children(&block, Rule::statement));
        statements.map(|statement| self.statement(&statement)).collect()
    }

    fn parameters(&self, form: &Pair) -> Vec<Parameter> {
        children(form, Rule::parameters)
            .flat_map(|list| children(&list, Rule::parameter))
            .map(|parameter| Parameter { name: self.name_in(&parameter, 0), type_name: self.name_in(&parameter, 1) })
            .collect()
    }

    fn step(&self, form: &Pair, broken: &mut bool) -> Step {
        let mut step = Step { action: Action::Move, keep: Vec::new(), takes: None };
        let mut seen = Vec::new();
        for clause in form.clone().into_inner() {
            let mut fault = None;
            let what = match clause.as_rule() {
                Rule::name | Rule::no_name => continue,
                Rule::keep => {
                    step.keep = self.lines_in(&clause);
                    "block of constraints"
                }
                Rule::constraints => {
                    step.keep = self.lines(&clause);
                    "block of constraints"
                }
                Rule::takes => {
                    step.takes = Some(self.value_in(&clause));
                    "`takes`"
                }
                Rule::priority => {
                    match &mut step.action {
                        Action::When { priority, .. } => *priority = Some(self.value_in(&clause)),
                        _ => fault = Some("`priority` must follow a `when` condition".to_owned()),
                    }
                    "`priority`"
                }
                _ => {
                    step.action = self.action(&clause);
                    "action or condition"
                }
            };
            if seen.contains(&what) {
                fault = Some(format!("a step or arc has only one {what}"));
            } else {
                seen.push(what);
            }
            if let Some(message) = fault.filter(|_| !*broken) {
                self.report(SyntaxError::new(message, range_of(&clause)));
                *broken = true;
            }
        }
        step
    }

    fn action(&self, pair: &Pair) -> Action {
        let mut values = self.values_in(pair);
        let (first, second) = (values.next().unwrap_or_default(), values.next());
        match pair.as_rule() {
            Rule::call => Action::Do(first),
            Rule::attach => Action::Attach { object: first, to: second.unwrap_or_default() },
            Rule::detach => Action::Detach(first),
            Rule::open => Action::Open(first),
            Rule::close => Action::Close { gripper: first, on: second },
            Rule::wait => Action::Wait(first),
            Rule::when => Action::When { condition: first, priority: None },
            _ => {
                Action::Reach { name: child(pair, Rule::name).map(|name| self.name(&name)), goal: self.lines_in(pair) }
            }
        }
    }

    fn lines_in(&self, pair: &Pair) -> Vec<Line> {
        child(pair, Rule::constraints).map(|block| self.lines(&block)).unwrap_or_default()
    }

    fn lines(&self, block: &Pair) -> Vec<Line> {
        let line = |line: Pair| {
            let (kind, form) = match (child(&line, Rule::allow), child(&line, Rule::guide)) {
                (Some(allow), _) => (LineKind::Allow, allow),
                (_, Some(guide)) if guide.as_str().starts_with("follow") => (LineKind::Follow, guide),
                (_, Some(guide)) => (LineKind::Guide, guide),
                _ => (LineKind::Constraint, line.clone()),
            };
            Line { kind, value: self.value_in(&form), broken: self.is_broken(&line) }
        };
        children(block, Rule::line).map(line).collect()
    }

    /// A name, or a string that stands for one.
    fn name(&self, pair: &Pair) -> Name {
        let text = if pair.as_rule() == Rule::string { unquote(pair.as_str()) } else { pair.as_str().to_owned() };
        Name { text, span: self.span(pair) }
    }

    fn name_in(&self, pair: &Pair, index: usize) -> Name {
        let mut names = pair.clone().into_inner().filter(|child| matches!(child.as_rule(), Rule::name | Rule::no_name));
        names.nth(index).map(|name| self.name(&name)).unwrap_or_default()
    }

    fn values_in(&self, pair: &Pair) -> impl Iterator<Item = Expr> {
        children(pair, Rule::expression).map(|expression| self.expression(expression))
    }

    fn value_in(&self, pair: &Pair) -> Expr {
        self.values_in(pair).next().unwrap_or_default()
    }
}

fn unquote(literal: &str) -> String {
    let mut characters = literal.chars().skip(1);
    let mut text = String::new();
    while let Some(character) = characters.next().filter(|&character| character != '"') {
        text.extend(if character == '\\' { characters.next() } else { Some(character) });
    }
    text
}
