//! Opening recordings, each with its fixed frames.

use std::path::{Path, PathBuf};

use taskc_ir::{Diagnostic, Source};
use taskc_recordings::{Body, FrameTable, Iso, Recording};
pub use taskc_recordings::{Options, Order, Up};

use crate::words::{file_name, hint};
use crate::{Error, Loader, Warn, codes};

/// Read without being asked for, if it lies beside a take.
const FRAMES_FILE: &str = "frames.csv";

/// One recording of a task.
pub struct Take {
    pub path: PathBuf,
    pub recording: Recording,
}

impl Take {
    pub(crate) fn name(&self) -> String {
        file_name(&self.path)
    }

    pub(crate) fn find_body(&self, name: &str) -> Option<&Body> {
        self.recording.bodies.iter().find(|body| body.name == name)
    }

    pub(crate) fn body(&self, name: &str) -> Result<&Body, Error> {
        self.find_body(name).ok_or_else(|| {
            let names: Vec<&str> = self.recording.bodies.iter().map(|body| body.name.as_str()).collect();
            let message = format!("`{}` has no body `{name}`", self.path.display());
            Error::input(codes::BAD_RECORDING, message).help(hint(name, "bodies", &names))
        })
    }

    /// The poses of a body, or the one of a fixed frame.
    pub(crate) fn poses_of(&self, name: &str) -> Option<Vec<Iso>> {
        let fixed = || self.recording.frames.iter().find(|(own, _)| own == name).map(|(_, pose)| vec![*pose]);
        self.find_body(name).map(|body| body.poses.clone()).or_else(fixed)
    }
}

/// What the files do not say themselves.
#[derive(Clone, Default)]
pub struct Reader {
    pub options: Options,
    /// A table of each take's fixed frames.
    pub frames: Option<PathBuf>,
}

impl Reader {
    /// For a learner that uses only the poses that were seen, and perhaps a robot's `joints`.
    pub fn for_mechanisms(self, joints: bool) -> Self {
        Self { options: Options { joints, mechanism: true, ..self.options }, ..self }
    }

    /// A table of frames among `paths`, where a wildcard puts it, serves as [`Self::frames`].
    /// What was noted in reading goes to `warn`, once for all the files that it is true of.
    pub fn read(&self, paths: &[PathBuf], loader: &Loader, warn: Warn) -> Result<Vec<Take>, Error> {
        self.read_sources(paths.iter().map(|path| loader.source(path)), loader, warn)
    }

    /// The same for files that are open already, since a pipe can be read only once.
    pub fn read_sources(
        &self,
        sources: impl IntoIterator<Item = Result<Source, Error>>,
        loader: &Loader,
        warn: Warn,
    ) -> Result<Vec<Take>, Error> {
        let mut takes = Vec::new();
        let mut tables = Vec::new();
        for source in sources {
            let source = source?;
            let path = PathBuf::from(&source.path);
            if taskc_recordings::is_frame_table(&source.text) {
                tables.push(path);
                continue;
            }
            let recording = taskc_recordings::read(&source.text, &self.options).map_err(|it| unreadable(it, source))?;
            takes.push(Take { path, recording });
        }

        if takes.is_empty() {
            return Err(match tables.first() {
                Some(table) => Error::input(
                    codes::BAD_RECORDING,
                    format!("`{}` is a table of frames, not a take", table.display()),
                ),
                None => Error::call(codes::WRONG_CALL, "no recording is given"),
            });
        }
        if !self.options.mechanism {
            self.add_frames(&mut takes, &tables, loader)?;
        } else if let Some(table) = &self.frames {
            let message = format!("this command has no use for the frames in `{}`", table.display());
            return Err(Error::call(codes::WRONG_CALL, message));
        }

        warn(&notes(&takes), &[]);
        Ok(takes)
    }

    /// From the table that was asked for, or one of `tables`, or the one beside each take.
    fn add_frames(&self, takes: &mut [Take], tables: &[PathBuf], loader: &Loader) -> Result<(), Error> {
        // Takes in a row mostly share their table. It is read with the take's up axis.
        let mut open: Option<((PathBuf, bool), FrameTable)> = None;

        for Take { path, recording } in takes {
            let listed = tables.iter().find(|table| table.parent() == path.parent()).or(tables.first());
            let given = self.frames.as_ref().or(listed);
            let Some(file) = given.cloned().or_else(|| table_beside(path, loader)) else { continue };

            let key = (file.clone(), recording.was_y_up);
            if open.as_ref().is_none_or(|(known, _)| *known != key) {
                let source = loader.source(&file)?;
                let options = Options { up: recording.was_y_up.then_some(Up::Y), ..self.options.clone() };
                let table =
                    taskc_recordings::read_frames(&source.text, &options).map_err(|it| unreadable(it, source))?;
                recording.notes.extend(table.notes.iter().map(|note| format!("in `{}`, {note}", file.display())));
                open = Some((key, table));
            }

            recording.frames = open.iter().flat_map(|(_, table)| table.of(&file_name(path))).collect();
            if recording.frames.is_empty() {
                recording.notes.push(format!("`{}` has no frames for this take", file.display()));
            } else if given.is_none() {
                recording.notes.push(format!("fixed frames read from `{}`", file.display()));
            }
        }
        Ok(())
    }
}

/// [`FRAMES_FILE`], in any letter case, if it is a table of frames.
fn table_beside(take: &Path, loader: &Loader) -> Option<PathBuf> {
    let mut path = take.with_file_name(FRAMES_FILE);
    if !path.is_file() {
        let entries = std::fs::read_dir(take.with_file_name(".")).ok()?.flatten();
        path =
            take.with_file_name(entries.map(|it| it.file_name()).find(|name| name.eq_ignore_ascii_case(FRAMES_FILE))?);
    }
    let is_table = path.is_file() && loader.source(&path).is_ok_and(|it| taskc_recordings::is_frame_table(&it.text));
    is_table.then_some(path)
}

/// One warning for each different note.
fn notes(takes: &[Take]) -> Vec<Diagnostic> {
    // Each note, the first take that has it, and how many more do.
    let mut notes: Vec<(&String, &Path, usize)> = Vec::new();
    for take in takes {
        for note in &take.recording.notes {
            match notes.iter_mut().find(|(known, ..)| *known == note) {
                Some((.., others)) => *others += 1,
                None => notes.push((note, &take.path, 0)),
            }
        }
    }

    let warning = |(note, path, others): (&String, &Path, usize)| {
        let others = if others == 0 { String::new() } else { format!(" and {others} more") };
        Diagnostic::warning(codes::RECORDING_NOTE, format!("`{}`{others}: {note}", path.display()))
    };
    notes.into_iter().map(warning).collect()
}

fn unreadable(fault: taskc_recordings::Error, source: Source) -> Error {
    let line = fault.place.as_ref().map(|(line, _)| format!(", line {line}")).unwrap_or_default();
    let message = format!("`{}`{line}: {}", source.path, fault.message);

    // If the file only fails to say something, it is the call that must.
    let new = if fault.needs_option { Error::call } else { Error::input };
    let error = new(codes::BAD_RECORDING, message).help(fault.help);
    match fault.place {
        Some((_, bytes)) => error.over(source, bytes),
        None => error,
    }
}
