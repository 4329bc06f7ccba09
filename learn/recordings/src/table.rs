//! Text as rows of cells, whatever separates them and however their numbers are spelled.

use crate::Error;

/// A space stands for any run of white space.
const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];
/// How many lines decide the separator and the decimal mark.
const SAMPLED_LINES: usize = 200;
/// What follows the `#` of a spreadsheet's error. Such a first cell does not make its row a comment.
const SPREADSHEET_ERRORS: [&str; 7] = ["N/A", "DIV/0!", "VALUE!", "REF!", "NAME?", "NUM!", "NULL!"];
/// Numbers from this size up are refused, so that sums and squares of the others stay finite.
const TOO_LARGE: f64 = 1e30;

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
        // Reversed, so that the first of equals wins.
        tables.rev().max_by_key(numbers).expect("there are separators")
    }

    /// The rows that have anything in them.
    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> {
        self.text.lines().enumerate().filter_map(|(index, text)| {
            let is_error = |rest: &&str| SPREADSHEET_ERRORS.iter().any(|error| rest.starts_with(error));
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
        plain.or_else(|| self.localised_number(cell)).filter(|value: &f64| value.is_finite())
    }

    /// `−1 234,5`
    fn localised_number(&self, cell: &str) -> Option<f64> {
        let cell = cell.replace('−', "-");
        let Some((whole, fraction)) = cell.split_once(self.decimal) else {
            return if cell.contains(['.', ',']) { None } else { cell.parse().ok() };
        };

        let groups: Vec<_> = whole.split(['.', ',', '\'', '’', ' ', '\u{a0}', '\u{202f}']).collect();
        if groups[1..].iter().any(|group| group.len() != 3) {
            return None;
        }
        format!("{}.{fraction}", groups.concat()).parse().ok()
    }

    /// The number in a column, or `None` where the tracker had none.
    pub fn value(&self, row: &Row, column: usize) -> Result<Option<f64>, Error> {
        let Some(cell) = row.cells.get(column) else {
            let message =
                format!("this row ends after {} columns, and column {} is needed", row.cells.len(), column + 1);
            return Err(self.row_error(row, message));
        };
        match self.number(cell) {
            Some(value) if value.abs() < TOO_LARGE => return Ok(Some(value)),
            None if is_missing(cell) => return Ok(None),
            _ => {}
        }

        let error = self.error(row, cell, format!("`{cell}` in column {} is not a usable number", column + 1));
        let has_other_mark = cell.contains(['.', ',']) && !cell.contains(self.decimal);
        if has_other_mark && cell.replace(',', ".").parse::<f64>().is_ok() {
            return Err(error.help(format!("the other rows have `{}` as their decimal mark", self.decimal)));
        }
        Err(error)
    }

    /// The rows below a line that are no comments.
    pub fn data_rows(&self, header_line: usize) -> impl Iterator<Item = Row<'a>> {
        self.rows().filter(move |row| row.line > header_line && !row.is_comment)
    }

    /// Refuses a column such as `998`, `1,002`, in which the decimal mark may as well group thousands.
    pub fn refuse_thousands(&self, column: usize, header_line: usize) -> Result<(), Error> {
        let mut first_ambiguous = None;
        let mut has_hundreds = false;
        for row in self.data_rows(header_line) {
            let Some(&cell) = row.cells.get(column) else { continue };
            let Some(size) = self.number(cell).map(f64::abs) else { continue };
            match cell.split_once(self.decimal) {
                None => has_hundreds |= size >= 100.0,
                Some((_, fraction)) if fraction.len() == 3 && (1.0..100.0).contains(&size) => {
                    first_ambiguous.get_or_insert((row, cell));
                }
                // This one can only be a decimal mark.
                Some(_) => return Ok(()),
            }
        }

        if has_hundreds && let Some((row, cell)) = first_ambiguous {
            let message = format!("`{cell}` may have a decimal mark or a separator of thousands");
            return Err(self.error(&row, cell, message).help("save the file without such separators"));
        }
        Ok(())
    }

    pub fn numbers_in(&self, row: &Row) -> usize {
        row.cells.iter().filter(|cell| self.number(cell).is_some()).count()
    }

    /// `part` is a slice of the row's text.
    pub fn error(&self, row: &Row, part: &str, message: impl Into<String>) -> Error {
        let start = part.as_ptr() as usize - self.text.as_ptr() as usize;
        Error { place: Some((row.line, start..start + part.len())), ..Error::new(message) }
    }

    pub fn row_error(&self, row: &Row, message: impl Into<String>) -> Error {
        self.error(row, row.text, message)
    }

    pub fn error_on_line(&self, line: usize, message: impl Into<String>) -> Error {
        match self.rows().find(|row| row.line == line) {
            Some(row) => self.row_error(&row, message),
            None => Error::new(message),
        }
    }

    /// Points an error at a line.
    pub fn locate(&self, line: usize, error: Error) -> Error {
        Error { place: self.error_on_line(line, "").place, ..error }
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
