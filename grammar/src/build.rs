//! Turns the grammar's pairs into the tree.

mod expression;

use std::cell::{Cell, RefCell};
use std::ops::Range;

use crate::ast::*;
use crate::error::SyntaxError;
use crate::faults;
use crate::pairs::{Pair, Rule, child, children, list_items, match_rule, range_of};
use crate::words::unquoted;

/// A statement or a stray brace, with the space and comments before it. Pieces follow each other without gaps.
#[derive(Clone)]
pub(crate) struct Piece {
    pub range: Range<usize>,
    pub item: Option<Item>,
    pub errors: Vec<SyntaxError>,
}

impl Piece {
    /// The one that begins at the offset `start` of `text` and of its `code`, unless only space is left.
    pub fn parse(text: &str, code: &str, comments: &[Range<usize>], start: usize) -> Option<Self> {
        let pair = match_rule(Rule::piece, &code[start..]).next()?;
        let range = range_of(&pair);
        let builder = Builder {
            text,
            comments,
            piece_start: start,
            item_start: range.start,
            open_operators: Cell::new(0),
            errors: RefCell::default(),
        };

        let item = if pair.as_rule() == Rule::stray_brace {
            builder.report(SyntaxError::new("this `}` closes nothing", range));
            None
        } else {
            Some(Item { range, statement: builder.statement(&pair).into() })
        };
        Some(Self { range: 0..pair.as_span().end(), item, errors: builder.errors.into_inner() }.moved_to(start))
    }

    pub fn moved_to(mut self, new_start: usize) -> Self {
        let old_start = self.range.start;
        let shift = |range: &mut Range<usize>| {
            *range = range.start - old_start + new_start..range.end - old_start + new_start;
        };

        shift(&mut self.range);
        if let Some(item) = &mut self.item {
            shift(&mut item.range);
        }
        for error in &mut self.errors {
            shift(&mut error.span);
        }
        self
    }
}

struct Builder<'a> {
    text: &'a str,
    comments: &'a [Range<usize>],
    /// The offset in `text` from which the pairs count.
    piece_start: usize,
    /// The offset in the piece from which the tree's spans count.
    item_start: usize,
    /// How many operators the enclosing expressions have.
    open_operators: Cell<usize>,
    errors: RefCell<Vec<SyntaxError>>,
}

/// The keyword that the child `rule` of `pair` spells.
fn keyword(pair: &Pair, rule: Rule) -> Keyword {
    let word = child(pair, rule).map(|word| word.as_str());
    Keyword::ALL.into_iter().find(|keyword| Some(keyword.text()) == word).unwrap_or(Keyword::Let)
}

/// What a clause gives its step, which may have each only once. It is in words for a message.
fn clause_role(rule: Rule) -> &'static str {
    match rule {
        Rule::keep | Rule::constraints => "block of constraints",
        Rule::takes => "`takes`",
        Rule::priority => "`priority`",
        _ => "action or condition",
    }
}

