//! Text as rows of cells, whatever separates them and however their numbers are spelled.

use crate::Error;

/// A space stands for any run of white space.
const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];
/// How many lines decide the separator and the decimal mark.
const SAMPLED_LINES: usize = 200;

pub struct Table<'a> {
    text: &'a str,
    pub separator: char,
    decimal: char,
}

pub struct Row<'a> {
    pub line: usize,
    pub text: &'a str,
    /// Without the mark of a comment.
    pub cells: Vec<&'a str>,
    pub is_comment: bool,
}

impl<'a> Table<'a> {
    /// Takes the separator and the decimal mark that give the most numbers.
    pub fn new(text: &'a str) -> Self {
        let lines: Vec<_> = text.lines().filter(|line| line.contains(|c: char| c.is_ascii_digit())).collect();
        let sample: Vec<_> = lines.iter().step_by(lines.len() / SAMPLED_LINES + 1).collect();
        let numbers = |table: &Self| {
            let cells = sample.iter().flat_map(|line| table.cells(line));
            cells.filter(|cell| table.number(cell).is_some()).count()
        };
        let tables =
            SEPARATORS.into_iter().flat_map(|separator| ['.', ','].map(|decimal| Self { text, separator, decimal }));
        tables.rev().max_by_key(numbers).expect("there are separators")
    }

    /// The rows that have anything in them.
    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> {
        self.text.lines().enumerate().filter_map(|(index, text)| {
            // A spreadsheet's error in the first cell does not make the row a comment.
            let is_error = |rest: &&str| {
                ["N/A", "DIV/0!", "VALUE!", "REF!", "NAME?", "NUM!", "NULL!"]
                    .iter()
                    .any(|error| rest.starts_with(error))
            };
            let content = text.trim_start().strip_prefix(['#', '%']).filter(|rest| !is_error(rest));
            let cells = self.cells(content.unwrap_or(text));
            let filled = cells.iter().any(|cell| !cell.is_empty());
            filled.then_some(Row { line: index + 1, text, cells, is_comment: content.is_some() })
        })
    }

    /// Slices of `line` itself, so that each knows its place in the text.
    fn cells(&self, line: &'a str) -> Vec<&'a str> {
        let mut quoted = false;
        let cells = line.split(|c: char| {
            quoted ^= c == '"';
            !quoted && (c == self.separator || self.separator == ' ' && c.is_whitespace())
        });
        let cells = cells.filter(|cell| self.separator != ' ' || !cell.is_empty());
        cells.map(|cell| cell.trim().trim_matches('"').trim()).collect()
    }

    /// A finite number. Digits may be grouped only where a decimal mark shows that they are.
    pub fn number(&self, cell: &str) -> Option<f64> {
        let plain = if self.decimal == '.' { cell.parse().ok() } else { None };
        let value = plain.or_else(|| {
            let cell = cell.replace('−', "-");
            let Some((whole, fraction)) = cell.split_once(self.decimal) else {
                return if cell.contains(['.', ',']) { None } else { cell.parse().ok() };
            };
            let groups: Vec<_> = whole.split(['.', ',', '\'', '’', ' ', '\u{a0}', '\u{202f}']).collect();
            let grouped = groups[1..].iter().all(|group| group.len() == 3);
            format!("{}.{fraction}", groups.concat()).parse().ok().filter(|_| grouped)
        });
        value.filter(|value: &f64| value.is_finite())
    }

    /// The number in a column, or `None` where the tracker had none.
    pub fn value(&self, row: &Row, column: usize) -> Result<Option<f64>, Error> {
        let Some(cell) = row.cells.get(column) else {
            let message =
                format!("this row ends after {} columns, and column {} is needed", row.cells.len(), column + 1);
            return Err(self.error(row, row.text, message));
        };
        match self.number(cell) {
            Some(value) if value.abs() < 1e30 => Ok(Some(value)),
            None if is_missing(cell) => Ok(None),
            _ => {
                let error = self.error(row, cell, format!("`{cell}` in column {} is not a usable number", column + 1));
                let other_mark = cell.replace(',', ".").parse::<f64>().is_ok() && !cell.contains(self.decimal);
                Err(if other_mark && cell.contains(['.', ',']) {
                    error.help(format!("the other rows have `{}` as their decimal mark", self.decimal))
                } else {
                    error
                })
            }
        }
    }

    /// Refuses a column such as `998`, `1,002`, in which the decimal mark may as well group thousands.
    pub fn refuse_thousands(&self, column: usize, header_line: usize) -> Result<(), Error> {
        let (mut grouped, mut has_hundreds) = (None, false);
        for row in self.rows().filter(|row| row.line > header_line && !row.is_comment) {
            let Some(&cell) = row.cells.get(column) else { continue };
            let Some(size) = self.number(cell).map(f64::abs) else { continue };
            match cell.split_once(self.decimal) {
                None => has_hundreds |= size >= 100.0,
                Some((_, rest)) if rest.len() == 3 && (1.0..100.0).contains(&size) => {
                    _ = grouped.get_or_insert((row, cell))
                }
                Some(_) => return Ok(()),
            }
        }
        grouped.filter(|_| has_hundreds).map_or(Ok(()), |(row, cell)| {
            let message = format!("`{cell}` may have a decimal mark or a separator of thousands");
            Err(self.error(&row, cell, message).help("save the file without such separators"))
        })
    }

    pub fn numbers_in(&self, row: &Row) -> usize {
        row.cells.iter().filter(|cell| self.number(cell).is_some()).count()
    }

    /// `part` is a slice of the row's text.
    pub fn error(&self, row: &Row, part: &str, message: impl Into<String>) -> Error {
        let start = part.as_ptr() as usize - self.text.as_ptr() as usize;
        Error { place: Some((row.line, start..start + part.len())), ..Error::new(message) }
    }

    pub fn error_on_line(&self, line: usize, message: impl Into<String>) -> Error {
        match self.rows().find(|row| row.line == line) {
            Some(row) => self.error(&row, row.text, message),
            None => Error::new(message),
        }
    }
}

impl Row<'_> {
    /// Without the empty cells at its end.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

pub fn is_missing(cell: &str) -> bool {
    ["", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}
