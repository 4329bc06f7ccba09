//! Between offsets in bytes and the protocol's positions, whose columns count UTF-16 units.

use std::ops::Range;
use std::sync::Arc;

use tower_lsp::lsp_types::{self as lsp, Position};

pub struct Lines {
    pub text: Arc<str>,
    starts: Vec<usize>,
}

impl Lines {
    /// A line ends with `\n`, `\r\n` or `\r`.
    pub fn new(text: Arc<str>) -> Self {
        let lone_returns = text.match_indices('\r').filter(|(at, _)| !text[at + 1..].starts_with('\n'));
        let ends = text.match_indices('\n').chain(lone_returns);
        let mut starts: Vec<usize> = [0].into_iter().chain(ends.map(|(end, _)| end + 1)).collect();
        starts.sort_unstable();
        Self { text, starts }
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.starts.partition_point(|&start| start <= offset) - 1;
        Position::new(line as u32, self.text[self.starts[line]..offset].encode_utf16().count() as u32)
    }

    pub fn range(&self, range: Range<usize>) -> lsp::Range {
        lsp::Range::new(self.position(range.start), self.position(range.end))
    }

    /// A position past the end of its line, or of the text, means that end.
    pub fn offset(&self, position: Position) -> usize {
        let Some(&start) = self.starts.get(position.line as usize) else { return self.text.len() };

        let mut units = 0;
        for (length, character) in self.text[start..].char_indices() {
            units += character.len_utf16();
            if units > position.character as usize || matches!(character, '\n' | '\r') {
                return start + length;
            }
        }
        self.text.len()
    }

    pub fn offsets(&self, range: lsp::Range) -> Range<usize> {
        self.offset(range.start.min(range.end))..self.offset(range.end.max(range.start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_utf16_units_and_every_line_end_counts() {
        let lines = Lines::new("a😀é\r\nb\rc\n".into());
        for (offset, line, column) in [(0, 0, 0), (1, 0, 1), (5, 0, 3), (7, 0, 4), (9, 1, 0), (11, 2, 0), (13, 3, 0)] {
            assert_eq!(lines.position(offset), Position::new(line, column));
            assert_eq!(lines.offset(Position::new(line, column)), offset);
        }
        let clamped = [(0, 2), (0, 99), (9, 0)].map(|(line, column)| lines.offset(Position::new(line, column)));
        assert_eq!(clamped, [1, 7, 13]);
    }
}