impl Builder<'_> {
    fn report(&self, error: SyntaxError) {
        self.errors.borrow_mut().push(error);
    }

    /// Reports the statement's first error, and says whether it has one.
    fn report_first_error(&self, statement: &Pair) -> bool {
        let Some(error) = faults::first_error(&self.text[self.piece_start..], statement) else { return false };
        self.report(error);
        true
    }

    fn span(&self, pair: &Pair) -> Span {
        let range = range_of(pair);
        Span { start: (range.start - self.item_start) as u32, end: (range.end - self.item_start) as u32 }
    }

    fn statement(&self, pair: &Pair) -> Statement {
        let mut broken = self.report_first_error(pair);
        let kind = match pair.clone().into_inner().next() {
            Some(form) => self.statement_kind(&form, &mut broken),
            None => StatementKind::Unknown,
        };
        Statement { kind, docs: self.docs(self.piece_start + pair.as_span().start()), broken, span: self.span(pair) }
    }

    /// `form` is the statement without the junk after it. Sets `broken` if it finds an error of its own.
    fn statement_kind(&self, form: &Pair, broken: &mut bool) -> StatementKind {
        let name = self.name_in(form, 0);
        match form.as_rule() {
            Rule::import => StatementKind::Import(self.import_path(form)),
            Rule::kind => StatementKind::Kind(Kind { name, members: self.kind_members(form, broken) }),
            Rule::robot => StatementKind::Robot(Robot { name, model: self.value_in(form), block: self.block(form) }),
            Rule::object => StatementKind::Object(Object {
                name,
                kinds: list_items(form, Rule::kinds, Rule::name).map(|kind| self.name(&kind)).collect(),
                solid: self.values_in(form).next(),
                placement: child(form, Rule::placement).map(|placement| self.value_in(&placement)),
                block: self.block(form),
            }),
            Rule::strategy => {
                let word = StrategyWord::ALL.into_iter().find(|word| form.as_str().starts_with(word.text()));
                StatementKind::Strategy(Strategy {
                    word: word.unwrap_or(StrategyWord::Strategy),
                    name,
                    parameters: self.parameters(form),
                    block: self.block(form),
                })
            }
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
                let parameters = list_items(form, Rule::fact_types, Rule::fact_type);
                StatementKind::Fact(Fact {
                    name,
                    parameters: parameters.map(|pair| self.fact_parameter(&pair)).collect(),
                })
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

    fn import_path(&self, import: &Pair) -> Name {
        if let Some(path) = child(import, Rule::string) {
            self.name(&path)
        } else if let Some(path) = child(import, Rule::library) {
            let module = path.as_str().strip_prefix("std.").unwrap_or_default();
            Name { text: format!("std:{module}"), span: self.span(&path) }
        } else {
            Name::default()
        }
    }

    /// A member has no flag of its own, so its error breaks the kind.
    fn kind_members(&self, kind: &Pair, broken: &mut bool) -> Vec<(Keyword, Name)> {
        let mut members = Vec::new();
        for member in list_items(kind, Rule::kind_block, Rule::kind_member) {
            *broken |= self.report_first_error(&member);
            members.push((keyword(&member, Rule::member_word), self.name_in(&member, 0)));
        }
        members
    }

    /// The `///` comments that have lines of their own directly above `start`.
    fn docs(&self, mut start: usize) -> String {
        let above = &self.comments[..self.comments.partition_point(|comment| comment.end <= start)];

        let mut lines = Vec::new();
        for comment in above.iter().rev() {
            let Some(line) = self.text[comment.clone()].strip_prefix("///") else { break };
            let before = self.text[..comment.start].trim_end_matches([' ', '\t', '\u{feff}']);
            let has_own_line = before.is_empty() || before.ends_with('\n');
            let is_directly_above = self.text[comment.end..start].trim_matches([' ', '\t', '\r']) == "\n";
            if !(has_own_line && is_directly_above) {
                break;
            }
            lines.push(line.strip_prefix(' ').unwrap_or(line));
            start = comment.start;
        }

        lines.reverse();
        lines.join("\n")
    }

    fn block(&self, form: &Pair) -> Vec<Statement> {
        list_items(form, Rule::block, Rule::statement).map(|statement| self.statement(&statement)).collect()
    }

    fn parameters(&self, form: &Pair) -> Vec<Parameter> {
        list_items(form, Rule::parameters, Rule::parameter).map(|parameter| self.parameter(&parameter)).collect()
    }

    fn parameter(&self, pair: &Pair) -> Parameter {
        Parameter { name: self.name_in(pair, 0), type_name: self.name_in(pair, 1) }
    }

    /// It may be a type alone.
    fn fact_parameter(&self, pair: &Pair) -> Parameter {
        if pair.as_str().contains(':') {
            self.parameter(pair)
        } else {
            Parameter { name: Name::default(), type_name: self.name_in(pair, 0) }
        }
    }

    /// The grammar takes clauses in any number and order, so that a wrong one gets a message of its own here.
    fn step(&self, form: &Pair, broken: &mut bool) -> Step {
        let mut step = Step { action: Action::Move, keep: Vec::new(), takes: None };
        let mut roles = Vec::new();

        for clause in form.clone().into_inner() {
            let mut fault = None;
            match clause.as_rule() {
                // The ends of an arc.
                Rule::name | Rule::no_name => continue,
                Rule::keep => step.keep = self.lines_in(&clause),
                Rule::constraints => step.keep = self.lines(&clause),
                Rule::takes => step.takes = Some(self.value_in(&clause)),
                Rule::priority => match &mut step.action {
                    Action::When { priority, .. } => *priority = Some(self.value_in(&clause)),
                    _ => fault = Some("`priority` must follow a `when` condition".to_owned()),
                },
                _ => step.action = self.action(&clause),
            }

            let role = clause_role(clause.as_rule());
            if roles.contains(&role) {
                fault = Some(format!("a step or arc has only one {role}"));
            } else {
                roles.push(role);
            }

            if !*broken && let Some(message) = fault {
                self.report(SyntaxError::new(message, range_of(&clause)));
                *broken = true;
            }
        }
        step
    }

    fn action(&self, pair: &Pair) -> Action {
        let mut values = self.values_in(pair);
        let first = values.next().unwrap_or_default();
        let second = values.next();

        match pair.as_rule() {
            Rule::call => Action::Do(first),
            Rule::attach => Action::Attach { object: first, to: second.unwrap_or_default() },
            Rule::detach => Action::Detach(first),
            Rule::open => Action::Open(first),
            Rule::close => Action::Close { gripper: first, on: second },
            Rule::wait => Action::Wait(first),
            Rule::when => Action::When { condition: first, priority: None },
            _ => {
                let name = child(pair, Rule::name).map(|name| self.name(&name));
                Action::Reach { name, goal: self.lines_in(pair) }
            }
        }
    }

    fn lines_in(&self, pair: &Pair) -> Vec<Line> {
        child(pair, Rule::constraints).map(|block| self.lines(&block)).unwrap_or_default()
    }

    fn lines(&self, block: &Pair) -> Vec<Line> {
        children(block, Rule::line).map(|line| self.line(&line)).collect()
    }

    fn line(&self, line: &Pair) -> Line {
        let (kind, value) = if let Some(allow) = child(line, Rule::allow) {
            (LineKind::Allow, self.value_in(&allow))
        } else if let Some(guide) = child(line, Rule::guide) {
            let kind = if guide.as_str().starts_with("follow") { LineKind::Follow } else { LineKind::Guide };
            (kind, self.value_in(&guide))
        } else {
            (LineKind::Constraint, self.value_in(line))
        };
        Line { kind, value, broken: self.report_first_error(line) }
    }

    /// A name, or a string that stands for one.
    fn name(&self, pair: &Pair) -> Name {
        let text = if pair.as_rule() == Rule::string { unquoted(pair.as_str()) } else { pair.as_str().to_owned() };
        Name { text, span: self.span(pair) }
    }

    /// The name at `index` among the children of `pair`, counting those that are missing.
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
