//! Parses a text one top-level statement at a time, and after an edit only the statements around it.
//!
//! The pieces before an edit are kept. From there it parses until it arrives at the start of an old piece in the
//! unchanged end of the text, and the pieces after that one are only moved.

use std::ops::Range;

use crate::ast::Tree;
use crate::build::Piece;
use crate::error::SyntaxError;
use crate::layout::Layout;

/// Texts are first compared in blocks of this many bytes, which is far faster than byte by byte.
const BLOCK: usize = 64;

/// The tree of `text`, and its errors in source order, at most one for each statement.
pub fn parse(text: &str) -> (Tree, Vec<SyntaxError>) {
    Parser::default().parse(text)
}

/// Remembers the last text, and gives the same results as [`parse`].
#[derive(Clone, Default)]
pub struct Parser {
    text: String,
    /// `text` as its [`Layout`] has it.
    code: String,
    pieces: Vec<Piece>,
}

impl Parser {
    /// A statement that the edit left alone is shared with the last tree.
    pub fn parse(&mut self, text: &str) -> (Tree, Vec<SyntaxError>) {
        let Layout { code, comments, too_deep } = Layout::of(text);
        self.update_pieces(text, &code, &comments);
        text.clone_into(&mut self.text);
        self.code = code;

        let mut errors: Vec<_> = self.pieces.iter().flat_map(|piece| piece.errors.clone()).chain(too_deep).collect();
        errors.sort_by_key(|error| error.span.start);
        errors.dedup_by_key(|error| error.span.start);

        let items = self.pieces.iter().filter_map(|piece| piece.item.clone()).collect();
        (Tree { items, comments }, errors)
    }

    fn update_pieces(&mut self, text: &str, code: &str, comments: &[Range<usize>]) {
        // A bracket changes how far-off line ends are read, so the code must be the same too.
        let same_head = common_prefix(&self.text, text).min(common_prefix(&self.code, code));
        let is_cut_short = code.len() != text.len() || self.code.len() != self.text.len();
        let same_tail =
            if is_cut_short { 0 } else { common_suffix(&self.text, text).min(common_suffix(&self.code, code)) };

        let kept = self.pieces.partition_point(|piece| lookahead_end(piece, &self.code) <= same_head);
        let mut old_pieces = self.pieces.split_off(kept).into_iter().peekable();
        // After the edit, a piece keeps its distance from the end of the text.
        let distance_from_end = |piece: &Piece| self.code.len() - piece.range.start;

        let mut offset = self.pieces.last().map_or(0, |piece| piece.range.end);
        let mut has_caught_up = false;
        loop {
            let remaining = code.len() - offset;
            while old_pieces.next_if(|old| distance_from_end(old) > remaining).is_some() {}
            let unchanged = old_pieces.next_if(|old| distance_from_end(old) == remaining && remaining < same_tail);
            let is_unchanged = unchanged.is_some();

            // An unclosed block takes in the next statement's documentation, so the piece before must be the same too.
            let piece = match unchanged {
                Some(old) if has_caught_up => Some(old.moved_to(offset)),
                _ => Piece::parse(text, code, comments, offset),
            };
            has_caught_up |= is_unchanged;

            let Some(piece) = piece else { break };
            offset = piece.range.end;
            self.pieces.push(piece);
        }
    }
}

/// To find where a statement ends, the grammar looks at most at the next line that has code.
fn lookahead_end(piece: &Piece, code: &str) -> usize {
    let line_end = |from: usize| code[from..].find('\n').map_or(code.len(), |length| from + length);
    let next_code = code.len() - code[line_end(piece.range.end)..].trim_start().len();
    line_end(next_code) + 1
}

/// In bytes.
fn common_prefix(old: &str, new: &str) -> usize {
    let blocks = old.as_bytes().chunks_exact(BLOCK).zip(new.as_bytes().chunks_exact(BLOCK));
    let in_blocks = BLOCK * blocks.take_while(|(old, new)| old == new).count();
    let rest = old.as_bytes().iter().zip(new.as_bytes()).skip(in_blocks);
    in_blocks + rest.take_while(|(old, new)| old == new).count()
}

/// In bytes.
fn common_suffix(old: &str, new: &str) -> usize {
    let blocks = old.as_bytes().rchunks_exact(BLOCK).zip(new.as_bytes().rchunks_exact(BLOCK));
    let in_blocks = BLOCK * blocks.take_while(|(old, new)| old == new).count();
    let rest = old.as_bytes().iter().rev().zip(new.as_bytes().iter().rev()).skip(in_blocks);
    in_blocks + rest.take_while(|(old, new)| old == new).count()
}
