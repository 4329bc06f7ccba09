//! The formatter. It changes only the space between tokens, semicolons and trailing commas, so it keeps the
//! meaning, and every comment stays after the token that it followed.

use crate::error::SyntaxError;
use crate::parser::parse;
use crate::printer::{Doc, print};
use crate::tokens::{Token, tokens};

/// `text` in the standard layout, or its syntax errors.
pub fn format(text: &str) -> Result<String, Vec<SyntaxError>> {
    let (_, errors) = parse(text);
    if !errors.is_empty() {
        return Err(errors);
    }

    let tokens = tokens(text);
    let mut docs = Formatter { tokens: &tokens, next: 0 }.statements();
    docs.push(Doc::Line);
    Ok(print(&docs).trim_start().to_owned())
}

/// Turns tokens into a document for the printer, by recursive descent over brackets and braces.
struct Formatter<'t, 'a> {
    tokens: &'t [Token<'a>],
    next: usize,
}

impl<'t, 'a> Formatter<'t, 'a> {
    fn peek(&self) -> Option<&'t Token<'a>> {
        self.tokens.get(self.next)
    }

    fn take(&mut self) -> Option<&'t Token<'a>> {
        self.take_if(|_| true)
    }

    fn take_if(&mut self, is_wanted: impl Fn(&Token) -> bool) -> Option<&'t Token<'a>> {
        let token = self.peek().filter(|token| is_wanted(token))?;
        self.next += 1;
        Some(token)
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

            // Blank lines between statements become one.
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

            // A clause such as `takes` may follow the block.
            if self.continuation().is_none() {
                return;
            }
            let has_comments = self.comments(docs);
            docs.push(if has_comments { Doc::Line } else { Doc::Text(" ") });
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
        // The stretches between the places where it may break. Each but the first begins with its break.
        let mut lines = Vec::new();
        let mut line = Vec::new();

        while let Some(token) = self.take() {
            line.push(if matches!(token.text, "(" | "[") { self.list(token) } else { Doc::Text(token.text) });
            let Some(next) = self.continuation() else { break };
            if next.text == "{" || (in_list && next.text == ",") {
                break;
            }

            let mut next_line = Vec::new();
            if self.comments(&mut next_line) {
                next_line.push(Doc::Line);
            } else if matches!(token.text, "and" | "or") {
                next_line.push(Doc::Break(" "));
            }

            if !next_line.is_empty() {
                lines.push(std::mem::replace(&mut line, next_line));
            } else if !next.is_tight && next.text != "," {
                line.push(Doc::Text(" "));
            }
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
        let mut has_comments = self.comments(&mut inner);
        let starts_with_list = self.peek().is_some_and(|token| token.text == "[");

        let mut item_count = 0;
        while self.continuation().is_some() {
            inner.push(Doc::Break(if item_count == 0 { "" } else { " " }));
            inner.push(self.phrase(true));
            item_count += 1;

            // Round brackets that merely group take no comma. Those of a call are tight.
            let may_end_in_comma = item_count > 1 || opener.text == "[" || opener.is_tight;
            has_comments |= self.item_end(&mut inner, may_end_in_comma);
        }
        let closer = self.take().map_or("", |closer| closer.text);

        if item_count == 1 && starts_with_list && !has_comments {
            // In `hull([...])` the inner list does the breaking.
            let only_item = inner.swap_remove(1);
            return Doc::Group(vec![Doc::Text(opener.text), only_item, Doc::Text(closer)]);
        }

        let mut docs = vec![Doc::Text(opener.text), Doc::Indent(inner)];
        if item_count > 0 || has_comments {
            docs.push(Doc::Break(""));
        }
        docs.push(Doc::Text(closer));
        Doc::Group(docs)
    }

    /// Adds the comma after an item, and then the comments on both sides of that. Says whether there were any.
    fn item_end(&mut self, docs: &mut Vec<Doc<'a>>, may_end_in_comma: bool) -> bool {
        let mut comments = Vec::new();
        let has_comments_before = self.comments(&mut comments);

        self.take_if(|token| token.text == ",");
        if self.continuation().is_some() {
            docs.push(Doc::Text(","));
        } else if may_end_in_comma {
            docs.push(Doc::TrailingComma);
        }

        // The comma has moved before these comments, so only the first can share its line.
        if has_comments_before && let Some(second) = self.take_if(|token| token.is_comment()) {
            comments.extend([Doc::Line, Doc::Text(second.text)]);
        }
        let has_comments_after = self.comments(&mut comments);

        docs.append(&mut comments);
        has_comments_before || has_comments_after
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
