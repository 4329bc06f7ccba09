//! Finding the header, and doing without one.

use crate::columns::{Column, Role, scale};
use crate::layout::{Layout, NAME_THEM, named};
use crate::table::{Row, Table, is_missing};
use crate::{Error, Options, Order, motive};

pub fn detect(table: &Table, options: &Options) -> Result<Layout, Error> {
    let is_sample = |row: &Row| {
        let words = row.cells.iter().filter(|cell| !is_missing(cell)).count();
        !row.is_comment && table.numbers_in(row) >= 2 && table.numbers_in(row) * 3 > words * 2
    };
    if let Some(layout) = motive::layout(table, options) {
        let refused = || Err(Error::new("a Motive export names its columns itself").ask("leave out `--columns`"));
        return if options.columns.is_some() { refused() } else { layout };
    }
    let above: Vec<_> = table.rows().take_while(|row| !is_sample(row)).collect();
    let known = |row: &&Row| row.cells.iter().filter_map(|cell| Column::named(cell)).count();
    let header = above.iter().rev().find(|row| known(row) >= 3);
    let Some(first) = table.rows().find(is_sample) else {
        return Err(match header.or(above.first()) {
            Some(row) => table.error(row, row.text, "there are no rows of numbers after this line"),
            None => Error::new("the file is empty"),
        });
    };
    let on = |row: &Row, error: Error| Error { place: table.error(row, row.text, "").place, ..error };
    let title = above.last().filter(|row| !row.is_comment && row.width() >= first.width().max(3));
    let mut layout = match (&options.columns, header, title) {
        (Some(names), ..) => given(names, &first, options).map_err(|error| on(&first, error))?,
        (None, Some(header), _) => named(&with_units(header, &above), options).map_err(|error| on(header, error))?,
        (None, None, Some(title)) if title.cells.iter().all(|cell| table.number(cell).is_none()) => {
            return Err(on(title, Error::new("this header names no columns `x`, `y` and `z`").ask(NAME_THEM)));
        }
        (None, None, _) => bare(table, &first, options).map_err(|error| on(&first, error))?,
    };
    // A damaged first sample must be reported, not taken for a title.
    let damaged = above
        .iter()
        .find(|row| !row.is_comment && row.line > header.map_or(0, |header| header.line) && table.numbers_in(row) >= 2);
    layout.header_line =
        damaged.filter(|row| header.is_some() || row.width() == first.width()).unwrap_or(&first).line - 1;
    Ok(layout)
}

/// The header's names, joined with the units if a row below it has them.
fn with_units(header: &Row, above: &[Row]) -> Vec<String> {
    let bare = |cell: &str| cell.trim_matches(['(', ')', '[', ']']).to_lowercase();
    let is_length = |cell: &&str| {
        scale(Role::Position(0), &bare(cell)).is_some() || ["dm", "um", "µm", "ft", "feet"].contains(&&*bare(cell))
    };
    let units = above.iter().find(|row| row.line > header.line && row.cells.iter().any(is_length));
    let unit = |index: usize| units.and_then(|row| row.cells.get(index)).filter(|cell| !cell.is_empty());
    let name = |(index, name): (usize, &&str)| match unit(index) {
        Some(unit) => format!("{name} ({})", bare(unit)),
        None => (*name).to_owned(),
    };
    header.cells.iter().enumerate().map(name).collect()
}

fn given(names: &[String], first: &Row, options: &Options) -> Result<Layout, Error> {
    if let Some(name) = names.iter().find(|name| *name != "_" && !options.joints && Column::named(name).is_none()) {
        return Err(Error::new(format!("`--columns` has the unknown name `{name}`")).ask(NAME_THEM));
    }
    if names.len() < first.width() || names.len() > first.cells.len() {
        let message = format!("this row has {} columns, and `--columns` names {}", first.width(), names.len());
        return Err(Error::new(message).ask(NAME_THEM));
    }
    named(names, options)
}

fn bare(table: &Table, first: &Row, options: &Options) -> Result<Layout, Error> {
    // Tracks of mechanisms often come in that layout without the time.
    let is_tum =
        (first.width() == 8 || first.width() == 7 && options.mechanism) && matches!(table.separator, ' ' | '\t');
    let quaternion = match options.quaternion {
        Some(Order::Wxyz) => "qw qx qy qz",
        None if matches!(first.width(), 7 | 8) && !is_tum => {
            let error = Error::new("without a header, nothing says where a quaternion's w is");
            return Err(error.ask("pass `--quaternion xyzw` or `--quaternion wxyz`"));
        }
        _ => "qx qy qz qw",
    };
    let names = match first.width() {
        3 => "x y z".to_owned(),
        4 => "t x y z".to_owned(),
        7 => format!("x y z {quaternion}"),
        8 => format!("t x y z {quaternion}"),
        width => return Err(Error::new(format!("there are {width} columns and no header")).ask(NAME_THEM)),
    };
    let mut layout = named(&names.split(' ').collect::<Vec<_>>(), options)?;
    if is_tum && options.quaternion.is_none() {
        layout
            .notes
            .push(format!("no header: read as the TUM layout, `{names}`; if w is first, pass `--quaternion wxyz`"));
    }
    if layout.metres_assumed {
        layout.notes.push("no header: lengths read as metres; if they are not, pass `--unit`".to_owned());
    }
    Ok(layout)
}
