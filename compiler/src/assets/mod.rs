//! Queries that find and read files. None depends on the text of a `.task` file.

mod packages;
mod search;
mod xacro;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use taskc_ir::{Diagnostic, Mesh, Span};
use taskc_readers::{LimitsFile, Srdf, Urdf};

pub(crate) use self::search::find;
pub(crate) use self::xacro::{expanded, expanded_srdf, expansion, untaken_argument};
use crate::codes;
use crate::db::{Db, File, ReadFailure, origin};
use crate::fault::error;

const MOST_SOURCE_BYTES: usize = 4 << 20;

/// Why a file cannot be had.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Unavailable {
    message: String,
    help: Option<String>,
}

impl From<taskc_readers::Error> for Unavailable {
    fn from(error: taskc_readers::Error) -> Self {
        Self { message: error.message, help: error.help }
    }
}

impl Unavailable {
    fn unreadable(path: &Path, why: &str, help: Option<String>) -> Self {
        Self { message: format!("cannot read `{}`: {why}", path.display()), help }
    }

    pub fn diagnostic(&self, code: &'static str) -> Diagnostic {
        Diagnostic { help: self.help.clone(), ..Diagnostic::error(code, &self.message) }
    }

    pub fn at(&self, code: &'static str, span: Span) -> Diagnostic {
        self.diagnostic(code).label(span, "")
    }
}

pub(crate) fn span_in(file: File, range: &Range<usize>) -> Span {
    Span { source: origin(file), start: range.start as u32, end: range.end as u32 }
}

fn read<T>(
    db: &dyn Db,
    file: File,
    reader: impl FnOnce(&[u8]) -> Result<T, taskc_readers::Error>,
) -> Result<T, Unavailable> {
    let path = file.path(db);
    match file.bytes(db) {
        Ok(bytes) => reader(bytes).map_err(|error| Unavailable::unreadable(path, &error.message, error.help)),
        Err(ReadFailure::Missing) => Err(Unavailable::unreadable(path, "there is no such file", None)),
        Err(ReadFailure::Other(why)) => Err(Unavailable::unreadable(path, why, None)),
    }
}

#[salsa::tracked]
pub(crate) fn text(db: &dyn Db, file: File) -> Result<Arc<str>, Unavailable> {
    match file.expands(db) {
        Some(_) => Ok(expansion(db, file).text.clone().unwrap_or_default()),
        None => read(db, file, taskc_readers::decode_text).map(Arc::from),
    }
}

/// The text of a `.task` file.
#[salsa::tracked]
pub(crate) fn source(db: &dyn Db, file: File) -> Result<Arc<str>, Unavailable> {
    let text = text(db, file).clone()?;
    if text.len() > MOST_SOURCE_BYTES {
        return Err(Unavailable::unreadable(file.path(db), "a task file may have 4 megabytes", None));
    }
    Ok(text)
}

#[salsa::tracked]
pub(crate) fn joint_limits(db: &dyn Db, file: File) -> Result<LimitsFile, Vec<Diagnostic>> {
    read_model(db, file, |text| taskc_readers::read_joint_limits(text).map_err(|error| vec![error]))
}

/// The sides of the box around a mesh.
#[salsa::tracked(returns(copy))]
pub(crate) fn mesh_size(db: &dyn Db, file: File) -> [f32; 3] {
    std::array::from_fn(|axis| {
        let coordinates = || mesh(db, file).iter().flat_map(|mesh| mesh.vertices.iter()).map(|vertex| vertex[axis]);
        coordinates().fold(f32::MIN, f32::max) - coordinates().fold(f32::MAX, f32::min)
    })
}

#[salsa::tracked]
pub(crate) fn mesh(db: &dyn Db, file: File) -> Result<Mesh, Unavailable> {
    read(db, file, |bytes| taskc_readers::read_mesh(file.path(db), bytes))
}

#[salsa::tracked]
pub(crate) fn urdf(db: &dyn Db, file: File) -> Result<Urdf, Vec<Diagnostic>> {
    read_model(db, file, taskc_readers::read_urdf)
}

#[salsa::tracked]
pub(crate) fn srdf(db: &dyn Db, file: File, urdf_file: File) -> Result<Srdf, Vec<Diagnostic>> {
    // The URDF's errors are reported with the robot.
    let urdf = urdf(db, urdf_file).as_ref().map_err(|_| Vec::new())?;
    read_model(db, file, |text| taskc_readers::read_srdf(text, urdf))
}

fn read_model<T>(
    db: &dyn Db,
    file: File,
    reader: impl FnOnce(&str) -> Result<T, Vec<taskc_readers::Error>>,
) -> Result<T, Vec<Diagnostic>> {
    expansion(db, file).text.as_ref().map_err(|fault| vec![fault.clone()])?;
    let text = text(db, file).as_ref().map_err(|why| vec![why.diagnostic(codes::UNREADABLE)])?;
    reader(text).map_err(|errors| errors.iter().map(|fault| in_model(codes::BROKEN_MODEL, file, fault)).collect())
}

/// A reader's error, as one that points into `file`.
pub(crate) fn in_model(code: &'static str, file: File, fault: &taskc_readers::Error) -> Diagnostic {
    let span = span_in(file, fault.range.as_ref().unwrap_or(&(0..0)));
    Diagnostic { help: fault.help.clone(), ..error(code, &fault.message, span) }
}
