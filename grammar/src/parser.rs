//! Parses a text one top-level statement at a time, and after an edit only the statements around it.

use std::ops::Range;

use crate::ast::{Item, Tree};
use crate::layout::Layout;
use crate::{SyntaxError, build};

/// Remembers the last text, and gives the same results as [`parse`](crate::parse).
#[derive(Clone, Default)]
pub struct Parser {
    text: String,
    code: String,
    pieces: Vec<Piece>,
}

/// A statement or a stray brace, with the space and comments before it. Pieces follow each other without gaps.
#[derive(Clone)]
pub(crate) struct Piece {
    pub range: Range<usize>,
    pub item: Option<Item>,
    pub errors: Vec<SyntaxError>,
}

impl Piece {
    pub fn moved_to(mut self, start: usize) -> Self {
        let origin = self.range.start;
        let ranges = self.errors.iter_mut().map(|error| &mut error.span).chain([&mut self.range]);
        for range in ranges.chain(self.item.iter_mut().map(|item| &mut item.range)) {
            *range = range.start - origin + start..range.end - origin + start;
        }
        self
    }

    /// To find where a statement ends, the grammar looks at most at the next line that has code.
    fn horizon(&self, code: &str) -> usize {
        let line_end = |from: usize| code[from..].find('\n').map_or(code.len(), |length| from + length);
        let next = code.len() - code[line_end(self.range.end)..].trim_start().len();
        line_end(next) + 1
    }
}

/// How many bytes two texts share at their start, and how many at their end.
fn shared(old: &str, new: &str) -> [usize; 2] {
    const BLOCK: usize = 64;
    let (old, new) = (old.as_bytes(), new.as_bytes());
    let same = |(a, b): &(&[u8], &[u8])| a == b;
    let head = BLOCK * old.chunks_exact(BLOCK).zip(new.chunks_exact(BLOCK)).take_while(same).count();
    let tail = BLOCK * old.rchunks_exact(BLOCK).zip(new.rchunks_exact(BLOCK)).take_while(same).count();
    let same = |(a, b): &(&u8, &u8)| a == b;
    [
        head + old.iter().zip(new).skip(head).take_while(same).count(),
        tail + old.iter().rev().zip(new.iter().rev()).skip(tail).take_while(same).count(),
    ]
}

impl Parser {
    /// A statement that the edit left alone is shared with the last tree.
    pub fn parse(&mut self, text: &str) -> (Tree, Vec<SyntaxError>) {
        let Layout { code, comments, too_deep } = Layout::of(text);
        // A bracket changes how far-off line ends are read, so the code must be the same too.
        let ([text_head, text_tail], [code_head, code_tail]) = (shared(&self.text, text), shared(&self.code, &code));
        let is_whole = code.len() == text.len() && self.code.len() == self.text.len();
        let (head, tail) = (text_head.min(code_head), if is_whole { text_tail.min(code_tail) } else { 0 });

        let kept = self.pieces.partition_point(|piece| piece.horizon(&self.code) <= head);
        let mut later = self.pieces.split_off(kept).into_iter().peekable();
        let to_end = |piece: &Piece| self.code.len() - piece.range.start;
        let mut at = self.pieces.last().map_or(0, |piece| piece.range.end);
        let mut has_caught_up = false;
        loop {
            while later.next_if(|piece| to_end(piece) > code.len() - at).is_some() {}
            let is_reusable = |piece: &Piece| to_end(piece) == code.len() - at && to_end(piece) < tail;
            let same = later.next_if(is_reusable).map(|piece| piece.moved_to(at));
            // An unclosed block takes in the next statement's documentation, so the piece before must be the same too.
            let piece = same.filter(|_| std::mem::replace(&mut has_caught_up, true));
            let Some(piece) = piece.or_else(|| build::piece(text, &code, &comments, at)) else { break };
            at = piece.range.end;
            self.pieces.push(piece);
        }

        let mut errors: Vec<_> = self.pieces.iter().flat_map(|piece| piece.errors.clone()).chain(too_deep).collect();
        errors.sort_by_key(|error| error.span.start);
        errors.dedup_by_key(|error| error.span.start);
        text.clone_into(&mut self.text);
        self.code = code;
        (Tree { items: self.pieces.iter().filter_map(|piece| piece.item.clone()).collect(), comments }, errors)
    }
}
