//! Queries that expand xacro files.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use taskc_ir::{Diagnostic, Severity};
use taskc_readers::{Error, XacroFault, XacroFiles};

use super::{Unavailable, find, in_model, search, text};
use crate::codes;
use crate::db::{Db, File, XacroArguments, intern};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expansion {
    pub text: Result<Arc<str>, Diagnostic>,
    /// Those that it was made from.
    pub files: Vec<File>,
    /// The names of the arguments that it declares or reads.
    pub arguments: BTreeSet<String>,
    pub warnings: Vec<Diagnostic>,
}

/// The files that an expansion has opened, the xacro file itself first.
struct Opened<'db> {
    db: &'db dyn Db,
    files: Vec<File>,
}

impl XacroFiles for Opened<'_> {
    fn open(&mut self, path: &str, from: usize) -> Result<(usize, Arc<str>), Error> {
        let file = find(self.db, path, self.files[from], Some(self.files[0])).map_err(as_reader_error)?;
        let text = text(self.db, file).as_ref().map_err(as_reader_error)?;
        Ok((intern(&mut self.files, file), text.clone()))
    }

    fn glob(&mut self, pattern: &str, from: usize) -> Result<Vec<String>, Error> {
        search::glob(self.db, pattern, self.files[from], self.files[0]).map_err(|why| as_reader_error(&why))
    }

    fn folder(&self, file: usize) -> PathBuf {
        self.files[file].folder(self.db).clone()
    }

    fn working_folder(&self) -> PathBuf {
        // Without the slash at its end.
        self.db.folder(Path::new("")).path(self.db).components().collect()
    }
}

fn as_reader_error(why: &Unavailable) -> Error {
    Error { message: why.message.clone(), help: why.help.clone(), range: None }
}

#[salsa::tracked]
pub(crate) fn expansion(db: &dyn Db, file: File) -> Expansion {
    let empty = Expansion { text: Ok("".into()), files: Vec::new(), arguments: BTreeSet::new(), warnings: Vec::new() };
    let Some((xacro, arguments)) = file.expands(db) else { return empty };

    let mut opened = Opened { db, files: vec![*xacro] };
    let outcome = taskc_readers::expand_xacro(text(db, *xacro).as_deref().unwrap_or_default(), arguments, &mut opened);
    let files = opened.files;
    let diagnostic = |code, fault: &XacroFault| in_model(code, files[fault.file], &fault.error);

    match outcome {
        Ok(expanded) => {
            let warning = |fault| Diagnostic { severity: Severity::Warning, ..diagnostic(codes::XACRO_WARNING, fault) };
            let warnings = expanded.warnings.iter().map(warning).collect();
            Expansion { text: Ok(expanded.text), files, arguments: expanded.arguments, warnings }
        }
        Err(fault) => Expansion { text: Err(diagnostic(codes::BROKEN_MODEL, &fault)), files, ..empty },
    }
}

/// The URDF `file`, or what it expands to if it is xacro or is given arguments.
#[salsa::tracked(returns(copy))]
pub(crate) fn expanded(db: &dyn Db, file: File, arguments: XacroArguments) -> File {
    let needs_it = text(db, file).as_ref().is_ok_and(|text| !arguments.is_empty() || is_xacro(db, file, text));
    if needs_it { db.expansion(file, arguments) } else { file }
}

/// The SRDF `file`, or what it expands to with the arguments of `urdf` if it is xacro.
#[salsa::tracked(returns(copy))]
pub(crate) fn expanded_srdf(db: &dyn Db, file: File, urdf: File) -> File {
    let needs_it = text(db, file).as_ref().is_ok_and(|text| text.contains("$(arg ") || is_xacro(db, file, text));
    if needs_it { db.expansion(file, arguments_of(db, urdf).to_vec()) } else { file }
}

fn is_xacro(db: &dyn Db, file: File, text: &str) -> bool {
    let is_named_so = file.path(db).extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xacro"));
    is_named_so || taskc_readers::is_xacro(text)
}

fn arguments_of(db: &dyn Db, file: File) -> &[(String, String)] {
    file.expands(db).as_ref().map_or(&[], |(_, arguments)| arguments)
}

/// An error about the first argument of `urdf` that neither it nor `srdf` takes.
pub(crate) fn untaken_argument(db: &dyn Db, urdf: File, srdf: Option<File>) -> Option<Diagnostic> {
    let (xacro, given) = urdf.expands(db).as_ref()?;
    let mut taken = BTreeSet::new();
    for file in [urdf].into_iter().chain(srdf) {
        taken.extend(expansion(db, file).arguments.iter().map(String::as_str));
    }
    let (name, _) = given.iter().find(|(name, _)| !taken.contains(name.as_str()))?;

    let takers = if srdf.is_some() { "neither this file nor the SRDF takes" } else { "nothing here takes" };
    let message = format!("the argument `{name}` is given, but {takers} it");
    let help = taskc_readers::closest(name, taken).map(|guess| format!("did you mean `{guess}`?"));
    let root = text(db, *xacro).as_ref().ok().and_then(|text| text.find("<robot"));
    let range = root.map(|start| start + 1..start + "<robot".len());
    Some(in_model(codes::BROKEN_MODEL, *xacro, &Error { message, range, help }))
}
