//! Puts the grammar's recovery rules into words.

use std::ops::Range;

use crate::error::SyntaxError;
use crate::pairs::{Pair, Rule, range_of};
use crate::words::{KEYWORDS, RESERVED};

/// The keywords that begin no statement.
const CLAUSE_WORDS: [&str; 8] = ["keep", "takes", "when", "priority", "to", "on", "guide", "follow"];
const TWO_CHARACTER_TOKENS: [&str; 10] = ["->", "==", "<=", ">=", "!=", "&&", "||", "..", "+-", "/*"];
/// A shorter word is one edit away from a keyword by mere chance.
const SHORTEST_MISSPELLING: usize = 3;

/// The first error of a statement or line, leaving out those of the statements and lines inside it.
pub(crate) fn first_error(text: &str, parent: &Pair) -> Option<SyntaxError> {
    parent.clone().into_inner().find_map(|pair| match pair.as_rule() {
        Rule::statement | Rule::line | Rule::kind_member => None,
        _ => describe(text, &pair, parent).or_else(|| first_error(text, &pair)),
    })
}

/// `None` unless `pair` matches a recovery rule.
fn describe(text: &str, pair: &Pair, parent: &Pair) -> Option<SyntaxError> {
    let at = pair.as_span().start();
    let parent_start = parent.as_span().start();
    let expected = |what: &str| expected(text, pair, what);

    Some(match pair.as_rule() {
        Rule::junk if at == parent_start => unknown_statement(text, pair, parent.as_rule()),
        Rule::junk => expected("the end of the statement"),
        Rule::no_name if RESERVED.contains(&token_at(text, at)) => {
            let word = token_at(text, at);
            SyntaxError::new(format!("`{word}` is reserved, so it cannot be a name"), at..at + word.len())
        }
        Rule::no_name => expected("a name"),
        Rule::no_value => expected("a value"),
        Rule::no_equals => expected("`=`"),
        Rule::no_type => expected("a type").help("a type follows a colon, as in `item: Object`"),
        Rule::no_to => expected("`to`").help("write `attach OBJECT to FRAME`"),
        Rule::no_in => expected("`in`").help("write `choose NAME in grasps(hand, item)`, or in a region"),
        Rule::no_path => expected("a path in quotes").help("write `import \"cell.task\"`"),
        Rule::no_block if pair.as_str().is_empty() => expected("`{`"),
        Rule::no_block => expected("`{`").help("move the `{` up to the end of this line"),
        Rule::no_quote => SyntaxError::new("this string has no closing `\"`", range_of(parent)),
        Rule::bad_escape => SyntaxError::new("unknown escape in a string", range_of(pair))
            .help("write `\\\\` for a backslash and `\\\"` for a quote; paths may use `/`"),
        Rule::no_brace => unclosed(text, misaligned_block(text, parent).unwrap_or(parent_start)),
        Rule::no_bracket => {
            let closer = if parent.as_rule() == Rule::list { ']' } else { ')' };
            match next_code(pair) {
                None | Some('\n' | '{' | '}' | ';') => unclosed(text, parent_start),
                _ => expected(&format!("`,` or `{closer}`")),
            }
        }
        _ => return None,
    })
}

fn next_code(pair: &Pair) -> Option<char> {
    pair.get_input()[pair.as_span().start()..].chars().next()
}

fn expected(text: &str, pair: &Pair, what: &str) -> SyntaxError {
    let at = pair.as_span().start();
    if matches!(next_code(pair), None | Some('\n')) {
        // Point at the last character, which an editor can underline.
        let before = pair.get_input()[..at].trim_end();
        let last = before.char_indices().next_back().map_or(0, |(offset, _)| offset);
        return SyntaxError::new(format!("expected {what} before the end of the line"), last..before.len());
    }

    let token = token_at(text, at);
    let shown = match token.chars().next() {
        // One that cannot be seen is named by its code point.
        Some(odd) if odd.is_whitespace() || odd.escape_debug().len() > 2 => format!("U+{:04X}", u32::from(odd)),
        _ => format!("`{token}`"),
    };
    let error = SyntaxError::new(format!("expected {what}, found {shown}"), at..at + token.len());
    SyntaxError { help: intent(token, &text[at + token.len()..]).map(str::to_owned), ..error }
}

