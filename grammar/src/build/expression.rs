//! Turns the pairs of an expression into its tree.
//!
//! The grammar gives a flat list of operands and operators, which a Pratt parser groups by precedence
//! (Pratt, "Top down operator precedence", 1973).

use std::sync::LazyLock;

use pest::pratt_parser::{Assoc, Op, PrattParser};

use super::Builder;
use crate::ast::*;
use crate::error::SyntaxError;
use crate::pairs::{Pair, Rule, child, children, range_of};
use crate::words::unquoted;

/// Bounds an expression's depth: its operators and those of the expressions around it.
const MAX_OPERATORS: usize = 200;

/// The loosest first.
static PRECEDENCE: LazyLock<PrattParser<Rule>> = LazyLock::new(|| {
    let left = |rule| Op::infix(rule, Assoc::Left);
    PrattParser::new()
        .op(left(Rule::or))
        .op(left(Rule::and))
        .op(Op::prefix(Rule::not))
        .op(left(Rule::within) | left(Rule::equal) | left(Rule::at_most) | left(Rule::at_least))
        .op(left(Rule::at))
        .op(left(Rule::range) | left(Rule::around))
        .op(left(Rule::add) | left(Rule::subtract))
        .op(left(Rule::multiply) | left(Rule::divide))
        .op(Op::prefix(Rule::negate))
        .op(Op::postfix(Rule::arguments) | Op::postfix(Rule::field) | Op::postfix(Rule::unit))
});

impl Builder<'_> {
    pub(super) fn expression(&self, pair: Pair) -> Expr {
        let outer_operators = self.open_operators.get();
        let operators = outer_operators + pair.clone().into_inner().filter(|part| !is_operand(part.as_rule())).count();
        if operators > MAX_OPERATORS {
            let message = format!("this expression has more than {MAX_OPERATORS} operators");
            self.report(SyntaxError::new(message, range_of(&pair)).help("name parts of it with `let` or `constraint`"));
            return Expr { kind: ExprKind::Missing, span: self.span(&pair) };
        }

        self.open_operators.set(operators);
        let expression = self.group_by_precedence(pair);
        self.open_operators.set(outer_operators);
        expression
    }

    fn group_by_precedence(&self, pair: Pair) -> Expr {
        PRECEDENCE
            .map_primary(|primary| Expr { span: self.span(&primary), kind: self.primary(&primary) })
            .map_prefix(|operator, operand: Expr| {
                let kind = if operator.as_rule() == Rule::not { ExprKind::Not } else { ExprKind::Negate };
                Expr { span: self.span(&operator).to(operand.span), kind: kind(Box::new(operand)) }
            })
            .map_postfix(|operand, operator| Expr {
                span: operand.span.to(self.span(&operator)),
                kind: self.postfix(Box::new(operand), &operator),
            })
            .map_infix(|left, operator, right| Expr {
                span: left.span.to(right.span),
                kind: ExprKind::Binary(binary_operator(operator.as_rule()), Box::new([left, right])),
            })
            .parse(pair.into_inner())
    }

    fn primary(&self, pair: &Pair) -> ExprKind {
        match pair.as_rule() {
            Rule::number => pair.as_str().parse().map_or(ExprKind::Missing, ExprKind::Number),
            Rule::string => ExprKind::Text(unquoted(pair.as_str())),
            Rule::boolean => ExprKind::Boolean(pair.as_str() == "true"),
            Rule::name => ExprKind::Name(pair.as_str().to_owned()),
            Rule::list => ExprKind::List(self.values_in(pair).collect()),
            Rule::tuple => {
                let mut items: Vec<_> = self.values_in(pair).collect();
                if items.len() == 1 { ExprKind::Group(Box::new(items.remove(0))) } else { ExprKind::Tuple(items) }
            }
            _ => ExprKind::Missing,
        }
    }

    fn postfix(&self, operand: Box<Expr>, pair: &Pair) -> ExprKind {
        match pair.as_rule() {
            Rule::field => ExprKind::Field(operand, self.name_in(pair, 0)),
            Rule::arguments => ExprKind::Call(
                operand,
                children(pair, Rule::argument).map(|argument| self.argument(&argument)).collect(),
            ),
            _ => ExprKind::WithUnit(operand, self.unit(pair)),
        }
    }

    fn argument(&self, pair: &Pair) -> Argument {
        let label = child(pair, Rule::name).or_else(|| child(pair, Rule::string));
        Argument { label: label.map(|label| self.name(&label)), value: self.value_in(pair) }
    }

    fn unit(&self, pair: &Pair) -> Vec<UnitFactor> {
        let mut factors = Vec::new();
        let mut sign = 1;
        for part in pair.clone().into_inner() {
            let Some(name) = child(&part, Rule::unit_name) else {
                sign = if part.as_rule() == Rule::divide { -1 } else { 1 };
                continue;
            };
            // An exponent that overflows is for the compiler to refuse as too large.
            let power = child(&part, Rule::exponent).map_or(1, |power| power.as_str().parse().unwrap_or(i32::MAX));
            factors.push(UnitFactor { name: self.name(&name), power: power.saturating_mul(sign) });
        }
        factors
    }
}

fn is_operand(rule: Rule) -> bool {
    matches!(rule, Rule::number | Rule::string | Rule::boolean | Rule::name | Rule::tuple | Rule::list | Rule::no_value)
}

fn binary_operator(rule: Rule) -> Operator {
    match rule {
        Rule::or => Operator::Or,
        Rule::and => Operator::And,
        Rule::within => Operator::In,
        Rule::equal => Operator::Equal,
        Rule::at_most => Operator::AtMost,
        Rule::at_least => Operator::AtLeast,
        Rule::at => Operator::At,
        Rule::range => Operator::Range,
        Rule::around => Operator::Around,
        Rule::add => Operator::Add,
        Rule::subtract => Operator::Subtract,
        Rule::multiply => Operator::Multiply,
        _ => Operator::Divide,
    }
}
