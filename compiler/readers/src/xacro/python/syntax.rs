//! The tree of an expression, and its parser.

use std::rc::Rc;

use pest::Parser;
use pest::iterators::Pair;

use super::number::{parse_float, parse_int};
use super::{Computed, Value};

/// The parser's stack holds this many nested brackets and operators that group to the right.
const DEEPEST: usize = 24;

#[derive(pest_derive::Parser)]
#[grammar = "xacro/python/grammar.pest"]
struct Python;

type Node<'a> = Pair<'a, Rule>;

/// Runs of operators are flat lists, so that a long sum makes no deep tree.
pub(crate) enum Expr {
    Constant(Value),
    Name(String),
    List(Vec<Expr>),
    Tuple(Vec<Expr>),
    Dict(Vec<(Expr, Expr)>),
    Comprehension { item: Box<Expr>, clauses: Vec<Clause>, is_list: bool },
    Lambda(Rc<Lambda>),
    Conditional { condition: Box<Expr>, then: Box<Expr>, otherwise: Box<Expr> },
    Or(Vec<Expr>),
    And(Vec<Expr>),
    Unary(Vec<String>, Box<Expr>),
    Binary(Box<Expr>, Vec<(String, Expr)>),
    Comparison(Box<Expr>, Vec<(String, Expr)>),
    Postfix(Box<Expr>, Vec<Suffix>),
}

pub(crate) struct Lambda {
    pub parameters: Vec<String>,
    pub body: Expr,
}

/// `for TARGET in SOURCE if CONDITION`
pub(crate) struct Clause {
    pub target: Target,
    pub source: Expr,
    pub conditions: Vec<Expr>,
}

pub(crate) enum Target {
    Name(String),
    Unpacked(Vec<Target>),
}

pub(crate) enum Suffix {
    Attribute(String),
    Call(Vec<Argument>),
    Index(Expr),
    /// Start, stop and step.
    Slice(Box<[Option<Expr>; 3]>),
}

pub(crate) enum Argument {
    Positional(Expr),
    Keyword(String, Expr),
    /// `*list`
    Positionals(Expr),
    /// `**dictionary`
    Keywords(Expr),
}

pub(super) fn parse(text: &str) -> Computed<Expr> {
    if nesting(text) > DEEPEST {
        return Err("this expression is nested too deeply".into());
    }

    let root = Python::parse(Rule::whole, text).ok().and_then(|mut nodes| nodes.next());
    items(root.ok_or_else(|| format!("`{}` is no expression that can be expanded here", text.trim()))?, false)
}

/// An upper bound on how deeply the parser will recurse.
fn nesting(text: &str) -> usize {
    let mut depth = 0_usize;
    let mut deepest = 0;
    let mut quote = None;
    let mut letters = text.chars();

    while let Some(letter) = letters.next() {
        match (quote, letter) {
            (Some(_), '\\') => drop(letters.next()),
            (Some(_), _) => quote = quote.filter(|&quote| quote != letter),
            (None, '\'' | '"') => quote = Some(letter),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth = depth.saturating_sub(1),
            (None, _) => {}
        }
        deepest = deepest.max(depth);
    }

    deepest + ["**", "else", "lambda"].iter().map(|word| text.matches(word).count()).sum::<usize>()
}

