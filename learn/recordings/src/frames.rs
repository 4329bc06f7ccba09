//! A table of the frames that stand still during a take: `take,frame,x,y,z,qx,qy,qz,qw`.

use crate::header::names_a_pose;
use crate::layout::Layout;
use crate::samples::{FURTHEST, read_pose};
use crate::table::{Row, Table};
use crate::{Error, Iso, Options};

const FRAME_COLUMN: [&str; 3] = ["frame", "name", "object"];
const TAKE_COLUMN: [&str; 5] = ["take", "demo", "file", "recording", "trial"];
/// Room for the header, and for titles above it.
const HEADER_ROWS: usize = 20;

pub struct FrameTable {
    entries: Vec<Entry>,
    /// Sentences for the user, without the file's name.
    pub notes: Vec<String>,
}

struct Entry {
    /// Empty for all takes.
    take: String,
    frame: String,
    pose: Iso,
}

impl FrameTable {
    /// The frames of the take in the file of this name. A row names it in full, by its stem, or by the number that
    /// the stem ends in.
    pub fn of(&self, file_name: &str) -> Vec<(String, Iso)> {
        let stem = file_name.rsplit_once('.').map_or(file_name, |(stem, _)| stem);
        let number = stem[stem.trim_end_matches(|c: char| c.is_ascii_digit()).len()..].parse::<u64>().ok();
        let is_own = |take: &str| take == file_name || take == stem || number.is_some() && take.parse().ok() == number;
        let own = self.entries.iter().filter(|entry| is_own(&entry.take));
        let common = self.entries.iter().filter(|entry| entry.take.is_empty());

        let mut frames: Vec<(String, Iso)> = Vec::new();
        for entry in own.chain(common) {
            if frames.iter().all(|(known, _)| *known != entry.frame) {
                frames.push((entry.frame.clone(), entry.pose));
            }
        }
        frames
    }
}

fn find_column(header: &Row, names: &[&str]) -> Option<usize> {
    header.cells.iter().position(|cell| names.iter().any(|name| cell.eq_ignore_ascii_case(name)))
}

/// The header, and the column of the frames' names.
fn find_header<'a>(table: &Table<'a>) -> Option<(Row<'a>, usize)> {
    let header = table.rows().take(HEADER_ROWS).find(names_a_pose)?;
    let frame_column = find_column(&header, &FRAME_COLUMN)?;
    Some((header, frame_column))
}

/// A recording may have a column `frame` too, but with numbers in it, or beside a time.
pub fn is_frame_table(text: &str) -> bool {
    let table = Table::new(text);
    let Some((header, frame_column)) = find_header(&table) else { return false };
    let Some(first) = table.rows().find(|row| row.line > header.line) else { return false };

    let has_time = find_column(&header, &["t", "time", "timestamp"]).is_some();
    let has_name = first.cells.get(frame_column).is_some_and(|cell| !cell.is_empty() && table.number(cell).is_none());
    has_name && !has_time
}

/// The options' unit and up axis apply, as they do to the takes.
pub fn read_frames(text: &str, options: &Options) -> Result<FrameTable, Error> {
    let table = Table::new(text);
    let Some((header, frame_column)) = find_header(&table) else {
        return Err(table.error_on_line(1, "a table of frames needs a header such as `take,frame,x,y,z,qx,qy,qz,qw`"));
    };
    let take_column = find_column(&header, &TAKE_COLUMN);

    let mut names = header.cells.clone();
    for column in take_column.into_iter().chain([frame_column]) {
        names[column] = "_";
    }
    let layout = Layout::from_names(&names, options).map_err(|error| table.locate(header.line, error))?;

    let mut entries: Vec<Entry> = Vec::new();
    for row in table.data_rows(header.line) {
        let cell = |column: usize| row.cells.get(column).copied().unwrap_or_default().to_owned();
        let take = take_column.map(cell).unwrap_or_default();
        let frame = cell(frame_column);
        let Some(pose) = read_pose(&table, &row, &layout, &layout.bodies[0])?.filter(|_| !frame.is_empty()) else {
            return Err(table.row_error(&row, "this row needs a frame's name and its whole pose"));
        };

        if entries.iter().any(|other| other.take == take && other.frame == frame) {
            return Err(table.row_error(&row, format!("`{frame}` is given twice for one take")));
        }
        let distance = pose.translation.vector.norm();
        if layout.metres_assumed && distance > FURTHEST {
            let message =
                format!("the unit of length is not given; in metres, `{frame}` would be {distance:.1} m away");
            return Err(table.row_error(&row, message).ask("pass `--unit`, or name the columns like `x_mm`"));
        }
        entries.push(Entry { take, frame, pose });
    }
    Ok(FrameTable { entries, notes: layout.notes })
}
