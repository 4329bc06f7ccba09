//! Opening recordings, and the flags that say what their files do not.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use taskc_ir::{Diagnostic, Source};
use taskc_recordings::{FrameTable, Options, Order, Recording, Up};

use crate::input::Loader;
use crate::problem::{Problem, code};
use crate::report::Reporter;

/// Read without being asked for, if it lies beside a take.
const FRAMES_FILE: &str = "frames.csv";

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Recordings")]
pub struct RecordingFlags {
    /// The unit of length, if the file does not name it [default: m]
    #[arg(long, ignore_case = true)]
    unit: Option<Unit>,
    /// The order of a quaternion's parts, if the file does not name them
    #[arg(long, value_name = "ORDER", ignore_case = true)]
    quaternion: Option<QuaternionOrder>,
    /// The axis that points up [default: z, and y for Motive]
    #[arg(long, value_name = "AXIS", ignore_case = true)]
    up: Option<Axis>,
    /// Names in place of the header's, as in `t,x,y,z,_,gripper`; `_` skips a column
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// A table of each take's fixed frames [default: frames.csv beside the take]
    #[arg(long, value_name = "FILE")]
    frames: Option<PathBuf>,
    #[arg(skip)]
    joints: bool,
    #[arg(skip)]
    mechanism: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Unit {
    M,
    Cm,
    Mm,
    Inch,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum QuaternionOrder {
    Xyzw,
    Wxyz,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Axis {
    Y,
    Z,
}

impl RecordingFlags {
    fn options(&self) -> Options {
        Options {
            unit: self.unit.map(|unit| match unit {
                Unit::M => 1.0,
                Unit::Cm => 1e-2,
                Unit::Mm => 1e-3,
                Unit::Inch => 0.0254,
            }),
            quaternion: self
                .quaternion
                .map(|order| if order == QuaternionOrder::Xyzw { Order::Xyzw } else { Order::Wxyz }),
            up: self.up.map(|axis| if axis == Axis::Y { Up::Y } else { Up::Z }),
            columns: self.columns.clone(),
            joints: self.joints,
            mechanism: self.mechanism,
        }
    }

    /// For a learner that uses only the poses that were seen, and perhaps a robot's `joints`.
    pub fn for_mechanisms(&self, joints: bool) -> Self {
        Self { joints, mechanism: true, ..self.clone() }
    }

    /// Each take with its path. A table of frames among `paths`, where a wildcard puts it, serves as `--frames`.
    /// What the reader noted is reported, once for all the files that it is true of.
    pub fn read(
        &self,
        paths: &[PathBuf],
        loader: &Loader,
        reporter: Reporter,
    ) -> Result<Vec<(PathBuf, Recording)>, Problem> {
        self.read_sources(paths.iter().map(|path| loader.source(path)), loader, reporter)
    }

    /// The same for files that are open already, since a pipe can be read only once.
    pub fn read_sources(
        &self,
        sources: impl IntoIterator<Item = Result<Source, Problem>>,
        loader: &Loader,
        reporter: Reporter,
    ) -> Result<Vec<(PathBuf, Recording)>, Problem> {
        let options = self.options();
        let (mut takes, mut tables) = (Vec::new(), Vec::new());
        for source in sources {
            let source = source?;
            let path = PathBuf::from(&source.path);
            if taskc_recordings::is_frame_table(&source.text) {
                tables.push(path);
            } else {
                takes.push((
                    path.clone(),
                    taskc_recordings::read(&source.text, &options).map_err(|error| problem(error, source))?,
                ));
            }
        }
        if let (Some(table), true) = (tables.first(), takes.is_empty()) {
            return Err(Problem::input(
                code::BAD_RECORDING,
                format!("`{}` is a table of frames, not a take", table.display()),
            ));
        }
        if let Some(table) = self.frames.as_ref().filter(|_| self.mechanism) {
            return Err(Problem::call(
                code::WRONG_CALL,
                format!("this command has no use for the frames in `{}`", table.display()),
            ));
        }
        let mut opened: Option<((PathBuf, bool), FrameTable)> = None;
        for (path, take) in takes.iter_mut().filter(|_| !self.mechanism) {
            let beside = frames_beside(path);
            let listed = tables.iter().find(|table| table.parent() == path.parent()).or(tables.first());
            let given = self.frames.as_ref().or(listed);
            let is_table = || {
                beside.is_file()
                    && loader.source(&beside).is_ok_and(|source| taskc_recordings::is_frame_table(&source.text))
            };
            let Some(file) = given.or_else(|| is_table().then_some(&beside)) else { continue };
            let key = (file.clone(), take.was_y_up);
            if opened.as_ref().is_none_or(|(known, _)| *known != key) {
                let (source, options) =
                    (loader.source(file)?, Options { up: take.was_y_up.then_some(Up::Y), ..options.clone() });
                let table =
                    taskc_recordings::read_frames(&source.text, &options).map_err(|error| problem(error, source))?;
                take.notes.extend(table.notes.iter().map(|note| format!("in `{}`, {note}", file.display())));
                opened = Some((key, table));
            }
            take.frames = opened.iter().flat_map(|(_, table)| table.of(&file_name(path))).collect();
            match (take.frames.is_empty(), given) {
                (true, _) => take.notes.push(format!("`{}` has no frames for this take", file.display())),
                (false, None) => take.notes.push(format!("fixed frames read from `{}`", file.display())),
                _ => {}
            }
        }
        reporter.report(&notes(&takes), &[]);
        Ok(takes)
    }
}

/// In any letter case.
fn frames_beside(take: &Path) -> PathBuf {
    let usual = take.with_file_name(FRAMES_FILE);
    if usual.is_file() {
        return usual;
    }
    let entries = std::fs::read_dir(take.with_file_name(".")).into_iter().flatten().flatten();
    let mut names = entries.map(|entry| entry.file_name()).filter(|name| name.eq_ignore_ascii_case(FRAMES_FILE));
    names.next().map_or(usual, |name| take.with_file_name(name))
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

fn notes(takes: &[(PathBuf, Recording)]) -> Vec<Diagnostic> {
    let mut notes: Vec<(&String, &Path, usize)> = Vec::new();
    for (path, note) in takes.iter().flat_map(|(path, take)| take.notes.iter().map(move |note| (path, note))) {
        match notes.iter_mut().find(|(known, ..)| *known == note) {
            Some((.., others)) => *others += 1,
            None => notes.push((note, path, 0)),
        }
    }
    let warning = |(note, path, others): (&String, &Path, usize)| {
        let others = if others == 0 { String::new() } else { format!(" and {others} more") };
        Diagnostic::warning(code::RECORDING_NOTE, format!("`{}`{others}: {note}", path.display()))
    };
    notes.into_iter().map(warning).collect()
}

fn problem(error: taskc_recordings::Error, source: Source) -> Problem {
    let line = error.place.as_ref().map(|(line, _)| format!(", line {line}")).unwrap_or_default();
    let new = if error.needs_option { Problem::call } else { Problem::input };
    let problem = new(code::BAD_RECORDING, format!("`{}`{line}: {}", source.path, error.message)).help(error.help);
    match error.place {
        Some((_, bytes)) => problem.over(source, bytes),
        None => problem,
    }
}