/// The children of `node`, without the words and commas that only separate them.
fn children(node: Node<'_>) -> Vec<Node<'_>> {
    use Rule::{and_word, comma, else_word, for_word, if_word, in_word, lambda_word, or_word};
    let separators = [and_word, comma, else_word, for_word, if_word, in_word, lambda_word, or_word];
    node.into_inner().filter(|child| !separators.contains(&child.as_rule())).collect()
}

fn has_comma(node: &Node) -> bool {
    node.clone().into_inner().any(|child| child.as_rule() == Rule::comma)
}

fn expressions(nodes: &[Node]) -> Computed<Vec<Expr>> {
    nodes.iter().map(expression).collect()
}

fn boxed(node: &Node) -> Computed<Box<Expr>> {
    expression(node).map(Box::new)
}

fn expression(node: &Node) -> Computed<Expr> {
    // Most levels of the grammar only pass their one child on.
    let mut node = node.clone();
    while !matches!(node.as_rule(), Rule::group | Rule::list | Rule::strings) && node.clone().into_inner().len() == 1 {
        node = node.into_inner().next().expect("one child");
    }

    let parts = children(node.clone());
    Ok(match (node.as_rule(), &parts[..]) {
        (Rule::number, _) => Expr::Constant(number(node.as_str())?),
        (Rule::name, _) => Expr::Name(node.as_str().to_owned()),
        (Rule::strings, _) => {
            let joined: Computed<String> = parts.iter().map(|part| string(part.as_str())).collect();
            Expr::Constant(joined?.into())
        }
        (Rule::group, []) => Expr::Tuple(Vec::new()),
        (Rule::list, []) => Expr::List(Vec::new()),
        (Rule::group | Rule::list, [inner]) => items(inner.clone(), node.as_rule() == Rule::list)?,
        (Rule::dict, _) => {
            let entries = parts.chunks_exact(2).map(|entry| Ok((expression(&entry[0])?, expression(&entry[1])?)));
            Expr::Dict(entries.collect::<Computed<_>>()?)
        }
        (Rule::lambda, [parameters @ .., body]) => {
            Expr::Lambda(Rc::new(Lambda { parameters: spellings(parameters), body: expression(body)? }))
        }
        (Rule::conditional, [then, condition, otherwise]) => {
            Expr::Conditional { condition: boxed(condition)?, then: boxed(then)?, otherwise: boxed(otherwise)? }
        }
        (Rule::disjunction, _) => Expr::Or(expressions(&parts)?),
        (Rule::conjunction, _) => Expr::And(expressions(&parts)?),
        (Rule::negation | Rule::signed, [signs @ .., operand]) => Expr::Unary(spellings(signs), boxed(operand)?),
        (Rule::postfix, [base, suffixes @ ..]) => {
            Expr::Postfix(boxed(base)?, suffixes.iter().map(suffix).collect::<Computed<_>>()?)
        }
        (Rule::comparison, [first, rest @ ..]) => Expr::Comparison(boxed(first)?, operations(rest)?),
        (_, [first, rest @ ..]) => Expr::Binary(boxed(first)?, operations(rest)?),
        (rule, []) => unreachable!("the grammar gives {rule:?} children"),
    })
}

fn spellings(nodes: &[Node]) -> Vec<String> {
    nodes.iter().map(|node| node.as_str().to_owned()).collect()
}

/// Operators, each with its right operand.
fn operations(nodes: &[Node]) -> Computed<Vec<(String, Expr)>> {
    let mut operations = Vec::new();
    for pair in nodes.chunks_exact(2) {
        let words: Vec<&str> = pair[0].as_str().split_whitespace().collect();
        operations.push((words.join(" "), expression(&pair[1])?));
    }
    Ok(operations)
}

/// What stands between brackets.
fn items(node: Node, is_list: bool) -> Computed<Expr> {
    let is_tuple = has_comma(&node);
    match &children(node)[..] {
        [item, clauses @ ..] if clauses.first().is_some_and(|first| first.as_rule() == Rule::clause) => {
            comprehension(item, clauses, is_list)
        }
        all if is_list => expressions(all).map(Expr::List),
        [only] if !is_tuple => expression(only),
        all => expressions(all).map(Expr::Tuple),
    }
}

fn comprehension(item: &Node, nodes: &[Node], is_list: bool) -> Computed<Expr> {
    let mut clauses = Vec::new();
    for node in nodes {
        let parts = children(node.clone());
        let conditions = expressions(&parts[2..])?;
        clauses.push(Clause { target: target(&parts[0]), source: expression(&parts[1])?, conditions });
    }
    Ok(Expr::Comprehension { item: boxed(item)?, clauses, is_list })
}

fn target(node: &Node) -> Target {
    match &children(node.clone())[..] {
        [] => Target::Name(node.as_str().to_owned()),
        [only] if !has_comma(node) => target(only),
        all => Target::Unpacked(all.iter().map(target).collect()),
    }
}

fn suffix(node: &Node) -> Computed<Suffix> {
    let parts = children(node.clone());
    match (node.as_rule(), &parts[..]) {
        (Rule::name, _) => Ok(Suffix::Attribute(node.as_str().to_owned())),
        (Rule::call, _) => parts.iter().map(argument).collect::<Computed<_>>().map(Suffix::Call),
        (_, [index]) if index.as_rule() != Rule::colon => expression(index).map(Suffix::Index),
        _ => {
            let mut bounds = [None, None, None];
            for (bound, nodes) in bounds.iter_mut().zip(parts.split(|part| part.as_rule() == Rule::colon)) {
                *bound = nodes.first().map(expression).transpose()?;
            }
            Ok(Suffix::Slice(Box::new(bounds)))
        }
    }
}

fn argument(node: &Node) -> Computed<Argument> {
    let value = |nodes: &[Node]| match nodes {
        [only] => expression(only),
        _ => comprehension(&nodes[0], &nodes[1..], false),
    };

    let parts = children(node.clone());
    Ok(match parts[0].as_rule() {
        Rule::label => Argument::Keyword(parts[0].as_str().to_owned(), value(&parts[1..])?),
        Rule::star => Argument::Positionals(value(&parts[1..])?),
        Rule::stars => Argument::Keywords(value(&parts[1..])?),
        _ => Argument::Positional(value(&parts)?),
    })
}

fn number(text: &str) -> Computed<Value> {
    let text = text.to_ascii_lowercase();
    let value = match text.get(..2) {
        Some("0x") => parse_int(&text, 16).map(Value::Int),
        Some("0o") => parse_int(&text, 8).map(Value::Int),
        Some("0b") => parse_int(&text, 2).map(Value::Int),
        _ if text.contains(['.', 'e']) => parse_float(&text).map(Value::Float),
        _ => parse_int(&text, 10).map(Value::Int),
    };
    value.ok_or_else(|| format!("the number `{text}` is malformed or too large"))
}

/// The text of a string literal, given with its prefix and quotes.
fn string(literal: &str) -> Computed<String> {
    let quoted = literal.trim_start_matches(char::is_alphabetic);
    let mut rest = &quoted[1..quoted.len() - 1];
    if literal.starts_with(['r', 'R']) {
        return Ok(rest.to_owned());
    }

    let mut text = String::new();
    while let Some((plain, escape)) = rest.split_once('\\') {
        let (letter, length) = unescape(escape).ok_or_else(|| format!("an escape in {literal} is not supported"))?;
        text.push_str(plain);
        text.push(letter);
        rest = &escape[length..];
    }
    Ok(text + rest)
}

/// The letter that a backslash before `text` stands for, and how many bytes of `text` belong to the escape.
fn unescape(text: &str) -> Option<(char, usize)> {
    let hexadecimal = |digits: usize| {
        let code = u32::from_str_radix(text.get(1..=digits)?, 16).ok()?;
        Some((char::from_u32(code)?, digits + 1))
    };

    match text.chars().next()? {
        'n' => Some(('\n', 1)),
        'r' => Some(('\r', 1)),
        't' => Some(('\t', 1)),
        same @ ('\\' | '\'' | '"') => Some((same, 1)),
        'x' => hexadecimal(2),
        'u' => hexadecimal(4),
        'U' => hexadecimal(8),
        '0'..='7' | 'a' | 'b' | 'f' | 'v' | 'N' | '\n' => None,
        // Python keeps the backslash of what is no escape.
        _ => Some(('\\', 0)),
    }
}
