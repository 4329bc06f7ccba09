//! The parser that pest generates from `task.pest`, and helpers for its pairs: the matches of its rules.

use std::ops::Range;

use pest::Parser as _;

#[derive(pest_derive::Parser)]
#[grammar = "task.pest"]
pub(crate) struct Grammar;

pub(crate) type Pair<'text> = pest::iterators::Pair<'text, Rule>;

/// The children of `rule`, one of those that match every text.
pub(crate) fn match_rule(rule: Rule, text: &str) -> impl Iterator<Item = Pair<'_>> {
    Grammar::parse(rule, text).into_iter().flatten().flat_map(Pair::into_inner)
}

/// Without the space at its end.
pub(crate) fn range_of(pair: &Pair) -> Range<usize> {
    let start = pair.as_span().start();
    start..start + pair.as_str().trim_end().len()
}

pub(crate) fn children<'text>(pair: &Pair<'text>, rule: Rule) -> impl Iterator<Item = Pair<'text>> + use<'text> {
    pair.clone().into_inner().filter(move |child| child.as_rule() == rule)
}

pub(crate) fn child<'text>(pair: &Pair<'text>, rule: Rule) -> Option<Pair<'text>> {
    children(pair, rule).next()
}

/// The matches of `item_rule` in the child of `pair` that matches `list_rule`.
pub(crate) fn list_items<'text>(
    pair: &Pair<'text>,
    list_rule: Rule,
    item_rule: Rule,
) -> impl Iterator<Item = Pair<'text>> + use<'text> {
    children(pair, list_rule).flat_map(move |list| children(&list, item_rule))
}
