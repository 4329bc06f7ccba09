//! The header of an OptiTrack Motive export: a line of settings, then a row each for type, name, id, quantity and axis.

use crate::layout::Layout;
use crate::table::{Row, Table};
use crate::{Error, Options, Up};

/// Room for the header, and for titles above it.
const HEADER_ROWS: usize = 16;
const TIME_COLUMN: usize = 1;

/// `None` if the header is not Motive's. Vicon's, which looks much like it, is refused.
pub fn layout(table: &Table, options: &Options) -> Option<Result<Layout, Error>> {
    let rows: Vec<_> = table.rows().take(HEADER_ROWS).collect();
    let row_starting = |word: &str| rows.iter().position(|row| row.cells[0].eq_ignore_ascii_case(word));
    let error_at = |row: usize, message: &str| table.error(&rows[row], rows[row].cells[0], message);
    let axes = row_starting("Frame");

    if let Some(title) = row_starting("Trajectories").filter(|_| axes.is_some()) {
        let error = error_at(title, "this Vicon export has only markers, which have no orientation");
        return Some(Err(error.help("export a segment's position and quaternion")));
    }

    let settings = row_starting("Format Version")?;
    Some(match axes {
        Some(axes) if axes > settings => rigid_bodies(table, &rows[settings..=axes], options),
        _ => Err(error_at(settings, "this Motive export has no row that starts with `Frame`")),
    })
}

fn rigid_bodies(table: &Table, header: &[Row], options: &Options) -> Result<Layout, Error> {
    let settings = &header[0];
    let axes = &header[header.len() - 1];
    let Some(types_row) = (1..header.len()).find(|&row| header[row].cells.iter().any(|cell| is_body_type(cell))) else {
        return Err(no_rigid_body(table, header));
    };
    if let Some(kind) = setting(settings, "Rotation Type").filter(|kind| !kind.eq_ignore_ascii_case("Quaternion")) {
        let error = table.error(settings, kind, format!("this Motive export has its rotations as `{kind}` angles"));
        return Err(error.help("export with `Rotation Type` set to `Quaternion`"));
    }

    let names = column_names(header, types_row);
    let mut layout = Layout::from_names(&names, options).map_err(|error| table.locate(axes.line, error))?;
    layout.header_line = axes.line;
    layout.y_up = options.up != Some(Up::Z);
    if options.up.is_none() {
        layout.notes.push("read with y up, as Motive exports by default; if z is up, pass `--up z`".to_owned());
    }
    Ok(layout)
}

/// As a header of one row would have them. Those of markers are empty.
fn column_names(header: &[Row], types_row: usize) -> Vec<String> {
    let unit = setting(&header[0], "Length Units").unwrap_or_default();
    let mut names = Vec::new();
    for (column, axis) in header[header.len() - 1].cells.iter().enumerate() {
        let cell = |row: usize| header.get(row).and_then(|row| row.cells.get(column)).copied().unwrap_or_default();
        let is_body = is_body_type(cell(types_row));
        let body = cell(types_row + 1);
        let quantity = cell(header.len() - 2).to_lowercase();

        names.push(match quantity.as_str() {
            _ if column == TIME_COLUMN => "t".to_owned(),
            "position" if is_body => format!("{body}.position.{axis} ({unit})"),
            "rotation" if is_body => format!("{body}.rotation.{axis}"),
            _ => String::new(),
        });
    }
    names
}

fn is_body_type(cell: &str) -> bool {
    cell.eq_ignore_ascii_case("Rigid Body") || cell.eq_ignore_ascii_case("Bone")
}

/// In the line of settings, each value follows its name.
fn setting<'a>(settings: &Row<'a>, name: &str) -> Option<&'a str> {
    let index = settings.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name))?;
    settings.cells.get(index + 1).copied()
}

fn no_rigid_body(table: &Table, header: &[Row]) -> Error {
    let markers = header.iter().find(|row| row.cells.iter().any(|cell| cell.to_lowercase().ends_with("marker")));
    let axes = &header[header.len() - 1];
    let error = match markers {
        Some(row) => table.row_error(row, "this Motive export has only markers, and no rigid body"),
        None => table.row_error(axes, "this Motive export is empty: it has only frame numbers and times"),
    };
    error.help("in Motive, make a rigid body from the markers, and export with `Rigid Bodies` on")
}
