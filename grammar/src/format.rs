//! The formatter. It changes only the space between tokens, semicolons and trailing commas, so it keeps the
//! meaning, and every comment stays after the token that it followed.

use std::collections::HashSet;
use std::ops::Range;

use crate::layout::Layout;
use crate::printer::{Doc, print};
use crate::{Rule, SyntaxError, parse, range_of, run};

/// `text` in the standard layout, or its syntax errors.
pub fn format(text: &str) -> Result<String, Vec<SyntaxError>> {
    let (_, errors) = parse(text);
    if !errors.is_empty() {
        return Err(errors);
    }
    let tokens = tokens(text, &Layout::of(text));
    let mut docs = Formatter { tokens: &tokens, next: 0 }.statements();
    docs.push(Doc::Line);
    Ok(print(&docs).trim_start().to_owned())
}

struct Token<'a> {
    text: &'a str,
    /// How many line ends the source has between the last token and this one.
    line_ends: usize,
    starts_statement: bool,
    /// No space goes before it.
    tight: bool,
}

impl Token<'_> {
    fn is_comment(&self) -> bool {
        self.text.starts_with("//")
    }
}

fn tokens<'a>(text: &'a str, layout: &Layout) -> Vec<Token<'a>> {
    let (mut starts, mut tight_before, mut tight_after) = (HashSet::new(), HashSet::new(), HashSet::new());
    for pair in
        run(Rule::file, &layout.code).flat_map(|item| [item.clone()].into_iter().chain(item.into_inner().flatten()))
    {
        let range = range_of(&pair);
        match pair.as_rule() {
            Rule::top_statement | Rule::statement | Rule::kind_member | Rule::line => starts.extend([range.start]),
            Rule::arguments | Rule::parameters | Rule::fact_types => tight_before.extend([range.start]),
            Rule::negate => tight_after.extend([range.start]),
            Rule::unit => tight_before.extend(range.skip(1)),
            _ => {}
        }
    }
    let code = run(Rule::tokens, &layout.code).filter(|token| token.as_str() != ";").map(|token| range_of(&token));
    let mut ranges: Vec<Range<usize>> = code.chain(layout.comments.iter().cloned()).collect();
    ranges.sort_by_key(|range| range.start);
    let mut last = 0..0;
    let token = |range: Range<usize>| {
        let before = std::mem::replace(&mut last, range.clone());
        Token {
            text: &text[range.clone()],
            line_ends: text[before.end..range.start].matches('\n').count() + usize::from(before.is_empty()),
            starts_statement: starts.contains(&range.start),
            tight: tight_before.contains(&range.start)
                || tight_after.contains(&before.start)
                || matches!(&text[range], "." | ".." | ":" | "°")
                || matches!(&text[before], "." | ".."),
        }
    };
    ranges.into_iter().map(token).collect()
}

struct Formatter<'t, 'a> {
    tokens: &'t [Token<'a>],
    next: usize,
}

impl<'t, 'a> Formatter<'t, 'a> {
    fn peek(&self) -> Option<&'t Token<'a>> {
        self.tokens.get(self.next)
    }

    fn take_if(&mut self, wanted: impl Fn(&Token) -> bool) -> Option<&'t Token<'a>> {
        self.peek().filter(|token| wanted(token)).inspect(|_| self.next += 1)
    }

    /// The next token that is no comment, unless it ends the current statement or list item.
    fn continuation(&self) -> Option<&'t Token<'a>> {
        let token = self.tokens[self.next..].iter().find(|token| !token.is_comment())?;
        (!token.starts_statement && !matches!(token.text, "}" | ")" | "]")).then_some(token)
    }

    /// Adds the comments that come next, and says whether there were any.
    fn comments(&mut self, docs: &mut Vec<Doc<'a>>) -> bool {
        let start = self.next;
        while let Some(comment) = self.take_if(|token| token.is_comment()) {
            match comment.line_ends {
                0 => docs.push(Doc::Trailing(comment.text)),
                _ => docs.extend([Doc::Line, Doc::Text(comment.text)]),
            }
        }
        self.next > start
    }

