//! The formatter's view of a text: its tokens and comments, each with what the grammar says of its place.

use std::collections::HashSet;
use std::ops::Range;

use crate::layout::Layout;
use crate::pairs::{Rule, match_rule, range_of};

pub(crate) struct Token<'a> {
    pub text: &'a str,
    /// How many line ends the source has between the last token and this one.
    pub line_ends: usize,
    pub starts_statement: bool,
    /// No space goes before it.
    pub is_tight: bool,
}

impl Token<'_> {
    pub fn is_comment(&self) -> bool {
        self.text.starts_with("//")
    }
}

/// The offsets of the tokens whose text does not tell their role, as that of a `-` or a `(` does not.
#[derive(Default)]
struct Roles {
    starts_statement: HashSet<usize>,
    no_space_before: HashSet<usize>,
    no_space_after: HashSet<usize>,
}

impl Roles {
    fn of(code: &str) -> Self {
        let mut roles = Self::default();
        for item in match_rule(Rule::file, code) {
            for pair in [item.clone()].into_iter().chain(item.into_inner().flatten()) {
                roles.add(pair.as_rule(), range_of(&pair));
            }
        }
        roles
    }

    fn add(&mut self, rule: Rule, range: Range<usize>) {
        match rule {
            Rule::top_statement | Rule::statement | Rule::kind_member | Rule::line => {
                self.starts_statement.insert(range.start);
            }
            Rule::arguments | Rule::parameters | Rule::fact_types => {
                self.no_space_before.insert(range.start);
            }
            Rule::negate => {
                self.no_space_after.insert(range.start);
            }
            // `m/s^2` has no space inside.
            Rule::unit => self.no_space_before.extend(range.skip(1)),
            _ => {}
        }
    }
}

/// Of a text without syntax errors. Semicolons are left out.
pub(crate) fn tokens(text: &str) -> Vec<Token<'_>> {
    let layout = Layout::of(text);
    let roles = Roles::of(&layout.code);

    let in_code = match_rule(Rule::tokens, &layout.code).filter(|token| token.as_str() != ";");
    let mut ranges: Vec<Range<usize>> = in_code.map(|token| range_of(&token)).collect();
    ranges.extend_from_slice(&layout.comments);
    ranges.sort_by_key(|range| range.start);

    let mut tokens = Vec::new();
    let mut previous = 0..0;
    for range in ranges {
        let own_text = &text[range.clone()];
        let is_tight = roles.no_space_before.contains(&range.start)
            || roles.no_space_after.contains(&previous.start)
            || matches!(own_text, "." | ".." | ":" | "°")
            || matches!(&text[previous.clone()], "." | "..");
        // The start of the text counts as a line end.
        let line_ends = text[previous.end..range.start].matches('\n').count() + usize::from(previous.is_empty());

        let starts_statement = roles.starts_statement.contains(&range.start);
        tokens.push(Token { text: own_text, line_ends, starts_statement, is_tight });
        previous = range;
    }
    tokens
}
