//! The text around a diagnostic's labels, from any number of files, as the one source that miette expects.

use std::ops::Range;

use miette::{LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan, SpanContents};
use taskc_ir::{Label, Source};

use super::readable::shortened;
use super::{position, printable};

/// A label with more bytes than this on or beside its lines is shown in a window.
const WIDEST_LINE: usize = 300;
const WINDOW_MARGIN: usize = 50;
/// A label over more lines than this marks only its first.
const MOST_LINES: usize = 8;

/// Excerpts lie one after another in a common space of offsets, with a gap that no span can cross.
pub struct Excerpts(Vec<Excerpt>);

struct Excerpt {
    source: u32,
    path: String,
    /// In the source.
    range: Range<usize>,
    text: String,
    /// Where it starts: in the common space, and as a line and column of the source.
    offset: usize,
    position: (usize, usize),
}

impl Excerpts {
    pub fn of(labels: &[Label], sources: &[Source]) -> (Self, Vec<LabeledSpan>) {
        let mut excerpts = Vec::<Excerpt>::new();
        let mut spans = Vec::new();
        for Label { span, message } in labels {
            let Some(Source { path, text }) = sources.get(span.source as usize) else { continue };
            let (marked, shown) = ranges(text, span.start as usize..span.end as usize);

            let known = excerpts.iter().position(|known| known.source == span.source && known.range == shown);
            let index = known.unwrap_or_else(|| {
                excerpts.push(Excerpt {
                    source: span.source,
                    path: printable(path),
                    text: printable(&text[shown.clone()]),
                    offset: excerpts.last().map_or(0, |last| last.offset + last.text.len() + 2),
                    position: position(text, shown.start),
                    range: shown.clone(),
                });
                excerpts.len() - 1
            });

            let place = (excerpts[index].offset + marked.start - shown.start, marked.len());
            let message = (!message.is_empty()).then(|| shortened(message));
            let new = if spans.is_empty() { LabeledSpan::new_primary_with_span } else { LabeledSpan::new_with_span };
            spans.push(new(message, place));
        }
        (Self(excerpts), spans)
    }
}

/// What to mark, and the part of `text` to show it in: all of it, unless lines are too long for that.
fn ranges(text: &str, span: Range<usize>) -> (Range<usize>, Range<usize>) {
    // There is no line to draw on after the last one.
    let last = text.trim_end_matches('\n').len();
    let start = text.floor_char_boundary(span.start.min(last.saturating_sub(1)));
    let mut end = text.ceil_char_boundary(span.end.min(last).max(start));

    let line_start = |at: usize| text[..at].rfind('\n').map_or(0, |newline| newline + 1);
    let line_end = |at: usize| text[at..].find('\n').map_or(text.len(), |length| at + length);
    if text[start..end].lines().nth(MOST_LINES).is_some() {
        end = line_end(start);
    }

    let context = line_start(line_start(start).saturating_sub(1))..line_end((line_end(end) + 1).min(text.len()));
    if text[context].lines().all(|line| line.len() <= WIDEST_LINE) {
        return (start..end, 0..text.len());
    }

    let end = text.floor_char_boundary(end.min(start + WINDOW_MARGIN)).min(line_end(start));
    let from = text.floor_char_boundary(start.saturating_sub(WINDOW_MARGIN)).max(line_start(start));
    (start..end, from..text.floor_char_boundary(end + WINDOW_MARGIN).min(line_end(start)))
}

impl SourceCode for Excerpts {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        lines_before: usize,
        lines_after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let excerpt = self.0.iter().rfind(|excerpt| excerpt.offset <= span.offset()).ok_or(MietteError::OutOfBounds)?;
        let start = span.offset() - excerpt.offset;
        // This is what keeps miette from joining the labels of two excerpts.
        if start + span.len() > excerpt.text.len() {
            return Err(MietteError::OutOfBounds);
        }

        let inner = excerpt.text.read_span(&(start, span.len()).into(), lines_before, lines_after)?;
        let (line, column) = position(&excerpt.text, inner.span().offset());
        Ok(Box::new(MietteSpanContents::new_named(
            excerpt.path.clone(),
            inner.data(),
            (excerpt.offset + inner.span().offset(), inner.span().len()).into(),
            excerpt.position.0 + line,
            excerpt.position.1 + column,
            inner.line_count(),
        )))
    }
}