    /// Statements and comments up to a `}`, each after a line end.
    fn statements(&mut self) -> Vec<Doc<'a>> {
        let mut docs = Vec::new();
        let mut is_first = true;
        while let Some(token) = self.peek().filter(|token| token.text != "}") {
            if token.is_comment() && token.line_ends == 0 {
                docs.push(Doc::Trailing(token.text));
                self.next += 1;
                continue;
            }
            if token.line_ends > 1 && !is_first {
                docs.push(Doc::Line);
            }
            docs.push(if is_first && token.line_ends == 0 { Doc::Break(" ") } else { Doc::Line });
            is_first = false;
            match self.take_if(|token| token.is_comment()) {
                Some(comment) => docs.push(Doc::Text(comment.text)),
                None => self.statement(&mut docs),
            }
        }
        docs
    }

    fn statement(&mut self, docs: &mut Vec<Doc<'a>>) {
        loop {
            docs.push(self.phrase(false));
            if self.take_if(|token| token.text == "{").is_some() {
                docs.extend([Doc::Text(" "), self.block()]);
            }
            if self.continuation().is_none() {
                return;
            }
            let interrupted = self.comments(docs);
            docs.push(if interrupted { Doc::Line } else { Doc::Text(" ") });
        }
    }

    /// A block stays on one line if it has one statement, which starts beside the `{` and fits.
    fn block(&mut self) -> Doc<'a> {
        let statements = self.statements();
        self.next += 1;
        if statements.is_empty() {
            return Doc::Text("{}");
        }
        Doc::Group(vec![Doc::Text("{"), Doc::Indent(statements), Doc::Break(" "), Doc::Text("}")])
    }

    /// Tokens up to a block, or the end of the statement or list item. It breaks after `and` and `or`.
    fn phrase(&mut self, in_list: bool) -> Doc<'a> {
        let mut lines = Vec::new();
        let mut line = Vec::new();
        while let Some(token) = self.take_if(|_| true) {
            line.push(if matches!(token.text, "(" | "[") { self.list(token) } else { Doc::Text(token.text) });
            let Some(next) = self.continuation().filter(|next| next.text != "{" && !(in_list && next.text == ","))
            else {
                break;
            };
            let mut separator = Vec::new();
            if self.comments(&mut separator) {
                separator.push(Doc::Line);
            } else if matches!(token.text, "and" | "or") {
                separator.push(Doc::Break(" "));
            } else {
                line.extend((!next.tight && next.text != ",").then_some(Doc::Text(" ")));
                continue;
            }
            lines.push(std::mem::replace(&mut line, separator));
        }
        lines.push(line);
        let mut lines = lines.into_iter().map(break_before_at);
        let mut docs = lines.next().unwrap_or_default();
        docs.push(Doc::Indent(lines.flatten().collect()));
        Doc::Group(docs)
    }

    /// What follows `opener`, on one line or with one item on each.
    fn list(&mut self, opener: &Token<'a>) -> Doc<'a> {
        let mut inner = Vec::new();
        let mut commented = self.comments(&mut inner);
        let (mut count, starts_with_list) = (0, self.peek().is_some_and(|token| token.text == "["));
        while self.continuation().is_some() {
            inner.push(Doc::Break(if count == 0 { "" } else { " " }));
            inner.push(self.phrase(true));
            count += 1;
            let mut comments = Vec::new();
            commented |= self.comments(&mut comments);
            self.take_if(|token| token.text == ",");
            if self.continuation().is_some() {
                inner.push(Doc::Text(","));
            } else if count > 1 || opener.text == "[" || opener.tight {
                inner.push(Doc::TrailingComma);
            }
            // The comma has moved before these comments, so only the first can share its line.
            if let Some(second) = self.take_if(|token| token.is_comment() && !comments.is_empty()) {
                comments.extend([Doc::Line, Doc::Text(second.text)]);
            }
            commented |= self.comments(&mut comments);
            inner.append(&mut comments);
        }
        let closer = self.take_if(|_| true).map_or("", |closer| closer.text);
        if count == 1 && starts_with_list && !commented {
            // In `hull([...])` the inner list does the breaking.
            return Doc::Group(vec![Doc::Text(opener.text), inner.swap_remove(1), Doc::Text(closer)]);
        }
        let mut docs = vec![Doc::Text(opener.text), Doc::Indent(inner)];
        docs.extend((count > 0 || commented).then_some(Doc::Break("")));
        docs.push(Doc::Text(closer));
        Doc::Group(docs)
    }
}

/// Lets `at pose(...)` move to a line of its own, which reads better than breaking its arguments.
fn break_before_at(mut line: Vec<Doc>) -> Vec<Doc> {
    let is_placement =
        |docs: &[Doc]| matches!(docs, [Doc::Text(" "), Doc::Text("at"), Doc::Text(" "), _, Doc::Group(_)]);
    if let Some(space) = line.windows(5).position(is_placement) {
        let mut placement = line.split_off(space);
        placement[0] = Doc::Break(" ");
        line.push(Doc::Group(vec![Doc::Indent(placement)]));
    }
    line
}
