//! A table of the frames that stand still during a take: `take,frame,x,y,z,qx,qy,qz,qw`.

use crate::columns::Column;
use crate::layout::named;
use crate::table::{Row, Table};
use crate::{Error, Iso, Options, samples};

const FRAME: [&str; 3] = ["frame", "name", "object"];
const TAKE: [&str; 5] = ["take", "demo", "file", "recording", "trial"];

pub struct FrameTable {
    /// The take, which is empty for all takes; the frame; its pose.
    rows: Vec<(String, String, Iso)>,
    /// Sentences for the user, without the file's name.
    pub notes: Vec<String>,
}

impl FrameTable {
    /// The frames of the take in the file of this name. A row names it in full, by its stem, or by the number that
    /// the stem ends in.
    pub fn of(&self, file_name: &str) -> Vec<(String, Iso)> {
        let stem = file_name.rsplit_once('.').map_or(file_name, |(stem, _)| stem);
        let number = stem[stem.trim_end_matches(|c: char| c.is_ascii_digit()).len()..].parse::<u64>().ok();
        let is_own = |take: &str| take == file_name || take == stem || number.is_some() && take.parse().ok() == number;
        let mut frames: Vec<(String, Iso)> = Vec::new();
        let (own, common) =
            (self.rows.iter().filter(|row| is_own(&row.0)), self.rows.iter().filter(|row| row.0.is_empty()));
        for (_, name, pose) in own.chain(common) {
            if frames.iter().all(|(known, _)| known != name) {
                frames.push((name.clone(), *pose));
            }
        }
        frames
    }
}

fn column(row: &Row, names: &[&str]) -> Option<usize> {
    row.cells.iter().position(|cell| names.iter().any(|name| cell.eq_ignore_ascii_case(name)))
}

fn header<'a>(table: &Table<'a>) -> Option<(Row<'a>, usize)> {
    let is_header = |row: &Row| row.cells.iter().filter_map(|cell| Column::named(cell)).count() >= 3;
    let row = table.rows().take(20).find(is_header)?;
    column(&row, &FRAME).map(|frame| (row, frame))
}

/// A recording may have a column `frame` too, but with numbers in it, or with the same name in each row.
pub fn is_frame_table(text: &str) -> bool {
    let table = Table::new(text);
    header(&table).is_some_and(|(header, frame)| {
        let first = table.rows().find(|row| row.line > header.line);
        column(&header, &["t", "time", "timestamp"]).is_none()
            && first.is_some_and(|row| {
                row.cells.get(frame).is_some_and(|cell| !cell.is_empty() && table.number(cell).is_none())
            })
    })
}

/// The options' unit and up axis apply, as they do to the takes.
pub fn read_frames(text: &str, options: &Options) -> Result<FrameTable, Error> {
    let table = Table::new(text);
    let Some((header, frame)) = header(&table) else {
        return Err(table.error_on_line(1, "a table of frames needs a header such as `take,frame,x,y,z,qx,qy,qz,qw`"));
    };
    let place = table.error(&header, header.text, "").place;
    let (take, mut names) = (column(&header, &TAKE), header.cells.clone());
    take.into_iter().chain([frame]).for_each(|column| names[column] = "_");
    let layout = named(&names, options).map_err(|error| Error { place, ..error })?;
    let mut rows: Vec<(String, String, Iso)> = Vec::new();
    for row in table.rows().filter(|row| row.line > header.line && !row.is_comment) {
        let cell = |column: usize| row.cells.get(column).copied().unwrap_or_default().to_owned();
        let (take, name) = (take.map(cell).unwrap_or_default(), cell(frame));
        let pose = samples::pose(&table, &row, &layout, &layout.bodies[0])?.filter(|_| !name.is_empty());
        let pose =
            pose.ok_or_else(|| table.error(&row, row.text, "this row needs a frame's name and its whole pose"))?;
        if rows.iter().any(|other| other.0 == take && other.1 == name) {
            return Err(table.error(&row, row.text, format!("`{name}` is given twice for one take")));
        }
        if layout.metres_assumed && pose.translation.vector.norm() > samples::FURTHEST {
            let message = format!(
                "the unit of length is not given; in metres, `{name}` would be {:.1} m away",
                pose.translation.vector.norm()
            );
            return Err(table.error(&row, row.text, message).ask("pass `--unit`, or name the columns like `x_mm`"));
        }
        rows.push((take, name, pose));
    }
    Ok(FrameTable { rows, notes: layout.notes })
}
