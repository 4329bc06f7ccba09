//! Queries that find and read files. None depends on the text of a `.task` file.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use taskc_ir::{Diagnostic, Mesh, Span};
use taskc_readers::{LimitsFile, Srdf, Urdf};

use crate::db::{Db, File, ReadFailure, XacroArguments, origin};
use crate::fault::{error, listed};
use crate::{codes, library};

/// Why a file cannot be had.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Unavailable {
    message: String,
    help: Option<String>,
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

/// The file that `reference` means in `naming`. A package is also looked for around `nearby`.
pub(crate) fn find<'db>(
    db: &'db dyn Db,
    reference: &str,
    naming: File,
    nearby: Option<File>,
) -> Result<File, &'db Unavailable> {
    // Keyed by folders, so that the files of one folder share each search.
    let folder = match naming.path(db).parent() {
        Some(spelled) if !reference.contains("://") => spelled,
        _ => naming.folder(db),
    };
    let nearby = nearby.map(|file| file.folder(db).clone());
    search(db, reference.to_owned(), folder.to_owned(), nearby).as_ref().copied()
}

#[salsa::tracked]
fn search(db: &dyn Db, reference: String, folder: PathBuf, nearby: Option<PathBuf>) -> Result<File, Unavailable> {
    if let Some(module) = reference.strip_prefix("std:") {
        let help = Some(format!("it has {}", listed(library::modules().map(|name| format!("std.{name}")))));
        let unknown = Unavailable { message: format!("the standard library has no `{module}`"), help };
        let path = Path::new(library::FOLDER).join(format!("{module}.task"));
        return library::modules().any(|known| known == module).then(|| db.file(&path)).ok_or(unknown);
    }
    let inside = |folder: &PathBuf| folder.join("file");
    let nearby = nearby.as_ref().map(inside);
    let candidates =
        taskc_readers::candidate_paths(&reference, &inside(&folder), nearby.as_deref().as_slice(), db.package_paths())
            .map_err(|error| Unavailable { message: error.message, help: error.help })?;
    let mut files = candidates.iter().map(|path| db.file(path));
    files.find(|file| !matches!(file.bytes(db), Err(ReadFailure::Missing))).ok_or_else(|| {
        let mut help: String = candidates.iter().map(|path| format!("\n  {}", path.display())).collect();
        if reference.starts_with("package://") {
            help += "\nname the folder that holds the package with `--package-path`";
        }
        Unavailable { message: format!("cannot find `{reference}`"), help: Some(format!("looked for it at:{help}")) }
    })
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
    const MOST_BYTES: usize = 4 << 20;
    let too_long = || Unavailable::unreadable(file.path(db), "a task file may have 4 megabytes", None);
    Some(text(db, file).clone()?).filter(|text| text.len() <= MOST_BYTES).ok_or_else(too_long)
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expansion {
    pub text: Result<Arc<str>, Diagnostic>,
    /// Those that it was made from.
    pub files: Vec<File>,
}

#[salsa::tracked]
pub(crate) fn expansion(db: &dyn Db, file: File) -> Expansion {
    let Some((xacro, arguments)) = file.expands(db) else {
        return Expansion { text: Ok("".into()), files: Vec::new() };
    };
    let mut files = vec![*xacro];
    let mut open = |path: &str, from: usize| {
        let found =
            find(db, path, files[from], Some(*xacro)).and_then(|file| Ok((file, text(db, file).as_ref()?.clone())));
        let (file, text) = found.map_err(|why| taskc_readers::Error {
            message: why.message.clone(),
            help: why.help.clone(),
            range: None,
        })?;
        Ok((crate::scene::index_of(&mut files, file), text))
    };
    let expanded = taskc_readers::expand_xacro(text(db, *xacro).as_deref().unwrap_or_default(), arguments, &mut open);
    Expansion {
        text: expanded.map(Arc::from).map_err(|fault| in_model(codes::BROKEN_MODEL, files[fault.file], &fault.error)),
        files,
    }
}

/// `file`, or what it expands to if it is xacro.
#[salsa::tracked(returns(copy))]
pub(crate) fn expanded(db: &dyn Db, file: File, arguments: XacroArguments) -> File {
    let is_named_so = file.path(db).extension().is_some_and(|extension| extension == "xacro");
    let needs_it =
        text(db, file).as_ref().is_ok_and(|text| is_named_so || !arguments.is_empty() || taskc_readers::is_xacro(text));
    if needs_it { db.expansion(file, arguments) } else { file }
}

#[salsa::tracked]
pub(crate) fn joint_limits(db: &dyn Db, file: File) -> Result<LimitsFile, Vec<Diagnostic>> {
    read_model(db, file, |text| taskc_readers::read_joint_limits(text).map_err(|error| vec![error]))
}

/// The sides of the box around a mesh.
#[salsa::tracked(returns(copy))]
pub(crate) fn mesh_size(db: &dyn Db, file: File) -> [f32; 3] {
    let vertices = || mesh(db, file).iter().flat_map(|mesh| mesh.vertices.iter());
    [0, 1, 2].map(|axis| {
        vertices().map(|it| it[axis]).fold(f32::MIN, f32::max) - vertices().map(|it| it[axis]).fold(f32::MAX, f32::min)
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

pub(crate) fn in_model(code: &'static str, file: File, fault: &taskc_readers::Error) -> Diagnostic {
    let span = span_in(file, fault.range.as_ref().unwrap_or(&(0..0)));
    Diagnostic { help: fault.help.clone(), ..error(code, &fault.message, span) }
}
