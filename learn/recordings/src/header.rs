//! Finding the header, and doing without one.

use crate::columns::{Column, Role, unit_size};
use crate::layout::{Layout, NAME_THEM};
use crate::table::{Row, Table, is_missing};
use crate::{Error, Options, Order, motive};

/// They mark a row of units, so that they are refused and not taken for metres.
const UNSUPPORTED_LENGTH_UNITS: [&str; 5] = ["dm", "um", "µm", "ft", "feet"];

pub fn detect(table: &Table, options: &Options) -> Result<Layout, Error> {
    if let Some(layout) = motive::layout(table, options) {
        if options.columns.is_some() {
            return Err(Error::new("a Motive export names its columns itself").ask("leave out `--columns`"));
        }
        return layout;
    }

    let above: Vec<_> = table.rows().take_while(|row| !is_sample(table, row)).collect();
    let header = above.iter().rfind(|row| names_a_pose(row));
    let Some(first) = table.rows().find(|row| is_sample(table, row)) else {
        return Err(match header.or(above.first()) {
            Some(row) => table.row_error(row, "there are no rows of numbers after this line"),
            None => Error::new("the file is empty"),
        });
    };

    let mut layout = if let Some(names) = &options.columns {
        from_option(names, &first, options).map_err(|error| table.locate(first.line, error))?
    } else if let Some(header) = header {
        Layout::from_names(&with_units(header, &above), options).map_err(|error| table.locate(header.line, error))?
    } else if let Some(unknown) = above.last().filter(|row| could_be_header(table, row, &first)) {
        return Err(table.row_error(unknown, "this header names no columns `x`, `y` and `z`").ask(NAME_THEM));
    } else {
        from_width(table, &first, options).map_err(|error| table.locate(first.line, error))?
    };

    // A damaged first sample must be reported, not taken for a title.
    let header_line = header.map_or(0, |header| header.line);
    let damaged = above.iter().find(|row| !row.is_comment && row.line > header_line && table.numbers_in(row) >= 2);
    let damaged = damaged.filter(|row| header.is_some() || row.width() == first.width());
    layout.header_line = damaged.unwrap_or(&first).line - 1;
    Ok(layout)
}

/// Whether the row has at least as many known names as a position takes.
pub fn names_a_pose(row: &Row) -> bool {
    row.cells.iter().filter_map(|cell| Column::named(cell)).count() >= 3
}

/// Over two thirds of its filled cells are numbers.
fn is_sample(table: &Table, row: &Row) -> bool {
    let filled = row.cells.iter().filter(|cell| !is_missing(cell)).count();
    let numbers = table.numbers_in(row);
    !row.is_comment && numbers >= 2 && numbers * 3 > filled * 2
}

fn could_be_header(table: &Table, row: &Row, first_sample: &Row) -> bool {
    !row.is_comment && row.width() >= first_sample.width().max(3) && table.numbers_in(row) == 0
}

/// The header's names, joined with the units if a row below it has them.
fn with_units(header: &Row, above: &[Row]) -> Vec<String> {
    let unbracketed = |cell: &str| cell.trim_matches(['(', ')', '[', ']']).to_lowercase();
    let is_length_unit = |cell: &&str| {
        let unit = unbracketed(cell);
        unit_size(Role::Position(0), &unit).is_some() || UNSUPPORTED_LENGTH_UNITS.contains(&unit.as_str())
    };
    let units = above.iter().find(|row| row.line > header.line && row.cells.iter().any(is_length_unit));

    let mut names = Vec::new();
    for (index, name) in header.cells.iter().enumerate() {
        names.push(match units.and_then(|row| row.cells.get(index)) {
            Some(unit) if !unit.is_empty() => format!("{name} ({})", unbracketed(unit)),
            _ => (*name).to_owned(),
        });
    }
    names
}

fn from_option(names: &[String], first: &Row, options: &Options) -> Result<Layout, Error> {
    if let Some(name) = names.iter().find(|name| *name != "_" && !options.joints && Column::named(name).is_none()) {
        return Err(Error::new(format!("`--columns` has the unknown name `{name}`")).ask(NAME_THEM));
    }
    if names.len() < first.width() || names.len() > first.cells.len() {
        let message = format!("this row has {} columns, and `--columns` names {}", first.width(), names.len());
        return Err(Error::new(message).ask(NAME_THEM));
    }
    Layout::from_names(names, options)
}

/// Without a header, the number of columns says what they are.
fn from_width(table: &Table, first: &Row, options: &Options) -> Result<Layout, Error> {
    let width = first.width();
    // Tracks of mechanisms often come in that layout without the time.
    let is_tum = (width == 8 || width == 7 && options.mechanism) && matches!(table.separator, ' ' | '\t');
    let quaternion = match options.quaternion {
        Some(Order::Wxyz) => "qw qx qy qz",
        None if matches!(width, 7 | 8) && !is_tum => {
            let error = Error::new("without a header, nothing says where a quaternion's w is");
            return Err(error.ask("pass `--quaternion xyzw` or `--quaternion wxyz`"));
        }
        _ => "qx qy qz qw",
    };
    let names = match width {
        3 => "x y z".to_owned(),
        4 => "t x y z".to_owned(),
        7 => format!("x y z {quaternion}"),
        8 => format!("t x y z {quaternion}"),
        _ => return Err(Error::new(format!("there are {width} columns and no header")).ask(NAME_THEM)),
    };

    let mut layout = Layout::from_names(&names.split(' ').collect::<Vec<_>>(), options)?;
    if is_tum && options.quaternion.is_none() {
        let note = format!("no header: read as the TUM layout, `{names}`; if w is first, pass `--quaternion wxyz`");
        layout.notes.push(note);
    }
    if layout.metres_assumed {
        layout.notes.push("no header: lengths read as metres; if they are not, pass `--unit`".to_owned());
    }
    Ok(layout)
}