/// What someone who writes `token` before `rest` most likely meant.
fn intent(token: &str, rest: &str) -> Option<&'static str> {
    Some(match token {
        "<" => "write `<=`: a constraint includes its boundary",
        ">" => "write `>=`: a constraint includes its boundary",
        "=" => "write `==` to compare, and `name: value` for an argument or a setting",
        "!=" => "write `not a == b`",
        "!" => "write `not`",
        "&&" => "write `and`",
        "||" => "write `or`",
        "#" | "/*" => "a comment starts with `//`",
        "'" | "“" | "”" => "a string stands between plain double quotes",
        "−" | "–" => "write a plain `-`",
        "->" => "an arc joins two nodes: write `a -> b` and `b -> c` on lines of their own",
        "{" => "a step's path constraints follow `keep`; any other block opens on its statement's first line",
        "not" if rest.trim_start().starts_with("in") => "write `not feature in region`",
        "." if rest.starts_with(|next: char| next.is_ascii_digit()) => "a number starts with a digit, as in `0.5`",
        _ => return None,
    })
}

fn unknown_statement(text: &str, junk: &Pair, context: Rule) -> SyntaxError {
    let at = junk.as_span().start();
    let word = token_at(text, at);
    let (what, help) = match context {
        Rule::kind_member => return expected(text, junk, "`frame` or `joint`"),
        Rule::top_statement => ("a declaration", "a file holds robots, objects, definitions, strategies and tasks"),
        _ => ("a statement", "a setting is `name: value`; a constraint stands in the block of a step, node or arc"),
    };
    let error = expected(text, junk, what);

    let mut statement_words = KEYWORDS.iter().copied().filter(|keyword| !CLAUSE_WORDS.contains(keyword));
    match statement_words.find(|keyword| word.len() >= SHORTEST_MISSPELLING && strsim::osa_distance(word, keyword) <= 1)
    {
        Some(keyword) if keyword == word => error.help(format!("`{word}` stands at the top of a file")),
        Some(keyword) => error.help(format!("did you mean `{keyword}`?")),
        None if error.help.is_some() => error,
        None => error.help(help),
    }
}

fn unclosed(text: &str, at: usize) -> SyntaxError {
    let (opener, closer) = match text.as_bytes()[at] {
        b'(' => ('(', ')'),
        b'[' => ('[', ']'),
        _ => ('{', '}'),
    };
    SyntaxError::new(format!("this `{opener}` is never closed"), at..at + 1).help(format!("add the missing `{closer}`"))
}

/// An inner block that took its parent's `}`, to judge by the indentation.
fn misaligned_block(text: &str, outer: &Pair) -> Option<usize> {
    let indentation = |at: usize| {
        let line = &text[text[..at].rfind('\n').map_or(0, |end| end + 1)..at];
        line.len() - line.trim_start().len()
    };

    let blocks = outer.clone().into_inner().flatten().filter(|pair| pair.as_rule() == Rule::constraints);
    let mut ranges = blocks.filter(|block| block.as_str().contains('\n')).map(|block| range_of(&block));
    let is_misaligned = |range: &Range<usize>| {
        text[..range.end].ends_with('}') && indentation(range.end - 1) < indentation(range.start)
    };
    ranges.find(is_misaligned).map(|range| range.start)
}

/// The word, operator or character at `at`.
fn token_at(text: &str, at: usize) -> &str {
    let rest = &text[at..];
    if let Some(operator) = TWO_CHARACTER_TOKENS.into_iter().find(|operator| rest.starts_with(operator)) {
        return operator;
    }

    let word_length = rest.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(rest.len());
    let character_length = rest.chars().next().map_or(0, char::len_utf8);
    &rest[..word_length.max(character_length)]
}
