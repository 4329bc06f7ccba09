//! Prepares a text for the grammar, keeping every offset: comments, and line ends inside brackets, become spaces.

use std::ops::Range;

use crate::error::SyntaxError;

/// Bounds the parser's recursion.
const MAX_BRACKET_DEPTH: usize = 48;
const BYTE_ORDER_MARK: char = '\u{feff}';

pub(crate) struct Layout {
    /// Stops short at brackets that nest too deeply.
    pub code: String,
    pub comments: Vec<Range<usize>>,
    pub too_deep: Option<SyntaxError>,
}

impl Layout {
    pub fn of(text: &str) -> Self {
        let mut code = text.as_bytes().to_vec();
        if text.starts_with(BYTE_ORDER_MARK) {
            code[..BYTE_ORDER_MARK.len_utf8()].fill(b' ');
        }

        let mut comments = Vec::new();
        let mut too_deep = None;
        // The offsets of the brackets and braces that are open, and of the line ends that still stand.
        let mut open: Vec<usize> = Vec::new();
        let mut line_ends = Vec::new();

        let mut at = 0;
        while at < code.len() {
            match code[at] {
                b'\n' => line_ends.push(at),
                b'"' => at = string_end(&code, at),
                b'/' if code.get(at + 1) == Some(&b'/') => {
                    let end = text[at..].find('\n').map_or(text.len(), |length| at + length);
                    comments.push(at..at + text[at..end].trim_end().len());
                    code[at..end].fill(b' ');
                }
                b'(' | b'[' | b'{' if open.len() == MAX_BRACKET_DEPTH => {
                    let message = format!("brackets nest more than {MAX_BRACKET_DEPTH} deep");
                    too_deep = Some(SyntaxError::new(message, at..at + 1).help("name an inner part with `let`"));
                    code.truncate(text[..open[0]].rfind('\n').unwrap_or(0));
                }
                b'(' | b'[' | b'{' => open.push(at),
                b')' | b']' => {
                    // An unclosed bracket keeps its line ends, so that it spoils only its own statement.
                    if let Some(start) = open.pop_if(|start| code[*start] != b'{') {
                        let first_inside = line_ends.partition_point(|&end| end < start);
                        for end in line_ends.drain(first_inside..) {
                            code[end] = b' ';
                        }
                    }
                }
                // It also ends the brackets that were left open in its block.
                b'}' => while open.pop().is_some_and(|start| code[start] != b'{') {},
                _ => {}
            }
            at += 1;
        }

        Self { code: String::from_utf8(code).expect("only whole characters were blanked"), comments, too_deep }
    }
}

/// The offset of the quote or line end that ends the string at `start`.
fn string_end(code: &[u8], start: usize) -> usize {
    let mut at = start + 1;
    while at < code.len() && !matches!(code[at], b'"' | b'\n') {
        let is_escape = code[at] == b'\\' && matches!(code.get(at + 1), Some(b'"' | b'\\'));
        at += if is_escape { 2 } else { 1 };
    }
    at
}
