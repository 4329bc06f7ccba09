//! The header of an OptiTrack Motive export: a line of settings, then a row each for type, name, id, quantity and axis.

use crate::layout::{Layout, named};
use crate::table::{Row, Table};
use crate::{Error, Options, Up};

/// Room for the header, and for titles above it.
const HEADER_ROWS: usize = 16;

/// `None` if the header is not Motive's.
pub fn layout(table: &Table, options: &Options) -> Option<Result<Layout, Error>> {
    let above: Vec<_> = table.rows().take(HEADER_ROWS).collect();
    let starting = |word: &str| above.iter().position(|row| row.cells[0].eq_ignore_ascii_case(word));
    if let (Some(title), Some(_)) = (starting("Trajectories"), starting("Frame")) {
        let error = table.error(
            &above[title],
            above[title].cells[0],
            "this Vicon export has only markers, which have no orientation",
        );
        return Some(Err(error.help("export a segment's position and quaternion")));
    }
    let settings = starting("Format Version")?;
    Some(match starting("Frame").filter(|&axes| axes > settings) {
        Some(axes) => rigid_bodies(table, &above[settings..=axes], options),
        None => Err(table.error(
            &above[settings],
            above[settings].cells[0],
            "this Motive export has no row that starts with `Frame`",
        )),
    })
}

fn rigid_bodies(table: &Table, header: &[Row], options: &Options) -> Result<Layout, Error> {
    let (settings, axes) = (&header[0], &header[header.len() - 1]);
    let is_body = |cell: &&str| cell.eq_ignore_ascii_case("Rigid Body") || cell.eq_ignore_ascii_case("Bone");
    let Some(types) = header[1..].iter().position(|row| row.cells.iter().any(is_body)).map(|index| index + 1) else {
        let markers = header.iter().find(|row| row.cells.iter().any(|cell| cell.to_lowercase().ends_with("marker")));
        let (row, what) = markers.map_or((axes, "is empty: it has only frame numbers and times"), |row| {
            (row, "has only markers, and no rigid body")
        });
        let error = table.error(row, row.text, format!("this Motive export {what}"));
        return Err(error.help("in Motive, make a rigid body from the markers, and export with `Rigid Bodies` on"));
    };
    let setting = |name: &str| {
        let index = settings.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name))?;
        settings.cells.get(index + 1).copied()
    };
    if let Some(kind) = setting("Rotation Type").filter(|kind| !kind.eq_ignore_ascii_case("Quaternion")) {
        let error = table.error(settings, kind, format!("this Motive export has its rotations as `{kind}` angles"));
        return Err(error.help("export with `Rotation Type` set to `Quaternion`"));
    }
    let unit = setting("Length Units").unwrap_or_default();
    let cell =
        |row: usize, column: usize| header.get(row).and_then(|row| row.cells.get(column)).copied().unwrap_or_default();
    let name = |column: usize| {
        let (body, axis) = (cell(types + 1, column), axes.cells[column]);
        match cell(header.len() - 2, column).to_lowercase().as_str() {
            _ if column == 1 => "t".to_owned(),
            "position" if is_body(&cell(types, column)) => format!("{body}.position.{axis} ({unit})"),
            "rotation" if is_body(&cell(types, column)) => format!("{body}.rotation.{axis}"),
            _ => String::new(),
        }
    };
    let names: Vec<_> = (0..axes.cells.len()).map(name).collect();
    let place = table.error(axes, axes.text, "").place;
    let mut layout = named(&names, options).map_err(|error| Error { place, ..error })?;
    layout.header_line = axes.line;
    layout.y_up = options.up != Some(Up::Z);
    if options.up.is_none() {
        layout.notes.push("read with y up, as Motive exports by default; if z is up, pass `--up z`".to_owned());
    }
    Ok(layout)
}
